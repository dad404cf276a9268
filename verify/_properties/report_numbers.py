"""Holding each number in the JSON of a report to the one that is expected."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from eils._support.arrays import Array

from .._checking.tolerance import THRESHOLD
from .._reference.sensitivities import UNIT_ROUNDOFF
from .expected_report import ExpectedReport
from .judging import ESTIMATE_COND, Judge

Json = dict[str, Any]
Listed = tuple[str, str, float]  # a name, an entry of Lᵀx and a value

_LISTED = 5  # columns, rows or data
_NOISE = Decimal("1e-40")  # of the largest value; a zero is reported as less than that


def _hold_each(judge: Judge, name: str, computed: Sequence[float], true: Array, floor: Decimal) -> None:
    """Each value is accurate relative to itself, or to the floor if it is smaller than that."""
    for value, true_value in zip(computed, true, strict=True):
        judge.equal(name, Decimal(value) + floor, true_value + floor)


def _hold_digits(judge: Judge, name: str, computed: Sequence[float | None], true: Array, is_zero: Array) -> None:
    """They are rounded to two decimals. A relative error ε of the worst case moves them by less than ε."""
    tolerance = 0.005 + THRESHOLD * float(UNIT_ROUNDOFF) * judge.cond + 1e-14
    for digits, true_digits, zero in zip(computed, true, is_zero, strict=True):
        is_right = digits is None if zero else digits is not None and abs(digits - true_digits) <= tolerance
        judge.holds(f"{name} is −log₁₀ of the relative worst case, and null for a zero", is_right)
        judge.holds(f"{name} has two decimals", zero or digits == round(digits or 0, 2))


def _hold_problem(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    problem = expected.problem
    minus_signs = int((problem.J < 0).sum())
    sizes = [problem.family, problem.m, problem.n, problem.s, problem.m - minus_signs, minus_signs]
    judge.holds("the sizes are right", [told[key] for key in ("family", "m", "n", "s", "p", "q")] == sizes)
    judge.holds("x is that of solve", told["x"] == judge.solution.x.tolist() and told["converged"] is True)
    judge.holds("data_error is right", told["data_error"] == expected.errors.data_error)


def _hold_overall_numbers(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    method = expected.method
    entrywise = {"bound": "upper bound", "estimate": "estimate"}.get(method, "exact")
    methods = {"normwise": "estimate" if method == "estimate" else "exact", "mixed": entrywise}
    judge.holds("the methods are named", told["methods"] == methods | {"componentwise": entrywise})
    for kind, how in told["methods"].items():
        true = judge.case.true(kind if how == "exact" or kind == "normwise" else f"{kind}_bound")
        if how == "estimate":  # For so few entries of Lᵀx, an estimator sees all of the matrix.
            judge.equal(kind, told[kind], true, judge.cond + ESTIMATE_COND)
        else:
            judge.equal(kind, told[kind], true, judge.cond**2 if method == "gram" else None)


def _hold_entries(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    column = {key: [entry[key] for entry in told["entries"]] for key in told["entries"][0]}
    judge.holds("the entries are named", column["name"] == expected.names.entries)
    judge.holds("the zeros are marked", column["zero"] == expected.is_zero.tolist())
    judge.equal("the values", column["value"], judge.case.exact.projected, 1)
    if expected.method == "estimate":
        absent = [value for key in ("condition", "worst", "std", "digits", "sure_digits") for value in column[key]]
        judge.holds("an estimate gives no numbers for single entries", set(absent) == {None})
        return

    conditions = expected.conditions(judge.case.zeros)
    _hold_each(judge, "condition", column["condition"], conditions, _NOISE * conditions.max())
    worst = expected.worst(expected.bounds)
    # What W adds is itself of the order u, and is worked out with unrefined rows of the derivative.
    floor = (UNIT_ROUNDOFF if expected.full_metric else _NOISE) * max(*worst, *expected.truth.sizes)
    _hold_each(judge, "worst", column["worst"], worst, floor)
    if expected.std is None:
        judge.holds("there is no std unless errors were named", set(column["std"]) == {None})
    else:
        _hold_each(judge, "std", column["std"], expected.std, _NOISE * max(*worst, *expected.truth.sizes))
    judge.holds("reliable is that of propagate", column["reliable"] == expected.reliable(expected.bounds).tolist())
    judge.holds("columns are blamed only where first order fails", not (told["blamed"] and all(column["reliable"])))
    _hold_digits(judge, "sure_digits", column["sure_digits"], expected.sure_digits, expected.is_zero)
    _hold_digits(judge, "digits", column["digits"], expected.digits_at_data_error, expected.is_zero)


def _hold_largest(
    judge: Judge, what: str, listed: list[Listed], true: dict[str, Array], units: Array, expected: ExpectedReport
) -> None:
    """A list of names, entries and values has the largest of the true ones, which have a value for each entry.

    Ties may fall either way. So the values have to be the largest, and each has to belong to its name and entry.
    They are single terms of a sum, and are as accurate as its upper bound. ``units`` has that for each entry.
    """
    largest = sorted((values[expected.traced].max() for values in true.values()), reverse=True)[:_LISTED]
    unit = max(1, *units[expected.traced])
    judge.holds(f"no more {what} are listed than matter", len(listed) <= len(largest))
    judge.holds(f"no {what} of zero are listed", all(value > 0 for _, _, value in listed))
    for rank, true_value in enumerate(largest):
        value = listed[rank][2] if rank < len(listed) else 0.0
        judge.equal(f"the largest {what}", (Decimal(value) - true_value) / unit, 0)
    for name, entry, value in listed:
        judge.holds(f"the {what} name the data", name in true and entry in expected.names.entries)
        true_value = true[name][expected.names.entries.index(entry)]
        judge.equal(f"the {what} of {name}", (Decimal(value) - true_value) / unit, 0)


def _hold_sources(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    m = expected.problem.m
    shares = expected.truth.shares(expected.bounds)
    worst = expected.truth.worst_cases(expected.bounds)
    units = expected.truth.worst_cases(expected.bounds, upper=True) / np.where(worst == 0, 1, worst) * (worst > 0)
    by_columns = np.hstack([shares[:, :m].sum(axis=1), shares[:, m:].sum(axis=1)])
    for key, names, table in (
        ("columns", expected.names.columns, by_columns),
        ("rows", expected.names.rows, shares.sum(axis=2)),
    ):
        listed = [(source["name"], source["entry"], source["share"]) for source in told["sources"][key]]
        _hold_largest(judge, f"shares of {key}", listed, dict(zip(names, table.T, strict=True)), units, expected)


def _datum_name(row: int, column: int, expected: ExpectedReport) -> str:
    problem = expected.problem
    matrix, vector, index = ("A", "b", row) if row < problem.m else ("B", "d", row - problem.m)
    if column == problem.n:
        return f"{vector}[{index}]"
    return f"{matrix}[{index}, {problem.names[column] if problem.names else column}]"


def _hold_influences(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    factors = expected.truth.factors(judge.case.zeros)
    true = {_datum_name(row, column, expected): factors[:, row, column] for row, column in np.argwhere(expected.bounds)}
    listed = [(influence["datum"], influence["entry"], influence["factor"]) for influence in told["influences"]]
    if true:
        truth = expected.truth
        units = truth.relative(truth.worst_cases(truth.own_sizes(judge.case.zeros), upper=True))
        _hold_largest(judge, "factors", listed, true, units, expected)
    else:
        judge.holds("exact data have no influences", not listed)


def hold_numbers(judge: Judge, told: Json, expected: ExpectedReport) -> None:
    """Hold all numbers of ``Report.to_dict()``, for a case with at most four entries of Lᵀx."""
    _hold_problem(judge, told, expected)
    _hold_overall_numbers(judge, told, expected)
    _hold_entries(judge, told, expected)
    if expected.method == "estimate":
        nothing_traced = told["sources"] == {"columns": [], "rows": []} and told["influences"] == []
        judge.holds("an estimate traces nothing", nothing_traced)
    else:
        _hold_sources(judge, told, expected)
        _hold_influences(judge, told, expected)
