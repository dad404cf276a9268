"""How far each entry of the data may move: the reciprocal weights, in the units of the scaled system."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import LimitError
from .._linalg import DENSE_LIMIT, Array
from .._linalg.blas import Operator, matmul, peak
from .._linalg.extended import cut
from .._linalg.wide import NO_EXPONENT, Wide, shifted
from .._weights import places
from .request import Request

_CHUNK_ENTRIES = 2**18


class Sizes:
    """Entry (a, j) of D may move by matrix[a, j]·2^exponent, and entry a of e by e[a]·2^exponent.

    For sparse data ``fill`` = (p, c) adds the size 2^(p[a] + c[j]) at each entry that is not stored.
    """

    def __init__(self, matrix: Any, e: Array, exponent: int, fill: tuple[Array, Array] | None = None) -> None:
        self.matrix, self.e, self.exponent, self.fill = matrix, e, exponent, fill

    @property
    def operator(self) -> Operator:
        if self.fill is None:
            return Operator.of(self.matrix)
        top = self.fill[1].max()
        rows, columns = shifted(1.0, self.fill[0] + top)[:, None], shifted(1.0, self.fill[1] - top)[:, None]
        stored = self.matrix.copy()
        stored.data[:] = 1
        return Operator(
            lambda x: self.matrix @ x + rows * _sums_off_pattern(stored, columns * x),
            lambda w: self.matrix.T @ w + columns * _sums_off_pattern(stored.T, rows * w),
        )

    def _dense_rows(self, rows: slice) -> Array:
        block = self.matrix[rows]
        if not sparse.issparse(block):
            return block
        block = block.toarray()
        if self.fill is None:
            return block
        return np.where(block == 0, shifted(1.0, self.fill[0][rows, None] + self.fill[1]), block)

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        """Dense blocks of rows that fit into a processor's cache."""
        count, n = self.matrix.shape
        step = max(1, _CHUNK_ENTRIES // n)
        for start in range(0, count, step):
            yield slice(start, start + step), self._dense_rows(slice(start, start + step))

    def dense(self) -> Array:
        check_dense(self.matrix)
        return self._dense_rows(slice(None))


def check_dense(D: Any) -> None:
    if sparse.issparse(D) and D.shape[0] * D.shape[1] > DENSE_LIMIT:
        raise LimitError(
            f"This needs a dense {D.shape[0]}×{D.shape[1]} array, past the limit of {DENSE_LIMIT:,} entries for "
            "sparse data. Use method='estimate' or 'bound', or zeros='keep', with scalar weights."
        )


def _sums_off_pattern(stored: Any, values: Array) -> Array:
    """(1 − stored) @ values. Each slice of the values sums exactly, so the subtraction loses nothing."""
    total, rest = np.zeros((stored.shape[0], 1)), values.copy()
    while rest.any() and np.isfinite(rest).all():
        part = cut(rest, np.frexp(peak(rest))[1], 50 - len(rest).bit_length())
        rest -= part
        total += part.sum() - matmul(stored, part)
    return total


def _of_the_data(request: Request) -> Sizes:
    """|D| and |e|, with the paper's ‡ rule unless zeros are kept."""
    scaled, problem = request.scaled, request.solution.problem
    rows, columns = request.rows, scaled.system.scaling.columns
    matrix, e = abs(scaled.system.D), np.abs(scaled.e)
    if request.zeros == "keep":
        return Sizes(matrix, e, 0)
    in_e = np.where(np.concatenate([problem.b, problem.d]) == 0, rows - scaled.exponent, NO_EXPONENT)
    if sparse.issparse(matrix):
        gaps = np.where(np.diff(matrix.indptr) < problem.n, rows, NO_EXPONENT)
        top = int(max(0, in_e.max(), gaps.max() + columns.max()))
        matrix.data = shifted(matrix.data, -top)
        fill = (gaps - top, columns)
    else:
        a = j = np.empty(0, int)
        if not (problem.A.all() and problem.B.all()):
            a, j = np.nonzero(np.vstack([problem.A == 0, problem.B == 0]))
        top, fill = int(max(in_e.max(), (rows[a] + columns[j]).max(initial=0))), None
        matrix = shifted(matrix, -top) if top else matrix
        matrix[a, j] = shifted(1.0, rows[a] + columns[j] - top)
    return Sizes(matrix, shifted(e, -top) + shifted(1.0, in_e - top)[:, None], top, fill)


def _of_the_weights(request: Request) -> Sizes:
    scaled, problem = request.scaled, request.solution.problem
    check_dense(scaled.system.D)
    m, n, s = problem.m, problem.n, problem.s
    mantissas, powers = np.empty((m + s, n + 1)), np.empty((m + s, n + 1), np.int32)
    for place, weight in zip(places(m, n).values(), request.data_weights, strict=True):
        mantissas[place], powers[place] = (
            (weight.values, weight.exponent) if isinstance(weight, Wide) else np.frexp(weight)
        )
    powers = request.rows[:, None] + np.append(scaled.system.scaling.columns, -scaled.exponent) - powers
    top = int(powers.max())
    sizes = shifted(1 / mantissas, powers - top)
    return Sizes(np.ascontiguousarray(sizes[:, :n]), sizes[:, n:], top)


def sizes_of(request: Request) -> Sizes:
    if not request.relative_to_entries:
        return _of_the_weights(request)
    cache = request.solution._cache
    if request.zeros not in cache:
        cache[request.zeros] = _of_the_data(request)
    return cache[request.zeros]
