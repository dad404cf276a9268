"""The numbers that a report tells of."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._cond import influence
from .._cond.accuracy import accurate_norm
from .._cond.arguments import checked_request
from .._cond.numbers import condition_number
from .._cond.propagate import WorstCase, moving, standard_deviations
from .._cond.reliability import Reliability, reliability
from .._derivative.weighted import WeightedDerivative
from .._problem.problem import Problem, entry_names, origin_of, weight_matrix
from .._problem.uncertainty import ErrorSizes, FittedUncertainty, Rule, Uncertainty
from .._solver.solution import Solution
from .._support.arrays import Array, dense
from .._support.doubts import Doubts
from .._support.inputs import choice
from .._support.kinds import KINDS, METHODS
from .._support.once import once
from .model import Model, described, has_zeros, model_of

_MOST_TRACED = 64
_TRACING_WORK = 2**21  # entries of the data, over all traced entries of Lᵀx; at least one is traced
_MOST_SPARSE_ENTRIES = 2**22
_INFLUENCES = 5
_INFLATED = 100  # A normwise number this much above the mixed one is more than the sizes explain.
_LOOKS_ROUNDED = 8  # significant digits. Computed doubles have more than 14.
_MOST_INSPECTED = 50  # columns


class Choices(NamedTuple):
    """The arguments of `report` that `cond` has too."""

    L: Any
    columns: Any
    weights: Any
    zeros: str
    method: str
    data_norm: str


class Influence(NamedTuple):
    datum: str
    entry: str
    factor: float


def digits_of(relative_errors: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.clip(-np.log10(relative_errors), 0, 16) + 0.0


class Findings:
    """What costs little, or is always shown, is worked out at once, and the rest when it is asked for.

    ``worst``, ``std``, ``digits`` and ``conds`` have an entry for each of Lᵀx. For estimates they are None, and
    ``least_digits`` holds for all. ``cautions`` qualify those; ``remarks`` concern the three numbers.
    """

    def __init__(
        self,
        solution: Solution,
        data_error: float | None,
        uncertainty: Uncertainty | None,
        choices: Choices,
        doubts: Doubts,
    ) -> None:
        problem, method = solution.problem, choice("method", choices.method, METHODS)
        self.solution, self.model = solution, model_of(problem, data_error, uncertainty)
        self.data_error = (
            None if uncertainty is not None else origin_of(problem).roundoff if data_error is None else data_error
        )
        self.relative, self._entrywise = choices.weights is None, "auto" if method in ("gram", "factor") else method
        each = checked_request(
            solution, "componentwise", choices.L, choices.columns, None, choices.zeros, choices.data_norm, doubts, True
        )
        chosen, self._zeros = each.derivative.L, choices.zeros
        self._L: Array | None = chosen if chosen.ndim == 2 else None  # a copy of the caller's
        self._columns: Array | None = chosen if chosen.ndim == 1 else None
        self.values, self.negligible = each.derivative.unscaled_values, each.derivative.projection.is_negligible
        self.labels = (
            [entry_names(problem)[j] for j in chosen]
            if chosen.ndim == 1
            else [f"Lᵀx[{i}]" for i in range(chosen.shape[1])]
        )
        self.conds = None if method == "estimate" else condition_number(each, self._entrywise, doubts)

        methods = dict(
            zip(KINDS, ("auto" if method == "bound" else method, self._entrywise, self._entrywise), strict=True)
        )
        self.methods = {
            kind: {"bound": "upper bound", "estimate": "estimate"}.get(how, "exact") for kind, how in methods.items()
        }
        self.numbers = {kind: self._number(kind, how, choices, doubts) for kind, how in methods.items()}

        stated = FittedUncertainty(self.model.uncertainty, problem)
        self.uncertain, self.exact = described(problem, stated)
        self.classical, self._of_metric = stated.of_b is not None, np.zeros(len(self.values))
        if np.ndim(weight_matrix(problem)) == 2:
            self._of_metric = each.derivative.rounding_of_metric()
        self.std: Array | None = None
        self.worst: Array | None = None
        self.digits: Array | None = None
        if method == "estimate":
            self._estimate(doubts)
        else:
            self.worst, self.digits, self.reliability = self._worst_case(self.model, doubts)
            if uncertainty is not None and not self.model.guessed:
                self.std = standard_deviations(solution, self._L, self._columns, stated, doubts)[0]
        doubts += self.reliability.doubts(problem)
        self.cautions, self.remarks = self._cautions(), self._remarks(choices)

    def _number(self, kind: str, method: str, choices: Choices, doubts: Doubts) -> float:
        weights = choices.weights if kind == "normwise" else None
        asked = checked_request(
            self.solution, kind, self._L, self._columns, weights, choices.zeros, choices.data_norm, doubts
        )
        return float(condition_number(asked, method, doubts))

    def _moving(self, model: Model, doubts: Doubts, each: bool = True) -> tuple[Any, float]:
        amounts: ErrorSizes | None = (
            None if model.share is not None else FittedUncertainty(model.uncertainty, self.solution.problem).amounts()
        )
        return moving(
            self.solution, self._L, self._columns, amounts, doubts, each
        ), 1.0 if model.share is None else model.share

    def _worst_case(self, model: Model, doubts: Doubts) -> tuple[Array, Array, Reliability]:
        """Where first order fails, no digit is sure."""
        asked, multiple = self._moving(model, doubts)
        found = WorstCase(asked, multiple, "bound" if self._entrywise == "bound" else "auto", doubts)
        worst = found.absolute + self._of_metric
        return worst, digits_of(np.fmin(worst / np.abs(self.values), 1)) * found.reliability.reliable, found.reliability

    def _estimate(self, doubts: Doubts) -> None:
        asked, multiple = self._moving(self.model, doubts, each=False)
        bound = multiple * condition_number(asked, "estimate", doubts)
        self.reliability = reliability(asked, multiple, np.array([bound]), None)
        of_metric = (self._of_metric / np.where(self.values == 0, 1.0, np.abs(self.values))).max()
        self.least_digits = float(digits_of(bound + of_metric)) * self.reliability.reliable[0]

    @once
    def digits_at_data_error(self) -> Array | None:
        """If every nonzero datum has the relative error ``data_error``; without that, for the stated uncertainty."""
        if self.digits is None or self.data_error is None or self.model.share is not None:
            return self.digits
        return self._aside(Model(self.model.uncertainty, self.data_error))

    def _aside(self, model: Model) -> Array:
        """The digits under another model, whose doubts are not those of the report."""
        with Doubts() as doubts:
            digits = self._worst_case(model, doubts)[1]
            doubts.clear()
        return digits

    def _cautions(self) -> list[str]:
        problem, remarks = self.solution.problem, []
        if not self.reliability.reliable.all():
            remarks.append(self.reliability.message(problem))
        if self.std is not None and not self.classical and np.ndim(weight_matrix(problem)) == 2:
            remarks.append(
                "The standard deviation takes the errors as independent. For correlated ones, state b=covariance."
            )
        if self.classical:
            remarks.append("The worst case takes the scatter of each row as a bound, and lets all rows err together.")
        if self.worst is not None and problem.W is not None and (self._of_metric > 0.99 * self.worst).any():
            remarks.append(
                "The errors that a computed inverse W can have cost two digits or more. If W is the inverse of a "
                "covariance matrix, give that matrix instead (--covariance, or covariance= in Python)."
            )
        if self.model.guessed and self.digits is not None and not origin_of(problem).places and _looks_rounded(problem):
            printed = Uncertainty(Rule.AS_READ, Rule.AS_READ)
            if (least := math.floor(self._aside(Model(printed, None)).min())) < math.floor(self.digits.min()):
                remarks.append(
                    f"The data have few decimals. If they were rounded to those, some entry keeps only {least} digits: "
                    "see uncertainty=eils.Uncertainty(A='printed', b='printed')."
                )
        if self.negligible.any():
            remarks.append(
                "A value marked * is zero to working precision, so its digits and its condition mean little."
            )
        if self.solution.converged is False:
            remarks.append("Refinement did not converge, so x itself may be inaccurate.")
        return remarks

    def _remarks(self, choices: Choices) -> list[str]:
        problem, (normwise, mixed, _), remarks = self.solution.problem, self.numbers.values(), []
        if self.relative and normwise > _INFLATED * max(mixed, _INFLATED) and not self.negligible.all():
            remarks.append(
                "The normwise number is so much larger than the mixed one only because of scaling: it lets small "
                "entries err as much as the largest. If each entry has its own relative error, go by the other numbers."
            )
        if choices.zeros != "keep" and has_zeros(problem):
            kept = self._number("mixed", self._entrywise, choices._replace(zeros="keep"), Doubts())
            remarks += [
                "In the condition numbers, zeros in the data count as uncertain entries of size 1. If they are exact, "
                f"keep them (--zeros keep): the mixed number is then {kept:.3g}."
            ] * (mixed > 2 * kept)
        return remarks

    @property
    def traceable(self) -> bool:
        """Whether errors can be traced back to single data, which takes dense arrays."""
        problem = self.solution.problem
        too_wide = sparse.issparse(problem.A) and (problem.m + problem.s) * problem.n > _MOST_SPARSE_ENTRIES
        return self.worst is not None and not too_wide

    def _traced(self, badness: Any, most: int) -> Array:
        candidates = np.flatnonzero(~self.negligible | self.negligible.all())
        return candidates[np.argsort(-badness[candidates], kind="stable")[:most]]

    def _worst_rows(self, doubts: Doubts) -> tuple[WeightedDerivative, Array]:
        """The entries with the fewest digits, and the derivative that is weighted by the model."""
        problem, X = self.solution.problem, accurate_norm(self._moving(self.model, doubts)[0], "bound", Doubts()).X
        most = min(max(_TRACING_WORK // ((problem.m + problem.s) * problem.n), 1), _MOST_TRACED)
        return X, self._traced(self.worst / np.abs(self.values), most)

    @once
    def shares(self) -> influence.Shares:
        with Doubts() as doubts:
            return influence.shares(*self._worst_rows(doubts))

    def share_map(self) -> Array:
        with Doubts() as doubts:
            return influence.share_map(*self._worst_rows(doubts))

    @once
    def influences(self) -> list[Influence]:
        """The uncertain data whose relative change moves an entry of Lᵀx most."""
        if not self.traceable:
            return []
        problem, L, columns = self.solution.problem, self._L, self._columns
        with Doubts() as doubts:
            asked = checked_request(
                self.solution, "componentwise", L, columns, None, self._zeros, "weighted", doubts, True
            )
            X, uncertain = (
                accurate_norm(asked, "bound", Doubts()).X,
                self._moving(self.model, doubts)[0].dense_sizes() > 0,
            )
            found = influence.largest_factors(X, self._traced(self.conds, _MOST_TRACED), _INFLUENCES, uncertain)
        return [Influence(_datum(problem, row, column), self.labels[i], factor) for factor, row, column, i in found]


def _datum(problem: Problem, row: int, column: int) -> str:
    matrix, vector, row = ("A", "b", row) if row < problem.m else ("B", "d", row - problem.m)
    if column == problem.n:
        return f"{vector}[{row}]"
    return f"{matrix}[{row}, {problem.names[column] if problem.names else column}]"


def _looks_rounded(problem: Problem) -> bool:
    """Whether some of the first rows' columns hold short decimal fractions."""
    first = np.column_stack([dense(problem.A[:20, :_MOST_INSPECTED]), problem.b[:20]])
    fractional = (column for column in first.T if (column != np.rint(column)).any())
    return any(all(float(f"{value:.{_LOOKS_ROUNDED}g}") == value for value in column) for column in fractional)
