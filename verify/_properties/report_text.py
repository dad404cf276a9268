"""Holding the tables and sentences of a report to its JSON, and to what is true of the case."""

import csv
import html
import math
import re
from decimal import Decimal

import numpy as np

import eils
from eils._support.arrays import Array

from .._checking.cases import data_table
from .._reference.sensitivities import UNIT_ROUNDOFF
from .expected_report import ExpectedReport, rounding_as_printed
from .judging import Judge
from .report_numbers import Json

Table = list[list[str]]

_KINDS = {"LS": "least squares", "WLS": "weighted least squares", "ILS": "indefinite least squares"}
_NEAR_A_TIE = 1e-6  # What lies this close to a whole number of digits, or to a limit, may fall on either side.


def tables_in(text: str) -> dict[str, Table]:
    """The tables of a report as text, each with its heading row, under its first cell."""
    tables = [[re.split(r" {2,}", line) for line in part.splitlines()] for part in text.split("\n\n")]
    return {table[0][0]: table for table in tables if len(table[0]) > 1}


def _is_rounded(text: str, value: float, digits: int) -> bool:
    return float(text) == float(f"{value:.{digits}g}")


def _is_floor(count: int, digits: float) -> bool:
    return math.floor(max(digits - _NEAR_A_TIE, 0)) <= count <= math.floor(digits + _NEAR_A_TIE)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _headline(expected: ExpectedReport) -> str:
    problem = expected.problem
    kind = _KINDS[problem.family.removeprefix("E")]
    rows = _counted(problem.m, "row")
    if minus_signs := (problem.J < 0).sum():
        rows += f" ({minus_signs} with a minus sign)"
    sizes = f"{rows}, {_counted(problem.n, 'unknown')}"
    if problem.s:
        kind = f"equality constrained {kind}"
        sizes += f", {_counted(problem.s, 'constraint')}"
    dropped = {"row": problem.dropped_rows, "redundant constraint": problem.dropped_constraints}
    left_out = " and ".join(_counted(len(indices), noun) for noun, indices in dropped.items() if indices)
    headline = f"{kind.capitalize()} ({problem.family}): {sizes}."
    return f"{headline} Left out: {left_out}." if left_out else headline


def _hold_value(judge: Judge, text: str, value: float, worst: float | None) -> None:
    """A value has from 3 to 15 digits, and within that ends at the second or third digit of its worst case."""
    shown = Decimal(text)
    digits = len(shown.as_tuple().digits)
    judge.holds("a value is rounded to its last digit", _is_rounded(text, value, digits))
    if not value or not worst:
        judge.holds("a value without a worst case is shown in full", _is_rounded(text, value, 15))
        return
    beyond_worst = Decimal(worst).adjusted() - int(shown.as_tuple().exponent)
    is_right = 3 <= digits <= 15 and (beyond_worst >= 1 or digits == 15) and (beyond_worst <= 2 or digits == 3)
    judge.holds("a value reaches down to its worst case, and no further", is_right)


def _hold_entries(judge: Judge, table: Table, told: Json, expected: ExpectedReport) -> None:
    heading = ["entry", "value"]
    if expected.method != "estimate":
        heading.append("worst case at most" if expected.method == "bound" else "worst case")
        if expected.std is not None:
            heading.append("standard error" if expected.errors.sizes.rule_of_b else "standard deviation")
        heading.append("digits")
    judge.holds("the table of entries has its columns", table[0] == heading and len(table) == len(told["entries"]) + 1)
    for index, (entry, (name, value, *rest)) in enumerate(zip(told["entries"], table[1:], strict=True)):
        judge.holds("an entry has its name", name == (f"{entry['name']} *" if entry["zero"] else entry["name"]))
        _hold_value(judge, value, entry["value"], entry["worst"])
        if expected.method == "estimate":
            continue
        worst, *std, digits = rest
        judge.holds("the worst case is shown", _is_rounded(worst.removeprefix("± "), entry["worst"], 2))
        judge.holds("the deviation is shown", all(_is_rounded(text, entry["std"], 3) for text in std))
        if entry["reliable"] and not entry["zero"]:
            judge.holds("the digits are rounded down", _is_floor(int(digits), expected.sure_digits[index]))
        else:
            judge.holds("no digits are shown where none are sure", digits == ("-" if entry["reliable"] else "unknown"))


def _hold_other_tables(judge: Judge, tables: dict[str, Table], told: Json) -> None:
    for key, sources in told["sources"].items():
        rows = tables.get(f"{key} that matter most", [[]])[1:]
        shown = [(name, entry, float(share.removesuffix("%"))) for name, entry, share in rows]
        right = [(source["name"], source["entry"], float(f"{100 * source['share']:.2g}")) for source in sources]
        judge.holds(f"the shares of {key} are shown", shown == right)
    for (kind, method), row in zip(told["methods"].items(), tables["condition number"][1:], strict=True):
        label, meaning, value = row
        judge.holds("a number says what it is", label == (kind if method == "exact" else f"{kind} ({method})"))
        is_weighted = kind == "normwise" and judge.case.weights is not None
        judge.holds("a number says what it bounds", ("weighted" in meaning) == is_weighted)
        judge.holds("a number is shown", _is_rounded(value, told[kind], 3))


