"""What is in sight is what is worked on."""

import numpy as np
import pytest
import tifffile
from napari.utils.notifications import notification_manager
from qtpy.QtCore import Qt

from napari_asocem import read_labels, read_mask, segment, write_mask
from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.viewer.placement import pixel_size_of
from napari_asocem.plugin.viewer.versions import grid_of, scale_bar_of


@pytest.fixture
def other(tmp_path, simulation):
    """Another grid's micrograph of the same name and shape."""
    write_mrc(path := tmp_path / "other/grid_1.mrc", simulation.image[::-1], simulation.pixel_size)
    return path


def picture(user):
    return user.viewer.screenshot(flash=False)


def visible(user):
    return [layer for layer in user.viewer.layers if layer.visible]


def pressed(user):
    return [b.text.split(" (")[0] for b in user.widget.mask.buttons() if b.native.isChecked()]


@pytest.mark.parametrize("way", ["drop-down", "image layer", "mask layer", "eye"])
def test_the_lower_image_comes_into_sight_and_takes_the_strokes(
    user, micrograph, other, clean_spot, way
):
    lower, lower_mask = user.open(micrograph), user.detect()
    alone = picture(user)
    upper, upper_mask = user.open(other), user.detect()
    untouched = upper_mask.data.copy()
    if way == "drop-down":
        user.widget.detection.form.image.value = lower
    elif way == "eye":
        upper.visible = False
    else:
        user.viewer.layers.selection.active = lower if way == "image layer" else lower_mask
    user.wait()
    assert visible(user) == [lower, lower_mask]
    np.testing.assert_array_equal(picture(user), alone)
    user.stroke(clean_spot)
    assert lower_mask.data[clean_spot]
    np.testing.assert_array_equal(upper_mask.data, untouched)

    upper.visible = True
    user.wait()
    assert visible(user) == [lower, upper, upper_mask]
    assert user.mask is upper_mask is user.viewer.layers.selection.active


def test_detect_shows_the_image_that_it_masked(user, micrograph, other, simulation):
    lower, _ = user.open(micrograph), user.open(other)
    user.widget.detection.form.image.value = lower
    mask = user.detect()
    np.testing.assert_array_equal(mask.data, segment(simulation.image).labels)
    assert visible(user) == [lower, mask]


def test_without_the_widget_other_people_s_layers_are_left_alone(user, micrograph, other):
    user.dock.destroyOnClose()
    images = [user.viewer.open(path, plugin="napari-asocem")[0] for path in (micrograph, other)]
    user.viewer.layers.selection.active = images[0]
    user.qtbot.wait(20)
    assert visible(user) == images


def test_a_mask_opened_first_finds_its_own_micrograph_and_moves_with_it(user, micrograph, other):
    user.open(micrograph)
    user.detect()
    user.click("Save", path := micrograph.with_name("grid_1_mask.mrc"))
    user.viewer.layers.clear()

    mask = user.open(path)
    user.open(other)
    assert "another image" in user.widget.mask.notice.value
    image = user.open(micrograph)
    assert visible(user)[-2:] == [image, mask]
    assert not user.widget.mask.notice.value
    user.press("D")
    image.translate, image.rotate, image.scale = (40, -9), 30, (0.5, 0.7)
    for layer in user.widget.mask.editor.own_layers:
        np.testing.assert_allclose(layer.data_to_world((9, 300)), image.data_to_world((9, 300)))


@pytest.mark.parametrize("folder", [".", "masks"])
def test_a_saved_mask_is_offered_for_its_own_micrograph_alone(user, micrograph, other, folder):
    user.open(micrograph)
    labels = user.detect().data
    assert not user.button("Open its saved mask").visible
    user.click("Save", path := micrograph.parent / folder / "grid_1_mask.mrc")
    user.viewer.layers.clear()

    user.open(micrograph)
    user.click("Open its saved mask")
    assert user.message == f"Opened {path}"
    np.testing.assert_array_equal(user.mask.data, labels)
    assert not user.button("Open its saved mask").visible
    path.rename(other.with_name(path.name))
    user.open(other)
    assert not user.button("Open its saved mask").visible


def test_a_drag_pans_until_a_tool_is_taken_and_the_buttons_show_it(user, micrograph, clean_spot):
    user.open(micrograph)
    mask = user.detect()
    user.drag(clean_spot, (clean_spot[0], clean_spot[1] + 10))
    assert (pressed(user), mask.data[clean_spot]) == (["Pan"], 0)
    for key, tool in zip(
        "TEFPZDEW",
        ["Paint", "Erase", "-", "Paint", "Pan", "Contaminated", "Erase", "Clean"],
        strict=True,
    ):
        user.press(key)
        assert pressed(user) == [tool] * (tool != "-"), key
    user.click("Erase")
    assert (user.viewer.layers.selection.active, mask.mode) == (mask, "erase")


