"""What every reader returns, and the limits that they all check."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, NoReturn

from .._support.arrays import DENSE_LIMIT
from .._support.errors import EILSError, FileError, LimitError
from .ledger import Ledger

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
    ledger: Ledger = field(default_factory=Ledger)


class Expected(NamedTuple):
    """What is known of a variable beforehand. It settles how to read an ambiguous table."""

    columns: int | None = None
    length: int | None = None  # if it is a vector
    response: str | None = None  # a name that its header has
    skip: int | None = None  # rows at its top to pass over; None where `skip_rows` does not apply
    gaps: bool = False  # whether a missing value is passed on, as NaN or None, and not refused


ZeroOnTop = Literal["no", "perhaps a name", "likely a name"]
"""Whether a single column starts with 0, which is what pandas calls a column that has no name."""


class Variable(NamedTuple):
    values: Any
    names: tuple[str, ...] | None = None  # of the columns
    labels: Sequence[Any] | None = None  # of the rows
    places: tuple[Any, ...] | None = None  # how each column is printed, if it comes from text
    rows: Sequence[int] | None = None  # where they stand in the file, counted as in an editor
    source: str = ""  # the file, and the place in it
    zero_on_top: ZeroOnTop = "no"


class Entry(NamedTuple):
    """A variable, field or sheet. It is read on demand, so one that cannot be read does not spoil the file."""

    read: Callable[[Expected], Any]  # gives a `Variable`, or the `Grid` of a table
    is_array: bool = True  # whether it holds more than one number
    kind: str = "variable"
    is_alias: bool = False  # whether it is only another way to a piece of some other entry


Entries = dict[str, Entry]
"""All that a file holds. A lone array or table has the name "", and a field of a struct has a dotted name."""


def unreadable(error: EILSError) -> Entry:
    """An entry that is refused if it is asked for."""

    def refuse(_: Expected) -> NoReturn:
        raise error

    return Entry(refuse, False)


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
