"""Searching an image for the centres of objects that look like a template."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.rings import Form, best_response, describe, poses_of
from napari_asocem.core.editing.learning.template import Template
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.numerics.smoothing import smooth

Places = tuple[Array, Array]  # Rows and columns, in cells of the channels.

# In radii: two centres nearer than this belong to one object.
_SPACING = 0.9
# Where this share of an object's middle is masked already, there is nothing to add.
_COVERED = 0.75
# What is left of the likeness of an object that the border cuts in half.
_ON_BORDER = 0.7


@dataclass(frozen=True, eq=False)
class Search:
    """At each cell of the channels: the template's ``score``, in the best ``pose``."""

    form: Form
    channels: Channels
    template: Template
    score: Floats
    pose: Array

    @classmethod
    def of(
        cls, form: Form, channels: Channels, template: Template, sizes: tuple[float, ...]
    ) -> Self:
        """``sizes`` are multiples of the channels' radius."""
        poses = poses_of(form, channels.radius, sizes)
        score, pose = best_response(form, channels.maps, template.weights, poses)
        score -= float(template.weights @ template.background)
        return cls(form, channels, template, score, pose)

    @cached_property
    def highest_nearby(self) -> Floats:
        return dilate(self.score, max(1.5, _SPACING * self.channels.radius))

    def candidates(self, least_score: float, masked: Floats) -> Places:
        """The score's peaks, but for those that are ``masked`` already."""
        peaks = (self.score >= self.highest_nearby) & (self.score > least_score)
        if masked.any():
            peaks &= smooth(masked, self.channels.radius / 2) < _COVERED
        rows, columns = np.divmod(np.flatnonzero(peaks), peaks.shape[1])
        return rows, columns

    def describe(self, places: Places) -> Floats:
        return describe(self.form, self.channels.maps, *places, self.pose[places])

    def likeness(self, places: Places) -> Floats:
        """Less near the border, where the mirror counts the same evidence twice."""
        likeness = self.template.likeness(self.describe(places))
        for along, length in zip(places, self.score.shape, strict=True):
            depth = np.minimum(along, length - 1 - along) + 0.5
            likeness *= np.interp(depth / np.abs(self.pose[places]), (0, 1), (_ON_BORDER, 1))
        return likeness

    def marked(self, places: Places) -> Array:
        marks = np.zeros(self.score.shape, bool)
        marks[places] = True
        return marks


def among(places: Places, chosen: Array) -> Places:
    return places[0][chosen], places[1][chosen]
