"""What several subcommands of ``eils-verify`` do alike: reading flags, writing files, and ending.

Results go to standard output. All else, such as the word that a file was written, goes to standard error.
"""

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from typing import Any

from eils._support.running import FAILED, tell
from eils._support.storage import write_text


def exit_status(passed: bool) -> int:
    """The exit status of a subcommand that has verified something."""
    return 0 if passed else FAILED


def print_lines(lines: Iterable[str]) -> None:
    """Print the lines at once, so that a long run shows each result as it comes."""
    print(*lines, sep="\n", flush=True)


def users_prints_to_stderr() -> AbstractContextManager[object]:
    """A context for running the user's code. What that prints is no result, and so goes to standard error."""
    return redirect_stdout(sys.stderr)


def stated_flags(arguments: Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The values of those of the named flags that the user gave, to be passed on as keyword arguments."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def write_and_tell(path: str, text: str, overwrite: bool) -> None:
    """Write a text file, and say so."""
    write_text(path, text, overwrite)
    tell(f"Wrote {path}.")
