"""What a report has to say of a case, worked out from the reference and the documented meaning of each number.

The *data* are the entries of [A, b; B, d], and a *table* has a number for each of them. A report assumes a table of
*bounds* on their errors. It tells of the *entries* of Lᵀx: their *worst cases*, which are the largest changes that such
errors cause to first order, their *guaranteed bounds* to every order, and the decimal digits that the latter leave.

The *metric* is the matrix of the objective. If it is a full W or covariance, its rounding errors add to each worst
case. The *rule for zeros* says whether a datum that is zero stays so ("keep") or moves as if it were 1 ("perturb"). The
*judge* has the case that is under test, with its exact solution and the library's.
"""

import math
import warnings
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb

import eils

from .._checking.cases import data_table
from .._reference.entries import exact_value
from .._reference.matrices import Array, rationals
from .._reference.problem import ExactProblem
from .._reference.propagation import propagation_of
from .._reference.sensitivities import DECIMAL_ROUNDOFF, absolute_decimals
from .._reference.uncertainty import DataErrors, half_units
from .data_parts import split_table
from .judging import Judge

_NEAR_A_TIE = Decimal("1e-6")
"""Within this share of a limit, rounding may decide on which side a value falls."""


_WIDENING = 1 + Fraction(1, 2**24)
"""The library gives no guarantee for errors that have none once they are about this many times as large."""

# The limits of a report. They are repeated here, so that a change of them shows.
_WEIGHT_MISMATCH = 1e-3  # Weights match errors if the weighted errors differ by at most this share.
_SHARE_OF_MISFIT = Decimal("0.05")  # Printing x may move the fitted values by this share of the residual.
_ROUNDING_OF_FIT = 16 * DECIMAL_ROUNDOFF  # A residual below this share of b counts as zero.


class AssumedErrors(NamedTuple):
    """The errors of the data that a report is to assume."""

    sizes: DataErrors
    data_error: float | None = None  # The relative error that its JSON names. None if an uncertainty was stated.
    by_default: bool = False  # Whether no error was stated, so that only rounding counts.
    has_absolute_b: bool = False  # Whether the errors of b were stated as a number or an array.


class NamesInReport(NamedTuple):
    """What a report calls the things that it tells of."""

    entries: list[str]  # Those of Lᵀx.
    columns: list[str]  # Those of A, b, B and d, in this order.
    rows: list[str]  # Those of [A; B].
    unknowns: list[int] | None  # The index in x of each entry, or None if L combines the entries of x.


def _column_roundoffs(problem: ExactProblem, matrix: str, vector: str) -> list[Fraction]:
    """For each column of [A, b] or of [B, d], the unit roundoff of the floating-point type that it was passed in."""
    float_types = problem._form.float_types[matrix] + problem._form.float_types[vector]
    return [Fraction(float(np.finfo(float_type).eps)) / 2 for float_type in float_types]


def relative_errors(problem: ExactProblem, data_error: float | None) -> AssumedErrors:
    """The errors that a report assumes for this ``data_error``, on data that come from no file.

    Without one, each datum is rounded to the floating-point type that it was passed in. An intercept is exact,
    and b errs by the problem's sigma if it has one. That is a stated error, which leaves all else exact by default.
    """
    if data_error is None and problem._form.has_sigma:
        zeros = np.full(data_table(problem).shape, Fraction(0))
        return AssumedErrors(DataErrors(zeros, zeros, "covariance"))
    if data_error is None:
        objective_rows = [_column_roundoffs(problem, "A", "b")] * problem.m
        constraint_rows = [_column_roundoffs(problem, "B", "d")] * problem.s
        relative_bounds = np.array(objective_rows + constraint_rows)
    else:
        relative_bounds = np.array(Fraction(data_error))
    bounds = np.abs(data_table(problem)) * relative_bounds
    # An intercept is the first column of A.
    if problem._form.intercept:
        bounds[: problem.m, 0] = Fraction(0)
    if problem._form.has_sigma:
        bounds[: problem.m, -1] = Fraction(0)
        return AssumedErrors(DataErrors(bounds, bounds**2, "covariance"), float(relative_bounds.max()))
    return AssumedErrors(DataErrors(bounds, bounds**2), float(relative_bounds.max()), by_default=data_error is None)


