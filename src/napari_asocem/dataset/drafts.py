"""A mask in a person's hands: what it was at first, and where it has been saved."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from napari_asocem.core.arrays import Array, Labels
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segmentation import FILM, Segmentation
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import load_mask, read_mask_info, save_mask
from napari_asocem.io.micrographs import read_micrograph

# Another tool's file with more distinct values than a few classes is taken for a micrograph.
_MOST_MASK_VALUES = 4


class EditedElsewhereError(AsocemError):
    """The file holds corrections that this draft has not seen."""


class _Copy(NamedTuple):
    """A file as it was when the draft last read or wrote it."""

    content: bytes
    file_state: tuple[int, int] | None
    info: MaskInfo


@dataclass
class Draft:
    """The labels themselves are held by whoever edits them, and passed in.

    ``tells_film`` is false for a mask from a file, which does not say what is film.
    """

    info: MaskInfo
    pixel_size: float | None
    tells_film: bool = False
    path: Path | None = None
    _original: bytes | None = None
    _copies: dict[Path, _Copy] = field(default_factory=dict)

    @classmethod
    def detected(cls, segmentation: Segmentation, pixel_size: float | None) -> Self:
        info = MaskInfo(
            segmentation.shape,
            method=segmentation.method,
            particle_diameter=segmentation.particle_diameter,
        )
        return cls(info, pixel_size, tells_film=True, _original=_digest(segmentation.labels))

    @classmethod
    def load(cls, path: Path, shape: tuple[int, int] | None = None) -> tuple[Self, Labels]:
        file_state = _file_state(path)  # Taken first, so that a change meanwhile is noticed.
        stored = load_mask(path, shape=shape)
        labels = stored.full_size().view(np.uint8)
        info = replace(stored.info, fraction=np.count_nonzero(labels) / labels.size)
        content = _digest(labels)
        copies = {path.resolve(): _Copy(content, file_state, info)}
        return cls(info, stored.pixel_size, False, path, content, copies), labels

    def take_over_files(self, earlier: "Draft") -> None:
        """Be saved where ``earlier``, which this draft replaces, was."""
        self.path, self._copies = earlier.path, earlier._copies

    def is_edited(self, labels: Array) -> bool:
        """Whether a person has changed the mask, now or before it was loaded."""
        return self.info.edited or _digest(labels) != self._original

    def is_saved_in(self, path: Path, labels: Array) -> bool:
        copy = self._copies.get(path.resolve())
        return copy is not None and copy.content == _digest(labels)

    def info_saved_in(self, path: Path) -> MaskInfo | None:
        copy = self._copies.get(path.resolve())
        return copy.info if copy else None

    def has_unsaved_edits(self, labels: Array) -> bool:
        safe = {self._original, *(copy.content for copy in self._copies.values())}
        return _digest(labels) not in safe

    def save(self, path: Path, labels: Array, *, replace_edited: bool = False) -> None:
        """Write a full-size mask, in which every label but 0 is contamination.

        Raises
        ------
        EditedElsewhereError
            If that would replace somebody's corrections, unless ``replace_edited``.
        AsocemError
            If the file is not a mask, or cannot be written.
        """
        self._check_replaceable(path, replace_edited)
        mask = labels != 0
        fraction = np.count_nonzero(mask) / mask.size
        info = replace(
            self.info,
            shape=mask.shape,
            binning=1,
            edited=self.is_edited(mask),
            fraction=fraction,
            film_fraction=self._film_fraction(labels, fraction),
        )
        save_mask(path, mask, info, self.pixel_size)
        self.path = path
        self._copies[path.resolve()] = _Copy(_digest(mask), _file_state(path), info)

    def _film_fraction(self, labels: Array, fraction: float) -> float | None:
        if self.tells_film:
            return np.count_nonzero(labels == FILM) / labels.size
        recorded = self.info.film_fraction
        return None if recorded is None else min(recorded, fraction)

    def _check_replaceable(self, path: Path, replace_edited: bool) -> None:
        file_state, copy = _file_state(path), self._copies.get(path.resolve())
        if file_state is None or (copy is not None and copy.file_state == file_state):
            return
        try:
            info = read_mask_info(path)
            is_mask = info is not None or _has_few_values(read_micrograph(path).data)
        except AsocemError:
            info, is_mask = None, False
        if not is_mask:
            raise AsocemError(
                f"{path}: not a mask, and perhaps a micrograph, so it is not replaced; "
                "save under another name"
            )
        if info is not None and info.edited and not replace_edited:
            raise EditedElsewhereError(
                f"{path}: holds corrections made elsewhere; "
                "press Save to replace them, or save under another name"
            )


def _digest(labels: Array) -> bytes:
    return hashlib.sha256(np.packbits(labels).data).digest()


def _file_state(path: Path) -> tuple[int, int] | None:
    """What changes when the file is rewritten; ``None`` if there is nothing in it to lose."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_mtime_ns, status.st_ino) if status.st_size else None


def _has_few_values(image: Array) -> bool:
    return len(np.unique(image)) <= _MOST_MASK_VALUES
