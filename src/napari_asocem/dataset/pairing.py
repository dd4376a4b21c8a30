"""Finding the one mask that belongs to a micrograph or a pick file, by name."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile
from operator import eq
from pathlib import Path, PurePosixPath

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.entries import mirrored_folders, read_sources
from napari_asocem.dataset.micrographs import walk_images
from napari_asocem.io.files import PathLike
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.io.picks import PICK_SUFFIXES
from napari_asocem.io.text import decode

_MASK_ENDING = micrograph_stem(MASK_SUFFIX)
# What pickers add to a micrograph's name. Any other ending may be part of that name, and
# guessing would give `a_1` the mask of `a`.
_PICKER_ENDING = re.compile(
    r"[_.-]([a-z]*pick[a-z]*|extract(ed)?|automatch|coord(inate)?s?|particles|cryolo|topaz|klt"
    r"|boxnet\w*)$",
    re.I,
)
# cryoSPARC puts a random 64-bit number before an imported name. Dates have 14 digits at most.
_UID = re.compile(r"^(\d{15,21}_)+")


class MaskIndex:
    """The masks in a folder and below it: ``<stem>_mask.*``, or else ``<stem>.*``.

    The masks in ``lost`` are found even if their files do not exist.
    """

    def __init__(self, masks_dir: PathLike, lost: Iterable[Path] = ()) -> None:
        self.folder = Path(masks_dir)
        if not self.folder.is_dir():
            raise AsocemError(f"{masks_dir}: no such folder; give the folder that holds the masks")
        self.paths = sorted(_masks_below(self.folder).union(lost))
        self._by_stem: dict[str, list[Path]] = defaultdict(list)
        self._by_stem_without_uid: dict[str, list[Path]] = defaultdict(list)
        self._folders_of: dict[Path, tuple[str, ...]] = {}
        origins = _origins(self.folder)
        for path in self.paths:
            name = _plain(path.relative_to(self.folder))
            stem = micrograph_stem(name.name)
            self._by_stem[stem].append(path)
            self._by_stem_without_uid[_UID.sub("", stem)].append(path)
            self._folders_of[path] = name.parent.parts or origins.get(path.name, ())
        self._last_folders = {parts[-1] for parts in self._folders_of.values() if parts}

    def find(self, name: PathLike) -> Path:
        """The mask for the path or name of a micrograph or a pick file.

        Among masks of one name, the folders in ``name`` decide.

        Raises
        ------
        AsocemError
            If there is none, or several fit equally well.
        """
        plain = _plain(name)
        candidates = self._fitting(plain.parent.parts, self._named_like(plain.name))
        if not candidates:
            hint = "" if plain.name.isascii() else ", or save the picks as UTF-8 if it is garbled"
            raise AsocemError(
                f"{name}: no mask in {self.folder}; run asocem detect on its micrograph{hint}"
            )
        if len(candidates) > 1:
            raise AsocemError(
                f"{name}: ambiguous mask, {candidates[0]} or {candidates[1]}; "
                "give --masks the folder that holds only the right one"
            )
        return candidates[0]

    def find_distinct(self, names: Iterable[str]) -> dict[str, Path | AsocemError]:
        """`find` for the micrographs of one data set, where two folders never share a mask."""
        found: dict[str, Path | AsocemError] = {}
        claims: dict[Path, list[str]] = defaultdict(list)
        for name in names:
            try:
                found[name] = mask = self.find(name)
                claims[mask].append(name)
            except AsocemError as error:
                found[name] = error
        for mask, rivals in claims.items():
            folders = {name: _plain(name).parent.parts for name in rivals}
            fits = {
                parts: _fit(parts, self._folders_of[mask]) for parts in folders.values() if parts
            }
            best = [parts for parts, fit in fits.items() if fit == max(fits.values())]
            for name, parts in folders.items():
                if parts and best != [parts]:
                    found[name] = AsocemError(
                        f"{name}: ambiguous mask, {mask} fits a micrograph of that name in "
                        "another folder too; run asocem detect on both folders together"
                    )
        return found

    def _named_like(self, file_name: str) -> list[Path]:
        for stem in _stems(file_name):
            for table, key in (
                (self._by_stem, stem),
                (self._by_stem, _UID.sub("", stem)),
                (self._by_stem_without_uid, stem),
            ):
                if paths := table.get(key + _MASK_ENDING) or table.get(key):
                    return paths
        return []

    def _fitting(self, folders: tuple[str, ...], candidates: list[Path]) -> list[Path]:
        if not folders:
            return candidates
        if folders[-1] in self._last_folders:
            # That folder has masks of its own, so a namesake elsewhere is another micrograph.
            candidates = [
                path for path in candidates if self._folders_of[path][-1:] in ((), folders[-1:])
            ]
        fits = [_fit(folders, self._folders_of[path]) for path in candidates]
        return [path for path, fit in zip(candidates, fits, strict=True) if fit == max(fits)]


def _fit(folders: tuple[str, ...], candidate: tuple[str, ...]) -> tuple[int, int, bool]:
    """Folders shared at the paths' ends, shared anywhere, and whether all the candidate's are."""
    at_end = sum(takewhile(bool, map(eq, candidate[::-1], folders[::-1])))
    return at_end, len(set(candidate) & set(folders)), at_end == len(candidate)


def _origins(masks_dir: Path) -> dict[str, tuple[str, ...]]:
    """The folders that set each mask's micrograph apart from the others, where detect noted it."""
    sources = read_sources(masks_dir)
    start = masks_dir.resolve()
    folders = mirrored_folders([start / source for source in sources.values()]) if sources else []
    return {mask: _plain(folder).parts for mask, folder in zip(sources, folders, strict=True)}


def _masks_below(folder: Path) -> set[Path]:
    images = {Path(name) for name in walk_images(folder, skipped=set())}
    stems = {path: str(path.with_name(micrograph_stem(path.name))) for path in images}
    marked = {stem for stem in stems.values() if stem.endswith(_MASK_ENDING)}
    # Where masks lie beside their micrographs, one that lacks a mask is not its own.
    mixed = {path.parent for path, stem in stems.items() if stem + _MASK_ENDING in marked}
    return {path for path, stem in stems.items() if stem in marked or path.parent not in mixed}


def _plain(name: PathLike) -> PurePosixPath:
    """One spelling for a path, whether Linux, macOS or Windows wrote it."""
    text = unicodedata.normalize("NFC", decode(os.fspath(name).encode(errors="surrogateescape")))
    return PurePosixPath(text.replace("\\", "/"))


def _stems(file_name: str) -> Iterator[str]:
    """What the micrograph's stem may be, the most literal reading first."""
    stem, dot, suffix = file_name.rpartition(".")
    if (dot + suffix).lower() not in PICK_SUFFIXES:
        yield file_name  # A mask is named thus when a.mrc and a.tif would share one.
        yield micrograph_stem(file_name)
        return
    yield micrograph_stem(stem)
    while ending := _PICKER_ENDING.search(stem):
        stem = stem[: ending.start()]
        yield micrograph_stem(stem)


def names_of_micrograph(names: Iterable[str], micrograph: PathLike) -> list[str]:
    """Those of a pick table's ``names`` that mean ``micrograph``, by the rules for masks."""
    path = _plain(micrograph)
    stem = micrograph_stem(path.name)
    fits = {
        name: _fit(path.parent.parts, _plain(name).parent.parts)
        for name in names
        for own in _stems(_plain(name).name)
        if stem in (own, _UID.sub("", own)) or _UID.sub("", stem) == own
    }
    return [name for name, fit in fits.items() if fit == max(fits.values())]
