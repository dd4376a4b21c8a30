from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import AsocemError, Profile, learn, segment
from napari_asocem.core.editing.learning.scale import Scale
from napari_asocem.simulate import Scene, simulate


def only_some(beads, count):
    numbers = ndimage.label(beads)[0]
    return (numbers > 0) & (numbers <= count)


def disc(shape, row, column, radius):
    y, x = np.ogrid[: shape[0], : shape[1]]
    return np.hypot(y - row, x - column) <= radius


def spill(mask, plain, wanted):
    """The share of the image that is newly masked, away from what was asked for."""
    return (mask & ~plain & ~ndimage.binary_dilation(wanted, iterations=3)).mean()


def test_beads_painted_in_one_micrograph_are_masked_in_the_others(
    beaded, bead_profile, beads_masked
):
    for other in beaded[1:]:
        plain, taught = segment(other.image), segment(other.image, profile=bead_profile)
        assert beads_masked(plain.mask, other) < 0.3
        assert beads_masked(taught.mask, other) >= 0.9
        assert spill(taught.mask, plain.mask, other.beads) < 0.001
        assert taught.mask[plain.mask].mean() > 0.999
        assert taught.flags == plain.flags


def test_a_few_beads_teach_despite_clumsy_strokes(beaded, beads_masked):
    first, other = beaded[:2]
    plain = segment(first.image).mask
    mask = plain | only_some(first.beads & ~plain, 5)
    mask[200:206, 40:300] = True
    for row, column, radius in ((100, 150, 5), (250, 120, 14), (280, 220, 14)):
        mask |= disc(mask.shape, row, column, radius)
    taught = segment(other.image, profile=learn([(first.image, mask)])).mask
    assert beads_masked(taught, other) >= 0.8
    assert spill(taught, segment(other.image).mask, other.beads) < 0.001


def test_strokes_at_random_teach_nothing(beaded):
    rng, examples = np.random.default_rng(0), []
    for each in beaded[:2]:
        mask = segment(each.image).mask.copy()
        for _ in range(8):
            stroke = disc(mask.shape, *rng.integers(mask.shape), rng.uniform(4, 16))
            mask[stroke] = rng.random() < 0.7
        examples.append((each.image, mask))
    profile = learn(examples)
    assert profile.is_empty
    assert "no kind of object stands out" in profile.describe()


def test_examples_without_a_correction_change_nothing(beaded, bead_profile):
    plain = [(each.image, segment(each.image, margin=6).mask) for each in beaded[1:3]]
    profile = learn(iter(plain), margin=6)
    assert "no mask differs" in profile.describe()
    image = beaded[3].image
    assert np.array_equal(segment(image, profile=profile).labels, segment(image).labels)

    examples = [(each.image, segment(each.image).mask) for each in beaded[:3]]
    examples[0] = (beaded[0].image, examples[0][1] | beaded[0].beads)
    assert learn(examples, pixel_size=7.5) == bead_profile


def with_grainy_patches(seed):
    """Patches four particles wide that are no darker than the ice."""
    image, rng = (
        simulate(Scene((384, 384), 16.0, crystals=1), seed).image,
        np.random.default_rng(seed),
    )
    patches = np.zeros(image.shape, bool)
    for centre in np.array([(90, 90), (110, 280), (290, 190)]) + rng.integers(-25, 25, (3, 2)):
        patches |= disc(image.shape, *centre, rng.uniform(28, 36))
    return image + patches * rng.normal(0, np.diff(image).std(), image.shape), patches


def test_wide_objects_are_learned_whole():
    (first, painted), (other, patches) = with_grainy_patches(0), with_grainy_patches(1)
    profile = learn([(first, segment(first).mask | painted)])
    plain, taught = segment(other).mask, segment(other, profile=profile).mask
    assert plain[patches].mean() < 0.4
    assert taught[patches].mean() > 0.75
    assert spill(taught, plain, patches) < 0.002


def with_long_patches(seed, lengths):
    """Grainy ellipses, at any angle."""
    image = simulate(Scene((384, 384), 16.0), seed).image
    rng, patches = np.random.default_rng(seed), np.zeros(image.shape, bool)
    y, x = np.indices(image.shape)
    for (row, column), length in zip(((90, 90), (110, 280), (290, 190)), lengths, strict=True):
        offsets = (x - column + 1j * (y - row)) * np.exp(1j * rng.uniform(0, np.pi))
        patches |= np.hypot(offsets.real, 1.8 * offsets.imag) <= length
    return image + patches * rng.normal(0, np.diff(image).std(), image.shape), patches


def test_irregular_objects_keep_their_outline_at_sizes_that_were_not_taught():
    first, painted = with_long_patches(0, (40, 42, 45))
    other, patches = with_long_patches(1, (30, 60, 80))
    profile = learn([(first, segment(first).mask | painted)])
    plain, taught = segment(other).mask, segment(other, profile=profile).mask
    numbers = ndimage.label(patches)[0]
    assert plain[patches].mean() < 0.4
    assert ndimage.mean(taught, numbers, (1, 2, 3)).min() > 0.75
    assert spill(taught, plain, patches) < 0.002


def with_rods(seed, angles):
    """Pale rods that are about as thin as a particle."""
    image = simulate(Scene((384, 384), 8.0), seed).image
    centres = (90, 90), (110, 280), (290, 100), (280, 290)
    y, x = np.indices(image.shape)
    rods = np.zeros(image.shape, bool)
    for (row, column), angle in zip(centres, angles, strict=True):
        offsets = (x - column + 1j * (y - row)) * np.exp(1j * np.radians(angle))
        rods |= (np.abs(offsets.real) <= 50) & (np.abs(offsets.imag) <= 3)
    return image - rods * 1.3 * image.std(), rods


