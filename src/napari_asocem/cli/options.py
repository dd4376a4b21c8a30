"""Flags that several commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_asocem.cli.printing import print_warning
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import (
    DEFAULT_MASK_BIN,
    DEFAULT_METHOD,
    DEFAULT_STRICTNESS,
    DEFAULT_THRESHOLD,
    METHODS,
    STRICTNESS_RANGE,
    Length,
    Settings,
)
from napari_asocem.io.files import as_output_folder

if TYPE_CHECKING:
    from napari_asocem.io.profiles import Profile

    Subparsers = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Subparsers = argparse.Action

INPUT_HELP = "micrograph files, folders, quoted patterns or a RELION micrographs STAR file"


class UsageError(AsocemError):
    """Flags that cannot be used. The exit status is 2."""


def length(text: str) -> Length:
    """The argparse type of ``108`` (pixels) and ``190A`` (ångström)."""
    try:
        return Length.parse(text)
    except AsocemError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def positive_integer(text: str) -> int:
    if not (text.strip().isdecimal() and int(text) >= 1):
        raise argparse.ArgumentTypeError(f"give a whole number from 1, not {text!r}")
    return int(text)


def probability(text: str) -> float:
    value = float(text)
    if not 0 <= value < 1:
        raise argparse.ArgumentTypeError(f"give a number from 0 to below 1, not {text!r}")
    return value


def output_folder(text: str) -> Path:
    try:
        return as_output_folder(text)
    except AsocemError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def yes_or_no(text: str) -> bool:
    answers = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
    if (answer := answers.get(text.strip().lower() or "yes")) is None:
        raise argparse.ArgumentTypeError(f"give yes or no, not {text!r}")
    return answer


# How a flag is switched on. RELION sends each label with a value, which may be empty.
SWITCH: dict[str, Any] = {"action": "store_true"}
RELION_SWITCH: dict[str, Any] = {
    "type": yes_or_no,
    "nargs": "?",
    "const": True,
    "default": False,
    "metavar": "yes|no",
}


def add_detection_options(
    parser: argparse.ArgumentParser, margin_flag: str = "--margin", switch: dict[str, Any] = SWITCH
) -> None:
    """The flags that `settings_from` and `profile_from` read, and ``--mask-bin``."""
    group = parser.add_argument_group("detection")
    add_settings_options(group, margin_flag, switch)
    group.add_argument(
        "--profile",
        type=Path,
        metavar="FILE",
        help="what to mask as well and what to leave, from asocem learn or napari",
    )
    group.add_argument(
        "--mask-bin",
        type=positive_integer,
        default=DEFAULT_MASK_BIN,
        metavar="N",
        help="write masks N times smaller a side",
    )


def add_settings_options(
    group: argparse._ArgumentGroup, margin_flag: str = "--margin", switch: dict[str, Any] = SWITCH
) -> None:
    group.add_argument(
        "-d",
        "--diameter",
        type=length,
        metavar="D",
        help="particle diameter in pixels (108) or ångström (190A); default: estimated",
    )
    group.add_argument(
        "--method",
        choices=METHODS,
        default=DEFAULT_METHOD,
        help="'paper' is the published algorithm, and needs -d; default: %(default)s",
    )
    group.add_argument(
        "--strictness",
        type=float,
        default=DEFAULT_STRICTNESS,
        metavar="S",
        help="from {:g} to {:g}; higher masks less; default: %(default)g".format(*STRICTNESS_RANGE),
    )
    group.add_argument(
        margin_flag,
        dest="mask_margin",
        type=length,
        default=Settings.margin,
        metavar="M",
        help="grow the mask by this many pixels (20) or ångström (30A); default: %(default)s",
    )
    group.add_argument(
        "--pixel-size", type=float, metavar="A", help="ångström per pixel; default: the header's"
    )
    group.add_argument("--invert", help="matter is bright in the images, not dark", **switch)


def profile_from(args: argparse.Namespace) -> "Profile | None":
    if args.profile is None:
        return None
    from napari_asocem.io.profiles import Profile

    profile = Profile.load(args.profile)
    if profile.is_empty:
        print_warning(f"{args.profile}: has learned nothing, so it changes no mask")
    return profile


def settings_from(args: argparse.Namespace) -> Settings:
    try:
        return Settings(
            args.diameter,
            args.method,
            args.strictness,
            args.mask_margin,
            args.pixel_size,
            args.invert,
        )
    except AsocemError as error:
        raise UsageError(str(error)) from error


def add_output_option(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument(
        "-o", "--output", type=output_folder, required=True, metavar="DIR", help=meaning
    )


def add_workers_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-j",
        "--workers",
        type=positive_integer,
        metavar="N",
        help="worker processes; default: all the cores allowed",
    )


def add_threshold_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threshold",
        type=probability,
        default=DEFAULT_THRESHOLD,
        metavar="P",
        help="in another tool's probability masks, contamination is above P; default: %(default)g",
    )
