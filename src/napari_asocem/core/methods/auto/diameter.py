"""Estimating the particles' diameter from the image.

A filter that responds to the edge of a circle answers most strongly to particles of that size,
whether they are solid or hollow. Noise gives it a symmetric histogram of responses, and particles a
skewed one. So filters of many diameters are tried, and each votes with its skewness.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from napari_asocem.core.arrays import Floats, Mask, Shape
from napari_asocem.core.numerics.robust import centre_and_spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter

# In map cells: the diameters that are tried, three to an octave, from 1/85 to 1/7 of the image.
_DIAMETERS = 3 * 2 ** (np.arange(12) / 3)
# A particle is about this many times as wide as the circle of its strongest edge.
_OUTLINE_PER_EDGE = 1.2
# A filter's circle is blurred with a σ of this times the root of its diameter, since larger
# particles stray further from a circle.
_BLUR = 0.39
# In standard deviations: the depth is clipped here, so that a black crystal counts for its area and
# no more.
_DEPTH_CLIP = 2.0
# In standard deviations: the responses are clipped here, so that a few do not decide the skewness.
_RESPONSE_CLIP = 4.0
# In map cells: the centre of a log-normal prior on the diameter. Microscopists choose a
# magnification at which about 30 particles fit along a side.
_USUAL_DIAMETER = 9.0
# The prior's standard deviation, in natural logarithms: a factor of about two.
_USUAL_LOG_SPREAD = 0.8
# The skewness that noise gives by chance. Every diameter gets this much more, so that the prior
# decides where no particles show.
_CHANCE_SKEW = 0.03
# Votes are raised to this power, so that the best diameter and its neighbours outvote the rest.
_VOTE_POWER = 6
# The background's spline has this many spans along a side, each wider than any particle.
_SPANS = 6
# In spans: the length over which that spline is smoothed.
_STIFFNESS = 0.5
# A skewness needs at least this many samples.
_MIN_CELLS = 100


def estimate_diameter(intensity: Floats, usable: Mask) -> float:
    """The particles' diameter in map cells, judged from the ``usable`` cells of ``intensity``.

    It is the geometric mean of the diameters tried, weighted by their votes.
    """
    sampled = usable[::2, ::2]
    if np.count_nonzero(sampled) < _MIN_CELLS:
        return _USUAL_DIAMETER
    background = SurfaceFitter(intensity, np.sqrt(intensity.size) / _SPANS).fit(usable, _STIFFNESS)
    depth = _standardised(background - intensity, usable, _DEPTH_CLIP) * usable
    height, width = (2 * fft.next_fast_len(side, True) for side in sampled.shape)
    spectra = fft.rfft2(depth, (height, width)) * _circle_filters((height, width))
    # The responses are read in every other row and column only. Adding the two halves of a spectrum
    # gives just those rows, for half the cost of the inverse transform.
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
    """For each diameter, the Fourier transform of a filter that sums the gradient into a circle."""
    frequency = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])).astype("f4")
    diameters = _DIAMETERS.astype("f4")[:, None, None]
    blur = np.exp(-2 * diameters * (np.pi * _BLUR * frequency) ** 2)
    return np.asarray(special.j1(np.pi * diameters * frequency) * frequency * blur)


def _standardised(values: Floats, where: Mask | slice, clip: float) -> Floats:
    """``values`` in standard deviations from the median of ``values[where]``, up to ± ``clip``."""
    centre, spread = centre_and_spread(values[where])
    return np.clip((values - centre) / (spread or 1.0), -clip, clip)


def _skewness(values: Floats) -> float:
    clipped = _standardised(values, slice(None), _RESPONSE_CLIP)
    clipped -= clipped.mean()
    squares = clipped**2
    return float((squares * clipped).mean() / max(squares.mean(), 1e-6) ** 1.5)