def rounding_as_printed(problem: ExactProblem) -> DataErrors:
    """The errors that A and b would have if they were read from text.

    Each value is off by half a unit of its last printed place, and by no less than the rounding to its type. A column
    of whole numbers is exact, unless one is so large that its type may have rounded it.
    """
    data = data_table(problem)
    bounds = np.full(data.shape, Fraction(0))
    for column, roundoff in enumerate(_column_roundoffs(problem, "A", "b")):
        values = data[: problem.m, column]
        is_exact = all(value.denominator == 1 and abs(value) * roundoff < 1 for value in values)
        if is_exact:
            continue
        # Past the n columns of A comes b, which is column 0 of its own part.
        print_errors = half_units(problem, "A", column) if column < problem.n else half_units(problem, "b", 0)
        bounds[: problem.m, column] = np.maximum(print_errors, np.abs(values) * roundoff)
    return DataErrors(bounds, bounds**2 / 3)  # That is the variance of an error that is uniform within its bound.


def _indices_as_passed(kept_count: int, dropped: tuple[int, ...]) -> Array:
    """The indices that the kept rows had before the others were dropped."""
    return np.delete(np.arange(kept_count + len(dropped)), dropped)


def names_of(problem: ExactProblem, columns: list[int] | None, k: int) -> NamesInReport:
    """The names in the report on a problem that comes from no file.

    ``columns`` are the entries of x that are asked about. It is None if an L combines them into k others.
    """
    if problem.names is None:
        unknowns = [f"x[{j}]" for j in range(problem.n)]
        columns_of_A = [f"A[:, {j}]" for j in range(problem.n)]
        columns_of_B = [f"B[:, {j}]" for j in range(problem.n)]
    else:
        unknowns = list(problem.names)
        columns_of_A = list(problem.names)
        columns_of_B = [f"B[:, {name}]" for name in problem.names]
    entries = [f"Lᵀx[{i}]" for i in range(k)] if columns is None else [unknowns[j] for j in columns]
    # A row keeps the index that it had in the arguments, even if earlier rows were dropped.
    rows_of_A = [f"row {i}" for i in _indices_as_passed(problem.m, problem.dropped_rows)]
    rows_of_B = [f"B[{i}]" for i in _indices_as_passed(problem.s, problem.dropped_constraints)]
    return NamesInReport(entries, [*columns_of_A, "b", *columns_of_B, "d"], rows_of_A + rows_of_B, unknowns=columns)


