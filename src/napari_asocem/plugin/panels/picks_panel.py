"""Loading picks, and counting those that the mask drops."""

from collections.abc import Callable
from pathlib import Path

from napari.layers import Image

from napari_asocem.core.arrays import Floats
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.picks import PICK_SUFFIXES
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import Button, Group, Status, swatch, text
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.picks import DROPPED_COLOUR, KEPT_COLOUR, PicksOverlay
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.filtering.micrograph_picks import read_micrograph_picks


class PicksPanel(Group):
    def __init__(
        self, workspace: Workspace, status: Status, chosen_image: Callable[[], Image | None]
    ) -> None:
        self._workspace, self._status, self._chosen_image = workspace, status, chosen_image
        self._runner = status.new_runner()
        self._overlay: PicksOverlay | None = None
        self.load_button = Button(
            "Load picks…", self._choose, "Show a picker's coordinates, and which the mask drops"
        )
        self.counts = text(rich=True)
        super().__init__(self.load_button, self.counts, layout="horizontal")
        self.native.layout().setStretch(1, 1)

    def load(self, path: Path) -> None:
        with self._status.reporting():
            if (image := self._chosen_image()) is None:
                raise AsocemError("there is no image; open the picks' micrograph first")
            name, shape = layers.path_of(image) or image.name, layers.plane_shape(image)
            self._status.say(f"Reading {path.name}…")
            self._runner.run(
                lambda: read_micrograph_picks(path, name, shape), lambda xy: self._show(image, xy)
            )

    def clear(self) -> None:
        self._runner.cancel()
        if self._overlay:
            self._workspace.remove_layers([self._overlay.layer])
        self._overlay = None

    def _choose(self) -> None:
        image = self._chosen_image()
        source = image and layers.path_of(image)
        kinds = f"Picks ({' '.join(f'*{suffix}' for suffix in PICK_SUFFIXES)});;All files (*)"
        if path := dialogs.file_to_open(self.native, "Load picks", source and source.parent, kinds):
            self.load(path)

    def _show(self, image: Image, xy: Floats) -> None:
        viewer = self._workspace.viewer
        if image not in viewer.layers:
            self._status.say("The image was removed, so its picks are not shown.")
            return
        self.clear()
        active = viewer.layers.selection.active
        self._overlay = PicksOverlay(viewer, image, xy, self._workspace.announce_change)
        viewer.layers.selection.active = active  # The brush stays in the user's hand.
        self._status.say(f"Loaded {len(xy)} picks.")
        self.refresh()

    def refresh(self) -> None:
        if self._overlay and self._overlay.layer not in self._workspace.viewer.layers:
            self._overlay = None
        if self._overlay is None:
            self.counts.value = ""
            return
        self._overlay.follow(self._workspace.editor_of(self._overlay.image))
        dropped = int(self._overlay.dropped.sum())
        self.counts.value = (
            f"&nbsp;{swatch(KEPT_COLOUR)}{len(self._overlay.dropped) - dropped} kept &nbsp;"
            f"{swatch(DROPPED_COLOUR)}{dropped} dropped"
        )
