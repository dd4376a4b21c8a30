"""Searching an image for objects that look like a template, and drawing them as discs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.rings import best_response, describe
from napari_asocem.core.numerics.morphology import dilate, pieces_touching
from napari_asocem.core.numerics.smoothing import smooth

# An object with more than this many times the taught contrast is likely of another kind.
_MOST_CONTRAST = 1.5
# In radii: two centres nearer than this belong to one object.
_SPACING = 0.9
# Where this share of an object's middle is masked already, there is nothing to add.
_COVERED = 0.75
# What is left of the likeness of an object that the border cuts in half.
_ON_BORDER = 0.7


@dataclass(frozen=True, eq=False)
class Template:
    """Two Gaussians over ring descriptions, with one covariance: the background, and the objects.

    ``contrast`` leads from the background's mean to the objects'. ``whitening`` is the inverse of
    the covariance's Cholesky factor, so that distances after it are in standard deviations.
    """

    background: Floats
    contrast: Floats
    whitening: Floats

    @cached_property
    def weights(self) -> Floats:
        """The linear discriminant, scaled so that a typical object scores 1 over the background."""
        direction = self.whitening @ self.contrast
        return np.asarray(self.whitening.T @ direction / (direction @ direction))

    def likeness(self, descriptions: Floats) -> Floats:
        """From 0 to 1: high only with about the objects' contrast, and with their pattern too.

        The discriminant alone would answer to anything that is dark enough.
        """
        seen = (descriptions - self.background) @ self.whitening.T
        direction = self.whitening @ self.contrast
        strength = np.maximum(seen @ direction / (direction @ direction), 1e-6)
        explained = strength**2 * (direction @ direction) / np.maximum((seen**2).sum(axis=-1), 1e-6)
        return np.asarray(np.minimum(strength, _MOST_CONTRAST / strength).clip(0, 1) * explained)


@dataclass(frozen=True, eq=False)
class Search:
    """At each cell of the channels: the template's ``score``, at the best ``radius``."""

    channels: Channels
    score: Floats
    radius: Floats

    @classmethod
    def of(cls, channels: Channels, template: Template, radii: tuple[float, ...]) -> Self:
        score, radius = best_response(channels.maps, template.weights, radii)
        return cls(channels, score - float(template.weights @ template.background), radius)

    @cached_property
    def _highest_nearby(self) -> Floats:
        return dilate(self.score, max(1.5, _SPACING * self.channels.radius))

    def candidates(self, least_score: float, masked: Floats) -> tuple[Array, Array]:
        """The rows and columns of the score's peaks, but for those that are ``masked`` already."""
        peaks = (self.score >= self._highest_nearby) & (self.score > least_score)
        if masked.any():
            peaks &= smooth(masked, self.channels.radius / 2) < _COVERED
        rows, columns = np.divmod(np.flatnonzero(peaks), peaks.shape[1])
        return rows, columns

    def describe(self, rows: Array, columns: Array) -> Floats:
        return describe(self.channels.maps, rows, columns, self.radius[rows, columns])

    def likeness(self, template: Template, rows: Array, columns: Array) -> Floats:
        """Less near the border, where the mirror counts the same evidence twice."""
        likeness, radii = template.likeness(self.describe(rows, columns)), self.radius[rows, columns]
        for places, length in zip((rows, columns), self.score.shape, strict=True):
            depth = np.minimum(places, length - 1 - places) + 0.5
            likeness *= np.interp(depth / radii, (0, 1), (_ON_BORDER, 1))
        return likeness

    def centres(self, rows: Array, columns: Array, ridge: float) -> Mask:
        """These peaks, with the cells around them that reach the share ``ridge`` of their score.

        A round object has a sharp peak. A long or irregular one has a ridge, and needs many discs.
        """
        peaks = np.zeros(self.score.shape, bool)
        peaks[rows, columns] = True
        if ridge == 1 or not len(rows):
            return peaks
        least = ridge * np.maximum(self._highest_nearby, self.score[peaks].min())
        return pieces_touching(peaks | (self.score >= least), peaks)

    def discs(self, centres: Mask, size: float) -> Mask:
        """On the working grid: a disc at each centre, of ``size`` times its best radius."""
        grid = self.channels.grid
        drawn = np.zeros(grid.shape, bool)
        rows, columns = np.divmod(np.flatnonzero(centres), centres.shape[1])
        radii = self.radius[rows, columns]
        for radius in np.unique(radii).tolist():
            reach = grid.to_pixels(size * radius)
            steps = np.arange(-int(reach) - 1, int(reach) + grid.factor + 1)
            offsets = steps - (grid.factor - 1) / 2
            down, right = np.nonzero(np.hypot(offsets[:, None], offsets) <= reach)
            ys = grid.factor * rows[radii == radius, None] + steps[down]
            xs = grid.factor * columns[radii == radius, None] + steps[right]
            inside = (ys >= 0) & (ys < grid.shape[0]) & (xs >= 0) & (xs < grid.shape[1])
            drawn[ys[inside], xs[inside]] = True
        return drawn
