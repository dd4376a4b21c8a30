"""An example prepared for learning one kind of object, with samples of its background."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.examples import Disc, Example, box_around
from napari_asocem.core.editing.learning.rings import LONG, Form, describe, poses_of
from napari_asocem.core.editing.learning.search import Places, Search, among
from napari_asocem.core.numerics.morphology import dilate

# A covariance needs this many points of the background.
_LEAST_SAMPLES = 200
# In radii: how far from its object's centre a painted disc may lie.
_AIM = 0.3
# In radii: nearer than this to an object's centre, a point is not plain background.
_CLEARANCE = 1.5


@dataclass(frozen=True, eq=False)
class View:
    """One example on the grid of its ``channels``.

    ``wanted`` is the share of each cell that the corrected mask covers. ``points`` are random
    places away from that mask, and ``background`` has the description of each.
    """

    form: Form
    channels: Channels
    wanted: Floats
    points: Places
    background: Floats

    @classmethod
    def of(
        cls,
        form: Form,
        example: Example,
        channels: Channels,
        sizes: tuple[float, ...],
        samples: int,
    ) -> Self:
        wanted, rng = channels.grid.reduce(example.wanted), np.random.default_rng(0)
        clear = ~dilate(wanted > 0, channels.radius)
        if clear.sum() < _LEAST_SAMPLES:
            clear = wanted == wanted.min()
        rows, columns = np.divmod(rng.choice(np.flatnonzero(clear), samples), wanted.shape[1])
        poses = rng.choice(poses_of(form, channels.radius, sizes), samples)
        background = describe(form, channels.maps, rows, columns, poses)
        return cls(form, channels, wanted, (rows, columns), background)

    def place(self, disc: Disc, search: Search | None = None) -> Disc:
        """The disc in cells of the channels. With a ``search``, it moves to the best score near."""
        factor = self.channels.grid.factor
        row, column = disc.row // factor, disc.column // factor
        if search is None:
            radius = round(disc.radius / factor, 1)
            angle = round(disc.angle, 1) if self.form == LONG else 0
            return replace(disc, row=row, column=column, radius=radius, angle=angle)
        box = box_around(row, column, max(1, _AIM * self.channels.radius))
        down, right = np.unravel_index(search.score[box].argmax(), search.score[box].shape)
        row, column = int(box[0].start + down), int(box[1].start + right)
        radius, angle = cmath.polar(search.pose[row, column])
        return replace(disc, row=row, column=column, radius=radius, angle=angle)

    def describe(self, placed: Sequence[Disc]) -> Floats:
        """A description for each disc that `place` gave."""
        poses = np.array([cmath.rect(disc.radius, disc.angle) for disc in placed])
        return describe(self.form, self.channels.maps, *places_of(placed), poses)

    def unpainted(self, search: Search, least_score: float) -> Places:
        """The peaks of the score that lie outside the corrected mask."""
        places = search.candidates(least_score, self.wanted)
        return among(places, self.wanted[places] < 0.5)

    def background_without(self, search: Search, objects: Places) -> Floats:
        """The descriptions of the points that are clear of these objects, if enough are left."""
        near = dilate(search.marked(objects), _CLEARANCE * self.channels.radius)
        is_plain = ~near[self.points]
        return self.background[is_plain] if is_plain.sum() > _LEAST_SAMPLES else self.background


def places_of(discs: Sequence[Disc]) -> Places:
    return np.array([disc.row for disc in discs], int), np.array([d.column for d in discs], int)
