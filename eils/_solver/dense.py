"""The GQR-Cholesky factorization of a dense problem: the null-space method, with signs.

1. The QR factorization Bᵀ = YR splits the unknowns. The constraints fix x along Y, and leave it free along the
   complement Z, which spans null(B).
2. The QR factorization AZ = UT gives ZᵀAᵀJAZ = Tᵀ(UᵀJU)T, and that product is never formed.
3. The *core* UᵀJU gets a Cholesky factorization, which exists just if the minimum is unique. Without minus signs the
   core is I.

`eils.formulas.nullspace` solves with these factors. A is m×n, B is s×n, and J is the diagonal of the signs of the rows
of A. A and B come scaled, and ``row_sizes`` has about the largest entry of each of their rows. A is *whitened* here: it
is multiplied by ``metric.R``, a root of the weights W, so that only signs are left.

In an equation, u is the weighted residual and λ has the multipliers. In the size of an error, u is the unit roundoff.
"""

import math

import numpy as np
from scipy.linalg import lapack

from .._linalg.blas import UnitColumns, gram, largest_eigenvalue, matmul, peak
from .._linalg.chunks import MOST_COPIED_ENTRIES, ChunkedMatrix, chunked_map
from .._linalg.estimates import probed_norm
from .._linalg.householder import FEW_ROWS, HouseholderQR, is_uneven
from .._linalg.operators import IDENTITY, LinearMap, as_map, chain, diagonal, inverse_of_triangle
from .._support.arrays import Array
from ..formulas import Factors, nullspace
from . import limits
from .factorization import WhitenedRows
from .metric import Metric

_FEW_CONSTRAINTS = 4  # With more unknowns than this for each constraint, Y is a small part of [Y, Z].


class DenseFactorization:
    """The `Factorization` of dense data. Making it refuses a problem that has no unique minimum.

    With ``rowwise``, the QR factorization of AZ sorts and pivots, so that each row of A errs by u times its own size.
    Otherwise each errs by u times the largest row.
    """

    definiteness_checked = True

    def __init__(self, A: ChunkedMatrix, B: ChunkedMatrix, metric: Metric, row_sizes: Array, rowwise: bool) -> None:
        m, n = A.shape
        s = B.shape[0]
        self.row_errors = row_sizes.copy()
        if not rowwise:  # ``row_errors`` has the backward error of each row of [A; B], divided by u.
            self.row_errors[:m] = row_sizes[:m].max()

        constraint_qr = _constraint_qr(B)
        AY, AZ = _split_columns(A, metric, constraint_qr, s)
        design_qr = HouseholderQR(AZ, row_sizes[:m] if rowwise else None, explicit=m <= FEW_ROWS)
        if design_qr.is_singular:
            raise limits.rank_deficient(s)
        U = design_qr.range

        self.cond = 1.0  # This is the condition of the definiteness. Without minus signs it stays 1.
        J: LinearMap = IDENTITY
        core_inv: LinearMap = IDENTITY
        U_matrix = None  # U is only a map. It is formed as an array where its entries are needed.
        if metric.is_indefinite:
            J = diagonal(metric.signs)
            U_matrix = U @ np.eye(n - s)
            core_inv, self.cond = _checked_core(design_qr, U_matrix, metric.signs, self.row_errors[:m], s)

        # The coupling YᵀAᵀJU is s×(n − s). It is built from its narrower side.
        if s > n - s:
            if U_matrix is None:
                U_matrix = U @ np.eye(n - s)
            coupling = AY.T @ (J @ U_matrix)
        else:
            coupling = (U.T @ (J @ (AY @ np.eye(s)))).T

        self._free_count = n - s
        self._rowwise = rowwise
        self._has_explicit_bases = constraint_qr.Q is not None
        self._factors = Factors(
            AY=AY,
            J=J,
            Y=constraint_qr.range,
            Z=constraint_qr.complement,
            R_inv=constraint_qr.T_inv,
            U=U,
            # This is the projector I − UUᵀ, and not a basis.
            U_perp=chain(design_qr.complement, design_qr.complement.T),
            T_inv=design_qr.T_inv,
            core_inv=core_inv,
            coupling=as_map(coupling),
        )

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        """The x, u and λ with Ju + Ax = f, Bx = h and Aᵀu + Bᵀλ = g, for each column of the right side."""
        if self._rowwise:
            return nullspace.solve_with_heavy_rows(self._factors, f, h, g)
        return nullspace.augmented_solve(self._factors, f, h, g)

    def projector_norm(self) -> float:
        """The 2-norm of the projector AC = U(UᵀJU)⁻¹UᵀJ, which is that of the inverse core; or 1 if that is empty."""
        core_inv = self._factors.core_inv
        if core_inv is IDENTITY:
            return 1.0
        return largest_eigenvalue(core_inv @ np.eye(self._free_count))

    def rows(self, L: Array | UnitColumns) -> WhitenedRows:
        """The rows of the derivative of Lᵀx, unrefined."""
        # A product with `UnitColumns` picks columns, which works on an explicit [Y, Z] but not on its reflectors.
        if not self._has_explicit_bases:
            L = np.asarray(L)
        return WhitenedRows(*nullspace.derivative_rows(self._factors, L))

    def split(self, u: Array) -> tuple[Array, Array]:
        """The coordinates of u in the orthonormal basis JU, and the part of u that is orthogonal to that basis.

        The ``C_coordinates`` of `rows` are in the same basis, so their inner products with u need no m-row array.
        """
        return nullspace.split(self._factors, u)


