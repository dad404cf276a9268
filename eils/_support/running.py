"""What the commands `eils` and `eils-verify` share: parsing without numpy, and ending without a traceback.

A subcommand names the function that runs it as "module:function", so that the module is imported only if it is needed.
That function takes the parsed arguments, and returns the exit status or None for success.
"""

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
from typing import Any, NoReturn, Protocol, TextIO

from .. import __version__
from .errors import EILSError
from .progress import SHOWN
from .spelling import LegibleStream, printable

FAILED = 1
"""The exit status of a command that ran, and found that what it checks does not hold."""

REFUSED = 2
"""The exit status of a command that could not run with what it was given."""

# A shell reports the end by a signal as 128 plus the signal's number.
_INTERRUPTED = 130
_BROKEN_PIPE = 141

_TOO_MANY_DIGITS = 30
"""No flag takes a number this long, and Python's `int` would raise an error of its own for a far longer one."""


class Parser(argparse.ArgumentParser):
    """A parser whose flags cannot be abbreviated, so that a new flag never changes the meaning of a command line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        """Refuse the command line in a single line, without the usage text."""
        self.exit(REFUSED, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


class AddSubcommand(Protocol):
    """A function that adds a subcommand, and returns the parser for its flags.

    It takes the name, the "module:function" that runs it, a summary for the help, and examples of command lines.
    """

    def __call__(self, name: str, run: str, summary: str, *lines: str) -> Parser: ...


def examples(*lines: str) -> str:
    """The section of a help text that shows these command lines."""
    return "examples:\n" + "\n".join(f"  {line}" for line in lines)


def subcommands(parser: Parser) -> AddSubcommand:
    """Give the parser the flag --version and a list of subcommands, and return the function that adds to that list."""
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    group = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add(name: str, run: str, summary: str, *lines: str) -> Parser:
        description = summary[0].upper() + summary[1:] + "."
        command = group.add_parser(name, help=summary, description=description, epilog=examples(*lines))
        command.set_defaults(run=run)
        return command

    return add


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """The ``type`` of a flag that takes a whole number from ``low`` to ``high`` inclusive."""

    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < _TOO_MANY_DIGITS and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high:,}")
        return int(text)

    return convert


def print_json(content: object) -> None:
    """Print the content as strict JSON, which has neither NaN nor infinity."""
    print(json.dumps(content, indent=1, allow_nan=False))


def tell(text: str) -> None:
    """Print the text as one line of standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def run(parser: Parser, argv: Sequence[str] | None) -> int:
    """Run the subcommand that the command line names, or print the help if it names none. Return the exit status."""
    with redirect_stdout(_taking_any_text(sys.stdout)), redirect_stderr(_taking_any_text(sys.stderr)):
        arguments = parser.parse_args(argv)
        if "run" not in arguments:  # Each subcommand sets it to its "module:function".
            parser.print_help()
            return 0
        with warnings.catch_warnings():
            _show_warnings_as_lines(parser.prog)
            # SHOWN turns the library's progress bars on. It is set in a copy of the context, so that it ends with the
            # run.
            context = contextvars.copy_context()
            context.run(SHOWN.set, parser.prog == "eils")  # eils-verify has bars of its own.
            return context.run(_run_subcommand, parser.prog, arguments)


def _taking_any_text(stream: TextIO) -> TextIO | LegibleStream:
    """The stream, or a wrapper of it, set up so that a character that its encoding lacks raises no error."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")  # A file name need not be valid text.
    return stream if stream.encoding.lower().startswith("utf") else LegibleStream(stream)


def _show_warnings_as_lines(program: str) -> None:
    """Have each distinct warning printed once, as a line of the program and without its place in the code."""
    shown_texts: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown_texts:
            shown_texts.add(str(message))
            tell(f"{program}: warning: {message}")

    warnings.simplefilter("always", UserWarning)
    warnings.showwarning = show


def _run_subcommand(program: str, arguments: argparse.Namespace) -> int:
    """Run the subcommand and return its exit status. A refusal or a failure of the system is told in one line."""
    module_name, _, function_name = arguments.run.partition(":")
    try:
        subcommand = getattr(import_module(module_name), function_name)
        status = subcommand(arguments)
        sys.stdout.flush()  # A failure to write has to show here, where it is caught.
        return status if status else 0
    except EILSError as refusal:
        tell(f"{program}: error: {refusal}")
        return REFUSED
    except MemoryError:
        tell(f"{program}: error: the memory ran out. Use a smaller problem or a larger machine.")
        return REFUSED
    except KeyboardInterrupt:
        tell(f"{program}: interrupted.")
        return _INTERRUPTED
    except OSError as error:
        # Python flushes standard output when it exits, and that must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _BROKEN_PIPE
        tell(f"{program}: error: {error}. Check the disk and the permissions.")
        return REFUSED
