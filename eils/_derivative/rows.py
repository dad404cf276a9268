"""Rows of the derivative, held in the short form from which each of their entries follows.

Row i is the gradient of entry i of Lᵀx with respect to all data. With g = GL[:, i] and k = KᵀL[:, i], it is the matrix
wgᵀ − kxᵀ for D = [A; B], and k for e = [b; d]. So the two columns g and k stand for all (m + s)(n + 1) entries.

Here K, G and w are those of dx = K(Δe − ΔD x) + G ΔDᵀw, and w = [Sr; λ] holds the weighted residual and the
multipliers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._linalg.blas import ARRAYS
from .._linalg.chunks import absolute_map
from .._support.arrays import Array
from ..formulas import bounds
from ..formulas import derivative as formulas

RESOLVED = 2.0**-96
"""What iterative refinement can leave in an entry that is truly zero, relative to the largest entry.

It works with sums of two doubles, which have 106 bits, and a solve's rounding costs some of those.
"""

_FEW_ENTRIES = 2**18  # Temporary copies of so few entries do not matter.
_MOST_GROUPS = 6  # A temporary copy of one group then adds a sixth to the memory, and BLAS still gets wide blocks.


class RowErrors(NamedTuple):
    """Estimates of the absolute errors in the entries of GL and KᵀL, for the rows with these ``indices``.

    Without ``multiples``, column i of G and of K belongs to row indices[i]. With them, each column is the error of a
    random sum of the rows, and row indices[i] is taken to err by multiples[i] times the worst of those columns.
    """

    indices: Array
    G: Array
    K: Array
    multiples: Array | None


class DerivativeRows(NamedTuple):
    """GL and KᵀL, with a column for each row of the derivative."""

    G: Array
    K: Array
    # The first m rows of KᵀL, whitened and in an orthonormal basis of n − s vectors; only if dense and unrefined.
    C_coordinates: Array | None = None
    # A row is in none of these if it was not measured, or if full refinement has left no entry in doubt.
    errors: Sequence[RowErrors] = ()
    refinement_error: float = 0.0  # The relative error at which full refinement stopped.

    def replaced(self, indices: Array, better: "DerivativeRows") -> "DerivativeRows":
        """A copy with better rows in the places with these indices. No row may be fully refined yet."""
        G = self.G.copy("F")
        K = self.K.copy("F")
        G[:, indices] = better.G
        K[:, indices] = better.K
        errors = [part._replace(indices=indices[part.indices]) for part in better.errors]
        for part in self.errors:
            assert part.multiples is not None
            is_kept = ~np.isin(part.indices, indices)
            errors.append(part._replace(indices=part.indices[is_kept], multiples=part.multiples[is_kept]))
        return DerivativeRows(G, K, errors=errors, refinement_error=better.refinement_error)


def column_groups(row_count: int, column_count: int) -> list[slice]:
    """A few groups of the columns of an array, so that work on one at a time needs only small temporary arrays."""
    step = max(_FEW_ENTRIES // row_count, math.ceil(column_count / _MOST_GROUPS))
    return [slice(start, min(start + step, column_count)) for start in range(0, column_count, step)]


def row_bounds(G: Array, K: Array, for_K: Array, for_G: Array) -> Array:
    """|K|ᵀ·for_K + |G|ᵀ·for_G, the upper bounds of Remark 3.6. The arguments G and K are GL and KᵀL.

    If D may move by E and e by ε, take for_K = ε + E|x| and for_G = Eᵀ|w|. Row i of the result then bounds the change
    of entry i of Lᵀx. Several such pairs may stand side by side, and each gives a column of the result.
    """
    return bounds.row_bounds(absolute_map(G).T, absolute_map(K).T, for_K, for_G)


def gradient(row: DerivativeRows, x: Array, w: Array) -> Array:
    """All entries [wgᵀ − kxᵀ, k] of a single row. The first formula gives both, with 0 appended to g and −1 to x."""
    extended_g = np.append(row.G, 0)[:, None]
    extended_x = np.append(x, -1)[:, None]
    return formulas.gradient(extended_g, row.K, extended_x, w, ARRAYS)
