"""EMAN's and crYOLO's .box, and the old .cbox: rows that start ``x y width height``."""

import re
from dataclasses import replace

from napari_asocem.io.picks.base import Columns, TextPicks
from napari_asocem.io.picks.table import find_heading, headed_columns, read_rows
from napari_asocem.io.text import TextFile

_BOX = Columns(0, 1, size=(2, 3))
_WIDTH = re.compile("w|(box)?(width|size)|xsize")
_HEIGHT = re.compile("h|(box)?(height|size)|ysize")


def read_box(text: TextFile) -> TextPicks:
    """x and y are the box's corner. With a size of 0 that is also its centre."""
    return read_rows(text, lambda values, line_index: _BOX, _headed_box_columns)


def _headed_box_columns(values: list[bytes]) -> Columns | None:
    columns = headed_columns(values)
    width, height = find_heading(values, _WIDTH), find_heading(values, _HEIGHT)
    if columns is None or width is None or height is None:
        return None
    return replace(columns, size=(width, height))
