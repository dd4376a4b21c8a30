"""The stages of the default method, in order."""

import numpy as np
from scipy import ndimage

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
# Dirt is sought on a grid with at least this many cells to a diameter, where there is a choice.
CELLS_PER_DIAMETER = 4.0
# In those cells. Smaller particles count as this large: no filter is finer than a cell.
MIN_DIAMETER = 3.0
# In cells of the evidence: the fringe along the film, which is neither film nor plain ice.
_FILM_FRINGE = 3
# In diameters: the half-width of a gap and the width of a hole in which no pick would be safe.
GAP, HOLE = 0.4, 2.5
# In diameters: the thin rim of a rounded object lies outside the outline of its depth.
RIM = 0.12
# The interquartile range of a film's thickness is under this share of it; a heap of ice's is not.
_EVEN = 0.6
# A disc fills 0.79 of its bounding box, and a chain of crystals far less than this.
_COMPACT = 0.65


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
    labels[_with_rim(film, evidence.grid, evidence.grid.factor)] = FILM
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
    strands = _film_among(dirt, level)
    dirt |= dilate(dirt, _FILM_FRINGE + 1) & ~usable  # Dirt on the film's edge crosses its fringe.
    dirt = fill_holes(closing(dirt, GAP * size), (HOLE * size) ** 2)
    dirt = _with_pale_centres(dirt, (HOLE * size) ** 2)
    rim = max(film_grid.factor, RIM * diameter)
    labels = _with_rim(dirt, grid, rim) * np.uint8(DIRT)
    labels[_with_rim(strands, grid, rim)] = FILM
    return labels


def _beside(film: Mask) -> Mask:
    """The ice beside the film, or nothing if there is too little to take statistics from."""
    ice = ~dilate(film, _FILM_FRINGE)
    return np.asarray(ice & (ice.mean() > MIN_CLEAN_SHARE))


def _film_among(dirt: Mask, level: Floats) -> Mask:
    """Lacey or torn film has no round edge, but crosses the image with an even thickness."""
    pieces = Pieces(dirt)
    wanted = pieces.cross_the_image()
    for piece in np.flatnonzero(wanted[1:]) + 1:
        thick, middle, thin = np.percentile(level[pieces.index == piece], [25, 50, 75])
        wanted[piece] = thin - thick < _EVEN * (np.median(level[~dirt]) - middle)
    return pieces.select(wanted)


def _with_pale_centres(dirt: Mask, min_area: float) -> Mask:
    """Fill compact objects, also where the image cuts them: a crystal can diffract itself pale."""
    pieces, filled = Pieces(dirt), dirt.copy()
    areas, sides = pieces.areas(), pieces.sides_reached()
    boxes = ndimage.find_objects(pieces.index)
    for piece in np.flatnonzero((areas > min_area) & (sides.sum(axis=0) <= 1)):
        if piece == 0:
            continue
        box = boxes[piece - 1]
        # Wall off the side that the image cuts, and leave the others open.
        walled = np.pad(
            pieces.index[box] == piece, 1, constant_values=sides[:, piece].reshape(2, 2)
        )
        whole = fill_holes(walled, areas[piece])[1:-1, 1:-1]
        if whole.mean() > _COMPACT:
            filled[box] |= whole
    return filled


def _with_rim(region: Mask, grid: Grid, rim: float) -> Mask:
    """On the finer grid, grown by ``rim`` of its cells, with the stair steps smoothed away."""
    if not region.any():
        return np.zeros(grid.shape, bool)
    fine = np.pad(dilate(grid.expand(region), rim), 1, mode="edge").view(np.uint8)
    rows = fine[:-2] + fine[1:-1] + fine[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] >= 5)
