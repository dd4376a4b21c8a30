import numpy as np
import pytest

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


def test_empty_ice_has_shot_noise():
    image = simulate(Scene(specimen="none", gradient=0)).image
    assert image.var() == pytest.approx(image.mean(), rel=0.02)
