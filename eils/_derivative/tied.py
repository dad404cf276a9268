"""The derivative by errors that each move several data, in the units of the scaled system.

With D = [A; B], e = [b; d] and w = [Sr; λ], the derivative is dx = K(Δe − ΔD x) + G ΔDᵀw. A *tie* has independent
errors and their *moves*, each of which changes one datum by an amount. The *effect* of an error is the first-order
change of Lᵀx when it has its full size. An error with few moves has few entries in Δe − ΔD x and in ΔDᵀw, so all
effects together cost a pass over the moves for each entry of Lᵀx.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from .._linalg.wide import shifted
from .._problem.error_sizes import Moves, Tie
from .._solver.scaled import ScaledSolution
from .._support.arrays import Array
from .._support.once import once
from ..formulas import structured

_BLOCK_ENTRIES = 2**20  # The effects of many errors are taken in blocks of so many entries, 8 MiB.


class ScaledTie:
    """A tie with its amounts scaled. ``for_K`` and ``for_G`` hold Δe − ΔD x and ΔDᵀw, with a column for each error."""

    def __init__(self, solution: ScaledSolution, tie: Tie) -> None:
        scaling = solution.system.scaling
        row_count, n = solution.system.D.shape
        rows, columns, amounts = tie.moves
        column_exponents = np.append(scaling.column_exponents, -solution.exponent)  # The last column is e.
        amounts = shifted(amounts, scaling.row_exponents[rows] + column_exponents[columns])
        self.tie = tie._replace(moves=Moves(rows, columns, amounts))

        in_D = columns < n
        self.D_moves = Moves(rows[in_D], columns[in_D], amounts[in_D])
        self.D_errors = tie.errors[in_D]
        # Φ_D has a row for each move in D, and not for each datum, since the others are zero.
        places = np.arange(len(self.D_errors))
        Phi_D = sparse.csc_array((self.D_moves.amounts, (places, self.D_errors)), (len(places), tie.error_count))
        Phi_e = sparse.csc_array((amounts[~in_D], (rows[~in_D], tie.errors[~in_D])), (row_count, tie.error_count))
        x_entries = solution.x[self.D_moves.columns, 0]
        w_entries = solution.w[self.D_moves.rows, 0]
        times_x = sparse.csc_array((x_entries, (self.D_moves.rows, places)), (row_count, len(places)))
        times_w = sparse.csc_array((w_entries, (self.D_moves.columns, places)), (n, len(places)))
        self.for_K, self.for_G = structured.structured_sources(times_x, times_w, Phi_D, Phi_e)

    def effects(self, G: Array, K: Array) -> Iterator[Array]:
        """The effects in blocks, with a row for each entry and a column for each error. G and K are GL and KᵀL."""
        step = max(1, _BLOCK_ENTRIES // max(G.shape[1], 1))
        # A product with a sparse matrix wants the dense factor in this order, and would copy it for each block.
        G_rows = np.ascontiguousarray(G).T
        K_rows = np.ascontiguousarray(K).T
        for start in range(0, self.tie.error_count, step):
            errors = slice(start, start + step)
            yield structured.structured_derivative(G_rows, K_rows, self.for_K[:, errors], self.for_G[:, errors])

    @once
    def home_shares(self) -> Array:
        """For each move, the share of its error's effect that is put down to its datum.

        That is spread evenly over the error's moves in one column: the measured one, or else the first that it moves.
        """
        tie = self.tie
        ranks = np.where(tie.moves.columns == tie.home, -1, tie.moves.columns)
        least_ranks = np.full(tie.error_count, ranks.max(initial=0))
        np.minimum.at(least_ranks, tie.errors, ranks)
        is_home = ranks == least_ranks[tie.errors]
        return is_home / np.bincount(tie.errors, is_home, tie.error_count)[tie.errors]


def summed_effects(ties: Sequence[ScaledTie], G: Array, K: Array) -> Array:
    """For each entry, the sum of the absolute effects of all errors: its worst case. G and K are GL and KᵀL."""
    sums = np.zeros(G.shape[1])
    for tie in ties:
        for block in tie.effects(G, K):
            sums += np.abs(block).sum(axis=1)
    return sums


def summed_sources(ties: Sequence[ScaledTie], shape: tuple[int, int]) -> tuple[Array, Array]:
    """Columns that bound |Δe − ΔD x| and |ΔDᵀw| for all errors of the ties together. D has that shape."""
    for_K = np.zeros((shape[0], 1))
    for_G = np.zeros((shape[1], 1))
    for tie in ties:
        for_K[:, 0] += abs(tie.for_K).sum(axis=1)
        for_G[:, 0] += abs(tie.for_G).sum(axis=1)
    return for_K, for_G
