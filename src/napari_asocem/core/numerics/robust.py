"""Estimates that outliers do not move."""

import math

import numpy as np

from napari_asocem.core.arrays import Floats

# This many samples give a median or a spread to under 2%.
_SAMPLES = 6000
_SIGMA_PER_MAD = 1.4826


def thinned(values: Floats) -> Floats:
    """An even sample of ``values``. The stride does not fall in step with an image's rows."""
    stride = max(1, values.size // _SAMPLES)
    while math.gcd(stride, values.shape[-1]) > 1 and values.ndim > 1:
        stride += 1
    return values.reshape(-1)[::stride]


def centre_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and the standard deviation from the median absolute deviation."""
    sample = thinned(values)
    centre = median(sample)
    return centre, _SIGMA_PER_MAD * median(np.abs(sample - centre))


def spread(values: Floats) -> float:
    return centre_and_spread(values)[1]


def percentiles(values: Floats, *ranks: float) -> list[float]:
    """Of an even sample, without interpolation; far cheaper than numpy's."""
    ascending = np.sort(thinned(values))
    return [float(ascending[int(rank / 100 * (len(ascending) - 0.5))]) for rank in ranks]


def median(sample: Floats) -> float:
    """The upper middle value; several times cheaper than numpy's."""
    return float(np.partition(sample, sample.size // 2)[sample.size // 2])
