"""EMAN's and crYOLO's .box, and the old .cbox: rows that start ``x y width height``."""

from dataclasses import replace

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.picks.base import Columns, NotPicksError, TextPicks
from napari_asocem.io.picks.rows import find_heading, read_rows
from napari_asocem.io.picks.table import headed_columns
from napari_asocem.io.text import TextFile

_BOX = Columns(0, 1, size=(2, 3))


def read_box(text: TextFile) -> TextPicks:
    """x and y are the box's corner. With a size of 0 that is also its centre."""
    try:
        return read_rows(text, _headed_box_columns, lambda values, line_index: _BOX)
    except NotPicksError as error:  # Unlike a .txt file, this one can only be damaged.
        raise AsocemError(f"{error}, width and height") from error


def _headed_box_columns(values: list[bytes]) -> Columns | None:
    columns = headed_columns(values)
    width = find_heading(values, "w|(box)?width|xsize", "(box)?size")
    height = find_heading(values, "h|(box)?height|ysize", "(box)?size")
    if columns is None or width is None or height is None:
        return None
    return replace(columns, size=(width, height))
