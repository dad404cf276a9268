"""Sums and products of doubles without rounding error, entry by entry.

A *long* number is a list of arrays, its *words*, whose exact sum it is. numpy's ``longdouble`` would not do: on some
platforms it is plain double.
"""

import math
from collections.abc import Sequence
from types import ModuleType

import numpy as np

from .._support.arrays import Array
from .blas import peak
from .wide import shifted

DOUBLE_BITS = 53
"""The bits in the mantissa of a double."""

_BAND_ENTRIES = 2**13  # Two copies of a few terms of this size stay in the cache.
_SPLITTER = 2.0**27 + 1  # Veltkamp's constant, which splits a double into two of 26 bits.


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum a + b and its exact error, by Knuth's algorithm."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _halves(values: Array) -> tuple[Array, Array]:
    """Two words of 26 bits each that sum to the values, so that the product of any two such words is exact."""
    spread = values * _SPLITTER
    high = spread - (spread - values)
    return high, values - high


def exact_product(a: Array, b: Array) -> list[Array]:
    """Four words whose sum is the product of a and b, entry by entry."""
    return [left * right for left in _halves(a) for right in _halves(b)]


def two_product(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded product of a and b and its exact error, by Dekker's algorithm."""
    product = a * b
    largest, first_middle, second_middle, smallest = exact_product(a, b)
    return product, (((largest - product) + first_middle) + second_middle) + smallest


def cut(values: Array, top: Array | int, bits: int) -> Array:
    """The leading bits of values that lie below 2^top. What is left of each value is at most 2^(top − bits)."""
    # The last place of the anchor is 2^(top − bits + 1). Adding it rounds to a multiple of that; subtracting is exact.
    anchor = shifted(0.75, top + DOUBLE_BITS + 1 - bits)
    leading = values + anchor
    leading -= anchor
    return leading


def long_sum(terms: Sequence[Array], extra_bits: int, loops: ModuleType | None = None) -> list[Array]:
    """A few words that give the sum of the terms to 53 + extra_bits bits of the largest term, entry by entry.

    The terms are arrays of one shape. If ``loops`` is the module `compiled.py`, it adds them in three words.
    """
    if not extra_bits:
        return [sum(terms[1:], terms[0])]
    if loops:
        sums = np.zeros((3, terms[0].size))
        for term in terms:
            loops.add(*sums, term.ravel())
        return list(sums.reshape(3, *terms[0].shape))

    if terms[0].size <= _BAND_ENTRIES:
        return _anchored_sum(terms, extra_bits)
    axis = int(np.argmax(terms[0].shape))
    band_count = math.ceil(terms[0].size / _BAND_ENTRIES)
    bands = zip(*(np.array_split(term, band_count, axis) for term in terms), strict=True)
    sums_of_bands = [_anchored_sum(band, extra_bits) for band in bands]
    return [np.concatenate(parts, axis) for parts in zip(*sums_of_bands, strict=True)]


def _anchored_sum(terms: Sequence[Array], extra_bits: int) -> list[Array]:
    """`long_sum` in numpy.

    All terms are rounded to multiples of one power of two, by adding and subtracting a large *anchor*. These leading
    parts add up exactly to one word, and the same is repeated with what is left of the terms.
    """
    remainders = np.array(terms)
    carry_bits = len(remainders).bit_length() + 1  # With this much room on top, the sum of the leading parts is exact.
    bits_per_word = DOUBLE_BITS - 1 - carry_bits
    _, tops = np.frexp(peak(remainders, 0))
    anchor = shifted(2.0**carry_bits, tops)
    words = []
    for _ in range(math.ceil((extra_bits + carry_bits) / bits_per_word)):
        leading = remainders + anchor
        leading -= anchor
        remainders -= leading
        words.append(np.add.reduce(leading))
        anchor *= 2.0**-bits_per_word
    words.append(np.add.reduce(remainders))  # Only this sum is rounded, and its error lies below the wanted bits.
    return words


def rounded(words: Sequence[Array]) -> Array:
    """The double nearest to a result of `long_sum`, within a few rounding errors."""
    return sum(words[1:], words[0])
