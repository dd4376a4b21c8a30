"""Where jobs run: in this process, in worker processes, or on a Dask cluster.

All three are `concurrent.futures` executors. Free of numpy, so that a worker can limit its BLAS
threads before they start.
"""

import atexit
import gc
import math
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from napari_asocem.core.errors import AsocemError
from napari_asocem.workflows.cluster import cluster_executor, is_release_error

Item = TypeVar("Item")
Value = TypeVar("Value")

_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Enough to keep a cluster busy, and memory flat however long the list is.
_MOST_IN_FLIGHT = 512
_STOP_POLL_SECONDS = 0.2
# How long a worker that is told to end may spend on finishing its file.
_GRACE_SECONDS = 2.0

_busy = threading.Lock()


def prepare_process() -> None:
    """Call before importing numpy. Files are the unit of parallel work, so BLAS gets one thread."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
    # Python would otherwise spend a tenth of a second on scipy's objects as it exits.
    atexit.register(gc.freeze)
    # Results carry this warning, with the file's name.
    warnings.filterwarnings("ignore", "the image is constant")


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
        with _Inline() if one_file else _WorkerProcesses(workers or allowed_cores()) as executor:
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
    if isinstance(error, BrokenProcessPool) or type(error).__name__ == "KilledWorker":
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


class _WorkerProcesses(ThreadPoolExecutor):
    """Each thread drives a pool of one process, because a death breaks a whole pool."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._context = multiprocessing.get_context("spawn")
        self._pools: dict[int, ProcessPoolExecutor] = {}
        # Workers end when this pipe closes, as it does even if this process is killed.
        self._lifeline, self._held_end = self._context.Pipe(duplex=False)

    def submit(self, fn: Callable[..., Value], /, *args: Any, **kwargs: Any) -> Future[Value]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._held_end.close()
        super().shutdown(cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown()
        self._lifeline.close()

    def _run(self, task: Callable[[], Value]) -> Value:
        try:
            return self._attempt(task)
        except BrokenProcessPool:
            if self._held_end.closed:
                raise
            return self._attempt(task)  # The death need not have been this file's doing.

    def _attempt(self, task: Callable[[], Value]) -> Value:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = ProcessPoolExecutor(
                1, self._context, _start_worker, (self._lifeline,)
            )
            if hasattr(signal, "pthread_sigmask"):
                # The worker inherits this, so Ctrl-C cannot reach it even while it starts.
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return self._pools[thread].submit(_work, task).result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise


def _start_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    prepare_process()
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()
    _busy.acquire(timeout=_GRACE_SECONDS)
    os._exit(0)


def _work(task: Callable[[], Value]) -> Value:
    with _busy:
        return task()
