"""From rows of cells to columns of numbers. Each row and column is used, or entered in the ledger."""

import re
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

import numpy as np

from .._problem.rounding import SAMPLE, Places
from .._support.arrays import Array
from .._support.errors import FileError
from . import suspects
from .comments import account_for_comments, shape_with_marked_rows
from .grid import Grid, Row, Run
from .header import Top, preamble_advice
from .marks import decimal_mark
from .numerals import TRUTHS, converted, is_missing, is_number, looks_like_data, respelled
from .shape import Shape, counting, is_text
from .variable import Expected, Reading, Variable, ZeroOnTop, check_size

_NO_NAME = ("", "Unnamed: 0", "...1")  # what pandas and R call a first column that has none
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DATE = re.compile(r"\d+([-/.:])\d+\1\d")


class Table:
    """Cells are converted on demand, so that columns which are not used may hold anything.

    A column is known by its position in the grid. ``data`` lists those that are used unless the user chooses.
    """

    def __init__(self, grid: Grid, reading: Reading, expected: Expected) -> None:
        self.name, self._grid, self._reading, self._expected = grid.name, grid, reading, expected
        self.names, self._zero_on_top, self._ledger = grid.names, False, reading.ledger
        if expected.skip and not (grid.rows or grid.comments):
            raise FileError(f"{self.name} has no rows below the {expected.skip:,} of --skip-rows. Skip fewer.")
        self._ledger.leave_out(self.name, "row", range(1, (expected.skip or 0) + 1), "--skip-rows")
        if grid.names is None:
            self._shape = shape_with_marked_rows(grid, self._ledger)
            top = Top(grid, self._shape, reading, expected)
            self.names, self._zero_on_top = top.names, top.zero_on_top
            account_for_comments(grid, self._shape, self._ledger)
            self._account_for_blank_rows(top.last)
        else:
            self._shape = Shape.of(grid.rows, self.name)
        self._check_lengths()
        spans = [np.arange(run.number, run.number + run.length) for run in grid.runs]
        self._numbers = np.sort(np.concatenate([[row.number for row in grid.rows], *spans]), kind="stable")
        check_size(self.name, (len(self._numbers), self._shape.width))
        self._unused: dict[int, tuple[str, str]] = {}  # the reason, and the remedy if it deserves a warning
        self._labels: Sequence[str | int] | None = None
        self._find_empty_columns()
        self._find_labels()

    @property
    def data(self) -> list[int]:
        return [j for j in range(self._shape.width) if j not in self._unused]

    def _account_for_blank_rows(self, top: int) -> None:
        """Between separate files, an empty row may be all that keeps the observations in step."""
        grid = self._grid
        blank = [number for number in grid.blank if top < number < grid.rows[-1].number]
        if self._expected.gaps and self._expected.response is None:
            grid.rows = sorted(grid.rows + [Row(number, [""] * self._shape.width) for number in blank])
            return
        inner = {number for number in blank if number > grid.rows[0].number and len(self._shape.filled) == 1}
        self._ledger.leave_out(self.name, "row", (number for number in blank if number not in inner), "empty")
        remedy = "If values are missing there, fill them in or pass --drop-missing."
        self._ledger.leave_out(self.name, "row", sorted(inner), "gaps between the values", remedy)

    def _check_lengths(self) -> None:
        """Only empty cells at the end of a row may be lacking or in excess."""
        grid, width = self._grid, self._shape.width
        odd = [row for run in grid.runs if run.width != width for row in run.rows()]
        grid.rows, grid.runs = sorted(grid.rows + odd), [run for run in grid.runs if run.width == width]
        end = max([self._shape.filled[-1], *(j for j, name in enumerate(self.names or ()) if name)]) + 1
        for row in grid.rows:
            if (count := len(row.cells)) < end or any(row.cells[width:]):
                raise FileError(
                    f"{self.name}, row {row.number}, column {min(count, end) + 1}: the row has {count} "
                    f"cell{'s' * (count != 1)}, but others have {end}. Give every row the same length."
                    + preamble_advice(grid.rows, row, self._expected)
                )
            row.cells.extend([""] * (width - count))

    def _sample(self, position: int) -> list[str]:
        return [row.cells[position] for row in self._grid.rows]

    def _column(self, position: int) -> Iterator[str]:
        parts: list[Row | Run] = [*self._grid.rows, *self._grid.runs]
        for part in sorted(parts, key=attrgetter("number")):
            yield from part.column(position) if isinstance(part, Run) else [part.cells[position]]

    def _title(self, position: int) -> int | str:
        return (self.names and self.names[position]) or self._grid.column_number(position)

    def _find_empty_columns(self) -> None:
        """Columns without a name or a number. With no header, an empty one between others stands for missing data."""
        first, last = self._shape.filled[0], self._shape.filled[-1]
        for j in range(self._shape.width):
            if (self.names[j] or j == first) if self.names else first <= j <= last:
                continue
            if not any(self._sample(j)) and not any(self._column(j)):
                remedy = "" if self.names else "Fill it in if values are missing there."
                self._unused[j] = "an empty column", remedy
            elif self.names and is_text(self._sample(j)) and is_text(self._column(j)):
                self._unused[j] = "text without a name", "Remove it, or give it a name."

    def _find_labels(self) -> None:
        first, *others = self.data
        name, sample = self.names[first] if self.names else None, self._sample(first)
        whole = all(cell.removeprefix("-").isdigit() for cell in sample)
        quoted = self.names is None and whole and len(sample) > 1 and all(row.labelled for row in self._grid.rows)
        if not others or not (name in _NO_NAME or quoted or (len(sample) > 1 and is_text(sample))):
            return
        if name in _NO_NAME and sample[0] in ("0", "1") and counting(self._column(first), start := int(sample[0])):
            self._unused[first] = "the labels of the rows", ""
            self._labels = range(start, start + len(self._numbers))
            return
        cells = list(self._column(first))
        distinct = name not in _NO_NAME and all(cells) and len(set(cells)) == len(cells)
        if name in _NO_NAME and 2 * sum(map(is_number, sample)) < len(sample):
            self._unused[first] = "the labels of the rows", ""
        elif whole and (name in _NO_NAME or distinct):
            self._unused[first] = "an index", "If it is data, give it a name in a header."
        elif distinct:
            self._unused[first] = "the labels of the rows", "If it is data, code it as numbers."
        else:
            return
        # Whole numbers are compared as numbers, as in a data frame.
        self._labels = tuple(map(int, cells)) if all(map(_WHOLE.fullmatch, cells)) else tuple(cells)

    def _where(self, rows: Sequence[Row], positions: Sequence[int]) -> Callable[[int], str]:
        def where(index: int) -> str:
            row, position = rows[index // len(positions)], positions[index % len(positions)]
            name = f" ({self.names[position]!r})" if self.names and self.names[position] else ""
            return f"{self.name}, row {row.number}, column {self._grid.column_number(position)}{name}"

        return where

    def _check_is_numeric(self, position: int) -> None:
        """Words or dates are named as such, as against numbers that are written in a way that needs mending."""
        where, sample = self._where(self._grid.rows, [position]), self._sample(position)
        is_first = position == self.data[0] and len(self.data) > 1 and self._labels is None
        if is_first and self.names and self.names[position] in _NO_NAME:
            raise FileError(
                f"{self.name}, column {self._grid.column_number(position)}: it has no name, so it may be an index or "
                "data. Name it, or remove it."
            )
        present = [cell for cell in sample[:: len(sample) // SAMPLE + 1] if not is_missing(cell)]
        dates = bool(present) and all(_DATE.match(cell) and not is_number(cell) for cell in present)
        if dates or (position not in self._shape.truths and len(present) > 1 and position not in self._shape.numeric):
            example = next((cell for cell in present if dates or not looks_like_data(cell)), None)
            remedy = (
                "Convert dates and times to numbers, such as days since the first"
                if dates
                else "For categories, give an indicator column of 0 and 1 for each but one"
            )
            if example:
                raise FileError(
                    f"{where(sample.index(example))}: the column holds text, such as {example[:30]!r}. {remedy}; "
                    "or leave it out, in a regression with --predictors."
                )

    def _converted(self, rows: list[Row], positions: Sequence[int], mark: str | None) -> tuple[Array, str | None]:
        cells, width = [row.cells[position] for row in rows for position in positions], len(positions)
        for j in (j for j, position in enumerate(positions) if position in self._shape.truths):
            cells[j::width] = [TRUTHS.get(cell, cell) for cell in cells[j::width]]
        where = self._where(rows, positions)
        mark = decimal_mark(cells, width, where, self._grid, self._reading, mark)
        values = converted(cells, where, self._reading.exact, self._expected.gaps, mark or ".")
        return values.reshape(len(rows), width), mark

    def _values(self, positions: Sequence[int]) -> tuple[Array, str | None]:
        rows = self._grid.rows
        values = np.empty((len(self._numbers), len(positions)), object if self._reading.exact else float, "F")
        values[np.searchsorted(self._numbers, [row.number for row in rows])], mark = self._converted(
            rows, positions, None
        )
        for run in self._grid.runs:
            if (block := run.values(positions, mark)) is None:
                block, mark = self._converted(run.rows(), positions, mark)
            start = int(np.searchsorted(self._numbers, run.number))
            values[start : start + run.length] = block
        return values, mark

    def _places(self, position: int, mark: str) -> Places:
        cells = self._sample(position)[:: len(self._grid.rows) // SAMPLE + 1]
        return Places.of_texts(filter(None, (TRUTHS.get(cell) or respelled(cell, mark) for cell in cells)))

    def _account_for_columns(self, used: Sequence[int], chosen: bool) -> None:
        for j in sorted(set(range(self._shape.width)) - set(used)):
            reason, remedy = self._unused.get(j, ("not among the predictors", ""))
            self._ledger.leave_out(self.name, "column", [self._title(j)], reason, "" if chosen else remedy)
        for position, doubt in self._grid.doubts:
            if position is None or position in used:
                self._ledger.doubt(self.name, doubt)

    def take(self, positions: Sequence[int], chosen: bool = False, predictors: int = 0) -> Variable:
        """These columns; the others are left out. If the user has ``chosen`` them, that brings no warning.

        Otherwise the first so many ``predictors`` are examined for an index.
        """
        for position in positions:
            self._check_is_numeric(position)
        values, mark = self._values(positions)
        self._account_for_columns(positions, chosen)
        for j, position in enumerate(positions[: 0 if chosen else predictors]):
            is_first = position == self.data[0] and predictors > 1
            if suspects.is_index(self.names[position] if self.names else None, values[:, j], is_first):
                self._ledger.doubt(
                    self.name,
                    f"column {self._title(position)!r} is used as data, but it looks like an index that counts the "
                    "rows or names them. If so, remove it; in a regression, --predictors chooses the columns.",
                )
            elif self.names and not self.names[position]:
                self._ledger.doubt(
                    self.name, f"column {self._title(position)} has no name, and is used as data. Check the header."
                )
        for number, word in suspects.summaries(self._grid.rows, self._shape):
            self._ledger.doubt(self.name, f"row {number} is used as data, but is called {word!r}. {suspects.REMEDY}")
        names = self.names and tuple(self.names[j] for j in positions)
        first, last = self._numbers[[0, -1]].tolist()
        numbers = range(first, last + 1) if last - first + 1 == len(values) else self._numbers.tolist()
        places = tuple(self._places(position, mark or ".") for position in positions)
        return Variable(values, names or None, self._labels, places, numbers, self.name, self._top_row())

    def _top_row(self) -> ZeroOnTop:
        """Below a header, pandas writes every float with a point, so a bare 0 above 2.0 was not written as one."""
        if not self._zero_on_top or self._shape.width > 1:
            return "no"
        below = self._sample(0)[1:]
        floats = not any(cell.lstrip("-").isdigit() for cell in below) and any(cell.endswith(".0") for cell in below)
        return "likely a name" if floats else "perhaps a name"

    def whole(self, is_design: bool) -> Variable:
        found = self.take(self.data, predictors=len(self.data) * is_design)
        return found._replace(names=None) if found.names and counting(found.names, 0) else found
