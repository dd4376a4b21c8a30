"""Telling a person's strokes from the machine's work, and refining around them. Arrays only."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Labels, Mask
from napari_asocem.core.refine import CLEAN_MARK, CONTAMINATED, NO_OPINION, refine
from napari_asocem.core.segmentation import CLEAN, DIRT, Segmentation

Box = tuple[slice, slice]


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
        edits = []
        for label in range(int(self.after.max(initial=0)) + 1):
            # Several times faster than np.nonzero.
            flat = np.flatnonzero(pending & (self.after == label))
            if flat.size:
                rows = flat // pending.shape[1]
                columns = flat - rows * pending.shape[1]
                edits.append(((rows + self.box[0].start, columns + self.box[1].start), label))
        return edits

    def is_whole_in(self, labels: Labels) -> bool:
        """Whether ``labels`` show all of this change or none of it."""
        same, shown = self.before == self.after, labels[self.box]
        return any(np.all(same | (shown == side)) for side in (self.before, self.after))


def bounding_box(region: Mask) -> Box:
    rows = np.flatnonzero(region.any(axis=1))
    if not rows.size:
        return slice(0, 0), slice(0, 0)
    band = slice(int(rows[0]), int(rows[-1]) + 1)
    columns = np.flatnonzero(region[band].any(axis=0))
    return band, slice(int(columns[0]), int(columns[-1]) + 1)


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


def with_marks(labels: Labels, marks: Labels) -> Labels:
    """A copy of ``labels`` that obeys the marks, and changes nothing around them."""
    marked = labels.copy()
    box = bounding_box(marks != NO_OPINION)
    marked[box][(marks[box] == CONTAMINATED) & (labels[box] == CLEAN)] = DIRT
    marked[box][marks[box] == CLEAN_MARK] = CLEAN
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

    ``marks`` holds every mark, and ``new_marks`` those that no refinement has used yet.
    """

    labels: Labels
    machine: Labels
    marks: Labels
    new_marks: Labels
    particle_diameter: float | None
    tells_film: bool

    def run(self, image: Array) -> Change:
        # Strokes outrank what spreads from a mark, and old marks; new marks outrank strokes.
        overruled = (self.labels != self.machine) & (self.new_marks == NO_OPINION)
        scribbles = self.marks * (~overruled & (self.marks <= CLEAN_MARK))
        kinds = np.minimum(self.labels, DIRT) if self.tells_film else self.labels != CLEAN
        current = Segmentation.from_labels(kinds, self.particle_diameter)
        refined = refine(image, current, scribbles).labels
        reached = (refined != current.labels) & ~overruled
        box = bounding_box(reached)
        before = self.labels[box].copy()
        return Change(box, before, np.where(reached[box], refined[box], before))
