"""Gaussian smoothing and smooth surfaces, as small matrix products."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.numerics.grid import Grid

# A Gaussian is cut off at this many σ, in space and in frequency. It is under 0.3% there.
_CUTOFF = 3.5
# In cells: from this σ on, filtering by a cosine transform is faster than by a banded matrix.
_WIDE_SIGMA = 5.0
# The banded matrix is applied in blocks of this many rows, which skips most of its zeros.
_BAND_ROWS = 32
# A surface has no fine detail, so it is fitted to the image binned to about this many cells a side.
_SURFACE_SIDE = 64
# Where less than this share of a blur's weight lies in the region, its mean would be only noise.
_LEAST_WEIGHT = 0.02


def smooth(image: Array, sigma: float) -> Floats:
    """A Gaussian blur by ``sigma`` cells with mirrored borders, in float32. Faster than scipy's."""
    image = image.astype(np.float32, copy=False)
    if sigma < _WIDE_SIGMA:
        return _filter_rows(_filter_rows(image.T, sigma).T, sigma)
    # A wide filter passes only the first few cosines.
    (rows, row_gain), (columns, column_gain) = (_cosines(n, sigma) for n in image.shape)
    spectrum = rows.T @ image @ columns
    return np.asarray(rows @ (spectrum * row_gain[:, None] * column_gain) @ columns.T)


def smooth_within(image: Array, region: Mask, sigma: float) -> Floats:
    """Like `smooth`, from the cells of ``region`` alone. Far from the region it tends to zero."""
    if region.all():
        return smooth(image, sigma)
    return smooth(image * region, sigma) / np.maximum(smooth(region, sigma), _LEAST_WEIGHT)


def gradient(image: Floats) -> tuple[Floats, Floats]:
    """Central differences, down and to the right."""
    # This equals np.gradient, and is four times faster. It works along the flat array, and then
    # mends the borders.
    flat, width = image.reshape(-1), image.shape[1]
    down, right = np.empty(image.shape, image.dtype), np.empty(image.shape, image.dtype)
    for slope, step in ((down, width), (right, 1)):
        inner = slope.reshape(-1)[step:-step]
        np.subtract(flat[2 * step :], flat[: -2 * step], out=inner)
        inner *= 0.5
    down[0], down[-1] = image[1] - image[0], image[-1] - image[-2]
    right[:, 0], right[:, -1] = image[:, 1] - image[:, 0], image[:, -1] - image[:, -2]
    return down, right


def _filter_rows(image: Floats, sigma: float) -> Floats:
    """Blur along the first axis only."""
    result = np.empty(image.shape, np.float32)
    for start, source, band in _bands(len(image), round(sigma, 2)):
        np.matmul(band, image[source], out=result[start : start + len(band)])
    return result


@lru_cache(maxsize=64)
def _bands(length: int, sigma: float) -> list[tuple[int, slice, Floats]]:
    """The filter's matrix in blocks of rows, each with only the columns that it needs."""
    reach = math.ceil(_CUTOFF * sigma)
    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-0.5 * (offsets / max(sigma, 0.01)) ** 2)
    mirrored = np.pad(np.arange(length), reach, mode="symmetric")
    blocks = []
    for start in range(0, length, _BAND_ROWS):
        rows = np.arange(start, min(start + _BAND_ROWS, length))
        columns = mirrored[rows[:, None] + reach + offsets]
        first, width = columns.min(), np.ptp(columns) + 1
        index = (rows[:, None] - start) * width + columns - first
        band = np.bincount(
            index.ravel(), np.tile(kernel / kernel.sum(), len(rows)), len(rows) * width
        )
        blocks.append((start, slice(first, first + width), band.reshape(-1, width).astype("f4")))
    return blocks


def _cosines(length: int, sigma: float) -> tuple[Floats, Floats]:
    """The cosines that a Gaussian blur lets through, one per column, and its gain for each."""
    count = min(length, math.ceil(_CUTOFF * length / (np.pi * sigma)) + 1)
    radians = np.arange(count, dtype=np.float32) * (np.pi / length)
    return _cosine_basis(length)[:, :count], np.exp(-0.5 * (radians * float(sigma)) ** 2)


@lru_cache(maxsize=16)
def _cosine_basis(length: int) -> Floats:
    """The orthonormal DCT-II, a wave per column."""
    basis = np.cos(np.outer(np.arange(length) + 0.5, np.arange(length)) * (np.pi / length))
    return np.asarray(basis / np.linalg.norm(basis, axis=0), np.float32)


class SurfaceFitter:
    """Fits a smooth surface to chosen cells of an image: a bicubic spline that resists bending.

    Unlike a blur, it follows a slope up to the border and bridges wide gaps. ``knot_spacing`` is
    the length in cells of one span of the spline.
    """

    def __init__(self, image: Floats, knot_spacing: float) -> None:
        self._image = image
        self._grid = Grid.with_side(image.shape, _SURFACE_SIDE)
        self._axes = [
            _Splines.along(length, max(1, round(length / knot_spacing)), self._grid.factor)
            for length in image.shape
        ]
        self._knot_spacing = knot_spacing

    def fit(self, region: Mask, stiffness: float) -> Floats:
        """The surface in every cell, fitted to those of ``region`` by penalised least squares.

        ``stiffness`` is the length, in spans, over which it is smoothed.
        """
        rows, columns = self._axes
        weights, sums = self._grid.sums(region), self._grid.sums(self._image * region)
        n, m = rows.cells.shape[1], columns.cells.shape[1]
        normal = (rows.pairs.T @ weights @ columns.pairs).reshape(n, n, m, m).swapaxes(1, 2)
        normal = normal.reshape(n * m, -1) + _penalty(n, m, stiffness**2 * self._knot_spacing)
        knots = np.linalg.solve(normal, (rows.blocks.T @ sums @ columns.blocks).ravel())
        return np.asarray(rows.cells @ knots.reshape(n, m).astype(np.float32) @ columns.cells.T)


@dataclass(frozen=True, eq=False)
class _Splines:
    """Cubic B-splines on even knots along one axis, a spline per column.

    They are given at the ``cells``, and as means over the ``blocks``. ``pairs`` has the product
    of every two of the latter.
    """

    cells: Floats
    blocks: Floats
    pairs: Floats

    @staticmethod
    @lru_cache(maxsize=32)
    def along(length: int, spans: int, block_side: int) -> "_Splines":
        position = (np.arange(length) + 0.5) * spans / length
        distance = np.abs(position[:, None] - np.arange(-1, spans + 2))
        cells = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
        starts = np.arange(0, length, block_side)
        blocks = np.add.reduceat(cells, starts) / np.diff(starts, append=length)[:, None]
        pairs = (blocks[:, :, None] * blocks[:, None, :]).reshape(len(blocks), -1)
        return _Splines(cells.astype(np.float32), blocks, pairs)


@lru_cache(maxsize=8)
def _penalty(rows: int, columns: int, strength: float) -> Floats:
    """The bending (thin-plate) energy of a grid of knots, as the matrix of a quadratic form.

    A tiny diagonal keeps the fit solvable where there are no data.
    """

    def roughness(count: int, order: int) -> Floats:
        difference = np.diff(np.eye(count), order, axis=0)
        return np.asarray(difference.T @ difference)

    terms = (
        weight * np.kron(roughness(rows, order), roughness(columns, 2 - order))
        for order, weight in enumerate((1, 2, 1))
    )
    return np.asarray(strength**2 * sum(terms) + 1e-6 * np.eye(rows * columns))
