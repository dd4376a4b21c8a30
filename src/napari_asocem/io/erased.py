"""Erased micrographs: in the format that their name says, and marked so that they are known."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write
from napari_asocem.io.mrc import read_header, write_mrc
from napari_asocem.io.pictures import PICTURE_SUFFIXES, TIFF_SUFFIXES

_MARK = "napari-asocem: contamination erased"
# All three picture formats put the mark within this many bytes of the start.
_MARK_WITHIN_BYTES = 4096


def write_erased(path: Path, data: Array, pixel_size: float | None) -> None:
    suffix = path.suffix.lower()
    if suffix not in PICTURE_SUFFIXES:
        write_mrc(path, data, pixel_size, [_MARK])
        return
    with atomic_write(path) as file:
        if suffix in TIFF_SUFFIXES:
            import tifffile

            tifffile.imwrite(file, data, description=_MARK, metadata=None)
        else:
            _write_png_or_jpeg(file, data, is_png=suffix == ".png")


def is_erased(path: Path) -> bool:
    try:
        if path.suffix.lower() not in PICTURE_SUFFIXES:
            return _MARK in read_header(path).labels
        with path.open("rb") as file:
            return _MARK.encode() in file.read(_MARK_WITHIN_BYTES)
    except (AsocemError, OSError):
        return False


def _write_png_or_jpeg(file: BinaryIO, data: Array, is_png: bool) -> None:
    from PIL import Image, PngImagePlugin

    if data.dtype.kind == "f":  # The mean of 8-bit colour channels.
        data = np.rint(data).clip(0, 255).astype(np.uint8)
    if is_png:
        text = PngImagePlugin.PngInfo()
        text.add_text("Comment", _MARK)
        Image.fromarray(data).save(file, "PNG", pnginfo=text)
    else:
        Image.fromarray(data).save(file, "JPEG", quality=100, comment=_MARK)
