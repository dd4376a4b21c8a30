"""The image as the methods see it: binned, freed of detector faults, and standardised."""

from dataclasses import dataclass

import numpy as np
import scipy  # It loads ndimage at first use, and few images need that here.
from numpy.lib.stride_tricks import sliding_window_view

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.robust import centre_and_spread, spread

# The working grid has about this many cells a side. The paper's method has its own.
GRID_SIDE = 512
# In standard deviations: a value beyond this is a fault. Noise practically never reaches it.
_OUTLIER_SIGMAS = 6.0
# A dark or bright border is at most this share of a side. A wider band is specimen.
_MAX_BORDER_SHARE = 0.1
# A border's step must show in each of this many sections of a row.
_BORDER_SECTIONS = 8
# Fewer cells than this on a side leave nothing to estimate statistics from.
MIN_SIDE = 16


@dataclass(frozen=True, eq=False)
class WorkingImage:
    """A micrograph as `prepare` leaves it.

    Attributes
    ----------
    values
        The cells inside ``window``, in float32, with matter dark. Their median is 0, and their
        robust standard deviation 1.
    grid
        The cells of the whole micrograph.
    window
        The rows and columns of cells that are left without padding and dark or bright borders.
    binned
        The plain mean of every cell of ``grid``, before any correction.
    """

    values: Floats
    grid: Grid
    window: tuple[slice, slice]
    binned: Floats

    def to_grid(self, cells: Array) -> Array:
        """Extend an array of the window's shape to the whole grid, by repeating its outer cells."""
        widths = [
            (part.start, length - part.stop)
            for part, length in zip(self.window, self.grid.cell_shape, strict=True)
        ]
        return np.pad(cells, widths, mode="edge")


def prepare(image: Array, grid: Grid, *, invert: bool = False) -> WorkingImage | None:
    """Make the working image of a micrograph, or ``None`` if it is constant.

    It is binned to ``grid``. Cells without a finite pixel are filled in, padding and borders are
    cut off, and hot or dead cells and lines are replaced. ``invert`` says that matter is bright.
    """
    binned = grid.reduce(image)
    cells = -binned if invert else binned
    missing = np.isnan(cells)
    if missing.all():
        return None
    cells = _fill_from_nearest(cells, missing)
    if _is_flat(cells) and np.nanmin(image) == np.nanmax(image):
        return None
    window = _inside_padding(cells, missing)
    values = _standardise(cells[window])
    inner = _inside_border(values), _inside_border(values.T)
    values = _without_outliers(values[inner])
    values = np.ascontiguousarray(_without_lines(_without_lines(values).T).T)
    rows, columns = (
        slice(outer.start + part.start, outer.start + part.stop)
        for outer, part in zip(window, inner, strict=True)
    )
    return WorkingImage(_standardise(values), grid, (rows, columns), binned)


def _is_flat(cells: Floats, axis: int | None = None) -> Array:
    """Whether the cells are all equal along ``axis``, but for the rounding of float32 sums."""
    low, high = cells.min(axis), cells.max(axis)
    return np.asarray(high - low <= 2e-6 * np.abs(high))


def _fill_from_nearest(cells: Floats, missing: Array) -> Floats:
    if not missing.any():
        return cells
    nearest = scipy.ndimage.distance_transform_edt(
        missing, return_distances=False, return_indices=True
    )
    return np.asarray(cells[tuple(nearest)])


def _standardise(values: Floats) -> Floats:
    """``values`` with a median of 0 and a robust standard deviation of 1, in float32."""
    centre, scale = centre_and_spread(values)
    # The clip keeps squares of the hottest pixels finite in float32.
    standard = values - centre
    standard /= scale or float(values.std()) or 1.0
    return np.asarray(standard.clip(-1e6, 1e6, out=standard), np.float32)


def _inside_padding(cells: Floats, missing: Array) -> tuple[slice, slice]:
    """The window without the constant or missing rows and columns at the sides.

    One more is cut off beside them, since its cells may hold both padding and image.
    """
    whole = slice(0, cells.shape[0]), slice(0, cells.shape[1])
    parts = []
    for axis in (0, 1):
        live = np.flatnonzero(~_is_flat(cells, 1 - axis) & ~missing.all(axis=1 - axis))
        if len(live) < MIN_SIDE + 2:
            return whole
        start, stop = int(live[0]), int(live[-1]) + 1
        parts.append(slice(start + (start > 0), stop - (stop < cells.shape[axis])))
    window = parts[0], parts[1]
    # In an image without noise, constant rows are the background and no padding.
    return window if window == whole or spread(np.diff(cells[window])) > 0 else whole


def _inside_border(values: Floats) -> slice:
    """The rows that are left without a dark or bright border at the top and the bottom.

    A border is a band that ends in a step of intensity along a whole row.
    """
    depth = int(_MAX_BORDER_SHARE * len(values))
    if len(values) - 2 * (depth + 2) < MIN_SIDE or values.shape[1] < MIN_SIDE:
        return slice(0, len(values))

    def border_width(rows: Floats) -> int:
        steps = rows[2 : depth + 2] - rows[:depth]  # Over two cells: one may straddle the step.
        length = steps.shape[1] // _BORDER_SECTIONS * _BORDER_SECTIONS
        sections = steps[:, :length].reshape(depth, _BORDER_SECTIONS, -1).mean(axis=2).T
        sections -= centre_and_spread(sections)[0]
        # The edge of a hole is curved: it does not cross all sections in the same row.
        weakest = np.maximum(sections.min(axis=0), -sections.max(axis=0))
        scatter = spread(sections - sections.mean(axis=0))
        found = np.flatnonzero(weakest > max(_OUTLIER_SIGMAS / 2 * scatter, spread(steps) / 2))
        return int(found[-1]) + 2 if len(found) else 0

    return slice(border_width(values), len(values) - border_width(values[::-1]))


def _without_outliers(values: Floats) -> Floats:
    """Replace hot and dead cells, and strong lines up to two cells wide, by a local median."""
    values = np.ascontiguousarray(values)
    limit = _OUTLIER_SIGMAS * spread(np.diff(values[::4]))
    for lines in (values, values.T):
        jumps = np.abs(lines[1:] - lines[:-1]) > limit
        if not jumps.any():
            continue
        rows, columns = np.nonzero(jumps)
        rows, columns = np.concatenate([rows, rows + 1]), np.tile(columns, 2)
        mirrored = np.pad(np.arange(len(lines)), 2, mode="reflect")
        medians = np.sort(lines[mirrored[rows[:, None] + np.arange(5)], columns[:, None]])[:, 2]
        wrong = np.abs(lines[rows, columns] - medians) > limit
        lines[rows[wrong], columns[wrong]] = medians[wrong]
    return values


def _without_lines(values: Floats) -> Floats:
    """Remove the offset of each row whose mean stands out from those of the rows around it."""
    profile = values.mean(axis=1)
    offsets = profile - np.sort(sliding_window_view(np.pad(profile, 3, "edge"), 7))[:, 3]
    limit = _OUTLIER_SIGMAS * spread(np.diff(profile))
    return values - np.where(np.abs(offsets) > limit, offsets, np.float32(0))[:, None]
