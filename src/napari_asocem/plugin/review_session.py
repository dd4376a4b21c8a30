"""A review queue shown in a viewer: one image layer and one mask layer, used over and over."""

from collections.abc import Callable
from concurrent.futures import Future

from napari.layers import Image, Layer

from napari_asocem.batch.review import ReviewQueue
from napari_asocem.batch.review_items import Prepared, ReviewItem
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.micrographs import micrograph_stem
from napari_asocem.plugin import layers
from napari_asocem.plugin.controls import Status
from napari_asocem.plugin.editor import MaskEditor
from napari_asocem.plugin.layers import LayerData
from napari_asocem.plugin.tasks import TaskRunner
from napari_asocem.plugin.workspace import Workspace

_Loaded = tuple[Prepared, LayerData] | AsocemError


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
            self.queue.current.note_saved(editor.draft)

    def go_to(self, item: ReviewItem) -> None:
        future = self.queue.fetch(item)
        self._wanted = item
        self._loader.run(lambda: _load(item, future), lambda loaded: self._show(item, loaded))

    def close(self) -> None:
        self._loader.cancel()
        self.queue.close()
        self._workspace.viewer.layers.events.removed.disconnect(self._save_if_removed)

    def remove_layers(self) -> None:
        editor = self.editor
        own = [editor.marks, editor.mask, self._image] if editor else [self._image]
        self._editor = self._image = None
        for layer in own:
            if layer in self._workspace.viewer.layers:
                self._workspace.viewer.layers.remove(layer)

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

    def _show(self, item: ReviewItem, loaded: _Loaded) -> None:
        # Saved at the last moment, since the user may have painted while the next one loaded.
        if self.save():
            self._on_step()
            if isinstance(loaded, AsocemError):
                self.remove_layers()
                self._status.fail(loaded)
            else:
                self._show_layers(*loaded)
                self._status.say(item.entry.warning)
            with self._status.reporting():
                self.queue.move_to(item)
        self._workspace.announce_change()

    def _show_layers(self, prepared: Prepared, image_data: LayerData) -> None:
        viewer, image, editor = self._workspace.viewer, self._image, self.editor
        if image is not None and image in viewer.layers and layers.can_show(image, image_data):
            layers.show_in(image, image_data)
        else:
            self.remove_layers()
            image, editor = viewer.add_layer(Layer.create(*image_data)), None
        if editor is None:
            editor = self._workspace.add_mask(image, prepared.labels, prepared.draft)
        else:
            editor.show_another(prepared.labels, prepared.draft, image)
        self._image, self._editor = image, editor
        layers.show_scale_bar(viewer, prepared.micrograph.pixel_size)
        viewer.reset_view()


def _load(item: ReviewItem, future: Future[Prepared]) -> _Loaded:
    try:
        prepared = future.result()
    except AsocemError as error:
        return error
    path = item.entry.path
    return prepared, layers.micrograph_layer(prepared.micrograph, micrograph_stem(path.name), path)
