"""The empty files by which RELION and a job signal to each other. Free of numpy."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write

RELION_VERSIONS = ("3.1", "4", "5")
NODES_FILE = "RELION_OUTPUT_NODES.star"

_ABORT_NOW = "RELION_JOB_ABORT_NOW"
_SUCCESS = "RELION_JOB_EXIT_SUCCESS"
_FAILURE = "RELION_JOB_EXIT_FAILURE"
_ABORTED = "RELION_JOB_EXIT_ABORTED"


class JobAborted(Exception):
    """The user pressed Abort in RELION."""


def abort_requested(folder: Path) -> bool:
    return (folder / _ABORT_NOW).exists()


def stop_if_aborted(folder: Path) -> None:
    if abort_requested(folder):
        raise JobAborted


@contextmanager
def reporting_status(folder: Path) -> Iterator[None]:
    """Leave exactly one status file, however the block ends: RELION waits for one for ever."""
    for name in (_SUCCESS, _FAILURE, _ABORTED, NODES_FILE):
        with suppress(OSError):
            (folder / name).unlink()
    try:
        yield
    except BaseException as error:
        aborted = isinstance(error, JobAborted | KeyboardInterrupt)
        with suppress(AsocemError, OSError):  # The first cause is the one to tell.
            _touch(folder / (_ABORTED if aborted else _FAILURE))
            (folder / _ABORT_NOW).unlink()
        raise
    _touch(folder / _SUCCESS)


def _touch(path: Path) -> None:
    with atomic_write(path):
        pass
