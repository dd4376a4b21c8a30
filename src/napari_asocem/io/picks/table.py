"""Plain tables with a row for each pick: Topaz's, and x/y columns from scripts and spreadsheets."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain

from napari_asocem.io.picks.base import Columns, NotPicksError, PickCollector, TextPicks
from napari_asocem.io.text import TextFile, decode, line_error

# Headings, reduced to lower-case letters and digits. napari saves points as axis-0, axis-1.
_AXIS = r"(rln)?(coord(inate)?|cent(er|re)|pos(ition)?)?{}(coord?(inate)?|cent(er|re)|pos)?"
_UNIT = "(px|pix|pixels?)?"
_X = re.compile(_AXIS.format("x") + _UNIT + "|axis1")
_Y = re.compile(_AXIS.format("y") + _UNIT + "|axis0")
_MICROGRAPH = re.compile(r"(rln)?(image|micrograph|mic|file)(name|path)?")
_NUMBER = re.compile(rb"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.I)
_DECIMAL_COMMAS = re.compile(rb"\s*-?\d+,\d+(\s+-?\d+(,\d+)?)+\s*")
_EMPTY_ROW = b' \t\r\n,;"\x1a'

Layout = Callable[[list[bytes], int], Columns]


def read_table(text: TextFile) -> TextPicks:
    """Columns are found by their headings; without any, rows are ``[micrograph] x y [score]``."""
    return read_rows(text, _unheaded_columns, headed_columns)


def read_rows(
    text: TextFile, unheaded: Layout, headed: Callable[[list[bytes]], Columns | None]
) -> TextPicks:
    """Read a table whose columns are given by ``headed``, or else by ``unheaded``."""
    collector = PickCollector(text)
    lines = ((index, line) for index, line in enumerate(text.lines()) if line.strip(_EMPTY_ROW))
    columns, first = _read_heading(lines, headed)
    if first is None:
        return collector.finish()
    separator = _separator(first[1])
    first_values = _split(first[1], separator)
    columns = columns or unheaded(first_values, first[0])
    width = 1 + max(columns.x, columns.y, columns.micrograph or 0, *columns.size or ())
    for index, line in chain([first], lines):
        if _is_comment(line, columns):
            continue
        values = _split(line, separator)
        if len(values) != len(first_values):
            values = _split(line, _separator(line))
        if len(values) != len(first_values) or len(values) < width:
            wanted = max(width, len(first_values))
            raise line_error(index, f"{len(values)} values for {wanted} columns")
        collector.add(index, values, columns)
    return collector.finish()


def _read_heading(
    lines: Iterator[tuple[int, bytes]], headed: Callable[[list[bytes]], Columns | None]
) -> tuple[Columns | None, tuple[int, bytes] | None]:
    """Pass over titles and comments; give the headings' columns, if any, and the first row."""
    columns, headings, title_line = None, [], None
    for index, line in lines:
        commented = _is_comment(line, columns)
        uncommented = line.lstrip(b"# \t")  # numpy.savetxt writes the headings as a comment.
        values = _split(uncommented, _separator(uncommented))
        if (title_line is not None or not columns or not commented) and (found := headed(values)):
            columns, headings, title_line = found, values, None
        elif commented:
            continue
        elif columns:
            if len(values) > len(headings):
                raise line_error(index, f"{len(values)} values under {len(headings)} headings")
            return columns, (index, line)
        elif sum(bool(_NUMBER.fullmatch(value)) for value in values) >= 2:
            if title_line is None:
                return None, (index, line)
        elif title_line is None:
            title_line = index
    if title_line is not None:
        raise NotPicksError(
            f"line {title_line + 1}: neither coordinates nor headings that name them; "
            "give a table with columns named x and y"
        )
    return None, None


def headed_columns(values: list[bytes]) -> Columns | None:
    x, y = find_heading(values, _X), find_heading(values, _Y)
    return None if x is None or y is None else Columns(x, y, find_heading(values, _MICROGRAPH))


def find_heading(values: list[bytes], pattern: re.Pattern[str]) -> int | None:
    headings = (re.sub("[^a-z0-9]", "", decode(value).lower()) for value in values)
    return next((index for index, word in enumerate(headings) if pattern.fullmatch(word)), None)


def _unheaded_columns(values: list[bytes], line_index: int) -> Columns:
    named = not _NUMBER.fullmatch(values[0])
    if len(values) - named > 3:
        raise line_error(
            line_index,
            f"{len(values)} columns without headings (name two of them x and y in a line above, "
            "or the file .box if it holds boxes)",
        )
    return Columns(1, 2, micrograph=0) if named else Columns(0, 1)


def _is_comment(line: bytes, columns: Columns | None) -> bool:
    if not line.lstrip().startswith(b"#"):
        return False
    if columns is None or columns.micrograph != 0 or line[1:2].isspace():
        return True
    # A micrograph's name may start with # too.
    coordinates = _split(line, _separator(line))[max(columns.x, columns.y) :]
    return not (coordinates and _NUMBER.fullmatch(coordinates[0]))


def _separator(line: bytes) -> bytes | None:
    """The separator of a row; ``None`` is any run of white space."""
    unquoted = re.sub(rb'"[^"]*"', b"q", line).strip()
    for separator in (b"\t", b";", b"|", b","):
        if separator in unquoted and not _DECIMAL_COMMAS.fullmatch(unquoted):
            return separator
    return None


def _split(line: bytes, separator: bytes | None) -> list[bytes]:
    line = re.sub(rb"\s+#\s.*", b"", line) if b" # " in line or b"\t# " in line else line
    if b'"' in line:
        delimiter = (separator or b" ").decode()
        row = next(csv.reader([decode(line.strip())], delimiter=delimiter, skipinitialspace=True))
        values = [value.encode() for value in row]
    else:
        values = line.split(separator)
    values = [value.strip() for value in values]
    while values and not values[-1]:
        values.pop()
    return values
