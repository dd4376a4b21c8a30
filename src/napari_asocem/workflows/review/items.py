"""One micrograph in a review: its state, and getting it ready to be shown."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from napari_asocem.core.arrays import Labels
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segment import segment
from napari_asocem.core.segmentation import DIRT, FILM
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.decisions import Decision
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.entries import MicrographEntry
from napari_asocem.io.files import naming
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.micrographs import Micrograph, read_micrograph
from napari_asocem.workflows.detection.job import detect_entry

State = Literal["no mask", "failed", "detected", "edited"] | Decision


@dataclass(eq=False, slots=True)
class ReviewItem:
    """``fraction``, the masked share, is ``None`` until a mask has been seen."""

    entry: MicrographEntry
    decision: Decision | None = None
    fraction: float | None = None
    edited: bool = False
    error: str | None = None

    @property
    def state(self) -> State:
        if self.decision is not None:
            return self.decision
        if self.error is not None:
            return "failed"
        if self.fraction is None:
            return "no mask"
        return "edited" if self.edited else "detected"

    def note_saved(self, draft: Draft) -> None:
        """Take the share and state from what ``draft`` last read or wrote at the mask's path."""
        if info := draft.info_saved_in(self.entry.mask_path):
            self.fraction, self.edited, self.error = info.fraction, info.edited, None


@dataclass(frozen=True, eq=False)
class Prepared:
    micrograph: Micrograph
    labels: Labels
    draft: Draft


def survey(item: ReviewItem) -> None:
    """Learn the share and state of an existing mask, from its header where that tells."""
    path = item.entry.mask_path
    try:
        if item.fraction is not None or not _exists(item):
            return
        info = read_mask_info(path)
        if info is None or info.fraction is None:
            item.note_saved(Draft.load(path)[0])
        else:
            item.fraction, item.edited = info.fraction, info.edited
    except AsocemError as error:
        item.error = str(error)


def detect_if_missing(item: ReviewItem, settings: Settings) -> None:
    try:
        if not _exists(item):
            item.fraction = detect_entry(item.entry, settings)[1].fraction
            item.edited, item.error = False, None
    except AsocemError as error:
        item.error = str(error)


def prepare(item: ReviewItem, settings: Settings) -> Prepared:
    """Read the micrograph and its mask, which is detected and saved first if there is none."""
    try:
        prepared = _load(item.entry) if _exists(item) else _detect(item.entry, settings)
    except AsocemError as error:
        item.error = str(error)
        raise
    item.note_saved(prepared.draft)
    return prepared


def _exists(item: ReviewItem) -> bool:
    with naming(item.entry.mask_path):
        return item.entry.mask_path.exists()


def _detect(entry: MicrographEntry, settings: Settings) -> Prepared:
    micrograph, segmentation = detect_entry(entry, settings)
    draft, _ = Draft.load(entry.mask_path)
    draft.tells_film = True
    return Prepared(micrograph, segmentation.labels, draft)


def _load(entry: MicrographEntry) -> Prepared:
    micrograph = read_micrograph(entry.path)
    draft, labels = Draft.load(entry.mask_path, micrograph.data.shape)
    draft.pixel_size = draft.pixel_size or micrograph.pixel_size
    if draft.info.film_fraction is not None:
        draft.tells_film = True
        labels = labels * np.uint8(DIRT)
        # The file says how much film there is, but not where. Only the colours depend on this.
        if draft.info.film_fraction > 0:
            with naming(entry.path):
                film = segment(micrograph.data, draft.info.particle_diameter).labels == FILM
            labels[film & (labels == DIRT)] = FILM
    return Prepared(micrograph, labels, draft)
