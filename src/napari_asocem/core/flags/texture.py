"""How much contrast the unmasked area has at each scale, and whether it has a direction.

An amplitude is the standard deviation of the working image after a band-pass filter. It is divided
by the one that white noise gives in the same filter, and by the image's noise, which is its
amplitude from one cell to the next. Shot noise alone therefore measures 1 at every scale, and any
excess is structure.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.flags.tiles import Tiles, halved
from napari_asocem.core.numerics.robust import percentiles, spread
from napari_asocem.core.numerics.smoothing import smooth_within

# Fine scales are measured in square tiles of this many bins a side, a bin being 4 × 4 cells.
# The median over the tiles ignores an edge or a crystal that the mask missed.
_TILE = 8
# With fewer unmasked tiles than this, chance alone would give flags. It is 6% of the image.
_FEWEST_TILES = 16
# In standard deviations of the working image: less noise than this is only rounding.
_LEAST_NOISE = 1e-4
# In bins: the σ of three blurs. The wide octaves are the differences from each to the one before,
# starting at the binned image itself.
_WIDE_SIGMAS = (1, 2, 4)
# The amplitude of white noise in each of those octaves: the norm of the filter's kernel.
_WHITE_AMPLITUDES = (0.8725, 0.1893, 0.0946)
# To find the quiet half of the image, amplitudes are averaged over squares of this many tiles a
# side. That is a third of the image's side, which even dilute particles seldom leave empty.
_NEIGHBOURHOOD = 5
# Dark and bright spots are compared this many percent from the ends of the histogram: far enough
# out to see sparse particles, and too far in for a single missed crystal to decide.
_TAIL = 5


@dataclass(frozen=True)
class Texture:
    """The measurements of one image.

    Attributes
    ----------
    quiet_fine, quiet_wide
        In the half of the tiles that shows least: the larger of the amplitudes in bins of 2 and
        of 4 cells, and the amplitude in the octave from σ = 4 to 8 cells.
    smoothness
        The amplitude in bins of 2 cells, over all tiles.
    octaves
        The robust amplitudes below σ = 4 cells, from 4 to 8, and from 8 to 16.
    imbalances
        In the last two octaves, the depth of the dark spots over the height of the bright ones.
    anisotropy
        0 if the intensity varies alike in all directions, and 1 if it varies in only one.
    """

    quiet_fine: float
    quiet_wide: float
    smoothness: float
    octaves: tuple[float, ...]
    imbalances: tuple[float, ...]
    anisotropy: float


def measure_texture(image: Floats, unmasked: Mask) -> Texture | None:
    """Measure a working image where ``unmasked``, which has the same shape.

    Returns ``None`` if too little is unmasked to judge, or there is no noise to compare with.
    """
    unmasked = halved(halved(unmasked, np.logical_and), np.logical_and)
    tiles = Tiles(unmasked, _TILE)
    if tiles.count < _FEWEST_TILES:
        return None
    in_cells = _fine_variances(image, tiles)
    if (noise := _amplitude(in_cells)) < _LEAST_NOISE:
        return None
    # The image in bins of 2 and of 4 cells a side, in units of the noise. Half the sum of four
    # values has the same variance as one, if they are white noise.
    twos = halved(image) / (2 * noise)
    fours = halved(twos) / 2
    in_twos, in_fours = _fine_variances(twos, tiles), _fine_variances(fours, tiles)

    octaves = _wide_octaves(fours, unmasked)
    around = tiles.averaged_around(tiles.means(octaves[1] ** 2), _NEIGHBOURHOOD)
    quiet = around <= _median(around)
    quiet_noise = _amplitude(in_cells[quiet]) / noise or 1.0
    values = [octave[unmasked] for octave in octaves]
    return Texture(
        quiet_fine=max(_amplitude(in_twos[quiet]), _amplitude(in_fours[quiet])) / quiet_noise,
        quiet_wide=_amplitude(around[quiet]) / quiet_noise,
        smoothness=_amplitude(in_twos),
        octaves=tuple(map(spread, values)),
        imbalances=tuple(map(_imbalance, values[1:])),
        # Single cells hold mostly noise, which drift does not smear.
        anisotropy=max(_anisotropy(twos, tiles), _anisotropy(fours, tiles)),
    )


def _median(values: Floats) -> float:
    return percentiles(values, 50)[0]


def _amplitude(variances: Floats) -> float:
    """The standard deviation in the median tile."""
    return math.sqrt(max(_median(variances), 0))


def _shifted(image: Floats, steps: int) -> Floats:
    """The flattened image without its first and last rows, moved by up to a row's length.

    numpy is twice as fast on these as on cropped images. The outer columns wrap round.
    """
    width = image.shape[1]
    return image.reshape(-1)[width + steps : image.size - width + steps]


def _fine_variances(image: Floats, tiles: Tiles) -> Floats:
    """Each tile's variance of the Laplacian, over that for white noise of variance 1.

    A slope in the ice's thickness adds nothing to it.
    """
    laplacian = np.multiply(image, -4, order="C")
    inner, width = _shifted(laplacian, 0), image.shape[1]
    for steps in (-width, -1, 1, width):
        inner += _shifted(image, steps)
    of_white_noise = 4**2 + 4
    return tiles.means(np.square(laplacian, out=laplacian)) / of_white_noise


def _anisotropy(image: Floats, tiles: Tiles) -> float:
    """The coherence of the gradient's covariance, in the direction that most tiles share.

    Noise has no direction, and would hide the smear of a faint specimen, so half of its variance
    is discounted. Discounting it all would divide a nearly empty tile by almost nothing.
    """
    dy, dx = np.zeros(image.shape, np.float32), np.zeros(image.shape, np.float32)
    for difference, steps in ((dy, image.shape[1]), (dx, 1)):
        np.subtract(_shifted(image, steps), _shifted(image, -steps), out=_shifted(difference, 0))
    y, x = tiles.means(dy), tiles.means(dx)
    yy = tiles.means(dy * dy) - y * y
    xx = tiles.means(dx * dx) - x * x
    xy = tiles.means(dx * dy) - x * y
    of_noise = 4  # Two differences, each of two bins.
    total = np.maximum(xx + yy, of_noise) - of_noise / 2
    return math.hypot(_median((xx - yy) / total), _median(2 * xy / total))


def _wide_octaves(image: Floats, unmasked: Mask) -> list[Floats]:
    """Differences of Gaussians. Masked cells do not enter the blurs."""
    blurs = [smooth_within(image, unmasked, sigma) for sigma in _WIDE_SIGMAS]
    steps = zip(pairwise([image, *blurs]), _WHITE_AMPLITUDES, strict=True)
    return [(finer - wider) / white for (finer, wider), white in steps]


def _imbalance(values: Floats) -> float:
    """How far the dark tail of the values reaches from their median, over the bright tail."""
    low, middle, high = percentiles(values, _TAIL, 50, 100 - _TAIL)
    return (middle - low) / (high - middle) if high > middle else math.inf
