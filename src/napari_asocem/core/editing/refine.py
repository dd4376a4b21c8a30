"""Correcting a segmentation from a few marks."""

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Array, Labels, Mask, as_image, as_overlay
from napari_asocem.core.editing.scribble_spread import Marks, spread_marks
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import bounding_box, cell_indices, dilate
from napari_asocem.core.numerics.threads import one_thread
from napari_asocem.core.numerics.working_image import GRID_SIDE, MIN_SIDE, prepare
from napari_asocem.core.segmentation import CLEAN, DIRT, CellLabels, Segmentation, coarse_labels

# The values of a scribble image.
NO_OPINION = 0
CONTAMINATED = 1
CLEAN_MARK = 2
# In working cells: a smooth outline depends on the cells this near to it, so they are redrawn too.
_OUTLINE_CONTEXT = 6
# In working cells: a smooth outline lies no farther than this from the cells that it outlines.
_OUTLINE_STRAYS = 1.5


def refine(image: ArrayLike, segmentation: Segmentation, scribbles: ArrayLike) -> Segmentation:
    """Correct a segmentation from a few marks.

    A small mark on a missed object adds the whole object, and one on a wrongly masked region clears
    that region. Every marked pixel ends up as marked. What the marks do not reach stays as it was.

    Parameters
    ----------
    image
        The 2-D micrograph.
    segmentation
        Of that image, from `segment`, `Segmentation.from_labels` or an earlier call.
    scribbles
        Of the image's shape: 0 no opinion, 1 contaminated, 2 clean.

    Returns
    -------
    Segmentation
        A new one, with the same ``method``, ``particle_diameter``, ``invert`` and ``flags``.

    Raises
    ------
    AsocemError
        If the shapes differ, or ``scribbles`` holds other values.

    Examples
    --------
    One marked pixel adds the film to an empty mask:

    >>> import numpy as np
    >>> from napari_asocem import Segmentation, refine
    >>> from napari_asocem.simulate import Scene, simulate
    >>> image = simulate(Scene(film="edge", film_share=0.2, film_angle=0)).image
    >>> empty = Segmentation.from_labels(np.zeros(image.shape, bool))
    >>> scribbles = np.zeros(image.shape, np.uint8)
    >>> scribbles[256, 490] = 1
    >>> round(refine(image, empty, scribbles).fraction, 1)
    0.2
    """
    pixels = as_image(image)
    marks = as_overlay(scribbles, pixels.shape, "scribble image")
    if not isinstance(segmentation, Segmentation):
        raise AsocemError("the segmentation is not one; wrap a mask with Segmentation.from_labels")
    if segmentation.shape != pixels.shape:
        raise AsocemError(
            f"the segmentation has shape {segmentation.shape}, "
            f"but the image has shape {pixels.shape}"
        )
    marked_rows = np.flatnonzero(marks.any(axis=1))
    strip = marks[marked_rows]
    dirty, clean = strip == CONTAMINATED, strip == CLEAN_MARK
    if np.count_nonzero(dirty) + np.count_nonzero(clean) != np.count_nonzero(strip):
        raise AsocemError("scribbles must be 0 (no opinion), 1 (contaminated) or 2 (clean)")

    labels = coarse_labels(segmentation).labels()
    grid = Grid.with_side(pixels.shape, GRID_SIDE)
    if len(marked_rows) and min(grid.cell_shape) >= MIN_SIDE:
        coarse = Marks(*(_cells_hit(kind, marked_rows, grid) for kind in (dirty, clean)))
        _spread(pixels, labels, coarse, grid, segmentation)
    rows = labels[marked_rows]
    rows[dirty & (rows == CLEAN)], rows[clean] = DIRT, CLEAN
    labels[marked_rows] = rows
    return Segmentation(
        labels,
        Grid(pixels.shape),
        segmentation.particle_diameter,
        segmentation.method,
        segmentation.converged,
        invert=segmentation.invert,
        flags=segmentation.flags,
    )


def _cells_hit(strip: Mask, rows: Array, grid: Grid) -> Mask:
    """The cells that hold a marked pixel. ``strip`` has only these ``rows`` of the image."""
    hit = np.zeros(grid.cell_shape, bool)
    row_index, columns = cell_indices(strip)
    hit[rows[row_index] // grid.factor, columns // grid.factor] = True
    return hit


def _spread(image: Array, labels: Labels, marks: Marks, grid: Grid, made: Segmentation) -> None:
    """Spread the marks on the working ``grid``, and change the full-size ``labels`` in place.

    ``made`` is the segmentation that they are from, which knows the diameter and the contrast.
    """
    working, diameter = prepare(image, grid, invert=made.invert), made.particle_diameter
    if working is None:
        return
    window = working.window
    centres = (
        np.arange(0, n, grid.factor) + grid.cell_sides(a) // 2 for a, n in enumerate(grid.shape)
    )
    current = labels[np.ix_(*centres)]
    inside = Marks(marks.dirty[window], marks.clean[window])
    with one_thread():
        added, cleared = spread_marks(
            working.values, current[window], inside, diameter and grid.to_cells(diameter)
        )
    added, cleared = working.to_grid(added), working.to_grid(cleared)
    cleared &= current != CLEAN
    kept = current * ~cleared
    after = np.where(kept == CLEAN, added, kept)
    if np.array_equal(after, current):
        return
    # Only pixels near the changed cells are redrawn, so other outlines stay as they are.
    box = bounding_box(dilate(after != current, _OUTLINE_CONTEXT))
    part_grid, pixels = grid.part(*box)
    part, smooth = labels[pixels], CellLabels(after[box], part_grid).labels()

    def near(cells: Mask) -> Mask:
        return part_grid.expand(dilate(cells[box], _OUTLINE_STRAYS))

    if cleared.any():
        part *= ~near(cleared) | (smooth != CLEAN)
    if (grown := (after != current) & (after != CLEAN)).any():
        np.copyto(part, smooth, where=near(grown) & (part == CLEAN))
