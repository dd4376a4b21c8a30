"""Comparing a folder of masks with a folder of true masks."""

import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.metrics import Agreement, compare
from napari_asocem.dataset.catalogue import Slot
from napari_asocem.dataset.matching import Wanted
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.folders import natural_order
from napari_asocem.io.masks import load_mask


class Evaluation:
    """``names`` are the micrographs that have a true mask."""

    def __init__(self, truth_dir: Path, masks_dir: Path) -> None:
        self._truth = _true_masks(truth_dir, masks_dir)
        wanted = {name: _micrograph_of(slot) for name, slot in self._truth.items()}
        matches = MaskStore(masks_dir).matcher().match(wanted.values())
        self._matches = {name: matches[micrograph] for name, micrograph in wanted.items()}
        self.names = sorted(self._truth, key=natural_order)

    def scores(self, threshold: float) -> Iterator[tuple[str, Agreement | AsocemError]]:
        for name in self.names:
            try:
                yield name, self._score(name, threshold)
            except AsocemError as error:
                yield name, error

    def _score(self, name: str, threshold: float) -> Agreement:
        match = self._matches[name]
        if isinstance(match, AsocemError):
            raise match
        truth = load_mask(self._truth[name].path, threshold=threshold)
        mask = load_mask(match.slot.path, shape=truth.recorded.shape, threshold=threshold)
        return compare(mask.at_full_size(mask.cells), truth.at_full_size(truth.cells))


def mean_agreement(scores: Sequence[Agreement]) -> Agreement:
    """Each measure's mean over the micrographs on which it is defined."""
    return Agreement(
        sensitivity=_mean(score.sensitivity for score in scores),
        specificity=_mean(score.specificity for score in scores),
        iou=_mean(score.iou for score in scores),
    )


def _mean(values: Iterable[float | None]) -> float | None:
    defined = [value for value in values if value is not None]
    return statistics.fmean(defined) if defined else None


def _true_masks(truth_dir: Path, masks_dir: Path) -> dict[str, Slot]:
    """By micrograph, without the masks to score if those lie among the true ones."""
    slots = [slot for slot in MaskStore(truth_dir).catalogue().slots if slot.exists]
    if truth_dir.resolve() in masks_dir.resolve().parents:
        slots = [slot for slot in slots if masks_dir.resolve() not in slot.path.resolve().parents]
    if not slots:
        raise AsocemError(f"{truth_dir}: no masks in this folder; check the path")
    return {str(PurePosixPath(slot.mask).with_name(slot.name)): slot for slot in slots}


def _micrograph_of(truth: Slot) -> Wanted:
    if truth.source and truth.source.exists():
        return Wanted(str(truth.source), file=truth.source)
    return Wanted(str(PurePosixPath(truth.mask).with_name(truth.micrograph_name)))
