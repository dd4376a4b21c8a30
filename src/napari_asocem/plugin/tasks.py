"""Running work in a napari thread worker, one task at a time, with its end always reported."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from napari.qt.threading import GeneratorWorker
from qtpy.QtCore import QCoreApplication, QObject, QThreadPool, Signal  # type: ignore[attr-defined]

T = TypeVar("T")

# Qt allows a thread for each core. On a small machine, a long task would keep the others waiting.
_FEWEST_THREADS = 4


class TaskRunner(QObject):
    """Starting a task cancels the one before it. A cancelled task's result is dropped.

    ``warning`` is what the latest task had to tell the user.
    """

    busy_changed = Signal(bool)
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.warning: str | None = None
        self._worker: Any = None
        self._afterwards: Callable[[], None] | None = None
        # Nothing may be delivered to a widget that is gone, or hold up the program's exit.
        parent.destroyed.connect(lambda: self._abandon())
        if application := QCoreApplication.instance():
            application.aboutToQuit.connect(self.cancel)
        pool = QThreadPool.globalInstance()
        pool.setMaxThreadCount(max(pool.maxThreadCount(), _FEWEST_THREADS))

    @property
    def busy(self) -> bool:
        return self._worker is not None

    def run(self, work: Callable[[], T], on_result: Callable[[T], None]) -> None:
        """Call ``work`` in the worker, then ``on_result`` in the main thread."""
        self._start(_returning(work), on_result, lambda _: None)

    def follow(self, steps: Iterable[T], on_step: Callable[[T], None]) -> None:
        """Go through ``steps`` in the worker, with ``on_step`` for each in the main thread."""
        self._start((step for step in steps), lambda _: None, on_step)

    def when_done(self, action: Callable[[], None]) -> None:
        """Act now, or once the running task has ended well. A later action replaces this one."""
        if self.busy:
            self._afterwards = action
        else:
            action()

    def cancel(self) -> None:
        if self.busy:
            self._abandon()
            self.busy_changed.emit(False)

    def _abandon(self) -> None:
        if self._worker is not None:
            self._worker.quit()
        self._worker = self._afterwards = None

    def _start(
        self,
        steps: Generator[Any, None, Any],
        on_result: Callable[[Any], None],
        on_step: Callable[[Any], None],
    ) -> None:
        self.cancel()
        self.warning = None
        # Not create_worker, whose own error handler fails under PySide6.
        worker = self._worker = GeneratorWorker(_catching, steps)

        def finish(outcome: tuple[Any, Exception | None]) -> None:
            result, error = outcome
            afterwards = self._afterwards
            self._worker = self._afterwards = None
            self.busy_changed.emit(False)
            if error is not None:
                self.failed.emit(error)
                return
            on_result(result)
            if afterwards is not None:
                afterwards()

        def unless_cancelled(slot: Callable[[Any], None]) -> Callable[[Any], None]:
            return lambda value: slot(value) if self._worker is worker else None

        worker.returned.connect(unless_cancelled(finish))
        worker.yielded.connect(unless_cancelled(on_step))
        worker.warned.connect(unless_cancelled(self._note_warning))
        # The slots hold the task's arrays, and Qt's hold on the slots is hidden from Python's GC.
        worker.finished.connect(worker.signals.deleteLater)
        self.busy_changed.emit(True)
        worker.start()

    def _note_warning(self, details: tuple[Any, ...]) -> None:
        message, category = details[:2]
        if category is UserWarning:
            self.warning = str(message)


def _returning(work: Callable[[], T]) -> Generator[None, None, T]:
    yield  # A task that is cancelled while it waits for a thread stops here.
    return work()


def _catching(steps: Generator[Any, None, T]) -> Generator[Any, None, tuple[Any, Exception | None]]:
    # A worker that meets a RuntimeError ends without any signal, so no error may reach it.
    try:
        return (yield from steps), None
    except Exception as error:
        return None, error
