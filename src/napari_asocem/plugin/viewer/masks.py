"""The masks of one viewer: their editors, their images, and those that were deleted unsaved."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, TypeGuard

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.plugin.viewer import layers, pairing
from napari_asocem.plugin.viewer.deleted import DeletedLayer
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.pairing import Fit
from napari_asocem.plugin.viewer.placement import pixel_size_of
from napari_asocem.plugin.viewer.tools import prepare_brush


class OpenMasks:
    """Every Labels layer that carries a `Draft` has an editor here."""

    def __init__(self, viewer: ViewerModel, on_change: Callable[[], None]) -> None:
        self._viewer, self._on_change = viewer, on_change
        self.editors: list[MaskEditor] = []
        self.deleted: list[DeletedLayer] = []
        self._leaving: list[MaskEditor] = []

    def owner_of(self, layer: Layer | None) -> MaskEditor | None:
        return next((editor for editor in self.editors if editor.owns(layer)), None)

    def add(self, mask: Labels) -> MaskEditor:
        self.editors.append(editor := MaskEditor(self._viewer, mask, self._on_change))
        return editor

    def follow_layers(self, images: Sequence[Image]) -> None:
        """After a layer came or went. Among ``images`` that fit a mask alike, the first wins."""
        present = self._viewer.layers
        known = [*self.editors, *self._leaving, *(d.editor for d in self.deleted if d.is_mask)]
        self._leaving = [e for e in (*self._leaving, *self.editors) if e.mask not in present]
        self.editors = [editor for editor in dict.fromkeys(known) if editor.mask in present]
        for layer in present:
            if (
                _is_paintable(layer)
                and layers.DRAFT_KEY in layer.metadata
                and not self.owner_of(layer)
            ):
                if any(editor.draft is layer.metadata[layers.DRAFT_KEY] for editor in known):
                    layer.metadata = _with_own_draft(layer.metadata)  # A duplicate.
                prepare_brush(self.add(layer).mask)
        for editor in self.editors:
            if editor.image is not None and editor.image not in images:
                # Its image is gone. To be paired again, another must fit by more than its shape.
                editor.image, editor.fit = None, Fit.SHAPE
            if editor.fit < Fit.PIXELS:
                image, fit = pairing.best_image(editor.mask, editor.draft.info.source, images)
                if fit > editor.fit:
                    editor.image, editor.fit = image, fit

    def adopt(self, layer: Layer | None, images: Sequence[Image]) -> None:
        """Give an editor to a Labels layer that is not ours. It keeps its look."""
        if not _is_paintable(layer) or self.owner_of(layer) or layers.MARKS_KEY in layer.metadata:
            return
        image, fit = pairing.best_image(layer, None, images)
        info = MaskInfo(
            layers.plane_shape(layer), edited=True, pixel_size=pixel_size_of(image or layer)
        )
        # What was painted before now is in no file, unless the layer came from one.
        is_stored = layer.source.path or layer.source.sample
        start = layer.data if is_stored else np.zeros(layer.data.shape, np.uint8)
        layer.metadata[layers.DRAFT_KEY] = Draft.starting_from(info, start)
        editor = self.add(layer)
        editor.image, editor.fit, editor.is_adopted = image, fit, True

    def discard(self, editor: MaskEditor) -> None:
        """Remove its layers for good."""
        self.editors = [other for other in self.editors if other is not editor]
        self._remove(editor.own_layers)

    def keep_deleted(self) -> list[DeletedLayer]:
        """Add to ``deleted`` the removed layers that hold unsaved work, and return those added.

        Do not call this while napari is removing layers: marks may go just before their mask.
        """
        leaving, self._leaving, new = self._leaving, [], []
        for editor in leaving:
            self._remove(editor.own_layers)
            if editor.has_unsaved_edits():
                new.append(DeletedLayer(editor, editor.mask, editor.draft, is_mask=True))
        for editor in self.editors:
            if editor.marks and editor.marks not in self._viewer.layers:
                if editor.newly_marked():
                    new.append(DeletedLayer(editor, editor.marks, editor.draft, is_mask=False))
                editor.forget_marks()
        self.deleted = [each for each in self.deleted + new if each.can_return(self._viewer)]
        return new

    def restore(self) -> bool:
        """Put back the layer that was deleted last. False if there is none."""
        self.keep_deleted()
        if not self.deleted:
            return False
        (last := self.deleted[-1]).restore(self._viewer)
        self.deleted = [each for each in self.deleted if each is not last]
        return True

    def at_stake(self) -> list[MaskEditor]:
        """All that may hold unsaved work."""
        self.keep_deleted()
        return self.editors + [each.editor for each in self.deleted if each.is_mask]

    def _remove(self, unwanted: Sequence[Layer]) -> None:
        for layer in reversed(unwanted):
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)


def _with_own_draft(metadata: dict[str, Any]) -> dict[str, Any]:
    return metadata | {layers.DRAFT_KEY: deepcopy(metadata[layers.DRAFT_KEY])}


def _is_paintable(layer: Layer | None) -> TypeGuard[Labels]:
    return isinstance(layer, Labels) and isinstance(layer.data, np.ndarray) and layer.ndim <= 3