def _hold_formats(judge: Judge, report: eils.Report, tables: dict[str, Table], told: Json) -> None:
    """CSV has the entries of the JSON, and HTML and LaTeX have the tables of the text."""
    entries = [{key: "" if value is None else str(value) for key, value in entry.items()} for entry in told["entries"]]
    judge.holds("CSV has the entries", list(csv.DictReader(report.render("csv").splitlines())) == entries)
    cells = [cell for table in tables.values() for row in table for cell in row]
    in_html = re.findall(r"<t[hd] [^>]*>([^<]*)", report._repr_html_())
    judge.holds("HTML has the tables", list(map(html.unescape, in_html)) == cells)
    last_cells = [row[-1] for table in tables.values() for row in table]
    in_latex = [cell.replace("\\%", "%") for cell in re.findall(r"& ([^&]*) \\\\\n", report.render("latex"))]
    judge.holds("LaTeX has the tables", in_latex == last_cells)


def _names_in(phrase: str, names: list[str]) -> list[str]:
    """Those of the names with which a phrase starts, as in "t, u ±0.5"."""
    listed = []
    longest_first = sorted(names, key=len, reverse=True)
    while name := next((name for name in longest_first if re.match(rf"{re.escape(name)}(,| |$)", phrase)), None):
        listed.append(name)
        phrase = phrase.removeprefix(name)
        if not phrase.startswith(", "):
            break
        phrase = phrase.removeprefix(", ")
    return listed


def _hold_size_in_words(judge: Judge, phrase: str, bounds: Array, values: Array, rule_of_b: str | None) -> None:
    """The phrase tells of the errors within these bounds, which belong to these values."""
    if match := re.search(r"(up to )?±([\d.e+-]*\d)", phrase):
        is_largest = abs(Decimal(match[2]) - bounds.max()) <= bounds.max() / 20  # It has two digits.
        are_alike = bounds[bounds > 0].min() >= bounds.max() * 9 / 10  # Columns that print alike are told together.
        judge.holds("a size is told rightly", is_largest and (match[1] or are_alike))
    elif match := re.search(r"within (\S+) of each value|rounded to (\w+) precision", phrase):
        share = Decimal(match[1] or {"double": 2.0**-53, "single": 2.0**-24}[match[2]])
        judge.holds("a relative size is told rightly", (abs(bounds - share * values) <= bounds / 20).all())
    else:
        judge.holds("the errors of b are told rightly", rule_of_b is not None and rule_of_b in phrase)


