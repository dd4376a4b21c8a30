"""A review's decisions as files for other programs."""

import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import in_order
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import atomic_write
from napari_asocem.workflows.review.export_star import write_star
from napari_asocem.workflows.review.items import ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue

EXPORT_KINDS = {
    ".star": "RELION micrographs, without the rejected",
    ".txt": "List, without the rejected",
    ".csv": "Every micrograph with its state",
}


def export(queue: ReviewQueue, path: Path) -> tuple[int, str]:
    """Write the kind of file that the suffix names.

    Gives how many are not rejected, and what the user must know of the file, if anything.
    """
    inputs = [Path(name) for name in queue.inputs]
    if path.exists() and any(source.exists() and source.samefile(path) for source in inputs):
        raise AsocemError(f"{path}: this is the review's input; export under another name")
    store = MaskStore(queue.masks_dir)
    for item in queue.items_as_found:  # As they are now, with those of other reviewers.
        item.decision = store.decision_on(item.entry)
    kept = [item for item in queue.items_as_found if item.decision != "rejected"]
    match path.suffix.lower():
        case ".star":
            return len(kept), write_star(queue, kept, path)
        case ".txt":
            _write_text(path, "".join(f"{item.entry.name}\n" for item in kept))
        case ".csv":
            _write_text(path, _table(queue.items_as_found))
        case _:
            raise AsocemError(f"{path}: unknown kind of export; use {', '.join(EXPORT_KINDS)}")
    return len(kept), ""


def _table(items: Sequence[ReviewItem]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(("micrograph", "mask", "state", "fraction", "flags"))
    for item in items:
        # The paths are absolute, so no spreadsheet takes one for a formula.
        share = "" if item.fraction is None else f"{item.fraction:.6f}"
        flags = " ".join(in_order(item.flags))
        writer.writerow((item.entry.path, item.entry.mask_path, item.state, share, flags))
    return text.getvalue()


def _write_text(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(os.fsencode(text))
