"""A mask in a person's hands: what it was at first, and where it has been saved."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import xxhash

from napari_asocem.core.arrays import Array, Labels
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segmentation import FILM, CellLabels
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask, load_mask

if TYPE_CHECKING:
    from napari_asocem.io.profiles import Profile


class _Copy(NamedTuple):
    """A file as last read or written. ``replaces`` is true if an earlier draft did that."""

    labels_digest: str
    info: MaskInfo
    replaces: bool = False


@dataclass
class Draft:
    """Tracks whether a mask is edited and saved. The caller holds the labels, and passes them in.

    ``tells_film`` is false for a mask from a file that does not say what is film. ``path`` is the
    mask's own file, where Save writes; a copy does not change it. ``saves`` counts those writes.
    ``profile`` is the one that made a new mask, and is kept wherever that is saved.
    """

    info: MaskInfo
    tells_film: bool = False
    path: Path | None = None
    saves: int = 0
    _original: str | None = None
    _copies: dict[Path, _Copy] = field(default_factory=dict)
    profile: "Profile | None" = None

    @classmethod
    def detected(cls, info: MaskInfo, labels: Labels) -> Self:
        return cls.starting_from(info, labels, tells_film=True)

    @classmethod
    def starting_from(cls, info: MaskInfo, labels: Array, *, tells_film: bool = False) -> Self:
        """A draft that is in no file, and in which ``labels`` are nobody's unsaved work."""
        draft = cls(info, tells_film)
        draft._original = draft._digest(labels)
        return draft

    @classmethod
    def load(cls, path: Path, shape: tuple[int, int] | None = None) -> tuple[Self, Labels]:
        stored = load_mask(path, shape=shape, stacks=True)
        labels = stored.at_full_size(stored.cell_labels())
        return cls.of(path, stored.info, labels, tells_film=stored.film is not None), labels

    @classmethod
    def of(cls, path: Path, info: MaskInfo, labels: Labels, *, tells_film: bool) -> Self:
        """The draft of ``labels``, which the file at ``path`` holds with the record ``info``."""
        draft = cls(info, tells_film, path)
        draft._original = draft._digest(labels)
        draft._copies[path.resolve()] = _Copy(draft._original, info)
        return draft

    def take_over_files(self, earlier: "Draft") -> None:
        """Be saved where ``earlier``, which this draft replaces, was."""
        self.path = earlier.path
        self._copies = {key: copy._replace(replaces=True) for key, copy in earlier._copies.items()}

    def is_edited(self, labels: Array) -> bool:
        """Whether a person has changed the mask, now or before it was loaded."""
        return self.info.edited or self._digest(labels) != self._original

    def is_saved_in(self, path: Path, labels: Array) -> bool:
        copy = self._copies.get(path.resolve())
        return copy is not None and copy.labels_digest == self._digest(labels)

    def info_saved_in(self, path: Path) -> MaskInfo | None:
        copy = self._copies.get(path.resolve())
        return copy.info if copy else None

    def has_unsaved_edits(self, labels: Array) -> bool:
        """Whether an edit is missing from the mask's own file or, if it has none, every copy."""
        own = self._copies.get(self.path.resolve()) if self.path else None
        files = [own] if own else self._copies.values()
        safe = {copy.labels_digest for copy in files}
        if own is None or own.replaces:
            safe.add(self._original or "")
        return self._digest(labels) not in safe

    def is_in_some_file(self, labels: Array) -> bool:
        return self._digest(labels) in {copy.labels_digest for copy in self._copies.values()}

    def save(
        self, path: Path, labels: Array, *, replace_edited: bool = False, as_copy: bool = False
    ) -> None:
        """Write a full-size mask or stack, in which every label but 0 is contamination.

        Raises
        ------
        WorkAtStakeError
            If that would replace somebody's work, unless ``replace_edited``.
        AsocemError
            If the file is not a mask, or cannot be written.
        """
        shape, depth = labels.shape[-2:], math.prod(labels.shape[:-2])
        edited = self.is_edited(labels)
        info = replace(self.info, shape=shape, depth=depth, binning=1, edited=edited)
        rows = CellLabels(labels.reshape(info.grid.shape), info.grid)
        new = StoredMask.from_labels(rows, info, tells_film=self.tells_film)
        copy = self._copies.get(path.resolve())
        MaskStore(path.parent).save(
            path.name,
            new,
            seen=copy.info.digest if copy else None,
            continues=copy is not None and not copy.replaces,
            force=replace_edited,
        )
        with suppress(AsocemError):  # The mask is saved, and that is what the caller asks.
            MaskStore(path.parent).profiles.keep(self.profile)
        if self.path is None and not as_copy:
            self.path = path
        if self.path and self.path.resolve() == path.resolve():
            self.saves += 1
        self._copies[path.resolve()] = _Copy(self._digest(labels), new.recorded)

    def _digest(self, labels: Array) -> str:
        digest = xxhash.xxh3_64()
        for plane in labels.reshape(-1, *labels.shape[-2:]):
            digest.update(np.packbits(plane).data)
            if self.tells_film:
                digest.update(np.packbits(plane == FILM).data)
        return digest.hexdigest()
