"""Remake the pictures in docs/images from a real window, on simulated micrographs.

python scripts/screenshots.py          # or, with no display: xvfb-run -a python ...
"""

import os
import tempfile
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # napari's default look, whatever the user's settings.

import napari
import numpy as np
from PIL import Image
from qtpy.QtCore import QTimer
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication
from scipy import ndimage

from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.launch import make_viewer
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.widget import ContaminationWidget
from napari_asocem.simulate import DEMO_SCENES, simulate
from napari_asocem.simulate.scene import BEAD_SCENE

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
WINDOW_SIZE = (1280, 720)
SETTLE_MS = 300


def wait(widget: ContaminationWidget) -> None:
    while True:
        QTest.qWait(SETTLE_MS)
        if not any(runner.busy for runner in widget.native.findChildren(TaskRunner)):
            return


def photograph(viewer: napari.Viewer, widget: ContaminationWidget, name: str) -> None:
    viewer.window.resize(*WINDOW_SIZE)
    wait(widget)
    viewer.reset_view(margin=0.02)
    viewer.status = "Ready"
    wait(widget)
    save_small(Image.fromarray(viewer.window.screenshot(flash=False)), name)
    viewer.close()


def save_small(picture: Image.Image, name: str) -> None:
    """Noise does not compress, so a palette keeps the files small."""
    paletted = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    paletted.save(IMAGES / name, optimize=True)


def photograph_learning(folder: Path) -> None:
    """The question after six beads were painted."""
    simulations = [simulate(BEAD_SCENE, seed) for seed in range(2)]
    for number, each in enumerate(simulations, 1):
        write_mrc(folder / f"gold_beads_{number}.mrc", each.image, each.pixel_size)
    viewer, widget = make_viewer([folder], None)
    wait(widget)
    mask = widget.mask.editor.mask
    beads = ndimage.label(simulations[0].beads & (mask.data == 0))[0]
    mask.data_setitem(np.nonzero((beads > 0) & (beads <= 6)), 2)

    def answer() -> None:
        if box := QApplication.activeModalWidget():
            box.grab().save(str(path := IMAGES / "learn.png"))
            save_small(Image.open(path), path.name)
            box.reject()

    timer = QTimer(interval=SETTLE_MS)
    timer.timeout.connect(answer)
    timer.start()
    widget.learning.learn_button.native.click()
    wait(widget)
    viewer.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "micrographs")
        for name, scene in DEMO_SCENES.items():
            simulation = simulate(scene, seed=0)
            write_mrc(folder / f"{name}.mrc", simulation.image, simulation.pixel_size)
            np.savetxt(folder / f"{name}.txt", simulation.particles)

        viewer, widget = make_viewer([folder / "film_and_ice.mrc"], None)
        widget.detection.detect()
        photograph(viewer, widget, "detect.png")

        viewer, widget = make_viewer([folder], None)
        review = widget.review
        wait(widget)
        for button in (review.missing_button, review.accept_button):
            button.native.click()
            wait(widget)
        review.table.show_order("share", reverse=False)
        review.sort("share", reverse=False)
        for button in (review.reject_button, review.accept_button):
            wait(widget)
            button.native.click()
        wait(widget)
        widget.picks.load(review.session.queue.current.entry.path.with_suffix(".txt"))
        photograph(viewer, widget, "review.png")

        photograph_learning(Path(scratch, "beads"))


if __name__ == "__main__":
    main()
