"""The short texts in a mask's header that say what it was made from.

The source stamp is ``<pixels>-<file>``: a digest of some of the micrograph's rows, which
survives a copy, and one of the file's size and date, which can be checked without reading it.
The settings stamp is a digest too, followed by the code of a warning if detection gave one.
"""

import hashlib
from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import Settings
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.micrographs import read_micrograph

# Shot noise makes any one row unique. These many also tell apart two edits of one image.
_SAMPLED_ROWS = 32


def settings_stamp(settings: Settings, warning_code: str = "") -> str:
    lengths = (settings.diameter, settings.margin)
    fields = (
        settings.method,
        float(settings.strictness),
        float(settings.pixel_size or 0),
        *(length and (float(length.value), length.in_angstrom) for length in lengths),
    )
    return _digest(repr(fields).encode()) + (warning_code and f"-{warning_code}")


def same_settings(info: MaskInfo, settings: Settings) -> bool:
    return (info.settings_stamp or "").startswith(settings_stamp(settings))


def warning_code(info: MaskInfo) -> str:
    return (info.settings_stamp or "").partition("-")[2]


def file_stamp(path: Path) -> str:
    with naming(path):
        status = path.stat()
    return _digest(f"{status.st_size} {status.st_mtime_ns}".encode())


def source_stamp(image: Array, stamp_of_file: str) -> str:
    return f"{_pixel_stamp(image)}-{stamp_of_file}"


def same_file(info: MaskInfo, path: Path) -> bool:
    """Whether the file has the size and date that it had when the mask was made."""
    return (info.source_stamp or "").endswith(f"-{file_stamp(path)}")


def same_pixels(info: MaskInfo, image: Array) -> bool:
    return (info.source_stamp or "").startswith(f"{_pixel_stamp(image)}-")


def made_from(mask_path: Path, micrograph: Path, *, trust_date: bool) -> bool | None:
    """Whether the mask was made from this image or a copy of it; ``None`` if nothing tells."""
    try:
        info = read_mask_info(mask_path)
        if info is None or info.source_stamp is None:
            return None
        if trust_date and same_file(info, micrograph):
            return True
        return same_pixels(info, read_micrograph(micrograph).data)
    except AsocemError:
        return None


def _pixel_stamp(image: Array) -> str:
    rows = image[np.linspace(0, len(image) - 1, _SAMPLED_ROWS).astype(int)]
    return _digest(repr(image.shape).encode() + rows.astype("<f4").tobytes())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
