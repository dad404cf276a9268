"""Rows of cells, as text files, sheets and JSON tables all give them, before anything is made of them.

A *cell* is a string without white space at its ends. Its *position* in the row counts from 0, while the *number* of a
row or column counts from 1, as in an editor. A long text file is not split into cells all through: stretches of lines
that are all alike stay text, as *runs*, until numpy reads their numbers at once.
"""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from .._problem.rounding import Places
from .._support.arrays import Array
from .._support.errors import FileError

TYPED = ""
"""In place of a separator, for a file that keeps its cells apart itself and stores numbers as numbers."""

_SPREADSHEET_ERROR = r"N/?[AV]\b|[A-Z/0]+[!?]|#+[,;\t]"  # the rest of #N/A, of #DIV/0!, or of ### before a separator
COMMENT = re.compile(rf'\s*"?(#(?!{_SPREADSHEET_ERROR})|%|//|!|```)')
"""The mark at the start of a comment."""

# What a number needs to be too small for a double: an exponent of −100 or less, or else a long string of zeros.
_SIGNS_OF_UNDERFLOW = [re.compile(pattern) for pattern in (r"e-0*[1-9]\d\d", r"E-0*[1-9]\d\d", "0" * 200)]


class Ambiguous(FileError):
    """The refusal of a table that can be read in two ways. The other files of the problem may yet settle it."""


def unmarked(cell: str) -> str:
    """The cell without the mark of a comment in front. A cell that is nothing but a mark stays as it is."""
    mark = COMMENT.match(cell)
    if mark is None:
        return cell
    rest = cell[mark.end() :].strip()
    return rest if rest else cell


class Row(NamedTuple):
    """The cells of one row. Rows sort by their numbers."""

    number: int
    cells: list[str]
    has_quoted_label: bool = False  # whether it starts with a quoted cell and ends with a bare one, as R writes rows

    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def padded(self, width: int) -> list[str]:
        """The cells, with empty ones added at the end if there are fewer than ``width``."""
        return self.cells + [""] * (width - len(self.cells))


class Run(Protocol):
    """Consecutive rows of data that have not been split into cells. `TextRun` explains the members."""

    @property
    def number(self) -> int: ...
    @property
    def length(self) -> int: ...
    @property
    def width(self) -> int: ...
    def rows(self) -> list[Row]: ...
    def column(self, position: int) -> list[str]: ...
    def values(self, positions: Sequence[int], mark: str | None) -> Array | None: ...


class TextRun(NamedTuple):
    """Lines of a long file that are all alike. They stay text, which numpy reads without an object for each cell."""

    number: int  # of the first line
    length: int  # the number of lines
    width: int  # the number of cells in each
    content: memoryview  # the lines in UTF-8, without the last line end
    separator: str | None  # None stands for white space

    def rows(self) -> list[Row]:
        """The lines split into cells, for where `values` will not do."""
        lines = self._text().split("\n")
        split_lines: Iterable[list[str]]
        if self.separator:
            split_lines = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        else:
            split_lines = map(str.split, lines)
        return [Row(number, list(map(str.strip, cells))) for number, cells in enumerate(split_lines, self.number)]

    def column(self, position: int) -> list[str]:
        """The cells at one position, from all lines."""
        cells = self._parsed(self._text(), [position], object)
        return list(map(str.strip, cells[:, 0]))

    def values(self, positions: Sequence[int], mark: str | None) -> Array | None:
        """The doubles at these positions, a row for each line.

        The result is None unless all these cells are plain numbers within the range of doubles, with this decimal mark.
        The caller then converts the lines cell by cell. ``mark`` is "." or ",", or None if the table has shown no
        decimal mark so far.
        """
        text = self._text()
        if mark != "." and "." in text:  # The point may separate thousands, and numpy would read it as decimal.
            return None
        if mark == "," and self.separator != ",":  # numpy reads only decimal points.
            text = text.replace(",", ".")
        try:
            values = self._parsed(text, positions, float)
        except ValueError:
            return None
        # numpy reads a number that is too small for a double as zero, and does not tell.
        has_zeros = not values.all()
        if has_zeros and any(sign.search(text) for sign in _SIGNS_OF_UNDERFLOW):
            return None
        return values if np.isfinite(values).all() else None

    def _text(self) -> str:
        """The lines as one string."""
        return str(self.content, "utf-8")

    def _parsed(self, text: str, positions: Sequence[int], dtype: type) -> Array:
        """The matrix that numpy reads from these positions of the lines."""
        lines = text.split("\n")
        return np.loadtxt(
            lines, dtype, comments=None, delimiter=self.separator, usecols=positions, ndmin=2, quotechar='"'
        )


class GridDoubt(NamedTuple):
    """A warning by the reader of a grid, which is due only if the column that it concerns is used."""

    position: int | None  # of that column; None if it concerns them all
    text: str


@dataclass
class Grid:
    """All the rows of one table.

    Each is in ``rows``, ``runs``, ``comments`` or ``blank_rows``, unless `skip_rows` passed over it.
    """

    name: str  # the file, and the sheet or variable in it
    container: str  # the file alone, or the file and the sheet
    separator: str | None  # None stands for white space
    rows: list[Row] = field(default_factory=list)  # They include the line above each run, and so sample the whole.
    runs: list[Run] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)  # the rows that start as comments do
    blank_rows: list[int] = field(default_factory=list)  # their numbers
    names: list[str] | None = None  # of the columns, if the format states them
    column_numbers: Sequence[int] = ()  # for each position, if the reader has left out empty columns
    doubts: list[GridDoubt] = field(default_factory=list)
    label_positions: list[int] = field(default_factory=list)  # of the columns that the format states to label the rows
    row_range: range | None = None  # the labels of the rows, if the format states them without a column
    places: dict[int, Places] = field(default_factory=dict)  # by position, where the cells do not show them

    def add(self, row: Row) -> None:
        """File the row as blank, as a comment or as an ordinary row."""
        if not any(row.cells):
            self.blank_rows.append(row.number)
        elif self._starts_as_comment(row):
            self.comments.append(row)
        else:
            self.rows.append(row)

    def column_number(self, position: int) -> int:
        """The number that an editor shows for the column at this position."""
        return self.column_numbers[position] if self.column_numbers else position + 1

    def _starts_as_comment(self, row: Row) -> bool:
        """Whether the first cell starts with the mark of a comment. In a sheet, that is the first filled cell."""
        first = next(filter(None, row.cells)) if self.separator == TYPED else row.cells[0]
        if first.startswith("##") and self.separator is not None and len(row.filled()) > 1:
            # In a row of cells, ### is a number that did not fit its column. COMMENT knows it by the separator.
            first += ","
        return COMMENT.match(first) is not None
