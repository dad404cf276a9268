"""`enclose_propagation`: certified values of what `eils.propagate` gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq_mat

from eils._inputs import dense
from eils._linalg import Array
from eils._problem import Problem
from eils._uncertainty import Amounts, Stated, Uncertainty

from .enclosure import Rows, balls, largest, times
from .exact import ExactSolution, Question, question
from .matrices import array, matrix, precision, rationals
from .problem import ExactProblem


@dataclass(frozen=True)
class PropagationEnclosure:
    """Arrays of ``flint.arb`` balls that contain the true ``worst``, ``std`` and ``covariance`` of `eils.propagate`."""

    worst: Array
    std: Array
    covariance: Array


def table_of(amounts: Amounts, n: int) -> Array:
    """The sizes in the shape of [A, b; B, d]."""
    m, table = len(amounts.b), np.zeros((len(amounts.b) + len(amounts.d), n + 1))
    table[:, n] = np.append(amounts.b, amounts.d)
    for rows, part in (
        (slice(m), amounts.A),
        (slice(m), amounts.fill and np.outer(*amounts.fill)),
        (slice(m, None), amounts.B),
    ):
        table[rows, :n] += 0 if part is None else dense(part)
    return table


def _balls(asked: Question, facts: ExactSolution, stated: Stated) -> PropagationEnclosure:
    """Straight from the Jacobian, a column of the data at a time."""
    problem, rows = asked.problem, Rows(asked, facts)
    m, n, k = problem.m, problem.n, facts.L.shape[1]
    bounds, deviations = (balls(rationals(table_of(stated.amounts(kind), n))) for kind in (False, True))
    worst, covariance = np.full((k, 1), arb(0)), np.full((k, k), arb(0))
    if stated.of_b:
        variance = arb((facts.residual * facts.w[:m]).sum()) / (m - n + problem.s) if stated.from_residual else arb(1)
        inverse = 1 / facts.S if facts.S.ndim == 1 else array(matrix(fmpq_mat, facts.S).inv()).diagonal()
        bounds[:m, n] = [(variance * entry).sqrt() for entry in inverse]
        covariance = covariance + variance * times(rows.K[:m].T, times(facts.D[:m], rows.G))  # since W⁻¹Cᵀ = AG
    for j in np.flatnonzero((bounds != 0).any(0)):
        slopes = (
            rows.K
            if j == n
            else array(
                matrix(arb_mat, rows.w) * matrix(arb_mat, rows.G[j, None]) - matrix(arb_mat, rows.K) * rows.x[j, 0]
            )
        )
        worst = worst + times(np.abs(slopes).T, bounds[:, j, None])
        covariance = covariance + times((slopes := slopes * deviations[:, j, None]).T, slopes)
    std = np.array([entry.nonnegative_part().sqrt() for entry in covariance.diagonal()])
    return PropagationEnclosure(worst[:, 0], std, covariance)


def propagation_of(asked: Question, facts: ExactSolution, stated: Stated) -> PropagationEnclosure:
    for bits in asked.precisions(2 * asked.bits + 96):
        with precision(bits):
            try:
                found = _balls(asked, facts, stated)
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

    The sizes count as the doubles that `eils.propagate` makes of them; those from the residual are exact. ``worst`` and
    ``std`` have ``digits`` certain digits, unless they are that many digits below the largest worst case or entry of
    Lᵀx. The arguments are those of `eils.propagate`, and the limits those of `enclose`.

    Examples
    --------
    >>> line = ExactProblem([[1, 1], [1, 2], [1, 3]], [1, 2, 4])
    >>> enclose_propagation(line, Uncertainty(b="residual"), 20).std[1].str(20, radius=False)
    '0.28867513459481288225'
    """
    asked = question(problem, digits, L, columns, None, "keep", "weighted")
    return propagation_of(asked, ExactSolution(asked), Stated(uncertainty, problem))
