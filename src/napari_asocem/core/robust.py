"""Estimates that outliers do not move."""

import numpy as np

from napari_asocem.core.arrays import Floats

# This many samples give a median or a spread to about 1%.
_SAMPLES = 16_000
_SIGMA_PER_MAD = 1.4826


def thinned(values: Floats) -> Floats:
    """An even sample of ``values``. The odd stride does not fall in step with image rows."""
    return values.ravel()[:: max(1, values.size // _SAMPLES) | 1]


def centre_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and the standard deviation from the median absolute deviation."""
    sample = thinned(values)
    centre = _median(sample)
    return centre, _SIGMA_PER_MAD * _median(np.abs(sample - centre))


def spread(values: Floats) -> float:
    return centre_and_spread(values)[1]


def _median(sample: Floats) -> float:
    return float(np.partition(sample, sample.size // 2)[sample.size // 2])
