"""Operations on binary regions."""

import math

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Mask

# Up to this radius, shifting the image is faster than a distance transform.
_MAX_SHIFT_RADIUS = 64


def dilate(region: Mask, radius: float) -> Mask:
    """Every cell within ``radius`` of the region."""
    if radius > _MAX_SHIFT_RADIUS and region.any():
        return np.asarray(ndimage.distance_transform_edt(~region) <= radius)
    result, row_run, reach = region.copy(), region.copy(), 0
    # A disc is a stack of horizontal runs, which lengthen towards its middle.
    for dy in range(min(int(radius), _MAX_SHIFT_RADIUS, len(region) - 1), -1, -1):
        while reach < min(math.isqrt(int(radius**2 - dy**2)), region.shape[1]):
            reach += 1
            row_run[:, reach:] |= region[:, :-reach]
            row_run[:, :-reach] |= region[:, reach:]
        result[dy:] |= row_run[: len(region) - dy]
        result[: len(region) - dy] |= row_run[dy:]
    return result


def erode(region: Mask, radius: float) -> Mask:
    """The cells farther than ``radius`` from the outside. The image's border does not erode."""
    return ~dilate(~region, radius)


def pieces_touching(region: Mask, seeds: Mask) -> Mask:
    """The connected pieces of ``region`` that hold a seed."""
    pieces, count = ndimage.label(region)
    wanted = np.zeros(count + 1, bool)
    wanted[pieces[seeds]] = True
    wanted[0] = False
    return np.asarray(wanted.take(pieces))
