"""Errors, warnings and notes: one line each, on standard error."""

import sys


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
    return "".join(char if char >= " " else repr(char)[1:-1] for char in message)