def _hold_assumptions(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    """Each column is called uncertain, with its size, or exact."""
    problem = expected.problem
    m = problem.m
    n = problem.n
    top = {"A": np.s_[:m, :n]} | dict(zip(expected.names.columns, (np.s_[:m, j] for j in range(n + 1)), strict=False))
    bottom = dict(zip(expected.names.columns[n + 1 :], (np.s_[m:, j] for j in range(n + 1)), strict=True))
    places = top | bottom | {"B": np.s_[m:, :n]}
    mentions = np.zeros(expected.bounds.shape, int)
    for phrase in told["uncertain"]:
        for name in _names_in(phrase, list(places)):
            place = places[name]
            mentions[place] += 1
            rule_of_b = expected.errors.sizes.rule_of_b if name == expected.names.columns[n] else None
            _hold_size_in_words(judge, phrase, expected.bounds[place], expected.truth.data[place], rule_of_b)
    for phrase in told["exact"]:
        for name in _names_in(phrase, list(places)):
            mentions[places[name]] += 1
            judge.holds("what is called exact has no error", not expected.bounds[places[name]].any())
    judge.holds("each datum is called either uncertain or exact", (mentions == 1).all())

    metric = "W" if problem.covariance is None else "the covariance"
    rounded = f"{metric} only by the rounding errors of computing it" in told["uncertain"]
    judge.holds("a full matrix of weights is called rounded", rounded == expected.full_metric)
    exact = ("the weights W" if problem.covariance is None else metric) in told["exact"]
    judge.holds("diagonal weights are called exact", exact == (problem.W is not None and not expected.full_metric))
    judge.holds("minus signs are called exact", ("the signs" in told["exact"]) == (problem.J < 0).any())
    is_relative = any("each value" in phrase or "precision" in phrase for phrase in told["uncertain"])
    has_zeros = not expected.truth.data.all()
    judge.holds("zeros are called exact", ("the zeros" in told["exact"]) == (is_relative and has_zeros))


def _looks_rounded(expected: ExpectedReport) -> bool:
    """Whether a column of A or b holds fractions, and has at most 8 digits in its first 20 rows."""
    columns = data_table(expected.problem)[: min(expected.problem.m, 20)].astype(float).T
    return any((column % 1).any() and all(_is_rounded(str(value), value, 8) for value in column) for column in columns)


def _due_remarks(judge: Judge, told: Json, expected: ExpectedReport) -> list[str]:
    """Words of each remark that the report has to make, in their order."""
    has_entries = expected.method != "estimate"
    rule_of_b = expected.errors.sizes.rule_of_b
    due = []
    if not all(entry["reliable"] for entry in told["entries"]):
        due.append("First order fails")
    if expected.std is not None and expected.full_metric and not rule_of_b:
        due.append("takes the errors as independent")
    if rule_of_b:
        due.append("takes the scatter of each row as a bound")
    decided_by_W = expected.rounding_of_metric > Decimal("0.99") * expected.worst(expected.bounds)
    if has_entries and expected.problem.covariance is None and decided_by_W.any():
        due.append("a computed inverse W")
    if has_entries and expected.errors.by_default and not expected.from_file and _looks_rounded(expected):
        as_printed = expected.digits(expected.truth.bounds(rounding_as_printed(expected.problem)))
        if math.floor(as_printed.min()) < math.floor(expected.sure_digits.min()):
            due.append(f"some entry keeps only {math.floor(as_printed.min())} digits")
    if expected.is_zero.any():
        due.append("zero to working precision")
    if judge.case.weights is None and told["normwise"] > 100 * max(told["mixed"], 100) and not expected.is_zero.all():
        due.append("only because of scaling")
    if judge.case.zeros == "perturb":
        limit = 2 * float(expected.mixed("keep"))
        # Whole numbers can make the two equal, and rounding then decides.
        is_tie = math.isclose(told["mixed"], limit, rel_tol=_NEAR_A_TIE)
        is_made = "the mixed number is then" in "".join(told["remarks"])
        if is_made if is_tie else told["mixed"] > limit:
            due.append("the mixed number is then")
    return due


def _hold_remarks(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    due = _due_remarks(judge, told, expected)
    remarks = told["remarks"]
    are_due = len(remarks) == len(due) and all(words in remark for words, remark in zip(due, remarks, strict=True))
    judge.holds(f"the remarks are those that are due: {due}, not {remarks}", are_due)
    if match := re.search(r"the mixed number is then (\S+)\.$", "".join(remarks)):
        with_zeros_kept = expected.mixed("keep")
        error = abs(Decimal(match[1]) - with_zeros_kept)
        allowed = with_zeros_kept / 199 + Decimal(told["mixed"]) * UNIT_ROUNDOFF  # The latter is for a zero.
        judge.holds("the number with zeros kept has its three digits", error <= allowed)


def _hold_estimated_digits(judge: Judge, text: str, told: Json, expected: ExpectedReport) -> None:
    """For up to four entries, the estimate is the upper bound. A zero is measured absolutely."""
    (count,) = re.findall(r"every entry keeps (\d+) digits", text)
    truth = expected.truth
    of_data = truth.relative(truth.worst_cases(expected.bounds, upper=True))
    largest = of_data.max() + truth.relative(expected.rounding_of_metric).max()
    digits = min(max(-float(largest.log10()), 0), 16) if told["entries"][0]["reliable"] else 0
    judge.holds("the estimated digits are those of the upper bound", _is_floor(int(count), digits))


def hold_text(judge: Judge, report: eils.Report, expected: ExpectedReport) -> None:
    """Hold all that a report prints, for a case with at most four entries of Lᵀx."""
    told = report.to_dict()
    tables = tables_in(repr(report))
    text = " ".join(report.render().split())
    opening = f"Uncertain: {'; '.join(told['uncertain']) or 'nothing'}. Exact: {'; '.join(told['exact']) or 'nothing'}."
    judge.holds("the report opens with the problem and its errors", text.startswith(f"{_headline(expected)} {opening}"))
    judge.holds("the remarks are shown", all(remark in text for remark in told["remarks"]))
    by_default = expected.errors.by_default
    judge.holds("it says whether no error was stated", ("No error was stated" in text) == by_default)
    problem = expected.problem
    has_scatter = (problem.J > 0).all() and problem.m + problem.s > problem.n
    advice = f"use --error {expected.names.columns[problem.n]}=residual"
    judge.holds("it points to standard errors where there are any", (advice in text) == (by_default and has_scatter))
    _hold_entries(judge, tables["entry"], told, expected)
    _hold_other_tables(judge, tables, told)
    _hold_formats(judge, report, tables, told)
    hold_sentences(judge, told, expected)
    if expected.method == "estimate":
        _hold_estimated_digits(judge, text, told, expected)


def hold_sentences(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    """Hold the sentences that the JSON has too."""
    _hold_assumptions(judge, told, expected)
    _hold_remarks(judge, told, expected)
