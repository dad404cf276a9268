"""GQR-Cholesky: QR of Bᵀ, QR of AZ = UT, and Cholesky of UᵀJU."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._linalg.blas import IDENTITY, chain, diagonal, gram, inverse_of_triangle, matmul, operator, peak
from .._linalg.chunks import Chunked
from .._linalg.householder import FEW_ROWS, Householder, uneven
from .._support.arrays import Array
from ..formulas import Factors, nullspace
from . import limits
from .metric import Metric

_LARGE = 2**20  # entries of A, from which the memory of a copy counts for more than the time to do without it


class DenseFactorization:
    """Solves the augmented system of a scaled and whitened problem.

    ``row_errors`` is the size of each row's backward error in units of u: its own size if the factorization goes
    ``by_rows``, and otherwise that of the largest row of A. ``cond`` covers the loss of definiteness, which solving
    with probes may not show.
    """

    definiteness_checked = True

    def __init__(self, A: Chunked, B: Chunked, metric: Metric, row_sizes: Array, by_rows: bool) -> None:
        (m, n), s = A.shape, B.shape[0]
        self.row_errors, self.cond = row_sizes.copy(), 1.0
        if not by_rows:
            self.row_errors[:m] = row_sizes[:m].max()

        transposed = np.asfortranarray(B.whole().T)
        of_unknowns = peak(transposed, 1)
        self._explicit = 4 * s >= n or (s > 0 and n <= FEW_ROWS)  # Otherwise the reflectors take fewer operations.
        of_B = Householder(transposed, of_unknowns if uneven(of_unknowns) else None, self._explicit)
        if s and (of_B.singular or _norm(of_B.T_inv, s) * math.sqrt(s) > limits.singular_cond(n)):
            raise limits.dependent()
        Y, Z, whitened = of_B.range, of_B.complement, np.asfortranarray(metric.R @ A.whole())
        if of_B.Q is not None:
            AY = chain(chain(metric.R, A.operator()) if m * n > _LARGE else operator(whitened), Y)
            AZ = np.asfortranarray(matmul(whitened, of_B.Q[:, s:]))
        else:
            of_B.rotate(whitened)
            AY, AZ = operator(whitened[:, :s]), whitened[:, s:]
        del whitened
        of_A = Householder(AZ, row_sizes[:m] if by_rows else None, m <= FEW_ROWS)
        if of_A.singular:
            raise limits.rank_deficient(s)

        U, J, core_inv, basis = of_A.range, IDENTITY, IDENTITY, cache(lambda: of_A.range @ np.eye(n - s))
        if metric.indefinite:
            J = diagonal(metric.signs)
            spread = _norm(chain(diagonal(self.row_errors[:m]), U, of_A.T_inv.T), n - s) * math.sqrt(m + s)
            if spread > limits.singular_cond(m + s):
                raise limits.rank_deficient(s)
            core_inv, core_cond = _core_inverse(basis()[metric.signs < 0], s)
            self.cond = core_cond * max(spread, 1.0)
            if self.cond > limits.singular_cond(m + s):
                raise limits.indefinite(s)
        U_perp = chain(of_A.complement, of_A.complement.T)
        coupling = operator(AY.T @ (J @ basis()) if 2 * s > n else (U.T @ (J @ (AY @ np.eye(s)))).T)
        self._solve = nullspace.solve_with_heavy_rows if by_rows else nullspace.augmented_solve
        self._factors = Factors(AY, J, Y, Z, of_B.T_inv, U, U_perp, of_A.T_inv, core_inv, coupling)

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        return self._solve(self._factors, f, h, g)

    def rows(self, L: Array) -> tuple[Array, Array, Array, Array | None]:
        return nullspace.derivative_rows(self._factors, L if self._explicit else np.asarray(L))

    def split(self, u: Array) -> tuple[Array, Array]:
        return nullspace.split(self._factors, u)


def _norm(matrix: Any, columns: int) -> float:
    return limits.typical_length(matrix @ limits.probes(columns))


def _core_inverse(negative_rows: Array, s: int) -> tuple[Any, float]:
    """(UᵀJU)⁻¹ and an estimate of its norm, from the rows of U with a minus sign."""
    size = negative_rows.shape[1]
    if not size:
        return IDENTITY, 1.0
    upper, failed = lapack.dpotrf(np.eye(size) - 2 * gram(negative_rows.T))
    reciprocal = 0.0 if failed else lapack.dpocon(upper, 1.0)[0]
    if not reciprocal:
        raise limits.indefinite(s)
    half = inverse_of_triangle(upper)
    return chain(half, half.T), 1 / reciprocal
