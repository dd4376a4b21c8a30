"""Which open image a mask is of, and which saved mask an open image has."""

import re
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from napari.layers import Image, Labels

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.digests import source_digest
from napari_asocem.dataset.micrographs import Found
from napari_asocem.dataset.store import DEFAULT_MASKS_FOLDER, MaskStore
from napari_asocem.io.files import naming
from napari_asocem.io.masks import MASK_SUFFIX, read_mask_info
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.io.mrc import read_header
from napari_asocem.plugin.viewer import layers


class Fit(IntEnum):
    """What speaks for an image being a mask's own, from the weakest to the strongest."""

    NONE = 0
    NAME_OF_ANOTHER = 1  # The name fits, but not the pixels: a denoised copy, or a namesake.
    SHAPE = 2
    NAME = 3
    PIXELS = 4


def fit(mask: Labels, source: str | None, image: Image) -> Fit:
    """``source`` is the digest of the micrograph that the mask records."""
    if layers.full_shape(mask) != layers.full_shape(image) or mask.ndim > image.ndim:
        return Fit.NONE
    is_named = _is_named_after(mask, image)
    if source is None:
        return Fit.NAME if is_named else Fit.SHAPE
    if source == _source_of(image):
        return Fit.PIXELS
    return Fit.NAME_OF_ANOTHER if is_named else Fit.NONE


def best_image(
    mask: Labels, source: str | None, images: Sequence[Image]
) -> tuple[Image | None, Fit]:
    """The image that fits the mask best, and how well. Of equals, the first."""
    fits = [(image, fit(mask, source, image)) for image in images]
    image, best = max(fits, key=lambda pair: pair[1], default=(None, Fit.NONE))
    return image if best else None, best


def saved_mask(image: Image) -> Path | None:
    """Beside the image's file, or in the folder there that a review uses."""
    if (path := layers.path_of(image)) is None:
        return None
    for folder in (path.parent, path.parent / DEFAULT_MASKS_FOLDER):
        for candidate in (_assigned(path, folder), _plain(path, folder)):
            with suppress(AsocemError):
                if _may_be_mask_of(candidate, image):
                    return candidate
    return None


def proposed_path(mask: Labels, image: Image | None) -> Path:
    """Where the command line would look for the mask."""
    if image is None or (path := layers.path_of(image)) is None:
        return Path(f"{mask.name}.mrc")
    return saved_mask(image) or _assigned(path, path.parent)


def _assigned(micrograph: Path, folder: Path) -> Path:
    try:
        return MaskStore(folder).assign([Found(str(micrograph), micrograph)])[0].mask_path
    except AsocemError:
        return _plain(micrograph, folder)


def _plain(micrograph: Path, folder: Path) -> Path:
    return folder / (micrograph_stem(micrograph.name) + MASK_SUFFIX)


def _may_be_mask_of(path: Path, image: Image) -> bool:
    shape = layers.full_shape(image)
    if info := read_mask_info(path):
        return info.full_shape == shape and info.source in (None, _source_of(image))
    with naming(path):
        header = read_header(path, stacks=True)
    return (header.depth, header.shape) == (layers.slice_count(image), shape[-2:])


def _is_named_after(mask: Labels, image: Image) -> bool:
    # napari numbers a name that is taken, and calls a new layer "a - Labels".
    own = re.sub(r" \[\d+\]$", "", image.name)
    return bool(mask.name.startswith((layers.mask_name(own), f"{image.name} - ")))


def _source_of(image: Image) -> str | None:
    try:
        return source_digest(layers.grey_pixels(image, layers.slice_count(image) // 2))
    except AsocemError:
        return None
