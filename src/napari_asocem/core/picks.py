"""Which picks lie on contamination. A pick at ``(x, y)`` is in pixel ``[floor(y), floor(x)]``."""

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask, Shape
from napari_asocem.core.numerics.grid import Grid

# Searching around one pick takes about as long as scanning this many cells of the mask. With many
# picks, one scan of the whole mask first rules out most of them.
_CELLS_PER_LOOK = 2000


def default_margin(particle_diameter: float | None) -> float:
    """The particle's radius, so that no part of a kept particle is masked; 0 if unknown."""
    return (particle_diameter or 0.0) / 2


def inside_image(xy: Floats, shape: Shape) -> Mask:
    """True for each row of ``xy``, an ``(n, 2)`` array in pixels, that lies in the image."""
    return np.asarray(((xy >= 0) & (xy < shape[::-1])).all(axis=1))


def near_edge(xy: Floats, shape: Shape, edge: float) -> Mask:
    """True for each pick that is outside the image, or nearer than ``edge`` to its border."""
    distance = np.minimum(xy, shape[::-1] - xy).min(axis=1)
    return np.asarray((distance < edge) | ~inside_image(xy, shape))


def flip_rows(xy: Floats, shape: Shape) -> Floats:
    """The picks with ``y`` as ``height - 1 - y``. Those in the image stay in it, and no others."""
    inside = inside_image(xy, shape)
    flipped = xy.copy()
    flipped[inside, 1] = np.maximum(shape[0] - 1 - xy[inside, 1], 0)
    return flipped


def near_contamination(xy: Floats, mask: Array, margin: float, grid: Grid | None = None) -> Mask:
    """True for each pick whose pixel is at most ``margin`` pixels from a masked pixel.

    ``xy`` is ``(n, 2)``. Any non-zero value of ``mask`` is contamination; a binned mask comes
    with its ``grid``. Picks outside the image are never near. Only the surroundings of the
    picks are read, so the cost does not grow with the image.
    """
    grid = grid or Grid(mask.shape)
    inside = np.flatnonzero(inside_image(xy, grid.shape))
    pixels = xy[inside].astype(np.intp)
    near = np.zeros(len(xy), bool)
    near[inside] = mask[pixels[:, 1] // grid.factor, pixels[:, 0] // grid.factor] != 0
    margin = min(margin, sum(grid.shape))
    if margin >= 1:
        undecided = ~near[inside]
        if mask.size <= _CELLS_PER_LOOK * len(pixels):
            undecided &= _may_reach(mask, pixels // grid.factor, int(margin) // grid.factor + 1)
        near[inside[undecided]] = [
            _reaches(mask, x, y, margin, grid.factor) for x, y in pixels[undecided].tolist()
        ]
    return near


def _may_reach(mask: Array, cells: Array, reach: int) -> Mask:
    """A quick test for each ``(x, y)`` cell: false only if nothing within ``reach`` is masked."""
    rows = np.logical_or.reduceat(mask, np.arange(0, mask.shape[0], reach), axis=0)
    blocks = np.pad(np.logical_or.reduceat(rows, np.arange(0, mask.shape[1], reach), axis=1), 1)
    blocks = blocks[:-2] | blocks[1:-1] | blocks[2:]
    blocks = blocks[:, :-2] | blocks[:, 1:-1] | blocks[:, 2:]
    return np.asarray(blocks[cells[:, 1] // reach, cells[:, 0] // reach])


def _reaches(mask: Array, x: int, y: int, margin: float, factor: int) -> bool:
    """Whether a masked pixel is within ``margin`` of a pixel. ``factor`` bins the mask."""
    reach = int(margin)
    top, left = max(y - reach, 0) // factor, max(x - reach, 0) // factor
    window = mask[top : (y + reach) // factor + 1, left : (x + reach) // factor + 1]
    if not np.count_nonzero(window):
        return False
    down = _gaps(y, top, window.shape[0], factor)
    across = _gaps(x, left, window.shape[1], factor)
    return bool(window[down[:, None] ** 2 + across**2 <= margin**2].any())


def _gaps(position: int, first_cell: int, count: int, factor: int) -> Array:
    """Pixels from ``position`` to the nearest pixel of each of ``count`` cells along an axis."""
    starts = np.arange(first_cell, first_cell + count) * factor - position
    return np.asarray(np.maximum(np.maximum(starts, 1 - factor - starts), 0))
