"""What the names and folders of micrographs, masks and pick files say, taken as text alone."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from pathlib import Path, PurePosixPath
from typing import Generic, TypeVar

from napari_asocem.io.files import PathLike, absolute
from napari_asocem.io.micrographs import MRC_SUFFIXES, micrograph_stem
from napari_asocem.io.picks import PICK_SUFFIXES
from napari_asocem.io.pictures import TIFF_SUFFIXES
from napari_asocem.io.text import decode

T = TypeVar("T")
Folders = tuple[str, ...]

# What pickers add to a micrograph's name. Any other ending may be part of that name, and
# guessing would give `a_1` the mask of `a`.
_PICKER_ENDING = re.compile(
    r"[_.-]([a-z]*pick[a-z]*|extract(ed)?|automatch|coord(inate)?s?|particles|cryolo|topaz|klt"
    r"|boxnet\w*)$",
    re.I,
)
# cryoSPARC puts a random 64-bit number before an imported name. Dates have 14 digits at most.
_UID = re.compile(r"^(\d{15,21}_)+")


def plain(name: PathLike) -> PurePosixPath:
    """One spelling for a path, whether Linux, macOS or Windows wrote it."""
    text = unicodedata.normalize("NFC", decode(os.fspath(name).encode(errors="surrogateescape")))
    return PurePosixPath(text.replace("\\", "/"))


def location(path: Path) -> Path:
    """One spelling for a file. A link is a file of its own, since its name may mean something."""
    return Path(os.path.realpath(path.parent), path.name)


def stems(file_name: str) -> Iterator[str]:
    """What the micrograph's stem may be, the most literal reading first."""
    stem, dot, suffix = file_name.rpartition(".")
    if (dot + suffix).lower() not in PICK_SUFFIXES:
        yield micrograph_stem(file_name)
        return
    yield micrograph_stem(stem)
    while ending := _PICKER_ENDING.search(stem):
        stem = stem[: ending.start()]
        yield micrograph_stem(stem)


def without_uid(stem: str) -> str:
    return _UID.sub("", stem)


def format_rank(file_name: str) -> int:
    """0 for MRC, 1 for TIFF, else 2. Of a.mrc and a.jpg, the lower is the micrograph ``a``."""
    name = file_name.lower()
    return 0 if name.endswith(MRC_SUFFIXES) else 1 if name.endswith(TIFF_SUFFIXES) else 2


def mirrored_folders(paths: Sequence[Path]) -> list[Path]:
    """The folder of each path, from the folder that they all share."""
    folders = [absolute(path).parent for path in paths]
    try:
        shared = os.path.commonpath(folders)
    except ValueError:  # Different drives.
        return [Path(folder.drive.strip(":\\"), *folder.parts[1:]) for folder in folders]
    return [folder.relative_to(shared) for folder in folders]


def tails(folders: Folders) -> Iterator[Folders]:
    """``a/b`` gives ``a/b``, ``b`` and no folder."""
    return (folders[start:] for start in range(len(folders) + 1))


class FolderIndex(Generic[T]):
    """Tells things of one name apart by their folders, in a time that hardly grows with them."""

    def __init__(self, folders_of: Mapping[T, Folders]) -> None:
        self._all = frozenset(folders_of)
        self._holding: dict[str, set[T]] = defaultdict(set)
        self._ending: dict[Folders, set[T]] = defaultdict(set)
        for thing, folders in folders_of.items() if len(folders_of) > 1 else ():
            for folder in folders:
                self._holding[folder].add(thing)
            for tail in tails(folders):
                self._ending[tail].add(thing)

    def closest(self, folders: Folders) -> Set[T]:
        """The things whose folders are most like ``folders``.

        A thing must lie in each of the ``folders`` that any thing lies in. Among those, the
        longest shared ending of the path wins. If no thing qualifies, all are returned.
        """
        holders = sorted(filter(None, map(self._holding.get, folders)), key=len)
        best: Set[T] = self._all
        for holding in holders:
            if len(holding) < len(self._all):
                best = best & holding
        for tail in tails(folders) if len(best) > 1 else ():
            if tail and (ending := best & self._ending.get(tail, set())):
                return ending
        return best or self._all


def names_of_micrograph(names: Iterable[str], micrograph: PathLike) -> list[str]:
    """Those of a pick table's ``names`` that may mean ``micrograph``."""
    path = plain(micrograph)
    stem = micrograph_stem(path.name)
    folders_of = {
        name: plain(name).parent.parts
        for name in names
        for own in stems(plain(name).name)
        if stem in (own, without_uid(own)) or without_uid(stem) == own
    }
    return sorted(FolderIndex(folders_of).closest(path.parent.parts))
