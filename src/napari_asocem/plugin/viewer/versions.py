"""What differs between the napari releases that we support, and what napari has no method for."""

from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Labels, Layer
from napari.utils.events import EventEmitter


def camera_of(viewer: ViewerModel) -> Any:
    return getattr(viewer, "scene", viewer).camera


def grid_of(viewer: ViewerModel) -> Any:
    """napari's grid mode, in which the layers are shown side by side."""
    canvas: Any = getattr(viewer, "canvas", None)
    return (canvas if hasattr(canvas, "grid") else viewer).grid


def scale_bar_of(viewer: ViewerModel) -> Any:
    return getattr(getattr(viewer, "canvas", None), "overlays", viewer).scale_bar


def set_scale_bar(viewer: ViewerModel, measured: Layer | None) -> None:
    """Show it in the units of a layer, or with ``None`` hide it."""
    bar = scale_bar_of(viewer)
    bar.visible = measured is not None
    if "unit" in vars(bar):  # Later releases take the unit from the layers themselves.
        bar.unit = None if measured is None else str(measured.units[-1])


def forget_history(layer: Labels) -> None:
    """Clear a layer's undo history, which napari keeps even when the data are replaced.

    Making the layer uneditable for a moment does that. It leaves the layer in pan mode.
    """
    layer.editable = False
    layer.editable = True


def connect_first(event: EventEmitter, callback: Callable[[], None]) -> None:
    """Have ``callback`` called before napari's own callbacks.

    napari puts its own before a plugin's. An emitter counts as its own, so we go through one.
    """
    relay = EventEmitter(type_name="relay")
    relay.connect(callback)
    event.connect(relay, position="first")


def bind_key(holder: ViewerModel | Layer, key: str, action: Callable[[], object] | None) -> None:
    def press(_: object) -> Callable[[], None]:
        assert action is not None
        action()
        # napari calls this when the key is let go. Without it, napari would call whatever the
        # key's last use on another layer returned.
        return lambda: None

    holder.bind_key(key, press if action else None, overwrite=True)
