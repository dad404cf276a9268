"""Numbers with a size for each entry of the data: mixed, componentwise, and any pair of norms."""

from collections.abc import Iterator
from functools import reduce
from math import inf
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._errors import AccuracyWarning, LimitError, warn
from .._linalg import DENSE_LIMIT, Array
from .._linalg.blas import ARRAYS, dot, gram, largest_eigenvalue, leading_eigenvector, matmul
from .._linalg.wide import exponents, shifted
from ..formulas import Point, bounds, derivative
from .request import Request
from .rows import Rows, rows_of
from .sizes import Sizes, check_dense, sizes_of

_HARMLESS_CANCELLATION = 4


def check_kronecker(request: Request) -> None:
    problem = request.solution.problem
    entries = request.projection.k * (problem.m + problem.s) * (problem.n + 1)
    if entries > DENSE_LIMIT:
        raise LimitError(
            f"method='kronecker' needs a matrix of {entries / DENSE_LIMIT:.1f} GiB, past the limit of 1 GiB. "
            "The default method gives the same value without it."
        )


def bound_sources(request: Request, sizes: Sizes) -> tuple[Array, Array]:
    return bounds.bound_sources(np.abs(request.scaled.x), np.abs(request.scaled.w), sizes.operator, sizes.e)


class Entrywise:
    """The matrix X = diag(ξ) Lᵀ𝓜 diag(sizes) of Theorem 3.2, formed only if the method is "kronecker"."""

    def __init__(self, request: Request, method: str, insist: bool = False) -> None:
        self._request, self._method = request, method
        self.sizes = sizes_of(request)
        if self.sizes.fill is not None and method != "bound":
            check_dense(self.sizes.matrix)
        # The mixed and the componentwise number differ only in the gain, so they share all the work.
        cache, key = request.solution._cache, (request.projection.key, request.zeros)
        known: Any = cache.get("entrywise") if request.relative_to_entries else None
        if insist or known is None or known[0] != key:
            rows, row_bounds = rows_of(request, *bound_sources(request, self.sizes), insist)
            known = key, rows.whitened(request), row_bounds, np.full(len(row_bounds), np.nan)
        if request.relative_to_entries:
            cache["entrywise"] = known
        self.rows: Rows = known[1]
        self._bounds: Array = known[2]
        self._sums: Array = known[3]

    def _true(self, values: Array) -> Array:
        return self._request.gain.times(values, self.sizes.exponent)

    def _row_sums(self, chosen: Array) -> Array:
        missing = chosen[np.isnan(self._sums[chosen])]
        if len(missing):
            self._sums[missing] = self._new_row_sums(missing)
        return self._sums[chosen]

    def _new_row_sums(self, chosen: Array) -> Array:
        """Σ sizes·|gradient| for the chosen rows: O((m+s)n) each, in pieces that stay in the cache."""
        G, K, x, w = self.rows[:4]
        G, K = G[:, chosen], K[:, chosen]
        sums = matmul(np.abs(K).T, self.sizes.e)[:, 0]
        if sparse.issparse(self.sizes.matrix) and self.sizes.fill is None:
            stored = self.sizes.matrix.tocoo()
            a, j = stored.coords
            for i in range(len(chosen)):
                sums[i] += (stored.data * np.abs(G[j, i] * w[a, 0] - K[a, i] * x[j, 0])).sum()
            return sums
        for part, sizes in self.sizes.chunks():
            for i in range(len(chosen)):
                gradient = derivative.gradient(G[:, i, None], K[part, i, None], x, w[part], ARRAYS)
                sums[i] += dot(np.abs(gradient, out=gradient), sizes)
        return sums

    def _largest_row(self) -> tuple[float, int]:
        """Take rows in falling order of their bound, until no bound that is left exceeds the best row."""
        upper, sums = self._true(self._bounds), np.zeros(len(self._bounds))
        waiting, count = np.argsort(-upper, kind="stable"), 1
        while len(waiting):
            sums[waiting[:count]] = self._row_sums(waiting[:count])
            values, waiting, count = self._true(sums), waiting[count:], 2 * count
            waiting = waiting[upper[waiting] > values.max()]
        return float(values.max()), int(values.argmax())

    def _blocks(self, multipliers: Array) -> Iterator[Array]:
        """Blocks of columns of diag(multipliers) Lᵀ𝓜 diag(sizes)."""
        G, K, x, w = self.rows[:4]
        G, K, sizes = (G * multipliers).T, (K * multipliers).T, self.sizes.dense()
        if self._method == "kronecker":
            m = self._request.solution.problem.m
            matrix = np.asarray(derivative.kronecker_form(Point(G, K[:, :m], K[:, m:], x, w[:m], w[m:]), ARRAYS))
            matrix *= np.concatenate([sizes[:m].T.ravel(), sizes[m:].T.ravel(), self.sizes.e[:, 0]])
            yield matrix
            return
        for j in range(len(x)):
            yield derivative.kronecker_blocks(G[:, j, None], K, x[j, None], w, ARRAYS) * sizes[:, j]
        yield K * self.sizes.e.T

    def _numbers(self) -> Array:
        """The number of each entry of Lᵀx: the dual norm of each row of X."""
        order = self._request.norms[0]
        if self._method == "bound":
            return self._true(self._bounds)
        if order == inf and self._method != "kronecker":
            return self._true(self._row_sums(np.arange(len(self._bounds))))
        dual, tops = {1: inf, 2: 2, inf: 1}[order], np.frexp(self._bounds)[1]
        parts = [np.linalg.norm(block, dual, axis=1) for block in self._blocks(shifted(1.0, -tops))]
        return self._true(shifted(np.linalg.norm(parts, dual, axis=0), tops))

    def _multipliers(self) -> tuple[Array, int]:
        """The gains over 2^e, with e such that the largest row of X is near 1, and e with the sizes' share."""
        gain = self._request.gain
        top = int((exponents(self._bounds) + gain.exponents).max()) if self._bounds.any() else 0
        return np.where(self._bounds > 0, gain.times(np.ones(1), -top), 0.0), top + self.sizes.exponent

    def _gram(self, multipliers: Array) -> Array:
        return reduce(np.add, map(gram, self._blocks(multipliers)))

    def _largest_column(self, multipliers: Array) -> tuple[float, Array]:
        best, column = 0.0, np.ones(len(multipliers))
        for block in self._blocks(multipliers):
            lengths = np.linalg.norm(block, self._request.norms[1], axis=0)
            if lengths.max() > best:
                best, column = lengths.max(), block[:, lengths.argmax()]
        return best, column

    def _number(self) -> float:
        """The induced norm of X."""
        norms = self._request.norms
        if norms == (inf, inf) and self._method == "auto":
            return self._largest_row()[0]
        if norms[1] == inf:
            return float(self._numbers().max())
        multipliers, exponent = self._multipliers()
        if norms[0] == 1:
            value = self._largest_column(multipliers)[0]
        elif self._method == "kronecker":
            value = linalg.svdvals(next(self._blocks(multipliers)).T, overwrite_a=True, check_finite=False)[0]
        else:
            value = np.sqrt(largest_eigenvalue(self._gram(multipliers)))
        return float(shifted(value, exponent))

    def value(self) -> tuple[Array, float]:
        """What was asked for, and by what factor an ∞-norm number lies below its bound through cancellation."""
        each = self._request.each
        values = self._numbers() if each else np.array([self._number()])
        if self._request.norms != (inf, inf) or not np.isfinite(values).all():
            return values, 1.0
        upper = self._true(self._bounds)
        with np.errstate(all="ignore"):
            return values, float(np.nan_to_num((upper if each else upper.max()) / values, nan=1.0).max())

    def worst_mix(self) -> tuple[Rows, Array]:
        """The rows, and the combination of them whose gradient gives the worst perturbation."""
        norms, k = self._request.norms, len(self._bounds)
        if norms[1] == inf:
            row = self._largest_row()[1] if norms[0] == inf else self._numbers().argmax()
            return self.rows, (np.arange(k) == row).astype(float)
        multipliers = self._multipliers()[0]
        if norms[0] == 2:
            return self.rows, multipliers * leading_eigenvector(self._gram(multipliers))
        column = self._largest_column(multipliers)[1]
        return self.rows, multipliers * (np.sign(column) if norms[1] == 1 else column)


def numbers(request: Request, method: str) -> Array:
    """The number, or that of each entry. Rows are accurate against their bound, so cancellation needs care."""
    values, cancellation = Entrywise(request, method).value()
    if cancellation > _HARMLESS_CANCELLATION:
        values, cancellation = Entrywise(request, method, insist=True).value()
    if cancellation > 2 * _HARMLESS_CANCELLATION * request.solution.scaled_cond:
        message = f"Terms of the condition number cancel by a factor {cancellation:.0e}, which costs it as much"
        warn(AccuracyWarning(f"{message} accuracy. method='bound' is not affected."))
    return values
