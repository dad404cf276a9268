"""The numbers of a report: the three condition numbers, and for each entry of Lᵀx its worst case and its digits.

The *worst case* of an entry is its largest change to first order under the *model*: the errors that the report assumes
for the data. Its *guaranteed bound* holds to every order, and leaves it −log₁₀(bound ÷ |value|) *digits*; an infinite
one leaves 0. Where b has *scatter*, errors that follow from the residual or the covariance, the standard error takes
the place of a finite bound in that count. The three condition numbers are the normwise, the mixed and the componentwise
one.

A *request* says which condition number is meant. A *doubt* is a warning that is issued when the public call ends.
"""

from typing import NamedTuple

import numpy as np

from .._cond.accuracy import accurate_norm
from .._cond.arguments import checked_request
from .._cond.norms import InducedNorm
from .._cond.numbers import condition_number
from .._cond.perturbation import overall_guarantee
from .._cond.propagate import bias_of, error_request, guarantee_of, standard_deviations
from .._derivative.request import Request
from .._derivative.variance import spread
from .._guarantee.remainder import Obstacle
from .._guarantee.verdict import Guarantee
from .._problem.problem import entry_names, origin_of, weight_matrix
from .._problem.stated_sizes import Rule
from .._problem.uncertainty import FittedUncertainty, Uncertainty
from .._problem.untied import untied_predictors
from .._problem.weights import Weights
from .._solver.solution import Solution
from .._support.arrays import UNIT_ROUNDOFF, Array, MatrixLike
from .._support.doubts import Doubts
from .._support.inputs import choice
from .._support.kinds import METHODS
from .._support.once import once
from .describing import assumptions_of
from .fit import fit_of, ignores_errors_of_b
from .model import DOUBLE_DIGITS, ErrorModel, model_of

_RESULT_OF_METHOD = {"bound": "upper bound", "estimate": "estimate"}  # Every other method gives the exact number.

_RIVAL_BIAS = 0.5
"""A bias of this many standard deviations lets an interval of 95% miss the truth in 8% of all trials, not 5%."""


class NumberOptions(NamedTuple):
    """The arguments of `report` that `cond` has too."""

    L: MatrixLike | None
    columns: MatrixLike | None
    weights: Weights | None
    zeros: str
    method: str
    data_norm: str


class EntryErrors(NamedTuple):
    """For each entry of Lᵀx, its largest change under some error model, and the digits that this leaves."""

    worst: Array
    guaranteed: Array
    digits: Array
    guarantee: Guarantee


def digits_of(relative_errors: Array) -> Array:
    """The decimal digits that these relative errors leave, from 0 to all that a double has."""
    with np.errstate(divide="ignore"):
        return np.clip(-np.log10(relative_errors), 0, DOUBLE_DIGITS) + 0.0  # The sum turns −0 into 0.


