"""What is used as data, but looks like an index or a summary. It brings a warning, and never changes the result."""

import re
from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array
from .grid import Row
from .shape import Shape

REMEDY = "If it is a summary and no observation, remove it or start it with # and a space."

_INDEX_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|idx)|id[\W_].*|index|#|n[or]\.?|n°|key|unnamed: [\d.]+|level_\d|\.\.\.\d+|__index_level_\d__"
    r"|(row|obs|observation|case|record|serial|subject|sample|patient)"
    r"[\W_]*(names?|labels?|id|index|n[or]\.?|num|number|#)?)"
    r"|.*[a-z](ID|Id)|X\.\d+"
)
_NAMES_FOR_NONE = ("X", "V1", "Column1", "Var1")  # what R and spreadsheets call a first column that had no name
_SUMMARY = re.compile(
    r"((grand|sub|overall|column)[ -]?)?(totals?|sums?|means?|averages?|avg|median|summe|gesamt|somme|totaal|variance"
    r"|sd|st(d|andard)?\W*dev(iation)?|std|mittelwert|moyenne|all|overall|Σ|\u5408[\u8ba1\u8a08])"
    r"( values?)?\W*(\(.*\))?|(sub)?total\b.*|.*\s(sub)?total",
    re.I,
)
_FEWEST_ROWS = 4  # In fewer, small whole numbers count or add up by chance too often.
_ROUNDING = 1e-9  # of a sum of up to a million doubles; measured data do not agree so closely


def _floats(values: Array) -> Array:
    return np.asarray(values, float)  # Exact values are text.


def is_index(name: str | None, values: Array, is_first: bool) -> bool:
    """Whole numbers under the name of an index; or, with no name, a first column that numbers the rows."""
    named = name is not None and bool(_INDEX_NAME.fullmatch(name))
    if not named and not (is_first and name in (None, *_NAMES_FOR_NONE) and len(values) >= _FEWEST_ROWS):
        return False
    numbers = _floats(values)
    if (numbers != np.rint(numbers)).any():
        return False
    steps = np.diff(np.sort(numbers))
    return named or bool((steps > 0).all() if name else (steps == 1).all() and numbers.min() in (0, 1))


def summaries(rows: list[Row], shape: Shape) -> Iterator[tuple[int, str]]:
    """The first row that is called a total, a mean and so on, unless such words fill most of their column."""
    for position in (j for j in range(shape.width) if j not in shape.numeric or j == shape.filled[0]):
        found: dict[str, list[int]] = {}
        for row in rows:
            if _SUMMARY.fullmatch(row.cells[position]):
                found.setdefault(row.cells[position], []).append(row.number)
        if 2 * sum(map(len, found.values())) <= len(rows):
            yield from ((numbers[0], word) for word, numbers in found.items())


def summary_at_the_end(A: Array, b: Array) -> str | None:
    """The word "sum" or "mean", if the last row is that of the rows above it, and these could be fitted without it."""
    if len(A) < max(_FEWEST_ROWS, A.shape[1] + 2) or b.size != len(A) or not _floats(A[-1]).any():
        return None
    if not np.ptp(_floats(b)):  # Equal rows are all their own mean.
        return None
    with np.errstate(all="ignore"):
        for word, count in (("sum", 1), ("mean", len(A) - 1)):
            columns = map(_floats, (b.ravel(), *A.T))
            if all(abs(np.nansum(c[:-1]) / count - c[-1]) <= _ROUNDING * abs(c[-1]) for c in columns):
                return word
    return None
