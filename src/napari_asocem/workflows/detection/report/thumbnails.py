"""The report's small pictures.

A thumbnail's brightness is the micrograph and its colour is the mask, in JPEG's own separate
channels. So a corrected mask is drawn again, or hidden in the browser, without the micrograph.
"""

from pathlib import Path

import numpy as np
from PIL import Image

from napari_asocem.core.arrays import Array, Labels
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.robust import percentiles
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM
from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.io.files import atomic_write
from napari_asocem.io.masks import MASK_SUFFIX

# Hidden, so that no search for micrographs finds these JPEG files.
THUMBNAILS_DIR = ".thumbnails"
_SIDE = 256
_QUALITY = 70
_CLIPPED_PERCENT = 0.5
# Cb and Cr, from neutral: blue film and orange dirt.
_CHROMA = {FILM: (100, -100), DIRT: (-100, 100)}
_FILL_STRENGTH = 0.14
_OUTLINE_WIDTH = 2
# A picture's pixel is the mean of about this many rows: more would cost time, and look the same.
_ROWS_PER_PIXEL = 4


def thumbnail_name(entry: MicrographEntry) -> str:
    return f"{THUMBNAILS_DIR}/{entry.mask_name.removesuffix(MASK_SUFFIX)}.jpg"


def thumbnail_path(entry: MicrographEntry) -> Path:
    return entry.masks_dir / thumbnail_name(entry)


def shrink(image: Array, side: int = _SIDE) -> Image.Image:
    """A small grey picture of a micrograph, with robust contrast."""
    scale = max(1, max(image.shape) / side)
    rows = image[:: max(1, int(scale / _ROWS_PER_PIXEL))]
    cells = Grid(rows.shape, min(int(scale), _ROWS_PER_PIXEL)).reduce(rows)
    height, width = (max(1, round(length / scale)) for length in image.shape)
    small = Image.fromarray(cells.astype(np.float32)).resize((width, height), Image.Resampling.BOX)
    return Image.fromarray(_stretch(np.asarray(small)))


def _stretch(values: Array) -> Array:
    finite = values[np.isfinite(values)]
    limits = (_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT)
    low, high = percentiles(finite, *limits) if finite.size else (0, 0)
    grey = (values - low) / (high - low) if high > low else np.full(values.shape, 0.5)
    return np.asarray(np.nan_to_num(grey, nan=0.5).clip(0, 1) * 255, np.uint8)


def read_grey(path: Path) -> Image.Image | None:
    """A thumbnail without its mask, or ``None`` if it is missing or damaged."""
    try:
        with Image.open(path) as picture:
            picture.draft("L", picture.size)
            return picture.convert("L")
    except OSError:
        return None


def write_thumbnail(path: Path, grey: Image.Image, labels: Labels) -> None:
    """Save ``grey`` with the outlines of ``labels``, which may have any resolution."""
    small = np.asarray(Image.fromarray(labels).resize(grey.size, Image.Resampling.NEAREST))
    chroma = np.zeros((2, DIRT + 1))
    for label, colour in _CHROMA.items():
        chroma[:, label] = colour
    # Each label's fill, and then each one's outline.
    palette = (128 + np.hstack([chroma * _FILL_STRENGTH, chroma])).astype(np.uint8)
    index = small + _outline(small) * np.uint8(DIRT + 1)
    planes = [Image.fromarray(plane.take(index)) for plane in palette]
    with atomic_write(path) as file:
        Image.merge("YCbCr", [grey, *planes]).save(file, "JPEG", quality=_QUALITY, subsampling=0)


def _outline(labels: Labels) -> Array:
    width = _OUTLINE_WIDTH
    padded = np.pad(labels, width, mode="edge")
    inner, before, after = slice(width, -width), slice(-2 * width), slice(2 * width, None)
    sides = (
        padded[before, inner],
        padded[after, inner],
        padded[inner, before],
        padded[inner, after],
    )
    return np.asarray((labels != CLEAN) & np.any([side != labels for side in sides], axis=0))
