"""Mask files: ours, at full size or binned, and those of other tools."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Array, Mask, Shape, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import DEFAULT_THRESHOLD
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.mrc import read_header, read_mrc, require_sane_size, write_mrc
from napari_asocem.io.pictures import PICTURE_SUFFIXES, read_picture

MASK_SUFFIX = "_mask.mrc"

# Integers up to this are class labels, all contamination. Higher ones are shares of 255.
_MOST_CLASSES = 15
# Resizing a probability map leaves it a little outside 0 to 1.
_ROUNDING = 0.1


@dataclass(frozen=True, eq=False)
class StoredMask:
    """A mask as its file holds it. ``pixel_size`` is the micrograph's, not the cells'."""

    cells: Mask
    info: MaskInfo
    pixel_size: float | None

    def full_size(self) -> Mask:
        return self.cells if self.info.binning == 1 else self.info.grid.expand(self.cells)


def read_mask(
    path: PathLike, *, shape: Shape | None = None, threshold: float = DEFAULT_THRESHOLD
) -> Mask:
    """Read a mask file as a bool array of its micrograph's shape, true on contamination.

    Parameters
    ----------
    shape
        The micrograph's shape. A mask of another shape is then an error.
    threshold
        In another tool's probability map, values above this are contamination.
    """
    return load_mask(path, shape=shape, threshold=threshold).full_size()


def write_mask(
    path: PathLike,
    mask: ArrayLike,
    pixel_size: float | None = None,
    *,
    method: str | None = None,
    particle_diameter: float | None = None,
    edited: bool = False,
    binning: int = 1,
) -> None:
    """Write a mask (non-zero is contamination) as MRC, whole or not at all.

    Parameters
    ----------
    pixel_size
        The micrograph's, in Å.
    method, particle_diameter
        Recorded in the header. The diameter sets the default margin for filtering picks.
    edited
        Whether a person made or corrected it, which protects it from ``asocem detect``.
    binning
        Store it this many times smaller a side. `read_mask` restores the size.
    """
    with naming(path):
        array = as_image(mask, "mask")
        if binning < 1 or binning != int(binning):
            raise AsocemError(f"binning must be a whole number from 1, not {binning}")
    info = MaskInfo(array.shape, int(binning), edited, method, particle_diameter)
    save_mask(path, array, info, pixel_size)


def save_mask(path: PathLike, mask: Array, info: MaskInfo, pixel_size: float | None) -> None:
    """Write ``mask``, given at full size or already on ``info.grid``, with ``info``."""
    cells = mask.astype(bool, copy=False)
    if cells.shape != info.grid.cell_shape:
        cells = info.grid.reduce(cells) >= 0.5
    share = np.count_nonzero(cells) / cells.size
    if info.fraction is None:
        info = replace(info, fraction=share if info.binning == 1 else info.grid.share(cells))
    cell_size = pixel_size * info.binning if pixel_size and 0 < pixel_size < math.inf else None
    write_mrc(Path(path), cells, cell_size, info.to_labels(), share)


def load_mask(
    path: PathLike, *, shape: Shape | None = None, threshold: float = DEFAULT_THRESHOLD
) -> StoredMask:
    """Like `read_mask`, with the header's record, and without scaling a binned mask up."""
    with naming(path):
        if not 0 <= threshold < 1:
            raise AsocemError(f"the threshold must be from 0 to below 1, not {threshold}")
        if Path(path).suffix.lower() in PICTURE_SUFFIXES:
            values, info, pixel_size = read_picture(Path(path)), None, None
        else:
            values, header = read_mrc(Path(path))
            info, pixel_size = MaskInfo.from_labels(header.labels), header.pixel_size
        # A program that crops or resizes our mask keeps the labels, which then no longer hold.
        if info is None or info.grid.cell_shape != values.shape:
            info = MaskInfo(values.shape)
        require_sane_size(info.shape)
        if shape is not None and info.shape != tuple(shape):
            raise AsocemError(
                f"the mask has shape {info.shape}, but its micrograph has shape {tuple(shape)}; "
                "use the mask that was made from that micrograph"
            )
        return StoredMask(
            _binarise(values, threshold), info, pixel_size and pixel_size / info.binning
        )


def read_mask_info(path: PathLike) -> MaskInfo | None:
    """What one of our masks records, from its header alone; ``None`` for any other image."""
    if Path(path).suffix.lower() in PICTURE_SUFFIXES:
        return None
    with naming(path):
        return MaskInfo.from_labels(read_header(Path(path)).labels)


def _binarise(values: Array, threshold: float) -> Mask:
    """Tell the convention from the range of the values."""
    low, high = float(values.min()), float(values.max())
    if low >= -_ROUNDING and high <= 1 + _ROUNDING:
        return values > threshold if values.dtype.kind == "f" else values != 0
    if values.dtype.kind != "f" or np.array_equal(values, np.rint(values)):
        for clean in (-128, 128):  # IMOD shifts bytes by 128.
            if low >= clean and high <= clean + 1:
                return np.asarray(values != clean)
        if low >= -1 and high <= _MOST_CLASSES:  # -1 is 255 read as a signed byte.
            return np.asarray(values != 0)
        if low >= 0 and high <= 255:
            return values > threshold * 255
        if low in (0, -128) and np.all((values == low) | (values == high)):
            return np.asarray(values != low)
    raise AsocemError(
        f"not a mask: its values run from {low:g} to {high:g}; "
        "a mask holds 0/1, 0/255, -128/-127 or probabilities"
    )
