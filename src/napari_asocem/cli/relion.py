"""``asocem relion``: detect and filter as a RELION External job."""

import argparse
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_asocem.cli import options
from napari_asocem.cli.detect import print_result_message
from napari_asocem.cli.filter import add_marking_options, print_filter_result
from napari_asocem.cli.printing import counted, print_error, print_warning, with_flags
from napari_asocem.cli.progress import Progress
from napari_asocem.core.errors import AsocemError, with_names
from napari_asocem.workflows.filtering.settings import FilterSettings
from napari_asocem.workflows.relion.control import RELION_VERSIONS, JobAborted, reporting_status

if TYPE_CHECKING:
    from napari_asocem.workflows.detection.results import Result
    from napari_asocem.workflows.relion.job import RelionJob

_UNUSED_INPUTS = ("in_movies", "in_3dref", "in_mask")
# RELION's own flags have underscores where ours have hyphens.
_RELION_FLAG_STARTS = ("--in_", "--pipeline_")
# Messages may advise these settings, which the job lacks. It has none to overwrite, since Params
# stay with a job: each time that it was continued, it would undo the corrections made since.
_FLAGS_OF_OTHER_COMMANDS = {
    "overwrite": "--overwrite of asocem detect",
    "overwrite_edited": "--overwrite-edited of asocem detect",
    "masks": "--masks of asocem filter",
    "scale": "--scale of asocem filter",
    "trust_names": "--trust-names of asocem filter",
}


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "relion",
        help="run as a RELION External job",
        description="Mask the micrographs, and filter the picks or particles. In RELION's "
        "External job, give 'asocem relion' as the executable, and other flags under Params.",
    )
    parser.register("action", None, _StoreIfGiven)  # For every flag that names no other action.
    parser.add_argument(
        "--o", required=True, type=options.output_folder, metavar="DIR", help="the job's folder"
    )
    parser.add_argument("--in_mics", required=True, type=Path, metavar="STAR", help="micrographs")
    parser.add_argument("--in_coords", type=Path, metavar="STAR", help="picks to filter")
    parser.add_argument("--in_parts", type=Path, metavar="STAR", help="particles to filter")
    parser.add_argument(
        "--j",
        "-j",
        type=options.positive_integer,
        metavar="N",
        help="worker processes; default: all the cores allowed",
    )
    add_marking_options(parser, options.RELION_SWITCH)
    parser.add_argument(
        "--relion-version",
        choices=RELION_VERSIONS,
        help="whose output nodes to write; default: as the project's files show",
    )
    # RELION adds --pipeline_control, with the job's folder, if any path contains "relion_".
    for name in (*_UNUSED_INPUTS, "pipeline_control"):
        parser.add_argument(f"--{name}", help=argparse.SUPPRESS)
    options.add_detection_options(parser, "--mask-margin", options.RELION_SWITCH)


class _StoreIfGiven(argparse.Action):
    """A label whose value was left empty under Params arrives alone, and keeps its default."""

    def __init__(self, option_strings: Sequence[str], dest: str, **options: Any) -> None:
        nargs = None if options.get("required") else "?"
        super().__init__(option_strings, dest, **{"nargs": nargs, **options})

    def __call__(self, _: object, namespace: argparse.Namespace, value: Any, *__: Any) -> None:
        if value is not None:
            setattr(namespace, self.dest, value)


def parse(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    """Read a command line as RELION writes it, and let RELION know if that fails."""
    try:
        args, unknown = parser.parse_known_args([_as_flag(word) for word in words])
        if unknown:
            raise options.UsageError(
                f"unrecognized arguments: {' '.join(unknown)}; see asocem relion --help"
            )
    except options.UsageError:
        folder = dict(pairwise(words)).get("--o", "--")
        if folder.startswith("--"):
            raise
        with reporting_status(Path(folder)):
            raise
    return args


def _as_flag(word: str) -> str:
    """The labels ``mask_bin`` and ``d`` arrive as ``--mask_bin`` and ``--d``."""
    if word == "--d":
        return "-d"
    is_ours = re.fullmatch(r"--[\w-]+", word) and not word.startswith(_RELION_FLAG_STARTS)
    return word.replace("_", "-") if is_ours else word


def run(args: argparse.Namespace) -> int:
    try:
        with reporting_status(args.o):
            _run_job(_job_from(args), args.j, args.relion_version)
    except JobAborted:
        print_error(f"{args.o}: aborted from RELION; continue the job to finish it")
        return 1
    return 0


def _job_from(args: argparse.Namespace) -> "RelionJob":
    from napari_asocem.workflows.detection.results import Job
    from napari_asocem.workflows.relion.job import RelionJob

    for name in _UNUSED_INPUTS:
        if getattr(args, name):
            print_warning(f"--{name} is not used")
    try:
        rule = FilterSettings(
            args.margin,
            pixel_size=args.pixel_size,
            keep=args.keep,
            edge=args.edge,
            pairs=args.pairs,
        )
    except AsocemError as error:
        raise options.UsageError(str(error)) from error
    detection = Job(options.settings_from(args), args.mask_bin, profile=options.profile_from(args))
    return RelionJob(args.o, args.in_mics, args.in_coords, args.in_parts, detection, rule)


def _worded(message: str) -> str:
    return with_flags(with_names(message, _FLAGS_OF_OTHER_COMMANDS))


def _run_job(job: "RelionJob", workers: int | None, version: str | None) -> None:
    from napari_asocem.workflows.detection.results import Outcome

    with Progress("Detecting", len(job.micrographs)) as progress:

        def show(result: "Result") -> None:
            if result.message:
                print_result_message(result)
            with redirect_stderr(sys.stdout):  # RELION shows standard error in red.
                progress.advance(worked=result.outcome == Outcome.DETECTED)

        results = job.detect(workers, show, print_warning, _worded)
    done = sum(result.ok for result in results)
    print(f"{counted(done, 'mask')} in {job.masks_dir}; look at its report.html.")
    filtered = job.filter()
    problems, warnings = (
        list(map(_worded, each)) for each in (filtered.problems, filtered.warnings)
    )
    print_filter_result(replace(filtered, problems=problems, warnings=warnings), job.folder)
    job.write_nodes(version)
    if failures := len(results) - done + len(filtered.problems):
        raise AsocemError(
            f"{job.folder}: {counted(failures, 'error')} above, and the rest is written; "
            "mend or deselect those inputs, and continue the job"
        )