def _constraint_qr(B: ChunkedMatrix) -> HouseholderQR:
    """The QR factorization of Bᵀ. It refuses constraints that are dependent to working precision."""
    s, n = B.shape
    transposed = np.asfortranarray(B.whole().T)
    column_sizes = peak(transposed, 1)
    # With few constraints on many unknowns, the reflectors take fewer operations than an explicit [Y, Z].
    explicit = _FEW_CONSTRAINTS * s >= n or (s > 0 and n <= FEW_ROWS)
    # Given these sizes, the QR sorts and pivots, so that the small columns of B are not lost beside the large ones.
    sizes_to_sort_by = column_sizes if is_uneven(column_sizes) else None
    qr = HouseholderQR(transposed, sizes_to_sort_by, explicit)
    if not s:
        return qr
    # Each scaled row of B has a size near 1, so √s stands for the norm of B in its condition. ``T_inv`` is R⁻¹.
    if qr.is_singular or probed_norm(qr.T_inv, s) * math.sqrt(s) > limits.singular_cond(n):
        raise limits.dependent()
    return qr


def _split_columns(A: ChunkedMatrix, metric: Metric, constraint_qr: HouseholderQR, s: int) -> tuple[LinearMap, Array]:
    """AY as a map, and AZ as an array that may be overwritten, both for the whitened A."""
    whitened = np.asfortranarray(metric.R @ A.whole())
    m, n = A.shape
    if constraint_qr.Q is None:  # [Y, Z] is kept as reflectors, which turn A into [AY, AZ] in place.
        constraint_qr.rotate(whitened)
        rotated = whitened
    elif _FEW_CONSTRAINTS * s < n or m * s <= MOST_COPIED_ENTRIES:
        rotated = np.asfortranarray(matmul(whitened, constraint_qr.Q))
    else:  # AY would be a large array, so its map scales and whitens A anew for each product. ``range`` is Y.
        AZ = np.asfortranarray(matmul(whitened, constraint_qr.Q[:, s:]))
        return chain(metric.R, chunked_map(A), constraint_qr.range), AZ
    return as_map(rotated[:, :s]), rotated[:, s:]


def _checked_core(
    design_qr: HouseholderQR, U: Array, signs: Array, row_errors: Array, s: int
) -> tuple[LinearMap, float]:
    """(UᵀJU)⁻¹, and an estimate of cond(UᵀJU)·cond(AZ). It refuses a problem that rounding could have made definite.

    ``design_qr`` is AZ = UT, and row i of A has a backward error of u·row_errors[i]. These errors move U, and so the
    core, by up to u·cond(AZ). So the core is safely definite only if the product stays below `limits.singular_cond`.
    """
    m, free_count = U.shape
    limit = limits.singular_cond(m + s)
    errors_times_inverse = chain(diagonal(row_errors), design_qr.range, design_qr.T_inv.T)  # diag(errors)·(AZ)⁺ᵀ
    # The root stands for the norm of the data with rows of size 1.
    design_cond = probed_norm(errors_times_inverse, free_count) * math.sqrt(m + s)
    if design_cond > limit:
        raise limits.rank_deficient(s)

    core_inv, core_cond = _core_inverse(U[signs < 0], s)
    cond = core_cond * max(design_cond, 1.0)
    if cond > limit:
        raise limits.indefinite(s)
    return core_inv, cond


def _core_inverse(negative_rows: Array, s: int) -> tuple[LinearMap, float]:
    """(UᵀJU)⁻¹ and an estimate of its norm, from the rows U₋ of U that have a minus sign.

    U has orthonormal columns, so UᵀJU = I − 2U₋ᵀU₋, whose norm is at most 1. The norm of the inverse therefore serves
    as the condition of the core. A core that is not positive definite is refused; s only chooses the message.
    """
    size = negative_rows.shape[1]
    if not size:
        return IDENTITY, 1.0
    core = np.eye(size) - 2 * gram(negative_rows.T)  # `gram` fills only the upper triangle, which is all that is read.
    upper, failed = lapack.dpotrf(core)
    if failed:
        raise limits.indefinite(s)
    reciprocal_cond, _ = lapack.dpocon(upper, anorm=1.0)
    if not reciprocal_cond:
        raise limits.indefinite(s)
    upper_inverse = inverse_of_triangle(upper)
    return chain(upper_inverse, upper_inverse.T), 1 / reciprocal_cond
