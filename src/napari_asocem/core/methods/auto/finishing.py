"""From the cells that were found to whole objects with smooth outlines."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, closing, dilate, fill_holes

# In diameters: the half-width of a gap and the width of a hole in which no pick would be safe.
GAP, HOLE = 0.4, 2.5
# In diameters: the thin rim of a rounded object lies outside the outline of its depth.
RIM = 0.12
# The interquartile range of a film's thickness is under this share of it; a heap of ice's is not.
_EVEN = 0.6
# A disc fills 0.79 of its bounding box, and a chain of crystals far less than this.
_COMPACT = 0.65


def made_whole(dirt: Mask, diameter: float) -> Mask:
    hole_area = (HOLE * diameter) ** 2
    return _with_pale_centres(fill_holes(closing(dirt, GAP * diameter), hole_area), hole_area)


def film_among(dirt: Mask, level: Floats) -> Mask:
    """Lacey or torn film has no round edge, but crosses the image with an even thickness."""
    pieces = Pieces(dirt)
    wanted = pieces.cross_the_image()
    for piece in np.flatnonzero(wanted[1:]) + 1:
        thick, middle, thin = np.percentile(level[pieces.index == piece], [25, 50, 75])
        wanted[piece] = thin - thick < _EVEN * (np.median(level[~dirt]) - middle)
    return pieces.select(wanted)


def _with_pale_centres(dirt: Mask, min_area: float) -> Mask:
    """Fill compact objects, also where the image cuts them: a crystal can diffract itself pale."""
    pieces, filled = Pieces(dirt), dirt.copy()
    areas, sides = pieces.areas(), pieces.sides_reached()
    boxes = ndimage.find_objects(pieces.index)
    for piece in np.flatnonzero((areas > min_area) & (sides.sum(axis=0) <= 1)):
        if piece == 0:
            continue
        box = boxes[piece - 1]
        # Wall off the side that the image cuts, and leave the others open.
        walled = np.pad(
            pieces.index[box] == piece, 1, constant_values=sides[:, piece].reshape(2, 2)
        )
        whole = fill_holes(walled, areas[piece])[1:-1, 1:-1]
        if whole.mean() > _COMPACT:
            filled[box] |= whole
    return filled


def with_rim(region: Mask, grid: Grid, rim: float) -> Mask:
    """On the finer grid, grown by ``rim`` of its cells, with the stair steps smoothed away."""
    if not region.any():
        return np.zeros(grid.shape, bool)
    fine = np.pad(dilate(grid.expand(region), rim), 1, mode="edge").view(np.uint8)
    rows = fine[:-2] + fine[1:-1] + fine[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] >= 5)
