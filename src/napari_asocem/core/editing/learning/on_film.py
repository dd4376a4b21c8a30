"""Finding dirt on support film, for a profile that leaves the film unmasked.

The method itself does not look there, since it masks the film as a whole.
"""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.dirt.objects import find_dirt
from napari_asocem.core.methods.auto.evidence import MAP_SIDE, MIN_ICE_SHARE
from napari_asocem.core.methods.auto.finishing import DIRT_RIM, made_whole, on_fine_grid
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import erode

# In map cells: the film's dark rim and its fringe are this wide, and would pass for dirt.
_FILM_RIM = 6


def dirt_on_film(image: Floats, film: Mask, strictness: float) -> Mask:
    """A mask of the dirt that the method finds if it takes the ``film`` for the ice.

    All three arrays are on the working grid.
    """
    grid = Grid.with_side(image.shape, MAP_SIDE)
    inside = erode(grid.reduce(film) == 1, _FILM_RIM)
    if inside.mean() <= MIN_ICE_SHARE:
        return np.zeros_like(film)
    dirt = find_dirt(grid.reduce(image).astype(np.float32), inside, strictness)
    return on_fine_grid(made_whole(dirt), grid, DIRT_RIM) & film
