"""The short digests by which the store knows a micrograph, and sees that a file has changed."""

import hashlib
from functools import cached_property
from pathlib import Path

import numpy as np
import xxhash

from napari_asocem.core.arrays import Array, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import Settings
from napari_asocem.io.micrographs import map_micrograph, read_shape

# Shot noise makes any one row unique, so a few rows identify a micrograph without reading it all.
_SAMPLED_ROWS = 32


def sampled_rows(image: Array) -> Array:
    return np.asarray(image[np.linspace(0, len(image) - 1, _SAMPLED_ROWS).astype(int)])


def source_digest(image: Array) -> str:
    """Which micrograph this is. It is the same in any file format and number type."""
    return _short_sha(repr(image.shape).encode() + sampled_rows(image).astype("<f4").tobytes())


def content_digest(image: Array) -> str:
    """Changes with any pixel."""
    return xxhash.xxh3_64_hexdigest(np.ascontiguousarray(image).view(np.uint8).data)


def format_1_digest(settings: Settings) -> str:
    """What masks of format 1 record in place of their settings."""
    lengths = (settings.diameter, settings.margin)
    fields = (
        settings.method,
        float(settings.strictness),
        float(settings.pixel_size or 0),
        *(length and (float(length.value), length.in_angstrom) for length in lengths),
    )
    return _short_sha(repr((*fields, True) if settings.invert else fields).encode())


def file_signature(path: Path) -> str:
    """Changes whenever the file is written or replaced; empty if it cannot be seen.

    It holds the inode's change time, which no copying program can set back.
    """
    try:
        status = path.stat()
    except OSError:
        return ""
    return digest_of(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


def digest_of(*values: object) -> str:
    return xxhash.xxh3_64_hexdigest(repr(values).encode())


class MicrographFile:
    """What a file says about itself, read on first use; ``None`` unless it holds one image."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def shape(self) -> Shape | None:
        try:
            return read_shape(self.path)
        except AsocemError:
            return None

    @cached_property
    def source(self) -> str | None:
        try:
            return source_digest(map_micrograph(self.path).data)
        except AsocemError:
            return None


def _short_sha(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
