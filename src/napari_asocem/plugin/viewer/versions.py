"""What differs between the napari releases that we support, and what napari has no method for."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Labels, Layer


def camera_of(viewer: ViewerModel) -> Any:
    return getattr(viewer, "scene", viewer).camera


def is_grid(viewer: ViewerModel) -> bool:
    """Whether the layers are shown side by side."""
    canvas = getattr(viewer, "canvas", None)
    return bool((canvas if hasattr(canvas, "grid") else viewer).grid.enabled)  # type: ignore[union-attr]


def scale_bar_of(viewer: ViewerModel) -> Any:
    return getattr(getattr(viewer, "canvas", None), "overlays", viewer).scale_bar


def set_scale_bar(viewer: ViewerModel, measured: Layer | None) -> None:
    """Show it in the units of a layer, or with ``None`` hide it."""
    bar = scale_bar_of(viewer)
    bar.visible = measured is not None
    if "unit" in vars(bar):  # Later releases take the unit from the layers themselves.
        bar.unit = None if measured is None else str(measured.units[-1])


def forget_history(layer: Labels) -> None:
    """napari keeps the history when the data are replaced, but not while it cannot be edited.

    The layer is left in pan mode.
    """
    layer.editable = False
    layer.editable = True
