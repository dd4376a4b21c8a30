"""Which image is in sight. What lies on an image that is not goes out of sight with it."""

from collections.abc import Iterable, Sequence
from weakref import WeakSet

from napari.components import ViewerModel
from napari.layers import Image, Layer

from napari_asocem.plugin.viewer.placement import contains, overlap
from napari_asocem.plugin.viewer.versions import grid_of

_COVERING_BLENDS = ("opaque", "translucent", "translucent_no_depth")


class Stage:
    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self._put_away: WeakSet[Layer] = WeakSet()

    def images(self) -> list[Image]:
        return [layer for layer in self._viewer.layers if isinstance(layer, Image)]

    def in_place_of(self, image: Image) -> list[Image]:
        """The images that are seen where this one lies, from the bottom up."""
        if grid_of(self._viewer).enabled:
            return []
        images = self.images()
        rivals = images[images.index(image) + 1 :] if image.visible else images
        return [other for other in rivals if _is_rival(other, image)]

    def shows(self, image: Image) -> bool:
        return bool(image.visible) and not self.in_place_of(image)

    def uncover(self, image: Image) -> None:
        """Hide the images that lie over this one, or show around it."""
        _set_visible(image, True)
        above = self.in_place_of(image)
        for other in () if grid_of(self._viewer).enabled else self.images():
            if other in above or (
                _is_opaque(image) and _is_rival(other, image) and not contains(image, other)
            ):
                other.visible = False

    def arrange(self, image: Image, overlays: Iterable[Layer]) -> None:
        """Keep ``overlays`` above their image, and hidden while another is seen in its place."""
        layer_list, is_obscured = self._viewer.layers, bool(self.in_place_of(image))
        for overlay in reversed(list(overlays)):
            if layer_list.index(overlay) < layer_list.index(image):
                layer_list.move(layer_list.index(overlay), layer_list.index(image) + 1)
            self._put(overlay, away=is_obscured)

    def arrange_stray(self, overlays: Sequence[Layer], *, is_chosen: bool) -> None:
        """For layers whose image is not open: on top while chosen, and never over another's."""
        layer_list = self._viewer.layers
        images = [image for image in self.images() if _is_rival(image, overlays[0])]
        for overlay in overlays:
            if is_chosen and images and layer_list.index(overlay) < layer_list.index(images[-1]):
                layer_list.move(layer_list.index(overlay), len(layer_list))
            is_apart = grid_of(self._viewer).enabled or not images
            self._put(overlay, away=not is_chosen and not is_apart)

    def _put(self, overlay: Layer, *, away: bool) -> None:
        """Hide an overlay, or show it again. One that the user has hidden stays hidden."""
        if away and overlay.visible:
            self._put_away.add(overlay)
            overlay.visible = False
        elif not away and overlay in self._put_away:
            self._put_away.discard(overlay)
            _set_visible(overlay, True)


def _is_rival(other: Image, image: Layer) -> bool:
    """Whether ``other`` can hide ``image``. A see-through one, like a second channel, cannot."""
    return other is not image and other.visible and _is_opaque(other) and overlap(image, other)


def _is_opaque(image: Image) -> bool:
    return bool(image.opacity == 1 and image.blending in _COVERING_BLENDS)


def _set_visible(layer: Layer, visible: bool) -> None:
    if layer.visible != visible:  # napari would redraw it in any case.
        layer.visible = visible
