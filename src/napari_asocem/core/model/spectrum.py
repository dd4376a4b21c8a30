"""A stationary Gaussian field, described by its power spectrum.

It is the paper's region model with blocks as large as the image.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from napari_asocem.core.arrays import Array, Floats, Mask, Shape

# The spectrum is averaged in rings of frequency, each this many times wider than the last.
_RING_RATIO = 1.25
# In cycles per pixel: the widest ring, which still resolves the first Thon rings.
_MAX_RING_WIDTH = 0.004
# In cycles per pixel: a little beyond the corner of a spectrum.
_HIGHEST_FREQUENCY = 0.75
# The power is tabulated at this many frequencies for each cycle per pixel.
_TABLE_DENSITY = 8192
# White noise added to the field, as a share of its variance, so that kriging converges quickly.
_NUGGET = 0.02
# Kriging stops after this many steps, or when this share of the first error is left.
_MAX_STEPS, _TOLERANCE = 40, 0.02


@dataclass(frozen=True, eq=False)
class Field:
    """``power`` is a table by frequency, for all directions. Its mean is the variance."""

    power: Floats

    @classmethod
    def fit(cls, samples: Sequence[tuple[Floats, Floats]]) -> Self:
        """From pairs of an image of mean zero, and smooth weights that hide its gaps."""
        power, total_weight = np.zeros(()), 0.0
        shape = _fast(np.max([residual.shape for residual, _ in samples], axis=0))
        for residual, weights in samples:
            power = power + np.abs(fft.rfft2(residual * weights, shape)) ** 2
            total_weight += float(np.square(weights).sum())
        edges = [2 / min(shape)]
        while edges[-1] < _HIGHEST_FREQUENCY:
            edges.append(edges[-1] + min(edges[-1] * (_RING_RATIO - 1), _MAX_RING_WIDTH))
        ring_of = np.searchsorted(edges, np.arange(_TABLE_DENSITY) / _TABLE_DENSITY)
        rings = _laid_out(ring_of, shape).ravel()
        sums, counts = (np.bincount(rings, each, len(edges) + 1) for each in (power.ravel(), None))
        # A narrow ring may hold no sample, and a larger image has frequencies in it.
        held = np.flatnonzero(counts)
        means = np.interp(ring_of, held, sums[held] / counts[held] / total_weight)
        return cls(means.astype(np.float32))

    def draw(self, shape: Shape, rng: np.random.Generator) -> Floats:
        """An image of the field."""
        height, width = _fast(shape)
        # Each pixel is a sum of all the coefficients, and so is Gaussian though they are uniform.
        count = height * (width // 2 + 1) * 2
        uniform = rng.bit_generator.random_raw(-(-count // 4)).view(np.int16)[:count]
        spectrum = uniform.astype(np.float32).view(np.complex64).reshape(height, -1)
        deviation = 2**16 / 6**0.5  # Of a complex number whose two parts span 16 bits.
        spectrum *= _laid_out(np.sqrt(self.power) / deviation, (height, width))
        columns = fft.ifft(spectrum, axis=0, norm="ortho", overwrite_x=True)[: shape[0]]
        return np.asarray(fft.irfft(columns, width, norm="ortho")[:, : shape[1]])

    def expected(self, values: Floats, known: Mask) -> Floats:
        """The field's mean everywhere, given its ``values`` in the ``known`` cells (kriging)."""
        padded = _fast(values.shape)
        power = _laid_out(self.power, padded)
        nugget = _NUGGET * float(power.mean())
        if nugget == 0 or not known.any():
            return np.zeros(values.shape, np.float32)

        def correlated(weights: Floats) -> Floats:
            image = fft.irfft2(fft.rfft2(weights, padded) * power, padded)
            return np.asarray(image[: values.shape[0], : values.shape[1]])

        target = np.where(known, values, 0).astype(np.float32)
        return correlated(_solve(lambda each: correlated(each) * known + nugget * each, target))


def _fast(shape: Shape) -> Shape:
    return fft.next_fast_len(shape[0], real=True), fft.next_fast_len(shape[1], real=True)


def _laid_out(table: Array, shape: Shape) -> Array:
    """A table by frequency, at each sample of the real Fourier transform of such an image."""
    rows, columns = (fft.rfftfreq(side).astype(np.float32) * _TABLE_DENSITY for side in shape)
    result = np.empty((shape[0], len(columns)), table.dtype)
    for index, row in enumerate(rows):  # A row at a time stays in the processor's cache.
        result[index] = result[-index] = table.take(np.sqrt(row**2 + columns**2).astype(np.intp))
    return result


def _solve(product: Callable[[Floats], Floats], target: Floats) -> Floats:
    """By conjugate gradients. scipy's take longer to import than these take to run."""
    solution, error, direction = np.zeros_like(target), target.copy(), target
    first = size = np.vdot(error, error)
    for _ in range(_MAX_STEPS):
        if size <= _TOLERANCE**2 * first:
            break
        change = product(direction)
        step = size / np.vdot(direction, change)
        solution += step * direction
        error -= step * change
        before, size = size, np.vdot(error, error)
        direction = error + size / before * direction
    return solution
