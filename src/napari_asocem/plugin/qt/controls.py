"""Small parts that the panels share: buttons with keys, rows, headings and the status line."""

import html
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from magicgui.widgets import Container, Label, ProgressBar, PushButton, Widget
from napari.utils.notifications import notification_manager, show_error
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QSizePolicy

from napari_asocem.core.errors import AsocemError, with_names
from napari_asocem.plugin.qt.tasks import TaskRunner

FLAG_COLOUR = "#b56be0"  # Readable in napari's dark and light themes.
_SPACING = 4
_FIELD_COLUMNS = (3, 4)
_ERROR_STYLE = "color: #e8604c"
_STILL_MILLISECONDS = 500
_PROGRESS_SIZE = (70, 14)
# What the widget calls the settings that messages name. It has no field for the last.
_FIELDS = {
    "pixel_size": "“Pixel size” under More settings",
    "invert": "“Inverted contrast” under More settings",
    "overwrite_edited": "asocem detect --overwrite-edited",
}


class Button(PushButton):
    """``key`` is shown on the button, and bound by the widget that holds it."""

    def __init__(
        self, text: str, action: Callable[[], Any], tooltip: str, key: str | None = None
    ) -> None:
        super().__init__(text=f"{text} ({key})" if key else text, tooltip=tooltip)
        self.key = key
        self.changed.connect(lambda: action())
        # With the focus, it would take the space bar, which pans in napari.
        self.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def show_pressed(self, pressed: bool) -> None:
        self.native.setCheckable(True)
        self.native.setChecked(pressed)


class Group(Container[Widget]):
    """A container that adds no margin of its own."""

    def __init__(self, *widgets: Widget, layout: str = "vertical") -> None:
        super().__init__(widgets=widgets, layout=layout, labels=False)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(_SPACING)

    def buttons(self) -> Iterator[Button]:
        for widget in self:
            if isinstance(widget, Button):
                yield widget
            elif isinstance(widget, Group):
                yield from widget.buttons()


def row(*widgets: Widget) -> Group:
    return Group(*widgets, layout="horizontal")


def field(widget: Widget) -> Group:
    """The widget beside its label, in columns that line up with every other field's."""
    pair = row(text(widget.label), widget)
    widget.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    for column, share in enumerate(_FIELD_COLUMNS):
        pair.native.layout().setStretch(column, share)
    return pair


def text(value: str = "", *, rich: bool = False) -> Label:
    """Text that never widens the dock. File names belong only in plain text."""
    label = Label(value=value)
    label.native.setTextFormat(Qt.TextFormat.RichText if rich else Qt.TextFormat.PlainText)
    label.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def as_tooltip(plain: str) -> str:
    """Qt would take a file name with tags in it for HTML."""
    return f"<p>{html.escape(plain)}</p>" if plain else ""


def swatch(colour: str) -> str:
    return f'<span style="color: {colour}">■</span>&nbsp;'


def heading(title: str, hint: str) -> Label:
    label = text(f"<b>{title}</b> &nbsp;{hint}", rich=True)
    label.native.setContentsMargins(0, 2 * _SPACING, 0, 0)
    return label


def with_fields(message: str) -> str:
    return with_names(message, _FIELDS)


class Status(Group):
    """What is going on, with a way to cancel it, and then how it ended."""

    def __init__(self) -> None:
        self.progress = ProgressBar(min=0, max=0)
        self.progress.native.setTextVisible(False)
        self.progress.native.setFixedSize(*_PROGRESS_SIZE)
        self.cancel_button = Button("Cancel", self._cancel, "Stop, and change nothing more")
        self.message = text()
        self.message.native.setWordWrap(True)
        self._running = row(self.progress, self.cancel_button)
        self._runners: list[TaskRunner] = []
        super().__init__(self.message, self._running, layout="horizontal")
        # Each frame of a moving bar repaints the whole window, which would slow a short task.
        self._animation = QTimer(self.native, singleShot=True, interval=_STILL_MILLISECONDS)
        self._animation.timeout.connect(self._animate)
        self.native.layout().setStretch(0, 1)
        # Otherwise the panels below would jump whenever Cancel appears.
        self.native.layout().addStrut(2 * self.native.fontMetrics().lineSpacing())
        self._running.visible = False

    def new_runner(self) -> TaskRunner:
        """A runner whose progress and errors show here."""
        runner = TaskRunner(self.native)
        runner.busy_changed.connect(self._show_activity)
        runner.failed.connect(self.fail)
        self._runners.append(runner)
        return runner

    def say(self, message: str) -> None:
        self._show(with_fields(message), "")

    def show_progress(self, done: int, total: int) -> None:
        self.progress.max, self.progress.value = total, done

    def fail(self, error: Exception) -> None:
        message = with_fields(str(error))
        self._show(message or type(error).__name__, _ERROR_STYLE)
        if isinstance(error, AsocemError):
            show_error(message)
        else:
            notification_manager.receive_error(type(error), error, error.__traceback__)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show an `AsocemError` that ends the block."""
        try:
            yield
        except AsocemError as error:
            self.fail(error)

    def cancel_all(self) -> None:
        for runner in self._runners:
            runner.cancel()

    def _show(self, message: str, style: str) -> None:
        if style != self.message.native.styleSheet():
            self.message.native.setStyleSheet(style)
        self.message.value = message
        self.message.native.setToolTip(as_tooltip(message))

    def _cancel(self) -> None:
        self.cancel_all()
        self.say("Cancelled.")

    def _show_activity(self) -> None:
        self._running.visible = any(runner.busy for runner in self._runners)
        self.show_progress(0, 1)
        self._animation.start()

    def _animate(self) -> None:
        if self.progress.max == 1:
            self.show_progress(0, 0)
