"""Where jobs run: in this process, in worker processes, or on a Dask cluster.

All three are `concurrent.futures` executors.
"""

import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from napari_asocem.core.errors import AsocemError
from napari_asocem.workflows.cluster import cluster_executor, is_release_error
from napari_asocem.workflows.worker_processes import WorkerDiedError, WorkerProcesses

Item = TypeVar("Item")
Value = TypeVar("Value")

# Enough to keep a cluster busy, and memory flat however long the list is.
_MOST_IN_FLIGHT = 512
_STOP_POLL_SECONDS = 0.2


def allowed_cores() -> int:
    """The cores that CPU affinity, a container's quota and a SLURM allocation leave us."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = " ".join(Path("/sys/fs/cgroup", f).read_text() for f in files).split()
            limits.append(math.ceil(int(quota) / int(period)))
    return min(limit for limit in limits if limit > 0)


@contextmanager
def open_executor(
    workers: int | None, scheduler: str | None = None, *, one_file: bool = False
) -> Iterator[Executor]:
    """Leaving the block abandons the work that has not started. One file needs no workers."""
    if scheduler is not None:
        with cluster_executor(scheduler) as executor:
            yield executor
    else:
        with _Inline() if one_file else WorkerProcesses(workers or allowed_cores()) as executor:
            yield executor


def run_each(
    executor: Executor,
    function: Callable[[Item], Value],
    items: Iterable[Item],
    should_stop: Callable[[], bool] = lambda: False,
) -> Generator[tuple[Item, Value | BaseException], None, None]:
    """Yield each item with its value or its exception, as they finish."""
    waiting = iter(items)
    in_flight: dict[Future[Value], Item] = {}
    finished: SimpleQueue[Future[Value]] = SimpleQueue()
    try:
        while not should_stop():
            for item in islice(waiting, _MOST_IN_FLIGHT - len(in_flight)):
                future = executor.submit(function, item)
                in_flight[future] = item
                future.add_done_callback(finished.put)
            if not in_flight:
                return
            try:
                future = finished.get(timeout=_STOP_POLL_SECONDS)
            except Empty:
                continue
            if (error := future.exception()) and is_release_error(error):
                raise error
            yield in_flight.pop(future), error or future.result()
    finally:
        for future in in_flight:
            future.cancel()


def describe_failure(path: Path, error: BaseException) -> str:
    """One line for whatever a job raised."""
    if isinstance(error, AsocemError):
        return str(error)
    if isinstance(error, WorkerDiedError) or type(error).__name__ == "KilledWorker":
        return f"{path}: its worker died, perhaps out of memory; run again with fewer workers"
    if isinstance(error, MemoryError):
        return f"{path}: out of memory; run again with fewer workers"
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return f"{path}: unexpected error ({cause}); please report it"


class _Inline(Executor):
    def submit(self, fn: Callable[..., Value], /, *args: Any, **kwargs: Any) -> Future[Value]:
        future: Future[Value] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future
