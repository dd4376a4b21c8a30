"""Erasing the contamination from micrograph files."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.entries import MicrographEntry, read_sources
from napari_asocem.dataset.micrographs import is_our_mask
from napari_asocem.dataset.pairing import MaskIndex
from napari_asocem.io.erased import is_erased, write_erased
from napari_asocem.io.files import naming
from napari_asocem.io.leftovers import remove_leftovers
from napari_asocem.io.masks import read_mask
from napari_asocem.io.micrographs import read_micrograph
from napari_asocem.workflows.executors import describe_failure, open_executor, run_each


@dataclass(frozen=True)
class _Task:
    micrograph: Path
    mask: Path
    output: Path


def erase_all(
    entries: Sequence[MicrographEntry],
    masks: MaskIndex,
    output_dir: Path,
    *,
    threshold: float,
    workers: int | None = None,
) -> Iterator[str | None]:
    """Erase each micrograph into ``output_dir``. Yields its error, or ``None``, as it is done."""
    tasks = []
    for task in _plan(entries, masks, output_dir):
        if isinstance(task, AsocemError):
            yield str(task)
        else:
            tasks.append(task)
    work = partial(_erase_file, threshold=threshold)
    try:
        with (
            open_executor(workers, one_file=len(tasks) == 1) as executor,
            closing(run_each(executor, work, tasks)) as answers,
        ):
            for task, error in answers:
                yield None if error is None else describe_failure(task.micrograph, error)
    finally:
        remove_leftovers({task.output.parent for task in tasks})


def _plan(
    entries: Sequence[MicrographEntry], masks: MaskIndex, output_dir: Path
) -> Iterator[_Task | AsocemError]:
    own = {entry: entry.mask_path for entry in entries if os.path.lexists(entry.mask_path)}
    # Other tools name their masks otherwise. Ours that are known to be another's are out.
    by_name = masks.find_distinct(str(entry.path) for entry in entries if entry not in own)
    others = {masks.folder / name for name in read_sources(masks.folder)} | set(own.values())
    inputs = {os.path.realpath(entry.path) for entry in entries}
    for entry in entries:
        mask = own.get(entry) or by_name[str(entry.path)]
        output = output_dir / PurePosixPath(entry.mask_name).parent / entry.path.name
        if not os.path.lexists(entry.path):
            yield AsocemError(f"{entry.path}: no such file; check the path")
        elif isinstance(mask, AsocemError):
            yield mask
        elif entry not in own and (mask in others or os.path.realpath(mask) in inputs):
            yield AsocemError(
                f"{entry.path}: no mask of its own in {masks.folder}; run asocem detect"
            )
        elif os.path.realpath(output) in inputs:
            yield AsocemError(f"{output}: an input, which is never written over; choose another -o")
        else:
            yield _Task(entry.path, mask, output)


def _erase_file(task: _Task, threshold: float) -> None:
    from napari_asocem.core.editing.erase import erase  # Slow to load, and only workers need it.

    if os.path.lexists(task.output) and not is_erased(task.output):
        raise AsocemError(
            f"{task.output}: exists, and asocem erase did not write it; "
            "move it away, or choose another -o"
        )
    if is_our_mask(task.micrograph):
        raise AsocemError(f"{task.micrograph}: a mask, not a micrograph; leave it out")
    micrograph = read_micrograph(task.micrograph)
    mask = read_mask(task.mask, shape=micrograph.data.shape, threshold=threshold)
    with naming(task.micrograph):
        erased = erase(micrograph.data, mask)
    write_erased(task.output, erased, micrograph.pixel_size)
