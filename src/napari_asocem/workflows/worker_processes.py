"""Worker processes, each a fresh Python that reads pickled tasks from its standard input.

The pools of `multiprocessing` would run the caller's script again in every worker. They, and
loky's, also fail all waiting tasks when one worker dies, and leave helper processes behind.

Free of numpy, so that a worker can limit its BLAS threads before they start.
"""

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import IO, Any, TypeVar, cast

Value = TypeVar("Value")

_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# Marks the start of a worker's answers, after whatever its Python printed while starting.
_READY = b"napari-asocem worker ready\n"
_PIPE_ENDED = (EOFError, OSError, pickle.UnpicklingError)
# How long a worker that is told to end may spend on finishing its file.
_GRACE_SECONDS = 2.0


class WorkerDiedError(Exception):
    """The process ended before it answered."""


def prepare_process() -> None:
    """For a process that is ours alone, before it imports numpy."""
    # Files are the unit of parallel work, so BLAS gets one thread.
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
    # Python would otherwise spend a tenth of a second on scipy's objects as it exits.
    atexit.register(gc.freeze)


class WorkerProcesses(ThreadPoolExecutor):
    """Each thread has a process of its own, and replaces it if it dies. Tasks start in order."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers, initializer=_block_ctrl_c)
        self._worker_of_thread: dict[int, _Worker] = {}
        self._is_open = True
        self._lock = threading.Lock()

    def submit(self, fn: Callable[..., Value], /, *args: Any, **kwargs: Any) -> Future[Value]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._is_open = False
            for worker in self._worker_of_thread.values():
                worker.dismiss()
        super().shutdown(cancel_futures=True)
        for worker in self._worker_of_thread.values():
            worker.close()

    def _run(self, task: Callable[[], Value]) -> Value:
        with suppress(WorkerDiedError):  # The death need not have been this task's doing.
            return self._own_worker().run(task)
        return self._own_worker().run(task)

    def _own_worker(self) -> "_Worker":
        thread = threading.get_ident()
        with self._lock:
            if not self._is_open:
                raise WorkerDiedError
            worker = self._worker_of_thread.get(thread)
            if worker is None or worker.has_ended:
                worker = self._worker_of_thread[thread] = _Worker()
            return worker


class _Worker:
    def __init__(self) -> None:
        command = [sys.executable, "-c", _START, *map(str, sys.path)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._tasks = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)
        self._is_ready = False

    @property
    def has_ended(self) -> bool:
        return self._process.returncode is not None

    def run(self, task: Callable[[], Value]) -> Value:
        message = pickle.dumps(task)
        try:
            self._is_ready = self._is_ready or any(line.endswith(_READY) for line in self._answers)
            _send(message, self._tasks)
            answer = pickle.load(self._answers)
        except (*_PIPE_ENDED, ValueError) as cause:  # ValueError: `dismiss` has closed the pipe.
            self.close()
            raise WorkerDiedError from cause
        value, error = pickle.loads(answer)
        if error is not None:
            raise error
        return cast(Value, value)

    def dismiss(self) -> None:
        """The worker ends when its input closes, as that also does if this process is killed."""
        with suppress(OSError):
            self._tasks.close()

    def close(self) -> None:
        self.dismiss()
        self._answers.close()
        self._process.wait()


def _block_ctrl_c() -> None:
    """A worker inherits this from its thread, so Ctrl-C cannot reach it even while it starts."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _send(message: bytes, pipe: IO[bytes]) -> None:
    """Pickled once more, so that a message that cannot be unpickled spoils no later one."""
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """The life of a worker: answer each task with its value and its exception."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    prepare_process()
    tasks: SimpleQueue[bytes] = SimpleQueue()
    busy = threading.Lock()

    def listen() -> None:
        with suppress(*_PIPE_ENDED), os.fdopen(os.dup(0), "rb") as pipe:
            while True:
                tasks.put(pickle.load(pipe))
        busy.acquire(timeout=_GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError), os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a task prints is no answer.
        answers.write(_READY)
        answers.flush()
        while True:
            task = tasks.get()
            answer: tuple[object, Exception | None]
            with busy:
                try:
                    answer = pickle.loads(task)(), None
                except Exception as error:
                    answer = None, error
            _send(pickle.dumps(answer), answers)
