"""What the rows of a table have in common, against which each single row is judged."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .._support.errors import FileError
from .grid import Row
from .numerals import TRUTHS, is_missing, is_number, looks_like_data

_MOST_ROWS = 500  # judged, spread evenly over the table. All rows are then held to the result.
_NAME_WITH_DIGITS = re.compile(r"\d+[-_ ]?[^\W\d_]{3}")  # Three letters are more than a slip of the finger.


def counting(cells: Iterable[str], *starts: int) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def is_text(cells: Iterable[str]) -> bool:
    return not any(map(_is_value, cells))


def _is_value(cell: str) -> bool:
    return looks_like_data(cell) or cell in TRUTHS


class Shape(NamedTuple):
    width: int  # the usual number of cells in a row
    filled: list[int]  # the positions of the columns that hold anything,
    numeric: list[int]  # of those that hold mostly numbers, sound or not,
    truths: list[int]  # and of those that hold True and False

    @staticmethod
    def of(rows: list[Row], name: str) -> "Shape":
        sample = rows[:: -(len(rows) // _MOST_ROWS + 1)]  # from the end, which a preamble does not reach
        data = [row.cells for row in sample if any(map(is_number, row.cells))]
        data = data or [row.cells for row in sample if not is_text(row.cells)]
        if not data:
            raise FileError(f"{name} holds no numbers. Check that it is the right file, and its separators.")
        width = Counter(map(len, data)).most_common(1)[0][0]
        columns = [list(filter(None, cells)) for cells in zip(*(r for r in data if len(r) == width), strict=True)]
        filled = [j for j, cells in enumerate(columns) if cells]
        numeric = [j for j in filled if 2 * sum(map(_is_value, columns[j])) >= len(columns[j])]
        truths = [j for j in numeric if 2 * sum(cell in TRUTHS for cell in columns[j]) >= len(columns[j])]
        return Shape(width, filled, numeric or filled, truths)

    def values_in(self, row: Row) -> int:
        """How many of the numeric columns it has a value for."""
        return sum(_is_value(row.cells[j]) for j in self.numeric) if len(row.cells) == self.width else 0

    def is_data(self, row: Row) -> bool:
        return self.values_in(row) == len(self.numeric)

    def is_words(self, row: Row) -> bool:
        """No number stands where the table has numbers. A name may start with a digit, unless all cells do."""
        positions = self.numeric if len(row.cells) == self.width else range(len(row.cells))
        cells = [row.cells[j] for j in positions if row.cells[j]]
        truth = any(row.cells[j] in TRUTHS for j in positions if j in self.truths)
        if truth or any(is_number(cell) or is_missing(cell) or cell.startswith("=") for cell in cells):
            return False
        return not cells or any(not looks_like_data(cell) or _NAME_WITH_DIGITS.match(cell) for cell in cells)

    def lacks_first_name(self, row: Row) -> bool:
        """R writes no cell above its row names."""
        return len(row.cells) == len(row.filled()) == self.filled[-1] and self.filled[0] == 0

    def is_covered_by(self, row: Row) -> bool:
        """Whether the row has a cell for each numeric column, except perhaps the first column, and none beyond."""
        if self.lacks_first_name(row):
            return len(row.cells) > 1 or 0 not in self.numeric
        needed = self.numeric[self.numeric[0] == self.filled[0] and len(self.filled) > 1 :]
        return not any(row.cells[self.width :]) and all("".join(row.cells[j : j + 1]) for j in needed)
