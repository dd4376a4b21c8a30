"""Painted layers that the user has deleted. napari asks no question, so they are kept."""

from dataclasses import dataclass

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels

from napari_asocem.dataset.drafts import Draft
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.tools import marks_of, prepare_brush


@dataclass(frozen=True, eq=False)
class DeletedLayer:
    """An editor's mask, or its marks alone, as they lay on the mask of ``draft``."""

    editor: MaskEditor
    layer: Labels
    draft: Draft
    is_mask: bool

    def can_return(self, viewer: ViewerModel) -> bool:
        """Marks are of no use once their mask is gone or replaced."""
        if self.is_mask:
            return self.editor.mask not in viewer.layers
        return self.editor.mask in viewer.layers and self.editor.draft is self.draft

    def restore(self, viewer: ViewerModel) -> None:
        """Into new layers, since napari 0.6 takes a removed one apart."""
        editor, marks = self.editor, self.layer
        if self.is_mask:
            marks = editor.marks
            viewer.add_layer(editor.renew_mask())
            if not editor.is_adopted:
                prepare_brush(editor.mask)
        if marks is not None:
            present = marks_of(viewer, editor)
            present.data = np.where(present.data == 0, marks.data, present.data)
        viewer.layers.selection.active = editor.mask
