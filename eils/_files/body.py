"""The body of a table: its rows of data alone, all of one width, with the names of the columns.

It is made from a `Grid`, which holds all the rows of a file. Comments, titles, the header, units and empty rows are
taken off and entered in the ledger. The cells are still text. A column is known by its *position* in the row, from 0.

The *ledger* records what is left out of a file, and why. The *top* is the rows above the data. A *run* is a stretch of
a long file whose lines are all alike, and have not been split into cells. The `Shape` says how wide the data are, and
which columns hold numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from .._support.arrays import Array
from .._support.errors import FileError
from .._support.wording import plural
from .comments import account_for_comments, shape_with_marked_rows
from .grid import Grid, Row, Run
from .header import Top, preamble_advice, top_of
from .ledger import Ledger
from .naming import column_names
from .numerals import Locator
from .shape import Shape, counts_from
from .variable import Expected, Reading, check_size


@dataclass
class Body:
    """The rows of data of a table. They are the ``rows`` and ``runs`` of its grid."""

    grid: Grid
    shape: Shape
    names: list[str] | None  # of the columns, if there is a header; "" for one that it does not name
    row_numbers: Array  # of all rows, in order, as an editor counts
    may_start_with_header: bool  # whether the first row is 0, 1, 2 and so on, and nothing says that it is data

    def name_of(self, position: int) -> str | None:
        """The name of a column: "" if the header has none for it, and None if there is no header."""
        return self.names[position] if self.names else None

    def title_of(self, position: int) -> str | int:
        """What a message calls a column: its name, or failing that its number."""
        name = self.name_of(position)
        return name if name else self.grid.column_number(position)

    def sample(self, position: int) -> list[str]:
        """The cells of a column that lie outside of runs, and so need no parsing. A short table has no other cells."""
        return [row.cells[position] for row in self.grid.rows]

    def column(self, position: int) -> Iterator[str]:
        """All the cells of a column, in order. A run is parsed only when it is reached."""
        stretches: list[Row | Run] = [*self.grid.rows, *self.grid.runs]
        for stretch in sorted(stretches, key=attrgetter("number")):
            if isinstance(stretch, Row):
                yield stretch.cells[position]
            else:
                yield from stretch.column(position)

    def locator(self, rows: Sequence[Row], positions: Sequence[int]) -> Locator:
        """A function from the index of a cell to its place for a message, such as "data.csv, row 3, column 2".

        The index counts the cells of these rows at these positions, row by row.
        """

        def locate(index: int) -> str:
            row_index, column_index = divmod(index, len(positions))
            position = positions[column_index]
            where = f"{self.grid.name}, row {rows[row_index].number}, column {self.grid.column_number(position)}"
            name = self.name_of(position)
            return f"{where} ({name!r})" if name else where

        return locate


def body_of(grid: Grid, reading: Reading, expected: Expected) -> Body:
    """The body of the table. The grid is changed on the way, so that its rows are the data."""
    ledger = reading.ledger
    _account_for_skipped_rows(grid, expected.skipped_rows, ledger)

    if grid.names is None:
        shape = shape_with_marked_rows(grid, ledger)
        top = top_of(grid, shape, reading, expected)
        grid.rows = grid.rows[len(top.rows) :]
        # pandas writes the header 0, 1, 2 for columns without names. `reading.header` is the user's --header, if any.
        may_start_with_header = top.header is None and reading.header is None and counts_from(grid.rows[0].cells, 0)
        names = column_names(top, grid, shape, reading, expected)
        account_for_comments(grid, shape, ledger)
        _account_for_blank_rows(grid, top, shape, expected, ledger)
    else:  # The format states the names, and has no other rows than data.
        shape = Shape.of(grid.rows, grid.name)
        may_start_with_header = False
        names = grid.names

    _split_runs_of_other_width(grid, shape.width)
    _fill_up_rows(grid, shape, names, expected)
    row_numbers = _row_numbers(grid)
    check_size(grid.name, (len(row_numbers), shape.width))
    return Body(grid, shape, names, row_numbers, may_start_with_header)


def _account_for_skipped_rows(grid: Grid, count: int, ledger: Ledger) -> None:
    """Enter the rows that the reader passed over for `skip_rows`, and refuse the table if nothing is left."""
    if count and not (grid.rows or grid.comments):
        raise FileError(f"{grid.name} has no rows below the {count:,} of --skip-rows. Skip fewer.")
    ledger.leave_out(grid.name, "row", range(1, count + 1), "--skip-rows")


def _account_for_blank_rows(grid: Grid, top: Top, shape: Shape, expected: Expected, ledger: Ledger) -> None:
    """Enter in the ledger the empty rows between the top and the last row of data.

    If missing values are allowed and the table is not a regression table, those rows become rows of missing values.
    """
    first_data_number = grid.rows[0].number
    last_data_number = grid.rows[-1].number
    end_of_top = top.rows[-1].number if top.rows else first_data_number
    blank_rows = [number for number in grid.blank_rows if end_of_top < number < last_data_number]

    # `gaps` allows missing values, and only a regression table has a `response`.
    if expected.gaps and expected.response is None:
        # Between separate files, an empty row may be all that keeps the observations in step.
        missing_rows = [Row(number, [""] * shape.width) for number in blank_rows]
        grid.rows = sorted(grid.rows + missing_rows)
        return

    # In a single column, an empty row may be a missing value. Such rows get a remedy, which makes a warning of them.
    gaps = []
    if shape.is_single_column:
        gaps = [number for number in blank_rows if number > first_data_number]
        blank_rows = [number for number in blank_rows if number < first_data_number]
    ledger.leave_out(grid.name, "row", blank_rows, "empty")
    remedy = "If values are missing there, fill them in or pass --drop-missing."
    ledger.leave_out(grid.name, "row", gaps, "gaps between the values", remedy)


def _split_runs_of_other_width(grid: Grid, width: int) -> None:
    """Turn each run whose lines have not the table's width into rows, which can be looked at one by one."""
    odd_rows = [row for run in grid.runs if run.width != width for row in run.rows()]
    grid.rows = sorted(grid.rows + odd_rows)
    grid.runs = [run for run in grid.runs if run.width == width]


def _fill_up_rows(grid: Grid, shape: Shape, names: list[str] | None, expected: Expected) -> None:
    """Pad each row with empty cells up to the table's width.

    A row is refused if it ends before the last column that is filled or named, or has a filled cell past the width.
    """
    width = shape.width
    named_positions = [position for position, name in enumerate(names or ()) if name]
    needed_count = max([shape.last_filled, *named_positions]) + 1
    for row in grid.rows:
        count = len(row.cells)
        if count < needed_count or any(row.cells[width:]):
            raise FileError(
                f"{grid.name}, row {row.number}, column {min(count, needed_count) + 1}: the row has {count} "
                f"{plural('cell', count)}, but others have {needed_count}. Give every row the same length."
                + preamble_advice(grid.rows, row, expected)
            )
        row.cells.extend([""] * (width - count))


def _row_numbers(grid: Grid) -> Array:
    """The numbers of all the rows of the grid, inside of runs and outside, in order."""
    outside_runs = [row.number for row in grid.rows]
    inside_runs = [np.arange(run.number, run.number + run.length) for run in grid.runs]
    return np.sort(np.concatenate([outside_runs, *inside_runs]), kind="stable")
