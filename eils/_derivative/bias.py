"""The bias: the mean change of Lᵀx to second order, for independent errors of mean zero.

With D = [A; B], e = [b; d] and w = [Sr; λ], an error changes x and w by δx and δw to first order. Its term of second
order is −K ΔD δx + G ΔDᵀδw, and the bias is the sum of those terms, each at one standard deviation. So the bias is
K·for_K + G·for_G for two vectors, to which each kind of error adds. Q is the map from e to w.

A *tie* has errors that each move several data. All is in the units of the scaled system.
"""

import numpy as np

from .._linalg.blas import matmul
from .._solver.scaled import ScaledSolution
from .._solver.system import ScaledSystem
from .._support.arrays import Array, dense
from .derivative import Derivative
from .request import Request
from .rows import DerivativeRows
from .sizes import ScaledSizes
from .tied import ScaledTie

_SHORT = 2.0**-10  # Where 1 − leverage is smaller, it has lost ten bits to cancellation, and a solve is taken instead.
_SOLVE_ENTRIES = 2**20  # Right sides are solved for in blocks of so many entries, 8 MiB.
_MOST_SOLVE_ENTRIES = 2**28  # Solves for more entries than this take over about ten seconds.


def _blocks(indices: Array, row_count: int) -> list[Array]:
    """The indices in groups, each of which gives a block of right sides that is small enough."""
    step = max(1, _SOLVE_ENTRIES // row_count)
    return [indices[start : start + step] for start in range(0, len(indices), step)]


def _diagonal_of_Q(system: ScaledSystem, K: Array) -> Array:
    """The diagonal of Q, from Kᵀ. On the rows of A it is that of S − SAK."""
    m = system.m
    metric = system.metric
    diagonal = np.zeros(len(K))
    if metric.is_full:
        SA = metric.R.T @ (metric.R @ system.D.whole()[:m])
        diagonal[:m] = metric.weights - (SA * K[:m]).sum(axis=1)
    else:
        leverages = np.concatenate([(chunk * K[rows]).sum(axis=1) for rows, chunk in system.D])
        diagonal[:m] = metric.signs * metric.weights * (1 - leverages[:m])

    short_rows = np.flatnonzero(np.abs(diagonal[:m]) < _SHORT * metric.weights)
    for rows in _blocks(np.append(short_rows, np.arange(m, len(K))), len(K)):
        places = np.arange(len(rows))
        unit_columns = np.zeros((len(K), len(rows)), order="F")
        unit_columns[rows, places] = 1
        _, w = system.solve(unit_columns, np.zeros((K.shape[1], len(rows)), order="F"))
        diagonal[rows] = w[rows, places]
    return diagonal


class _Sources:
    """The two vectors of the bias, as they are added up. ``rows`` are those of the derivative of all of x."""

    def __init__(self, solution: ScaledSolution, rows: DerivativeRows) -> None:
        self._solution = solution
        self._rows = rows
        self._Q_diagonal = _diagonal_of_Q(solution.system, rows.K)
        self.for_K = np.zeros(len(solution.w))
        self.for_G = np.zeros(len(solution.x))

    def add_single_data(self, sizes: ScaledSizes, columns: Array) -> None:
        """Add the terms of the errors that move one datum each, which lie in these columns of D."""
        x = self._solution.x[columns]
        w = self._solution.w
        deviations = sizes.of_columns(columns)
        variances = deviations * deviations
        weighted_K = dense(variances * self._rows.K[:, columns])
        G_diagonal = self._rows.G[columns, columns][:, None]
        self.for_K += (matmul(weighted_K, x) - w * matmul(variances, G_diagonal))[:, 0]
        self.for_G[columns] -= (x * matmul(variances.T, self._Q_diagonal[:, None]) + matmul(weighted_K.T, w))[:, 0]

    def add_tie(self, tie: ScaledTie) -> bool:
        """Add the terms of a tie's errors, and return whether that was affordable.

        An error within one row needs only the diagonal of Q. Any other takes a solve.
        """
        rows, columns, amounts = tie.D_moves
        errors = tie.D_errors
        error_count = tie.tie.error_count
        row_count = len(self.for_K)
        first_rows = np.full(error_count, row_count)
        np.minimum.at(first_rows, tie.tie.errors, tie.tie.moves.rows)
        spread_errors = np.intersect1d(tie.tie.errors[tie.tie.moves.rows != first_rows[tie.tie.errors]], errors)
        if len(spread_errors) * row_count > _MOST_SOLVE_ENTRIES:
            return False

        # For each move in D, these are δx at its column and δw at its row, as its own error causes them.
        misfits = tie.for_K.sum(axis=0)[errors]
        through_K = np.bincount(errors, amounts * self._rows.K[rows, columns], error_count)[errors]
        dw = self._Q_diagonal[rows] * misfits - self._solution.w[rows, 0] * through_K
        dx = self._rows.K[rows, columns] * misfits
        for column in np.unique(columns):
            is_here = columns == column
            dx[is_here] += (tie.for_G.T @ self._rows.G[:, column])[errors[is_here]]

        for block in _blocks(spread_errors, row_count):
            x, w = self._solution.system.solve(tie.for_K[:, block].toarray(), -tie.for_G[:, block].toarray())
            is_here = np.isin(errors, block)
            places = np.searchsorted(block, errors[is_here])
            dx[is_here] = x[columns[is_here], places]
            dw[is_here] = w[rows[is_here], places]

        self.for_K -= np.bincount(rows, amounts * dx, row_count)
        self.for_G += np.bincount(columns, amounts * dw, len(self.for_G))
        return True

    def add_means(self, tie: ScaledTie) -> None:
        """Add the first-order effect of errors whose mean is their size, as that of δ² is in (t + δ)²."""
        self.for_K += tie.for_K.sum(axis=1)
        self.for_G += tie.for_G.sum(axis=1)


def scaled_bias(request: Request) -> Array:
    """The bias of each entry of the scaled Lᵀx, with the request's sizes as standard deviations.

    It is NaN where the problem is too large: the diagonal of Q needs a solve for each unknown.
    """
    derivative = request.derivative
    system = derivative.system
    sizes = request.sizes
    n = system.D.shape[1]
    k = derivative.projection.k
    columns = sizes.uncertain_columns(n)
    if len(columns) == 0 and not any(len(tie.D_errors) for tie in (*sizes.ties, *sizes.higher_ties)):
        return np.zeros(k)  # x is linear in e.
    is_all_of_x = derivative.projection.is_selection and np.array_equal(derivative.L, np.arange(n))
    if not (is_all_of_x or system.can_solve_for(n)):
        return np.full(k, np.nan)

    whole = derivative if is_all_of_x else Derivative(request.solution, np.arange(n))
    sources = _Sources(request.solution, whole.bare_rows)
    if len(columns):
        sources.add_single_data(sizes, columns)
    if not all(sources.add_tie(tie) for tie in sizes.ties):
        return np.full(k, np.nan)
    for tie in sizes.higher_ties:
        if tie.tie.is_square:
            sources.add_means(tie)
    bias, _ = system.solve(sources.for_K[:, None], -sources.for_G[:, None])
    return derivative.projection.of(bias)[:, 0]
