"""``asocem evaluate``."""

import argparse
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

from napari_asocem.cli import options
from napari_asocem.cli.printing import print_error
from napari_asocem.core.errors import AsocemError

if TYPE_CHECKING:
    from napari_asocem.core.metrics import Agreement

_HEADINGS = ("micrograph", "sensitivity", "specificity", "IoU")


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "evaluate",
        help="score masks against true masks",
        description="Print sensitivity, specificity and IoU for each true mask, and their means. "
        "A measure that would be 0/0 is shown as n/a, and left out of the mean.",
    )
    parser.add_argument("--truth", type=Path, required=True, metavar="DIR", help="the true masks")
    parser.add_argument("--masks", type=Path, required=True, metavar="DIR", help="masks to score")
    options.add_threshold_option(parser)


def run(args: argparse.Namespace) -> int:
    from napari_asocem.workflows.evaluation import Evaluation, mean_agreement

    evaluation = Evaluation(args.truth, args.masks)
    width = max(map(len, (_HEADINGS[0], *evaluation.names)))
    _print_row(width, *_HEADINGS)
    scores = []
    for name, score in evaluation.scores(args.threshold):
        if isinstance(score, AsocemError):
            print_error(str(score))
        else:
            scores.append(score)
            _print_row(width, name, *_figures(score))
    _print_row(width, "mean", *_figures(mean_agreement(scores)))
    return 0 if len(scores) == len(evaluation.names) else 1


def _figures(score: "Agreement") -> list[str]:
    return ["n/a" if value is None else f"{value:.4f}" for value in astuple(score)]


def _print_row(width: int, name: str, *cells: str) -> None:
    print(name.ljust(width), *(cell.rjust(len(_HEADINGS[1])) for cell in cells), sep="  ")
