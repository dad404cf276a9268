"""From a grid of cells to columns of numbers. Each row and column is used, or entered in the ledger.

A column is known by its *position* in the row, from 0. The *predictors* are the columns that become A. The *decimal
mark* is "." or ",", and None as long as no number of the table has shown one. *Runs* are the stretches of a long file
that have not been split into cells. The *ledger* records what is left out, and the *doubts*, which become warnings.
"""

from collections.abc import Sequence

import numpy as np

from .._problem.rounding import SAMPLE, Places
from .._support.arrays import Array
from . import suspects
from .body import body_of
from .columns import Omission, check_is_no_index, check_is_numeric, columns_of
from .grid import Grid, Row
from .marks import CellBlock, decimal_mark
from .numerals import TRUTHS, converted, is_whole, respelled
from .shape import counts_from
from .variable import Expected, Reading, Variable, ZeroOnTop


class Table:
    """A table whose cells are converted on demand, so that the columns which are not used may hold anything."""

    def __init__(self, grid: Grid, reading: Reading, expected: Expected) -> None:
        self.name = grid.name
        self._reading = reading
        self._expected = expected
        self._body = body_of(grid, reading, expected)
        self._columns = columns_of(self._body)

    @property
    def names(self) -> Sequence[str]:
        """The name of each column, or none at all if the table has no header."""
        return self._body.names or ()

    @property
    def data_columns(self) -> Sequence[int]:
        """The positions of the columns that are used unless the user chooses."""
        return self._columns.data

    def rename(self, position: int, name: str) -> None:
        """Give another name to a column of a table that has a header."""
        assert self._body.names is not None
        self._body.names[position] = name

    def whole(self, are_predictors: bool = False) -> Variable:
        """The matrix of all the columns of data. The names 0, 1, 2 and so on, which pandas makes up, count as none."""
        predictor_count = len(self.data_columns) if are_predictors else 0
        variable = self.take(self.data_columns, predictor_count, by_choice=self._expected.labelled)
        if variable.names and counts_from(variable.names, 0):
            return variable._replace(names=None)
        return variable

    def take(self, positions: Sequence[int], predictor_count: int, by_choice: bool = False) -> Variable:
        """The matrix of these columns, whose first ``predictor_count`` are predictors. Other columns are left out.

        If the columns are taken ``by_choice`` of the user, no warning questions which are used and which are not.
        """
        body = self._body
        for position in positions:
            check_is_no_index(body, self._columns, position)
            check_is_numeric(body, position)
        values, mark = self._values(positions)

        self._account_for_other_columns(positions, by_choice)
        self._pass_on_doubts_of_grid(positions)
        if not by_choice:
            self._warn_of_suspect_predictors(positions[:predictor_count], values)
        places = tuple(self._places(position, mark) for position in positions)
        self._warn_of_summaries(positions, values, places)

        return Variable(
            values,
            names=tuple(self.names[position] for position in positions) if self.names else None,
            labels=self._columns.labels,
            places=places,
            rows=self._row_numbers(),
            source=self.name,
            container=body.grid.container,
            zero_on_top=self._zero_on_top(),
        )

    def _values(self, positions: Sequence[int]) -> tuple[Array, str | None]:
        """The numbers in these columns, and their decimal mark."""
        grid = self._body.grid
        row_numbers = self._body.row_numbers
        dtype = object if self._reading.exact else float
        values = np.empty((len(row_numbers), len(positions)), dtype, order="F")

        # The rows outside of runs come first. They sample the whole table, and so show its mark.
        row_values, mark = self._converted(grid.rows, positions, known_mark=None)
        indices = np.searchsorted(row_numbers, [row.number for row in grid.rows])
        values[indices] = row_values

        for run in grid.runs:
            run_values = run.values(positions, mark)
            if run_values is None:  # Some cell is no plain number, so the run cannot be read at once.
                run_values, mark = self._converted(run.rows(), positions, known_mark=mark)
            start = int(np.searchsorted(row_numbers, run.number))
            values[start : start + run.length] = run_values
        return values, mark

    def _converted(self, rows: list[Row], positions: Sequence[int], known_mark: str | None) -> tuple[Array, str | None]:
        """The numbers in these rows and columns, converted cell by cell, and the decimal mark as known after them."""
        width = len(positions)
        cells = [row.cells[position] for row in rows for position in positions]
        for column, position in enumerate(positions):
            if position in self._body.shape.truth_columns:
                # True and False become 1 and 0. The cells lie row by row, so this slice is one column.
                cells[column::width] = [TRUTHS.get(cell, cell) for cell in cells[column::width]]

        locate = self._body.locator(rows, positions)
        mark = decimal_mark(CellBlock(cells, width, locate), self._body.grid.separator, self._reading, known_mark)
        values = converted(cells, locate, self._reading.exact, self._expected.gaps, _point_unless_known(mark))
        return values.reshape(len(rows), width), mark

    def _places(self, position: int, mark: str | None) -> Places:
        """The decimals and digits that a column is printed to, judged by a sample of its cells."""
        if position in self._body.grid.places:
            return self._body.grid.places[position]
        cells = self._body.sample(position)
        step = len(cells) // SAMPLE + 1
        mark = _point_unless_known(mark)
        texts = [respelled(TRUTHS.get(cell, cell), mark) for cell in cells[::step]]
        return Places.of_texts(text for text in texts if text is not None)

    def _row_numbers(self) -> Sequence[int]:
        """The numbers of the rows as an editor counts. Without gaps they are a range, which takes no memory."""
        numbers = self._body.row_numbers
        span = range(int(numbers[0]), int(numbers[-1]) + 1)
        return span if len(span) == len(numbers) else numbers.tolist()

    def _zero_on_top(self) -> ZeroOnTop:
        """Whether the table is a single column that starts with 0, and how likely that 0 is pandas' name for it."""
        # `may_start_with_header` says that the first row counts from 0, and that nothing shows it to be data.
        if not self._body.may_start_with_header or self._body.shape.width > 1:
            return ZeroOnTop.NO
        # pandas writes every float with a point, so a bare 0 above 2.0 was not written as one.
        cells_below = self._body.sample(0)[1:]
        if any(cell.endswith(".0") for cell in cells_below) and not any(map(is_whole, cells_below)):
            return ZeroOnTop.LIKELY_A_NAME
        return ZeroOnTop.PERHAPS_A_NAME

    def _account_for_other_columns(self, used_positions: Sequence[int], by_choice: bool) -> None:
        """Enter each column that is not used in the ledger."""
        other_positions = set(range(self._body.shape.width)) - set(used_positions)
        for position in sorted(other_positions):
            omission = self._columns.omissions.get(position, Omission("not among the predictors"))
            remedy = "" if by_choice else omission.remedy
            self._reading.ledger.leave_out(
                self.name, "column", [self._body.title_of(position)], omission.reason, remedy
            )

    def _pass_on_doubts_of_grid(self, used_positions: Sequence[int]) -> None:
        """Enter those doubts of the grid's reader that concern the whole table or a column that is used."""
        for doubt in self._body.grid.doubts:
            if doubt.position is None or doubt.position in used_positions:
                self._doubt(doubt.text)

    def _warn_of_summaries(self, positions: Sequence[int], values: Array, places: Sequence[Places]) -> None:
        """Warn of rows that may be no observations: by a label such as "Total", or by their values below a gap."""
        labelled_rows = list(suspects.summary_rows(self._body, positions))
        for number, label in labelled_rows:
            self._doubt(f"row {number} is used as data, but is called {label!r}. {suspects.SUMMARY_REMEDY}")
        summary = None if labelled_rows else suspects.summary_below_gap(self._body, values, places)
        if summary is not None:
            number, word = summary
            self._doubt(
                f"the rows below the last empty one are used as data, but row {number} is the {word} of those above. "
                "If they are summaries and no observations, remove them or start each with # and a space."
            )

    def _warn_of_suspect_predictors(self, positions: Sequence[int], values: Array) -> None:
        """Warn of each predictor that seems only to number the rows, or lacks a name.

        Column j of ``values`` holds the predictor at ``positions[j]``.
        """
        for column, position in enumerate(positions):
            name = self._body.name_of(position)
            title = self._body.title_of(position)
            is_first_of_several = position == self.data_columns[0] and len(positions) > 1
            if suspects.is_index(name, values[:, column], is_first_of_several):
                self._doubt(
                    f"column {title!r} is used as data, but it looks like an index that counts the rows or names "
                    "them. If so, remove it; in a regression, --predictors chooses the columns."
                )
            elif name == "":
                self._doubt(f"column {title} has no name, and is used as data. Check the header.")

    def _doubt(self, text: str) -> None:
        """Enter a warning about this table in the ledger."""
        self._reading.ledger.doubt(self.name, text)


def _point_unless_known(mark: str | None) -> str:
    """The mark to convert with. Numbers that have shown none read the same with either."""
    return "." if mark is None else mark
