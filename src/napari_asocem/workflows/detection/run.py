"""A whole run of detection: what is left to do, who does it, and the summary and report."""

import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.dataset.ledger import Check, Decision
from napari_asocem.dataset.micrographs import Found
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.leftovers import remove_leftovers
from napari_asocem.workflows.detection.disk_space import shortage_of_space
from napari_asocem.workflows.detection.job import look_up, process
from napari_asocem.workflows.detection.read_ahead import reading_ahead
from napari_asocem.workflows.detection.report.page import write_report
from napari_asocem.workflows.detection.report.thumbnails import thumbnail_path
from napari_asocem.workflows.detection.results import Job, Outcome, Result, without_masks
from napari_asocem.workflows.detection.summary import SUMMARY_FILE, write_summary
from napari_asocem.workflows.executors import (
    allowed_cores,
    describe_failure,
    open_executor,
    run_each,
)

# During a run, the summary and report are written ("published") this often at most.
_PUBLISH_SECONDS = 30.0
# The wait is also this many times as long as the last writing took, which matters in large runs.
_PUBLISH_REST_FACTOR = 10
# One failure may be a passing shortage. After this many, going on only fills the log.
_MOST_DISK_FULL = 10
_NOT_REACHED = "the run had not reached it; run it again"

OnResult = Callable[[Result], None]


def detect_all(
    found: Sequence[Found],
    masks_dir: Path,
    job: Job,
    *,
    unusable: Mapping[str, AsocemError] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_result: OnResult = lambda result: None,
    should_stop: Callable[[], bool] = lambda: False,
    on_warning: Callable[[str], None] = lambda message: None,
    wording: Callable[[str], str] = str,
) -> list[Result]:
    """Bring the masks, summary and report up to date. Gives a result for each micrograph, in order.

    ``unusable`` are the inputs that gave no micrograph, which fail. ``workers`` defaults to all
    the cores allowed. ``should_stop`` is asked several times a second; those that are not done by
    then come back as `Outcome.NOT_REACHED`. ``wording`` is as for `Run`.
    """
    run = Run(masks_dir, job, on_result, should_stop, on_warning, wording)
    for name, error in (unusable or {}).items():
        run.reject(name, error)
    if found:
        with run.workers(workers, scheduler, one_file=len(found) == 1) as executor:
            run.detect(found, executor)
    return run.results


