"""Making sense of the values in another tool's mask, and telling a mask from a micrograph."""

import numpy as np

from napari_asocem.core.arrays import Array, Mask
from napari_asocem.core.errors import AsocemError

# A file whose integers go no higher than this holds class labels, of which all but 0 are
# contamination. With higher values it holds probabilities, scaled to 255.
_MOST_CLASSES = 15
# Resizing a probability map leaves it a little outside 0 to 1.
_ROUNDING = 0.1

# This many evenly spaced rows are enough to tell what an image is.
_SAMPLED_ROWS = 64
# A "turn" is a local maximum or minimum along a row. A mask has turns only at its objects, and a
# micrograph has them throughout, from noise. MicrographCleaner's probability map has about 20 in
# a row; real micrographs have 80 or more, even when binned or denoised.
_MOST_TURNS_IN_A_ROW = 50
# The limit for rows too short to hold that many turns. It is half of what white noise has.
_MOST_TURNS_PER_PIXEL = 1 / 3
# A pixel classifier's probability map is as noisy as a micrograph, but its values cluster near 0
# and 1. Values within this range count as undecided.
_UNDECIDED = (0.3, 0.7)
# The largest share of undecided pixels that such a map may have.
_MOST_UNDECIDED = 0.05


def binarise(values: Array, threshold: float) -> Mask:
    """Turn a mask's values into a bool array that is true on contamination.

    The convention is inferred from the range of the values. ``threshold``, from 0 to 1, applies
    only to probabilities.
    """
    low, high = float(values.min()), float(values.max())
    if low >= -_ROUNDING and high <= 1 + _ROUNDING:
        return values > threshold if values.dtype.kind == "f" else values != 0
    if values.dtype.kind != "f" or np.array_equal(values, np.rint(values)):
        for clean in (-128, 128):  # IMOD shifts bytes by 128.
            if low >= clean and high <= clean + 1:
                return np.asarray(values != clean)
        if low >= -1 and high <= _MOST_CLASSES:  # -1 is 255 read as a signed byte.
            return np.asarray(values != 0)
        if low >= 0 and high <= 255:
            return values > threshold * 255
        if low in (0, -128) and np.all((values == low) | (values == high)):
            return np.asarray(values != low)
    raise AsocemError(
        f"not a mask: its values run from {low:g} to {high:g}; "
        "a mask holds 0/1, 0/255, -128/-127 or probabilities"
    )


def is_two_valued_mask(values: Array) -> bool:
    """Whether the image holds exactly two values, and a pair that tools use for masks."""
    rows = values[:: max(1, len(values) // _SAMPLED_ROWS)]
    if len(np.unique(rows)) > 2:
        return False
    low, high = values.min(), values.max()
    is_usual = (low, high) in ((0, 1), (0, 255), (-1, 0), (-128, -127), (-128, 127), (128, 129))
    return is_usual and bool(np.all((values == low) | (values == high)))


def looks_like_micrograph(values: Array) -> bool:
    """Whether the image is too noisy to be a mask.

    `binarise` cannot tell, since any 8-bit micrograph has the range of a probability map.
    """
    rows = values[:: max(1, len(values) // _SAMPLED_ROWS)].astype(np.float32)
    low, high = rows.min(), rows.max()
    if np.all((rows == low) | (rows == high)):
        return False
    if high <= 1 + _ROUNDING:
        clean, dirty = np.mean(rows < _UNDECIDED[0]), np.mean(rows > _UNDECIDED[1])
        if 1 - clean - dirty < min(clean, dirty, _MOST_UNDECIDED):
            return False
        rows = np.rint(rows * 255)  # So that rounding errors do not count as turns.
    slopes = np.sign(np.diff(rows))
    slopes = slopes[slopes != 0]
    most_turns = min(_MOST_TURNS_IN_A_ROW * len(rows), _MOST_TURNS_PER_PIXEL * rows.size)
    return bool(np.count_nonzero(np.diff(slopes)) > most_turns)
