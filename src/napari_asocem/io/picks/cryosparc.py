"""cryoSPARC's .cs files: NumPy record arrays that hold centres as fractions of the micrograph."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tokenize import TokenError

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write, naming
from napari_asocem.io.picks.base import NotPicksError
from napari_asocem.io.text import decode

_X, _Y = "location/center_x_frac", "location/center_y_frac"
_PATH, _SHAPE = "location/micrograph_path", "location/micrograph_shape"
# Hundreds of fields make a header longer than NumPy accepts by default.
_MAX_HEADER_BYTES = 2**20
# Written piece by piece, so that a large table is never held twice.
_ROWS_PER_WRITE = 10_000
# Binning rounds the sides, which changes their ratio by less than this.
_ASPECT_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class CryosparcPicks:
    """A `PickFile` for a .cs file.

    ``records`` is the file's table. ``locations`` has the coordinates of each of its rows: it is
    the same array, or comes from the passthrough file beside it. A path in the table that starts
    with ">" is relative to ``folder``, in which the file lies.
    """

    records: Array
    locations: Array
    groups: dict[str | None, Array]
    folder: Path
    paired: bool | None = False

    def centres(self, picks: Array, shape: Shape, scale: float = 1.0) -> Floats:
        """Fractions hold at any binning, so ``scale`` plays no part."""
        if _has(self.locations, _SHAPE) and len(picks):
            height, width = self.locations[_SHAPE][picks[0]].tolist()
            if not math.isclose(height * shape[1], width * shape[0], rel_tol=_ASPECT_TOLERANCE):
                raise AsocemError(
                    f"it has shape {shape}, but the picks were made on shape {(height, width)}; "
                    "use the micrograph that cryoSPARC picked from"
                )
        fractions = np.column_stack([self.locations[_X][picks], self.locations[_Y][picks]])
        # The fractions are float32, so a pick at pixel 140 may come back as 139.99999 and be
        # looked up in pixel 139. Their error stays below 0.001 pixel, which this rounding removes.
        return np.asarray(np.round(fractions.astype(float) * shape[::-1], 2))

    def write_without(self, path: Path, picks: Array) -> None:
        rows = np.delete(np.arange(len(self.records)), picks)
        way_back = _way_between(path.parent, self.folder)
        empty = self._leading_back(self.records[:0], way_back)
        header = np.lib.format.header_data_from_array_1_0(empty) | {"shape": (len(rows),)}
        with atomic_write(path) as file:
            try:
                np.lib.format.write_array_header_1_0(file, header)
            except ValueError:  # The header is too long for version 1.0 of NumPy's format.
                np.lib.format.write_array_header_2_0(file, header)
            for start in range(0, len(rows), _ROWS_PER_WRITE):
                piece = self.records[rows[start : start + _ROWS_PER_WRITE]]
                file.write(self._leading_back(piece, way_back).tobytes())

    @cached_property
    def _relative_fields(self) -> list[str]:
        names = self.records.dtype.names or ()
        texts = [name for name in names if self.records.dtype[name].kind == "S"]
        return [name for name in texts if np.char.startswith(self.records[name], b">").any()]

    def _leading_back(self, records: Array, way_back: bytes) -> Array:
        """Put ``way_back``, the path from the output folder to ours, before each relative path."""
        if not self._relative_fields:
            return records
        types = {name: records.dtype[name] for name in records.dtype.names or ()}
        for name in self._relative_fields:
            types[name] = np.dtype(f"S{types[name].itemsize + len(way_back)}")
        moved = records.astype(list(types.items()))
        for name in self._relative_fields:
            moved[name] = [
                b">" + way_back + path[1:] if path.startswith(b">") else path
                for path in records[name].tolist()
            ]
        return moved


def _way_between(start: Path, end: Path) -> bytes:
    try:
        way = os.path.relpath(end.resolve(), start.resolve())
    except ValueError:  # Different drives.
        way = str(end.resolve())
    return os.fsencode(Path(way).as_posix() + "/")


def read_cryosparc(path: Path) -> CryosparcPicks:
    records = _load(path)
    locations = records if _has(records, _X, _Y, _PATH) else _passed_through(path, records)
    unusable = np.flatnonzero(~np.isfinite(locations[_X] + locations[_Y]))
    if len(unusable):
        raise AsocemError(f"row {unusable[0] + 1} has no finite location; export the picks again")
    groups: dict[bytes | str, list[int]] = {}
    for row, name in enumerate(locations[_PATH]):
        groups.setdefault(name, []).append(row)
    return CryosparcPicks(
        records,
        locations,
        # An exported group marks paths that are relative to it with ">".
        {_as_text(name).lstrip(">") or None: np.array(rows) for name, rows in groups.items()},
        path.parent,
    )


def _as_text(name: bytes | str) -> str:
    return decode(name) if isinstance(name, bytes) else str(name)


def _load(path: Path) -> Array:
    with path.open("rb") as file:
        magic = file.read(6)
    if magic == b"\x95CSDAT":
        raise AsocemError(
            "cryoSPARC's compressed format is not supported; "
            "load it with cryosparc-tools and save it in the default (NumPy) format"
        )
    if magic != np.lib.format.MAGIC_PREFIX:
        raise AsocemError("empty, or not a cryoSPARC .cs file; copy it again")
    try:
        records: Array = np.load(path, allow_pickle=False, max_header_size=_MAX_HEADER_BYTES)
    except (ValueError, EOFError, MemoryError, SyntaxError, TokenError) as error:
        if isinstance(error, MemoryError) and _claimed_bytes(path) <= path.stat().st_size:
            raise
        raise AsocemError("truncated or damaged; copy it again") from error
    if records.ndim != 1 or not records.dtype.names:
        raise AsocemError("a NumPy array, but no cryoSPARC table; give a particles .cs file")
    return records


def _claimed_bytes(path: Path) -> int:
    """The size of the table by its header. If the file is smaller, it is damaged."""
    with path.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0
            if is_first_version
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(file, max_header_size=_MAX_HEADER_BYTES)
    return math.prod(shape) * int(dtype.itemsize)


def _has(records: Array, *fields: str) -> bool:
    return set(fields) <= set(records.dtype.names or ())


def _passed_through(path: Path, records: Array) -> Array:
    """Find the locations of ``records`` in a neighbouring file, matching rows by ``uid``.

    A cryoSPARC job writes the columns that it changed to one file, and the others to a
    "passthrough" file. The locations may be in either.
    """
    pattern = "*.cs" if "passthrough" in path.name else "*passthrough*.cs"
    for sibling in sorted(path.parent.glob(pattern)) if _has(records, "uid") else ():
        with naming(sibling):
            others = _load(sibling)
        if _has(others, "uid", _X, _Y, _PATH) and np.isin(records["uid"], others["uid"]).all():
            order = np.argsort(others["uid"])
            return others[order[np.searchsorted(others["uid"], records["uid"], sorter=order)]]
    raise NotPicksError(
        f"no particle locations ({_X}); put the job's passthrough .cs file beside it, "
        "or export the particles with their location"
    )
