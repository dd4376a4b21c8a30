"""Whether a mask that is already there stays: because it is up to date, or a person's work."""

from dataclasses import replace
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset import stamps
from napari_asocem.dataset.entries import MicrographEntry
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask, load_mask, read_mask_info
from napari_asocem.io.mrc import read_header
from napari_asocem.workflows.detection.report.thumbnails import thumbnail_path
from napari_asocem.workflows.detection.results import Job


def current_info(entry: MicrographEntry, job: Job) -> MaskInfo | None:
    """The mask's record, if dates and its header alone show that there is nothing to do."""
    try:
        if entry.mask_path.stat().st_mtime_ns > thumbnail_path(entry).stat().st_mtime_ns:
            return None
        info = read_mask_info(entry.mask_path)
        if info is None or info.fraction is None or _cut_short(entry.mask_path):
            return None
        return info if stays(info, job) and micrograph_untouched(entry, info) else None
    except (OSError, AsocemError):
        return None


def load_existing(entry: MicrographEntry, job: Job) -> StoredMask | None:
    """The mask in the way, unless it is worthless. Refuses a file that may be somebody's work."""
    path = entry.mask_path
    with naming(path):
        if not path.exists() or path.stat().st_size == 0:
            return None
    try:
        return _load_ours(path)
    except AsocemError as error:
        if job.overwrite_edited:
            return None
        cause = str(error).partition("; ")[0]
        raise AsocemError(
            f"{cause}; it may be somebody's work, so move it away or give --overwrite-edited"
        ) from error


def stays(info: MaskInfo, job: Job) -> bool:
    """Whether the job leaves this mask alone, so long as its micrograph is the same."""
    if info.edited:
        return not job.overwrite_edited
    if job.overwrite:
        return False
    if info.method is None:  # From somebody's script, not from a detection.
        return True
    return info.binning == job.mask_bin and stamps.same_settings(info, job.settings)


def micrograph_untouched(entry: MicrographEntry, info: MaskInfo) -> bool:
    """Whether the micrograph is as it was when it was last read, which its thumbnail dates."""
    try:
        # Unlike the modification time, no copying program can set the change time back.
        if entry.path.stat().st_ctime_ns > thumbnail_path(entry).stat().st_mtime_ns:
            return False
    except OSError:
        return False
    return info.source_stamp is None or stamps.same_file(info, entry.path)


def _load_ours(path: Path) -> StoredMask | None:
    recorded = read_mask_info(path)
    if recorded is None:
        raise AsocemError(f"{path}: not a mask that asocem wrote")
    if _cut_short(path) and not recorded.edited:
        return None
    stored = load_mask(path)
    share = stored.info.grid.share(stored.cells)
    # Another program may paint on a mask, or crop it, and keep its labels.
    edited = recorded.edited or stored.info != recorded or recorded.fraction != share
    return replace(stored, info=replace(stored.info, edited=edited, fraction=share))


def _cut_short(path: Path) -> bool:
    """As a power cut or a broken copy leaves it."""
    with naming(path):
        header = read_header(path)
        return path.stat().st_size < header.data_offset + header.data_bytes
