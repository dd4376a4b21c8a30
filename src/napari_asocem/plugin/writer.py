"""The napari writer: any Labels layer as a full-size MRC mask, or a stack of them."""

import itertools
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.notifications import show_warning

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.conflicts import WorkAtStakeError
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import MRC_SUFFIXES, STACK_SUFFIXES
from napari_asocem.plugin.viewer.layers import DRAFT_KEY, MARKS_KEY
from napari_asocem.plugin.viewer.placement import pixel_size_from


def write_labels(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    target = with_mrc_suffix(Path(path))
    try:
        with naming(target):
            _save(*_mask_to_save(data, meta), target)
    except AsocemError as error:
        # napari takes a ValueError to mean that the plugin declines, and drops its message.
        raise OSError(str(error)) from error
    finally:
        for workspace in _workspaces():
            workspace.announce_change()
    return [str(target)]


def with_mrc_suffix(path: Path) -> Path:
    is_mrc = path.name.lower().endswith((*MRC_SUFFIXES, *STACK_SUFFIXES))
    return path if is_mrc else Path(f"{path}.mrc")


def _workspaces() -> list[Any]:
    """The open workspaces. Their module is not imported, since a script may have no Qt."""
    module = sys.modules.get("napari_asocem.plugin.viewer.workspace")
    return module.Workspace.everywhere() if module else []


def _mask_to_save(data: Any, meta: dict[str, Any]) -> tuple[Draft, Array]:
    """What the Save button would write, whether the mask or its marks are selected."""
    for editor in (editor for each in _workspaces() for editor in each.masks.editors):
        if any(layer.data is data for layer in editor.own_layers):
            return editor.draft, editor.labels_to_save()
    metadata = meta.get("metadata", {})
    if MARKS_KEY in metadata:
        raise AsocemError("these are marks for Refine, not a mask; select the mask")
    labels = np.asarray(data[0] if meta.get("multiscale") else data)
    if labels.ndim not in (2, 3) or not labels.size:
        raise AsocemError(f"the mask has shape {labels.shape}; give one image, or one stack")
    if isinstance(draft := metadata.get(DRAFT_KEY), Draft):
        return draft, labels
    # A layer that did not come from us is a person's work.
    placed = "scale" in meta and "units" in meta
    pixel_size = pixel_size_from(meta["scale"], meta["units"], metadata) if placed else None
    return Draft(MaskInfo(labels.shape[-2:], edited=True, pixel_size=pixel_size)), labels


def _save(draft: Draft, labels: Array, path: Path) -> None:
    as_copy = not path.name.endswith(MASK_SUFFIX)  # Under another name, no command finds it.
    try:
        draft.save(path, labels, as_copy=as_copy)
    except WorkAtStakeError as error:
        # A writer has no window to ask in, so it keeps what it replaces.
        names = (Path(f"{path}.{number}.bak") for number in itertools.count(1))
        backup = next(name for name in names if not name.exists())
        shutil.copy2(path, backup)
        draft.save(path, labels, as_copy=as_copy, replace_edited=True)
        show_warning(f"{error.loss}; that is kept in {backup.name}")
