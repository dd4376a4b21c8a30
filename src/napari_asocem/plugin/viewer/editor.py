"""One mask in the viewer, with its image and its marks. It may be the mask of a stack."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from napari_asocem.core.arrays import Array
from napari_asocem.core.editing.corrections import (
    Change,
    Refinement,
    SliceHistory,
    new_marks,
    with_corrections,
    with_new_marks,
)
from napari_asocem.core.numerics.runs import Runs
from napari_asocem.dataset.drafts import Draft
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.pairing import Fit
from napari_asocem.plugin.viewer.versions import bind_key, forget_history


class MaskEditor:
    """A mask layer, the image that it is of, and the layer of marks (dabs) for Refine.

    It holds the layers themselves, since the user may change their names.
    ``fit`` is why ``image`` is taken for the mask's. ``is_adopted`` is true of a layer that the
    user or another plugin made.
    """

    def __init__(self, viewer: ViewerModel, mask: Labels, on_change: Callable[[], None]) -> None:
        self.mask = mask
        self.image: Image | None = None
        self.fit = Fit.NONE
        self.is_adopted = False
        self.marks: Labels | None = None
        self._viewer = viewer
        self._on_change = on_change
        self._histories: list[SliceHistory] = []
        self._saves_at_last_edit: int | None = None
        self._start_afresh()
        self._watch(mask)

    @property
    def draft(self) -> Draft:
        draft: Draft = self.mask.metadata[layers.DRAFT_KEY]
        return draft

    @property
    def labels(self) -> Array:
        return np.asarray(self.mask.data)

    @property
    def own_layers(self) -> list[Labels]:
        return [self.mask] if self.marks is None else [self.mask, self.marks]

    @property
    def slice_index(self) -> int:
        """Of the slice on screen; 0 for a single image."""
        if self.mask.ndim == 2 or self._viewer.dims.ndim < self.mask.ndim:
            return 0
        position = self.mask.world_to_data(self._viewer.dims.point)[0]
        return int(np.clip(round(position), 0, len(self.labels) - 1))

    def owns(self, layer: Layer | None) -> bool:
        return layer in self.own_layers

    def slice_to_save(self, index: int) -> Array:
        """The mask, obeying any marks that Refine has not used: they are painted work too."""
        labels = _slices(self.labels)[index]
        return with_new_marks(labels, *self._marks_of(index)) if self.marks else labels

    def labels_to_save(self) -> Array:
        if not (marked := self.newly_marked()):
            return self.labels
        labels = self.labels.copy()
        for index in marked:
            _slices(labels)[index] = self.slice_to_save(index)
        return labels

    def has_unsaved_edits(self) -> bool:
        return self.draft.has_unsaved_edits(self.labels_to_save())

    def looks_unsaved(self) -> bool:
        """Like `has_unsaved_edits`, but quick enough for every stroke even on a stack."""
        if self.mask.ndim == 2:
            return self.has_unsaved_edits()
        return self._saves_at_last_edit == self.draft.saves

    def knows_corrections(self) -> bool:
        """Whether corrections can be told from the method's work: not if it was loaded edited."""
        start = np.stack([history.start.array() for history in self._histories])
        return self.draft.info.method is not None and not self.draft.is_edited(start)

    def corrected_slices(self) -> list[int]:
        """Those that a person has changed; all of them if no file says which."""
        if not self.knows_corrections():
            return list(range(len(self._histories)))
        starts = enumerate(history.start.array() for history in self._histories)
        return [i for i, start in starts if not np.array_equal(start, self.slice_to_save(i))]

    def has_marks(self) -> bool:
        return self.marks is not None and bool(np.max(self.marks.data))

    def newly_marked(self) -> list[int]:
        """The slices with marks that Refine has not used."""
        indexes = range(len(self._histories)) if self.marks else ()
        return [index for index in indexes if new_marks(*self._marks_of(index))[1].any()]

    def add_marks(self) -> Labels:
        self.marks = Layer.create(*layers.marks_layer(self.mask))
        self._watch(self.marks)
        return self._viewer.add_layer(self.marks)

    def renew_mask(self) -> Labels:
        """Move the mask to a new layer, without marks, for the caller to add."""
        data, options, kind = self.mask.as_layer_data_tuple()
        self.mask, self.marks = Layer.create(data, options | {"visible": True}, kind), None
        self._watch(self.mask)
        return self.mask

    def forget_marks(self) -> None:
        self.marks = None
        for history in self._histories:
            history.used_marks = None

    def set_visible(self, visible: bool) -> None:
        for layer in self.own_layers:
            layer.visible = visible

    def refinements(self) -> dict[int, Refinement]:
        """For the slices with new marks, or else for the one on screen if it has any."""
        found, draft = {}, self.draft
        for index in self.newly_marked() or ([self.slice_index] if self.marks else []):
            marks, used = self._marks_of(index)
            if marks.any():
                labels, machine = _slices(self.labels)[index], self._histories[index].machine_work()
                diameter = draft.info.particle_diameter
                found[index] = Refinement(
                    labels.copy(),
                    machine,
                    marks.copy(),
                    used,
                    diameter,
                    draft.tells_film,
                    draft.info.invert,
                )
        return found

    def apply_refinements(
        self, made: Mapping[int, Refinement], changes: Mapping[int, Change]
    ) -> None:
        for index in changes:
            self._histories[index].used_marks = Runs(made[index].marks)
        self._apply(changes)

    def apply_detection(self, labels: Array, draft: Draft, *, keep_corrections: bool) -> None:
        """Replace the mask in one step, which can be undone."""
        info, changes = draft.info, {}
        margin = info.settings.margin.pixels(info.pixel_size) if info.settings else 0
        reach = margin + (info.particle_diameter or 0)  # How far an outline can move.
        histories = [SliceHistory(new) for new in _slices(labels)]
        for index, (new, shown) in enumerate(
            zip(_slices(labels), _slices(self.labels), strict=True)
        ):
            if keep_corrections:
                old = self._histories[index]
                histories[index].used_marks = old.used_marks
                new = with_corrections(new, shown, old.start.array(), reach)
            changes[index] = Change.between(shown, new)
        if not keep_corrections:
            self._clear_marks()
        self._histories = histories
        self._apply(changes)
        draft.take_over_files(self.draft)
        self._set_draft(draft)
        self._saves_at_last_edit = draft.saves if keep_corrections else None

    def show_another(self, labels: Array, draft: Draft) -> None:
        """Turn to another micrograph. That is several times faster than making new layers."""
        self.mask.data = labels
        self._set_draft(draft)
        self._clear_marks()
        for layer in self.own_layers:
            forget_history(layer)
        self._start_afresh()
        if not self.mask.visible:
            self.set_visible(True)

    def _marks_of(self, index: int) -> tuple[Array, Array | None]:
        """A slice's marks, now and at its last refinement."""
        assert self.marks is not None
        used = self._histories[index].used_marks
        return _slices(np.asarray(self.marks.data))[index], used.array() if used else None

    def _start_afresh(self) -> None:
        self._histories = [SliceHistory(labels) for labels in _slices(self.labels)]
        self._shape, self._last_index = self.labels.shape, self.slice_index
        self._saves_at_last_edit = None
        self._done: list[Labels] = []
        self._undone: list[Labels] = []

    def _set_draft(self, draft: Draft) -> None:
        if draft.tells_film != self.draft.tells_film:
            self.mask.colormap = layers.mask_look(draft.tells_film)["colormap"]
        self.mask.metadata[layers.DRAFT_KEY] = draft
        self._on_change()

    def _clear_marks(self) -> None:
        if self.marks and self.has_marks():
            self.marks.data = np.zeros(self.labels.shape, np.uint8)
            forget_history(self.marks)
            self._done = [layer for layer in self._done if layer is self.mask]

    def _apply(self, changes: Mapping[int, Change]) -> None:
        with self.mask.block_history():
            for index, change in changes.items():
                for pixels, label in change.edits(_slices(self.labels)[index]):
                    leading = [np.full(len(pixels[0]), index, np.int32)] * (self.mask.ndim - 2)
                    self.mask.data_setitem((*leading, *pixels), label)
                self._histories[index].add(change)

    def _watch(self, layer: Labels) -> None:
        events = layer.events
        events.paint.connect(self._note_step)
        if layer is self.mask:
            events.set_data.connect(self._follow_undo)
        for event in (events.set_data, events.mode, events.selected_label, events.visible):
            event.connect(self._changed)
        # napari keeps a history for each layer, but a refinement changes the mask after dabs on
        # the marks. With these keys, one undo takes back whatever came last.
        bind_key(layer, "Control-Z", lambda: self._travel(undo=True))
        bind_key(layer, "Control-Shift-Z", lambda: self._travel(undo=False))

    def _note_step(self, event: Any) -> None:
        self._done.append(event.source)
        self._undone.clear()
        self._saves_at_last_edit = self.draft.saves
        self._on_change()

    def _travel(self, *, undo: bool) -> None:
        source, target = (self._done, self._undone) if undo else (self._undone, self._done)
        source[:] = filter(self.owns, source)
        layer = self.mask
        if source:
            target.append(layer := source.pop())
            self._saves_at_last_edit = self.draft.saves
        (layer.undo if undo else layer.redo)()

    def _follow_undo(self) -> None:
        """Notice an undo. napari has no event for it, so we take a redraw of the same slice."""
        last_index, self._last_index = self._last_index, self.slice_index
        if self.labels.shape != self._shape:  # A script has replaced the data.
            self._start_afresh()
        elif last_index == self._last_index:
            for history, labels in zip(self._histories, _slices(self.labels), strict=True):
                history.follow_undo(labels)

    def _changed(self) -> None:
        self._on_change()


def _slices(labels: Array) -> Array:
    return labels[None] if labels.ndim == 2 else labels
