"""The dock widget: it puts the panels together, and binds their keys while it is docked."""

import napari
from napari.layers import Image
from qtpy.QtCore import QEvent, QObject, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QMainWindow, QScrollArea, QWidget

from napari_asocem.plugin.panels.detect_panel import DetectPanel
from napari_asocem.plugin.panels.mask_panel import MaskPanel
from napari_asocem.plugin.panels.picks_panel import PicksPanel
from napari_asocem.plugin.qt.controls import Group, Status
from napari_asocem.plugin.review.panel import ReviewPanel
from napari_asocem.plugin.viewer.saving import CloseGuard
from napari_asocem.plugin.viewer.workspace import Workspace

_MARGIN = 6
_WIDTH_IN_CHARACTERS = 58  # Keeps the masked shares on one line.


class ContaminationWidget(Group):
    """Detect, correct and review masks."""

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        # napari's proxy wraps each layer anew, so that layers could not be compared.
        self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._workspace = workspace = Workspace.of(self._viewer)
        self._guard: CloseGuard | None = None
        self.status = status = Status()
        editing = status.new_runner()
        self.detection = DetectPanel(workspace, status, editing)
        self.mask = MaskPanel(workspace, status, editing, self._chosen_image)
        self.picks = PicksPanel(workspace, status, self._chosen_image)
        settings = self.detection.form.settings
        self.review = ReviewPanel(workspace, status, editing, settings, self.picks.clear)
        panels = Group(self.detection, status, self.mask, self.picks, self.review)
        panels.margins = (_MARGIN,) * 4
        panels.native.layout().setStretchFactor(self.review.native, 1)
        super().__init__(panels)
        self.native.layout().addWidget(_scrolling(panels.native))
        # A click on a button takes the focus out of the text fields, so that the keys work.
        self.native.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.detection.form.image.changed.connect(lambda: workspace.announce_change())
        docking = _Docking(self.native)
        docking.shown.connect(self._guard_window)
        docking.moved.connect(self._follow_dock)
        docking.masks_changed.connect(self._refresh)
        workspace.changed.connect(docking.masks_changed)
        self._follow_dock(True)

    def _refresh(self) -> None:
        if self._docked:
            for panel in (self.mask, self.picks, self.review):
                panel.refresh()

    def _chosen_image(self) -> Image | None:
        return self.detection.form.image.value

    def _guard_window(self) -> None:
        window = self.native
        while window is not None and not isinstance(window, QMainWindow):
            window = window.parent()
        if window is not None and self._guard is None:
            self._guard = CloseGuard.of(window, self._workspace)
            self._guard.closing.connect(self.review.save_before_closing)

    def _follow_dock(self, docked: bool) -> None:
        self._docked = docked
        self._bind_keys(docked)
        self.detection.follow_layers(docked)
        self._refresh()
        if not docked:
            self.status.cancel_all()
            self.review.save_before_closing()
            self.review.close_queue()

    def _bind_keys(self, bound: bool) -> None:
        for button in self.buttons():
            if button.key:
                press = (lambda _, button=button: button.native.click()) if bound else None
                self._viewer.bind_key(button.key.replace("+", "-"), press, overwrite=True)


def _scrolling(content: QWidget) -> QScrollArea:
    """On a low screen, a long message would otherwise squeeze the controls."""
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setMinimumWidth(_WIDTH_IN_CHARACTERS * area.fontMetrics().averageCharWidth())
    return area


class _Docking(QObject):
    """napari has no event for the closing of a dock; it only takes the widget's parent away.

    Signals from outside the widget pass through here, so that they stop when Qt deletes it.
    """

    shown = Signal()
    moved = Signal(bool)
    masks_changed = Signal()

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Polish):
            self.shown.emit()
        elif event.type() == QEvent.Type.ParentChange:
            self.moved.emit(watched.parent() is not None)
        return False
