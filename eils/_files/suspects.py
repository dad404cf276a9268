"""What is used as data, but looks like an index or a summary. It brings a warning, and never changes the result.

An *index* is a column that numbers or names the rows. A *summary* is a row that was computed from the others, such as
their total or mean. The values may be exact, and then they are decimal strings.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from .._problem.rounding import Places
from .._support.arrays import Array
from .body import Body

SUMMARY_REMEDY = "If it is a summary and no observation, remove it or start it with # and a space."

_INDEX_NAME = re.compile(
    r"(?i:"
    r"(.*[\W_])?(id|idx)|id[\W_].*|index|#|n[or]\.?|n°|key"
    r"|unnamed: [\d.]+|level_\d|\.\.\.\d+|__index_level_\d__"  # names that programs make up
    r"|(row|obs|observation|case|record|serial|subject|sample|patient)"  # such a noun, alone or with the following
    r"[\W_]*(names?|labels?|id|index|n[or]\.?|num|number|#)?"
    r")"
    r"|.*[a-z](ID|Id)|X\.\d+"  # In these, case counts.
)
_NAMES_FOR_NONE = ("X", "V1", "Column1", "Var1")  # what R and spreadsheets call a first column that had no name

_STATISTIC = (
    r"totals?|sums?|means?|averages?|avg|median|summe|gesamt|somme|totaal|variance"
    r"|sd|st(d|andard)?\W*dev(iation)?|std|mittelwert|moyenne|all|overall|Σ|\u5408[\u8ba1\u8a08]"
)
_SUMMARY_LABEL = re.compile(
    rf"((grand|sub|overall|column)[ -]?)?({_STATISTIC})( values?)?\W*(\(.*\))?"
    r"|(sub)?total\b.*|.*\s(sub)?total",
    re.IGNORECASE,
)
_CODE = re.compile("[A-Z]{2}")

_MOST_LABELS = 20  # Each brings a warning, and further ones would tell nothing new.
_MOST_SUMMARIES = 8  # as many as pandas' `describe` gives. A longer block below an empty row is rather more data.
_FEWEST_ROWS = 4  # In fewer, small whole numbers count or add up by chance too often.
_SUM_ROUNDING = 1e-9  # of a sum of up to a million doubles; measured data do not agree so closely


def is_index(name: str | None, values: Array, is_first_of_several: bool) -> bool:
    """Whether a predictor looks like an index. Its ``name`` is None in a table without a header.

    A predictor is a column that becomes part of A. One called "index" always does, since pandas gives that name
    to an index of any type. Any other has to hold whole numbers, and to meet one of these:

    - It has a name such as "id".
    - It is the first of several, has a name that a program made up, such as "V1", and its values are distinct.
    - It is the first of several in a table without a header, and counts the rows from 0 or 1, in any order.
    """
    if name == "index":
        return True
    has_index_name = name is not None and bool(_INDEX_NAME.fullmatch(name))
    has_no_true_name = name is None or name in _NAMES_FOR_NONE
    may_be_unnamed_index = has_no_true_name and is_first_of_several and len(values) >= _FEWEST_ROWS
    if not (has_index_name or may_be_unnamed_index):
        return False

    numbers = _as_doubles(values)
    if (numbers != np.rint(numbers)).any():
        return False
    if has_index_name:
        return True
    steps = np.diff(np.sort(numbers))
    if name is not None:  # It is a name that a program made up.
        return bool((steps > 0).all())
    return bool((steps == 1).all() and numbers.min() in (0, 1))


def summary_rows(body: Body, used_positions: Sequence[int]) -> Iterator[tuple[int, str]]:
    """For each label such as "Total" or "Mean", the number of the first row that has it, and the label.

    Labels are looked for in the first column and in those of text. Where they fill most of a column, they are its data.
    """
    shape = body.shape
    for position in range(shape.width):
        may_hold_labels = position not in shape.numeric_columns or position == shape.first_filled
        if not may_hold_labels or position in used_positions:  # A column that is used has proved to be all numbers.
            continue
        cells = list(body.column(position))
        counts = Counter(cells)
        labels = [cell for cell in counts if not cell.isdigit() and _SUMMARY_LABEL.fullmatch(cell)]
        if 2 * sum(counts[label] for label in labels) > len(cells):
            continue
        if "SD" in labels and _are_codes(counts.keys() - labels):  # It is South Dakota, or Sudan.
            labels.remove("SD")
        for label in labels[:_MOST_LABELS]:
            yield int(body.row_numbers[cells.index(label)]), label


def _are_codes(labels: Collection[str]) -> bool:
    """Whether most of the labels are two capital letters, as the codes of states and countries are."""
    return 2 * sum(bool(_CODE.fullmatch(label)) for label in labels) > len(labels)


def summary_below_gap(body: Body, values: Array, places: Sequence[Places]) -> tuple[int, str] | None:
    """The number of a row below the last empty one that is the "sum" or "mean" of those above, and that word.

    It is None if there is no such row. ``places`` says how far each column of the values may have been rounded.
    """
    row_numbers = body.row_numbers
    gap = max((number for number in body.grid.blank_rows if number < row_numbers[-1]), default=0)
    count_above = int(np.searchsorted(row_numbers, gap))
    if count_above < _FEWEST_ROWS or len(row_numbers) - count_above > _MOST_SUMMARIES:
        return None

    numbers = _as_doubles(values)
    above = numbers[:count_above]
    with np.errstate(all="ignore"):
        sums = np.nansum(above, axis=0)
        means = sums / np.isfinite(above).sum(axis=0)
        half_units = 0.5 * 10.0 ** -np.array([column.decimals for column in places], float)
        for number, row in zip(row_numbers[count_above:], numbers[count_above:], strict=True):
            for word, summary in (("sum", sums), ("mean", means)):
                if row.any() and (np.abs(row - summary) <= half_units + _SUM_ROUNDING * np.abs(row)).all():
                    return int(number), word
    return None


def summary_at_the_end(A: Array, b: Array) -> str | None:
    """The word "sum" or "mean", if the last row of [b, A] is that of the rows above it; otherwise None.

    It is None too unless the rows above are enough for a fit by themselves.
    """
    m, n = A.shape
    rows_above = m - 1
    if m < _FEWEST_ROWS or rows_above <= n or b.size != m:
        return None
    if not _as_doubles(A[-1]).any():  # A row of zeros is the sum and the mean of any centred columns.
        return None
    if np.ptp(_as_doubles(b)) == 0:  # Equal rows are all their own mean.
        return None

    columns = [b.ravel(), *A.T]
    for word, divisor in (("sum", 1), ("mean", rows_above)):
        if all(_ends_with_sum(_as_doubles(column), divisor) for column in columns):
            return word
    return None


def _ends_with_sum(column: Array, divisor: int) -> bool:
    """Whether the last entry is the sum of the others over the divisor, up to rounding. Missing values count as 0."""
    last = column[-1]
    with np.errstate(all="ignore"):
        summary = np.nansum(column[:-1]) / divisor
        return bool(abs(summary - last) <= _SUM_ROUNDING * abs(last))


def _as_doubles(values: Array) -> Array:
    """The values as doubles, also if they are exact. A missing one is NaN."""
    return np.asarray(values, float)
