"""The masked share, the flags, the tools, Refine and Save."""

from collections.abc import Callable, Generator
from functools import partial

import numpy as np
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from napari_asocem.core.editing.corrections import Change, Refinement
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import describe, in_order
from napari_asocem.core.segmentation import FILM
from napari_asocem.plugin.qt.controls import (
    FLAG_COLOUR,
    Button,
    Group,
    Status,
    as_tooltip,
    heading,
    row,
    swatch,
    text,
)
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.pairing import Fit
from napari_asocem.plugin.viewer.saving import save_mask
from napari_asocem.plugin.viewer.tools import Tool, take_tool, tool_in_hand
from napari_asocem.plugin.viewer.workspace import Workspace

_TOOLS = {
    Tool.PAN: ("Pan", "Drag to move the view; holding the space bar does so with any tool", "Z"),
    Tool.PAINT: ("Paint", "Paint the mask itself; F fills", "T"),
    Tool.ERASE: ("Erase", "Erase from the mask itself", "E"),
    Tool.MARK_CONTAMINATED: ("Contaminated", "Dab inside something that was missed", "D"),
    Tool.MARK_CLEAN: ("Clean", "Dab inside a region that should not be masked", "W"),
}
_NOTICE_STYLE = "color: #d9730d; font-weight: bold"


class MaskPanel(Group):
    """Acts on the workspace's mask."""

    def __init__(self, workspace: Workspace, status: Status, runner: TaskRunner) -> None:
        self._workspace, self._status, self._runner = workspace, status, runner
        self.summary, self.notice = text(rich=True), text()
        self.notice.native.setStyleSheet(_NOTICE_STYLE)
        self.flags = text()
        self.flags.native.setStyleSheet(f"QLabel {{ color: {FLAG_COLOUR}; font-weight: bold }}")
        self.tool_buttons = {
            tool: self._button(label, partial(take_tool, workspace.viewer, tool=tool), tooltip, key)
            for tool, (label, tooltip, key) in _TOOLS.items()
        }
        self.refine_button = self._button(
            "Refine", self._refine, "Spread each dab over its object; Ctrl+Z takes it back", "R"
        )
        self.hide_button = self._button(
            "Hide",
            lambda editor: editor.set_visible(not editor.mask.visible),
            "Hide or show the mask",
            "H",
        )
        self.save_button = self._button("Save", self._save, "Write the full-size MRC mask")
        self.copy_button = self._button(
            "Save a copy…", partial(self._save, as_copy=True), "Save goes on writing where it did"
        )
        self.restore_button = Button(
            "Restore deleted layer", self._restore, "It holds painting that is not saved"
        )
        pan, paint, erase, *marks = self.tool_buttons.values()
        self._tools = Group(
            row(*marks, self.refine_button),
            row(pan, paint, erase, self.hide_button),
            row(self.save_button, self.copy_button),
        )
        hint = heading("Correct", "Dab each mistake, then Refine.")
        super().__init__(
            self.summary, self.flags, hint, self._tools, self.notice, self.restore_button
        )

    @property
    def editor(self) -> MaskEditor | None:
        return self._workspace.editor

    def refresh(self) -> None:
        editor, masks = self.editor, self._workspace.masks
        self._tools.enabled = editor is not None
        self.summary.value = _summary(editor) if editor else "No mask yet."
        flags = in_order(editor.draft.info.flags if editor else None)
        # The line stays when blank, or the review's buttons would move under the pointer.
        self.flags.value = f"Flagged: {', '.join(flags)}" if flags else ""
        self.flags.tooltip = as_tooltip(describe(flags))
        in_hand = editor and tool_in_hand(self._workspace.viewer, editor)
        for tool, button in self.tool_buttons.items():
            button.show_pressed(tool == in_hand)
        self.hide_button.show_pressed(editor is not None and not editor.mask.visible)
        self.restore_button.visible = bool(masks.deleted)
        unsaved = [each for each in masks.editors if each.looks_unsaved()]
        self.notice.value = _notice(editor, unsaved)

    def _button(
        self, label: str, action: Callable[[MaskEditor], None], tooltip: str, key: str | None = None
    ) -> Button:
        def act() -> None:
            with self._status.reporting():
                if editor := self.editor:
                    action(editor)
            self._workspace.announce_change()

        return Button(label, act, tooltip, key)

    def _refine(self, editor: MaskEditor) -> None:
        if self._runner.busy:
            self._runner.when_done(self.refine_button.native.click)
            return
        if not (refinements := editor.refinements()):
            self._status.say("First dab a mistake with the Contaminated or the Clean brush.")
            return
        if editor.image is None:
            raise AsocemError(f"{editor.mask.name}: Refine needs its micrograph; open that too")
        draft = editor.draft

        def show(changes: dict[int, Change]) -> None:
            if editor in self._workspace.masks.editors and editor.draft is draft:
                editor.apply_refinements(refinements, changes)
                self._end_refinement(editor, changes)
            else:
                self._status.say("The mask was removed or replaced, so it is not refined.")

        self._status.say("Refining…")
        self._runner.follow(_refined(editor.image, refinements), lambda _: None, show)

    def _end_refinement(self, editor: MaskEditor, changes: dict[int, Change]) -> None:
        is_dabbing = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        viewer = self._workspace.viewer
        if (
            editor is self.editor
            and viewer.layers.selection.active is not editor.mask
            and not is_dabbing
        ):
            take_tool(viewer, editor, Tool.PAN)
        if any(not np.array_equal(change.before, change.after) for change in changes.values()):
            self._status.say("Refined. Ctrl+Z takes it back.")
        else:
            self._status.say("Refine changed nothing. Dab deeper inside the mistake, or paint it.")

    def _restore(self) -> None:
        if self._workspace.masks.restore():
            self._status.say("The layer is back.")

    def _save(self, editor: MaskEditor, *, as_copy: bool = False) -> None:
        if path := save_mask(self.native, editor, as_copy=as_copy):
            self._status.say(f"Saved {'a copy: ' * as_copy}{path}")


def _refined(
    image: Image, refinements: dict[int, Refinement]
) -> Generator[None, None, dict[int, Change]]:
    changes = {}
    for index, refinement in refinements.items():
        yield  # Where Cancel can stop it.
        changes[index] = refinement.run(layers.grey_pixels(image, index))
    return changes


def _notice(editor: MaskEditor | None, unsaved: list[MaskEditor]) -> str:
    if editor is not None and editor.fit == Fit.NAME_OF_ANOTHER:
        return "● This mask was made from another image."
    if unsaved == [editor]:
        return "● Your corrections are not saved."
    if unsaved:
        return f"● Not saved: {', '.join(each.mask.name for each in unsaved)}"
    is_stray = editor is not None and editor.image is None
    return "● This mask's micrograph is not open." if is_stray else ""


def _summary(editor: MaskEditor) -> str:
    labels = editor.labels if editor.labels.ndim == 2 else editor.labels[editor.slice_index]
    masked = np.count_nonzero(labels) / labels.size
    total = f"<b>{masked:.1%} {'masked' if editor.labels.ndim == 2 else 'of this slice'}</b>"
    if not editor.draft.tells_film:
        return total if editor.is_adopted else swatch(layers.MASK_COLOUR) + total
    film = np.count_nonzero(labels == FILM) / labels.size
    return (
        f"{total} &nbsp;{swatch(layers.FILM_COLOUR)}film&nbsp;{film:.1%} &nbsp;"
        f"{swatch(layers.DIRT_COLOUR)}dirt&nbsp;{masked - film:.1%}"
    )
