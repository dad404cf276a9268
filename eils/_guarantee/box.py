"""The remainder for errors that are bounded entry by entry: |ΔD| ≤ E and |Δe| ≤ ε, for D = [A; B] and e = [b; d].

The *remainder* is what first order leaves out of the change of Lᵀx. With a ≥ |δx| and t ≥ |ΔDᵀδw|, it is at most
|LᵀK|E a + |LᵀG| t. An exact column of D has no part in that, so only the *uncertain* columns enter the inequality for a
and t, and E stands for those columns alone. The *lengths* of `lengths.py` bound how far a change of e moves w. All is
in scaled units.
"""

import numpy as np

from .._derivative.request import Request
from .._derivative.rows import DerivativeRows, column_groups, row_bounds
from .._linalg.blas import matmul, peak
from .._linalg.operators import as_map
from .._linalg.wide import shifted
from .._support.arrays import Array, Matrix, dense
from ..formulas import bounds, finite
from .lengths import Lengths
from .remainder import (
    NO_REMAINDER,
    TOO_LARGE,
    Obstacle,
    Remainder,
    WeakSpot,
    change_bounds,
    output_rows,
    rows_of_entries,
)


def remainder_in_box(request: Request, multiple: float, rows: DerivativeRows | None = None) -> Remainder:
    """A bound of the remainder of each entry of the scaled Lᵀx, where each datum may move by that multiple of its size.

    ``rows`` are those of the derivative of Lᵀx, if the caller has them.
    """
    derivative = request.derivative
    uncertain = request.sizes.uncertain_columns(derivative.system.D.shape[1])
    if multiple == 0 or len(uncertain) == 0:
        return NO_REMAINDER

    if rows is None:
        rows = output_rows(derivative)
    uncertain_rows = None if rows is None else rows_of_entries(derivative, rows, uncertain)
    if rows is None or uncertain_rows is None:
        return TOO_LARGE

    unit = shifted(multiple, request.sizes.exponent)
    E = request.sizes.of_columns(uncertain)
    E *= unit
    inequality = _inequality(request, uncertain, uncertain_rows, E, e_sizes=unit * request.sizes.e)
    if inequality is None:
        return TOO_LARGE

    weak_spot = _weak_spot(inequality, uncertain, uncertain_rows, E)
    changes = change_bounds(inequality)
    if changes is None:
        return Remainder(np.inf, Obstacle.MAY_BE_SINGULAR, weak_spot)
    bound = row_bounds(rows.G[uncertain], rows.K, for_K=matmul(E, changes.a), for_G=changes.t)[:, 0]
    return Remainder(np.where(np.isnan(bound), np.inf, bound), weak_spot=weak_spot)  # NaN comes from an overflow.


def _inequality(
    request: Request, uncertain: Array, rows: DerivativeRows, E: Matrix, e_sizes: Array
) -> finite.Inequality | None:
    """The inequality for the uncertain columns, whose rows of the derivative are given; or None if it is too large."""
    x = np.abs(request.solution.x[uncertain])
    for_K, for_G = bounds.bound_sources(x, np.abs(request.solution.w), as_map(E), e_sizes)
    G = np.abs(rows.G[uncertain]).T
    P_blocks = []
    first_order_blocks = []
    for group in column_groups(*rows.K.shape):
        K = np.abs(rows.K[:, group]).T
        P_blocks.append(matmul(K, E))
        first_order_blocks.append(bounds.row_bounds(as_map(G[group]), as_map(K), for_K, for_G))
    first_order = np.concatenate(first_order_blocks)

    # A row can stand out by its error in e, or by what its errors in D do to the changed x.
    m = request.solution.problem.m
    row_errors = np.hstack([e_sizes, matmul(E, x + first_order)])[:m]
    constraints = np.flatnonzero(E[m:].sum(axis=1) + e_sizes[m:, 0])
    lengths = Lengths.of(request.derivative.system, row_errors, constraints)
    if lengths is None:
        return None
    # The vector is brought near 1 first, since its squares could underflow where e is zero.
    misfit_size = peak(for_K) or 1.0
    misfit_length = misfit_size * lengths.over_boxes(for_K / misfit_size)
    return finite.Inequality(np.concatenate(P_blocks), G, lengths.over_boxes(E), first_order, for_G, misfit_length)


def _weak_spot(inequality: finite.Inequality, uncertain: Array, rows: DerivativeRows, E: Matrix) -> WeakSpot:
    """The uncertain column that feeds back most on its own entry of x, with its most harmful error."""
    feedback = inequality.P.diagonal() + inequality.lengths[:, 0] * np.sqrt(inequality.G.diagonal())
    place = int(feedback.argmax())
    push = np.copysign(dense(E[:, [place]]), rows.K[:, [place]])
    return WeakSpot(int(uncertain[place]), push)
