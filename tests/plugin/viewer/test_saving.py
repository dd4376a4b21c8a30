import numpy as np
import pytest
from qtpy.QtGui import QCloseEvent
from qtpy.QtWidgets import QApplication

from napari_asocem import read_mask, write_mask
from napari_asocem.plugin.viewer.saving import CloseGuard


@pytest.fixture
def painted(user, micrograph, clean_spot):
    user.open(micrograph)
    mask = user.detect()
    mask.paint(clean_spot, 2)
    return mask


def may_close(user, *answers):
    """Whether the guard lets the window close. The window is shared, so it never does."""
    user.answers += answers
    window = user.viewer.window._qt_window
    return not window.findChild(CloseGuard).eventFilter(window, QCloseEvent())


def test_save_never_replaces_a_micrograph(user, painted, micrograph):
    before = micrograph.read_bytes()
    user.click("Save", micrograph)
    assert "not replaced" in user.message
    assert micrograph.read_bytes() == before


def test_save_asks_before_it_replaces_corrections_made_elsewhere(user, painted, tmp_path):
    path = tmp_path / "a_mask.mrc"
    user.click("Save", path)
    user.click("Save")
    assert not user.questions

    write_mask(path, np.ones(painted.data.shape), edited=True)
    user.click("Save", "Cancel")
    assert read_mask(path).all()
    user.click("Save", "Replace")
    np.testing.assert_array_equal(read_mask(path), painted.data != 0)


def test_the_window_stays_open_if_the_user_cancels(user, painted):
    user.answers.append("Cancel")
    user.viewer.window._qt_window.close()
    QApplication.processEvents()
    assert user.viewer.window._qt_window.isVisible()
    assert user.questions == ["Your corrections to grid_1_mask are not saved."]


def test_closing_saves_or_discards_as_the_user_says(user, painted, micrograph, tmp_path):
    assert may_close(user, "Discard")
    assert not may_close(user, "Save", "", "Cancel")
    assert may_close(user, "Save", micrograph, "Save", tmp_path / "a.mrc")
    np.testing.assert_array_equal(read_mask(tmp_path / "a.mrc"), painted.data != 0)
    assert may_close(user)


def test_a_mask_that_nobody_painted_closes_without_a_question(user, painted):
    painted.undo()
    assert may_close(user)


def test_painted_work_is_guarded_after_the_dock_is_closed(user, painted):
    user.dock.destroyOnClose()
    assert not may_close(user, "Cancel")
    user.qtbot.keyClick(user.canvas, "h")
    assert painted.visible

    user.open_widget()
    assert user.mask is painted
    user.click("Detect", "Cancel")
