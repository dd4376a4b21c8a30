"""Images and stacks in MRC files.

mrcfile supplies the header's layout. Its readers are not used: they trust a wrong machine
stamp, take memory for whatever a header claims, and copy the data twice.
"""

import bz2
import gzip
import io
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from mrcfile.dtypes import HEADER_DTYPE
from mrcfile.utils import machine_stamp_from_byte_order, mode_from_dtype

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write
from napari_asocem.io.mrc_header import (
    COMPLEX_MODES,
    FOUR_BIT_MODE,
    RGB_MODE,
    MrcHeader,
    parse_header,
)
from napari_asocem.io.sparse import write_sparsely

# Mapping a file into memory saves a copy. Smaller ones than this gain nothing by it.
_MAP_FROM_BYTES = 16 * 2**20
# A compressed file is unpacked in pieces of this size.
_READ_CHUNK_BYTES = 2**22
# Statistics are summed over this many values at a time, which fit in the processor's cache.
_BAND_VALUES = 2**16

# MRC2014 requires an extended header to name one of its registered types. This is the general
# one; the others would make readers expect a particular program's layout.
_GENERAL_EXTENDED_TYPE = b"MRCO"
# Some programs read the extended header in 4-byte words, so it is padded to a multiple of that.
_ALIGNMENT = 4


def read_header(path: Path, *, stacks: bool = False) -> MrcHeader:
    """Read a header, refusing complex, RGB and 4-bit files, and stacks unless ``stacks`` is set."""
    header = read_any_header(path)
    header.require_real_images(stacks=stacks)
    return header


def read_any_header(path: Path) -> MrcHeader:
    with _opened(path) as stream:
        return parse_header(stream.read(HEADER_DTYPE.itemsize))


def read_mrc(path: Path, *, stacks: bool = False, mapped: bool = False) -> tuple[Array, MrcHeader]:
    """The image and its header. Writing to the array never changes the file.

    With ``mapped``, a large uncompressed file is memory-mapped. That is quicker, but using the
    array after another program has cut the file short kills the process. It is for brief use,
    where no unsaved work is at stake.
    """
    with _opened(path) as stream:
        header = parse_header(stream.read(HEADER_DTYPE.itemsize))
        header.require_real_images(stacks=stacks)
        shape = header.shape if header.depth == 1 else (header.depth, *header.shape)
        if (
            mapped
            and isinstance(stream, io.BufferedReader)
            and header.data_bytes >= _MAP_FROM_BYTES
        ):
            _require_complete(header, path.stat().st_size - header.data_offset)
            return np.asarray(
                np.memmap(stream, header.dtype, "c", header.data_offset, shape)
            ), header
        return _read_slices(stream, header, range(header.depth)).reshape(shape), header


def read_slices(path: Path, header: MrcHeader, slices: range) -> Array:
    """Read slices of a file of any mode for display, as ``[slice, y, x]``.

    Complex values become their amplitude, 4-bit ones are unpacked, and RGB has a last axis of 3.
    """
    with _opened(path) as stream:
        stored = _read_slices(stream, header, slices)
    stored = stored.reshape(len(slices), header.shape[0], -1)
    if header.mode == FOUR_BIT_MODE:
        halves = np.stack([stored & 15, stored >> 4], axis=-1)
        return halves.reshape(*stored.shape[:2], -1)[..., : header.shape[1]]
    if header.mode in COMPLEX_MODES:
        return np.asarray(np.hypot(stored[..., ::2], stored[..., 1::2], dtype=np.float32))
    return stored.reshape(*stored.shape[:2], -1, 3) if header.mode == RGB_MODE else stored


def is_compressed(path: Path) -> bool:
    with _opened(path) as stream:
        return not isinstance(stream, io.BufferedReader)


def _read_slices(stream: io.BufferedIOBase, header: MrcHeader, slices: range) -> Array:
    start, size = slices.start * header.slice_bytes, len(slices) * header.slice_bytes
    if isinstance(stream, io.BufferedReader):
        _require_complete(header, os.fstat(stream.fileno()).st_size - header.data_offset)
        stream.seek(header.data_offset + start)
        data = np.empty(size, np.uint8)
        count = stream.readinto(data.data)
    else:
        stream.seek(header.data_offset + start)
        # Grown as the data arrive, since a compressed file may hold less than it claims.
        buffer = bytearray()
        while chunk := stream.read(min(_READ_CHUNK_BYTES, size - len(buffer))):
            buffer += chunk
        stream.read(1)  # Reaching the end makes gzip and bz2 verify their checksum.
        data, count = np.frombuffer(buffer, np.uint8), len(buffer)
    if count < size:
        _require_complete(header, start + count)
    return data.view(header.dtype)


