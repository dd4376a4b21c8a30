"""Picks over a micrograph, coloured by what `asocem filter` would do with them."""

from collections.abc import Callable

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Points
from napari.utils.color import ColorArray

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.picks import default_margin, near_contamination
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor

KEPT_COLOUR, DROPPED_COLOUR = "#f0e442", "#ff2d2d"
_DROPPED_AND_KEPT = ColorArray([DROPPED_COLOUR, KEPT_COLOUR])

# Until a mask gives the diameter, circles are this share of the image's side.
_FALLBACK_SIZE = 1 / 40
_RING_WIDTH = 0.08
# napari puts whole coordinates at the centres of pixels; pick files put them at the corners.
_HALF_PIXEL = 0.5


class PicksOverlay:
    def __init__(
        self, viewer: ViewerModel, image: Image, xy: Floats, on_change: Callable[[], None]
    ) -> None:
        self.image = image
        self.dropped: Mask = np.zeros(len(xy), bool)
        self._diameter: float | None = None
        self.layer: Points = viewer.add_points(
            xy[:, ::-1] - _HALF_PIXEL,
            name="picks",
            size=_FALLBACK_SIZE * min(layers.plane_shape(image)),
            face_color="transparent",
            border_color=KEPT_COLOUR,
            border_width=_RING_WIDTH,
            **layers.placement_of(image),
        )
        self.layer.events.data.connect(on_change)

    def follow(self, editor: MaskEditor | None) -> None:
        xy = self.layer.data[:, ::-1] + _HALF_PIXEL
        diameter = editor.draft.info.particle_diameter if editor else None
        if editor is None:
            dropped = np.zeros(len(xy), bool)
        else:
            dropped = near_contamination(xy, editor.labels_to_save(), default_margin(diameter))
        if diameter and diameter != self._diameter:
            self.layer.size = self.layer.current_size = self._diameter = diameter
        if len(xy) and not np.array_equal(dropped, self.dropped):
            self.layer.border_color = np.where(dropped[:, None], *_DROPPED_AND_KEPT)
        self.dropped = dropped
