"""Running work in a napari thread worker, one task at a time, with its end always reported."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from napari.qt.threading import GeneratorWorker
from qtpy.QtCore import QObject, QThreadPool, QTimer, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QApplication

from napari_asocem.plugin.qt import dialogs

T = TypeVar("T")

# Qt allows a thread for each core. On a small machine, a long task would keep the others waiting.
_FEWEST_THREADS = 4
_DIALOG_POLL_MILLISECONDS = 50


@dataclass
class _Task:
    worker: Any
    on_step: Callable[[Any], None] | None
    on_result: Callable[[Any], None] | None
    afterwards: Callable[[], None] | None = None
    outcome: tuple[Any, Exception | None] | None = None


class TaskRunner(QObject):
    """Starting a task cancels the one before it. A cancelled task's result is dropped.

    A result waits while a dialog is open, so that nothing changes behind a question.
    """

    busy_changed = Signal(bool)
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: _Task | None = None
        self._delivery = QTimer(self, singleShot=True, interval=_DIALOG_POLL_MILLISECONDS)
        self._delivery.timeout.connect(self._deliver)
        if application := QApplication.instance():
            application.aboutToQuit.connect(self.cancel)  # Or a long task would hold up the exit.
        pool = QThreadPool.globalInstance()
        pool.setMaxThreadCount(max(pool.maxThreadCount(), _FEWEST_THREADS))

    @property
    def busy(self) -> bool:
        return self._task is not None

    def run(self, work: Callable[[], T], on_result: Callable[[T], None]) -> None:
        """Call ``work`` in the worker, then ``on_result`` in the main thread."""
        self._start(_Task(GeneratorWorker(_catching, _returning(work)), None, on_result))

    def follow(
        self,
        steps: Iterable[T],
        on_step: Callable[[T], None],
        on_result: Callable[[Any], None] | None = None,
    ) -> None:
        """Go through ``steps`` in the worker, with ``on_step`` for each in the main thread.

        ``on_result`` gets what the generator returns.
        """
        self._start(_Task(GeneratorWorker(_catching, steps), on_step, on_result))

    def when_done(self, action: Callable[[], None]) -> None:
        """Act now, or once the running task has ended well. A later action replaces this one."""
        if self._task is None:
            action()
        else:
            self._task.afterwards = action

    def cancel(self) -> None:
        if self._task is not None:
            self._task.worker.quit()
            self._end()

    def _start(self, task: _Task) -> None:
        self.cancel()
        self._task = task
        # Methods, not closures: Qt would keep a closure, and the arrays in it, for good.
        task.worker.returned.connect(self._finish)
        task.worker.yielded.connect(self._step)
        self.busy_changed.emit(True)
        task.worker.start()

    def _sending_task(self) -> _Task | None:
        """``None`` if the signal being handled comes from a task that was cancelled."""
        task = self._task
        return task if task is not None and self.sender() is task.worker.signals else None

    def _step(self, value: Any) -> None:
        if (task := self._sending_task()) and task.on_step:
            task.on_step(value)

    def _finish(self, outcome: tuple[Any, Exception | None]) -> None:
        if task := self._sending_task():
            task.outcome = outcome
            self._deliver()

    def _deliver(self) -> None:
        if (task := self._task) is None or task.outcome is None:
            return
        if dialogs.is_any_open():
            self._delivery.start()
            return
        self._end()
        result, error = task.outcome
        if error is not None:
            self.failed.emit(error)
            return
        if task.on_result:
            task.on_result(result)
        if task.afterwards:
            task.afterwards()

    def _end(self) -> None:
        self._task = None
        self.busy_changed.emit(False)


def _returning(work: Callable[[], T]) -> Generator[None, None, T]:
    yield  # A task that is cancelled while it waits for a thread stops here.
    return work()


def _catching(steps: Any) -> Generator[Any, None, tuple[Any, Exception | None]]:
    # No error may reach napari: after a RuntimeError a worker ends without any signal, and the
    # error handler that create_worker adds fails under PySide6.
    try:
        return (yield from steps), None
    except Exception as error:
        return None, error
