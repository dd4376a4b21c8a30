"""What an MRC file's header says, however carelessly it was written."""

import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from mrcfile.dtypes import HEADER_DTYPE

from napari_asocem.core.arrays import Shape
from napari_asocem.core.errors import AsocemError

# Ten times the largest detector. A header that claims more is corrupt.
MAX_PIXELS = 10**9

COMPLEX_MODES, RGB_MODE, FOUR_BIT_MODE = (3, 4), 16, 101
_DTYPE_OF_MODE = {
    0: "i1",
    1: "i2",
    2: "f4",
    3: "i2",
    4: "f4",
    6: "u2",
    12: "f2",
    16: "u1",
    101: "u1",
}
# The modes that hold no micrograph: their names, and how many stored numbers make a pixel.
_OTHER_MODES = {
    3: ("complex", 2),
    4: ("complex", 2),
    RGB_MODE: ("RGB", 3),
    FOUR_BIT_MODE: ("4-bit movie frames", 0.5),
}
_HEADER_IN = {"<": HEADER_DTYPE.newbyteorder("<"), ">": HEADER_DTYPE.newbyteorder(">")}
# IMOD marks its files with this number, at this byte offset. A word of flags follows it, whose
# lowest bit says that bytes are signed.
_IMOD_STAMP, _IMOD_STAMP_OFFSET = 1146047817, 152


@dataclass(frozen=True)
class MrcHeader:
    """The fields that reading needs.

    The file holds ``depth`` slices of ``shape``, which start ``data_offset`` bytes into it.
    ``dtype`` is that of one stored number, and ``pixel_size`` is in Å, or ``None`` if unknown.
    """

    shape: Shape
    depth: int
    mode: int
    dtype: np.dtype[Any]
    data_offset: int
    pixel_size: float | None
    labels: tuple[str, ...]

    @property
    def holds_real_numbers(self) -> bool:
        return self.mode not in _OTHER_MODES

    @property
    def slice_bytes(self) -> int:
        per_pixel = 1 if self.holds_real_numbers else _OTHER_MODES[self.mode][1]
        return self.shape[0] * math.ceil(self.shape[1] * per_pixel) * self.dtype.itemsize

    @property
    def data_bytes(self) -> int:
        return self.depth * self.slice_bytes

    def require_real_images(self, *, stacks: bool) -> None:
        if not self.holds_real_numbers:
            raise _unsupported(self.mode, _OTHER_MODES[self.mode][0])
        if self.depth > 1 and not stacks:
            raise not_one_image(self.depth, self.shape)


def _unsupported(mode: int, kind: str) -> AsocemError:
    return AsocemError(f"unsupported MRC mode {mode} ({kind}); convert it to mode 0, 1, 2, 6 or 12")


def parse_header(raw: bytes) -> MrcHeader:
    if not raw:
        raise AsocemError("the file is empty; copy it again")
    if len(raw) < HEADER_DTYPE.itemsize:
        raise AsocemError(
            f"not an MRC file, or truncated: {len(raw)} bytes cannot hold a header; copy it again"
        )
    order = min("<>", key=lambda order: _implausibility(raw, order))
    fields = _fields(raw, order)
    width, height, depth, mode = (int(fields[name]) for name in ("nx", "ny", "nz", "mode"))
    marked = bytes(fields["map"]).startswith(b"MAP")
    plausible = marked or 0 <= mode < 256
    if min(width, height, depth) < 1 or fields["nsymbt"] < 0 or not plausible:
        raise AsocemError("not an MRC file: its header makes no sense; check what wrote it")
    if mode not in _DTYPE_OF_MODE:
        raise _unsupported(mode, "unknown")
    require_sane_size((height, width))

    code = "u1" if mode == 0 and _bytes_are_unsigned(raw, order) else _DTYPE_OF_MODE[mode]
    label_count = min(max(int(fields["nlabl"]), 0), len(fields["label"]))
    return MrcHeader(
        shape=(height, width),
        depth=depth,
        mode=mode,
        dtype=np.dtype(order + code),
        data_offset=HEADER_DTYPE.itemsize + int(fields["nsymbt"]),
        pixel_size=_pixel_size(float(fields["cella"]["x"]), int(fields["mx"])),
        labels=tuple(text.decode("latin-1").strip() for text in fields["label"][:label_count]),
    )


def _fields(raw: bytes, order: Any) -> Any:
    return np.frombuffer(raw, _HEADER_IN[order], count=1)[0]


def _implausibility(raw: bytes, order: str) -> int:
    """The sum of the three sides and the mode, which is huge in the wrong byte order.

    This decides the order, since the machine stamp that should give it is often wrong.
    """
    return int(sum(struct.unpack_from(f"{order}4I", raw)))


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
