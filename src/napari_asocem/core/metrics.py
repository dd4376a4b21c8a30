"""How well a mask agrees with the truth."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Mask, as_overlay


@dataclass(frozen=True)
class Agreement:
    """Scores of a mask, each from 0 to 1, or ``None`` where it would be 0/0.

    ``sensitivity`` is the share of the contamination that is masked, ``specificity`` the share of
    the clean area that is not, and ``iou`` the intersection of mask and truth over their union.
    """

    sensitivity: float | None
    specificity: float | None
    iou: float | None


def compare(mask: Mask, truth: Mask) -> Agreement:
    """Score ``mask`` against ``truth``, pixel by pixel."""
    mask = as_overlay(mask, truth.shape, "mask")
    dirty = int(np.count_nonzero(truth))
    found = int(np.count_nonzero(mask & truth))
    either = int(np.count_nonzero(mask | truth))
    return Agreement(
        sensitivity=_ratio(found, dirty),
        specificity=_ratio(truth.size - either, truth.size - dirty),
        iou=_ratio(found, either),
    )


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
