"""A stationary Gaussian field, described by its power spectrum.

It is the paper's region model with blocks as large as the image.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from napari_asocem.core.arrays import Floats, Mask, Shape

# Rings of frequency widen by this ratio, up to this width in cycles per pixel, which still
# resolves the first Thon rings.
_RING_RATIO, _MAX_RING_WIDTH = 1.25, 0.004
# Extra white noise, as a share of the variance, and the step limit: both bound the solver's work.
_NUGGET, _MAX_STEPS = 0.02, 40


@dataclass(frozen=True, eq=False)
class Field:
    """``power`` is laid out as the real FFT of a ``padded`` image; its mean is the variance."""

    power: Floats
    shape: Shape
    padded: Shape

    @classmethod
    def fit(cls, residual: Floats, weights: Floats) -> Self:
        """From an image of mean zero. Smooth ``weights`` keep its gaps out of the spectrum."""
        height, width = (fft.next_fast_len(side, real=True) for side in residual.shape)
        power = np.abs(fft.rfft2(residual * weights, (height, width))) ** 2
        power /= np.sum(weights**2, dtype=np.float64)
        rows, columns = fft.fftfreq(height).astype("f4"), fft.rfftfreq(width).astype("f4")
        edges = [2 / min(height, width)]
        while edges[-1] < 0.75:
            edges.append(edges[-1] + min(edges[-1] * (_RING_RATIO - 1), _MAX_RING_WIDTH))
        rings = np.searchsorted(np.array(edges, "f4"), np.hypot(rows[:, None], columns)).ravel()
        means = np.bincount(rings, power.ravel()) / np.maximum(np.bincount(rings), 1)
        smoothed = means.astype(np.float32).take(rings).reshape(power.shape)
        return cls(smoothed, residual.shape, (height, width))

    def draw(self, rng: np.random.Generator) -> Floats:
        return self._filtered(rng.standard_normal(self.padded, np.float32), np.sqrt(self.power))

    def expected(self, values: Floats, known: Mask) -> Floats:
        """The field's mean everywhere, given its ``values`` in the ``known`` cells (kriging)."""
        nugget = _NUGGET * float(self.power.mean())
        if nugget == 0 or not known.any():
            return np.zeros(self.shape, np.float32)

        def spread(weights: Floats) -> Floats:
            image = np.zeros(self.shape, np.float32)
            image[known] = weights
            return self._filtered(image, self.power)

        size = int(known.sum())
        covariance = LinearOperator(
            (size, size), lambda weights: spread(weights)[known] + nugget * weights, dtype="f4"
        )
        return spread(cg(covariance, values[known].astype("f4"), rtol=0.02, maxiter=_MAX_STEPS)[0])

    def _filtered(self, image: Floats, gain: Floats) -> Floats:
        result = fft.irfft2(fft.rfft2(image, self.padded) * gain, self.padded)
        return np.asarray(result[: self.shape[0], : self.shape[1]])
