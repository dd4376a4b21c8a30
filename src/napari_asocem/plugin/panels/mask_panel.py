"""The masked share, the brushes, Refine and Save."""

from collections.abc import Callable

import numpy as np
from napari.layers import Image

from napari_asocem.core.editing.corrections import Change, Refinement
from napari_asocem.core.editing.refine import CLEAN_MARK, CONTAMINATED
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segmentation import FILM
from napari_asocem.plugin.qt.controls import Button, Group, Status, heading, row, swatch, text
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.saving import save_mask
from napari_asocem.plugin.viewer.workspace import Workspace


class MaskPanel(Group):
    """Acts on the active mask, or else on that of the chosen image."""

    def __init__(
        self,
        workspace: Workspace,
        status: Status,
        runner: TaskRunner,
        chosen_image: Callable[[], Image | None],
    ) -> None:
        self._workspace, self._status, self._runner = workspace, status, runner
        self._chosen_image = chosen_image
        self.summary = text(rich=True)
        self.contaminated_button = self._button(
            "Contaminated",
            lambda editor: editor.use_mark_brush(CONTAMINATED),
            "Dab inside something that was missed",
            "D",
        )
        self.clean_button = self._button(
            "Clean",
            lambda editor: editor.use_mark_brush(CLEAN_MARK),
            "Dab inside a region that should not be masked",
            "W",
        )
        self.refine_button = self._button(
            "Refine", self._refine, "Spread each dab over its object; Ctrl+Z takes it back", "R"
        )
        self.paint_button = self._button(
            "Paint", MaskEditor.use_mask_brush, "Paint the mask itself; E erases, F fills", "T"
        )
        self.hide_button = self._button(
            "Hide",
            lambda editor: editor.set_visible(not editor.mask.visible),
            "Hide or show the mask",
            "H",
        )
        self.save_button = self._button("Save", self._save, "Write the full-size MRC mask")
        self.save_as_button = self._button(
            "Save as…", lambda editor: self._save(editor, ask_where=True), "Write it somewhere else"
        )
        self._tools = Group(
            row(self.contaminated_button, self.clean_button, self.refine_button),
            row(self.paint_button, self.hide_button, self.save_button, self.save_as_button),
        )
        hint = heading("Correct", "Dab each mistake, then Refine.")
        super().__init__(self.summary, hint, self._tools)

    @property
    def editor(self) -> MaskEditor | None:
        editor_of = self._workspace.editor_of
        active = self._workspace.viewer.layers.selection.active
        return editor_of(active) or editor_of(self._chosen_image())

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
        if not editor.has_marks():
            self._status.say("First dab a mistake with the Contaminated or the Clean brush.")
            return
        image = editor.image or self._workspace.likely_image(editor)
        if image is None:
            raise AsocemError(f"{editor.mask.name}: Refine needs its micrograph; open that too")
        refinement, draft = editor.refinement(), editor.draft

        def show(change: Change) -> None:
            if editor in self._workspace.editors and editor.draft is draft:
                self._apply(editor, refinement, change)
            else:
                self._status.say("The mask was removed or replaced, so it is not refined.")

        self._status.say("Refining…")
        self._runner.run(lambda: refinement.run(layers.grey_pixels(image)), show)

    def _apply(self, editor: MaskEditor, refinement: Refinement, change: Change) -> None:
        editor.apply_refinement(refinement, change)
        if not np.array_equal(change.before, change.after):
            self._status.say("Refined. Ctrl+Z takes it back.")
        else:
            self._status.say("Refine changed nothing. Dab deeper inside the mistake, or paint it.")

    def _save(self, editor: MaskEditor, *, ask_where: bool = False) -> None:
        if path := save_mask(self.native, editor, ask_where=ask_where):
            self._status.say(f"Saved {path}")

    def refresh(self) -> None:
        editor = self.editor
        self._tools.enabled = editor is not None
        self.summary.value = _summary(editor) if editor else "No mask yet."
        active = self._workspace.viewer.layers.selection.active
        on_mask = editor is not None and active is editor.mask
        mark = active.selected_label if editor and editor.owns(active) and not on_mask else None
        self.contaminated_button.show_pressed(mark == CONTAMINATED)
        self.clean_button.show_pressed(mark == CLEAN_MARK)
        self.paint_button.show_pressed(on_mask)
        self.hide_button.show_pressed(editor is not None and not editor.mask.visible)


def _summary(editor: MaskEditor) -> str:
    labels = editor.labels
    masked = np.count_nonzero(labels) / labels.size
    if not editor.draft.tells_film:
        return f"{swatch(layers.MASK_COLOUR)}<b>{masked:.1%} masked</b>"
    film = np.count_nonzero(labels == FILM) / labels.size
    return (
        f"<b>{masked:.1%} masked</b> &nbsp;{swatch(layers.FILM_COLOUR)}film&nbsp;{film:.1%} &nbsp;"
        f"{swatch(layers.DIRT_COLOUR)}dirt&nbsp;{masked - film:.1%}"
    )
