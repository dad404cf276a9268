"""Where the data of a table start, and which row above them is the header.

The *top* of a table is all its rows above the data: titles, the *header* with the names of the columns, and a row of
units. Each row is judged against the table's `Shape`, which says where the data have numbers. A row of *words* has no
number in those columns. A *title* may have one, as "Run 7 of 9" does. `naming` makes use of what is found here.

A *value* is a cell that was meant as a number, even a damaged or missing one. A row *covers* the columns if it has a
word for each numeric one, except perhaps the first column. The *response* is the column that the user has named as b.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._support.errors import FileError
from .grid import Grid, Row, unmarked
from .numerals import is_number, is_whole, looks_like_data
from .shape import Shape, counts_from, has_number, is_numbering, is_text
from .variable import Expected, Reading

HEADER_REMEDY = "Pass --header yes if it holds names, or --header no if it is data."

_LOOK_AHEAD = 20  # A row counts as standing above a header only if that comes within so many rows.
_FEWEST_DATA_ROWS = 2  # A single row does not show that a table starts there.

_DASHES = "-–—"
_BRACKETS = ("(", "[")
_SI_UNIT = r"[fpnµμumcdhkMG]?(?:[mgsAKNJWVCFSTHLlΩ]|mol|Hz|Pa|eV|Wh|bar|rad)"
_OTHER_UNIT = r"%|°[CF]?|h|min|d|yr|t|in|ft|lb|deg|ppm"
_POWER_OF_UNIT = rf"(?:{_SI_UNIT}|{_OTHER_UNIT})(?:\^?-?\d|[²³])?"
_UNIT = re.compile(
    r"[(\[](?![-+]?[\d.,]+[)\]]).*[)\]]"  # anything in brackets, except a number
    rf"|{_POWER_OF_UNIT}(?:[/*·. ]{_POWER_OF_UNIT})*"  # a product or quotient, such as m/s²
)


class Top(NamedTuple):
    """The rows above the data of a table."""

    rows: list[Row]  # all of them, in order
    header: Row | None = None  # the one of them that names the columns
    names_response: bool = False  # whether the header was recognized by the name of the response


def as_listed(name: str, names: Sequence[str]) -> str:
    """The name as it stands among the names, where it may have a comment's mark in front: "% fat" for "fat"."""
    if name in names:
        return name
    return next((other for other in names if unmarked(other) == name), name)


def is_units(row: Row, shape: Shape) -> bool:
    """Whether the row gives the units of the columns. A dash stands for no unit."""
    units = [cell for cell in row.filled() if cell not in _DASHES]
    cells = row.padded(shape.width)
    stands_above_numbers = any(cells[position] in units for position in shape.numeric_columns)
    if not stands_above_numbers or has_number(units) or not all(map(_UNIT.fullmatch, units)):
        return False
    if shape.is_single_column:
        return units[0].startswith(_BRACKETS)  # Nothing else tells a unit from a name.
    return True


def preamble_advice(rows: list[Row], faulty_row: Row, expected: Expected) -> str:
    """A sentence for the refusal of ``faulty_row``, on how to skip it as part of a preamble above the table.

    It is "" unless the last rows form a sound table that starts below the faulty row.
    """
    width = len(rows[-1].cells)
    start = len(rows) - 1  # of the rows at the end that have this width and hold numbers
    while start > 0 and len(rows[start - 1].cells) == width and has_number(rows[start - 1].cells):
        start -= 1
    if len(rows) - start < _FEWEST_DATA_ROWS:
        return ""

    if start > 0 and is_text(rows[start - 1].cells):
        first_number = rows[start - 1].number  # The sound table starts with this row, its header.
    elif all(len(row.cells) != width for row in rows[:start]):  # It has no header, but its width sets it apart.
        first_number = rows[start].number
    else:
        return ""
    if faulty_row.number >= first_number:
        return ""
    # `skip` is None for a file to which --skip-rows does not apply.
    remedy = "start the rows above it with #" if expected.skip is None else f"pass --skip-rows {first_number - 1}"
    return f" If the table starts in row {first_number}, {remedy}."


def top_of(grid: Grid, shape: Shape, reading: Reading, expected: Expected) -> Top:
    """The top of the table, which leaves at least one row as data. A first row that is in doubt is refused."""
    if reading.header is False:
        return Top([])
    return _HeaderSearch(grid, shape, reading, expected).top()


