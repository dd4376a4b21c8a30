from copy import deepcopy

import numpy as np
import pytest
from napari.layers import Layer
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QDialog, QLabel

from napari_asocem import Segmentation, read_mask, write_mask
from napari_asocem.core.editing import corrections
from napari_asocem.dataset.ledger import Ledger
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.io.star import read_micrograph_names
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
    return user.widget.detection.form.image.current_choice


def column(user, number):
    model = user.widget.review.table.model()
    return [model.index(row, number).data() for row in range(model.rowCount())]


def test_keys_step_save_and_decide_and_a_new_widget_resumes(user, folder, simulation):
    user.review(folder)
    assert column(user, 1) == ["2.6%", "7.8%", "5.2%"]
    user.stroke(SPOT)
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
    user.review(folder)
    assert shown(user) == "m2"
    assert column(user, 2) == ["edited", "rejected", "accepted"]

    user.click("Export…", folder / "good.star")
    assert read_micrograph_names(folder / "good.star") == [
        str(folder / name) for name in ("m1.mrc", "m3.mrc")
    ]
    user.press("U")
    assert Ledger(folder / "masks").review.decisions == {"m3_mask.mrc": "accepted"}


def test_undo_never_reaches_into_the_last_micrograph(user, folder):
    user.review(folder)
    user.press("E")
    user.drag((5, 100))
    user.mask.paint((20, 300), 1)
    user.press("N")
    before = user.mask.data.copy()
    user.press("Ctrl+Z")
    user.mask.undo()
    np.testing.assert_array_equal(user.mask.data, before)


def test_the_table_sorts_worst_first_and_a_click_opens_a_row(user, folder):
    user.review(folder)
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
    user.review(folder)
    user.stroke(SPOT)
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
    user.review(folder)
    assert "m1.mrc: the file is empty" in user.message
    user.press("N")
    assert [layer.name for layer in user.viewer.layers] == ["m2"]
    assert "(10, 10)" in user.message
    user.widget.tabs.setCurrentIndex(0)
    user.detect()
    user.widget.tabs.setCurrentIndex(1)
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
    user.review(folder)
    user.stroke(SPOT)
    {
        "dock": user.dock.destroyOnClose,
        "window": user.may_close,
        "layer": user.viewer.layers.clear,
    }[ending]()
    assert read_mask(folder / "masks/m1_mask.mrc")[SPOT]


def test_a_dab_that_was_never_refined_outlasts_the_window(user, folder):
    user.review(folder)
    user.press("D")
    user.drag(SPOT)
    user.may_close()
    user.viewer.layers.clear()
    assert read_mask(folder / "masks/m1_mask.mrc")[SPOT]


def test_the_review_goes_on_after_its_layers_are_deleted(user, folder):
    user.review(folder)
    user.press("N", wait=False)
    user.viewer.layers.clear()
    user.wait()
    assert [layer.name for layer in user.viewer.layers] == ["m2", "m2_mask"]


def test_a_copy_of_one_mask_is_never_saved_as_anothers(user, folder):
    user.review(folder)
    mask = user.mask
    user.viewer.add_layer(Layer.create(*deepcopy(mask.as_layer_data_tuple())))
    user.press("N")
    user.viewer.layers.remove(user.mask)
    user.press("N")
    assert shown(user) == "m3"
    assert read_mask(folder / "masks/m2_mask.mrc")[:30].all()


def test_large_micrographs_of_any_shape_and_gain_stay_legible(user, tmp_path):
    for name, shape, level in [("a", (1100, 1200), 0), ("b", (2300, 1500), 7000)]:
        noise = np.random.default_rng(0).standard_normal(shape, np.float32)
        write_mrc(tmp_path / f"{name}.mrc", noise + level, 1.5)
        write_mask(tmp_path / f"{name}_mask.mrc", np.zeros(shape))
    user.review(tmp_path)
    user.press("N")
    image = user.viewer.layers["b"]
    assert image.data_level > 0
    np.testing.assert_allclose(image.extent.world, user.mask.extent.world)
    screen = user.viewer.screenshot(flash=False)[..., 0]
    y, x = np.array(screen.shape) // 2
    assert 100 < screen[y - 50 : y + 50, x - 50 : x + 50].mean() < 155


def test_a_step_waits_for_a_running_refinement(user, folder, hold, monkeypatch):
    def clear_all(image, *_):
        return Segmentation.from_labels(np.zeros(image.shape, bool))

    monkeypatch.setattr(corrections, "refine", clear_all)
    user.review(folder)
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
    user.review(folder)
    release = hold(review, "prepare")
    user.press("N")
    user.mask.paint(SPOT, 1)
    user.press("N", wait=False)
    user.press("Shift+N", wait=False)
    release.set()
    user.wait()
    assert shown(user) == "m2"
    assert user.mask.data[SPOT]


def test_accept_always_accepts_and_withdraw_stays(user, folder):
    user.review(folder)
    user.drag(SPOT, (SPOT[0], SPOT[1] + 10))  # Pans.
    user.press("K")
    assert not read_mask_info(folder / "masks/m1_mask.mrc").edited
    user.press("Shift+N")
    user.stroke(SPOT)
    user.press("K")
    assert (shown(user), column(user, 2)[0], user.mask.mode) == ("m2", "accepted", "pan_zoom")
    user.press("Shift+N")
    user.click("Withdraw")
    assert (shown(user), column(user, 2)[0]) == ("m1", "edited")


