"""Pick files: a module for each format, behind the `PickFile` protocol."""

import re
from collections.abc import Sequence
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.picks import lists
from napari_asocem.io.picks.base import PickFile
from napari_asocem.io.picks.box import read_box
from napari_asocem.io.picks.cryosparc import read_cryosparc
from napari_asocem.io.picks.lists import PickList
from napari_asocem.io.picks.star_picks import read_star_picks
from napari_asocem.io.picks.table import read_table
from napari_asocem.io.star import MICROGRAPH_NAME, StarFile
from napari_asocem.io.text import TextFile

_BOX_SUFFIXES = (".box", ".cbox")
_TABLE_SUFFIXES = (".txt", ".tsv", ".csv", ".tab", ".coord", ".coords")
PICK_SUFFIXES = (".star", ".pos", ".cs", ".csg", *_BOX_SUFFIXES, *_TABLE_SUFFIXES)

# After any blank lines and comments, a STAR file has a line of "data_..." or "loop_".
_STAR_START = re.compile(rb"(\s|#[^\r\n]*)*+(data_\S*|loop_)[ \t]*(#[^\r\n]*)?([\r\n]|$)", re.I)


def read_picks(path: PathLike, micrographs: Sequence[str] | None = None) -> PickFile | PickList:
    """Read a file of picks in any format, or a list of such files.

    ``micrographs`` matters only for the list of a RELION Import job, which holds a file pattern
    instead of naming micrographs. Only the pick files of these micrographs are then listed.
    """
    with naming(path):
        path = Path(path)
        suffix = path.suffix.lower()
        if suffix == ".cs":
            return read_cryosparc(path)
        text = TextFile.read(path)
        if suffix == ".csg":
            return lists.read_result_group(path, text)
        starts_like_star = _STAR_START.match(text.data)
        if path.name.startswith(lists.SUFFIX_FILE_PREFIX) and not starts_like_star:
            return lists.read_suffix_list(path, text, micrographs)
        if suffix != ".star" and not starts_like_star:
            return read_box(text) if suffix in _BOX_SUFFIXES else read_table(text)
        star = StarFile.parse(text)
        if tables := star.tables_with(MICROGRAPH_NAME, lists.COORDINATES_FILE):
            return lists.read_coordinate_list(path, star, tables[0])
        return read_star_picks(star)


def read_member(member: lists.Member) -> PickFile:
    picks = read_picks(member.path)
    if isinstance(picks, PickList):
        raise AsocemError(f"{member.path}: a list within a list; give it by itself")
    return picks
