from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from napari_asocem import Segmentation, refine, segment
from napari_asocem.core.flags.judge import find_flags
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.working_image import prepare
from napari_asocem.simulate import Scene, simulate

GOOD = Scene((384, 448), 16)
SCENES = {
    "empty": replace(GOOD, empty=True, film="edge", film_thickness=20),
    "crystalline": replace(GOOD, crystallinity=0.5),
    "drift": replace(GOOD, drift=16, crystals=2),
}


@cache
def simulated(scene):
    return simulate(scene, seed=1)


def flags_where(image, unmasked):
    return find_flags(image, prepare(image, Grid(image.shape)), unmasked, None)


@pytest.mark.parametrize("flag", SCENES)
def test_each_kind_gets_its_flag_with_either_method_and_either_contrast(flag):
    image = simulated(SCENES[flag]).image
    found = segment(image).flags
    assert (found, type(found)) == ({flag}, frozenset)
    assert segment(-np.rot90(image), invert=True).flags == {flag}
    assert segment(image, 16, method="paper").flags == {flag}


@pytest.mark.parametrize(
    "changes",
    [
        {"film": "lacey", "crystals": 6, "drops": 3},
        {"crowding": 0.55, "particle_diameter": 24},
        {"crowding": 0.04},
        {"particle_diameter": 48, "gradient": 3},
        {"particle_thickness": 0.3},
        {"specimen": "filaments"},
        {"specimen": "vesicles", "particle_diameter": 40},
    ],
    ids=str,
)
def test_a_usable_micrograph_has_no_flag(changes):
    simulation = simulated(replace(GOOD, **changes))
    assert flags_where(simulation.image, ~simulation.mask) == set()


@pytest.mark.parametrize("angle", [0, 45, 112])
def test_drift_is_found_in_any_direction(angle):
    simulation = simulated(replace(GOOD, drift=16, drift_angle=angle))
    assert flags_where(simulation.image, ~simulation.mask) == {"drift"}


def test_only_the_unmasked_area_is_judged_and_a_sliver_is_not():
    image = simulated(GOOD).image.copy()
    image[:, :128] = simulated(replace(GOOD, empty=True)).image[:, :128]
    columns = np.broadcast_to(np.arange(448), image.shape)
    assert flags_where(image, columns < 120) == {"empty"}
    assert flags_where(image, columns > 136) == set()
    for width in (0, 1, 30):
        assert flags_where(image, columns < width) == set()


def test_a_margin_and_a_refinement_leave_the_flags():
    image = simulated(SCENES["drift"]).image
    found = segment(image, margin=20)
    scribbles = np.zeros(image.shape, np.uint8)
    scribbles[100:104, 100:104] = 1
    assert refine(image, found, scribbles).flags == found.flags == {"drift"}
    assert Segmentation.from_labels(found.labels).flags == set()


def test_a_constant_image_is_empty():
    with pytest.warns(UserWarning, match="constant"):
        assert segment(np.ones((128, 128))).flags == {"empty"}
