import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import AsocemError, Segmentation, refine, segment
from napari_asocem.simulate import Scene, simulate

DIRTY, CLEAN = 1, 2


@pytest.fixture(scope="module")
def sim():
    return simulate(Scene((901, 1203), 44, film="edge", crystals=2, dirt_size=(3, 4)), 4)


@pytest.fixture(scope="module")
def crystal(sim):
    pieces, _ = ndimage.label(sim.labels == 2)
    return pieces == np.bincount(pieces.ravel())[1:].argmax() + 1


def dab(region, kind):
    depth = ndimage.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    y, x = np.unravel_index(depth.argmax(), depth.shape)
    scribbles = np.zeros(region.shape, np.uint8)
    scribbles[y - 2 : y + 3, x - 2 : x + 3] = kind
    return scribbles


def far_from(region, distance):
    return ndimage.distance_transform_edt(~region) > distance


@pytest.mark.parametrize("kind", [1, 2], ids=["film", "crystal"])
def test_a_dab_takes_in_a_missed_object_and_nothing_else(sim, crystal, kind):
    missed = sim.labels == 1 if kind == 1 else crystal
    before = Segmentation.from_labels(sim.labels * ~missed, 44)
    after = refine(sim.image, before, dab(missed, DIRTY))
    assert (after.labels[missed] == kind).mean() > 0.95
    assert np.array_equal(after.labels[far_from(missed, 44)], before.labels[far_from(missed, 44)])


@pytest.mark.parametrize("depth", [0.4, 0.5])
def test_a_dab_takes_in_a_drop_too_faint_for_the_detector(depth):
    sim = simulate(Scene(gradient=0, particle_thickness=1.5), 1)
    drop = np.hypot(*(np.indices(sim.image.shape) - 200)) < 30
    empty = simulate(Scene(gradient=0, specimen="none"), 2).image
    image = np.where(drop, empty * (1 - 0.04 * depth), sim.image)
    before = segment(image, 24)
    assert not before.mask[drop].any()
    after = refine(image, before, dab(drop, DIRTY)).mask
    assert after[drop].mean() > 0.85
    assert after[far_from(drop, 24)].mean() < 0.005


def test_a_dab_takes_in_film_too_faint_for_the_detector():
    scene = Scene(film="edge", film_thickness=0.05, film_grain=0.2, film_share=0.25, gradient=0.5)
    sim = simulate(scene, 2)
    before = segment(sim.image, 24)
    assert before.fraction < 0.05
    after = refine(sim.image, before, dab(sim.mask, DIRTY)).mask
    assert after[sim.mask].mean() > 0.9
    assert after[~sim.mask].mean() < 0.02


def test_a_dab_clears_a_wrong_region_but_not_the_film_that_it_touches(sim):
    wrong = ~far_from(sim.labels == 1, 200) & ~sim.mask
    before = Segmentation.from_labels(sim.mask | wrong, 44)
    after = refine(sim.image, before, dab(wrong, CLEAN)).mask
    assert after[wrong & far_from(sim.mask, 22)].mean() < 0.01
    assert after[sim.mask].mean() > 0.99


def test_a_dab_clears_an_object_that_the_user_wants_to_keep(sim, crystal):
    before = segment(sim.image, 44)
    after = refine(sim.image, before, dab(crystal, CLEAN))
    assert not after.mask[crystal].any()
    assert np.array_equal(after.labels[far_from(crystal, 66)], before.labels[far_from(crystal, 66)])


def test_a_clean_stroke_that_grazes_an_object_leaves_it(sim, crystal):
    before = Segmentation.from_labels(~far_from(crystal, 14), 44)
    scribbles = (far_from(crystal, 8) & ~far_from(crystal, 30)) * np.uint8(CLEAN)
    assert refine(sim.image, before, scribbles).mask[crystal].mean() > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_marks_are_hard_constraints_and_the_inputs_stay(sim, seed):
    rng = np.random.default_rng(seed)
    scribbles = np.zeros(sim.image.shape, np.uint8)
    for y, x in rng.integers(sim.image.shape, size=(8, 2)):
        scribbles[y : y + 3, x : x + 9] = rng.integers(1, 3, scribbles[y : y + 3, x : x + 9].shape)
    before = segment(sim.image, 44)
    kept = sim.image.copy(), before.labels.copy(), scribbles.copy()
    after = refine(sim.image, before, scribbles)
    assert after.mask[scribbles == DIRTY].all()
    assert not after.mask[scribbles == CLEAN].any()
    assert all(map(np.array_equal, kept, (sim.image, before.labels, scribbles)))


def test_no_marks_and_marks_that_agree_change_nothing(sim, crystal):
    before = segment(sim.image, 44)
    for scribbles in (0 * sim.labels, dab(crystal, DIRTY) + dab(~before.mask, CLEAN)):
        assert np.array_equal(refine(sim.image, before, scribbles).labels, before.labels)


def test_bad_scribbles_are_refused(sim):
    before = segment(sim.image, 44)
    with pytest.raises(AsocemError, match=r"shape \(5, 5\).*shape \(901, 1203\)"):
        refine(sim.image, before, np.zeros((5, 5)))
    with pytest.raises(AsocemError, match="from_labels"):
        refine(sim.image, before.mask, sim.labels)
    with pytest.raises(AsocemError, match="scribbles must be"):
        refine(sim.image, before, np.full(sim.image.shape, 3))
