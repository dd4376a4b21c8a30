"""What `segment` promises for any input."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import AsocemError, Segmentation, erase, refine, segment
from napari_asocem.core.segment import segment_with
from napari_asocem.core.settings import Length, Settings
from napari_asocem.simulate import Scene, simulate


@pytest.fixture(scope="module")
def sim():
    return simulate(Scene((901, 1203), 44, film="edge", crystals=3), 4)


@pytest.fixture(scope="module")
def mask(sim):
    return segment(sim.image, 44).mask


def test_the_result_describes_the_image(sim):
    before = sim.image.copy()
    result = segment(sim.image, 44)
    assert np.array_equal(sim.image, before)
    assert (result.mask.dtype, result.labels.dtype) == (bool, np.uint8)
    assert np.array_equal(result.mask, result.labels > 0)
    assert result.fraction == pytest.approx(result.mask.mean())
    assert result.film_fraction == pytest.approx((result.labels == 1).mean())
    assert result.particle_diameter == 44
    assert (result.labels == sim.labels).mean() > 0.97


def test_threads_give_the_same_mask(sim, mask):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: segment(sim.image, 44).mask, range(3)))
    assert all(np.array_equal(result, mask) for result in results)


def with_values(where, value):
    def spoil(image):
        image[where] = value
        return image

    return spoil


SCATTERED = tuple(np.random.default_rng(0).integers(900, size=(2, 300)))
FAULTS = {
    "gain and offset": lambda image: image * 0.37 + 30000,
    "tiny gain": lambda image: image * 1e-20,
    "huge gain": lambda image: image * 1e25,
    "hot pixels": with_values(SCATTERED, 1e7),
    "dead pixels": with_values(SCATTERED, 0),
    "NaN": with_values(SCATTERED, np.nan),
    "infinity": with_values(SCATTERED, -np.inf),
    "a dead column": with_values(np.s_[:, 500], 0),
    "two hot rows": with_values(np.s_[301:303], 6e4),
    "half a dead row": with_values(np.s_[600, :700], 0),
    "a NaN row": with_values(np.s_[400:404], np.nan),
    "a zero border": with_values(np.s_[:, :25], 0),
    "a dark border": lambda image: image * np.where(np.arange(901) < 21, 0.6, 1)[:, None],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_detector_faults_leave_the_mask_as_it_was(sim, mask, fault):
    spoilt = segment(FAULTS[fault](sim.image.copy()), 44).mask
    assert (spoilt != mask).mean() < 0.006


@pytest.mark.parametrize("value", [0, np.nan, "mean"])
def test_padding_is_not_specimen(sim, mask, value):
    padded = np.pad(sim.image, 60, constant_values=sim.image.mean() if value == "mean" else value)
    assert (segment(padded, 44).mask[60:-60, 60:-60] != mask).mean() < 0.008


def test_a_turned_image_gives_the_turned_mask(sim, mask):
    assert (segment(np.rot90(sim.image), 44).mask != np.rot90(mask)).mean() < 0.008


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("shape", [(128, 128), (129, 1501), (1499, 131), (1027, 1031)])
def test_any_shape_is_covered_to_its_last_row_and_column(shape, method):
    image = np.random.default_rng(0).normal(size=shape)
    corner = np.s_[-shape[0] // 3 :, -shape[1] // 3 :]
    image[corner] = 2 * image[corner] - 6
    mask = segment(image, 12, method=method).mask
    assert mask.shape == shape
    assert mask[-1, -1]
    assert not mask[: shape[0] // 2, : shape[1] // 2].any()


@pytest.mark.parametrize("seed", range(12))
def test_odd_images_never_crash_or_warn(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(16, 400, 2))
    y, x = np.indices(shape)
    for image in (
        rng.random(shape) < 0.001 + (y + x == 0),
        (x > shape[1] // 3).astype(np.uint8),
        y + 0.5 * x,
        np.where(np.hypot(y - 9, x - 9) < 7, rng.normal(size=shape), np.nan),
        rng.standard_cauchy(shape),
    ):
        for diameter in (None, 0.5, min(shape)):
            assert segment(image, diameter).mask.shape == shape


def test_a_drawing_without_noise_works():
    disc = np.hypot(*(np.indices((256, 256)) - 100)) < 40
    assert (segment(np.where(disc, 0, 100), 10).mask == disc).mean() > 0.98


@pytest.mark.parametrize("value", [0, 7.3, np.nan])
def test_a_constant_image_gives_an_empty_mask_and_a_warning(value):
    with pytest.warns(UserWarning, match="the image is constant"):
        assert not segment(np.full((1301, 1703), value, np.float32)).mask.any()


def test_the_margin_grows_the_mask(sim, mask):
    distance = ndimage.distance_transform_edt(~mask)
    grown = segment(sim.image, 44, margin=20).mask
    assert grown[distance <= 17].all()
    assert not grown[distance > 23].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"particle_diameter": 0}, "must be positive"),
        ({"particle_diameter": float("nan")}, "must be positive"),
        ({"particle_diameter": 300}, "exceeds the 256 × 200 image"),
        ({"method": "magic"}, "unknown method"),
        ({"strictness": 0}, "strictness must be"),
        ({"margin": -1}, "margin must be"),
        ({"particle_diameter": "180A"}, "particle_diameter is 180 Å.*; give pixel_size"),
        ({"margin": "20Å"}, "margin is 20 Å.*; give pixel_size"),
        ({"particle_diameter": "-180A"}, "must be positive"),
        ({"particle_diameter": "18nm"}, "particle_diameter: '18nm' is not a length"),
        ({"particle_diameter": [10, 20]}, "particle_diameter is of type list; give pixels"),
        ({"particle_diameter": np.ones((9, 9))}, "particle_diameter is of type ndarray"),
        ({"margin": None}, "margin is None; give pixels"),
        ({"particle_diameter": "180A", "pixel_size": 0}, "pixel size must be positive"),
        ({"pixel_size": "1.1A"}, "pixel_size is '1.1A'; give a number"),
        ({"strictness": "high"}, "strictness is 'high'; give a number"),
        ({"image": np.zeros((3, 200, 200))}, "one 2-D image"),
        ({"image": np.zeros((200, 200), complex)}, "real numbers"),
        ({"image": np.eye(8)}, "too small"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(AsocemError, match=message):
        segment(**{"image": np.eye(200, 256), **arguments})


@pytest.mark.parametrize("text", ["88A", "88 a", "88\u00c5", "88\u212b", "88A\u030a", "44", "44px"])
def test_lengths_in_pixels_and_angstrom(sim, text):
    assert segment_with(sim.image, Settings(Length.parse(text)), 2.0).particle_diameter == 44


@pytest.mark.parametrize(
    ("diameter", "margin", "pixel_size"),
    [
        ("88A", "40A", 2),
        ("88Å", "20px", np.array(2, np.float32)),  # The pixel size as mrcfile gives it.
        ("44", "20", None),
        (np.int64(44), np.float32(20), None),
    ],
)
def test_segment_takes_lengths_in_either_unit(sim, diameter, margin, pixel_size):
    result = segment(sim.image, diameter, margin=margin, pixel_size=pixel_size)
    assert result.particle_diameter == 44
    assert np.array_equal(result.mask, segment(sim.image, 44, margin=20).mask)


def test_the_ice_ring_is_sought_with_a_pixel_size_from_mrcfile():
    made = simulate(Scene(pixel_size=1.0, crystallinity=1))
    assert "crystalline" in segment(made.image, pixel_size=np.array(1, np.float32)).flags


@pytest.mark.parametrize("text", ["", "A", "12nm", "inf", "1,5"])
def test_other_text_is_no_length(text):
    with pytest.raises(AsocemError, match="is not a length"):
        Length.parse(text)


def test_angstrom_need_a_pixel_size(sim):
    with pytest.raises(AsocemError, match=r"pixel size is unknown.*pixel_size"):
        segment_with(sim.image, Settings(Length.parse("190A")), None)


def test_a_mask_can_be_wrapped_but_other_labels_cannot():
    assert Segmentation.from_labels(np.eye(4, dtype=bool)).labels[1, 1] == 2
    with pytest.raises(AsocemError, match="0 clean, 1 film, 2 dirt"):
        Segmentation.from_labels(np.full((4, 4), 3))


def test_wrapped_labels_take_a_diameter_in_pixels_only():
    with pytest.raises(AsocemError, match="particle_diameter is '180A'; give it in pixels"):
        Segmentation.from_labels(np.eye(4, dtype=bool), "180A")


@pytest.mark.parametrize(("given", "words"), [({}, "):"), ({"method": "paper"}, ") by paper:")])
def test_wrapped_labels_claim_only_the_method_that_was_named(sim, given, words):
    wrapped = Segmentation.from_labels(sim.labels, **given)
    for result in (wrapped, refine(sim.image, wrapped, np.zeros_like(sim.labels))):
        assert result.method == given.get("method")
        assert words in repr(result)


def test_the_api_imports_neither_napari_nor_qt():
    script = "import sys; from napari_asocem import *; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "napari_asocem.core.segment" in modules
    assert not modules & {"napari", "qtpy", "PySide6", "magicgui"}


def test_invert_gives_what_the_original_would_in_every_step():
    image = simulate(Scene((256, 320), 12.0, film="edge", crystals=2), seed=1).image
    plain, inverted = segment(image), segment(-image, invert=True)
    np.testing.assert_array_equal(inverted.labels, plain.labels)
    scribbles = np.zeros(image.shape, np.uint8)
    scribbles[*np.median(np.argwhere(plain.labels == 1), axis=0).astype(int)] = 2
    expected = refine(image, plain, scribbles).labels
    assert np.mean(expected != plain.labels) > 0.05
    np.testing.assert_array_equal(refine(-image, inverted, scribbles).labels, expected)
    np.testing.assert_array_equal(erase(-image, plain.mask, invert=True), -erase(image, plain.mask))
    with pytest.warns(UserWarning, match="most of the image is masked.*invert=True"):
        segment(-image)
