"""Means over the unmasked part of square tiles."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Mask

# A tile is usable if this share of it is unmasked, so that scattered dirt does not rule out all.
_LEAST_UNMASKED = 0.6


class Tiles:
    """The ``count`` usable tiles of ``side`` × ``side`` bins, on the grid of ``unmasked``.

    The outermost bins count as masked, since a filter has no neighbours for them.
    """

    def __init__(self, unmasked: Mask, side: int) -> None:
        self._weights = np.zeros(unmasked.shape, np.float32)
        self._weights[1:-1, 1:-1] = unmasked[1:-1, 1:-1]
        self._rows, self._columns = (_membership(length, side) for length in unmasked.shape)
        sizes = self._rows @ self._weights @ self._columns.T
        self._usable = sizes >= _LEAST_UNMASKED * side**2
        self._sizes = sizes[self._usable]
        self.count = len(self._sizes)

    def means(self, values: Floats) -> Floats:
        """The mean of the unmasked ``values`` in each usable tile.

        ``values`` may be finer than the bins by a power of 2.
        """
        per_bin = 1
        while len(values) > len(self._weights):
            values, per_bin = halved(values), 4 * per_bin
        sums = self._rows @ (values * self._weights) @ self._columns.T
        return np.asarray(sums[self._usable] / (self._sizes * per_bin))

    def averaged_around(self, means: Floats, side: int) -> Floats:
        """Each tile's value averaged with those of the ``side`` × ``side`` tiles around it."""
        laid_out = np.zeros(self._usable.shape)
        laid_out[self._usable] = means
        sums, counts = (
            ndimage.uniform_filter(each, side, float, "constant")[self._usable]
            for each in (laid_out, self._usable)
        )
        return np.asarray(sums / counts)


def halved(cells: Array, combine: np.ufunc = np.add) -> Array:
    """Each 2 × 2 block as one value. An odd last row or column is dropped."""
    rows = combine(cells[:-1:2], cells[1::2])
    return np.asarray(combine(rows[:, :-1:2], rows[:, 1::2]))


def _membership(length: int, side: int) -> Floats:
    """A row for each tile along an axis, with 1 at its bins. A product with it sums the tiles."""
    tile_of = np.arange(length) // side
    return np.asarray(tile_of == np.arange(tile_of[-1] + 1)[:, None], np.float32)
