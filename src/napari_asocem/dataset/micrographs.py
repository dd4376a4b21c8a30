"""From what a user typed (files, folders, patterns, STAR files) to a list of micrographs."""

import glob
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.ledger import SOURCES_FILE
from napari_asocem.dataset.names import plain
from napari_asocem.dataset.siblings import Sibling, describe_siblings, find_siblings
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.folders import natural_order, walk
from napari_asocem.io.masks import MASK_SUFFIX, read_mask_info
from napari_asocem.io.micrographs import EER_SUFFIX, MICROGRAPH_SUFFIXES, micrograph_stem
from napari_asocem.io.star import read_micrograph_names


class Found(NamedTuple):
    """A micrograph: its name as the user or a STAR file gave it, and its file."""

    name: str
    path: Path


def find_micrographs(
    inputs: Sequence[PathLike],
    masks_dir: Path,
    *,
    on_left_out: Callable[[str], None] = lambda line: None,
) -> list[Found]:
    """The micrographs of `search_inputs`. An input that yields none raises `AsocemError`."""
    found, unusable = search_inputs(inputs, masks_dir, on_left_out=on_left_out)
    if unusable:
        raise next(iter(unusable.values()))
    return found


def search_inputs(
    inputs: Sequence[PathLike],
    masks_dir: Path,
    *,
    output_dir: Path | None = None,
    on_left_out: Callable[[str], None] = lambda line: None,
) -> tuple[list[Found], dict[str, AsocemError]]:
    """The micrographs in the order given, and the error of each input that yields none.

    Folders are searched to any depth, without masks, hidden files, ``masks_dir`` and
    ``output_dir``. A named file that is missing is listed, and fails when it is read. The siblings
    of micrographs in a folder are left out, and ``on_left_out`` gets a line that says so.
    """
    skipped = {os.path.realpath(folder) for folder in (masks_dir, output_dir) if folder}
    found: list[Found] = []
    unusable: dict[str, AsocemError] = {}
    left_out: list[Sibling] = []
    outputs_named = []
    for text in (os.fspath(given) for given in inputs):
        try:
            expanded = _expand(text, skipped, left_out)
        except AsocemError as error:
            unusable[text] = error
            continue
        found += expanded
        if not expanded:
            outputs_named.append(text)
    # The shell's `*` takes in our own output too, which is an error only when it is all there is.
    for text in outputs_named if not found else ():
        error_text = f"{text}: a mask or other output, not a micrograph; give micrographs"
        unusable[text] = AsocemError(error_text)
    taken = {each.path for each in found} if left_out else set()
    if left_out := [each for each in dict.fromkeys(left_out) if Path(each.name) not in taken]:
        on_left_out(f"left out {describe_siblings(left_out)}; name a file to have it taken")
    return found, unusable


def is_our_mask(path: Path) -> bool:
    try:
        return read_mask_info(path) is not None
    except AsocemError:
        return False


def _files_in(folder: PathLike, skipped: set[str]) -> Iterator[str]:
    """Images, and the movies that may explain a preview or an empty search."""
    for parent, files in walk(folder, skipped):
        prefix = parent.rstrip(os.sep) + os.sep
        yield from (prefix + name for name in files if is_image(name) or _is_eer(name))


def _is_eer(name: str) -> bool:
    return name.lower().endswith(EER_SUFFIX) and not name.startswith(".")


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


def _expand(text: str, skipped: set[str], left_out: list[Sibling]) -> list[Found]:
    path = Path(text)
    with naming(text):
        if path.is_dir():
            os.scandir(path).close()  # Says why a folder cannot be listed; os.walk does not.
            found = _search(list(_files_in(text, skipped)), left_out)
            if not found and not (path / SOURCES_FILE).exists():
                kinds = " ".join(MICROGRAPH_SUFFIXES)
                raise AsocemError(f"no micrographs ({kinds}) in this folder; check the path")
            return found
        if not os.path.lexists(path) and glob.has_magic(text):
            files, in_folders = _matches(text, skipped)
            if not (found := _search(in_folders, left_out, named=files)):
                raise AsocemError("no micrograph matches this pattern; check the path")
            return found
    if path.suffix.lower() == ".star":
        return _listed_in(path)
    return [] if _is_our_output(path) else [Found(text, path)]


def _search(names: list[str], left_out: list[Sibling], named: Sequence[str] = ()) -> list[Found]:
    """The micrographs among files that were found in folders, and all that a pattern ``named``."""
    found, asked_for = _without_masks([*named, *names]), set(named)
    siblings = [s for s in find_siblings([each.name for each in found]) if s.name not in asked_for]
    unwanted = {sibling.name for sibling in siblings}
    if found and all(each.name in unwanted for each in found):
        raise AsocemError(
            f"only {describe_siblings(siblings)} are there; give the motion-corrected sums"
        )
    left_out += siblings
    return [each for each in found if each.name not in unwanted]


def _is_our_output(path: Path) -> bool:
    if path.suffix in (".csv", ".html", ".json"):
        return os.path.lexists(path.with_name(SOURCES_FILE))
    return path.name.endswith(MASK_SUFFIX) and is_our_mask(path)


def is_image(name: str) -> bool:
    return name.lower().endswith(MICROGRAPH_SUFFIXES) and not name.startswith(".")


def _matches(pattern: str, skipped: set[str]) -> tuple[list[str], list[str]]:
    """The files that match, and those in the folders that match."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (a pattern, not a path)
    suffix = Path(pattern).suffix
    asks_for_suffix = bool(suffix) and not glob.has_magic(suffix)
    files: list[str] = []
    in_folders: list[str] = []
    for match in glob.iglob(pattern, recursive=True):  # noqa: PTH207 (may be absolute)
        path = Path(match)
        if path.is_dir():
            if os.path.realpath(path) not in skipped:
                in_folders += _files_in(match, skipped)
        elif asks_for_suffix or is_image(path.name):
            files.append(match)
    return files, in_folders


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
