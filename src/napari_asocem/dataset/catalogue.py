"""The masks in a folder and below it, indexed by name, by folders and by their micrographs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.ledger import REVIEW_FILE, SOURCES_FILE
from napari_asocem.dataset.micrographs import is_image
from napari_asocem.dataset.names import (
    FolderIndex,
    Folders,
    format_rank,
    location,
    plain,
    stems,
    without_uid,
)
from napari_asocem.dataset.records import Records
from napari_asocem.io.folders import walk
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import micrograph_stem

_MASK_ENDING = micrograph_stem(MASK_SUFFIX)


@dataclass(eq=False)
class Slot:
    """A micrograph's mask, or the place where it would be.

    A micrograph without a mask has a slot too, so that it is not given the mask of a namesake.
    ``mask`` is its POSIX path inside ``masks_dir``, and ``source`` the micrograph, if known.
    """

    masks_dir: Path
    mask: str
    source: Path | None
    exists: bool
    rejected: bool = False

    def __str__(self) -> str:
        return self.mask

    @property
    def path(self) -> Path:
        return self.masks_dir / self.mask

    @property
    def is_usable(self) -> bool:
        return self.exists or self.rejected

    @cached_property
    def name(self) -> str:
        """The mask's file name without its ending: ``a``, or ``a.tif`` for a.tif_mask.mrc."""
        return micrograph_stem(plain(self.mask).name).removesuffix(_MASK_ENDING)

    @property
    def micrograph_name(self) -> str:
        if self.source:
            return plain(self.source.name).name
        return self.name if micrograph_stem(self.name) != self.name else f"{self.name}.mrc"

    @cached_property
    def home(self) -> Folders:
        """The micrograph's folders if they are known, and otherwise the mask's."""
        return plain(self.source or self.mask).parent.parts

    @cached_property
    def folders(self) -> Folders:
        return plain(self.mask).parent.parts + (self.home if self.source else ())

    @property
    def project_folders(self) -> Folders:
        """The end of ``home`` that stays when the project moves with its masks."""
        masks = plain(os.path.realpath(self.masks_dir)).parts
        return self.home[len(os.path.commonprefix([self.home, masks])) :]  # noqa: RUF071


class Namesakes:
    """The slots of the micrographs called ``stem``. Each index is built on first use."""

    def __init__(self, catalogue: "Catalogue", stem: str) -> None:
        self._catalogue, self.stem = catalogue, stem
        self.slots: list[Slot] = []

    @staticmethod
    def index_of(slots: Iterable[Slot]) -> FolderIndex[Slot]:
        return FolderIndex({slot: slot.folders for slot in slots})

    @cached_property
    def by_folders(self) -> FolderIndex[Slot]:
        return self.index_of(self.slots)

    @cached_property
    def by_digest(self) -> dict[str | None, set[Slot]]:
        found: dict[str | None, set[Slot]] = defaultdict(set)
        for slot in self.slots:
            if digest := self._catalogue.digest_of(slot):
                found[digest].add(slot)
        return found

    @cached_property
    def _by_source(self) -> dict[Path | None, list[Slot]]:
        found = defaultdict(list)
        for slot in self.slots:
            found[slot.source].append(slot)
        return found

    def recorded_for(self, file: Path) -> list[Slot]:
        """By the file's own path, or else by where it leads if it is a link."""
        own = self._by_source.get(location(file))
        return own or self._by_source.get(Path(os.path.realpath(file)), [])


class Catalogue:
    """A mask is ``<stem>_mask.*``, or else ``<stem>.*``, as MicrographCleaner names it.

    ``folders`` are all the folder names that any of the micrographs is known by.
    """

    def __init__(self, records: Records, slots: Iterable[Slot] | None = None) -> None:
        self.records = records
        self.slots = list(_scan(records) if slots is None else slots)
        self.folders = {folder for slot in self.slots for folder in slot.folders}
        # By stem, by whether the mask's name has its ending, and by whether a UID was taken off.
        self._groups: dict[tuple[str, bool, bool], Namesakes] = {}
        for slot in self.slots:
            stem, marked = micrograph_stem(slot.name), _is_marked(slot.mask)
            for key in {(stem, marked, False), (without_uid(stem), marked, True)}:
                if key[0] != stem or not key[2]:
                    self._groups.setdefault(key, Namesakes(self, stem)).slots.append(slot)

    def named_like(self, file_name: str) -> Namesakes | None:
        """The slots for the name of a micrograph or a pick file, by its most literal reading."""
        for stem in stems(file_name):
            for key, shortened in ((stem, False), (without_uid(stem), False), (stem, True)):
                for marked in (True, False):
                    if group := self._groups.get((key, marked, shortened)):
                        return group
        return None

    def digest_of(self, slot: Slot) -> str | None:
        """The micrograph's digest: as its mask records it, or else from its file."""
        info = self.records.header(slot.mask)
        if info is not None and info.source:
            return info.source
        return self.records.micrograph(slot.source).source if slot.source else None


def _is_marked(name: str) -> bool:
    return micrograph_stem(name).endswith(_MASK_ENDING)


def _scan(records: Records) -> Iterator[Slot]:
    folder = records.folder
    if not folder.is_dir():
        raise AsocemError(f"{folder}: no such folder; give the folder that holds the masks")
    exists: dict[str, bool] = {}
    beside: dict[str, Path] = {}
    for parent, files in walk(folder):
        prefix = "".join(f"{part}/" for part in Path(parent).relative_to(folder).parts)
        if not prefix or SOURCES_FILE in files or REVIEW_FILE in files:
            exists = dict.fromkeys(records.masks_on_record(prefix), False) | exists
        images = sorted(filter(is_image, files), key=format_rank)
        marked = {micrograph_stem(name): name for name in images if _is_marked(name)}
        mask_of = {name: marked.get(micrograph_stem(name) + _MASK_ENDING) for name in images}
        # Where masks lie beside micrographs, an image without the _mask ending is a micrograph.
        holds_micrographs = any(mask_of.values())
        for name in images:
            if holds_micrographs and not _is_marked(name):
                mask = prefix + (mask_of[name] or micrograph_stem(name) + MASK_SUFFIX)
                beside.setdefault(mask, location(Path(parent, name)))
                exists.setdefault(mask, False)
            else:
                exists[prefix + name] = True
    slots: dict[tuple[str, str], Slot] = {}
    for mask in sorted(exists):
        rejected = records.decision(mask) == "rejected"
        slot = Slot(folder, mask, records.owner(mask) or beside.get(mask), exists[mask], rejected)
        # A link and its target are one mask.
        is_link = slot.path.is_symlink()
        real = os.path.realpath(slot.path) if is_link else f"{records.own.real_folder}/{mask}"
        slots.setdefault((real, PurePosixPath(mask).name), slot)
    yield from slots.values()
