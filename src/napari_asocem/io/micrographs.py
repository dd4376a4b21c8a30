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
    """An image and its pixel size, as `read_micrograph` returns them.

    Attributes
    ----------
    data
        The pixels, indexed ``[y, x]``, with the file's first row as row 0. They keep the file's
        number type, except that colour channels are averaged to float32.
    pixel_size
        In Å, or ``None`` if unknown: for TIFF, PNG and JPEG, and for an MRC header that says 0,
        exactly 1, or nothing usable.

    Examples
    --------
    With the files of ``asocem demo -o demo``:

    >>> from napari_asocem import read_micrograph
    >>> micrograph = read_micrograph("demo/micrographs/film_and_ice.mrc")
    >>> width = micrograph.data.shape[1] * micrograph.pixel_size
    >>> print(f"{width:.0f} Å wide")
    5891 Å wide
    """

    data: Array
    pixel_size: float | None


def read_micrograph(path: PathLike) -> Micrograph:
    """Read a file that holds one image.

    Parameters
    ----------
    path
        An MRC (plain, gzip or bzip2), TIFF, PNG or JPEG file.

    Returns
    -------
    Micrograph
        The pixels as ``data``, indexed ``[y, x]``, and ``pixel_size`` in Å, or ``None``.

    Raises
    ------
    AsocemError
        If the file is missing, damaged, of an unsupported kind, or a movie or volume.

    Examples
    --------
    With the files of ``asocem demo -o demo``:

    >>> from napari_asocem import read_micrograph
    >>> micrograph = read_micrograph("demo/micrographs/film_and_ice.mrc")
    >>> micrograph.data.shape, micrograph.pixel_size
    ((1024, 1440), 4.091)
    """
    return _read(path, mapped=False)


def map_micrograph(path: PathLike) -> Micrograph:
    """Like `read_micrograph`, but a large MRC file is memory-mapped. `read_mrc` has the risk."""
    return _read(path, mapped=True)


def _read(path: PathLike, *, mapped: bool) -> Micrograph:
    with naming(path):
        path = Path(path)
        if path.suffix.lower() == EER_SUFFIX:
            path.stat()  # A missing file is reported as missing.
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
    """Whether the file holds several frames, going by its header. False if it is unreadable."""
    if (suffix := path.suffix.lower()) in PICTURE_SUFFIXES:
        return suffix in TIFF_SUFFIXES and holds_several_images(path)
    try:
        return suffix == EER_SUFFIX or read_any_header(path).depth > 1
    except (AsocemError, OSError):
        return False


def hides_unsigned_bytes(image: Array) -> bool:
    """Whether an int8 image is really uint8, though its header does not say so.

    Read with the wrong sign, values wrap around, and neighbouring pixels jump by about 256. So
    the image is taken as unsigned if that makes a sample of its rows clearly smoother.
    """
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
