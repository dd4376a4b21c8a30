"""Saving a mask at the user's request."""

from pathlib import Path

from napari.utils.notifications import show_error
from qtpy.QtWidgets import QWidget

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.conflicts import WorkAtStakeError
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import with_fields
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.pairing import proposed_path

_KINDS = {".mrc": "MRC mask"}
_STACK_KINDS = {**_KINDS, ".mrcs": "MRC stack, as RELION names it"}


def save_mask(parent: QWidget, editor: MaskEditor, *, as_copy: bool = False) -> Path | None:
    """Save in the mask's own file, or else ask where. ``None`` if the user backs out."""
    draft, path = editor.draft, editor.draft.path
    if path is None or as_copy:
        start = path or proposed_path(editor.mask, editor.image)
        kinds = _KINDS if editor.labels.ndim == 2 else _STACK_KINDS
        path = dialogs.file_to_save(
            parent, "Save a copy" if as_copy else "Save the mask", start, kinds
        )
    if path is None:
        return None
    try:
        draft.save(path, editor.labels_to_save(), as_copy=as_copy)
    except WorkAtStakeError as error:
        if dialogs.keep_or_discard(parent, f"{error.loss}. Replace it?", None, "Replace") is None:
            return None
        draft.save(path, editor.labels_to_save(), as_copy=as_copy, replace_edited=True)
    return path


def settle_unsaved(parent: QWidget, editor: MaskEditor, *, is_deleted: bool = False) -> bool:
    """Have the user save or discard unsaved corrections. False if they do neither."""
    subject = f"{editor.mask.name}, which you deleted," if is_deleted else editor.mask.name
    elsewhere = False
    while editor.has_unsaved_edits():
        question = f"Your corrections to {subject} are not saved."
        keep = dialogs.keep_or_discard(parent, question, "Save", "Discard")
        if not keep:
            return keep is not None
        try:
            if save_mask(parent, editor, as_copy=elsewhere):
                break
        except AsocemError as error:
            show_error(with_fields(str(error)))
        elsewhere = editor.draft.path is not None
    return True
