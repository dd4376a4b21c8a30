"""Single 2-D images in MRC files.

mrcfile supplies the header's layout. Its readers are not used: they trust a wrong machine
stamp, take memory for whatever a header claims, and copy the data twice.
"""

import bz2
import gzip
import io
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from mrcfile.dtypes import HEADER_DTYPE
from mrcfile.utils import machine_stamp_from_byte_order, mode_from_dtype

from napari_asocem.core.arrays import Array, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write

# Ten times the largest detector. A header that claims more is corrupt.
MAX_PIXELS = 10**9
# Larger files are memory-mapped, which saves a copy. Smaller ones gain nothing by staying open.
_MAP_FROM_BYTES = 16 * 2**20
_READ_CHUNK_BYTES = 2**22

_DTYPE_OF_MODE = {0: "i1", 1: "i2", 2: "f4", 6: "u2", 12: "f2"}
_OTHER_MODES = {3: "complex", 4: "complex", 16: "RGB", 101: "4-bit movie frames"}
_IMOD_STAMP, _IMOD_STAMP_OFFSET = 1146047817, 152
# MRC2014 wants one of its registered types on an extended header. The others promise a layout.
_GENERAL_EXTENDED_TYPE = b"MRCO"
# Some readers take the extended header in 4-byte words.
_ALIGNMENT = 4


@dataclass(frozen=True)
class MrcHeader:
    shape: Shape
    dtype: np.dtype[Any]
    data_offset: int
    pixel_size: float | None
    labels: tuple[str, ...]

    @property
    def data_bytes(self) -> int:
        return self.shape[0] * self.shape[1] * self.dtype.itemsize


def read_header(path: Path) -> MrcHeader:
    with _opened(path) as stream:
        return _parse_header(stream.read(HEADER_DTYPE.itemsize))


def read_mrc(path: Path) -> tuple[Array, MrcHeader]:
    """The image and its header. Writing to the array never changes the file."""
    with _opened(path) as stream:
        header = _parse_header(stream.read(HEADER_DTYPE.itemsize))
        if isinstance(stream, io.BufferedReader):
            _require_complete(header, path.stat().st_size - header.data_offset)
            if header.data_bytes >= _MAP_FROM_BYTES:
                mapped = np.memmap(stream, header.dtype, "c", header.data_offset, header.shape)
                return np.asarray(mapped), header
        stream.seek(header.data_offset)
        # Grown as the data arrive, since a compressed file may hold less than it claims.
        buffer = bytearray()
        while chunk := stream.read(min(_READ_CHUNK_BYTES, header.data_bytes - len(buffer))):
            buffer += chunk
        _require_complete(header, len(buffer))
        stream.read(1)  # Reaching the end makes gzip and bz2 verify their checksum.
        return np.frombuffer(buffer, header.dtype).reshape(header.shape), header


def read_extended_header(path: Path) -> bytes:
    with _opened(path) as stream:
        header = _parse_header(stream.read(HEADER_DTYPE.itemsize))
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
    if data.dtype == bool:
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
    height, width = data.shape
    header.nx = header.mx = width
    header.ny = header.my = height
    header.nz = header.mz = 1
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
        stream.write(np.ascontiguousarray(data).data)


def _statistics(data: Array) -> tuple[Any, Any, Any, Any]:
    if not np.isfinite(data).all():
        return 0, -1, -2, -1  # How MRC2014 says "not determined".
    return data.min(), data.max(), data.mean(dtype=np.float64), data.std(dtype=np.float64)


def _compressing(file: Any, suffix: str) -> Any:
    if suffix == ".gz":
        return gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0)
    return bz2.BZ2File(file, "wb") if suffix == ".bz2" else nullcontext(file)


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedIOBase]:
    """Open by content, not by name: files get unpacked and renamed."""
    with path.open("rb") as file:
        magic = file.peek(4)[:4]
        # The third byte matters: a width of 35615 starts like gzip.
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


