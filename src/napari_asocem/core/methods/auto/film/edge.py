"""Finding the lines along which film may begin.

The strongest arcs are chosen one after another, and each is then bent onto the real, ragged edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Shape
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import TILE, Arc, nearest_cells, propose_arcs, sample
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate

# Arcs are sought on the search grid: the map grid binned to about this many cells a side.
_SEARCH_SIDE = 128
# An arc's score is its outward darkening, summed and divided by the root of its length. Chance
# alignments of particles score this much in most images, so weaker arcs are not followed.
_MIN_ARC_SCORE = 6.0
# No more arcs than this are followed in one image.
_MAX_ARCS = 8
# In cells of the search grid: darkening this near to a chosen edge does not count for another.
_EDGE_WIDTH = 3
# In map cells: how far a ragged edge may stray from its circle.
_REACH = 10
# In map cells: the edge gets one offset from its circle for each stretch of this length.
_STRIDE = 4
# The edge is the path with the most darkening, in standard deviations of the gradient, less the
# three costs below. This one is per squared cell of change in the offset, and keeps the path
# smooth.
_BEND_COST = 0.8
# This one is per cell of offset, and keeps the path near its circle where no edge shows.
_STRAY_COST = 0.05
# This one is per cell inside the image. A path that is free to wander finds about this much
# darkening even in pure noise, which would draw it in where the real edge runs just outside.
_NOISE_DARKENING = 1.0


@dataclass(frozen=True, eq=False)
class Edge:
    """A ragged line that follows an arc, in map cells.

    At each distance ``along`` the ``arc``, the line lies ``offset`` outside it.
    """

    arc: Arc
    along: Floats
    offset: Floats

    def points(self) -> tuple[Array, Array]:
        """The line's points and its outward unit normals, as x + iy."""
        points, normals = self.arc.at(self.along)
        return points + normals * self.offset, normals

    def distance(self, shape: Shape, exact_within: float) -> Floats:
        """Each cell's distance from the edge, in cells, positive on the film's side.

        Farther away than ``exact_within``, the distance from the arc may stand in for it.
        """
        towards, across = self.arc.radial(shape)
        outside = (np.sqrt(towards**2 + across**2) - 1) / self.arc.curvature
        near = np.flatnonzero(np.abs(outside) < exact_within + np.abs(self.offset).max())
        along = np.arctan2(across.take(near), towards.take(near)) / self.arc.curvature
        outside.reshape(-1)[near] -= np.interp(along, self.along, self.offset)
        return np.asarray(outside)


def propose_edges(evidence: Evidence) -> Iterator[Edge]:
    """The likeliest edges of holes, the strongest first. Most will fail the test for film."""
    grid = Grid.with_side(evidence.level.shape, _SEARCH_SIDE)
    if min(grid.cell_shape) < TILE:
        return
    coarse = grid.reduce(evidence.darkening.real) + 1j * grid.reduce(evidence.darkening.imag)
    arcs, support, positions = propose_arcs(coarse.astype(np.complex64))
    cells = nearest_cells(coarse.shape, positions)[0]
    for rank in range(_MAX_ARCS):
        totals = support.sum(axis=1)
        best = totals.argmax()
        if totals[best] < _MIN_ARC_SCORE:
            return
        arc = arcs[best].scaled(grid.factor)
        edges = _trace(arc, evidence)
        # If the best arc curves the wrong way for a hole, it may be the film's side of a dark lip.
        # So it is also tried with its two sides swapped.
        if rank == 0 and arc.curvature < 0:
            yield from _trace(Arc(arc.point, -arc.normal, -arc.curvature), evidence)
        yield from edges
        # The other arcs lose the part of their score that this edge explains.
        points = np.concatenate([positions[best], *(e.points()[0] / grid.factor for e in edges)])
        points = points[sample(coarse, points)[1]]
        explained = np.zeros(coarse.shape, bool)
        explained[points.imag.astype(int), points.real.astype(int)] = True
        support *= ~dilate(explained, _EDGE_WIDTH).take(cells)


def _trace(arc: Arc, evidence: Evidence) -> list[Edge]:
    """An edge for each stretch of the arc that lies in the image."""
    along = arc.span(evidence.level.shape, 1)
    points = arc.at(along)[0]
    height, width = evidence.level.shape
    near = (np.abs(points.real - width / 2) < width / 2 + _REACH) & (
        np.abs(points.imag - height / 2) < height / 2 + _REACH
    )
    kept = np.flatnonzero(near & (np.abs(arc.curvature * along) < np.pi))
    stretches = np.split(along[kept], np.flatnonzero(np.diff(kept) > 1) + 1)
    return [_follow(arc, part, evidence) for part in stretches if len(part) > 2 * _REACH]


def _follow(arc: Arc, along: Floats, evidence: Evidence) -> Edge:
    """The smooth path near ``arc`` with the most darkening, by dynamic programming."""
    along = along[: len(along) // _STRIDE * _STRIDE]
    points, normals = arc.at(along[:, None])
    offsets = np.arange(-_REACH, _REACH + 1, dtype=np.float32)
    values, inside = sample(evidence.darkening, points + normals * offsets)
    darkening = (values * normals.conj()).real - _NOISE_DARKENING * inside
    gains = darkening.reshape(-1, _STRIDE, len(offsets)).sum(axis=1)
    path = _best_path(
        gains - _STRAY_COST * np.abs(offsets), _BEND_COST * (offsets[:, None] - offsets) ** 2
    )
    middles = along.reshape(-1, _STRIDE).mean(axis=1)
    return Edge(arc, along, np.interp(along, middles, offsets[path]))


def _best_path(gains: Floats, change_costs: Floats) -> list[int]:
    """The column to take in each row of ``gains`` for the highest total (Viterbi's algorithm).

    Going from column i to column j costs ``change_costs[i, j]``, which must be symmetric.
    """
    totals = gains.copy()
    for before, total in pairwise(totals):
        total += np.maximum.reduce(before[:, None] - change_costs)
    origins = (totals[:-1, None] - change_costs).argmax(axis=2).tolist()
    path = [int(totals[-1].argmax())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return path[::-1]
