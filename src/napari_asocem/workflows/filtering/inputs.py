"""From what a user typed (pick files, lists, folders, patterns) to files and their outputs."""

import glob
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from napari_asocem.dataset.names import location, mirrored_folders
from napari_asocem.io.files import PathLike
from napari_asocem.io.folders import natural_order, walk
from napari_asocem.io.picks import PICK_SUFFIXES
from napari_asocem.io.picks.lists import REJECTED_DIR


@dataclass(frozen=True)
class PickInput:
    """``place`` is its path inside the output folder. A file found in a folder is not ``named``."""

    path: Path
    place: PurePath
    named: bool = True


def find_pick_files(
    inputs: Sequence[PathLike], output: Path, on_problem: Callable[[str], None]
) -> list[PickInput]:
    """Each file once. Files that would share a place get folders that mirror their own."""
    found: dict[Path, PickInput] = {}
    for text in (os.fspath(given) for given in inputs):
        is_pattern = glob.has_magic(text) and not os.path.lexists(text)
        matches = glob.glob(text, recursive=True) if is_pattern else [text]  # noqa: PTH207
        files = [
            file
            for match in sorted(matches, key=natural_order)
            for file in _expand(Path(match), output)
        ]
        if not files:
            on_problem(f"{text}: no pick files ({' '.join(PICK_SUFFIXES)}) there; check the path")
        for file in files:
            found.setdefault(location(file.path), file)
    return _kept_apart(list(found.values()))


def _expand(path: Path, output: Path) -> Iterator[PickInput]:
    if not path.is_dir():
        yield PickInput(path, PurePath(path.name))
        return
    # What an earlier run wrote here is not input.
    for parent, files in walk(path, [os.path.realpath(output)], [REJECTED_DIR]):
        for name in sorted(files, key=natural_order):
            if name.lower().endswith(PICK_SUFFIXES) and not name.startswith("."):
                file = Path(parent, name)
                yield PickInput(file, file.relative_to(path), named=False)


def _kept_apart(files: list[PickInput]) -> list[PickInput]:
    by_place: dict[PurePath, list[PickInput]] = defaultdict(list)
    for file in files:
        by_place[file.place].append(file)
    moved = {
        file: replace(file, place=folder / file.path.name)
        for group in by_place.values()
        if len(group) > 1
        for file, folder in zip(group, mirrored_folders([f.path for f in group]), strict=True)
    }
    return [moved.get(file, file) for file in files]
