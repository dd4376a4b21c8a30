"""A review queue shown in a viewer: one image layer and one mask layer, used over and over."""

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from napari.layers import Image, Layer

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.conflicts import ChangedMeanwhileError, WorkAtStakeError
from napari_asocem.dataset.ledger import Decision
from napari_asocem.dataset.provenance import WARNINGS
from napari_asocem.io.micrographs import micrograph_stem, read_micrograph
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import Status
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.layers import LayerData
from napari_asocem.plugin.viewer.placement import fit_view
from napari_asocem.plugin.viewer.tools import Tool, take_tool
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.review.items import Prepared, ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue

_Outcome = Prepared | AsocemError


class ReviewSession:
    def __init__(
        self, queue: ReviewQueue, workspace: Workspace, status: Status, loader: TaskRunner
    ) -> None:
        self.queue = queue
        self._workspace, self._status, self._loader = workspace, status, loader
        self._image: Image | None = None
        self._editor: MaskEditor | None = None
        self._wanted = queue.current
        workspace.viewer.layers.events.removed.connect(self._save_if_removed)

    @property
    def editor(self) -> MaskEditor | None:
        """The current micrograph's mask. Detect makes a new one if the user deleted ours."""
        if self._editor not in self._workspace.masks.editors:
            found = self._workspace.editor_of(self._image, to_replace=True)
            mask_path = self.queue.current.entry.mask_path
            self._editor = found if found and found.draft.path in (None, mask_path) else None
        if self._editor and self._editor.draft.path is None:
            self._editor.draft.path = self.queue.current.entry.mask_path
        return self._editor

    @property
    def wanted(self) -> ReviewItem:
        """The item on screen, or the one that is on its way there."""
        return self._wanted if self._loader.busy else self.queue.current

    def is_in_sight(self) -> bool:
        """Whether the user sees the current micrograph, or no image if it cannot be read."""
        stage = self._workspace.stage
        if self._image is None:
            return not any(image.visible for image in stage.images())
        return self._workspace.image is self._image and stage.shows(self._image)

    def save(self, *, may_ask: bool = True) -> bool:
        """False, with a message, if the mask has changed and cannot be saved."""
        if (editor := self.editor) is None:
            return True
        saves = editor.draft.saves
        try:
            try:
                self.queue.save(editor.draft, editor.labels_to_save())
            except WorkAtStakeError as error:
                if not may_ask:
                    raise
                return self._settle(editor, error)
        except AsocemError as error:
            self._status.fail(AsocemError(f"Not saved, so your work stays on screen. {error}"))
            return False
        finally:
            if editor.draft.saves != saves:  # The widget shows whether corrections are saved.
                self._workspace.announce_change()
        return True

    def decide(self, decision: Decision | None) -> bool:
        """False if nothing was recorded: a decision is on what the user sees."""
        item, had_mask = self.queue.current, self.editor is not None
        if decision == "accepted" and not had_mask and item.error:
            self._status.fail(AsocemError(f"There is no mask to accept. {item.error}"))
            return False
        if not self.is_in_sight() or (decision == "accepted" and not self._shows_only_its_mask()):
            self.go_to(item, "This is the review's micrograph and mask. Nothing is decided yet.")
            return False
        if not self.save():
            return False
        if had_mask and self.editor is None:  # The user gave up their mask for the one on disk.
            self.go_to(item, "This is the mask as it is saved. Nothing is decided yet.")
            return False
        try:
            self.queue.decide(decision)
        except ChangedMeanwhileError as error:
            self._fetch(item, str(error))
            return False
        except AsocemError as error:
            self._status.fail(error)
            return False
        return True

    def note_saves(self) -> None:
        """Bring the current item up to date, in case the Save button wrote its mask."""
        if editor := self.editor:
            self.queue.note_on_screen(editor.draft)

    def go_to(self, item: ReviewItem, message: str = "") -> None:
        if (
            item is self.queue.current
            and self._image in self._workspace.stage.images()
            and self.editor
        ):
            self._loader.cancel()  # Loading it again would bring back its mask as last saved.
            self._bring_into_sight()
            self._status.say(message)
            self._move_to(item)
        else:
            self._fetch(item, message)

    def show_again(self) -> None:
        """Read the mask on screen, or on its way there, which may have been detected anew."""
        self._fetch(self.wanted, "")

    def when_shown(self, action: Callable[[], None]) -> None:
        self._loader.when_done(action)

    def close(self) -> None:
        self._loader.cancel()
        self.queue.close()
        self._workspace.viewer.layers.events.removed.disconnect(self._save_if_removed)

    def remove_layers(self) -> None:
        self._discard_mask()
        image, self._image = self._image, None
        if image in self._workspace.stage.images():
            self._workspace.viewer.layers.remove(image)

    def _shows_only_its_mask(self) -> bool:
        shown = [e for e in self._workspace.masks.editors if e.mask.visible and self._lies_here(e)]
        return shown == [self.editor]

    def _lies_here(self, editor: MaskEditor) -> bool:
        return editor.image is self._image or editor is self._workspace.editor

    def _discard_mask(self) -> None:
        editor, self._editor = self.editor, None
        if editor is not None:
            self._workspace.masks.discard(editor)

    def _settle(self, editor: MaskEditor, conflict: WorkAtStakeError) -> bool:
        question = f"{conflict.loss}. Replace it with the mask on screen?"
        keep = dialogs.keep_or_discard(
            self._status.native, question, "Keep the saved one", "Replace"
        )
        if keep is None:
            self._status.say("Not saved, so your work stays on screen.")
        elif keep:
            self._discard_mask()
        else:
            self.queue.save(editor.draft, editor.labels_to_save(), replace_edited=True)
        return keep is not None

    def _save_if_removed(self) -> None:
        editor = self._editor
        if editor is not None and editor.mask not in self._workspace.viewer.layers:
            self._editor = None
            with self._status.reporting():
                self.queue.save(editor.draft, editor.labels_to_save())

    def _fetch(self, item: ReviewItem, message: str) -> None:
        if item is self.queue.current and not self.save():  # Before it is read again.
            return
        future, self._wanted = self.queue.fetch(item), item
        self._loader.run(
            lambda: _load(item, future), lambda found: self._show(item, *found, message)
        )

    def _show(
        self, item: ReviewItem, image: LayerData | None, mask: _Outcome, message: str
    ) -> None:
        # Saved at the last moment, since the user may have painted while the next one loaded.
        draft = self.editor.draft if self.editor and item is self.queue.current else None
        saves = draft.saves if draft else 0
        is_saved = self.save()
        is_outdated = draft is not None and draft.saves != saves  # Read before this save.
        if is_saved and not is_outdated:
            if image is None or isinstance(mask, AsocemError) or not self._can_show(image):
                self.remove_layers()
            if image is not None:
                self._show_layers(image, mask)
            self._bring_into_sight()
            if isinstance(mask, AsocemError):
                self._status.fail(mask)
            else:
                doubt = not item.edited and WARNINGS.get(mask.draft.info.warning or "")
                folder = f"Masks: {_short(self.queue.masks_dir)}"
                self._status.say(message or item.entry.warning or doubt or folder)
            self._move_to(item)
        self._workspace.announce_change()

    def _move_to(self, item: ReviewItem) -> None:
        with self._status.reporting():
            self.queue.move_to(item)

    def _can_show(self, image_data: LayerData) -> bool:
        """Whether the image layer can be reused. Other masks on it would seem the next image's."""
        image, workspace = self._image, self._workspace
        lying_on_it = (editor for editor in workspace.masks.at_stake() if editor.image is image)
        strangers = [editor for editor in lying_on_it if editor is not self.editor]
        is_open = image in workspace.stage.images()
        return is_open and not strangers and layers.can_show(image, image_data)

    def _show_layers(self, image_data: LayerData, mask: _Outcome) -> None:
        editor = self.editor
        if self._image is None:
            self._image = self._workspace.viewer.add_layer(Layer.create(*image_data))
        else:
            layers.show_in(self._image, image_data)
        if isinstance(mask, Prepared):
            if editor is None:
                self._editor = self._workspace.add_mask(self._image, mask.labels, mask.draft)
            else:
                editor.mask.name = layers.mask_name(self._image.name)
                editor.show_another(mask.labels, mask.draft)

    def _bring_into_sight(self) -> None:
        workspace = self._workspace
        if self._image is None:
            workspace.viewer.layers.selection.clear()
            for image in workspace.stage.images():
                image.visible = False
            return
        if editor := self.editor:
            for other in workspace.masks.editors:
                if other.image is self._image and other.mask.visible != (other is editor):
                    other.set_visible(other is editor)
            take_tool(workspace.viewer, editor, Tool.PAN)
        workspace.choose(self._image)
        fit_view(workspace.viewer, self._image)


def _load(item: ReviewItem, future: Future[Prepared]) -> tuple[LayerData | None, _Outcome]:
    path = item.entry.path
    mask: _Outcome
    try:
        mask = future.result()
    except AsocemError as error:
        mask = error
    try:
        # If only the mask is at fault, the micrograph can still be judged, or detected again.
        micrograph = mask.micrograph if isinstance(mask, Prepared) else read_micrograph(path)
    except AsocemError:
        return None, mask
    return layers.micrograph_layer(micrograph, micrograph_stem(path.name), path), mask


def _short(folder: Path) -> Path:
    return Path(folder.parent.name, folder.name)
