"""Topaz's tables, and plain columns of x and y."""

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.picks.base import Columns, TextPicks
from napari_asocem.io.picks.rows import NUMBER, find_heading, read_rows
from napari_asocem.io.text import TextFile

# Patterns for `find_heading`. _AXIS takes "x" or "y", and then matches headings such as "X",
# "x_coord", "Center X (px)" and "rlnCoordinateX".
_KIND = "(coo?rd?(inate)?|cent(er|re)|pos(ition)?)?"
_AXIS = f"(rln)?{_KIND}{{}}{_KIND}(px|pix|pixels?)?"
_MICROGRAPH = "(rln)?(micrograph|mic)(name|path)?", "(image|file)(name|path)?"
# Without headings, a row may have this many numbers: x, y and a score. Four could be a box, whose
# x and y are not its centre.
_MOST_UNHEADED = 3


def read_table(text: TextFile) -> TextPicks:
    """Columns are found by their headings; without any, rows are ``[micrograph] x y [score]``."""
    return read_rows(text, headed_columns, _unheaded_columns)


def headed_columns(values: list[bytes]) -> Columns | None:
    # napari saves points as axis-0 and axis-1.
    x = find_heading(values, _AXIS.format("x"), "axis1")
    y = find_heading(values, _AXIS.format("y"), "axis0")
    if x is None or y is None or find_heading(values, "axis2") is not None:
        return None
    return Columns(x, y, find_heading(values, *_MICROGRAPH))


def _unheaded_columns(values: list[bytes], line_index: int) -> Columns:
    named = not NUMBER.fullmatch(values[0])
    if len(values) - named > _MOST_UNHEADED:
        raise AsocemError(
            f"line {line_index + 1}: {len(values)} columns without headings; "
            "add a line that names them (x, y, ...), or rename the file to .box if it holds boxes"
        )
    return Columns(1, 2, micrograph=0) if named else Columns(0, 1)
