"""Writing a file of filaments again, with each filament cut to some stretches of its length."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from napari_asocem.core.arrays import Floats
from napari_asocem.core.filaments import WHOLE, Stretch
from napari_asocem.io.picks.base import TextPicks
from napari_asocem.io.text import parse_number

# The indices of the picks that are a filament's start and end.
Ends = tuple[int, int]


def box_size(picks: TextPicks) -> float:
    """The width of the file's first box, in its pixels; 0 in a format without boxes."""
    index, columns = next(iter(picks.columns_from.items()))
    if columns.size is None:
        return 0.0
    line = next(islice(picks.text.lines(), index, None))
    return parse_number(picks.split(index, line)[columns.size[0]], index)


def write_stretches(
    picks: TextPicks, path: Path, stretches: Mapping[Ends, Sequence[Stretch]]
) -> None:
    """Give each of these filaments a pair of rows for each stretch. All else stays as it is."""
    lines = list(picks.text.lines())
    for ends, parts in stretches.items():
        if list(parts) != [WHOLE]:
            first, last = (int(picks.line_indices[end]) for end in ends)
            rows = list(_rows(picks, ends, parts, lines[first], lines[last]))
            # The first new row replaces the old start and all others the old end, so that the
            # table keeps its order of micrographs.
            lines[first], lines[last] = b"".join(rows[:1]), b"".join(rows[1:])
    picks.text.write(path, lines)


def _rows(
    picks: TextPicks, ends: Ends, parts: Sequence[Stretch], start_line: bytes, end_line: bytes
) -> Iterator[bytes]:
    start, end = picks.xy[list(ends)]
    if not end_line.endswith((b"\r", b"\n")):  # The file's last line may lack a line end.
        end_line += start_line[len(start_line.rstrip(b"\r\n")) :]
    for near, far in parts:
        yield _moved(picks, ends[0], start_line, near * (end - start))
        yield _moved(picks, ends[1], end_line, (far - 1) * (end - start))


def _moved(picks: TextPicks, pick: int, line: bytes, shift: Floats) -> bytes:
    """``line`` with ``shift`` added to its x and y, and every other byte as it was."""
    index = int(picks.line_indices[pick])
    columns, position = picks.columns_at(index), 0
    shifts = {columns.x: shift[0], columns.y: shift[1]}
    for column, value in enumerate(picks.split(index, line)):
        # A quoted name whose escapes were removed on reading is not found in the line.
        if (found := line.find(value, position)) < 0:
            continue
        new = value
        if shifts.get(column):
            new = _written_like(value, parse_number(value, index) + shifts[column])
        line, position = line[:found] + new + line[found + len(value) :], found + len(new)
    return line


def _written_like(model: bytes, number: float) -> bytes:
    """Format ``number`` with the decimals of ``model``: some programs read only whole numbers."""
    mark = b"," if b"," in model else b"."
    decimals = len(model.partition(mark)[2])
    return f"{number:.{decimals}f}".encode().replace(b".", mark)
