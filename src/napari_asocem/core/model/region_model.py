"""The paper's model of a region: its blocks are independent draws from one Gaussian."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats, Mask

# Added to a covariance's diagonal, for data of about unit variance. It keeps the density
# finite in a region that is flat, or that has fewer samples than dimensions.
_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A multivariate normal distribution over the rows of a sample matrix."""

    mean: Floats
    covariance: Floats

    @classmethod
    def fit(cls, samples: Floats) -> Self:
        """The maximum-likelihood estimate: the sample mean and covariance."""
        mean = samples.mean(axis=0)
        centred = samples - mean
        return cls(mean, centred.T @ centred / len(samples))

    def log_density(self, samples: Floats) -> Floats:
        """The log density of each row, without the constant that all models share."""
        variances, axes = np.linalg.eigh(self.covariance.astype(np.float64))
        variances = np.maximum(variances, 0) + _RIDGE
        whitening = (axes / np.sqrt(variances)).T
        white = whitening.astype(samples.dtype) @ samples.T
        white -= (whitening @ self.mean).astype(samples.dtype)[:, None]
        distance: Floats = np.einsum("ij,ij->j", white, white)
        return -0.5 * (distance + float(np.log(variances).sum()))

    def likeness(self, samples: Floats, other: Self) -> Floats:
        """Where each sample lies between two models: 0 at the ``other``'s mean, 1 at this one's.

        It is Fisher's linear discriminant, the log-likelihood ratio under a pooled covariance.
        Unlike the ratio under two covariances, it stays sensible for samples far from both models.
        """
        difference = self.mean - other.mean
        pooled = self.covariance + other.covariance + _RIDGE * np.eye(len(difference))
        direction = np.linalg.solve(pooled, difference)
        direction /= max(float(direction @ difference), _RIDGE)
        return np.asarray((samples - other.mean) @ direction.astype(samples.dtype))


class RunningFit:
    """`Gaussian.fit` for a subset of ``samples`` that changes little from one call to the next.

    It keeps running sums, and adds or subtracts only the rows that have changed.
    """

    def __init__(self, samples: Floats) -> None:
        self._samples = samples
        self._members = np.zeros(len(samples), bool)
        self._sum = np.zeros(samples.shape[1])
        self._products = np.zeros((samples.shape[1],) * 2)

    def fit(self, members: Mask) -> Gaussian:
        """The Gaussian of the rows for which ``members`` is true."""
        changed = np.flatnonzero(members != self._members)
        rows = self._samples[changed].astype(np.float64)
        signed = rows * np.where(members[changed], 1.0, -1.0)[:, None]
        self._sum += signed.sum(axis=0)
        self._products += signed.T @ rows
        self._members = members.copy()
        count = np.count_nonzero(members)
        mean = self._sum / count
        return Gaussian(mean, self._products / count - np.outer(mean, mean))


def cut_into_blocks(image: Floats, side: int) -> Floats:
    """Cut an image into squares of ``side`` cells, indexed by (row, column, cell in the square).

    The image is mirrored to fill the last ones.
    """
    padded = np.pad(image, [(0, -length % side) for length in image.shape], mode="symmetric")
    rows, columns = padded.shape[0] // side, padded.shape[1] // side
    return padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)
