"""Numbers as people and programs write them, and their conversion to doubles or to exact decimal strings.

A *cell* is the text of one entry of a table or array. The *plain* spelling of a number is the one that ``float`` and
``Decimal`` read. The *decimal mark* is "." or ",", and the other of the two can only separate thousands.
"""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .._support.arrays import Array
from .._support.errors import FileError

Locator: TypeAlias = Callable[[int], str]
"""A function from the index of a cell in a list to its place for a message, as in "data.csv, row 3, column 2"."""

TRUTHS = {"true": "1", "True": "1", "TRUE": "1", "false": "0", "False": "0", "FALSE": "0"}
"""The truth values, and the numbers that they are read as."""

OTHER_MARK = {".": ",", ",": "."}

MOST_QUOTED = 30
"""So many characters of a cell are quoted in a message, which has to stay short even if the cell is a paragraph."""

# Numbers.
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_WITHOUT_PLAIN_CHARACTERS = str.maketrans("", "", "0123456789+-.eE")
_TO_PLAIN_CHARACTERS = str.maketrans({"−": "-", "–": "-", "‐": "-", "D": "e", "d": "e"})
_FORTRAN = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)  # Fortran drops the E from a long exponent.
_WITH_THOUSANDS = {
    mark: re.compile(
        r"[-+−]?[1-9]\d{0,2}"
        rf"(?P<separator>[{other_mark}'’ \u00a0\u2009\u202f])\d{{3}}"
        r"(?:(?P=separator)\d{3})*"
        rf"(?:[{mark}]\d+)?"
    )
    for mark, other_mark in OTHER_MARK.items()
}

# What stands in the place of a number.
_MISSING = re.compile(
    r"[+-]?nan|n/?a|<na>|null|none|missing"
    r"|#[a-z/0]+[!?]|#n/?[av]"  # the errors of a spreadsheet, such as #DIV/0! and #N/A
    r"|[-.?*–—−]+",
    re.IGNORECASE,
)
_NO_VALUE = re.compile(r"[+-]?(inf|infinity|∞)|##+", re.IGNORECASE)  # A spreadsheet shows ### in a narrow column.
_CURRENCY = r"(?:[A-Z]{0,2}\$|[¢-¥\u20a0-\u20c0]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr\.?|z\u0142)"
_MONEY = re.compile(rf"[-+−(]?(?:(?P<before>{_CURRENCY})\s*[-−]?[\d.,'\s]+|[\d.,'\s]+(?P<after>{_CURRENCY}))\)?")
_STARTS_AS_NUMBER = re.compile(
    rf"(?:[-+−–(<>~']|{_CURRENCY}\s*|[<>~≈≤≥]\s*)*[.,]?\d"  # a digit, after any signs
    r"|=[^=]"  # a formula
)
_COMPLEX = re.compile(
    r"\(?[-+\d.eE ]*\d ?[ij]m?\)?"  # 1+2i, (1+2j) or 1 + 2im
    r"|\([-+\d.eEdD ]+,[-+\d.eEdD ]+\)"  # Fortran's (1,2)
)


def plain_spelling(cell: str) -> str | None:
    """The number in its plain spelling; None if the cell is no number.

    It may have a Unicode minus or one of Fortran's exponents, but no decimal comma and no thousands separator.
    """
    text = cell.translate(_TO_PLAIN_CHARACTERS)
    fortran = _FORTRAN.fullmatch(text)
    if fortran:
        mantissa, exponent = fortran.groups()
        return f"{mantissa}e{exponent}"
    return text if _PLAIN.fullmatch(text) else None


def respelled(cell: str, mark: str) -> str | None:
    """The plain spelling of a number with this decimal mark and any thousands separators; None for any other cell."""
    with_thousands = _WITH_THOUSANDS[mark].fullmatch(cell)
    if with_thousands:
        cell = cell.replace(with_thousands["separator"], "")
    if OTHER_MARK[mark] in cell:
        return None
    return plain_spelling(cell.replace(mark, "."))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or respelled(cell, ".") or respelled(cell, ","))


