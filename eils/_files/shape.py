"""What the rows of a table have in common, against which each single row is judged.

A *value* is a cell that was meant as a number: a sound or damaged number, a sign for a missing one, or a truth value.
*Text* is any other cell. Columns are known by their positions in the row, from 0.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .._support.errors import FileError
from .grid import Row
from .numerals import TRUTHS, is_missing, is_number, looks_like_data

_MOST_JUDGED_ROWS = 500  # They are spread evenly over the table. All rows are then held to the result.
_NAME_WITH_DIGITS = re.compile(r"\d+[-_ ]?[^\W\d_]{3}")  # as 1stFloor: three letters are more than a slip of the finger


def counts_from(cells: Iterable[str], start: int) -> bool:
    """Whether the cells are the whole numbers from ``start`` on, in order."""
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def is_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return counts_from(cells, 0) or counts_from(cells, 1)


def is_text(cells: Iterable[str]) -> bool:
    """Whether none of the cells is a value."""
    return not any(map(_is_value, cells))


def has_number(cells: Iterable[str]) -> bool:
    """Whether one of the cells is a sound number."""
    return any(map(is_number, cells))


def no_numbers(name: str) -> FileError:
    """The refusal of a table without a row of data."""
    return FileError(f"{name} holds no numbers. Check that it is the right file, and its separators.")


def _is_value(cell: str) -> bool:
    """Whether the cell was meant as a number."""
    return looks_like_data(cell) or _is_truth(cell)


def _is_truth(cell: str) -> bool:
    """Whether the cell is True or False, in one of their spellings."""
    return cell in TRUTHS


def _holds_for_half(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """Whether at least half of the cells pass the test."""
    return 2 * sum(map(test, cells)) >= len(cells)


class Shape(NamedTuple):
    """The width of a table's rows of data, and what kind of cell each column holds."""

    width: int  # the usual number of cells in a row
    filled_columns: list[int]  # those that hold anything
    numeric_columns: list[int]  # those that hold mostly values; if none does, all that are filled
    truth_columns: list[int]  # those that hold mostly True and False

    @staticmethod
    def of(rows: list[Row], name: str) -> "Shape":
        """The shape of the rows that hold numbers, or failing that values. The table is refused if there are none."""
        step = len(rows) // _MOST_JUDGED_ROWS + 1
        sample = [row.cells for row in rows[::-step]]  # from the end, which a preamble does not reach
        data_rows = [cells for cells in sample if has_number(cells)]
        if not data_rows:
            data_rows = [cells for cells in sample if not is_text(cells)]
        if not data_rows:
            raise no_numbers(name)

        [(width, _)] = Counter(map(len, data_rows)).most_common(1)
        usual_rows = [cells for cells in data_rows if len(cells) == width]
        columns = [list(filter(None, cells)) for cells in zip(*usual_rows, strict=True)]  # without their empty cells
        filled = [position for position in range(width) if columns[position]]
        numeric = [position for position in filled if _holds_for_half(_is_value, columns[position])]
        truths = [position for position in numeric if _holds_for_half(_is_truth, columns[position])]
        # Without a numeric column, rows are judged by all filled ones, so that a later refusal can point at a cell.
        return Shape(width, filled, numeric if numeric else filled, truths)

    @property
    def first_filled(self) -> int:
        """The position of the first column that holds anything."""
        return self.filled_columns[0]

    @property
    def last_filled(self) -> int:
        """The position of the last column that holds anything."""
        return self.filled_columns[-1]

    @property
    def is_single_column(self) -> bool:
        """Whether only one column holds anything."""
        return len(self.filled_columns) == 1

    @property
    def starts_with_numbers(self) -> bool:
        """Whether the first column that holds anything is numeric."""
        return self.first_filled in self.numeric_columns

    def values_in(self, row: Row) -> int:
        """The number of numeric columns that the row has a value for. A row of another width has none."""
        if len(row.cells) != self.width:
            return 0
        return sum(_is_value(row.cells[position]) for position in self.numeric_columns)

    def is_data(self, row: Row) -> bool:
        """Whether the row has a value for every numeric column."""
        return self.values_in(row) == len(self.numeric_columns)

    def is_words(self, row: Row) -> bool:
        """Whether the row has no number where the table has numbers.

        In a row of another width, every cell counts. A cell such as "2x" may be a name or a damaged number. So at least
        one cell has to be clearly a word: it does not start as a number, or has three letters as in "1stFloor".
        """
        positions = self.numeric_columns if len(row.cells) == self.width else range(len(row.cells))
        if any(_is_truth(row.cells[position]) for position in positions if position in self.truth_columns):
            return False
        cells = [row.cells[position] for position in positions if row.cells[position]]
        if not cells:  # Whatever the row holds stands outside of the numeric columns.
            return True
        if any(is_number(cell) or is_missing(cell) or cell.startswith("=") for cell in cells):  # "=" starts a formula.
            return False
        return any(not looks_like_data(cell) or _NAME_WITH_DIGITS.match(cell) for cell in cells)

    def lacks_first_name(self, row: Row) -> bool:
        """Whether the row is full but one cell short, as a header by R is, which has no cell above the row names."""
        column_count = self.last_filled + 1
        return self.first_filled == 0 and len(row.cells) == column_count - 1 and all(row.cells)

    def is_covered_by(self, row: Row) -> bool:
        """Whether the row has the filled cells that a header needs.

        That is one for each numeric column, except perhaps the table's first column, and none past the table's width.
        """
        if self.lacks_first_name(row):  # It is full but one cell short, as R writes a header above row labels.
            # A single word above two numeric columns may as well be a title.
            return len(row.cells) > 1 or not self.starts_with_numbers
        if any(row.cells[self.width :]):
            return False
        needed = self.numeric_columns
        if self.starts_with_numbers and not self.is_single_column:
            needed = needed[1:]  # An index column has no name.
        cells = row.padded(self.width)
        return all(cells[position] for position in needed)

    def could_be_header(self, row: Row) -> bool:
        """Whether the row is words, with one for each numeric column that needs a name."""
        return self.is_words(row) and self.is_covered_by(row)
