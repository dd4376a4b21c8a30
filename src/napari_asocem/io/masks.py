"""Mask files: ours, at full size or binned, and those of other tools.

Our pixels are 0 and 1, as other programs expect. Which of them are support film is a second
map, compressed into the MRC file's extended header.
"""

import math
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np
import xxhash

from napari_asocem.core.arrays import Array, Labels, Mask, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.outlines import SmoothRegion
from napari_asocem.core.segmentation import DIRT, FILM, CellLabels
from napari_asocem.core.settings import DEFAULT_THRESHOLD
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.foreign_masks import binarise, looks_like_micrograph
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.mrc import dump_mrc, read_extended_header, read_header, read_mrc
from napari_asocem.io.mrc_header import MrcHeader, require_sane_size
from napari_asocem.io.pictures import PICTURE_SUFFIXES, read_picture

MASK_SUFFIX = "_mask.mrc"


@dataclass(frozen=True, eq=False)
class StoredMask:
    """A mask as its file holds it.

    Attributes
    ----------
    cells
        The file's pixels, which may be binned: true on contamination. A stack is one tall image,
        slice under slice.
    recorded
        What the header says. It is out of date if another program has painted on the mask;
        `info` allows for that.
    packed_film
        The film map, compressed as in the file; empty if there is none.
    foreign
        Whether it is another tool's, or was cropped or resized by one.
    """

    cells: Mask
    recorded: MaskInfo
    packed_film: bytes = b""
    foreign: bool = False

    @classmethod
    def from_labels(cls, labels: CellLabels, info: MaskInfo, *, tells_film: bool) -> Self:
        """Prepare labels for writing, binned by ``info.binning``.

        ``tells_film`` says that label 1 means support film, as it does not in a plain 0/1 mask.
        Only then is a film map stored.
        """
        if info.binning > 1:
            labels = CellLabels(_binned(labels, info.grid), Grid(info.grid.cell_shape))
        cells, film = labels.masked.full_size(), labels.film_side if tells_film else None
        shares = labels.masked.share, tells_film and labels.film_share()
        if info.binning > 1:
            # Cells in the last row and column may cover fewer pixels, and must count for less.
            shares = info.grid.share(cells), info.grid.share(labels.film_side)
        info = replace(
            info,
            fraction=shares[0],
            film_fraction=shares[1] if tells_film else None,
            film_binning=labels.grid.factor if tells_film else None,
            digest=_digest(cells),
        )
        return cls(cells, info, b"" if film is None else zlib.compress(np.packbits(film).data))

    @cached_property
    def info(self) -> MaskInfo:
        """The record, corrected where another program has painted on the mask."""
        recorded, digest = self.recorded, _digest(self.cells)
        if digest == recorded.digest:
            return recorded
        fraction = recorded.grid.share(self.cells)
        if recorded.digest is None and fraction == recorded.fraction:  # Format 1 has no digest.
            return replace(recorded, digest=digest)
        film = recorded.film_fraction and min(recorded.film_fraction, fraction)
        if self.film is not None:
            film = recorded.grid.share(self.film)
        edited = recorded.edited or not self.foreign
        return replace(
            recorded, edited=edited, fraction=fraction, film_fraction=film, digest=digest
        )

    @property
    def header_is_true(self) -> bool:
        """Whether `read_mask_info` alone gives the right share and state."""
        info, recorded = self.info, self.recorded
        return not self.foreign and (info.edited, info.fraction) == (
            recorded.edited,
            recorded.fraction,
        )

    @cached_property
    def film(self) -> Mask | None:
        """Which of the ``cells`` are support film; ``None`` if the file does not tell."""
        if self.recorded.film_fraction == 0:
            return np.zeros_like(self.cells)
        grid = Grid(self.cells.shape, self.recorded.film_binning or 1)
        count = math.prod(grid.cell_shape)
        try:
            bits = zlib.decompressobj().decompress(self.packed_film, count // 8 + 2)
        except zlib.error:
            return None
        # Many programs drop the extended header, and with it the map, when they save a file.
        if len(bits) != math.ceil(count / 8):
            return None
        film = np.unpackbits(np.frombuffer(bits, np.uint8), count=count).view(bool)
        return np.asarray(
            SmoothRegion(film.reshape(grid.cell_shape), grid).full_size() & self.cells
        )

    def cell_labels(self) -> Labels:
        """The ``cells`` as 0 clean, 1 film and 2 dirt."""
        labels = self.cells * np.uint8(DIRT)
        if self.film is not None:
            labels -= self.film * np.uint8(DIRT - FILM)
        return np.asarray(labels)

    def at_full_size(self, cells: Array) -> Array:
        """Enlarge an array with a value for each cell to the micrograph's shape."""
        info = self.recorded
        return (cells if info.binning == 1 else info.grid.expand(cells)).reshape(info.full_shape)

    def dump(self, file: BinaryIO, suffix: str) -> None:
        """Write the mask into a new, open file. A ``suffix`` of .gz or .bz2 compresses it."""
        info = self.recorded
        cell_size = info.pixel_size and info.pixel_size * info.binning
        cells = self.cells if info.depth == 1 else self.cells.reshape(info.full_shape)
        dump_mrc(file, suffix, cells, cell_size, info.to_labels(), self.packed_film)


def read_mask(
    path: PathLike, *, shape: Shape | None = None, threshold: float = DEFAULT_THRESHOLD
) -> Mask:
    """Read a mask file, ours or another tool's.

    Parameters
    ----------
    path
        An MRC, TIFF, PNG or JPEG file.
    shape
        The micrograph's ``(height, width)``. If given, a mask of another shape is an error.
    threshold
        In another tool's probability map, values above this are contamination.

    Returns
    -------
    numpy.ndarray
        Of type bool, indexed ``[y, x]``, and true on contamination. It has the micrograph's shape
        even if we wrote the file binned. The mask of a stack is indexed ``[slice, y, x]``.

    Raises
    ------
    AsocemError
        If the file is missing or damaged, its values are not a mask's, or its shape is wrong.

    Examples
    --------
    With the files of ``asocem demo -o demo``:

    >>> from napari_asocem import read_mask
    >>> mask = read_mask("demo/masks/film_and_ice_mask.mrc")
    >>> mask.shape, mask.dtype
    ((1024, 1440), dtype('bool'))
    """
    stored = load_mask(path, shape=shape, threshold=threshold, surely_a_mask=True, stacks=True)
    return stored.at_full_size(stored.cells)


def read_labels(
    path: PathLike, *, shape: Shape | None = None, threshold: float = DEFAULT_THRESHOLD
) -> Labels:
    """Read a mask file with support film and dirt told apart.

    Parameters
    ----------
    path, shape, threshold
        As for `read_mask`.

    Returns
    -------
    numpy.ndarray
        Of type uint8, in the shape that `read_mask` gives: 0 clean, 1 support film, 2 ice and
        other dirt. If the file does not tell film from dirt, all contamination is 2.

    Raises
    ------
    AsocemError
        As `read_mask` does.

    Examples
    --------
    With the files of ``asocem demo -o demo``:

    >>> from napari_asocem import read_labels
    >>> labels = read_labels("demo/masks/film_and_ice_mask.mrc")
    >>> film = labels == 1
    >>> print(f"{film.mean():.0%} of the micrograph is film")
    20% of the micrograph is film
    """
    stored = load_mask(path, shape=shape, threshold=threshold, surely_a_mask=True, stacks=True)
    return stored.at_full_size(stored.cell_labels())


def load_mask(
    path: PathLike,
    *,
    shape: Shape | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    surely_a_mask: bool = False,
    stacks: bool = False,
    mapped: bool = False,
) -> StoredMask:
    """Like `read_mask`, with the header's record, and without scaling a binned mask up.

    A file that looks like a micrograph is an error unless ``surely_a_mask`` is set, which is for
    files that the user has named as masks. A stack is an error unless ``stacks`` is set.
    ``mapped`` is as for `read_mrc`.
    """
    with naming(path):
        if not 0 <= threshold < 1:
            raise AsocemError(f"the threshold must be from 0 to below 1, not {threshold}")
        path = Path(path)
        if path.suffix.lower() in PICTURE_SUFFIXES:
            values, info, cell_size = read_picture(path), None, None
        else:
            values, header = read_mrc(path, stacks=stacks, mapped=mapped)
            info, cell_size = _record_in(header), header.pixel_size
        depth, plane = math.prod(values.shape[:-2]), values.shape[-2:]
        values = values.reshape(-1, plane[1])
        # A program that crops or resizes our mask keeps its header labels, which are then wrong.
        foreign = info is None or (info.depth, info.grid.cell_shape) != (depth, values.shape)
        if info is None or foreign:
            info = MaskInfo(plane, edited=info is not None, pixel_size=cell_size, depth=depth)
        require_sane_size(info.shape)
        cells = binarise(values, threshold)
        if foreign and not surely_a_mask and looks_like_micrograph(values):
            raise AsocemError("not a mask: it looks like a micrograph; run asocem detect on that")
        require_shape(info, shape)
        packed_film = read_extended_header(path) if info.film_binning else b""
        return StoredMask(cells, info, packed_film, foreign)


def require_shape(info: MaskInfo, shape: Shape | None) -> None:
    """Raise unless the mask fits a micrograph of ``shape``. ``None`` accepts any shape."""
    if shape is not None and info.full_shape != tuple(shape):
        raise AsocemError(
            f"the mask has shape {info.full_shape}, but its micrograph has shape {tuple(shape)}; "
            "use the mask that was made from that micrograph"
        )


def read_mask_info(path: PathLike) -> MaskInfo | None:
    """What one of our masks records, from its header alone; ``None`` for any other image."""
    if Path(path).suffix.lower() in PICTURE_SUFFIXES:
        return None
    with naming(path):
        return _record_in(read_header(Path(path), stacks=True))


def is_remnant(path: Path) -> bool:
    """Whether the file is empty, or an unedited mask of ours that is cut short.

    A power cut or a broken copy leaves such files. They hold nobody's work, and can be replaced.
    """
    if (size := path.stat().st_size) == 0:
        return True
    with suppress(AsocemError):
        if path.suffix == ".mrc":
            header = read_header(path, stacks=True)
            info = MaskInfo.from_labels(header.labels)
            return bool(info and not info.edited and size < header.data_offset + header.data_bytes)
    return False


def _record_in(header: MrcHeader) -> MaskInfo | None:
    info = MaskInfo.from_labels(header.labels)
    # Format 1 has no label for the pixel size, so it comes from the MRC header's own field.
    if info and info.pixel_size is None and header.pixel_size:
        return replace(info, pixel_size=header.pixel_size / info.binning)
    return info


def _binned(labels: CellLabels, grid: Grid) -> Labels:
    """The labels on a coarser grid.

    A cell is masked if at least half of its pixels are, and is film if most of those are film.
    """
    if labels.grid == grid:
        return labels.cells
    pixels = labels.labels()
    share = grid.reduce(pixels != 0)
    is_film = 2 * grid.reduce(pixels == FILM) > share
    return np.asarray((share >= 0.5) * np.where(is_film, np.uint8(FILM), np.uint8(DIRT)))


def _digest(cells: Mask) -> str:
    return xxhash.xxh3_64_hexdigest(np.packbits(cells).data)
