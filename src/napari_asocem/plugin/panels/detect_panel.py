"""The Detect button, and what it found."""

from napari.layers import Image

from napari_asocem.core.arrays import Labels
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segment import segment_with
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.provenance import record_of
from napari_asocem.io.files import naming
from napari_asocem.plugin.panels.settings_form import SettingsForm
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import Button, Group, Status
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.workspace import Workspace


class DetectPanel(Group):
    def __init__(self, workspace: Workspace, status: Status, runner: TaskRunner) -> None:
        self._workspace, self._status, self._runner = workspace, status, runner
        self.form = SettingsForm(workspace.images)
        self.detect_button = Button("Detect", self.detect, "Mask film, ice and dirt in the image")
        self.detect_button.native.setStyleSheet("font-weight: bold")
        super().__init__(self.form, self.detect_button)
        runner.busy_changed.connect(self._enable)
        self.form.image.native.activated.connect(self._select_chosen)

    def follow_layers(self, following: bool) -> None:
        """Start or stop keeping the drop-down in step with the layer list."""
        layer_list = self._workspace.viewer.layers
        for event, slot in (
            (layer_list.events.inserted, self._list_images),
            (layer_list.events.removed, self._list_images),
            (layer_list.events.renamed, self._list_images),
            (layer_list.selection.events.active, self._follow_selection),
        ):
            (event.connect if following else event.disconnect)(slot)
        self._follow_selection()

    def detect(self) -> None:
        with self._status.reporting():
            image, settings = self.form.image.value, self.form.settings()
            if image is None:
                raise AsocemError("there is no image; open a micrograph or a sample first")
            data = image.data

            def show(result: tuple[Labels, Draft, bool]) -> None:
                if image in self._workspace.viewer.layers and image.data is data:
                    self._show(image, settings, *result)
                else:
                    self._status.say("The image was removed or replaced, so its mask is not shown.")

            self._status.say("Detecting…")
            self._runner.run(lambda: _detect(image, settings), show)

    def _show(
        self, image: Image, settings: Settings, labels: Labels, draft: Draft, converged: bool
    ) -> None:
        editor = self._workspace.editor_of(image)
        if editor is None or editor.labels.shape != labels.shape:
            self._workspace.add_mask(image, labels, draft)
        elif (keep := self._keep_corrections(editor)) is not None:
            editor.apply_detection(labels, draft, keep_corrections=keep)
            editor.use_mask_brush()
        else:
            self._status.say("The mask is as you left it.")
            return
        layers.show_scale_bar(self._workspace.viewer, layers.pixel_size_of(image))
        self._status.say(self._runner.warning or _outcome(settings, draft, converged))

    def _keep_corrections(self, editor: MaskEditor) -> bool | None:
        if not editor.knows_corrections():
            question, keep = "This mask was corrected earlier. Replace it with the new one?", None
        elif editor.draft.is_edited(editor.labels) or editor.has_marks():
            question, keep = "You have corrected this mask. Keep that on the new one?", "Keep"
        else:
            return False
        return dialogs.keep_or_discard(self.native, question, keep, "Discard corrections")

    def _enable(self, busy: bool) -> None:
        self.detect_button.enabled = not busy

    def _list_images(self) -> None:
        self.form.image.reset_choices()

    def _follow_selection(self) -> None:
        active = self._workspace.viewer.layers.selection.active
        editor = self._workspace.editor_of(active)
        image = editor.image if editor else active
        self._list_images()
        if image in self.form.image.choices:
            self.form.image.value = image

    def _select_chosen(self) -> None:
        image = self.form.image.value
        editor = self._workspace.editor_of(image)
        self._workspace.viewer.layers.selection.active = editor.mask if editor else image


def _detect(image: Image, settings: Settings) -> tuple[Labels, Draft, bool]:
    pixel_size = settings.pixel_size or layers.pixel_size_of(image)
    with naming(image.name):
        pixels = layers.grey_pixels(image)
        found = segment_with(pixels, settings, pixel_size)
    draft = Draft.detected(record_of(found, pixels, settings, pixel_size), found.labels)
    return found.labels, draft, found.converged


def _outcome(settings: Settings, draft: Draft, converged: bool) -> str:
    if not converged:
        return "The method stopped at its step limit; check this mask."
    diameter = draft.info.particle_diameter
    if settings.diameter is not None or diameter is None:
        return "Done."
    pixel_size = draft.info.pixel_size
    in_angstrom = f" ({diameter * pixel_size:.0f} Å)" if pixel_size else ""
    return f"Estimated particle diameter: {diameter:.0f} px{in_angstrom}."
