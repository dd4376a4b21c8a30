"""Telling micrographs from the other images that acquisition and motion correction leave.

An ending alone does not make a file a sibling, since ``a_PS.mrc`` may show a photosystem. It counts
only once some file with that ending lies beside its micrograph, as ``a_PS.mrc`` beside ``a.mrc``.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from napari_asocem.dataset.digests import file_signature
from napari_asocem.dataset.names import without_uid
from napari_asocem.io.micrographs import EER_SUFFIX, is_movie, micrograph_stem

_SPECTRA, _UNWEIGHTED, _HALVES = "power spectra", "non-dose-weighted sums", "half sums"
_BACKGROUNDS, _PREVIEWS, _MOVIES = "backgrounds", "previews", "movies"
_DENOISED, _OVERVIEWS, _GAINS = "denoised copies", "overviews", "gain references"

# As RELION, MotionCor2, cryoSPARC and CTFFIND end their files' names.
_KIND_OF_ENDING = {
    "ps": _SPECTRA,
    "diag": _SPECTRA,
    "ctf_diag_2d": _SPECTRA,
    "nodw": _UNWEIGHTED,
    "dws": _UNWEIGHTED,
    "evn": _HALVES,
    "even": _HALVES,
    "odd": _HALVES,
    "background": _BACKGROUNDS,
    "denoised": _DENOISED,
    "thumb": _PREVIEWS,
    "thumb_@1x": _PREVIEWS,
    "thumb_@2x": _PREVIEWS,
}
# Warp keeps the name, and changes the folder.
_KIND_OF_FOLDER = {
    "odd": _HALVES,
    "even": _HALVES,
    "powerspectrum": _SPECTRA,
    "thumbnails": _PREVIEWS,
    "denoising": _DENOISED,
    "mask": "masks of other programs",
}
_WEIGHTED_ENDINGS = ("dw", "doseweighted")
_OTHER_ENDINGS = ("patch_aligned", "rigid_aligned", "fractions", "frames", "eer", "stk")
_ENDINGS = re.compile(
    "(?:_(?:{}))+$".format("|".join((*_KIND_OF_ENDING, *_WEIGHTED_ENDINGS, *_OTHER_ENDINGS)))
)
_EPU_EXPOSURE = re.compile(r"foilhole_\d+_data_")
_EPU_OVERVIEW = re.compile(r"(foilhole_\d+|gridsquare)_\d{8}_\d{6}|atlas_\d+|tile_[\d_]+")
_GAIN = re.compile(r"(^|/)(job\d+/gain\.|(count|super)ref_|[^/]*gain_?ref)[^/]*$")
_PREVIEW_SUFFIXES = (".png", ".jpg", ".jpeg")


class Sibling(NamedTuple):
    name: str
    kind: str


class _File:
    """A file's name, taken apart. ``root`` is its stem without the known endings.

    ``mark`` is the ending or folder that makes it look like a sibling, and ``kind`` says of which.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.folder, file = os.path.split(name)
        self.stem = without_uid(micrograph_stem(file).lower())
        endings = _ENDINGS.search(self.stem)
        self.root = self.stem[: endings.start()] if endings else self.stem
        self.is_picture = file.lower().endswith(_PREVIEW_SUFFIXES)
        tail, folder_name = self.stem[len(self.root) :], self.folder.rpartition(os.sep)[2].lower()
        ending = (
            next((e for e in _KIND_OF_ENDING if tail.endswith(f"_{e}")), None) if tail else None
        )
        self.mark = ending or (f"{folder_name}/" if folder_name in _KIND_OF_FOLDER else None)
        self.kind = _KIND_OF_ENDING.get(ending or "") or _KIND_OF_FOLDER.get(folder_name)
        self.is_weighted = tail.endswith(_WEIGHTED_ENDINGS) and not ending

    def lies_with(self, other: "_File") -> bool:
        """Previews and Warp's folders lie beside the micrographs' folder, or inside it."""
        if self.kind == _PREVIEWS or (self.mark or "").endswith("/"):
            return Path(other.folder).is_relative_to(Path(self.folder).parent)
        return self.folder == other.folder


def find_siblings(names: Sequence[str]) -> list[Sibling]:
    """Those of the files that are plainly no micrographs to be masked, in their order."""
    files = [_File(name) for name in names]
    kinds = {file.name: _MOVIES for file in files if file.name.lower().endswith(EER_SUFFIX)}
    families: dict[str, list[_File]] = defaultdict(list)
    for file in files:
        families[file.root].append(file)
    proven_marks: set[str | None] = set()
    for family in families.values():
        if len(family) > 1:
            kinds |= _within_family(family, proven_marks)
    is_epu = any(_EPU_EXPOSURE.match(file.stem) for file in files)
    for file in files:
        if file.kind and file.mark in proven_marks:
            kinds.setdefault(file.name, file.kind)
        elif is_epu and _EPU_OVERVIEW.fullmatch(file.stem):
            kinds[file.name] = _OVERVIEWS
        elif _GAIN.search(file.name.lower().replace(os.sep, "/")):
            kinds[file.name] = _GAINS
    return [Sibling(name, kinds[name]) for name in names if name in kinds]


def describe_siblings(siblings: Iterable[Sibling]) -> str:
    by_kind: dict[str, list[str]] = defaultdict(list)
    for name, kind in siblings:
        by_kind[kind].append(name)
    return ", ".join(
        f"{kind} ({Path(first).name}{f' and {len(rest):,} more' if rest else ''})"
        for kind, (first, *rest) in by_kind.items()
    )


def _within_family(family: list[_File], proven_marks: set[str | None]) -> dict[str, str]:
    """For files of one root. Adds to ``proven_marks`` those that lie with a micrograph."""
    movies = {
        f for f in family if not f.is_picture and _is_movie(f.name, file_signature(Path(f.name)))
    }
    sums = [file for file in family if not file.mark and file not in movies]
    kinds = {movie.name: _MOVIES for movie in movies if any(not f.is_picture for f in sums)}
    with_originals = {file.folder for file in (*sums, *movies) if not file.is_picture}
    with_weighted = {file.folder for file in sums if file.is_weighted and not file.is_picture}
    for file in family:
        if file.mark and file.mark not in proven_marks and any(map(file.lies_with, sums)):
            proven_marks.add(file.mark)
    for file in sums:
        if file.is_picture and file.folder in with_originals:
            kinds[file.name] = _PREVIEWS
        elif not file.is_weighted and file.folder in with_weighted:
            kinds[file.name] = _UNWEIGHTED
    return kinds


@lru_cache(maxsize=2**16)
def _is_movie(name: str, signature: str) -> bool:
    """Remembered, since a watch searches the same folders again and again."""
    return is_movie(Path(name))
