"""The matrix S of the objective, written as S = 2^E Rᵀ J R 2^E with an integer diagonal E."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._errors import InputError
from .._linalg import UNIT_ROUNDOFF, Array
from .._linalg.blas import IDENTITY, Operator
from .._linalg.extended import LongProducts, exact_product, long_sum, rounded
from .._linalg.wide import NO_EXPONENT, scaled, shifted
from .._problem import Problem

_MOST_SPREAD = 200


def weight_exponents(problem: Problem) -> Array:
    """E, which moves into the rows of A and b without rounding."""
    if problem.W is None:
        return np.zeros(problem.m, int)
    return np.frexp(problem.W if problem.W.ndim == 1 else problem.W.diagonal())[1].astype(int) // 2


class Metric:
    """What is left of S after scaling: signs, a diagonal near 1, or a matrix with a diagonal near 1."""

    def __init__(self, problem: Problem, row_tops: Array) -> None:
        self.signs, self.cond = problem.J, 1.0
        self.R = self.R_inv = IDENTITY
        self._diagonal: Array | None = None
        self._products: LongProducts | None = None
        shift = -weight_exponents(problem)
        if problem.W is not None and problem.W.ndim == 1:
            self._diagonal = shifted(problem.W, 2 * shift)
            root = np.sqrt(self._diagonal)
            self.R, self.R_inv = Operator.diagonal(root), Operator.diagonal(1 / root)
        elif problem.W is not None:
            self._factor(scaled(problem.W, shift, shift), row_tops)

    def _factor(self, W: Array, row_tops: Array) -> None:
        # With the heavy rows first, the triangular factor mixes only lighter rows into each row.
        order = np.argsort(-row_tops, kind="stable")
        upper, failed = lapack.dpotrf(W[np.ix_(order, order)])
        reciprocal = 0.0 if failed else lapack.dpocon(upper, np.abs(W).sum(0).max())[0]
        if reciprocal < 8 * UNIT_ROUNDOFF:
            raise InputError(
                "W is not positive definite to working precision. If it is the inverse of a covariance "
                "matrix, whiten A and b with a Cholesky factor of that matrix instead."
            )
        sort = Operator.gathering(order)
        self.R = sort.T.after(Operator.of(upper)).after(sort)
        self.R_inv = sort.T.after(Operator.inverse_of_triangle(upper)).after(sort)
        self.cond, self._products = 1 / reciprocal, LongProducts(W)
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

    def misfit(self, r: Sequence[Array], u: Sequence[Array], extra_bits: int) -> Array:
        """R(r − S⁻¹u) for long r and u, without losing digits to the cancellation."""
        if self._products is not None:
            return self.R_inv.T @ -self._products.residual(u, r, extra_bits + self._more_bits)
        if self._diagonal is None:
            return rounded(long_sum([*r, *(-self.signs[:, None] * word for word in u)], extra_bits))
        terms = [part for word in r for part in exact_product(self._diagonal[:, None], word)]
        return self.R_inv @ rounded(long_sum([*terms, *(-word for word in u)], extra_bits))

    def residual(self, u: Array, direct: Array) -> Array:
        """r = S⁻¹u. That is more accurate than the direct b − Ax in heavy rows, unless W is full."""
        if self._products is not None:
            return direct
        return u * self.signs if self._diagonal is None else u / self._diagonal
