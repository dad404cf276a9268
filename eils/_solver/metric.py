"""The metric: the matrix S of the objective rᵀSr, which is J, W, the inverse of a covariance, or I.

It is written as S = 2^E RᵀJR 2^E, with a diagonal E of integers. The powers of two move into the rows of A and b
without rounding. *Whitening* then multiplies those rows by R, and leaves a problem that has only signs. The residual is
r = b − Ax, and the weighted residual is u = Sr. J is the diagonal of signs, and W a matrix of weights.

A has m rows, and the constraints are Bx = d, with the multipliers λ. Stacked, D = [A; B] and e = [b; d]. A row is
*heavy* or *light* by the size of its scaled entries. A *long* vector is a list of arrays, its *words*, whose exact sum
it is.
"""

from collections.abc import Sequence
from types import ModuleType

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._linalg.blas import matmul, symmetric_magnitudes
from .._linalg.extended import LongProducts
from .._linalg.operators import IDENTITY, LinearMap, as_map, chain, diagonal, inverse_of_triangle, permutation
from .._linalg.wide import NO_EXPONENT, scaled, shifted
from .._linalg.words import exact_product, long_sum, rounded
from .._problem.problem import Problem, weight_matrix
from .._support.arrays import UNIT_ROUNDOFF, Array, Matrix
from .._support.errors import InputError
from .._support.once import once
from . import limits

_MOST_SPREAD = 200  # The bits between the heaviest and the lightest row that products with a full W still resolve.


def weight_exponents(problem: Problem) -> Array:
    """The diagonal of E: for each row of A, the exponent of a power of two near the root of its weight."""
    matrix = weight_matrix(problem)  # W or the covariance, full or as a flat diagonal; None if there is neither.
    if matrix is None:
        return np.zeros(problem.m, int)
    _, diagonal_exponents = np.frexp(matrix if matrix.ndim == 1 else matrix.diagonal())
    root_exponents = diagonal_exponents.astype(int) // 2
    # A variance is the inverse of a weight.
    return root_exponents if problem.covariance is None else -root_exponents


