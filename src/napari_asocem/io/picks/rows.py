"""Rows of values as scripts, people and spreadsheets write them, with or without headings."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.picks.base import Columns, NotPicksError, PickCollector, TextPicks
from napari_asocem.io.text import TextFile, decode, width_error

NUMBER = re.compile(rb"[-+]?(\d+(\.\d*|,\d+)?|\.\d+)(e[-+]?\d+)?", re.I)
# A value such as 1.200, whose point may separate thousands. No detector is 17,000 pixels wide, so
# from 17.000 on the point must be a decimal one.
_THOUSANDS = re.compile(rb"[-+]?([1-9]|1[0-6])\.\d{3}")
# A comment after the last number of a row.
_REMARK = re.compile(rb"(?<=\d)\s+#\s.*")
# A line that starts with # is a comment, unless that is a spreadsheet's mark for a failed formula.
_COMMENT = re.compile(rb"\s*#(?!DIV/0!|N/A\b|NAME\?|NULL!|NUM!|REF!|VALUE!)")
# All that a spreadsheet leaves of an empty row, and the end-of-file mark of DOS.
_BLANK = b' \t\r\n,;"\x1a'

Line = tuple[int, bytes]
# Finds the columns from a line's values, or gives None if they are not headings.
Headed = Callable[[list[bytes]], Columns | None]
# Chooses the columns of a table without headings, from its first row and that line's index.
Unheaded = Callable[[list[bytes], int], Columns]


@dataclass(frozen=True)
class _Layout:
    """How to split rows into ``width`` values. A ``separator`` of ``None`` is any white space."""

    columns: Columns
    separator: bytes | None
    width: int
    headings: list[bytes] | None = None

    def values(self, index: int, line: bytes) -> list[bytes]:
        values = _split(line, self.separator)
        # A row may lack its last cells if there are headings and a separator, since the columns
        # that we need are then still in their places.
        short = self.headings and self.separator and self.columns.count <= len(values) < self.width
        if len(values) == self.width or short:
            return values
        # A row that was added by hand may use another separator than the rest.
        for separator in (_separator(line), None):
            if len(retried := _split(line, separator)) == self.width:
                return retried
        raise width_error(index, len(values), self.width)

    def is_comment(self, line: bytes) -> bool:
        if not _COMMENT.match(line):
            return False
        if self.columns.micrograph != 0 or line.lstrip()[1:2].isspace():
            return True
        # A micrograph's name may start with # too.
        coordinates = _split(line, self.separator)[self.columns.x :]
        return not (coordinates and NUMBER.fullmatch(coordinates[0]))


def read_rows(text: TextFile, headed: Headed, unheaded: Unheaded) -> TextPicks:
    """Read a table's picks. ``headed`` and ``unheaded`` are the format's ways to find columns."""
    lines = ((index, line) for index, line in enumerate(text.lines()) if line.strip(_BLANK))
    layout, rows = _find_layout(lines, headed, unheaded)
    if layout is None:
        return PickCollector(text, lambda index, line: []).finish()
    collector, points = PickCollector(text, layout.values), _PointsCheck()
    for index, line in rows:
        if not layout.is_comment(line):
            values = layout.values(index, line)
            if values != layout.headings:  # Joining files repeats their headings.
                collector.add(index, values, layout.columns)
                points.add(index, values, layout.columns)
    points.require_decimal()
    return collector.finish()


class _PointsCheck:
    """Refuses a table in which every point could be a thousands separator.

    In many countries a spreadsheet writes 1200 as 1.200. One value cannot show which is meant, but
    any value such as 1.25 proves that the table's points are decimal ones.
    """

    def __init__(self) -> None:
        self._first: tuple[int, bytes] | None = None
        self._has_decimal_point = False

    def add(self, index: int, values: list[bytes], columns: Columns) -> None:
        if self._has_decimal_point:
            return
        for value in (values[columns.x], values[columns.y]):
            if _THOUSANDS.fullmatch(value):
                self._first = self._first or (index, value)
            elif b"." in value:
                self._has_decimal_point = True

    def require_decimal(self) -> None:
        if self._first and not self._has_decimal_point:
            index, value = self._first
            raise AsocemError(
                f"line {index + 1}: the point in {decode(value)!r} may mark decimals or thousands; "
                "save the table without thousands separators, or with another number of decimals"
            )


def find_heading(values: list[bytes], *patterns: str) -> int | None:
    """The index of a heading that matches one of ``patterns``, which are tried in order.

    Headings are compared in lower case, without anything but letters and digits.
    """
    headings = [re.sub("[^a-z0-9]", "", decode(value).lower()) for value in values]
    matches = (
        column
        for pattern in patterns
        for column, heading in enumerate(headings)
        if re.fullmatch(pattern, heading)
    )
    return next(matches, None)


def _find_layout(
    lines: Iterator[Line], headed: Headed, unheaded: Unheaded
) -> tuple[_Layout | None, Iterator[Line]]:
    """Skip titles and comments until the headings or the first row show the table's layout.

    Returns the layout, or ``None`` for an empty table, and the lines from the first row on. A
    title is allowed only above headings: it might otherwise be headings that we do not know.
    """
    in_comment, title_index = None, None
    for index, line in lines:
        uncommented = line.lstrip().lstrip(b"#") if _COMMENT.match(line) else line
        separator = _separator(uncommented)
        values = _split(uncommented, separator)
        columns = headed(values)
        layout = columns and _Layout(columns, separator, len(values), values)
        numbers = sum(bool(NUMBER.fullmatch(value)) for value in values)
        if uncommented is not line:
            in_comment = layout or in_comment  # Where numpy.savetxt puts headings.
        elif layout:
            return layout, lines
        elif numbers < max(2, len(values) / 2):
            title_index = index if title_index is None else title_index
        elif title_index is None:
            columns = in_comment.columns if in_comment else unheaded(values, index)
            width = in_comment.width if in_comment else max(len(values), columns.count)
            return _Layout(columns, separator, width), chain([(index, line)], lines)
    if title_index is not None:
        raise NotPicksError(
            f"line {title_index + 1}: neither coordinates nor headings that name them; "
            "remove that line, or name the columns x, y"
        )
    return None, lines


def _separator(line: bytes) -> bytes | None:
    unquoted = re.sub(rb'"[^"]*"', b"q", _REMARK.sub(b"", line))
    words = unquoted.split()
    if len(words) > 1 and all(map(NUMBER.fullmatch, words)):
        return None  # Any commas are decimal commas.
    return next((mark for mark in (b"\t", b";", b"|", b",") if mark in unquoted.strip()), None)


def _split(line: bytes, separator: bytes | None) -> list[bytes]:
    if b"# " in line:
        line = _REMARK.sub(b"", line)
    if b'"' in line:
        cells = csv.reader(
            [decode(line).rstrip()], delimiter=decode(separator or b" "), skipinitialspace=True
        )
        values = [cell.encode().strip() for cell in next(cells, [])]
    else:
        values = [value.strip() for value in line.split(separator)]
    while values and not values[-1]:
        values.pop()
    return values
