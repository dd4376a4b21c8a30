"""A review queue shown in a viewer: one image layer and one mask layer, used over and over."""

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from napari.layers import Image, Layer

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.micrographs import micrograph_stem, read_micrograph
from napari_asocem.plugin.qt.controls import Status
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.layers import LayerData
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.review.items import Prepared, ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue

_Outcome = Prepared | AsocemError


class ReviewSession:
    """``on_step`` is called just before another micrograph comes on screen."""

    def __init__(
        self,
        queue: ReviewQueue,
        workspace: Workspace,
        status: Status,
        loader: TaskRunner,
        on_step: Callable[[], None],
    ) -> None:
        self.queue = queue
        self._workspace, self._status, self._loader = workspace, status, loader
        self._on_step = on_step
        self._image: Image | None = None
        self._editor: MaskEditor | None = None
        self._wanted = queue.current
        workspace.viewer.layers.events.removed.connect(self._save_if_removed)

    @property
    def editor(self) -> MaskEditor | None:
        """The current micrograph's mask. Detect makes a new one if the user deleted ours."""
        if self._editor not in self._workspace.editors:
            self._editor = self._workspace.editor_of(self._image)
        if self._editor and self._editor.draft.path is None:
            self._editor.draft.path = self.queue.current.entry.mask_path
        return self._editor

    @property
    def wanted(self) -> ReviewItem:
        """The item on screen, or the one that is on its way there."""
        return self._wanted if self._loader.busy else self.queue.current

    def save(self) -> bool:
        """False, with a message, if the mask has changed and cannot be saved."""
        return self._save(self.editor)

    def note_saves(self) -> None:
        """Bring the current item up to date, in case the Save button wrote its mask."""
        if editor := self.editor:
            self.queue.note_on_screen(editor.draft)

    def go_to(self, item: ReviewItem) -> None:
        if item is self.queue.current and self.editor is not None:
            self._loader.cancel()  # Loading it again would bring back its mask as last saved.
            self._move_to(item)
            return
        future = self.queue.fetch(item)
        self._wanted = item
        self._loader.run(lambda: _load(item, future), lambda loaded: self._show(item, *loaded))

    def close(self) -> None:
        self._loader.cancel()
        self.queue.close()
        self._workspace.viewer.layers.events.removed.disconnect(self._save_if_removed)

    def remove_layers(self) -> None:
        editor = self.editor
        own = [editor.marks, editor.mask, self._image] if editor else [self._image]
        self._editor = self._image = None
        self._workspace.remove_layers(own)

    def _save(self, editor: MaskEditor | None) -> bool:
        try:
            if editor is not None:
                self.queue.save(editor.draft, editor.labels_to_save())
        except AsocemError as error:
            self._status.fail(AsocemError(f"Not saved, so your work stays on screen. {error}"))
            return False
        return True

    def _save_if_removed(self) -> None:
        editor = self._editor
        if editor is not None and editor.mask not in self._workspace.viewer.layers:
            self._editor = None
            with self._status.reporting():
                self.queue.save(editor.draft, editor.labels_to_save())

    def _show(self, item: ReviewItem, image: LayerData | None, mask: _Outcome) -> None:
        # Saved at the last moment, since the user may have painted while the next one loaded.
        if self.save():
            self._on_step()
            if image is None or isinstance(mask, AsocemError) or not self._can_show(image):
                self.remove_layers()
            if image is not None:
                self._show_layers(image, mask)
            if isinstance(mask, AsocemError):
                self._status.fail(mask)
            else:
                self._status.say(item.entry.warning or f"Masks: {_short(self.queue.masks_dir)}")
            self._move_to(item)
        self._workspace.announce_change()

    def _move_to(self, item: ReviewItem) -> None:
        with self._status.reporting():
            self.queue.move_to(item)

    def _can_show(self, image_data: LayerData) -> bool:
        image = self._image
        return image in self._workspace.images() and layers.can_show(image, image_data)

    def _show_layers(self, image_data: LayerData, mask: _Outcome) -> None:
        viewer, editor = self._workspace.viewer, self.editor
        if self._image is None:
            self._image = viewer.add_layer(Layer.create(*image_data))
        else:
            layers.show_in(self._image, image_data)
        for other in self._workspace.editors:
            if other.image is self._image:
                other.image = None  # A copy of the last mask does not belong to this micrograph.
        if isinstance(mask, Prepared):
            if editor is None:
                self._editor = self._workspace.add_mask(self._image, mask.labels, mask.draft)
            else:
                editor.show_another(mask.labels, mask.draft, self._image)
        layers.show_scale_bar(viewer, layers.pixel_size_of(self._image))
        viewer.reset_view()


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
