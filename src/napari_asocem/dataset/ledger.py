"""The JSON files that lie beside the masks, and the lock under which they change.

They name a mask by its POSIX path inside the folder, so that the folder can move.
"""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar, get_args

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write, cannot_write, naming

Decision = Literal["accepted", "rejected"]
Order = Literal["name", "share", "state", "flags"]
T = TypeVar("T")

SOURCES_FILE, REVIEW_FILE = "mask_sources.json", "review.json"
_CHECKS_FILE, _LOCK_FILE = ".checked.json", ".asocem.lock"
_FORMAT_VERSION = 1
# The lock is held for milliseconds, so a wait this long means that its holder hangs.
_LOCK_TIMEOUT_SECONDS = 60
_LOCK_POLL_SECONDS = 0.003
_OPEN_TO_ALL = 0o666  # Whoever may write to the folder must be able to take its lock.

# Each file's bytes at the last reading, and what they were parsed to. Workers read the records
# for every mask that they write, and need not parse them again if they are the same.
_last_read: dict[Path, tuple[bytes, Any]] = {}


@dataclass(frozen=True)
class ReviewRecord:
    """``current`` is the mask that was on screen last, in a list sorted by ``order``."""

    decisions: Mapping[str, Decision] = field(default_factory=dict)
    current: str | None = None
    order: Order = "name"
    reverse: bool = False


class Check(NamedTuple):
    """A mask and its micrograph as they were when last found in order.

    ``mask`` is the mask file's signature, or empty if the file must be read again next time.
    ``micrograph`` is a `records.micrograph_check`.
    """

    mask: str
    micrograph: str


def has_ledger(folder: Path) -> bool:
    return any(os.path.lexists(folder / name) for name in (SOURCES_FILE, REVIEW_FILE))


class Ledger:
    """The records of one folder, as they were when first asked for since `refresh` or `locked`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.real_folder = os.path.realpath(folder)
        self._contents: dict[str, Any] = {}

    @property
    def sources(self) -> Mapping[str, str]:
        """Each mask's micrograph, as a path from this folder."""
        return self._read(SOURCES_FILE, _parse_sources) or {}

    @property
    def review(self) -> ReviewRecord:
        return self._read(REVIEW_FILE, _parse_review) or ReviewRecord()

    @property
    def checks(self) -> Mapping[str, Check]:
        """A cache, which only saves reading: the signatures of files that were found in order."""
        try:
            return self._read(_CHECKS_FILE, _parse_checks) or {}
        except AsocemError:
            self._contents[_CHECKS_FILE] = None
            return {}

    def refresh(self) -> None:
        self._contents.clear()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Whatever is read in the block is current, and stays so."""
        from filelock import FileLock, Timeout  # Slow to load, and filtering takes no lock.

        path = self.folder / _LOCK_FILE
        with ExitStack() as held:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                lock = FileLock(path, _LOCK_TIMEOUT_SECONDS, _OPEN_TO_ALL)
                held.enter_context(lock.acquire(poll_interval=_LOCK_POLL_SECONDS))
            except Timeout as error:
                raise AsocemError(
                    f"{path}: another program holds this lock; end it, or else delete the file"
                ) from error
            except OSError as error:
                raise cannot_write(self.folder, error) from error
            self.refresh()
            yield

    def write_sources(self, sources: Mapping[str, str]) -> None:
        if sources != self.sources:
            self._write(SOURCES_FILE, {"masks": sources}, indent=0)

    def write_review(self, record: ReviewRecord) -> None:
        if record != self.review:
            self._write(REVIEW_FILE, vars(record), indent=1)

    def write_checks(self, checks: Mapping[str, Check]) -> None:
        self._write(_CHECKS_FILE, {"masks": checks}, indent=None)

    def _write(self, name: str, content: dict[str, Any], indent: int | None) -> None:
        text = json.dumps({"format": _FORMAT_VERSION, **content}, indent=indent)
        with atomic_write(self.folder / name, durable=name != _CHECKS_FILE) as file:
            file.write(text.encode() + b"\n")
        self._contents.pop(name, None)

    def _read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        if name not in self._contents:
            path, content = self.folder / name, None
            with naming(path), suppress(FileNotFoundError, NotADirectoryError):
                data = path.read_bytes()
                last_data, content = _last_read.get(path, (None, None))
                if data != last_data:
                    content = _parse(data, parse)
                    _last_read[path] = data, content
            self._contents[name] = content
        known: T | None = self._contents[name]
        return known


def _parse(data: bytes, parse: Callable[[Any], T]) -> T:
    try:
        stored = json.loads(data)  # Given bytes, it copes with a byte-order mark and UTF-16.
        if (version := stored["format"]) == _FORMAT_VERSION:
            return parse(stored)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise AsocemError(
            f"damaged ({error}); mend or restore the file, or delete it to do without its records"
        ) from error
    raise AsocemError(f"format {version} is unknown to this release; upgrade napari-asocem")


def _parse_sources(stored: Any) -> dict[str, str]:
    return {mask: os.fspath(source) for mask, source in stored["masks"].items()}


def _parse_checks(stored: Any) -> dict[str, Check]:
    return {mask: Check(*pair) for mask, pair in stored["masks"].items()}


def _parse_review(stored: Any) -> ReviewRecord:
    for mask, decision in stored["decisions"].items():
        if decision not in ("accepted", "rejected"):
            raise ValueError(f"{mask} is neither accepted nor rejected")
    order = stored["order"] if stored.get("order") in get_args(Order) else ReviewRecord.order
    return ReviewRecord(
        stored["decisions"], stored.get("current"), order, bool(stored.get("reverse"))
    )
