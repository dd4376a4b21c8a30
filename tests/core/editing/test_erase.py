from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import AsocemError, erase
from napari_asocem.simulate import Scene, simulate

HOLE = np.zeros((600, 700), bool)
HOLE[120:450, 250:] = True


def coloured_noise():
    rng = np.random.default_rng(0)
    fields = (s * ndimage.gaussian_filter(rng.normal(size=HOLE.shape), s) for s in (1, 4))
    return 1000 + 50 * sum(fields) + np.linspace(0, 200, HOLE.shape[1])


def amplitudes(image):
    """Inside the hole, in octave bands."""
    levels = [image, *(ndimage.gaussian_filter(image, 2.0**n) for n in range(5))]
    return np.array([(fine - coarse)[150:420, 280:].std() for fine, coarse in pairwise(levels)])


def test_the_fill_matches_ice_without_particles_at_every_scale():
    scene = Scene(HOLE.shape, 28, crowding=0.3, gradient=2)
    ice = simulate(replace(scene, particle_thickness=0), 1).image
    erased = erase(np.where(HOLE, 0, simulate(scene, 1).image), HOLE)
    assert amplitudes(erased) == pytest.approx(amplitudes(ice), rel=0.2)
    assert abs((erased - ice)[HOLE].mean()) < 0.2 * ice.std()


def test_correlated_ice_is_matched_without_a_seam():
    image = coloured_noise()
    erased = erase(np.where(HOLE, np.nan, image), HOLE)
    assert amplitudes(erased) == pytest.approx(amplitudes(image), rel=0.2)
    jumps = np.diff(erased[120:450], axis=1).std(axis=0)
    assert jumps[249] < 1.3 * np.median(jumps)


@pytest.mark.parametrize("dtype", ["u2", ">i2", "f2", "f4", "f8"])
def test_other_pixels_and_the_type_stay_and_the_fill_repeats(dtype):
    image = coloured_noise().astype(dtype)
    before = image.copy()
    erased = erase(image, HOLE)
    assert erased.dtype == image.dtype
    assert np.array_equal(image, before)
    assert np.array_equal(erased[~HOLE], image[~HOLE])
    assert (erased != image)[HOLE].mean() > 0.9
    assert np.array_equal(erase(image, HOLE), erased)


def test_a_large_image_is_filled_like_the_ice_in_its_few_clean_tiles():
    rng = np.random.default_rng(0)
    fields = (s * ndimage.gaussian_filter(rng.normal(size=(2100, 2611)), s) for s in (1, 4))
    image, hole = (1000 + 50 * sum(fields)).astype("f4"), np.ones((2100, 2611), bool)
    hole[1500:, 1900:] = False
    erased = erase(np.where(hole, np.float32(0), image), hole)
    assert amplitudes(erased[:, :1200]) == pytest.approx(amplitudes(image[:, :1200]), rel=0.1)
    fill = erased[:1400] - erased[:1400].mean()
    assert (fill**4).mean() / fill.var() ** 2 == pytest.approx(3, abs=0.1)  # As a Gaussian's.


def test_hot_and_missing_pixels_do_not_spoil_the_fill():
    image = coloured_noise()
    spoilt = image.copy()
    spoilt[::97, ::89], spoilt[5::101, 7::83] = 1e6, np.nan
    assert amplitudes(np.where(HOLE, erase(spoilt, HOLE), image)) == pytest.approx(
        amplitudes(image), rel=0.2
    )


def test_an_empty_mask_changes_nothing_and_a_full_one_is_refused():
    image = coloured_noise()
    assert np.array_equal(erase(image, np.zeros_like(HOLE)), image)
    with pytest.raises(AsocemError, match="too little clean ice"):
        erase(image, np.ones_like(HOLE))
