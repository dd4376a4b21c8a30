"""Writing files whole or not at all, and errors that name their file."""

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from napari_asocem.core.errors import AsocemError

PathLike = str | os.PathLike[str]

PARTIAL_SUFFIX = ".asocem-partial"


def absolute(path: PathLike) -> Path:
    """An absolute path without "..".

    Links are not resolved: RELION projects link their folders to other disks, and a file there
    must still count as inside the project.
    """
    return Path(os.path.normpath(Path(path).absolute()))


def as_output_folder(path: PathLike) -> Path:
    """A folder to write into, which need not exist yet. An empty name or a file is an error."""
    if not os.fspath(path) or Path(path).is_file():
        raise AsocemError(f"{os.fspath(path)!r} is not a folder; give one, new or existing")
    return Path(path)


@contextmanager
def atomic_write(path: PathLike, *, durable: bool = False) -> Iterator[BinaryIO]:
    """Open a hidden file that takes the place of ``path`` once the block has ended well.

    A link is written through, a replaced file keeps its mode and group, and missing folders are
    made. A ``durable`` file is on the disk before it replaces the old one, so a power cut leaves
    one of the two. An `OSError` becomes an `AsocemError` that names ``path``.
    """
    target = _link_target(Path(path))
    partial = target.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _new_file(partial) as stream:
            yield stream
        if durable:
            flush_to_disk(partial)
        _copy_access(target, partial)
        partial.replace(target)
        if durable:
            with suppress(OSError):  # Windows cannot open a folder.
                flush_to_disk(target.parent)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def cannot_write(path: PathLike, error: OSError) -> AsocemError:
    return AsocemError(
        f"{path}: cannot be written ({error.strerror or error}); "
        "check the folder, its permissions and the free space"
    )


def flush_to_disk(path: Path) -> None:
    # Windows flushes a file only if it is open for writing. Other systems accept a read-only
    # descriptor, which also works for folders and write-protected files.
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _link_target(path: Path) -> Path:
    """The file to replace: the target if ``path`` is a link, so that the link survives.

    A link to a folder or a device is not followed, since those must never be replaced.
    """
    with suppress(OSError):
        if path.is_symlink() and (path.is_file() or not path.exists()):
            return Path(os.path.realpath(path))
    return path


def _copy_access(old: Path, new: Path) -> None:
    """Give ``new`` the permissions and group of ``old``, as far as that is allowed.

    In a shared folder, one person's umask would otherwise lock the others out.
    """
    with suppress(OSError):
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)


@contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    """Create ``path`` for writing.

    On Linux the file gets its name only once it is whole, so even ``kill -9`` leaves nothing.
    """
    descriptor = _nameless_file(path.parent)
    if descriptor is None:
        with path.open("xb") as stream:
            yield stream
        return
    try:
        with open(descriptor, "wb", closefd=False) as stream:
            # The name would be the descriptor's number, but image libraries expect a path.
            stream.raw.name = str(path)  # type: ignore[attr-defined]
            yield stream
        try:
            # Giving a folder descriptor makes Python call linkat, which follows /proc's link.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:  # Without /proc or hard links, the content has to be copied.
            with open(descriptor, "rb", closefd=False) as whole, path.open("xb") as copy:
                whole.seek(0)
                shutil.copyfileobj(whole, copy)
    finally:
        os.close(descriptor)


def _nameless_file(folder: Path) -> int | None:
    """A descriptor of a new file without a name, or ``None`` where there is no such thing."""
    if sys.platform == "linux":
        with suppress(OSError):  # Network file systems do not support O_TMPFILE.
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put ``path`` before the message of an `AsocemError`, or of a failure to read."""
    try:
        yield
    except AsocemError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise AsocemError(f"{path}: {error}") from error
    except (OSError, MemoryError) as error:
        if isinstance(error, MemoryError) or error.errno == errno.ENOMEM:
            advice = "ask for more memory, or run fewer workers"
            raise AsocemError(f"{path}: out of memory; {advice}") from error
        raise AsocemError(
            f"{path}: cannot be read ({error.strerror or error}); check the path and the file"
        ) from error
