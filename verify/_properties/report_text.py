"""Holding what a report prints to its JSON, and to what is true of the case.

To *hold* a fact is to hand it to the judge, which raises a violation if it is false. The printed text is read on
purpose: `report_numbers` holds the JSON to the reference, and this module holds the text to the JSON.

A report opens with a headline and the errors that it assumes. Its tables show the *entries* of Lᵀx, the *sources*, and
the three condition numbers. An entry comes with its *worst case*, which is the largest change that those errors cause
to first order, its *guaranteed bound*, and the *sure digits* that this leaves. The sources are the columns and rows of
the data with the largest shares of a worst case. ``expected`` has the true values.
"""

import csv
import html
import math
import re
from decimal import Context, Decimal
from typing import TypeAlias

import eils

from .._reference.problem import ExactProblem
from .._reference.sensitivities import MOST_SURE_DIGITS
from .expected_report import ExpectedReport
from .judging import Judge
from .report_numbers import ReportJson
from .report_sentences import NEAR_A_TIE, hold_sentences, is_rounded

PrintedTable: TypeAlias = list[list[str]]
"""The cells of a table, by rows. The first row is its heading."""

_FAMILY_WORDS = {"LS": "least squares", "WLS": "weighted least squares", "ILS": "indefinite least squares"}

# The significant digits that a report prints. They are repeated here, so that a change of them shows.
_FEWEST_VALUE_DIGITS = 3
_MOST_VALUE_DIGITS = 15
_ROUND_TRIP_DIGITS = 17
_STANDARD_ERROR_DIGITS = 2
_FIT_DIGITS = 4
_WORST_CASE_DIGITS = 2
_DEVIATION_DIGITS = 3
_BIAS_DIGITS = 2
_SHARE_DIGITS = 2
_CONDITION_DIGITS = 3

_SLACK_OF_TOLERANCE = Decimal("1.001")
"""The library's tolerance for printing may be off by this factor, as a tiny residual has few correct digits."""


def tables_in(text: str) -> dict[str, PrintedTable]:
    """The tables in the text of a report, each under the first cell of its heading.

    An empty line ends a paragraph, and two spaces or more end a cell. A paragraph is a table if its first line has
    several cells.
    """
    tables = {}
    for paragraph in text.split("\n\n"):
        rows = [re.split(r" {2,}", line) for line in paragraph.splitlines()]
        heading = rows[0]
        if len(heading) > 1:
            tables[heading[0]] = rows
    return tables


def _is_rounded_down(count: int, digits: float) -> bool:
    """Whether the count is ``digits`` rounded down. Very near a whole number, the counts on both sides of it pass."""
    return math.floor(max(digits - NEAR_A_TIE, 0)) <= count <= math.floor(digits + NEAR_A_TIE)


