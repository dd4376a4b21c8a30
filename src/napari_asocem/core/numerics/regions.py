"""The connected regions of a map above each of several thresholds, measured all at once."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Mask


class NestedRegions:
    """The connected regions of a map above each of several thresholds (a component tree).

    Each region lies within one region of the next lower threshold, its parent. So a sum over every
    region takes one pass over the cells, and one over the tree. Arrays with an entry for each
    region are ordered by threshold.

    Parameters
    ----------
    values
        The 2-D map.
    thresholds
        In ascending order.
    known
        The cells that count. Others are in no region, and no outline runs along them.

    Attributes
    ----------
    count
        The number of regions.
    layers, thresholds
        For each region, the index of its threshold, and that threshold.
    areas, perimeters
        For each region, the number of its cells, and of the steps across its outline.
    cells
        The flat indices of the cells that lie in any region.
    innermost
        For each cell of the map, the smallest region that holds it, counted from 1; or 0.
    inner, outer
        The flat indices of the higher and the lower cell of each step. A step is a pair of
        neighbouring cells with a threshold between their values.
    """

    def __init__(self, values: Floats, thresholds: Floats, known: Mask) -> None:
        self.shape = values.shape
        layers = (values > thresholds[:, None, None]) & known
        # A cell's rank is the number of thresholds that it exceeds.
        ranks = layers.sum(axis=0, dtype=np.int8)
        layers = layers[: max(ranks.max(), 1)]
        labels, self.count, row_starts = _labelled(layers)
        self.cells = np.flatnonzero(ranks)
        rows, columns = np.divmod(self.cells, values.shape[1])
        layer = ranks.take(self.cells).astype(np.intp) - 1
        self._owners = labels.take(row_starts[layer, rows] + columns).astype(np.intp)
        self.innermost = np.zeros(values.shape, np.intp)
        self.innermost.put(self.cells, self._owners)

        # A region's parent is the label of any of its cells one layer down. Labels rise from layer
        # to layer, so each layer's regions are a range of them, which begins at its `_starts`.
        self._parents, last = np.zeros(self.count + 1, np.intp), [0]
        below = np.zeros_like(self._owners)
        for index, starts in enumerate(row_starts):
            here = labels.take(starts.take(rows) + columns)
            self._parents[here] = below
            last.append(here.max(initial=0))
            deeper = np.flatnonzero(layer > index)
            rows, columns, layer, below = (
                each.take(deeper) for each in (rows, columns, layer, here)
            )
        self._starts = np.add(last, 1)
        self.layers = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))
        self.thresholds = thresholds[self.layers]
        self.areas = self._totals(np.bincount(self._owners, minlength=self.count + 1))

        self.inner, self.outer = _steps(ranks, known)
        self._step_owners = self.innermost.take(self.inner), self.innermost.take(self.outer)
        self.perimeters = self._outline_sums(None)

    def means(self, values: Array) -> Floats:
        """Each region's mean of a map."""
        return np.asarray(self.sums(values.take(self.cells)) / self.areas)

    def sums(self, at_cells: Array) -> Floats:
        """Each region's sum of ``at_cells``, which has a value for each entry of ``cells``."""
        return self._totals(np.bincount(self._owners, at_cells, self.count + 1))

    def maxima(self, values: Floats) -> Floats:
        """Each region's maximum of a map."""
        highest = np.full(self.count + 1, -np.inf, values.dtype)
        np.maximum.at(highest, self._owners, values.take(self.cells))
        return self._totals(highest, np.maximum)

    def outline_means(self, at_steps: Array) -> Floats:
        """Each region's mean along its outline of ``at_steps``, which has a value for each step."""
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
        # A step is on the outline of each region that holds its inner cell but not its outer one.
        # So it is added at the one and subtracted at the other, and cancels where both are held.
        inner, outer = (np.bincount(end, at_steps, self.count + 1) for end in self._step_owners)
        return self._totals(inner - outer)

    def _totals(self, own: Array, combine: np.ufunc = np.add) -> Array:
        """Each region's total, from the totals of the cells for which it is the innermost.

        ``own`` starts with an entry for the outside, and is overwritten.
        """
        for start, stop in zip(self._starts[-2:0:-1], self._starts[:1:-1], strict=True):
            combine.at(own, self._parents[start:stop], own[start:stop].copy())
        return own[1:]


def _labelled(layers: Mask) -> tuple[Array, int, Array]:
    """Label the regions of all layers in one call, by stacking the layers into one tall image.

    The higher layers are mostly empty, so each run of empty rows is cut down to one. Returns the
    flat labels, their count, and for each layer and row the index at which it starts in them.
    """
    padded = np.pad(layers, [(0, 0), (0, 1), (0, 0)])
    rows = padded.reshape(-1, padded.shape[2])
    is_used = np.asarray(rows.any(axis=1))
    is_kept = is_used | np.concatenate([[True], is_used[:-1]])
    labels, count = ndimage.label(rows[is_kept])
    starts = (np.cumsum(is_kept) - 1) * padded.shape[2]
    return labels.reshape(-1), count, starts.reshape(len(layers), -1)


def _steps(ranks: Array, known: Mask) -> tuple[Array, Array]:
    """The pairs of known neighbours that differ in rank: the higher cells, and the lower ones."""
    width = ranks.shape[1]
    ranks, known = ranks.reshape(-1), known.reshape(-1)
    sideways, downward = (
        (ranks[step:] != ranks[:-step]) & known[step:] & known[:-step] for step in (1, width)
    )
    sideways[width - 1 :: width] = False  # From the end of one row to the start of the next.
    left, upper = np.flatnonzero(sideways), np.flatnonzero(downward)
    first, second = np.concatenate([left, upper]), np.concatenate([left + 1, upper + width])
    falls = ranks.take(first) > ranks.take(second)
    return np.where(falls, first, second), np.where(falls, second, first)
