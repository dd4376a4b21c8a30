"""The stages of the default method, in order."""

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.methods.auto.diameter import estimate_diameter
from napari_asocem.core.methods.auto.dirt.blobs import MIN_CLEAN_SHARE, find_blobs
from napari_asocem.core.methods.auto.dirt.plateaus import find_dark_plateaus, find_grainy_film
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.holes import find_film
from napari_asocem.core.methods.auto.finishing import RIM, film_among, made_whole, with_rim
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.segmentation import DIRT, FILM

GRID_SIDE = 512
# Dirt is sought on a grid with at least this many cells to a diameter, where there is a choice.
CELLS_PER_DIAMETER = 4.0
# In those cells. Smaller particles count as this large: no filter is finer than a cell.
MIN_DIAMETER = 3.0
# In cells of the evidence: the fringe along the film, which is neither film nor plain ice.
_FILM_FRINGE = 3


def find_contamination(
    image: Floats, diameter: float | None, strictness: float, evidence: Evidence | None = None
) -> tuple[Labels, float]:
    """The labels, and the particle diameter that was given or estimated, in cells of ``image``."""
    evidence = evidence or Evidence.of(image)
    film = find_film(evidence, strictness)
    if _beside(film).any():
        film |= find_grainy_film(evidence, _beside(film), strictness)
    usable = _beside(film)
    if diameter is None:
        diameter = evidence.grid.to_pixels(estimate_diameter(evidence.level, usable))

    labels = np.zeros(image.shape, np.uint8)
    if usable.any():
        labels = _label_dirt(image, evidence.grid, usable, diameter, strictness)
    labels[with_rim(film, evidence.grid, evidence.grid.factor)] = FILM
    return labels, diameter


def _label_dirt(
    image: Floats, film_grid: Grid, usable: Mask, diameter: float, strictness: float
) -> Labels:
    """Dirt is judged at the particles' scale, so larger particles allow a coarser grid."""
    factor = int(np.clip(diameter / CELLS_PER_DIAMETER, film_grid.factor, 2 * film_grid.factor))
    grid = Grid(image.shape, factor)
    level, usable = grid.reduce(image).astype(np.float32), grid.sums(film_grid.expand(~usable)) == 0
    size = max(grid.to_cells(diameter), MIN_DIAMETER)
    if not usable.any():
        return np.zeros(image.shape, np.uint8)

    plateaus = find_dark_plateaus(level, usable, size, strictness)
    dirt = find_blobs(level, usable, plateaus, size, strictness)
    if not dirt.any():
        return np.zeros(image.shape, np.uint8)
    strands = film_among(dirt, level)
    dirt |= dilate(dirt, _FILM_FRINGE + 1) & ~usable  # Dirt on the film's edge crosses its fringe.
    rim = max(film_grid.factor, RIM * diameter)
    labels = with_rim(made_whole(dirt, size), grid, rim) * np.uint8(DIRT)
    labels[with_rim(strands, grid, rim)] = FILM
    return labels


def _beside(film: Mask) -> Mask:
    """The ice beside the film, or nothing if there is too little to take statistics from."""
    ice = ~dilate(film, _FILM_FRINGE)
    return np.asarray(ice & (ice.mean() > MIN_CLEAN_SHARE))
