"""Array types, and the checks on arrays that callers hand in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from napari_asocem.core.errors import AsocemError

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Labels = NDArray[np.uint8]
Shape = tuple[int, int]


def as_image(values: ArrayLike, name: str = "image") -> Array:
    """Return ``values`` as a real 2-D array, without copying. ``(1, ny, nx)`` is accepted."""
    image = np.asarray(values)
    if image.ndim == 3 and image.shape[0] == 1:
        image = image[0]
    if image.ndim != 2 or image.size == 0:
        raise AsocemError(f"the {name} has shape {image.shape}; give one 2-D image")
    if image.dtype.kind not in "buif":
        raise AsocemError(f"the {name} has type {image.dtype}; give real numbers")
    return image


def as_overlay(values: ArrayLike, shape: Shape, name: str) -> Array:
    """Like `as_image`, for a mask or other array that must have the image's ``shape``."""
    overlay = as_image(values, name)
    if overlay.shape != shape:
        raise AsocemError(f"the {name} has shape {overlay.shape}, but the image has shape {shape}")
    return overlay
