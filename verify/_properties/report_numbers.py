"""Holding each number in the JSON of a report to the one that is expected.

To *hold* something is to hand it to the judge. That raises a violation if a fact is false, and records the error of a
number in units of u·cond, for the unit roundoff u and the condition of the scaled matrices. ``expected`` has the true
values.

A report tells of the *entries* of Lᵀx. The *worst case* of an entry is the largest change that the assumed errors of
the data cause. Its *sources* are the columns and rows of the data with the largest shares of a worst case. Its
*influences* are the single data with the largest factors: the relative change of an entry over that of the datum.
"""

import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checking.tolerance import THRESHOLD
from .._reference.matrices import Array
from .._reference.problem import ExactProblem
from .._reference.sensitivities import DECIMAL_ROUNDOFF
from .expected_report import ExpectedReport
from .judging import ESTIMATE_COND, Judge

ReportJson: TypeAlias = dict[str, Any]
"""What `Report.to_dict` gives. Its values are the thing under test, so nothing is assumed of their types."""

_MOST_LISTED = 5
"""A report lists so many columns, rows or single data."""

_NOISE = Decimal("1e-40")
"""A value that is exactly zero has to be reported as less than this share of the largest value."""

_TINY_BOUND = 1e-12
"""Relative to x, this is 8u with room for units that lie 1000 apart."""

_ROUNDING_OF_DIGITS = 0.005
"""A count of digits is rounded to two decimals, which moves it by up to this."""

_ROUNDING_OF_LOGARITHM = 1e-14
"""A count of digits is a logarithm of up to 16 in doubles, whose own rounding errors stay below this."""


class _ListedItem(NamedTuple):
    """One of the sources or influences that a report lists."""

    name: str  # Of a column, a row or a datum.
    entry: str  # The name of the entry of Lᵀx that the value belongs to.
    value: float  # A share or a factor.


