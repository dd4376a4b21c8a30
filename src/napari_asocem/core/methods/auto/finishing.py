"""From the cells that were found to whole objects with smooth outlines."""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, closing, dilate, fill_holes

# In cells: the half-width of a gap, and the area of a hole, in which no pick would be safe.
_GAP, _HOLE_AREA = 4, 600
# The interquartile range of a film's thickness is under this share of it; a heap of ice's is not.
_EVEN = 0.6


def made_whole(dirt: Mask) -> Mask:
    """A cluster becomes one object, and a crystal gets the parts that diffraction left pale."""
    return fill_holes(closing(dirt, _GAP), _HOLE_AREA)


def film_among(dirt: Mask, level: Floats) -> Mask:
    """Lacey or torn film has no round edge, but crosses the image with an even thickness."""
    pieces = Pieces(dirt)
    wanted = pieces.cross_the_image()
    for piece in np.flatnonzero(wanted[1:]) + 1:
        thick, middle, thin = np.percentile(level[pieces.index == piece], [25, 50, 75])
        wanted[piece] = thin - thick < _EVEN * (np.median(level[~dirt]) - middle)
    return pieces.select(wanted)


def on_fine_grid(region: Mask, grid: Grid, rim: float = 0) -> Mask:
    """On the finer grid, grown by ``rim`` of its cells, with the stair steps smoothed away."""
    if not region.any():
        return np.zeros(grid.shape, bool)
    fine = np.pad(dilate(grid.expand(region), rim), 1, mode="edge").view(np.uint8)
    rows = fine[:-2] + fine[1:-1] + fine[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] >= 5)
