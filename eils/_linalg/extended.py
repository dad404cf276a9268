"""Matrix products to more than double precision, made of ordinary BLAS products.

Matrix and vectors are cut into slices with so few bits, on a common grid, that their products carry no
rounding error (Ozaki, Ogita, Oishi and Rump, 2012). A long number is a list of arrays, its words, whose exact
sum it is. ``longdouble`` would not do: on some platforms it is plain double.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from . import Array
from .blas import matmul, peak
from .wide import exponents, scaled, shifted

_CHUNK_ROWS = 4096
_CHUNK_ENTRIES = 2**20
_KEPT_ENTRIES = 2**22
_MOST_TERMS = 120
_BITS_PER_PASS = 44


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and its exact error."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def exact_product(a: Array, b: Array) -> list[Array]:
    """Four words whose sum is a∘b."""

    def halves(value: Array) -> tuple[Array, Array]:
        spread = value * (2.0**27 + 1)
        high = spread - (spread - value)
        return high, value - high

    return [left * right for left in halves(a) for right in halves(b)]


def long_sum(terms: Any, extra_bits: int) -> list[Array]:
    """A few words that give the sum of the terms to 53 + extra_bits bits of the largest, entry by entry."""
    rest = np.array(terms)
    words = []
    for _ in range(-(-extra_bits // _BITS_PER_PASS)):
        anchor = shifted(1.0, np.frexp(peak(rest, 0))[1] + len(rest).bit_length() + 1)
        top = rest + anchor
        top -= anchor
        rest -= top
        words.append(top.sum(0))
    return [*words, rest.sum(0)]


def rounded(words: Sequence[Array]) -> Array:
    """The double nearest to a result of `long_sum`, within a few rounding errors."""
    total = words[0]
    for word in words[1:]:
        total = total + word
    return total


def cut(values: Array, top: Any, bits: int) -> Array:
    """Values below 2^top, rounded to multiples of 2^(top − bits)."""
    anchor = shifted(0.75, top + 54 - bits)
    part = values + anchor
    part -= anchor
    return part


def _slices(words: Sequence[Array], bits: int, count: int) -> tuple[list[Array], list[Array]]:
    """Slices of long row vectors, and what is left after 0, 1, ... of them."""
    rest = np.array(words)
    parts, tails = [], [rounded(list(rest))]
    for _ in range(count):
        part = cut(rest, np.frexp(peak(rest, 2).max(0))[1][:, None], bits)
        rest -= part
        parts.append(part.sum(0))
        tails.append(rounded(list(rest)))
    return parts, tails


class LongProducts:
    """Products of a dense or CSR matrix with long vectors, accurate relative to each row's largest entry."""

    def __init__(self, matrix: Any, row_exponents: Array | None = None) -> None:
        self._matrix = matrix
        self._exponents = exponents(peak(matrix, 1)) if row_exponents is None else row_exponents
        rows, columns = matrix.shape
        if sparse.issparse(matrix):
            step = rows
            terms = max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices, minlength=1).max())
        else:
            step = min(rows, _CHUNK_ROWS, max(1, _CHUNK_ENTRIES // columns))
            terms = max(step, columns)
        self._chunks = [slice(start, start + step) for start in range(0, rows, step)]
        self._bits = (50 - int(terms).bit_length()) // 2
        self._kept: dict[tuple[int, int], list[Any]] = {}

    def _pieces(self, rows: slice, count: int) -> list[Any]:
        """Up to ``count`` slices of the equilibrated rows, and then what is left."""
        if (rows.start, count) in self._kept:
            return self._kept[rows.start, count]
        rest = scaled(self._matrix[rows], -self._exponents[rows], np.zeros(self._matrix.shape[1], int))
        values = rest.data if sparse.issparse(rest) else rest
        pieces = []
        while len(pieces) < count and (len(pieces) < 3 or values.any()):
            part = cut(values, -len(pieces) * self._bits, self._bits)
            values -= part
            if sparse.issparse(rest):
                part = sparse.csr_array((part, rest.indices, rest.indptr), shape=rest.shape)
            pieces.append(part)
        pieces.append(rest)
        if self._matrix.size <= _KEPT_ENTRIES:
            if len(self._kept) >= 2 * len(self._chunks):
                self._kept.clear()
            self._kept[rows.start, count] = pieces
        return pieces

    @staticmethod
    def _terms(pieces: Sequence[Any], parts: list[Array], tails: list[Array]) -> Iterator[Array]:
        for level, piece in enumerate(pieces):
            exact = len(parts) - level
            stack = np.concatenate([*parts[:exact], tails[exact]])
            yield from matmul(stack, piece).reshape(exact + 1, -1, piece.shape[1])

    def residuals(
        self, e: Sequence[Array], x: Sequence[Array], g: Array | None, w: Sequence[Array], extra_bits: int
    ) -> tuple[list[Array], Array | None]:
        """The words of e − Xx and, if g is given, the rounded g − Xᵀw. Columns are separate problems."""
        count = -(-extra_bits // self._bits)
        of_x = _slices([-word.T for word in x], self._bits, count)
        forward, backward = [], [] if g is None else [g.T]
        for rows in self._chunks:
            pieces, shift = self._pieces(rows, count), self._exponents[rows]
            products = shifted(list(self._terms([piece.T for piece in pieces], *of_x)), shift)
            forward.append(long_sum([*(word[rows].T for word in e), *products], extra_bits))
            if g is not None:
                of_w = _slices([shifted(-word[rows].T, shift) for word in w], self._bits, count)
                if len(backward) > _MOST_TERMS:
                    backward = long_sum(backward, extra_bits + 8)
                backward.extend(self._terms(pieces, *of_w))
        words = [np.hstack(parts).T for parts in zip(*forward, strict=True)]
        return words, None if g is None else rounded(long_sum(backward, extra_bits)).T

    def residual(self, e: Sequence[Array], x: Sequence[Array], extra_bits: int) -> Array:
        """The rounded e − Xx."""
        return rounded(self.residuals(e, x, None, (), extra_bits)[0])
