"""Applying masks to picks, and keeping count."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.filaments import WHOLE, clean_stretches
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.picks import default_margin, flip_rows, near_contamination, near_edge
from napari_asocem.core.settings import Length
from napari_asocem.dataset.catalogue import Slot
from napari_asocem.dataset.matching import Match
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask, load_mask, require_shape
from napari_asocem.io.picks.base import TextPicks
from napari_asocem.io.picks.filaments import box_size
from napari_asocem.workflows.filtering.pick_sets import LoadedPickFile, pairs_of
from napari_asocem.workflows.filtering.scale_check import ScaleCheck
from napari_asocem.workflows.filtering.settings import FilterSettings

_NO_DIAMETER = "no particle diameter is recorded, so only centres were tested; give `margin`"
_NO_KINDS = "film is not told from dirt in this mask, so `keep=film` kept none of its picks"


@dataclass
class FilterResult:
    """What `filter_picks` did. The counts are of picks, in the files that were written.

    Attributes
    ----------
    outside, unchecked
        Of those kept: the ones outside their image, and the ones without a usable mask.
    filaments_kept, filaments_cut, filaments_dropped
        Of the filaments given by their ends, whose rows are not counted as picks.
    problems
        A line for each file that failed, and each micrograph whose picks went unchecked.
    """

    files: int = 0
    kept: int = 0
    dropped: int = 0
    outside: int = 0
    unchecked: int = 0
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    filaments_kept: int = 0
    filaments_cut: int = 0
    filaments_dropped: int = 0


@dataclass(frozen=True, eq=False)
class MicrographPicks:
    """The picks that one file has for one micrograph."""

    source: LoadedPickFile
    picks: Array


class PickMarker:
    """Applies masks to picks, and notes what the user should hear of."""

    def __init__(self, rule: FilterSettings, result: FilterResult) -> None:
        self._rule = rule
        self._result = result
        self._unchecked: dict[LoadedPickFile, int] = defaultdict(int)
        self._scale_checks: dict[LoadedPickFile, ScaleCheck] = defaultdict(ScaleCheck)
        self._doubts: dict[str, list[Path]] = defaultdict(list)

    def apply(self, slot: Slot, groups: list[tuple[MicrographPicks, Match]]) -> None:
        """Mark the picks of each group that matched this mask."""
        path = slot.path
        for warning in {match.warning for _, match in groups if match.warning}:
            self._doubts[warning].append(path)
        if slot.rejected:
            for group, _ in groups:
                group.source.dropped[group.picks] = True
                if group.source.paired:
                    group.source.stretches |= {ends: [] for ends in pairs_of(group.picks)}
            return
        try:
            mask = load_mask(path, threshold=self._rule.threshold, mapped=True)
            with naming(path):
                margin, cells = self._margin(path, mask.recorded), self._dropping_cells(path, mask)
                edge = self._in_pixels(self._rule.edge, mask.recorded) if self._rule.edge else None
        except AsocemError as error:
            for group, _ in groups:
                self.leave_unchecked(group, error)
            return
        for group, match in groups:
            try:
                with naming(path):
                    require_shape(mask.recorded, match.shape)
                    self._mark(group, cells, mask.recorded.grid, margin, edge)
            except AsocemError as error:
                self.leave_unchecked(group, error)

    def leave_unchecked(self, group: MicrographPicks, error: AsocemError) -> None:
        self._unchecked[group.source] += len(group.picks)
        self._result.problems.append(f"{error} (picks kept unchecked: {len(group.picks)})")

    def sum_up(self, sources: list[LoadedPickFile]) -> None:
        result = self._result
        result.files = len(sources)
        for source in sources:
            result.unchecked += self._unchecked[source]
            if source.paired:
                self._count_filaments(source)
            else:
                self._count_picks(source)
            if doubt := self._scale_checks[source].doubt(self._rule.scale):
                self._doubts[doubt].append(source.path)
        for doubt, paths in self._doubts.items():
            others = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
            result.warnings.append(f"{paths[0]}{others}: {doubt}")

    def _count_picks(self, source: LoadedPickFile) -> None:
        self._result.kept += source.count(rejected=False)
        self._result.dropped += source.count(rejected=True)
        if self._rule.edge is None:
            self._result.outside += self._scale_checks[source].outside

    def _count_filaments(self, source: LoadedPickFile) -> None:
        fates = [source.stretches.get(ends, [WHOLE]) for ends in source.filaments()]
        whole, gone = fates.count([WHOLE]), fates.count([])
        self._result.filaments_kept += whole
        self._result.filaments_dropped += gone
        self._result.filaments_cut += len(fates) - whole - gone

    def _margin(self, path: Path, info: MaskInfo) -> float:
        if self._rule.margin is not None:
            return self._in_pixels(self._rule.margin, info)
        if info.particle_diameter is None:
            self._doubts[_NO_DIAMETER].append(path)
        return default_margin(info.particle_diameter)

    def _in_pixels(self, length: Length, info: MaskInfo) -> float:
        return length.pixels(self._rule.pixel_size or info.pixel_size)

    def _dropping_cells(self, path: Path, mask: StoredMask) -> Mask:
        if self._rule.keep != "film":
            return mask.cells
        if mask.film is not None:
            return mask.cells & ~mask.film
        if mask.recorded.film_fraction:
            raise AsocemError(
                "it holds film, but does not say where; detect again with `overwrite`, "
                "or, if it was edited or accepted, save it again in asocem view"
            )
        self._doubts[_NO_KINDS].append(path)
        return mask.cells

    def _mark(
        self, group: MicrographPicks, cells: Mask, grid: Grid, margin: float, edge: float | None
    ) -> None:
        shape, source, scale = grid.shape, group.source, self._rule.scale

        def is_dirty(xy: Floats) -> Mask:
            in_mask = flip_rows(xy, shape) if self._rule.flip_y else xy
            dirty = near_contamination(in_mask, cells, margin, grid)
            return dirty if edge is None else dirty | near_edge(xy, shape, edge)

        xy = source.picks.centres(group.picks, shape, scale)
        self._scale_checks[source].add(xy, shape)
        if not (source.paired and isinstance(source.picks, TextPicks)):
            source.dropped[group.picks] = is_dirty(xy)
            return
        # RELION takes half a box off each end of a line of boxes.
        shortest = max(2 * margin, box_size(source.picks) * scale)
        kept = clean_stretches(
            xy.reshape(-1, 2, 2), is_dirty, margin, shortest, slack=max(scale, 1)
        )
        source.stretches |= zip(pairs_of(group.picks), kept, strict=True)
        source.dropped[group.picks] = np.repeat([not stretches for stretches in kept], 2)