def _with_noun(count: int, noun: str) -> str:
    """The count with its noun. The library's own helper for this is under test, so it is not used."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _headline(problem: ExactProblem) -> str:
    """The sentences with which the report has to open: the kind of problem, its sizes, and what was left out."""
    kind = _FAMILY_WORDS[problem.family.removeprefix("E")]  # An E stands for the constraints, which are told below.
    sizes = _with_noun(problem.m, "row")
    minus_signs = (problem.J < 0).sum()
    if minus_signs > 0:
        sizes += f" ({minus_signs} with a minus sign)"
    sizes += f", {_with_noun(problem.n, 'unknown')}"
    if problem.s > 0:
        kind = f"equality constrained {kind}"
        sizes += f", {_with_noun(problem.s, 'constraint')}"
    headline = f"{kind.capitalize()} ({problem.family}): {sizes}."

    left_out = []
    if problem.dropped_rows:
        left_out.append(_with_noun(len(problem.dropped_rows), "row"))
    if problem.dropped_constraints:
        left_out.append(_with_noun(len(problem.dropped_constraints), "redundant constraint"))
    if left_out:
        headline += f" Left out: {' and '.join(left_out)}."
    return headline


def _assumptions(as_json: ReportJson) -> str:
    """The sentences that have to follow the headline: what the JSON calls uncertain, and what exact."""
    uncertain = "; ".join(as_json["uncertain"]) if as_json["uncertain"] else "nothing"
    exact = "; ".join(as_json["exact"]) if as_json["exact"] else "nothing"
    return f"Uncertain: {uncertain}. Exact: {exact}."


def _hold_prose(judge: Judge, text: str, as_json: ReportJson, expected: ExpectedReport) -> None:
    """Hold the opening of the report, its remarks and its advice. ``text`` is the report, joined into one line."""
    problem = expected.problem
    opening = f"{_headline(problem)} {_assumptions(as_json)}"
    judge.holds("the report opens with the problem and its errors", text.startswith(opening))
    judge.holds("the remarks are shown", all(remark in text for remark in as_json["remarks"]))

    by_default = expected.errors.by_default
    judge.holds("it says whether no error was stated", ("No error was stated" in text) == by_default)
    has_scatter = (problem.J > 0).all() and problem.m + problem.s > problem.n  # The residual then gives a variance.
    # The names of the n columns of A are followed by that of b.
    advice = f"use --error {expected.names.columns[problem.n]}=residual"
    judge.holds("it points to standard errors where there are any", (advice in text) == (by_default and has_scatter))


def _hold_fit_sentence(judge: Judge, text: str, fit: ReportJson) -> None:
    """Hold the sentence on χ² or the residual's deviation to the JSON. ``text`` is the report, joined into one line."""
    subjects = "The fit has χ²|The residual has the standard deviation"
    sentences = re.findall(rf"({subjects}) (?:= )?(.+?), with (.+?) of freedom", text)
    if fit["degrees_of_freedom"] is None:
        judge.holds("nothing is said of the fit where nothing applies", not sentences)
        return
    judge.holds("one sentence tells of the fit", len(sentences) == 1)
    [(subject, number, freedom)] = sentences
    value = fit["chi_square"] if "χ²" in subject else fit["residual_std"]
    is_shown = number == "beyond the range of doubles" if value is None else is_rounded(number, value, _FIT_DIGITS)
    judge.holds("the size of the residual is shown", is_shown)
    judge.holds("the degrees of freedom are shown", freedom == _with_noun(fit["degrees_of_freedom"], "degree"))


def _digits_for_errors(entry: ReportJson, expected: ExpectedReport) -> range:
    """The numbers of significant digits with which the value of an entry suits the error that stands beside it.

    Beside a standard error, the value ends at the place of that error's second digit. Otherwise it has 3 digits at
    least, and ends at the place of the second or third digit of the worst case: with a worst case of 0.012, the value
    3.14159 may print as 3.142 or 3.1416. No value gets more than 15 digits this way, and one without an error gets 15.
    """
    error = entry["std"] if expected.has_scatter else entry["worst"]
    if not entry["value"] or not error or expected.lacks_errors:
        return range(_MOST_VALUE_DIGITS, _MOST_VALUE_DIGITS + 1)
    first_place = Decimal(entry["value"]).adjusted()
    if expected.has_scatter:
        shown_error = Context(prec=_STANDARD_ERROR_DIGITS).create_decimal(error)
        fewest = max(first_place - shown_error.adjusted() + _STANDARD_ERROR_DIGITS, 1)
        most = fewest
    else:
        to_second_digit = first_place - Decimal(error).adjusted() + 2
        is_shown_higher = Context(prec=_WORST_CASE_DIGITS).create_decimal(error).adjusted() > Decimal(error).adjusted()
        fewest = max(to_second_digit - is_shown_higher, _FEWEST_VALUE_DIGITS)  # 0.00099999 is shown as 0.001.
        most = max(to_second_digit + 1, _FEWEST_VALUE_DIGITS)
    return range(min(fewest, _MOST_VALUE_DIGITS), min(most, _MOST_VALUE_DIGITS) + 1)


def _hold_value(judge: Judge, cell: str, entry: ReportJson, tolerance: Decimal, expected: ExpectedReport) -> None:
    """Hold the cell that shows the value of an entry.

    It has the digits that suit its error, and more only if it takes those to come within the tolerance, within which
    the printed values reproduce the fit.
    """
    value = entry["value"]
    suitable_digits = _digits_for_errors(entry, expected)
    digits = len(Decimal(cell).as_tuple().digits)
    if not value or expected.is_estimate or expected.lacks_errors:  # Zeros at the end are then left out.
        digits = max(digits, _MOST_VALUE_DIGITS)

    def miss(text: str) -> Decimal:
        return Decimal(abs(float(text) - value))

    judge.holds("a value is rounded to its last digit", is_rounded(cell, value, digits))
    judge.holds("a value reaches down to its error", suitable_digits[0] <= digits <= _ROUND_TRIP_DIGITS)
    judge.holds("a value reproduces the fit", miss(cell) <= tolerance * _SLACK_OF_TOLERANCE)
    if digits > suitable_digits[-1]:
        is_needed = miss(f"{value:.{digits - 1}g}") * _SLACK_OF_TOLERANCE > tolerance
        judge.holds("a value goes past its error only to reproduce the fit", is_needed)


