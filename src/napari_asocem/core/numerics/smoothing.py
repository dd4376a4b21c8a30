"""Gaussian smoothing and smooth surfaces, as small matrix products."""

import math
from functools import lru_cache

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.numerics.grid import Grid

# A Gaussian is under 0.3% of its peak beyond this many σ, in space and in frequency.
_CUTOFF = 3.5
# From this σ on, cosines are faster than a banded matrix, which is applied in blocks of rows.
_WIDE_SIGMA, _BAND_ROWS = 5.0, 64
# A surface is fitted to block means on a grid of about this side; it has no finer detail.
_SURFACE_SIDE = 64


def smooth(image: Array, sigma: float) -> Floats:
    """A Gaussian filter with mirrored borders, in float32; ten times faster than scipy's."""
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
    return smooth(image * region, sigma) / np.maximum(smooth(region, sigma), 0.02)


def gradient(image: Floats) -> tuple[Floats, Floats]:
    """Central differences, down and to the right."""
    return np.gradient(image, axis=0), np.gradient(image, axis=1)


def _filter_rows(image: Floats, sigma: float) -> Floats:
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
    count = min(length, math.ceil(_CUTOFF * length / (np.pi * sigma)) + 1)
    radians = np.arange(count, dtype=np.float32) * (np.pi / length)
    return _cosine_basis(length)[:, :count], np.exp(-0.5 * (radians * float(sigma)) ** 2)


@lru_cache(maxsize=16)
def _cosine_basis(length: int) -> Floats:
    """The orthonormal DCT-II, a wave per column."""
    basis = np.cos(np.outer(np.arange(length) + 0.5, np.arange(length)) * (np.pi / length))
    return np.asarray(basis / np.linalg.norm(basis, axis=0), np.float32)


class SurfaceFitter:
    """Fits a bicubic spline with a penalty on bending to chosen cells of an image.

    Unlike a filter, it follows a slope up to the border and bridges wide gaps.
    """

    def __init__(self, image: Floats, knot_spacing: float) -> None:
        self._image = image
        self._grid = Grid.with_side(image.shape, _SURFACE_SIDE)
        self._bases = [
            _spline_basis(length, max(1, round(length / knot_spacing))) for length in image.shape
        ]
        # The bases as seen by the blocks.
        self._coarse = [
            np.add.reduceat(basis, np.arange(0, len(basis), self._grid.factor))
            / self._grid.cell_sides(axis)[:, None]
            for axis, basis in enumerate(self._bases)
        ]
        self._bending = _bending(*(basis.shape[1] for basis in self._bases)) * knot_spacing**2

    def fit(self, region: Mask, stiffness: float) -> Floats:
        """``stiffness`` is the length, in knot spacings, over which the surface is smoothed."""
        rows, columns = self._coarse
        weights, sums = self._grid.sums(region), self._grid.sums(self._image * region)
        row_pairs, column_pairs = (
            (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
            for basis in self._coarse
        )
        n, m = rows.shape[1], columns.shape[1]
        normal = (row_pairs.T @ weights @ column_pairs).reshape(n, n, m, m).swapaxes(1, 2)
        normal = normal.reshape(n * m, -1) + stiffness**4 * self._bending + 1e-6 * np.eye(n * m)
        knots = np.linalg.solve(normal, (rows.T @ sums @ columns).ravel()).reshape(n, m)
        return np.asarray(self._bases[0] @ knots.astype(np.float32) @ self._bases[1].T)


@lru_cache(maxsize=32)
def _spline_basis(length: int, spans: int) -> Floats:
    """Cubic B-splines on even knots, a spline per column."""
    position = (np.arange(length) + 0.5) * spans / length
    distance = np.abs(position[:, None] - np.arange(-1, spans + 2))
    basis = np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3
    return np.asarray(basis / 6, np.float32)


@lru_cache(maxsize=8)
def _bending(rows: int, columns: int) -> Floats:
    """The thin-plate energy of a grid of knots, as a quadratic form."""

    def roughness(count: int, order: int) -> Floats:
        difference = np.diff(np.eye(count), order, axis=0)
        return np.asarray(difference.T @ difference)

    terms = (
        weight * np.kron(roughness(rows, order), roughness(columns, 2 - order))
        for order, weight in enumerate((1, 2, 1))
    )
    return np.asarray(sum(terms))
