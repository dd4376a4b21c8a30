"""Comparing a folder of masks with a folder of true masks."""

import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.metrics import Agreement, compare
from napari_asocem.dataset.micrographs import natural_order
from napari_asocem.dataset.pairing import MaskIndex
from napari_asocem.io.masks import MASK_SUFFIX, read_mask
from napari_asocem.io.micrographs import micrograph_stem


class Evaluation:
    """``names`` are the micrographs that have a true mask."""

    def __init__(self, truth_dir: Path, masks_dir: Path) -> None:
        masks = MaskIndex(masks_dir)
        self._truth = _true_masks(truth_dir, masks)
        self._masks = masks.find_distinct(self._truth)
        self.names = sorted(self._truth, key=natural_order)

    def scores(self, threshold: float) -> Iterator[tuple[str, Agreement | AsocemError]]:
        for name in self.names:
            try:
                yield name, self._score(name, threshold)
            except AsocemError as error:
                yield name, error

    def _score(self, name: str, threshold: float) -> Agreement:
        mask = self._masks[name]
        if isinstance(mask, AsocemError):
            raise mask
        truth = read_mask(self._truth[name], threshold=threshold)
        return compare(read_mask(mask, shape=truth.shape, threshold=threshold), truth)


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


def _true_masks(truth_dir: Path, masks: MaskIndex) -> dict[str, Path]:
    """By micrograph, without the masks to score if those lie among the true ones."""
    paths = MaskIndex(truth_dir).paths
    if truth_dir.resolve() in masks.folder.resolve().parents:
        paths = [path for path in paths if masks.folder.resolve() not in path.resolve().parents]
    ending = micrograph_stem(MASK_SUFFIX)
    truth = {
        micrograph_stem(path.relative_to(truth_dir).as_posix()).removesuffix(ending): path
        for path in paths
    }
    if not truth:
        raise AsocemError(f"{truth_dir}: no masks in this folder; check the path")
    return truth
