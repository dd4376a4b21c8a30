"""Finding thin lacey carbon, which has no round edge and is hardly darker than the ice.

It shows only in its local variance (grain), which is higher than that of the ice.
"""

import numpy as np

from napari_asocem.core.arrays import Mask
from napari_asocem.core.methods.auto.evidence import MIN_ICE_SHARE, Evidence
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, dilate, opening
from napari_asocem.core.numerics.robust import percentiles
from napari_asocem.core.numerics.smoothing import smooth_within

# The search runs on the map grid binned by this factor.
_BINNING = 2
# This percentile of the local variance stands for the ice, which may then be under half the image.
_ICE_PERCENTILE = 25
# This one stands for the film, which may then be as little as a tenth. The threshold lies midway.
_FILM_PERCENTILE = 92
# In binned cells: cells this near to the film are left out of the ice's statistics.
_CLEARANCE = 2
# The least difference between the mean log variance of film and ice, in standard deviations of that
# difference. Rafts of particles and the fringes along an edge stay under 2.
_MIN_SEPARATION = 2.5


def find_lacey_film(evidence: Evidence, known: Mask, strictness: float) -> Mask:
    """A mask of the strands that cross the image and have clearly more variance than the rest.

    Only the ``known`` cells are searched. They and the result are on the map grid.
    """
    nothing = np.zeros_like(known)
    grid = Grid(known.shape, _BINNING)
    grain, known = grid.reduce_within(evidence.log_grain, known)
    grain = smooth_within(grain, known, 1)
    threshold = np.mean(percentiles(grain[known], _ICE_PERCENTILE, _FILM_PERCENTILE))
    pieces = Pieces(opening((grain > threshold) & known, 1))
    film = pieces.select(pieces.cross_the_image())
    ice = known & ~dilate(film, _CLEARANCE)
    if not film.any() or ice.mean() < MIN_ICE_SHARE:
        return nothing
    scatter = np.hypot(grain[film].std(), grain[ice].std())
    if grain[film].mean() - grain[ice].mean() <= _MIN_SEPARATION * np.sqrt(strictness) * scatter:
        return nothing
    film, ice = grid.expand(film), grid.expand(ice)
    # A hole in thick film or ice also has more variance, from shot noise. But it is brighter.
    brighter = np.median(evidence.level[film]) - np.median(evidence.level[ice])
    return nothing if brighter > evidence.level_spread else film
