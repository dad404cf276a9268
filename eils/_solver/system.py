"""The scaled system: the augmented equations of a problem, scaled by powers of two and factored.

With D = [A; B] and a right side (e, g), its unknowns x and w = [u; λ] satisfy

    S⁻¹u + Ax = the first m entries of e,    Bx = the others,    Dᵀw = g.

So x = Ke − Gg, which defines K = [C, H] and G, and w = Kᵀg when e = 0. The problem itself has e = [b; d] and g = 0.
The *rows* GL and KᵀL of the derivative of Lᵀx come from e = 0 and g = L. Everything here is in scaled units.

A is m×n, B is s×n, and S = RᵀJR is the matrix of the objective, with signs J. The factorization solves the *whitened*
problem, which has RA in the place of A. u is the weighted residual, but in the size of an error it is the unit
roundoff. The *words* of a vector are arrays whose exact sum it is.
"""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.blas import UnitColumns
from .._linalg.chunks import ChunkedMatrix
from .._linalg.estimates import probes, typical_length
from .._linalg.extended import LongProducts, ProductTerms
from .._linalg.householder import is_uneven
from .._linalg.wide import shifted
from .._linalg.words import long_sum, rounded
from .._problem.problem import Problem
from .._support.arrays import Array
from . import limits
from .dense import DenseFactorization
from .factorization import Factorization
from .metric import Metric
from .scaling import Scaling
from .sparse import SparseFactorization

_MOST_LIGHT_ROW_LOSS = 16  # The most by which plain QR may raise the condition; the promise of 30·u·cond then holds.
_MOST_SPARSE_ENTRIES = 2**24  # Solves that fill so many entries (128 MiB) take some seconds.
_LARGEST_ROOT = 1e150  # The square of this is still a double.


class Residuals(NamedTuple):
    """What an x and a w leave of the equations, rounded to doubles."""

    misfit: Array  # R(b − Ax − S⁻¹u)
    direct: Array  # e − Dx
    of_g: Array  # g − Dᵀw


class Correction(NamedTuple):
    """What one step of refinement adds to x and w, and the direct residual e − Dx before that step."""

    dx: Array
    dw: Array
    direct_residual: Array