class Run:
    """The results so far. Micrographs may be added at any time, and again when they change.

    ``wording`` gives the caller's names to the settings in a result's message, so that the
    summary and the report have them too.
    """

    def __init__(
        self,
        masks_dir: Path,
        job: Job,
        on_result: OnResult,
        should_stop: Callable[[], bool] = lambda: False,
        on_warning: Callable[[str], None] = lambda message: None,
        wording: Callable[[str], str] = str,
    ) -> None:
        self.masks_dir = masks_dir
        self.should_stop = should_stop
        self._store = MaskStore(masks_dir)
        self._checks: dict[str, Check] = {}
        self._job = job
        self._on_result, self._on_warning, self._wording = on_result, on_warning, wording
        self._results: dict[Path, Result] = {}
        self._local_workers = 0  # Stays 0 on a cluster.
        self._has_told_of_space = self._has_told_of_profile = False
        self._unpublished = False
        self._published_at = time.monotonic()
        self._publish_cost = 0.0

    @property
    def results(self) -> list[Result]:
        return list(self._results.values())

    @contextmanager
    def workers(
        self, count: int | None, scheduler: str | None, *, one_file: bool = False
    ) -> Iterator[Executor]:
        """The executor for `detect`. However the block ends, the folder is left in order."""
        self._local_workers = 0 if scheduler is not None else count or allowed_cores()
        self._store.decision("")  # If the records are damaged, say so now, not after the work.
        try:
            with open_executor(count, scheduler, one_file=one_file) as executor:
                yield executor
        except BaseException:
            with suppress(AsocemError):  # The first cause is the one to tell.
                self._finish()
            raise
        self._finish()

    def reject(self, name: str, error: AsocemError) -> None:
        """Record an input that gave no micrograph."""
        entry = MicrographEntry(name, Path(name), self.masks_dir)
        self._record(Result(entry, Outcome.FAILED, message=str(error)))

    def forget_others(self, found: Sequence[Found]) -> None:
        """Drop the results of files that are still there, but no longer count as inputs."""
        for path in self._results.keys() - {each.path for each in found}:
            if os.path.lexists(path):
                del self._results[path]
                self._unpublished = True

    def detect(
        self, found: Sequence[Found], executor: Executor, only: Collection[Path] | None = None
    ) -> None:
        """Detect all that were ``found``, or ``only`` some of them.

        The others still count when masks are named, since namesakes get folders of their own.
        """
        entries = self._store.claim(found, only)
        for entry in entries:
            self._results[entry.path] = Result(entry, Outcome.NOT_REACHED, message=_NOT_REACHED)
        self._unpublished = True
        disk_full = 0
        # A cluster's workers have a working folder of their own.
        pending = {e if self._local_workers else e.absolute(): e for e in self._left_to_do(entries)}
        self._tell_of_space(list(pending.values()))
        local_files = [entry.path for entry in pending] if self._local_workers else []
        work = partial(process, job=self._job)
        with (
            reading_ahead(local_files, self._local_workers) as read_on,
            closing(run_each(executor, work, pending, self.should_stop)) as answers,
        ):
            for sent, answer in answers:
                read_on()
                result = _as_result(pending[sent], answer)
                self._record(result)
                if (disk_full := disk_full + result.disk_full) >= _MOST_DISK_FULL:
                    raise AsocemError(
                        f"{self.masks_dir}: the disk is full; free some space or give "
                        "`mask_bin=8`, and run it again to resume"
                    )
                self.publish_if_due(_PUBLISH_SECONDS)

    def publish_if_due(self, least_seconds: float = 0) -> None:
        rest = max(least_seconds, self._publish_cost * _PUBLISH_REST_FACTOR)
        if self._unpublished and time.monotonic() - self._published_at >= rest:
            with suppress(AsocemError):  # If the cause lasts, the end of the run tells it.
                self._publish()

    def _left_to_do(self, entries: Sequence[MicrographEntry]) -> Iterator[MicrographEntry]:
        # Only overwrite_edited could write over an input: otherwise only our masks are replaced.
        inputs = set(map(os.path.realpath, self._results)) if self._job.overwrite_edited else set()
        for entry in entries:
            if self.should_stop():
                return
            if inputs and os.path.realpath(entry.mask_path) in inputs:
                error = f"{entry.mask_path}: an input, where a mask should go; change `output`"
                self._record(Result(entry, Outcome.FAILED, message=error))
            elif result := look_up(self._store, entry, self._job):
                self._record(result)
            else:
                self._tell_of_lost_profile(entry)
                yield entry

    def _tell_of_space(self, entries: Sequence[MicrographEntry]) -> None:
        if not self._has_told_of_space and (
            warning := shortage_of_space(entries, self.masks_dir, self._job.mask_bin)
        ):
            self._has_told_of_space = True
            self._on_warning(warning)

    def _tell_of_lost_profile(self, entry: MicrographEntry) -> None:
        """Warn once, before a mask that was made with a profile is made again without."""
        if self._has_told_of_profile or self._job.profile:
            return
        info = self._store.record(entry.mask_name)
        if info and info.profile and not self._store.is_work(entry.mask_name, info):
            self._has_told_of_profile = True
            self._on_warning(
                f"{self.masks_dir}: masks that were made with a profile are now made without; "
                f"to have them back, give `profile={self._store.profiles.path_of(info.profile)}`"
            )

    def _record(self, result: Result) -> None:
        result = replace(result, message=self._wording(result.message))
        self._results[result.entry.path] = result
        self._unpublished = True
        if result.check:
            self._checks[result.entry.mask_name] = result.check
        self._on_result(result)

    def _finish(self) -> None:
        entries = [result.entry for result in self._results.values()]
        # One entry from each folder of masks tells where half-written files may lie.
        samples = {entry.mask_name.rpartition("/")[0]: entry for entry in entries}.values()
        files = [path for entry in samples for path in (entry.mask_path, thumbnail_path(entry))]
        remove_leftovers(
            {self.masks_dir, *(path.parent for path in files if path != self.masks_dir)}
        )
        # A mistyped name should not replace the summary of a whole data set.
        found_any = any(os.path.lexists(entry.path) for entry in entries)
        if found_any or (entries and not (self.masks_dir / SUMMARY_FILE).exists()):
            self._publish()

    def _publish(self) -> None:
        started = time.monotonic()
        rows = without_masks(self._results.values())
        try:
            if self._checks:
                self._store.note_checks(self._checks)
                self._checks = {}
            decisions = decisions_on(self.masks_dir, rows)
            write_summary(self.masks_dir, rows, decisions)
            write_report(self.masks_dir, rows, decisions)
            self._unpublished = False
        finally:
            self._published_at = time.monotonic()
            self._publish_cost = self._published_at - started


def decisions_on(masks_dir: Path, results: Sequence[Result]) -> dict[str, Decision]:
    """The review's present decisions on these results, by the name of the mask."""
    store = MaskStore(masks_dir)
    decisions = {result.entry.mask_name: store.decision_on(result.entry) for result in results}
    return {mask: decision for mask, decision in decisions.items() if decision}


def _as_result(entry: MicrographEntry, answer: Result | BaseException) -> Result:
    if isinstance(answer, BaseException):
        return Result(entry, Outcome.FAILED, message=describe_failure(entry.path, answer))
    return replace(answer, entry=entry)
