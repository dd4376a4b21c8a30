"""Progress with the time left: a bar on a terminal, plain lines in a log."""

import sys
import time
from datetime import timedelta
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

# A log gets a line this often, and for each tenth of the work if that takes a second.
_LOG_SECONDS = 30.0
_LEAST_LOG_SECONDS = 1.0


class Progress:
    def __init__(self, verb: str, total: int) -> None:
        self._verb = verb
        self._total = total
        self._done = self._logged = self._timed = 0
        self._logged_at = self._timed_from = time.monotonic()
        self._bar = _make_bar() if total > 1 and sys.stderr.isatty() else None
        if self._bar is not None:
            self._task = self._bar.add_task(verb, total=total, left="")

    def __enter__(self) -> Self:
        if self._bar is not None:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def advance(self, *, worked: bool = True) -> None:
        """One more is done. Those that took no work say nothing about the time left."""
        now = time.monotonic()
        self._done += 1
        if self._timed == 0:  # The clock starts after the first, which waits for the workers.
            self._timed_from = now
        self._timed += worked
        if self._bar is not None:
            self._bar.update(self._task, completed=self._done, left=self._time_left(now))
        elif self._line_is_due(now):
            self._logged, self._logged_at = self._done, now
            line = f"{self._verb} {self._done}/{self._total} {self._time_left(now)}"
            print(line.rstrip(), file=sys.stderr)

    def _line_is_due(self, now: float) -> bool:
        waited = now - self._logged_at
        a_tenth_more = (self._done - self._logged) * 10 >= self._total
        return self._done < self._total and waited >= (
            _LEAST_LOG_SECONDS if a_tenth_more else _LOG_SECONDS
        )

    def _time_left(self, now: float) -> str:
        if self._timed < 2:
            return ""
        seconds = (now - self._timed_from) / (self._timed - 1) * (self._total - self._done)
        return f"({timedelta(seconds=round(seconds))} left)"


def _make_bar() -> "rich.progress.Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    return Progress(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        "{task.fields[left]}",
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
    )
