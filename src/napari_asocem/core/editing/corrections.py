"""Keeping a person's edits apart from automatic ones, so that no later step overwrites them.

A stroke is painted straight onto the mask. A mark is painted on a separate scribble image, for
`refine` to spread. The machine's work is whatever detection and refinement did to the mask.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Labels, Mask
from napari_asocem.core.editing.refine import CLEAN_MARK, CONTAMINATED, NO_OPINION, refine
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Box, bounding_box, pieces_touching
from napari_asocem.core.numerics.runs import Runs
from napari_asocem.core.numerics.working_image import GRID_SIDE
from napari_asocem.core.segmentation import CLEAN, DIRT, Segmentation


@dataclass(frozen=True, eq=False)
class Change:
    """The difference between two label images, within the box that holds it."""

    box: Box
    before: Labels
    after: Labels

    @classmethod
    def between(cls, before: Labels, after: Labels) -> Self:
        box = bounding_box(before != after)
        return cls(box, before[box].copy(), after[box].copy())

    def edits(self, labels: Labels) -> list[tuple[tuple[Array, Array], int]]:
        """How to apply the change to ``labels``: pairs of (rows, columns) and the label to set.

        Pixels that no longer equal ``before`` have been painted since, and are left out.
        """
        pending = (self.before != self.after) & (labels[self.box] == self.before)
        index_type = np.min_scalar_type(max(labels.shape))
        rows, columns = (np.arange(side.start, side.stop, dtype=index_type) for side in self.box)
        edits = []
        # np.unique is slow, and is needed only if the user has painted with labels of their own.
        usual = self.after.size and self.after.min() >= CLEAN and self.after.max() <= DIRT
        for label in range(DIRT + 1) if usual else np.unique(self.after[pending]).tolist():
            pixels = pending & (self.after == label)
            if pixels.any():
                # Several times faster than np.nonzero, and small indices are faster for napari too.
                ys = np.broadcast_to(rows[:, None], pixels.shape)[pixels]
                xs = np.broadcast_to(columns, pixels.shape)[pixels]
                edits.append(((ys, xs), label))
        return edits

    def is_seen_in(self, labels: Labels, *, applied: bool) -> bool:
        """Whether ``labels`` show all of this change, or if not ``applied``, none of it."""
        side = self.after if applied else self.before
        return bool(np.all((self.before == self.after) | (labels[self.box] == side)))


class SliceHistory:
    """What was done to one image's mask, and by whom. A stack has one for each slice.

    napari does not say what a stroke or an undo changed, so strokes are found by comparison.
    ``used_marks`` are the marks as they were at the last refinement.
    """

    def __init__(self, start: Labels) -> None:
        self.start = Runs(start)
        self.used_marks: Runs | None = None
        self._machine = self.start
        self._applied: dict[Change, bool] = {}

    def machine_work(self) -> Labels:
        """The mask as it would be without the person's strokes."""
        return self._machine.array()

    def add(self, change: Change) -> None:
        """Note a change that the machine made."""
        if change.before.size:
            self._note(change, applied=True)

    def follow_undo(self, labels: Labels) -> None:
        """Notice which of the machine's changes were undone or redone: those are no strokes."""
        for change, applied in list(self._applied.items()):
            if change.is_seen_in(labels, applied=not applied):
                self._note(change, applied=not applied)

    def _note(self, change: Change, *, applied: bool) -> None:
        self._applied[change] = applied
        values = change.after if applied else change.before
        # The user may have converted the layer to another data type.
        machine = self.machine_work().astype(values.dtype, copy=False)
        np.copyto(machine[change.box], values, where=change.before != change.after)
        self._machine = Runs(machine)


def new_marks(marks: Labels, used: Labels | None) -> tuple[Box, Labels]:
    """The marks that no refinement has used yet, within the box that holds all marks."""
    box = bounding_box(marks)
    return box, marks[box] if used is None else marks[box] * (marks[box] != used[box])


