"""Sample data for napari's File menu, from the simulator."""

from napari_asocem.io.micrographs import Micrograph
from napari_asocem.plugin.reader import guard_any_windows
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.layers import LayerData
from napari_asocem.plugin.viewer.placement import physical_placement
from napari_asocem.simulate import DEMO_SCENES, simulate
from napari_asocem.simulate.scene import BEAD_SCENE

_SCENE = "film_and_ice"
_BEAD_MICROGRAPHS = 3


def micrograph() -> list[LayerData]:
    return micrograph_with_truth()[:1]


def micrograph_with_truth() -> list[LayerData]:
    guard_any_windows()
    simulation = simulate(DEMO_SCENES[_SCENE], seed=0)
    pixel_size = simulation.pixel_size
    truth_options = {
        "name": "true mask",
        **physical_placement(pixel_size),
        **layers.mask_look(tells_film=True),
    }
    return [
        layers.micrograph_layer(Micrograph(simulation.image, pixel_size), _SCENE),
        (simulation.labels, truth_options, "labels"),
    ]


def micrographs_with_beads() -> list[LayerData]:
    """Several, so that one can be corrected and the others follow. The first lies on top."""
    guard_any_windows()
    simulations = [simulate(BEAD_SCENE, seed) for seed in range(_BEAD_MICROGRAPHS)]
    return [
        layers.micrograph_layer(Micrograph(each.image, each.pixel_size), f"gold_beads_{number}")
        for number, each in enumerate(simulations, 1)
    ][::-1]