def is_whole(cell: str) -> bool:
    """Whether the cell is nothing but digits, after any minus signs."""
    return cell.lstrip("-").isdigit()


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that its value is missing."""
    if cell == "Na":  # That is sodium.
        return False
    return not cell or bool(_MISSING.fullmatch(cell))


def looks_like_data(cell: str) -> bool:
    """Whether the cell is a number, a damaged one, a formula, or a sign for a missing or infinite number."""
    return bool(cell and (_STARTS_AS_NUMBER.match(cell) or is_missing(cell) or _NO_VALUE.fullmatch(cell)))


def converted(cells: Sequence[str], locate: Locator, exact: bool, gaps: bool = False, mark: str | None = None) -> Array:
    """The cells as a vector of doubles, or with ``exact`` of plain decimal strings.

    With ``gaps`` a missing value becomes NaN, or None if exact. With a decimal ``mark``, the cells may be anything that
    `respelled` reads. The first cell that cannot be converted is refused.
    """
    if not exact and mark != ",":
        values = _doubles_if_all_plain(cells)
        if values is not None:
            _check_range(values, cells, locate)
            return values

    plain_texts = _plain_texts(cells, locate, gaps, mark)
    if exact:
        return np.array(plain_texts, object)
    texts = ["nan" if text is None else text for text in plain_texts]
    values = np.fromiter(map(float, texts), float, len(texts))
    _check_range(values, texts, locate)
    return values


def _doubles_if_all_plain(cells: Sequence[str]) -> Array | None:
    """The doubles, by the quick way that serves most files; None unless every cell is a plain number."""
    # `float` alone would also accept "nan", "inf" and "1_0".
    other_characters = "".join(cells).translate(_WITHOUT_PLAIN_CHARACTERS)
    if other_characters:
        return None
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _plain_texts(cells: Sequence[str], locate: Locator, gaps: bool, mark: str | None) -> list[str | None]:
    """The plain spelling of each cell, and None for a missing value if ``gaps`` are allowed."""
    texts: list[str | None] = list(cells)
    for index, cell in enumerate(cells):
        if mark != "," and _PLAIN.fullmatch(cell):
            continue
        text = respelled(cell, mark) if mark else plain_spelling(cell)
        if text is None and not (gaps and is_missing(cell)):
            raise FileError(f"{locate(index)}: {_fault(cell)}.")
        texts[index] = text
    return texts


def _check_range(values: Array, texts: Sequence[str], locate: Locator) -> None:
    """Refuse the first number that became zero or infinite as a double, though its text is neither."""
    for index in np.flatnonzero((values == 0) | np.isinf(values)).tolist():
        text = texts[index]
        mantissa, _, _ = text.lower().partition("e")
        if mantissa.strip("+-0."):
            raise FileError(f"{locate(index)}: {text[:MOST_QUOTED]} is beyond the range of doubles. Change the units.")


def _fault(cell: str) -> str:
    """The cause and the remedy for a cell that cannot be converted, without the last full stop."""
    quoted = repr(cell if len(cell) <= MOST_QUOTED else cell[:MOST_QUOTED] + "…")
    if is_missing(cell):
        cause = f"{quoted} is a missing value" if cell else "the cell is empty"
        return f"{cause}. Fill it in; for an observation, --drop-missing leaves the row out"
    if _NO_VALUE.fullmatch(cell):
        return f"{quoted} is a missing or infinite value. Replace it or remove the row"
    if cell.startswith("="):
        return f"the formula {quoted} has no saved value. Open the file in a spreadsheet program, and save it again"
    if _COMPLEX.fullmatch(cell):
        return f"{quoted} is complex, and eils handles real data only. Give real numbers"
    money = _MONEY.fullmatch(cell)
    if money:
        return f"{quoted} has the currency sign {money['before'] or money['after']}. Save the numbers without it"
    if cell.endswith("%") and is_number(cell.removesuffix("%").strip()):
        return f"{quoted} has a percent sign. Save the numbers without it"
    if is_number(cell):  # It failed to convert, so it is a number only in a spelling that was not allowed here.
        return f"{quoted} has a decimal comma or a thousands separator. Write it plainly, as in 1200.5"
    return f"{quoted} is not a number. Correct it, or start the line with # if it is not data"
