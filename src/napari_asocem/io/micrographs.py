"""Reading micrographs, and what their file names mean."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Array, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.mrc import read_any_header, read_header, read_mrc
from napari_asocem.io.pictures import (
    PICTURE_SUFFIXES,
    TIFF_SUFFIXES,
    holds_several_images,
    read_picture,
)

MRC_SUFFIXES = (".mrc", ".mrc.gz", ".mrc.bz2")
MICROGRAPH_SUFFIXES = (*MRC_SUFFIXES, *PICTURE_SUFFIXES)
STACK_SUFFIXES = (".mrcs", ".st", ".ali", ".rec")
EER_SUFFIX = ".eer"
# Read when a user names such a file, but not looked for in folders.
_RARE_SUFFIXES = (*STACK_SUFFIXES, EER_SUFFIX, ".map", ".gz", ".bz2")


@dataclass(frozen=True, eq=False)
class Micrograph:
    """``data`` is ``[y, x]`` in the file's own number type; ``pixel_size`` is Å, or ``None``."""

    data: Array
    pixel_size: float | None


def read_micrograph(path: PathLike) -> Micrograph:
    """Read an MRC (plain, gzip or bzip2), TIFF, PNG or JPEG file that holds one image.

    Raises
    ------
    AsocemError
        If the file is missing, damaged, of an unsupported kind, or a movie or volume.
    """
    return _read(path, mapped=False)


def map_micrograph(path: PathLike) -> Micrograph:
    """Like `read_micrograph`, but a large MRC file is ``mapped``: see `read_mrc`."""
    return _read(path, mapped=True)


def _read(path: PathLike, *, mapped: bool) -> Micrograph:
    with naming(path):
        path = Path(path)
        if path.suffix.lower() == EER_SUFFIX and path.stat():
            raise AsocemError("an EER movie, not a micrograph; give the motion-corrected sum")
        if path.suffix.lower() in PICTURE_SUFFIXES:
            return Micrograph(read_picture(path), None)
        data, header = read_mrc(path, mapped=mapped)
        return Micrograph(
            data.view(np.uint8) if hides_unsigned_bytes(data) else data, header.pixel_size
        )


def read_shape(path: Path) -> Shape:
    """The shape that `read_micrograph` gives, from the header alone where that is possible."""
    with naming(path):
        is_picture = path.suffix.lower() in PICTURE_SUFFIXES
        return read_picture(path).shape if is_picture else read_header(path).shape


def is_movie(path: Path) -> bool:
    """From the file's header. One that cannot be read is none."""
    if (suffix := path.suffix.lower()) in PICTURE_SUFFIXES:
        return suffix in TIFF_SUFFIXES and holds_several_images(path)
    try:
        return suffix == EER_SUFFIX or read_any_header(path).depth > 1
    except (AsocemError, OSError):
        return False


def hides_unsigned_bytes(image: Array) -> bool:
    """Unsigned bytes that the header does not mark: read as signed, they jump at 128."""
    if image.dtype != np.int8:
        return False
    sample = image[:: max(1, len(image) // 64)]
    signed, unsigned = (
        np.abs(np.diff(rows.astype(np.int16))).sum() for rows in (sample, sample.view(np.uint8))
    )
    return bool(unsigned < 0.8 * signed)


def micrograph_stem(name: str) -> str:
    """A file name without its image suffix: ``a.1.mrc.gz`` and ``a.1`` both give ``a.1``."""
    for suffix in (*MICROGRAPH_SUFFIXES, *_RARE_SUFFIXES):
        if name.lower().endswith(suffix):
            return name[: -len(suffix)]
    return name
