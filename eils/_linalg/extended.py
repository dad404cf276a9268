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

_BAND_ROWS = 4095
_CACHED_ENTRIES = 2**17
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
    total = words[0].copy()
    for word in words[1:]:
        total += word
    return total


def cut(values: Array, top: Any, bits: int) -> Array:
    """Values below 2^top, rounded to multiples of 2^(top − bits)."""
    anchor = np.ldexp(0.75, top + 54 - bits)
    part = values + anchor
    part -= anchor
    return part


def _stacks(words: Sequence[Array], bits: int, count: int) -> list[Array]:
    """For each slice of the matrix, the slices of the long row vectors that it multiplies, and their rest."""
    rest = np.array(words)
    parts, tails = [], [rounded(list(rest))]
    for _ in range(count):
        part = cut(rest, np.frexp(peak(rest, 2).max(0))[1][:, None], bits)
        rest -= part
        parts.append(part.sum(0))
        tails.append(rounded(list(rest)))
    return [np.concatenate([*parts[:exact], tails[exact]]) for exact in range(count, -1, -1)]


class LongProducts:
    """Products of a dense or CSR matrix with long vectors, accurate relative to each row's largest entry.

    The matrix is cut anew for each product, a few rows at a time: that is faster than reading stored slices,
    and needs no memory to speak of.
    """

    def __init__(self, matrix: Any, row_exponents: Array | None = None) -> None:
        self._matrix = matrix
        self._exponents = exponents(peak(matrix, 1)) if row_exponents is None else row_exponents
        rows, columns = matrix.shape
        if sparse.issparse(matrix):
            self._band = self._step = rows
            terms = max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices, minlength=1).max())
        else:
            self._band, self._step = min(rows, _BAND_ROWS), max(16, _CACHED_ENTRIES // columns)
            terms = max(self._band, columns)
        self._bits = (50 - int(terms).bit_length()) // 2

    def _pieces(self, block: Any, row_exponents: Array, count: int) -> Iterator[Any]:
        """``count`` slices of the equilibrated rows, and then what is left."""
        rest = scaled(block, -row_exponents, np.zeros(block.shape[1], int))
        values = rest.data if sparse.issparse(rest) else rest
        for level in range(count):
            part = cut(values, -level * self._bits, self._bits)
            values -= part
            yield part if values is rest else sparse.csr_array((part, rest.indices, rest.indptr), rest.shape)
        yield rest

    def _band_terms(self, band: slice, of_x: list[Array], of_w: list[Array]) -> tuple[Array, list[Array]]:
        """The partial products of a band of rows. Within it, sums over rows are still exact."""
        block, shift = self._matrix[band], self._exponents[band]
        forward, backward = [], [np.zeros((len(stack), block.shape[1])) for stack in of_w]
        for start in range(0, len(shift), self._step):
            rows, products = slice(start, start + self._step), []
            for level, piece in enumerate(self._pieces(block[rows], shift[rows], len(of_x) - 1)):
                products.append(matmul(of_x[level], piece.T))
                if of_w:
                    backward[level] += matmul(of_w[level][:, rows], piece)
            forward.append(np.concatenate(products))
        return shifted(np.hstack(forward), shift), backward

    def residuals(
        self, e: Sequence[Array], x: Sequence[Array], g: Array | None, w: Sequence[Array], extra_bits: int
    ) -> tuple[list[Array], Array | None]:
        """The words of e − Xx and, if g is given, the rounded g − Xᵀw. Columns are separate problems."""
        count, (n, k) = -(-extra_bits // self._bits), x[0].shape
        of_x = _stacks([-word.T for word in x], self._bits, count)
        forward, backward = [], [] if g is None else [g.T]
        for start in range(0, len(self._exponents), self._band):
            band = slice(start, start + self._band)
            of_w = [shifted(-word[band].T, self._exponents[band]) for word in w]
            products, sums = self._band_terms(band, of_x, _stacks(of_w, self._bits, count) if w else [])
            terms = [*(word[band].T for word in e), *products.reshape(-1, k, products.shape[1])]
            forward.append(long_sum(terms, extra_bits))
            if len(backward) > _MOST_TERMS:
                backward = long_sum(backward, extra_bits + 8)
            backward.extend(term for stack in sums for term in stack.reshape(-1, k, n))
        words = [np.hstack(parts).T for parts in zip(*forward, strict=True)]
        return words, None if g is None else rounded(long_sum(backward, extra_bits)).T

    def residual(self, e: Sequence[Array], x: Sequence[Array], extra_bits: int) -> Array:
        """The rounded e − Xx."""
        return rounded(self.residuals(e, x, None, (), extra_bits)[0])
