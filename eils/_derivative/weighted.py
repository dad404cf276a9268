"""The weighted derivative X = diag(ξ) Lᵀ𝓜 diag(sizes) of Theorem 3.2, whose norm is a condition number.

𝓜 is the derivative of x by all data, the *sizes* say how far each datum may move, and ξ weighs the k entries of Lᵀx.
So X has k rows and (m + s)(n + 1) columns. It is never stored. With D = [A; B] and e = [b; d], the derivative is
dx = K(Δe − ΔD x) + G ΔDᵀw. This module gives the row sums of X, its columns in blocks, its Gram matrix and single
entries, all from GL and KᵀL. Those come from solves, and are *refined* by iterative refinement only on request.

X itself can lie outside the range of doubles. So values are *normalized*: divided by a power of two that brings the
largest upper bound of a row's 1-norm near 1. With the option ``each``, every entry of Lᵀx gets a condition number of
its own, and every row a power of two of its own.

The *measured* data are the data themselves, or RA and Rb in the norm of W = RᵀR. The *compact forms* are closed
formulas for XXᵀ (Theorem 3.3). A *slope* is the derivative of one entry of Lᵀx by one datum.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._linalg.blas import ARRAYS, gram, matmul, peak
from .._linalg.wide import Wide, WideVector, exponents, shifted
from .._support.arrays import Array
from .._support.once import once
from ..formulas import Point
from ..formulas import derivative as formulas
from .compact import CompactForms
from .refining import Depth
from .request import Request
from .rows import DerivativeRows, gradient
from .sizes import ScaledSizes
from .sums import RowSums, SumErrors


class ShortForm(NamedTuple):
    """Rows of X in short form: with g = G[:, i] and k = K[:, i], row i is sizes∘[wgᵀ − kxᵀ, k]."""

    G: Array
    K: Array
    x: Array
    w: Array


class WeightedDerivative:
    """X, some of its rows, or some combinations of them.

    ``bounds`` has the upper bound of each row's 1-norm, and ``errors`` how far that norm may be off, both normalized.
    ``exponents`` undo the normalization: there is one for each row, or one for all. ``row_factors`` are ξ, normalized.
    """

    def __init__(self, request: Request, sums: RowSums, xi: WideVector) -> None:
        self.request = request
        self.options = request.options
        self.k = len(sums.bounds)
        self.rows = sums.rows  # GL and KᵀL, refined if X is.
        self.refinement_error = sums.rows.refinement_error
        self._sums = sums
        self._xi = xi

        # ``sums`` has the bounds and errors without ξ, in units of 2^sizes.exponent. A *top* is the binary exponent of
        # a bound times its ξ. A row of zeros has no top, and the branches below put another exponent in its place.
        is_nonzero = sums.bounds > 0
        row_tops = exponents(sums.bounds) + xi.exponents
        if self.options.each:
            tops = np.where(is_nonzero, row_tops, xi.exponents)
        elif is_nonzero.any():
            tops = row_tops.max()
        else:
            tops = np.array(0)
        self.exponents: Array = tops + sums.sizes.exponent

        # The factor of a row of zeros can be infinite, and must not make NaN of it.
        factors = shifted(xi.mantissas, xi.exponents - tops)
        errors = np.array(sums.errors)
        self.errors = SumErrors(*np.multiply(errors, factors, out=errors, where=errors != 0))
        self.row_factors = np.where(is_nonzero, factors, 0.0)
        self.bounds = sums.bounds * self.row_factors
        self.untied_bounds = sums.untied_bounds * self.row_factors

    @staticmethod
    def of(request: Request) -> "WeightedDerivative":
        """The X that the request means, with unrefined rows."""
        derivative = request.derivative
        # Sizes that are the data's own absolute values recur from request to request, so their sums are cached.
        if not request.options.relative_to_data:
            sums = RowSums(derivative.solution, derivative.rows, request.sizes)
        elif request.options.zeros == "keep":
            sums = derivative.sums_with_zeros_kept
        else:
            sums = derivative.sums_with_zeros_perturbed
        return WeightedDerivative(request, sums, request.xi)

    def denormalized(self, values: Array) -> Array:
        """Normalized values, one for each row or one for all, as they are for X itself."""
        return shifted(values, self.exponents)

    # The same with refined rows

    def refined(self, depth: Depth) -> "WeightedDerivative":
        """X with all rows refined."""
        return self._with_rows(self.request.derivative.all_rows(depth), self._xi)

    def partly_refined(self, indices: Array, depth: Depth) -> "WeightedDerivative":
        """X with the rows with these indices refined. If those are the most, all are, and requests share them."""
        if 2 * len(indices) > self.k:
            return self.refined(depth)
        better_rows = self.request.derivative.refined_rows(indices, depth)
        return self._with_rows(self.rows.replaced(indices, better_rows), self._xi)

    def refined_rows(self, indices: Array, depth: Depth) -> "WeightedDerivative":
        """Only the rows of X with these ascending indices, refined."""
        if len(indices) == self.k:
            return self.refined(depth)
        return self._with_rows(self.request.derivative.refined_rows(indices, depth), self._xi.entries(indices))

    def refined_directions(self, directions: Array, depth: Depth) -> "WeightedDerivative":
        """A refined matrix with the 2-norm of X, if the orthonormal directions span its leading left singular vector.

        The result is directionsᵀ·X, which has fewer rows to refine. It is all of X, refined, if there are k directions
        or if L is a matrix and not a selection of entries of x.
        """
        derivative = self.request.derivative
        count = directions.shape[1]
        # Rounding a combination of the columns of a general L could change it by more than is to be gained.
        if count == self.k or not derivative.projection.is_selection:
            return self.refined(depth)
        xi = self._xi.with_one_exponent()
        # The coefficients take in ξ but for its common power of two, which becomes the weight of each new row.
        rows = derivative.refined_combinations(xi.values[:, None] * directions, depth)
        return self._with_rows(rows, WideVector(np.ones(count), np.full(count, xi.exponent)))

    def _with_rows(self, rows: DerivativeRows, xi: WideVector) -> "WeightedDerivative":
        """The weighted derivative with the same sizes, but other rows and their weights."""
        return WeightedDerivative(self.request, self._sums.with_rows(rows), xi)

    # What norms are taken from

    def row_sums(self, indices: Array) -> Array:
        """The normalized 1-norms of the rows with these indices."""
        return self._sums.exact(indices) * self.row_factors[indices]

    @once
    def unweighted(self) -> ShortForm:
        """The short form of the derivative by the measured data, with neither ξ nor the normalization in it."""
        rows = self._sums.rows
        solution = self.request.solution
        return ShortForm(rows.G, self.request.measured(rows.K), solution.x, self.request.measured(solution.w))

    def short_form(self, indices: Array | slice = slice(None)) -> ShortForm:
        """The normalized rows with these indices, or all."""
        G, K, x, w = self.unweighted
        factors = self.row_factors[indices]
        return ShortForm(G[:, indices] * factors, K[:, indices] * factors, x, w)

    def column_blocks(self, sizes: ScaledSizes | None = None) -> Iterator[Array]:
        """The normalized X in blocks of columns, one for each column of [D, e]. Other sizes may replace its own."""
        G, K, x, w = self.short_form()
        n = len(x)
        dense_sizes = (self._sums.sizes if sizes is None else sizes).dense(n)
        for j in range(n):
            yield formulas.kronecker_blocks(G.T[:, j, None], K.T, x[j, None], w, ARRAYS) * dense_sizes[:, j]
        yield K.T * dense_sizes[:, n]

    def kronecker_form(self) -> Array:
        """The normalized X as one matrix, with the columns for vec(A), vec(B), b and d in the paper's order."""
        G, K, x, w = self.short_form()
        m = self.request.solution.problem.m
        sizes = self._sums.sizes.dense(len(x))
        # The first m rows of K and w belong to A and b, and the others to the constraints B and d.
        point = Point(G=G.T, C=K.T[:, :m], H=K.T[:, m:], x=x, u=w[:m], lam=w[m:])
        matrix = np.asarray(formulas.kronecker_form(point, ARRAYS))
        matrix *= np.concatenate([sizes[:m, :-1].ravel("F"), sizes[m:, :-1].ravel("F"), sizes[:, -1]])
        return matrix

    def compact_forms(self) -> CompactForms:
        """The compact forms of X, which hold if the weights of the data are scalars."""
        return CompactForms(self.request, self._sums.rows, self._xi)

    def gram(self, method: str = "auto") -> Wide:
        """The upper triangle of XXᵀ, not normalized. The method chooses among the compact forms, where they hold."""
        if self.options.compact:
            return self.compact_forms().gram(method)
        upper = reduce(np.add, map(gram, self.column_blocks()))
        return Wide(upper, 2 * int(self.exponents))

    def combination(self, coefficients: Array) -> Array:
        """Xᵀ·coefficients up to a positive factor, in the shape of [D, e]."""
        G, K, x, w = self.unweighted
        # The short form lacks ξ. Both choices are ξ times a power of two, and match what the norm was taken from: the
        # compact forms use ξ itself, and all else the row factors, which are normalized, and 0 for rows of zeros.
        row_weights = self._xi.with_one_exponent().values if self.options.compact else self.row_factors
        column = (coefficients * row_weights)[:, None]
        row = DerivativeRows(matmul(G, column), matmul(K, column))
        return gradient(row, x, w) * self.request.dense_sizes()

    def entries(self, indices: Array) -> "WeightedEntries":
        """Access to the single entries of the rows with these indices."""
        row_exponents = np.broadcast_to(self.exponents, self.k)[indices]
        return WeightedEntries(self.short_form(indices), self.request.dense_sizes(), row_exponents)


