"""One micrograph to one mask: the unit of work of every run, here or on a cluster."""

import errno
import os
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from napari_asocem.core.arrays import Array, Labels, Mask
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.segmentation import CLEAN, DIRT, Segmentation, coarse_labels
from napari_asocem.core.settings import Settings
from napari_asocem.dataset import stamps
from napari_asocem.dataset.entries import MicrographEntry, record_sources
from napari_asocem.dataset.micrographs import is_our_mask
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask, read_mask_info, save_mask
from napari_asocem.io.micrographs import Micrograph, read_micrograph
from napari_asocem.workflows.detection.keeping import (
    current_info,
    load_existing,
    micrograph_untouched,
    stays,
)
from napari_asocem.workflows.detection.report.thumbnails import (
    read_grey,
    shrink,
    thumbnail_path,
    write_thumbnail,
)
from napari_asocem.workflows.detection.results import Job, Outcome, Result

_WARNINGS = {
    "constant": "the image is constant, so its mask is empty; check the file",
    "unconverged": "the method stopped at its step limit; check this mask",
}
_CHANGED = "it has changed since its mask was edited; check the mask, or give --overwrite-edited"


def detect_entry(entry: MicrographEntry, settings: Settings) -> tuple[Micrograph, Segmentation]:
    """Detect one micrograph and save its mask, so that a later run sees it as done.

    Raises `AsocemError` on bad input, and if a mask that may be a person's work is in the way.
    """
    stamp = stamps.file_stamp(entry.path)
    micrograph = read_micrograph(entry.path)
    if _is_mask(entry, micrograph):
        raise AsocemError(f"{entry.path}: a mask, not a micrograph; open its micrograph")
    record_sources([entry], entry.masks_dir)
    return micrograph, _detect(entry, Job(settings), micrograph, stamp)[0]


def look_up(entry: MicrographEntry, job: Job) -> Result | None:
    """The result, if there is nothing to do. Reads no more than the mask's header."""
    info = current_info(entry, job)
    return None if info is None else _result(entry, info)


def process(entry: MicrographEntry, job: Job) -> Result:
    """Bring one mask and its thumbnail up to date. Bad input gives a failed result."""
    try:
        return _process(entry, job)
    except AsocemError as error:
        full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        return Result(entry, Outcome.FAILED, message=str(error), disk_full=full)


def _process(entry: MicrographEntry, job: Job) -> Result:
    stamp = stamps.file_stamp(entry.path)  # Taken first, so that a change while reading shows.
    old = load_existing(entry, job)
    if old and not stays(old.info, job):
        old = None
    if old and micrograph_untouched(entry, old.info) and (grey := read_grey(thumbnail_path(entry))):
        return _keep(entry, old, grey)

    micrograph = read_micrograph(entry.path)
    if _is_mask(entry, micrograph):
        return Result(entry, Outcome.IS_MASK)
    if old and (result := _keep_if_it_fits(entry, old, micrograph.data)):
        return result
    return _result(entry, _detect(entry, job, micrograph, stamp)[1], Outcome.DETECTED)


def _is_mask(entry: MicrographEntry, micrograph: Micrograph) -> bool:
    """One of our masks, under a name that did not give it away."""
    return micrograph.data.dtype == np.int8 and is_our_mask(entry.path)


def _keep_if_it_fits(entry: MicrographEntry, old: StoredMask, image: Array) -> Result | None:
    info = old.info
    if not info.edited and info.source_stamp:
        same = stamps.same_file(info, entry.path) and stamps.same_pixels(info, image)
        return _keep(entry, old, shrink(image)) if same else None
    if info.shape != image.shape:
        raise AsocemError(
            f"{entry.mask_path}: has shape {info.shape}, but {entry.path} has shape {image.shape}; "
            f"move the mask away, or give --overwrite{'-edited' if info.edited else ''}"
        )
    result = _keep(entry, old, shrink(image))
    if info.source_stamp and not stamps.same_pixels(info, image):
        _look_again_next_time(entry)
        return replace(result, message=_CHANGED)
    return result


def _keep(entry: MicrographEntry, old: StoredMask, grey: Image.Image) -> Result:
    _draw(entry, grey, old.cells * np.uint8(DIRT))
    if old.info != read_mask_info(entry.mask_path):
        _look_again_next_time(entry)
    return _result(entry, old.info)


def _look_again_next_time(entry: MicrographEntry) -> None:
    """For when the mask's header does not tell the whole story: age the thumbnail."""
    with suppress(OSError):
        os.utime(thumbnail_path(entry), (0, 0))


def _detect(
    entry: MicrographEntry, job: Job, micrograph: Micrograph, file_stamp: str
) -> tuple[Segmentation, MaskInfo]:
    # Not at the top: a run that only hands out work, or finds it done, need not load the methods.
    from napari_asocem.core.segment import segment_with

    image = micrograph.data
    with naming(entry.path):
        found = segment_with(image, job.settings, micrograph.pixel_size)
    grey = shrink(image)
    grid = Grid(found.shape, job.mask_bin)
    cells = _mask_on(grid, found)
    fraction = grid.share(cells)
    info = MaskInfo(
        found.shape,
        job.mask_bin,
        method=found.method,
        particle_diameter=found.particle_diameter,
        fraction=fraction,
        film_fraction=min(found.film_fraction, fraction),
        settings_stamp=stamps.settings_stamp(job.settings, _warning_code(found, grey)),
        source_stamp=stamps.source_stamp(image, file_stamp),
    )

    # Asked at the last moment, since somebody may be reviewing this folder.
    if (old := load_existing(entry, job)) and old.info.edited and not job.overwrite_edited:
        raise AsocemError(f"{entry.mask_path}: has been edited, and is kept; open it as it is")
    with suppress(OSError):
        thumbnail_path(entry).unlink()  # Or a crash could leave the old picture with the new mask.
    save_mask(entry.mask_path, cells, info, job.settings.pixel_size or micrograph.pixel_size)
    _draw(entry, grey, coarse_labels(found)[0])
    return found, info


def _mask_on(grid: Grid, found: Segmentation) -> Mask:
    labels, own_grid = coarse_labels(found)
    if grid == own_grid:
        return np.asarray(labels != CLEAN)
    return found.mask if grid.factor == 1 else grid.reduce(found.mask) >= 0.5


def _warning_code(found: Segmentation, grey: Image.Image) -> str:
    # The method's own warning cannot be caught safely among the threads of a Dask worker.
    if found.fraction == 0 and np.ptp(np.asarray(grey)) == 0:
        return "constant"
    return "" if found.converged else "unconverged"


def _draw(entry: MicrographEntry, grey: Image.Image, labels: Labels) -> None:
    with suppress(AsocemError):  # The mask is what counts, and the next run draws a missing one.
        write_thumbnail(thumbnail_path(entry), grey, labels)


def _result(
    entry: MicrographEntry, info: MaskInfo, outcome: Outcome = Outcome.UP_TO_DATE
) -> Result:
    if info.edited:
        return Result(entry, Outcome.KEPT, info, entry.warning)
    notes = (entry.warning, _WARNINGS.get(stamps.warning_code(info)))
    return Result(entry, outcome, info, "; ".join(filter(None, notes)))
