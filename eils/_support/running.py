"""What both commands share: parsing without numpy, and ending without a traceback."""

import argparse
import contextvars
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any

from .. import __version__
from .errors import EILSError
from .progress import SHOWN
from .tables import LegibleStream, printable

FAILED, REFUSED = 1, 2


class Parser(argparse.ArgumentParser):
    """Flags cannot be abbreviated, so that a new flag never changes the meaning of an old command line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> Any:
        self.exit(REFUSED, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def examples(*lines: str) -> str:
    return "examples:\n" + "\n".join(f"  {line}" for line in lines)


def subcommands(parser: Parser) -> Callable[..., Parser]:
    """A function that adds a command, given its name, the "module:function" that runs it, and its help."""
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    group = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add(name: str, run: str, summary: str, *lines: str) -> Parser:
        description = summary[0].upper() + summary[1:] + "."
        command = group.add_parser(name, help=summary, description=description, epilog=examples(*lines))
        command.set_defaults(run=run)
        return command

    return add


def whole(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < 30 and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high:,}")
        return int(text)

    return convert


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _guarded(parser: Parser, arguments: argparse.Namespace) -> int:
    module, _, function = arguments.run.partition(":")
    try:
        status = getattr(import_module(module), function)(arguments) or 0
        sys.stdout.flush()
        return status
    except EILSError as refusal:
        tell(f"{parser.prog}: error: {refusal}")
    except MemoryError:
        tell(f"{parser.prog}: error: the memory ran out. Use a smaller problem or a larger machine.")
    except KeyboardInterrupt:
        tell(f"{parser.prog}: interrupted.")
        return 130
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # so that the last flush cannot fail too
        if isinstance(error, BrokenPipeError):
            return 141
        tell(f"{parser.prog}: error: {error}. Check the disk and the permissions.")
    return REFUSED


def _legible(stream: Any) -> Any:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")  # for file names that are no valid text
    return stream if stream.encoding.lower().startswith("utf") else LegibleStream(stream)


def run(parser: Parser, argv: Sequence[str] | None) -> int:
    with redirect_stdout(_legible(sys.stdout)), redirect_stderr(_legible(sys.stderr)):
        return _parsed_and_run(parser, argv)


def _parsed_and_run(parser: Parser, argv: Sequence[str] | None) -> int:
    arguments, told = parser.parse_args(argv), set()
    if "run" not in arguments:
        parser.print_help()
        return 0

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"{parser.prog}: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        context = contextvars.copy_context()
        context.run(SHOWN.set, parser.prog == "eils")  # eils-verify has bars of its own.
        return context.run(_guarded, parser, arguments)