@pytest.mark.parametrize("obstacle", ["another file", "eye", "deleted", "tab"])
def test_nothing_is_decided_on_what_is_out_of_sight(user, folder, micrograph, obstacle):
    micrograph = micrograph.rename(folder / ".hidden.mrc")
    user.review(folder)
    {
        "another file": lambda: user.open(micrograph),
        "eye": lambda: setattr(user.viewer.layers["m1"], "visible", False),
        "deleted": user.viewer.layers.clear,
        "tab": lambda: user.widget.tabs.setCurrentIndex(0),
    }[obstacle]()
    user.press("J")
    assert not Ledger(folder / "masks").review.decisions
    assert [layer.name for layer in user.viewer.layers if layer.visible] == ["m1", "m1_mask"]
    user.press("J")
    assert Ledger(folder / "masks").review.decisions == {"m1_mask.mrc": "rejected"}


@pytest.mark.parametrize("way", ["hidden", "behind a tab"])
def test_keys_rest_while_the_dock_is_out_of_sight(user, folder, way):
    user.review(folder)
    if way == "hidden":
        user.dock.hide()
    else:
        user.viewer.window.add_dock_widget(QLabel("other"), name="other", tabify=True).raise_()
    user.qtbot.wait(50)
    for key in "JKN":
        user.press(key)
    assert (shown(user), Ledger(folder / "masks").review.decisions) == ("m1", {})


@pytest.mark.parametrize("answer", ["Cancel", "Replace", "Keep the saved one"])
def test_a_step_asks_before_it_replaces_a_colleague_s_corrections(user, folder, answer):
    user.review(folder)
    user.stroke(SPOT)
    write_mask(path := folder / "masks/m1_mask.mrc", np.ones(user.mask.data.shape), edited=True)
    user.click("Next", answer)
    assert shown(user) == ("m1" if answer == "Cancel" else "m2")
    assert read_mask(path).all() == (answer != "Replace")


def test_a_mask_that_changed_on_disk_is_shown_before_it_is_accepted(user, folder):
    user.review(folder)
    write_mask(folder / "masks/m1_mask.mrc", np.ones(user.mask.data.shape))
    user.press("K")
    assert user.mask.data.all()
    assert column(user, 2)[0] == "detected"
    user.press("K")
    assert column(user, 2)[0] == "accepted"


def test_the_form_shows_the_settings_of_the_masks_and_missing_ones_get_them(user, folder, asocem):
    flags = ("-d", "60A", "--strictness", 1.5, "--margin", 3, "--overwrite", "-j", 1)
    assert asocem("detect", folder / "m2.mrc", "-o", folder / "masks", *flags).returncode == 0
    (folder / "masks/m1_mask.mrc").unlink()
    user.review(folder)
    form = user.widget.detection.form
    assert (form.diameter.value, form.strictness.value, form.margin.value) == ("60A", 1.5, "3")
    assert "60 Å, strictness 1.5, margin 3 px" in user.widget.review.made_with.value
    assert read_mask_info(folder / "masks/m1_mask.mrc").settings == form.settings()


def test_a_data_set_s_picks_follow_and_one_micrograph_s_do_not(user, folder):
    (table := folder / "all.csv").write_text(
        "micrograph,x,y\nm1.mrc,50,30\nm2.mrc,60,20\nm2.mrc,9,99\n"
    )
    (single := folder / "m3.txt").write_text("7 7\n")
    user.review(folder)
    user.click("Load picks…", table)
    assert "1 kept" in user.widget.picks.counts.value
    user.press("N")
    picks = user.viewer.layers["picks"]
    np.testing.assert_allclose(picks.data, [[19.5, 59.5], [98.5, 8.5]])
    assert "1 dropped" in user.widget.picks.counts.value
    assert not np.allclose(*picks.border_color)
    user.press("N")
    assert not len(picks.data)
    user.click("Load picks…", single)
    user.press("Shift+N")
    assert "picks" not in user.viewer.layers


def duplicate(user):
    data, options, kind = user.mask.as_layer_data_tuple()  # As napari's menu does.
    layer = user.viewer.add_layer(Layer.create(data.copy(), options, kind))
    user.wait()
    return layer


def test_no_micrograph_arrives_behind_a_dialog(user, folder, hold):
    user.review(folder)
    release = hold(review, "prepare")
    user.press("N")
    user.press("N", wait=False)
    dialog = QDialog(user.dock)
    dialog.open()
    release.set()
    user.qtbot.wait(1000)
    assert shown(user) == "m2"
    dialog.close()
    user.wait()
    assert shown(user) == "m3"


@pytest.mark.parametrize("obstacle", ["copy", "hidden", "stray", "refinement"])
def test_only_the_mask_that_is_seen_is_accepted(user, folder, hold, obstacle):
    user.review(folder)
    own = user.mask
    if obstacle == "refinement":
        user.press("D")
        user.drag(SPOT)
        release = hold(corrections, "refine")
        user.press("R", wait=False)
        user.press("K", wait=False)
        release.set()
        user.wait()
    else:
        write_mask(stray := folder / ".stray.mrc", np.ones((99, 99)))
        {
            "copy": lambda: duplicate(user),
            "hidden": lambda: user.press("H"),
            "stray": lambda: user.open(stray),
        }[obstacle]()
        user.press("K")
        assert [layer for layer in user.viewer.layers if layer.visible][1:] == [own]
    assert column(user, 2)[0] == "detected"
    user.press("K")
    assert column(user, 2)[0] == "accepted"


def test_a_layer_restored_after_a_step_is_not_the_new_micrograph_s(user, folder):
    user.review(folder)
    copy = duplicate(user)
    copy.paint(SPOT, 2)
    user.viewer.layers.remove(copy)
    user.press("N")
    user.click("Restore deleted layer")
    assert user.mask.data[SPOT]
    assert user.widget.mask.editor.image is None