def _parse_header(raw: bytes) -> MrcHeader:
    if not raw:
        raise AsocemError("the file is empty; copy it again")
    if len(raw) < HEADER_DTYPE.itemsize:
        raise AsocemError(
            f"not an MRC file, or truncated: {len(raw)} bytes cannot hold a header; copy it again"
        )
    order = min("<>", key=lambda order: _implausibility(_fields(raw, order)))
    fields = _fields(raw, order)
    width, height, depth, mode = (int(fields[name]) for name in ("nx", "ny", "nz", "mode"))
    known_mode = mode in _DTYPE_OF_MODE or mode in _OTHER_MODES
    marked = bytes(fields["map"]).startswith(b"MAP")
    plausible = marked or known_mode or 0 <= mode < 256
    if min(width, height, depth) < 1 or fields["nsymbt"] < 0 or not plausible:
        raise AsocemError("not an MRC file: its header makes no sense; check what wrote it")
    if mode not in _DTYPE_OF_MODE:
        raise AsocemError(
            f"unsupported MRC mode {mode} ({_OTHER_MODES.get(mode, 'unknown')}); "
            "convert it to mode 0, 1, 2, 6 or 12"
        )
    require_sane_size((height, width))
    if depth > 1:
        raise not_one_image(depth, (height, width))

    code = "u1" if mode == 0 and _bytes_are_unsigned(raw, order) else _DTYPE_OF_MODE[mode]
    label_count = min(max(int(fields["nlabl"]), 0), len(fields["label"]))
    return MrcHeader(
        shape=(height, width),
        dtype=np.dtype(order + code),
        data_offset=HEADER_DTYPE.itemsize + int(fields["nsymbt"]),
        pixel_size=_pixel_size(float(fields["cella"]["x"]), int(fields["mx"])),
        labels=tuple(text.decode("latin-1").strip() for text in fields["label"][:label_count]),
    )


def _fields(raw: bytes, order: Any) -> Any:
    return np.frombuffer(raw, HEADER_DTYPE.newbyteorder(order), count=1)[0]


def _implausibility(fields: Any) -> int:
    """Read in the wrong byte order, these small numbers are huge. Machine stamps often lie."""
    return sum(int(fields[name]) % 2**32 for name in ("nx", "ny", "nz", "mode"))


def _bytes_are_unsigned(raw: bytes, order: str) -> bool:
    """Mode 0 is signed in MRC2014, but IMOD and older programs wrote it unsigned."""
    stamp, flags = np.frombuffer(raw, order + "i4", count=2, offset=_IMOD_STAMP_OFFSET)
    if stamp == _IMOD_STAMP:
        return not flags & 1
    fields = _fields(raw, order)
    return bool(fields["dmin"] >= 0 and fields["dmax"] > np.iinfo(np.int8).max)


def _pixel_size(cell_length: float, samples: int) -> float | None:
    # Rounded to what the float32 field holds. Programs write exactly 1 when they do not know.
    size = float(f"{cell_length / samples:.6g}") if samples > 0 else math.nan
    return size if 0 < size < math.inf and size != 1 else None


def _require_complete(header: MrcHeader, available: int) -> None:
    if available < header.data_bytes:
        raise AsocemError(
            f"the file is truncated: it holds {max(available, 0)} of {header.data_bytes} "
            "bytes of data; copy it again"
        )


def require_sane_size(shape: Shape) -> None:
    if shape[0] * shape[1] > MAX_PIXELS:
        raise AsocemError(
            f"the header claims {shape[1]} × {shape[0]} pixels, over the limit of 1 gigapixel; "
            "the file is too large or corrupt"
        )


def not_one_image(count: int, shape: Shape) -> AsocemError:
    return AsocemError(
        f"a movie, stack or volume of {count} images of {shape[1]} × {shape[0]} pixels, "
        "not a micrograph; give the motion-corrected sum"
    )
