"""The reader of Excel workbooks: each sheet that holds anything is an entry, and gives a grid.

`xlsx` parses the XML. Here the limits are checked, the filled cells are laid out in rows of one width, and doubts are
raised about what the user may not see: hidden cells, and formulas that were never calculated.

An *entry* is read on demand. A *grid* holds the rows of a table as cells of text. A *doubt* is a warning that is kept
with the grid, and issued only if what it concerns is used.
"""

import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

from .._problem.origin import LeftOut
from .._support.errors import LimitError
from .._support.storage import too_long
from .grid import TYPED, Grid, GridDoubt, Row
from .numerals import looks_like_data
from .variable import MOST_TEXT_BYTES, Entries, Entry, Expected
from .xlsx import SheetNotes, SheetRow, Workbook

_MOST_CELLS = 2**24  # in one sheet
_MOST_XML_BYTES = 4 * MOST_TEXT_BYTES  # unpacked. A cell takes several times as many as in a CSV file.
_SHORTEST_CELL = len("<c><v>1</v></c>")
_CHUNK_BYTES = 2**20  # unpacked at a time to count the cells
_PEEKED_ROWS = 200  # at the top of a sheet, which show whether it holds numbers

_USED_THOUGH_HIDDEN = "but used. Delete what is not meant, or unhide it."


def read(path: Path, archive: zipfile.ZipFile) -> Entries:
    """An entry for each sheet that is not empty. It counts as an array if there are numbers near its top."""
    if sum(member.file_size for member in archive.infolist()) > _MOST_XML_BYTES:
        raise too_long(path, _MOST_XML_BYTES)
    book = Workbook(path, archive)
    entries: Entries = {}
    for title in book.sheets:
        entry = Entry(partial(_grid, book, title), kind="sheet")
        try:
            top_rows = list(islice(book.rows(archive, title, SheetNotes()), _PEEKED_ROWS))
        except (ElementTree.ParseError, ValueError, LookupError):  # The damage is told if the sheet is asked for.
            entries[title] = entry
            continue
        if top_rows:
            has_numbers = any(looks_like_data(cell) for row in top_rows for cell in row.cells)
            entries[title] = entry._replace(is_array=has_numbers)
    return entries


def _grid(book: Workbook, title: str, expected: Expected) -> Grid:
    """The grid of one sheet. Of each stretch of empty columns it keeps only one, so that far cells cost nothing."""
    name = f"{book.path}, sheet {title}"
    notes = SheetNotes()  # Reading the rows fills it with what is hidden, and with what the formulas gave.
    with zipfile.ZipFile(book.path) as archive:
        _check_cells_before_parsing(archive, book.sheets[title].member, name)
        rows = [row for row in book.rows(archive, title, notes) if row.number > expected.skipped_rows]

    filled_columns = {number for row in rows for number in row.column_numbers}
    _check_cell_count(len(rows) * len(filled_columns), name)
    # The column before each filled one stands for the whole empty stretch that may end there.
    columns_before = {number - 1 for number in filled_columns if number > 1}
    column_numbers = tuple(sorted(filled_columns | columns_before))

    grid = Grid(name, container=name, separator=TYPED, column_numbers=column_numbers)
    previous_number = expected.skipped_rows
    for row in rows:
        grid.blank_rows.extend(range(previous_number + 1, row.number))
        grid.add(_spread_over(column_numbers, row))
        previous_number = row.number
    grid.doubts.extend(_doubts_about_rows(book, title, notes, grid))
    grid.doubts.extend(_doubts_about_columns(book, notes, grid))
    return grid


def _spread_over(column_numbers: tuple[int, ...], row: SheetRow) -> Row:
    """The row with a cell for each of these columns, which is empty where the sheet has none."""
    if row.column_numbers == column_numbers:
        return Row(row.number, row.cells)
    cells = dict(zip(row.column_numbers, row.cells, strict=True))
    return Row(row.number, [cells.get(number, "") for number in column_numbers])


def _check_cells_before_parsing(archive: zipfile.ZipFile, member: str, name: str) -> None:
    """Refuse a sheet with too many cells by counting their end tags, a hundred times quicker than by parsing them.

    An empty cell has no end tag.
    """
    if archive.getinfo(member).file_size <= _SHORTEST_CELL * _MOST_CELLS:  # So few bytes cannot hold too many cells.
        return
    count = 0
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            count += chunk.count(b"c>")  # The end tag is </c>, perhaps with a prefix as in </x:c>.
            _check_cell_count(count, name)


def _check_cell_count(count: int, name: str) -> None:
    """Refuse the sheet ``name`` if so many cells are past the limit."""
    if count > _MOST_CELLS:
        raise LimitError(f"{name} has more than {_MOST_CELLS:,} cells, the limit. Use .npz or .mat instead.")


def _doubts_about_rows(book: Workbook, title: str, notes: SheetNotes, grid: Grid) -> Iterator[GridDoubt]:
    """The doubts that hold whichever columns are used: the sheet is hidden, or some of the grid's rows are."""
    if book.sheets[title].is_hidden:
        yield GridDoubt(position=None, text=f"the sheet is hidden, {_USED_THOUGH_HIDDEN}")
    row_numbers = {row.number for row in grid.rows}
    hidden_rows = tuple(sorted(row_numbers.intersection(notes.hidden_rows)))
    if hidden_rows:
        phrase = LeftOut(grid.name, "row", hidden_rows, reason="").phrase()  # It words them as in "rows 2-4, 7".
        verb = "are" if len(hidden_rows) > 1 else "is"
        yield GridDoubt(position=None, text=f"{phrase} {verb} hidden or filtered out, {_USED_THOUGH_HIDDEN}")


def _doubts_about_columns(book: Workbook, notes: SheetNotes, grid: Grid) -> Iterator[GridDoubt]:
    """The doubts about single columns of the grid: one is hidden, or its formulas were never calculated."""
    for position, number in enumerate(grid.column_numbers):
        column = f"column {number} ({book.column_letters(number)})"
        if any(number in span for span in notes.hidden_columns):
            yield GridDoubt(position, f"{column} is hidden, {_USED_THOUGH_HIDDEN}")
        all_formulas_gave_zero = number in notes.first_zero_formulas and number not in notes.columns_with_results
        # The workbook asks to be calculated on opening, so the saved zeros are taken as stand-ins.
        if book.awaits_calculation and all_formulas_gave_zero:
            yield GridDoubt(
                position,
                f"the formulas in {column}, from row {notes.first_zero_formulas[number]}, were never calculated: the "
                "program that wrote them saved 0 for each, and that was used. Recalculate the file in a "
                "spreadsheet program, and save it again.",
            )
