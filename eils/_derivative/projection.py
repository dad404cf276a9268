"""The matrix L that says which combinations Lᵀx of the unknowns are studied, and their values to full accuracy.

L is n×k. Where it only picks entries of x, it is held as the flat array of their indices, and is called a *selection*.

The *scaled system* is the problem with its rows and columns multiplied by powers of two. It holds x as the sum of two
doubles, its *words*.
"""

import math

import numpy as np
from scipy import linalg, sparse

from .._linalg.blas import UnitColumns, matmul, peak
from .._linalg.extended import LongProducts
from .._linalg.wide import exponents, normalizing_exponents, scaled
from .._problem.options import check_L, column_indices, rank_deficient_L, shaped_L
from .._problem.problem import Problem
from .._solver.scaled import ScaledSolution
from .._support.arrays import DENSE_LIMIT, UNIT_ROUNDOFF, Array, MatrixLike, dense
from .._support.errors import LimitError
from .._support.inputs import real_array

_EXTRA_BITS = 64  # Lᵀx is computed from both words of x, and these bits cover the second.
_X_ACCURACY = 8 * UNIT_ROUNDOFF  # This is promised for x, so nothing smaller can be told from zero.
_NOISE_MARGIN = 4  # The error of x is an estimate.


def checked_L(L: MatrixLike | None, columns: MatrixLike | None, problem: Problem) -> Array:
    """The matrix or the selection that a user's arguments L and ``columns`` mean. By default it selects all of x."""
    check_L(L, columns, problem.names)
    if L is not None:
        if sparse.issparse(L) and math.prod(np.shape(L)) > DENSE_LIMIT:  # type: ignore[arg-type]
            raise LimitError(f"L is stored dense, and is past the limit of {DENSE_LIMIT:,} entries. Use fewer columns.")
        return shaped_L(real_array("L", dense(L)), problem.n)
    if columns is not None:
        return column_indices(columns, problem.n, problem.names)
    return np.arange(problem.n)


class Projection:
    """L and Lᵀx in the units of the scaled system, where each column of L is scaled to a size near 1.

    Attributes
    ----------
    values, exponents
        In the units of the problem, entry i of Lᵀx is values[i]·2^exponents[i].
    errors
        How far each of the values may be off. A value of exactly zero counts as exact.
    resolution, is_negligible
        The least value that can be told from zero, and which of the values are zero to working precision.
    column_norms
        The 1-norms of the scaled columns of L.
    """

    def __init__(self, solution: ScaledSolution, L: Array) -> None:
        x = solution.x
        unit_exponents = solution.system.scaling.column_exponents  # Row j of L is scaled by 2^unit_exponents[j].
        self._n = len(x)
        self.k = L.shape[-1]
        self.is_selection = L.ndim == 1
        self.column_norms: Array | float
        if self.is_selection:
            self._L = L
            column_tops = unit_exponents[L]  # Scaled column i is divided by 2^column_tops[i], which leaves a 1.
            self.column_norms = 1.0
            self.values = x[L, 0]
        else:
            _check_rank(L)
            self._L, column_tops = _equilibrated(L, unit_exponents)
            self.column_norms = np.abs(self._L).sum(axis=0)
            self.values = _accurate_values(self._L, self.column_norms, solution)
        self.exponents = column_tops + solution.exponent  # The solver has divided b and d by 2^solution.exponent.
        # ``x_error`` estimates the largest error of an entry of x.
        self.errors = solution.x_error * self.column_norms * (self.values != 0)
        self.resolution = max(_X_ACCURACY * peak(x), solution.x_error) * self.column_norms
        self.is_negligible = np.abs(self.values) <= self.resolution

    def of(self, x: Array) -> Array:
        """Lᵀx for each column of x."""
        return x[self._L] if self.is_selection else matmul(self._L.T, x)

    def combined(self, coefficients: Array) -> Array:
        """L·coefficients: a combination of the columns of L for each column of coefficients."""
        if not self.is_selection:
            return matmul(self._L, coefficients)
        combinations = np.zeros((self._n, coefficients.shape[1]), order="F")
        combinations[self._L] = coefficients
        return combinations

    def columns(self, indices: Array | slice) -> Array | UnitColumns:
        """Some columns of L."""
        return UnitColumns(self._L[indices], self._n) if self.is_selection else self._L[:, indices]


def _equilibrated(L: Array, row_exponents: Array) -> tuple[Array, Array]:
    """The scaled L, and the exponents ``column_tops`` that were taken out of its columns.

    Row i is first multiplied by 2^row_exponents[i]. Column j is then divided by 2^column_tops[j], which brings its
    largest entry between ½ and 1.
    """
    column_tops = (exponents(L) + row_exponents[:, None]).max(axis=0)
    return scaled(L, row_exponents, -column_tops), column_tops


def _check_rank(L: Array) -> None:
    """Refuse an L with dependent columns. Its columns and rows are equilibrated first, so that units do not count."""
    n, k = L.shape
    if k > n or not L.any(axis=0).all():
        raise rank_deficient_L()
    with_even_columns, _ = _equilibrated(L, row_exponents=np.zeros(n, int))
    # The second pass brings the largest entry of each row near 1, and then that of each column again.
    row_tops = exponents(with_even_columns).max(axis=1)
    with_even_rows, _ = _equilibrated(with_even_columns, normalizing_exponents(row_tops))
    singular_values = linalg.svdvals(with_even_rows)
    if singular_values[-1] <= 2 * UNIT_ROUNDOFF * n * singular_values[0]:  # This is numpy's rule for the rank.
        raise rank_deficient_L()


def _accurate_values(L: Array, column_norms: Array, solution: ScaledSolution) -> Array:
    """Lᵀx from both words of x. An entry that cancels to within the error of x is set to zero."""
    # With no right side, the residual is −Lᵀx, computed beyond double precision.
    values = -LongProducts.of(L.T).residual((), [solution.x, solution.x_low], _EXTRA_BITS)[:, 0]
    term_sizes = matmul(np.abs(L).T, np.abs(solution.x))[:, 0]
    has_cancelled = np.abs(values) <= UNIT_ROUNDOFF * term_sizes
    is_within_error = np.abs(values) <= _NOISE_MARGIN * solution.x_error * column_norms
    return np.where(has_cancelled & is_within_error, 0.0, values)