class ScaledSystem:
    """One scaling of a problem, factored. Making it refuses a problem that is singular under this scaling.

    With ``rowwise``, the factorization keeps the error of each row small against that row. Sparse LU always does.

    Attributes
    ----------
    row_sizes
        For each row of D, the power of two at or just below its largest entry; 0 for a row of zeros.
    K_size
        An estimate of ‖K diag(ρ)‖_F for the whitened problem, where u·ρᵢ is the backward error of row i in the
        factorization. So x moves by about u·K_size for errors of that size in e.
    G_size
        An estimate of ‖G‖_F: how far x moves for errors of size 1 in g.
    cond
        An estimate of the condition of the scaled matrices, whatever the weights of the rows.
    is_predictable
        Whether the errors of a solve are u·cond in norm and no more, so that refinement can foresee its next step.
    loses_light_rows
        Whether the factorization is not rowwise, though x depends on rows that are far lighter than the others.
    """

    def __init__(self, problem: Problem, scaling: Scaling, rowwise: bool) -> None:
        self.m = problem.m
        self.scaling = scaling
        self.row_sizes = shifted(0.5, scaling.row_tops)
        self.D = ChunkedMatrix([problem.A, problem.B], scaling.row_exponents, scaling.column_exponents)
        self.metric = Metric(problem, scaling.row_tops[: self.m])
        self.factorization = self._factored(problem, rowwise)
        self._products = LongProducts(self.D, scaling.row_tops)

        # For an L of a few random columns, the typical lengths of KᵀL and GL estimate the norms of K and G.
        probed = self.factorization.rows(probes(problem.n))
        KtL = np.concatenate([probed.C, probed.H])
        self.K_size = typical_length(self.factorization.row_errors[:, None] * KtL)
        self.G_size = typical_length(probed.G)
        if self.D.is_sparse:  # LU leaves noise of this size in x even where G is zero.
            noise = min(self.K_size / self.row_sizes.max(), _LARGEST_ROOT) ** 2
            self.G_size = max(self.G_size, noise)

        rank_cond = self.K_size * math.sqrt(len(KtL))  # The root stands for the norm of D with rows of size 1.
        if rank_cond > limits.singular_cond(len(KtL)) or self.G_size == math.inf:
            raise limits.rank_deficient(problem.s)
        # The other two are the conditions of the definiteness and of a full W or covariance; each is 1 if absent.
        self.cond = max(rank_cond, self.factorization.cond, self.metric.cond)

        self.is_predictable = not (rowwise or self.D.is_sparse or self.metric.is_full)
        self.loses_light_rows = False
        if not rowwise and is_uneven(self.row_sizes[: self.m]):
            # This is what K_size would be if each row erred only by its own size.
            rowwise_K_size = typical_length(self.row_sizes[:, None] * KtL)
            self.loses_light_rows = self.K_size > _MOST_LIGHT_ROW_LOSS * rowwise_K_size

    def _factored(self, problem: Problem, rowwise: bool) -> Factorization:
        """The sparse or the dense factorization of the scaled problem."""
        if self.D.is_sparse:
            return SparseFactorization(self.D.whole(), self.metric, self.row_sizes)
        row_exponents = self.scaling.row_exponents
        A = ChunkedMatrix([problem.A], row_exponents[: self.m], self.scaling.column_exponents)
        B = ChunkedMatrix([problem.B], row_exponents[self.m :], self.scaling.column_exponents)
        return DenseFactorization(A, B, self.metric, self.row_sizes, rowwise)

    def _stacked_w(self, whitened_u: Array, lam: Array) -> Array:
        """w = [u; λ], from the u of the whitened problem that the factorization solves."""
        u = self.metric.R.T @ whitened_u
        return np.concatenate([u, lam]) if len(lam) else u

    def can_solve_for(self, column_count: int) -> bool:
        """Whether so many solves are affordable. Dense data afford any number, since n cost about a factorization."""
        return not self.D.is_sparse or sum(self.D.shape) * column_count <= _MOST_SPARSE_ENTRIES

    def solve(self, e: Array, g: Array) -> tuple[Array, Array]:
        """x and w for each column of the right side, unrefined."""
        x, u, lam = self.factorization.solve(self.metric.R @ e[: self.m], e[self.m :], g)
        return x, self._stacked_w(u, lam)

    def rows(self, L: Array | UnitColumns) -> tuple[Array, Array, Array | None]:
        """GL and KᵀL, unrefined; and the coordinates of the whitened CᵀL in an orthonormal basis of n − s vectors.

        The coordinates give the same inner products as the whitened CᵀL with fewer rows. They are None for sparse data.
        """
        rows = self.factorization.rows(L)
        return rows.G, self._stacked_w(rows.C, rows.H), rows.C_coordinates

    def residuals(self, e: Array, g: Array, x: list[Array], w: list[Array], extra_bits: int) -> Residuals:
        """How far x and w, each a list of words, miss the equations. The sums have 53 + extra_bits bits."""
        products = self._products.terms([-word for word in x], w, extra_bits)
        return self._summed(e, g, products, w, extra_bits)

    def _summed(self, e: Array, g: Array, products: ProductTerms, w: list[Array], extra_bits: int) -> Residuals:
        """The residuals from the terms of −Dx and of Dᵀw."""
        loops = self._products.loops(extra_bits)
        misfit, direct_residual = self.metric.misfit([e.T, *products.forward], w, extra_bits, loops)
        g_residual = -rounded(long_sum([-g.T, *products.backward], extra_bits, loops)).T
        return Residuals(misfit, direct_residual, g_residual)

    def _correction_for(self, residuals: Residuals) -> Correction:
        """The change of x and w that removes these residuals."""
        dx, du, dlam = self.factorization.solve(residuals.misfit, residuals.direct[self.m :], residuals.of_g)
        return Correction(dx, self._stacked_w(du, dlam), residuals.direct)

    def correction(self, e: Array, g: Array, x: list[Array], w: list[Array], extra_bits: int) -> Correction:
        """One step of refinement for x and w, each a list of words, from residuals with 53 + extra_bits bits."""
        return self._correction_for(self.residuals(e, g, x, w, extra_bits))

    def short_step(self, L: Array, GL: Array, KtL: Array) -> tuple[Array, Array]:
        """GL and KᵀL after the cheapest step of refinement, which gains some 14 to 20 bits.

        They are first rounded to so many bits, since their products with D then take little work, and cancel without
        error. The solve restores what was rounded off. Its own errors are relative to that small part.
        """
        short = self._products.shortened(GL, KtL)  # For e = 0 and g = L, the unknowns are x = −GL and w = KᵀL.
        no_e = np.broadcast_to(0.0, KtL.shape)
        correction = self._correction_for(self._summed(no_e, L, short.terms, [short.w], extra_bits=0))
        return short.x - correction.dx, short.w + correction.dw