def _heading_of_entries(expected: ExpectedReport) -> list[str]:
    """The heading that the table of entries has to have."""
    if expected.is_estimate or expected.lacks_errors:
        return ["entry", "value"]
    bounds = ["worst case at most" if expected.method == "bound" else "worst case", "guaranteed"]
    bias = ["bias"] if expected.can_be_biased else []
    if expected.has_scatter:
        return ["entry", "value", "standard error", "digits", *bounds, *bias]
    if expected.std is not None:
        return ["entry", "value", *bounds, "standard deviation", "digits", *bias]
    return ["entry", "value", *bounds, "digits"]


def _shows_bound(cell: str, bound: float | None) -> bool:
    """Whether the cell has the least number of two digits that is not below the bound, rounding errors aside."""
    if bound is None:
        return cell == "none"
    shown = Decimal(cell.removeprefix("± "))
    two_digits = Context(prec=_WORST_CASE_DIGITS)
    return shown == two_digits.plus(shown) and two_digits.next_minus(shown) < bound <= float(shown) * (1 + 1e-11)


def _hold_error_cells(judge: Judge, cells: list[str], entry: ReportJson, sure_digits: float, has_scatter: bool) -> None:
    """Hold the cells after the value of an entry: its two bounds, its deviation if that is shown, and its digits."""
    if has_scatter:
        deviation_cell, digits_cell, worst_cell, guaranteed_cell = cells
        has_one_sign = deviation_cell.startswith("± ") and "±" not in worst_cell + guaranteed_cell
        judge.holds("only the standard error has a ±", has_one_sign)
        deviation_cells = [deviation_cell.removeprefix("± ")]
        deviation_digits = _STANDARD_ERROR_DIGITS
    else:
        worst_cell, guaranteed_cell, *deviation_cells, digits_cell = cells
        deviation_digits = _DEVIATION_DIGITS
    shows_worst = is_rounded(worst_cell.removeprefix("± "), entry["worst"], _WORST_CASE_DIGITS)
    judge.holds("the worst case is shown", shows_worst)
    judge.holds("the guaranteed bound is rounded up", _shows_bound(guaranteed_cell, entry["guaranteed"]))
    shows_deviation = all(is_rounded(cell, entry["std"], deviation_digits) for cell in deviation_cells)
    judge.holds("the deviation is shown", shows_deviation)

    if entry["guaranteed"] is None:
        judge.holds("no digits are shown where none are sure", digits_cell == "unknown")
    elif entry["zero"]:  # Digits count a relative error, which a zero does not have.
        judge.holds("no digits are shown where none are sure", digits_cell == "-")
    else:
        judge.holds("the digits are rounded down", _is_rounded_down(int(digits_cell), sure_digits))


def _hold_table_of_entries(judge: Judge, table: PrintedTable, as_json: ReportJson, expected: ExpectedReport) -> None:
    """Hold the table that has a row for each entry. A star marks the name of one that is zero."""
    heading, *rows = table
    entries = as_json["entries"]
    is_complete = heading == _heading_of_entries(expected) and len(rows) == len(entries)
    judge.holds("the table of entries has its columns", is_complete)
    for index, entry in enumerate(entries):
        name_cell, value_cell, *error_cells = rows[index]
        marked_name = f"{entry['name']} *" if entry["zero"] else entry["name"]
        judge.holds("an entry has its name", name_cell == marked_name)
        _hold_value(judge, value_cell, entry, expected.printing_tolerances[index], expected)
        if heading[-1] == "bias":
            cell = error_cells.pop()
            is_shown = cell == "unknown" if entry["bias"] is None else is_rounded(cell, entry["bias"], _BIAS_DIGITS)
            judge.holds("the bias is shown", is_shown)
        if error_cells:
            _hold_error_cells(judge, error_cells, entry, expected.sure_digits[index], expected.has_scatter)


def _shows_source(row: list[str], source: ReportJson) -> bool:
    """Whether a row of a table has the name, the entry and, in percent, the share of a source in the JSON."""
    name, entry, percentage = row
    shows_share = is_rounded(percentage.removesuffix("%"), 100 * source["share"], _SHARE_DIGITS)
    return name == source["name"] and entry == source["entry"] and shows_share


