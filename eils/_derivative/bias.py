"""The bias: the mean change of Lᵀx to second order, for independent errors of mean zero.

With D = [A; B], e = [b; d] and w = [Sr; λ], an error changes x and w by δx and δw to first order. Its term of second
order is −K ΔD δx + G ΔDᵀδw, and the bias is the sum of those terms, each at one standard deviation. So the bias is
K·for_K + G·for_G for two vectors, to which each kind of error adds. Q is the map from e to w.

A *tie* has errors that each move several data. All is in the units of the scaled system.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.blas import matmul
from .._solver.scaled import ScaledSolution
from .._solver.system import ScaledSystem
from .._support.arrays import Array, dense
from .coordinates import orthonormal_coordinates
from .derivative import Derivative
from .request import Request
from .rows import DerivativeRows
from .sizes import ScaledSizes
from .tied import ScaledTie

_SHORT = 2.0**-10  # Where 1 − leverage is smaller, it has lost ten bits to cancellation, and a solve is taken instead.
_SOLVE_ENTRIES = 2**20  # Right sides are solved for in blocks of so many entries, 8 MiB.
_MOST_SOLVE_ENTRIES = 2**28  # Solves for more entries than this take over about ten seconds.
_MOST_CANCELLATION = 2.0**10  # A sum that has lost more than ten bits is taken again in orthonormal coordinates.
_MOST_SPARSE_COORDINATES = 256  # For more columns, their dense QR factorization costs far more than sparse solves.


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


def _quadratic_forms(vectors: sparse.csr_array, matrix: Array, V: Array | None = None) -> Array:
    """aᵀ·matrix·a for each row aᵀ of the vectors, or of vectors·V."""
    forms = np.zeros(vectors.shape[0])
    for indices in _blocks(np.arange(len(forms)), max(len(matrix), 1)):
        block = vectors[indices] if V is None else vectors[indices] @ V
        forms[indices] = (block * (block @ matrix)).sum(axis=1)
    return forms


class _Sources:
    """The two vectors of the bias, as they are added up. ``rows`` are those of the derivative of all of x."""

    def __init__(self, solution: ScaledSolution, rows: DerivativeRows) -> None:
        self._solution = solution
        self._rows = rows
        self._Q_diagonal = _diagonal_of_Q(solution.system, rows.K)
        self.for_K = np.zeros(len(solution.w))
        self.for_G = np.zeros(len(solution.x))
        self._D_squares = 0.0  # The sum of ‖ΔD‖² over all errors.
        self._e_squares = 0.0  # That of ‖Δe‖² over those of ties.
        self._mean_moves = 0.0  # The sum of the moves by errors that have a mean.

    def add_single_data(self, sizes: ScaledSizes, columns: Array) -> None:
        """Add the terms of the errors that move one datum each, which lie in these columns of D."""
        x = self._solution.x[columns]
        w = self._solution.w
        deviations = sizes.of_columns(columns)
        variances = deviations * deviations
        self._D_squares += variances.sum()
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
        moves_D = np.bincount(errors, minlength=error_count) > 0
        is_spread = np.zeros(error_count, bool)
        is_spread[tie.tie.errors[tie.tie.moves.rows != first_rows[tie.tie.errors]]] = True
        spread_errors = np.flatnonzero(moves_D & is_spread)
        if len(spread_errors) * row_count > _MOST_SOLVE_ENTRIES:
            return False
        self._D_squares += np.square(amounts).sum()
        self._e_squares += np.square(tie.tie.moves.amounts[tie.tie.moves.columns == len(self.for_G)]).sum()

        # For each move in D, δw is taken at its row and δx at its column, as its own error causes them.
        misfits = tie.for_K.sum(axis=0)[errors]
        through_K = np.bincount(errors, amounts * self._rows.K[rows, columns], error_count)[errors]
        dw = self._Q_diagonal[rows] * misfits - self._solution.w[rows, 0] * through_K
        changes = amounts * self._rows.K[rows, columns] * misfits  # The terms of ΔD δx, but for the part of G.
        row_errors = np.flatnonzero(moves_D & ~is_spread)
        their_rows = first_rows[row_errors]
        through_G = self._solution.w[their_rows, 0] * self._forms_of_G(tie, row_errors)
        self.for_K -= np.bincount(their_rows, through_G, row_count)

        for block in _blocks(spread_errors, row_count):
            x, w = self._solution.system.solve(tie.for_K[:, block].toarray(), -tie.for_G[:, block].toarray())
            is_here = np.isin(errors, block)
            places = np.searchsorted(block, errors[is_here])
            changes[is_here] = amounts[is_here] * x[columns[is_here], places]
            dw[is_here] = w[rows[is_here], places]

        self.for_K -= np.bincount(rows, changes, row_count)
        self.for_G += np.bincount(columns, amounts * dw, len(self.for_G))
        return True

    def _forms_of_G(self, tie: ScaledTie, errors: Array) -> Array:
        """aᵀGa for each of these errors of the tie, where a is how it moves its one row of D.

        If a follows nearly dependent columns, as for the powers of a calendar year, the terms cancel by the square of
        the condition. They are then taken in orthonormal coordinates, which loses the condition only once.
        """
        system = self._solution.system
        columns, places = np.unique(tie.D_moves.columns, return_inverse=True)
        shape = (tie.tie.error_count, len(columns))
        moves = sparse.csr_array((tie.D_moves.amounts, (tie.D_errors, places)), shape)[errors]
        G = self._rows.G[np.ix_(columns, columns)]
        forms = _quadratic_forms(moves, G)
        has_cancelled = _quadratic_forms(abs(moves), np.abs(G)).sum() > _MOST_CANCELLATION * np.abs(forms).sum()
        if not has_cancelled or (system.D.is_sparse and len(columns) > _MOST_SPARSE_COORDINATES):
            return forms
        rows = DerivativeRows(self._rows.G[:, columns], self._rows.K[:, columns])
        coordinates = orthonormal_coordinates(system, columns, rows)
        if coordinates is None:
            return forms
        return _quadratic_forms(moves, coordinates.rows.G, coordinates.V)

    def add_means(self, tie: ScaledTie) -> None:
        """Add the first-order effect of errors whose mean is their size, as that of δ² is in (t + δ)²."""
        self.for_K += tie.for_K.sum(axis=1)
        self.for_G += tie.for_G.sum(axis=1)
        self._mean_moves += np.abs(tie.D_moves.amounts).sum()

    def term_size(self) -> float:
        """About the most that all terms can add up to, with each matrix and vector replaced by its norm."""
        system = self._solution.system
        x = np.linalg.norm(self._solution.x)
        w = np.linalg.norm(self._solution.w)
        K = np.linalg.norm(self._rows.K)
        G = max(float(np.linalg.norm(self._rows.G)), system.G_size)
        Q = max(np.abs(self._Q_diagonal).max(), system.metric.weights.max())
        misfits = self._D_squares * x + np.sqrt(self._D_squares * self._e_squares)  # Σ‖ΔD‖·‖Δe − ΔD x‖
        second_order = (K * K + G * Q) * misfits + 2 * K * G * w * self._D_squares
        return float(second_order + (K * x + G * w) * self._mean_moves)


class ScaledBias(NamedTuple):
    """The bias of each entry of the scaled Lᵀx, and a bound in norm of the terms that any entry of x has it from."""

    values: Array
    term_size: float = 0.0


def scaled_bias(request: Request) -> ScaledBias:
    """The bias from unrefined solves, with the request's sizes as standard deviations.

    It is NaN where the problem is too large: the diagonal of Q needs a solve for each unknown.
    """
    derivative = request.derivative
    system = derivative.system
    sizes = request.sizes
    n = system.D.shape[1]
    k = derivative.projection.k
    columns = sizes.uncertain_columns(n)
    if len(columns) == 0 and not any(len(tie.D_errors) for tie in (*sizes.ties, *sizes.higher_ties)):
        return ScaledBias(np.zeros(k))  # x is linear in e.
    is_all_of_x = derivative.projection.is_selection and np.array_equal(derivative.L, np.arange(n))
    if not (is_all_of_x or system.can_solve_for(n)):
        return ScaledBias(np.full(k, np.nan))

    whole = derivative if is_all_of_x else Derivative(request.solution, np.arange(n))
    sources = _Sources(request.solution, whole.bare_rows)
    if len(columns):
        sources.add_single_data(sizes, columns)
    if not all(sources.add_tie(tie) for tie in sizes.ties):
        return ScaledBias(np.full(k, np.nan))
    for tie in sizes.higher_ties:
        if tie.tie.is_square:
            sources.add_means(tie)
    bias, _ = system.solve(sources.for_K[:, None], -sources.for_G[:, None])
    return ScaledBias(derivative.projection.of(bias)[:, 0], sources.term_size())