class Metric:
    """What is left of S once 2^E is taken out: signs, a diagonal near 1, or a full matrix with a diagonal near 1.

    In the methods, S means this remainder RᵀJR, and all vectors are in scaled units. The *stored* matrix is the one
    that the user gave, scaled: S for a W, and S⁻¹ for a covariance. ``cond`` estimates the condition of a full matrix,
    and is 1 otherwise. The entries of scaled row i of A lie below 2^row_tops[i].
    """

    def __init__(self, problem: Problem, row_tops: Array) -> None:
        matrix = weight_matrix(problem)
        self.signs = problem.J
        self.is_indefinite = problem.q > 0  # q counts the minus signs.
        self.is_full = matrix is not None and matrix.ndim == 2
        self.cond = 1.0
        self.R: LinearMap = IDENTITY
        self.R_inv: LinearMap = IDENTITY
        self._is_covariance = problem.covariance is not None
        # With a zero for each of the s constraints, this turns [u; λ] into [−Ju; 0].
        self._negated_signs = np.concatenate([-problem.J, np.zeros(problem.s)])
        if matrix is None:
            return

        # A W is divided by 2^E on both sides, and a covariance, being its inverse, is multiplied.
        shift = weight_exponents(problem) if self._is_covariance else -weight_exponents(problem)
        if self.is_full:
            self._stored = scaled(matrix, shift, shift)
            root, inverse_root = self._factor_full(row_tops)
        else:
            self._stored = shifted(matrix, 2 * shift)
            root = diagonal(np.sqrt(self._stored))
            inverse_root = diagonal(1 / np.sqrt(self._stored))
        if self._is_covariance:  # S⁻¹ = rootᵀ·root, so S = root⁻¹·root⁻ᵀ.
            self.R = inverse_root.T
            self.R_inv = root.T
        else:
            self.R = root
            self.R_inv = inverse_root

    def _factor_full(self, row_tops: Array) -> tuple[LinearMap, LinearMap]:
        """A root F with FᵀF = the stored matrix, and F⁻¹. F is a Cholesky factor for the rows sorted by their sizes.

        This also sets ``cond``, and prepares the products of the stored matrix with long vectors.
        """
        # R is the upper triangular F for a W, and the lower triangular F⁻ᵀ for a covariance. In this order, either
        # mixes only lighter rows into each row, so no light row is drowned.
        order = np.argsort(row_tops if self._is_covariance else -row_tops, kind="stable")
        upper, failed = lapack.dpotrf(self._stored[np.ix_(order, order)])
        one_norm = np.abs(self._stored).sum(axis=0).max()
        reciprocal_cond = 0.0 if failed else lapack.dpocon(upper, one_norm)[0]
        cond_limit = limits.singular_cond(length=0)  # This is 1/(8·unit roundoff) for a matrix of any size.
        if reciprocal_cond * cond_limit < 1:
            raise self._not_definite()
        self.cond = 1 / reciprocal_cond

        # A product with the matrix mixes heavy and light rows, and cancels by its condition. Both cost bits.
        nonzero_tops = row_tops[row_tops != NO_EXPONENT]  # `NO_EXPONENT` marks a row of zeros.
        spread = min(int(np.ptp(nonzero_tops)), _MOST_SPREAD) if len(nonzero_tops) else 0
        self._lost_bits = spread + int(np.log2(self.cond))
        self._products = LongProducts.of(self._stored)

        self._order = order
        self._sorted_factor = upper
        sort = permutation(order)
        return chain(sort.T, as_map(upper), sort), chain(sort.T, inverse_of_triangle(upper), sort)

    def _not_definite(self) -> InputError:
        """The refusal of a full matrix that is singular to working precision."""
        if self._is_covariance:
            return InputError("covariance is not positive definite to working precision. Add a variance to each row.")
        return InputError(
            "W is not positive definite to working precision. If it is the inverse of a covariance "
            "matrix, pass that matrix as covariance=."
        )

    def whitened(self, D: Matrix) -> Matrix:
        """[RA; B] for a dense or sparse D = [A; B]. Sparse data have a diagonal R."""
        if self.R is IDENTITY:
            return D
        m = len(self.signs)
        if isinstance(D, np.ndarray):
            return np.vstack([self.R @ D[:m], D[m:]])
        # R is only a map, and its product with ones gives its diagonal. The rows of B get the factor 1.
        row_factors = np.append(self.R @ np.ones((m, 1)), np.ones(D.shape[0] - m))
        return sparse.diags_array(row_factors) @ D

    @once
    def _absolute_entries(self) -> Array:
        """|S|, entry by entry: a matrix if S is full, and otherwise its diagonal. A full covariance is inverted."""
        if self.R is IDENTITY:
            return np.ones(len(self.signs))
        if not self._is_covariance:
            return np.abs(self._stored)
        if not self.is_full:
            return 1 / self._stored
        upper, _ = lapack.dpotri(self._sorted_factor)  # This is the upper triangle of the inverse, with zeros below.
        places = np.argsort(self._order)
        return symmetric_magnitudes(upper).take(places, axis=0).take(places, axis=1)

    @property
    def absolute(self) -> LinearMap:
        """|S|, entry by entry, as a map."""
        return as_map(self._absolute_entries) if self.is_full else diagonal(self._absolute_entries)

    @property
    def weights(self) -> Array:
        """The diagonal of |S|."""
        return self._absolute_entries.diagonal() if self.is_full else self._absolute_entries

    def deviations(self) -> Array:
        """The roots of the diagonal of S⁻¹: the standard deviations of the rows, if S⁻¹ is their covariance."""
        m = len(self.signs)
        rows_of_R_inv = self.R_inv @ (np.eye(m) if self.is_full else np.ones((m, 1)))
        return np.linalg.norm(rows_of_R_inv, axis=1)

    def residual(self, u: Array, direct_residual: Array) -> Array:
        """The residual r of a solution, given its u = Sr and the r that was computed directly as b − Ax.

        For a full S the result is the direct residual. Otherwise it is S⁻¹u, which is more accurate in heavy rows.
        """
        if self.is_full:
            return direct_residual
        if self.R is IDENTITY:
            return u * self.signs
        return u * self._stored if self._is_covariance else u / self._stored

    def misfit(
        self, terms: list[Array], w: Sequence[Array], extra_bits: int, loops: ModuleType | None
    ) -> tuple[Array, Array]:
        """R(r − S⁻¹u), by which x and u miss the whitened equation S⁻¹u + Ax = b; and e − Dx, rounded to doubles.

        ``terms`` are arrays whose sum is (e − Dx)ᵀ, and r is the first m entries of e − Dx. w = [u; λ] is long. Since r
        and S⁻¹u nearly cancel, they are subtracted with 53 + extra_bits bits. ``loops`` is the module of compiled loops
        for those sums, or None for numpy.
        """
        m = len(self.signs)
        # `long_sum` adds arrays into a long vector, and `rounded` turns that into doubles.
        if self.R is IDENTITY:  # Then S⁻¹u = Ju.
            minus_Ju = [word.T * self._negated_signs for word in w]
            difference = rounded(long_sum([*terms, *minus_Ju], extra_bits, loops))
            direct_residual = difference - minus_Ju[0]  # The first word of Ju is enough for a result in doubles.
            return difference.T[:m], direct_residual.T

        direct_words = [word.T for word in long_sum(terms, extra_bits, loops)]
        r = [word[:m] for word in direct_words]
        u = [word[:m] for word in w]
        # Only the stored matrix can multiply in extra precision, so the misfit is written in the form that uses it.
        if self._is_covariance:
            whitened_misfit = self.R @ -self._product_minus(u, r, extra_bits)  # −R(S⁻¹u − r)
        else:
            whitened_misfit = self.R_inv.T @ self._product_minus(r, u, extra_bits)  # R⁻ᵀ(Sr − u)
        return whitened_misfit, rounded(direct_words)

    def _product_minus(self, vector: list[Array], subtrahend: list[Array], extra_bits: int) -> Array:
        """The stored matrix times a long vector, minus another long vector, with 53 + extra_bits bits until the end."""
        if self.is_full:
            return -self._products.residual(subtrahend, vector, extra_bits + self._lost_bits)
        terms = [part for word in vector for part in exact_product(self._stored[:, None], word)]
        terms += [-word for word in subtrahend]
        return rounded(long_sum(terms, extra_bits))

    def rounding_effect(self, C: Array, u: Array) -> Array:
        """How far each output, an entry of Lᵀx, can move by the rounding errors in a full W or covariance.

        Each column c of the argument C is the gradient of one output with respect to b. A change ΔΣ of the covariance
        Σ = S⁻¹ moves that output by −cᵀΔΣu. For a given covariance, the result is thus |c|ᵀ|Σ||u| unit roundoffs.

        A full W is commonly a computed inverse of Σ, in which each column is exact for a different ΔΣ. Those errors are
        larger than the rounding of W itself, and cover it. To first order, they move the output by about
        |c|ᵀ|Σ||W||Σu| unit roundoffs at most, and those of the transposed inverse by |u|ᵀ|Σ||W||Σc|. A `Problem` stores
        the mean of the given W and its transpose, so the result is the mean of these two. It is an estimate, since how
        W was computed is not known.
        """
        absolute_stored = np.abs(self._stored)
        if self._is_covariance:
            return UNIT_ROUNDOFF * matmul(np.abs(C).T, matmul(absolute_stored, np.abs(u)))[:, 0]

        covariance = self.R_inv @ (self.R_inv.T @ np.eye(len(u)))

        def bound(left: Array, right: Array) -> Array:
            uncancelled = matmul(absolute_stored, np.abs(matmul(covariance, right)))
            return matmul(np.abs(left).T, matmul(np.abs(covariance), uncancelled)).ravel()

        return UNIT_ROUNDOFF * np.mean([bound(C, u), bound(u, C)], axis=0)
