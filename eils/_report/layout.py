"""A report for people: a sequence of *blocks*, each a paragraph or a table, and those as text, HTML and LaTeX.

An *entry* is one of Lᵀx. Its *worst case* is its largest change to first order under the errors that are assumed for
the data. Its *guaranteed bound* holds to every order, and its *digits* are those that this bound leaves. For scatter
they are those that its standard error leaves. The *findings* hold all the numbers of the report.
"""

import math
import textwrap
from collections.abc import Callable
from decimal import ROUND_CEILING, Context, Decimal
from typing import NamedTuple, TypeAlias

import numpy as np

from .._problem.problem import origin_of
from .._support import tables
from .._support.arrays import Array
from .._support.wording import counted
from .contents import Contents
from .describing import headline
from .findings import Findings
from .fit import Fit, printing_tolerances
from .remarks import advice_on_scatter
from .tracing import ErrorSource

_MOST_ROWS = 40  # So many entries fit on a screen with the rest of the report.
_LINE_WIDTH = 116
_FEWEST_SHOWN_DIGITS = 3
_MOST_SHOWN_DIGITS = 15  # A double holds every decimal number with so many digits.
_ROUND_TRIP_DIGITS = 17  # So many digits tell any two doubles apart.
_MEANINGS = {
    "normwise": "error in norm, for data errors relative to the norm of the data",
    "mixed": "error in norm, for errors relative to each data entry",
    "componentwise": "error of the worst entry, for errors relative to each data entry",
}


class ReportTable(NamedTuple):
    """Rows of cells, of which the first row is the head. The first ``text_columns`` are aligned left."""

    rows: list[list[str]]
    text_columns: int = 1


Block: TypeAlias = str | ReportTable


def as_text(contents: Contents) -> str:
    """The report as plain text."""

    def paragraph(text: str) -> str:
        return "\n".join(textwrap.fill(line, _LINE_WIDTH) for line in text.splitlines())

    return _rendered(contents, paragraph, tables.as_text)


def as_html(contents: Contents) -> str:
    """The report as an HTML fragment."""

    def paragraph(text: str) -> str:
        lines = [tables.html_text(line) for line in text.splitlines()]
        return f"<p>{'<br>'.join(lines)}</p>"

    return f"<div>{_rendered(contents, paragraph, tables.as_html)}</div>"


def as_latex(contents: Contents) -> str:
    """The report as a LaTeX fragment."""
    return _rendered(contents, tables.latex_text, tables.as_latex)


def _rendered(contents: Contents, paragraph: Callable[[str], str], table: Callable[[tables.Rows, int], str]) -> str:
    """All blocks of the report, each written by the function for its kind, with empty lines between them."""
    findings = contents.findings
    blocks = [
        _opening(findings),
        *_entry_blocks(findings),
        *_fit_sentences(findings.fit),
        *contents.cautions,
        *(_source_table(kind, sources) for kind, sources in contents.tracing.sources.items() if sources),
        _number_table(findings),
        *contents.remarks,
    ]
    if contents.assessment is not None:
        blocks.append(str(contents.assessment))
    texts = [paragraph(block) if isinstance(block, str) else table(*block) for block in blocks]
    return "\n\n".join(texts)


def _opening(findings: Findings) -> str:
    """The paragraph that says what the problem is, and which errors are assumed."""
    problem = findings.solution.problem
    lines = [
        headline(problem),
        f"Uncertain: {'; '.join(findings.assumptions.uncertain) or 'nothing'}.",
        f"Exact: {'; '.join(findings.assumptions.exact) or 'nothing'}.",
    ]
    if findings.model.is_default:
        advice = "No error was stated, so only rounding counts"
        # The data were read from text, and do not all have one relative error.
        if findings.model.relative_error is None and origin_of(problem).places:
            advice += ", and columns of whole numbers are exact"
        advice += ". To change that, use --error NAME=SIZE and --exact NAME, or uncertainty= in Python."
        # Where nothing is uncertain, the request for errors below the values has this advice.
        scatter_advice = [] if findings.lacks_errors else advice_on_scatter(problem)
        lines.append(" ".join([advice, *scatter_advice]))
    return "\n".join(lines)


