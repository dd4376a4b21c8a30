"""``asocem view``."""

import argparse
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from napari_asocem.cli import options
from napari_asocem.core.errors import AsocemError

_QT_BINDINGS = ("PySide6", "PyQt6", "PyQt5")
_START_QT = "from qtpy.QtWidgets import QApplication; QApplication([])"


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "view",
        help="open micrographs in napari, to detect, correct and review",
        description="Open napari with the widget docked. A folder, or --masks, starts a review.",
    )
    parser.add_argument("inputs", nargs="*", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument(
        "--masks", type=options.output_folder, metavar="DIR", help="folder that holds the masks"
    )


def run(args: argparse.Namespace) -> int:
    if obstacle := why_no_window():
        raise AsocemError(f"napari cannot open: {obstacle}")
    open_window(args.inputs, args.masks)
    return 0


def open_window(inputs: Sequence[str], masks_dir: Path | None) -> None:
    from napari_asocem.plugin.launch import open_viewer

    # Qt's event loop would never let Python raise KeyboardInterrupt for it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    open_viewer(inputs, masks_dir)


def why_no_window() -> str | None:
    """What keeps a window from opening, and what to do about it."""
    if not any(map(find_spec, _QT_BINDINGS)):
        return "no Qt binding is installed; install napari-asocem with its extra 'all'"
    if sys.platform in ("darwin", "win32"):
        return None
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "there is no display; use a desktop, or connect with ssh -X"
    # Qt aborts the process when it cannot start, so another process tries first.
    trial = subprocess.run([sys.executable, "-c", _START_QT], capture_output=True, check=False)
    if trial.returncode == 0:
        return None
    lines = trial.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
    cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return f"Qt does not start ({cause.strip()}); check DISPLAY and Qt's system libraries"
