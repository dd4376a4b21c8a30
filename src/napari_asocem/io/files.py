"""Writing files whole or not at all, and errors that name their file."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from napari_asocem.core.errors import AsocemError

PathLike = str | os.PathLike[str]

PARTIAL_SUFFIX = ".asocem-partial"


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a hidden file that takes the place of ``path`` once the block has ended well.

    Missing folders are made. An `OSError` becomes an `AsocemError` that names ``path``.
    """
    path = Path(path)
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _new_file(partial) as stream:
            yield stream
        partial.replace(path)
    except OSError as error:
        raise AsocemError(
            f"{path}: cannot be written ({error.strerror or error}); "
            "check the folder, its permissions and the free space"
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    """On Linux the file has no name until it is whole, so even ``kill -9`` leaves nothing."""
    descriptor = _nameless_file(path.parent)
    if descriptor is None:
        with path.open("xb") as stream:
            yield stream
        return
    try:
        with open(descriptor, "wb", closefd=False) as stream:
            # Libraries expect a path there, not a number.
            stream.raw.name = str(path)  # type: ignore[attr-defined]
            yield stream
        try:
            # Giving a folder descriptor makes Python call linkat, which follows /proc's link.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:  # No /proc, or no hard links.
            with open(descriptor, "rb", closefd=False) as whole, path.open("xb") as copy:
                whole.seek(0)
                shutil.copyfileobj(whole, copy)
    finally:
        os.close(descriptor)


def _nameless_file(folder: Path) -> int | None:
    if sys.platform == "linux":
        with suppress(OSError):  # Network file systems have none.
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put ``path`` before the message of an `AsocemError` or `OSError` raised in the block."""
    try:
        yield
    except AsocemError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise AsocemError(f"{path}: {error}") from error
    except OSError as error:
        raise AsocemError(
            f"{path}: cannot be read ({error.strerror or error}); check the path and the file"
        ) from error
