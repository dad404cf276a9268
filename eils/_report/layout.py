"""A report for people: a sequence of *blocks*, each a paragraph or a table, and those as text, HTML and LaTeX.

An *entry* is one of Lᵀx. Its *worst case* is its largest change to first order under the errors that are assumed for
the data. Its *guaranteed bound* holds to every order, and its *digits* are those that this bound leaves. The *findings*
hold all the numbers of the report.
"""

import math
import textwrap
from collections.abc import Callable
from decimal import ROUND_CEILING, Context
from typing import NamedTuple, TypeAlias

import numpy as np

from .._problem.problem import origin_of
from .._support import tables
from .._support.arrays import Array
from .contents import Contents
from .describing import column_names, headline
from .findings import Findings
from .tracing import ErrorSource

_MOST_ROWS = 40  # So many entries fit on a screen with the rest of the report.
_LINE_WIDTH = 116
_FEWEST_SHOWN_DIGITS = 3
_MOST_SHOWN_DIGITS = 15  # A double holds every decimal number with so many digits.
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
        return f"<p>{tables.html_text(text)}</p>"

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
        # The residual estimates a variance only if no row has a minus sign, and A and B have more than n rows.
        if not problem.q and problem.m + problem.s > problem.n:
            response = tables.printable(column_names(problem, "b")[0])
            advice += f" For standard errors, use --error {response}=residual."
        lines.append(advice)
    return "\n".join(lines)


def _entry_blocks(findings: Findings) -> list[Block]:
    """The table of the entries of Lᵀx, with the sentences that belong below it.

    The method "estimate" gives no worst case for single entries. The table then has only the first values, and a
    sentence gives the digits that all entries keep.
    """
    count = len(findings.labels)
    if findings.worst is None or findings.guaranteed is None or findings.digits is None:  # The method is "estimate".
        rows = [[_marked_label(findings, i), f"{findings.values[i]:.15g}"] for i in range(min(count, _MOST_ROWS))]
        blocks: list[Block] = [ReportTable([["entry", "value"], *rows])]
        shown = "first"
    else:
        blocks = [_error_table(findings, findings.worst, findings.guaranteed, findings.digits)]
        shown = "least certain"
    if count > _MOST_ROWS:
        blocks.append(f"These are the {_MOST_ROWS} {shown} of {count:,} entries. JSON and CSV output have all.")
    if findings.worst is None:
        assert findings.least_digits is not None
        least_digits = math.floor(findings.least_digits)
        blocks.append(f"By an estimate of the worst case, every entry keeps {least_digits} digits.")
    return blocks


def _error_table(findings: Findings, worst: Array, guaranteed: Array, digits: Array) -> ReportTable:
    """The entries with the fewest digits, in the order of Lᵀx: value, the two bounds, standard deviation and digits.

    The digits are "unknown" without a guaranteed bound, and "-" for an entry that is zero to working precision.
    """
    # The worst cases are upper bounds whenever the mixed condition number is, which is with the method "bound".
    head = ["entry", "value", "worst case at most" if findings.methods["mixed"] == "upper bound" else "worst case"]
    head.append("guaranteed")
    if findings.std is not None:
        # It is a standard error if the errors of b follow from the residual or from the problem's covariance.
        head.append("standard error" if findings.has_standard_errors else "standard deviation")
    head.append("digits")

    rows = [head]
    least_certain = np.argsort(digits, kind="stable")[:_MOST_ROWS]
    for i in np.sort(least_certain):
        row = [_marked_label(findings, i), _value_text(findings.values[i], worst[i]), f"± {worst[i]:.2g}"]
        row.append(_bound_text(guaranteed[i]))
        if findings.std is not None:
            row.append(f"{findings.std[i]:.3g}")
        if guaranteed[i] == math.inf:
            row.append("unknown")
        elif findings.is_negligible[i]:
            row.append("-")
        else:
            row.append(str(math.floor(digits[i])))
        rows.append(row)
    return ReportTable(rows)


def _marked_label(findings: Findings, index: int) -> str:
    """The name of an entry, with a star if it is zero to working precision."""
    label = findings.labels[index]
    return f"{label} *" if findings.is_negligible[index] else label


def _bound_text(bound: float) -> str:
    """A guaranteed bound, rounded up to two digits so that it stays one; or "none" if it is infinite."""
    if bound == math.inf:
        return "none"
    # The bound is first cut to 12 digits, or the rounding error of a computed 0.1 would turn it into 0.11.
    rounded = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{bound:.12g}")
    return f"± {float(rounded):.2g}"


def _value_text(value: float, worst: float) -> str:
    """The value, printed down to about the second digit of its worst case."""
    shown_digits = _MOST_SHOWN_DIGITS
    if value and 0 < worst < math.inf:
        sure_digits = math.log10(abs(value)) - math.log10(worst)
        shown_digits = min(max(math.ceil(sure_digits) + 2, _FEWEST_SHOWN_DIGITS), _MOST_SHOWN_DIGITS)
    return f"{value:#.{shown_digits}g}".removesuffix(".")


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
