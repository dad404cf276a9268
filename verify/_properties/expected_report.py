"""What a report has to say of a case, worked out from the reference and the documented meaning of each number."""

import warnings
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

import eils
from eils._support.arrays import Array

from .._checking.cases import data_table
from .._reference.problem import ExactProblem, as_exact
from .._reference.propagation import propagation_of
from .._reference.sensitivities import Sensitivities, decimals
from .._reference.uncertainty import DataErrors, half_units
from .judging import Judge


class Errors(NamedTuple):
    """The errors that a report is to assume.

    ``data_error`` is the relative error that its JSON names, or None if an uncertainty was stated. ``by_default``
    says that no error was stated, so that only rounding counts.
    """

    sizes: DataErrors
    data_error: float | None = None
    by_default: bool = False


class Names(NamedTuple):
    """What a report calls the entries of Lᵀx, the columns of A, b, B and d in this order, and the rows of [A; B]."""

    entries: list[str]
    columns: list[str]
    rows: list[str]


def _unit_roundoffs(problem: ExactProblem) -> Array:
    """For each datum, the unit roundoff of the floating-point type that it was passed in."""

    def of_row(parts: str) -> list[Fraction]:
        types = [float_type for part in parts for float_type in problem._form.float_types[part]]
        return [Fraction(float(np.finfo(float_type).eps)) / 2 for float_type in types]

    return np.array([of_row("Ab")] * problem.m + [of_row("Bd")] * problem.s)


def relative_errors(problem: ExactProblem, data_error: float | None) -> Errors:
    """Those of a report for this ``data_error`` or, without one, for the rounding of data that come from no file."""
    shares = _unit_roundoffs(problem) if data_error is None else np.array(Fraction(data_error))
    bounds = np.abs(data_table(problem)) * shares
    if problem._form.intercept:
        bounds[: problem.m, 0] = Fraction(0)
    return Errors(DataErrors(bounds, bounds**2), float(shares.max()), by_default=data_error is None)


def rounding_as_printed(problem: ExactProblem) -> DataErrors:
    """The errors of A and b if they were read from text: as printed, but columns of whole numbers are exact."""
    data = data_table(problem)
    bounds = 0 * data
    roundoffs = _unit_roundoffs(problem)[0]
    for column, values in enumerate(data[: problem.m].T):
        if any(value.denominator > 1 or abs(value) * roundoffs[column] >= 1 for value in values):
            printed = half_units(problem, "A", column) if column < problem.n else half_units(problem, "b", 0)
            bounds[: problem.m, column] = np.maximum(printed, np.abs(values) * roundoffs[column])
    return DataErrors(bounds, bounds**2 / 3)


def names_of(problem: ExactProblem, columns: list[int] | None, k: int) -> Names:
    """For a problem from no file. ``columns`` are the entries of x that are asked about, or None for an L."""
    unknowns = problem.names or [f"x[{j}]" for j in range(problem.n)]
    entries = [f"Lᵀx[{i}]" for i in range(k)] if columns is None else [unknowns[j] for j in columns]
    of_A = problem.names or [f"A[:, {j}]" for j in range(problem.n)]
    of_B = [f"B[:, {name}]" for name in problem.names or range(problem.n)]
    rows = np.delete(np.arange(problem.m + len(problem.dropped_rows)), problem.dropped_rows)
    constraints = np.delete(np.arange(problem.s + len(problem.dropped_constraints)), problem.dropped_constraints)
    return Names(entries, [*of_A, "b", *of_B, "d"], [f"row {i}" for i in rows] + [f"B[{i}]" for i in constraints])


class ExpectedReport:
    """The true numbers of the report on a judge's case, for these errors and this ``method``."""

    def __init__(
        self, judge: Judge, errors: Errors, names: Names, method: str = "auto", from_file: bool = False
    ) -> None:
        self.from_file = from_file
        self._judge = judge
        self.problem = as_exact(judge.problem)
        self.errors = errors
        self.names = names
        self.method = method
        self.truth = Sensitivities(judge.case.question, judge.case.exact)
        self.bounds = self.truth.bounds(errors.sizes)
        self.rounding_of_metric = self.truth.rounding_of_metric()
        self.full_metric = self.problem.W is not None and self.problem.W.ndim == 2
        self.is_zero = self.truth.sizes == 0

    def worst(self, bounds: Array) -> Array:
        """The worst cases for a table of bounds. An estimate aims at their upper bounds."""
        return self.truth.worst_cases(bounds, upper=self.method in ("bound", "estimate")) + self.rounding_of_metric

    def reliable(self, bounds: Array) -> Array:
        """Where `eils.propagate` calls first order reliable. That has no true value, and properties of its own."""
        m = self.problem.m
        sizes = bounds.astype(float)
        uncertainty = eils.Uncertainty(sizes[:m, :-1], sizes[:m, -1], sizes[m:, :-1], sizes[m:, -1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", eils.AccuracyWarning)
            return eils.propagate(self._judge.solution, uncertainty, L=self._judge.case.L).reliable

    def digits(self, bounds: Array) -> Array:
        """The digits that errors within a table of bounds leave. Where first order fails, there are none."""
        return self.truth.digits(self.worst(bounds)) * self.reliable(bounds)

    @cached_property
    def sure_digits(self) -> Array:
        return self.digits(self.bounds)

    @cached_property
    def digits_at_data_error(self) -> Array:
        if self.errors.data_error is None:
            return self.sure_digits
        return self.digits(self.truth.data * Decimal(self.errors.data_error))

    @cached_property
    def std(self) -> Array | None:
        """The standard deviations, which a report has only where an uncertainty was stated."""
        if self.errors.data_error is not None or self.errors.by_default or self.method == "estimate":
            return None
        case = self._judge.case
        return decimals(propagation_of(case.question, case.exact, self.errors.sizes).std)

    def conditions(self, zeros: str) -> Array:
        """The componentwise number of each entry, or its upper bound."""
        return self.truth.relative(self.truth.worst_cases(self.truth.own_sizes(zeros), upper=self.method == "bound"))

    def mixed(self, zeros: str) -> Decimal:
        """The mixed number, or its upper bound."""
        changes = self.truth.worst_cases(self.truth.own_sizes(zeros), upper=self.method in ("bound", "estimate"))
        return changes.max() / (self.truth.sizes.max() or 1)

    @property
    def traced(self) -> Array:
        """The entries whose errors are traced back to the data: those that are not zero, if there are any."""
        return np.flatnonzero(~self.is_zero | self.is_zero.all())
