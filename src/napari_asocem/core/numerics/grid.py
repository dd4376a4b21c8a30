"""The working grid: an image binned to square cells."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask, Shape


@dataclass(frozen=True)
class Grid:
    """Cells of ``factor`` × ``factor`` pixels over an image of ``shape``.

    Pixel ``(y, x)`` lies in cell ``(y // factor, x // factor)``. The last row and column of
    cells may be partial, so the grid covers every pixel.
    """

    shape: Shape
    factor: int = 1

    @classmethod
    def with_side(cls, shape: Shape, side: int) -> Self:
        """The grid of about ``side`` × ``side`` cells, or the pixels of a smaller image."""
        return cls(shape, max(1, round(math.sqrt(shape[0] * shape[1]) / side)))

    @property
    def cell_shape(self) -> Shape:
        return -(-self.shape[0] // self.factor), -(-self.shape[1] // self.factor)

    def to_cells(self, pixels: float) -> float:
        return pixels / self.factor

    def to_pixels(self, cells: float) -> float:
        return cells * self.factor

    def cell_sides(self, axis: int) -> Array:
        """How many pixels each cell spans along ``axis``."""
        sides = np.full(self.cell_shape[axis], self.factor)
        sides[-1] = (self.shape[axis] - 1) % self.factor + 1
        return sides

    def reduce(self, image: Array) -> Floats:
        """The float64 mean of each cell's finite pixels, or NaN. Reads the image once."""
        with np.errstate(invalid="ignore", over="ignore"):
            means = self.sums(image).astype(np.float64)
            means /= self.cell_sides(0)[:, None]
            means /= self.cell_sides(1)
        spoilt = ~np.isfinite(means)
        for row in np.flatnonzero(spoilt.any(axis=1)):
            strip = image[row * self.factor : (row + 1) * self.factor].astype(np.float64)
            finite = np.isfinite(strip)
            grid = Grid(strip.shape, self.factor)
            with np.errstate(invalid="ignore"):
                mended = grid.sums(np.where(finite, strip, 0)) / grid.sums(finite)
            means[row, spoilt[row]] = mended[0, spoilt[row]]
        return means

    def reduce_within(self, image: Floats, region: Mask) -> tuple[Floats, Mask]:
        """The mean of each cell's pixels in ``region``, or zero; and which cells have any."""
        counts = self.sums(region)
        return self.sums(image * region) / np.maximum(counts, 1), counts > 0

    def sums(self, image: Array) -> Floats:
        """The sum of each cell, in float32 unless the image is finer.

        All MRC modes go through the same float32 additions, so they agree exactly.
        """
        # Whole rows first: that runs along memory, several times faster than summing tiles.
        rows = _sum_row_groups(image, self.factor)
        sums = rows[:, :: self.factor].copy()
        for offset in range(1, self.factor):
            columns = rows[:, offset :: self.factor]
            sums[:, : columns.shape[1]] += columns
        return sums

    def expand(self, cells: Array) -> Array:
        """A new array of the image's shape, in which each pixel has its cell's value."""
        if self.factor == 1:
            return cells.copy()
        wide = np.repeat(cells, self.cell_sides(1), axis=1)
        return np.repeat(wide, self.cell_sides(0), axis=0)

    def interpolate(self, cells: Floats) -> Floats:
        """Like `expand`, but in float32 and linear between the cells' centres."""
        values = cells.astype(np.float32)
        for axis in (1, 0):
            position = ((np.arange(self.shape[axis]) + 0.5) / self.factor - 0.5).clip(0)
            before = position.astype(int)
            share = np.expand_dims((position - before).astype(np.float32), 1 - axis)
            slope = np.diff(values, axis=axis, append=values.take([-1], axis))
            values = values.take(before, axis) + share * slope.take(before, axis)
        return values

    def share(self, region: Array) -> float:
        """The share of the image's pixels that lie in the true cells of ``region``."""
        return self.pixel_count(region) / (self.shape[0] * self.shape[1])

    def pixel_count(self, region: Array) -> int:
        lack_y, lack_x = (-side % self.factor for side in self.shape)  # Of the last cells.
        count = self.factor * np.count_nonzero(region) - lack_x * np.count_nonzero(region[:, -1])
        last = self.factor * np.count_nonzero(region[-1]) - lack_x * bool(region[-1, -1])
        return int(self.factor * count - lack_y * last)


def _sum_row_groups(image: Array, size: int) -> Floats:
    """Sum each ``size`` consecutive rows; the last group may be short."""
    dtype = np.result_type(image.dtype, np.float32)
    sums = np.empty((-(-len(image) // size), image.shape[1]), dtype)
    if image.dtype == np.float16:
        for index, row in enumerate(sums):
            _widened(image[index * size : (index + 1) * size]).sum(axis=0, out=row)
        return sums
    whole = len(image) // size
    groups = image[: whole * size].reshape(whole, size, image.shape[1])
    groups.sum(axis=1, dtype=dtype, out=sums[:whole])
    if whole < len(sums):
        sums[whole] = image[whole * size :].sum(axis=0, dtype=dtype)
    return sums


def _widened(halves: Array) -> Floats:
    """float16 as float32 by moving its bits, four times faster than numpy's conversion."""
    bits = halves.view(np.int16).astype(np.int32)
    bits <<= 13
    bits &= ~np.int32(0x7000_0000)  # The sign was extended into the exponent.
    wide = bits.view(np.float32)
    wide *= np.float32(2.0**112)  # The difference between the two exponent biases.
    # NaN and infinity have come out as numbers beyond float16's range.
    return wide if max(wide.max(), -wide.min()) < 2**16 else halves.astype(np.float32)