def test_rods_are_masked_at_angles_that_were_not_taught(tmp_path):
    first, painted = with_rods(0, (0, 5, 10, 20))
    other, rods = with_rods(1, (50, 97, 120, 142))
    learn([(first, segment(first).mask | painted)]).save(tmp_path / "p.json")
    profile = Profile.load(tmp_path / "p.json")
    assert "also mask long objects about" in profile.describe()
    plain, taught = segment(other).mask, segment(other, profile=profile).mask
    assert plain[rods].mean() < 0.4
    assert ndimage.mean(taught, ndimage.label(rods)[0], (1, 2, 3, 4)).min() > 0.6
    assert spill(taught, plain, rods) < 0.002


def test_ice_on_film_that_is_left_stays_masked():
    scene = Scene((384, 384), film="edge", film_share=0.5)
    profile = learn([(simulate(scene, 0).image, np.zeros(scene.shape, bool))])
    other = simulate(scene, 1)
    film, depth = other.labels == 1, ndimage.distance_transform_edt(np.pad(other.labels, 1))
    ice = disc(scene.shape, *np.unravel_index(depth.argmax(), depth.shape), 14)
    taught = segment(other.image - 2 * other.image.std() * ice, profile=profile).mask
    assert taught[ice].mean() > 0.8
    assert taught[film & ~ice].mean() < 0.1


def test_film_that_was_cleared_is_left_and_ice_is_not():
    scene = Scene((384, 384), film="edge", film_share=0.3)
    first = simulate(scene, 0)  # It shows no ice, so the profile has seen none.
    profile = learn([(first.image, np.zeros(scene.shape, bool))])
    assert profile.describe().endswith("leave the support film.")
    other = simulate(replace(scene, crystals=4, dirt_size=(2.5, 3.5)), 1)
    plain, taught = segment(other.image).mask, segment(other.image, profile=profile).mask
    assert plain[other.labels == 1].mean() > 0.9
    assert taught[other.labels == 1].mean() < 0.2
    assert taught[other.labels == 2].mean() >= plain[other.labels == 2].mean() - 0.02 > 0.8


def test_one_crystal_cleared_among_those_kept_is_taken_for_a_slip():
    first = simulate(Scene((384, 384), crystals=6, dirt_size=(2, 2.5)), 0)
    pieces, count = ndimage.label(segment(first.image).mask)
    assert count >= 4
    assert learn([(first.image, pieces > 1)]).is_empty


# In a coarser image, a few particles pass for beads.
@pytest.mark.parametrize(("zoom", "most_spill"), [(0.75, 0.01), (3, 0.002)])
def test_a_profile_adapts_to_another_pixel_size(bead_profile, beads_masked, zoom, most_spill):
    shape = (int(448 * zoom), int(512 * zoom))
    other = simulate(Scene(shape, 24 * zoom, 7.5 / zoom, beads=40), 5)
    taught = segment(other.image, pixel_size=other.pixel_size, profile=bead_profile).mask
    assert beads_masked(taught, other) >= 0.8
    assert spill(taught, segment(other.image).mask, other.beads) < most_spill


def test_without_a_pixel_size_the_scale_is_guessed_with_a_warning(
    beaded, bead_profile, beads_masked
):
    other = beaded[1]
    with pytest.warns(UserWarning, match="another size; give pixel_size"):
        taught = segment(np.kron(other.image, np.ones((2, 2))), profile=bead_profile).mask
    assert beads_masked(taught[::2, ::2], other) >= 0.8


def test_a_guessed_scale_is_never_refused():
    small = Scale(side=400, cell=1, particle_diameter=20, pixel_size=None)
    large = Scale(side=1600, cell=3, particle_diameter=20, pixel_size=None)
    assert small.shape_for(large, (533, 533)) == (400, 400)


def test_a_profile_refuses_a_scale_that_it_cannot_reach(beaded, bead_profile):
    with pytest.raises(
        AsocemError, match=r"learned at 7\.5 Å a pixel, on images 4\.0 times as fine"
    ):
        segment(beaded[1].image, pixel_size=30, profile=bead_profile)


def test_gain_offset_and_inversion_do_not_matter(beaded, bead_profile):
    image = beaded[1].image
    expected = segment(image, profile=bead_profile).mask
    assert (
        segment(100 - 3 * image, invert=True, profile=bead_profile).mask != expected
    ).mean() < 1e-3


def test_odd_examples_are_survived(beaded):
    image = beaded[0].image
    assert learn([(np.ones_like(image), beaded[0].beads)]).is_empty
    assert learn([(image, np.ones(image.shape, bool))]).is_empty
    film = simulate(Scene((384, 384), film="edge", film_share=0.97), 2).image
    tiles = (np.indices(film.shape) % 100 > 2).all(axis=0)
    taught = segment(image, profile=learn([(film, tiles)] * 2))
    assert np.array_equal(taught.mask, segment(image).mask)


@pytest.mark.parametrize(
    ("examples", "message"),
    [
        ([], "no examples"),
        ([np.zeros((200, 200))], "example 1 is not a pair"),
        (
            [(np.eye(200), np.zeros((200, 100), bool))],
            r"example 1: the mask has shape \(200, 100\)",
        ),
        ([(np.eye(200) > 0, np.eye(200) / 3)], "give the image first"),
    ],
)
def test_bad_examples_get_a_clear_error(examples, message):
    with pytest.raises(AsocemError, match=message):
        learn(examples)


def test_a_path_in_place_of_a_profile_gets_a_clear_error(beaded):
    with pytest.raises(AsocemError, match=r"Profile\.load"):
        segment(beaded[0].image, profile="beads.json")
