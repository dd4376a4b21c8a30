"""Searching folders, in the same way for every kind of file."""

import os
import re
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

from napari_asocem.io.files import PathLike


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts ``a_2`` before ``a_10``."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def walk(
    folder: PathLike, skipped: Iterable[str] = (), skipped_names: Container[str] = ()
) -> Iterator[tuple[str, list[str]]]:
    """Yield ``folder`` and each folder under it, with the names of its files.

    Links are followed. Hidden folders are left out, and so are those whose real path is in
    ``skipped`` or whose name is in ``skipped_names``.
    """
    seen = {*skipped, os.path.realpath(folder)}
    for parent, folders, files in os.walk(folder, followlinks=True):
        visible = sorted(
            name for name in folders if not name.startswith(".") and name not in skipped_names
        )
        folders.clear()
        for name in visible:
            # Links can lead in a circle, or to one folder twice.
            if (real := os.path.realpath(Path(parent, name))) not in seen:
                seen.add(real)
                folders.append(name)
        yield parent, files
