"""The matrix S of the objective, written as S = 2^E Rᵀ J R 2^E with an integer diagonal E."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._linalg.blas import IDENTITY, chain, diagonal, gathering, inverse_of_triangle, matmul, operator
from .._linalg.extended import LongProducts, exact_product, long_sum, rounded
from .._linalg.wide import NO_EXPONENT, scaled, shifted
from .._problem.problem import Problem, weight_matrix
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.errors import InputError
from . import limits

_MOST_SPREAD = 200  # bits between the heaviest and the lightest row that products with a full W still resolve


def weight_exponents(problem: Problem) -> Array:
    """E, which moves into the rows of A and b without rounding."""
    if (matrix := weight_matrix(problem)) is None:
        return np.zeros(problem.m, int)
    halves = np.frexp(matrix if matrix.ndim == 1 else matrix.diagonal())[1].astype(int) // 2
    return halves if problem.covariance is None else -halves


class Metric:
    """What is left of S after scaling: signs, a diagonal near 1, or a matrix with a diagonal near 1.

    That diagonal or matrix is S itself if W was given, and S⁻¹ for a covariance. The other is never formed.
    """

    def __init__(self, problem: Problem, row_tops: Array) -> None:
        given, self._inverse = weight_matrix(problem), problem.covariance is not None
        self.signs, self.cond = problem.J, 1.0
        self.indefinite, self.full = problem.q > 0, given is not None and given.ndim == 2
        self.R = self.R_inv = IDENTITY
        self._minus_signs = np.concatenate([-problem.J, np.zeros(problem.s)])
        if given is None:
            return
        shift = weight_exponents(problem) * (1 if self._inverse else -1)
        self._given = scaled(given, shift, shift) if self.full else shifted(given, 2 * shift)
        if self.full:
            root, inverse_root = self._factor(row_tops)
        else:
            root, inverse_root = diagonal(np.sqrt(self._given)), diagonal(1 / np.sqrt(self._given))
        self.R, self.R_inv = (inverse_root.T, root.T) if self._inverse else (root, inverse_root)

    def _factor(self, row_tops: Array) -> tuple[Any, Any]:
        # In this order, R mixes only lighter rows into each row.
        order = np.argsort(row_tops if self._inverse else -row_tops, kind="stable")
        upper, failed = lapack.dpotrf(self._given[np.ix_(order, order)])
        reciprocal = 0.0 if failed else lapack.dpocon(upper, np.abs(self._given).sum(0).max())[0]
        if reciprocal * limits.singular_cond(0) < 1:
            raise InputError(
                "covariance is not positive definite to working precision. Add a variance to each row."
                if self._inverse
                else "W is not positive definite to working precision. If it is the inverse of a covariance "
                "matrix, pass that matrix as covariance=."
            )
        self.cond, self._products, sort = 1 / reciprocal, LongProducts.of(self._given), gathering(order)
        present = row_tops[row_tops != NO_EXPONENT]
        spread = min(int(np.ptp(present)), _MOST_SPREAD) if len(present) else 0
        self._more_bits = spread + int(np.log2(self.cond))
        return chain(sort.T, operator(upper), sort), chain(sort.T, inverse_of_triangle(upper), sort)

    def deviations(self) -> Array:
        """The roots of the diagonal of S⁻¹."""
        m = len(self.signs)
        return np.linalg.norm(self.R_inv @ (np.eye(m) if self.full else np.ones((m, 1))), axis=1)

    def rounding_effect(self, C: Array, u: Array) -> Array:
        """For columns of Cᵀ, how far x can move by rounding errors in a full matrix.

        A change of the covariance moves x by −C·ΔS⁻¹·u. A full W is commonly a computed inverse, of which each column
        belongs to another such change. That costs more digits than the rounding of W itself, and covers it.
        """
        if self._inverse:
            return UNIT_ROUNDOFF * matmul(np.abs(C).T, matmul(np.abs(self._given), np.abs(u)))[:, 0]
        inverse = self.R_inv @ (self.R_inv.T @ np.eye(len(u)))
        uncancelled = (matmul(np.abs(self._given), np.abs(matmul(inverse, part))) for part in (u, C))
        terms = (
            matmul(left.T, matmul(np.abs(inverse), right))
            for left, right in zip((np.abs(C), np.abs(u)), uncancelled, strict=True)
        )
        return UNIT_ROUNDOFF * np.mean([term.ravel() for term in terms], 0)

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
        multiplied, other = (u, r) if self._inverse else (r, u)
        if self.full:
            excess = -self._products.residual(other, multiplied, extra_bits + self._more_bits)
        else:
            products = [part for word in multiplied for part in exact_product(self._given[:, None], word)]
            excess = rounded(long_sum([*products, *(-word for word in other)], extra_bits))
        return self.R @ -excess if self._inverse else self.R_inv.T @ excess, rounded(words)

    def residual(self, u: Array, direct: Array) -> Array:
        """r = S⁻¹u. That is more accurate than the direct b − Ax in heavy rows, unless S is full."""
        if self.full or self.R is IDENTITY:
            return direct if self.full else u * self.signs
        return u * self._given if self._inverse else u / self._given
