"""Where the data of a table start. A row with a number in it is never passed over in silence."""

from collections import Counter
from collections.abc import Sequence

from .._errors import FileError
from .numerals import is_number, looks_like_data
from .text import Row
from .variable import Expected, Reading

_REMEDY = "Pass --header yes if it holds names, or --header no if it is data."


def counting(cells: Sequence[str], *starts: int) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def is_names(cells: list[str]) -> bool:
    return not any(map(looks_like_data, cells))


def _is_title(row: Row, usual_count: int, below: list[Row]) -> bool:
    """Mostly words, and either unlike the rows of data in length or above a header."""
    cells = filled(row)
    if 2 * sum(map(is_number, cells)) > len(cells) or all(map(looks_like_data, " ".join(cells).split())):
        return False
    above_header = any(is_names(other.cells) and len(filled(other)) >= usual_count - 1 for other in below)
    return above_header or (len(cells) != usual_count and not is_number(cells[0]))


def _has_numbers_but_is_header(rows: list[Row], name: str, reading: Reading, expected: Expected) -> bool:
    """pandas numbers the columns from 0 if they have no names."""
    first, place = rows[0].cells, f"{name}, row {rows[0].number}"
    index = [row.cells[0] for row in rows[1:]]
    if reading.header:
        return True
    if not first[0] and (counting(first[1:], 0) or not all(map(is_number, first[1:]))) and counting(index, 0, 1):
        return True
    for column, (cell, below) in enumerate(zip(first, rows[1].cells, strict=False), 1):
        if cell and not looks_like_data(cell) and is_number(below):
            raise FileError(
                f"{place}, column {column}: {cell!r} is not a number, but the row has numbers too. "
                "Correct it, or pass --header yes if the row holds names."
            )
    if first == ["0"] and expected.length == len(index):
        raise FileError(f"{place}: there is one row too many, and it is 0, as in a header by pandas. {_REMEDY}")
    if len(first) > 1 and counting(first, 0):
        if not any(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells):
            raise FileError(f"{place} counts from 0, as a header by pandas does. {_REMEDY}")
        reading.note(name, f"row {rows[0].number} counts from 0 and was read as data. {_REMEDY}")
    return False


def split_off_header(rows: list[Row], name: str, reading: Reading, expected: Expected) -> tuple[Row | None, list[Row]]:
    """The last row of words above the data, which may yet be a title, and the data."""
    if reading.header is False:
        return None, rows
    counts = Counter(len(filled(row)) for row in rows[:-200:-1] if not is_names(row.cells))
    usual_count, start = max(counts, key=counts.__getitem__, default=0), 0
    header: Row | None = None
    while start < len(rows) - 1:
        row = rows[start]
        if is_names(row.cells):
            below_header = header and len(filled(header)) == len(filled(row)) == usual_count > 1
            units = below_header or (header and all(cell[0] in "([" for cell in filled(row)))
            header = header if units else row
            if any(map(is_number, " ".join(row.cells).split())) and usual_count == 1:
                reading.note(name, f"row {row.number} has a number among its words, and was not read as data.")
        elif _is_title(row, usual_count, rows[start + 1 : start + 20]):
            reading.note(name, f"row {row.number} was skipped as a title.")
            header = None
        else:
            break
        start += 1
    complete = header and len(filled(header)) >= usual_count - (not header.cells[0] or rows[start].labelled)
    if not complete and start < len(rows) - 1 and _has_numbers_but_is_header(rows[start:], name, reading, expected):
        return rows[start], rows[start + 1 :]
    return header, rows[start:]
