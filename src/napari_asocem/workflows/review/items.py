"""One micrograph in a review: its state, and getting it ready to be shown."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from napari_asocem.core.arrays import Labels
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import Flags
from napari_asocem.core.segment import segment_with
from napari_asocem.core.segmentation import DIRT, FILM
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.dataset.conflicts import WorkAtStakeError
from napari_asocem.dataset.digests import source_digest
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.ledger import Decision
from napari_asocem.dataset.provenance import has_profile, settings_of
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import require_shape
from napari_asocem.io.micrographs import Micrograph, read_micrograph
from napari_asocem.workflows.detection.job import detect_and_save
from napari_asocem.workflows.detection.results import Job

State = Literal["no mask", "failed", "detected", "edited"] | Decision


@dataclass(eq=False, slots=True)
class ReviewItem:
    """One row of the review's list.

    ``fraction``, the masked share, and ``flags`` are ``None`` until its mask has been read.
    ``flags`` stays ``None`` if the mask does not record them.
    """

    entry: MicrographEntry
    decision: Decision | None = None
    fraction: float | None = None
    edited: bool = False
    error: str | None = None
    flags: Flags | None = None

    @property
    def state(self) -> State:
        if self.decision is not None:
            return self.decision
        if self.error is not None:
            return "failed"
        if self.fraction is None:
            return "no mask"
        return "edited" if self.edited else "detected"

    def note(self, info: MaskInfo) -> None:
        """Take the share, state and flags from the record of the mask's file."""
        self.fraction, self.edited, self.error = info.fraction, info.edited, None
        self.flags = info.flags


@dataclass(frozen=True, eq=False)
class Prepared:
    micrograph: Micrograph
    labels: Labels
    draft: Draft


def survey(store: MaskStore, item: ReviewItem) -> None:
    """Learn the share and state of an existing mask, from its header where that tells."""
    try:
        if item.fraction is None and (info := store.survey(item.entry.mask_name)):
            item.note(info)
        if item.decision and not store.decision_on(item.entry):
            item.decision = None
    except AsocemError as error:
        item.error = str(error)


def detect_if_missing(item: ReviewItem, job: Job) -> None:
    entry, store = item.entry, MaskStore(item.entry.masks_dir)
    try:
        stored = store.examine(entry.mask_name)
        if stored is None:
            stored, _ = detect_and_save(store, entry, job, read_micrograph(entry.path))
        item.note(stored.info)
    except AsocemError as error:
        item.error = str(error)


def detect_again(item: ReviewItem, job: Job) -> None:
    """Give an unreviewed mask the job's profile. It keeps its own settings."""
    entry, store = item.entry, MaskStore(item.entry.masks_dir)
    info = store.survey(entry.mask_name)
    if not info or has_profile(info, job.profile) or not store.is_unreviewed(entry.mask_name, info):
        return
    own = replace(job, settings=settings_of(info) or job.settings, mask_bin=info.binning)
    with suppress(WorkAtStakeError):  # Somebody has just edited or accepted it.
        stored, _ = detect_and_save(store, entry, own, read_micrograph(entry.path))
        item.note(stored.info)


def prepare(item: ReviewItem, job: Job, impose_profile: bool = False) -> Prepared:
    """Read the micrograph and its mask, which is detected and saved first if it has none.

    With ``impose_profile``, so is an unreviewed mask that was made with another profile.
    """
    if impose_profile:
        with suppress(AsocemError):  # The old mask can still be reviewed.
            detect_again(item, job)
    try:
        prepared = _prepare(item.entry, job)
    except AsocemError as error:
        item.error = str(error)
        raise
    item.note(prepared.draft.info)
    return prepared


def _prepare(entry: MicrographEntry, job: Job) -> Prepared:
    store, micrograph = MaskStore(entry.masks_dir), read_micrograph(entry.path)
    source, stored = source_digest(micrograph.data), store.examine(entry.mask_name)
    if stored is None or stored.recorded.source not in (None, source):
        stored, _ = detect_and_save(store, entry, job, micrograph)
    with naming(entry.mask_path):
        require_shape(stored.recorded, micrograph.data.shape)
    # A script's mask, once corrected here, says which micrograph it is of.
    pixel_size = stored.info.pixel_size or micrograph.pixel_size
    info = replace(stored.info, source=source, pixel_size=pixel_size)
    labels = stored.at_full_size(stored.cell_labels())
    if stored.film is None and info.film_fraction:
        # Format 1 says how much film there is, but not where, so we detect it again.
        with naming(entry.path):
            found = segment_with(micrograph.data, settings_of(info) or Settings(), info.pixel_size)
        labels[(found.labels == FILM) & (labels == DIRT)] = FILM
    draft = Draft.of(entry.mask_path, info, labels, tells_film=info.film_fraction is not None)
    return Prepared(micrograph, labels, draft)
