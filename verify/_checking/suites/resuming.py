"""The *resume folder*, in which the finished cases of a suite wait until all are there.

It lies beside the suite's file, under that name with ".partial" added, and has a file for each finished case. That
file is named after the checksum of the case's *key*: JSON content that says all that was asked for. So a run that asks
for the same case again finds it, and different requests never mix.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

from eils._support.errors import FileError
from eils._support.storage import read_versioned, write_text

from .schema import StoredCase
from .storage import digest

_FORMAT = "eils-reference-case"
_VERSION = 1
_NAME_LENGTH = 32  # Hexadecimal digits of the checksum: 128 bits, which no two keys share by chance.


class ResumeFolder:
    """The resume folder of the suite that is to be written to ``target``, with a key for each of its cases."""

    def __init__(self, target: Path, keys: Sequence[object]) -> None:
        self._folder = target.with_name(target.name + ".partial")
        self._paths = [self._folder / f"{digest(key)[:_NAME_LENGTH]}.json" for key in keys]

    def finished_cases(self) -> dict[int, StoredCase]:
        """The cases that the folder holds, by their positions in the suite. One that is damaged is left out."""
        cases = {}
        for position, path in enumerate(self._paths):
            try:
                content = read_versioned(path, _FORMAT, _VERSION)
            except FileError:  # The case is not finished yet, or its file is damaged.
                continue
            case = content.get("case")
            if case and content.get("sha256") == digest(case):
                cases[position] = cast(StoredCase, case)
        return cases

    def store(self, position: int, case: StoredCase) -> None:
        """Keep the finished case that has this position in the suite."""
        with suppress(OSError):  # If the folder cannot be made, `write_text` raises a clearer error.
            self._folder.mkdir(exist_ok=True)
        content = {"format": _FORMAT, "version": _VERSION, "sha256": digest(case), "case": case}
        write_text(self._paths[position], json.dumps(content), overwrite=True)

    def clear(self) -> None:
        """Remove the files of this suite's cases, and the folder unless it holds others."""
        with suppress(OSError):
            for path in self._paths:
                path.unlink(missing_ok=True)
            self._folder.rmdir()
