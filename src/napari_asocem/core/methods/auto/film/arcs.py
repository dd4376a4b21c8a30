"""Proposing the edges of holes: circular arcs along which the image darkens outward.

Short straight edges (edgelets) are found in tiles, and each pair that fits one circle proposes it.
Summing along the whole arc then brings out an edge that no single tile shows clearly.

Points and directions are complex numbers, x + iy. Lengths are in cells of the map that is passed
in, which is on the search grid of `edge.py`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_asocem.core.arrays import Array, Floats, Shape

# In cells: the side of a tile. Tiles overlap by about half.
TILE = 16
# Edgelets are sought in this many directions over half a turn.
_DIRECTIONS = 24
# In cells: a line that only clips a tile's corner, and is shorter than this, is not tried.
_SHORTEST_EDGELET = 3
# Only this many of the strongest edgelets are paired.
_EDGELETS = 48
# Two edgelets lie on one circle if their mean direction is within 12° of their chord's.
_MIN_ALIGNMENT = np.cos(np.radians(12))
# In cells: two edgelets that are nearer than this propose no circle.
_SHORTEST_CHORD = TILE / 2
# The range of the image's side over a circle's radius. Holes are wider than half the image. A
# negative value means that the dark side is inside; beyond a slight one, that outlines a crystal.
_CURVATURE_RANGE = (-0.4, 3.5)
# In the same unit: the curvature that stands for a straight line, since formulas divide by it.
_NEARLY_STRAIGHT = 0.01
# An arc is followed this share of the image's height plus width each way, to be sure to cross it.
_SPAN = 0.8
# In cells: the spacing of the samples along an arc.
_SAMPLE_STEP = 2
# An arc counts as having at least this many samples, so that one or two cannot score highly.
_LEAST_SAMPLES = 4


@dataclass(frozen=True)
class Arc:
    """A circle through ``point``, where the unit vector ``normal`` points out of the hole.

    ``curvature`` is one over the radius, and is positive if the hole is inside the circle. The
    fields may be arrays, to work on many arcs at once.
    """

    point: Array
    normal: Array
    curvature: Array

    def __getitem__(self, index: Any) -> "Arc":
        return Arc(self.point[index], self.normal[index], self.curvature[index])

    def at(self, along: Array) -> tuple[Array, Array]:
        """The points and the normals at these distances along the arc."""
        angle = (self.curvature * along).astype(np.float32)
        turn = np.cos(angle) + 1j * np.sin(angle)
        return self.point + self.normal * (turn - 1) / self.curvature, self.normal * turn

    def radial(self, shape: Shape) -> tuple[Floats, Floats]:
        """Two coordinates of every cell from the circle's centre, in radii.

        The first axis leads towards ``point``, and the second is at right angles to it.
        """
        turn = self.curvature / self.normal
        rows = 1 + (1j * np.arange(shape[0], dtype=np.float32)[:, None] - self.point) * turn
        columns = np.arange(shape[1], dtype=np.float32) * turn
        return rows.real + columns.real, rows.imag + columns.imag

    def scaled(self, factor: int) -> "Arc":
        """The same arc on a grid that is ``factor`` times finer."""
        shift = (factor - 1) / 2 * (1 + 1j)
        return Arc(self.point * factor + shift, self.normal, self.curvature / factor)

    def span(self, shape: tuple[int, ...], step: float) -> Floats:
        """Distances along the arc that take it across any image of this shape."""
        return np.arange(-sum(shape) * _SPAN, sum(shape) * _SPAN, step, dtype=np.float32)


def sample(image: Array, points: Array) -> tuple[Array, Array]:
    """The nearest cell's value at each point, zero outside the image; and which are inside."""
    index, inside = nearest_cells(image.shape, points)
    return image.take(index) * inside, inside


def nearest_cells(shape: Shape, points: Array) -> tuple[Array, Array]:
    """The flat index of each point's cell, or zero outside the image; and which are inside."""
    rows, columns = np.rint(points.imag), np.rint(points.real)
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    return ((rows * shape[1] + columns) * inside).astype(np.intp), inside


