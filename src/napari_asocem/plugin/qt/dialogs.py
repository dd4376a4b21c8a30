"""The questions and file dialogs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from napari_asocem.core.arrays import Labels

T = TypeVar("T")

_TITLE = "ASOCEM"
# An entry for each dialog of ours that is open.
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


def keep_or_discard(parent: QWidget, question: str, keep: str | None, discard: str) -> bool | None:
    """True to keep the work at stake, False to discard it, and ``None`` for Cancel."""
    box = _question_box(parent, question)
    answers = {box.addButton(discard, QMessageBox.ButtonRole.DestructiveRole): False}
    if keep:
        box.setDefaultButton(button := box.addButton(keep, QMessageBox.ButtonRole.AcceptRole))
        answers[button] = True
    return _ask(box, answers)


def one_of(parent: QWidget, question: str, choices: Sequence[str]) -> str | None:
    """The label of the button that was clicked, or ``None`` for Cancel."""
    box, role = _question_box(parent, question), QMessageBox.ButtonRole.ActionRole
    return _ask(box, {box.addButton(label, role): label for label in choices})


def confirm(parent: QWidget, question: str, yes: str, picture: Labels | None) -> bool:
    """Whether ``yes`` was clicked. ``picture`` is an RGB image to show beside the question."""
    box = _question_box(parent, question)
    if picture is not None:
        (height, width, depth), pixels = picture.shape, picture.tobytes()
        image = QImage(pixels, width, height, width * depth, QImage.Format.Format_RGB888)
        box.setIconPixmap(QPixmap.fromImage(image))
        box.setStyleSheet("#qt_msgbox_label { min-width: 18em }")  # The picture would squeeze it.
    return bool(_ask(box, {box.addButton(yes, QMessageBox.ButtonRole.AcceptRole): True}))


def _question_box(parent: QWidget, question: str) -> QMessageBox:
    """With a Cancel button, which is the default."""
    box = QMessageBox(QMessageBox.Icon.Question, _TITLE, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    return box


def _ask(box: QMessageBox, answers: Mapping[Any, T]) -> T | None:
    """The answer that the clicked button stands for, or ``None`` for Cancel."""
    with _counted():
        box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return next((answer for button, answer in answers.items() if button is clicked), None)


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
