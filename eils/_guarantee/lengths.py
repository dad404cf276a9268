"""Bounds of uᵀQu' for the map Q from e to w, which is never formed.

With D = [A; B], e = [b; d] and w = [Sr; λ], a change u of e changes w by Qu. The *length* ℓ(v) of a vector v of sizes
is such that |uᵀQu'| ≤ ℓ(v)ℓ(v') for all |u| ≤ v and |u'| ≤ v'. It has two parts.

On *ordinary* rows of A, it is the norm of v in |S|, times the root of the norm of the projector AC. That would be far
too much for a row that outweighs the others: the fit follows such a row, so moving it hardly changes the residual. For
these *heavy* rows and for the constraints, the *response* is computed, which is the change of the whitened residual
when that one entry of e moves by 1. Any choice of heavy rows gives a valid bound. All is in the units of the scaled
system.
"""

import math
from functools import reduce

import numpy as np

from .._linalg.blas import gram, largest_singular_value, matmul, peak, symmetric_magnitudes
from .._linalg.chunks import Chunks
from .._linalg.words import DOUBLE_BITS
from .._solver.system import ScaledSystem
from .._support.arrays import Array, dense
from .._support.once import once
from ..formulas import nullspace

# A row is heavy if its errors are this many times those of the rows that set the residual. A row just below that is
# overstated by less than a digit in ℓ². The number is irrational so that no data lie exactly at the limit.
_HEAVY = math.e
_FAINT = 2.0**-20  # A response this small, to a change of 1, has only 33 bits above the rounding errors.


def _heavy_rows(system: ScaledSystem, row_errors: Array) -> Array:
    """The indices of the rows of A that stand out in some column of the errors, once those are whitened.

    The fit can follow n − s rows, so the next largest is the one that a row has to stand out from.
    """
    whitened_errors = row_errors * np.sqrt(system.metric.weights)[:, None]
    row_count, n = system.D.shape
    place = row_count - n - 1  # In ascending order, n − s rows come after this one.
    levels = np.partition(whitened_errors, place, axis=0)[place]
    return np.flatnonzero((whitened_errors > _HEAVY * levels).any(axis=1))


class Lengths:
    """The lengths for one choice of ascending ``rows`` whose responses are computed. Other constraints are exact."""

    def __init__(self, system: ScaledSystem, rows: Array, projector_norm: float) -> None:
        self._system = system
        self._rows = rows
        self._projector_root = math.sqrt(projector_norm)
        self._is_ordinary = np.ones(system.m)
        self._is_ordinary[rows[rows < system.m]] = 0

        row_count, n = system.D.shape
        unit_columns = np.zeros((row_count, len(rows)), order="F")
        unit_columns[rows, np.arange(len(rows))] = 1
        self._responses = unit_columns[: system.m]
        if len(rows):
            no_g = np.zeros((n, len(rows)), order="F")
            x, w = system.solve(unit_columns, no_g)
            # The fit can follow a row so nearly that the response is lost in the rounding errors of a solve.
            faint = np.flatnonzero(peak(w[: system.m], 0) < _FAINT)
            if len(faint):
                correction = system.correction(
                    unit_columns[:, faint], no_g[:, faint], [x[:, faint]], [w[:, faint]], DOUBLE_BITS
                )
                w[:, faint] += correction.dw
            self._responses = nullspace.whiten(system.metric.R_inv, w[: system.m])

    @staticmethod
    def of(system: ScaledSystem, row_errors: Array, constraints: Array) -> "Lengths | None":
        """The lengths that suit these errors, or None if the problem is too large.

        Each column of ``row_errors`` has a size for each row of A. ``constraints`` indexes the uncertain rows of B.
        """
        row_count, n = system.D.shape
        if row_count == n:  # The residual is always zero, and so is Q.
            return Lengths(system, rows=np.zeros(0, int), projector_norm=0.0)

        projector_norm = system.factorization.projector_norm()
        if projector_norm is None or not system.can_solve_for(len(constraints)):
            return None
        rows = np.concatenate([_heavy_rows(system, row_errors), system.m + constraints])
        if not system.can_solve_for(len(rows)):  # The heavy rows then count as ordinary.
            rows = system.m + constraints
        return Lengths(system, rows, projector_norm)

    def over_boxes(self, sizes: Chunks) -> Array:
        """The length of each column of the sizes, as a column."""
        if not self._projector_root:  # Q is zero, even for sizes whose squares overflow.
            _, first_chunk = next(iter(sizes))
            return np.zeros((first_chunk.shape[1], 1))
        lengths = self._projector_root * np.sqrt(self._ordinary_squares(sizes))
        if not len(self._rows):
            return lengths

        parts = []
        for rows, chunk in sizes:
            first, last = np.searchsorted(self._rows, [rows.start, rows.stop])
            parts.append(dense(chunk[self._rows[first:last] - rows.start]))
        other_sizes = np.concatenate(parts)
        return lengths + np.sqrt((other_sizes * matmul(self._overlaps, other_sizes)).sum(axis=0))[:, None]

    @once
    def _overlaps(self) -> Array:
        """The absolute inner products of the responses."""
        return symmetric_magnitudes(gram(self._responses.T))

    def _ordinary_squares(self, sizes: Chunks) -> Array:
        """For each column of the sizes, the square of the norm in |S| of its ordinary rows."""
        metric = self._system.metric
        m = self._system.m
        if metric.is_full:
            whole = np.concatenate([dense(chunk) for _, chunk in sizes])
            ordinary_sizes = whole[:m] * self._is_ordinary[:, None]
            return (ordinary_sizes * (metric.absolute @ ordinary_sizes)).sum(axis=0)[:, None]
        row_weights = np.zeros((self._system.D.shape[0], 1))
        row_weights[:m, 0] = metric.weights * self._is_ordinary
        return reduce(np.add, (matmul((chunk * chunk).T, row_weights[rows]) for rows, chunk in sizes))

    def over_ball(self, sizes: Array, whitened: bool) -> float:
        """A length that holds for all u = sizes∘z with ‖z‖₂ ≤ 1. With ``whitened``, that says how far Ru may move.

        R is the root of W. Whitened rows of A all have the same size, so none of them is heavy.
        """
        ordinary_sizes = sizes[: self._system.m] * self._is_ordinary[:, None]
        weighted_sizes = ordinary_sizes if whitened else self._system.metric.absolute @ ordinary_sizes
        # The largest row sum of diag(sizes)·|S|·diag(sizes) bounds its norm.
        ordinary_length = self._projector_root * math.sqrt((ordinary_sizes * weighted_sizes).max())
        return ordinary_length + largest_singular_value(self._responses * sizes[self._rows, 0])
