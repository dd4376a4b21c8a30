"""Random fields, and placing patches in an image."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from napari_asocem.core.arrays import Array, Floats, Shape


def frequency_squared(shape: Shape) -> Floats:
    """The squared frequency of each coefficient of a real FFT, in (cycles per pixel)²."""
    squared = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    return np.asarray(squared, np.float32)


def smooth_noise(shape: Shape, scale: float, rng: Generator) -> Floats:
    """A Gaussian field of unit variance that varies over about ``scale`` pixels."""
    envelope = np.exp(-2 * (np.pi * scale) ** 2 * frequency_squared(shape))
    envelope[0, 0] = 0
    field = fft.irfft2(fft.rfft2(rng.standard_normal(shape, np.float32)) * envelope, shape)
    return np.asarray(field / field.std())


def add_patch(image: Array, patch: Array, x: int, y: int) -> None:
    """Add an odd-sized patch centred on a pixel of the image; what overhangs is dropped."""
    top, left = y - patch.shape[0] // 2, x - patch.shape[1] // 2
    target = image[max(top, 0) : top + patch.shape[0], max(left, 0) : left + patch.shape[1]]
    target += patch[max(-top, 0) :, max(-left, 0) :][: target.shape[0], : target.shape[1]]


def centred_axes(radius: float) -> tuple[Floats, Floats]:
    """y and x of a patch that reaches ``radius`` from its centre."""
    axis = np.arange(-int(radius) - 1, int(radius) + 2, dtype=np.float32)
    return axis[:, None], axis[None, :]
