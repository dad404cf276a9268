"""The two loops over all entries of the data, compiled by numba: long products, and sums over rows of the derivative.

numpy would pass over the memory many times for each. The loops here run along the rows of C arrays, so matrices in
Fortran order come transposed: j counts the columns of the data, and a its rows. Each inner loop is kept so plain that
the compiler vectorizes it.

A *long* number is the exact sum of several doubles, its *words*. A sum down a column is split into independent partial
sums, its *lanes*, so that the processor can work on several at once. A *band* is a range of consecutive rows.
"""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic

from .._support.arrays import Array

EXTRA_BITS = 112
"""The most bits beyond a double's 53 that a caller may ask of these loops.

Three words hold only 106 more than a double. But callers include 16 guard bits, of which sums use up only about 8.
"""

EXTRA_BITS_OF_TWO_WORDS = 36
"""Up to so many, products are summed in two words, which saves 40% of the time. Long sums use up the other 17."""

_LANES = 64
_BAND_ROWS = 256  # A tile of so many rows and `_TILE_COLUMNS` columns stays in the first-level cache.
_TILE_COLUMNS = 16

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def _jit(**options: object) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """A decorator that compiles a function, and keeps the machine code on disk if it can."""

    def compile_function(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # No folder for the cache can be written.
            return numba.njit(nogil=True, **options)(function)

    return compile_function


@intrinsic
def _fma(_: object, a: Any, b: object, c: object) -> tuple[object, Callable[..., object]]:
    """a·b + c with a single rounding. numba calls this with the types of the arguments, to get the instruction."""
    signature = a(a, b, c)
    return signature, lambda context, builder, signature, values: builder.fma(*values)


@numba.njit(inline="always")
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum a + b and its exact error."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@numba.njit(inline="always")
def _plus(first: float, second: float, third: float, term: float) -> tuple[float, float, float]:
    """The three words of (first + second + third) + term. Only what goes into the third is rounded."""
    first, carry = _two_sum(first, term)
    second, lost = _two_sum(second, carry)
    return first, second, third + lost


@numba.njit(inline="always")
def _plus_product(
    first: float, second: float, third: float, entry: float, high: float, low: float, is_short: bool
) -> tuple[float, float, float]:
    """The three words of (first + second + third) + entry·(high + low). Only what goes into the third is rounded.

    A *short* sum leaves the third word alone, and rounds what goes into the second.
    """
    large = entry * high
    small = entry * low
    # `_two_sum` gives a rounded sum and its error, and `_fma` the exact error of a product. Errors go one word down.
    first, carry = _two_sum(first, large)
    if is_short:
        return first, second + (carry + (_fma(entry, high, -large) + small)), third
    second, lost_1 = _two_sum(second, carry)
    second, lost_2 = _two_sum(second, _fma(entry, high, -large))
    second, lost_3 = _two_sum(second, small)
    return first, second, third + ((lost_1 + lost_2) + (lost_3 + _fma(entry, low, -small)))


@_jit()
def add_products(
    transposed: Array,
    column_factors: Array,
    row_factors: Array,
    x: tuple[Array, Array],
    w: tuple[Array, Array],
    forward: tuple[Array, Array, Array],
    backward: Array,
    is_short: bool,
) -> None:
    """Add Xx to ``forward`` and Xᵀw to ``backward``, for X[a, j] = transposed[j, a]·column_factors[j]·row_factors[a].

    x and w have two words, and ``forward`` has three. ``backward`` holds lanes: it comes from `empty_lanes`, and
    `folded` gives its totals. ``is_short`` asks for the precision of two words only.
    """
    entries = np.empty(4 * _BAND_ROWS)  # One band of one column of X, which is scaled once for both products.
    for start in range(0, len(row_factors), len(entries)):
        band = slice(start, start + len(entries))
        factors = row_factors[band]
        row_count = len(factors)
        w_high = w[0][band]
        w_low = w[1][band]
        for j in range(len(column_factors)):
            column = transposed[j, band]
            column_factor = column_factors[j]
            for a in range(row_count):
                entries[a] = column[a] * column_factor * factors[a]

            # Column j adds its entries times x[j] to Xx.
            x_high = x[0][j]
            x_low = x[1][j]
            first = forward[0][band]
            second = forward[1][band]
            third = forward[2][band]
            for a in range(row_count):
                first[a], second[a], third[a] = _plus_product(
                    first[a], second[a], third[a], entries[a], x_high, x_low, is_short
                )

            # Its inner product with w is entry j of Xᵀw. Consecutive rows go to different lanes.
            first = backward[j, 0]
            second = backward[j, 1]
            third = backward[j, 2]
            for offset in range(0, row_count, _LANES):
                for i in range(min(_LANES, row_count - offset)):
                    row = np.uintp(offset + i)  # A signed index would be tested for its sign.
                    first[i], second[i], third[i] = _plus_product(
                        first[i], second[i], third[i], entries[row], w_high[row], w_low[row], is_short
                    )


@_jit()
def add(first: Array, second: Array, third: Array, term: Array) -> None:
    """Add a vector of doubles to a long vector of three words, in place."""
    for a in range(len(term)):
        first[a], second[a], third[a] = _plus(first[a], second[a], third[a], term[a])


def empty_lanes(column_count: int) -> Array:
    """Zeros for the sums down the columns: entry [j, word, lane] is a word of one partial sum for column j."""
    return np.zeros((column_count, 3, _LANES))


@_jit()
def folded(lanes: Array) -> Array:
    """The total of the lanes of each column, as an array with the axes column and word. The lanes are overwritten.

    The upper half of the lanes is added to the lower half, until one lane is left.
    """
    for j in range(len(lanes)):
        half = _LANES // 2
        while half:
            for i in range(half):
                first, second, third = lanes[j, 0, i], lanes[j, 1, i], lanes[j, 2, i]
                for word in range(3):  # Each word of the upper lane is added to the three words of the lower one.
                    first, second, third = _plus(first, second, third, lanes[j, word, half + i])
                lanes[j, 0, i], lanes[j, 1, i], lanes[j, 2, i] = first, second, third
            half //= 2
    return lanes[:, :, 0]


@_jit(fastmath={"reassoc", "contract"})
def _weighted_sum(sizes: Array, w: Array, k: Array, g: float, x: float) -> float:
    """The sum over a of sizes[a]·|g w[a] − x k[a]|: what one band of one column adds to an entry of `row_sums`.

    No term is negative, so the compiler may add in any order.
    """
    total = 0.0
    for a in range(len(sizes)):
        total += sizes[a] * abs(g * w[a] - x * k[a])
    return total


@_jit()
def row_sums(sizes: Array, G: Array, K: Array, x: Array, w: Array) -> Array:
    """For each row i of the derivative, the sum over a and j of sizes[j, a]·|G[i, j] w[a] − K[i, a] x[j]|.

    The difference is the derivative of output i with respect to entry (a, j) of the data, and sizes[j, a] is how far
    that entry may move. So the sum is the most that output i can move through those entries, to first order.
    """
    sums = np.zeros(len(G))
    for start in range(0, len(w), _BAND_ROWS):
        band = slice(start, start + _BAND_ROWS)
        for first_column in range(0, len(x), _TILE_COLUMNS):
            for i in range(len(sums)):
                total = 0.0
                for j in range(first_column, min(first_column + _TILE_COLUMNS, len(x))):
                    total += _weighted_sum(sizes[j, band], w[band], K[i, band], G[i, j], x[j])
                sums[i] += total
    return sums
