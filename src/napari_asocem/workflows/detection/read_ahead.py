"""Reading the next micrographs into the system's cache while the workers compute."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_CHUNK_BYTES = 2**23
# A larger file is a movie or a volume, which the worker refuses by its header.
_MOST_BYTES = 2**30
# A network file system may hold the reading thread for minutes, so it is then left behind.
_MOST_WAIT_SECONDS = 1.0


@contextmanager
def reading_ahead(paths: Sequence[Path], workers: int) -> Iterator[Callable[[], None]]:
    """Gives a function to call whenever a file is done. The workers take ``paths`` in order.

    Each worker reads its first file itself. From then on one file for each is kept ready: more
    could push the earlier ones out of the cache.
    """
    done, has_ended, change = 0, False, threading.Condition()

    def read() -> None:
        for index in range(workers, len(paths)):
            with change:
                while not has_ended and index >= done + 2 * workers:
                    change.wait()
            if has_ended:
                return
            if index >= done + workers:  # Otherwise a worker has already taken this file.
                _read_and_forget(paths[index], lambda: has_ended)

    def advance() -> None:
        nonlocal done
        with change:
            done += 1
            change.notify()

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        with change:
            has_ended = True
            change.notify()
        thread.join(_MOST_WAIT_SECONDS)


def _read_and_forget(path: Path, should_stop: Callable[[], bool]) -> None:
    with suppress(OSError):  # The worker meets the same error, and reports it.
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            return
        with path.open("rb", buffering=0) as file, Path(os.devnull).open("wb") as nowhere:
            while not should_stop():
                if sys.platform == "linux":  # This copies nothing, so it takes no processor time.
                    count = os.sendfile(nowhere.fileno(), file.fileno(), None, _CHUNK_BYTES)
                else:
                    count = len(file.read(_CHUNK_BYTES))
                if not count:
                    return
