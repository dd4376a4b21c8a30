"""Choosing the threshold of likeness that parts a taught kind of object from everything else.

What the person left unpainted is not all background: nobody paints every bead. But objects of one
kind stand apart from the background, with a gap in the histogram of likeness between the two. So
the threshold is put in that gap, and without a gap nothing is learned.
"""

import numpy as np
from scipy.special import ndtr

from napari_asocem.core.arrays import Floats

# The lowest threshold. Under it, an object has little to do with the template.
LEAST_THRESHOLD = 0.42
# The threshold stays this far under the median painted object, or it would find too few.
_HEADROOM = 0.08
# Thresholds are tried in steps of this much.
_STEP = 0.01
# The likeness of one object differs by about this much between micrographs.
_JITTER = 0.04
# A threshold lies in a gap if the unpainted objects near it number at most this share of all the
# objects above it.
_MOST_DOUBT = 0.35
# From the gap, the threshold is lowered until it would mask this share of the area in error.
_ERROR_BUDGET = 0.001
# In standard deviations: the least contrast of one object. Fainter ones may be slips of the brush
# onto the specimen.
_LEAST_CONTRAST = 4.5
# The same for all painted objects together, whose contrast grows with the root of their number.
_LEAST_TOGETHER = 13.0
# Unpainted objects above the threshold may be the specimen itself. They rule it out if they cover
# over this share of the area, and exceed the next limit too.
_MOST_AREA = 0.03
# That limit: so many unpainted objects for each painted one.
_MOST_OVERLOOKED = 2
# Those two limits are waived for objects with this many times the least contrast.
_CLEAR = 1.8


def choose_threshold(
    painted: Floats, unpainted: Floats, *, objects: int, separation: float, area: float
) -> float | None:
    """The least likeness that counts, or ``None`` if the painted objects do not stand apart.

    Parameters
    ----------
    painted, unpainted
        The likeness of each painted disc to the other objects, and of every other candidate.
    objects
        How many objects the discs lie in.
    separation
        The template's contrast, in standard deviations of the background.
    area
        One object's share of the examples' area.
    """
    typical = float(np.median(painted))
    # Only this much of the contrast is common to the objects. The rest is their own noise.
    shared = separation * typical**0.5
    clarity = shared / max(_LEAST_CONTRAST, _LEAST_TOGETHER / objects**0.5)
    thresholds = np.arange(LEAST_THRESHOLD, typical - _HEADROOM, _STEP)
    over = (unpainted - thresholds[:, None]) / _JITTER
    overlooked = (over > 0).sum(axis=1)
    above = overlooked + (painted > thresholds[:, None]).sum(axis=1)
    doubt = np.exp(-0.5 * over**2).sum(axis=1) / above
    is_gap = doubt <= _MOST_DOUBT
    if clarity < _CLEAR:
        is_gap &= overlooked <= max(_MOST_AREA / area, _MOST_OVERLOOKED * objects)
    if clarity < 1 or not is_gap.any():
        return None
    # The emptiest gap is chosen, with a preference for low thresholds.
    gap = thresholds[is_gap][np.argmin((doubt + thresholds)[is_gap])]
    # Candidates under the gap are background. Each may cross a threshold by chance.
    errors = area * ndtr(over[:, unpainted < gap]).sum(axis=1)
    return float(thresholds[errors <= _ERROR_BUDGET].min(initial=gap))
