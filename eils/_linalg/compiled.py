"""The loops that memory bounds in numpy, compiled. They run along rows, so matrices come transposed."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

EXTRA_BITS = 112  # Three words hold 159 bits. Callers ask for 16 guard bits, of which sums use up about 8.
_LANES = 64  # Independent sums down a column, so that the processor can do several at once.
_BAND, _TILE = 256, 16  # Rows and columns that stay in the first-level cache.


def _jit(**options: Any) -> Any:
    def compile_it(function: Any) -> Any:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # No folder for the cache can be written.
            return numba.njit(nogil=True, **options)(function)

    return compile_it


@intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, b, c), lambda context, builder, signature, values: builder.fma(*values)


@numba.njit(inline="always")
def _two_sum(a: Any, b: Any) -> Any:
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@numba.njit(inline="always")
def _added(first: Any, second: Any, third: Any, entry: Any, high: Any, low: Any) -> Any:
    """Three words plus entry·(high + low). Only what goes into the third word is rounded."""
    large, small = entry * high, entry * low
    first, carry = _two_sum(first, large)
    second, lost_1 = _two_sum(second, carry)
    second, lost_2 = _two_sum(second, _fma(entry, high, -large))
    second, lost_3 = _two_sum(second, small)
    return first, second, third + ((lost_1 + lost_2) + (lost_3 + _fma(entry, low, -small)))


@_jit()
def products(matrix: Any, units: Any, sizes: Any, x: Any, w: Any, forward: Any, backward: Any) -> None:
    """For X[j, a] = matrix[j, a]·units[j]·sizes[a], add Xᵀx to three words, and Xw to three words in each lane.

    x and w are pairs of words. Each inner loop is kept so plain that the compiler vectorizes it.
    """
    scaled = np.empty(4 * _BAND)
    for start in range(0, len(sizes), len(scaled)):
        part = slice(start, start + len(scaled))
        factors, high, low = sizes[part], w[0][part], w[1][part]
        for j in range(len(units)):
            line, unit, x_high, x_low, rows = matrix[j, part], units[j], x[0][j], x[1][j], len(factors)
            for a in range(rows):
                scaled[a] = line[a] * unit * factors[a]
            first, second, third = forward[0][part], forward[1][part], forward[2][part]
            for a in range(rows):
                first[a], second[a], third[a] = _added(first[a], second[a], third[a], scaled[a], x_high, x_low)
            first, second, third = backward[j, 0], backward[j, 1], backward[j, 2]
            for lane_0 in range(0, rows, _LANES):
                for i in range(min(_LANES, rows - lane_0)):
                    at = np.uintp(lane_0 + i)  # A signed index would be tested for its sign.
                    first[i], second[i], third[i] = _added(first[i], second[i], third[i], scaled[at], high[at], low[at])


@_jit()
def add(first: Any, second: Any, third: Any, term: Any) -> None:
    for a in range(len(term)):
        first[a], carry = _two_sum(first[a], term[a])
        second[a], lost = _two_sum(second[a], carry)
        third[a] += lost


@_jit()
def folded(lanes: Any) -> Any:
    """Three words for each column, from those of its lanes."""
    for words in lanes:
        half = _LANES // 2
        while half:
            for word in words:
                add(words[0, :half], words[1, :half], words[2, :half], word[half : 2 * half])
            half //= 2
    return lanes[:, :, 0]


def lanes(columns: int) -> Any:
    return np.zeros((columns, 3, _LANES))


@_jit(fastmath={"reassoc", "contract"})
def _weighted_sum(sizes: Any, w: Any, k: Any, g: float, x: float) -> float:
    total = 0.0
    for a in range(len(sizes)):
        total += sizes[a] * abs(g * w[a] - x * k[a])
    return total


@_jit()
def row_sums(sizes: Any, G: Any, K: Any, x: Any, w: Any) -> Any:
    """For each i, the sum of sizes[j, a]·|G[i, j] w[a] − K[i, a] x[j]|."""
    sums = np.zeros(len(G))
    for start in range(0, len(w), _BAND):
        part = slice(start, start + _BAND)
        for first in range(0, len(x), _TILE):
            for i in range(len(sums)):
                total = 0.0
                for j in range(first, min(first + _TILE, len(x))):
                    total += _weighted_sum(sizes[j, part], w[part], K[i, part], G[i, j], x[j])
                sums[i] += total
    return sums
