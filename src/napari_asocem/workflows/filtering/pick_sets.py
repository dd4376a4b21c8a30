"""The pick files of a run: read all, mark the picks to drop, then write both halves."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath

import numpy as np

from napari_asocem.core.arrays import Array, Mask
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.filaments import WHOLE, Stretch, remainder
from napari_asocem.dataset.names import location
from napari_asocem.io.files import naming
from napari_asocem.io.picks import read_member, read_picks
from napari_asocem.io.picks.base import NotPicksError, PickFile, TextPicks
from napari_asocem.io.picks.filaments import Ends, write_stretches
from napari_asocem.io.picks.lists import REJECTED_DIR, Copy, Member, PickList
from napari_asocem.io.relion_pipeline import StartEndNodes
from napari_asocem.workflows.filtering.inputs import PickInput


@dataclass(eq=False)
class LoadedPickFile:
    """A pick file. ``micrograph`` is the one that a list gives it, if any.

    ``place`` is its path inside the output folder, and ``dropped`` has a value for each pick.
    If the rows are the ends of filaments (``paired``), ``stretches`` holds the parts that are kept
    of each filament that had a mask, and ``dropped`` is true where no part is kept.
    """

    path: Path
    picks: PickFile
    place: PurePath
    micrograph: str | None = None
    dropped: Mask = field(init=False)
    written: bool = False
    paired: bool = False
    stretches: dict[Ends, list[Stretch]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.dropped = np.zeros(sum(map(len, self.picks.groups.values())), bool)

    def count(self, *, rejected: bool) -> int:
        return int(np.count_nonzero(self.dropped == rejected))

    def write(self, path: Path, *, rejected: bool) -> None:
        if self.stretches and isinstance(self.picks, TextPicks):
            # Those that could not be judged are kept whole.
            kept = {ends: self.stretches.get(ends, [WHOLE]) for ends in self.filaments()}
            parts = {ends: remainder(kept[ends]) for ends in kept} if rejected else kept
            write_stretches(self.picks, path, parts)
        else:
            self.picks.write_without(path, np.flatnonzero(self.dropped != rejected))

    def filaments(self) -> list[Ends]:
        return [ends for picks in self.picks.groups.values() for ends in pairs_of(picks)]


def pairs_of(picks: Array) -> list[Ends]:
    return list(zip(picks[::2].tolist(), picks[1::2].tolist(), strict=True))


@dataclass(frozen=True)
class Listing:
    file: PickInput
    content: PickList
    sources: dict[Member, LoadedPickFile]


class PickSet:
    """A file that cannot be read or written adds a line to ``problems``, and costs only itself."""

    def __init__(
        self, files: Sequence[PickInput], problems: list[str], micrographs: Sequence[str] | None
    ) -> None:
        self._problems, self._micrographs = problems, micrographs
        self._sources: dict[Path, LoadedPickFile] = {}
        self._inputs = {_identity(file.path) for file in files}
        self._taken: dict[PurePath, Path] = {}
        self.listings: list[Listing] = []
        self.passed_over: dict[Path, str] = {}
        for file in files:
            with self._reporting():
                self._read(file)

    @property
    def sources(self) -> list[LoadedPickFile]:
        return list(self._sources.values())

    def find_filaments(self, *, asked: bool) -> None:
        """Mark the files of starts and ends: as they or RELION say, or as the user ``asked``."""
        nodes = StartEndNodes()
        listed = {
            source
            for listing in self.listings
            if nodes.is_node(listing.file.path)
            for source in listing.sources.values()
        }
        for key, source in list(self._sources.items()):
            shown = source.picks.paired
            source.paired = (
                shown
                if shown is not None
                else (asked or source in listed or nodes.is_in_job(source.path))
            )
            if source.paired and any(len(picks) % 2 for picks in source.picks.groups.values()):
                del self._sources[key]
                self._problems.append(
                    f"{source.path}: a filament has a start but no end; mend the file, if its "
                    "rows are starts and ends at all"
                )

    def write(self, output: Path) -> None:
        for source in self.sources:
            with self._reporting():
                kept, rejected = self._claim(source.path, source.place, output)
                source.write(rejected, rejected=True)
                source.write(kept, rejected=False)
                source.written = True
        for listing in self.listings:
            with self._reporting(), naming(listing.file.path):
                paths = self._claim(listing.file.path, listing.file.place, output)
                for path, folder in zip(paths, (output, output / REJECTED_DIR), strict=True):
                    rejected_half = folder != output
                    copies = {
                        member: Copy(folder / source.place, source.count(rejected=rejected_half))
                        for member, source in listing.sources.items()
                        if source.written
                    }
                    listing.content.write(path, copies, keep_others=not rejected_half)

    def _read(self, file: PickInput) -> None:
        if location(file.path) in self._sources:
            return
        try:
            content = read_picks(file.path, self._micrographs)
        except AsocemError as error:
            if file.named or not isinstance(error.__cause__, NotPicksError):
                raise
            self.passed_over[file.path] = str(error)
            return
        if not isinstance(content, PickList):
            self._sources[location(file.path)] = LoadedPickFile(file.path, content, file.place)
            return
        self.listings.append(listing := Listing(file, content, {}))
        for member in content.members:
            self._inputs.add(_identity(member.path))
            with self._reporting():
                known = self._sources.get(location(member.path))
                picks = known.picks if known else read_member(member)
                source = known or LoadedPickFile(member.path, picks, member.place)
                # Some lists find their files by place alone, so the list decides where they go.
                source.place, source.micrograph = (
                    file.place.parent / member.place,
                    member.micrograph,
                )
                listing.sources[member] = self._sources[location(member.path)] = source

    def _claim(self, path: Path, place: PurePath, output: Path) -> list[Path]:
        """Where the kept and the rejected picks of ``path`` go, if nothing else is there."""
        places = place, REJECTED_DIR / place
        for wanted in places:
            if (identity := _identity(output / wanted)) and identity in self._inputs:
                raise AsocemError(
                    f"{path}: its output would overwrite the input {output / wanted}; "
                    "choose another output folder"
                )
            if self._taken.setdefault(wanted, path) != path:
                raise AsocemError(
                    f"{path}: {output / wanted} is the output of {self._taken[wanted]} too; "
                    "filter the two into different folders"
                )
        return [output / wanted for wanted in places]

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except AsocemError as error:
            self._problems.append(str(error))


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every link to a file, and every spelling of its path."""
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None
