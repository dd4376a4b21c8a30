"""Growing, shrinking and measuring regions. A region is a bool array; radii are in its cells."""

import math

import numpy as np
import scipy  # It loads ndimage at first use, which a run that only reads masks never needs.

from napari_asocem.core.arrays import Array, Mask

Box = tuple[slice, slice]

# Up to this radius, shifting the image is faster than a distance transform.
_MAX_SHIFT_RADIUS = 64


def dilate(image: Array, radius: float) -> Array:
    """The maximum within ``radius`` of each cell. For a region: every cell that near to it."""
    if radius > _MAX_SHIFT_RADIUS and image.dtype == bool and image.any():
        return np.asarray(scipy.ndimage.distance_transform_edt(~image) <= radius)
    height, width = image.shape
    margin = int(radius)
    # With a margin on each row, a shift is a slice of the flat array: far faster than in 2-D.
    padded = np.empty((height, width + 2 * margin), image.dtype)
    padded[:, :margin], padded[:, margin + width :] = image[:, :1], image[:, -1:]
    padded[:, margin : margin + width] = image
    source = padded.ravel()
    result, run, reach = source.copy(), source.copy(), 0
    # A disc is a stack of horizontal runs, which lengthen towards its middle.
    for dy in range(min(margin, height - 1), -1, -1):
        while reach < math.isqrt(int(radius**2 - dy**2)):
            reach += 1
            _spread_maximum(source, run, reach)
        _spread_maximum(run, result, dy * padded.shape[1])
    return result.reshape(padded.shape)[:, margin : margin + width].copy()


def _spread_maximum(source: Array, target: Array, shift: int) -> None:
    """Raise ``target`` in place to the flat array ``source``, shifted by ``shift`` both ways."""
    maximum = np.logical_or if source.dtype == bool else np.maximum
    end = len(source) - shift
    maximum(target[shift:], source[:end], out=target[shift:])
    if shift:
        maximum(target[:end], source[shift:], out=target[:end])


def erode(region: Mask, radius: float) -> Mask:
    """The cells farther than ``radius`` from the outside. The image's border does not erode."""
    return np.asarray(~dilate(~region, radius))


def share(region: Mask) -> float:
    """The part of the image that the region covers, from 0 to 1."""
    return np.count_nonzero(region) / region.size  # Ten times faster than region.mean().


def cell_indices(region: Mask) -> tuple[Array, Array]:
    """The rows and columns of the region's cells, as from `np.nonzero` but much faster."""
    return np.divmod(np.flatnonzero(region), region.shape[1])


def bounding_box(region: Array, margin: int = 0) -> Box:
    """The rows and columns that hold the region, and ``margin`` more where the image has them."""
    rows = np.flatnonzero(region.max(axis=1))
    if not rows.size:
        return slice(0, 0), slice(0, 0)
    columns = np.flatnonzero(region[rows[0] : rows[-1] + 1].max(axis=0))
    down, across = (
        slice(max(int(held[0]) - margin, 0), min(int(held[-1]) + 1 + margin, length))
        for held, length in zip((rows, columns), region.shape, strict=True)
    )
    return down, across


def pieces_touching(region: Mask, seeds: Mask) -> Mask:
    """The connected pieces of ``region`` that hold a seed."""
    pieces = Pieces(region)
    return pieces.select(pieces.sums(seeds) > 0)


def opening(region: Mask, radius: float) -> Mask:
    """The part of the region that discs of ``radius`` fit into."""
    return dilate(erode(region, radius), radius)


def closing(region: Mask, radius: float) -> Mask:
    """The region with the gaps closed that discs of ``radius`` do not fit into."""
    return ~opening(~region, radius)


class Pieces:
    """The connected pieces of a region. Cells that touch only at a corner are not connected.

    ``index`` has each cell's piece, numbered from 1 to ``count``, and 0 outside the region. An
    array with an entry for each piece therefore starts with one for the outside.
    """

    def __init__(self, region: Mask) -> None:
        self.index, self.count = scipy.ndimage.label(region, output=np.intp)

    def sums(self, where: Mask, values: Array | None = None) -> Array:
        """Each piece's sum of ``values``, or its number of cells, within ``where``."""
        weights = None if values is None else values[where]
        return np.bincount(self.index[where], weights, self.count + 1)

    def means(self, where: Mask, values: Array) -> Array:
        return np.asarray(self.sums(where, values) / np.maximum(self.sums(where), 1))

    def areas(self) -> Array:
        return np.bincount(self.index.ravel(), minlength=1)

    def sides_reached(self) -> Array:
        """Whether each piece reaches the top, bottom, left and right of the image."""
        sides = self.index[0], self.index[-1], self.index[:, 0], self.index[:, -1]
        return np.array([np.bincount(side, minlength=self.count + 1) > 0 for side in sides])

    def cross_the_image(self) -> Array:
        """Whether each piece reaches two opposite sides of the image."""
        top, bottom, left, right = self.sides_reached()
        return np.asarray(top & bottom | left & right)

    def select(self, wanted: Array) -> Mask:
        """A mask of the pieces whose entry in ``wanted`` is true."""
        return np.asarray(np.concatenate([[False], wanted[1:]]).take(self.index))


def outline_steps(region: Mask, values: Array, width: float, known: Mask) -> Array:
    """How abruptly ``values`` rise on entering each piece of ``region``.

    The step is the mean in a band of ``width`` cells inside the outline, less that in such a band
    outside. Only ``known`` cells count outside. If the values go on falling in a second band
    further out, that fall is a slope and no step, and is subtracted.

    Returns a map with each piece's step in the cells in and near it. Pieces whose bands touch share
    one step, and a piece with no known surroundings gets zero.
    """
    near = dilate(region, width)
    far = dilate(near, width)
    pieces = Pieces(far)
    first, second = near & ~region & known, far & ~near & known
    inside, beside, beyond = (
        pieces.means(band, values) for band in (region & dilate(first, width), first, second)
    )
    slope = np.maximum(beside - beyond, 0) * (pieces.sums(second) > 0)
    return np.asarray(((inside - beside - slope) * (pieces.sums(first) > 0)).take(pieces.index))


def fill_holes(region: Mask, max_area: float) -> Mask:
    """The region with the holes filled that it encloses, if they have up to ``max_area`` cells."""
    holes = Pieces(~region)
    return region | holes.select((holes.areas() <= max_area) & ~holes.sides_reached().any(axis=0))
