"""Watching over a window from the moment that anything of ours is in it, with or without widget."""

from collections.abc import Callable
from pathlib import Path
from weakref import WeakSet

from napari.components import ViewerModel
from napari.layers import Image
from napari.qt import QtViewer
from napari.utils.notifications import Notification, notification_manager
from qtpy.QtCore import QEvent, QObject, QThread, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QApplication, QWidget

from napari_asocem.plugin.viewer.deleted import DeletedLayer
from napari_asocem.plugin.viewer.pairing import saved_mask
from napari_asocem.plugin.viewer.saving import settle_unsaved
from napari_asocem.plugin.viewer.workspace import Workspace


def guard_windows() -> list["WindowGuard"]:
    """Give every napari window its guard, and return them all."""
    application = QApplication.instance()
    if application is None or QThread.currentThread() != application.thread():
        return []
    windows = (
        window for window in QApplication.topLevelWidgets() if window.inherits("QMainWindow")
    )
    views = (view for window in windows for view in window.findChildren(QtViewer))
    return [
        view.window().findChild(WindowGuard) or WindowGuard(view)
        for view in views
        if not view.isHidden()
    ]


def open_mask(viewer: ViewerModel, path: Path) -> None:
    viewer.open(path, plugin="napari-asocem")


class WindowGuard(QObject):
    """Asks before the window closes on unsaved work, and says what the widget would show.

    ``closing`` comes before the questions, for whoever can save without asking.
    """

    closing = Signal()

    def __init__(self, view: QtViewer) -> None:
        super().__init__(view.window())
        self.workspace = Workspace.of(view.viewer)
        self._offered: WeakSet[Image] = WeakSet()
        self.workspace.work_deleted.connect(self._tell_of_deletion)
        self.workspace.changed.connect(self._offer_saved_mask)
        view.window().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Close or not self._is_open():
            return False
        # Quitting closes the other windows as a script does, so they must be asked for now.
        guards = guard_windows() if getattr(watched, "_quit_app", False) else [self]
        if all(guard.may_close() for guard in guards):
            return False
        event.ignore()
        return True

    def may_close(self) -> bool:
        self.closing.emit()
        window, masks = self._window(), self.workspace.masks
        return all(
            settle_unsaved(window, editor, is_deleted=editor not in masks.editors)
            for editor in masks.at_stake()
        )

    def _is_open(self) -> bool:
        """A script's `viewer.close` takes the viewer down first, and cannot be refused."""
        return any(not view.isHidden() for view in self._window().findChildren(QtViewer))

    def _window(self) -> QWidget:
        window = self.parent()
        assert isinstance(window, QWidget)
        return window

    def _tell_of_deletion(self, deleted: DeletedLayer) -> None:
        if self._is_open():
            message = f"{deleted.layer.name} held painting that is not saved."
            _notify(message, "warning", "Restore", self.workspace.masks.restore)

    def _offer_saved_mask(self) -> None:
        workspace, image = self.workspace, self.workspace.image
        if image is None or image in self._offered:
            return
        self._offered.add(image)
        if (
            not workspace.has_widget
            and not workspace.editor_of(image)
            and (path := saved_mask(image))
        ):
            viewer = workspace.viewer
            _notify(
                f"{image.name} has a saved mask.",
                "info",
                "Open it",
                lambda: open_mask(viewer, path),
            )


def _notify(message: str, severity: str, label: str, action: Callable[[], object]) -> None:
    notification_manager.dispatch(Notification(message, severity, [(label, lambda *_: action())]))
