"""Coordinates for the uncertain entries of x in which their columns of D = [A; B] are orthonormal.

Errors that are tied together, as those of t, t² and t³ are, move nearly dependent columns nearly alike. Bounded entry
by entry, they could make those columns dependent, though they never do. With x = Vx', the error ΔD·V keeps that
cancellation. The guaranteed bound holds for any regular V, so V is only chosen to make it small.

K maps e = [b; d] to the uncertain entries of x. All is in the units of the scaled system.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._linalg.blas import UnitColumns, matmul, peak
from .._linalg.words import DOUBLE_BITS
from .._solver.system import ScaledSystem
from .._support.arrays import Array, dense
from .refining import Columns, refined_columns
from .rows import DerivativeRows


class Coordinates(NamedTuple):
    """The uncertain entries of x are V·x'. ``rows`` are those of the derivative of x', with G in x' on both sides."""

    V: Array | None  # None stands for the identity.
    V_inverse: Array | None
    rows: DerivativeRows


def plain_coordinates(uncertain: Array, rows: DerivativeRows) -> Coordinates:
    """The uncertain entries themselves, whose rows of the derivative are given."""
    return Coordinates(V=None, V_inverse=None, rows=DerivativeRows(rows.G[uncertain], rows.K))


def _row_scales(system: ScaledSystem) -> Array | None:
    """A size for each entry of e that does not depend on units; or None if A has a column of zeros beside constraints.

    For a row of A it is 1 over the root of its weight. For a constraint it is the norm of its row, once the weighted
    columns of A have the norm 1.
    """
    m = system.m
    weights = system.metric.weights
    if system.D.shape[0] == m:
        return 1 / np.sqrt(weights)
    D = system.D.whole()
    squares = D * D
    column_squares = matmul(squares[:m].T, weights[:, None])
    if not column_squares.all():
        return None
    return np.append(1 / np.sqrt(weights), np.sqrt(dense(matmul(squares[m:], 1 / column_squares))))


def _refined(system: ScaledSystem, L: Array, GL: Array, KtL: Array) -> tuple[Array, Array]:
    """GL and KᵀL refined to double precision. V is as ill conditioned as the problem, and so magnifies their errors."""
    no_e = np.broadcast_to(0.0, KtL.shape)
    refined, _ = refined_columns(system, no_e, L, Columns(x=-GL, w=KtL), DOUBLE_BITS)
    return -refined.x, refined.w


def orthonormal_coordinates(system: ScaledSystem, uncertain: Array, rows: DerivativeRows) -> Coordinates | None:
    """The coordinates with an upper triangular V for which V⁻¹K has orthonormal rows, or None if there are none.

    For least squares, V⁻¹ is the triangle of a QR factorization of A in which the uncertain columns come last.
    """
    scales = _row_scales(system)
    if scales is None:
        return None
    L = np.asarray(UnitColumns(uncertain, system.D.shape[1]))
    _, KtL = _refined(system, L, rows.G, rows.K)
    slopes = KtL * scales[:, None]
    order = np.argsort(-peak(slopes, 1), kind="stable")  # Heavy rows have to come first, or they drown the light ones.
    # With the order of the columns reversed before and after, the lower triangle Rᵀ becomes an upper one.
    (triangle,) = linalg.qr(slopes[order, ::-1], mode="r", check_finite=False)
    V = triangle[: len(uncertain)].T[::-1, ::-1]
    if not (np.isfinite(V).all() and V.diagonal().all()):
        return None
    V_inverse = linalg.solve_triangular(V, np.eye(len(V)))

    # Solving anew loses the condition once. Multiplying the given G by V⁻¹ on both sides would lose it twice.
    L[uncertain] = V_inverse.T
    GL, KtL, _ = system.rows(L)
    GL, KtL = _refined(system, L, GL, KtL)
    return Coordinates(V, V_inverse, DerivativeRows(matmul(V_inverse, GL[uncertain]), KtL))