class WeightedEntries(NamedTuple):
    """The entries of some rows of X, computed on demand. Row i of X is the normalized row i times 2^exponents[i]."""

    rows: ShortForm
    sizes: Array
    exponents: Array

    def row(self, i: int) -> Array:
        """Row i in the shape of [D, e], normalized."""
        G, K, x, w = self.rows
        slopes = gradient(DerivativeRows(G[:, i, None], K[:, i, None]), x, w)
        slopes *= self.sizes
        return slopes

    def for_data_row(self, a: int) -> Array:
        """The absolute entries of X that belong to the data in row a of [D, e], not normalized.

        The result has a row for each of those n + 1 data, and a column for each row of X that is held here.
        """
        G, K, x, w = self.rows
        slopes_by_D = formulas.kronecker_blocks(G.T, K[a, :, None], x, w[a, None], ARRAYS).T
        slopes = np.vstack([slopes_by_D, K[a]])
        return shifted(np.abs(slopes) * self.sizes[a, :, None], self.exponents)

    def data_row_bounds(self) -> Array:
        """For each row a of [D, e], a number that no entry of `for_data_row` exceeds."""
        G, K, x, w = self.rows
        top = int(self.exponents.max())
        row_factors = shifted(1.0, self.exponents - top)  # These bring all rows of X to the one exponent ``top``.
        largest_G = peak(row_factors * G, 1)[:, None]
        largest_K = peak(row_factors * K, 1)[:, None]
        # The slope by D[a, j] is at most |w[a]|·largest_G[j] + largest_K[a]·|x[j]|, and that by e[a] is largest_K[a].
        by_data_row = np.hstack([np.abs(w), largest_K])
        by_data_column = np.block([[largest_G, np.abs(x)], [0, 1]])
        slope_bounds = matmul(by_data_row, by_data_column.T)
        return shifted(peak(slope_bounds * self.sizes, 1), top)
