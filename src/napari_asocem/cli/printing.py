"""Errors, warnings and notes: one line each, on standard error."""

import sys

from napari_asocem.core.errors import with_names

# The settings that messages name. Each has a flag of that name.
_SETTINGS = (
    "invert",
    "keep",
    "margin",
    "mask_bin",
    "masks",
    "output",
    "overwrite",
    "overwrite_edited",
    "pairs",
    "pixel_size",
    "profile",
    "scale",
    "trust_names",
)
_FLAGS = {name: "--" + name.replace("_", "-") for name in _SETTINGS}


def with_flags(message: str) -> str:
    return with_names(message, _FLAGS)


def print_error(message: str) -> None:
    print(f"error: {_one_line(message)}", file=sys.stderr)


def print_warning(message: str) -> None:
    print(f"warning: {_one_line(message)}", file=sys.stderr)


def print_note(message: str) -> None:
    print(f"note: {_one_line(message)}", file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _one_line(message: str) -> str:
    """File names can hold line breaks and a terminal's control codes."""
    return "".join(char if char >= " " else repr(char)[1:-1] for char in with_flags(message))
