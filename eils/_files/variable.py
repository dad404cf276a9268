"""What every reader returns, and the limits that they all check."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

from .._errors import FileError, LimitError
from .._linalg import DENSE_LIMIT

MOST_TEXT_BYTES = 2**27
MOST_BINARY_BYTES = 8 * DENSE_LIMIT + 2**16


@dataclass
class Reading:
    """How to read one set of files, and what was noticed in doing so."""

    exact: bool = False
    keep_nan: bool = False  # whether decimal text is returned unchecked, as results may hold NaN
    header: bool | None = None
    decimal: str | None = None
    met_decimal_comma: bool = False
    semicolons: bool = False  # whether they separate the cells of the latest table
    notes: list[str] = field(default_factory=list)

    def note(self, name: object, text: str) -> None:
        self.notes.append(f"{name}: {text}")


class Expected(NamedTuple):
    """What is known of a variable beforehand. It settles how to read an ambiguous table."""

    columns: int | None = None
    length: int | None = None  # if it is a vector


class Variable(NamedTuple):
    values: Any
    names: tuple[str, ...] | None = None
    labels: Sequence[Any] | None = None  # of the rows
    places: tuple[Any, ...] | None = None  # how each column is printed, if it comes from text


Variables = dict[str, Callable[[Expected], Any]]
"""The content of a file: each is read on demand, as a `Variable` or a `Table`. A lone array has the name ""."""


def check_size(where: str, shape: Sequence[int], stored: int | None = None) -> None:
    """``stored`` is the number of entries of a sparse matrix."""
    if max(math.prod(shape) if stored is None else stored, *shape, 0) > DENSE_LIMIT:
        raise LimitError(
            f"{where} is {'×'.join(map(str, shape))}, past the limit of {DENSE_LIMIT:,} entries for a file. "
            "Build the problem in Python instead."
        )


def not_numeric(where: str, what: str) -> FileError:
    if "complex" in what:
        return FileError(f"{where} is complex, and eils handles real data only. Give real numbers.")
    return FileError(f"{where} is of type {what}, not an array of numbers. Save it as a numeric matrix.")


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise FileError(f"{purpose} needs {package}, the extra [{extra}]. Run: pip install {package}") from None
