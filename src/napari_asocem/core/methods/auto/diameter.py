"""Estimating the particles' size from the image.

Noise is symmetric at every scale. Dark particles skew the band-passed image at their own scale,
and do so all over the image, whereas dirt skews a few tiles.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.numerics.robust import centre_and_spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth

# The bands lie between these Gaussians, in cells. They suit particles of 1/80 to 1/7 of the image.
_SIGMAS = 0.8 * np.sqrt(2) ** np.arange(9)
DIAMETER_PER_SIGMA = 4.0
# Clipped at this many standard deviations, a black crystal counts for its area and no more.
_CLIP = 2.5
_TILES = 4
# Microscopists choose a magnification at which about 30 particles fit along a side, give or
# take a factor of about two. This decides where no particles show.
USUAL_DIAMETER, USUAL_LOG_SPREAD = 8.5, 0.6
# The skewness that chance gives, and how strongly the best band outvotes the others.
_CHANCE_SKEW, _VOTE_POWER = 0.02, 4


def estimate_diameter(level: Floats, usable: Mask) -> float:
    """In cells. For hollow particles it comes out low, towards the thickness of their walls."""
    sampled = usable[::2, ::2].copy()
    if not sampled[::2, ::2].any():
        return USUAL_DIAMETER
    ice = SurfaceFitter(level, np.sqrt(level.size) / 6).fit(usable, 0.5)
    depth = (ice - level) * usable
    smoothed = [smooth(depth, sigma)[::2, ::2] for sigma in _SIGMAS]
    skews = np.array([_skewness(fine - coarse, sampled) for fine, coarse in pairwise(smoothed)])
    diameters = DIAMETER_PER_SIGMA * _SIGMAS[:-1]
    # A coarse band has fewer independent samples, so its skew is weaker evidence.
    evidence = skews * np.sqrt(USUAL_DIAMETER / diameters) + _CHANCE_SKEW
    usual = np.exp(-0.5 * (np.log(diameters / USUAL_DIAMETER) / USUAL_LOG_SPREAD) ** 2)
    return float(np.exp(np.average(np.log(diameters), weights=(evidence * usual) ** _VOTE_POWER)))


def _skewness(band: Floats, usable: Mask) -> float:
    """The skewness that most tiles agree on, of either sign: a ring's centre is bright."""
    centre, spread = centre_and_spread(band[::2, ::2][usable[::2, ::2]])
    clipped = np.clip((band - centre) / (spread or 1.0), -_CLIP, _CLIP) * usable
    counts = _tile_sums(usable)
    full = counts >= counts.max() / 2
    mean, square, cube = (
        _tile_sums(power)[full] / counts[full]
        for power in (clipped, clipped**2, clipped**2 * clipped)
    )
    skews = (cube - 3 * mean * square + 2 * mean**3) / np.maximum(square - mean**2, 1e-6) ** 1.5
    return float(max(abs(skews.mean()) - skews.std() / 2, 0))


def _tile_sums(values: Array) -> Floats:
    rows, columns = (_tile_of(length) for length in values.shape)
    return np.asarray(rows @ values.astype(np.float32, copy=False) @ columns.T)


@lru_cache(maxsize=4)
def _tile_of(length: int) -> Floats:
    """A row per tile, which is 1 at that tile's cells."""
    return np.asarray(np.arange(length) * _TILES // length == np.arange(_TILES)[:, None], "f4")
