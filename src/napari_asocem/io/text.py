"""Text files that are written again with some lines changed, and every other byte as it was."""

import codecs
import io
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike, atomic_write

# UTF-32 comes first, since its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Spaces that come along when numbers are pasted from a web page.
_INVISIBLE = " \t\u00a0\u202f\u200b\ufeff"


@dataclass(frozen=True, eq=False)
class TextFile:
    """A text file's content, and what is needed to write it again in the same encoding.

    ``data`` is the content after the byte-order ``mark``. UTF-16 and UTF-32 are converted to
    UTF-8, and any other bytes are kept as they are.

    Lines stay bytes and are split anew on each pass, since a particle table can fill half a
    gigabyte and a list of strings would take several times that.
    """

    data: bytes
    mark: bytes = b""
    encoding: str = "utf-8"

    @classmethod
    def read(cls, path: PathLike) -> Self:
        with Path(path).open("rb", buffering=0) as file:
            mark, encoding = _detect_encoding(file.read(4))
            file.seek(len(mark))
            data = file.readall()
        if encoding != "utf-8":
            try:
                data = data.decode(encoding).encode()
            except UnicodeDecodeError as error:
                raise AsocemError(
                    f"truncated or damaged {encoding.upper()} text; save it again as UTF-8"
                ) from error
        if b"\0" in data:
            raise AsocemError("not a text file, or damaged; unpack it or copy it again")
        return cls(data, mark, encoding)

    def lines(self) -> Iterator[bytes]:
        """Each line with its end, which is LF, CRLF or CR."""
        pieces = io.BytesIO(self.data)
        if b"\r" not in self.data:
            return pieces
        return (line for piece in pieces for line in piece.splitlines(keepends=True))

    def lines_without(self, indices: Array) -> Iterator[bytes]:
        """The lines other than those at ``indices``, which count from 0."""
        wanted = np.ones(self.data.count(b"\n") + self.data.count(b"\r") + 1, bool)
        wanted[indices] = False
        return compress(self.lines(), wanted.tobytes())

    def write(self, path: PathLike, lines: Iterable[bytes]) -> None:
        """Write ``lines`` in this file's encoding."""
        if self.encoding != "utf-8":
            lines = (line.decode().encode(self.encoding) for line in lines)
        with atomic_write(path) as file:
            file.write(self.mark)
            file.writelines(lines)


def _detect_encoding(start: bytes) -> tuple[bytes, str]:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return mark, encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    zeros = bytes(byte == 0 for byte in start)
    unmarked = {b"\0\1\0\1": "utf-16-le", b"\1\0\1\0": "utf-16-be"}
    return b"", unmarked.get(zeros, "utf-8")


def decode(value: bytes) -> str:
    """Text from UTF-8, or else from the Western Windows code page."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")


def decode_path(value: bytes) -> str:
    """Like `decode`, but the file can be opened even where the locale is plain ASCII."""
    text = decode(value)
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode())
    return text


def parse_number(value: bytes, line_index: int) -> float:
    """A finite number, or an error that names the line."""
    try:
        number = float(value)
    except ValueError:
        number = _parse_typed_number(decode(value), line_index)
    if not math.isfinite(number):
        raise line_error(line_index, f"{decode(value)[:40]!r} is not a number")
    return number


def _parse_typed_number(text: str, line_index: int) -> float:
    """A number with a decimal comma, a typographic minus or stray spaces; NaN if it is none."""
    text = text.strip(_INVISIBLE).replace("−", "-")
    whole, _, decimals = text.partition(",")
    if len(decimals) == 3 and decimals.isdigit() and len(whole.lstrip("+-")) <= 3:
        raise line_error(
            line_index, f"the comma in {text!r} may mark decimals or thousands (use a point)"
        )
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def width_error(line_index: int, values: int, columns: int) -> AsocemError:
    hint = " (a name with spaces needs quotes)" if values > columns else ""
    found = f"{values} value{'' if values == 1 else 's'}"
    return line_error(line_index, f"{found} where {columns} should be{hint}")


def line_error(line_index: int, cause: str) -> AsocemError:
    return AsocemError(f"line {line_index + 1}: {cause}; correct or remove that line")
