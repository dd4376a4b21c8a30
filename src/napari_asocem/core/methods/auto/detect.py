"""The stages of the default method, in order."""

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.methods.auto.diameter import estimate_diameter
from napari_asocem.core.methods.auto.dirt.objects import find_dirt
from napari_asocem.core.methods.auto.evidence import MIN_ICE_SHARE, Evidence
from napari_asocem.core.methods.auto.film.holes import find_film
from napari_asocem.core.methods.auto.film.lacey import find_lacey_film
from napari_asocem.core.methods.auto.finishing import DIRT_RIM, film_among, made_whole, on_fine_grid
from napari_asocem.core.numerics.morphology import dilate, share
from napari_asocem.core.segmentation import DIRT, FILM

# In map cells: the width of the fringe along the film, which is neither film nor plain ice.
_FILM_FRINGE = 3


def find_contamination(
    image: Floats, diameter: float | None, strictness: float, evidence: Evidence | None = None
) -> tuple[Labels, float]:
    """Label the film and the dirt in a working image.

    Parameters
    ----------
    image
        The working image.
    diameter
        The particles' diameter in working cells, or ``None`` to estimate it. The labels do not
        depend on it.
    strictness
        How much evidence a region needs; see `odds.passes`.
    evidence
        ``Evidence.of(image)``, if the caller has it already.

    Returns
    -------
    labels
        `CLEAN`, `FILM` or `DIRT` for each working cell.
    diameter
        In working cells: the one given, or the estimate.
    """
    evidence = evidence or Evidence.of(image)
    film, usable = film_and_ice(evidence, strictness)
    grid, labels = evidence.grid, np.zeros(image.shape, np.uint8)
    dirt = find_dirt(evidence.level, usable, strictness) if usable.any() else usable
    if dirt.any():
        strands = film_among(dirt, evidence.level)
        # The fringe was not searched, so dirt that touches it is extended across it to the film.
        dirt |= dilate(dirt, _FILM_FRINGE + 1) & ~usable
        labels[on_fine_grid(made_whole(dirt), grid, DIRT_RIM)] = DIRT
        labels[on_fine_grid(strands, grid, DIRT_RIM)] = FILM
    labels[on_fine_grid(film, grid)] = FILM
    return labels, diameter or grid.to_pixels(estimate_diameter(evidence.level, usable & ~dirt))


def film_and_ice(evidence: Evidence, strictness: float) -> tuple[Mask, Mask]:
    """Two masks on the map grid: the support film, and the ice beside it, where dirt is sought."""
    film = find_film(evidence, strictness)
    ice = _beside(film)
    if ice.any() and (lacey := find_lacey_film(evidence, ice, strictness)).any():
        return film | lacey, _beside(film | lacey)
    return film, ice


def _beside(film: Mask) -> Mask:
    """The cells beyond the film's fringe, or none if they are too few to take statistics from."""
    ice = ~dilate(film, _FILM_FRINGE)
    return ice if share(ice) > MIN_ICE_SHARE else np.zeros_like(ice)
