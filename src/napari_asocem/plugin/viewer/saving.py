"""Saving a mask at the user's request, and asking before a window closes on unsaved work."""

from pathlib import Path

from napari.utils.notifications import show_error
from qtpy.QtCore import QEvent, QObject, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QMainWindow, QWidget

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.conflicts import WorkAtStakeError
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.workspace import Workspace


def save_mask(parent: QWidget, editor: MaskEditor, *, ask_where: bool = False) -> Path | None:
    """Save where the mask was saved before, or else ask. ``None`` if the user backs out."""
    path = editor.draft.path
    if path is None or ask_where:
        start = path or _proposed_path(editor)
        path = dialogs.file_to_save(parent, "Save the mask", start, {".mrc": "MRC mask"})
    if path is None:
        return None
    try:
        editor.draft.save(path, editor.labels_to_save())
    except WorkAtStakeError as error:
        question = f"{error.loss}. Replace it?"
        if dialogs.keep_or_discard(parent, question, None, "Replace") is None:
            return None
        editor.draft.save(path, editor.labels_to_save(), replace_edited=True)
    return path


def _proposed_path(editor: MaskEditor) -> Path:
    """Beside the micrograph, under the name by which the command line finds a mask."""
    if source := editor.image and layers.path_of(editor.image):
        return source.with_name(micrograph_stem(source.name) + MASK_SUFFIX)
    return Path(f"{editor.mask.name}.mrc")


def settle_unsaved(parent: QWidget, editor: MaskEditor) -> bool:
    """Have the user save or discard unsaved corrections. False if they do neither."""
    ask_where = False
    while editor.has_unsaved_edits():
        question = f"Your corrections to {editor.mask.name} are not saved."
        keep = dialogs.keep_or_discard(parent, question, "Save", "Discard")
        if not keep:
            return keep is not None
        try:
            save_mask(parent, editor, ask_where=ask_where)
        except AsocemError as error:
            show_error(str(error))
        ask_where = True
    return True


class CloseGuard(QObject):
    """Belongs to the window, so it goes on guarding after the widget has been closed.

    ``closing`` comes before the questions, for whoever can save without asking.
    """

    closing = Signal()

    @classmethod
    def of(cls, window: QMainWindow, workspace: Workspace) -> "CloseGuard":
        guards = (child for child in window.children() if isinstance(child, cls))
        return next(guards, None) or cls(window, workspace)

    def __init__(self, window: QMainWindow, workspace: Workspace) -> None:
        super().__init__(window)
        self._workspace = workspace
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Close or not isinstance(watched, QWidget):
            return False
        self.closing.emit()
        if all(settle_unsaved(watched, editor) for editor in self._workspace.editors):
            return False
        event.ignore()
        return True
