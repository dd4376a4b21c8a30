"""Picks over a micrograph, coloured by what `asocem filter` would do with them."""

from collections.abc import Callable

import numpy as np
from napari.layers import Image, Points
from napari.utils.color import ColorArray

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.picks import default_margin, near_contamination
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.placement import placement_of

# Both are dark enough for pale ice and bright enough for thick ice, and differ to the colour-blind.
KEPT_COLOUR, DROPPED_COLOUR = "#1f5bff", "#f0141e"
_DROPPED_AND_KEPT = ColorArray([DROPPED_COLOUR, KEPT_COLOUR])

# Until a mask gives the diameter, circles are this share of the image's side.
_FALLBACK_SIZE = 1 / 40
_RING_WIDTH = 0.12
# napari puts whole coordinates at the centres of pixels; pick files put them at the corners.
_HALF_PIXEL = 0.5


class PicksOverlay:
    def __init__(self, image: Image, on_change: Callable[[], None]) -> None:
        self.image = image
        self.dropped: Mask = np.zeros(0, bool)
        self._diameter = _FALLBACK_SIZE * min(layers.plane_shape(image))
        self.layer = Points(
            ndim=2,
            name="picks",
            size=self._diameter,
            face_color="transparent",
            border_color=KEPT_COLOUR,
            border_width=_RING_WIDTH,
            **placement_of(image, 2),
        )
        self.layer.events.data.connect(on_change)

    def show(self, xy: Floats) -> None:
        self.layer.data = xy[:, ::-1] - _HALF_PIXEL
        self.layer.selected_data = set()
        self.dropped = np.zeros(0, bool)

    def follow(self, editor: MaskEditor | None) -> None:
        xy = self.layer.data[:, ::-1] + _HALF_PIXEL
        diameter = editor.draft.info.particle_diameter if editor else None
        if editor is None:
            dropped = np.zeros(len(xy), bool)
        else:
            mask = editor.slice_to_save(editor.slice_index)
            dropped = near_contamination(xy, mask, default_margin(diameter))
        if diameter and diameter != self._diameter:
            self.layer.size = self.layer.current_size = self._diameter = diameter
        if len(xy) and not np.array_equal(dropped, self.dropped):
            self.layer.border_color = np.where(dropped[:, None], *_DROPPED_AND_KEPT)
        self.dropped = dropped
