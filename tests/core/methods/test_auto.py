"""Accuracy floors of the default method on seeded simulations."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from napari_asocem import segment
from napari_asocem.simulate import Scene, simulate

CLEAN = {
    "steep gradient": Scene(gradient=3),
    "crowded": Scene(crowding=0.55, particle_diameter=16),
    "sparse and dark": Scene(crowding=0.03, particle_thickness=2.5),
    "vesicles": Scene(specimen="vesicles", particle_diameter=50, crowding=0.4),
    "empty hole": Scene(specimen="none"),
}
FILM = {
    "sliver": Scene(film="edge", film_share=0.01),
    "faint sliver along a side": Scene(
        film="edge", film_share=0.02, film_thickness=0.5, film_angle=90
    ),
    "beyond steeply thickening ice": Scene(film="edge", film_thickness=0.8, meniscus=6),
    "faint": Scene(film="edge", film_thickness=0.4),
    "without grain": Scene(film="edge", film_thickness=0.6, film_grain=0),
    "most of the image": Scene(film="edge", film_share=0.9),
    "two edges": Scene(film="two_edges", film_share=0.3),
    "ragged": Scene(film="edge", raggedness=0.015),
    "gold": Scene(film="edge", film_thickness=20, raggedness=0.006, film_share=0.6),
    "lacey": Scene(film="lacey", film_share=0.25),
    "lacey, told by its grain": Scene(film="lacey", film_thickness=0.15, film_share=0.3),
}
DIRT = {
    "crystals and drops": Scene(crystals=4, drops=3),
    "the size of a particle": Scene(crystals=6, dirt_size=(1, 1.3)),
    "a third of the image": Scene(crystals=1, dirt_size=(14, 16)),
    "large and pale": Scene(drops=1, dirt_size=(9, 12)),
    "heavy ice": Scene(crystals=40, drops=12),
    "many pale drops": Scene(crystals=10, drops=35),
    "among filaments": Scene(specimen="filaments", particle_diameter=10, crystals=4),
    "raw noise": Scene((2048, 2048), 96, crystals=4, drops=2, dose=6),
}


def agreement(mask, sim):
    """Sensitivity and specificity, without a thin band inside and half a particle outside."""
    dirty = ndimage.binary_erosion(sim.mask, iterations=2, border_value=1)
    clean = ndimage.distance_transform_edt(~sim.mask) > sim.particle_diameter / 2
    return mask[dirty].mean(), 1 - mask[clean].mean()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", CLEAN)
def test_clean_micrographs_stay_clean(name, seed):
    sim = simulate(CLEAN[name], seed)
    assert segment(sim.image, sim.particle_diameter).fraction < 0.01


@pytest.mark.parametrize(("diameter", "crowding"), [(14, 0.06), (10, 0.4), (20, 0.3)])
def test_filaments_stay_clean_but_for_some_knots(diameter, crowding):
    scene = Scene(specimen="filaments", particle_diameter=diameter, crowding=crowding)
    assert np.mean([segment(simulate(scene, n).image, diameter).fraction for n in range(6)]) < 0.015


@pytest.mark.parametrize("seed", range(6))
def test_a_lone_filament_is_no_edge_of_a_hole(seed):
    scene = Scene(specimen="filaments", particle_diameter=14, crowding=0.03)
    assert segment(simulate(scene, seed).image).fraction < 0.005


def found(scene, seed):
    sim = simulate(scene, seed)
    result = segment(sim.image, sim.particle_diameter)
    return *agreement(result.mask, sim), (result.labels[sim.mask & result.mask] == 1).mean()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", FILM)
def test_film_is_found_and_called_film(name, seed):
    sensitivity, specificity, called_film = found(FILM[name], seed)
    assert sensitivity > 0.95
    assert specificity > 0.98
    assert called_film > 0.85


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", DIRT)
def test_dirt_is_found_and_called_dirt(name, seed):
    sensitivity, specificity, called_film = found(DIRT[name], seed)
    assert sensitivity > 0.93
    assert specificity > 0.97
    assert called_film < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_a_gradient_does_not_hide_the_second_hole(seed):
    sim = simulate(Scene(film="two_edges", film_share=0.4, film_thickness=0.8, gradient=3), seed)
    assert min(agreement(segment(sim.image, 24).mask, sim)) > 0.97


def test_outlines_follow_the_objects():
    sim = simulate(Scene(crystals=5, dirt_size=(3, 5)), 3)
    mask = segment(sim.image, 24).mask
    assert (mask & sim.mask).sum() / (mask | sim.mask).sum() > 0.72


@pytest.mark.parametrize("diameter", [12, 20, 32])
def test_the_diameter_is_estimated_and_reported(diameter):
    sim = simulate(Scene(particle_diameter=diameter, film="edge", crystals=3), 1)
    result = segment(sim.image)
    assert 0.6 < result.particle_diameter / diameter < 1.5
    assert min(agreement(result.mask, sim)) > 0.97


@pytest.mark.parametrize("diameter", [20, 40])
def test_a_hollow_particle_is_measured_across_and_not_by_its_wall(diameter):
    scene = Scene(specimen="vesicles", particle_diameter=diameter, particle_thickness=2)
    usual_width = 0.8 * diameter  # The vesicles have all sizes up to the scene's.
    assert 1 / 1.5 < segment(simulate(scene, 1).image).particle_diameter / usual_width < 1.5


def test_the_mask_does_not_depend_on_the_diameter():
    image = simulate(Scene(film="edge", crystals=4, drops=3), 1).image
    labels = segment(image).labels
    assert labels.any()
    assert all(np.array_equal(segment(image, diameter).labels, labels) for diameter in (6, 24, 90))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_film_behind_a_dark_lip_is_no_hole(seed):
    sim = simulate(Scene(film="edge", film_share=0.4, film_thickness=0.8), seed)
    lip = sim.mask & ndimage.binary_dilation(~sim.mask, iterations=24)
    mask = segment(sim.image - 1.5 * sim.image.std() * lip).mask
    assert min(agreement(mask, sim)) > 0.97


@pytest.mark.parametrize("shape", [(128, 128), (130, 900), (511, 257)])
@pytest.mark.parametrize("pattern", ["stripes", "ramp", "step", "dot", "checks"])
def test_patterns_that_no_microscope_makes_give_a_mask(pattern, shape):
    y, x = np.indices(shape)
    image = {
        "stripes": np.sin(x / 5),
        "ramp": x + y,
        "step": x > 40,
        "dot": np.hypot(x - 60, y - 60) > 3,
        "checks": (x // 16 + y // 16) % 2,
    }[pattern].astype(np.float32)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "most of the image is masked")
        result = segment(image)
    assert result.mask.shape == shape
    assert 0 < result.particle_diameter < max(shape)


def test_higher_strictness_masks_less():
    sim = simulate(replace(DIRT["crystals and drops"], drops=8, dirt_size=(1, 2.5)), 1)
    lenient, usual, strict = (segment(sim.image, 24, strictness=s).fraction for s in (0.4, 1, 4))
    assert lenient > usual > strict
