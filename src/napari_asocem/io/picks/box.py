"""EMAN's and crYOLO's .box, and the old .cbox: rows that start ``x y width height``.

A filament is stored in one of two ways: as two rows, whose fifth column is -1 at its start and -2
at its end, or as a ``#helix:`` line followed by the centres of its segments.
"""

import re
from dataclasses import replace
from itertools import cycle

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.picks.base import Columns, NotPicksError, TextPicks
from napari_asocem.io.picks.rows import NUMBER, find_heading, read_rows
from napari_asocem.io.picks.table import headed_columns
from napari_asocem.io.text import TextFile

_BOX = Columns(0, 1, size=(2, 3))
_SEGMENT = Columns(0, 1)
_HELIX = re.compile(rb"(^|[\r\n])\s*#\s*helix:")
_TAG_COLUMN = 4
_START, _BETWEEN, _END = -1, 0, -2


def read_box(text: TextFile) -> TextPicks:
    """x and y are the box's corner. With a size of 0 that is also its centre."""
    if _HELIX.search(text.data):
        return replace(read_rows(text, lambda values: None, _segment_columns), paired=False)
    try:
        boxes = read_rows(text, _headed_box_columns, lambda values, line_index: _BOX)
    except NotPicksError as error:  # A .box file without picks is damaged, not of another kind.
        raise AsocemError(f"{error}, width and height") from error
    return replace(boxes, paired=True) if _has_end_tags(boxes) else boxes


def _segment_columns(values: list[bytes], line_index: int) -> Columns:
    return _BOX if len(values) >= _BOX.count else _SEGMENT


def _has_end_tags(boxes: TextPicks) -> bool:
    """Whether the fifth column tags the rows as the starts and ends of filaments.

    It may instead be a score, or the -3 that EMAN gives every particle. Tags that do not
    alternate between start and end are an error.
    """
    tags, rows = {}, set(boxes.line_indices.tolist())
    for index, line in enumerate(boxes.text.lines()):
        if index in rows:
            values = boxes.split(index, line)
            if len(values) != _TAG_COLUMN + 1 or not NUMBER.fullmatch(values[_TAG_COLUMN]):
                return False
            tags[index] = float(values[_TAG_COLUMN].replace(b",", b"."))
            if tags[index] not in (_START, _BETWEEN, _END):
                return False
    if not {_START, _END} <= set(tags.values()):
        return False
    for (index, tag), due in zip(tags.items(), cycle((_START, _END))):
        if tag != due:
            raise AsocemError(
                f"line {index + 1}: a filament's tag {tag:g} where {due} should be; give the two "
                "ends of each filament as -1 and -2, or its segments under a #helix: line"
            )
    return True


def _headed_box_columns(values: list[bytes]) -> Columns | None:
    columns = headed_columns(values)
    width = find_heading(values, "w|(box)?width|xsize", "(box)?size")
    height = find_heading(values, "h|(box)?height|ysize", "(box)?size")
    if columns is None or width is None or height is None:
        return None
    return replace(columns, size=(width, height))
