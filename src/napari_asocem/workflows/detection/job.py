"""One micrograph to one mask: the unit of work of every run, here or on a cluster."""

import errno
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from napari_asocem.core.arrays import Labels, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segmentation import coarse_labels
from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.dataset.digests import content_digest, file_signature, source_digest
from napari_asocem.dataset.ledger import Check
from napari_asocem.dataset.micrographs import is_our_mask
from napari_asocem.dataset.provenance import (
    WARNINGS,
    Likeness,
    has_pixel_size,
    likeness,
    made_with,
    record_of,
)
from napari_asocem.dataset.records import micrograph_check
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask, is_remnant
from napari_asocem.io.micrographs import Micrograph, map_micrograph
from napari_asocem.workflows.detection.report.thumbnails import (
    read_grey,
    shrink,
    thumbnail_path,
    write_thumbnail,
)
from napari_asocem.workflows.detection.results import Job, Outcome, Result

_RETOUCHED = (
    "it has changed since its mask was edited or accepted; "
    "check the mask, or give `overwrite_edited`"
)
_REMNANT = "its mask was empty or cut short, and has been made again"


def look_up(store: MaskStore, entry: MicrographEntry, job: Job) -> Result | None:
    """The result, if there is nothing to do. Reads no more than the mask's header."""
    info = store.glance(entry)
    if info and _stays(store, entry, info, job) and thumbnail_path(entry).exists():
        return _result(store, entry, info)
    return None


def process(entry: MicrographEntry, job: Job) -> Result:
    """Bring one mask and its thumbnail up to date. Bad input gives a failed result."""
    try:
        return _process(MaskStore(entry.masks_dir), entry, job)
    except AsocemError as error:
        full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        return Result(entry, Outcome.FAILED, message=str(error), disk_full=full)


def detect_and_save(
    store: MaskStore, entry: MicrographEntry, job: Job, micrograph: Micrograph
) -> tuple[StoredMask, str]:
    """The new mask, and its file's signature if its thumbnail could be drawn too.

    Raises `AsocemError` on bad input, and if a file that may be a person's work is in the way.
    """
    # Not at the top: a run that only hands out work, or finds it done, need not load the methods.
    from napari_asocem.core.segment import conclude, run_method

    image = micrograph.data
    if _is_mask(entry, micrograph):
        raise AsocemError(f"{entry.path}: a mask, not a micrograph; open its micrograph")
    with naming(entry.path):
        findings = run_method(as_image(image), job.settings, micrograph.pixel_size)
        found = conclude(findings, image, job.settings, job.profile)
    info = record_of(found, image, job.settings, micrograph.pixel_size, job.profile)
    info = replace(info, binning=job.mask_bin, content=content_digest(image))
    labels = coarse_labels(found)
    new = StoredMask.from_labels(labels, info, tells_film=True)
    store.profiles.keep(job.profile)
    signature = store.save_detected(entry, new, force=job.overwrite_edited)
    grey = shrink(findings.working.binned if findings.working else image)
    return new, signature if _draw(entry, grey, labels.cells) else ""


def _process(store: MaskStore, entry: MicrographEntry, job: Job) -> Result:
    # Taken first, so that a change while reading shows the next time.
    mask_signature, signature = file_signature(entry.mask_path), file_signature(entry.path)

    def keep(old: StoredMask, grey: Image.Image) -> Result:
        is_drawn = _draw(entry, grey, old.cell_labels())
        in_order = mask_signature if is_drawn and old.header_is_true else ""
        check = Check(in_order, micrograph_check(signature, old.info))
        return replace(_result(store, entry, old.info), check=check)

    old = _staying_mask(store, entry, job)
    is_unchanged = old is not None and store.micrograph_is_unchanged(entry, old.info)
    if old and is_unchanged and (grey := read_grey(thumbnail_path(entry))):
        return keep(old, grey)

    micrograph = map_micrograph(entry.path)
    image = micrograph.data
    if _is_mask(entry, micrograph):
        return Result(entry, Outcome.IS_MASK)
    if old:
        like, is_work = likeness(old.info, image), store.is_work(entry.mask_name, old.info)
        if like == Likeness.RETOUCHED and is_work:
            return replace(keep(old, shrink(image)), message=_RETOUCHED, check=None)
        pixel_size = job.settings.pixel_size or micrograph.pixel_size
        is_detected = not is_work and old.info.revision is not None
        if like == Likeness.SAME and (not is_detected or has_pixel_size(old.info, pixel_size)):
            return keep(old, shrink(image))
        if old.info.source is None:
            raise AsocemError(
                f"{entry.mask_path}: has shape {old.info.full_shape}, but {entry.path} has shape "
                f"{image.shape}; move the mask away, or give `overwrite{'_edited' * is_work}`"
            )
    # Asked here to save the work, and again as the mask is written.
    if mask_signature and not job.overwrite_edited:
        store.require_replaceable(entry, source_digest(image))
    note = _REMNANT if mask_signature and is_remnant(entry.mask_path) else ""
    new, mask_signature = detect_and_save(store, entry, job, micrograph)
    check = Check(mask_signature, micrograph_check(signature, new.recorded))
    result = Result(entry, Outcome.DETECTED, new.recorded, _message(entry, new.recorded, note))
    return replace(result, check=check) if mask_signature else result


def _staying_mask(store: MaskStore, entry: MicrographEntry, job: Job) -> StoredMask | None:
    """The mask that is there, if the job leaves it alone."""
    with suppress(AsocemError):  # What is wrong with the file is told before it is replaced.
        old = store.examine(entry.mask_name)
        if old and (not old.foreign or store.is_work(entry.mask_name, old.info)):
            return old if _stays(store, entry, old.info, job) else None
    return None


def _stays(store: MaskStore, entry: MicrographEntry, info: MaskInfo, job: Job) -> bool:
    """Whether the job leaves this mask alone, so long as its micrograph is the same."""
    if store.is_work(entry.mask_name, info):
        return not job.overwrite_edited
    from_a_script = info.method is None
    is_current = from_a_script or made_with(info, job.settings, job.mask_bin, job.profile)
    return is_current and not job.overwrite


def _is_mask(entry: MicrographEntry, micrograph: Micrograph) -> bool:
    """One of our masks, under a name that did not give it away."""
    return micrograph.data.dtype == np.int8 and is_our_mask(entry.path)


def _draw(entry: MicrographEntry, grey: Image.Image, labels: Labels) -> bool:
    with suppress(AsocemError):  # The mask is what counts, and the next run draws it again.
        write_thumbnail(thumbnail_path(entry), grey, labels)
        return True
    return False


def _result(store: MaskStore, entry: MicrographEntry, info: MaskInfo) -> Result:
    if store.is_work(entry.mask_name, info):
        return Result(entry, Outcome.KEPT, info, entry.warning)
    return Result(entry, Outcome.UP_TO_DATE, info, _message(entry, info))


def _message(entry: MicrographEntry, info: MaskInfo, other: str = "") -> str:
    return "; ".join(filter(None, (entry.warning, WARNINGS.get(info.warning or ""), other)))
