"""``asocem demo``."""

import argparse
import shlex

from napari_asocem.cli import options
from napari_asocem.cli.detect import detect_once
from napari_asocem.cli.printing import counted
from napari_asocem.cli.view import open_window, why_no_window
from napari_asocem.core.settings import Settings


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="try it on simulated micrographs",
        description="Simulate a few micrographs with their true masks and picks, detect, and open "
        "the results in napari where there is a display.",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=options.output_folder,
        default="asocem-demo",
        metavar="DIR",
        help="folder for the data and the results; default: %(default)s",
    )


def run(args: argparse.Namespace) -> int:
    from napari_asocem.workflows import demo
    from napari_asocem.workflows.detection.results import Job

    micrographs, masks = args.output / demo.MICROGRAPHS, args.output / demo.MASKS
    paths = demo.write_demo_data(args.output)
    print(f"Simulated {counted(len(paths), 'micrograph')} in {micrographs}")
    status = detect_once(list(map(str, paths)), masks, Job(Settings()))

    print("\nThings to try:")
    for words in (
        ("view", micrographs, "--masks", masks),
        ("evaluate", "--truth", args.output / demo.TRUTH, "--masks", masks),
        ("filter", args.output / demo.PARTICLES, "--masks", masks, "-o", args.output / "filtered"),
    ):
        print("  asocem", shlex.join(map(str, words)))
    if obstacle := why_no_window():
        print(f"\nnapari was not opened: {obstacle}.")
    else:
        print("\nOpening napari...")
        open_window([str(micrographs)], masks)
    return status
