"""Which of point and comma is the decimal mark of a table. The other can only separate thousands."""

import re
from collections.abc import Callable, Sequence

from .._support.errors import FileError
from .grid import TYPED, Ambiguous, Grid
from .numerals import plain, respelled
from .variable import Reading

_MARKS = {"point": ".", "comma": ","}
_WORDS = {".": "point", ",": "comma"}
_TWO_POINTS = re.compile(r"\.\d{3}\.")


def _sorted_by_mark(cells: Sequence[str], separator: str | None) -> dict[str, list[int]]:
    """The numbers that can be read with one mark only, with "either", as 1,200 can, and those "stored" as numbers."""
    found: dict[str, list[int]] = {".": [], ",": [], "either": [], "stored": []}
    for index, cell in enumerate(cells):
        if "." in cell and separator in (",", TYPED) and plain(cell):
            found["." if separator == "," else "stored"].append(index)
        elif ("." in cell or "," in cell) and (marks := [mark for mark in ".," if respelled(cell, mark)]):
            found["either" if len(marks) == 2 else marks[0]].append(index)
    return found


def decimal_mark(
    cells: Sequence[str], width: int, where: Callable[[int], str], grid: Grid, reading: Reading, known: str | None
) -> str | None:
    """None if no number has a mark. The cells come in rows of ``width``; other rows have shown the ``known`` mark."""
    joined, stated = "\n".join(cells), _MARKS.get(reading.decimal or "")
    points_are_decimal = grid.separator != ";" and "," not in (stated, known)
    if "," not in joined and points_are_decimal and not _TWO_POINTS.search(joined):
        return "." if "." in joined else known

    def ambiguous(index: int) -> Ambiguous:
        word, other = ("comma", "point") if "," in cells[index] else ("point", "comma")
        return Ambiguous(
            f"{where(index)}: {cells[index]!r} may have a decimal {word} or a thousands separator. "
            f"Pass --decimal {word} if it is {cells[index].replace(',', '.')}, "
            f"or --decimal {other} if it is {re.sub('[.,]', '', cells[index])}."
        )

    found = _sorted_by_mark(cells, grid.separator)
    mark = known or ("," if found[","] else "." if found["."] else None)
    if mark is None and found["either"]:
        commas = [index for index in found["either"] if "," in cells[index]]
        if not commas and points_are_decimal:
            mark = "."
        elif not (mark := stated or ("," if reading.met_decimal_comma and commas == found["either"] else None)):
            raise ambiguous((commas or found["either"])[0])
    if mark is None:
        return "." if found["stored"] else None
    if others := found["."] + found["stored"] if mark == "," else found[","]:
        comma = next((index for index in found[","] + found["either"] if "," in cells[index]), None)
        cause = f"{where(others[0])}: {cells[others[0]]!r} lacks the decimal {_WORDS[mark]} of the other numbers"
        if mark == "," and comma is not None:
            cause = f"{where(comma)}: {cells[comma]!r} has a comma, but {cells[others[0]]!r} has a decimal point"
        raise FileError(f"{cause}. Use one decimal mark.")
    reading.met_decimal_comma |= mark == "," and "," in joined
    thousands = [index for index in found["either"] if mark not in cells[index]]
    proved = any(cells[index].count(".,".replace(mark, "")) for index in found[mark])  # by one such as 1,200.5
    if thousands and not proved and not (stated == mark and grid.separator in (",", ";")):
        # A column that groups thousands does so for all its numbers, so 1,200 beside 2.5 may well be a slip.
        with_decimals = {index % width for index in found[mark]}
        if stated != mark and (slips := [index for index in thousands if index % width in with_decimals]):
            raise FileError(
                f"{where(slips[0])}: {cells[slips[0]]!r} has a thousands separator, or else the column mixes decimal "
                f"marks. Pass --decimal {_WORDS[mark]} if it is a thousands separator, or use one decimal mark."
            )
        if known is None:
            example = cells[thousands[0]]
            reading.ledger.doubt(
                where(thousands[0]),
                f"{example!r} was read as {respelled(example, mark)}, since the decimal mark is the {_WORDS[mark]}. "
                "Save the numbers without thousands separators to be sure.",
            )
    return mark
