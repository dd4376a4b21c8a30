"""Making sense of the values in another tool's mask, and telling a mask from a micrograph."""

import numpy as np

from napari_asocem.core.arrays import Array, Mask
from napari_asocem.core.errors import AsocemError

# Integers up to this are class labels, all contamination. Higher ones are shares of 255.
_MOST_CLASSES = 15
# Resizing a probability map leaves it a little outside 0 to 1.
_ROUNDING = 0.1

_SAMPLED_ROWS = 64
# Along a row, a mask turns from rising to falling at its objects, and a micrograph at every
# grain of noise. MicrographCleaner's map turns 20 times a row, and real micrographs, reduced
# and denoised ones too, 80 times or more.
_MOST_TURNS_IN_A_ROW = 50
# A narrow image has no room for so many. White noise turns at two pixels in three.
_MOST_TURNS_PER_PIXEL = 1 / 3
# A pixel classifier's map is noisy too, but nearly all of it lies outside this range.
_UNDECIDED = (0.3, 0.7)
_MOST_UNDECIDED = 0.05


def binarise(values: Array, threshold: float) -> Mask:
    """True on contamination. The range of the values tells their convention."""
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
    """Whether these can hardly be anything but a mask: 0 and 1, or the like in another tool."""
    rows = values[:: max(1, len(values) // _SAMPLED_ROWS)]
    if len(np.unique(rows)) > 2:
        return False
    low, high = values.min(), values.max()
    is_usual = (low, high) in ((0, 1), (0, 255), (-1, 0), (-128, -127), (-128, 127), (128, 129))
    return is_usual and bool(np.all((values == low) | (values == high)))


def looks_like_micrograph(values: Array) -> bool:
    """For values that `binarise` accepts, as it does those of any 8-bit picture."""
    rows = values[:: max(1, len(values) // _SAMPLED_ROWS)].astype(np.float32)
    low, high = rows.min(), rows.max()
    if np.all((rows == low) | (rows == high)):
        return False
    if high <= 1 + _ROUNDING:
        clean, dirty = np.mean(rows < _UNDECIDED[0]), np.mean(rows > _UNDECIDED[1])
        if 1 - clean - dirty < min(clean, dirty, _MOST_UNDECIDED):
            return False
        rows = np.rint(rows * 255)  # Finer ripples are rounding.
    slopes = np.sign(np.diff(rows))
    slopes = slopes[slopes != 0]
    most_turns = min(_MOST_TURNS_IN_A_ROW * len(rows), _MOST_TURNS_PER_PIXEL * rows.size)
    return bool(np.count_nonzero(np.diff(slopes)) > most_turns)
