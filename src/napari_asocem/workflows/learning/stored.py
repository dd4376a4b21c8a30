"""Learning from the edited and accepted masks of a folder."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from napari_asocem.core.editing.learning.learner import Learner
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.matching import Wanted
from napari_asocem.dataset.micrographs import Found
from napari_asocem.dataset.provenance import Likeness, likeness, settings_of
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import naming
from napari_asocem.io.masks import require_shape
from napari_asocem.io.micrographs import read_micrograph

# Masks that were accepted as they came only confirm, and a sample of them does that as well.
_MOST_ONLY_ACCEPTED = 50
# Each edited mask takes 2 MB of memory while learning, and more than these teach nothing new.
_MOST_EDITED = 200


@dataclass(frozen=True)
class Pair:
    """A micrograph, and the name of its mask in the store."""

    micrograph: Path
    mask: str


def masks_of(found: Sequence[Found], store: MaskStore) -> Iterator[Pair | AsocemError]:
    """Each micrograph with its mask. One that has none is passed over."""
    entries = {Wanted(str(entry.path), file=entry.path): entry for entry in store.assign(found)}
    for wanted, match in store.matcher().match(entries).items():
        entry = entries[wanted]
        if not isinstance(match, AsocemError):
            yield Pair(entry.path, match.slot.mask)
        elif not entry.path.exists():
            yield AsocemError(f"{entry.path}: no such file; check the path")
        elif entry.mask_path.exists():
            yield Pair(entry.path, entry.mask_name)  # Reading it will show what is wrong.


def worth_learning_from(
    store: MaskStore, masks: Iterable[Pair | AsocemError]
) -> tuple[list[Pair], list[AsocemError]]:
    """A sample of the edited masks, then of those only accepted; and those that cannot be read."""
    edited: list[Pair] = []
    accepted: list[Pair] = []
    errors: list[AsocemError] = []
    for each in masks:
        if isinstance(each, AsocemError):
            errors.append(each)
            continue
        try:
            info = store.survey(each.mask)
        except AsocemError as error:
            errors.append(error)
            continue
        if info and store.is_work(each.mask, info) and store.decision(each.mask) != "rejected":
            (edited if info.edited else accepted).append(each)
    return _sample(edited, _MOST_EDITED) + _sample(accepted, _MOST_ONLY_ACCEPTED), errors


def _sample(pairs: list[Pair], most: int) -> list[Pair]:
    return [pairs[round(i)] for i in np.linspace(0, len(pairs) - 1, min(len(pairs), most))]


def add_stored(learner: Learner, store: MaskStore, example: Pair, fallback: Settings) -> None:
    """The mask is compared with a detection by its own settings, or else by ``fallback``.

    A pixel size in ``fallback`` overrides every other.
    """
    path, micrograph = store.folder / example.mask, read_micrograph(example.micrograph)
    if (stored := store.examine(example.mask)) is None:
        raise AsocemError(f"{path}: is gone, or empty; restore it")
    with naming(path):
        require_shape(stored.recorded, micrograph.data.shape)
        if likeness(stored.info, micrograph.data) == Likeness.OTHER:
            raise AsocemError(f"is of another image than {example.micrograph}; leave that out")
    settings = settings_of(stored.info) or fallback
    settings = replace(settings, pixel_size=fallback.pixel_size or settings.pixel_size)
    pixel_size = micrograph.pixel_size or stored.info.pixel_size
    with naming(example.micrograph):
        learner.add(micrograph.data, stored.at_full_size(stored.cells), settings, pixel_size)
