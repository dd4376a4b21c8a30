"""Robust statistics: fast estimates that outliers do not move."""

import math

import numpy as np

from napari_asocem.core.arrays import Floats

# This many samples give a median or a spread to under 2%.
_SAMPLES = 6000
# A Gaussian's standard deviation over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826


def thinned(values: Floats) -> Floats:
    """An evenly spaced sample of ``values``, of about `_SAMPLES` or all if they are few.

    The stride shares no factor with an image's width, so that all its columns are sampled.
    """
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
    """The standard deviation, from the median absolute deviation."""
    return centre_and_spread(values)[1]


def percentiles(values: Floats, *ranks: float) -> list[float]:
    """Percentiles (0 to 100) of a `thinned` sample, not interpolated. Far faster than numpy's."""
    ascending = np.sort(thinned(values))
    return [float(ascending[int(rank / 100 * (len(ascending) - 0.5))]) for rank in ranks]


def median(sample: Floats) -> float:
    """The median of a 1-D array, or the upper of its two middle values. Faster than numpy's."""
    return float(np.partition(sample, sample.size // 2)[sample.size // 2])
