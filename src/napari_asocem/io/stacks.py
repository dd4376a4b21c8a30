"""Any MRC file as an array to look at, whose slices are read only when they are asked for."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array
import numpy as np

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import naming
from napari_asocem.io.micrographs import hides_unsigned_bytes
from napari_asocem.io.mrc import is_compressed, read_any_header, read_slices
from napari_asocem.io.mrc_header import MrcHeader

# Small slices are read several at a time, since each read has a millisecond of overhead.
_CHUNK_BYTES = 2**22


def open_stack(path: Path) -> tuple[Any, MrcHeader]:
    """A lazy Dask array of ``[slice, y, x]``, and the file's header.

    A compressed file cannot be read from the middle, so it is read whole, into a NumPy array.
    """
    with naming(path):
        header, stamp = read_any_header(path), _stamp(path)
        middle = read_slices(path, header, range(header.depth // 2, header.depth // 2 + 1))
        dtype = np.uint8 if hides_unsigned_bytes(middle[0]) else middle.dtype.newbyteorder("=")
        reader = _Reader(path, header, np.dtype(dtype), stamp)
        if is_compressed(path):
            return reader.read(range(header.depth)), header
    step = max(1, _CHUNK_BYTES // header.slice_bytes)
    shape = (header.depth, *middle.shape[1:])
    chunks = dask.array.core.normalize_chunks((step, *shape[1:]), shape)
    empty = np.empty((0,) * len(shape), dtype)
    return dask.array.map_blocks(reader.read_chunk, chunks=chunks, dtype=dtype, meta=empty), header


@dataclass(frozen=True)
class _Reader:
    """Reads slices on demand, as long as the file still has the size and time in ``stamp``."""

    path: Path
    header: MrcHeader
    dtype: np.dtype[Any]
    stamp: tuple[int, int]

    def read(self, slices: range) -> Array:
        with naming(self.path):
            if _stamp(self.path) != self.stamp:
                raise AsocemError("it has changed since it was opened; open it again")
            return read_slices(self.path, self.header, slices).astype(self.dtype, copy=False)

    def read_chunk(self, block_info: Any = None) -> Array:
        return self.read(range(*block_info[None]["array-location"][0]))


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
