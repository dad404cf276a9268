"""GQR-Cholesky: QR of Bᵀ, QR of AZ = UT, and Cholesky of UᵀJU."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._inputs import dense
from .._linalg import Array
from .._linalg.blas import IDENTITY, Operator, gram, matmul
from .._linalg.householder import Householder, uneven
from ..formulas import Factors, nullspace
from . import limits
from .metric import Metric


class DenseFactorization:
    """Solves the augmented system of a scaled and whitened problem.

    ``row_errors`` is the size of each row's backward error in units of u. ``cond`` covers the loss of
    definiteness, which solving with probes may not show.
    """

    definiteness_checked = True

    def __init__(self, D: Array, metric: Metric, row_sizes: Array) -> None:
        m, n = len(metric.signs), D.shape[1]
        s, sizes = len(D) - m, row_sizes[:m]
        A = metric.R @ D[:m]
        self.row_errors = row_sizes.copy()
        if not uneven(sizes):
            self.row_errors[:m] = sizes.max()

        of_B = Householder(D[m:].T)
        if of_B.singular or limits.typical_length(of_B.T_inv @ limits.probes(s)) * math.sqrt(s) > limits.singular_cond(
            n
        ):
            raise limits.dependent()
        Y, Z, AZ = Operator.of(np.empty((n, 0))), Operator.symmetric(dense), A
        if s:
            Q = of_B.explicit(n)
            Y, Z, AZ = Operator.of(Q[:, :s]), Operator.of(Q[:, s:]), matmul(Q[:, s:].T, A.T).T
        of_A = Householder(AZ, sizes)
        if of_A.singular:
            raise limits.rank_deficient(s)

        basis = cache(lambda: of_A.explicit(n - s))
        U, J, core_inv, self.cond = IDENTITY.times(of_A.range, basis, n - s), IDENTITY, IDENTITY, 1.0
        if (metric.signs < 0).any():
            J, U = Operator.diagonal(metric.signs), Operator.of(basis())
            spread = limits.typical_length(of_A.T_inv @ (U.T @ (self.row_errors[:m, None] * limits.probes(m))))
            spread *= math.sqrt(len(D))
            if spread > limits.singular_cond(len(D)):
                raise limits.rank_deficient(s)
            core_inv, core_cond = _core_inverse(basis()[metric.signs < 0], s)
            self.cond = core_cond * max(spread, 1.0)
            if self.cond > limits.singular_cond(len(D)):
                raise limits.indefinite(s)
        coupling = Y.T.after(Operator.of(A).T).after(J).times(U, basis, n - s) if s else Y.T
        U_perp = of_A.complement.after(of_A.complement.T)
        self._factors = Factors(Operator.of(A), J, Y, Z, of_B.T_inv, U, U_perp, of_A.T_inv, core_inv, coupling)

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        return nullspace.augmented_solve(self._factors, f, h, g)

    def responses(self, f: Array, h: Array, g: Array) -> tuple[Array, Array]:
        return nullspace.responses(self._factors, f, h, g)

    def rows(self, L: Any) -> tuple[Array, Array, Array, Array | None]:
        return nullspace.derivative_rows(self._factors, L)

    def split(self, u: Array) -> tuple[Array, Array]:
        return nullspace.split(self._factors, u)


def _core_inverse(negative_rows: Array, s: int) -> tuple[Operator, float]:
    """(UᵀJU)⁻¹ and an estimate of its norm, from the rows of U with a minus sign."""
    size = negative_rows.shape[1]
    if not size:
        return IDENTITY, 1.0
    upper, failed = lapack.dpotrf(np.eye(size) - 2 * gram(negative_rows.T))
    reciprocal = 0.0 if failed else lapack.dpocon(upper, 1.0)[0]
    if not reciprocal:
        raise limits.indefinite(s)
    half = Operator.inverse_of_triangle(upper)
    return half.after(half.T), 1 / reciprocal
