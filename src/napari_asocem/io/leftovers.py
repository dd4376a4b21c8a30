"""Clearing away the hidden, half-written files of a process that was killed."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from napari_asocem.io.files import PARTIAL_SUFFIX

# A partial file may belong to a save that is still running on another machine, and only its age
# can tell. An hour is far more than a save takes, or than two machines' clocks differ.
_ABANDONED_AFTER_SECONDS = 3600


def remove_leftovers(folders: Iterable[Path]) -> None:
    for folder in folders:
        for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    path.unlink()
