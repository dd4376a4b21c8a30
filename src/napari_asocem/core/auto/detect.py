"""The stages of the default method, in order."""

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.auto.blobs import MIN_CLEAN_SHARE, find_blobs
from napari_asocem.core.auto.diameter import estimate_diameter
from napari_asocem.core.auto.evidence import Evidence
from napari_asocem.core.auto.film import find_film
from napari_asocem.core.auto.plateaus import find_dark_plateaus, find_grainy_film
from napari_asocem.core.grid import Grid
from napari_asocem.core.morphology import Pieces, closing, dilate, fill_holes
from napari_asocem.core.segmentation import DIRT, FILM

GRID_SIDE = 512
# In cells of the evidence. Smaller particles count as this large: no filter is finer than a cell.
MIN_DIAMETER = 3.0
# In cells of the evidence: the fringe along the film, which is neither film nor plain ice.
_FILM_FRINGE = 3
# In diameters: the half-width of a gap and the width of a hole in which no pick would be safe.
GAP, HOLE = 0.4, 2.5
# In diameters: the thin rim of a rounded object lies outside the outline of its depth.
RIM = 0.15
# The interquartile range of a film's thickness is under this share of it; a heap of ice's is not.
_EVEN = 0.6


def find_contamination(
    image: Floats, diameter: float | None, strictness: float
) -> tuple[Labels, float]:
    """The labels, and the particle diameter that was given or estimated, in cells of ``image``."""
    evidence = Evidence.of(image)
    labels, diameter = find_regions(evidence, diameter, strictness)
    return upscaled(labels, evidence.grid, working_diameter(evidence.grid, diameter)), diameter


def working_diameter(grid: Grid, diameter: float) -> float:
    """In cells of the evidence."""
    return max(grid.to_cells(diameter), MIN_DIAMETER)


def find_regions(
    evidence: Evidence, diameter: float | None, strictness: float
) -> tuple[Labels, float]:
    """`find_contamination`, with the labels still on the evidence's grid."""
    grid, level = evidence.grid, evidence.level

    film = find_film(evidence, strictness)
    if _has_room(film):
        film |= find_grainy_film(evidence, _beside(film), strictness)
    usable = _beside(film) if _has_room(film) else np.zeros_like(film)

    if diameter is None:
        diameter = grid.to_pixels(estimate_diameter(level, usable))
    size = working_diameter(grid, diameter)
    dirt = np.zeros_like(film)
    if usable.any():
        plateaus = find_dark_plateaus(level, usable, size, strictness)
        dirt = find_blobs(level, usable, plateaus, size, strictness)
        film |= _film_among(dirt, level)
        # Dirt that lies against the film reaches across the fringe.
        dirt |= dilate(dirt, _FILM_FRINGE + 1) & ~usable
        dirt = fill_holes(closing(dirt, GAP * size), (HOLE * size) ** 2) & ~film
    return np.where(film, np.uint8(FILM), dirt * np.uint8(DIRT)), diameter


def upscaled(labels: Labels, grid: Grid, diameter: float) -> Labels:
    """Labels on the working image, with their rims. ``diameter`` is in coarse cells."""
    fine = _with_rim(labels == DIRT, grid, max(1, RIM * diameter)) * np.uint8(DIRT)
    fine[_with_rim(labels == FILM, grid, 1)] = FILM
    return fine


def _beside(film: Mask) -> Mask:
    return np.asarray(~dilate(film, _FILM_FRINGE))


def _has_room(film: Mask) -> bool:
    return bool(_beside(film).mean() > MIN_CLEAN_SHARE)


def _film_among(dirt: Mask, level: Floats) -> Mask:
    """Lacey or torn film has no round edge, but crosses the image with an even thickness."""
    pieces = Pieces(dirt)
    wanted = pieces.cross_the_image()
    for piece in np.flatnonzero(wanted[1:]) + 1:
        thick, middle, thin = np.percentile(level[pieces.index == piece], [25, 50, 75])
        wanted[piece] = thin - thick < _EVEN * (np.median(level[~dirt]) - middle)
    return pieces.select(wanted)


def _with_rim(region: Mask, grid: Grid, rim: float) -> Mask:
    """On the finer grid, grown by ``rim`` coarse cells, with the stair steps smoothed away."""
    if not region.any():
        return np.zeros(grid.shape, bool)
    fine = np.pad(dilate(grid.expand(region), grid.to_pixels(rim)), 1, mode="edge").view(np.uint8)
    rows = fine[:-2] + fine[1:-1] + fine[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] >= 5)
