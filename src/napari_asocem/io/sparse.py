"""Writing mostly empty data so that its zeros take no room on the disk."""

from typing import BinaryIO

import numpy as np

from napari_asocem.core.arrays import Array

# In bytes: the unit in which most file systems give out room.
_BLOCK = 4096


def write_sparsely(file: BinaryIO, data: Array) -> None:
    """Append the contiguous ``data`` to a new file, seeking over the blocks that hold only zeros.

    Such a hole reads as zeros. A file system that has no holes stores the zeros instead.
    """
    content, start = data.reshape(-1).view(np.uint8), file.tell()
    # Holes must line up with the file's blocks, the first of which begins this far into the data.
    first = min(-start % _BLOCK, len(content))
    # The last byte is always written, since a seek alone does not lengthen a file.
    count = max(len(content) - 1 - first, 0) // _BLOCK
    blocks = content[first : first + count * _BLOCK].reshape(count, _BLOCK)
    is_empty = np.concatenate([[False], ~blocks.view(bool).any(axis=1), [False]])
    # Where each hole starts and stops. What lies between one hole and the next is written.
    hole_ends = first + _BLOCK * np.flatnonzero(np.diff(is_empty))
    for begin, end in np.concatenate([[0], hole_ends, [len(content)]]).reshape(-1, 2).tolist():
        file.seek(start + begin)
        file.write(content[begin:end].data)