def _hold_problem(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the family and the sizes of the problem, its solution, and the relative error of the data."""
    problem = expected.problem
    minus_signs = int((problem.J < 0).sum())
    sizes = {
        "family": problem.family,
        "m": problem.m,
        "n": problem.n,
        "s": problem.s,
        "p": problem.m - minus_signs,
        "q": minus_signs,
    }
    judge.holds("the sizes are right", {key: report[key] for key in sizes} == sizes)
    judge.holds("x is that of solve", report["x"] == judge.solution.x.tolist() and report["converged"] is True)
    judge.holds("data_error is right", report["data_error"] == expected.errors.data_error)


def _method_words(method: str) -> dict[str, str]:
    """For each kind of condition number, the words by which a report with this ``method`` says what it gives."""
    if method == "estimate":
        return {"normwise": "estimate", "mixed": "estimate", "componentwise": "estimate"}
    if method == "bound":
        return {"normwise": "exact", "mixed": "upper bound", "componentwise": "upper bound"}
    return {"normwise": "exact", "mixed": "exact", "componentwise": "exact"}


def _hold_condition_numbers(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the normwise, the mixed and the componentwise number, and the words for how each was found."""
    judge.holds("the methods are named", report["methods"] == _method_words(expected.method))
    for kind, words in report["methods"].items():
        is_upper_bound = kind != "normwise" and words != "exact"  # An estimate of these two aims at the upper bound.
        true_value = judge.case.true(f"{kind}_bound" if is_upper_bound else kind)
        if expected.is_estimate:  # For so few entries of Lᵀx, an estimator sees all of the matrix.
            cond = judge.cond + ESTIMATE_COND
        elif expected.method == "gram":  # The Gram form squares the condition.
            cond = judge.cond**2
        else:
            cond = judge.cond
        judge.equal(kind, report[kind], true_value, cond)


def _of_each_entry(report: ReportJson, key: str) -> list[Any]:
    """The value that each entry of the report has under this key."""
    return [entry[key] for entry in report["entries"]]


def _hold_each(judge: Judge, report: ReportJson, key: str, true_values: Array, floor: Decimal) -> None:
    """Hold the number that each entry has under this key to its true value.

    The floor is added to both, so that the error of a value far below the floor is measured against the floor.
    """
    for value, true_value in zip(_of_each_entry(report, key), true_values, strict=True):
        judge.equal(key, Decimal(value) + floor, true_value + floor)


def _hold_digits(judge: Judge, report: ReportJson, key: str, true_counts: Array, zero_entries: Array) -> None:
    """Hold the count of digits that each entry has under this key. ``zero_entries`` marks those that have none.

    The count is −log₁₀ of the guaranteed bound or standard error relative to its entry, so an entry that is zero has
    null in its place. So have all entries where the report asks for errors.
    """
    # A relative error ε of the worst case moves the count by less than ε.
    error_of_worst_case = THRESHOLD * float(DECIMAL_ROUNDOFF) * judge.cond
    tolerance = _ROUNDING_OF_DIGITS + error_of_worst_case + _ROUNDING_OF_LOGARITHM
    for count, true_count, is_zero in zip(_of_each_entry(report, key), true_counts, zero_entries, strict=True):
        if count is None:
            is_right = is_zero
        else:
            is_right = not is_zero and abs(count - true_count) <= tolerance
        judge.holds(f"{key} is −log₁₀ of the relative bound, and null for a zero", is_right)
        judge.holds(f"{key} has two decimals", count is None or count == round(count, 2))


def _hold_errors_of_entries(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the condition number, the worst case, the guaranteed bound and the standard deviation of each entry."""
    conditions = expected.conditions(judge.case.zeros)
    _hold_each(judge, report, "condition", conditions, floor=_NOISE * conditions.max())

    worst = expected.worst(expected.bounds)
    largest = max(*worst, *expected.truth.magnitudes)
    # The rounding of a full W or covariance adds a term to the worst case. That is itself of the order u, and is worked
    # out with unrefined rows of the derivative. So the floor is then u times the largest value.
    noise_of_worst = DECIMAL_ROUNDOFF if expected.has_full_metric else _NOISE
    _hold_each(judge, report, "worst", worst, floor=noise_of_worst * largest)
    if expected.guaranteed[0].is_infinite():
        judge.holds("an infinite bound is null", set(_of_each_entry(report, "guaranteed")) == {None})
    else:
        judge.holds("a finite bound is given", None not in _of_each_entry(report, "guaranteed"))
        # The remainder comes from unrefined rows too, whose noise is u times the largest bound.
        floor = DECIMAL_ROUNDOFF * largest + max(expected.guaranteed) / Decimal(ESTIMATE_COND)
        for entry, true_bound in zip(report["entries"], expected.guaranteed, strict=True):
            cond = judge.cond_of_bound(entry["guaranteed"], entry["worst"])
            judge.equal("guaranteed", Decimal(entry["guaranteed"]) + floor, true_bound + floor, cond)

    if expected.std is None:
        judge.holds("there is no std unless errors were named", set(_of_each_entry(report, "std")) == {None})
    else:
        _hold_each(judge, report, "std", expected.std, floor=_NOISE * largest)


def _hold_bias(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the bias of each entry, to 24 bits of the largest one or of the rounding of the largest entry."""
    biases = _of_each_entry(report, "bias")
    if expected.propagation is None or expected.std is None:
        judge.holds("there is no bias unless errors were named", set(biases) == {None})
        return
    true = expected.propagation.bias
    shown = np.array(biases, float)  # None becomes NaN.
    rounding = float(DECIMAL_ROUNDOFF) * max(map(abs, _of_each_entry(report, "value")))
    # Where x and the bias are zero, a solve leaves u·cond of the standard deviation in it, which is 24 bits of this.
    noise = judge.cond * float(max(expected.std)) / ESTIMATE_COND
    scale = np.nan_to_num(np.abs(true)).max() + rounding + noise
    # No error is small beside a tiny deviation, so there it is left to rounding whether the bias counts as known.
    is_alike = (np.isnan(shown) == np.isnan(true)) | (expected.propagation.std <= noise)
    judge.holds("the same biases are unknown", is_alike.all())
    error = np.nan_to_num(np.abs(shown - true)).max()
    judge.small("bias", error / scale if scale else error, judge.cond + ESTIMATE_COND)


def is_in_doubt(report: ReportJson) -> bool:
    """Whether the report has to doubt first order. It may pass over a zero whose bound is zero to working precision.

    Where that limit lies depends on the library's scaling, so below `_TINY_BOUND` the report's own word is taken.
    """
    unreliable_entries = [entry for entry in report["entries"] if not entry["reliable"]]
    tiny_bound = _TINY_BOUND * max(map(abs, report["x"]))
    for entry in unreliable_entries:
        if not entry["zero"] or entry["guaranteed"] is None or entry["guaranteed"] > tiny_bound:
            return True
    return bool(unreliable_entries and report["blamed"])


def _hold_entries(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold all that the report says of the single entries."""
    judge.holds("the entries are named", _of_each_entry(report, "name") == expected.names.entries)
    judge.holds("the zeros are marked", _of_each_entry(report, "zero") == expected.is_zero.tolist())
    judge.equal("the values", _of_each_entry(report, "value"), judge.case.exact.projected, cond=1)
    if expected.is_estimate:
        keys = ("condition", "worst", "guaranteed", "std", "bias", "digits", "sure_digits")
        all_are_null = all(set(_of_each_entry(report, key)) == {None} for key in keys)
        judge.holds("an estimate gives no numbers for single entries", all_are_null)
        return

    _hold_errors_of_entries(judge, report, expected)
    _hold_bias(judge, report, expected)
    reliable = _of_each_entry(report, "reliable")
    judge.holds(
        "reliable says that the bound is near the worst case",
        all(map(expected.may_be_reliable, reliable, range(len(reliable)))),
    )
    judge.holds("columns are blamed just where first order fails", bool(report["blamed"]) == is_in_doubt(report))
    # The assumed errors leave the sure digits. The other count is for the relative error data_error in every datum.
    without_sure_digits = expected.is_zero | expected.lacks_errors
    without_digits = without_sure_digits if expected.errors.data_error is None else expected.is_zero
    _hold_digits(judge, report, "sure_digits", expected.sure_digits, without_sure_digits)
    _hold_digits(judge, report, "digits", expected.digits_at_data_error, without_digits)


def _hold_fit(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold χ², the residual's standard deviation and the degrees of freedom, each null where it does not apply."""
    fit = report["fit"]
    unit_of_chi = expected.unit_of_chi
    has_chi_square = unit_of_chi is not None
    has_deviation = expected.errors.sizes.rule_for_b == "residual"
    freedom = expected.degrees_of_freedom if has_chi_square or has_deviation else None
    judge.holds("the fit has its keys", list(fit) == ["chi_square", "residual_std", "degrees_of_freedom"])
    judge.holds("the degrees of freedom are m − n + s", fit["degrees_of_freedom"] == freedom)
    true_chi_square = None if unit_of_chi is None else (expected.residual_length / unit_of_chi) ** 2
    is_a_double = true_chi_square is not None and true_chi_square <= sys.float_info.max
    judge.holds("χ² is given just where it applies and is a double", (fit["chi_square"] is not None) == is_a_double)
    judge.holds("the deviation is given just for scatter", (fit["residual_std"] is not None) == has_deviation)

    floor = DECIMAL_ROUNDOFF * expected.length_of_b  # A smaller residual is zero to working precision.
    true_length = expected.residual_length + floor
    if true_chi_square and true_chi_square < sys.float_info.min:
        judge.holds("a χ² that underflows is tiny", fit["chi_square"] <= sys.float_info.min)
    elif unit_of_chi is not None and is_a_double:
        judge.equal("χ", Decimal(fit["chi_square"]).sqrt() * unit_of_chi + floor, true_length)
    if has_deviation:
        length = Decimal(fit["residual_std"]) * Decimal(expected.degrees_of_freedom).sqrt()
        judge.equal("the residual's deviation", length + floor, true_length)


def _hold_largest(
    judge: Judge,
    noun: str,
    items: Sequence[_ListedItem],
    true_values: Mapping[str, Array],
    sum_bounds: Array,
    expected: ExpectedReport,
) -> None:
    """Hold that a list of sources or influences has the largest of the true ones. ``noun`` says what its values are.

    ``true_values`` has, under each name that could be listed, a value for each entry. Ties may fall either way. So the
    listed values have to be the largest, and each has to belong to its name and entry.

    The values of an entry are the terms of a sum, and are only as accurate as the upper bound of that sum.
    ``sum_bounds`` has that bound for each entry.
    """
    # Only the traced entries count. Those are the nonzero ones, or all if every entry is zero.
    largest_by_name = [values[expected.traced].max() for values in true_values.values()]
    true_ranking = sorted(largest_by_name, reverse=True)[:_MOST_LISTED]
    unit = max(1, *sum_bounds[expected.traced])  # The errors of the values are measured against this.
    judge.holds(f"no more {noun} are listed than matter", len(items) <= len(true_ranking))
    judge.holds(f"no {noun} of zero are listed", all(item.value > 0 for item in items))

    for rank, true_value in enumerate(true_ranking):
        value = items[rank].value if rank < len(items) else 0.0  # What is not listed has to be zero.
        judge.small(f"the largest {noun}", (Decimal(value) - true_value) / unit)

    for item in items:
        judge.holds(f"the {noun} name the data", item.name in true_values and item.entry in expected.names.entries)
        true_value = true_values[item.name][expected.names.entries.index(item.entry)]
        judge.small(f"the {noun} of {item.name}", (Decimal(item.value) - true_value) / unit)


def _hold_sources(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the columns and the rows that are listed with the largest shares of a worst case."""
    worst = expected.truth.worst_cases(expected.bounds)
    upper_bounds = expected.truth.worst_cases(expected.bounds, upper=True)
    # A share is in units of its worst case, and so is the bound of their sum.
    sum_bounds = np.array([bound / value if value > 0 else 0 for bound, value in zip(upper_bounds, worst, strict=True)])

    def hold(key: str, names: list[str], true_shares: Array) -> None:
        """Hold the list under this key to shares that have a row for each entry and a column for each name."""
        items = [_ListedItem(source["name"], source["entry"], source["share"]) for source in report["sources"][key]]
        true_values = dict(zip(names, true_shares.T, strict=True))
        _hold_largest(judge, f"shares of {key}", items, true_values, sum_bounds, expected)

    m = expected.problem.m
    shares = expected.truth.shares(expected.bounds)  # By the entry, the row of the datum and its column.
    # The columns of [A, b] and those of [B, d] are listed apart, so their rows are summed apart.
    hold("columns", expected.names.columns, np.hstack([shares[:, :m].sum(axis=1), shares[:, m:].sum(axis=1)]))
    hold("rows", expected.names.rows, shares.sum(axis=2))


def _datum_name(row: int, column: int, problem: ExactProblem) -> str:
    """What a report calls the datum at this place of [A, b; B, d]."""
    is_constraint = row >= problem.m
    if column == problem.n:
        return f"d[{row - problem.m}]" if is_constraint else f"b[{row}]"
    column_name = column if problem.names is None else problem.names[column]
    return f"B[{row - problem.m}, {column_name}]" if is_constraint else f"A[{row}, {column_name}]"


def _hold_influences(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the uncertain data that are listed with the largest factors."""
    items = [_ListedItem(item["datum"], item["entry"], item["factor"]) for item in report["influences"]]
    uncertain_places = np.argwhere(expected.bounds)  # The row and the column of each datum that may have an error.
    if len(uncertain_places) == 0:
        judge.holds("exact data have no influences", not items)
        return

    truth = expected.truth
    factors = truth.factors(judge.case.zeros)
    true_values = {
        _datum_name(row, column, expected.problem): factors[:, row, column] for row, column in uncertain_places
    }
    # The factors of an entry add up to its componentwise condition number. This is the upper bound of that number.
    sum_bounds = truth.relative(truth.worst_cases(truth.own_sizes(judge.case.zeros), upper=True))
    _hold_largest(judge, "factors", items, true_values, sum_bounds, expected)


def hold_numbers(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold all numbers in the JSON of a report, for a case with at most four entries of Lᵀx."""
    _hold_problem(judge, report, expected)
    _hold_condition_numbers(judge, report, expected)
    _hold_entries(judge, report, expected)
    _hold_fit(judge, report, expected)
    if expected.is_estimate:
        nothing_is_traced = report["sources"] == {"columns": [], "rows": []} and report["influences"] == []
        judge.holds("an estimate traces nothing", nothing_is_traced)
    else:
        _hold_sources(judge, report, expected)
        _hold_influences(judge, report, expected)
