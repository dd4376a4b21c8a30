"""Searching an image for the centres of objects that look like a template."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.rings import Form, best_response, describe, poses_of
from napari_asocem.core.editing.learning.template import Template
from napari_asocem.core.numerics.morphology import cell_indices, dilate
from napari_asocem.core.numerics.smoothing import smooth

# Points as an array of rows and one of columns, in cells of the channels.
Places = tuple[Array, Array]

# In radii: two peaks nearer than this belong to one object.
_SPACING = 0.9
# Where this share of an object's middle is masked already, there is nothing to add.
_COVERED = 0.75
# The likeness of a centre on the image's border is multiplied by this. The factor rises to 1 at a
# radius from the border.
_ON_BORDER = 0.7


@dataclass(frozen=True, eq=False)
class Search:
    """A template matched against the channels of one image.

    At each of their cells, ``pose`` is the one that fits best, and ``score`` is its linear
    discriminant: about 0 on the background, and 1 at the centre of a typical object.
    """

    form: Form
    channels: Channels
    template: Template
    score: Floats
    pose: Array

    @classmethod
    def of(
        cls, form: Form, channels: Channels, template: Template, sizes: tuple[float, ...]
    ) -> Self:
        """Match the template at these ``sizes``, which are multiples of the channels' radius."""
        poses = poses_of(form, channels.radius, sizes)
        score, pose = best_response(form, channels.maps, template.weights, poses)
        score -= float(template.weights @ template.background)
        return cls(form, channels, template, score, pose)

    @cached_property
    def highest_nearby(self) -> Floats:
        """The highest score within `_SPACING` of each cell."""
        return dilate(self.score, max(1.5, _SPACING * self.channels.radius))

    def candidates(self, least_score: float, masked: Floats) -> Places:
        """The peaks above ``least_score``, except those that are mostly ``masked`` already."""
        peaks = (self.score >= self.highest_nearby) & (self.score > least_score)
        if masked.any():
            peaks &= smooth(masked, self.channels.radius / 2) < _COVERED
        return cell_indices(peaks)

    def describe(self, places: Places) -> Floats:
        return describe(self.form, self.channels.maps, *places, self.pose[places])

    def likeness(self, places: Places) -> Floats:
        """`Template.likeness` at these places.

        It is lowered near the border, where the mirrored maps count the same evidence twice.
        """
        likeness = self.template.likeness(self.describe(places))
        for along, length in zip(places, self.score.shape, strict=True):
            to_border = np.minimum(along, length - 1 - along) + 0.5
            likeness *= np.interp(to_border / np.abs(self.pose[places]), (0, 1), (_ON_BORDER, 1))
        return likeness

    def marked(self, places: Places) -> Array:
        """A mask that is true at these places."""
        marks = np.zeros(self.score.shape, bool)
        marks[places] = True
        return marks


def among(places: Places, chosen: Array) -> Places:
    """The places for which ``chosen`` is true."""
    return places[0][chosen], places[1][chosen]
