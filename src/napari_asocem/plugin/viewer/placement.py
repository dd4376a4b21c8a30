"""Where layers lie in the viewer, and how large their pixels are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from napari_asocem.plugin.viewer.versions import camera_of, grid_of

# In a layer's metadata: the scale that it was given for want of a pixel size.
NOMINAL_KEY = "asocem_nominal_scale"
# In ångström, napari's scale bar would count kÅ.
_UNIT, _UNITS_PER_ANGSTROM = "nm", 0.1
_MOVES = ("scale", "translate", "rotate", "shear", "affine", "units")


def physical_placement(pixel_size: float | None, ndim: int = 2) -> dict[str, Any]:
    if pixel_size is None:
        return {"scale": (1.0,) * ndim, "units": ("pixel",) * ndim}
    return {"scale": (pixel_size * _UNITS_PER_ANGSTROM,) * ndim, "units": (_UNIT,) * ndim}


def placement_of(layer: Layer, ndim: int) -> dict[str, Any]:
    """The options that put a layer of ``ndim`` axes exactly over the last axes of ``layer``."""
    return {
        "scale": tuple(layer.scale[-ndim:]),
        "translate": tuple(layer.translate[-ndim:]),
        "rotate": layer.rotate[-ndim:, -ndim:],
        "shear": layer.shear[-(ndim * (ndim - 1) // 2) :],
        "affine": layer.affine.affine_matrix[-ndim - 1 :, -ndim - 1 :],
        "units": layer.units[-ndim:],
    }


def place(layer: Layer, placement: dict[str, Any]) -> None:
    """Move a layer. Each change costs a redraw, so only what differs is set."""
    for name, present in placement_of(layer, layer.ndim).items():
        if name in placement and not _is_same(name, present, placement[name]):
            setattr(layer, name, placement[name])


def _is_same(name: str, present: Any, wanted: Any) -> bool:
    if name == "units":
        return all(
            str(new) in (str(old), f"{old:~}") for old, new in zip(present, wanted, strict=True)
        )
    return np.allclose(present, wanted, rtol=1e-9, atol=1e-12)


def move_events(layer: Layer) -> list[Any]:
    return [getattr(layer.events, name) for name in _MOVES]


def pixel_size_from(scale: Any, units: Any, metadata: dict[str, Any]) -> float | None:
    """In Å, if a layer's ``units`` are lengths."""
    size = float(scale[-1]) * units[-1]
    if not size.check("[length]") or metadata.get(NOMINAL_KEY) == scale[-1]:
        return None
    return float(f"{abs(size.m_as('angstrom')):.9g}")  # Without the conversion's rounding error.


def pixel_size_of(layer: Layer) -> float | None:
    return pixel_size_from(layer.scale, layer.units, layer.metadata)


def unify_units(layers: Sequence[Layer]) -> None:
    """napari cannot mix lengths with pixels, so beside nm, pixels get a nominal length."""
    if any(f"{layer.units[-1]:~}" == _UNIT for layer in layers):
        for layer in layers:
            if all(str(unit) == "pixel" for unit in layer.units):
                layer.metadata[NOMINAL_KEY] = layer.scale[-1]
                layer.units = (_UNIT,) * layer.ndim


def resize_nominal(layers: Sequence[Layer]) -> bool:
    """Draw pixels of nominal length as 1 Å, which is typical. True if a layer was resized."""
    # napari's buttons give a new layer the scale of the others, but not always their units.
    unscaled = [layer for layer in layers if {layer.metadata.get(NOMINAL_KEY), *layer.scale} == {1}]
    for layer in unscaled:
        layer.metadata[NOMINAL_KEY] = _UNITS_PER_ANGSTROM
        layer.scale = (_UNITS_PER_ANGSTROM,) * layer.ndim
        layer.translate = np.multiply(layer.translate, _UNITS_PER_ANGSTROM)
    return bool(unscaled)


def overlap(one: Layer, other: Layer) -> bool:
    (low, high), (other_low, other_high) = one.extent.world[:, -2:], other.extent.world[:, -2:]
    return bool(np.all((low < other_high) & (other_low < high)))


def contains(outer: Layer, inner: Layer) -> bool:
    (low, high), (inner_low, inner_high) = outer.extent.world[:, -2:], inner.extent.world[:, -2:]
    return bool(np.all((low <= inner_low) & (inner_high <= high)))


def same_extent(one: Layer, other: Layer) -> bool:
    return contains(one, other) and contains(other, one)


def keep_in_slice(viewer: ViewerModel, layer: Layer) -> None:
    """Set the sliders and axes so that the layer is seen: they span all layers, not just it."""
    dims, axes = viewer.dims, tuple(range(viewer.dims.ndim))
    if layer.ndim == 2 and dims.order[-2:] not in (axes[-2:], axes[:-3:-1]):
        dims.order = axes
    for axis, (low, high) in zip(axes[-layer.ndim :], layer.extent.world.T, strict=True):
        if axis in dims.not_displayed and not low <= dims.point[axis] <= high:
            dims.set_point(axis, float(np.clip(dims.point[axis], low, high)))


def fit_view(viewer: ViewerModel, layer: Layer) -> None:
    """Fit the view to one layer. napari itself fits it to all layers, hidden ones too."""
    viewer.reset_view()
    own, everything = layer.extent.world[:, -2:], viewer.layers.extent.world[:, -2:]
    in_plane = viewer.dims.displayed == (viewer.dims.ndim - 2, viewer.dims.ndim - 1)
    if in_plane and not grid_of(viewer).enabled and not np.allclose(own, everything):
        camera = camera_of(viewer)
        camera.center = (0, *own.mean(axis=0))
        camera.zoom *= float(np.min(np.ptp(everything, axis=0) / np.ptp(own, axis=0)))
