"""Giving each micrograph the name of its mask: the one it has, or a free one.

A mask is ``<stem>_mask.mrc``. Only micrographs of the same name get mirrored folders, or, in one
folder, their suffix as in ``x.tif_mask.mrc``. A mask never changes its place. It follows its
micrograph's pixels, wherever those are moved.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Self

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.ledger import SOURCES_FILE
from napari_asocem.dataset.micrographs import Found
from napari_asocem.dataset.names import (
    FolderIndex,
    Folders,
    format_rank,
    mirrored_folders,
    tails,
)
from napari_asocem.dataset.records import Records
from napari_asocem.io.files import absolute
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import micrograph_stem

# Micrographs of one name: each one's path from the masks folder, and its path as given.
_Namesakes = dict[str, Path]


@dataclass(frozen=True, slots=True)
class MicrographEntry:
    """A micrograph, and where its mask is or will be.

    ``name`` is as the user or the STAR file gave it. ``mask_name`` is a POSIX path inside
    ``masks_dir``, and ``owner`` what the ledger is to say of it: this micrograph, or the one
    that it is a copy of. ``warning`` tells of a mask that may be this one's, but is not used.
    """

    name: str
    path: Path
    masks_dir: Path
    mask_name: str = ""
    owner: str = ""
    warning: str = ""

    @property
    def mask_path(self) -> Path:
        return self.masks_dir / self.mask_name

    def absolute(self) -> Self:
        return replace(self, path=self.path.absolute(), masks_dir=self.masks_dir.absolute())


class MaskNames:
    """One round of handing out names. It writes nothing."""

    def __init__(self, records: Records) -> None:
        self._records, self._folder = records, records.folder
        self._owner_of = dict(records.own.sources)
        self._recorded: dict[str, list[str]] = defaultdict(list)
        for mask, source in self._owner_of.items():
            self._recorded[micrograph_stem(source.rpartition("/")[2])].append(mask)
        self._files_in = cache(self._list)
        self._mirrors_of = cache(self._existing_mirrors)
        self._path_to = cache(self._relative_folder)
        self._mask_of: dict[str, str] = {}
        self._taken: set[str] = set()
        self._doubtful: dict[str, str] = {}

    def assign(self, found: Iterable[Found]) -> list[MicrographEntry]:
        """An entry for each micrograph, once however it was reached."""
        inputs: dict[str, Found] = {}
        groups: dict[str, _Namesakes] = defaultdict(dict)
        for each in found:
            file = each.path.name
            if (source := self._path_to(str(each.path).removesuffix(file)) + file) not in inputs:
                inputs[source] = each
                groups[micrograph_stem(file)][source] = each.path
        for stem, group in groups.items():
            self._assign(stem, dict(sorted(group.items(), key=lambda item: format_rank(item[0]))))
        return [self._entry(source, each) for source, each in inputs.items()]

    def _entry(self, source: str, found: Found) -> MicrographEntry:
        mask, warning = self._mask_of[source], ""
        if source in self._doubtful:
            warning = (
                f"{self._folder / self._doubtful[source]} is not used, since nothing shows whose "
                f"it is; if it is this one's, move it to {self._folder / mask}"
            )
        return MicrographEntry(*found, self._folder, mask, self._owner_of[mask], warning)

    def _assign(self, stem: str, group: _Namesakes) -> None:
        """Name the masks of the micrographs called ``stem``, by the strongest evidence first.

        That is the recorded path, then the recorded pixels, then a fitting name. Any micrograph
        that is left gets a new name.
        """
        recorded = self._recorded[stem]
        by_place = [
            (self._owner_of[mask], mask) for mask in recorded if self._owner_of[mask] in group
        ]
        # With one micrograph and one mask, the pixels are compared later, when it is read anyway.
        no_rival = len(group) == len(recorded) == 1
        for source, mask in by_place:
            if no_rival or self._records.made_from(mask, group[source]) is not False:
                self._give(mask, source)
        if all(source in self._mask_of for source in group):
            return
        suits = self._suitors(stem, group)
        made_for = {
            mask: info.source if (info := self._records.header(mask)) else None
            for mask in dict.fromkeys((*recorded, *suits))
            if mask not in self._taken
        }
        self._give_by_pixels(group, made_for)
        # A micrograph whose pixels have changed keeps its mask's name, if no other has taken it.
        for source, mask in by_place:
            self._give(mask, source)
        self._give_by_name(group, suits, [mask for mask in made_for if made_for[mask] is None])
        self._give_new(stem, group)

    def _give(self, mask: str, source: str, *, as_copy: bool = False) -> None:
        if source not in self._mask_of and mask not in self._taken:
            self._mask_of[source] = mask
            self._taken.add(mask)
            if not as_copy:
                self._owner_of[mask] = source

    def _give_by_pixels(self, group: _Namesakes, made_for: dict[str, str | None]) -> None:
        masks_for: dict[str | None, dict[str, Folders]] = defaultdict(dict)
        for mask, digest in made_for.items():
            if digest is not None:
                masks_for[digest][mask] = _folders(self._owner_of.get(mask, mask))
        indexes = {digest: FolderIndex(masks) for digest, masks in masks_for.items()}
        for source, path in group.items() if indexes else ():
            if source in self._mask_of:
                continue
            if index := indexes.get(self._records.micrograph(path).source):
                for mask in sorted(index.closest(_folders(source)) - self._taken)[:1]:
                    # While the original is still there, a copy uses its mask without owning it.
                    owner = self._records.owner(mask) if mask in self._owner_of else None
                    as_copy = owner is not None and bool(self._records.made_from(mask, owner))
                    self._give(mask, source, as_copy=as_copy)

    def _give_by_name(
        self, group: _Namesakes, suits: dict[str, list[str]], masks: list[str]
    ) -> None:
        """For masks that record no pixels, such as a script's: a name that fits one alone."""
        for mask in masks:
            if len(suitors := suits.get(mask, [])) == 1:
                self._give(mask, *suitors)
        for mask in masks:
            owner = self._records.owner(mask)
            is_free = mask not in self._taken and not (owner and os.path.lexists(owner))
            if is_free and os.path.lexists(self._folder / mask):
                for source in suits.get(mask) or group:
                    if source not in self._mask_of:
                        self._doubtful[source] = mask

    def _suitors(self, stem: str, group: _Namesakes) -> dict[str, list[str]]:
        """For each mask with no recorded micrograph, or a vanished one: those that it may suit."""
        orphans: dict[Folders, list[str]] = defaultdict(list)
        for mask in self._recorded[stem]:
            if not os.path.lexists(self._folder / self._owner_of[mask]):
                orphans[_folders(self._owner_of[mask])].append(mask)
        suits: dict[str, list[str]] = defaultdict(list)
        folders_seen = set()
        for source, path in group.items():
            files, folder = [path.name + MASK_SUFFIX], str(path).removesuffix(path.name)
            if folder not in folders_seen:  # Only a folder's first, not a preview, gets the stem.
                folders_seen.add(folder)
                files.append(stem + MASK_SUFFIX)
                for tail in tails(absolute(folder).parts) if orphans else ():
                    for mask in orphans.get(tail, ()):
                        suits[mask].append(source)
            for mirror in self._mirrors_of(folder):
                for file in self._files_in(mirror).intersection(files):
                    if mirror + file not in self._owner_of:
                        suits[mirror + file].append(source)
        return dict(sorted(suits.items()))

    def _give_new(self, stem: str, group: _Namesakes) -> None:
        owners = [self._owner_of[mask] for mask in self._recorded[stem]]
        others = [self._records.own.real_folder / Path(o) for o in owners if o not in group]
        paths = [*group.values(), *others]
        mirrors = mirrored_folders(paths) if len(paths) > 1 else [Path()]
        for (source, path), mirror in zip(group.items(), mirrors, strict=False):
            names = _new_names(stem, path, mirror.parts)
            while source not in self._mask_of:
                if (mask := next(names, None)) is None:
                    raise AsocemError(
                        f"{path}: every name for its mask is taken; use another folder"
                    )
                folder, slash, file = mask.rpartition("/")
                if file not in self._files_in(folder + slash) and not self._records.owner(mask):
                    self._give(mask, source)

    def _relative_folder(self, folder: str) -> str:
        """Relative, so that a project can move."""
        real = os.path.realpath(folder)
        try:
            return Path(os.path.relpath(real, self._records.own.real_folder)).as_posix() + "/"
        except ValueError:  # Different drives.
            return Path(real).as_posix() + "/"

    def _existing_mirrors(self, folder: str) -> list[str]:
        """The folders of masks that mirror the end of ``folder``."""
        mirrors = map(_as_prefix, tails(absolute(folder).parts[1:]))
        # One with a ledger of its own is another run's output.
        return [m for m in mirrors if not m or SOURCES_FILE not in self._files_in(m)]

    def _list(self, folder: str) -> set[str]:
        try:
            return set(os.listdir(self._folder / folder))  # noqa: PTH208 (names are enough)
        except OSError:
            return set()


def _new_names(stem: str, path: Path, mirror: Folders) -> Iterator[str]:
    """Names to try: in ``mirror``, which sets it apart, and then in ever more of its folders."""
    yield _as_prefix(mirror) + stem + MASK_SUFFIX
    folders = absolute(path).parts[1:-1]
    for start in range(max(len(folders) - len(mirror), 0), -1, -1):
        yield from (_as_prefix(folders[start:]) + name + MASK_SUFFIX for name in (stem, path.name))


def _as_prefix(folders: Sequence[str]) -> str:
    return "".join(f"{folder}/" for folder in folders)


def _folders(relative_path: str) -> Folders:
    return tuple(part for part in PurePosixPath(relative_path).parent.parts if part != "..")
