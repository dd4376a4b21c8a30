"""The questions and file dialogs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from napari_asocem.core.arrays import Labels

_TITLE = "ASOCEM"
_open: list[None] = []


def is_any_open() -> bool:
    """Ours are counted, since Qt need not know of the system's own file dialogs."""
    return bool(_open) or QApplication.activeModalWidget() is not None


@contextmanager
def _counted() -> Iterator[None]:
    _open.append(None)
    try:
        yield
    finally:
        _open.pop()


@_counted()
def keep_or_discard(parent: QWidget, question: str, keep: str | None, discard: str) -> bool | None:
    """True to keep the work at stake, False to discard it, and ``None`` for Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, _TITLE, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    cancel_button = box.addButton(QMessageBox.StandardButton.Cancel)
    box.addButton(discard, QMessageBox.ButtonRole.DestructiveRole)
    keep_button = box.addButton(keep, QMessageBox.ButtonRole.AcceptRole) if keep else cancel_button
    box.setDefaultButton(keep_button)
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return None if clicked in (cancel_button, None) else clicked is keep_button


@_counted()
def one_of(parent: QWidget, question: str, choices: Sequence[str]) -> str | None:
    """The label of the button that was clicked, or ``None`` for Cancel, which is the default."""
    box = QMessageBox(QMessageBox.Icon.Question, _TITLE, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    buttons = {label: box.addButton(label, QMessageBox.ButtonRole.ActionRole) for label in choices}
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return next((label for label, button in buttons.items() if button is clicked), None)


@_counted()
def confirm(parent: QWidget, question: str, yes: str, picture: Labels | None) -> bool:
    """Whether ``yes`` was clicked. ``picture`` has rows of red, green and blue."""
    box = QMessageBox(QMessageBox.Icon.Question, _TITLE, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    if picture is not None:
        (height, width, depth), pixels = picture.shape, picture.tobytes()
        image = QImage(pixels, width, height, width * depth, QImage.Format.Format_RGB888)
        box.setIconPixmap(QPixmap.fromImage(image))
        box.setStyleSheet("#qt_msgbox_label { min-width: 18em }")  # The picture would squeeze it.
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    yes_button = box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return clicked is yes_button


@_counted()
def file_to_open(parent: QWidget, title: str, start: Path | None, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(start or ""), kinds)
    return Path(name) if name else None


@_counted()
def file_to_save(parent: QWidget, title: str, start: Path, kinds: dict[str, str]) -> Path | None:
    """``kinds`` names each suffix. A name with none of them gets that of the chosen kind."""
    suffixes = {f"{kind} (*{suffix})": suffix for suffix, kind in kinds.items()}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(start), ";;".join(suffixes))
    if not name:
        return None
    if name.lower().removesuffix(".gz").removesuffix(".bz2").endswith(tuple(kinds)):
        return Path(name)
    path = Path(name + suffixes.get(chosen, next(iter(kinds))))
    # The dialog has only asked about the name as it was typed.
    question = f"{path} exists. Replace it?"
    if path.exists() and keep_or_discard(parent, question, None, "Replace") is None:
        return None
    return path


@_counted()
def folder(parent: QWidget, title: str, start: Path | None) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(start or ""))
    return Path(name) if name else None
