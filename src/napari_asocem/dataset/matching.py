"""Finding the one mask of a micrograph that a pick file, a table or a user names.

Evidence beats resemblance. The micrograph's pixels decide where they can be read, then the
folders in its name, and a bare name is enough only if it is unique both ways.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Set
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path

from napari_asocem.core.arrays import Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.catalogue import Catalogue, Namesakes, Slot
from napari_asocem.dataset.micrographs import images_by_stem, locate
from napari_asocem.dataset.names import Folders, format_rank, plain, without_uid
from napari_asocem.io.erased import erased_from
from napari_asocem.io.files import absolute
from napari_asocem.io.micrographs import micrograph_stem

# Binning rounds each side, by far less than this share.
_RESIZE_TOLERANCE = 0.02
_OR_TRUST = "run asocem detect on it, or, if they show the same specimen, give `trust_names`"
_SHARED = (
    "used for pick files of one name in several folders; "
    "if those are different micrographs, run asocem detect on all of them"
)


@dataclass(frozen=True, slots=True)
class Wanted:
    """A micrograph whose mask is needed.

    Attributes
    ----------
    name
        As a table gives it; for a pick file that names none, that file's path.
    named_in
        The file from which the name comes.
    alone
        Whether that file is about this micrograph alone, so that its folders tell which it is.
    file
        The micrograph itself, if the caller has it.
    """

    name: str
    named_in: Path | None = None
    alone: bool = False
    file: Path | None = None


@dataclass(frozen=True, slots=True)
class Match:
    """``proven`` is true if the micrograph's own file led to the mask.

    ``shape`` is what the mask's must be, where only reading the mask can check that.
    """

    slot: Slot
    proven: bool = False
    shape: Shape | None = None
    warning: str = ""


class _Clues:
    """What a wanted name says of its micrograph.

    ``folders`` are those in the name, or else those of the file that gave the name. ``telling``
    are the ones among them that may rule a mask out.
    """

    def __init__(self, wanted: Wanted, masks_dir: Path) -> None:
        name = plain(wanted.name)
        self.wanted, self.file_name = wanted, name.name
        is_pick_file = wanted.named_in is not None and wanted.name == str(wanted.named_in)
        self.is_path = bool(name.parent.parts) and not is_pick_file
        if not self.is_path and wanted.named_in:
            name = plain(absolute(wanted.named_in))
        self.folders: Folders = tuple(part for part in name.parent.parts if part != "..")
        # Where the whole project lies says nothing about which micrograph this is.
        shared = os.path.commonprefix([self.folders, masks_dir.parts])  # noqa: RUF071 (of tuples)
        self.telling = self.folders[len(shared) :] if self.is_path or wanted.alone else ()


class Matcher:
    """``scale`` is the filter's. With ``trust_names``, only a better fit rules a mask out."""

    def __init__(self, catalogue: Catalogue, scale: float = 1, trust_names: bool = False) -> None:
        self._catalogue, self._records = catalogue, catalogue.records
        self._scale, self._trust_names = scale, trust_names
        self._masks_dir = Path(self._records.own.real_folder)
        self._images_in = cache(images_by_stem)

    def match(self, wanted: Iterable[Wanted]) -> dict[Wanted, Match | AsocemError]:
        """For all the micrographs of a run at once, since no two of them may share a mask."""
        found: dict[Wanted, Match | AsocemError] = {}
        claims: dict[tuple[Slot, Hashable], list[tuple[_Clues, Match]]] = defaultdict(list)
        for each in dict.fromkeys(wanted):
            clues = _Clues(each, self._masks_dir)
            try:
                found[each] = match = self._find(clues)
            except AsocemError as error:
                found[each] = AsocemError(f"{each.name}: {error}")
                continue
            # Two names must not share a mask if they are in one table, or differ only in folders.
            for scope in (each.named_in, clues.file_name):
                claims[match.slot, scope].append((clues, match))
        for rivals in claims.values():
            for each, verdict in _settle(rivals) if len(rivals) > 1 else ():
                if isinstance(found[each], Match):
                    found[each] = verdict
        return found

    def _find(self, clues: _Clues) -> Match:
        group = self._catalogue.named_like(clues.file_name)
        if group is None:
            garbled = ", or save the picks as UTF-8 if it is garbled"
            raise self._no_mask("" if clues.file_name.isascii() else garbled)
        named = [] if self._trust_names else self._files_named(clues, group)
        for file in named:
            if slots := self._by_pixels(group, file):
                return self._usable(Match(self._closest(slots, clues), proven=True))
            if self._is_comparable(file, group):
                break
        slot = self._only(group.by_folders.closest(clues.folders), clues)
        if self._trust_names:
            return self._usable(Match(slot))
        if slot.folders and self._catalogue.folders.intersection(clues.telling) - {*slot.folders}:
            raise self._no_mask()  # The name has a folder of other micrographs than this mask's.
        for file in named:
            if self._is_comparable(file, group):
                return self._usable(self._unless_refuted(slot, file, clues))
        warning = self._check_path(slot, clues, group)
        for file in self._files_near(slot, clues, group):
            if slots := self._by_pixels(group, file):
                return self._usable(Match(self._closest(slots, clues), warning=warning))
            if self._is_comparable(file, group):
                return self._usable(self._unless_refuted(slot, file, clues))
        return self._usable(Match(slot, warning=warning))

    def _files_named(self, clues: _Clues, group: Namesakes) -> list[Path]:
        """The files that may be the micrograph: where its path leads, or beside its picks."""
        wanted = clues.wanted
        if wanted.file or wanted.named_in is None:
            return [wanted.file] if wanted.file else []
        if not clues.is_path:
            return self._images_called(absolute(wanted.named_in).parent, clues, group)
        path = locate(wanted.name.replace("\\", "/"), wanted.named_in)
        return [path] if path else []

    def _files_near(self, slot: Slot, clues: _Clues, group: Namesakes) -> Iterator[Path]:
        """The mask's micrograph, after any namesake that the name would fit better.

        For GridB/m1.box and a mask of GridA/Movies/m1.mrc, that is GridB/Movies/m1.mrc.
        """
        if slot.source is None:
            return
        parts = slot.source.parent.parts
        for folder in clues.telling:
            for place in range(len(parts) - 1, 0, -1) if folder not in parts else ():
                other = Path(*parts[:place], folder, *parts[place + 1 :])
                yield from self._images_called(other, clues, group)
        yield from self._images_called(slot.source.parent, clues, group)

    def _images_called(self, folder: Path, clues: _Clues, group: Namesakes) -> list[Path]:
        names = self._images_in(folder).get(group.stem, ())
        return [folder / name for name in sorted(names, key=_preference(clues))]

    def _by_pixels(self, group: Namesakes, file: Path) -> Set[Slot]:
        """The masks that were made from this file, from a copy of it, or from its original."""
        made_from = self._records.made_from
        if own := {s for s in group.recorded_for(file) if made_from(s.mask, file) is not False}:
            return own
        if not group.by_digest:
            return set()
        digests = (self._records.micrograph(file).source, erased_from(file))
        return next(filter(None, map(group.by_digest.get, digests)), set())

    def _is_comparable(self, file: Path, group: Namesakes) -> bool:
        """Whether the file should have the very pixels that the mask was made from.

        A movie does not, nor does a sum to which another program gave a name of its own.
        """
        names = (plain(file.name).name, plain(os.path.realpath(file)).name)
        is_namesake = group.stem in map(micrograph_stem, names)
        return is_namesake and self._records.micrograph(file).shape is not None

    def _unless_refuted(self, slot: Slot, file: Path, clues: _Clues) -> Match:
        """Pair by name a file whose pixels no mask records, or raise if the mask rules it out."""
        shape = self._records.micrograph(file).shape
        info = self._records.header(slot.mask)
        if self._scale != 1 and (info is None or _is_resized(shape, info.shape, self._scale)):
            return Match(slot)
        if erased_from(file) == "":  # An erased copy that does not record its original.
            return Match(slot, shape=shape)
        if self._catalogue.digest_of(slot) or not _may_be(slot, plain(absolute(file)).parent.parts):
            raise self._made_from_another(slot, file, advise_trust=clues.wanted.file is None)
        return Match(slot, shape=shape)

    def _check_path(self, slot: Slot, clues: _Clues, group: Namesakes) -> str:
        """For a path that leads to no micrograph here. Gives a warning, or raises."""
        renamed = micrograph_stem(clues.file_name) != group.stem
        if not clues.is_path or renamed or _may_be(slot, clues.folders):
            return ""
        if clues.telling[:1] and clues.telling[0] in slot.folders:
            # Both paths start in one tree, and then part.
            raise self._made_from_another(slot, clues.wanted.name, advise_trust=True)
        return (
            "paired by name alone, since the picks name a file that is not here, in another "
            "folder than the mask's micrograph; check that both are of one grid"
        )

    def _closest(self, slots: Set[Slot], clues: _Clues) -> Slot:
        if len(slots) > 1:
            slots = Namesakes.index_of(slots).closest(clues.folders)
        return self._only(slots, clues)

    def _only(self, slots: Set[Slot], clues: _Clues) -> Slot:
        first = next(iter(slots))
        if len(slots) > 1 and all(slot.home == first.home for slot in slots):
            # One folder: a micrograph beside its preview, or one that two runs have claimed.
            prefer = _preference(clues)
            ranks = {slot: (prefer(slot.micrograph_name), not slot.is_usable) for slot in slots}
            slots = {slot for slot in slots if ranks[slot] == min(ranks.values())}
        one, *others = sorted(islice(slots, 2), key=str)
        if others:
            raise AsocemError(
                f"ambiguous mask, {one.path} or {others[0].path}; give as `masks` the folder that "
                "holds only the right one, or put the picks in folders like the micrographs'"
            )
        return one

    def _usable(self, match: Match) -> Match:
        if not match.slot.is_usable:
            raise self._no_mask()
        return match

    def _no_mask(self, hint: str = "") -> AsocemError:
        folder = self._records.folder
        return AsocemError(f"no mask in {folder}; run asocem detect on its micrograph{hint}")

    def _made_from_another(self, slot: Slot, file: object, *, advise_trust: bool) -> AsocemError:
        if not slot.is_usable:
            return self._no_mask()
        origin = slot.source or "another image"
        if isinstance(file, Path) and slot.source and slot.source == absolute(file).resolve():
            origin = "that file before it changed"
        advice = _OR_TRUST if advise_trust else "run asocem detect on it"
        return AsocemError(f"no mask for {file}, since {slot.path} is of {origin}; {advice}")


