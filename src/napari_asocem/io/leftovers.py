"""Clearing away the hidden, half-written files of a process that was killed."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from napari_asocem.io.files import PARTIAL_SUFFIX

# Another program may be saving into the same folder. Its file grows, or is gone, within this.
_WATCH_SECONDS = 1.0


def remove_leftovers(folders: Iterable[Path]) -> None:
    sizes = {}
    for folder in folders:
        for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                sizes[path] = path.stat().st_size
    if sizes:
        time.sleep(_WATCH_SECONDS)
    for path, size in sizes.items():
        with suppress(OSError):
            if path.stat().st_size == size:
                path.unlink()
