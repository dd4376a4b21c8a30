"""Whether the masks of a run will fit on their disk."""

import math
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.io.micrographs import read_shape

# The micrographs of a data set have one shape, or a few, so this many stand for all.
_SAMPLES = 5
# No camera's mask is larger. With so much room for each, no file needs to be opened.
_LARGEST_BYTES = 2**28
# A mask's header and its thumbnail.
_OTHER_BYTES = 24_000
# Masks binned by this have the resolution of the working grid, for a 4k micrograph.
_ADVISED_BINNING = 8


def shortage_of_space(entries: Sequence[MicrographEntry], folder: Path, binning: int) -> str | None:
    """A warning, if the masks to be made in ``folder`` could fill its disk.

    A mask's empty stretches take no room on most file systems, so they may fit after all.
    """
    new = [entry for entry in entries if not entry.mask_path.exists()]
    try:
        free = shutil.disk_usage(folder).free
    except OSError:
        return None
    if len(new) * _LARGEST_BYTES <= free:
        return None
    sizes = []
    for entry in new[:: math.ceil(len(new) / _SAMPLES)]:
        with suppress(AsocemError):  # Its worker reports it.
            sizes.append(math.prod(Grid(read_shape(entry.path), binning).cell_shape))
    needed = len(new) * (sum(sizes) / len(sizes) + _OTHER_BYTES) if sizes else 0
    if needed <= free:
        return None
    advised = max(_ADVISED_BINNING, 2 * binning)
    return (
        f"{folder}: the masks may not fit on the disk: they take up to {_in_words(needed)}, and "
        f"{_in_words(free)} are free; free some space, or give `mask_bin={advised}`, which "
        f"makes them {(advised / binning) ** 2:.0f} times smaller"
    )


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
