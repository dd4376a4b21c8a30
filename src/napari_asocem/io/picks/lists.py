"""Files that only name pick files: RELION's two kinds of list, and cryoSPARC's result group."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Protocol, runtime_checkable

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import absolute
from napari_asocem.io.folders import natural_order, walk
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.io.picks.base import NotPicksError
from napari_asocem.io.star import (
    MICROGRAPH_NAME,
    StarFile,
    StarTable,
    read_micrograph_names,
    with_value,
)
from napari_asocem.io.text import TextFile, decode_path

COORDINATES_FILE = "rlnMicrographCoordinates"
SUFFIX_FILE_PREFIX = "coords_suffix"
REJECTED_DIR = "rejected"

# The start of a path such as MotionCorr/job002/Movies/a.mrc. RELION drops it to name a pick file.
_JOB_FOLDER = re.compile(r"^(.*?/)?job\d{3,}/")
# RELION's own files in a job's folder, whose names may end like those of the pick files.
_JOB_RECORD = re.compile(r"(job|\w+_pipeline|RELION_OUTPUT_NODES|micrographs)\.star|note\.txt")
# The two lines of a result group that matter, such as "metafile: '>a.cs'" and "num_items: 12".
_METAFILE = re.compile(rb"""\s*metafile:\s*(["']?)>?(?P<name>.+?)\1(\s+#.*)?\s*$""")
_NUM_ITEMS = re.compile(rb"""(num_items:\s+["']?)\d+""")


@dataclass(frozen=True)
class Member:
    """A listed pick file. ``place`` is where a copy belongs, relative to the copy of the list."""

    path: Path
    place: PurePath
    micrograph: str | None = None


@dataclass(frozen=True)
class Copy:
    """Where the filtered copy of a `Member` was written, and how many picks it holds."""

    path: Path
    pick_count: int


@runtime_checkable
class PickList(Protocol):
    """A file that names pick files, its ``members``."""

    @property
    def members(self) -> list[Member]: ...

    def write(self, path: Path, copies: Mapping[Member, Copy], *, keep_others: bool) -> None:
        """Write a list of the ``copies``. With ``keep_others``, members without a copy stay in."""


@dataclass(frozen=True, eq=False)
class CoordinateList:
    """RELION 4 and 5: a table of micrographs and pick files, relative to the project's folder."""

    star: StarFile
    table: StarTable
    project: Path
    members: list[Member]

    def write(self, path: Path, copies: Mapping[Member, Copy], *, keep_others: bool) -> None:
        member_at = dict(zip(self.table.row_lines, self.members, strict=True))
        column = self.table.column(COORDINATES_FILE)

        def lines() -> Iterator[bytes]:
            for index, line in enumerate(self.star.text.lines()):
                member = member_at.get(index)
                if member and member in copies:
                    yield with_value(line, column, _as_listed(copies[member].path, self.project))
                elif member is None or keep_others:
                    yield line

        self.star.text.write(path, lines())


def read_coordinate_list(path: Path, star: StarFile, table: StarTable) -> CoordinateList:
    listed = [name.replace("\\", "/") for name in star.texts(table, COORDINATES_FILE)]
    project = _project_folder(path, listed)
    members = [
        Member(project / name, _place(project / name, name, path.parent), micrograph)
        for name, micrograph in zip(listed, star.texts(table, MICROGRAPH_NAME), strict=True)
    ]
    return CoordinateList(star, table, project, members)


@dataclass(frozen=True, eq=False)
class SuffixList:
    """RELION 3: ``coords_suffix_X.star`` stands for the files below it that end ``_X.star``.

    It holds the path of a micrographs STAR file, or, from an Import job of any RELION, a pattern.
    """

    text: TextFile
    members: list[Member]

    def write(self, path: Path, copies: Mapping[Member, Copy], *, keep_others: bool) -> None:
        self.text.write(path, self.text.lines())


def read_suffix_list(path: Path, text: TextFile, micrographs: Sequence[str] | None) -> SuffixList:
    """``micrographs`` are those to look for, if the file itself names none."""
    listed = decode_path(text.data).strip()
    if not listed or "\n" in listed:
        raise AsocemError("it should hold one line, the path of a micrographs STAR file")
    suffix = path.name.removeprefix(SUFFIX_FILE_PREFIX)
    if listed.lower().endswith(".star") and "*" not in listed:
        micrographs = read_micrograph_names(_project_folder(path, [listed]) / listed)
    members = []
    for name in _names_below(path, suffix) if micrographs is None else micrographs:
        place = _JOB_FOLDER.sub("", micrograph_stem(name)).lstrip("/") + suffix
        if (path.parent / place).exists():  # A micrograph without picks need not have a file.
            members.append(Member(path.parent / place, _downward(place), name))
    if not members:
        raise AsocemError(
            f"no micrograph of {listed} has a *{suffix} file below it; "
            "give the file in the picking job's folder"
        )
    return SuffixList(text, members)


def _names_below(path: Path, suffix: str) -> list[str]:
    """The micrographs as RELION's Import would call them, for which there are pick files."""
    files = (
        Path(parent, name).relative_to(path.parent).as_posix()
        for parent, names in walk(path.parent, skipped_names=[REJECTED_DIR])
        for name in names
        if name.endswith(suffix) and not name.startswith((".", SUFFIX_FILE_PREFIX))
    )
    own = (name for name in files if not _JOB_RECORD.fullmatch(name))
    return sorted((f"{name.removesuffix(suffix)}.mrc" for name in own), key=natural_order)


@dataclass(frozen=True, eq=False)
class ResultGroup:
    """cryoSPARC's .csg: YAML that names .cs files with a row each for the same particles."""

    text: TextFile
    members: list[Member]

    def write(self, path: Path, copies: Mapping[Member, Copy], *, keep_others: bool) -> None:
        counts = {copy.pick_count for copy in copies.values()}
        if len(copies) != len(self.members) or len(counts) != 1:
            raise AsocemError(
                "not written, since its .cs files failed or hold different particles; "
                "export the result group again"
            )
        new_count = rb"\g<1>%d" % counts.pop()
        self.text.write(path, (_NUM_ITEMS.sub(new_count, line) for line in self.text.lines()))


def read_result_group(path: Path, text: TextFile) -> ResultGroup:
    matches = filter(None, map(_METAFILE.match, text.lines()))
    names = dict.fromkeys(decode_path(match["name"]) for match in matches)
    if not names or any(PurePath(name).name != name for name in names):
        raise NotPicksError("it names no .cs files beside it; give the .cs files themselves")
    return ResultGroup(text, [Member(path.parent / name, PurePath(name)) for name in names])


def _project_folder(path: Path, listed: list[str]) -> Path:
    """The nearest folder above the list in which one of its paths exists; else the current one."""
    relative = [name for name in listed if not PurePath(name).is_absolute()]
    for folder in absolute(path).parents:
        if any((folder / name).exists() for name in relative):
            return folder
    return Path.cwd()


def _place(member: Path, listed: str, list_folder: Path) -> PurePath:
    """A `Member`'s ``place``: its path from the list's folder if it lies there, else as listed."""
    member, list_folder = absolute(member), absolute(list_folder)
    if member.is_relative_to(list_folder):
        return member.relative_to(list_folder)
    return _downward(listed)


def _downward(name: str) -> PurePath:
    """``name`` without the parts that would lead out of the output folder."""
    path = PurePath(name)
    return PurePath(*(part for part in path.parts if part not in ("..", path.anchor)))


def _as_listed(path: Path, project: Path) -> str:
    path = absolute(path)
    return (path.relative_to(project) if path.is_relative_to(project) else path).as_posix()
