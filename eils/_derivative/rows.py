"""Rows of the derivative, and their sums against the sizes of the data."""

from itertools import product
from typing import NamedTuple

import numpy as np

from .._linalg.blas import ARRAYS, dot, operator, peak
from .._linalg.chunks import column_tiles, row_ranges
from .._linalg.fast import compiled
from .._solver.scaled import Scaled
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.progress import tracked
from ..formulas import bounds, derivative
from .sizes import Sizes

RESOLVED = 2.0**-96  # What refinement leaves of a zero: the 106 bits of two words, less the roundings of a solve.
_SMALL = 2**18  # entries, whose temporary copies do not matter


class Rows(NamedTuple):
    """GL and KᵀL, a column for each row of the derivative.

    ``errors`` = (of G, of K, shares) estimates their errors. Those of row i are shares[i] times the worst column of
    the two arrays or, without shares, column i.
    """

    G: Array
    K: Array
    coordinates: Array | None = None  # as `System.rows` gives them
    errors: tuple[Array, Array, Array | None] | None = None
    left: float = 0.0  # the relative error at which refinement stopped


def column_groups(rows: int, k: int) -> list[slice]:
    """At most six groups, so that work on a large array of k columns needs only small temporary arrays."""
    step = max(_SMALL // rows, -(-k // 6))
    return [slice(start, min(start + step, k)) for start in range(0, k, step)]


class Sums:
    """For each row, Σ sizes·|gradient|: its largest change when the data move by their sizes.

    ``bounds`` are the upper bounds of Remark 3.6. ``errors`` has three estimates for each: what the errors of the
    rows add to it, what those of x and w add, and its rounding. All are in units of 2^sizes.exponent.
    """

    def __init__(self, solution: Scaled, rows: Rows, sizes: Sizes) -> None:
        self.rows, self.sizes, self._x, self._w = rows, sizes, solution.x, solution.w
        # Three sets of sources at once: for the bound, for the errors of x and w, and for e alone.
        x, w, e = (np.zeros((len(part), 3), order="F") for part in (solution.x, solution.w, solution.w))
        x[:, :1], w[:, :1], e[:, ::2] = np.abs(solution.x), np.abs(solution.w), sizes.e
        x[:, 1:2], w[:, 1:2] = solution.unresolved_x, solution.unresolved_w
        for_K, for_G = sizes.sources(x, w, e)
        self.bounds, unresolved, self._of_e = row_bounds(rows.G, rows.K, for_K, for_G).T
        self.errors = np.array([np.zeros(len(unresolved)), unresolved, UNIT_ROUNDOFF * self.bounds])
        if rows.errors:
            of_G, of_K, shares = rows.errors
            sums = row_bounds(of_G, of_K, for_K[:, :1], for_G[:, :1])[:, 0]
            self.errors[0] = sums if shares is None else shares * sums.max()
        if solution.converged is not None:
            # A sum of exactly zero may come from entries that are too small for refinement to see.
            vanished = np.flatnonzero(self.bounds == 0)
            reach = peak(rows.G[:, vanished], 0) * for_G[:, 0].sum() + peak(rows.K[:, vanished], 0) * for_K[:, 0].sum()
            self.errors[0, vanished] += RESOLVED * reach
        self._known = np.full(len(self.bounds), np.nan)

    def exact(self, chosen: Array) -> Array:
        """O((m+s)n) for each row that was not asked for before."""
        missing = chosen[np.isnan(self._known[chosen])]
        if len(missing):
            self._known[missing] = self._of_e[missing] + self._of_D(missing)
        return self._known[chosen]

    def _of_D(self, chosen: Array) -> Array:
        G, x, sums = np.asfortranarray(self.rows.G[:, chosen]), self._x, np.zeros(len(chosen))
        loops, count = compiled(len(x) * len(self._w)), len(row_ranges(len(self._w), len(x)))
        for part, sizes in tracked(self.sizes.chunks(), f"sums over {len(chosen):,} rows of the derivative", count):
            K, w = np.asfortranarray(self.rows.K[part, chosen]), self._w[part]
            if not isinstance(sizes, np.ndarray):
                stored = sizes.tocoo()
                a, j = stored.coords
                sums += [
                    (stored.data * np.abs(g[j] * w[a, 0] - k[a] * x[j, 0])).sum() for g, k in zip(G.T, K.T, strict=True)
                ]
            elif loops:
                sums += loops.row_sums(sizes.T, G.T, K.T, x[:, 0].copy(), w[:, 0].copy())
            else:
                for (j, tile), i in product(column_tiles(sizes), range(len(chosen))):
                    gradient = derivative.gradient(G[j, i, None], K[:, i, None], x[j], w, ARRAYS)
                    sums[i] += dot(np.abs(gradient, out=gradient), tile)
        return sums


def row_bounds(G: Array, K: Array, for_K: Array, for_G: Array) -> Array:
    groups = ((np.abs(G[:, group]).T, np.abs(K[:, group]).T) for group in column_groups(*K.shape))
    return np.concatenate([bounds.row_bounds(operator(of_G), operator(of_K), for_K, for_G) for of_G, of_K in groups])
