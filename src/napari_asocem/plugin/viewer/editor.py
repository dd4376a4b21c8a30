"""One mask in the viewer, with its image and its marks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from napari_asocem.core.arrays import Array
from napari_asocem.core.editing.corrections import (
    Change,
    MachineWork,
    Refinement,
    with_new_marks,
    with_strokes,
)
from napari_asocem.core.segmentation import DIRT
from napari_asocem.dataset.drafts import Draft
from napari_asocem.plugin.viewer import layers

# Brush widths per image side, so that they look the same at any size.
_MASK_BRUSH = 1 / 25
_MARK_BRUSH = 1 / 100
_THINNEST_BRUSH = 5


class MaskEditor:
    """Holds layers, never their names, which the user may change."""

    def __init__(self, viewer: ViewerModel, mask: Labels, on_change: Callable[[], None]) -> None:
        self.mask = mask
        self.image: Image | None = None
        self.marks: Labels | None = None
        self._viewer = viewer
        self._on_change = on_change
        self._used_marks: Array | None = None
        self._start_afresh()
        self._watch(mask)
        mask.events.set_data.connect(self._follow_undo)

    @property
    def draft(self) -> Draft:
        draft: Draft = self.mask.metadata[layers.DRAFT_KEY]
        return draft

    @property
    def labels(self) -> Array:
        return np.asarray(self.mask.data)

    def owns(self, layer: Layer | None) -> bool:
        return layer is not None and layer in (self.mask, self.marks)

    def labels_to_save(self) -> Array:
        """The mask, obeying any marks that Refine has not used: they are painted work too."""
        if self.marks is None:
            return self.labels
        return with_new_marks(self.labels, np.asarray(self.marks.data), self._used_marks)

    def has_unsaved_edits(self) -> bool:
        return self.draft.has_unsaved_edits(self.labels_to_save())

    def knows_corrections(self) -> bool:
        """False if some were made before this editor's time: no file says where they are."""
        return not self.draft.is_edited(self._corrected_from)

    def has_marks(self) -> bool:
        return self.marks is not None and bool(np.max(self.marks.data))

    def use_mask_brush(self) -> None:
        self._paint_on(self.mask, DIRT)

    def use_mark_brush(self, mark: int) -> None:
        if self.marks is None:
            self.marks = self._viewer.add_layer(Layer.create(*layers.marks_layer(self.mask)))
            self._watch(self.marks)
        self._paint_on(self.marks, mark)

    def obey_marks(self) -> None:
        """Put what `labels_to_save` adds into the mask itself."""
        self._apply(Change.between(self.labels, self.labels_to_save()))

    def forget_marks(self) -> None:
        self.marks = self._used_marks = None

    def set_visible(self, visible: bool) -> None:
        for layer in filter(None, (self.mask, self.marks)):
            layer.visible = visible

    def refinement(self) -> Refinement:
        assert self.marks is not None
        return Refinement(
            self.labels.copy(),
            self._machine.labels,
            np.array(self.marks.data),
            self._used_marks,
            self.draft.info.particle_diameter,
            self.draft.tells_film,
        )

    def apply_refinement(self, refinement: Refinement, change: Change) -> None:
        self._used_marks = refinement.marks
        self._machine.add(change)
        self._apply(change)
        if not self.owns(self._viewer.layers.selection.active):
            self._viewer.layers.selection.active = self.mask  # So that the undo key reaches it.

    def apply_detection(self, labels: Array, draft: Draft, *, keep_corrections: bool) -> None:
        """Replace the mask in one step, which can be undone."""
        shown = labels
        if keep_corrections:
            shown = with_strokes(labels, self.labels, self._corrected_from)
        else:
            self._clear_marks()
        change = Change.between(self.labels, shown)
        self._apply(change)
        draft.take_over_files(self.draft)
        self._set_draft(draft)
        self._start_from(labels)
        self._machine.add(change)

    def show_another(self, labels: Array, draft: Draft, image: Image) -> None:
        """Turn to another micrograph. That is several times faster than making new layers."""
        self.image = image
        self.mask.name = layers.mask_name(image.name)
        self.mask.data = labels
        self._set_draft(draft)
        self._clear_marks()
        for layer in filter(None, (self.mask, self.marks)):
            layers.place(layer, layers.placement_of(image))
            _forget_history(layer)
        self._start_afresh()
        if not self.mask.visible:
            self.set_visible(True)

    def _start_from(self, labels: Array) -> None:
        self._machine = MachineWork(labels)
        self._corrected_from: Array = labels.copy()

    def _start_afresh(self) -> None:
        self._start_from(self.labels)
        self._done: list[Labels] = []
        self._undone: list[Labels] = []

    def _set_draft(self, draft: Draft) -> None:
        if draft.tells_film != self.draft.tells_film:
            self.mask.colormap = layers.mask_look(draft.tells_film)["colormap"]
        self.mask.metadata[layers.DRAFT_KEY] = draft
        self._on_change()

    def _clear_marks(self) -> None:
        self._used_marks = None
        if self.marks and (self.has_marks() or self.marks.data.shape != self.labels.shape):
            self.marks.data = np.zeros(self.labels.shape, np.uint8)
            _forget_history(self.marks)
            self._done = [layer for layer in self._done if layer is self.mask]

    def _apply(self, change: Change) -> None:
        with self.mask.block_history():
            for indices, label in change.edits(self.labels):
                self.mask.data_setitem(indices, label)

    def _paint_on(self, layer: Labels, label: int) -> None:
        if not (self.mask.visible and layer.visible):
            self.set_visible(True)
        self._viewer.layers.selection.active = layer
        layer.selected_label = label
        layer.mode = "paint"

    def _watch(self, layer: Labels) -> None:
        width = _MASK_BRUSH if layer is self.mask else _MARK_BRUSH
        layer.brush_size = max(_THINNEST_BRUSH, round(width * min(self.labels.shape)))
        layer.events.paint.connect(self._note_step)
        layer.events.set_data.connect(self._changed)
        # napari keeps a history for each layer, but a refinement changes the mask while the
        # marks are the active layer. With these keys, one undo takes back whatever came last.
        layer.bind_key("Control-Z", lambda _: self._travel(undo=True), overwrite=True)
        layer.bind_key("Control-Shift-Z", lambda _: self._travel(undo=False), overwrite=True)

    def _note_step(self, event: Any) -> None:
        self._done.append(event.source)
        self._undone.clear()
        self._on_change()

    def _travel(self, *, undo: bool) -> None:
        source, target = (self._done, self._undone) if undo else (self._undone, self._done)
        source[:] = filter(self.owns, source)
        layer = self.mask
        if source:
            target.append(layer := source.pop())
        (layer.undo if undo else layer.redo)()

    def _follow_undo(self) -> None:
        if self.labels.shape == self._machine.labels.shape:
            self._machine.follow_undo(self.labels)

    def _changed(self) -> None:
        self._on_change()


def _forget_history(layer: Labels) -> None:
    # napari keeps the history when the data are replaced, so an undo would write one
    # micrograph's strokes into the next one's mask. It has no public way to clear it.
    layer._reset_history()
