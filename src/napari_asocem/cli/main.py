"""``asocem``: one module for each command, and the exit status.

The commands import what they need inside ``run``, so that ``--help`` answers at once.
"""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import napari_asocem
from napari_asocem.cli import demo, detect, erase, evaluate, filter, learn, relion, view
from napari_asocem.cli.options import UsageError
from napari_asocem.cli.printing import print_error
from napari_asocem.core.errors import AsocemError

_COMMANDS = (demo, view, detect, learn, filter, erase, evaluate, relion)
_FAILED, _WRONG_USAGE, _INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation in somebody's script would break with the next new flag.
        super().__init__(**{**options, "allow_abbrev": False})

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


class _PrintVersion(argparse.Action):
    """Looks the version up only when it is asked for, which takes a moment."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"napari-asocem {napari_asocem.__version__}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        args = _parse(sys.argv[1:] if argv is None else list(argv))
        # A batch system's SIGTERM ends a run as tidily as Ctrl-C.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        return int(args.run(args))
    except AsocemError as error:
        print_error(str(error))
        return _WRONG_USAGE if isinstance(error, UsageError) else _FAILED
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to finish.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # As after `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except MemoryError:
        print_error("out of memory; give fewer inputs at a time, or ask for more memory")
        return _FAILED
    except OSError as error:
        print_error(f"{error.filename or 'system'}: {error.strerror}; check the path and the disk")
        return _FAILED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        print_error(f"unexpected {error!r}; please report it, as it shows with PYTHONDEVMODE=1")
        return _FAILED


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _build_parser()
    return relion.parse(parser, words) if words[:1] == ["relion"] else parser.parse_args(words)


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="asocem",
        description="Mask support film, ice and dirt in cryo-EM micrographs.",
        epilog="Exit status: 0 all done, 1 some input failed, 2 wrong usage.",
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version")
    subparsers: Any = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
        subparsers.choices[command.__name__.rpartition(".")[2]].set_defaults(run=command.run)
    return parser
