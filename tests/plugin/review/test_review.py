from copy import deepcopy

import numpy as np
import pytest
from napari.layers import Layer
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QCloseEvent

from napari_asocem import Segmentation, read_mask, write_mask
from napari_asocem.core.editing import corrections
from napari_asocem.dataset.ledger import Ledger
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.io.star import read_micrograph_names
from napari_asocem.plugin.viewer.saving import CloseGuard
from napari_asocem.workflows.review import queue as review

SPOT = (200, 250)


@pytest.fixture
def folder(tmp_path, simulation):
    """Three micrographs, with masks that cover the top 10, 30 and 20 rows."""
    for number, rows in enumerate((10, 30, 20), 1):
        write_mrc(tmp_path / f"m{number}.mrc", simulation.image + number, simulation.pixel_size)
        mask = np.zeros(simulation.image.shape, bool)
        mask[:rows] = True
        write_mask(tmp_path / "masks" / f"m{number}_mask.mrc", mask, particle_diameter=24)
    return tmp_path


def shown(user):
    return user.viewer.layers[0].name


def column(user, number):
    model = user.widget.review.table.model()
    return [model.index(row, number).data() for row in range(model.rowCount())]


def test_keys_step_save_and_decide_and_a_new_widget_resumes(user, folder, simulation):
    user.click("Open folder…", folder)
    assert column(user, 1) == ["2.6%", "7.8%", "5.2%"]
    user.drag(SPOT)
    user.press("N")
    assert shown(user) == "m2"
    assert len(user.viewer.layers) == 2
    np.testing.assert_array_equal(user.viewer.layers[0].data, simulation.image + 2)
    assert read_mask(folder / "masks/m1_mask.mrc")[SPOT]
    assert not user.mask.data[SPOT]

    user.press("J")
    user.press("K")
    assert column(user, 2) == ["edited", "rejected", "accepted"]
    assert "ends here" in user.message
    assert not read_mask_info(folder / "masks/m3_mask.mrc").edited
    user.press("Shift+N")

    user.dock.destroyOnClose()
    user.viewer.layers.clear()
    user.open_widget()
    user.click("Open folder…", folder)
    assert shown(user) == "m2"
    assert column(user, 2) == ["edited", "rejected", "accepted"]

    user.click("Export…", folder / "good.star")
    assert read_micrograph_names(folder / "good.star") == [
        str(folder / name) for name in ("m1.mrc", "m3.mrc")
    ]
    user.press("J")
    assert Ledger(folder / "masks").review.decisions == {"m3_mask.mrc": "accepted"}


def test_undo_never_reaches_into_the_last_micrograph(user, folder):
    user.click("Open folder…", folder)
    user.press("E")
    user.drag((5, 100))
    user.mask.paint((20, 300), 1)
    user.press("N")
    before = user.mask.data.copy()
    user.press("Ctrl+Z")
    user.mask.undo()
    np.testing.assert_array_equal(user.mask.data, before)


def test_the_table_sorts_worst_first_and_a_click_opens_a_row(user, folder):
    user.click("Open folder…", folder)
    table = user.widget.review.table
    header = table.horizontalHeader()
    masked = QPoint(header.sectionViewportPosition(1) + 20, 5)
    user.qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=masked)
    user.wait()
    assert column(user, 0) == ["m2.mrc", "m3.mrc", "m1.mrc"]
    assert shown(user) == "m2"

    row = table.visualRect(table.model().index(2, 0)).center()
    user.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=row)
    user.wait()
    assert shown(user) == "m1"


def test_a_failed_save_keeps_the_edit_and_says_so(user, folder):
    user.click("Open folder…", folder)
    user.drag(SPOT)
    path = folder / "masks/m1_mask.mrc"
    path.unlink()
    path.mkdir()
    for key in ("N", "K"):
        user.press(key)
        assert user.message.startswith("Not saved")
        assert shown(user) == "m1"
        assert user.mask.data[SPOT]
    path.rmdir()
    user.press("N")
    assert shown(user) == "m2"
    assert read_mask(path)[SPOT]


