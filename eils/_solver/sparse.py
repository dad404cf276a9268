"""Sparse LU of the augmented system."""

import math
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from .._linalg.estimates import ritz_values
from .._support.arrays import Array
from .._support.errors import EILSError
from . import limits
from .metric import Metric

CHECKED_NEGATIVE_ROWS = 500  # The full check takes a solve for each.
_LANCZOS_STEPS = 60  # A negative eigenvalue is set apart by a gap of 2, which few steps find unless X is huge.
_BALANCED = 1e3  # An α that is too large by this factor costs three digits, which refinement wins back.
_SQUARE_LOST = 1e7  # From about 1/√u on, a measurement with a wrong α is too low, so it has to be repeated.
_MOST_FACTORIZATIONS = 8  # Each gains up to seven digits of α, and doubles have sixteen.
_CONSTRAINTS_FIRST = 2.0**-30  # Rows of B are made this much larger, so that pivoting prefers them.


class _Augmented:
    """LU of [αS, D; Dᵀ, 0] for a diagonal S, with α near the least singular value of D.

    That α keeps the condition of the system near that of D instead of its square (Björck, 1967).
    """

    def __init__(self, D: Any, diagonal: Array, row_sizes: Array, singular: EILSError) -> None:
        self._rows = D.shape[0]
        sizes = np.where(row_sizes > 0, row_sizes, 1.0)
        lightest = sizes[diagonal != 0].min(initial=sizes.max())
        sizes = np.where(diagonal == 0, sizes * _CONSTRAINTS_FIRST, sizes)
        self._scale = 1 / sizes[:, None]
        D = sparse.diags_array(1 / sizes) @ D
        shrink = 1.0
        for _ in range(_MOST_FACTORIZATIONS):
            self._alpha = lightest**2 * shrink
            corner = sparse.diags_array(self._alpha * diagonal / sizes / sizes)
            matrix = sparse.block_array([[corner, D], [D.T, None]], format="csc")
            matrix.eliminate_zeros()
            try:
                if structural_rank(matrix) < matrix.shape[0]:
                    raise singular
                self._lu = splu(matrix)
            except RuntimeError:
                raise singular from None
            # While α is too large, rounding hides a small singular value from K, but not from G.
            e, g = row_sizes[:, None] * limits.probes(self._rows), limits.probes(D.shape[1])
            of_K, of_G = (limits.typical_length(self.solve(*side)[0]) for side in ((e, 0 * g), (0 * e, g)))
            spread = max(of_K, lightest * math.sqrt(of_G))
            if not (_BALANCED if spread < _SQUARE_LOST else 2) < spread * shrink < math.inf:
                break
            shrink = 1 / spread
        self.cond = spread * math.sqrt(self._rows)

    def solve(self, e: Array, g: Array) -> tuple[Array, Array]:
        solution = self._lu.solve(np.vstack([self._scale * e, g / self._alpha]))
        return solution[self._rows :], self._alpha * self._scale * solution[: self._rows]


class SparseFactorization:
    """The sparse counterpart of `DenseFactorization`."""

    def __init__(self, D: Any, metric: Metric, row_sizes: Array) -> None:
        self._m = m = len(metric.signs)
        self._s = s = D.shape[0] - m
        self.row_errors, limit = row_sizes, limits.singular_cond(D.shape[0])
        D = metric.whitened(D)
        singular = limits.indefinite(s) if metric.indefinite else limits.rank_deficient(s)
        if s:
            of_B = sparse.csr_array(D[m:].T)
            if _Augmented(of_B, np.ones(D.shape[1]), np.ones(D.shape[1]), limits.dependent()).cond > limit:
                raise limits.dependent()
        self._system = _Augmented(D, np.concatenate([metric.signs, np.zeros(s)]), row_sizes, singular)
        self._n, negative = D.shape[1], np.flatnonzero(metric.signs < 0)
        self.definiteness_checked = len(negative) <= CHECKED_NEGATIVE_ROWS
        if not self._system.cond <= limit:
            raise singular
        self.cond = self._check_definite(negative) if len(negative) else 1.0

    def _check_definite(self, negative: Array) -> float:
        """Refuse unless X = I + 2 A₋ G A₋ᵀ is positive definite, and return its norm.

        LU gives no inertia. But X is positive definite exactly when (1.2) holds, and it has no eigenvalue
        between −1 and 1, so a negative one stands out.
        """

        def apply(block: Array) -> Array:
            f = np.zeros((self._m + self._s, block.shape[1]))
            f[negative] = block
            return -2 * self._system.solve(f, np.zeros((self._n, block.shape[1])))[1][negative] - block

        if self.definiteness_checked:
            columns = np.array_split(np.eye(len(negative)), len(negative) // 16 + 1, axis=1)
            values = linalg.eigvalsh(np.hstack([apply(block) for block in columns]))
        else:
            values = ritz_values(apply, limits.probes(len(negative))[:, 0], _LANCZOS_STEPS)
        if values[0] <= 0:
            raise limits.indefinite(self._s)
        return float(values[-1])

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        x, w = self._system.solve(np.vstack([f, h]), g)
        return x, w[: self._m], w[self._m :]

    def rows(self, L: Array) -> tuple[Array, Array, Array, Array | None]:
        x, u, lam = self.solve(np.zeros((self._m, L.shape[1])), np.zeros((self._s, L.shape[1])), np.asarray(L))
        return -x, u, lam, None