def _entry_blocks(findings: Findings) -> list[Block]:
    """The table of the entries of Lᵀx, with the sentences that belong below it.

    The method "estimate" gives no worst case for single entries. The table then has only the first values, and a
    sentence gives the digits that all entries keep. Where nothing is uncertain, there are only the values.
    """
    count = len(findings.labels)
    if findings.digits is None or findings.lacks_errors:
        table = _value_table(findings, np.arange(min(count, _MOST_ROWS)))
        choice = "first"
    else:
        least_certain = np.sort(np.argsort(findings.digits, kind="stable")[:_MOST_ROWS])
        make_table = _scatter_table if findings.has_standard_errors else _error_table
        table = make_table(findings, least_certain)
        if findings.can_be_biased:
            table = _with_bias(table, findings, least_certain)
        choice = "least certain"
    blocks: list[Block] = [table]
    if count > _MOST_ROWS:
        blocks.append(f"These are the {_MOST_ROWS} {choice} of {count:,} entries. JSON and CSV output have all.")
    if findings.least_digits is not None and not findings.lacks_errors:
        least_digits = math.floor(findings.least_digits)
        blocks.append(f"By an estimate of the worst case, every entry keeps {least_digits} digits.")
    return blocks


def _value_table(findings: Findings, indices: Array) -> ReportTable:
    """The entries with these indices, each with its value alone."""
    rows = [["entry", "value"]]
    for i, tolerance in zip(indices, _tolerances(findings, indices), strict=True):
        value = findings.values[i]
        shown_digits = _digits_within(tolerance, value, _MOST_SHOWN_DIGITS)
        rows.append([_marked_label(findings, i), f"{value:.{shown_digits}g}"])
    return ReportTable(rows)


def _error_table(findings: Findings, indices: Array) -> ReportTable:
    """The entries with these indices: value, the two bounds, the standard deviation if there is one, and digits."""
    assert findings.worst is not None and findings.guaranteed is not None
    head = ["entry", "value", _worst_case_heading(findings), "guaranteed"]
    if findings.std is not None:
        head.append("standard deviation")
    head.append("digits")

    rows = [head]
    for i, tolerance in zip(indices, _tolerances(findings, indices), strict=True):
        value = findings.values[i]
        worst = findings.worst[i]
        value_text = _value_text(value, _digits_beside_worst_case(value, worst), tolerance)
        row = [_marked_label(findings, i), value_text, f"± {worst:.2g}", _bound_text(findings.guaranteed[i], "± ")]
        if findings.std is not None:
            row.append(f"{findings.std[i]:.3g}")
        row.append(_digits_text(findings, i))
        rows.append(row)
    return ReportTable(rows)


def _scatter_table(findings: Findings, indices: Array) -> ReportTable:
    """The entries with these indices: value ± standard error, digits, and the two bounds.

    The bounds come last and have no ±, so that no reader takes one of them for the error of the value.
    """
    assert findings.worst is not None and findings.guaranteed is not None and findings.std is not None
    rows = [["entry", "value", "standard error", "digits", _worst_case_heading(findings), "guaranteed"]]
    for i, tolerance in zip(indices, _tolerances(findings, indices), strict=True):
        value = findings.values[i]
        std = findings.std[i]
        rows.append(
            [
                _marked_label(findings, i),
                _value_text(value, _digits_beside_standard_error(value, std), tolerance),
                f"± {std:#.2g}".removesuffix("."),
                _digits_text(findings, i),
                f"{findings.worst[i]:.2g}",
                _bound_text(findings.guaranteed[i]),
            ]
        )
    return ReportTable(rows)


def _with_bias(table: ReportTable, findings: Findings, indices: Array) -> ReportTable:
    """The table of the entries with these indices, with their bias as a last column. NaN is shown as "unknown"."""
    assert findings.bias is not None
    cells = ["unknown" if math.isnan(bias) else f"{bias:.2g}" for bias in findings.bias[indices]]
    return ReportTable([[*row, cell] for row, cell in zip(table.rows, ["bias", *cells], strict=True)])


def _worst_case_heading(findings: Findings) -> str:
    """The heading of the worst cases. They are upper bounds whenever the mixed condition number is."""
    return "worst case at most" if findings.methods["mixed"] == "upper bound" else "worst case"


def _digits_text(findings: Findings, index: int) -> str:
    """The digits of an entry: "unknown" without a guaranteed bound, and "-" if it is zero to working precision."""
    assert findings.guaranteed is not None and findings.digits is not None
    if findings.guaranteed[index] == math.inf:
        return "unknown"
    if findings.is_negligible[index]:
        return "-"
    return str(math.floor(findings.digits[index]))


