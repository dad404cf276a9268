"""The remainder of the guaranteed bound in balls: how far Lᵀx can move beyond its first-order worst case.

docs/guarantee.md states the theorem. With D = [A; B] and e = [b; d], let E and ε bound |ΔD| and |Δe|, where E has only
the *uncertain* columns. For P = |K|E, the vectors a ≥ |δx| and t ≥ |ΔDᵀδw| solve

    [a]   [|K|v + |G|Eᵀ|w|   ]       [a]                [P    |G|]
    [t] = [ℓ·ℓ(v) + PᵀEᵀ|w|  ] + T · [t]     with   T = [ℓℓᵀ  Pᵀ ]    and    v = ε + E|x|,

provided that the spectral radius of T is below 1. The remainder is |LᵀK|E a + |LᵀG| t. The system is solved here as it
stands, and not by the library's formula.

ℓ(v) is the *length* of v, and the column ℓ has the lengths of the columns of E. A *ball* is a middle with a radius.
"""

import numpy as np
from flint import arb, arb_mat

from .exact import ExactSolution
from .matrices import Array, as_balls, ball_product, cholesky, exact_product, from_flint, spectral_norm, to_flint
from .metric import diagonal_of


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


def remainders(solution: ExactSolution, bounds: Array, bits: int) -> Array | None:
    """Balls at the working precision for the remainder of each entry of Lᵀx, with errors within a table of bounds.

    They are infinite if the spectral radius of T is certainly at least 1. If the balls are too wide to tell, the result
    is None, or ZeroDivisionError is raised. ``bits`` is the accuracy that a spectral norm aims at.
    """
    k = solution.L.shape[1]
    uncertain = np.flatnonzero(np.any([[not bound.is_zero() for bound in row] for row in bounds[:, :-1]], axis=0))
    if len(uncertain) == 0:
        return np.full(k, arb(0))
    E = bounds[:, uncertain]
    epsilon = bounds[:, -1:]
    x = np.abs(as_balls(solution.x[uncertain]))
    w = np.abs(as_balls(solution.w))
    G_columns, K_transposed = solution.derivative_rows(arb_mat, np.eye(len(solution.x), dtype=int)[:, uncertain])
    G = np.abs(G_columns[uncertain])
    K = np.abs(K_transposed.T)

    P = ball_product(K, E)
    for_K = epsilon + ball_product(E, x)
    for_G = ball_product(E.T, w)
    first_order = ball_product(K, for_K) + ball_product(G, for_G)
    row_errors = np.hstack([epsilon, ball_product(E, x + first_order)])
    lengths, misfit_length = np.split(_lengths(solution, np.hstack([E, for_K]), row_errors, bits), [-1])

    T = np.block([[P, G], [lengths * lengths.T, P.T]])
    right_side = np.vstack([first_order, lengths * misfit_length + ball_product(P.T, for_G)])
    right_sides = np.hstack([right_side, np.full(right_side.shape, arb(1))])
    system = to_flint(arb_mat, np.eye(len(T), dtype=int).astype(object) - T)
    changes, witness = np.split(from_flint(system.solve(to_flint(arb_mat, right_sides))), 2, axis=1)

    # The witness v has Tv = v − 1. It is positive just if the spectral radius is below 1.
    if any(entry <= 0 for entry in witness.flat):
        return np.full(k, arb.pos_inf())
    if not all(entry > 0 for entry in witness.flat):
        return None
    a, t = np.split(changes, 2)
    GL, KtL = solution.derivative_rows(arb_mat, solution.L)
    return (ball_product(np.abs(KtL).T, ball_product(E, a)) + ball_product(np.abs(GL[uncertain]).T, t))[:, 0]
