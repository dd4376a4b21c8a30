"""``asocem filter``: drop the picks that lie on contamination."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_asocem.cli import options
from napari_asocem.cli.printing import counted, print_error, print_warning
from napari_asocem.core.errors import AsocemError
from napari_asocem.workflows.filtering.settings import KEEP_CHOICES, FilterSettings

if TYPE_CHECKING:
    from napari_asocem.workflows.filtering.marking import FilterResult


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "filter",
        help="drop the picks that lie on contamination",
        description="Copy pick files without the picks on or near contamination. "
        "The dropped rows go to DIR/rejected.",
    )
    parser.add_argument(
        "picks",
        nargs="+",
        metavar="PICKS",
        help="pick files (.star, .box, .cbox, .pos, .cs, Topaz or x/y tables), "
        "RELION's lists of them, cryoSPARC's .csg, folders or quoted patterns",
    )
    parser.add_argument("--masks", required=True, type=Path, metavar="DIR", help="the masks")
    options.add_output_option(parser, "where the kept picks go")
    add_marking_options(parser, options.SWITCH)
    parser.add_argument(
        "--scale",
        type=float,
        default=FilterSettings.scale,
        metavar="S",
        help="multiply the coordinates by S: 4 for picks made on images binned by 4",
    )
    parser.add_argument(
        "--flip-y", action="store_true", help="the picks count rows from the other end"
    )
    parser.add_argument(
        "--pixel-size", type=float, metavar="A", help="ångström per pixel; default: the mask's"
    )
    options.add_threshold_option(parser)
    parser.add_argument(
        "--trust-names",
        action="store_true",
        help="use a mask of the right name even if it was made from another image, "
        "such as another sum of the same movie",
    )


def add_marking_options(parser: argparse.ArgumentParser, switch: dict[str, Any]) -> None:
    parser.add_argument(
        "--margin",
        type=options.length,
        metavar="M",
        help="also drop picks this near to contamination, in pixels (50) or ångström (90A); "
        "0 tests the centre alone; default: the particle radius that the mask records",
    )
    parser.add_argument(
        "--keep",
        choices=KEEP_CHOICES,
        help="keep the picks on support film; ice and dirt still drop",
    )
    parser.add_argument(
        "--edge",
        type=options.length,
        metavar="M",
        help="also drop picks nearer than this to the image's border, or outside it",
    )
    parser.add_argument(
        "--pairs",
        help="the rows are the starts and ends of filaments; keep their clean stretches",
        **switch,
    )


def run(args: argparse.Namespace) -> int:
    from napari_asocem.workflows.filtering.run import run_filter

    try:
        rule = FilterSettings(
            args.margin,
            args.scale,
            args.flip_y,
            args.threshold,
            args.pixel_size,
            args.keep,
            args.trust_names,
            args.edge,
            args.pairs,
        )
    except AsocemError as error:
        raise options.UsageError(str(error)) from error
    result = run_filter(args.picks, args.masks, args.output, rule)
    print_filter_result(result, args.output)
    return 1 if result.problems else 0


def print_filter_result(result: "FilterResult", output: Path) -> None:
    for problem in result.problems:
        print_error(problem)
    for warning in result.warnings:
        print_warning(warning)
    if not result.files:
        return
    total, files = result.kept + result.dropped, counted(result.files, "file")
    filaments = result.filaments_kept + result.filaments_cut + result.filaments_dropped
    if total or not filaments:
        print(
            f"{counted(total, 'pick')} in {files}: {result.kept:,} kept, "
            f"{result.dropped:,} dropped ({result.dropped / max(total, 1):.1%})."
        )
    if filaments:
        print(
            f"{counted(filaments, 'filament')} in {files}: {result.filaments_kept:,} kept whole, "
            f"{result.filaments_cut:,} cut to their clean stretches, "
            f"{result.filaments_dropped:,} dropped."
        )
    if result.outside:
        print(f"{result.outside:,} of those kept lie outside the image.")
        print("Such a pick can end RELION's Extract; --edge drops them.")
    if result.unchecked:
        print(f"{result.unchecked:,} of those kept were not checked, for want of a usable mask.")
    print(f"The kept picks are in {output}, and the dropped ones in its folder 'rejected'.")
