"""``asocem learn``."""

import argparse
import os
from pathlib import Path

from napari_asocem.cli import options
from napari_asocem.cli.printing import counted, print_error, print_note, print_warning
from napari_asocem.cli.progress import Progress
from napari_asocem.core.errors import AsocemError


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "learn",
        help="learn from corrected masks what to mask as well, and what to leave",
        description="Compare the edited and accepted masks with what the method finds, and write "
        "a profile for asocem detect --profile.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("--masks", type=Path, required=True, metavar="DIR", help="folder of masks")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the profile, as JSON"
    )
    options.add_settings_options(
        parser.add_argument_group(
            "detection",
            "For masks that do not record their own settings. --pixel-size holds for all.",
        )
    )


def run(args: argparse.Namespace) -> int:
    settings = options.settings_from(args)
    from napari_asocem.core.editing.learning.learner import Learner
    from napari_asocem.dataset.micrographs import search_inputs
    from napari_asocem.dataset.store import MaskStore
    from napari_asocem.io.profiles import Profile
    from napari_asocem.workflows.learning.stored import add_stored, masks_of, worth_learning_from

    _require_replaceable(args.output)
    if not args.masks.is_dir():
        raise AsocemError(f"{args.masks}: no such folder; give the one that holds the masks")
    store, learner = MaskStore(args.masks), Learner()
    found, unusable = search_inputs(args.inputs, args.masks, on_left_out=print_note)
    examples, unreadable = worth_learning_from(store, masks_of(found, store))
    errors = [*unusable.values(), *unreadable]
    read = 0
    with Progress("Learning", len(examples)) as progress:
        for example in examples:
            try:
                add_stored(learner, store, example, settings)
                read += 1
            except AsocemError as error:
                errors.append(error)
            progress.advance(worked=True)
    for failure in errors:
        print_error(str(failure))
    if not read:
        raise AsocemError(
            f"{args.masks}: no edited or accepted mask of these micrographs to learn from; "
            "correct a few with asocem view"
        )
    profile = Profile.of(learner.lessons())
    if profile.is_empty and args.output.exists() and not Profile.load(args.output).is_empty:
        raise AsocemError(f"{args.output}: is left as it was. {profile.describe()}")
    profile.save(args.output)
    (print_warning if profile.is_empty else print)(profile.describe())
    print(f"{counted(read, 'edited or accepted mask')} read. The profile is {args.output}")
    return 1 if errors else 0


def _require_replaceable(path: Path) -> None:
    from napari_asocem.io.profiles import Profile

    try:
        if os.path.lexists(path):
            Profile.load(path)
    except AsocemError as error:
        raise options.UsageError(
            f"{path}: exists, and is not a profile; give -o another file name"
        ) from error
