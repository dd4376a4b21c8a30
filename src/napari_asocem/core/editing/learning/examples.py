"""A corrected micrograph on the working grid, and the objects that the person painted on it."""

import cmath
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Labels, Mask
from napari_asocem.core.numerics.morphology import Pieces, dilate
from napari_asocem.core.numerics.smoothing import smooth

# In working cells: a painted stroke of a smaller radius has no inside to learn from.
_LEAST_RADIUS = 2.0
# At least this share of a disc must be painted. With less, it is an object that the method found,
# whose outline the person only touched up.
_LEAST_PAINTED = 0.2
# In radii: a disc whose centre is nearer than this to that of a larger one adds nothing new.
_SPACING = 1.2
# This many discs are enough for a mean. A mask with more, such as a noisy one from a script, would
# only be slow.
_MOST_DISCS = 400
# In radii: the part of an object this near to a disc gives its axis, and shows whether it is long.
_AXIS_REACH = 3


@dataclass(frozen=True, eq=False)
class Example:
    """A working ``image``, the method's ``labels``, and the mask that the person ``wanted``.

    ``painted`` is the part of that mask which they added, beyond the method's mask and its margin.
    """

    image: Floats
    labels: Labels
    wanted: Mask
    painted: Mask


@dataclass(frozen=True, eq=False)
class Disc:
    """A largest disc that fits into a painted object: one sample to learn from.

    Attributes
    ----------
    example
        The micrograph that it lies in.
    row, column, radius
        In working cells, or in cells of the channels after `View.place`.
    angle
        The direction of the object's long axis there, in radians.
    is_in_shaft
        Whether the object goes on both ways along that axis, as in the middle of a rod.
    piece
        The object's number in the example, which all its discs share.
    """

    example: Example
    row: int
    column: int
    radius: float
    angle: float
    is_in_shaft: bool
    piece: int


def painted_discs(example: Example) -> list[Disc]:
    """Fill the painted objects with discs: one in a round object, and a chain in a long one."""
    if not example.painted.any() or example.wanted.all():
        return []
    distance = ndimage.distance_transform_edt(example.wanted)
    # The largest discs lie at the local maxima of the distance. A slight blur breaks ties there.
    rounded = smooth(distance, 0.7)
    middle = (distance >= dilate(distance, 1.5)) | (rounded >= dilate(rounded, 1.5))
    rows, columns = np.nonzero(middle & (distance >= _LEAST_RADIUS))
    order = np.argsort(-rounded[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    pieces, free = Pieces(example.wanted).index, np.ones(len(rows), bool)
    discs: list[Disc] = []
    while free.any() and len(discs) < _MOST_DISCS:
        row, column = int(rows[free.argmax()]), int(columns[free.argmax()])
        radius = float(distance[row, column])
        free &= np.hypot(rows - row, columns - column) >= _SPACING * radius
        if _within(example.painted, row, column, radius).mean() >= _LEAST_PAINTED:
            axis = _axis(pieces, row, column, _AXIS_REACH * radius)
            discs.append(Disc(example, row, column, radius, *axis, int(pieces[row, column])))
    return discs


def box_around(row: int, column: int, reach: float) -> tuple[slice, slice]:
    cells = int(reach)
    return (
        slice(max(row - cells, 0), row + cells + 1),
        slice(max(column - cells, 0), column + cells + 1),
    )


def _axis(pieces: Array, row: int, column: int, reach: float) -> tuple[float, bool]:
    """The angle of the long axis of the piece at a cell, and if it extends ``reach`` both ways."""
    box = box_around(row, column, reach + 1)
    down, right = np.nonzero(pieces[box] == pieces[row, column])
    cells = right + box[1].start - column + 1j * (down + box[0].start - row)
    # The principal axis of the second moments, with the cells as x + iy.
    angle = float(np.angle(np.square(cells - cells.mean()).sum()) / 2)
    end = cmath.rect(reach, angle)
    return angle, all(np.abs(cells - each).min() < 1 for each in (end, -end))


def _within(region: Mask, row: int, column: int, radius: float) -> Mask:
    """The values of ``region`` in a disc."""
    box = box_around(row, column, radius)
    down, right = np.indices(region[box].shape)
    distance = np.hypot(down + box[0].start - row, right + box[1].start - column)
    return np.asarray(region[box][distance < radius])
