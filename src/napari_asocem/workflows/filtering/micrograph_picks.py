"""The picks of one micrograph, out of any pick file, table of a data set, or list."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Floats, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.digests import MicrographFile
from napari_asocem.dataset.micrographs import locate
from napari_asocem.dataset.names import names_of_micrograph, plain, stems, without_uid
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.io.picks import read_member, read_picks
from napari_asocem.io.picks.base import PickFile
from napari_asocem.io.picks.lists import Member, PickList


class PickSource:
    """A file of picks, read once. One that names no micrograph serves whichever is asked for."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        picks = read_picks(path)
        self._members: dict[str | None, Member] = {}
        self._picks: PickFile | None = None
        if isinstance(picks, PickList):
            self._members = {member.micrograph: member for member in picks.members}
            # The members of a cryoSPARC group name no micrograph, and all hold the same picks.
            self._picks = read_member(self._members[None]) if None in self._members else None
        else:
            self._picks = picks
        self._names: dict[str, list[str]] = defaultdict(list)
        for name in filter(None, self._picks.groups if self._picks else self._members):
            for stem in set(map(without_uid, stems(plain(name).name))):
                self._names[stem].append(name)

    @property
    def names_micrographs(self) -> bool:
        return bool(self._names)

    def centres(self, micrograph: PathLike, shape: Shape) -> Floats:
        """The ``(n, 2)`` x and y of the picks for the micrograph of that path or name."""
        with naming(self.path):
            names: list[str | None] = [*self._own_names(Path(micrograph))]
            picks = self._picks
            if picks is None and names:
                picks = read_member(self._members[names[0]])
            if picks is None:
                return np.empty((0, 2))
            if picks is not self._picks or not self.names_micrographs:
                names = list(picks.groups)
            centres = [picks.centres(picks.groups[name], shape) for name in names]
        return np.concatenate([np.empty((0, 2)), *centres])

    def _own_names(self, micrograph: Path) -> list[str]:
        alike = self._names.get(without_uid(micrograph_stem(plain(micrograph).name)), [])
        own = names_of_micrograph(alike, micrograph) if alike else []
        own = [name for name in own if not self._is_a_namesake(name, micrograph)]
        if len({Path(path).parent for path in own}) > 1:
            raise AsocemError(
                f"several of its micrographs could be {micrograph.name}, such as {own[0]} and "
                f"{own[1]}; open the micrograph from its own folder"
            )
        return own

    def _is_a_namesake(self, name: str, micrograph: Path) -> bool:
        """Whether the name leads to another image of the same name, such as another grid's."""
        named = locate(name, self.path)
        if named is None or named.name != micrograph.name:
            return False
        sources = {MicrographFile(path).source for path in (named, micrograph)}
        return len(sources) > 1 and None not in sources
