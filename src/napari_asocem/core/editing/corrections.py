"""Telling a person's strokes from the machine's work, and refining around them. Arrays only."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Labels
from napari_asocem.core.editing.refine import CLEAN_MARK, CONTAMINATED, NO_OPINION, refine
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Box, bounding_box
from napari_asocem.core.segmentation import CLEAN, DIRT, Segmentation
from napari_asocem.core.settings import DEFAULT_METHOD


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
        """The pixels to set for each label, save those that were painted since ``before``."""
        pending = (self.before != self.after) & (labels[self.box] == self.before)
        index_type = np.min_scalar_type(max(labels.shape))
        rows, columns = (np.arange(side.start, side.stop, dtype=index_type) for side in self.box)
        edits = []
        for label in range(int(self.after.max(initial=0)) + 1):
            pixels = pending & (self.after == label)
            if pixels.any():
                # Several times faster than np.nonzero, and small indices are faster for napari too.
                ys = np.broadcast_to(rows[:, None], pixels.shape)[pixels]
                xs = np.broadcast_to(columns, pixels.shape)[pixels]
                edits.append(((ys, xs), label))
        return edits

    def is_whole_in(self, labels: Labels) -> bool:
        """Whether ``labels`` show all of this change or none of it."""
        same, shown = self.before == self.after, labels[self.box]
        return any(np.all(same | (shown == side)) for side in (self.before, self.after))


class MachineWork:
    """The mask as it would be without the person's strokes.

    napari does not say what a stroke or an undo changed, so strokes are found by comparison.
    """

    def __init__(self, labels: Labels) -> None:
        self.labels = labels.copy()
        self._changes: list[Change] = []

    def add(self, change: Change) -> None:
        self._changes.append(change)
        np.copyto(self.labels[change.box], change.after, where=change.before != change.after)

    def follow_undo(self, labels: Labels) -> None:
        """A change that was undone or redone is still the machine's."""
        for change in self._changes:
            if change.is_whole_in(labels):
                changed = change.before != change.after
                np.copyto(self.labels[change.box], labels[change.box], where=changed)


def new_marks(marks: Labels, used: Labels | None) -> tuple[Box, Labels]:
    """The marks that no refinement has used yet, within the box that holds all marks."""
    box = bounding_box(marks)
    return box, marks[box] if used is None else marks[box] * (marks[box] != used[box])


def with_new_marks(labels: Labels, marks: Labels, used: Labels | None) -> Labels:
    """``labels``, or a copy that obeys the new marks and changes nothing around them."""
    box, new = new_marks(marks, used)
    if not new.any():
        return labels
    marked = labels.copy()
    marked[box][(new == CONTAMINATED) & (labels[box] == CLEAN)] = DIRT
    marked[box][new == CLEAN_MARK] = CLEAN
    return marked


def with_strokes(labels: Labels, painted: Labels, machine: Labels) -> Labels:
    """A copy of ``labels`` with the strokes that made ``painted`` out of ``machine``."""
    result = labels.copy()
    strokes = painted != machine
    box = bounding_box(strokes)
    np.copyto(result[box], painted[box], where=strokes[box])
    return result


@dataclass(frozen=True, eq=False)
class Refinement:
    """A snapshot of an editor, which a worker can refine while the person goes on painting.

    Strokes on the mask outrank old marks, and whatever spreads from a mark. New marks outrank
    strokes. ``used_marks`` are the marks as they were at the last refinement.
    """

    labels: Labels
    machine: Labels
    marks: Labels
    used_marks: Labels | None
    particle_diameter: float | None
    tells_film: bool

    def run(self, image: Array) -> Change:
        marked, new = new_marks(self.marks, self.used_marks)
        protected = self.labels != self.machine
        protected[marked] &= new == NO_OPINION
        scribbles = np.zeros(self.marks.shape, np.uint8)
        marks = self.marks[marked]
        scribbles[marked] = marks * (~protected[marked] & (marks <= CLEAN_MARK))

        kinds = self._kinds()
        current = Segmentation(kinds, Grid(kinds.shape), self.particle_diameter, DEFAULT_METHOD)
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
