"""The names of a table's columns, from its header or from a comment above the data.

`header` has found the *top* of the table: the rows above the data, of which one may be the header. Here the header is
fitted to the columns, and every other row of the top is entered in the ledger, so that none is passed over in silence.

The *ledger* records what is left out of a file, and an item with a *remedy* brings a warning. The `Shape` says how wide
the data are, and which columns hold numbers. A *mark* is the sign that starts a comment, such as # or %.
"""

import re

from .._support.errors import FileError
from .grid import COMMENT, TYPED, Grid, Row, unmarked
from .header import Top, is_units
from .shape import Shape, has_number, is_numbering, is_text
from .variable import Expected, Reading

_NAME_OF_SHARE = re.compile(r"% ?\w{3}")  # "% fat" is a name, but "% x" is more likely a comment that names x.


def column_names(top: Top, grid: Grid, shape: Shape, reading: Reading, expected: Expected) -> list[str] | None:
    """A name for each column, which may be ""; None if the table has no header. The grid's rows start with the data."""
    naming = _Naming(top, grid, shape, reading, expected)
    names = None
    if top.header is not None:
        names = naming.names_in_header(top.header)
    naming.account_for_other_rows()
    if names is None:
        names = naming.names_in_comment()
    return names


class _Naming:
    """The steps of `column_names` for one table."""

    def __init__(self, top: Top, grid: Grid, shape: Shape, reading: Reading, expected: Expected) -> None:
        self._top = top
        self._grid = grid
        self._shape = shape
        self._reading = reading
        self._expected = expected

    def names_in_header(self, header: Row) -> list[str] | None:
        """The names that the header gives; None if it is a title after all, or does not fit the columns.

        In those two cases the row is entered in the ledger. A misfit that holds the name of b's column is refused.
        """
        shape = self._shape
        names = header.padded(shape.width)[: shape.width]
        # R writes no cell above the labels of the rows, so each name belongs one column further right.
        if shape.lacks_first_name(header) and self._first_column_is_labels(header):
            return ["", *names[:-1]]

        if self._is_lone_title(header):
            self._leave_out_title(header)
            return None

        is_too_short = len(header.cells) <= shape.last_filled
        is_too_long = any(header.cells[shape.width :])
        if is_too_short or is_too_long:
            misfit = f"{len(header.filled())} words for {len(shape.filled_columns)} columns"
            if self._expected.response in header.cells:
                raise FileError(f"{self._grid.name}, row {header.number}: it has {misfit}. Give each column one name.")
            self._leave_out(header, misfit, "If it is the header, give each column one name.")
            return None

        self._warn_if_like_data(header)
        return names

    def _first_column_is_labels(self, header: Row) -> bool:
        """Whether a header that is one name short stands above labels of the rows, as R writes it.

        A first column that merely counts the rows leaves it open whether the row is a header at all, and is refused.
        """
        rows = self._grid.rows
        first_column = [row.cells[0] for row in rows]
        if all(row.has_quoted_label for row in rows) or is_text(first_column):
            return True

        # Names that commas or the like keep apart are no title. None stands for white space, and TYPED for a sheet.
        has_separated_names = len(header.filled()) > 1 and self._grid.separator not in (None, TYPED)
        # It is the header too if it holds the name of b's column, or if the user has passed --header yes.
        is_surely_header = self._top.names_response or self._reading.header or has_separated_names
        if is_surely_header and "".join(first_column).isdigit():
            return True

        if is_numbering(first_column):
            raise FileError(
                f"{self._grid.name}, row {header.number}: it is a title, or a header without a name for an index in "
                "column 1. Start a title with #, or pass --header yes."
            )
        return False

    def _is_lone_title(self, header: Row) -> bool:
        """Whether the supposed header is a single cell at the start of its row, above several columns."""
        if len(header.filled()) != 1 or self._shape.is_single_column or self._top.names_response:
            return False
        position = min(self._shape.first_filled, len(header.cells) - 1)
        return header.cells[position] != ""

    def _warn_if_like_data(self, header: Row) -> None:
        """Warn of a header that may be a damaged row of data, such as "12 kg" or "ERR, ERR"."""
        names = header.filled()
        if self._shape.is_single_column and " " in names[0] and has_number(names[0].split()):
            doubt = f"row {header.number} has a number among its words, and was not read as data."
        elif len(names) > 1 and len(set(names)) == 1:
            doubt = f"row {header.number} repeats one word, and was read as the header. Correct it if it is data."
        else:
            return
        self._reading.ledger.doubt(self._grid.name, doubt)

    def account_for_other_rows(self) -> None:
        """Enter each row of the top in the ledger, except the header."""
        header = self._top.header
        for row in self._top.rows:
            if header is None or row.number < header.number:
                self._leave_out_title(row)
            elif row.number > header.number:
                self._leave_out_below_header(row)

    def _leave_out_title(self, row: Row) -> None:
        """Enter a row as a title. It brings a warning if it has a number that may be data."""
        words = " ".join(row.cells).split()
        remedy = ""
        if has_number(words) and (self._shape.is_single_column or not is_text(row.cells)):
            remedy = "Correct what is data; --skip-rows or a leading # passes over a preamble quietly."
        self._leave_out(row, "a title or preamble", remedy)

    def _leave_out_below_header(self, row: Row) -> None:
        """Enter a row of words between the header and the data. It brings a warning unless it gives units."""
        if is_units(row, self._shape):
            self._leave_out(row, "units")
        else:
            self._leave_out(row, "words below the header", "Correct what is data, and start the rest with #.")

    def _leave_out(self, row: Row, reason: str, remedy: str = "") -> None:
        """Enter a row of this table in the ledger."""
        self._reading.ledger.leave_out(self._grid.name, "row", [row.number], reason, remedy)

    def names_in_comment(self) -> list[str] | None:
        """The names in the last comment above the data, where numpy writes them; None unless it names every column.

        A comment that gives the names is taken from the grid's comments.
        """
        grid = self._grid
        shape = self._shape
        comments_above = [row for row in grid.comments if row.number < grid.rows[0].number]
        if not comments_above:
            return None
        comment = comments_above[-1]
        header = Row(comment.number, self._without_mark(comment, is_only_comment=len(comments_above) == 1))
        # numpy writes the header as it is given, so another separator may stand in it than between the numbers.
        words = re.split(r"[\s,;]+", " ".join(header.filled()))
        is_split_otherwise = len(header.filled()) < len(words) == shape.width
        if is_split_otherwise and self._expected.response in words:
            header = header._replace(cells=words)
        header = header._replace(cells=header.padded(shape.width))
        names_every_column = all(header.cells[position] for position in shape.filled_columns)
        if not (names_every_column and shape.could_be_header(header)):
            return None
        grid.comments.remove(comment)
        return header.cells[: shape.width]

    def _without_mark(self, comment: Row, is_only_comment: bool) -> list[str]:
        """The cells of a comment without its mark, unless that is part of a name: in a sheet, or as in "% fat"."""
        separator = self._grid.separator
        first, *others = comment.cells
        if separator == TYPED:  # The table is a sheet.
            return comment.cells
        if separator is None and COMMENT.fullmatch(first):  # Split at white space, the mark is a cell of its own.
            return others
        if separator is not None and is_only_comment and _NAME_OF_SHARE.match(first):
            return comment.cells
        return [unmarked(first), *others]
