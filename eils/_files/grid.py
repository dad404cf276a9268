"""Rows of cells, as text files, sheets and JSON tables all give them, before anything is made of them."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.errors import FileError

TYPED = ""
"""In place of a separator, for a file that keeps its cells apart itself and stores numbers as numbers."""

COMMENT = re.compile(r'\s*"?(#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+[,;\t])|%|//|!|```)')

_UNDERFLOW = [re.compile(pattern) for pattern in (r"e-0*[1-9]\d\d", r"E-0*[1-9]\d\d", "0" * 200)]


class Ambiguous(FileError):
    """The other files of the problem may settle it."""


class Row(NamedTuple):
    number: int  # as an editor counts
    cells: list[str]
    labelled: bool = False  # whether it starts with a quoted cell and ends with a bare one

    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Run(NamedTuple):
    """Lines of a long file that are all alike. They stay text, which numpy reads without an object for each cell."""

    number: int  # of the first line
    length: int
    width: int
    data: memoryview
    separator: str | None

    def rows(self) -> list[Row]:
        lines = str(self.data, "utf-8").split("\n")
        split: Iterable[list[str]] = map(str.split, lines)
        if self.separator:
            split = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        return [Row(number, list(map(str.strip, cells))) for number, cells in enumerate(split, self.number)]

    def _parsed(self, text: str, positions: Sequence[int], kind: type) -> Array:
        lines = text.split("\n")
        return np.loadtxt(lines, kind, None, self.separator, usecols=positions, ndmin=2, quotechar='"')

    def column(self, position: int) -> list[str]:
        return list(map(str.strip, self._parsed(str(self.data, "utf-8"), [position], object)[:, 0]))

    def values(self, positions: Sequence[int], mark: str | None) -> Array | None:
        """None unless all these cells are plain finite numbers with this decimal mark."""
        text = str(self.data, "utf-8")
        if mark != "." and "." in text:
            return None
        try:
            values = self._parsed(text.replace(",", ".") if mark == "," != self.separator else text, positions, float)
        except ValueError:
            return None
        underflow = not values.all() and any(pattern.search(text) for pattern in _UNDERFLOW)
        return values if np.isfinite(values).all() and not underflow else None


@dataclass
class Grid:
    """Every row of the file is in ``rows``, ``runs``, ``comments`` or ``blank``, unless `skip_rows` passed over it."""

    name: str
    separator: str | None  # None stands for white space
    rows: list[Row] = field(default_factory=list)  # They include the line above each run, and so sample the whole.
    runs: list[Run] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)  # rows that start as comments do
    blank: list[int] = field(default_factory=list)
    names: list[str] | None = None  # of the columns, if the format states them
    columns: Sequence[int] | None = None  # their numbers, if empty ones are left out
    doubts: list[tuple[int | None, str]] = field(default_factory=list)  # for the column at a position, or for all

    def add(self, row: Row) -> None:
        if not any(row.cells):
            self.blank.append(row.number)
        else:
            first = next(filter(None, row.cells)) if self.separator == TYPED else row.cells[0]
            if first.startswith("##") and self.separator is not None and len(row.filled()) > 1:
                first += ","  # In a row of cells, ### is a number that did not fit its column.
            (self.comments if COMMENT.match(first) else self.rows).append(row)

    def column_number(self, position: int) -> int:
        return self.columns[position] if self.columns else position + 1
