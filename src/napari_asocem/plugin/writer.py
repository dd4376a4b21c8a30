"""The napari writer: any Labels layer as a full-size MRC mask."""

import itertools
import shutil
from pathlib import Path
from typing import Any

from napari.utils.notifications import show_warning

from napari_asocem.core.arrays import Array, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.conflicts import WorkAtStakeError
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.micrographs import MRC_SUFFIXES
from napari_asocem.plugin.viewer.layers import DRAFT_KEY, pixel_size_from


def write_labels(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    target = with_mrc_suffix(Path(path))
    try:
        with naming(target):
            labels = as_image(data[0] if meta.get("multiscale") else data, "mask")
            _save(_draft(labels, meta), target, labels)
    except AsocemError as error:
        # napari takes a ValueError to mean that the plugin declines, and drops its message.
        raise OSError(str(error)) from error
    return [str(target)]


def with_mrc_suffix(path: Path) -> Path:
    return path if path.name.lower().endswith(MRC_SUFFIXES) else Path(f"{path}.mrc")


def _draft(labels: Array, meta: dict[str, Any]) -> Draft:
    if isinstance(draft := meta.get("metadata", {}).get(DRAFT_KEY), Draft):
        return draft
    # A layer that did not come from us is a person's work.
    placed = "scale" in meta and "units" in meta
    pixel_size = pixel_size_from(meta["scale"], meta["units"]) if placed else None
    return Draft(MaskInfo(labels.shape, edited=True, pixel_size=pixel_size))


def _save(draft: Draft, path: Path, labels: Array) -> None:
    try:
        draft.save(path, labels)
    except WorkAtStakeError as error:
        # A writer has no window to ask in, so it keeps what it replaces.
        names = (Path(f"{path}.{number}.bak") for number in itertools.count(1))
        backup = next(name for name in names if not name.exists())
        shutil.copy2(path, backup)
        draft.save(path, labels, replace_edited=True)
        show_warning(f"{error.loss}; that is kept in {backup.name}")