class _HeaderSearch:
    """The search for the top of one table. An *index* is a place in the list of the rows that are searched."""

    def __init__(self, grid: Grid, shape: Shape, reading: Reading, expected: Expected) -> None:
        self._grid = grid
        self._shape = shape
        self._reading = reading
        self._expected = expected
        rows = grid.rows
        if grid.runs:  # A run is a stretch of a long file with nothing but data, so the header lies above the first.
            rows = [row for row in rows if row.number < grid.runs[0].number]
        # A caption is a first cell that only introduces the names, as "Data:" does in "Data:  y  x".
        self._rows = [self._without_caption(row) for row in rows]

    def top(self) -> Top:
        """The rows above the data, with the header among them if there is one."""
        rows = self._rows
        header_index = self._index_of_response()
        if header_index is not None:
            data_start = self._end_of_words(header_index + 1)
            return Top(rows[:data_start], rows[header_index], names_response=True)

        words_start = 0  # of the rows of words below the last title
        data_start = self._end_of_words(words_start)
        while self._has_rows_below(data_start) and self._is_title(data_start):
            words_start = data_start + 1
            data_start = self._end_of_words(words_start)
        header = self._best_header(rows[words_start:data_start])
        if header is not None and self._is_complete(header, rows[data_start]):
            return Top(rows[:data_start], header)

        # No row of words names all columns, so the first row that seems to be data may be the header after all.
        if self._has_rows_below(data_start):
            if self._is_header_despite_numbers(data_start):
                return Top(rows[: data_start + 1], rows[data_start])
            self._check_has_no_words(rows[data_start])
            self._check_is_no_pandas_header(data_start)
        return Top(rows[:data_start], header)

    def _without_caption(self, row: Row) -> Row:
        """The row without a first cell that only introduces the names, as in "Data:  y  x"."""
        has_extra_cell = len(row.cells) == self._shape.width + 1
        if has_extra_cell and row.cells[0].endswith(":") and is_text(row.cells):
            return row._replace(cells=row.cells[1:])
        return row

    def _has_rows_below(self, index: int) -> bool:
        """Whether the row is not the last one, which always counts as data."""
        return index < len(self._rows) - 1

    def _end_of_words(self, start: int) -> int:
        """The index of the first row from ``start`` on that is neither words nor units, or else of the last row."""
        index = start
        while self._has_rows_below(index):
            row = self._rows[index]
            gives_units = index > 0 and is_units(row, self._shape)  # Units need a row of names above them.
            if not (gives_units or self._shape.is_words(row)):
                break
            index += 1
        return index

    def _index_of_response(self) -> int | None:
        """The index of the last row above the data that names the response, if the user has given its name.

        The search ends at a row of nothing but numbers, since a header cannot stand below that. Once a header has been
        seen, it ends at any row that looks like data.
        """
        response = self._expected.response
        if not response or is_number(response):  # A name that is a number would match cells of data too.
            return None
        header_index = None
        for index, row in enumerate(self._rows[:-1]):  # The last row always counts as data.
            if self._shape.is_data(row) and (header_index is not None or all(map(is_number, row.filled()))):
                break
            if self._is_header_with(response, row):
                header_index = index
        return header_index

    def _is_header_with(self, name: str, row: Row) -> bool:
        """Whether the row covers the columns, and has this name above a numeric one. Case does not count."""
        shape = self._shape
        cells = row.padded(shape.width)
        if shape.lacks_first_name(row):  # R writes no cell above the labels of the rows, so the names are shifted.
            cells = ["", *cells]
        elif not shape.is_covered_by(row):
            return False
        return any(cells[position].casefold() == name.casefold() for position in shape.numeric_columns)

    def _is_title(self, index: int) -> bool:
        """Whether a row with a number is a title: it is mostly words, and above a header or unlike the data."""
        shape = self._shape
        row = self._rows[index]
        cells = row.filled()
        is_mostly_numbers = 2 * sum(map(is_number, cells)) > len(cells)
        words = " ".join(cells).split()
        if is_mostly_numbers or all(map(looks_like_data, words)):
            return False

        is_below_header = any(map(shape.could_be_header, self._rows[:index]))
        if is_below_header and shape.values_in(row) > 0:  # It is rather a damaged row of data.
            return False
        is_above_header = any(map(shape.could_be_header, self._rows[index + 1 : index + _LOOK_AHEAD]))
        if is_above_header:
            return True

        # With no header below it, a title has to differ from the data in its values, its width and its first cell.
        has_few_values = 2 * shape.values_in(row) < len(shape.numeric_columns)
        is_unlike_data = has_few_values and len(cells) != len(shape.filled_columns) and not is_number(cells[0])
        return is_unlike_data and not is_below_header

    def _best_header(self, rows: list[Row]) -> Row | None:
        """The most likely header among rows of words; None if there are no rows.

        The candidates are the rows that cover the columns, or all rows if none does. The last candidate wins, after
        those at the end are passed over that only add to the candidate above, as a row of units does.
        """
        candidates = [row for row in rows if self._shape.could_be_header(row)]
        if not candidates:
            candidates = list(rows)
        while len(candidates) > 1 and self._only_adds_to(candidates[-1], above=candidates[-2]):
            candidates.pop()
        return candidates[-1] if candidates else None

    def _only_adds_to(self, row: Row, above: Row) -> bool:
        """Whether a row of words only adds to the row ``above``, which is then the better header.

        Such a row gives units, or stands right below a possible header and has as many words.
        """
        shape = self._shape
        # Names such as m and t look like units too, so units must be no more than the cells above, or in brackets.
        if is_units(row, shape) and (len(above.cells) >= len(row.cells) or row.filled()[0].startswith(_BRACKETS)):
            return True
        is_right_below = row.number == above.number + 1
        has_as_many_words = len(row.filled()) == len(above.filled()) > 1
        # A row that is one cell short is rather the header itself, as R writes it.
        return is_right_below and has_as_many_words and shape.could_be_header(above) and not shape.lacks_first_name(row)

    def _is_complete(self, header: Row, first_data_row: Row) -> bool:
        """Whether the header names all the columns that need a name, so that no other has to be looked for."""
        is_by_R = self._shape.lacks_first_name(header) and first_data_row.has_quoted_label
        return self._shape.could_be_header(header) or is_by_R

    def _is_header_despite_numbers(self, index: int) -> bool:
        """Whether a row with numbers is the header: the user says that there is one, or it looks like one by pandas.

        pandas leaves the cell above its row labels empty, and numbers the columns from 0 if they have no names.
        """
        if self._reading.header:  # The user has passed --header yes.
            return True
        corner, *names = self._rows[index].cells
        if corner:
            return False
        first_column = [row.cells[0] for row in self._rows[index + 1 :]]
        # The cells below the empty corner have to be labels. Unless the names count from 0, they have to number the
        # rows.
        if counts_from(names, 0):
            return is_numbering(first_column) or is_text(first_column)
        return is_numbering(first_column) and not all(map(is_number, names))

    def _check_has_no_words(self, row: Row) -> None:
        """Refuse a first row of data that has a word in a numeric column: it may be a header, or be damaged."""
        cells = row.padded(self._shape.width)
        for position in self._shape.numeric_columns:
            cell = cells[position]
            if cell and is_text([cell]):
                raise FileError(
                    f"{self._grid.name}, row {row.number}, column {self._grid.column_number(position)}: {cell!r} is "
                    "not a number, but the row has numbers too. Correct it, or pass --header yes if the row holds "
                    "names." + preamble_advice(self._grid.rows, row, self._expected)
                )

    def _check_is_no_pandas_header(self, index: int) -> None:
        """Refuse a first row of data that is likely pandas' header 0, 1, 2, and warn of one that may be."""
        grid = self._grid
        row, *rows_below = self._rows[index:]
        where = f"{grid.name}, row {row.number}"

        row_count = len(grid.rows) + sum(run.length for run in grid.runs)
        count_below = row_count - (index + 1)
        # `length` is the number of entries that the other parts of the problem expect of this vector.
        if row.cells == ["0"] and self._expected.length == count_below:
            raise FileError(
                f"{where}: there is one row too many, and it is 0, as in a header by pandas. {HEADER_REMEDY}"
            )

        if len(row.cells) > 1 and counts_from(row.cells, 0):
            # If no other row has a whole number, a row of nothing else is unlikely to be data.
            has_whole_numbers_below = any(is_whole(cell) for below in rows_below for cell in below.cells)
            if not has_whole_numbers_below:
                raise FileError(f"{where} counts from 0, as a header by pandas does. {HEADER_REMEDY}")
            doubt = f"row {row.number} counts from 0 and was read as data. {HEADER_REMEDY}"
            self._reading.ledger.doubt(grid.name, doubt)
