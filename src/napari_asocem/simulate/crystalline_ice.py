"""What ice that has crystallised throughout adds to the logarithm of the intensity."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from napari_asocem.core.arrays import Floats, Shape
from napari_asocem.simulate.fields import frequency_squared, smooth_noise

# The size of the ice's crystal grains, as a Gaussian's σ over the image's side.
_GRAIN_SIZE = 1 / 80
# The standard deviation that the grains add.
_GRAIN_CONTRAST = 0.06
# In Å: the spacing of cubic ice's (111) planes.
_LATTICE_SPACING = 3.67
# In 1/Å: the σ of their ring in the power spectrum.
_RING_WIDTH = 0.003
# The standard deviation that the lattice fringes add.
_FRINGE_CONTRAST = 0.05


def grain_contrast(shape: Shape, rng: Generator) -> Floats:
    """A mottle: grains that diffract are dark, and their diffracted beams land as bright spots."""
    return _GRAIN_CONTRAST * smooth_noise(shape, _GRAIN_SIZE * max(shape), rng)


def lattice_fringes(shape: Shape, pixel_size: float, rng: Generator) -> Floats:
    """The fringes of grains in all orientations, or zeros if the pixels are too large for them."""
    if 2 * pixel_size >= _LATTICE_SPACING:
        return np.zeros(shape, np.float32)
    offset = np.sqrt(frequency_squared(shape)) / pixel_size - 1 / _LATTICE_SPACING
    ring = np.exp(-0.5 * (offset / _RING_WIDTH) ** 2)
    fringes = fft.irfft2(fft.rfft2(rng.standard_normal(shape, np.float32)) * ring, shape)
    return np.asarray(_FRINGE_CONTRAST * fringes / (fringes.std() or 1))
