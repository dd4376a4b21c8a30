"""From what a user typed (files, folders, patterns, STAR files) to a list of micrographs."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.ledger import SOURCES_FILE
from napari_asocem.dataset.names import plain
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.masks import MASK_SUFFIX, read_mask_info
from napari_asocem.io.micrographs import MICROGRAPH_SUFFIXES, micrograph_stem
from napari_asocem.io.star import read_micrograph_names

ErrorHandler = Callable[[str, AsocemError], None]


class Found(NamedTuple):
    """A micrograph: its name as the user or a STAR file gave it, and its file."""

    name: str
    path: Path


def find_micrographs(
    inputs: Sequence[PathLike],
    masks_dir: Path,
    *,
    output_dir: Path | None = None,
    on_error: ErrorHandler | None = None,
) -> list[Found]:
    """The micrographs in the order given.

    Folders are searched to any depth, without masks, hidden files, ``masks_dir`` and
    ``output_dir``. A named file that is missing is listed, and fails when it is read. An input
    that yields nothing raises `AsocemError`, or goes to ``on_error`` with its name.
    """
    skipped = {os.path.realpath(folder) for folder in (masks_dir, output_dir) if folder}
    found: list[Found] = []
    outputs_named = []
    for text in (os.fspath(given) for given in inputs):
        try:
            expanded = _expand(text, skipped)
        except AsocemError as error:
            _report(text, error, on_error)
            continue
        found += expanded
        if not expanded:
            outputs_named.append(text)
    # The shell's `*` takes in our own output too, which is an error only when it is all there is.
    for text in outputs_named if not found else ():
        error_text = f"{text}: a mask or other output, not a micrograph; give micrographs"
        _report(text, AsocemError(error_text), on_error)
    return found


def is_our_mask(path: Path) -> bool:
    try:
        return read_mask_info(path) is not None
    except AsocemError:
        return False


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts ``a_2`` before ``a_10``."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def walk(folder: PathLike, skipped: Iterable[str] = ()) -> Iterator[tuple[str, list[str]]]:
    """Each visible folder at and under ``folder`` with its files' names, through links.

    The real paths in ``skipped`` are left out.
    """
    seen = {*skipped, os.path.realpath(folder)}
    for parent, folders, files in os.walk(folder, followlinks=True):
        visible = sorted(name for name in folders if not name.startswith("."))
        folders.clear()
        for name in visible:
            # Links can lead in a circle, or to one folder twice.
            if (real := os.path.realpath(Path(parent, name))) not in seen:
                seen.add(real)
                folders.append(name)
        yield parent, files


def walk_images(folder: PathLike, skipped: set[str]) -> Iterator[str]:
    for parent, files in walk(folder, skipped):
        prefix = parent.rstrip(os.sep) + os.sep
        yield from (prefix + name for name in files if is_image(name))


def images_by_stem(folder: Path) -> dict[str, list[str]]:
    """The names of the images in one folder; none if it cannot be listed."""
    found = defaultdict(list)
    with suppress(OSError):
        for name in filter(is_image, os.listdir(folder)):  # noqa: PTH208 (names are enough)
            found[micrograph_stem(plain(name).name)].append(name)
    return found


def locate(name: str, table: Path) -> Path | None:
    """The file that a table names. Its names start at the project's folder: here, or above it."""
    for root in _project_folders(table.absolute().parent, os.getcwd()):  # noqa: PTH109
        if os.path.lexists(path := os.path.join(root, name)):  # noqa: PTH118 (for each of 10,000s)
            return Path(path)
    return None


@lru_cache(maxsize=64)
def _project_folders(start: Path, current: str) -> list[str]:
    roots = [str(folder) for folder in (start, *start.parents)]
    roots.insert(0 if current in roots else len(roots), "")
    return roots


def _report(text: str, error: AsocemError, on_error: ErrorHandler | None) -> None:
    if on_error is None:
        raise error
    on_error(text, error)


def _expand(text: str, skipped: set[str]) -> list[Found]:
    path = Path(text)
    with naming(text):
        if path.is_dir():
            os.scandir(path).close()  # Says why a folder cannot be listed; os.walk does not.
            found = _without_masks(walk_images(text, skipped))
            if not found and not (path / SOURCES_FILE).exists():
                kinds = " ".join(MICROGRAPH_SUFFIXES)
                raise AsocemError(f"no micrographs ({kinds}) in this folder; check the path")
            return found
        if not os.path.lexists(path) and glob.has_magic(text):
            if not (found := _without_masks(_matches(text, skipped))):
                raise AsocemError("no micrograph matches this pattern; check the path")
            return found
    if path.suffix.lower() == ".star":
        return _listed_in(path)
    return [] if _is_our_output(path) else [Found(text, path)]


def _is_our_output(path: Path) -> bool:
    if path.suffix in (".csv", ".html", ".json"):
        return os.path.lexists(path.with_name(SOURCES_FILE))
    return path.name.endswith(MASK_SUFFIX) and is_our_mask(path)


def is_image(name: str) -> bool:
    return name.lower().endswith(MICROGRAPH_SUFFIXES) and not name.startswith(".")


def _matches(pattern: str, skipped: set[str]) -> Iterator[str]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (a pattern, not a path)
    suffix = Path(pattern).suffix
    asks_for_suffix = bool(suffix) and not glob.has_magic(suffix)
    for match in glob.iglob(pattern, recursive=True):  # noqa: PTH207 (may be absolute)
        path = Path(match)
        if path.is_dir():
            if os.path.realpath(path) not in skipped:
                yield from walk_images(match, skipped)
        elif asks_for_suffix or is_image(path.name):
            yield match


def _without_masks(names: Iterable[str]) -> list[Found]:
    paths = {name: Path(name) for name in sorted(names, key=natural_order)}
    mask_names = {micrograph_stem(path.name) + MASK_SUFFIX for path in paths.values()}
    return [
        Found(name, path)
        for name, path in paths.items()
        if not (name.endswith(MASK_SUFFIX) and (path.name in mask_names or is_our_mask(path)))
    ]


def _listed_in(star: Path) -> list[Found]:
    found = [Found(name, locate(name, star) or Path(name)) for name in read_micrograph_names(star)]
    if not found:
        raise AsocemError(f"{star}: lists no micrographs; give a RELION micrographs STAR file")
    return found