def _preference(clues: _Clues) -> Callable[[str], tuple[bool, int]]:
    return lambda file_name: (file_name != clues.file_name, format_rank(file_name))


def _is_resized(shape: Shape | None, full: Shape, scale: float) -> bool:
    sides = zip(shape or full, full, strict=True)
    return all(abs(side * scale / whole - 1) < _RESIZE_TOLERANCE for side, whole in sides)


def _may_be(slot: Slot, folders: Folders) -> bool:
    """Whether a path can be that of the mask's micrograph, from a folder in or before a move."""
    if slot.source is None or slot.folders[-len(folders) :] == folders:
        return True
    moved = folders[0] == "/" and slot.project_folders
    return bool(moved) and folders[-len(slot.project_folders) :] == slot.project_folders


def _settle(rivals: list[tuple[_Clues, Match]]) -> Iterator[tuple[Wanted, Match | AsocemError]]:
    """The new verdicts on several names that have found one mask."""

    def spelling(clues: _Clues) -> Hashable:
        place = clues.folders if clues.is_path or clues.wanted.alone else ()
        return place, micrograph_stem(clues.file_name)

    def strength(clues: _Clues, match: Match) -> tuple[object, ...]:
        if match.proven:
            return (True,)
        stem, own = micrograph_stem(clues.file_name), match.slot.micrograph_name
        is_literal = stem == micrograph_stem(own) or stem == without_uid(stem)
        return False, is_literal, len({*clues.telling} & {*match.slot.folders})

    strongest = max(strength(*rival) for rival in rivals)
    winners = [clues for clues, match in rivals if strength(clues, match) == strongest]
    spellings = {spelling(clues) for clues in winners}
    for clues, match in rivals:
        if match.proven or {spelling(clues)} == spellings:
            continue
        if clues in winners and not clues.is_path and clues.wanted.alone:
            # They may be two pickers' files or two grids'. The first is common, so we only warn.
            yield clues.wanted, replace(match, warning=_SHARED)
        else:
            yield (
                clues.wanted,
                AsocemError(
                    f"{clues.wanted.name}: ambiguous mask, {match.slot.path} fits another "
                    "micrograph of this run too; run asocem detect on both together"
                ),
            )