def with_new_marks(labels: Labels, marks: Labels, used: Labels | None) -> Labels:
    """``labels`` with the newly marked pixels set as marked, without spreading the marks.

    It is a copy, unless there is no new mark.
    """
    box, new = new_marks(marks, used)
    if not new.any():
        return labels
    marked = labels.copy()
    marked[box][(new == CONTAMINATED) & (labels[box] == CLEAN)] = DIRT
    marked[box][new == CLEAN_MARK] = CLEAN
    return marked


def with_corrections(new: Labels, corrected: Labels, old: Labels, reach: float) -> Labels:
    """Carry a person's corrections over to a ``new`` detection. All labels are full-size.

    The corrections are where ``corrected`` differs from the ``old`` detection. If the new one draws
    a cleared object larger, up to ``reach`` pixels, the extra rim is cleared too.
    """
    strokes = corrected != old
    if not strokes.any():
        return new
    result = np.where(strokes, corrected, new).astype(corrected.dtype, copy=False)
    was_clean, is_clean = old == CLEAN, corrected == CLEAN
    if (cleared := strokes & is_clean).any():
        around = _around(cleared, ~was_clean & ~is_clean, new != CLEAN, reach)
        result[around & was_clean & is_clean] = CLEAN
    return result


def _around(cleared: Mask, kept: Mask, masked: Mask, reach: float) -> Mask:
    """The pixels within ``reach`` of ``cleared`` that ``masked`` connects to it.

    Those that lie nearer to a ``kept`` object are left out.
    """
    grid = Grid.with_side(cleared.shape, GRID_SIDE)
    cleared, kept, masked = (grid.sums(region) > 0 for region in (cleared, kept, masked))
    distance = ndimage.distance_transform_edt(~cleared)
    near = (distance <= grid.to_cells(reach) + 1) & pieces_touching(masked | cleared, cleared)
    if kept.any():
        near &= distance < ndimage.distance_transform_edt(~kept)
    return grid.expand(near)


@dataclass(frozen=True, eq=False)
class Refinement:
    """A snapshot of an editor, which a worker can refine while the person goes on painting.

    Where they disagree, new marks win over strokes on the mask. Strokes win over old marks, and
    over whatever spreads from any mark.

    Attributes
    ----------
    labels, machine
        The mask as it is, and as it would be without the person's strokes.
    marks, used_marks
        The scribble image as it is, and as it was at the last refinement.
    particle_diameter
        In pixels, if it is known.
    tells_film
        Whether label 1 means film. If not, every label but 0 is dirt.
    invert
        Whether matter is bright in the image.
    """

    labels: Labels
    machine: Labels
    marks: Labels
    used_marks: Labels | None
    particle_diameter: float | None
    tells_film: bool
    invert: bool = False

    def run(self, image: Array) -> Change:
        """The change that refining makes to ``labels``."""
        marked, new = new_marks(self.marks, self.used_marks)
        protected = self.labels != self.machine
        protected[marked] &= new == NO_OPINION
        scribbles = np.zeros(self.marks.shape, np.uint8)
        marks = self.marks[marked]
        scribbles[marked] = marks * (~protected[marked] & (marks <= CLEAN_MARK))

        kinds = self._kinds()
        current = Segmentation(
            kinds, Grid(kinds.shape), self.particle_diameter, method=None, invert=self.invert
        )
        refined = refine(image, current, scribbles).labels
        box = bounding_box(refined != kinds)
        before, after = self.labels[box].copy(), self.labels[box].copy()
        np.copyto(after, refined[box], where=(refined[box] != kinds[box]) & ~protected[box])
        return Change(box, before, after)

    def _kinds(self) -> Labels:
        """The labels as clean, film and dirt, whichever other labels the user painted with."""
        if not self.tells_film:
            return np.asarray((self.labels != CLEAN) * np.uint8(DIRT))
        return self.labels if self.labels.max() <= DIRT else np.minimum(self.labels, DIRT)
