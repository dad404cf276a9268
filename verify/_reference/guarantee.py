"""The remainder of the guaranteed bound in balls: how far Lᵀx can move beyond its first-order worst case.

docs/guarantee.md states the theorem. With D = [A; B] and e = [b; d], let E and ε bound |ΔD| and |Δe|, where E has only
the *uncertain* columns. For P = |K|E, the vectors a ≥ |δx| and t ≥ |ΔDᵀδw| solve

    [a]   [|K|v + |G|Eᵀ|w|   ]       [a]                [P    |G|]
    [t] = [ℓ·ℓ(v) + PᵀEᵀ|w|  ] + T · [t]     with   T = [ℓℓᵀ  Pᵀ ]    and    v = ε + E|x|,

provided that the spectral radius of T is below 1. The remainder is |LᵀK|E a + |LᵀG| t. The system is solved here as it
stands, and not by the library's formula.

A *tied* error moves several data at once. With such errors the theorem is also applied to x' = V⁻¹x, in which the
uncertain columns are orthonormal, and the smaller remainder counts.

ℓ(v) is the *length* of v, and the column ℓ has the lengths of the columns of E. A *ball* is a middle with a radius.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq

from .exact import ExactSolution
from .matrices import Array, as_balls, ball_product, cholesky, exact_product, from_flint, spectral_norm, to_flint
from .metric import diagonal_of
from .ties import TiedError
from .uncertainty import DataErrors


def _roots(squares: Array) -> Array:
    """The square roots of balls whose true values are not negative."""
    return np.frompyfunc(lambda square: arb(square).nonnegative_part().sqrt(), 1, 1)(squares)


def _heavy_rows(solution: ExactSolution, row_errors: Array) -> Array:
    """A mask of the rows of A whose whitened error, in some column, exceeds Euler's number times the (n − s + 1)th.

    The errors count from the largest. Any choice of rows gives a true bound, so it is enough to compare lower ends.
    """
    free_count = len(solution.x) - len(solution.multipliers)
    whitened_errors = row_errors * _roots(np.abs(diagonal_of(solution.S)))[:, None]
    is_heavy = np.zeros(len(row_errors), bool)
    for column in whitened_errors.T:
        errors = [error.abs_lower() for error in column]
        limit = arb.const_e() * sorted(errors, reverse=True)[free_count]
        is_heavy |= [error > limit for error in errors]
    return is_heavy


def _projector_norm(solution: ExactSolution, bits: int) -> arb:
    """‖AC‖₂, or 1 if that is zero. With minus signs it is ‖AGAᵀ‖₂, which is ‖FGFᵀ‖₂ for FᵀF = DᵀD since BG = 0."""
    if not (diagonal_of(solution.S) < 0).any():
        return arb(1)
    F = cholesky(as_balls(exact_product(solution.D.T, solution.D)))
    GFt, _ = solution.derivative_rows(arb_mat, F.T)
    return spectral_norm(to_flint(arb_mat, ball_product(F, GFt)), bits).max(1)


def _lengths(solution: ExactSolution, sizes: Array, row_errors: Array, bits: int) -> Array:
    """The length of each column of sizes, as a column. ``row_errors`` decide which rows of A are heavy."""
    if len(solution.D) == len(solution.x):  # The residual is always zero.
        return np.full((sizes.shape[1], 1), arb(0))
    m = len(solution.residual)
    is_heavy = _heavy_rows(solution, row_errors[:m])

    ordinary_sizes = np.where(is_heavy[:, None], arb(0), sizes[:m])
    absolute_S = np.abs(solution.S)
    if absolute_S.ndim == 1:
        weighted_sizes = absolute_S[:, None] * ordinary_sizes
    else:
        weighted_sizes = ball_product(absolute_S, ordinary_sizes)
    lengths = _roots(_projector_norm(solution, bits) * (ordinary_sizes * weighted_sizes).sum(axis=0))

    # The heavy rows and the constraints count by the changes of the residual that they really cause.
    rows = np.append(np.flatnonzero(is_heavy), np.arange(m, len(sizes)))
    if len(rows):
        responses = solution.residual_responses(rows)
        if absolute_S.ndim == 1:
            weighted_responses = absolute_S[:, None] * responses
        else:
            weighted_responses = ball_product(solution.S, responses)
        overlaps = np.abs(ball_product(responses.T, weighted_responses))
        lengths = lengths + _roots((sizes[rows] * ball_product(overlaps, sizes[rows])).sum(axis=0))
    return lengths[:, None]


class _Box(NamedTuple):
    """The errors of the data. E has the untied bounds in the ``uncertain`` columns of D, and ε those of e."""

    uncertain: Array
    E: Array
    epsilon: Array
    ties: Sequence[TiedError]


class _Sources(NamedTuple):
    """Bounds of |ΔD·V|, of |Δe − ΔD x| without the untied errors of e, and of |VᵀΔDᵀw|."""

    E: Array
    misfits: Array
    for_G: Array


def _sources(solution: ExactSolution, box: _Box, V: Array) -> _Sources:
    """The sources in the coordinates V. Each tied error is multiplied out before its absolute values are added."""
    E = ball_product(box.E, np.abs(V))
    misfits = ball_product(box.E, np.abs(as_balls(solution.x[box.uncertain])))
    for_G = ball_product(E.T, np.abs(as_balls(solution.w)))
    rows_of_V = dict(zip(box.uncertain.tolist(), V, strict=True))
    extended_x = np.append(solution.x, -1)
    for error in box.ties:
        misfit_by_row: dict[int, fmpq] = {}
        change_by_row: dict[int, Array] = {}
        for row, column, fraction in error.moves:
            amount = fmpq(*fraction.as_integer_ratio())
            misfit_by_row[row] = misfit_by_row.get(row, 0) + amount * extended_x[column]
            if column in rows_of_V:
                change_by_row[row] = change_by_row.get(row, 0) + rows_of_V[column] * amount
        for row, misfit in misfit_by_row.items():
            misfits[row, 0] += abs(misfit)
        for row, change in change_by_row.items():
            E[row] += np.abs(change)
        for_G[:, 0] += np.abs(sum(change * solution.w[row, 0] for row, change in change_by_row.items()))
    return _Sources(E, misfits, for_G)


def _orthonormal_basis(solution: ExactSolution, uncertain: Array) -> Array | None:
    """The upper triangular V with VVᵀ = K diag(ρ²) Kᵀ on the uncertain entries; or None if it is not defined.

    For a row of A, ρ² is 1 over its weight. For a constraint, it is the squared norm of its row once the weighted
    columns of A have the norm 1, so none of those may be zero.
    """
    A, B = np.split(solution.D, [len(solution.residual)])
    weights = np.abs(diagonal_of(solution.S))[:, None]
    column_squares = (weights * A * A).sum(axis=0)
    squared_scales = 1 / weights
    if len(B):
        if (column_squares == 0).any():
            return None
        squared_scales = np.vstack([squared_scales, (B * B / column_squares).sum(axis=1)[:, None]])
    _, Kt = solution.derivative_rows(arb_mat, np.eye(len(solution.x), dtype=int)[:, uncertain])
    gram = ball_product(Kt.T, Kt * squared_scales)
    return cholesky(gram[::-1, ::-1]).T[::-1, ::-1]


def _remainders_in(solution: ExactSolution, box: _Box, V: Array, bits: int) -> Array | None:
    """The remainders by the theorem for x' = V⁻¹x. They are None if the balls are too wide to tell whether it holds."""
    V_inverse = from_flint(to_flint(arb_mat, V).inv())
    L_of_coordinates = np.zeros((len(solution.x), len(V)), object)
    L_of_coordinates[box.uncertain] = V_inverse.T
    G_columns, K_transposed = solution.derivative_rows(arb_mat, L_of_coordinates)
    G = np.abs(ball_product(V_inverse, G_columns[box.uncertain]))
    K = np.abs(K_transposed.T)

    E, misfits, for_G = _sources(solution, box, V)
    P = ball_product(K, E)
    for_K = box.epsilon + misfits
    first_order = ball_product(K, for_K) + ball_product(G, for_G)
    row_errors = np.hstack([box.epsilon, misfits + ball_product(E, first_order)])
    lengths, misfit_length = np.split(_lengths(solution, np.hstack([E, for_K]), row_errors, bits), [-1])

    T = np.block([[P, G], [lengths * lengths.T, P.T]])
    right_side = np.vstack([first_order, lengths * misfit_length + ball_product(P.T, for_G)])
    right_sides = np.hstack([right_side, np.full(right_side.shape, arb(1))])
    system = to_flint(arb_mat, np.eye(len(T), dtype=int).astype(object) - T)
    changes, witness = np.split(from_flint(system.solve(to_flint(arb_mat, right_sides))), 2, axis=1)

    # The witness v has Tv = v − 1. It is positive just if the spectral radius is below 1.
    if any(entry <= 0 for entry in witness.flat):
        return np.full(solution.L.shape[1], arb.pos_inf())
    if not all(entry > 0 for entry in witness.flat):
        return None
    a, t = np.split(changes, 2)
    GL, KtL = solution.own_rows(arb_mat)
    output_G = np.abs(ball_product(V_inverse, GL[box.uncertain]))
    return (ball_product(np.abs(KtL).T, ball_product(E, a)) + ball_product(output_G.T, t))[:, 0]


