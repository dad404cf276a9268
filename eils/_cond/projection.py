"""The matrix L, and Lᵀx to full accuracy."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._inputs import dense, real_array
from .._linalg import UNIT_ROUNDOFF, Array
from .._linalg.blas import matmul
from .._linalg.extended import LongProducts
from .._linalg.wide import NO_EXPONENT, exponents, scaled
from .._options import check_L, column_indices, rank_deficient_L, shaped_L
from .._solver.solution import Scaled


class Projection(NamedTuple):
    """L in the units of the scaled system: entry i of the true Lᵀx is values[i]·2^exponents[i]."""

    L: Any
    exponents: Array
    values: Array
    negligible: Array  # which entries are zero to working precision
    key: bytes

    @property
    def k(self) -> int:
        return len(self.values)


def _equilibrated(L: Array, rows: Array) -> tuple[Array, Array]:
    tops = (exponents(L) + rows[:, None]).max(0)
    return scaled(L, rows, -tops), tops


def _check_rank(L: Array) -> None:
    if L.shape[1] > L.shape[0] or not L.any(0).all():
        raise rank_deficient_L()
    by_columns = _equilibrated(L, np.zeros(len(L), int))[0]
    tops = exponents(by_columns).max(1)
    values = linalg.svdvals(_equilibrated(by_columns, np.where(tops == NO_EXPONENT, 0, -tops))[0])
    if values[-1] <= 2 * UNIT_ROUNDOFF * len(L) * values[0]:
        raise rank_deficient_L()


def project(solution: Scaled, L: Any, columns: Any, names: tuple[str, ...] | None) -> Projection:
    check_L(L, columns, names)
    units, x = solution.system.scaling.columns, solution.x
    n = len(x)
    if L is None:
        chosen = np.arange(n) if columns is None else column_indices(columns, n, names)
        matrix = sparse.csc_array((np.ones(len(chosen)), chosen, np.arange(len(chosen) + 1)), (n, len(chosen)))
        tops, values, lengths, key = units[chosen], x[chosen, 0], 1.0, b"columns" + chosen.tobytes()
    else:
        L = shaped_L(real_array("L", dense(L)), n)
        _check_rank(L)
        matrix, tops = _equilibrated(L, units)
        values = -LongProducts(matrix.T).residual((), [x, solution.x_low], 64)[:, 0]
        lengths, key = np.abs(matrix).sum(0), b"L" + L.tobytes()
        cancelled = np.abs(values) <= UNIT_ROUNDOFF * matmul(np.abs(matrix).T, np.abs(x))[:, 0]
        values = np.where(cancelled & (np.abs(values) <= 4 * solution.x_error * lengths), 0.0, values)
    floor = max(8 * UNIT_ROUNDOFF * np.abs(x).max(), solution.x_error)
    return Projection(matrix, tops + solution.exponent, values, np.abs(values) <= floor * lengths, key)
