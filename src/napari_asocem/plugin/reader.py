"""The napari reader: MRC images, stacks and volumes as Image layers, and masks as Labels layers."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import napari
import numpy as np

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.foreign_masks import is_two_valued_mask
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.micrographs import (
    MRC_SUFFIXES,
    STACK_SUFFIXES,
    Micrograph,
    micrograph_stem,
    read_micrograph,
)
from napari_asocem.io.mrc import read_any_header, read_mrc
from napari_asocem.io.pictures import PICTURE_SUFFIXES
from napari_asocem.io.stacks import open_stack
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.layers import LayerData
from napari_asocem.plugin.viewer.placement import physical_placement

Paths = PathLike | Sequence[PathLike]

_SUFFIXES = (*MRC_SUFFIXES, *STACK_SUFFIXES)


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]] | None:
    readable = all(each.name.lower().endswith(_SUFFIXES) for each in _as_list(path))
    return read_layers if readable else None


def read_layers(path: Paths) -> list[LayerData]:
    """A layer for each file, with the masks on top."""
    opened = [_read(each.absolute()) for each in _as_list(path)]
    guard_any_windows()
    return sorted(opened, key=lambda layer: layer[2] == "labels")


def guard_any_windows() -> None:
    """A script may read layers with no window, and without Qt being installed."""
    if napari.current_viewer() is not None:
        from napari_asocem.plugin.viewer.guard import guard_windows

        guard_windows()


def _as_list(path: Paths) -> list[Path]:
    return [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]


def _read(path: Path) -> LayerData:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return _read_single(path, read_micrograph(path))
    with naming(path):
        header = read_any_header(path)
        if MaskInfo.from_labels(header.labels) and header.holds_real_numbers:
            with suppress(AsocemError):  # Programs keep our labels on what they make of a mask.
                return _read_mask(path)
    if header.depth == 1 and header.holds_real_numbers:
        return _read_single(path, read_micrograph(path))
    stack, header = open_stack(path)
    if header.holds_real_numbers and _is_mask(path, np.asarray(stack[len(stack) // 2])):
        with naming(path):
            if _is_mask(path, read_mrc(path, stacks=True)[0]):
                return _read_mask(path)
    return layers.stack_layer(stack, header.pixel_size, micrograph_stem(path.name), path)


def _read_single(path: Path, micrograph: Micrograph) -> LayerData:
    if _is_mask(path, micrograph.data):
        return _read_mask(path)
    return layers.micrograph_layer(micrograph, micrograph_stem(path.name), path)


def _is_mask(path: Path, values: Any) -> bool:
    """Whether it is another tool's mask. A probability map is not: painting would binarise it."""
    rows = values.reshape(-1, values.shape[-1])
    if path.name.endswith(MASK_SUFFIX) and rows.min() == rows.max() and rows.max() in (0, 1):
        return True
    return is_two_valued_mask(rows)


def _read_mask(path: Path) -> LayerData:
    draft, labels = Draft.load(path)
    if not path.name.lower().endswith(_SUFFIXES):
        draft.path = None  # We write only MRC.
    placement = physical_placement(draft.info.pixel_size, labels.ndim)
    return layers.mask_layer(labels, draft, micrograph_stem(path.name), placement)