def remainders(solution: ExactSolution, bounds: Array, errors: DataErrors, bits: int) -> Array | None:
    """Balls at the working precision for the remainder of each entry of Lᵀx, for a table of bounds and the tied errors.

    They are infinite if the spectral radius of T is certainly at least 1. If the balls are too wide to tell, the result
    is None, or ZeroDivisionError is raised. ``bits`` is the accuracy that a spectral norm aims at.
    """
    n = len(solution.x)
    ties = [*errors.ties, *errors.higher_ties]
    tied_columns = {column for error in ties for _, column, amount in error.moves if column < n and amount != 0}
    untied_columns = {column for column in range(n) if not all(bound.is_zero() for bound in bounds[:, column])}
    uncertain = np.array(sorted(tied_columns | untied_columns), int)
    if len(uncertain) == 0:
        return np.full(solution.L.shape[1], arb(0))

    box = _Box(uncertain, bounds[:, uncertain], bounds[:, -1:], ties)
    least = _remainders_in(solution, box, as_balls(np.eye(len(uncertain), dtype=int)), bits)
    V = _orthonormal_basis(solution, uncertain) if len(tied_columns) > 1 else None
    if least is not None and V is not None:
        others = _remainders_in(solution, box, V, bits)
        if others is None or not least[0].is_finite():
            least = others
        elif others[0].is_finite():
            least = np.array([first.min(second) for first, second in zip(least, others, strict=True)])
    if least is None:
        return None
    # The worst case has only the linear part of a computed column's change.
    higher_effects = solution.effects(solution.own_rows(arb_mat), errors.higher_ties)
    return least + np.abs(higher_effects).sum(axis=0)
