"""The matrix X = diag(ξ) Lᵀ𝓜 diag(sizes) of Theorem 3.2, whose norm is a condition number. It is never formed."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._linalg.blas import ARRAYS, gram, matmul, peak
from .._linalg.wide import Wide, exponents, shifted
from .._support.arrays import Array
from .._support.once import once
from ..formulas import Point
from ..formulas import derivative as formulas
from .compact import Compact
from .derivative import gradient
from .rows import Rows, Sums
from .sizes import Sizes
from .weighting import Gain, Weighting


class Weighted:
    """X, or some combinations of its rows.

    Values that belong to rows are divided by a power of two that brings the largest near 1, or each near 1 if each
    entry of Lᵀx is taken by itself; `true` undoes that. ``bounds`` and ``errors`` are those of `Sums`.
    """

    def __init__(self, weighting: Weighting, sums: Sums, gain: Gain) -> None:
        self.weighting, self.options, self._sums, self._gain = weighting, weighting.options, sums, gain
        tops, present = exponents(sums.bounds) + gain.exponents, sums.bounds > 0
        self._top = np.where(present, tops, gain.exponents) if self.options.each else tops.max() * present.any()
        self._factors = shifted(gain.mantissas, gain.exponents - self._top)
        self.errors = np.where(sums.errors == 0, 0.0, sums.errors * self._factors)
        self._factors[~present] = 0
        self.bounds = sums.bounds * self._factors
        self.k, self.left = len(present), sums.rows.left

    @staticmethod
    def of(weighting: Weighting) -> "Weighted":
        derivative, options = weighting.derivative, weighting.options
        if options.relative_to_data:
            sums = derivative.with_zeros_kept if options.zeros == "keep" else derivative.with_zeros_perturbed
        else:
            sums = Sums(derivative.solution, derivative.rows, weighting.sizes)
        return Weighted(weighting, sums, weighting.gain)

    def true(self, values: Array) -> Array:
        return shifted(values, self.exponents())

    def exponents(self) -> Any:
        return self._top + self._sums.sizes.exponent

    def polished(self, which: Array | None = None) -> "Weighted":
        """The same with refined rows: all, those with the given indices, or the given combinations of them."""
        derivative, gain = self.weighting.derivative, self._gain
        # Rounding a combination of the columns of a general L could change it by more than is to be gained.
        if which is None or which.shape[-1] == self.k or not (which.ndim == 1 or derivative.projection.selects):
            rows = derivative.polished
        elif which.ndim == 1:
            rows, gain = derivative.polish(which), Gain(gain.mantissas[which], gain.exponents[which])
        else:
            (gains, top), count = gain.relative(), which.shape[1]
            rows, gain = derivative.polish(gains[:, None] * which), Gain(np.ones(count), np.full(count, top))
        return Weighted(self.weighting, Sums(derivative.solution, rows, self._sums.sizes), gain)

    def row_sums(self, chosen: Array) -> Array:
        """The 1-norms of those rows."""
        return self._sums.exact(chosen) * self._factors[chosen]

    @once
    def _measured(self) -> tuple[Array, Array, Array, Array]:
        solution, rows, measured = self.weighting.solution, self._sums.rows, self.weighting.measured
        return rows.G, measured(rows.K), solution.x, measured(solution.w)

    def scaled_rows(self, chosen: Any = slice(None)) -> tuple[Array, Array, Array, Array]:
        """G, K, x and w such that row i of X is sizes∘[w Gᵢᵀ − Kᵢ xᵀ, Kᵢ]."""
        G, K, x, w = self._measured
        return G[:, chosen] * self._factors[chosen], K[:, chosen] * self._factors[chosen], x, w

    def blocks(self, kronecker: bool = False, of_sizes: Sizes | None = None) -> Iterator[Array]:
        """Its columns, those for a column of [D, e] at a time; or all at once, by the Kronecker form."""
        G, K, x, w = self.scaled_rows()
        G, K, m, sizes = G.T, K.T, self.weighting.solution.problem.m, (of_sizes or self._sums.sizes).dense(len(x))
        if kronecker:
            matrix = np.asarray(formulas.kronecker_form(Point(G, K[:, :m], K[:, m:], x, w[:m], w[m:]), ARRAYS))
            matrix *= np.concatenate([sizes[:m, :-1].ravel("F"), sizes[m:, :-1].ravel("F"), sizes[:, -1]])
            yield matrix
            return
        for j in range(len(x)):
            yield formulas.kronecker_blocks(G[:, j, None], K, x[j, None], w, ARRAYS) * sizes[:, j]
        yield K * sizes[:, -1]

    def gram(self, method: str = "auto") -> Wide:
        """The upper triangle of the true XXᵀ."""
        if self.options.compact:
            return self.compact().gram(method)
        return Wide(reduce(np.add, map(gram, self.blocks())), 2 * int(self.exponents()))

    def compact(self) -> Compact:
        return Compact(self.weighting, self._sums.rows, self._gain)

    def combination(self, mix: Array) -> Array:
        """Xᵀ·mix up to a positive factor, in the shape of [D, e]."""
        G, K, x, w = self._measured
        column = (mix * (self._gain.relative()[0] if self.options.compact else self._factors))[:, None]
        return gradient(Rows(matmul(G, column), matmul(K, column)), x, w) * self.weighting.dense_sizes()

    def entries(self, chosen: Array) -> "Entries":
        tops = np.broadcast_to(self.exponents(), self.k)[chosen]
        return Entries(*self.scaled_rows(chosen), self.weighting.dense_sizes(), tops)


class Entries(NamedTuple):
    """The absolute values of single entries of some rows of the true X, for a row of [D, e] at a time."""

    G: Array
    K: Array
    x: Array
    w: Array
    sizes: Array
    tops: Array

    def of(self, a: int) -> Array:
        """A row for each column of [D, e], and a column for each row of X."""
        slopes = formulas.kronecker_blocks(self.G.T, self.K[a, :, None], self.x, self.w[a, None], ARRAYS).T
        return shifted(np.abs(np.vstack([slopes, self.K[a]])) * self.sizes[a, :, None], self.tops)

    def limits(self) -> Array:
        """For each row of [D, e], a number that none of its entries exceeds."""
        top = int(self.tops.max())
        of_G, of_K = (peak(shifted(1.0, self.tops - top) * part, 1)[:, None] for part in (self.G, self.K))
        per_column = np.block([[of_G, np.abs(self.x)], [0, 1]])
        return shifted(peak(matmul(np.hstack([np.abs(self.w), of_K]), per_column.T) * self.sizes, 1), top)

    def row(self, i: int) -> Array:
        """One row of X in the shape of [D, e], up to a positive factor."""
        slopes = gradient(Rows(self.G[:, i, None], self.K[:, i, None]), self.x, self.w)
        slopes *= self.sizes
        return slopes
