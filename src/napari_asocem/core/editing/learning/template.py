"""What a kind of object looks like: a Gaussian for the objects, and one for the background."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats

# An object with more than this many times the taught contrast is likely of another kind.
_MOST_CONTRAST = 1.5
# Added to the covariance's diagonal, as a share of it, since a few objects give a noisy mean.
_SHRINKAGE = 0.1
# The background counts as this many more samples, so that a handful do not outweigh it.
_PRIOR_COUNT = 4


@dataclass(frozen=True, eq=False)
class Template:
    """Two Gaussians over descriptions, with one covariance.

    ``contrast`` leads from the ``background``'s mean to the objects'. ``whitening`` is the inverse
    of the covariance's Cholesky factor, so that distances after it are in standard deviations.
    """

    background: Floats
    contrast: Floats
    whitening: Floats

    @classmethod
    def fit(cls, painted: Floats, background: Floats, decoys: Floats) -> Self:
        """From rows of descriptions. ``decoys`` resemble the objects, but are of another kind.

        The covariance is the background's, widened by how objects and decoys stray from the mean.
        Their differences in mere strength are left out, or the template would learn to ignore it.
        """
        centre, covariance = background.mean(axis=0), _covariance(background)
        plain = cls(centre, painted.mean(axis=0) - centre, _whitening(covariance))
        # The objects count half, since they have already been used for the mean.
        for strays, count in ((painted - centre, 2 * len(painted)), (decoys - centre, len(decoys))):
            residuals = strays - np.outer(strays @ plain.weights, plain.contrast)
            covariance = covariance + residuals.T @ residuals / (count + _PRIOR_COUNT)
        return replace(plain, whitening=_whitening(covariance))

    @cached_property
    def weights(self) -> Floats:
        """The linear discriminant, scaled so that a typical object scores 1 over the background."""
        direction = self.whitening @ self.contrast
        return np.asarray(self.whitening.T @ direction / max(float(direction @ direction), 1e-18))

    def likeness(self, descriptions: Floats) -> Floats:
        """From 0 to 1: high only with about the objects' contrast, and with their pattern too.

        The discriminant alone would answer to anything that is dark enough.
        """
        seen = (descriptions - self.background) @ self.whitening.T
        direction = self.whitening @ self.contrast
        strength = np.maximum((descriptions - self.background) @ self.weights, 1e-6)
        explained = strength**2 * (direction @ direction) / np.maximum((seen**2).sum(axis=-1), 1e-6)
        return np.asarray(np.minimum(strength, _MOST_CONTRAST / strength).clip(0, 1) * explained)

    def likeness_to_others(self, painted: Floats, objects: Array) -> Floats:
        """Each row against the mean of the other ``objects``, as a new object will be."""
        likeness = np.zeros(len(painted))
        for number in np.unique(objects):
            own = objects == number
            contrast = painted[~own].mean(axis=0) - self.background
            likeness[own] = replace(self, contrast=contrast).likeness(painted[own])
        return likeness


def pattern_cosines(painted: Floats, background: Floats) -> Floats:
    """For each pair of rows, how alike the ways are in which they differ from the background."""
    seen = (painted - background.mean(axis=0)) @ _whitening(_covariance(background)).T
    seen /= np.linalg.norm(seen, axis=1, keepdims=True) + 1e-9
    return np.asarray(seen @ seen.T)


def _covariance(background: Floats) -> Floats:
    covariance = np.cov(background.T)
    return np.asarray(covariance + np.diag(_SHRINKAGE * np.diag(covariance) + 1e-6))


def _whitening(covariance: Floats) -> Floats:
    return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
