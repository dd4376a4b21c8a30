"""One pass through all that touches napari's changing parts. CI runs it on the oldest one too."""

import numpy as np
import pytest

from napari_asocem import read_labels
from napari_asocem.dataset.ledger import Ledger
from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.viewer.versions import camera_of, scale_bar_of


@pytest.fixture
def large(tmp_path, simulation):
    image = simulation.image.repeat(5, axis=0).repeat(5, axis=1)
    for seed, name in enumerate("ab"):
        noise = np.random.default_rng(seed).standard_normal(image.shape, np.float32)
        write_mrc(tmp_path / f"{name}.mrc", image + 3 * image.std() * noise, 0.5)
    return tmp_path / "a.mrc"


def test_each_zoom_has_its_own_level_and_a_contrast_that_suits_it(user, large):
    image, levels = user.open(large), []
    low, high = image.contrast_limits
    assert image.contrast_limits_range[0] < low < high < image.contrast_limits_range[1]
    assert scale_bar_of(user.viewer).visible
    for _ in range(3):
        user.viewer.screenshot(flash=False)
        screen = user.viewer.screenshot(flash=False)[100:-100, 100:-100, 0]
        assert screen.std() > 15
        assert np.isin(screen, (0, 255)).mean() < 0.3
        levels.append(image.data_level)
        camera_of(user.viewer).zoom *= 2.5
    assert levels[0] > levels[-1] == 0


def test_detect_correct_save_and_review(user, large, clean_spot):
    spot = tuple(5 * side for side in clean_spot)
    user.open(large).name = "renamed"
    mask = user.detect()
    assert user.widget.detection.form.image.current_choice == "renamed"
    user.press("D")
    user.drag(spot)
    user.viewer.layers.remove(mask)
    user.wait()
    user.click("Restore deleted layer")
    mask = user.mask
    mask.data = mask.data.astype(np.int32)
    user.press("R")
    user.click("Save", path := large.with_name("a_mask.mrc"))
    assert mask.data[spot]
    np.testing.assert_array_equal(read_labels(path), mask.data)
    user.viewer.layers.clear()

    user.review(large.parent)
    user.press("E")
    user.drag(spot)
    user.press("K")
    user.press("Ctrl+Z")
    np.testing.assert_array_equal(user.mask.data, read_labels(large.with_name("b_mask.mrc")))
    assert not read_labels(path)[spot]
    assert Ledger(large.parent).review.decisions == {"a_mask.mrc": "accepted"}