def read_extended_header(path: Path) -> bytes:
    with _opened(path) as stream:
        header = parse_header(stream.read(HEADER_DTYPE.itemsize))
        return stream.read(header.data_offset - HEADER_DTYPE.itemsize)


def write_mrc(
    path: Path, data: Array, pixel_size: float | None, labels: Sequence[str] = ()
) -> None:
    """Write MRC2014, compressed if the name ends in .gz or .bz2. A bool image becomes mode 0."""
    with atomic_write(path) as file:
        dump_mrc(file, path.suffix, data, pixel_size, labels)


def dump_mrc(
    file: BinaryIO,
    suffix: str,
    data: Array,
    pixel_size: float | None,
    labels: Sequence[str],
    extended_header: bytes = b"",
) -> None:
    """`write_mrc` into an open file, whose name ends in ``suffix``."""
    header = np.zeros((), HEADER_DTYPE).view(np.recarray)
    if is_mask := data.dtype == bool:
        mean = np.count_nonzero(data) / data.size
        statistics = mean == 1, mean > 0, mean, math.sqrt(mean * (1 - mean))
        data = data.view(np.int8)
    else:
        data = data.astype(data.dtype.newbyteorder("="), copy=False)
        statistics = _statistics(data)
    header.dmin, header.dmax, header.dmean, header.rms = statistics
    header.mode = mode_from_dtype(data.dtype)
    if data.dtype == np.uint8:
        data = data.astype(np.uint16)  # MRC2014 has no unsigned bytes.
    height, width = data.shape[-2:]
    header.nx = header.mx = width
    header.ny = header.my = height
    header.nz, header.mz = math.prod(data.shape[:-2]), 1  # With space group 0, a stack of images.
    header.cella = tuple(side * (pixel_size or 0.0) for side in (width, height, 1))
    header.cellb = (90.0, 90.0, 90.0)
    header.mapc, header.mapr, header.maps = 1, 2, 3
    header.nversion = 20141
    header.map = b"MAP "
    header.machst = machine_stamp_from_byte_order("=")
    header.nlabl = len(labels)
    header.label[: len(labels)] = [label.encode("ascii") for label in labels]
    if extended_header:
        extended_header += bytes(-len(extended_header) % _ALIGNMENT)
        header.nsymbt, header.exttyp = len(extended_header), _GENERAL_EXTENDED_TYPE

    with _compressing(file, suffix.lower()) as stream:
        stream.write(header.tobytes() + extended_header)
        if is_mask and stream is file:
            write_sparsely(file, np.ascontiguousarray(data))
        else:
            stream.write(np.ascontiguousarray(data).data)


def _statistics(data: Array) -> tuple[Any, Any, Any, Any]:
    """The minimum, maximum, mean and standard deviation, for the header."""
    low, high = data.min(), data.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        return 0, -1, -2, -1  # How MRC2014 says "not determined".
    flat, total, squares = data.reshape(-1), 0.0, 0.0
    # Summing differences from one pixel keeps the variance precise when the mean is large.
    origin = np.float64(flat[0])
    for start in range(0, flat.size, _BAND_VALUES):
        band = flat[start : start + _BAND_VALUES] - origin
        total, squares = total + band.sum(), squares + np.einsum("i,i", band, band)
    mean = total / flat.size
    return low, high, origin + mean, math.sqrt(max(squares / flat.size - mean**2, 0))


def _compressing(file: Any, suffix: str) -> Any:
    if suffix == ".gz":
        return gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0)
    return bz2.BZ2File(file, "wb") if suffix == ".bz2" else nullcontext(file)


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedIOBase]:
    """Open a file for reading, and unpack it if its first bytes are those of gzip or bzip2.

    The name is ignored, since files get unpacked without being renamed.
    """
    with path.open("rb") as file:
        magic = file.peek(4)[:4]
        # Three bytes are compared, since a plain file 35615 pixels wide starts with gzip's two.
        if not magic.startswith((b"\x1f\x8b\x08", b"BZh")):
            yield file
            return
        try:
            with bz2.BZ2File(file) if magic[:1] == b"B" else gzip.GzipFile(fileobj=file) as stream:
                yield stream
        except (EOFError, OSError, zlib.error) as error:
            raise AsocemError(
                f"the compressed data are truncated or damaged ({error}); copy the file again"
            ) from error


def _require_complete(header: MrcHeader, available: int) -> None:
    if available < header.data_bytes:
        raise AsocemError(
            f"the file is truncated: it holds {max(available, 0)} of {header.data_bytes} "
            "bytes of data; copy it again"
        )
