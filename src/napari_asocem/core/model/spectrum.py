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
# In cycles per pixel: no ring is wider than this, so that the first Thon rings are resolved.
_MAX_RING_WIDTH = 0.004
# In cycles per pixel: the rings end here, a little beyond the corner of a spectrum.
_HIGHEST_FREQUENCY = 0.75
# The power is tabulated at this many frequencies for each cycle per pixel.
_TABLE_DENSITY = 8192
# White noise added to the field, as a share of its variance, so that kriging converges quickly.
_NUGGET = 0.02
# Kriging is iterative, and stops when this share of its first residual is left.
_TOLERANCE = 0.02
# It stops after this many steps in any case.
_MAX_STEPS = 40


@dataclass(frozen=True, eq=False)
class Field:
    """A random field that is alike in all places and directions.

    ``power[i]`` is its power at ``i / _TABLE_DENSITY`` cycles per pixel. The mean power over an
    image's Fourier transform is the field's variance.
    """

    power: Floats

    @classmethod
    def fit(cls, samples: Sequence[tuple[Floats, Floats]]) -> Self:
        """Estimate the spectrum from pairs of an image of mean zero, and its weights.

        The weights fall smoothly to zero where the image shows something other than the field.
        """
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
        # Narrow rings that hold no sample are interpolated, since a larger image needs them.
        held = np.flatnonzero(counts)
        means = np.interp(ring_of, held, sums[held] / counts[held] / total_weight)
        return cls(means.astype(np.float32))

    def draw(self, shape: Shape, rng: np.random.Generator) -> Floats:
        """A random image of the field, in float32."""
        height, width = _fast(shape)
        # The coefficients are drawn uniform, which is faster than Gaussian. Each pixel is a sum of
        # them all, and so is Gaussian anyway.
        count = height * (width // 2 + 1) * 2
        uniform = rng.bit_generator.random_raw(-(-count // 4)).view(np.int16)[:count]
        spectrum = uniform.astype(np.float32).view(np.complex64).reshape(height, -1)
        # The standard deviation of a complex number whose two parts are uniform over 16 bits.
        deviation = 2**16 / 6**0.5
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
    """The next shape, no smaller, for which the Fourier transform is fast."""
    return fft.next_fast_len(shape[0], real=True), fft.next_fast_len(shape[1], real=True)


def _laid_out(table: Array, shape: Shape) -> Array:
    """Look up a table by frequency at each sample of the real FFT of an image of ``shape``."""
    rows, columns = (fft.rfftfreq(side).astype(np.float32) * _TABLE_DENSITY for side in shape)
    result = np.empty((shape[0], len(columns)), table.dtype)
    for index, row in enumerate(rows):  # A row at a time stays in the processor's cache.
        result[index] = result[-index] = table.take(np.sqrt(row**2 + columns**2).astype(np.intp))
    return result


def _solve(product: Callable[[Floats], Floats], target: Floats) -> Floats:
    """The x for which ``product(x)`` is about ``target``, by conjugate gradients.

    scipy's solver takes longer to import than this takes to run.
    """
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