def test_missing_masks_are_detected_and_bad_files_can_be_passed(user, folder, simulation):
    (folder / "m1.mrc").write_bytes(b"")
    write_mask(folder / "masks/m2_mask.mrc", np.zeros((10, 10)))
    (folder / "masks/m3_mask.mrc").unlink()
    for number in (4, 5, 6):
        write_mrc(folder / f"m{number}.mrc", simulation.image[:300], None)
    user.click("Open folder…", folder)
    assert "m1.mrc: the file is empty" in user.message
    user.press("N")
    assert [layer.name for layer in user.viewer.layers] == ["m2"]
    assert "(10, 10)" in user.message
    user.detect()
    user.press("N")
    assert read_mask(folder / "masks/m2_mask.mrc").shape == simulation.image.shape
    np.testing.assert_array_equal(user.mask.data != 0, read_mask(folder / "masks/m3_mask.mrc"))

    user.press("D")
    user.press("N")
    for layer in user.viewer.layers:
        np.testing.assert_array_equal(layer.extent.world, [[0, 0], [299, 511]])
    user.click("Detect missing")
    assert column(user, 2) == ["failed", *["detected"] * 5]


@pytest.mark.parametrize("ending", ["dock", "window", "layer"])
def test_the_edit_on_screen_is_saved_when_something_closes(user, folder, ending):
    user.click("Open folder…", folder)
    user.drag(SPOT)
    window = user.viewer.window._qt_window
    {
        "dock": user.dock.destroyOnClose,
        "window": lambda: window.findChild(CloseGuard).eventFilter(window, QCloseEvent()),
        "layer": user.viewer.layers.clear,
    }[ending]()
    assert read_mask(folder / "masks/m1_mask.mrc")[SPOT]


def test_a_dab_that_was_never_refined_outlasts_the_window(user, folder):
    user.click("Open folder…", folder)
    user.press("D")
    user.drag(SPOT)
    window = user.viewer.window._qt_window
    window.findChild(CloseGuard).eventFilter(window, QCloseEvent())
    user.viewer.layers.clear()
    assert read_mask(folder / "masks/m1_mask.mrc")[SPOT]


def test_the_review_goes_on_after_its_layers_are_deleted(user, folder):
    user.click("Open folder…", folder)
    user.press("N", wait=False)
    user.viewer.layers.clear()
    user.wait()
    assert [layer.name for layer in user.viewer.layers] == ["m2", "m2_mask"]


def test_a_copy_of_one_mask_is_never_saved_as_anothers(user, folder):
    user.click("Open folder…", folder)
    mask = user.mask
    user.viewer.add_layer(Layer.create(*deepcopy(mask.as_layer_data_tuple())))
    user.press("N")
    user.viewer.layers.remove(mask)
    user.press("N")
    assert shown(user) == "m3"
    assert read_mask(folder / "masks/m2_mask.mrc")[:30].all()


def test_large_micrographs_of_any_shape_and_gain_stay_legible(user, tmp_path):
    for name, shape, level in [("a", (1100, 1200), 0), ("b", (2300, 1500), 7000)]:
        noise = np.random.default_rng(0).standard_normal(shape, np.float32)
        write_mrc(tmp_path / f"{name}.mrc", noise + level, 1.5)
        write_mask(tmp_path / f"{name}_mask.mrc", np.zeros(shape))
    user.click("Open folder…", tmp_path)
    user.press("N")
    image = user.viewer.layers["b"]
    assert image.data_level == 1
    np.testing.assert_allclose(image.extent.world, user.mask.extent.world)
    screen = user.viewer.screenshot(flash=False)[..., 0]
    y, x = np.array(screen.shape) // 2
    assert 100 < screen[y - 50 : y + 50, x - 50 : x + 50].mean() < 155


def test_a_step_waits_for_a_running_refinement(user, folder, hold, monkeypatch):
    def clear_all(image, *_):
        return Segmentation.from_labels(np.zeros(image.shape, bool))

    monkeypatch.setattr(corrections, "refine", clear_all)
    user.click("Open folder…", folder)
    user.press("W")
    user.drag((5, 250))
    release = hold(corrections, "refine")
    user.press("R", wait=False)
    user.press("N", wait=False)
    release.set()
    user.wait()
    assert shown(user) == "m2"
    assert not user.widget.mask.editor.has_marks()
    assert not read_mask(folder / "masks/m1_mask.mrc").any()


def test_turning_back_during_a_step_keeps_the_edit_on_screen(user, folder, hold):
    user.click("Open folder…", folder)
    release = hold(review, "prepare")
    user.press("N")
    user.mask.paint(SPOT, 1)
    user.press("N", wait=False)
    user.press("Shift+N", wait=False)
    release.set()
    user.wait()
    assert shown(user) == "m2"
    assert user.mask.data[SPOT]
