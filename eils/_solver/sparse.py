"""The factorization of a sparse problem: sparse LU of its augmented system.

With D = [A; B] scaled and whitened, and Σ = diag(J, 0), that system is

    [αΣ  D] [w/α]   [ e ]
    [Dᵀ  0] [ x ] = [g/α],    so that x = Ke − Gg.

Every α > 0 gives the same x and w. But only an α near the least singular value of D keeps the condition of the system
near that of D instead of its square (Björck, 1967). That value is not known beforehand, so it is searched for.

J is the diagonal of the signs of the rows of A. w = [u; λ] stacks the weighted residual and the multipliers. The *size*
of a row of D is about its largest entry. A *refusal* is the error that is raised for a problem with no unique minimum.
Without constraints, G = (AᵀJA)⁻¹ and K = GAᵀJ.
"""

import math

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import SuperLU, splu

from .._linalg.blas import UnitColumns
from .._linalg.estimates import probes, ritz_values, typical_length
from .._linalg.householder import MOST_ROW_RATIO
from .._support.arrays import Array
from .._support.errors import EILSError, NoUniqueMinimumError
from . import limits
from .factorization import WhitenedRows
from .metric import Metric

CHECKED_NEGATIVE_ROWS = 500
"""Up to so many minus signs, definiteness is checked in full, which takes a solve for each."""

_SOLVES_AT_ONCE = 16  # The right sides of that check are dense, so few are held at a time.
# With more minus signs, Lanczos steps look for a negative eigenvalue of the matrix X of `_definiteness_cond`. A gap of
# 2 sets it apart from the positive ones, so few steps find it unless the norm of X is huge.
_LANCZOS_STEPS = 60
_ALLOWED_EXCESS = 1e3  # An α that is too large by this factor costs three digits, which refinement wins back.
# From about 1 over the root of the unit roundoff on, an inverse norm that is measured with too large an α is too low.
_LARGEST_TRUSTED_NORM = 1e7
_EXCESS_FOR_LARGER_NORMS = 2  # There, α may be too large by only this factor.
_MOST_FACTORIZATIONS = 8  # Each gains up to seven digits of α, and doubles have sixteen.
_ACCURATE_SOLVE = 2.0**-20  # With such solves, refinement reaches its aim in four steps.

_CONSTRAINTS_FIRST = 2.0**-30  # Rows of B count as this much smaller, and are scaled up so that pivoting prefers them.


class _AugmentedLU:
    """The LU factorization of [αΣ, D; Dᵀ, 0] with a good α, for a diagonal Σ of signs and zeros.

    ``cond`` estimates the condition of D with each row divided by its size. A matrix that LU finds singular raises
    the given refusal. ``signs`` is the diagonal of Σ, so its zeros mark the constraints. α is made to suit the rows
    of the size ``level``.
    """

    def __init__(self, D: sparse.csr_array, signs: Array, row_sizes: Array, level: float, refusal: EILSError) -> None:
        self._row_count, self._n = D.shape
        # Dividing a row of D by a number, and its entry of αΣ by the square of that number, leaves x as it is.
        divisors = np.where(row_sizes > 0, row_sizes, 1.0)
        divisors = np.where(signs == 0, divisors * _CONSTRAINTS_FIRST, divisors)
        self._row_factors = 1 / divisors[:, None]
        D = sparse.diags_array(1 / divisors) @ D

        singular_value = 1.0  # A guess at the least one of D with rows of size 1.
        for _ in range(_MOST_FACTORIZATIONS):
            self.alpha = level**2 * singular_value  # In a row of that size, αΣ is then ±singular_value.
            self._lu = _factored(D, self.alpha * signs / divisors / divisors, refusal)
            inverse_norm = self._inverse_norm(row_sizes, level)
            excess = inverse_norm * singular_value  # The factor by which α is too large.
            allowed_excess = _ALLOWED_EXCESS if inverse_norm < _LARGEST_TRUSTED_NORM else _EXCESS_FOR_LARGER_NORMS
            # The search ends with a good α, and also with a norm that is infinite or NaN, which gives no new guess.
            if not allowed_excess < excess < math.inf:
                break
            singular_value = 1 / inverse_norm
        # The root stands for the norm of D with rows of size 1.
        self.cond = inverse_norm * math.sqrt(self._row_count)

    def _inverse_norm(self, row_sizes: Array, level: float) -> float:
        """An estimate of 1 over the least singular value of D with rows of size 1, from the norms of K and of G.

        If α is too large, rounding hides a small singular value σ from K, which grows like 1/σ, but not from G, which
        grows like 1/σ². ``level`` brings √‖G‖ to the units of K.
        """
        # Probes are a few random columns. The typical length of their images estimates a Frobenius norm.
        e = row_sizes[:, None] * probes(self._row_count)
        g = probes(self._n)
        Ke, _ = self.solve(e, np.zeros(g.shape))
        minus_Gg, _ = self.solve(np.zeros(e.shape), g)
        K_norm = typical_length(Ke)
        G_norm = typical_length(minus_Gg)
        return max(K_norm, level * math.sqrt(G_norm))

    def solve(self, e: Array, g: Array) -> tuple[Array, Array]:
        """The x and w with Σw + Dx = e and Dᵀw = g, for each column of the right side."""
        unknowns = self._lu.solve(np.vstack([self._row_factors * e, g / self.alpha]))
        x = unknowns[self._row_count :]
        w = self.alpha * self._row_factors * unknowns[: self._row_count]
        return x, w