def test_return_detects_and_frees_the_keys(user, micrograph):
    user.open(micrograph)
    field = user.widget.detection.form.diameter.native
    field.setFocus()
    field.setText("24")
    user.qtbot.keyClick(field, Qt.Key.Key_Return)
    user.wait()
    assert user.widget.mask.editor.draft.info.particle_diameter == 24
    assert field.window().focusWidget() is not field


def test_a_layer_that_the_user_made_can_be_painted_and_saved(
    user, micrograph, clean_spot, tmp_path
):
    image = user.open(micrograph)
    own = user.viewer.add_labels(np.zeros(image.data.shape, np.int64))
    user.wait()
    own.selected_label = 70_000
    user.stroke(clean_spot)
    user.click("Save", tmp_path / "own.mrc")
    assert own.data[clean_spot] == 70_000
    np.testing.assert_array_equal(read_mask(tmp_path / "own.mrc"), own.data != 0)
    assert user.detect() is not own


@pytest.mark.parametrize(("dtype", "value"), [(np.float32, 1), (np.int8, 1), (np.uint16, 255)])
def test_another_tool_s_mask_can_be_painted(user, micrograph, simulation, clean_spot, dtype, value):
    write_mrc(
        path := micrograph.with_name("theirs.mrc"), (simulation.mask * value).astype(dtype), None
    )
    image, mask = user.open(micrograph), user.open(path)
    np.testing.assert_allclose(mask.extent.world, image.extent.world)
    user.stroke(clean_spot)
    user.click("Save")
    assert read_labels(path)[clean_spot]
    assert read_mask(path)[simulation.mask].all()


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("name", ["plain.mrc", "plain.tif"])
def test_files_without_a_pixel_size_mix_in_silence_and_get_none(
    user, micrograph, simulation, name, first
):
    path = micrograph.with_name(name)
    write_mrc(path, simulation.image, None) if "mrc" in name else tifffile.imwrite(
        path, simulation.image
    )
    notifications = len(notification_manager.records)
    for each in (path, micrograph) if first else (micrograph, path):
        user.viewer.open(each, plugin="napari-asocem" if each.suffix == ".mrc" else "napari")
        picture(user)
    for layer_name, size in (("plain", None), ("grid_1", simulation.pixel_size)):
        user.viewer.layers.selection.active = image = user.viewer.layers[layer_name]
        user.detect()
        picture(user)
        assert pixel_size_of(image) == user.widget.mask.editor.draft.info.pixel_size == size
        assert scale_bar_of(user.viewer).visible == bool(size)
    assert [each.message for each in notification_manager.records[notifications:]] == []


def test_a_layer_outlives_the_rewriting_of_its_file(user, tmp_path):
    pixels = np.random.default_rng(0).standard_normal((2048, 2048), np.float32)
    write_mrc(path := tmp_path / "a.mrc", pixels, 1.5)
    write_mask(tmp_path / "a_mask.mrc", np.zeros(pixels.shape))
    image = user.open(path)
    with path.open("r+b") as file:
        file.write(bytes(path.stat().st_size))
    np.testing.assert_array_equal(image.data[0], pixels)


def test_a_larger_image_does_not_show_around_the_chosen_one(user, micrograph, simulation):
    user.open(micrograph)
    user.detect()
    write_mrc(
        path := micrograph.with_name("small.mrc"), simulation.image, simulation.pixel_size / 4
    )
    small = user.open(path)
    assert visible(user) == [small]
    assert picture(user)[..., 0].astype(bool).mean() > 0.3


def test_a_mask_without_its_image_shows_only_while_it_is_chosen(user, micrograph, other):
    image, mask = user.open(micrograph), user.detect()
    user.viewer.layers.remove(image)
    stranger = user.open(other.rename(other.with_name("b.mrc")))
    assert visible(user) == [stranger]
    user.viewer.layers.selection.active = mask
    user.wait()
    assert visible(user) == [stranger, mask]
    assert "not open" in user.widget.mask.notice.value


def test_leaving_the_grid_shows_the_chosen_image(user, micrograph, other):
    lower, mask, _ = user.open(micrograph), user.detect(), user.open(other)
    grid_of(user.viewer).enabled = True
    user.viewer.layers.selection.active = mask
    user.wait()
    grid_of(user.viewer).enabled = False
    user.wait()
    assert visible(user) == [lower, mask]
