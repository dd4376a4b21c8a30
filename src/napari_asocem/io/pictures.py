"""TIFF, PNG and JPEG images, read as stored: the file's first row is row 0."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Array, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.mrc_header import not_one_image, require_sane_size

TIFF_SUFFIXES = (".tif", ".tiff")
PICTURE_SUFFIXES = (*TIFF_SUFFIXES, ".png", ".jpg", ".jpeg")


def read_picture(path: Path) -> Array:
    """One grey image; colour channels are averaged."""
    if path.stat().st_size == 0:
        raise AsocemError("the file is empty; copy it again")
    try:
        pixels = _read_tiff(path) if _is_tiff(path) else _read_png_or_jpeg(path)
    except (AsocemError, PermissionError, MemoryError):
        raise
    except Exception as error:  # Decoders raise all kinds of errors on damaged data.
        cause = " ".join(str(error).split())
        raise AsocemError(
            f"truncated, damaged or not a {path.suffix[1:].upper()} image ({cause}); copy it again"
        ) from error
    if pixels.ndim == 3:
        colours = pixels[..., : 3 if pixels.shape[2] >= 3 else 1]  # Without alpha.
        pixels = colours.mean(axis=2, dtype=np.float32)
    return as_image(pixels)


def holds_several_images(path: Path) -> bool:
    """Whether a TIFF file has a second page like its first. Later pages are not read."""
    import tifffile

    with suppress(Exception), tifffile.TiffFile(path) as tiff:
        return bool(tiff.pages[1].shape == tiff.pages.first.shape)
    return False


def _is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) in (b"II", b"MM")


def _read_tiff(path: Path) -> Array:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        shape = page.imagelength, page.imagewidth
        require_sane_size(shape)
        # Count the full-size images. tifffile may group a movie's frames into one series or give
        # each its own, and a thumbnail is a series of a smaller shape.
        full_size = [series for series in tiff.series if series.keyframe.shape == page.shape]
        count = sum(math.prod(series.shape) for series in full_size) // math.prod(page.shape)
        if count * page.imagedepth > 1:
            raise not_one_image(count * page.imagedepth, shape)
        pixels = page.asarray()
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
            return np.moveaxis(page.colormap[:, pixels], 0, -1)
        return np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels


def _read_png_or_jpeg(path: Path) -> Array:
    from PIL import JpegImagePlugin, PngImagePlugin

    # Not Image.open, which warns of a decompression bomb at the size of a K3 detector's images.
    with path.open("rb") as file:
        is_png = file.peek(2)[:2] == b"\x89P"
        picture = (PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile)(file)
        require_sane_size((picture.height, picture.width))
        indirect = picture.mode in ("P", "PA", "CMYK", "YCbCr")
        return np.array(picture.convert("RGB") if indirect else picture)
