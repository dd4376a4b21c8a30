"""Following folders during acquisition."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.micrographs import Found, search_inputs
from napari_asocem.io.files import PathLike
from napari_asocem.io.mrc import read_header
from napari_asocem.workflows.detection.run import Run

_POLL_SECONDS = 0.5
# A round takes at least this many times as long as its search, to spare the file server.
_REST_FACTOR = 4
# A file is taken when it has not changed for this long.
_SETTLE_SECONDS = 2.0
# One that looks unfinished gets this long. By then it is as complete as it will get.
_PATIENCE_SECONDS = 60.0
_TAIL_BYTES = 4096


def watch(
    inputs: Sequence[PathLike], run: Run, executor: Executor, on_left_out: Callable[[str], None]
) -> None:
    """Detect each micrograph once it is complete, and again if it changes, until stopped."""
    arrivals, has_told = Arrivals(), False

    def tell_once(line: str) -> None:
        nonlocal has_told
        if not has_told:
            on_left_out(line)
        has_told = True

    while not run.should_stop():
        started = time.monotonic()
        # No input is an error yet: a folder may be empty so far, and a STAR file half written.
        found, _ = search_inputs(inputs, run.masks_dir, on_left_out=tell_once)
        if has_told:  # A sibling may have arrived before its micrograph.
            run.forget_others(found)
        ready = arrivals.ready(found, time.monotonic())
        rest = max(_POLL_SECONDS, (time.monotonic() - started) * _REST_FACTOR)
        if ready:
            run.detect(found, executor, only={each.path for each in ready})
        run.publish_if_due()
        time.sleep(max(0, started + rest - time.monotonic()))


@dataclass(slots=True)
class _Sighting:
    signature: tuple[int, int]
    since: float
    taken: bool = False


class Arrivals:
    """Tells when files have been completely written."""

    def __init__(self) -> None:
        self._sightings: dict[Path, _Sighting] = {}

    def ready(self, found: Sequence[Found], now: float) -> list[Found]:
        """Those that are complete at the time ``now``, each once for each version of its file."""
        return [each for each in found if self._take(each.path, now)]

    def _take(self, path: Path, now: float) -> bool:
        try:
            status = path.stat()
        except OSError:
            return False
        signature = status.st_size, status.st_mtime_ns
        seen = self._sightings.get(path)
        if seen is None or seen.signature != signature:
            self._sightings[path] = _Sighting(signature, now)
            return False
        quiet = now - seen.since
        if seen.taken or quiet < _SETTLE_SECONDS:
            return False
        seen.taken = quiet >= _PATIENCE_SECONDS or not _looks_unfinished(path, status.st_size)
        return seen.taken


def _looks_unfinished(path: Path, size: int) -> bool:
    """An MRC file's header says how long it will be. Some writers first fill it with zeros."""
    if path.suffix.lower() != ".mrc":
        return size == 0
    try:
        if size < _TAIL_BYTES:
            return True
        header = read_header(path)
        with path.open("rb") as file:
            file.seek(-_TAIL_BYTES, os.SEEK_END)
            return size < header.data_offset + header.data_bytes or not any(file.read())
    except (AsocemError, OSError):
        return False  # Detection will say what is wrong with it.
