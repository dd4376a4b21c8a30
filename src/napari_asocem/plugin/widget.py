"""The dock widget: it puts the panels together, and binds their keys while it is docked."""

from functools import partial

import napari
from qtpy.QtCore import QEvent, QObject, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QMainWindow, QScrollArea, QTabBar, QWidget

from napari_asocem.plugin.learning.panel import LearningPanel
from napari_asocem.plugin.panels.detect_panel import DetectPanel
from napari_asocem.plugin.panels.mask_panel import MaskPanel
from napari_asocem.plugin.panels.picks_panel import PicksPanel
from napari_asocem.plugin.qt.controls import Button, Group, Status
from napari_asocem.plugin.review.panel import ReviewPanel
from napari_asocem.plugin.viewer.guard import guard_windows
from napari_asocem.plugin.viewer.versions import bind_key
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.plugin.warm_up import warm_up

_MARGIN = 6
_WIDTH_IN_CHARACTERS = 58  # Keeps the masked shares on one line.
_DETECT_TAB, _REVIEW_TAB = 0, 1


class ContaminationWidget(Group):
    """Detect, correct and review masks."""

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        # napari's proxy wraps each layer anew, so that layers could not be compared.
        self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._workspace = workspace = Workspace.of(self._viewer)
        self.status = status = Status()
        editing = status.new_runner()
        self.detection = DetectPanel(workspace, status, editing, lambda: self.learning.profile)
        self.mask = MaskPanel(workspace, status, editing)
        self.picks = PicksPanel(workspace, status)
        show_review = partial(self._show_tab, _REVIEW_TAB)
        self.review = ReviewPanel(workspace, status, editing, self.detection.form, show_review)
        self.learning: LearningPanel = LearningPanel(
            workspace, status, editing, self.detection.form, self.review
        )
        panels = Group(self.detection, self.review, status, self.mask, self.learning, self.picks)
        self.tabs = _tabs("Detect", "Review")
        panels.margins = (_MARGIN,) * 4
        panels.native.layout().insertWidget(0, self.tabs)
        panels.native.layout().setStretchFactor(self.review.native, 1)
        panels.native.layout().addStretch()
        super().__init__(panels)
        self.native.layout().addWidget(_scrolling(panels.native))
        # A click on a button takes the focus out of the text fields, so that the keys work.
        self.native.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.tabs.currentChanged.connect(self._show_tab)
        self._show_tab(_DETECT_TAB)
        docking = _Docking(self.native)
        docking.moved.connect(self._follow_dock)
        docking.masks_changed.connect(self._refresh)
        docking.closing.connect(self.review.save_before_closing)
        workspace.changed.connect(docking.masks_changed)
        for guard in guard_windows():
            if guard.workspace is workspace:
                guard.closing.connect(docking.closing)
        self._follow_dock(True)
        warm_up()

    def _show_tab(self, tab: int) -> None:
        self.tabs.setCurrentIndex(tab)
        self.detection.visible, self.review.visible = tab == _DETECT_TAB, tab == _REVIEW_TAB

    def _refresh(self) -> None:
        if self._docked:
            for panel in (self.detection, self.mask, self.picks, self.review, self.learning):
                panel.refresh()

    def _follow_dock(self, docked: bool) -> None:
        self._docked = self._workspace.has_widget = docked
        for button in self.buttons():
            if button.key:
                press = partial(self._press, button) if docked else None
                bind_key(self._viewer, button.key.replace("+", "-"), press)
        self._workspace.announce_change()
        self._refresh()
        if not docked:
            self.status.cancel_all()
            self.review.save_before_closing()
            self.review.close_queue()

    def _press(self, button: Button) -> None:
        """A key does nothing that the user cannot see."""
        if not _is_in_sight(self.native):
            return
        if button.native.isVisibleTo(self.native):
            button.native.click()
        elif self.review.session:
            self._show_tab(_REVIEW_TAB)


def _is_in_sight(widget: QWidget) -> bool:
    """Not hidden, nor behind another dock's tab. A script may never show the window itself."""
    window = widget.parentWidget()
    while window is not None and not isinstance(window, QMainWindow):
        window = window.parentWidget()
    if window is None or not window.isVisible():
        return window is None or widget.isVisibleTo(window)
    return widget.isVisible() and not widget.visibleRegion().isEmpty()


def _tabs(*titles: str) -> QTabBar:
    tabs = QTabBar()
    for title in titles:
        tabs.addTab(title)
    tabs.setDrawBase(False)
    tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return tabs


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

    moved = Signal(bool)
    masks_changed = Signal()
    closing = Signal()

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            self.moved.emit(watched.parent() is not None)
        return False
