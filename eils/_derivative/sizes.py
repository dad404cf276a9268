"""How far each entry of the data may move: the reciprocal weights, in the units of the scaled system."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._errors import LimitError
from .._linalg import DENSE_LIMIT, Array
from .._linalg.blas import matmul, operator, peak
from .._linalg.chunks import Chunked, row_ranges
from .._linalg.extended import cut
from .._linalg.wide import NO_EXPONENT, Wide, shifted
from .._solver.scaled import Scaled
from .._weights import places
from ..formulas import bounds


class Sizes(NamedTuple):
    """Entry (a, j) of D may move by |matrix[a, j]|·2^exponent, and entry a of e by e[a]·2^exponent.

    Where the matrix is zero, or everywhere if there is none, the size is p[a]·c[j] for the columns ``fill`` = (p, c).
    """

    matrix: Chunked | None
    fill: tuple[Array, Array] | None
    e: Array
    exponent: int
    sparse: bool  # whether the data are

    def chunks(self) -> Iterator[tuple[slice, Any]]:
        """Blocks of rows. They are dense, unless the sizes are as sparse as the data."""
        if self.fill is None:
            assert self.matrix is not None
            yield from (
                (rows, abs(chunk) if self.matrix.sparse else np.abs(chunk, chunk)) for rows, chunk in self.matrix
            )
            return
        p, c = self.fill
        check_dense(self.sparse, len(p), len(c))
        stored = self.matrix.whole() if self.matrix and self.matrix.sparse else None
        ranges = ((rows, None if stored is None else stored[rows].toarray()) for rows in row_ranges(len(p), len(c)))
        for rows, chunk in ranges if self.matrix is None or self.matrix.sparse else self.matrix:
            filled = matmul(c, p[rows].T).T
            yield rows, filled if chunk is None else np.asfortranarray(np.where(chunk == 0, filled, np.abs(chunk)))

    def dense(self, n: int) -> Array:
        """The sizes of [D, e]."""
        check_dense(self.sparse, len(self.e), n)
        result = np.empty((len(self.e), n + 1), order="F")
        for rows, chunk in self.chunks():
            result[rows, :n] = chunk.toarray() if sparse.issparse(chunk) else chunk
        result[:, n:] = self.e
        return result

    def sources(self, x: Array, w: Array, e: Array) -> tuple[Array, Array]:
        """What |K| and |G| multiply in the upper bound, for columns of absolute values x and w."""
        if self.fill is None or (self.matrix and not self.matrix.sparse):
            parts = [bounds.bound_sources(x, w[rows], operator(chunk), e[rows]) for rows, chunk in self.chunks()]
            return np.concatenate([for_K for for_K, _ in parts]), np.sum([for_G for _, for_G in parts], 0)
        p, c = self.fill
        if self.matrix is None:
            return e + p * (c * x).sum(0), c * (p * w).sum(0)
        stored = abs(self.matrix.whole())
        pattern = sparse.csr_array((np.ones(stored.nnz), stored.indices, stored.indptr), stored.shape)
        for_K, for_G = bounds.bound_sources(x, w, stored, e)
        return for_K + p * _off_pattern(pattern, c * x), for_G + c * _off_pattern(pattern.T, p * w)


def check_dense(is_sparse: bool, rows: int, columns: int) -> None:
    if is_sparse and rows * columns > DENSE_LIMIT:
        raise LimitError(
            f"This needs a dense {rows}×{columns} array, past the limit of {DENSE_LIMIT:,} entries for "
            "sparse data. Use method='estimate' or 'bound', or zeros='keep', with scalar weights."
        )


def _off_pattern(pattern: Any, values: Array) -> Array:
    """(1 − pattern) @ values. Each slice of the values sums exactly, so the subtraction loses nothing."""
    total, rest = np.zeros((pattern.shape[0], values.shape[1])), values.copy()
    while rest.any() and np.isfinite(rest).all():
        part = cut(rest, int(np.frexp(peak(rest))[1]), 50 - len(rest).bit_length())
        rest -= part
        total += part.sum(0) - pattern @ part
    return total


def _fill(rows: Array, columns: Array) -> tuple[Array, Array]:
    """For the sizes 2^(rows[a] + columns[j])."""
    top = int(columns.max())
    return shifted(1.0, rows + top)[:, None], shifted(1.0, columns - top)[:, None]


def of_the_data(solution: Scaled, zeros: str) -> Sizes:
    """|D| and |e|, with the paper's ‡ rule, by which a zero counts as 1, unless zeros are kept."""
    problem, D, (rows, columns, _, _) = solution.problem, solution.system.D, solution.system.scaling
    e, data = np.abs(solution.e), (problem.A, problem.B, problem.b, problem.d)
    if zeros == "keep" or (not D.sparse and all(part.all() for part in data)):
        return Sizes(D, None, e, 0, D.sparse)
    full = np.concatenate([np.diff(part.indptr) == problem.n if D.sparse else part.all(1) for part in data[:2]])
    in_D = np.where(full, NO_EXPONENT, rows)
    in_e = np.where(np.concatenate(data[2:]) == 0, rows - solution.exponent, NO_EXPONENT)
    top = int(max(0, in_e.max(), in_D.max() + columns.max()))
    e = shifted(e, -top) + shifted(1.0, in_e - top)[:, None]
    return Sizes(D.moved(-top), None if full.all() else _fill(in_D - top, columns), e, top, D.sparse)


def of_weights(solution: Scaled, rows: Array, weights: tuple[Any, ...]) -> Sizes:
    """For Φ, Ψ, β and ϑ, each `Wide` or an array. ``rows`` takes the data, as they are measured, to the system."""
    problem, is_sparse, columns = solution.problem, solution.system.D.sparse, solution.system.scaling.columns
    scalars = all(isinstance(weight, Wide) for weight in weights)
    n = 1 if scalars else problem.n  # One column stands for all.
    check_dense(is_sparse, len(rows), n)
    mantissas, powers = np.empty((len(rows), n + 1), order="F"), np.empty((len(rows), n + 1), int, order="F")
    for place, weight in zip(places(problem.m, n).values(), weights, strict=True):
        mantissas[place], powers[place] = (
            (weight.values, weight.exponent) if isinstance(weight, Wide) else np.frexp(weight)
        )
    powers = rows[:, None] + np.append(columns.max() if scalars else columns, -solution.exponent) - powers
    top = int(powers.max())
    sizes = shifted(1 / mantissas, powers - top)
    if scalars:
        return Sizes(None, (sizes[:, :1], shifted(1.0, columns - columns.max())[:, None]), sizes[:, 1:], top, is_sparse)
    return Sizes(Chunked([sizes[:, :n]], 0 * rows, 0 * columns), None, sizes[:, n:], top, is_sparse)
