"""Dirt that lies on support film. The method does not look there, since it masks all of it."""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.dirt.objects import find_dirt
from napari_asocem.core.methods.auto.evidence import MAP_SIDE, MIN_ICE_SHARE
from napari_asocem.core.methods.auto.finishing import made_whole, on_fine_grid
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import erode

# In cells of the method's maps: the film's dark rim and its fringe, which would pass for dirt.
_FILM_RIM = 6
# In cells of the image: the thin edge of an object, which the method adds to its outline too.
_DIRT_RIM = 1


def dirt_on_film(image: Floats, film: Mask, strictness: float) -> Mask:
    """What the method finds in a working image if the ``film`` is taken for the ice."""
    grid = Grid.with_side(image.shape, MAP_SIDE)
    inside = erode(grid.reduce(film) == 1, _FILM_RIM)
    if inside.mean() <= MIN_ICE_SHARE:
        return np.zeros_like(film)
    dirt = find_dirt(grid.reduce(image).astype(np.float32), inside, strictness)
    return on_fine_grid(made_whole(dirt), grid, _DIRT_RIM) & film