class Findings:
    """The numbers that a report tells of. Arrays have an entry for each entry of Lᵀx.

    Attributes
    ----------
    labels, values, is_negligible
        The name of each entry, its value, and whether that is zero to working precision.
    numbers, methods
        Each kind of condition number, and whether it is exact, an upper bound or an estimate.
    entry_conds, worst, guaranteed, digits
        The componentwise number, the worst case, the guaranteed bound and the digits of each entry. The method
        "estimate" gives None for these, and ``least_digits`` for all entries together.
    guarantee
        Whether first order is reliable, and if not, why.
    std, bias
        The standard deviations and the mean changes if errors were stated, and otherwise None.
    untied
        A warning for each predictor that was computed from others, but is taken to err independently.
    has_standard_errors
        Whether b has scatter.
    lacks_errors
        Whether no error was stated and no datum is rounded either, so that a count of digits would mean nothing.
    fit, ignores_errors_of_b
        The size of the residual, and whether the fit is unweighted although the stated errors of b are unequal.
    metric_rounding
        The part of the worst case that comes from the rounding of a full W or covariance.
    data_error
        The relative error of the data, as stated or by their floating-point type; None if an uncertainty was stated.
    """

    def __init__(
        self,
        solution: Solution,
        data_error: float | None,
        uncertainty: Uncertainty | None,
        options: NumberOptions,
        doubts: Doubts,
    ) -> None:
        problem = solution.problem
        method = choice("method", options.method, METHODS)
        self.solution = solution
        if data_error is None and uncertainty is None and origin_of(problem).has_sigma:
            uncertainty = Uncertainty()  # A sigma is a stated error, so all else is exact.
        self.model = model_of(problem, data_error, uncertainty)
        self.data_error = data_error
        if data_error is None and uncertainty is None:
            self.data_error = origin_of(problem).roundoff  # That of the coarsest floating-point type among the data.

        self.options = options  # `request` reads this, so it is set before L is replaced below.
        entry_request = self.request("componentwise", doubts, each=True)
        derivative = entry_request.derivative
        # From here on the derivative's own copy of L is used, since the caller may change the original.
        if derivative.projection.is_selection:  # L only picks entries of x, and is held as their indices.
            self.options = options._replace(L=None, columns=derivative.L)
            names = entry_names(problem)
            self.labels = [names[j] for j in derivative.L]
        else:
            self.options = options._replace(L=derivative.L, columns=None)
            self.labels = [f"Lᵀx[{i}]" for i in range(derivative.projection.k)]
        self.values = derivative.unscaled_values
        self.is_negligible = derivative.projection.is_negligible

        # "gram" and "factor" apply only to the normwise number, and "bound" only to the other two. A number that the
        # method does not apply to is computed exactly, by "auto".
        self.entrywise_method = "auto" if method in ("gram", "factor") else method
        normwise_method = "auto" if method == "bound" else method
        methods = {"normwise": normwise_method, "mixed": self.entrywise_method, "componentwise": self.entrywise_method}
        self.entry_conds = None
        if method != "estimate":
            self.entry_conds = condition_number(entry_request, self.entrywise_method, doubts)
        self.methods = {kind: _RESULT_OF_METHOD.get(methods[kind], "exact") for kind in methods}
        self.numbers = {
            kind: float(condition_number(self.request(kind, doubts), methods[kind], doubts)) for kind in methods
        }

        fitted = FittedUncertainty(self.model.uncertainty, problem)
        self.uncertainty = fitted
        self.assumptions = assumptions_of(problem, fitted)
        has_errors = bool(self.assumptions.uncertain_parts or origin_of(problem).rounded_columns)
        self.lacks_errors = self.model.is_default and not has_errors
        is_only_b_uncertain = self.assumptions.uncertain_parts == {"b"} and not fitted.ties
        self.fit = fit_of(solution, fitted, is_only_b_uncertain)
        self.untied = untied_predictors(problem, fitted)
        self.ignores_errors_of_b = ignores_errors_of_b(problem, fitted)
        self.has_standard_errors = fitted.rule_for_b is not None  # The errors of b follow from the residual or from W.
        metric = weight_matrix(problem)
        self.has_full_metric = metric is not None and metric.ndim == 2  # A diagonal W or covariance is held flat.
        self.metric_rounding = derivative.rounding_of_metric() if self.has_full_metric else np.zeros(len(self.values))

        self.std: Array | None = None
        self.bias: Array | None = None
        self.worst: Array | None = None
        self.guaranteed: Array | None = None
        self.digits: Array | None = None
        self.least_digits: float | None = None
        if method == "estimate":
            self.least_digits, self.guarantee = self._estimated_digits(doubts)
        else:
            norm, multiple = self._entry_norm(self.model, doubts)
            self.worst, self.guaranteed, self.digits, self.guarantee = self._entry_errors(norm, multiple)
            # An uncertainty that only says which columns are exact counts as the default, and states no errors.
            has_stated_errors = uncertainty is not None and not self.model.is_default
            if has_stated_errors or self.has_standard_errors:
                # The model has the stated sizes then, which are the standard deviations too, except for rounding.
                self.std = None if fitted.has_rounding else spread(norm.X).std
                del norm  # It holds those sizes, which can be as large as the data.
                if self.std is None:
                    self.std = standard_deviations(solution, self.options.L, self.options.columns, fitted, doubts).std
                self.bias = bias_of(solution, self.options.L, self.options.columns, fitted, self.std)
                if self.has_standard_errors:
                    # Without a guarantee, first order says nothing, and the standard error is of first order.
                    errors = np.where(np.isfinite(self.guaranteed), self.std, np.inf)
                    self.digits = self._digits_left_by(errors)
        doubts += self.untied
        doubts += self.guarantee.doubts()

    @property
    def can_be_biased(self) -> bool:
        """Whether errors were stated for A or B. Those of b and d cause no bias, since x is linear in them."""
        if self.bias is None or self.guarantee.is_linear:  # A relative error of zeros moves nothing.
            return False
        return not self.assumptions.uncertain_parts.isdisjoint({"A", "B"})

    @property
    def counts_scatter_twice(self) -> bool:
        """Whether the errors of b are estimated from a residual that other stated errors have a part in."""
        if self.uncertainty.rule_for_b is not Rule.RESIDUAL:
            return False
        return "A" in self.assumptions.uncertain_parts or bool(self.uncertainty.columns_moved_by_sources("b"))

    @property
    def biased_entries(self) -> Array:
        """The indices of the entries whose bias rivals their standard deviation, and is more than rounding noise."""
        if self.bias is None or self.std is None:
            return np.zeros(0, int)
        noise = UNIT_ROUNDOFF * self.solution.scaled_cond * np.abs(self.values)
        return np.flatnonzero((np.abs(self.bias) > np.maximum(_RIVAL_BIAS * self.std, noise)) & ~self.is_negligible)

    def request(self, kind: str, doubts: Doubts, *, each: bool = False, zeros: str | None = None) -> Request:
        """The request for that kind of number with the report's options, or with another rule for the zeros."""
        options = self.options
        weights = options.weights if kind == "normwise" else None
        zeros = options.zeros if zeros is None else zeros
        return checked_request(
            self.solution, kind, options.L, options.columns, weights, zeros, options.data_norm, doubts, each
        )

    def model_request(
        self, model: ErrorModel, doubts: Doubts, each: bool = True, stated_only: bool = False
    ) -> tuple[Request, float]:
        """The request in which the data move as the model says, and the multiple of its sizes by which they do.

        If all data have one relative error, the sizes are their absolute values and the multiple is that error. These
        are the sizes of the mixed number with zeros="keep", so the derivative's cached sums for it serve again.
        Otherwise the sizes are the errors, with multiple 1. The *sizes* say how far each datum may move. With
        ``stated_only``, they leave out the rounding of computed columns.
        """
        if model.relative_error is None:
            error_sizes = FittedUncertainty(model.uncertainty, self.solution.problem).error_sizes(
                stated_only=stated_only
            )
            multiple = 1.0
        else:
            error_sizes = None  # This stands for the absolute values of the data.
            multiple = model.relative_error
        return error_request(self.solution, self.options.L, self.options.columns, error_sizes, doubts, each), multiple

    def _entry_norm(self, model: ErrorModel, doubts: Doubts) -> tuple[InducedNorm, float]:
        """The norm of each row for the `model_request`, and the multiple of its sizes by which the data move."""
        request, multiple = self.model_request(model, doubts)
        method = "bound" if self.entrywise_method == "bound" else "auto"
        return accurate_norm(request, method, doubts), multiple

    def _entry_errors(self, norm: InducedNorm, multiple: float) -> EntryErrors:
        """The worst case, the guaranteed bound and the digits of each entry, from the result of `_entry_norm`."""
        guarantee = guarantee_of(norm, multiple)
        worst = guarantee.first_order + self.metric_rounding
        guaranteed = guarantee.bound + self.metric_rounding
        return EntryErrors(worst, guaranteed, self._digits_left_by(guaranteed), guarantee)

    def _digits_left_by(self, errors: Array) -> Array:
        """The digits that each entry keeps if it is off by its absolute error."""
        # An entry of zero gives an infinite ratio or NaN, and fmin turns both into 1, which leaves no digits.
        return digits_of(np.fmin(errors / np.abs(self.values), 1))

    def _estimated_digits(self, doubts: Doubts) -> tuple[float, Guarantee]:
        """The digits that every entry keeps by an estimate of the worst case, and what is known beyond first order.

        The terms of higher order are added to the estimate, unless the problem is too large to bound them.
        """
        request, multiple = self.model_request(self.model, doubts, each=False)
        estimate = multiple * float(condition_number(request, "estimate", doubts))
        guarantee = overall_guarantee(request, multiple, estimate)
        relative_error = estimate if guarantee.obstacle is Obstacle.TOO_LARGE else guarantee.bound.item()
        divisors = np.where(self.values == 0, 1.0, np.abs(self.values))  # An entry of zero is measured absolutely.
        return float(digits_of(relative_error + (self.metric_rounding / divisors).max())), guarantee

    def digits_under(self, model: ErrorModel) -> Array:
        """The digits of each entry under another model. Its doubts are not those of the report, and are dropped."""
        with Doubts() as doubts:
            digits = self._entry_errors(*self._entry_norm(model, doubts)).digits
            doubts.clear()
        return digits

    @once
    def digits_at_data_error(self) -> Array | None:
        """The digits of each entry if every nonzero datum has the relative error ``data_error``.

        They can differ from ``digits``, whose model may take an intercept as exact or columns as rounded in print. They
        are just ``digits`` if an uncertainty was stated, or if the model has one relative error for all data already.
        """
        if self.digits is None or self.data_error is None or self.model.relative_error is not None:
            return self.digits
        # A model's ``relative_error`` takes precedence over its uncertainty.
        return self.digits_under(ErrorModel(self.model.uncertainty, relative_error=self.data_error))
