"""Run-length encoding of label images: far smaller than a copy, and about as quick to make."""

import numpy as np

from napari_asocem.core.arrays import Array


class Runs:
    """A snapshot of ``labels``, stored as runs of equal pixels."""

    def __init__(self, labels: Array) -> None:
        flat = labels.ravel()
        starts = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1])
        self._shape, self._values = labels.shape, flat[starts]
        self._lengths = np.diff(starts, append=flat.size)

    def array(self) -> Array:
        """The labels again, as a new array."""
        return np.repeat(self._values, self._lengths).reshape(self._shape)
