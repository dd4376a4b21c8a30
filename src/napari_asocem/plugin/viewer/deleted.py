"""Painted layers that the user has deleted. napari asks no question, so they are kept."""

from dataclasses import dataclass

from napari.components import ViewerModel
from napari.layers import Labels

from napari_asocem.dataset.drafts import Draft
from napari_asocem.plugin.viewer.editor import MaskEditor


@dataclass(frozen=True, eq=False)
class DeletedLayer:
    """An editor's mask, or its marks alone, as they lay on the mask of ``draft``."""

    editor: MaskEditor
    layer: Labels
    draft: Draft

    @property
    def is_mask(self) -> bool:
        return self.layer is self.editor.mask

    def can_return(self, viewer: ViewerModel) -> bool:
        """Marks are of no use once their mask is gone, replaced, or has new ones."""
        editor = self.editor
        if self.is_mask:
            return self.layer not in viewer.layers
        return editor.mask in viewer.layers and editor.draft is self.draft and not editor.marks

    def restore(self, viewer: ViewerModel) -> None:
        if not self.is_mask:
            self.editor.add_marks(self.layer)
            return
        for layer in self.editor.own_layers:
            viewer.add_layer(layer)
        viewer.layers.selection.active = self.layer
