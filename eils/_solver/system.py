"""The scaled and factored augmented system, on which everything else works.

For a right side (e, g) its unknowns x and w = [u; λ] satisfy S⁻¹u + Ax = e_A, Bx = e_B and Dᵀw = g.
So x = Ke − Gg, and w = Kᵀg when e = 0.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._linalg.chunks import Chunked
from .._linalg.extended import LongProducts, long_sum, rounded
from .._linalg.householder import EVEN_ROWS, uneven
from .._linalg.wide import shifted
from .._problem.dependence import columns_to_blame, constraints_to_blame
from .._problem.problem import Problem, constraints_of, entry_names
from .._support.arrays import Array
from .._support.errors import DependentConstraintsError, EILSError, NoUniqueMinimumError
from . import limits
from .dense import DenseFactorization
from .metric import Metric, weight_exponents
from .scaling import Scaling, candidates
from .sparse import SparseFactorization

_GOOD_ENOUGH = 1e3  # No other scaling could gain more than three digits.
_CLEARLY_BETTER = 4  # The estimates of the condition vary by about this factor.
_LIGHT_ROWS_IDLE = 16  # The most by which plain QR may raise the condition; the promise of 30·u·cond then holds.


class System:
    """One scaling of a problem, factored.

    ``K_size`` and ``G_size`` estimate how far x moves for the factorization's errors in e, and for errors of size 1
    in g. ``cond`` estimates the condition of the scaled matrices, whatever the weights of the rows. In a
    ``predictable`` system, the errors of a solve are u·cond in norm, and no more.
    """

    def __init__(self, problem: Problem, scaling: Scaling, by_rows: bool) -> None:
        m, n, (rows, columns, _, tops) = problem.m, problem.n, scaling
        self.m, self.scaling, self.row_sizes = m, scaling, shifted(0.5, tops)
        self.D, self.metric = Chunked([problem.A, problem.B], rows, columns), Metric(problem, tops[:m])
        self.factorization: DenseFactorization | SparseFactorization
        if self.D.sparse:
            self.factorization = SparseFactorization(self.D.whole(), self.metric, self.row_sizes)
        else:
            A, B = Chunked([problem.A], rows[:m], columns), Chunked([problem.B], rows[m:], columns)
            self.factorization = DenseFactorization(A, B, self.metric, self.row_sizes, by_rows)
        self._products = LongProducts(self.D, tops)

        G, C, H, _ = self.factorization.rows(limits.probes(n))
        K = np.concatenate([C, H])
        self.K_size, self.G_size = map(limits.typical_length, (self.factorization.row_errors[:, None] * K, G))
        if self.D.sparse:  # LU leaves noise of this size in x even where G is zero. Its square has to be a double.
            self.G_size = max(self.G_size, min(self.K_size / self.row_sizes.max(), 1e150) ** 2)
        of_matrices = self.K_size * math.sqrt(len(K))
        self.cond = max(of_matrices, self.factorization.cond, self.metric.cond)
        if of_matrices > limits.singular_cond(len(K)) or self.G_size == math.inf:
            raise limits.rank_deficient(problem.s)
        self.predictable = not (by_rows or self.D.sparse or self.metric.full)
        self.loses_light_rows = (
            not by_rows
            and uneven(self.row_sizes[:m])
            and self.K_size > _LIGHT_ROWS_IDLE * limits.typical_length(self.row_sizes[:, None] * K)
        )

    def _unwhitened(self, x: Array, u: Array, lam: Array) -> tuple[Array, Array]:
        u = self.metric.R.T @ u
        return x, np.concatenate([u, lam]) if len(lam) else u

    def solve(self, e: Array, g: Array) -> tuple[Array, Array]:
        """x and w for each column of the right side, unrefined."""
        return self._unwhitened(*self.factorization.solve(self.metric.R @ e[: self.m], e[self.m :], g))

    def rows(self, L: Array) -> tuple[Array, Array, Array | None]:
        """GL and KᵀL, unrefined, and for dense data the short coordinates of the whitened CᵀL."""
        G, C, H, coordinates = self.factorization.rows(L)
        return *self._unwhitened(G, C, H), coordinates

    def correction(
        self, e: Array, g: Array, x: list[Array], w: list[Array], extra_bits: int
    ) -> tuple[Array, Array, Array]:
        """Corrections to the long x and w, from residuals with 53 + extra_bits bits; also e − Dx."""
        forward, backward = self._products.terms([-word for word in x], w, extra_bits)
        f, e_left = self.metric.misfit([e.T, *forward], w, extra_bits, self._products.loops(extra_bits, e.shape[1]))
        g_left = -rounded(long_sum([-g.T, *backward], extra_bits)).T
        return *self._unwhitened(*self.factorization.solve(f, e_left[self.m :], g_left)), e_left


def _system(problem: Problem, scaling: Scaling) -> System:
    """Sorting and pivoting double the time of a QR. So where only a few rows are light, plain QR is tried first."""
    sizes = shifted(0.5, scaling.tops[: problem.m])
    if not isinstance(problem.A, np.ndarray) or not uneven(sizes):
        return System(problem, scaling, by_rows=not isinstance(problem.A, np.ndarray))
    if EVEN_ROWS * np.median(sizes) >= sizes.max():
        try:
            if not (plain := System(problem, scaling, by_rows=False)).loses_light_rows:
                return plain
        except NoUniqueMinimumError:
            pass
    return System(problem, scaling, by_rows=True)


def _systems(problem: Problem) -> Iterator[System | EILSError]:
    for scaling in candidates(problem.A, problem.B, weight_exponents(problem)):
        try:
            yield _system(problem, scaling)
        except (DependentConstraintsError, NoUniqueMinimumError) as refusal:
            yield refusal.with_traceback(None)


def _explained(problem: Problem, refusal: EILSError) -> EILSError:
    """With the constraints or columns that are to blame, if they can be found."""
    if isinstance(refusal, DependentConstraintsError):
        return constraints_to_blame(problem.B, problem.d, constraints_of(problem)) or refusal
    return columns_to_blame(problem.A, problem.B, entry_names(problem), certain=not problem.q) or refusal


def factor(problem: Problem) -> System:
    """The system under the first scaling that is well conditioned, or else under the best."""
    m, n, s = problem.m, problem.n, problem.s
    if s > n:
        raise _explained(problem, limits.dependent(f"it has {s} rows for {n} unknowns"))
    if problem.p < n - s:
        rows = f"{problem.p} rows with a plus sign" if problem.q else f"{m} rows"
        raise limits.rank_deficient(s, f"A has {rows} for {n - s} free unknowns")
    best: System | None = None
    refusals: list[EILSError] = []
    for system in _systems(problem):
        if isinstance(system, EILSError):
            refusals.append(system)
        elif best is None or system.cond < best.cond / _CLEARLY_BETTER:
            best = system
            # With rows of like size and no B, columns of like size are nearly the best there is (van der Sluis, 1969).
            if best.cond < _GOOD_ENOUGH or (best.predictable and not s):
                break
    if best is None:  # B is to blame only if no scaling made its rows independent.
        raise _explained(problem, min(refusals, key=lambda refusal: isinstance(refusal, DependentConstraintsError)))
    return best
