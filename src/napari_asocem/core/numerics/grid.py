"""Binning an image to square cells, and going back from cells to pixels."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask, Shape

# float16 is converted in bands of about this many pixels, which stay in the processor's cache.
_BAND_PIXELS = 2**19
# The bits of float16's infinity. Those of NaN are higher.
_HALF_INFINITY = 0x7C00
# float16's sign bit.
_HALF_SIGN = 0x8000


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
        """The number of rows and columns of cells."""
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
            means /= self.factor**2
            means[-1] *= self.factor / self.cell_sides(0)[-1]
            means[:, -1] *= self.factor / self.cell_sides(1)[-1]
        # Rows of cells that hold a NaN or an infinity are summed again without those pixels.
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
        if self.factor == 1:
            return image * region, region
        counts = self.sums(region)
        return self.sums(image * region) / np.maximum(counts, 1), counts > 0

    def sums(self, image: Array) -> Floats:
        """The sum of each cell's pixels, in float32 unless the image's type needs float64.

        All MRC modes go through the same float32 additions, so they agree exactly.
        """
        # Whole rows first: that runs along memory, several times faster than summing tiles.
        return _sum_column_groups(_sum_row_groups(image, self.factor), self.factor)

    def expand(self, cells: Array) -> Array:
        """A new array of the image's shape, in which each pixel has its cell's value."""
        if self.factor == 1:
            return cells.copy()
        wide = np.repeat(cells, self.factor, axis=1)[:, None, : self.shape[1]]
        image = np.empty((len(cells), self.factor, self.shape[1]), cells.dtype)
        # This only copies. Plain assignment can be ten times slower on AMD processors.
        np.maximum(wide, wide, out=image)
        return image.reshape(-1, self.shape[1])[: self.shape[0]]

    def interpolate(self, cells: Floats, onto: Floats | None = None) -> Floats:
        """Like `expand`, but in float32 and linear between the cells' centres.

        With ``onto``, the result is added to that image, which saves making a second large one.
        """
        wide = np.zeros((self.shape[1], len(cells)), np.float32)
        _add_stretched(cells.T.astype(np.float32), self.factor, wide)
        image = np.zeros(self.shape, np.float32) if onto is None else onto
        _add_stretched(np.ascontiguousarray(wide.T), self.factor, image)
        return image

    def part(self, rows: slice, columns: slice) -> tuple[Self, tuple[slice, slice]]:
        """The grid of these cells alone, and the pixels that it covers."""
        down, across = (
            slice(span.start * self.factor, min(span.stop * self.factor, side))
            for span, side in zip((rows, columns), self.shape, strict=True)
        )
        shape = down.stop - down.start, across.stop - across.start
        return type(self)(shape, self.factor), (down, across)

    def share(self, region: Array) -> float:
        """The share of the image's pixels that lie in the true cells of ``region``."""
        return self.pixel_count(region) / (self.shape[0] * self.shape[1])

    def pixel_count(self, region: Array) -> int:
        """How many pixels lie in the true cells of ``region``."""
        # The last row and column of cells lack this many rows and columns of pixels.
        lack_y, lack_x = (-side % self.factor for side in self.shape)
        count = self.factor * np.count_nonzero(region) - lack_x * np.count_nonzero(region[:, -1])
        last = self.factor * np.count_nonzero(region[-1]) - lack_x * bool(region[-1, -1])
        return int(self.factor * count - lack_y * last)


def _add_stretched(rows: Floats, factor: int, image: Floats) -> None:
    """Stretch ``rows`` to ``factor`` times as many, and add them to ``image``.

    They are interpolated linearly between their centres, and held constant beyond the outer ones.
    """
    slopes = np.diff(rows, axis=0, prepend=rows[:1], append=rows[-1:])
    for index in range(factor):
        part, offset = image[index::factor], (index + 0.5) / factor - 0.5
        values = offset * (slopes[1:] if offset > 0 else slopes[:-1])
        values += rows
        part += values[: len(part)]


def _sum_row_groups(image: Array, size: int) -> Floats:
    """Sum each ``size`` consecutive rows; the last group may be short."""
    dtype = np.result_type(image.dtype, np.float32)
    sums = np.empty((-(-len(image) // size), image.shape[1]), dtype)
    if image.dtype == np.float16:
        step = max(1, _BAND_PIXELS // (size * image.shape[1]))
        for top in range(0, len(sums), step):
            band, scale = _widened(image[top * size : (top + step) * size])
            np.multiply(_sum_row_groups(band, size), scale, out=sums[top : top + step])
        return sums
    whole = len(image) // size
    groups = image[: whole * size].reshape(whole, size, image.shape[1])
    groups.sum(axis=1, dtype=dtype, out=sums[:whole])
    if whole < len(sums):
        sums[whole] = image[whole * size :].sum(axis=0, dtype=dtype)
    return sums


def _sum_column_groups(rows: Floats, size: int) -> Floats:
    """Sum each ``size`` consecutive columns; the last group may be short."""
    if size % 2 == 0 and rows.shape[1] % 2 == 0:
        pairs = rows[:, ::2] + rows[:, 1::2]
        return pairs if size == 2 else _sum_column_groups(pairs, size // 2)
    sums = rows[:, ::size].copy()
    for offset in range(1, size):
        columns = rows[:, offset::size]
        sums[:, : columns.shape[1]] += columns
    return sums


def _widened(halves: Array) -> tuple[Floats, float]:
    """float16 as float32, and the power of two by which that must still be multiplied.

    Moving the bits is several times faster than numpy's conversion.
    """
    signed, highest = halves.view(np.int16), int(halves.view(np.uint16).max())
    if highest >= _HALF_INFINITY and max(highest - _HALF_SIGN, signed.max()) >= _HALF_INFINITY:
        return halves.astype(np.float32), 1.0
    bits = signed.astype(np.int32)
    bits <<= 13
    if highest >= _HALF_SIGN:
        bits &= ~np.int32(0x7000_0000)  # The sign was extended into the exponent.
    return bits.view(np.float32), 2.0**112  # The difference between the two exponent biases.
