"""The connected regions of a map above each of several thresholds, measured all at once."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Mask

# Neighbours in a layer of a stack are connected, and the layers are not.
_WITHIN_LAYERS = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])


class NestedRegions:
    """The regions form a tree: each lies within one region of the next lower threshold.

    So a sum over every region takes one pass over the cells, and one over the tree. Arrays with
    an entry for each region are ordered by threshold.

    Parameters
    ----------
    values
        The map.
    thresholds
        Ascending.
    known
        The cells that count. Others are in no region, and no outline runs along them.
    """

    def __init__(self, values: Floats, thresholds: Floats, known: Mask) -> None:
        self.shape = values.shape
        layers = (values > thresholds[:, None, None]) & known
        ranks = layers.sum(axis=0, dtype=np.int8)
        labels, self.count = ndimage.label(layers[: max(ranks.max(), 1)], _WITHIN_LAYERS)
        labels = labels.reshape(-1)
        self._cells = np.flatnonzero(ranks)
        layer = ranks.take(self._cells).astype(np.intp) - 1
        # The innermost region at each cell, counted from 1.
        self.innermost = np.zeros(values.shape, np.intp)
        self._owners = labels.take(layer * values.size + self._cells).astype(np.intp)
        self.innermost.put(self._cells, self._owners)

        # Labels rise from layer to layer. A cell of a region leads to its parent.
        self._starts = np.r_[0, labels.reshape(-1, values.size).max(axis=1)] + 1
        self._parents = np.zeros(self.count + 1, np.intp)
        cells = self._cells
        for index in range(1, len(self._starts) - 1):
            cells = cells[ranks.take(cells) > index]
            above = cells + index * values.size
            self._parents[labels.take(above)] = labels.take(above - values.size)
        self.layers = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))
        self.thresholds = thresholds[self.layers]
        self.areas = self._totals(np.bincount(self._owners, minlength=self.count + 1))

        self.inner, self.outer = _steps(ranks, known)
        self._step_owners = self.innermost.take(self.inner), self.innermost.take(self.outer)
        self.perimeters = self._outline_sums(None)

    def means(self, values: Array) -> Floats:
        """Each region's mean of a map."""
        sums = np.bincount(self._owners, values.take(self._cells), self.count + 1)
        return np.asarray(self._totals(sums) / self.areas)

    def maxima(self, values: Floats) -> Floats:
        """Each region's maximum of a map."""
        highest = np.full(self.count + 1, -np.inf, values.dtype)
        np.maximum.at(highest, self._owners, values.take(self._cells))
        return self._totals(highest, np.maximum)

    def outline_means(self, at_steps: Array) -> Floats:
        """Each region's mean along its outline, of a value for each step.

        A step leads from the cell ``inner`` down to its neighbour ``outer``; both are flat indices.
        """
        return np.asarray(self._outline_sums(at_steps) / np.maximum(self.perimeters, 1))

    def union(self, wanted: Mask) -> Mask:
        """The cells of the wanted regions."""
        covered = np.r_[False, wanted]
        for start, stop in zip(self._starts[1:-1], self._starts[2:], strict=True):
            covered[start:stop] |= covered[self._parents[start:stop]]
        return np.asarray(covered.take(self.innermost))

    @property
    def parents(self) -> Array:
        """The index of the region that each lies in, or -1."""
        return self._parents[1:] - 1

    def _outline_sums(self, at_steps: Array | None) -> Array:
        # A step is on the outlines around its inner cell, until its outer cell is inside too.
        inner, outer = (np.bincount(end, at_steps, self.count + 1) for end in self._step_owners)
        return self._totals(inner - outer)

    def _totals(self, own: Array, combine: np.ufunc = np.add) -> Array:
        """From what each region's own cells give, what it gives with the regions in it."""
        for start, stop in zip(self._starts[-2:0:-1], self._starts[:1:-1], strict=True):
            combine.at(own, self._parents[start:stop], own[start:stop].copy())
        return own[1:]


def _steps(ranks: Array, known: Mask) -> tuple[Array, Array]:
    """The pairs of known neighbours that differ in rank: the higher cells, and the lower ones."""
    width = ranks.shape[1]
    sideways = (ranks[:, 1:] != ranks[:, :-1]) & known[:, 1:] & known[:, :-1]
    left = np.flatnonzero(np.pad(sideways, [(0, 0), (0, 1)]))
    upper = np.flatnonzero((ranks[1:] != ranks[:-1]) & known[1:] & known[:-1])
    first, second = np.concatenate([left, upper]), np.concatenate([left + 1, upper + width])
    falls = ranks.take(first) > ranks.take(second)
    return np.where(falls, first, second), np.where(falls, second, first)
