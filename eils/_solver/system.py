"""The scaled and factored augmented system, on which everything else works.

For a right side (e, g) its unknowns x and w = [u; λ] satisfy S⁻¹u + Ax = e_A, Bx = e_B and Dᵀw = g.
So x = Ke − Gg, and w = Kᵀg when e = 0.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import DependentConstraintsError, EILSError, NoUniqueMinimumError
from .._linalg import Array
from .._linalg.extended import LongProducts, rounded
from .._linalg.householder import uneven
from .._linalg.wide import scaled, shifted
from .._problem import Problem
from . import limits
from .dense import DenseFactorization
from .metric import Metric, weight_exponents
from .scaling import Scaling, candidates
from .sparse import SparseFactorization

_GOOD_ENOUGH = 1e3
_ALIKE = 3
_BENIGN = 8


class System:
    """One scaling of a problem, factored.

    ``K_size`` and ``G_size`` estimate how far x moves for errors of the size of each row in e, and of size 1
    in g. ``cond`` estimates the condition of the scaled matrices, whatever the weights of the rows.
    A ``benign`` system is so well conditioned that a solve's error is known in advance.
    """

    def __init__(self, problem: Problem, D: Any, scaling: Scaling) -> None:
        self.m, self.scaling = problem.m, scaling
        self.D = scaled(D, scaling.rows, scaling.columns)
        self.row_sizes = shifted(0.5, scaling.tops)
        self.metric = Metric(problem, scaling.tops[: self.m])
        method = SparseFactorization if sparse.issparse(D) else DenseFactorization
        self.factorization = method(self.D, self.metric, self.row_sizes)
        self._products = LongProducts(self.D, scaling.tops)

        rows, n = D.shape
        noise = self.factorization.row_errors[:, None] * limits.probes(rows)
        images = self.factorization.responses(noise[: self.m], noise[self.m :], limits.probes(n))
        self.K_size, self.G_size = map(limits.typical_length, images)
        if sparse.issparse(D):  # LU leaves noise of this size in x even where G is zero.
            self.G_size = max(self.G_size, min(self.K_size / self.row_sizes.max(), 1e150) ** 2)
        self.cond = max(self.K_size * math.sqrt(rows), self.factorization.cond, self.metric.cond)
        if self.K_size * math.sqrt(rows) > limits.singular_cond(rows) or self.G_size == math.inf:
            raise limits.rank_deficient(problem.s)
        self.benign = (
            self.cond <= _BENIGN * math.sqrt(rows) and not sparse.issparse(D) and not uneven(self.row_sizes[: self.m])
        )

    def _unwhitened(self, x: Array, u: Array, lam: Array) -> tuple[Array, Array]:
        return x, np.vstack([self.metric.R.T @ u, lam])

    def solve(self, e: Array, g: Array) -> tuple[Array, Array]:
        """x and w for each column of the right side, unrefined."""
        return self._unwhitened(*self.factorization.solve(self.metric.R @ e[: self.m], e[self.m :], g))

    def rows(self, L: Any) -> tuple[Array, Array, Array | None]:
        """GL and KᵀL, unrefined, and for dense data the short coordinates of the whitened CᵀL."""
        G, C, H, coordinates = self.factorization.rows(L)
        return *self._unwhitened(G, C, H), coordinates

    def correction(
        self, e: Array, g: Array, x: list[Array], w: list[Array], extra_bits: int
    ) -> tuple[Array, Array, Array]:
        """Corrections to the long x and w, from residuals with 53 + extra_bits bits; also e − Dx."""
        words, g_left = self._products.residuals([e], x, g, w, extra_bits)
        assert g_left is not None
        f = self.metric.misfit([word[: self.m] for word in words], [word[: self.m] for word in w], extra_bits)
        e_left = rounded(words)
        return *self._unwhitened(*self.factorization.solve(f, e_left[self.m :], g_left)), e_left


def factor(problem: Problem) -> System:
    """The system under the first scaling that is well conditioned, or else under the best."""
    m, n, s = problem.m, problem.n, problem.s
    if s > n:
        raise limits.dependent(f"it has {s} rows for {n} unknowns")
    if problem.p < n - s:
        rows = f"{problem.p} rows with a plus sign" if problem.q else f"{m} rows"
        raise limits.rank_deficient(s, f"A has {rows} for {n - s} free unknowns")
    blocks = [problem.A, problem.B]
    D = sparse.vstack(blocks, format="csr") if sparse.issparse(problem.A) else np.vstack(blocks)
    best: System | None = None
    refusals: list[EILSError] = []
    tried: list[Array] = []
    for scaling in candidates(D, weight_exponents(problem)):
        if any(np.ptp(scaling.columns - columns) <= _ALIKE for columns in tried):
            continue
        tried.append(scaling.columns)
        try:
            with np.errstate(all="ignore"):
                system = System(problem, D, scaling)
        except (DependentConstraintsError, NoUniqueMinimumError) as refusal:
            refusals.append(refusal)
            continue
        if best is None or system.cond < best.cond / 4:
            best = system
        if best.cond < _GOOD_ENOUGH:
            break
    if best is None:  # B is to blame only if no scaling made its rows independent.
        raise min(refusals, key=lambda refusal: isinstance(refusal, DependentConstraintsError)) from None
    return best
