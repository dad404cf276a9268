"""How far each entry of the data may move: the reciprocal weights, in the units of the scaled system."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.blas import matmul, operator, peak
from .._linalg.chunks import Chunked, row_ranges
from .._linalg.extended import cut
from .._linalg.wide import NO_EXPONENT, Wide, shifted
from .._problem.uncertainty import ErrorSizes, Rule
from .._problem.weights import places
from .._solver import limits
from .._solver.scaled import Scaled
from .._support.arrays import DENSE_LIMIT, Array, dense
from .._support.errors import LimitError
from ..formulas import bounds, nullspace


class Sizes(NamedTuple):
    """Entry (a, j) of D may move by |matrix[a, j]|·2^exponent, and entry a of e by e[a]·2^exponent.

    Where the matrix is zero, or everywhere if there is none, the size is p[a]·c[j] for the columns ``fill`` = (p, c).
    """

    matrix: Chunked | None
    fill: tuple[Array, Array] | None
    e: Array
    exponent: int
    sparse: bool  # whether the data are
    power: int = 1  # 2 turns standard deviations of D into variances

    def _stored(self) -> Iterator[tuple[slice, Any]]:
        for rows, chunk in self.matrix or ():
            chunk = abs(chunk) if self.sparse else np.abs(chunk, chunk)
            yield rows, chunk if self.power == 1 else chunk * chunk

    def chunks(self) -> Iterator[tuple[slice, Any]]:
        """Blocks of rows. They are dense, unless the sizes are as sparse as the data."""
        if self.fill is None:
            yield from self._stored()
            return
        p, c = (part**self.power for part in self.fill)
        check_dense(self.sparse, len(p), len(c))
        chunks = self._stored()
        if self.sparse or self.matrix is None:
            stored = next(chunks, (None, None))[1]
            chunks = ((rows, None if stored is None else stored[rows].toarray()) for rows in row_ranges(len(p), len(c)))
        for rows, chunk in chunks:
            filled = matmul(c, p[rows].T).T
            yield rows, np.asfortranarray(filled if chunk is None else np.where(chunk == 0, filled, chunk))

    def dense(self, n: int) -> Array:
        """The sizes of [D, e]."""
        check_dense(self.sparse, len(self.e), n)
        result = np.zeros((len(self.e), n + 1), order="F")
        for rows, chunk in self.chunks():
            result[rows, :n] = chunk.toarray() if sparse.issparse(chunk) else chunk
        result[:, n:] = self.e
        return result

    def sources(self, x: Array, w: Array, e: Array) -> tuple[Array, Array]:
        """What |K| and |G| multiply in the upper bound, for columns of absolute values x and w."""
        if self.fill is None and self.matrix is None:
            return e, np.zeros(x.shape)
        if self.fill is None or (self.matrix and not self.matrix.sparse):
            parts = [bounds.bound_sources(x, w[rows], operator(chunk), e[rows]) for rows, chunk in self.chunks()]
            return np.concatenate([for_K for for_K, _ in parts]), np.sum([for_G for _, for_G in parts], 0)
        p, c = (part**self.power for part in self.fill)
        if self.matrix is None:
            return e + p * (c * x).sum(0), c * (p * w).sum(0)
        [(_, stored)] = self._stored()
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


def common_deviation(solution: Scaled, rule: Rule) -> float:
    """The σ by which the errors of b have the covariance σ²S⁻¹, for the scaled S: known, or from rᵀSr / (m − n + s)."""
    problem = solution.problem
    if rule is Rule.COVARIANCE:
        return float(shifted(1.0, solution.system.scaling.common - solution.exponent))
    whitened = nullspace.whiten(solution.system.metric.R_inv, solution.w[: problem.m])
    return limits.typical_length(whitened) / math.sqrt(problem.m - problem.n + problem.s)


def of_amounts(solution: Scaled, amounts: ErrorSizes) -> Sizes:
    problem, is_sparse, (rows, columns, _, _) = solution.problem, solution.system.D.sparse, solution.system.scaling
    e = shifted(np.concatenate([amounts.b, amounts.d]), rows - solution.exponent)[:, None]
    if amounts.of_b:
        e[: problem.m, 0] = common_deviation(solution, amounts.of_b) * solution.system.metric.deviations()
    matrix, fill, store = None, None, sparse.csr_array if is_sparse else dense
    if amounts.A is not None or amounts.B is not None:
        pairs = (amounts.A, problem.A), (amounts.B, problem.B)
        parts = [store(sparse.csr_array(like.shape) if part is None else part) for part, like in pairs]
        matrix = Chunked([sparse.csr_array(part * (part != 0)) if is_sparse else part for part in parts], rows, columns)
    if amounts.fill is not None:
        p = shifted(np.append(amounts.fill[0], np.zeros(problem.s)), rows)
        fill = p[:, None], shifted(amounts.fill[1], columns)[:, None]
    return Sizes(matrix, fill, e, 0, is_sparse)
