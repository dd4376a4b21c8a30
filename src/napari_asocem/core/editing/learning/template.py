"""What a kind of object looks like: a Gaussian for the objects, and one for the background."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats

# The likeness falls again beyond this many times the painted objects' contrast, since such an
# object is likely of another kind.
_MOST_CONTRAST = 1.5
# The covariance's diagonal is raised by this share, since a few objects give a noisy mean.
_SHRINKAGE = 0.1
# The scatter of objects and decoys is divided by their count plus this, so that a handful of them
# cannot outweigh the background's covariance.
_PRIOR_COUNT = 4


@dataclass(frozen=True, eq=False)
class Template:
    """Two Gaussians over the descriptions of `rings`, with one covariance.

    ``background`` is the background's mean, and ``contrast`` is the objects' mean minus that.
    ``whitening`` is the inverse of the covariance's Cholesky factor: after multiplying by it,
    distances are in standard deviations.
    """

    background: Floats
    contrast: Floats
    whitening: Floats

    @classmethod
    def fit(cls, painted: Floats, background: Floats, decoys: Floats) -> Self:
        """Fit to rows of descriptions. ``decoys`` resemble the objects, but are of another kind.

        The covariance is the background's, widened by how the objects and the decoys deviate from
        the objects' pattern. Their deviations in mere strength are left out, or the template would
        learn to ignore the strength.
        """
        centre, covariance = background.mean(axis=0), _covariance(background)
        plain = cls(centre, painted.mean(axis=0) - centre, _whitening(covariance))
        # The objects count half, since they have already been used for the mean.
        groups = (painted - centre, 2 * len(painted)), (decoys - centre, len(decoys))
        for deviations, count in groups:
            residuals = deviations - np.outer(deviations @ plain.weights, plain.contrast)
            covariance = covariance + residuals.T @ residuals / (count + _PRIOR_COUNT)
        return replace(plain, whitening=_whitening(covariance))

    @cached_property
    def weights(self) -> Floats:
        """The linear discriminant, scaled so that a typical object scores 1 over the background."""
        direction = self.whitening @ self.contrast
        return np.asarray(self.whitening.T @ direction / max(float(direction @ direction), 1e-18))

    def likeness(self, descriptions: Floats) -> Floats:
        """From 0 to 1 for each row: high only with both the objects' strength and their pattern.

        The strength is the discriminant, which alone would answer to anything that is dark enough.
        It is multiplied by the share of the row's squared deviation that the pattern explains.
        """
        whitened = (descriptions - self.background) @ self.whitening.T
        direction = self.whitening @ self.contrast
        strength = np.maximum((descriptions - self.background) @ self.weights, 1e-6)
        explained = (
            strength**2 * (direction @ direction) / np.maximum((whitened**2).sum(axis=-1), 1e-6)
        )
        return np.asarray(np.minimum(strength, _MOST_CONTRAST / strength).clip(0, 1) * explained)

    def likeness_to_others(self, painted: Floats, objects: Array) -> Floats:
        """The likeness of each painted row to a template that leaves its own object out.

        That is what a new object would get. ``objects`` has the object's number for each row.
        """
        likeness = np.zeros(len(painted))
        for number in np.unique(objects):
            own = objects == number
            contrast = painted[~own].mean(axis=0) - self.background
            likeness[own] = replace(self, contrast=contrast).likeness(painted[own])
        return likeness


def pattern_cosines(painted: Floats, background: Floats) -> Floats:
    """The cosine similarity of each pair of ``painted`` rows, whitened by the background.

    It is 1 if they differ from the background in the same way, however strongly.
    """
    whitened = (painted - background.mean(axis=0)) @ _whitening(_covariance(background)).T
    whitened /= np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-9
    return np.asarray(whitened @ whitened.T)


def _covariance(background: Floats) -> Floats:
    covariance = np.cov(background.T)
    return np.asarray(covariance + np.diag(_SHRINKAGE * np.diag(covariance) + 1e-6))


def _whitening(covariance: Floats) -> Floats:
    return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
