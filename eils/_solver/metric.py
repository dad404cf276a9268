"""The matrix S of the objective, written as S = 2^E Rᵀ J R 2^E with an integer diagonal E."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._errors import InputError
from .._linalg import Array
from .._linalg.blas import IDENTITY, chain, diagonal, gathering, inverse_of_triangle, operator
from .._linalg.extended import LongProducts, exact_product, long_sum, rounded
from .._linalg.wide import NO_EXPONENT, scaled, shifted
from .._problem import Problem
from . import limits

_MOST_SPREAD = 200  # bits between the heaviest and the lightest row that products with a full W still resolve


def weight_exponents(problem: Problem) -> Array:
    """E, which moves into the rows of A and b without rounding."""
    if problem.W is None:
        return np.zeros(problem.m, int)
    return np.frexp(problem.W if problem.W.ndim == 1 else problem.W.diagonal())[1].astype(int) // 2


class Metric:
    """What is left of S after scaling: signs, a diagonal near 1, or a matrix with a diagonal near 1."""

    def __init__(self, problem: Problem, row_tops: Array) -> None:
        self.signs, self.cond = problem.J, 1.0
        self.indefinite, self.full = problem.q > 0, problem.W is not None and problem.W.ndim == 2
        self.R = self.R_inv = IDENTITY
        self._minus_signs = np.concatenate([-problem.J, np.zeros(problem.s)])
        self._diagonal: Array | None = None
        self._products: LongProducts | None = None
        if problem.W is None:
            return
        shift = -weight_exponents(problem)
        if problem.W.ndim == 1:
            self._diagonal = shifted(problem.W, 2 * shift)
            root = np.sqrt(self._diagonal)
            self.R, self.R_inv = diagonal(root), diagonal(1 / root)
        else:
            self._factor(scaled(problem.W, shift, shift), row_tops)

    def _factor(self, W: Array, row_tops: Array) -> None:
        # With the heavy rows first, the triangular factor mixes only lighter rows into each row.
        order = np.argsort(-row_tops, kind="stable")
        upper, failed = lapack.dpotrf(W[np.ix_(order, order)])
        reciprocal = 0.0 if failed else lapack.dpocon(upper, np.abs(W).sum(0).max())[0]
        if reciprocal * limits.singular_cond(0) < 1:
            raise InputError(
                "W is not positive definite to working precision. If it is the inverse of a covariance "
                "matrix, whiten A and b with a Cholesky factor of that matrix instead."
            )
        sort = gathering(order)
        self.R, self.R_inv = chain(sort.T, operator(upper), sort), chain(sort.T, inverse_of_triangle(upper), sort)
        self.cond, self._products = 1 / reciprocal, LongProducts.of(W)
        present = row_tops[row_tops != NO_EXPONENT]
        spread = min(int(np.ptp(present)), _MOST_SPREAD) if len(present) else 0
        self._more_bits = spread + int(np.log2(self.cond))

    def whitened(self, D: Any) -> Any:
        """[RA; B] for a dense or sparse D = [A; B]."""
        m = len(self.signs)
        if self.R is IDENTITY:
            return D
        if sparse.issparse(D):
            return sparse.diags_array(np.append(self.R @ np.ones((m, 1)), np.ones(D.shape[0] - m))) @ D
        return np.vstack([self.R @ D[:m], D[m:]])

    def misfit(self, terms: list[Array], w: Sequence[Array], extra_bits: int, loops: Any) -> tuple[Array, Array]:
        """R(r − S⁻¹u), without losing digits to the cancellation; and e − Dx, given transposed as a sum of terms."""
        m = len(self.signs)
        if self.R is IDENTITY:
            taken = [word.T * self._minus_signs for word in w]
            left = rounded(long_sum([*terms, *taken], extra_bits, loops))
            return left.T[:m], (left - taken[0]).T
        words = [word.T for word in long_sum(terms, extra_bits, loops)]
        r, u = [word[:m] for word in words], [word[:m] for word in w]
        if self._diagonal is not None:
            products = [part for word in r for part in exact_product(self._diagonal[:, None], word)]
            return self.R_inv @ rounded(long_sum([*products, *(-word for word in u)], extra_bits)), rounded(words)
        assert self._products is not None
        return self.R_inv.T @ -self._products.residual(u, r, extra_bits + self._more_bits), rounded(words)

    def residual(self, u: Array, direct: Array) -> Array:
        """r = S⁻¹u. That is more accurate than the direct b − Ax in heavy rows, unless W is full."""
        if self._products is not None:
            return direct
        return u * self.signs if self._diagonal is None else u / self._diagonal
