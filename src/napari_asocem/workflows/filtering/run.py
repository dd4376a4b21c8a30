"""Dropping the picks that lie on contamination, from any number of files."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from napari_asocem.core.settings import DEFAULT_THRESHOLD, Length
from napari_asocem.dataset.catalogue import Slot
from napari_asocem.dataset.matching import Match, Wanted
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import PathLike
from napari_asocem.workflows.filtering.inputs import find_pick_files
from napari_asocem.workflows.filtering.marking import FilterResult, MicrographPicks, PickMarker
from napari_asocem.workflows.filtering.pick_sets import PickSet
from napari_asocem.workflows.filtering.settings import FilterSettings, Keep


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
    keep: Keep | None = None,
    trust_names: bool = False,
    edge: float | str | None = None,
    pairs: bool = False,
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
    output
        The folder for the picks that are kept.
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
    keep
        ``"film"`` keeps the picks on support film, for a specimen that sits on the carbon.
    trust_names
        Use a mask of the right name even if it was made from another image, such as another
        sum of the same movie.
    edge
        Also drop picks nearer than this to the image's border, or outside it. Like ``margin``.
    pairs
        The rows are the starts and ends of filaments, which are cut to their clean stretches.

    Returns
    -------
    FilterResult
        The counts ``files``, ``kept``, ``dropped``, ``outside`` and ``unchecked``, and the lists
        of messages ``problems`` and ``warnings``.

    Raises
    ------
    AsocemError
        If a setting is out of range, or ``masks`` is not a folder.

    Examples
    --------
    >>> result = filter_picks("demo/particles.star", "demo/masks", "filtered", margin="90A")
    >>> result.files, result.problems
    (1, [])
    """
    near, border = (None if given is None else Length.parse(str(given)) for given in (margin, edge))
    inputs = [picks] if isinstance(picks, str | os.PathLike) else picks
    rule = FilterSettings(
        near, scale, flip_y, threshold, pixel_size, keep, trust_names, border, pairs
    )
    return run_filter(inputs, Path(masks), Path(output), rule)


def run_filter(
    inputs: Sequence[PathLike],
    masks_dir: Path,
    output: Path,
    rule: FilterSettings,
    between_masks: Callable[[], None] = lambda: None,
    micrographs: Sequence[str] | None = None,
) -> FilterResult:
    """``between_masks`` may raise to end the run before anything is written.

    Imported picks are looked for only for these ``micrographs``, as RELION does.
    """
    result = FilterResult()
    matcher = MaskStore(masks_dir).matcher(rule.scale, rule.trust_names)
    files = find_pick_files(inputs, output, result.problems.append)
    pick_set = PickSet(files, result.problems, micrographs)
    pick_set.find_filaments(asked=rule.pairs)
    if not pick_set.sources:
        result.problems += pick_set.passed_over.values()
    elif pick_set.passed_over:
        names = ", ".join(str(path) for path in pick_set.passed_over)
        result.warnings.append(f"passed over, as no picks were found in them: {names}")
    if rule.pairs and pick_set.sources and not any(source.paired for source in pick_set.sources):
        result.warnings.append("the rows are particles or segments, so `pairs` is not used")

    marker = PickMarker(rule, result)
    wanted = list(_wanted(pick_set))
    matches = matcher.match(micrograph for micrograph, _ in wanted)
    groups_of: dict[Slot, list[tuple[MicrographPicks, Match]]] = defaultdict(list)
    for micrograph, group in wanted:
        if isinstance(match := matches[micrograph], Match):
            groups_of[match.slot].append((group, match))
        else:
            marker.leave_unchecked(group, match)
    for slot, groups in groups_of.items():
        marker.apply(slot, groups)
        between_masks()

    pick_set.write(output)
    marker.sum_up([source for source in pick_set.sources if source.written])
    return result


def _wanted(pick_set: PickSet) -> Iterator[tuple[Wanted, MicrographPicks]]:
    """Each file's picks for each micrograph, with what names that: a list, a row, or the file."""
    list_of = {
        source: listing.file.path
        for listing in pick_set.listings
        for source in listing.sources.values()
    }
    for source in pick_set.sources:
        groups = source.picks.groups
        for name, picks in groups.items():
            if source.micrograph:
                micrograph = Wanted(source.micrograph, list_of[source])
            else:
                micrograph = Wanted(name or str(source.path), source.path, alone=len(groups) == 1)
            yield micrograph, MicrographPicks(source, picks)
