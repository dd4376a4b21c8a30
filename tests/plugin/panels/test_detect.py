import mrcfile
import numpy as np
import pytest
import tifffile
from magicgui.widgets import Container
from qtpy.QtCore import QThreadPool

from napari_asocem import read_mask, segment
from napari_asocem.core.segmentation import DIRT, FILM
from napari_asocem.io.masks import read_mask_info
from napari_asocem.plugin.viewer import detection


def test_open_detect_paint_save_and_reopen(user, micrograph, simulation, clean_spot, tmp_path):
    image = user.open(micrograph)
    assert isinstance(user.widget, Container)
    assert user.widget.detection.form.diameter.value == "auto"

    mask = user.detect()
    found = segment(simulation.image)
    np.testing.assert_array_equal(mask.data, found.labels)
    assert mask.data[simulation.labels == FILM].astype(bool).mean() > 0.9
    assert f"{found.fraction:.1%} masked" in user.widget.mask.summary.value
    assert f"diameter: {found.particle_diameter:.0f} px" in user.message
    assert not np.allclose(mask.get_color(FILM), mask.get_color(DIRT))
    assert 0 < mask.opacity < 1

    y, x = clean_spot
    assert not mask.data[y, x - 20 : x + 20].any()
    user.stroke((y, x - 20), (y, x), (y, x + 20))
    painted = mask.data != 0
    assert painted[y, x - 20 : x + 20].all()
    assert f"{painted.mean():.1%} masked" in user.widget.mask.summary.value

    path = tmp_path / "out" / "grid_1_mask.mrc"
    user.click("Save", path)
    assert mrcfile.validate(path)
    np.testing.assert_array_equal(mrcfile.read(path), painted)
    assert read_mask_info(path).edited

    user.viewer.layers.remove(mask)
    reopened = user.open(path)
    np.testing.assert_array_equal(reopened.data, mask.data)
    np.testing.assert_allclose(reopened.extent.world, image.extent.world)
    assert reopened.units == image.units
    assert user.widget.mask.editor.image is image


