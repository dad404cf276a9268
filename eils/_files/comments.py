"""What becomes of the rows of a grid that start with the mark of a comment, such as # or %.

Most such *marked* rows are comments, and are left out. But a label such as "#9 Dream" starts so too, and then its row
is data.

A `Grid` holds the rows of a file as cells of text, with the marked rows apart in ``comments``. The `Shape` says how
wide the rows of data are, and which columns hold numbers. The *ledger* records what is left out, and the warnings.
"""

from .grid import COMMENT, Grid, Row, unmarked
from .ledger import Ledger
from .numerals import MOST_QUOTED, is_number
from .shape import Shape, has_number, no_numbers


def shape_with_marked_rows(grid: Grid, ledger: Ledger) -> Shape:
    """The shape of the table. The marked rows that are data are moved from the grid's comments to its rows.

    A marked row is data if it is like the other data, its mark is in a column of text, and no space follows the mark.
    """
    candidates = [row for row in grid.comments if _may_start_with_label(row) and has_number(row.cells)]
    if candidates and not any(has_number(row.cells) for row in grid.rows):
        shape = Shape.of(candidates, grid.name)  # Every label is marked, as with colours such as #ff0000.
    else:
        shape = Shape.of(grid.rows, grid.name)

    data_rows = [row for row in candidates if shape.is_data(row)]
    if data_rows and not shape.starts_with_numbers:  # The marks stand in the first column, which has to be text.
        _take_as_data(data_rows, grid, ledger)
    if not grid.rows:
        raise no_numbers(grid.name)
    return shape


def _may_start_with_label(row: Row) -> bool:
    """Whether the mark may be part of a label: it is inside quotation marks, or no space follows it."""
    if row.has_quoted_label:
        return True
    first = row.filled()[0]
    mark = COMMENT.match(first)
    if mark is None:
        return False
    rest = first[mark.end() :]
    return rest != "" and not rest[0].isspace()


def _take_as_data(rows: list[Row], grid: Grid, ledger: Ledger) -> None:
    """Move these marked rows from the grid's comments to its rows, with a warning."""
    numbers = {row.number for row in rows}
    grid.rows = sorted(grid.rows + rows)
    grid.comments = [row for row in grid.comments if row.number not in numbers]

    first, *others = rows
    label = first.filled()[0]
    doubt = f"row {first.number} starts with {label[:MOST_QUOTED]!r} and was read as data"
    if others:
        doubt += f", as were {len(others)} more like it"
    ledger.doubt(grid.name, f"{doubt}. To make a comment of such a row, start it with # and a space.")


def account_for_comments(grid: Grid, shape: Shape, ledger: Ledger) -> None:
    """Enter each comment of the grid in the ledger. One that looks like a row of data brings a warning."""
    for row in grid.comments:
        if _is_data_without_mark(row, grid, shape):
            ledger.leave_out(grid.name, "row", [row.number], "a comment that looks like data", "Unmark it if it is.")
        else:
            ledger.leave_out(grid.name, "row", [row.number], "a comment")


def _is_data_without_mark(comment: Row, grid: Grid, shape: Shape) -> bool:
    """Whether the comment, without its mark, has the table's width and a number wherever the table has numbers."""
    leading = shape.first_filled + 1  # The mark can stand in any cell up to the first column that holds data.
    cells = [*map(unmarked, comment.cells[:leading]), *comment.cells[leading:]]
    if grid.separator is None and COMMENT.fullmatch(cells[0]):  # None stands for white space.
        del cells[0]  # The space after the mark has made a cell of it.
    if len(cells) != shape.width:
        return False
    # Columns of True and False count as numeric, but their cells are not written as numbers.
    return all(is_number(cells[position]) for position in shape.numeric_columns if position not in shape.truth_columns)
