"""The ``eils-verify`` command.

`parsers` and `flags` describe its command lines. Like this module they load no numpy, so that help comes at once. Each
subcommand is a function in one of the other modules, which is imported only when it runs. That function takes the
parsed arguments, and returns the exit status or None for success.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from eils._support.running import run

from .parsers import parser

_HYPOTHESIS_FOLDER = "HYPOTHESIS_STORAGE_DIRECTORY"


@contextmanager
def _temporary_hypothesis_folder() -> Iterator[None]:
    """Let hypothesis keep its files in a temporary folder meanwhile, unless the user has named a folder for them.

    Otherwise it would leave a folder wherever the command runs.
    """
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault(_HYPOTHESIS_FOLDER, folder)
        try:
            yield
        finally:
            if os.environ[_HYPOTHESIS_FOLDER] == folder:
                del os.environ[_HYPOTHESIS_FOLDER]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, by default that of this process, and return the exit status."""
    with _temporary_hypothesis_folder():
        return run(parser(), argv)
