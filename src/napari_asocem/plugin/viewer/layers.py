"""How micrographs, masks and marks look as napari layers, and how to get arrays back."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from napari.utils import CyclicLabelColormap

from napari_asocem.core.arrays import Array, Labels, Shape, as_image
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import Micrograph, micrograph_stem
from napari_asocem.io.mrc import not_one_image

LayerData = tuple[Any, dict[str, Any], str]

DRAFT_KEY = "asocem_mask"
PATH_KEY = "asocem_path"

# The Okabe-Ito palette, which colour-blind people can tell apart.
FILM_COLOUR, DIRT_COLOUR = "#56b4e9", "#e69f00"
CONTAMINATED_COLOUR, CLEAN_COLOUR = "#d55e00", "#009e73"
MASK_COLOUR = "#cc79a7"

# The graphics card picks pixels and does not average them, so raw noise would hide everything.
# This is about the size of the canvas on a laptop.
_DISPLAY_SIDE = 700
_CONTRAST_PERCENTILES = (0.5, 50, 99.5)
# Thick ice or gold would take up the grey scale, and leave the particles white on white.
_DARK_REACH = 2.0
_MASK_OPACITY = 0.4
_MARKS_OPACITY = 0.9


def micrograph_layer(micrograph: Micrograph, name: str, path: Path | None = None) -> LayerData:
    """The whole image, shown through an averaged-down copy if it is large."""
    # napari gives all levels one number type, and the averages need fractions.
    pixels = micrograph.data.astype(np.float32, copy=False)
    grid = Grid.with_side(pixels.shape, _DISPLAY_SIDE)
    shown = pixels if grid.factor == 1 else grid.reduce(pixels).astype(np.float32)
    options = {
        "name": name,
        "contrast_limits": _contrast_limits(shown),
        "interpolation2d": "linear",
        "rgb": False,
        "metadata": {PATH_KEY: path},
        **physical_placement(micrograph.pixel_size),
    }
    if grid.factor == 1:
        return pixels, options, "image"
    return [pixels, shown], {**options, "multiscale": True, "locked_data_level": 1}, "image"


def can_show(image: Image, micrograph: LayerData) -> bool:
    return bool(image.multiscale == micrograph[1].get("multiscale", False))


def show_in(image: Image, micrograph: LayerData) -> None:
    """Put another micrograph in a layer, which is several times faster than making a new one."""
    data, options, _ = micrograph
    image.data = data
    image.name = options["name"]
    image.metadata.update(options["metadata"])
    image.contrast_limits_range = image.contrast_limits = options["contrast_limits"]
    if image.multiscale:
        image.locked_data_level = options["locked_data_level"]
    place(image, options)


def _contrast_limits(image: Array) -> tuple[float, float]:
    finite = image[np.isfinite(image)]
    low, median, high = np.percentile(finite if finite.size else 0, _CONTRAST_PERCENTILES)
    if high > median:
        low = max(low, median - _DARK_REACH * (high - median))
    slack = 0 if high > low else max(abs(low), 1)
    return float(low - slack), float(high + slack)


def mask_layer(labels: Labels, draft: Draft, name: str, placement: dict[str, Any]) -> LayerData:
    options = {"name": name, "metadata": {DRAFT_KEY: draft}, **placement}
    return labels, options | mask_look(draft.tells_film), "labels"


def mask_look(tells_film: bool) -> dict[str, Any]:
    colours = (FILM_COLOUR, DIRT_COLOUR) if tells_film else (MASK_COLOUR, MASK_COLOUR)
    return {"colormap": _colours(*colours), "opacity": _MASK_OPACITY}


def marks_layer(mask: Layer) -> LayerData:
    options = {
        "name": "marks for Refine",
        "colormap": _colours(CONTAMINATED_COLOUR, CLEAN_COLOUR),
        "opacity": _MARKS_OPACITY,
        **placement_of(mask),
    }
    return np.zeros(mask.data.shape, np.uint8), options, "labels"


def _colours(first: str, others: str) -> CyclicLabelColormap:
    # A DirectLabelColormap would do, but napari compiles code for seconds on its first use.
    other_labels = np.iinfo(np.uint8).max - 1
    return CyclicLabelColormap(colors=["transparent", first, *[others] * other_labels])


def mask_name(image_name: str) -> str:
    """The name of an image's mask layer, which File > Save offers as the file's name."""
    return micrograph_stem(micrograph_stem(image_name) + MASK_SUFFIX)


def is_mask_name(name: str, image: Image) -> bool:
    return name.startswith(mask_name(image.name))  # napari numbers a name that is taken.


def physical_placement(pixel_size: float | None) -> dict[str, Any]:
    unit = "pixel" if pixel_size is None else "angstrom"
    return {"scale": (pixel_size or 1.0,) * 2, "units": (unit, unit)}


def placement_of(layer: Layer) -> dict[str, Any]:
    """The options that put a 2-D layer exactly over ``layer``."""
    return {
        "scale": tuple(layer.scale[-2:]),
        "translate": tuple(layer.translate[-2:]),
        "rotate": layer.rotate[-2:, -2:],
        "shear": layer.shear[-1:],
        "affine": layer.affine.affine_matrix[-3:, -3:],
        "units": layer.units[-2:],
    }


def place(layer: Layer, placement: dict[str, Any]) -> None:
    """Move a layer. Each change costs a redraw, so only what differs is set."""
    for name, present in placement_of(layer).items():
        if name in placement and not np.array_equal(present, placement[name]):
            setattr(layer, name, placement[name])


def pixel_size_from(scale: Any, units: Any) -> float | None:
    """In Å, if a layer's ``units`` are lengths."""
    size = float(scale[-1]) * units[-1]
    return abs(size.m_as("angstrom")) if size.check("[length]") else None


def pixel_size_of(layer: Layer) -> float | None:
    return pixel_size_from(layer.scale, layer.units)


def plane_shape(image: Image) -> Shape:
    height, width = image.level_shapes[0][-2:]
    return int(height), int(width)


def path_of(image: Image) -> Path | None:
    path = image.metadata.get(PATH_KEY) or image.source.path
    return Path(path) if path else None


def image_for_mask(images: Sequence[Image], name: str, shape: Shape) -> Image | None:
    """Among the images of that shape, the one that the mask is named after, or the topmost."""
    fitting = [image for image in images if plane_shape(image) == shape]
    named = [image for image in fitting if is_mask_name(name, image)]
    return (named or fitting)[-1] if fitting else None


def grey_pixels(image: Image) -> Array:
    """The full-size image of any layer. This may load it, so call it in a worker."""
    data = image.data[0] if image.multiscale else image.data
    count = int(np.prod(image.level_shapes[0][:-2]))
    if count > 1:
        raise not_one_image(count, plane_shape(image))
    pixels = np.asarray(data)
    if image.rgb:
        pixels = pixels[..., :3].mean(axis=-1, dtype=np.float32)
    return as_image(pixels.reshape(plane_shape(image)))


def show_scale_bar(viewer: Any, pixel_size: float | None) -> None:
    if pixel_size is not None:
        viewer.canvas.overlays.scale_bar.visible = True
