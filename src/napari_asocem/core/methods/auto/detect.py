"""The stages of the default method, in order."""

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.methods.auto.diameter import estimate_diameter
from napari_asocem.core.methods.auto.dirt.objects import find_dirt
from napari_asocem.core.methods.auto.evidence import MIN_ICE_SHARE, Evidence
from napari_asocem.core.methods.auto.film.holes import find_film
from napari_asocem.core.methods.auto.film.lacey import find_lacey_film
from napari_asocem.core.methods.auto.finishing import film_among, made_whole, on_fine_grid
from napari_asocem.core.numerics.morphology import dilate, share
from napari_asocem.core.segmentation import DIRT, FILM

# In cells of the evidence: the fringe along the film, which is neither film nor plain ice.
_FILM_FRINGE = 3
# In cells of the image: the thin rim of a rounded object lies outside the outline of its depth.
_RIM = 1


def find_contamination(
    image: Floats, diameter: float | None, strictness: float, evidence: Evidence | None = None
) -> tuple[Labels, float]:
    """The labels, and the particle diameter that was given or estimated, in cells of ``image``.

    The labels do not depend on the diameter.
    """
    evidence = evidence or Evidence.of(image)
    film, usable = film_and_ice(evidence, strictness)
    grid, labels = evidence.grid, np.zeros(image.shape, np.uint8)
    dirt = find_dirt(evidence.level, usable, strictness) if usable.any() else usable
    if dirt.any():
        strands = film_among(dirt, evidence.level)
        # Dirt on the film's edge crosses its fringe.
        dirt |= dilate(dirt, _FILM_FRINGE + 1) & ~usable
        labels[on_fine_grid(made_whole(dirt), grid, _RIM)] = DIRT
        labels[on_fine_grid(strands, grid, _RIM)] = FILM
    labels[on_fine_grid(film, grid)] = FILM
    return labels, diameter or grid.to_pixels(estimate_diameter(evidence.level, usable & ~dirt))


def film_and_ice(evidence: Evidence, strictness: float) -> tuple[Mask, Mask]:
    """The support film, and the ice beside it, in which dirt is sought."""
    film = find_film(evidence, strictness)
    ice = _beside(film)
    if ice.any() and (lacey := find_lacey_film(evidence, ice, strictness)).any():
        return film | lacey, _beside(film | lacey)
    return film, ice


def _beside(film: Mask) -> Mask:
    """The ice beside the film, or nothing if there is too little to take statistics from."""
    ice = ~dilate(film, _FILM_FRINGE)
    return ice if share(ice) > MIN_ICE_SHARE else np.zeros_like(ice)
