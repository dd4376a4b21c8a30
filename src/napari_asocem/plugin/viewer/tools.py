"""What a drag on the canvas does to a mask: napari's layer, mode and label, under one name."""

from enum import Enum, auto

from napari.components import ViewerModel
from napari.layers import Labels

from napari_asocem.core.editing.refine import CLEAN_MARK, CONTAMINATED
from napari_asocem.core.segmentation import CLEAN, DIRT
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.versions import bind_key

# Brush widths per image side, so that they look the same at any size.
_MASK_BRUSH, _MARK_BRUSH = 1 / 25, 1 / 100
_THINNEST_BRUSH = 5
_SLIDER_ROOM = 4


class Tool(Enum):
    PAN = auto()
    PAINT = auto()
    ERASE = auto()
    MARK_CONTAMINATED = auto()
    MARK_CLEAN = auto()


_MARKS = {Tool.MARK_CONTAMINATED: CONTAMINATED, Tool.MARK_CLEAN: CLEAN_MARK}
_MODES = {Tool.PAN: "pan_zoom", Tool.ERASE: "erase"}


def take_tool(viewer: ViewerModel, editor: MaskEditor, tool: Tool) -> None:
    layer = editor.mask
    if tool in _MARKS:
        layer = marks_of(viewer, editor)
        layer.selected_label = _MARKS[tool]
    elif tool == Tool.PAINT and layer.selected_label == CLEAN:
        layer.selected_label = DIRT
    if tool != Tool.PAN and not (editor.mask.visible and layer.visible):
        editor.set_visible(True)
    viewer.layers.selection.active = layer
    layer.mode = _MODES.get(tool, "paint")


def tool_in_hand(viewer: ViewerModel, editor: MaskEditor) -> Tool | None:
    """``None`` for one of napari's that has no button of ours, such as the fill."""
    layer = viewer.layers.selection.active
    if layer is None or layer.mode == "pan_zoom":
        return Tool.PAN
    if not editor.owns(layer) or layer.mode not in ("paint", "erase"):
        return None
    if layer.mode == "erase" or layer.selected_label == CLEAN:
        return Tool.ERASE
    if layer is editor.mask:
        return Tool.PAINT
    return next((tool for tool, mark in _MARKS.items() if mark == layer.selected_label), None)


def prepare_brush(mask: Labels) -> None:
    """For a mask of ours that has just come into the viewer."""
    mask.selected_label = DIRT
    _size_brush(mask, _MASK_BRUSH)


def marks_of(viewer: ViewerModel, editor: MaskEditor) -> Labels:
    """Its layer of marks, which is made on first use."""
    if editor.marks is not None:
        return editor.marks
    marks = editor.add_marks()
    _size_brush(marks, _MARK_BRUSH)
    # E erases from the mask, as the Erase button does. napari's own E would erase marks.
    bind_key(marks, "E", lambda: take_tool(viewer, editor, Tool.ERASE))
    return marks


def _size_brush(layer: Labels, share: float) -> None:
    size = max(_THINNEST_BRUSH, round(share * min(layer.data.shape[-2:])))
    layer.brush_size = _SLIDER_ROOM * size  # The slider ends at the largest size that it has seen.
    layer.brush_size = size
