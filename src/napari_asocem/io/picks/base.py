"""What every pick format provides, and the parts that the text formats share."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.text import TextFile, decode, parse_number

# Takes a line's index and the line, and gives its values.
Splitter = Callable[[int, bytes], list[bytes]]


class NotPicksError(AsocemError):
    """The file is undamaged but holds no picks, like many others in a picking job's folder."""


class PickFile(Protocol):
    """The picks of one file. The ``picks`` that methods take are indices, in the file's order."""

    @property
    def groups(self) -> dict[str | None, Array]:
        """For each micrograph's name, the indices of its picks. Unnamed picks have ``None``."""

    @property
    def paired(self) -> bool | None:
        """Whether its rows are the starts and ends of filaments; ``None`` if it does not show."""

    def centres(self, picks: Array, shape: Shape, scale: float = 1.0) -> Floats:
        """The ``(x, y)`` of ``picks`` in a micrograph of ``shape``.

        ``scale`` is the micrograph's pixels per pixel of the image that was picked.
        """

    def write_without(self, path: Path, picks: Array) -> None:
        """Write a copy of the file that lacks the rows of ``picks``."""


@dataclass(frozen=True, eq=False)
class TextPicks:
    """A `PickFile` with a line for each pick.

    ``line_indices`` and ``xy`` hold each pick's line and centre. ``split`` cuts a line into its
    values. ``columns_from`` maps the first row of each table in the file to that table's columns.
    """

    text: TextFile
    line_indices: Array
    xy: Floats
    groups: dict[str | None, Array]
    split: Splitter
    columns_from: dict[int, "Columns"]
    paired: bool | None = None

    def centres(self, picks: Array, shape: Shape, scale: float = 1.0) -> Floats:
        return np.asarray(self.xy[picks] * scale)

    def write_without(self, path: Path, picks: Array) -> None:
        self.text.write(path, self.text.lines_without(self.line_indices[picks]))

    def columns_at(self, line_index: int) -> "Columns":
        return self.columns_from[max(start for start in self.columns_from if start <= line_index)]


@dataclass(frozen=True)
class Columns:
    """The indices of a row's columns.

    ``size`` is those of a box's width and height. If it is given, x and y are the box's corner.
    """

    x: int
    y: int
    micrograph: int | None = None
    size: tuple[int, int] | None = None

    @property
    def count(self) -> int:
        """The fewest values that a row can have."""
        return 1 + max(self.x, self.y, self.micrograph or 0, *(self.size or ()))


class PickCollector:
    """Builds `TextPicks` row by row, in a few bytes for each."""

    def __init__(self, text: TextFile, split: Splitter) -> None:
        self._text, self._split = text, split
        self._columns: Columns | None = None
        self._columns_from: dict[int, Columns] = {}
        self._line_indices = array("q")
        self._xy = array("d")
        self._groups: dict[bytes | None, array[int]] = {}

    def add(self, line_index: int, values: Sequence[bytes], columns: Columns) -> None:
        if columns is not self._columns:
            self._columns = self._columns_from[line_index] = columns
        x = parse_number(values[columns.x], line_index)
        y = parse_number(values[columns.y], line_index)
        if columns.size:
            x += parse_number(values[columns.size[0]], line_index) / 2
            y += parse_number(values[columns.size[1]], line_index) / 2
        name = None if columns.micrograph is None else values[columns.micrograph]
        if name not in self._groups:
            self._groups[name] = array("q")
        self._groups[name].append(len(self._line_indices))
        self._line_indices.append(line_index)
        self._xy.extend((x, y))

    def finish(self, paired: bool | None = None) -> TextPicks:
        groups: dict[str | None, array[int]] = {}
        for name, picks in self._groups.items():  # One name may come in two encodings.
            groups.setdefault(decode(name) if name else None, array("q")).extend(picks)
        return TextPicks(
            self._text,
            np.asarray(self._line_indices),
            np.asarray(self._xy).reshape(-1, 2),
            {name: np.asarray(picks) for name, picks in groups.items()},
            self._split,
            self._columns_from,
            paired,
        )
