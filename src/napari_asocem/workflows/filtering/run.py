"""Dropping the picks that lie on contamination, from any number of files."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import DEFAULT_THRESHOLD, Length
from napari_asocem.dataset.decisions import REVIEW_FILE, read_decisions
from napari_asocem.dataset.entries import SOURCES_FILE
from napari_asocem.dataset.pairing import MaskIndex
from napari_asocem.io.files import PathLike
from napari_asocem.workflows.filtering.inputs import find_pick_files
from napari_asocem.workflows.filtering.marking import FilterResult, MicrographPicks, PickMarker
from napari_asocem.workflows.filtering.pick_sets import PickSet
from napari_asocem.workflows.filtering.settings import FilterSettings


def filter_picks(
    picks: PathLike | Sequence[PathLike],
    masks: PathLike,
    output: PathLike,
    *,
    margin: float | str | None = None,
    scale: float = FilterSettings.scale,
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
    rule = FilterSettings(length, scale, flip_y, threshold, pixel_size)
    return run_filter(inputs, Path(masks), Path(output), rule)


def run_filter(
    inputs: Sequence[PathLike],
    masks_dir: Path,
    output: Path,
    rule: FilterSettings,
    between_masks: Callable[[], None] = lambda: None,
) -> FilterResult:
    """``between_masks`` may raise to end the run before anything is written."""
    result = FilterResult()
    rejected = _rejected_masks(masks_dir)
    index = MaskIndex(masks_dir, lost=rejected)
    pick_set = PickSet(find_pick_files(inputs, output, result.problems.append), result.problems)
    if not pick_set.sources:
        result.problems += pick_set.passed_over.values()
    elif pick_set.passed_over:
        names = ", ".join(str(path) for path in pick_set.passed_over)
        result.warnings.append(f"passed over, as no picks were found in them: {names}")

    marker = PickMarker(rule, result)
    groups_of: dict[Path, list[MicrographPicks]] = defaultdict(list)
    for group, mask in _pair(pick_set, index):
        if isinstance(mask, Path):
            groups_of[mask].append(group)
        else:
            marker.leave_unchecked(group, mask)
    for mask, groups in groups_of.items():
        if mask in rejected:
            for group in groups:
                group.source.dropped[group.picks] = True
        else:
            marker.apply(mask, groups)
        between_masks()

    pick_set.write(output)
    marker.sum_up([source for source in pick_set.sources if source.written])
    return result


def _rejected_masks(masks_dir: Path) -> set[Path]:
    """From the reviews of this folder, of folders in it, and of a run that it is a part of."""
    real = masks_dir.resolve()
    reviewed = [record.parent for record in real.rglob(REVIEW_FILE)]
    reviewed += [run for run in real.parents if (run / SOURCES_FILE).exists()]
    return {
        masks_dir / (folder / name).relative_to(real)
        for folder in reviewed
        for name, decision in read_decisions(folder).items()
        if decision == "rejected" and (folder / name).is_relative_to(real)
    }


def _pair(
    pick_set: PickSet, index: MaskIndex
) -> Iterator[tuple[MicrographPicks, Path | AsocemError]]:
    listed: dict[str, Path | AsocemError] = {}
    for listing in pick_set.listings:
        listed |= index.find_distinct(filter(None, (m.micrograph for m in listing.sources)))
    for source in pick_set.sources:
        named = {} if source.micrograph else index.find_distinct(filter(None, source.picks.groups))
        for name, picks in source.picks.groups.items():
            if source.micrograph:
                mask = listed[source.micrograph]
            elif name is None:
                (mask,) = index.find_distinct([str(source.path)]).values()
            else:
                mask = named[name]
                # A bare name leaves the choice among namesakes to the folder of the file.
                if isinstance(mask, AsocemError) and Path(name).name == name:
                    with suppress(AsocemError):
                        mask = index.find(source.path.parent / name)
            yield MicrographPicks(source, picks), mask
