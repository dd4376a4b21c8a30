"""Names for a narrow list, in which what tells the micrographs apart stays in sight."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from napari_asocem.dataset.names import mirrored_folders

# About what the list's column holds.
_LONGEST_WHOLE = 24
_WORD = re.compile(r"[^_.\- /]+[_.\- /]*|[_.\- /]+")
_GAP = "…"


def short_names(paths: Sequence[Path]) -> list[str]:
    """Namesakes get their folders, and long names lose the words that all of them share."""
    names = [path.name for path in paths]
    if max(Counter(names).values()) > 1:
        names = [
            (folder / name).as_posix()
            for folder, name in zip(mirrored_folders(paths), names, strict=True)
        ]
    if len(set(names)) == 1 or max(map(len, names)) <= _LONGEST_WHOLE:
        return names
    words = [_WORD.findall(name) for name in names]
    head = len(os.path.commonprefix(words))  # noqa: RUF071 (of lists)
    tail = len(os.path.commonprefix([each[head:][::-1] for each in words]))  # noqa: RUF071
    inner = set()
    if len(set(map(len, words))) == 1:
        inner = {
            place for place, column in enumerate(zip(*words, strict=True)) if len(set(column)) == 1
        }
    return [
        _without(each, {*range(head), *inner, *range(len(each) - tail, len(each))}) or name
        for each, name in zip(words, names, strict=True)
    ]


def _without(words: list[str], shared: set[int]) -> str:
    text = "".join("\0" if place in shared else word for place, word in enumerate(words))
    return re.sub(r"[_.\- ]*\0+", _GAP, text) if text.strip("\0") else ""
