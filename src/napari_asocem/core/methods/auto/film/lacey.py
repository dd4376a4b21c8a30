"""Film that has no round edge and is hardly darker than the ice: thin lacey carbon."""

import numpy as np

from napari_asocem.core.arrays import Mask
from napari_asocem.core.methods.auto.evidence import MIN_ICE_SHARE, Evidence
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, dilate, opening
from napari_asocem.core.numerics.robust import percentiles
from napari_asocem.core.numerics.smoothing import smooth_within

# The percentiles of the grain that stand for the ice and for the film, whose share may then be
# anything from a tenth to over a half.
_ICE_PERCENTILE, _FILM_PERCENTILE = 25, 92
# The distance between the two regions' mean grain, over the root of their summed variances.
# Rafts of particles and the fringes along an edge stay under 2.
MIN_SEPARATION = 2.5


def find_lacey_film(evidence: Evidence, known: Mask, strictness: float) -> Mask:
    """The strands among the ``known`` cells that cross the image and have a grain of their own."""
    nothing = np.zeros_like(known)
    grid = Grid(known.shape, 2)
    grain, known = grid.reduce_within(evidence.log_grain, known)
    grain = smooth_within(grain, known, 1)
    middle = np.mean(percentiles(grain[known], _ICE_PERCENTILE, _FILM_PERCENTILE))
    pieces = Pieces(opening((grain > middle) & known, 1))
    film = pieces.select(pieces.cross_the_image())
    ice = known & ~dilate(film, 2)
    if not film.any() or ice.mean() < MIN_ICE_SHARE:
        return nothing
    scatter = np.hypot(grain[film].std(), grain[ice].std())
    if grain[film].mean() - grain[ice].mean() <= MIN_SEPARATION * np.sqrt(strictness) * scatter:
        return nothing
    film, ice = grid.expand(film), grid.expand(ice)
    # A hole has more shot noise than the thick film or ice around it, but is brighter.
    brighter = np.median(evidence.level[film]) - np.median(evidence.level[ice])
    return nothing if brighter > evidence.level_spread else film
