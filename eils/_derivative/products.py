"""Products with the weighted derivative X = diag(ξ) Lᵀ𝓜 diag(sizes) that need none of its rows.

Each costs a solve or two, whatever the number k of rows, so estimates of the norms of X suit large sparse problems.

𝓜 is the derivative of x by all data, the *sizes* say how far each datum may move, and ξ weighs the entries of Lᵀx. With
D = [A; B], e = [b; d] and K = [C, H], the derivative is dx = K(Δe − ΔD x) + G ΔDᵀw, where w holds the weighted residual
and the multipliers. The *measured* data are the data themselves, or RA and Rb in the norm of W = RᵀR. A *wide* number
has a binary exponent of its own beside its values, so that it cannot overflow.

For scalar weights of the data, the *Gram form* of Theorem 3.3 is a closed formula for XXᵀ. With the sizes E of D and ε
of e, the *upper bounds* of Remark 3.6 on the 1-norms of the rows are |LᵀK|·for_K + |LᵀG|·for_G, where for_K = ε + E|x|
and for_G = Eᵀ|w|.
"""

from typing import NamedTuple

import numpy as np

from .._linalg.operators import LinearMap, chain, diagonal
from .._linalg.wide import WIDE, Wide, WideVector
from .._support.arrays import Array
from .._support.doubts import Doubts
from ..formulas import normwise
from .compact import CompactForms
from .derivative import Accuracy
from .request import Request
from .rows import DerivativeRows, gradient
from .tied import summed_sources


class BoundMatrix(NamedTuple):
    """The matrix·2^exponent whose absolute row sums are the weighted upper bounds of Remark 3.6."""

    matrix: LinearMap
    column_count: int
    exponent: int


class WeightedProducts:
    """The products with X that the estimators need, each accurate to the given number of bits."""

    def __init__(self, request: Request, bits: int, doubts: Doubts) -> None:
        self._request = request
        self._derivative = request.derivative
        # The sizes and ξ can make a small entry decide the norm, so a solve aims at more bits by their spread.
        self._accuracy = Accuracy(aimed_bits=bits + request.spread_bits, needed_bits=bits, doubts=doubts)
        xi = request.xi.with_one_exponent()
        self._xi = xi.values[:, None]
        self._xi_exponent = xi.exponent

    def gram_times(self, vector: Array) -> Wide:
        """XXᵀ·vector. The product with Xᵀ is a combination of the rows, and X maps that back to a change of Lᵀx."""
        row = self._derivative.combined_rows(self._xi * vector, self._accuracy)
        if self._request.options.compact:
            return self._times_row_by_gram_form(row)
        return self._times_row_by_entries(row)

    def _times_row_by_entries(self, row: DerivativeRows) -> Wide:
        """X·Xᵀv, where ``row`` is the combination of the derivative's rows with the coefficients ξ∘v.

        The row is written out in the shape of [D, e], since with arrays of weights each datum has a size of its own.
        """
        request = self._request
        sizes = request.dense_sizes()
        measured_row = row._replace(K=request.measured(row.K))
        slopes = gradient(measured_row, request.solution.x, request.measured(request.solution.w))
        # This is Xᵀv. To apply X, it is multiplied by the sizes again, and turned into a change of the data themselves.
        multiples = Wide.near_one(slopes * sizes)
        change = self._derivative.change(request.unmeasured(multiples.values * sizes), self._accuracy)
        # ξ and the sizes are each stored without a power of two, and each was applied twice: in Xᵀ and in X.
        exponent = multiples.exponent + 2 * (self._xi_exponent + request.sizes.exponent)
        return Wide.near_one(self._xi * change, exponent)

    def _times_row_by_gram_form(self, row: DerivativeRows) -> Wide:
        """X·Xᵀv, where ``row`` is the combination of the derivative's rows with the coefficients ξ∘v.

        The Gram form gives it as diag(ξ)Lᵀ(C·for_C + H·for_H + G·for_G), so one solve with those three vectors is
        enough.
        """
        request = self._request
        # The row was combined with ξ/2^_xi_exponent, so that power of two is the only weight that it still lacks.
        row_weight = WideVector(np.ones(1), np.array([self._xi_exponent]))
        forms = CompactForms(request, row, row_weight)
        for_C, for_H, for_G = normwise.gram_sources(forms.point(), forms.weights, WIDE)

        # The three are in the units of the problem. A solve needs them scaled, and with one exponent.
        m = request.solution.problem.m
        for_C = Wide.of(for_C.values, request.row_exponents[:m] + for_C.exponent)
        for_H = Wide.of(for_H.values, request.row_exponents[m:] + for_H.exponent)
        for_G = Wide.of(for_G.values, self._derivative.system.scaling.column_exponents + for_G.exponent)
        top = max(for_C.exponent, for_H.exponent, for_G.exponent)
        # for_C belongs to the measured data. If those are RA and Rb, `unmeasured` multiplies it by R⁻¹.
        for_K = request.unmeasured(np.concatenate([for_C.at(top), for_H.at(top)]))
        change = self._derivative.apply(for_K, for_G.at(top), self._accuracy)
        return Wide.near_one(self._xi * change, top + self._xi_exponent)

    def bound_matrix(self) -> BoundMatrix:
        """diag(ξ) Lᵀ[K diag(for_K), G diag(for_G)], with for_K and for_G the vectors of the upper bound."""
        solution = self._request.solution
        sizes = self._request.sizes
        for_K, for_G = sizes.sources(np.abs(solution.x), np.abs(solution.w), sizes.e)
        tied_for_K, tied_for_G = summed_sources(sizes.ties, solution.system.D.shape)
        for_K = for_K + tied_for_K
        for_G = for_G + tied_for_G
        unweighted = self._derivative.bound_matrix(for_K, for_G, self._accuracy)
        matrix = chain(diagonal(self._xi[:, 0]), unweighted)
        return BoundMatrix(matrix, len(for_K) + len(for_G), self._xi_exponent + sizes.exponent)
