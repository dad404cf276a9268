"""`enclose_propagation`: balls that provably hold the values that `eils.propagate` gives.

Each datum of [A, b; B, d] has an error with a bound and a variance. A *slope* is the derivative of an entry of Lᵀx by
a datum. To first order, the *worst case* of the entry is the sum of |slope|·bound over all data. The errors are
independent, so the covariance of Lᵀx is the sum of slopes·slopesᵀ·variance.

The errors of b may instead follow a *rule*, by which they have the covariance σ²W⁻¹. The rule "covariance" takes
σ = 1, and "residual" estimates σ from the residual r. Without a W, the identity takes its place.

As everywhere, dx = K(Δe − ΔD x) + G ΔDᵀw, with D = [A; B], e = [b; d] and w = [Sr; λ], where S is J or W. Here x = Ke,
G is the leading n×n block of [AᵀSA, Bᵀ; B, 0]⁻¹, and λ holds the multipliers. A is m×n, B is s×n, and L is n×k. A
*ball* is a middle with a radius. A `Question` holds the problem, L and the digits that are asked for.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq_mat

from eils import Problem, Uncertainty

from .enclosure import BALL_GUARD_BITS, BallDerivative
from .entries import ExactMatrixLike
from .exact import ExactSolution, TrueRows
from .guarantee import remainders
from .matrices import Array, as_balls, ball_product, from_flint, largest_ball, precision, rationals, to_flint
from .metric import diagonal_of
from .problem import ExactProblem
from .question import ColumnSelection, Question, read_question
from .rising_precision import first_certain
from .uncertainty import DataErrors, read_uncertainty

_GUARANTEE_ATTEMPTS = 6  # The last has over 3,000 bits, which is enough for data at both ends of the range of doubles.


@dataclass(frozen=True)
class PropagationEnclosure:
    """Arrays of ``flint.arb`` balls that contain the true values of `eils.propagate`.

    The upper end of ``guaranteed`` bounds the change for all errors within the sizes, with all rounding accounted for.
    """

    worst: Array
    std: Array
    covariance: Array
    guaranteed: Array


class FirstOrderBalls(NamedTuple):
    """The part of a `PropagationEnclosure` that follows from the derivative alone."""

    worst: Array
    std: Array
    covariance: Array


def _common_variance(solution: ExactSolution, rule_for_b: str) -> arb:
    """The σ² with which the errors of b have the covariance σ²W⁻¹. For "residual" it is rᵀWr/(m + s − n)."""
    if rule_for_b == "covariance":
        return arb(1)
    m = len(solution.residual)
    sum_of_squares = arb((solution.residual * solution.w[:m]).sum())  # The first m entries of w are Wr.
    degrees_of_freedom = len(solution.D) - len(solution.x)
    return sum_of_squares / degrees_of_freedom


def inverse_metric(solution: ExactSolution) -> Array:
    """S⁻¹ in rational numbers, as a diagonal or a full matrix like S."""
    if solution.S.ndim == 1:
        return 1 / solution.S
    return from_flint(to_flint(fmpq_mat, solution.S).inv())


def error_bounds(solution: ExactSolution, errors: DataErrors) -> Array:
    """The error bound of each datum, as balls in the shape of [A, b; B, d].

    If the errors of b follow a rule, the bound of b[i] is its standard deviation σ·√(W⁻¹)ᵢᵢ.
    """
    bounds = as_balls(rationals(errors.bounds))
    if errors.rule_for_b is not None:
        m = len(solution.residual)
        common_variance = _common_variance(solution, errors.rule_for_b)
        row_variances = diagonal_of(inverse_metric(solution))
        bounds[:m, -1] = [(common_variance * variance).sqrt() for variance in row_variances]
    return bounds


def _propagate(question: Question, solution: ExactSolution, errors: DataErrors) -> FirstOrderBalls:
    """The worst cases, standard deviations and covariance at the working precision.

    They are summed straight from the slopes, for a column of the data at a time.
    """
    derivative = BallDerivative(question, solution)
    m = question.problem.m
    k = solution.L.shape[1]
    bounds = error_bounds(solution, errors)
    variances = as_balls(rationals(errors.variances))  # They are zero for a b that follows a rule.

    worst = np.full((k, 1), arb(0))
    covariance = np.full((k, k), arb(0))
    if errors.rule_for_b is not None:
        # The slopes by b are LᵀC, with C = GAᵀW. So b adds σ²·LᵀC W⁻¹CᵀL, in which W⁻¹Cᵀ = AG.
        # CᵀL is the first m rows of KᵀL.
        AGL = ball_product(solution.D[:m], derivative.GL)
        covariance_at_unit_variance = ball_product(derivative.KtL[:m].T, AGL)
        covariance = covariance + _common_variance(solution, errors.rule_for_b) * covariance_at_unit_variance

    uncertain_columns = np.flatnonzero((bounds != 0).any(axis=0)).tolist()
    for column in uncertain_columns:
        slopes = derivative.slopes(column)
        worst = worst + ball_product(np.abs(slopes).T, bounds[:, column, None])
        covariance = covariance + ball_product((slopes * variances[:, column, None]).T, slopes)
    if errors.ties:
        effects = as_balls(solution.effects(TrueRows(derivative.GL, derivative.KtL), errors.ties))
        variance_shares = rationals(np.array([[error.variance_share] for error in errors.ties], object))
        worst = worst + np.abs(effects).sum(axis=0)[:, None]
        covariance = covariance + ball_product((effects * variance_shares).T, effects)

    std = np.array([variance.nonnegative_part().sqrt() for variance in covariance.diagonal()])
    return FirstOrderBalls(worst[:, 0], std, covariance)


def _is_narrow(balls: Array, worst: Array, solution: ExactSolution, bits: int) -> bool:
    """Whether each of the balls has so many certain bits. ``worst`` has the worst cases.

    A value that is exactly zero never gets a relative accuracy. So the test is radius ≤ 2^−bits·max(|value|, floor),
    where the floor is 2^−bits times the largest worst case or entry of Lᵀx.
    """
    relative_radius = arb(2) ** -bits
    magnitudes = np.abs(as_balls(solution.projected))  # |Lᵀx|
    floor = relative_radius * largest_ball([*worst, *magnitudes.flat]).upper()
    return all(ball.rad() <= relative_radius * max(abs(ball.mid()), floor.mid()) for ball in balls)


def _has_no_effect(solution: ExactSolution, errors: DataErrors) -> bool:
    """Whether the derivative of Lᵀx by every uncertain datum is exactly zero."""
    GL, KtL = solution.own_rows(fmpq_mat)
    is_uncertain = error_bounds(solution, errors) != 0
    rows, columns = np.nonzero(is_uncertain[:, :-1])
    slopes_by_D = GL[columns] * solution.w[rows] - KtL[rows] * solution.x[columns]
    slopes_by_e = KtL[is_uncertain[:, -1]]
    tied_effects = solution.effects(TrueRows(GL, KtL), errors.ties)
    return bool((slopes_by_D == 0).all() and (slopes_by_e == 0).all() and (tied_effects == 0).all())


def propagation_of(question: Question, solution: ExactSolution, errors: DataErrors) -> FirstOrderBalls:
    """Balls for what these errors do to Lᵀx to first order, with the digits that the question asks for."""
    # `_is_narrow` holds each radius to 2^−bits·max(|value|, floor), where the floor is 2^−bits times the largest worst
    # case or entry of Lᵀx. If all of those are zero, so is the floor, and no ball around zero would ever pass.
    if (solution.projected == 0).all() and _has_no_effect(solution, errors):
        k = len(solution.projected)
        return FirstOrderBalls(np.full(k, arb(0)), np.full(k, arb(0)), np.full((k, k), arb(0)))

    def attempt(bits: int) -> FirstOrderBalls | None:
        with precision(bits):
            enclosure = _propagate(question, solution, errors)
            balls = np.append(enclosure.worst, enclosure.std)
            return enclosure if _is_narrow(balls, enclosure.worst, solution, question.bits) else None

    # A value at the floor of `_is_narrow` needs twice the bits.
    return question.certain_result(attempt, start=2 * question.bits + BALL_GUARD_BITS)


def guarantee_of(question: Question, solution: ExactSolution, errors: DataErrors, worst: Array) -> Array:
    """Balls for the guaranteed bound of each entry of Lᵀx, given those for the worst cases.

    They are infinite if the theorem does not apply, and also if no precision shows whether it does.
    """

    def attempt(bits: int) -> Array | None:
        with precision(bits):
            balls = remainders(solution, error_bounds(solution, errors), errors, bits // 2)
            if balls is None:
                return None
            guaranteed = worst + balls
            if not balls[0].is_finite():
                return guaranteed
            # The radius of the worst case is settled, so only that of the remainder is held to the sum.
            sums = np.array([arb(total.mid(), ball.rad()) for total, ball in zip(guaranteed, balls, strict=True)])
            is_zero = all(ball.contains(0) for ball in guaranteed) and (solution.projected == 0).all()
            return guaranteed if is_zero or _is_narrow(sums, guaranteed, solution, question.bits) else None

    # The spectral radius can be exactly 1, which no precision tells, so the search is cut short.
    precisions = question.precisions(start=2 * question.bits + BALL_GUARD_BITS)[:_GUARANTEE_ATTEMPTS]
    guaranteed = first_certain(attempt, precisions)
    return np.full(len(worst), arb.pos_inf()) if guaranteed is None else guaranteed


class ErrorEffects:
    """Balls for what some errors of the data do to Lᵀx. Each array is computed when it is first asked for."""

    def __init__(self, question: Question, solution: ExactSolution, errors: DataErrors) -> None:
        self._question = question
        self._solution = solution
        self.errors = errors

    @cached_property
    def first_order(self) -> FirstOrderBalls:
        """The worst cases, the standard deviations and the covariance."""
        return propagation_of(self._question, self._solution, self.errors)

    @cached_property
    def guaranteed(self) -> Array:
        """The guaranteed bound of each entry. It may be infinite."""
        return guarantee_of(self._question, self._solution, self.errors, self.first_order.worst)

    @cached_property
    def remainders(self) -> Array:
        """What the guaranteed bound of each entry adds to its worst case, with certain digits of its own."""
        no_worst_cases = np.full(len(self._solution.projected), arb(0))
        return guarantee_of(self._question, self._solution, self.errors, no_worst_cases)


def enclose_propagation(
    problem: Problem | ExactProblem,
    uncertainty: Uncertainty,
    digits: int = 50,
    *,
    L: ExactMatrixLike | None = None,
    columns: ColumnSelection | None = None,
) -> PropagationEnclosure:
    """Balls that provably contain the worst case, standard deviation, covariance and guaranteed bound of Lᵀx.

    Errors that the uncertainty gives as numbers count as doubles, and all others, such as percentages, are exact.
    ``worst``, ``std`` and a finite ``guaranteed`` have ``digits`` certain digits, unless they are that many digits
    below the largest worst case or entry of Lᵀx. The arguments are those of `eils.propagate`, and the limits those of
    `enclose`.

    Examples
    --------
    >>> line = ExactProblem([[1, 1], [1, 2], [1, 3]], [1, 2, 4])
    >>> enclose_propagation(line, Uncertainty(b="residual"), 20).std[1].str(20, radius=False)
    '0.28867513459481288225'
    """
    question = read_question(problem, digits, L, columns)
    effects = ErrorEffects(question, ExactSolution(question), read_uncertainty(uncertainty, question.problem))
    return PropagationEnclosure(*effects.first_order, effects.guaranteed)