def propose_arcs(darkening: Array) -> tuple[Arc, Floats, Array]:
    """Propose arcs in a map of `Evidence.darkening`, and score samples along each.

    Returns
    -------
    arcs
        All of them, in one `Arc` of arrays.
    scores
        A row for each arc: the outward darkening at each sample, over the root of the number of
        samples in the image. So the noise in a row's sum does not grow with the arc's length.
    points
        Where those samples lie.
    """
    arcs = _circles_through(*_edgelets(darkening), side=np.sqrt(darkening.size))
    along = arcs.span(darkening.shape, _SAMPLE_STEP)
    points, normals = arcs[:, None].at(along)
    values, inside = sample(darkening, points)
    inside &= np.abs(arcs.curvature[:, None] * along) < np.pi
    outward = (values * normals.conj()).real * inside
    counts = np.maximum(inside.sum(axis=1, keepdims=True), _LEAST_SAMPLES)
    return arcs, outward / np.sqrt(counts), points


def _edgelets(darkening: Array) -> tuple[Array, Array]:
    """The centres and normals of the strongest straight edges, one per tile at most."""
    templates, centres, normals = _edge_templates()
    starts = [
        np.linspace(0, length - TILE, -(-2 * length // TILE) - 1).astype(int)
        for length in darkening.shape
    ]
    tiles = sliding_window_view(darkening, (TILE, TILE))[np.ix_(*starts)]
    tiles = np.ascontiguousarray(tiles, np.complex64).reshape(-1, TILE**2).view(np.float32)
    responses = tiles @ templates
    best = np.abs(responses).argmax(axis=1)
    response = responses[np.arange(len(best)), best]
    corners = (1j * starts[0][:, None] + starts[1]).ravel()
    chosen = np.argsort(-np.abs(response), kind="stable")[:_EDGELETS]
    signs = np.where(response < 0, -1, 1)
    return (corners + centres[best])[chosen], (signs * normals[best])[chosen]


@cache
def _edge_templates() -> tuple[Floats, Array, Array]:
    """Unit-norm filters for each line through a tile, with its centre and normal."""
    cells = (1j * np.arange(TILE)[:, None] + np.arange(TILE)).ravel()
    offsets = np.arange(-TILE // 2 - 1, TILE // 2 + 2)
    normals = np.repeat(np.exp(1j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS), len(offsets))
    across = ((cells - cells.mean()) * normals[:, None].conj()).real
    lines = np.maximum(1 - np.abs(across - np.tile(offsets, _DIRECTIONS)[:, None]), 0)
    length = lines.sum(axis=1)
    keep = length >= _SHORTEST_EDGELET
    lines, length, normals = lines[keep], length[keep], normals[keep]
    templates = (lines * (normals / np.sqrt(length))[:, None]).astype(np.complex64)
    return templates.view(np.float32).T, lines @ cells / length, normals


def _circles_through(points: Array, normals: Array, side: float) -> Arc:
    """A straight line for each edgelet, and a circle for each pair that fits one."""
    first, second = np.triu_indices(len(points), 1)
    chord = points[second] - points[first]
    length = np.maximum(np.abs(chord), 1e-6)
    mean_normal = normals[first] + normals[second]
    across = 1j * chord / length
    alignment = (mean_normal * across.conj()).real
    across *= np.sign(alignment)
    sine = ((normals[second] - normals[first]) * chord.conj()).real / (2 * length)
    curvature = 2 * sine / length
    fits = (
        (np.abs(alignment) > _MIN_ALIGNMENT * np.abs(mean_normal))
        & (length > _SHORTEST_CHORD)
        & (curvature * side > _CURVATURE_RANGE[0])
        & (curvature * side < _CURVATURE_RANGE[1])
    )
    start_normal = across * np.sqrt(np.maximum(1 - sine**2, 0)) - sine * chord / length
    curvatures = np.concatenate([np.zeros(len(points)), curvature[fits]])
    nearly_straight = _NEARLY_STRAIGHT / side
    return Arc(
        np.concatenate([points, points[first][fits]]).astype(np.complex64),
        np.concatenate([normals, start_normal[fits]]).astype(np.complex64),
        np.where(np.abs(curvatures) < nearly_straight, nearly_straight, curvatures).astype("f4"),
    )