def _solve_error(lu: _AugmentedLU, D: sparse.csr_array, signs: Array) -> float:
    """The relative error of a solve with these factors, as one step of refinement in doubles shows it."""
    g = probes(D.shape[1])
    x, w = lu.solve(np.zeros((len(signs), g.shape[1])), g)
    dx, _ = lu.solve(-signs[:, None] * w - D @ x, g - D.T @ w)
    size = typical_length(x)
    return typical_length(dx) / size if 0 < size < math.inf else math.inf


def _levels(signs: Array, row_sizes: Array, n: int) -> list[float]:
    """The sizes of rows that α is made to suit, in the order in which they are tried.

    α has to suit the lightest rows that x depends on. Mostly those are the lightest of all. But if there are n − s far
    heavier ones, x may not depend on the light rows, as with a small ridge term.
    """
    sizes = np.where(row_sizes > 0, row_sizes, 1.0)
    signed_sizes = np.sort(sizes[signs != 0])
    free_count = n - np.count_nonzero(signs == 0)
    lightest = float(signed_sizes[0])
    if free_count and signed_sizes[-free_count] > MOST_ROW_RATIO * lightest:
        return [lightest, float(signed_sizes[-free_count])]
    return [lightest]


def _best_lu(D: sparse.csr_array, signs: Array, row_sizes: Array, refusal: EILSError) -> _AugmentedLU:
    """The factors for the first level at which they are accurate, or else the most accurate ones.

    The refusal is raised if the system is singular to working precision at every level.
    """
    levels = _levels(signs, row_sizes, D.shape[1])
    best = None
    least_error = math.inf
    for level in levels:
        try:
            lu = _AugmentedLU(D, signs, row_sizes, level, refusal)
        except NoUniqueMinimumError:
            continue
        if not lu.cond <= limits.singular_cond(len(signs)):
            continue
        error = _solve_error(lu, D, signs) if len(levels) > 1 else 0.0
        if best is None or error < least_error:
            best = lu
            least_error = error
        if error <= _ACCURATE_SOLVE:
            break
    if best is None:
        raise refusal
    return best


def _factored(D: sparse.csr_array, corner: Array, refusal: EILSError) -> SuperLU:
    """The LU factorization of [diag(corner), D; Dᵀ, 0]. If that matrix is singular, the refusal is raised."""
    row_count, n = D.shape
    diagonal = np.arange(row_count)
    D_rows = np.repeat(diagonal, np.diff(D.indptr))
    D_columns = row_count + D.indices
    rows = np.concatenate([diagonal, D_rows, D_columns])
    columns = np.concatenate([diagonal, D_columns, D_rows])
    matrix = sparse.csc_array((np.concatenate([corner, D.data, D.data]), (rows, columns)), (row_count + n,) * 2)
    matrix.eliminate_zeros()
    try:
        if structural_rank(matrix) < matrix.shape[0]:
            raise refusal
        return splu(matrix)
    except RuntimeError:  # SuperLU has met a pivot of zero.
        raise refusal from None


