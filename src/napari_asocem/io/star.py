"""STAR tables, read so that the file can be written again byte for byte.

The starfile package is not used: it drops comments, rounds numbers and alters names.
"""

import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

import numpy as np

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike, atomic_write, naming
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.io.text import TextFile, decode, decode_path, line_error, width_error

MICROGRAPH_NAME = "rlnMicrographName"

# Matches a quoted value (groups 1 and 2), a comment (3) or a bare value (4). A quote or # is
# special only at the start of a value, and a closing quote must be followed by white space. RELION
# escapes a quote that would otherwise close the value by putting a bell character before it.
_VALUE = re.compile(rb"""(["'])(.*?)(?<!\a)\1(?=\s|$)|(#.*)|(\S+)""")
# These are integers: `in` finds one several times faster than a bytes object of length one, which
# matters in a table of a million rows.
_HASH, _QUOTE, _APOSTROPHE = b"#\"'"
_KEYWORDS = (b"data_", b"loop_", b"_")
_NEEDS_QUOTES = re.compile(r"""^$|\s|^["'#_;$]|^(data|loop)_""", re.I)


@dataclass(eq=False)
class StarTable:
    """Where a table lies in its file. The values stay there; `StarFile.rows` reads them.

    ``labels`` are the column names, in lower case and without the underscore. ``last_label_line``
    and ``row_lines`` are line numbers, from 0.

    A block of single values is a table with labels, no rows and ``is_loop`` false.
    """

    block: str
    is_loop: bool
    labels: list[str] = field(default_factory=list)
    last_label_line: int = 0
    row_lines: "array[int]" = field(default_factory=lambda: array("q"))

    def has(self, *labels: str) -> bool:
        return all(label.lower() in self.labels for label in labels)

    def column(self, label: str) -> int:
        return self.labels.index(label.lower())


@dataclass(frozen=True, eq=False)
class StarFile:
    text: TextFile
    tables: list[StarTable]

    @classmethod
    def read(cls, path: PathLike) -> Self:
        with naming(path):
            return cls.parse(TextFile.read(path))

    @classmethod
    def parse(cls, text: TextFile) -> Self:
        tables = [StarTable("", is_loop=False)]
        for index, line in enumerate(text.lines()):
            start, table = line.lstrip()[:5].lower(), tables[-1]
            if not start or start.startswith(b"#"):
                continue
            if not start.startswith(_KEYWORDS) or _is_row(split_values(line), table):
                if not (table.is_loop and table.labels):
                    raise line_error(index, "text outside any STAR table")
                table.row_lines.append(index)
                continue
            word = decode(line.split()[0]).lower()
            if word.startswith("data_"):
                tables.append(StarTable(word.removeprefix("data_"), is_loop=False))
            elif word.startswith("loop_"):
                tables.append(StarTable(table.block, is_loop=True))
            else:
                if table.row_lines:
                    tables.append(table := StarTable(table.block, is_loop=False))
                table.labels.append(word[1:].partition("#")[0])
                table.last_label_line = index
        return cls(text, [table for table in tables if table.labels])

    def tables_with(self, *labels: str) -> list[StarTable]:
        return [table for table in self.tables if table.has(*labels)]

    def rows(self, table: StarTable) -> Iterator[tuple[int, list[bytes]]]:
        """The line index and the values of each row."""
        lines, next_index, width = self.text.lines(), 0, len(table.labels)
        for index in table.row_lines:
            line = next(lines if index == next_index else islice(lines, index - next_index, None))
            next_index = index + 1
            values = split_values(line)
            if len(values) != width:
                raise width_error(index, len(values), width)
            yield index, values

    def texts(self, table: StarTable, label: str) -> list[str]:
        column = table.column(label)
        return [decode_path(values[column]) for _, values in self.rows(table)]


def _is_row(values: list[bytes], table: StarTable) -> bool:
    """Whether a line that starts like a keyword is a row, for a name such as ``data_1.mrc``."""
    if not table.is_loop or len(values) != len(table.labels):
        return False
    first = decode(values[0])
    return len(values) > 1 or micrograph_stem(first) != first


def split_values(line: bytes) -> list[bytes]:
    if _HASH not in line and _QUOTE not in line and _APOSTROPHE not in line:
        return line.split()
    return [
        bare or quoted.replace(b"\a", b"")
        for _, quoted, comment, bare in _VALUE.findall(line)
        if not comment
    ]


def format_value(text: str) -> bytes:
    """``text`` as one STAR value that reads back unchanged."""
    if "\n" in text or "\r" in text:
        raise AsocemError(f"{text!r}: a STAR file cannot hold a line break; rename it")
    if _NEEDS_QUOTES.search(text):
        quote = "'" if re.search(r'"\s', text) else '"'
        text = quote + re.sub(rf"(?={quote}\s)", "\a", text) + quote
    return text.encode(errors="surrogateescape")


def with_value(line: bytes, column: int, text: str) -> bytes:
    """``line`` with the value in ``column`` replaced, or added if the line ends before it."""
    spans = [match.span() for match in _VALUE.finditer(line) if not match[3]]
    if column < len(spans):
        start, end = spans[column]
        return line[:start] + format_value(text) + line[end:]
    end = spans[-1][1]
    return line[:end] + b" " + format_value(text) + line[end:]


def write_table(
    path: PathLike, block: str, labels: Sequence[str], rows: Iterable[Sequence[str]]
) -> None:
    """Write a new STAR file of one table.

    It has no version line, with which RELION would insist on an optics table.
    """
    with atomic_write(path) as file:
        file.writelines(table_lines(block, labels, rows))


def table_lines(
    block: str, labels: Sequence[str], rows: Iterable[Sequence[str]]
) -> Iterator[bytes]:
    header = "".join(f"_{label} #{number}\n" for number, label in enumerate(labels, 1))
    yield f"\ndata_{block}\n\nloop_\n{header}".encode()
    yield from (b" ".join(map(format_value, row)) + b"\n" for row in rows)
    yield b"\n"


def read_micrograph_table(path: PathLike) -> tuple[StarFile, StarTable, list[str]]:
    """The file, its table that names micrographs, and the name in each row."""
    star = StarFile.read(path)
    with naming(path):
        for table in star.tables_with(MICROGRAPH_NAME):
            if table.is_loop:
                return star, table, star.texts(table, MICROGRAPH_NAME)
        raise AsocemError(
            f"no table has the column _{MICROGRAPH_NAME}; "
            "give a micrographs STAR file, such as micrographs_ctf.star"
        )


def read_micrograph_names(path: PathLike) -> list[str]:
    """The micrographs that a STAR file names, as it spells them, each once and in order."""
    return list(dict.fromkeys(read_micrograph_table(path)[2]))


def write_micrograph_subset(
    source_star: PathLike, names_to_keep: Collection[str], output: PathLike
) -> None:
    """Copy a STAR file without the rows of other micrographs."""
    star, table, names = read_micrograph_table(source_star)
    kept = set(names_to_keep)
    dropped = np.array([name not in kept for name in names], bool)
    star.text.write(output, star.text.lines_without(np.asarray(table.row_lines)[dropped]))
