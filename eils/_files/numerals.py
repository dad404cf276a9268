"""Numbers as people and programs write them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.errors import FileError

TRUTHS = {
    spell(word): digit for word, digit in (("true", "1"), ("false", "0")) for spell in (str, str.title, str.upper)
}

_FORTRAN = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)  # Fortran drops the E from a long exponent.
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SPELLING = str.maketrans({"−": "-", "–": "-", "‐": "-", "D": "e", "d": "e"})
_PLAIN_CHARACTERS = dict.fromkeys(map(ord, "0123456789+-.eE"))
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{other}'’ \u00a0\u2009\u202f])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?")
    for mark, other in _OTHER_MARK.items()
}
_MISSING = re.compile(r"[+-]?nan|n/?a|<na>|null|none|missing|#[a-z/0]+[!?]|#n/?[av]|[-.?*–—−]+", re.I)
_NO_VALUE = re.compile(r"[+-]?(inf|infinity|∞)|##+", re.I)  # A spreadsheet shows ### where a column is too narrow.
_CURRENCY = r"(?:[A-Z]{0,2}\$|[¢-¥\u20a0-\u20c0]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr\.?|z\u0142)"
_MONEY = re.compile(rf"[-+−(]?(?:({_CURRENCY})\s*[-−]?[\d.,'\s]+|[\d.,'\s]+({_CURRENCY}))\)?")
_STARTS_AS_NUMBER = re.compile(rf"(?:[-+−–(<>~']|{_CURRENCY}\s*|[<>~≈≤≥]\s*)*[.,]?\d|=[^=]")
_COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d ?[ij]m?\)?|\([-+\d.eEdD ]+,[-+\d.eEdD ]+\)")


def plain(cell: str) -> str | None:
    """The number in the spelling that ``float`` and ``Decimal`` read; None if the cell is no number."""
    text = cell.translate(_SPELLING)
    if fortran := _FORTRAN.fullmatch(text):
        return "e".join(fortran.groups())
    return text if _PLAIN.fullmatch(text) else None


def respelled(cell: str, mark: str) -> str | None:
    """`plain` for a number with this decimal mark, and perhaps with thousands separators."""
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    return None if _OTHER_MARK[mark] in cell else plain(cell.replace(mark, "."))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or respelled(cell, ".") or respelled(cell, ","))


def is_missing(cell: str) -> bool:
    return not cell or (bool(_MISSING.fullmatch(cell)) and cell != "Na")  # which is sodium


def looks_like_data(cell: str) -> bool:
    """A number, a damaged one, a formula, or a mark for a missing number."""
    return bool(cell and (_STARTS_AS_NUMBER.match(cell) or is_missing(cell) or _NO_VALUE.fullmatch(cell)))


def _fault(cell: str) -> str:
    shown = repr(cell if len(cell) <= 30 else cell[:30] + "…")
    if is_missing(cell):
        what = f"{shown} is a missing value" if cell else "the cell is empty"
        return f"{what}. Fill it in; for an observation, --drop-missing leaves the row out"
    if _NO_VALUE.fullmatch(cell):
        return f"{shown} is a missing or infinite value. Replace it or remove the row"
    if cell.startswith("="):
        return f"the formula {shown} has no saved value. Open the file in a spreadsheet program, and save it again"
    if _COMPLEX.fullmatch(cell):
        return f"{shown} is complex, and eils handles real data only. Give real numbers"
    if money := _MONEY.fullmatch(cell):
        return f"{shown} has the currency sign {money[1] or money[2]}. Save the numbers without it"
    if cell.endswith("%") and is_number(cell[:-1].strip()):
        return f"{shown} has a percent sign. Save the numbers without it"
    if is_number(cell):
        return f"{shown} has a decimal comma or a thousands separator. Write it plainly, as in 1200.5"
    return f"{shown} is not a number. Correct it, or start the line with # if it is not data"


def converted(
    cells: Sequence[str], where: Callable[[int], str], exact: bool, gaps: bool = False, mark: str | None = None
) -> Array:
    """Doubles, or with ``exact`` plain decimal strings. ``where`` names the place of a cell for an error.

    With ``gaps`` a missing value becomes NaN, or None if exact. A decimal ``mark`` allows what `respelled` reads.
    """
    values = None
    if not exact and mark != "," and not "".join(cells).translate(_PLAIN_CHARACTERS):
        with suppress(ValueError):
            values = np.fromiter(map(float, cells), float, len(cells))
    if values is not None:
        return _in_range(values, cells, where)
    texts: list[Any] = list(cells)
    for index, cell in enumerate(cells):
        if mark == "," or not _PLAIN.fullmatch(cell):
            texts[index] = respelled(cell, mark) if mark else plain(cell)
            if texts[index] is None and not (gaps and is_missing(cell)):
                raise FileError(f"{where(index)}: {_fault(cell)}.")
    if exact:
        return np.array(texts, object)
    return _in_range(np.array([float(text or "nan") for text in texts]), texts, where)


def _in_range(values: Array, cells: Sequence[str], where: Callable[[int], str]) -> Array:
    for index in np.flatnonzero((values == 0) | np.isinf(values)).tolist():
        if cells[index].lower().partition("e")[0].strip("+-0."):
            raise FileError(f"{where(index)}: {cells[index][:30]} is beyond the range of doubles. Change the units.")
    return values
