"""How long a user waits in a real napari window, on simulated 4096 × 4096 micrographs.

    python benchmarks/interaction.py          # or, with no display: xvfb-run -a python ...

Each time runs from the click until the canvas has drawn the result.
"""

import argparse
import gc
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from qtpy.QtCore import QCoreApplication, QEvent, QEventLoop, QTimer
from scipy import ndimage

from napari_asocem import write_mask
from napari_asocem.core.editing.refine import CLEAN_MARK, CONTAMINATED
from napari_asocem.core.segmentation import DIRT, FILM
from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.launch import make_viewer
from napari_asocem.plugin.qt.controls import Button
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.viewer.tools import Tool
from napari_asocem.simulate import Scene, Simulation, simulate

SCENE = Scene((1024, 1024), 40.0, film="edge", crystals=4, drops=2)
ENLARGEMENT = 4
# How long a quick reviewer looks at an image, during which the next one is prepared.
LOOK_SECONDS = 0.5
WARM_UP_STEPS = 10


class Window:
    def __init__(self) -> None:
        self.viewer, self.widget = make_viewer([], None)
        self.viewer.window.resize(1366, 720)
        self._runners = self.widget.native.findChildren(TaskRunner)
        pause(1)

    def time(self, action: Callable[[], object], done: Callable[[], bool] | None = None) -> float:
        start = time.perf_counter()
        action()
        while not (done or self._idle)():
            # Asleep until an event comes: polling would take the interpreter from the worker.
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        pause(0.001)  # The labels in the dock, and the frame.
        self.viewer.window._qt_viewer.canvas.native.context().functions().glFinish()
        return time.perf_counter() - start

    def click(self, button: Button) -> float:
        return self.time(button.native.click)

    def _idle(self) -> bool:
        return not any(runner.busy for runner in self._runners)


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def report(what: str, seconds: list[float], target: float | None = None) -> None:
    goal = f"{target:.1f} s" if target else ""
    print(f"| {what} | {statistics.median(seconds):.2f} s | {max(seconds):.2f} s | {goal} |")


def write_micrograph(path: Path, simulation: Simulation) -> None:
    image = simulation.image.repeat(ENLARGEMENT, axis=0).repeat(ENLARGEMENT, axis=1)
    image += image.std() * np.random.default_rng(0).standard_normal(image.shape, np.float32)
    write_mrc(path, image, simulation.pixel_size / ENLARGEMENT)


def linked_folder(folder: Path, source: Path, count: int, suffix: str = ".mrc") -> Path:
    folder.mkdir()
    for number in range(count):
        os.link(source, folder / f"m{number}{suffix}")
    return folder


def deepest(region: np.ndarray) -> tuple[int, ...]:
    depth = ndimage.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    return tuple(ENLARGEMENT * int(i) for i in np.unravel_index(depth.argmax(), depth.shape))


def time_detect(window: Window, path: Path, repeats: int) -> None:
    opened, detected = [], []
    for _ in range(repeats):
        window.viewer.layers.clear()
        opened.append(window.time(partial(window.viewer.open, path, plugin="napari-asocem")))
        pause(LOOK_SECONDS)
        detected.append(window.click(window.widget.detection.detect_button))
    report("Open a file", opened)
    report("Detect, the first time", detected[:1], 0.5)
    report("Detect", detected[1:], 0.5)


def time_refine(window: Window, simulation: Simulation, repeats: int) -> None:
    panel = window.widget.mask
    for name, kind in (("a crystal", DIRT), ("the film", FILM)):
        spot, seconds, shares = deepest(simulation.labels == kind), [], []
        for _ in range(repeats):
            for brush, mark in (
                (panel.tool_buttons[Tool.MARK_CLEAN], CLEAN_MARK),
                (panel.tool_buttons[Tool.MARK_CONTAMINATED], CONTAMINATED),
            ):
                window.click(brush)
                panel.editor.marks.paint(spot, mark)
                pause(LOOK_SECONDS)
                before = panel.editor.labels.copy()
                seconds.append(window.click(panel.refine_button))
                shares.append(np.mean(before != panel.editor.labels))
        report(f"Refine {name} ({statistics.median(shares):.1%} of pixels change)", seconds, 0.3)


def time_review(window: Window, folder: Path, steps: int) -> None:
    review, process = window.widget.review, psutil.Process()
    window.viewer.layers.clear()
    window.time(partial(review.open, [folder]))
    plain, edited, megabytes = [], [], []
    for step in range(steps):
        if painting := step % 4 == 3:
            window.widget.mask.editor.mask.paint((2000, 2000), FILM)
        pause(LOOK_SECONDS)
        if step in (WARM_UP_STEPS, steps - 1):
            gc.collect()
            megabytes.append(process.memory_info().rss / 1e6)
        (edited if painting else plain).append(window.click(review.next_button))
    report("Review step, detecting the masks", plain, 0.5)
    report("Review step that saves an edit", edited, 0.5)
    back = []
    for _ in range(WARM_UP_STEPS):
        pause(LOOK_SECONDS)
        back.append(window.click(review.previous_button))
    report("Review step, loading the masks", back, 0.5)
    print(f"| Memory at step {WARM_UP_STEPS}, and at {steps} | ", end="")
    print("{:.0f} MB | {:.0f} MB | flat |".format(*megabytes))


def time_opening(window: Window, scratch: Path, path: Path, count: int) -> None:
    review = window.widget.review
    write_mask(scratch / "mask.mrc", window.widget.mask.editor.labels)
    folder = linked_folder(scratch / "many", path, count)
    masks = linked_folder(scratch / "many_masks", scratch / "mask.mrc", count, "_mask.mrc")
    review.close_queue()
    window.viewer.layers.clear()
    pause(LOOK_SECONDS)
    shown = window.time(
        partial(review.open, [folder], masks),
        lambda: review.session is not None and review.session.editor is not None,
    )
    report(f"Open a folder of {count:,}: first image", [shown])
    report("The same, until every share is listed", [shown + window.time(lambda: None)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5, help="of Detect and Refine; 2 or more")
    parser.add_argument("--steps", type=int, default=200, help="each writes 17 MB; 12 or more")
    parser.add_argument("--folder-size", type=int, default=10_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, simulation = Path(name), simulate(SCENE, seed=0)
        write_micrograph(path := scratch / "micrograph.mrc", simulation)
        window = Window()
        print("| Action | Median | Longest | Target |\n|---|---|---|---|")
        time_detect(window, path, args.repeats)
        time_refine(window, simulation, args.repeats)
        time_review(window, linked_folder(scratch / "review", path, args.steps + 1), args.steps)
        time_opening(window, scratch, path, args.folder_size)
        window.viewer.close()


if __name__ == "__main__":
    main()
