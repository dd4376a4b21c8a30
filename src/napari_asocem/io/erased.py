"""Writing erased micrographs, and recognising them again.

An erased copy has other pixels than its original, so its mask would no longer seem to belong to
it. A text mark in the copy's header therefore records the original's digest.
"""

import re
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


def write_erased(path: Path, data: Array, pixel_size: float | None, original: str) -> None:
    """Write in the format that the suffix names. ``original`` is the micrograph's digest."""
    suffix, mark = path.suffix.lower(), f"{_MARK} from {original}"
    if suffix not in PICTURE_SUFFIXES:
        write_mrc(path, data, pixel_size, [mark])
        return
    with atomic_write(path) as file:
        if suffix in TIFF_SUFFIXES:
            import tifffile

            tifffile.imwrite(file, data, description=mark, metadata=None)
        else:
            _write_png_or_jpeg(file, data, mark, is_png=suffix == ".png")


def erased_from(path: Path) -> str | None:
    """The digest of the micrograph of which this file is an erased copy.

    It is ``None`` if the file is not such a copy, and empty if its mark holds no digest.
    """
    try:
        if path.suffix.lower() in PICTURE_SUFFIXES:
            with path.open("rb") as file:
                text = file.read(_MARK_WITHIN_BYTES).decode("latin-1")
        else:
            text = "\n".join(read_header(path).labels)
    except (AsocemError, OSError):
        return None
    mark = re.search(rf"{_MARK}(?: from ([0-9a-f]{{12}}))?", text)
    return (mark[1] or "") if mark else None


def _write_png_or_jpeg(file: BinaryIO, data: Array, mark: str, is_png: bool) -> None:
    from PIL import Image, PngImagePlugin

    if data.dtype.kind == "f":  # Reading a colour picture averaged its 8-bit channels.
        data = np.rint(data).clip(0, 255).astype(np.uint8)
    if is_png:
        text = PngImagePlugin.PngInfo()
        text.add_text("Comment", mark)
        Image.fromarray(data).save(file, "PNG", pnginfo=text)
    else:
        Image.fromarray(data).save(file, "JPEG", quality=100, comment=mark)