def _fit_sentences(fit: Fit) -> list[str]:
    """The sentence on χ² or on the residual's standard deviation, or none if neither applies."""
    if fit.degrees_of_freedom is None:
        return []
    freedom = f"{counted(fit.degrees_of_freedom, 'degree')} of freedom"
    if fit.chi_square is None:
        return [f"The residual has the standard deviation {fit.residual_std:.4g}, with {freedom}."]
    size = "beyond the range of doubles" if fit.chi_square == math.inf else f"= {fit.chi_square:.4g}"
    return [f"The fit has χ² {size}, with {freedom}."]


def _marked_label(findings: Findings, index: int) -> str:
    """The name of an entry, with a star if it is zero to working precision."""
    label = findings.labels[index]
    return f"{label} *" if findings.is_negligible[index] else label


def _bound_text(bound: float, prefix: str = "") -> str:
    """A guaranteed bound, rounded up to two digits so that it stays one; or "none" if it is infinite."""
    if bound == math.inf:
        return "none"
    # The bound is first cut to 12 digits, or the rounding error of a computed 0.1 would turn it into 0.11.
    rounded = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{bound:.12g}")
    return f"{prefix}{float(rounded):.2g}"


def _tolerances(findings: Findings, indices: Array) -> list[float]:
    """How far printing may move each of these entries. Combinations Lᵀx give no fitted values, and have no limit."""
    if findings.options.columns is None:
        return [math.inf] * len(indices)
    unknowns = np.asarray(findings.options.columns)[indices]
    with np.errstate(all="ignore"):  # A tolerance beyond the range of doubles is rightly infinite or zero.
        return printing_tolerances(findings.solution, findings.uncertainty, unknowns)


def _digits_beside_worst_case(value: float, worst: float) -> int:
    """The significant digits with which the value reaches down to about the second digit of its worst case."""
    if not (value and 0 < worst < math.inf):
        return _MOST_SHOWN_DIGITS
    sure_digits = math.log10(abs(value)) - math.log10(worst)
    return min(max(math.ceil(sure_digits) + 2, _FEWEST_SHOWN_DIGITS), _MOST_SHOWN_DIGITS)


def _digits_beside_standard_error(value: float, std: float) -> int:
    """The significant digits with which the value ends at the same place as the two digits of its standard error."""
    if not (value and 0 < std < math.inf):
        return _MOST_SHOWN_DIGITS
    last_place = Decimal(f"{std:.1e}").adjusted() - 1
    first_place = Decimal(value).adjusted()
    return min(max(first_place - last_place + 1, 1), _MOST_SHOWN_DIGITS)


def _digits_within(tolerance: float, value: float, fewest_digits: int) -> int:
    """The least number of significant digits, from ``fewest_digits`` on, that print the value within the tolerance."""
    digits = fewest_digits
    while digits < _ROUND_TRIP_DIGITS and abs(float(f"{value:.{digits}g}") - value) > tolerance:
        digits += 1
    return digits


def _value_text(value: float, fewest_digits: int, tolerance: float) -> str:
    """The value with so many significant digits, or with more if it takes those to come within the tolerance."""
    shown_digits = _digits_within(tolerance, value, fewest_digits)
    # The form with # keeps zeros at the end, but also a point that no digit follows.
    return f"{value:#.{shown_digits}g}".replace(".e", "e").removesuffix(".")


def _source_table(kind: str, sources: list[ErrorSource]) -> ReportTable:
    """The "columns" or the "rows" of the data that matter most, with their shares.

    ``kind`` says which of the two. A share is the largest part that the column or row causes of an entry's worst case.
    """
    rows = [[f"{kind} that matter most", "for", "share of its worst case"]]
    for source in sources:
        percent = f"{100 * source.share:.2g}"
        # With two significant digits, a share that rounds to 100% is printed as 1e+02.
        rows.append([source.name, source.entry, "100%" if percent == "1e+02" else f"{percent}%"])
    return ReportTable(rows, text_columns=2)


def _number_table(findings: Findings) -> ReportTable:
    """The three condition numbers, each with what it bounds."""
    rows = [["condition number", "what it bounds", "value"]]
    for kind, value in findings.numbers.items():
        method = findings.methods[kind]
        label = kind if method == "exact" else f"{kind} ({method})"
        meaning = _MEANINGS[kind]
        # A user's weights replace the norms of the data and of Lᵀx, to which this number is otherwise relative.
        if kind == "normwise" and findings.options.weights is not None:
            meaning = "weighted error, for weighted data errors"
        rows.append([label, meaning, f"{value:.3g}"])
    return ReportTable(rows, text_columns=2)
