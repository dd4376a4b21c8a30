import napari
import numpy as np
import pytest
from napari.utils.notifications import notification_manager
from qtpy.QtWidgets import QApplication, QMessageBox

from napari_asocem import read_labels, read_mask, write_mask


@pytest.fixture
def painted(user, micrograph, clean_spot):
    user.open(micrograph)
    mask = user.detect()
    mask.paint(clean_spot, 2)
    return mask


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
    assert user.may_close("Discard")
    assert not user.may_close("Save", "", "Cancel")
    assert user.may_close("Save", micrograph, "Save", tmp_path / "a.mrc")
    np.testing.assert_array_equal(read_mask(tmp_path / "a.mrc"), painted.data != 0)
    assert user.may_close()


def test_a_mask_that_nobody_painted_closes_without_a_question(user, painted):
    painted.undo()
    assert user.may_close()


def test_painted_work_is_guarded_after_the_dock_is_closed(user, painted):
    user.dock.destroyOnClose()
    assert not user.may_close("Cancel")
    user.qtbot.keyClick(user.canvas, "h")
    assert painted.visible

    user.open_widget()
    assert user.mask is painted
    user.click("Detect", "Cancel")


def test_a_copy_leaves_save_where_it_was(user, painted, tmp_path):
    user.click("Save", own := tmp_path / "grid_1_mask.mrc")
    assert not user.widget.mask.notice.value
    painted.paint((5, 5), 0)
    painted.paint((200, 250), 1)
    user.click("Save a copy…", tmp_path / "copy.mrc")
    painted.save(str(tmp_path / "another_mask.mrc"))
    user.wait()
    assert "not saved" in user.widget.mask.notice.value
    assert not user.may_close("Cancel")
    user.click("Save")
    np.testing.assert_array_equal(read_labels(own), painted.data)

    for _ in range(3):
        user.press("Ctrl+Z")
    assert not user.may_close("Cancel")  # Back at the detection, which the file no longer holds.


def test_saving_the_marks_saves_their_mask(user, painted, tmp_path):
    user.press("W")
    user.drag(spot := tuple(np.argwhere(painted.data == 1)[1000]))
    user.viewer.layers.save(str(tmp_path / "a.mrc"), selected=True, plugin="napari-asocem")
    saved = read_mask(tmp_path / "a.mrc")
    assert not saved[spot]
    assert saved[painted.data != 0].mean() > 0.99
    user.press("R")
    assert user.viewer.layers.selection.active is painted


@pytest.mark.parametrize("deleted", [["mask"], ["marks"], ["marks", "mask", "image"]])
def test_a_deleted_layer_can_be_restored(user, painted, deleted):
    user.press("D")
    user.drag((200, 250))
    editor = user.widget.mask.editor
    work = editor.labels_to_save().copy()
    for layer in [getattr(editor, name) for name in deleted]:
        user.viewer.layers.remove(layer)
    user.wait()
    assert not user.may_close("Cancel")
    user.click("Restore deleted layer")
    np.testing.assert_array_equal(user.widget.mask.editor.labels_to_save(), work)
    assert user.message == "The layer is back."
    assert not user.button("Restore deleted layer").visible


def test_a_mask_that_nobody_painted_is_deleted_for_good(user, micrograph):
    user.open(micrograph)
    user.viewer.layers.remove(user.detect())
    user.wait()
    assert not user.button("Restore deleted layer").visible
    assert user.may_close()


def test_a_window_that_never_had_the_widget_asks_too(qtbot, monkeypatch, tmp_path):
    questions = []
    monkeypatch.setattr(QMessageBox, "exec", lambda box: questions.append(box.text()))
    write_mask(tmp_path / "a_mask.mrc", np.eye(40))
    viewer = napari.Viewer()
    try:
        (mask,) = viewer.open(tmp_path / "a_mask.mrc", plugin="napari-asocem")
        mask.paint((30, 5), 2)
        viewer.window._qt_window.close()
        assert viewer.window._qt_window.isVisible()
        viewer.layers.remove(mask)
        qtbot.waitUntil(lambda: "a_mask held" in str(notification_manager.records[-1:]))
        ((_, restore),) = notification_manager.records[-1].actions
        restore(None)
        assert viewer.layers[0].data[30, 5]
    finally:
        viewer.close()
    assert questions == ["Your corrections to a_mask are not saved."]


def test_a_duplicate_asks_before_it_replaces_later_corrections(user, painted, tmp_path):
    user.click("Save", path := tmp_path / "a_mask.mrc")
    data, options, _ = painted.as_layer_data_tuple()
    copy = user.viewer.add_labels(data.copy(), **options)
    user.viewer.layers.selection.active = painted
    painted.paint((200, 250), 1)
    user.click("Save")
    user.viewer.layers.selection.active = copy
    user.click("Save", "Cancel")
    assert read_labels(path)[200, 250] == 1
