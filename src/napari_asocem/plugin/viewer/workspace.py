"""The masks of one viewer. This outlives the widget, so closing that loses no painted work."""

from collections.abc import Iterable
from typing import Any, ClassVar, Self
from weakref import WeakValueDictionary

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from qtpy.QtCore import QObject, QTimer, Signal  # type: ignore[attr-defined]

from napari_asocem.core.arrays import Array
from napari_asocem.dataset.drafts import Draft
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor


class Workspace(QObject):
    """Every Labels layer that carries a `Draft` has an editor here."""

    changed = Signal()

    _of_viewer: ClassVar[WeakValueDictionary[int, Any]] = WeakValueDictionary()

    @classmethod
    def of(cls, viewer: ViewerModel) -> Self:
        workspace: Self = cls._of_viewer.get(id(viewer)) or cls(viewer)
        cls._of_viewer[id(viewer)] = workspace
        return workspace

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer = viewer
        self.editors: list[MaskEditor] = []
        self._stray_marks: list[Labels | None] = []
        # napari announces some changes before it makes them, and most of them many times.
        self._announcement = QTimer(self, singleShot=True, interval=0)
        self._announcement.timeout.connect(self._announce)
        # napari holds a lambda strongly, which keeps this object for as long as the viewer.
        viewer.layers.events.inserted.connect(lambda: self._follow_layers())
        viewer.layers.events.removed.connect(self._follow_layers)
        viewer.layers.selection.events.active.connect(self.announce_change)
        self._follow_layers()
        # napari imports for a third of a second at its first Labels layer. Not at the first Detect.
        Labels(np.zeros((1, 1), np.uint8))

    def announce_change(self) -> None:
        self._announcement.start()

    def _announce(self) -> None:
        self.remove_layers(self._stray_marks)
        self._stray_marks = []
        self.changed.emit()

    def remove_layers(self, unwanted: Iterable[Layer | None]) -> None:
        for layer in unwanted:
            if layer is not None and layer in self.viewer.layers:
                self.viewer.layers.remove(layer)

    def images(self) -> list[Image]:
        return [layer for layer in self.viewer.layers if isinstance(layer, Image)]

    def editor_of(self, layer: Layer | None) -> MaskEditor | None:
        """The editor of a mask or marks layer. For an image, its active mask's or its newest."""
        active = self.viewer.layers.selection.active
        related = [
            editor
            for editor in self.editors
            if editor.owns(layer) or (layer is not None and editor.image is layer)
        ]
        related.sort(key=lambda editor: editor.owns(active))
        return related[-1] if related else None

    def add_mask(self, image: Image, labels: Array, draft: Draft) -> MaskEditor:
        name, placement = layers.mask_name(image.name), layers.placement_of(image)
        mask = Layer.create(*layers.mask_layer(labels, draft, name, placement))
        editor = self._add_editor(mask)
        editor.image = image
        self.viewer.add_layer(mask)
        editor.use_mask_brush()
        return editor

    def _add_editor(self, mask: Labels) -> MaskEditor:
        self.editors.append(editor := MaskEditor(self.viewer, mask, self.announce_change))
        mask.events.visible.connect(self.announce_change)
        return editor

    def _follow_layers(self) -> None:
        present = list(self.viewer.layers)
        # Removed later, since napari may be in the midst of removing layers itself.
        self._stray_marks += [editor.marks for editor in self.editors if editor.mask not in present]
        self.editors = [editor for editor in self.editors if editor.mask in present]
        for layer in present:
            has_draft = isinstance(layer, Labels) and layers.DRAFT_KEY in layer.metadata
            if has_draft and self.editor_of(layer) is None:
                self._add_editor(layer)
        for editor in self.editors:
            if editor.marks not in present:
                editor.forget_marks()
            if editor.image not in present:
                image = self.likely_image(editor)
                if image is not None and layers.is_mask_name(editor.mask.name, image):
                    editor.image = image
        self.announce_change()

    def likely_image(self, editor: MaskEditor) -> Image | None:
        """For a mask from a file, whose name may not tell which image it belongs to."""
        return layers.image_for_mask(self.images(), editor.mask.name, editor.labels.shape)
