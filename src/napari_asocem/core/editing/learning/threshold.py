"""Where to draw the line between a taught kind of object and everything else.

What the person left unpainted is not all background: nobody paints every bead. But objects of
one kind stand apart from the background, with a gap in likeness between the two. So the line is
drawn in that gap, and without a gap nothing is learned.
"""

import numpy as np
from scipy.special import ndtr

from napari_asocem.core.arrays import Floats

# Under this likeness an object has little to do with the template, however clean the examples.
LEAST_THRESHOLD = 0.42
# The line stays this far under the typical painted object, or it would find too few.
_HEADROOM = 0.08
# By about this much the likeness of one object differs between micrographs.
_JITTER = 0.04
# In a gap, the unpainted objects near the line are at most this share of all those above it.
_MOST_DOUBT = 0.35
# The line then sinks until it would mask this share of the examples' area in error.
_ERROR_BUDGET = 0.001
# In standard deviations: the least contrast of one object, and of all painted ones together.
# Fainter or fewer ones may be slips of the brush onto the specimen.
_LEAST_CONTRAST, _LEAST_TOGETHER = 4.5, 13.0
# Unpainted look-alikes may be the specimen if they cover more than this share of the area, and
# are more than this many for each painted object.
_MOST_AREA, _MOST_OVERLOOKED = 0.03, 2
# So only objects with this many times the least contrast vouch for more.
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
    shared = separation * typical**0.5  # The rest of the contrast is these objects' own noise.
    clarity = shared / max(_LEAST_CONTRAST, _LEAST_TOGETHER / objects**0.5)
    lines = np.arange(LEAST_THRESHOLD, typical - _HEADROOM, 0.01)
    over = (unpainted - lines[:, None]) / _JITTER
    overlooked = (over > 0).sum(axis=1)
    above = overlooked + (painted > lines[:, None]).sum(axis=1)
    doubt = np.exp(-0.5 * over**2).sum(axis=1) / above
    is_gap = doubt <= _MOST_DOUBT
    if clarity < _CLEAR:
        is_gap &= overlooked <= max(_MOST_AREA / area, _MOST_OVERLOOKED * objects)
    if clarity < 1 or not is_gap.any():
        return None
    gap = lines[is_gap][np.argmin((doubt + lines)[is_gap])]  # Clear, and rather low than high.
    errors = area * ndtr(over[:, unpainted < gap]).sum(axis=1)
    return float(lines[errors <= _ERROR_BUDGET].min(initial=gap))
