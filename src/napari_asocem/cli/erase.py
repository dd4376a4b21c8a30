"""``asocem erase``."""

import argparse
from pathlib import Path

from napari_asocem.cli import options
from napari_asocem.cli.printing import counted, print_error, print_note
from napari_asocem.cli.progress import Progress


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "erase",
        help="replace contamination with background, for pickers that it misleads",
        description="Write micrographs of the same names, in which the masked areas are replaced "
        "by noise like that of the clean ice.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("--masks", type=Path, required=True, metavar="DIR", help="folder of masks")
    options.add_output_option(parser, "folder for the erased micrographs")
    options.add_threshold_option(parser)
    options.add_workers_option(parser)


def run(args: argparse.Namespace) -> int:
    from napari_asocem.workflows.worker_processes import prepare_process

    prepare_process()
    from napari_asocem.dataset.micrographs import search_inputs
    from napari_asocem.dataset.store import MaskStore
    from napari_asocem.workflows.erasing import erase_all

    store = MaskStore(args.masks)
    errors: list[str] = []

    def fail(message: str) -> None:
        print_error(message)
        errors.append(message)

    found, unusable = search_inputs(
        args.inputs, args.masks, output_dir=args.output, on_left_out=print_note
    )
    for failure in unusable.values():
        fail(str(failure))
    erased = 0
    with Progress("Erasing", len(found)) as progress:
        for error in erase_all(
            found, store, args.output, threshold=args.threshold, workers=args.workers
        ):
            if error is None:
                erased += 1
            else:
                fail(error)
            progress.advance(worked=error is None)
    failed = f", {len(errors):,} failed" if errors else ""
    print(f"{counted(erased, 'micrograph')} written to {args.output}{failed}")
    return 1 if errors else 0
