"""The remainder for errors that are bounded in the 2-norm, and so also for those that are bounded in the 1-norm.

The *remainder* is what first order leaves out of the change of Lᵀx. The errors of D = [A; B] are written as
ΔD = diag(r) M diag(c) with ‖M‖₂ ≤ 1, and those of e = [b; d] as Δe = ε∘z with ‖z‖₂ ≤ 1. The inequality for errors in a
box then holds with norms in the place of entries, for the numbers a ≥ ‖c∘δx‖₂ and t ≥ ‖Mᵀ(r∘δw)‖₂.

The *lengths* of `lengths.py` bound how far a change of e moves w. The *measured* data are the data themselves, or RA
and Rb in the norm of W = RᵀR. ξ weighs the entries of Lᵀx. All is in the units of the scaled system.
"""

import numpy as np
from scipy import linalg

from .._derivative.request import Request
from .._derivative.rows import DerivativeRows
from .._derivative.sizes import Fill
from .._linalg.blas import largest_singular_value, peak
from .._linalg.wide import shifted
from .._support.arrays import Array
from ..formulas import finite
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


def remainder_in_ball(request: Request, size: float) -> Remainder:
    """A bound of the norm of ξ∘remainder, for all changes of the data whose weighted norm is at most the size."""
    if size == 0:
        return NO_REMAINDER
    derivative = request.derivative
    n = derivative.system.D.shape[1]
    rows = output_rows(derivative)
    all_rows = None if rows is None else rows_of_entries(derivative, rows, np.arange(n))
    if rows is None or all_rows is None:
        return TOO_LARGE

    unit = shifted(size, request.sizes.exponent)
    row_factors, c = _enveloping_fill(request)
    r = unit * row_factors
    inequality = _inequality(request, all_rows, r, c, e_sizes=unit * request.sizes.e)
    if inequality is None:
        return TOO_LARGE

    weak_spot = _weak_spot(request, all_rows, r, c)
    changes = change_bounds(inequality)
    if changes is None:
        return Remainder(np.inf, Obstacle.MAY_BE_SINGULAR, weak_spot)
    through_K = _output_norm(request, r * request.measured(rows.K)) * changes.a.item()
    through_G = _output_norm(request, c * rows.G) * changes.t.item()
    return Remainder(through_K + through_G, weak_spot=weak_spot)


def _enveloping_fill(request: Request) -> Fill:
    """Columns r and c such that r·cᵀ is at least the size of each entry of D. For scalar weights it is that size."""
    if request.sizes.matrix is None:
        assert request.sizes.fill is not None
        return request.sizes.fill
    sizes = request.dense_sizes()[:, :-1]
    column_factors = sizes.max(axis=0)
    row_factors = np.fmax.reduce(sizes / column_factors, axis=1)  # A column that has underflowed gives NaN.
    return Fill(row_factors[:, None], column_factors[:, None])


def _inequality(request: Request, rows: DerivativeRows, r: Array, c: Array, e_sizes: Array) -> finite.Inequality | None:
    """The inequality in 1×1 matrices, from the rows of the derivative of all of x; or None if it is too large."""
    whitened = request.options.whitened
    problem = request.solution.problem
    # No row of RA outweighs another.
    row_errors = np.zeros((problem.m, 1)) if whitened else np.hstack([r, e_sizes])[: problem.m]
    lengths = Lengths.of(request.derivative.system, row_errors, constraints=np.arange(problem.s))
    if lengths is None:
        return None

    K = request.measured(rows.K) * c.T
    P = largest_singular_value(r * K)
    G = largest_singular_value(c * rows.G * c.T)
    x_norm = linalg.norm(c[:, 0] * request.solution.x[:, 0], check_finite=False)
    for_G = linalg.norm((r * request.measured(request.solution.w))[:, 0], check_finite=False)
    first_order = largest_singular_value(e_sizes * K) + P * x_norm + G * for_G
    length = lengths.over_ball(r, whitened)
    misfit_length = lengths.over_ball(e_sizes, whitened) + length * x_norm
    return finite.Inequality(*np.reshape([P, G, length, first_order, for_G, misfit_length], (-1, 1, 1)))


def _output_norm(request: Request, columns: Array) -> float:
    """A bound of the norm of ξ∘(columnsᵀz) over ‖z‖₂ ≤ 1. There is a column for each entry of Lᵀx."""
    weighted = shifted(columns * request.xi.mantissas, request.xi.exponents)
    if request.output_order == 2:
        return largest_singular_value(weighted)
    largest = peak(weighted) or 1.0  # It is taken out, so that no square overflows.
    return largest * float(np.linalg.norm(np.linalg.norm(weighted / largest, axis=0), request.output_order))


def _weak_spot(request: Request, rows: DerivativeRows, r: Array, c: Array) -> WeakSpot:
    """The column of D that feeds back most on its own entry of x, with its most harmful error."""
    slopes = r * request.measured(rows.K)
    column = int((c[:, 0] * peak(slopes, 0)).argmax())
    direction = slopes[:, [column]] / peak(slopes[:, column])
    return WeakSpot(column, push=request.unmeasured(r / peak(r) * direction))
