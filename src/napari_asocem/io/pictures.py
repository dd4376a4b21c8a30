"""TIFF, PNG and JPEG images, read as stored: the file's first row is row 0."""

import math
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
        pixels = _read_tiff(path) if path.suffix.lower() in TIFF_SUFFIXES else _read_other(path)
    except (AsocemError, PermissionError):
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


def _read_tiff(path: Path) -> Array:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        shape = page.imagelength, page.imagewidth
        require_sane_size(shape)
        # Frames are one series, or a series each. Thumbnails are neither.
        full_size = [series for series in tiff.series if series.keyframe.shape == page.shape]
        count = sum(math.prod(series.shape) for series in full_size) // math.prod(page.shape)
        if count * page.imagedepth > 1:
            raise not_one_image(count * page.imagedepth, shape)
        try:
            pixels = page.asarray()
        except (ValueError, ImportError):
            if page.compression == tifffile.COMPRESSION.NONE:
                raise
            # tifffile needs a further package for LZW and JPEG; Pillow has them built in.
            return _read_other(path)
        return np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels


def _read_other(path: Path) -> Array:
    from PIL import JpegImagePlugin, PngImagePlugin, TiffImagePlugin

    # The format's own class, since Image.open warns of images the size of a K3's.
    with path.open("rb") as file:
        readers = {
            b"\x89P": PngImagePlugin.PngImageFile,
            b"\xff\xd8": JpegImagePlugin.JpegImageFile,
        }
        picture = readers.get(file.peek(2)[:2], TiffImagePlugin.TiffImageFile)(file)
        require_sane_size((picture.height, picture.width))
        indirect = picture.mode in ("P", "PA", "CMYK", "YCbCr")
        return np.array(picture.convert("RGB") if indirect else picture)
