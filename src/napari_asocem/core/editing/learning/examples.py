"""A corrected micrograph on the working grid, and the objects that the person painted on it."""

import cmath
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Labels, Mask
from napari_asocem.core.numerics.morphology import Pieces, dilate
from napari_asocem.core.numerics.smoothing import smooth

# In cells: a thinner stroke has no inside to learn from.
LEAST_RADIUS = 2.0
# A disc of which less was painted is the method's own object, with its outline touched up.
_LEAST_PAINTED = 0.2
# In radii: nearer than this to a larger disc, a disc adds nothing new.
_SPACING = 1.2
# Enough for a mean. A mask with more, such as a noisy one from a script, would only be slow.
_MOST_DISCS = 400
# In radii: so much of an object around a disc gives its axis, and shows whether it is long.
_AXIS_REACH = 3


@dataclass(frozen=True, eq=False)
class Example:
    """A working ``image``, the method's ``labels``, and the mask that the person ``wanted``.

    ``painted`` is what they added: not what the margin did.
    """

    image: Floats
    labels: Labels
    wanted: Mask
    painted: Mask


@dataclass(frozen=True, eq=False)
class Disc:
    """One that fits into a painted object. The discs of one object have the same ``piece``.

    ``angle`` is that of the object's axis there. ``is_in_shaft`` says whether the object goes on
    both ways along it, as in the middle of a rod.
    """

    example: Example
    row: int
    column: int
    radius: float
    angle: float
    is_in_shaft: bool
    piece: int


def painted_discs(example: Example) -> list[Disc]:
    """One for each round object, and a chain of them for a long one or for several that touch."""
    if not example.painted.any() or example.wanted.all():
        return []
    depth = ndimage.distance_transform_edt(example.wanted)
    rounded = smooth(depth, 0.7)  # Breaks the ties between the middle cells.
    middle = (depth >= dilate(depth, 1.5)) | (rounded >= dilate(rounded, 1.5))
    rows, columns = np.nonzero(middle & (depth >= LEAST_RADIUS))
    order = np.argsort(-rounded[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    pieces, free = Pieces(example.wanted).index, np.ones(len(rows), bool)
    discs: list[Disc] = []
    while free.any() and len(discs) < _MOST_DISCS:
        row, column = int(rows[free.argmax()]), int(columns[free.argmax()])
        radius = float(depth[row, column])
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
    """The angle at which the piece here is longest, and whether it has this ``reach`` both ways."""
    box = box_around(row, column, reach + 1)
    down, right = np.nonzero(pieces[box] == pieces[row, column])
    cells = right + box[1].start - column + 1j * (down + box[0].start - row)
    angle = float(np.angle(np.square(cells - cells.mean()).sum()) / 2)  # By its second moments.
    end = cmath.rect(reach, angle)
    return angle, all(np.abs(cells - each).min() < 1 for each in (end, -end))


def _within(region: Mask, row: int, column: int, radius: float) -> Mask:
    box = box_around(row, column, radius)
    down, right = np.indices(region[box].shape)
    distance = np.hypot(down + box[0].start - row, right + box[1].start - column)
    return np.asarray(region[box][distance < radius])
