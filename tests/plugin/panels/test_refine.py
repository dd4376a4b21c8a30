import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import read_mask, write_mask
from napari_asocem.core.editing import corrections
from napari_asocem.core.segmentation import DIRT


@pytest.fixture
def crystal(simulation):
    """The largest crystal, and its deepest pixel."""
    depth = ndimage.distance_transform_edt(np.pad(simulation.labels == DIRT, 1))[1:-1, 1:-1]
    centre = tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))
    objects = ndimage.label(simulation.labels == DIRT)[0]
    return objects == objects[centre], centre


@pytest.fixture
def missed(user, micrograph, simulation, crystal):
    """The layer of a mask file that lacks the crystal."""
    path = micrograph.with_name("grid_1_mask.mrc")
    write_mask(path, simulation.mask & ~crystal[0], simulation.pixel_size, particle_diameter=24)
    user.open(micrograph)
    layer = user.open(path)
    user.wait()
    return layer


def test_a_dab_takes_in_a_crystal_and_one_undo_takes_that_back(user, missed, crystal):
    region, centre = crystal
    before = missed.data.copy()
    user.press("D")
    user.drag(centre)
    np.testing.assert_array_equal(missed.data, before)

    user.press("R")
    refined = missed.data.copy()
    assert refined[region].astype(bool).mean() > 0.8
    far = ndimage.distance_transform_edt(~region) > 30  # Beyond a particle that touches it.
    np.testing.assert_array_equal(refined[far], before[far])

    user.press("Ctrl+Z")
    np.testing.assert_array_equal(missed.data, before)
    user.press("Ctrl+Shift+Z")
    np.testing.assert_array_equal(missed.data, refined)
    missed.undo()
    user.click("Refine")
    np.testing.assert_array_equal(missed.data, refined)


def test_a_clean_dab_clears_a_wrong_region(user, micrograph, simulation, clean_spot):
    y, x = clean_spot
    wrong = simulation.mask.copy()
    wrong[y - 30 : y + 30, x - 30 : x + 30] = True
    write_mask(micrograph.with_name("other.mrc"), wrong, particle_diameter=24)
    user.open(micrograph)
    mask = user.open(micrograph.with_name("other.mrc"))
    user.wait()
    user.click("Clean")
    user.drag(clean_spot)
    user.click("Refine")
    assert mask.data[y - 30 : y + 30, x - 30 : x + 30].mean() < 0.1
    assert mask.data[simulation.mask].astype(bool).mean() > 0.99


def test_refine_leaves_erased_and_painted_strokes_alone(user, missed, crystal, clean_spot):
    y, x = crystal[1]
    user.press("D")
    user.drag((y, x))
    user.press("R")
    user.press("T")
    user.drag(clean_spot)
    user.press("E")
    user.drag((y, x))
    assert not missed.data[y, x]

    user.press("D")
    user.drag((y, x + 14))
    user.press("R")
    assert missed.data[y, x + 14]
    assert not missed.data[y, x]
    assert missed.data[clean_spot]


def test_the_fill_tool_works_on_the_mask(user, micrograph, crystal):
    user.open(micrograph)
    mask = user.detect()
    mask.paint(crystal[1], DIRT)
    user.press("X")
    user.press("F")
    user.drag(crystal[1])
    assert mask.data[crystal[0]].astype(bool).mean() < 0.1


def test_refine_without_a_dab_says_what_to_do(user, missed):
    user.press("R")
    assert "First dab" in user.message


def test_a_dab_that_was_never_refined_is_saved_too(user, missed, crystal, micrograph):
    user.press("D")
    user.drag(crystal[1])
    user.click("Save")
    assert read_mask(micrograph.with_name("grid_1_mask.mrc"))[crystal[1]]


def test_a_stroke_and_new_names_during_a_refinement_are_kept(
    user, missed, crystal, clean_spot, hold
):
    user.press("D")
    user.drag(crystal[1])
    release = hold(corrections, "refine")
    user.press("R", wait=False)
    for layer in user.viewer.layers:
        layer.name = "renamed"
    missed.paint(clean_spot, 1)
    release.set()
    user.wait()
    assert missed.data[clean_spot]
    assert missed.data[crystal[1]]


@pytest.mark.parametrize("deleted", ["image", "mask", "marks"])
def test_a_layer_deleted_during_a_refinement_breaks_nothing(user, missed, crystal, hold, deleted):
    user.press("D")
    user.drag(crystal[1])
    release = hold(corrections, "refine")
    user.press("R", wait=False)
    user.viewer.layers.remove(getattr(user.widget.mask.editor, deleted))
    release.set()
    user.wait()
    assert bool(missed.data[crystal[1]]) == (deleted != "mask")
    assert len(user.viewer.layers) == (1 if deleted == "mask" else 2)
    assert user.button("Detect").enabled


def test_the_hide_key_hides_and_shows_the_mask(user, missed):
    user.press("H")
    assert not missed.visible
    assert user.button("Hide").native.isChecked()
    user.press("H")
    assert missed.visible


def test_a_cleared_blob_leaves_no_ring_when_the_margin_grows(user, micrograph):
    user.open(micrograph)
    mask = user.detect()
    pieces = ndimage.label(mask.data == DIRT)[0]
    blob = pieces == np.bincount(pieces[mask.data == DIRT]).argmax()
    user.press("W")
    user.drag(
        np.unravel_index(
            ndimage.distance_transform_edt(np.pad(blob, 1))[1:-1, 1:-1].argmax(), blob.shape
        )
    )
    user.press("R")
    assert not mask.data[blob].any()
    within_margin = ndimage.distance_transform_edt(mask.data == 0)
    user.widget.detection.form.margin.value = "8"
    user.click("Detect", "Keep")
    assert not mask.data[within_margin > 9].any()
    assert mask.data[(within_margin < 7) & (ndimage.distance_transform_edt(~blob) > 16)].all()