def test_one_click_masks_the_crystal_of_a_real_micrograph(user, shared, tmp_path):
    path = shared / "formats/files/mrc/micrographcleaner_mic/Ucsf_stack_1142_DW.mrc"
    image = user.open(path)
    masked = user.detect().data != 0
    height, width = masked.shape
    assert masked[: height // 4, width * 2 // 3 : width * 9 // 10].all()
    assert masked[height // 2 :].mean() < 0.15

    user.stroke((700, 300), (700, 400))
    user.click("Save", tmp_path / "mask.mrc")
    reopened = user.open(tmp_path / "mask.mrc")
    assert reopened.data[700, 300:400].all()
    assert reopened.data[masked].all()
    np.testing.assert_allclose(reopened.extent.world, image.extent.world)


def test_an_untouched_mask_is_not_marked_edited_and_detect_knows_it(user, micrograph, asocem):
    user.open(micrograph)
    user.detect()
    path = micrograph.parent.parent / "masks" / "grid_1_mask.mrc"
    user.click("Save", path.with_suffix(""))
    assert not read_mask_info(path).edited

    saved = read_mask(path)
    assert asocem("detect", micrograph, "-o", path.parent, "-j", 1).returncode == 0
    np.testing.assert_array_equal(read_mask(path), saved)


def test_the_folded_settings_reach_the_method(user, micrograph, simulation):
    user.open(micrograph)
    form = user.widget.detection.form
    assert not form.strictness.native.isVisible()
    user.click("▸ More settings")
    assert form.strictness.native.isVisible()
    form.diameter.value, form.margin.value, form.pixel_size.value = "120Å", "30A", "5"
    form.strictness.value, form.method.value = 1.5, "paper"
    expected = segment(simulation.image, 24, method="paper", strictness=1.5, margin=6)
    np.testing.assert_array_equal(user.detect().data, expected.labels)


@pytest.mark.parametrize("kind", ["moved", "one frame", "colour", "pyramid", "tiff"])
def test_any_image_layer_gets_a_mask_exactly_over_it(user, simulation, tmp_path, kind):
    grey = np.interp(simulation.image, np.percentile(simulation.image, (0, 100)), (0, 255))
    grey = grey.astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", grey)
    add = user.viewer.add_image
    image = {
        "moved": lambda: add(grey, scale=(2, 3), translate=(50, -7), rotate=30),
        "one frame": lambda: add(grey[None]),
        "colour": lambda: add(np.dstack([grey] * 3), rgb=True),
        "pyramid": lambda: add([grey, grey[::2, ::2]], multiscale=True),
        "tiff": lambda: user.viewer.open(tmp_path / "a.tif")[0],
    }[kind]()
    mask = user.detect()
    np.testing.assert_array_equal(mask.data, segment(grey).labels)
    on_image = image.data_to_world((0, 100, 300)[-image.ndim :])[-2:]
    np.testing.assert_allclose(mask.data_to_world((100, 300)), on_image)


def test_after_each_error_detect_works_again(user, simulation, monkeypatch):
    user.click("Detect")
    assert "no image" in user.message
    user.viewer.add_image(np.zeros((2, 3, 200, 200)), rgb=False, name="movie")
    user.click("Detect")
    assert user.message.startswith("movie: it has shape (2, 3, 200, 200)")

    user.viewer.layers.clear()
    user.viewer.add_image(simulation.image)
    diameter = user.widget.detection.form.diameter
    for diameter.value, cause in [
        ("wide", "not a length"),
        ("-3", "must be positive"),
        ("5000", "exceeds"),
        ("190A", "under More settings"),
    ]:
        user.click("Detect")
        assert cause in user.message
    diameter.value = "24"

    def crash(*_):
        raise RuntimeError("out of luck")

    with monkeypatch.context() as patch:
        patch.setattr(detection, "segment_with", crash)
        user.click("Detect")
    assert user.message == "out of luck"
    assert user.detect().data.any()


def test_a_constant_image_gets_an_empty_mask_and_a_warning(user):
    user.viewer.add_image(np.ones((200, 200)))
    assert not user.detect().data.any()
    assert "constant" in user.message


def test_cancel_drops_the_result_and_frees_the_button(user, micrograph, hold, qapp):
    user.open(micrograph)
    release = hold(detection, "segment_with")
    user.click("Detect", wait=False)
    assert user.widget.status.progress.native.isVisible()
    assert not user.button("Detect").enabled
    user.click("Cancel")
    release.set()
    user.qtbot.waitUntil(lambda: not QThreadPool.globalInstance().activeThreadCount())
    qapp.processEvents()
    assert len(user.viewer.layers) == 1
    assert user.detect().data.any()


def test_an_image_renamed_during_detection_gets_its_mask(user, micrograph, hold):
    image = user.open(micrograph)
    release = hold(detection, "segment_with")
    user.click("Detect", wait=False)
    image.name = "renamed"
    release.set()
    user.wait()
    assert user.mask.name == "renamed_mask"
    assert user.widget.detection.form.image.current_choice == "renamed"


def test_an_image_deleted_during_detection_gets_none(user, micrograph, hold):
    image = user.open(micrograph)
    release = hold(detection, "segment_with")
    user.click("Detect", wait=False)
    user.viewer.layers.remove(image)
    release.set()
    user.wait()
    assert not user.viewer.layers
    assert "removed" in user.message
    assert user.button("Detect").enabled


def test_detecting_again_asks_only_about_painted_work(user, micrograph, clean_spot):
    user.open(micrograph)
    mask = user.detect()
    detected = mask.data.copy()
    assert user.detect() is mask
    assert not user.questions

    user.stroke(clean_spot)
    painted = mask.data.copy()
    user.widget.detection.form.margin.value = "5"
    user.click("Detect", "Cancel")
    np.testing.assert_array_equal(mask.data, painted)
    user.click("Detect", "Keep")
    assert mask.data[clean_spot]
    assert np.count_nonzero(mask.data) > np.count_nonzero(painted)
    user.widget.detection.form.margin.value = "0"
    user.click("Detect", "Discard corrections")
    np.testing.assert_array_equal(mask.data, detected)
    user.press("Ctrl+Z")
    assert mask.data[clean_spot]


def test_each_image_keeps_its_own_mask(user, micrograph, simulation):
    first = user.open(micrograph)
    first_mask = user.detect()
    user.viewer.add_image(simulation.image[::-1])
    second_mask = user.detect()
    assert second_mask is not first_mask
    user.viewer.layers.selection.active = first
    assert user.mask is first_mask


def test_an_inverted_image_is_pointed_out_and_can_be_masked(user, simulation):
    user.viewer.add_image(-simulation.image)
    user.detect()
    assert "inverted, use “Inverted contrast” under More settings" in user.message
    user.widget.detection.form.invert.value = True
    np.testing.assert_array_equal(user.detect().data, segment(simulation.image).labels)
