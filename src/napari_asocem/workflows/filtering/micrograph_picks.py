"""The picks of one micrograph, out of any pick file, table of a data set, or list."""

from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Floats, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.names import names_of_micrograph
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.picks import read_member, read_picks
from napari_asocem.io.picks.base import PickFile
from napari_asocem.io.picks.lists import PickList


def read_micrograph_picks(path: PathLike, micrograph: PathLike, shape: Shape) -> Floats:
    """The ``(n, 2)`` x and y of the picks in ``path`` for the micrograph of that path or name.

    A file that names no micrograph is taken to be this one's, whatever it is called.
    """
    picks = read_picks(path)
    with naming(path):
        if not isinstance(picks, PickList):
            return _centres(picks, micrograph, shape)
        # The members of a cryoSPARC group name no micrograph, and all hold the same picks.
        members = {member.micrograph: member for member in picks.members}
        name = None if None in members else _own_names(list(filter(None, members)), micrograph)[0]
        listed = read_member(members[name])
        return _centres(listed, micrograph, shape)


def _centres(picks: PickFile, micrograph: PathLike, shape: Shape) -> Floats:
    named = [name for name in picks.groups if name is not None]
    names = _own_names(named, micrograph) if named else list(picks.groups)
    centres = [picks.centres(picks.groups[name], shape) for name in names]
    return np.concatenate([np.empty((0, 2)), *centres])


def _own_names(names: list[str], micrograph: PathLike) -> list[str | None]:
    own, name = names_of_micrograph(names, micrograph), Path(micrograph).name
    if not own:
        raise AsocemError(f"it has no picks for {name}; choose that micrograph's pick file")
    if len({Path(path).parent for path in own}) > 1:
        raise AsocemError(
            f"several of its micrographs could be {name}, such as {own[0]} and {own[1]}; "
            "open the micrograph from its own folder"
        )
    return list(own)
