"""`enclose_propagation`: certified values of what `eils.propagate` gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq_mat

from eils import Problem, Uncertainty

from .enclosure import Rows, balls, largest, times
from .exact import ExactSolution
from .matrices import Array, array, matrix, precision, rationals
from .problem import ExactProblem
from .question import Question, question
from .uncertainty import DataErrors, read_uncertainty


@dataclass(frozen=True)
class PropagationEnclosure:
    """Arrays of ``flint.arb`` balls that contain the true ``worst``, ``std`` and ``covariance`` of `eils.propagate`."""

    worst: Array
    std: Array
    covariance: Array


def _common_variance(facts: ExactSolution, rule_of_b: str) -> arb:
    """The σ² with which the errors of b have the covariance σ²W⁻¹."""
    if rule_of_b == "covariance":
        return arb(1)
    m = len(facts.residual)
    spare_rows = len(facts.D) - len(facts.x)
    return arb((facts.residual * facts.w[:m]).sum()) / spare_rows


def inverse_metric(facts: ExactSolution) -> Array:
    """S⁻¹ in rational numbers, as a diagonal or a square matrix like S."""
    return 1 / facts.S if facts.S.ndim == 1 else array(matrix(fmpq_mat, facts.S).inv())


def error_bounds(facts: ExactSolution, errors: DataErrors) -> Array:
    """The bound of each datum as a ball. Where the errors of b follow from W, theirs are their standard deviations."""
    bounds = balls(rationals(errors.bounds))
    if errors.rule_of_b:
        inverse = inverse_metric(facts)
        variance = _common_variance(facts, errors.rule_of_b)
        diagonal = inverse if inverse.ndim == 1 else inverse.diagonal()
        bounds[: len(diagonal), -1] = [(variance * entry).sqrt() for entry in diagonal]
    return bounds


def _balls(asked: Question, facts: ExactSolution, errors: DataErrors) -> PropagationEnclosure:
    """Straight from the Jacobian, a column of the data at a time."""
    rows = Rows(asked, facts)
    m = asked.problem.m
    k = facts.L.shape[1]
    bounds = error_bounds(facts, errors)
    variances = balls(rationals(errors.variances))
    worst = np.full((k, 1), arb(0))
    covariance = np.full((k, k), arb(0))
    if errors.rule_of_b:
        classical = times(rows.K[:m].T, times(facts.D[:m], rows.G))  # C W⁻¹Cᵀ, since W⁻¹Cᵀ = AG
        covariance = covariance + _common_variance(facts, errors.rule_of_b) * classical
    for column in np.flatnonzero((bounds != 0).any(0)).tolist():
        slopes = rows.slopes(column)
        worst = worst + times(np.abs(slopes).T, bounds[:, column, None])
        covariance = covariance + times((slopes * variances[:, column, None]).T, slopes)
    std = np.array([entry.nonnegative_part().sqrt() for entry in covariance.diagonal()])
    return PropagationEnclosure(worst[:, 0], std, covariance)


def _has_no_effect(facts: ExactSolution, errors: DataErrors) -> bool:
    """Whether the derivative of Lᵀx by every uncertain datum is exactly zero."""
    G, K = facts.rows(fmpq_mat, facts.L)
    uncertain = error_bounds(facts, errors) != 0
    rows, columns = np.nonzero(uncertain[:, :-1])
    return bool((G[columns] * facts.w[rows] == K[rows] * facts.x[columns]).all() and (K[uncertain[:, -1]] == 0).all())


def propagation_of(asked: Question, facts: ExactSolution, errors: DataErrors) -> PropagationEnclosure:
    if (facts.projected == 0).all() and _has_no_effect(facts, errors):  # Then nothing gives the balls a scale.
        k = len(facts.projected)
        return PropagationEnclosure(np.full(k, arb(0)), np.full(k, arb(0)), np.full((k, k), arb(0)))
    for bits in asked.precisions(2 * asked.bits + 96):
        with precision(bits):
            try:
                found = _balls(asked, facts, errors)
            except ZeroDivisionError:
                continue
            # A value that is exactly zero never gets a relative accuracy, so it is held to the square of that.
            limit = arb(2) ** -asked.bits
            floor = limit * largest([*found.worst, *np.abs(balls(facts.projected)).flat]).upper()
            if all(ball.rad() <= limit * max(abs(ball.mid()), floor.mid()) for ball in (*found.worst, *found.std)):
                return found
    raise asked.uncertain()


def enclose_propagation(
    problem: Problem | ExactProblem, uncertainty: Uncertainty, digits: int = 50, *, L: Any = None, columns: Any = None
) -> PropagationEnclosure:
    """Balls that provably contain the worst case, standard deviation and covariance of Lᵀx.

    Sizes that are numbers count as doubles, and all others are exact. ``worst`` and ``std`` have ``digits`` certain
    digits, unless they are that many digits below the largest worst case or entry of Lᵀx. The arguments are those of
    `eils.propagate`, and the limits those of `enclose`.

    Examples
    --------
    >>> line = ExactProblem([[1, 1], [1, 2], [1, 3]], [1, 2, 4])
    >>> enclose_propagation(line, Uncertainty(b="residual"), 20).std[1].str(20, radius=False)
    '0.28867513459481288225'
    """
    asked = question(problem, digits, L, columns)
    return propagation_of(asked, ExactSolution(asked), read_uncertainty(uncertainty, asked.problem))
