"""Numbers as people and programs write them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._errors import FileError
from .._linalg import Array

_FORTRAN = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)  # Fortran drops the E from a long exponent.
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SPELLING = str.maketrans({"−": "-", "–": "-", "‐": "-", "D": "e", "d": "e"})
_PLAIN_CHARACTERS = dict.fromkeys(map(ord, "0123456789+-.eE"))
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity|∞)|n/?a|<na>|null|none|missing|#[a-z/0]+[!?]|#n/?[av]|#+|[-.?*–—−]+", re.I
)
_STARTS_AS_NUMBER = re.compile(r"[-+−–($€£<>~']*[.,]?\d")
_COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d ?[ij]m?\)?|\([-+\d.eEdD ]+,[-+\d.eEdD ]+\)")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,' \u00a0\u202f’]\d{3})+([.,]\d+)?")


def plain(cell: str) -> str | None:
    """The number in the spelling that ``float`` and ``Decimal`` read; None if the cell is no number."""
    text = cell.translate(_SPELLING)
    if fortran := _FORTRAN.fullmatch(text):
        return "e".join(fortran.groups())
    return text if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """With a decimal point or a decimal comma."""
    return plain(cell.replace(",", ".")) is not None


def looks_like_data(cell: str) -> bool:
    """A number, a damaged one, or a mark for a missing one. Such a cell is never taken for a name."""
    return bool(_STARTS_AS_NUMBER.match(cell) or (_MISSING.fullmatch(cell) and cell not in ("Na", "#")))


def _fault(cell: str) -> str:
    shown = repr(cell if len(cell) <= 30 else cell[:30] + "…")
    if not cell:
        return "the cell is empty. Fill it in or remove the row"
    if _MISSING.fullmatch(cell):
        return f"{shown} is a missing or infinite value. Replace it or remove the row"
    if _COMPLEX.fullmatch(cell):
        return f"{shown} is complex, and eils handles real data only. Give real numbers"
    if _GROUPED.fullmatch(cell):
        return f"{shown} has a thousands separator. Save the numbers without one"
    return f"{shown} is not a number. Correct it, or start the line with # if it is not data"


def converted(cells: Sequence[str], where: Callable[[int], str], exact: bool) -> Array:
    """Doubles, or with ``exact`` plain decimal strings. ``where`` names the place of a cell for an error."""
    if not exact and not "".join(cells).translate(_PLAIN_CHARACTERS):
        try:
            return _in_range(np.fromiter(map(float, cells), float, len(cells)), cells, where)
        except FileError:
            raise
        except ValueError:
            pass
    texts = list(map(plain, cells))
    if None in texts:
        index = texts.index(None)
        raise FileError(f"{where(index)}: {_fault(cells[index])}.")
    return np.array(texts, object) if exact else converted(list(map(str, texts)), where, False)


def _in_range(values: Array, cells: Sequence[str], where: Callable[[int], str]) -> Array:
    for index in np.flatnonzero((values == 0) | np.isinf(values)).tolist():
        if cells[index].lower().partition("e")[0].strip("+-0."):
            raise FileError(f"{where(index)}: {cells[index][:30]} is beyond the range of doubles. Change the units.")
    return values
