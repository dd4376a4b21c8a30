"""The napari reader: MRC micrographs as Image layers, and our masks as Labels layers."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import napari
from napari.layers import Image

from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.files import PathLike
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.micrographs import MRC_SUFFIXES, micrograph_stem, read_micrograph
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.layers import LayerData

Paths = PathLike | Sequence[PathLike]


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]] | None:
    readable = all(each.name.lower().endswith(MRC_SUFFIXES) for each in _as_list(path))
    return read_layers if readable else None


def read_layers(path: Paths) -> list[LayerData]:
    """A layer for each file, with the masks on top."""
    paths = _as_list(path)
    masks = [each for each in paths if read_mask_info(each) is not None]
    images = [_read_image(each) for each in paths if each not in masks]
    return images + [_read_mask(each) for each in masks]


def _as_list(path: Paths) -> list[Path]:
    return [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]


def _read_image(path: Path) -> LayerData:
    micrograph = read_micrograph(path)
    if viewer := napari.current_viewer():
        layers.show_scale_bar(viewer, micrograph.pixel_size)
    return layers.micrograph_layer(micrograph, micrograph_stem(path.name), path.absolute())


def _read_mask(path: Path) -> LayerData:
    draft, labels = Draft.load(path.absolute())
    name = micrograph_stem(path.name)
    return layers.mask_layer(labels, draft, name, _placement(name, draft))


def _placement(name: str, draft: Draft) -> dict[str, Any]:
    """Over its micrograph if that is open, since a user may have overridden the pixel size."""
    viewer = napari.current_viewer()
    images = [layer for layer in viewer.layers if isinstance(layer, Image)] if viewer else []
    if image := layers.image_for_mask(images, name, draft.info.shape):
        return layers.placement_of(image)
    return layers.physical_placement(draft.info.pixel_size)
