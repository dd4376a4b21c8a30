"""Drawing the objects whose centres were found: as discs, as strokes, or in their own outline."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Mask
from napari_asocem.core.editing.learning.rings import LONG, PATCH, Form
from napari_asocem.core.editing.learning.search import Places, Search
from napari_asocem.core.numerics.morphology import (
    cell_indices,
    dilate,
    fill_holes,
    opening,
    pieces_touching,
)
from napari_asocem.core.numerics.smoothing import smooth

# Learning tries every pair of an `Outline.level` and an `Outline.width` from these. The first two
# are for round and long objects, which are drawn by stamping a disc or a stroke.
_STAMP_LEVELS = (1.0, 0.9, 0.8, 0.7)
_STAMP_WIDTHS = (1.0, 0.92, 0.85, 0.77, 0.7)
# These are for patches, which are drawn by a threshold on the score.
_PATCH_LEVELS = (0.4, 0.5, 0.6)
_PATCH_WIDTHS = (0.12, 0.2, 0.3)
# In radii: a stroke runs this far each way from its centre. It must reach the end of a long object,
# whose score is highest well inside its ends.
_STROKE = 2.5
# In radii: what sticks out of a patch and is thinner than this is a particle that touches it.
_THINNEST = 0.35
# In radii: a patch reaches no farther from a centre, so that it cannot leak into thick ice.
_FARTHEST = 2.5


@dataclass(frozen=True)
class Outline:
    """How to draw an object around a peak of the score.

    Attributes
    ----------
    level
        A threshold, as a share of the peak's score. The cells around the peak that reach it belong
        to the object.
    width
        In radii. For a round object, each of those cells is stamped with a disc of this radius, and
        for a long one with a stroke of this half-width. For a patch, it is the σ by which the score
        of single cells is blurred before the threshold.
    """

    level: float
    width: float

    def draw(self, search: Search, centres: Places) -> Mask:
        """A mask on the working grid of the objects at these ``centres``."""
        if not len(centres[0]):
            return np.zeros(search.channels.grid.shape, bool)
        return (self._patches if search.form == PATCH else self._stamps)(search, centres)

    def _stamps(self, search: Search, centres: Places) -> Mask:
        """Stamp discs or strokes. A long object has a ridge of high scores, and so gets many."""
        peaks = search.marked(centres)
        if self.level < 1:
            least = self.level * np.maximum(search.highest_nearby, search.score[peaks].min())
            peaks = pieces_touching(peaks | (search.score >= least), peaks)
        grid = search.channels.grid
        drawn = np.zeros(grid.shape, bool)
        rows, columns = cell_indices(peaks)
        poses, straight = search.pose[rows, columns], _STROKE if search.form == LONG else 0
        for pose in np.unique(poses).tolist():
            reach = int(grid.to_pixels((self.width + straight) * abs(pose)))
            steps = np.arange(-reach - 1, reach + grid.factor + 1)
            offsets = (steps - (grid.factor - 1) / 2) / grid.factor
            turned = (offsets + 1j * offsets[:, None]) / pose
            beyond = np.maximum(np.abs(turned.real) - straight, 0)
            down, right = np.nonzero(np.hypot(beyond, turned.imag) <= self.width)
            ys = grid.factor * rows[poses == pose, None] + steps[down]
            xs = grid.factor * columns[poses == pose, None] + steps[right]
            inside = (ys >= 0) & (ys < grid.shape[0]) & (xs >= 0) & (xs < grid.shape[1])
            drawn[ys[inside], xs[inside]] = True
        return drawn

    def _patches(self, search: Search, centres: Places) -> Mask:
        """Threshold the score of single cells around each centre, which gives any outline."""
        channels, template, peaks = search.channels, search.template, search.marked(centres)
        radius = channels.radius
        score = smooth(np.tensordot(template.weights, channels.maps, 1), self.width * radius)
        score -= float(template.weights @ template.background)
        distance, nearest = ndimage.distance_transform_edt(~peaks, return_indices=True)
        inside = (score > self.level * search.score[tuple(nearest)]) & (
            distance < _FARTHEST * radius
        )
        inside = opening(fill_holes(inside, math.pi * radius**2), _THINNEST * radius)
        inside = pieces_touching(inside, dilate(peaks, _THINNEST * radius))
        grid = channels.grid
        return smooth(grid.expand(inside), grid.factor / 2) > 0.5


def area_drawn(form: Form, radius: float) -> float:
    """About how many cells are masked for each centre, if the objects have this ``radius``."""
    return (math.pi + (4 * _STROKE if form == LONG else 0)) * radius**2


def outlines_to_try(form: Form, growth: float) -> list[Outline]:
    """The outlines among which learning chooses.

    ``growth`` is the painted radius over the radius at which the objects score best.
    """
    if form != PATCH:
        choices = product(_STAMP_LEVELS, _STAMP_WIDTHS)
        return [Outline(level, growth * width) for level, width in choices]
    return [Outline(*choice) for choice in product(_PATCH_LEVELS, _PATCH_WIDTHS)]
