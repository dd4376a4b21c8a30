"""Clearing away the hidden, half-written files of a process that was killed."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from napari_asocem.io.files import PARTIAL_SUFFIX

# Another program may be saving into the same folder, and NFS shows no sign of that to other
# machines. No save takes this long, and no two clocks differ by this much.
_ABANDONED_AFTER_SECONDS = 3600


def remove_leftovers(folders: Iterable[Path]) -> None:
    for folder in folders:
        for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    path.unlink()
