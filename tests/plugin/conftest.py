import gc
import os

import numpy as np
import pytest

from napari_asocem.cli.view import why_no_window
from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import Scene, simulate

os.environ["NAPARI_CONFIG"] = ""  # The tests neither read nor change the user's napari settings.

SCENE = Scene(shape=(384, 512), pixel_size=2.5, film="edge", crystals=2, dirt_size=(3.0, 4.0))
TIMEOUT_MS = 60_000


@pytest.fixture(scope="session")
def qapp_args():
    """pytest-qt asks for this before it starts Qt, which without a display would abort."""
    if obstacle := why_no_window():
        pytest.fail(f"the napari tests need a window, but {obstacle}", pytrace=False)
    return ["napari-asocem tests"]


@pytest.fixture(scope="session")
def simulation():
    return simulate(SCENE, seed=1)


@pytest.fixture
def micrograph(tmp_path, simulation):
    path = tmp_path / "mics" / "grid_1.mrc"
    write_mrc(path, simulation.image, simulation.pixel_size)
    return path


@pytest.fixture(scope="package")
def window(qapp):
    """One real viewer for all tests, since each takes seconds to open."""
    import napari

    viewer = napari.Viewer()
    viewer.window.resize(1366, 720)
    qapp.processEvents()
    # Composing each frame in software would take a third of the tests' time. `User` draws the
    # canvas after each action, and the widget at the end.
    viewer.window._qt_window.setUpdatesEnabled(False)
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(window):
    from napari_asocem.plugin.viewer.workspace import Workspace

    # napari collects garbage at each removal of a layer. It need not look at what is here by now.
    gc.freeze()
    yield window
    Workspace.of(window).profiles.clear()
    masks = Workspace.of(window).masks
    for editor in masks.editors:
        masks.discard(editor)
    window.layers.clear()
    masks.keep_deleted()
    masks.deleted.clear()


@pytest.fixture
def user(viewer, qtbot, monkeypatch):
    from qtpy.QtCore import QCoreApplication, QEvent

    user = User(viewer, qtbot, monkeypatch)
    yield user
    user.widget.native.grab()
    viewer.window.remove_dock_widget("all")
    user.widget.native.deleteLater()  # napari only takes it out of the window.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not user.answers, "a question was expected, but never asked"


class User:
    """Works the docked widget with Qt's own mouse and key events, and answers its dialogs."""

    def __init__(self, viewer, qtbot, monkeypatch):
        from qtpy.QtWidgets import QFileDialog, QMessageBox

        self.viewer, self.qtbot = viewer, qtbot
        self.canvas = viewer.window._qt_viewer.canvas.native
        self.answers, self.questions = [], []
        monkeypatch.setattr(QMessageBox, "exec", lambda box: self._answer(box))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: self._file_name())
        for name in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (self._file_name(), ""))
        self.open_widget()

    def open_widget(self):
        self.dock, self.widget = self.viewer.window.add_plugin_dock_widget("napari-asocem")
        self.wait()

    def open(self, path):
        layer = self.viewer.open(path, plugin="napari-asocem")[0]
        self.wait()
        return layer

    def stroke(self, *pixels):
        self.press("T")
        self.drag(*pixels)

    def may_close(self, *answers):
        """Whether the guard lets the window close. The window is shared, so it never does."""
        from qtpy.QtGui import QCloseEvent

        from napari_asocem.plugin.viewer.guard import WindowGuard

        self.answers += answers
        window = self.viewer.window._qt_window
        return not window.findChild(WindowGuard).eventFilter(window, QCloseEvent())

    def review(self, folder):
        self.widget.tabs.setCurrentIndex(1)
        self.click("Open folder…", folder)

    def detect(self):
        self.click("Detect")
        return self.mask

    @property
    def mask(self):
        return self.widget.mask.editor.mask

    @property
    def message(self):
        return self.widget.status.message.value

    def button(self, label):
        return next(each for each in self.widget.buttons() if each.text.split(" (")[0] == label)

    def click(self, label, *answers, wait=True):
        from qtpy.QtCore import Qt

        self.answers += answers
        assert self.button(label).native.isVisible(), label
        self.qtbot.mouseClick(self.button(label).native, Qt.MouseButton.LeftButton)
        if wait:
            self.wait()

    def press(self, keys, wait=True):
        from qtpy.QtCore import Qt

        *held, key = keys.split("+")
        modifiers = Qt.KeyboardModifier.NoModifier
        for name in held:
            modifiers |= getattr(Qt.KeyboardModifier, f"{name.replace('Ctrl', 'Control')}Modifier")
        self.qtbot.keyClick(self.canvas, getattr(Qt.Key, f"Key_{key}"), modifiers)
        if wait:
            self.wait()

    def drag(self, *pixels):
        """Press at the first ``(y, x)`` of the active layer, and let go at the last."""
        from qtpy.QtCore import Qt

        points = [self._on_canvas(pixel) for pixel in pixels]
        self.qtbot.mousePress(self.canvas, Qt.MouseButton.LeftButton, pos=points[0])
        for point in points[1:]:
            self._move_to(point)
        self.qtbot.mouseRelease(self.canvas, Qt.MouseButton.LeftButton, pos=points[-1])
        self.wait()

    def wait(self):
        from qtpy.QtCore import QTimer

        from napari_asocem.plugin.qt.tasks import TaskRunner
        from napari_asocem.plugin.viewer.workspace import Workspace

        runners = self.widget.native.findChildren(TaskRunner)
        timer = Workspace.of(self.viewer).findChild(QTimer)
        self._wait_for(lambda: not any(each.busy for each in runners) and not timer.isActive())
        self.canvas.grabFramebuffer()

    def _wait_for(self, condition):
        self.qtbot.waitUntil(condition, timeout=TIMEOUT_MS)

    def _move_to(self, point):
        start = self.viewer.cursor.position

        def moved():
            self.qtbot.mouseMove(self.canvas, point)  # napari drops moves that come too soon.
            return self.viewer.cursor.position != start

        self._wait_for(moved)

    def _on_canvas(self, pixel):
        from qtpy.QtCore import QPoint

        from napari_asocem.plugin.viewer.versions import camera_of

        camera, layer = camera_of(self.viewer), self.viewer.layers.selection.active
        world = np.array(layer.data_to_world((0, *pixel)[-layer.ndim :]))[-2:]
        down, across = (world - camera.center[-2:]) * camera.zoom
        centre = self.canvas.rect().center()
        return centre + QPoint(round(across), round(down))

    def _answer(self, box):
        self.questions.append(box.text())
        answer = self.answers.pop(0)
        next(each for each in box.buttons() if each.text().replace("&", "") == answer).click()

    def _file_name(self):
        return str(self.answers.pop(0))


@pytest.fixture
def clean_spot(simulation):
    """The ``(y, x)`` farthest from all contamination and from the border."""
    from scipy import ndimage

    depth = ndimage.distance_transform_edt(np.pad(~simulation.mask, 1))[1:-1, 1:-1]
    return tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))


@pytest.fixture
def hold(monkeypatch):
    """Make a function that a worker calls wait until the event that this returns is set."""
    from threading import Event

    release = Event()

    def hold(module, name):
        function = getattr(module, name)

        def held(*arguments):
            assert release.wait(TIMEOUT_MS / 1000)
            return function(*arguments)

        monkeypatch.setattr(module, name, held)
        return release

    yield hold
    release.set()
