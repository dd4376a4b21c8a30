"""Estimating the particles' size from the image.

A filter that responds to the edge of a circle answers most strongly to particles of that size,
whether they are solid or hollow. Noise gives it a symmetric response, and particles a skewed one.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from napari_asocem.core.arrays import Floats, Mask, Shape
from napari_asocem.core.numerics.robust import centre_and_spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter

# In cells of a grid of 256 a side: the diameters that are tried, 1/85 to 1/7 of the image.
_DIAMETERS = 3 * 2 ** (np.arange(12) / 3)
# The strongest edge lies inside a particle's outline, by about this factor.
_OUTLINE_PER_EDGE = 1.2
# The blur of a circle's edge grows with the root of its diameter: larger particles are less round.
_BLUR = 0.39
# In standard deviations. Clipped there, a black crystal counts for its area and no more.
_DEPTH_CLIP, _RESPONSE_CLIP = 2.0, 4.0
# Microscopists choose a magnification at which about 30 particles fit along a side, give or
# take a factor of about two. This decides where no particles show.
_USUAL_DIAMETER, _USUAL_LOG_SPREAD = 9.0, 0.8
# The skewness that chance gives, and how strongly the best size outvotes the others.
_CHANCE_SKEW, _VOTE_POWER = 0.03, 6
# The ice is fitted no finer than a sixth of the image, which is wider than any particle.
_SPANS, _STIFFNESS = 6, 0.5
# Fewer cells give no skewness.
_MIN_CELLS = 100


def estimate_diameter(level: Floats, usable: Mask) -> float:
    """The diameter, in cells, of the particles in the ``usable`` cells of the image ``level``."""
    sampled = usable[::2, ::2]
    if np.count_nonzero(sampled) < _MIN_CELLS:
        return _USUAL_DIAMETER
    ice = SurfaceFitter(level, np.sqrt(level.size) / _SPANS).fit(usable, _STIFFNESS)
    depth = _standardised(ice - level, usable, _DEPTH_CLIP) * usable
    height, width = (2 * fft.next_fast_len(side, True) for side in sampled.shape)
    spectra = fft.rfft2(depth, (height, width)) * _circle_filters((height, width))
    # Adding the two halves of a spectrum gives every other row of its image, which is enough.
    folded = spectra[:, : height // 2] + spectra[:, height // 2 :]
    responses = fft.irfft2(folded, (height // 2, width))
    rows, columns = np.nonzero(sampled)
    cells = rows * width + 2 * columns
    skews = [_skewness(response.take(cells)) for response in responses]
    usual = np.exp(-0.5 * (np.log(_DIAMETERS / _USUAL_DIAMETER) / _USUAL_LOG_SPREAD) ** 2)
    votes = ((np.maximum(skews, 0) + _CHANCE_SKEW) * usual) ** _VOTE_POWER
    return _OUTLINE_PER_EDGE * float(np.exp(np.average(np.log(_DIAMETERS), weights=votes)))


@lru_cache(maxsize=2)
def _circle_filters(shape: Shape) -> Floats:
    """For each diameter, the transform of the inward gradient summed around a circle."""
    frequency = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])).astype("f4")
    diameters = _DIAMETERS.astype("f4")[:, None, None]
    blur = np.exp(-2 * diameters * (np.pi * _BLUR * frequency) ** 2)
    return np.asarray(special.j1(np.pi * diameters * frequency) * frequency * blur)


def _standardised(values: Floats, where: Mask | slice, clip: float) -> Floats:
    centre, spread = centre_and_spread(values[where])
    return np.clip((values - centre) / (spread or 1.0), -clip, clip)


def _skewness(values: Floats) -> float:
    clipped = _standardised(values, slice(None), _RESPONSE_CLIP)
    clipped -= clipped.mean()
    squares = clipped**2
    return float((squares * clipped).mean() / max(squares.mean(), 1e-6) ** 1.5)
