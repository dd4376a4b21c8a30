"""Opening napari with the widget docked, for the command line."""

import glob
from collections.abc import Sequence
from pathlib import Path

import napari
from napari.layers import Layer
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QApplication

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike
from napari_asocem.plugin.reader import read_layers
from napari_asocem.plugin.widget import ContaminationWidget
from napari_asocem.workflows.review.queue import ReviewQueue

# As the Plugins menu names it, so that the menu finds this dock and does not open a second.
_DOCK_NAME = "Mask contamination (ASOCEM)"
# More files than this are a data set to step through, not layers to pile up.
_MOST_LAYERS = 4
_ROOMY, _SCREEN_SHARE = QSize(1500, 900), 0.95


def open_viewer(inputs: Sequence[PathLike], masks_dir: Path | None) -> None:
    """Show the window until the user closes it."""
    make_viewer(inputs, masks_dir)
    napari.run()


def make_viewer(
    inputs: Sequence[PathLike], masks_dir: Path | None
) -> tuple[napari.Viewer, ContaminationWidget]:
    """A few files become layers, and anything else a review. Bad input opens no window."""
    if masks_dir is not None and not inputs:
        raise AsocemError(f"{masks_dir}: masks need their micrographs; name their folder too")
    as_layers = masks_dir is None and len(inputs) <= _MOST_LAYERS and all(map(_is_image, inputs))
    opened = read_layers(inputs) if as_layers else []
    queue = None if as_layers else ReviewQueue(inputs, masks_dir)

    viewer = napari.Viewer(title="ASOCEM")
    widget = ContaminationWidget(viewer)
    viewer.window.add_dock_widget(widget, name=_DOCK_NAME)
    _make_room(viewer, widget)
    for layer_data in opened:
        viewer.add_layer(Layer.create(*layer_data))
    if queue is not None:
        widget.review.start(queue)
    return viewer, widget


def _make_room(viewer: napari.Viewer, widget: ContaminationWidget) -> None:
    """napari's first window is too small for a dock, and it fits an image to the canvas once."""
    _, _, width, height = viewer.window.geometry()
    wanted = (widget.native.screen().availableSize() * _SCREEN_SHARE).boundedTo(_ROOMY)
    viewer.window.resize(max(width, wanted.width()), max(height, wanted.height()))
    QApplication.processEvents()


def _is_image(name: PathLike) -> bool:
    path = Path(name)
    is_pattern = not path.exists() and glob.has_magic(str(name))
    return not (is_pattern or path.is_dir() or path.suffix.lower() == ".star")
