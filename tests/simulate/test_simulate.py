from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import AsocemError
from napari_asocem.simulate import Scene, simulate

SCENE = Scene((300, 400), 20, film="edge", film_share=0.3, crystals=2, gradient=0)


def test_a_seed_decides_the_image():
    assert np.array_equal(simulate(SCENE, 1).image, simulate(SCENE, 1).image)
    assert not np.array_equal(simulate(SCENE, 1).labels, simulate(SCENE, 2).labels)


def test_the_truth_matches_the_image():
    sim = simulate(SCENE, 1)
    x, y = sim.particles.astype(int).T
    ice, film, dirt = (sim.image[sim.labels == kind] for kind in range(3))
    assert len(film) / sim.image.size == pytest.approx(0.3, abs=0.01)
    assert dirt.mean() < film.mean() < ice.mean()
    assert film.std() > ice.std()
    assert not sim.mask[y, x].any()
    assert sim.image[y, x].mean() < ice.mean() - ice.std() / 3


def test_a_sliver_lies_along_the_side_that_is_asked_for():
    sim = simulate(replace(SCENE, film_share=0.03, film_angle=0, crystals=0), 1)
    assert np.flatnonzero(sim.mask.any(axis=0)).min() > 360


def test_a_meniscus_darkens_the_ice_beside_the_film_alone():
    flat, steep = (simulate(replace(SCENE, meniscus=height, crystals=0), 1) for height in (0, 10))
    distance = ndimage.distance_transform_edt(~flat.mask)
    near, far = (distance > 0) & (distance < 10), distance > 200
    assert np.array_equal(flat.labels, steep.labels)
    assert steep.image[near].mean() < 0.8 * flat.image[near].mean()
    assert steep.image[far].mean() == pytest.approx(flat.image[far].mean(), rel=0.01)


def test_empty_ice_has_shot_noise():
    image = simulate(Scene(specimen="none", gradient=0)).image
    assert image.var() == pytest.approx(image.mean(), rel=0.02)


def test_an_empty_hole_keeps_its_film_and_has_only_shot_noise():
    sim = simulate(replace(SCENE, empty=True, crystals=0, gradient=3, crystallinity=1), 1)
    hole = sim.image[ndimage.distance_transform_edt(~sim.mask) > 20]
    assert (len(sim.particles), sim.mask.mean()) == (0, pytest.approx(0.3, abs=0.01))
    assert hole.var() == pytest.approx(hole.mean(), rel=0.03)


def test_drift_smears_along_its_direction():
    image = simulate(replace(SCENE, drift=30, drift_angle=90, film="none", dose=1e6), 1).image
    assert np.diff(image, axis=1).std() > 2 * np.diff(image, axis=0).std()


@pytest.mark.parametrize("mistake", [{"film": "lacy"}, {"specimen": "particle"}])
def test_a_mistyped_kind_is_refused(mistake):
    with pytest.raises(AsocemError, match="give one of"):
        Scene(**mistake)
