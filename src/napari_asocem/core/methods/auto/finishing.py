"""From the cells that were found to whole objects with smooth outlines."""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, closing, dilate, fill_holes

# In working cells: dirt is grown by this much. A rounded object thins out towards its rim, which
# therefore lies outside the outline that a threshold gives.
DIRT_RIM = 1
# In map cells: gaps up to twice this wide are closed, since no pick in them would be safe.
_GAP_RADIUS = 4
# In map cells: enclosed areas up to this size are filled, for the same reason.
_HOLE_AREA = 600
# A piece is evenly thick if the interquartile range of its depth is under this share of its median
# depth. Film is, and a heap of ice crystals is not.
_MOST_UNEVENNESS = 0.6
# Of the 3 × 3 cells around a cell.
_MAJORITY = 5


def made_whole(dirt: Mask) -> Mask:
    """Close the gaps and fill the holes in a mask of dirt on the map grid.

    A cluster becomes one object, and a crystal gets the parts that diffraction left pale.
    """
    return fill_holes(closing(dirt, _GAP_RADIUS), _HOLE_AREA)


def film_among(dirt: Mask, intensity: Floats) -> Mask:
    """The pieces of ``dirt`` that are really support film. All arrays are on the map grid.

    Lacey or torn film has no round edge, so it is first found as dirt. Unlike dirt, it runs from
    one side of the image to the opposite one with an even thickness.
    """
    pieces = Pieces(dirt)
    wanted = pieces.cross_the_image()
    for piece in np.flatnonzero(wanted[1:]) + 1:
        thick, middle, thin = np.percentile(intensity[pieces.index == piece], [25, 50, 75])
        wanted[piece] = thin - thick < _MOST_UNEVENNESS * (np.median(intensity[~dirt]) - middle)
    return pieces.select(wanted)


def on_fine_grid(region: Mask, grid: Grid, rim: float = 0) -> Mask:
    """Bring a mask from the map ``grid`` to the working grid, grown by ``rim`` working cells.

    A majority filter smooths away the stair steps.
    """
    if not region.any():
        return np.zeros(grid.shape, bool)
    fine = np.pad(dilate(grid.expand(region), rim), 1, mode="edge").view(np.uint8)
    rows = fine[:-2] + fine[1:-1] + fine[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] >= _MAJORITY)
