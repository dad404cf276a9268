"""The matrix L, and Lᵀx to full accuracy."""

import math
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._linalg.blas import UnitColumns, matmul, peak
from .._linalg.extended import LongProducts
from .._linalg.wide import NO_EXPONENT, exponents, scaled
from .._problem.options import check_L, column_indices, rank_deficient_L, shaped_L
from .._problem.problem import Problem
from .._solver.scaled import Scaled
from .._support.arrays import DENSE_LIMIT, UNIT_ROUNDOFF, Array, dense
from .._support.errors import LimitError
from .._support.inputs import real_array


def chosen_of(L: Any, columns: Any, problem: Problem) -> Array:
    """The matrix L, or flat indices that stand for columns of the identity."""
    check_L(L, columns, problem.names)
    if sparse.issparse(L) and math.prod(L.shape) > DENSE_LIMIT:
        raise LimitError(f"L is stored dense, and is past the limit of {DENSE_LIMIT:,} entries. Use fewer columns.")
    if L is not None:
        return shaped_L(real_array("L", dense(L)), problem.n)
    return np.arange(problem.n) if columns is None else column_indices(columns, problem.n, problem.names)


def _equilibrated(L: Array, rows: Array) -> tuple[Array, Array]:
    tops = (exponents(L) + rows[:, None]).max(0)
    return scaled(L, rows, -tops), tops


def _check_rank(L: Array) -> None:
    if L.shape[1] > L.shape[0] or not L.any(0).all():
        raise rank_deficient_L()
    by_columns = _equilibrated(L, np.zeros(len(L), int))[0]
    tops = exponents(by_columns).max(1)
    values = linalg.svdvals(_equilibrated(by_columns, np.where(tops == NO_EXPONENT, 0, -tops))[0])
    if values[-1] <= 2 * UNIT_ROUNDOFF * len(L) * values[0]:  # numpy's rule for the rank
        raise rank_deficient_L()


class Projection:
    """L in the units of the scaled system: entry i of the true Lᵀx is values[i]·2^exponents[i].

    ``negligible`` says which entries are zero to working precision, and ``errors`` how far each may be off.
    """

    def __init__(self, solution: Scaled, chosen: Array) -> None:
        units, x = solution.system.scaling.columns, solution.x
        self._n, self._chosen, self.k, self.selects = len(x), chosen, chosen.shape[-1], chosen.ndim == 1
        if self.selects:
            tops, self.values, lengths = units[chosen], x[chosen, 0], 1.0
        else:
            _check_rank(chosen)
            self._chosen, tops = _equilibrated(chosen, units)
            values = -LongProducts.of(self._chosen.T).residual((), [x, solution.x_low], 64)[:, 0]  # both words of x
            lengths = np.abs(self._chosen).sum(0)
            cancelled = np.abs(values) <= UNIT_ROUNDOFF * matmul(np.abs(self._chosen).T, np.abs(x))[:, 0]
            self.values = np.where(cancelled & (np.abs(values) <= 4 * solution.x_error * lengths), 0.0, values)
        self.lengths = lengths  # the 1-norms of the columns of L
        self.exponents, self.errors = tops + solution.exponent, solution.x_error * lengths * (self.values != 0)
        self.negligible = np.abs(self.values) <= max(8 * UNIT_ROUNDOFF * peak(x), solution.x_error) * lengths

    def times(self, mix: Array) -> Array:
        """L·mix."""
        if not self.selects:
            return matmul(self._chosen, mix)
        result = np.zeros((self._n, mix.shape[1]), order="F")
        result[self._chosen] = mix
        return result

    def of(self, x: Array) -> Array:
        """Lᵀx."""
        return x[self._chosen] if self.selects else matmul(self._chosen.T, x)

    def columns(self, which: Any) -> Any:
        return UnitColumns(self._chosen[which], self._n) if self.selects else self._chosen[:, which]