def _hold_tables_of_sources(judge: Judge, tables: dict[str, PrintedTable], as_json: ReportJson) -> None:
    """Hold the tables of the columns and of the rows that matter most. A table without rows is not printed."""
    for key, sources in as_json["sources"].items():
        title = f"{key} that matter most"
        rows = tables[title][1:] if title in tables else []
        are_shown = len(rows) == len(sources) and all(map(_shows_source, rows, sources))
        judge.holds(f"the shares of {key} are shown", are_shown)


def _hold_table_of_condition_numbers(judge: Judge, table: PrintedTable, as_json: ReportJson) -> None:
    """Hold the table that has a label, a meaning and a value for each of the three condition numbers."""
    for (kind, method), row in zip(as_json["methods"].items(), table[1:], strict=True):
        label, meaning, value = row
        right_label = kind if method == "exact" else f"{kind} ({method})"
        judge.holds("a number says what it is", label == right_label)
        is_weighted = kind == "normwise" and judge.case.weights is not None
        judge.holds("a number says what it bounds", ("weighted" in meaning) == is_weighted)
        judge.holds("a number is shown", is_rounded(value, as_json[kind], _CONDITION_DIGITS))


def _as_csv_row(entry: ReportJson) -> dict[str, str]:
    """An entry of the JSON as CSV has to give it, with an empty cell for a null."""
    return {key: "" if value is None else str(value) for key, value in entry.items()}


def _hold_other_formats(
    judge: Judge, report: eils.Report, tables: dict[str, PrintedTable], as_json: ReportJson
) -> None:
    """Hold that CSV has the entries of the JSON, and that HTML and LaTeX have the tables of the text."""
    csv_rows = list(csv.DictReader(report.render("csv").splitlines()))
    judge.holds("CSV has the entries", csv_rows == [_as_csv_row(entry) for entry in as_json["entries"]])

    text_rows = [row for table in tables.values() for row in table]
    text_cells = [cell for row in text_rows for cell in row]
    judge.holds("HTML is right in any encoding", report.render("html").isascii())
    html_cells = re.findall(r"<t[hd] [^>]*>([^<]*)", report._repr_html_())
    judge.holds("HTML has the tables", [html.unescape(cell) for cell in html_cells] == text_cells)

    # Only the last cell of each row is compared, since it needs no escape in LaTeX but that of the percent sign.
    last_latex_cells = re.findall(r"& ([^&]*) \\\\\n", report.render("latex"))
    unescaped_cells = [cell.replace("\\%", "%") for cell in last_latex_cells]
    judge.holds("LaTeX has the tables", unescaped_cells == [row[-1] for row in text_rows])


def _hold_estimated_digits(judge: Judge, text: str, expected: ExpectedReport) -> None:
    """Hold the one count of digits that an estimate gives for all entries.

    For up to four entries, the estimate is the upper bound. The error of a zero is measured absolutely.
    """
    (count,) = re.findall(r"every entry keeps (\d+) digits", text)
    truth = expected.truth
    error_from_data = truth.relative(truth.worst_cases(expected.bounds, upper=True)).max()
    # The rounding of a full W or covariance adds to the error.
    error_from_metric = truth.relative(expected.rounding_of_metric).max()
    remainder = truth.relative(expected.assumed_remainders).max()
    digits = -float((error_from_data + remainder + error_from_metric).log10())
    sure_digits = min(max(digits, 0), MOST_SURE_DIGITS)
    judge.holds("the estimated digits are those of the upper bound", _is_rounded_down(int(count), sure_digits))


def hold_text(judge: Judge, report: eils.Report, expected: ExpectedReport) -> None:
    """Hold all that a report prints, for a case with at most four entries of Lᵀx."""
    as_json = report.to_dict()
    tables = tables_in(repr(report))
    unwrapped_text = " ".join(report.render().split())
    _hold_prose(judge, unwrapped_text, as_json, expected)
    _hold_fit_sentence(judge, unwrapped_text, as_json["fit"])
    _hold_table_of_entries(judge, tables["entry"], as_json, expected)
    _hold_tables_of_sources(judge, tables, as_json)
    _hold_table_of_condition_numbers(judge, tables["condition number"], as_json)
    _hold_other_formats(judge, report, tables, as_json)
    hold_sentences(judge, as_json, expected)
    if expected.lacks_errors:
        judge.holds("no digits are promised where nothing is uncertain", "every entry keeps" not in unwrapped_text)
    elif expected.is_estimate:
        _hold_estimated_digits(judge, unwrapped_text, expected)