class ExpectedReport:
    """The true numbers of the report on a judge's case, for these errors and this ``method`` of `eils.report`.

    ``from_file`` says that the problem was read from a file. ``truth`` has the derivative of Lᵀx by each datum, and
    ``bounds`` the table of the assumed errors. ``is_zero`` marks the entries of Lᵀx that are exactly zero.
    """

    def __init__(
        self, judge: Judge, errors: AssumedErrors, names: NamesInReport, method: str = "auto", from_file: bool = False
    ) -> None:
        self._judge = judge
        self.problem = judge.exact_problem
        self.errors = errors
        self.names = names
        self.method = method
        self.from_file = from_file
        self.truth = judge.case.sensitivities
        self.bounds = self.truth.bounds(errors.sizes)
        self.rounding_of_metric = self.truth.rounding_of_metric()
        self.has_full_metric = self.problem.W is not None and self.problem.W.ndim == 2
        self.is_zero = self.truth.magnitudes == 0
        self.has_scatter = errors.sizes.rule_for_b is not None  # The errors of b follow from the residual or from W.
        self.has_sigma = self.problem._form.has_sigma
        self.lacks_errors = errors.by_default and not self.bounds.any()
        self.degrees_of_freedom = self.problem.m - self.problem.n + self.problem.s

    @property
    def is_estimate(self) -> bool:
        """Whether the report only estimates. It then has no worst cases or digits for single entries."""
        return self.method == "estimate"

    def _changes(self, bounds: Array) -> Array:
        """The largest change of each entry for a table of bounds, as the method gives it.

        The method "bound" gives the upper bound in its place, and an estimate aims at that too.
        """
        return self.truth.worst_cases(bounds, upper=self.method in ("bound", "estimate"))

    def worst(self, bounds: Array) -> Array:
        """The worst case of each entry for a table of bounds, with what the rounding of a full metric adds."""
        return self._changes(bounds) + self.rounding_of_metric

    def remainders(self, bounds: Array) -> Array:
        """What the guaranteed bound of each entry adds to its worst case, for a table of bounds. It may be infinite."""
        case = self._judge.case
        fractions = np.frompyfunc(exact_value, 1, 1)(bounds)
        balls = case.effects_of(DataErrors(fractions, fractions**2)).remainders
        infinite = np.full(len(balls), Decimal("inf"))
        if not balls[0].is_finite():
            return infinite
        # Round sizes can put the spectral radius at 1 but for rounding. The library then gives no guarantee.
        widened = DataErrors(fractions * _WIDENING, fractions**2)
        if not case.effects_of(widened).remainders[0].is_finite():
            return infinite
        return absolute_decimals(np.array([arb(0) if ball.contains(0) else ball for ball in balls]))

    @cached_property
    def assumed_remainders(self) -> Array:
        """The `remainders` for the assumed errors."""
        return self.remainders(self.bounds)

    @property
    def guaranteed(self) -> Array:
        """The guaranteed bound of each entry for the assumed errors."""
        return self.worst(self.bounds) + self.assumed_remainders

    def may_be_reliable(self, is_reliable: bool, index: int) -> bool:
        """Whether the entry may be called so: it is reliable if its remainder is at most half its worst case.

        Near a tie, or where both are zero to working precision, either answer passes.
        """
        worst = self._changes(self.bounds)[index]
        margin = worst / 2 - self.assumed_remainders[index]
        noise = _NEAR_A_TIE * worst + DECIMAL_ROUNDOFF**2 * self.truth.magnitudes.max()
        return bool(abs(margin) <= noise or is_reliable == (margin >= 0))

    def digits(self, bounds: Array) -> Array:
        """The digits of each entry that its guaranteed bound leaves, for a table of bounds."""
        remainders = self.assumed_remainders if bounds is self.bounds else self.remainders(bounds)
        return self.truth.digits(self.worst(bounds) + remainders)

    @cached_property
    def sure_digits(self) -> Array:
        """The digits of each entry that the assumed errors leave: by the standard error, if b has scatter."""
        if self.has_scatter and self.std is not None and self.guaranteed[0].is_finite():
            return self.truth.digits(self.std)
        return self.digits(self.bounds)

    @cached_property
    def digits_at_data_error(self) -> Array:
        """The digits of each entry that are left if every datum has the relative error ``data_error``.

        If an uncertainty was stated, there is no ``data_error``, and these are the `sure_digits`.
        """
        if self.errors.data_error is None:
            return self.sure_digits
        return self.digits(self.truth.data * Decimal(self.errors.data_error))

    @cached_property
    def std(self) -> Array | None:
        """The standard deviation of each entry. It is None unless an uncertainty was stated, and for an estimate."""
        uncertainty_was_stated = self.errors.data_error is None and not self.errors.by_default
        if not (uncertainty_was_stated or self.has_scatter) or self.is_estimate:
            return None
        case = self._judge.case
        return absolute_decimals(propagation_of(case.question, case.exact, self.errors.sizes).std)

    @cached_property
    def propagation(self) -> eils.Propagation | None:
        """What `eils.propagate` gives for the independent errors, if there is a standard deviation. It has the bias.

        A property of its own holds that to exact second differences, which are too slow to repeat here.
        """
        if self.std is None:
            return None
        deviations = np.sqrt(absolute_decimals(self.errors.sizes.variances)).astype(float)
        uncertainty = eils.Uncertainty(*split_table(deviations, self.problem.m))
        with warnings.catch_warnings(action="ignore"):
            return eils.propagate(self._judge.solution, uncertainty, L=self._judge.case.L)

    @property
    def can_be_biased(self) -> bool:
        """Whether errors were stated, and some lie in A or B."""
        return self.std is not None and bool(self.bounds[:, :-1].any())

    def weighted_length(self, vector: Array) -> Decimal:
        """√(vᵀWv) for a vector v of rational numbers, with I in place of W if there is none."""
        S = self._judge.case.exact.S
        square = vector @ S @ vector if self.has_full_metric else (np.abs(S) * vector * vector).sum()
        return absolute_decimals(np.array([square]))[0].sqrt()

    @cached_property
    def residual_length(self) -> Decimal:
        """The weighted length of the residual."""
        return self.weighted_length(self._judge.case.exact.residual[:, 0])

    @cached_property
    def length_of_b(self) -> Decimal:
        """The weighted length of b."""
        return self.weighted_length(self._judge.case.exact.e[: self.problem.m, 0])

    @property
    def errors_of_b(self) -> Array:
        """The bound on the error of each entry of b."""
        return self.bounds[: self.problem.m, -1]

    @property
    def weights_match_errors(self) -> bool:
        """Whether the metric is a positive diagonal in proportion to 1/error², for the errors of b."""
        if self.has_full_metric or (self.problem.J < 0).any() or not self.errors_of_b.all():
            return False
        squares = absolute_decimals(self._judge.case.exact.S) * self.errors_of_b**2
        return (squares.max() / squares.min()).sqrt() <= math.exp(_WEIGHT_MISMATCH)

    @property
    def ignores_errors_of_b(self) -> bool:
        """Whether unequal absolute errors were stated for b, in a fit without weights that weights could change."""
        is_unweighted = self.problem.W is None and (self.problem.J > 0).all()
        has_errors = self.errors.has_absolute_b and self.errors_of_b.any()
        return bool(is_unweighted and has_errors and self.degrees_of_freedom > 0 and not self.weights_match_errors)

    @property
    def unit_of_chi(self) -> Decimal | None:
        """The weighted error that all rows of b have, so that χ is the weighted length of the residual over it.

        It is None unless the report has to give χ².
        """
        if self.degrees_of_freedom == 0:
            return None
        if self.errors.sizes.rule_for_b == "covariance":
            return Decimal(1)
        is_only_b_uncertain = np.count_nonzero(self.bounds) == np.count_nonzero(self.errors_of_b)
        if not (self.errors.has_absolute_b and is_only_b_uncertain and self.weights_match_errors):
            return None
        return absolute_decimals(self._judge.case.exact.S)[0].sqrt() * self.errors_of_b[0]

    @cached_property
    def printing_tolerances(self) -> list[Decimal]:
        """How far printing may move each entry, so that all of x together keep the fit. Combinations have no limit."""
        no_limit = Decimal("inf")
        if self.names.unknowns is None:
            return [no_limit] * len(self.is_zero)
        if self.residual_length > _ROUNDING_OF_FIT * self.length_of_b:
            misfit = self.residual_length
        elif self.errors.sizes.rule_for_b == "covariance":
            misfit = Decimal(self.problem.m).sqrt()
        else:
            misfit = self.weighted_length(rationals(self.errors.sizes.bounds[: self.problem.m, -1]))
        allowance = _SHARE_OF_MISFIT * misfit / self.problem.n
        A = self._judge.case.exact.D[: self.problem.m]
        lengths = [self.weighted_length(A[:, j]) for j in self.names.unknowns]
        return [allowance / length if length else no_limit for length in lengths]

    def conditions(self, zeros: str) -> Array:
        """The componentwise number of each entry under this rule for zeros.

        For the methods "bound" and "estimate" it is the upper bound of that number.
        """
        return self.truth.relative(self._changes(self.truth.own_sizes(zeros)))

    def mixed(self, zeros: str) -> Decimal:
        """The mixed number under this rule for zeros. It is absolute if Lᵀx is zero.

        For the methods "bound" and "estimate" it is the upper bound of that number.
        """
        largest_change = self._changes(self.truth.own_sizes(zeros)).max()
        if self.is_zero.all():
            return largest_change
        return largest_change / self.truth.magnitudes.max()

    @property
    def traced(self) -> Array:
        """The indices of the entries whose errors are traced back to the data: the nonzero ones, if there are any."""
        if self.is_zero.all():
            return np.arange(len(self.is_zero))
        return np.flatnonzero(~self.is_zero)
