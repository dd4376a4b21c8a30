"""The paper's model of a region: its blocks are independent draws from one Gaussian."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats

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
        white = (samples - self.mean) @ (axes / np.sqrt(variances)).astype(samples.dtype)
        distance: Floats = np.einsum("ij,ij->i", white, white)
        return -0.5 * (distance + float(np.log(variances).sum()))


def cut_into_blocks(image: Floats, side: int) -> Floats:
    """An array of (block row, block column, pixel). The image is mirrored to fill the last."""
    padded = np.pad(image, [(0, -length % side) for length in image.shape], mode="symmetric")
    rows, columns = padded.shape[0] // side, padded.shape[1] // side
    return padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)
