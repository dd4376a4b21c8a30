"""``asocem detect``."""

import argparse
import glob
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from napari_asocem.cli import options
from napari_asocem.cli.printing import counted, print_error, print_note, print_warning, with_flags
from napari_asocem.cli.progress import Progress
from napari_asocem.core.flags.names import in_order

if TYPE_CHECKING:
    from napari_asocem.workflows.detection.results import Job, Result


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "detect",
        help="mask the contamination in micrographs",
        description="Write DIR/<stem>_mask.mrc for each micrograph, DIR/summary.csv and "
        "DIR/report.html. Masks that are up to date are kept, so the same command resumes a run.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=options.INPUT_HELP)
    options.add_output_option(parser, "folder for the masks, summary and report")
    options.add_detection_options(parser)
    options.add_workers_option(parser)
    parser.add_argument(
        "--overwrite", action="store_true", help="detect again where a mask is up to date"
    )
    parser.add_argument(
        "--overwrite-edited",
        action="store_true",
        help="replace masks that a person edited or accepted, and other files in a mask's place",
    )
    parser.add_argument(
        "--watch", action="store_true", help="keep detecting new micrographs until Ctrl-C"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at tcp://HOST:PORT"
    )


def run(args: argparse.Namespace) -> int:
    settings = options.settings_from(args)
    from napari_asocem.workflows.worker_processes import prepare_process

    prepare_process()
    from napari_asocem.workflows.detection.results import Job

    profile = options.profile_from(args)
    job = Job(settings, args.mask_bin, args.overwrite, args.overwrite_edited, profile)
    if args.scheduler is not None:
        import logging

        logging.disable()  # Dask logs a lost connection with tracebacks. We say it in one line.
        print(f"Sending the work to {args.scheduler}, where it waits for workers.", file=sys.stderr)
    carry_out = _watch if args.watch else detect_once
    return carry_out(args.inputs, args.output, job, args.workers, args.scheduler)


def detect_once(
    inputs: Sequence[str],
    masks_dir: Path,
    job: "Job",
    workers: int | None = None,
    scheduler: str | None = None,
) -> int:
    """Detect with progress and a closing line. Gives the exit status."""
    from napari_asocem.dataset.micrographs import search_inputs
    from napari_asocem.workflows.detection.results import Outcome
    from napari_asocem.workflows.detection.run import detect_all

    started = time.monotonic()
    found, unusable = search_inputs(inputs, masks_dir, on_left_out=print_note)
    with Progress("Detecting", len(found) + len(unusable)) as progress:

        def on_result(result: "Result") -> None:
            print_result_message(result)
            progress.advance(worked=result.outcome in (Outcome.DETECTED, Outcome.FAILED))

        results = detect_all(
            found,
            masks_dir,
            job,
            unusable=unusable,
            workers=workers,
            scheduler=scheduler,
            on_result=on_result,
            on_warning=print_warning,
            wording=with_flags,
        )
    return _conclude(results, masks_dir, started) if found else 1


def _watch(
    inputs: Sequence[str], masks_dir: Path, job: "Job", workers: int | None, scheduler: str | None
) -> int:
    from napari_asocem.workflows.detection.results import Outcome
    from napari_asocem.workflows.detection.run import Run
    from napari_asocem.workflows.detection.watch import watch

    def on_result(result: "Result") -> None:
        print_result_message(result)
        if result.outcome == Outcome.DETECTED and result.info is not None:
            share = f"{result.entry.name}: {result.info.fraction:.1%} masked"
            print(", ".join([share, *in_order(result.info.flags)]))

    for name in inputs:
        if not os.path.lexists(name) and not glob.has_magic(name):
            print_warning(f"{name}: does not exist yet; check the path")
    started = time.monotonic()
    batch = Run(masks_dir, job, on_result, on_warning=print_warning, wording=with_flags)
    try:
        with batch.workers(workers, scheduler) as executor:
            print("Watching for micrographs. Ctrl-C ends it.", file=sys.stderr)
            watch(inputs, batch, executor, print_note)
    except KeyboardInterrupt:  # The ordinary way to end a watch.
        pass
    return _conclude(batch.results, masks_dir, started)


def print_result_message(result: "Result") -> None:
    from napari_asocem.workflows.detection.results import Outcome

    if result.outcome == Outcome.FAILED:
        print_error(result.message)
    elif result.message:
        print_warning(f"{result.entry.name}: {result.message}")


def _conclude(results: Sequence["Result"], masks_dir: Path, started: float) -> int:
    from napari_asocem.workflows.detection.report.page import REPORT_FILE
    from napari_asocem.workflows.detection.results import Outcome, require_micrographs

    require_micrographs(results)
    counts = Counter(result.outcome for result in results)
    parts = [f"{counts[outcome]:,} {outcome.value}" for outcome in Outcome if counts[outcome]]
    seconds = time.monotonic() - started
    print(f"{counted(len(results), 'input')} in {seconds:.1f} s: {', '.join(parts) or 'none came'}")
    if shares := [result.info.fraction or 0 for result in results if result.info is not None]:
        print(
            f"{sum(shares) / len(shares):.1%} of the area is masked. See {masks_dir / REPORT_FILE}"
        )
    flags = Counter(flag for each in results if each.info for flag in each.info.flags or ())
    if flags:
        print(f"Flagged: {', '.join(f'{flags[flag]:,} {flag}' for flag in in_order(flags))}")
    return 1 if counts[Outcome.FAILED] or counts[Outcome.NOT_REACHED] else 0
