"""The sum of sizes∘|gradient| for each row of the derivative: its largest change when the data move by their sizes.

An exact sum visits every datum, and so costs O((m + s)n) for each row. The upper bound of Remark 3.6 takes the absolute
values of the two terms of the gradient wgᵀ − kxᵀ separately, and costs that much for all rows together.

The data are D = [A; B], which is (m + s)×n, and e = [b; d]. A row is the gradient of one entry of Lᵀx. It is held as a
column g of GL and a column k of KᵀL, for the K, G and w of dx = K(Δe − ΔD x) + G ΔDᵀw. Its gradient by e is k.
The *sizes* say how far each datum may move. With those of D called E and those of e called ε, the upper bound is
|k|ᵀ·for_K + |g|ᵀ·for_G, where for_K = ε + E|x| and for_G = Eᵀ|w|.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.blas import ARRAYS, dot, peak
from .._linalg.chunks import column_ranges, row_ranges
from .._linalg.fast import compiled
from .._solver.scaled import ScaledSolution
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.progress import tracked
from ..formulas import derivative as formulas
from .rows import RESOLVED, DerivativeRows, row_bounds
from .sizes import ScaledSizes
from .tied import summed_effects, summed_sources


class SumErrors(NamedTuple):
    """Three estimates for each row of how far its sum may be off, by their cause."""

    from_rows: Array  # The errors of GL and KᵀL, which refining the rows can remove.
    from_solution: Array  # What refinement has left unresolved in x and w.
    from_rounding: Array  # The rounding of the sum itself, whose terms may cancel.


class RowSums:
    """The ``bounds`` of all sums and their ``errors``, and the `exact` sums on demand, in units of 2^sizes.exponent.

    ``untied_bounds`` leave out the errors that move several data.
    """

    def __init__(self, solution: ScaledSolution, rows: DerivativeRows, sizes: ScaledSizes) -> None:
        self.rows = rows
        self.sizes = sizes
        self._solution = solution
        self._latest: RowSums | None = None
        self._x = solution.x
        self._w = solution.w

        # One pass over the data gives three bounds: of the whole sum, of its change by the unresolved parts of x and w,
        # and of its terms from e alone. The last is exact, since the gradient by e is k itself. Each bound has one
        # column of x, w and e. *Unresolved* is how much of each entry may be error after iterative refinement.
        x = _columns(np.abs(solution.x), solution.unresolved_x, 0.0)
        w = _columns(np.abs(solution.w), solution.unresolved_w, 0.0)
        e = _columns(sizes.e, 0.0, sizes.e)
        for_K, for_G = sizes.sources(x, w, e)
        self.bounds, from_solution, self._sums_over_e = row_bounds(rows.G, rows.K, for_K, for_G).T

        from_rows = _errors_from_rows(rows, for_K[:, :1], for_G[:, :1])  # Column 0 is that of the whole sum.
        if solution.converged is not None:  # Refinement is switched on.
            # A bound of exactly zero may hide entries of g and k that are too small for refinement to see. So each
            # entry of such a row is taken to err by `RESOLVED` times the largest. Without refinement, none is charged.
            vanished = np.flatnonzero(self.bounds == 0)
            through_G = peak(rows.G[:, vanished], 0) * for_G[:, 0].sum()
            through_K = peak(rows.K[:, vanished], 0) * for_K[:, 0].sum()
            from_rows[vanished] += RESOLVED * (through_G + through_K)
        self.errors = SumErrors(from_rows, from_solution, from_rounding=UNIT_ROUNDOFF * self.bounds)

        self.untied_bounds = self.bounds
        if sizes.ties:
            tied_for_K, tied_for_G = summed_sources(sizes.ties, solution.system.D.shape)
            self.bounds = self.bounds + row_bounds(rows.G, rows.K, tied_for_K, tied_for_G)[:, 0]
            # Tied errors are meant to cancel, as an offset does in a slope. So they can have the rows refined, but
            # what is left of them after that is no cause for doubt.
            measured = [errors for errors in rows.errors if errors.multiples is not None]
            from_rows += _errors_from_rows(rows._replace(errors=measured), tied_for_K, tied_for_G)
        self._known_sums = np.full(len(self.bounds), np.nan)  # NaN marks a sum that is not yet computed.

    def with_rows(self, rows: DerivativeRows) -> "RowSums":
        """The sums of other rows, with the same sizes. The latest for all rows are kept, since requests share those."""
        latest = self._latest
        if latest is not None and latest.rows is rows:
            return latest
        sums = RowSums(self._solution, rows, self.sizes)
        if rows.K.shape == self.rows.K.shape:
            self._latest = sums
        return sums

    def exact(self, indices: Array) -> Array:
        """The sums of the rows with these indices. Each is computed only once."""
        missing = indices[np.isnan(self._known_sums[indices])]
        if len(missing):
            self._known_sums[missing] = self._sums_over_e[missing] + self._sums_over_D(missing)
            if self.sizes.ties:
                self._known_sums[missing] += summed_effects(
                    self.sizes.ties, self.rows.G[:, missing], self.rows.K[:, missing]
                )
        return self._known_sums[indices]

    def _sums_over_D(self, indices: Array) -> Array:
        """For each row with these indices, the sum of E∘|wgᵀ − kxᵀ|, added up over blocks of rows of the data."""
        G = np.asfortranarray(self.rows.G[:, indices])
        x = self._x
        # These are the loops that numba has compiled, or None if they are not to be used.
        loops = compiled(len(x) * len(self._w))
        chunk_count = len(row_ranges(len(self._w), len(x)))
        title = f"sums over {len(indices):,} rows of the derivative"

        sums = np.zeros(len(indices))
        for data_rows, sizes in tracked(self.sizes.chunks(), title, chunk_count):
            K = np.asfortranarray(self.rows.K[data_rows, indices])
            w = self._w[data_rows]
            if not isinstance(sizes, np.ndarray):
                _add_sparse_sums(sums, sizes, G, K, x, w)
            elif loops:
                sums += loops.row_sums(sizes.T, G.T, K.T, x[:, 0].copy(), w[:, 0].copy())
            else:
                _add_dense_sums(sums, sizes, G, K, x, w)
        return sums


def _columns(first: Array, *others: Array | float) -> Array:
    """Columns side by side in Fortran order. A number stands for a column that is constant."""
    matrix = np.empty((len(first), 1 + len(others)), order="F")
    for j, column in enumerate((first, *others)):
        matrix[:, j : j + 1] = column
    return matrix


def _errors_from_rows(rows: DerivativeRows, for_K: Array, for_G: Array) -> Array:
    """What the errors of each row can add to its sum: the upper bound, with the errors of g and k in their place.

    With ``multiples``, the errors were measured on random sums of all rows, and row i is taken to err by multiples[i]
    times the worst of those. Rows that come without errors get 0.
    """
    row_errors = np.zeros(rows.K.shape[1])
    for errors in rows.errors:
        summed_errors = row_bounds(errors.G, errors.K, for_K, for_G)[:, 0]
        if errors.multiples is None:
            row_errors[errors.indices] = summed_errors
        else:
            row_errors[errors.indices] = errors.multiples * summed_errors.max()
    return row_errors


def _add_sparse_sums(sums: Array, sizes: sparse.csr_array, G: Array, K: Array, x: Array, w: Array) -> None:
    """Add to each sum its terms sizes∘|wgᵀ − kxᵀ| at the entries that the sparse sizes store."""
    stored = sizes.tocoo()
    a, j = stored.coords
    for i, (g, k) in enumerate(zip(G.T, K.T, strict=True)):
        slopes = g[j] * w[a, 0] - k[a] * x[j, 0]
        sums[i] += (stored.data * np.abs(slopes)).sum()


def _add_dense_sums(sums: Array, sizes: Array, G: Array, K: Array, x: Array, w: Array) -> None:
    """Add to each sum its terms sizes∘|wgᵀ − kxᵀ| for a dense chunk, in tiles that stay in the cache for all rows."""
    for columns in column_ranges(sizes):
        tile = sizes[:, columns]
        for i in range(len(sums)):
            slopes = formulas.gradient(G[columns, i, None], K[:, i, None], x[columns], w, ARRAYS)
            sums[i] += dot(np.abs(slopes, out=slopes), tile)
