"""Scaling regions up from the working grid with smooth outlines, not in steps of whole cells."""

import math
from functools import cache, cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Labels, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import bounding_box, cell_indices

# The region is blurred this many times. A gently sloping edge has a stair step every few cells, and
# each round spreads that step a little further.
_ROUNDS = 4
# The blurred field runs from minus this outside the region to this inside. It is in whole numbers,
# so that rounding cannot differ between machines.
_FULL = 1000
# At a cell's centre the field keeps its sign and at least this magnitude, so that specks and narrow
# gaps survive the blur.
_LEAST_MAGNITUDE = 150
# The offsets of a cell's 3 × 3 neighbourhood along one axis of a padded array.
_NEIGHBOURS = np.arange(3)
# The sum of the weights in `_weighted_sums`.
_TOTAL_WEIGHT = 16


class SmoothRegion:
    """A region of ``cells`` on a ``grid``, scaled up to pixels with a smooth outline.

    The outline is the zero line of a blurred, signed copy of the region, interpolated between the
    cells. It runs through the rim: the cells, inside or outside, that have a neighbour of the other
    kind. So only those get a patch, which is a square with a value for each of their pixels.

    If ``matter`` is given, the outline is smoothed only in those cells, to save time.
    """

    def __init__(self, cells: Mask, grid: Grid, matter: Mask | None = None) -> None:
        self._cells, self._grid, self._matter = cells, grid, matter

    @cached_property
    def reach(self) -> Mask:
        """The cells that may hold a pixel of the region."""
        return np.asarray(self._cells | self._rim)

    def full_size(self) -> Mask:
        """The region as a mask of pixels."""
        region = self._grid.expand(self._cells)
        if self._grid.factor > 1:
            self._put(region, self._rim, self._rim_patches)
        return region

    def full_size_with(self, other: Self, values: tuple[int, int]) -> Labels:
        """A label for each pixel, and 0 outside this region.

        Inside it, the label is ``values[1]`` within the ``other`` region, and ``values[0]``
        elsewhere.
        """
        outside, inside = np.array(values, np.uint8)
        labels = self._grid.expand(self._cells * np.where(other._cells, inside, outside))
        rim = self._rim | other._rim
        self._put(labels, rim, self._patches(rim) * np.where(other._patches(rim), inside, outside))
        return labels

    @cached_property
    def share(self) -> float:
        """The share of the pixels that lie in the region, counted without building `full_size`."""
        if self._grid.factor == 1:
            return self._grid.share(self._cells)
        return self._share(self._cells, self._rim, self._rim_patches)

    def share_within(self, other: Self) -> float:
        """Like `share`, of the part that is in the ``other`` region too."""
        rim = self._rim | other._rim
        patches = self._patches(rim) & other._patches(rim)
        return self._share(self._cells & other._cells, rim, patches)

    def _share(self, cells: Mask, rim: Mask, patches: Mask) -> float:
        grid = self._grid
        if any(side % grid.factor for side in grid.shape):  # The last cells reach beyond the image.
            rows, columns = cell_indices(rim)
            patches, offsets = patches.copy(), np.arange(grid.factor)
            patches[offsets >= grid.cell_sides(0)[rows, None]] = False
            patches.swapaxes(1, 2)[offsets >= grid.cell_sides(1)[columns, None]] = False
        count = grid.pixel_count(cells & ~rim) + int(np.count_nonzero(patches))
        return count / math.prod(grid.shape)

    def _put(self, image: Array, rim: Mask, patches: Array) -> None:
        """Write the patches of the ``rim`` into a full-size image, cut off at its border."""
        factor = self._grid.factor
        rows, columns = cell_indices(rim)
        height, width = (side // factor for side in image.shape)
        whole = (rows < height) & (columns < width)
        squares = image[: height * factor, : width * factor].reshape(height, factor, width, factor)
        squares[rows[whole], :, columns[whole]] = patches[whole]
        for y, x, patch in zip(
            factor * rows[~whole], factor * columns[~whole], patches[~whole], strict=True
        ):
            part = image[y : y + factor, x : x + factor]
            part[...] = patch[: part.shape[0], : part.shape[1]]

    @cached_property
    def _rim(self) -> Mask:
        """The cells with a neighbour of the other kind."""
        votes = _weighted_sums(self._cells.view(np.uint8))
        rim = (votes > 0) & (votes < _TOTAL_WEIGHT)
        return np.asarray(rim if self._matter is None else rim & self._matter)

    @cached_property
    def _rim_patches(self) -> Mask:
        """For each cell of the rim, the square of its pixels: true inside the outline."""
        factor = self._grid.factor
        if not self._rim.any():
            return np.zeros((0, factor, factor), bool)
        box = bounding_box(self._rim, margin=_ROUNDS + 1)
        rows, columns = cell_indices(self._rim[box])
        field = np.pad(_signed_field(self._cells[box]), 1, mode="edge")
        steps = (_NEIGHBOURS[:, None] * field.shape[1] + _NEIGHBOURS).ravel()
        around = field.take((rows * field.shape[1] + columns)[:, None] + steps)
        values = around.astype(np.float64) @ _linear_weights(factor)
        return np.asarray(values > 0).reshape(-1, factor, factor)

    def _patches(self, cells: Mask) -> Mask:
        """Like `_rim_patches`, for ``cells`` that include the rim."""
        factor = self._grid.factor
        patches = self._cells[cells].repeat(factor**2).reshape(-1, factor, factor)
        patches[self._rim[cells]] = self._rim_patches
        return patches


def _signed_field(cells: Mask) -> Array:
    """A field that is positive inside and negative outside, blurred without changing any sign."""
    side = cells * np.int16(2) - 1
    field = side * _FULL
    for _ in range(_ROUNDS):
        field = side * np.maximum(side * _weighted_sums(field) // _TOTAL_WEIGHT, _LEAST_MAGNITUDE)
    return np.asarray(field)


def blur(values: Floats) -> Floats:
    """The smallest bell-shaped filter: 1, 2, 1 along each axis."""
    return np.asarray(_weighted_sums(values) / _TOTAL_WEIGHT)


def _weighted_sums(values: Array) -> Array:
    """The sum of each cell's 3 × 3 neighbourhood, weighted 1, 2, 1 along each axis."""
    padded = np.pad(values, 1, mode="edge")
    flat, width = padded.reshape(-1), padded.shape[1]
    pairs = flat[width:] + flat[:-width]
    rows = pairs[width:] + pairs[:-width]
    np.add(rows[1:], rows[:-1], out=pairs[: len(rows) - 1])
    np.add(pairs[1 : len(rows) - 1], pairs[: len(rows) - 2], out=rows[:-2])
    return np.asarray(rows.reshape(-1, width)[:, :-2])


@cache
def _linear_weights(factor: int) -> Floats:
    """The weight of each of the 3 × 3 cells around a cell, for each of its pixels."""
    offsets = 2.0 * np.arange(factor) + 1 - factor  # From its centre, in half pixels.
    along = np.stack([(-offsets).clip(0), 2 * factor - abs(offsets), offsets.clip(0)])
    return np.kron(along, along)
