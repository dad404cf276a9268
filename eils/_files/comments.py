"""Rows that start as comments do. Most are comments, but a label such as "#9 Dream" starts so too."""

from .grid import COMMENT, Grid, Row
from .header import unmarked
from .ledger import Ledger
from .numerals import is_number
from .shape import Shape


def _may_be_label(row: Row) -> bool:
    first = row.filled()[0]
    marker = COMMENT.match(first)
    return row.labelled or bool(marker and first[marker.end() : marker.end() + 1].strip())


def shape_with_marked_rows(grid: Grid, ledger: Ledger) -> Shape:
    """Such a row joins the data if it is like them, its mark is in a column of text, and no space follows the mark."""
    candidates = [row for row in grid.comments if _may_be_label(row) and any(map(is_number, row.cells))]
    has_numbers = any(is_number(cell) for row in grid.rows for cell in row.cells)
    shape = Shape.of(grid.rows if has_numbers or not candidates else candidates, grid.name)
    if shape.filled[0] not in shape.numeric and (rows := list(filter(shape.is_data, candidates))):
        numbers = {row.number for row in rows}
        grid.rows = sorted(grid.rows + rows)
        grid.comments = [row for row in grid.comments if row.number not in numbers]
        ledger.doubt(
            grid.name,
            f"row {rows[0].number} starts with {rows[0].filled()[0][:30]!r} and was read as data"
            + f", as were {len(rows) - 1} more like it" * (len(rows) > 1)
            + ". To make a comment of such a row, start it with # and a space.",
        )
    return shape


def account_for_comments(grid: Grid, shape: Shape, ledger: Ledger) -> None:
    for row in grid.comments:
        cells = [*map(unmarked, row.cells[: shape.filled[0] + 1]), *row.cells[shape.filled[0] + 1 :]]
        if grid.separator is None and COMMENT.fullmatch(cells[0]):
            del cells[0]
        if len(cells) == shape.width and all(is_number(cells[j]) for j in shape.numeric if j not in shape.truths):
            ledger.leave_out(grid.name, "row", [row.number], "a comment that looks like data", "Unmark it if it is.")
        else:
            ledger.leave_out(grid.name, "row", [row.number], "a comment")
