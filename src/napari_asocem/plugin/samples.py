"""Sample data for napari's File menu, from the simulator."""

from napari_asocem.io.micrographs import Micrograph
from napari_asocem.plugin.reader import guard_any_windows
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.layers import LayerData
from napari_asocem.plugin.viewer.placement import physical_placement
from napari_asocem.simulate import DEMO_SCENES, simulate

_SCENE = "film_and_ice"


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