class SparseFactorization:
    """The `Factorization` of sparse data. Making it refuses a problem that has no unique minimum."""

    def __init__(self, D: sparse.csr_array, metric: Metric, row_sizes: Array) -> None:
        self._m = len(metric.signs)
        self._s = D.shape[0] - self._m
        self._n = D.shape[1]
        self.row_errors = row_sizes  # Each row is taken to err by the unit roundoff times its own size.
        limit = limits.singular_cond(D.shape[0])
        D = metric.whitened(D)

        if self._s:  # The rows of B are independent just if a least squares problem with Bᵀ has full rank.
            ones = np.ones(self._n)
            B_transposed = sparse.csr_array(D[self._m :].T)
            constraint_lu = _AugmentedLU(
                B_transposed, signs=ones, row_sizes=ones, level=1.0, refusal=limits.dependent()
            )
            if constraint_lu.cond > limit:
                raise limits.dependent()
            del constraint_lu, B_transposed  # This frees their memory before the larger factorization.

        # LU cannot tell why a system is singular. With minus signs, the refusal blames definiteness.
        refusal = limits.indefinite(self._s) if metric.is_indefinite else limits.rank_deficient(self._s)
        self.lu = _best_lu(D, np.concatenate([metric.signs, np.zeros(self._s)]), row_sizes, refusal)

        negative_rows = np.flatnonzero(metric.signs < 0)
        self.definiteness_checked = len(negative_rows) <= CHECKED_NEGATIVE_ROWS
        self.cond = self._definiteness_cond(negative_rows) if len(negative_rows) else 1.0

    def _definiteness_cond(self, negative_rows: Array) -> float:
        """The norm of X = I + 2A₋GA₋ᵀ, where A₋ has the rows with a minus sign. It refuses an X that is not definite.

        LU gives no inertia. But X is positive definite exactly when the minimum is unique, and it has no eigenvalue
        between −1 and 1, so a negative one stands out. The norm grows as the problem comes near to losing definiteness.
        With too many minus signs for a full check, it is a lower bound from Lanczos steps.
        """

        def apply_X(block: Array) -> Array:
            # For this e, the rows of w with a minus sign are −(I + A₋GA₋ᵀ)·block.
            e = np.zeros((self._m + self._s, block.shape[1]))
            e[negative_rows] = block
            _, w = self.lu.solve(e, np.zeros((self._n, block.shape[1])))
            return -2 * w[negative_rows] - block

        size = len(negative_rows)
        if self.definiteness_checked:
            blocks = np.array_split(np.eye(size), size // _SOLVES_AT_ONCE + 1, axis=1)
            eigenvalues = linalg.eigvalsh(np.hstack([apply_X(block) for block in blocks]))
        else:
            eigenvalues = ritz_values(apply_X, probes(size)[:, 0], _LANCZOS_STEPS)
        if eigenvalues[0] <= 0:
            raise limits.indefinite(self._s)
        return float(eigenvalues[-1])

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        """The x, u and λ with Ju + Ax = f, Bx = h and Aᵀu + Bᵀλ = g, for each column of the right side."""
        x, w = self.lu.solve(np.vstack([f, h]), g)
        return x, w[: self._m], w[self._m :]

    def projector_norm(self) -> float | None:
        """The 2-norm of the projector AC, which is that of the matrix X of `_definiteness_cond`, if that was formed."""
        return self.cond if self.definiteness_checked else None

    def rows(self, L: Array | UnitColumns) -> WhitenedRows:
        """The rows of the derivative of Lᵀx, unrefined. For the right side g = L alone, x = −GL and w = KᵀL."""
        k = L.shape[1]
        x, u, lam = self.solve(np.zeros((self._m, k)), np.zeros((self._s, k)), np.asarray(L))
        return WhitenedRows(G=-x, C=u, H=lam, C_coordinates=None)
