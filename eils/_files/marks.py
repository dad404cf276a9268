"""Which of point and comma is the *decimal mark* of a table. The other can only separate thousands.

Most numbers show their mark: 2.5 can only have a decimal point, and 1.200,5 only a decimal comma. But 1,200 can be
read with *either*. Such a number follows the others, or what the user has *stated* with --decimal. A sheet or a JSON
file has *stored* numbers, which reach here with a point whatever the user's language. Cells are known by their indices
in a `CellBlock`.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._support.errors import FileError
from .grid import TYPED, Ambiguous
from .numerals import OTHER_MARK, Locator, plain_spelling, respelled
from .variable import Reading

_MARK_OF_WORD: dict[str | None, str] = {"point": ".", "comma": ","}
_WORD_OF_MARK = {".": "point", ",": "comma"}
_TWO_POINTS = re.compile(r"\.\d{3}\.")  # as in 1.002.300, where they separate thousands


class CellBlock(NamedTuple):
    """Some rows and columns of a table."""

    cells: Sequence[str]  # row by row
    width: int  # the number of columns
    locate: Locator


def decimal_mark(block: CellBlock, separator: str | None, reading: Reading, known_mark: str | None) -> str | None:
    """The decimal mark of the cells; None if no number has a mark. Cells that leave it open or mix both are refused.

    ``known_mark`` is the one that other rows of the table have shown. A decimal comma is noted in the ``reading``,
    and so is a warning if a number was read with a thousands separator that nothing proves.
    """
    stated_mark = _MARK_OF_WORD.get(reading.decimal)
    # Semicolons separate cells where the comma is the decimal mark, so between them 1.200 is in doubt.
    points_are_decimal = separator != ";" and "," not in (stated_mark, known_mark)
    text = "\n".join(block.cells)
    if points_are_decimal and "," not in text and not _TWO_POINTS.search(text):  # the usual case, settled at once
        return "." if "." in text else known_mark

    numbers = _MarkedNumbers(block, separator)
    mark = numbers.shown_mark() if known_mark is None else known_mark
    if mark is None and numbers.with_either:
        mark = numbers.assumed_mark(points_are_decimal, stated_mark, reading.met_decimal_comma)
    if mark is None:
        return "." if numbers.stored else None

    numbers.check_all_agree(mark)
    if mark == "," and "," in text:
        reading.met_decimal_comma = True

    # These numbers allow either mark, and were read as thousands, as 1,200 is under the decimal point.
    thousands = numbers.unproved_thousands(mark)
    is_stated = stated_mark == mark
    if thousands and not is_stated:
        numbers.check_are_no_slips(thousands, mark)
    is_settled_by_user = is_stated and separator in (",", ";")
    # Only the block that settles the mark brings the warning.
    if thousands and not is_settled_by_user and known_mark is None:
        example = block.cells[thousands[0]]
        reading.ledger.doubt(
            block.locate(thousands[0]),
            f"{example!r} was read as {respelled(example, mark)}, since the decimal mark is the {_WORD_OF_MARK[mark]}. "
            "Save the numbers without thousands separators to be sure.",
        )
    return mark


class _MarkedNumbers:
    """The indices of the numbers in a block that hold a point or a comma, sorted by the marks that they allow."""

    def __init__(self, block: CellBlock, separator: str | None) -> None:
        self._block = block
        self._cells = block.cells
        self.only_with: dict[str, list[int]] = {".": [], ",": []}
        self.with_either: list[int] = []
        self.stored: list[int] = []
        for index, cell in enumerate(block.cells):
            if "." in cell and separator == TYPED and plain_spelling(cell):
                self.stored.append(index)
            elif "." in cell and separator == "," and plain_spelling(cell):
                self.only_with["."].append(index)  # Between commas, even 1.200 has a decimal point.
            elif "." in cell or "," in cell:
                marks = [mark for mark in ".," if respelled(cell, mark)]
                if len(marks) == 2:
                    self.with_either.append(index)
                elif marks:
                    self.only_with[marks[0]].append(index)

    def shown_mark(self) -> str | None:
        """The mark that some number cannot do without; None if there is no such number."""
        if self.only_with[","]:
            return ","
        if self.only_with["."]:
            return "."
        return None

    def assumed_mark(self, points_are_decimal: bool, stated_mark: str | None, met_decimal_comma: bool) -> str:
        """The mark for numbers that all allow either. They are refused as ambiguous if nothing speaks for one.

        ``points_are_decimal`` says that 1.200 may be read as 1.2. It is false between semicolons, and if the comma is
        stated or known to be the mark, so it never overrides the user. ``met_decimal_comma`` says that one of the
        problem's files has shown a decimal comma.
        """
        with_comma = [index for index in self.with_either if "," in self._cells[index]]
        if points_are_decimal and not with_comma:
            return "."
        if stated_mark is not None:
            return stated_mark
        # Another file speaks for the comma only if none of these numbers has a point.
        if met_decimal_comma and with_comma == self.with_either:
            return ","

        index = with_comma[0] if with_comma else self.with_either[0]
        cell = self._cells[index]
        mark = "," if with_comma else "."
        word = _WORD_OF_MARK[mark]
        other_word = _WORD_OF_MARK[OTHER_MARK[mark]]
        raise Ambiguous(
            f"{self._block.locate(index)}: {cell!r} may have a decimal {word} or a thousands separator. "
            f"Pass --decimal {word} if it is {cell.replace(',', '.')}, "
            f"or --decimal {other_word} if it is {re.sub('[.,]', '', cell)}."
        )

    def check_all_agree(self, mark: str) -> None:
        """Refuse the block if one of its numbers needs the other mark."""
        cells = self._cells
        locate = self._block.locate
        misfits = (self.only_with["."] + self.stored) if mark == "," else self.only_with[","]
        if not misfits:
            return
        misfit = misfits[0]
        # If the comma is the mark and a number here has one, the refusal quotes that number beside the misfit.
        with_comma = [index for index in self.only_with[","] + self.with_either if "," in cells[index]]
        if mark == "," and with_comma:
            index = with_comma[0]
            cause = f"{locate(index)}: {cells[index]!r} has a comma, but {cells[misfit]!r} has a decimal point"
        else:
            cause = f"{locate(misfit)}: {cells[misfit]!r} lacks the decimal {_WORD_OF_MARK[mark]} of the other numbers"
        raise FileError(f"{cause}. Use one decimal mark.")

    def unproved_thousands(self, mark: str) -> list[int]:
        """The indices of the numbers that allow either mark, and have a thousands separator under this one.

        An example is 1,200 under the decimal point. The list is empty if a number such as 1,200.5 proves that the table
        separates thousands.
        """
        if any(OTHER_MARK[mark] in self._cells[index] for index in self.only_with[mark]):
            return []
        return [index for index in self.with_either if mark not in self._cells[index]]

    def check_are_no_slips(self, thousands: list[int], mark: str) -> None:
        """Refuse a number with an unproved thousands separator if others in its column show the decimal mark.

        A column that separates thousands does so for all its numbers, so 1,200 beside 2.5 may well be a slip.
        """
        width = self._block.width
        columns_with_mark = {index % width for index in self.only_with[mark]}
        for index in thousands:
            if index % width in columns_with_mark:
                raise FileError(
                    f"{self._block.locate(index)}: {self._cells[index]!r} has a thousands separator, or else the "
                    f"column mixes decimal marks. Pass --decimal {_WORD_OF_MARK[mark]} if it is a thousands "
                    "separator, or use one decimal mark."
                )
