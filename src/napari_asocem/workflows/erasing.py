"""Erasing the contamination from micrograph files."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.digests import source_digest
from napari_asocem.dataset.matching import Wanted
from napari_asocem.dataset.micrographs import Found, is_our_mask
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.erased import erased_from, write_erased
from napari_asocem.io.files import naming
from napari_asocem.io.leftovers import remove_leftovers
from napari_asocem.io.masks import load_mask
from napari_asocem.io.micrographs import map_micrograph
from napari_asocem.workflows.executors import describe_failure, open_executor, run_each


@dataclass(frozen=True)
class _Task:
    micrograph: Path
    mask: Path
    output: Path


def erase_all(
    found: Sequence[Found],
    store: MaskStore,
    output_dir: Path,
    *,
    threshold: float,
    workers: int | None = None,
) -> Iterator[str | None]:
    """Erase each micrograph into ``output_dir``. Yields its error, or ``None``, as it is done."""
    tasks = []
    for task in _plan(found, store, output_dir):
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
    found: Sequence[Found], store: MaskStore, output_dir: Path
) -> Iterator[_Task | AsocemError]:
    # The output mirrors the folders that keep the masks of namesakes apart.
    wanted = {entry: Wanted(str(entry.path), file=entry.path) for entry in store.assign(found)}
    matches = store.matcher().match(wanted.values())
    inputs = {os.path.realpath(entry.path) for entry in wanted}
    for entry, micrograph in wanted.items():
        match = matches[micrograph]
        output = output_dir / PurePosixPath(entry.mask_name).parent / entry.path.name
        if not os.path.lexists(entry.path):
            yield AsocemError(f"{entry.path}: no such file; check the path")
        elif isinstance(match, AsocemError):
            yield match
        elif os.path.realpath(match.slot.path) in inputs:
            yield AsocemError(
                f"{entry.path}: no mask of its own in {store.folder}; run asocem detect"
            )
        elif os.path.realpath(output) in inputs:
            yield AsocemError(f"{output}: an input, which is never written over; change `output`")
        else:
            yield _Task(entry.path, match.slot.path, output)


def _erase_file(task: _Task, threshold: float) -> None:
    from napari_asocem.core.editing.erase import erase  # Slow to load, and only workers need it.

    if os.path.lexists(task.output) and erased_from(task.output) is None:
        raise AsocemError(
            f"{task.output}: exists, and asocem erase did not write it; "
            "move it away, or change `output`"
        )
    if is_our_mask(task.micrograph):
        raise AsocemError(f"{task.micrograph}: a mask, not a micrograph; leave it out")
    micrograph = map_micrograph(task.micrograph)
    mask = load_mask(task.mask, shape=micrograph.data.shape, threshold=threshold)
    with naming(task.micrograph):
        erased = erase(micrograph.data, mask.at_full_size(mask.cells), invert=mask.recorded.invert)
    original = erased_from(task.micrograph) or source_digest(micrograph.data)
    write_erased(task.output, erased, micrograph.pixel_size, original)
