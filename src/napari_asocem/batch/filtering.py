"""Dropping the picks that lie on contamination, from any number of files."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from napari_asocem.batch.decisions import read_decisions
from napari_asocem.batch.pairing import MaskIndex
from napari_asocem.batch.pick_inputs import find_pick_files
from napari_asocem.batch.pick_rule import Rule
from napari_asocem.batch.pick_sets import PickSet, Source
from napari_asocem.batch.scale_check import ScaleCheck
from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.picks import default_margin, flip_rows, near_contamination
from napari_asocem.core.settings import DEFAULT_THRESHOLD, Length
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.masks import StoredMask, load_mask


@dataclass
class FilterResult:
    """What `filter_picks` did. The counts are of picks, in the files that were written.

    Attributes
    ----------
    outside, unchecked
        Of those kept: the ones outside their image, and the ones without a usable mask.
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


def filter_picks(
    picks: PathLike | Sequence[PathLike],
    masks: PathLike,
    output: PathLike,
    *,
    margin: float | str | None = None,
    scale: float = Rule.scale,
    flip_y: bool = False,
    threshold: float = DEFAULT_THRESHOLD,
    pixel_size: float | None = None,
) -> FilterResult:
    """Copy pick files to ``output`` without the picks on contamination, as ``asocem filter`` does.

    The dropped rows go to ``output/rejected``. A bad file or a missing mask does not raise:
    look at the result's ``problems``.

    Parameters
    ----------
    picks
        Pick files, lists of them, folders or patterns.
    masks
        The folder of masks.
    margin
        Also drop picks this close to contamination: in the micrograph's pixels, or ångström as
        in ``"90A"``. The default is the particle radius that each mask records.
    scale
        Multiplies the coordinates: 4 if they were picked on images binned by 4.
    flip_y
        Whether the picks count rows from the other end than the masks.
    threshold
        In another tool's probability map, values above this are contamination.
    pixel_size
        The micrographs', in Å, in place of what the masks record.
    """
    length = None if margin is None else Length.parse(str(margin))
    inputs = [picks] if isinstance(picks, str | os.PathLike) else picks
    rule = Rule(length, scale, flip_y, threshold, pixel_size)
    return run_filter(inputs, Path(masks), Path(output), rule)


def run_filter(
    inputs: Sequence[PathLike],
    masks_dir: Path,
    output: Path,
    rule: Rule,
    between_masks: Callable[[], None] = lambda: None,
) -> FilterResult:
    """``between_masks`` may raise to end the run before anything is written."""
    result = FilterResult()
    index, decisions = MaskIndex(masks_dir), read_decisions(masks_dir)
    pick_set = PickSet(find_pick_files(inputs, output, result.problems.append), result.problems)
    if pick_set.sources:
        result.warnings += [f"passed over {line}" for line in pick_set.passed_over]
    else:
        result.problems += pick_set.passed_over

    judge = _Judge(rule, result)
    groups_of: dict[Path, list[_Group]] = defaultdict(list)
    for group, mask in _pair(pick_set, index):
        if isinstance(mask, Path):
            groups_of[mask].append(group)
        else:
            judge.leave_unchecked(group, mask)
    for mask, groups in groups_of.items():
        if decisions.get(mask.relative_to(masks_dir).as_posix()) == "rejected":
            for group in groups:
                group.source.dropped[group.picks] = True
        else:
            judge.apply(mask, groups)
        between_masks()

    pick_set.write(output)
    judge.sum_up([source for source in pick_set.sources if source.written])
    return result


@dataclass(frozen=True, eq=False)
class _Group:
    """The picks that one file has for one micrograph."""

    source: Source
    picks: Array


def _pair(pick_set: PickSet, index: MaskIndex) -> Iterator[tuple[_Group, Path | AsocemError]]:
    listed: dict[str, Path | AsocemError] = {}
    for listing in pick_set.listings:
        listed |= index.find_distinct(filter(None, (m.micrograph for m in listing.sources)))
    for source in pick_set.sources:
        named = {} if source.micrograph else index.find_distinct(filter(None, source.picks.groups))
        for name, picks in source.picks.groups.items():
            if source.micrograph:
                mask = listed[source.micrograph]
            elif name is None:
                mask = index.find_distinct([str(source.path)])[str(source.path)]
            else:
                mask = named[name]
                # A bare name leaves the choice among namesakes to the folder of the file.
                if isinstance(mask, AsocemError) and Path(name).name == name:
                    with suppress(AsocemError):
                        mask = index.find(source.path.parent / name)
            yield _Group(source, picks), mask


class _Judge:
    """Applies masks to picks, and notes what the user should hear of."""

    def __init__(self, rule: Rule, result: FilterResult) -> None:
        self._rule = rule
        self._result = result
        self._unchecked: dict[Source, int] = defaultdict(int)
        self._scale_checks: dict[Source, ScaleCheck] = defaultdict(ScaleCheck)
        self._without_diameter: list[Path] = []

    def apply(self, path: Path, groups: list[_Group]) -> None:
        try:
            mask = load_mask(path, threshold=self._rule.threshold)
            with naming(path):
                margin = self._margin(path, mask)
        except AsocemError as error:
            for group in groups:
                self.leave_unchecked(group, error)
            return
        for group in groups:
            try:
                with naming(path):
                    self._mark(group, mask, margin)
            except AsocemError as error:
                self.leave_unchecked(group, error)

    def leave_unchecked(self, group: _Group, error: AsocemError) -> None:
        self._unchecked[group.source] += len(group.picks)
        self._result.problems.append(f"{error} (picks kept unchecked: {len(group.picks)})")

    def sum_up(self, sources: list[Source]) -> None:
        result = self._result
        result.files = len(sources)
        for source in sources:
            result.kept += source.count(rejected=False)
            result.dropped += source.count(rejected=True)
            result.unchecked += self._unchecked[source]
            result.outside += self._scale_checks[source].outside
        doubts: dict[str, list[Path]] = defaultdict(list)
        for source in sources:
            if doubt := self._scale_checks[source].doubt(self._rule.scale):
                doubts[doubt].append(source.path)
        if self._without_diameter:
            doubt = "no particle diameter is recorded, so only centres were tested; give --margin"
            doubts[doubt] = self._without_diameter
        for doubt, paths in doubts.items():
            others = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
            result.warnings.append(f"{paths[0]}{others}: {doubt}")

    def _margin(self, path: Path, mask: StoredMask) -> float:
        if self._rule.margin is not None:
            return self._rule.margin.pixels(self._rule.pixel_size or mask.pixel_size)
        if mask.info.particle_diameter is None:
            self._without_diameter.append(path)
        return default_margin(mask.info.particle_diameter)

    def _mark(self, group: _Group, mask: StoredMask, margin: float) -> None:
        shape, source = mask.info.shape, group.source
        xy = source.picks.centres(group.picks, shape, self._rule.scale)
        self._scale_checks[source].add(xy, shape)
        if self._rule.flip_y:
            xy = flip_rows(xy, shape)
        source.dropped[group.picks] = near_contamination(xy, mask.cells, margin, mask.info.grid)
