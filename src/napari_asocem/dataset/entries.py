"""Which mask belongs to which micrograph.

A mask is ``<stem>_mask.mrc``. Only micrographs of the same name get mirrored folders, or, in one
folder, their suffix as in ``x.tif_mask.mrc``. A mask never changes its place or its micrograph:
the masks folder records whose each is, since a later run may see more micrographs, or fewer.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.stamps import made_from
from napari_asocem.io.files import atomic_write, naming
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import MRC_SUFFIXES, micrograph_stem

SOURCES_FILE = "mask_sources.json"
_FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class MicrographEntry:
    """A micrograph, and where its mask is or will be.

    ``name`` is as the user or the STAR file gave it. ``mask_name`` is a POSIX path inside
    ``masks_dir``. ``warning`` tells of a mask that may be this micrograph's, but is not used.
    """

    name: str
    path: Path
    masks_dir: Path
    mask_name: str
    warning: str = ""

    @property
    def mask_path(self) -> Path:
        return self.masks_dir / self.mask_name

    def absolute(self) -> Self:
        return replace(self, path=self.path.absolute(), masks_dir=self.masks_dir.absolute())


def assign_masks(found: Iterable[tuple[str, Path]], masks_dir: Path) -> list[MicrographEntry]:
    """Entries for ``(name, path)`` pairs, without repeats. Writes nothing."""
    source_of = _Sources(masks_dir)
    inputs: dict[str, tuple[str, Path]] = {}
    namesakes: dict[str, dict[str, Path]] = defaultdict(dict)
    for name, path in found:
        if (source := source_of(path)) not in inputs:
            inputs[source] = name, path
            namesakes[micrograph_stem(path.name)][source] = path
    places = _Places(masks_dir)
    for stem, group in namesakes.items():
        places.assign(stem, group)
    return [
        MicrographEntry(name, path, masks_dir, places.mask_of[key], places.warnings.get(key, ""))
        for key, (name, path) in inputs.items()
    ]


def record_sources(entries: Sequence[MicrographEntry], masks_dir: Path) -> None:
    """Note whose masks these are, before they are written."""
    recorded = read_sources(masks_dir)
    source_of = _Sources(masks_dir)
    changes = {}
    for entry in entries:
        source, owner = source_of(entry.path), recorded.get(entry.mask_name)
        # A copy of a micrograph may use its mask, but only an heir takes it over.
        vacant = owner is None or (owner != source and not os.path.lexists(masks_dir / owner))
        if vacant and os.path.lexists(entry.path):
            changes[entry.mask_name] = source
    if changes:
        content = {"format": _FORMAT_VERSION, "masks": recorded | changes}
        with atomic_write(masks_dir / SOURCES_FILE) as file:
            file.write(json.dumps(content, indent=0).encode())


def read_sources(masks_dir: Path) -> dict[str, str]:
    """For each mask's name, its micrograph's path as seen from ``masks_dir``."""
    path = masks_dir / SOURCES_FILE
    with naming(path):
        if not path.exists():
            return {}
        try:
            content = json.loads(path.read_bytes())
            version = content["format"]
            if version == _FORMAT_VERSION:
                return {mask: os.fspath(source) for mask, source in content["masks"].items()}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise AsocemError("damaged; restore it, or delete it to match masks by name") from error
        raise AsocemError(f"format {version} is unknown to this release; upgrade napari-asocem")


def mirrored_folders(paths: Sequence[Path]) -> list[Path]:
    """The folder of each path, from the folder that they all share."""
    folders = [_absolute(path).parent for path in paths]
    try:
        shared = os.path.commonpath(folders)
    except ValueError:  # Different drives.
        return [Path(folder.drive.strip(":\\"), *folder.parts[1:]) for folder in folders]
    return [folder.relative_to(shared) for folder in folders]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (removes "..", and keeps links)


class _Sources:
    """Gives a micrograph one path however it was reached, relative so that projects can move."""

    def __init__(self, masks_dir: Path) -> None:
        self._start = os.path.realpath(masks_dir)
        self._prefix = cache(self._prefix_of)

    def __call__(self, path: Path) -> str:
        return self._prefix(str(path).removesuffix(path.name)) + path.name

    def _prefix_of(self, folder: str) -> str:
        real = os.path.realpath(folder)
        try:
            return Path(os.path.relpath(real, self._start)).as_posix() + "/"
        except ValueError:  # Different drives.
            return Path(real).as_posix() + "/"


class _Places:
    """Hands out mask names: the recorded one, else an existing mask that fits, else a free name."""

    def __init__(self, masks_dir: Path) -> None:
        self._masks_dir = masks_dir
        self._owner_of = read_sources(masks_dir)
        self._recorded: dict[str, list[str]] = defaultdict(list)
        for mask, source in self._owner_of.items():
            self._recorded[micrograph_stem(source.rpartition("/")[2])].append(mask)
        self._files_in = cache(self._list)
        self._mirrors_of = cache(self._existing_mirrors)
        self._taken: set[str] = set()
        self.mask_of: dict[str, str] = {}
        self.warnings: dict[str, str] = {}

    def assign(self, stem: str, group: dict[str, Path]) -> None:
        """Place the masks of all the micrographs called ``stem``."""
        for mask in self._recorded[stem]:
            if self._owner_of[mask] in group:
                self._give(mask, self._owner_of[mask])
        # Beside its JPEG preview, the MRC file gets the plain name.
        newcomers = sorted(
            (source for source in group if source not in self.mask_of),
            key=lambda source: not source.lower().endswith(MRC_SUFFIXES),
        )
        for source in newcomers:
            existing = self._inherited(stem, source, group) or self._unrecorded(stem, source, group)
            if existing:
                self._give(existing, source)
        for source in newcomers:
            if source not in self.mask_of:
                self._give_new(stem, source, group)

    def _give(self, mask: str, source: str) -> None:
        self.mask_of[source] = mask
        self._taken.add(mask)

    def _inherited(self, stem: str, source: str, group: dict[str, Path]) -> str | None:
        """The mask of a micrograph that has been moved, copied or converted to this one."""
        for mask in self._recorded[stem]:
            if mask in self._taken:
                continue
            owner = self._owner_of[mask]
            gone = not os.path.lexists(self._masks_dir / owner)
            if gone and owner.rpartition("/")[0] == source.rpartition("/")[0]:
                return mask
            no_rival = len(group) == len(self._recorded[stem]) == 1
            same = made_from(self._masks_dir / mask, group[source], trust_date=gone and no_rival)
            if same or (same is None and gone and self._fits_alone(mask, source, group)):
                return mask
        return None

    def _unrecorded(self, stem: str, source: str, group: dict[str, Path]) -> str | None:
        """A mask that was saved here by other means."""
        path = group[source]
        for folder in self._mirrors_of(str(path).removesuffix(path.name)):
            for file in (path.name + MASK_SUFFIX, stem + MASK_SUFFIX):
                mask = folder + file
                if file not in self._files_in(folder) or self._is_claimed(mask):
                    continue
                if self._fits_alone(mask, source, group):
                    return mask
                same = made_from(self._masks_dir / mask, path, trust_date=False)
                if same:
                    return mask
                if same is None:
                    self.warnings[source] = mask
        return None

    def _fits_alone(self, mask: str, source: str, group: dict[str, Path]) -> bool:
        """Whether the mask's name and folder fit this micrograph, and none of its namesakes."""
        *folders, file = mask.split("/")

        def fits(path: Path) -> bool:
            names = (path.name + MASK_SUFFIX, micrograph_stem(path.name) + MASK_SUFFIX)
            ends_alike = (
                not folders or list(_absolute(path).parts[-len(folders) - 1 : -1]) == folders
            )
            return file in names and ends_alike

        return [key for key, path in group.items() if fits(path)] == [source]

    def _give_new(self, stem: str, source: str, group: dict[str, Path]) -> None:
        doubtful = self.warnings.pop(source, None)
        for mask in self._new_names(stem, source, group):
            folder, slash, file = mask.rpartition("/")
            if not self._is_claimed(mask) and file not in self._files_in(folder + slash):
                break
        self._give(mask, source)
        if doubtful:
            self.warnings[source] = (
                f"{self._masks_dir / doubtful} is not used, since several micrographs have that "
                f"name; if it is this one's, move it to {self._masks_dir / mask}"
            )

    def _new_names(self, stem: str, source: str, group: dict[str, Path]) -> Iterator[str]:
        path = group[source]
        others = [other for key, other in group.items() if key != source]
        others += [self._masks_dir / self._owner_of[mask] for mask in self._recorded[stem]]
        if not others:
            yield stem + MASK_SUFFIX
        folders = _absolute(path).parts[1:-1]
        depth = len(mirrored_folders([path, *others])[0].parts)
        shares_folder = any(_absolute(other).parent == _absolute(path).parent for other in others)
        for start in range(max(len(folders) - depth, 0), -1, -1):
            prefix = "".join(f"{folder}/" for folder in folders[start:])
            yield prefix + stem + MASK_SUFFIX
            if shares_folder or start == 0:
                yield prefix + path.name + MASK_SUFFIX
        raise AsocemError(f"{path}: every name for its mask is taken; use another masks folder")

    def _is_claimed(self, mask: str) -> bool:
        return mask in self._taken or mask in self._owner_of

    def _existing_mirrors(self, folder: str) -> list[str]:
        """The folders of masks that mirror the end of ``folder``, the longest first."""
        parts = _absolute(Path(folder)).parts[1:]
        mirrors = ["".join(f"{part}/" for part in parts[start:]) for start in range(len(parts))]
        # One with a record of its own is another run's output.
        listings = ((mirror, self._files_in(mirror)) for mirror in mirrors)
        return [*(mirror for mirror, files in listings if files and SOURCES_FILE not in files), ""]

    def _list(self, folder: str) -> set[str]:
        try:
            return set(os.listdir(self._masks_dir / folder))  # noqa: PTH208 (names are enough)
        except OSError:
            return set()
