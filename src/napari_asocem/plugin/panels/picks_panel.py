"""Loading picks, and counting those that the mask drops."""

from pathlib import Path

import numpy as np
from napari.layers import Image

from napari_asocem.core.arrays import Floats
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike
from napari_asocem.io.picks import PICK_SUFFIXES
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import Button, Group, Status, swatch, text
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.picks import DROPPED_COLOUR, KEPT_COLOUR, PicksOverlay
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.filtering.micrograph_picks import PickSource


class PicksPanel(Group):
    """Picks of a data set follow the image that is worked on. Others stay with their own."""

    def __init__(self, workspace: Workspace, status: Status) -> None:
        self._workspace, self._status = workspace, status
        self._reader, self._follower = status.new_runner(), status.new_runner()
        self._source: PickSource | None = None
        self._overlay: PicksOverlay | None = None
        self._micrograph: tuple[Image, Path | None] | None = None
        self.load_button = Button(
            "Load picks…", self._choose, "Show a picker's coordinates, and which the mask drops"
        )
        self.counts = text(rich=True)
        super().__init__(self.load_button, self.counts, layout="horizontal")
        self.native.layout().setStretch(1, 1)

    def load(self, path: Path) -> None:
        with self._status.reporting():
            if (image := self._workspace.image) is None:
                raise AsocemError("there is no image; open the picks' micrograph first")
            micrograph, name, shape = _identity(image), _name(image), layers.plane_shape(image)

            def read() -> tuple[PickSource, Floats]:
                source = PickSource(path)
                return source, source.centres(name, shape)

            def show(result: tuple[PickSource, Floats]) -> None:
                self._source, xy = result
                self._micrograph = micrograph
                self._status.say(f"Loaded {len(xy)} picks for {image.name}.")
                self._show(micrograph, xy)

            self._status.say(f"Reading {path.name}…")
            self._reader.run(read, show)

    def refresh(self) -> None:
        workspace, overlay = self._workspace, self._overlay
        if overlay and overlay.layer not in workspace.viewer.layers:
            self._source = self._overlay = None  # The user has deleted the picks.
        image = workspace.image
        if self._source and self._source.names_micrographs and image is not None:
            self._follow(self._source, image)
        elif self._micrograph and not self._is_open(self._micrograph):
            self._remove_overlay()
        self.counts.value = self._counts()

    def _counts(self) -> str:
        overlay = self._overlay
        if overlay is None or overlay.image is not self._workspace.image:
            return ""
        overlay.follow(self._workspace.editor_of(overlay.image))
        dropped = int(overlay.dropped.sum())
        return (
            f"&nbsp;{swatch(KEPT_COLOUR)}{len(overlay.dropped) - dropped} kept &nbsp;"
            f"{swatch(DROPPED_COLOUR)}{dropped} dropped"
        )

    def _choose(self) -> None:
        image = self._workspace.image
        source = image and layers.path_of(image)
        kinds = f"Picks ({' '.join(f'*{suffix}' for suffix in PICK_SUFFIXES)});;All files (*)"
        if path := dialogs.file_to_open(self.native, "Load picks", source and source.parent, kinds):
            self.load(path)

    def _follow(self, source: PickSource, image: Image) -> None:
        if (micrograph := _identity(image)) == self._micrograph:
            return
        self._micrograph, name, shape = micrograph, _name(image), layers.plane_shape(image)
        if self._overlay:
            self._overlay.show(np.empty((0, 2)))  # Never another micrograph's, even for a moment.
        self._follower.run(
            lambda: source.centres(name, shape), lambda xy: self._show(micrograph, xy)
        )

    def _show(self, micrograph: tuple[Image, Path | None], xy: Floats) -> None:
        workspace, image = self._workspace, micrograph[0]
        if self._is_open(micrograph):
            if self._overlay is None or self._overlay.image is not image:
                self._remove_overlay()
                self._overlay = PicksOverlay(image, workspace.announce_change)
                workspace.add_overlay(self._overlay.layer, image)
            self._overlay.show(xy)
        workspace.announce_change()

    def _is_open(self, micrograph: tuple[Image, Path | None]) -> bool:
        image = micrograph[0]
        return image in self._workspace.viewer.layers and _identity(image) == micrograph

    def _remove_overlay(self) -> None:
        if self._overlay:
            self._workspace.remove_overlay(self._overlay.layer)
        self._overlay = None


def _identity(image: Image) -> tuple[Image, Path | None]:
    """A review shows one micrograph after another in the same layer."""
    return image, layers.path_of(image)


def _name(image: Image) -> PathLike:
    return layers.path_of(image) or str(image.name)
