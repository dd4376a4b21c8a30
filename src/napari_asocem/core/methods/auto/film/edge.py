"""Following a proposed arc along the real edge, and testing that film lies beyond it."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import Arc, sample
from napari_asocem.core.numerics.robust import percentiles

# In cells of the evidence: how far a ragged edge may stray from its circle, and the length
# over which it is taken as straight.
_REACH, _STRIDE = 10, 4
# The price of a bend (per squared cell) and of straying (per cell), in units of the gradient.
_BEND_COST, _STRAY_COST = 0.8, 0.05
# The two sides are compared in bands that start beyond the edge's lip and fringe.
_LIP, _BAND = 5, 10
_SECTION_LENGTH, _MAX_SECTIONS = 12, 10
# Film must show in four sections of five; a crystal on the arc shows in a few.
_WEAK_PERCENTILE = 20
# Film is darker by this many standard deviations of the level, or grainier by this log ratio.
MIN_STEP, MIN_GRAIN = 1.0, 0.3
# In standard deviations of the gradient. What the best path through noise collects, and an edge.
_NOISE_DARKENING, MIN_DARKENING = 1.0, 1.8
# In standard deviations of the level. Ice thickens towards the film, but not by this much.
_MAX_HOLE_DARKNESS = 15.0


@dataclass(frozen=True, eq=False)
class Edge:
    """An arc, and how far outside it the edge runs at each distance along it."""

    arc: Arc
    along: Floats
    offset: Floats

    def points(self) -> tuple[Array, Array]:
        """Positions and outward normals."""
        points, normals = self.arc.at(self.along)
        return points + normals * self.offset, normals

    def distance(self, points: Array) -> Floats:
        """Positive on the film's side."""
        along, outside = self.arc.locate(points)
        return np.asarray(outside - np.interp(along, self.along, self.offset), np.float32)


def trace(arc: Arc, evidence: Evidence) -> Edge:
    """The smooth path near ``arc`` with the most darkening, by dynamic programming."""
    along = arc.span(evidence.level.shape, 1)
    points, normals = arc.at(along)
    height, width = evidence.level.shape
    near = (np.abs(points.real - width / 2) < width / 2 + _REACH) & (
        np.abs(points.imag - height / 2) < height / 2 + _REACH
    )
    kept = np.flatnonzero(near & (np.abs(arc.curvature * along) < np.pi))
    kept = kept[: len(kept) // _STRIDE * _STRIDE]
    offsets = np.arange(-_REACH, _REACH + 1, dtype=np.float32)
    normals = normals[kept, None]
    values, inside = sample(evidence.darkening, points[kept, None] + normals * offsets)
    # Noise must not lure the path into the image where the edge runs just outside it.
    darkening = (values * normals.conj()).real - _NOISE_DARKENING * inside
    gains = darkening.reshape(-1, _STRIDE, len(offsets)).sum(axis=1)
    path = _best_path(
        gains - _STRAY_COST * np.abs(offsets), _BEND_COST * (offsets[:, None] - offsets) ** 2
    )
    middles = along[kept].reshape(-1, _STRIDE).mean(axis=1)
    return Edge(arc, along[kept], np.interp(along[kept], middles, offsets[path]))


def _best_path(gains: Floats, change_costs: Floats) -> list[int]:
    totals = [gains[0]]
    for gain in gains[1:]:
        totals.append((totals[-1] - change_costs).max(axis=1) + gain)
    path = [int(totals[-1].argmax())]
    for total in totals[-2::-1]:
        path.append(int((total - change_costs[path[-1]]).argmax()))
    return path[::-1]


def has_film_outside(edge: Edge, evidence: Evidence, strictness: float) -> bool:
    """Whether the edge is unbroken, with plain ice inside and darker or grainier film outside."""
    points, normals = edge.points()
    # Beside a detector's edge line there is no outer side to judge.
    seen = sample(evidence.level, points)[1] & sample(evidence.level, points + _LIP * normals)[1]
    points, normals = points[seen, None], normals[seen, None]
    count = min(_MAX_SECTIONS, len(points) // _SECTION_LENGTH + 1)
    if len(points) < _STRIDE:
        return False
    darkening = (sample(evidence.darkening, points)[0] * normals.conj()).real
    if _typical(_section_medians(darkening, count), _WEAK_PERCENTILE) < MIN_DARKENING:
        return False

    def band(image: Floats, start: int) -> Floats:
        """The median in each section of the band, or NaN if the band leaves the image."""
        values, inside = sample(image, points + normals * np.arange(start, start + _BAND))
        return _section_medians(np.where(inside, values, np.nan), count)

    level = evidence.level / evidence.level_spread
    far_in, near_in = band(level, -_LIP - 2 * _BAND), band(level, -_LIP - _BAND)
    near_out, far_out = band(level, _LIP), band(level, _LIP + _BAND)
    # A slope that goes on at both sides is uneven ice, and explains part of the step.
    slope = np.fmin(_typical(far_in - near_in), _typical(near_out - far_out))
    step = near_in - near_out - np.fmax(slope, 0) * (2 * _LIP / _BAND + 1)
    # Inside a crystal the level falls in steps too, but it is already far below the ice.
    if percentiles(level, 50)[0] - _typical(near_in) > _MAX_HOLE_DARKNESS:
        return False

    grain = band(evidence.log_grain, _LIP) - band(evidence.log_grain, -_LIP - _BAND)
    # A wide rod darkens the near band too, but beyond it the ice goes on as it did inside.
    far_step = near_in - far_out - np.fmax(_typical(far_in - near_in), 0) * (2 * _LIP / _BAND + 2)
    is_rod = _typical(far_step) < MIN_STEP / 2
    darker = _typical(step, _WEAK_PERCENTILE) > MIN_STEP * strictness and not is_rod
    grainier = _typical(grain, _WEAK_PERCENTILE) > MIN_GRAIN * strictness
    # A grainy side that is brighter is a hole, with more shot noise than the gold beside it.
    return darker or (grainier and _typical(step) > -MIN_STEP / 2)


def _section_medians(values: Floats, count: int) -> Floats:
    sections = np.sort(values[: len(values) // count * count].reshape(count, -1), axis=1)
    return np.asarray(sections[np.arange(count), np.isfinite(sections).sum(axis=1) // 2 - 1])


def _typical(values: Floats, percentile: float = 50) -> float:
    known = np.sort(values[np.isfinite(values)])
    return float(known[int(len(known) * percentile / 100)]) if len(known) else np.nan
