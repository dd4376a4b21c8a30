"""How micrographs, masks and marks look as napari layers, and how to get arrays back."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from napari.utils import CyclicLabelColormap

from napari_asocem.core.arrays import Array, Labels, Shape, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import Micrograph, micrograph_stem
from napari_asocem.plugin.viewer import pyramid
from napari_asocem.plugin.viewer.placement import (
    NOMINAL_KEY,
    physical_placement,
    place,
    placement_of,
)

LayerData = tuple[Any, dict[str, Any], str]

DRAFT_KEY = "asocem_mask"
MARKS_KEY = "asocem_marks"
PATH_KEY = "asocem_path"

# The Okabe-Ito palette, which colour-blind people can tell apart.
FILM_COLOUR, DIRT_COLOUR = "#56b4e9", "#e69f00"
CONTAMINATED_COLOUR, CLEAN_COLOUR = "#d55e00", "#009e73"
MASK_COLOUR = "#cc79a7"

_MASK_OPACITY = 0.4
_MARKS_OPACITY = 0.9


def micrograph_layer(micrograph: Micrograph, name: str, path: Path | None = None) -> LayerData:
    # napari gives all levels one number type, and the averages need fractions.
    pixels = micrograph.data.astype(np.float32, copy=False)
    limits = pyramid.contrast_limits(pixels)
    levels = pyramid.image_levels(pixels, limits)
    return _image_layer(levels, limits, name, path, physical_placement(micrograph.pixel_size))


def stack_layer(stack: Any, pixel_size: float | None, name: str, path: Path) -> LayerData:
    """``stack`` may be lazy, and may end in an axis of colours."""
    placement = physical_placement(pixel_size, 3)
    if stack.ndim > 3:
        return stack, {"name": name, "rgb": True, **placement}, "image"
    if stack.dtype == np.float16:  # Not every graphics card takes it.
        stack = stack.astype(np.float32)
    # A tilt series darkens towards its ends.
    probes = sorted({len(stack) * sixths // 6 for sixths in (1, 3, 5)})
    limits = pyramid.contrast_limits(*(np.asarray(stack[index]) for index in probes))
    return _image_layer(pyramid.stack_levels(stack, limits), limits, name, path, placement)


def _image_layer(
    levels: list[Any],
    limits: pyramid.Limits,
    name: str,
    path: Path | None,
    placement: dict[str, Any],
) -> LayerData:
    options = {
        "name": name,
        "contrast_limits": limits,
        "interpolation2d": "linear",
        "rgb": False,
        "multiscale": len(levels) > 1,
        "metadata": {PATH_KEY: path, NOMINAL_KEY: None},
        **placement,
    }
    return levels if len(levels) > 1 else levels[0], options, "image"


def can_show(image: Image, micrograph: LayerData) -> bool:
    data, options, _ = micrograph
    return bool(full_shape(image) == (data[0] if options["multiscale"] else data).shape)


def show_in(image: Image, micrograph: LayerData) -> None:
    """Put another micrograph in a layer, which is several times faster than making a new one."""
    data, options, _ = micrograph
    image.data = data
    image.name = options["name"]
    image.metadata.update(options["metadata"])
    image.contrast_limits_range = pyramid.with_room(options["contrast_limits"])
    image.contrast_limits = options["contrast_limits"]
    place(image, options)


def widen_contrast_slider(image: Image) -> None:
    """A new layer's slider ends at its limits, and has no option to say otherwise."""
    if PATH_KEY in image.metadata and image.contrast_limits_range == image.contrast_limits:
        image.contrast_limits_range = pyramid.with_room(image.contrast_limits)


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
        "metadata": {MARKS_KEY: True},
        **placement_of(mask, mask.ndim),
    }
    return np.zeros(mask.data.shape, np.uint8), options, "labels"


def _colours(first: str, others: str) -> CyclicLabelColormap:
    # A DirectLabelColormap would do, but napari compiles code for seconds on its first use.
    other_labels = np.iinfo(np.uint8).max - 1
    return CyclicLabelColormap(colors=["transparent", first, *[others] * other_labels])


def mask_name(image_name: str) -> str:
    """The name of an image's mask layer, which File > Save offers as the file's name."""
    return micrograph_stem(micrograph_stem(image_name) + MASK_SUFFIX)


def full_shape(layer: Layer) -> tuple[int, ...]:
    """Of an Image or Labels layer, without leading axes of length 1."""
    shape = tuple(map(int, layer.level_shapes[0]))
    while len(shape) > 2 and shape[0] == 1:
        shape = shape[1:]
    return shape


def plane_shape(layer: Layer) -> Shape:
    height, width = full_shape(layer)[-2:]
    return height, width


def slice_count(image: Image) -> int:
    *leading, _, _ = shape = full_shape(image)
    if len(leading) > 1:
        raise AsocemError(f"it has shape {shape}; give one image, or one stack of images")
    return leading[0] if leading else 1


def path_of(image: Image) -> Path | None:
    path = image.metadata.get(PATH_KEY) or image.source.path
    return Path(path) if path else None


def grey_pixels(image: Image, index: int = 0) -> Array:
    """A full-size slice of any layer. This may load it, so call it in a worker."""
    data = image.data[0] if image.multiscale else image.data
    leading = (*[0] * (image.ndim - 3), index) if image.ndim > 2 else ()
    pixels = np.asarray(data[leading] if leading else data)
    return as_image(pixels[..., :3].mean(axis=-1, dtype=np.float32) if image.rgb else pixels)
