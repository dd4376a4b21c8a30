"""The choice of image, the Detect button, and what it found."""

from collections.abc import Callable
from pathlib import Path

from napari.layers import Image

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.provenance import WARNINGS, settings_of
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.profiles import Profile
from napari_asocem.plugin.panels.settings_form import SettingsForm
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import Button, Group, Status, as_tooltip
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer.detection import Detection, detect_in
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.guard import open_mask
from napari_asocem.plugin.viewer.pairing import saved_mask
from napari_asocem.plugin.viewer.tools import Tool, take_tool
from napari_asocem.plugin.viewer.workspace import Workspace


class DetectPanel(Group):
    """``profile`` gives the one in use for the image in sight."""

    def __init__(
        self,
        workspace: Workspace,
        status: Status,
        runner: TaskRunner,
        profile: Callable[[], Profile | None],
    ) -> None:
        self._profile = profile
        self._workspace, self._status, self._runner = workspace, status, runner
        self._unmasked: Image | None = None
        self._saved_mask: Path | None = None
        self.form = SettingsForm(workspace.stage.images, self.detect)
        self.detect_button = Button("Detect", self.detect, "Mask film, ice and dirt in the image")
        self.detect_button.native.setStyleSheet("font-weight: bold")
        self.open_button = Button("Open its saved mask", self._open_saved_mask, "")
        super().__init__(self.form, self.detect_button, self.open_button)
        runner.busy_changed.connect(self._enable)
        self.form.image.changed.connect(self._choose)

    def detect(self) -> None:
        with self._status.reporting():
            image, settings = self._workspace.image, self.form.settings()
            if image is None:
                raise AsocemError("there is no image; open a micrograph or a sample first")
            self._workspace.choose(image)
            data = image.data

            def show(detection: Detection) -> None:
                if image in self._workspace.viewer.layers and image.data is data:
                    self._show(image, detection)
                else:
                    self._status.say("The image was removed or replaced, so its mask is not shown.")

            self._status.say("Detecting…")
            self._runner.follow(
                detect_in(image, settings, self._profile()), self._show_progress, show
            )

    def refresh(self) -> None:
        image, editor = self._workspace.image, self._workspace.editor
        with self.form.image.changed.blocked():
            self.form.image.reset_choices()
            if image is not None:
                self.form.image.value = image
        if editor and (settings := settings_of(editor.draft.info)):
            self.form.suggest(settings)
        unmasked = None if self._workspace.editor_of(image, to_replace=True) else image
        if unmasked is not self._unmasked:
            self._unmasked, self._saved_mask = unmasked, unmasked and saved_mask(unmasked)
        self.open_button.visible = self._saved_mask is not None
        self.open_button.tooltip = as_tooltip(str(self._saved_mask or ""))

    def _show_progress(self, counts: tuple[int, int]) -> None:
        done, total = counts
        if total > 1 and self._runner.busy:
            self._status.show_progress(done, total)
            self._status.say(f"Detecting slice {done + 1} of {total}…")

    def _show(self, image: Image, found: Detection) -> None:
        workspace = self._workspace
        workspace.choose(image)  # A question about a mask is asked with that mask in sight.
        editor = workspace.editor_of(image, to_replace=True)
        if editor is None or editor.labels.shape != found.labels.shape:
            editor = workspace.add_mask(image, found.labels, found.draft)
        elif (keep := self._keep_corrections(editor)) is not None:
            editor.apply_detection(found.labels, found.draft, keep_corrections=keep)
            editor.set_visible(True)
        else:
            self._status.say("The mask is as you left it.")
            return
        take_tool(workspace.viewer, editor, Tool.PAN)
        self._status.say(_outcome(found.draft.info))

    def _keep_corrections(self, editor: MaskEditor) -> bool | None:
        if not editor.knows_corrections():
            question = "This mask was made or corrected elsewhere. Replace it with the new one?"
            keep = None
        elif editor.draft.is_edited(editor.labels) or editor.has_marks():
            question, keep = "You have corrected this mask. Keep that on the new one?", "Keep"
        else:
            return False
        return dialogs.keep_or_discard(self.native, question, keep, "Discard corrections")

    def _open_saved_mask(self) -> None:
        with self._status.reporting():
            if path := self._saved_mask:
                open_mask(self._workspace.viewer, path)
                self._status.say(f"Opened {path}")

    def _enable(self, busy: bool) -> None:
        self.detect_button.enabled = not busy

    def _choose(self, image: Image | None) -> None:
        if image is not None:
            self._workspace.choose(image)


def _outcome(info: MaskInfo) -> str:
    if warning := WARNINGS.get(info.warning or ""):
        return f"In at least one slice, {warning}." if info.depth > 1 else f"Note: {warning}."
    diameter = info.particle_diameter
    if diameter is None or (info.settings and info.settings.diameter):
        return "Done."
    in_angstrom = f" ({diameter * info.pixel_size:.0f} Å)" if info.pixel_size else ""
    return f"Estimated particle diameter: {diameter:.0f} px{in_angstrom}."
