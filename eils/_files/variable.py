"""What every reader is told, what it returns, and the limits that they all check.

A reader turns a file into *entries*: one for each named array, field or sheet. Reading an entry gives a *variable*,
which is an array of numbers, or the *grid* of a table, whose cells are still text. An argument called ``where`` names
a file or a place in it for a message, as in "data.mat, variable A".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, NoReturn, TypeAlias

from scipy import sparse

from .._problem.rounding import Places
from .._support.arrays import DENSE_LIMIT, Array
from .._support.errors import EILSError, FileError, LimitError
from .grid import Grid
from .ledger import Ledger

MOST_TEXT_BYTES = 2**27
"""The limit on the length of a text file: 128 MiB."""

MOST_BINARY_BYTES = 8 * DENSE_LIMIT + 2**16
"""The bytes of the largest array of doubles that is allowed, with room for its header."""

REAL_KINDS = "biuf"
"""numpy's codes for the types that hold real numbers: Booleans, signed and unsigned integers, and floats."""

Values: TypeAlias = Array | sparse.sparray
"""The numbers of a variable, dense or in any sparse format. Exact ones are decimal strings in an array of objects."""

RowLabels: TypeAlias = Sequence[str | int]
"""What a table calls its rows: texts, or whole numbers."""


@dataclass
class Reading:
    """How to read one set of files, and what was noticed in doing so."""

    exact: bool = False  # whether decimal text stays text, and is not rounded to doubles
    unchecked_text: bool = False  # whether decimal text is returned unchecked, as results may hold NaN
    header: bool | None = None  # whether tables start with names, if the user has said so
    decimal: str | None = None  # "point" or "comma", if the user has said which is the decimal mark
    intercept: bool = False  # whether the user has asked for a column of ones
    met_decimal_comma: bool = False  # whether one of the files has shown a decimal comma
    ledger: Ledger = field(default_factory=Ledger)


class Expected(NamedTuple):
    """What is known of a variable beforehand. It settles how to read an ambiguous table."""

    columns: int | None = None  # their number, if it is a matrix
    length: int | None = None  # if it is a vector; 0 if its length is not known
    response: str | None = None  # a name that its header has
    skip: int | None = None  # rows at its top to pass over; None where `skip_rows` does not apply
    gaps: bool = False  # whether a missing value is passed on, as NaN or None, and not refused
    labelled: bool = False  # whether a column of names is natural beside it, so that leaving that out brings no warning

    @property
    def skipped_rows(self) -> int:
        """The number of rows to pass over, which is 0 where `skip_rows` does not apply."""
        return 0 if self.skip is None else self.skip


class ZeroOnTop(Enum):
    """Whether the values of a single column start with 0, which is what pandas calls a column that has no name."""

    NO = auto()
    PERHAPS_A_NAME = auto()
    LIKELY_A_NAME = auto()


class Variable(NamedTuple):
    """An array from a file, with all else that the file says about it."""

    values: Values
    names: tuple[str, ...] | None = None  # of the columns
    labels: RowLabels | None = None  # of the rows
    places: tuple[Places, ...] | None = None  # how each column is printed, if it comes from a table
    rows: Sequence[int] | None = None  # where the rows of a table stand in the file, counted as in an editor
    source: str = ""  # the file, and the variable, sheet or column in it
    container: str = ""  # the file alone, or the file and the sheet
    zero_on_top: ZeroOnTop = ZeroOnTop.NO


Content: TypeAlias = Variable | Grid | str
"""What reading an entry gives. It is the whole text of a plain text file only under `Reading.unchecked_text`."""


class Entry(NamedTuple):
    """A variable, field or sheet. It is read on demand, so one that cannot be read does not spoil the file."""

    read: Callable[[Expected], Content]
    is_array: bool = True  # whether it holds more than one number
    kind: str = "variable"  # or "sheet"
    is_alias: bool = False  # whether it is only another way to a piece of some other entry
    original: str | None = None  # if it is a link, the key of the entry that it stands for


Entries: TypeAlias = dict[str, Entry]
"""All that a file holds, by name. The field of a struct has a dotted name."""

UNNAMED = ""
"""The name of the entry of a file that is a single array or table."""


def unreadable(error: EILSError, is_array: bool = False) -> Entry:
    """An entry that raises this error if it is asked for."""

    def refuse(_: Expected) -> NoReturn:
        raise error

    return Entry(refuse, is_array)


def check_size(where: str, shape: Sequence[int], stored: int | None = None) -> None:
    """Refuse an array with too many values or too long a side.

    ``stored`` is the number of values that a sparse matrix stores, and None for a dense one. With 0, only the sides are
    checked.
    """
    entry_count = math.prod(shape) if stored is None else stored
    if max([entry_count, *shape]) > DENSE_LIMIT:
        raise LimitError(
            f"{where} is {'×'.join(map(str, shape))}, past the limit of {DENSE_LIMIT:,} entries for a file. "
            "Build the problem in Python instead."
        )


def check_count(where: str, announced: int, present: int) -> None:
    """Refuse an array that holds another number of values than its file announces."""
    if present != announced:
        raise FileError(f"{where} announces {announced:,} entries, but holds {present:,}. Restore the whole file.")


def not_numeric(where: str, type_name: str) -> FileError:
    """The refusal of a variable that holds no real numbers. ``type_name`` is what its format calls its type."""
    if "complex" in type_name:
        return FileError(f"{where} is complex, and eils handles real data only. Give real numbers.")
    return FileError(f"{where} is of type {type_name}, not an array of numbers. Save it as a numeric matrix.")
