"""Matrix products to more than double precision, made of ordinary BLAS products.

Matrix and vectors are cut into slices with so few bits, on a common grid, that their products carry no
rounding error (Ozaki, Ogita, Oishi and Rump, 2012). A long number is a list of arrays, its words, whose exact
sum it is. ``longdouble`` would not do: on some platforms it is plain double.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._support.arrays import Array
from .blas import matmul, peak
from .chunks import Chunked
from .fast import compiled
from .wide import NO_EXPONENT, exponents, shifted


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


def long_sum(terms: Any, extra_bits: int, loops: Any = None) -> list[Array]:
    """A few words that give the sum of the terms to 53 + extra_bits bits of the largest, entry by entry."""
    if loops:
        sums = np.zeros((3, terms[0].size))
        for term in terms:
            loops.add(*sums, term.ravel())
        return list(sums.reshape(3, *terms[0].shape))
    rest, words = np.array(terms), []
    room = len(rest).bit_length() + 1  # for the sum of the terms, which then is exact
    anchor = shifted(2.0**room, np.frexp(peak(rest, 0))[1])
    for _ in range(-(-(extra_bits + room) // (52 - room))):
        top = rest + anchor
        top -= anchor
        rest -= top
        words.append(np.add.reduce(top))
        anchor *= 2.0 ** (room - 52)
    return [*words, np.add.reduce(rest)]


def rounded(words: Sequence[Array]) -> Array:
    """The double nearest to a result of `long_sum`, within a few rounding errors."""
    return sum(words[1:], words[0])


def cut(values: Array, top: int, bits: int) -> Array:
    """Values below 2^top, rounded to multiples of 2^(top − bits)."""
    anchor = shifted(0.75, top + 54 - bits)
    part = values + anchor
    part -= anchor
    return part


class LongProducts:
    """Products of a matrix with long vectors, accurate relative to each row's largest entry.

    Row i lies below 2^tops[i]. The matrix is cut anew for each product, a few rows at a time: that is faster than
    reading stored slices, and needs no memory to speak of.
    """

    def __init__(self, matrix: Chunked, tops: Array) -> None:
        self._matrix, self._sizes = matrix, shifted(1.0, tops)
        self._equilibrated, terms = matrix.moved((tops != NO_EXPONENT) * -tops), max(matrix.shape)
        if matrix.sparse:
            stored = matrix.whole()
            terms = max(np.diff(stored.indptr).max(), np.bincount(stored.indices, minlength=1).max())
        # So many products of two slices sum exactly, with four bits to spare for sums over pairs of slices.
        self._bits = (49 - int(terms).bit_length()) // 2

    @staticmethod
    def of(matrix: Array) -> "LongProducts":
        return LongProducts(
            Chunked([matrix], *(np.zeros(size, int) for size in matrix.shape)), exponents(peak(matrix, 1))
        )

    def loops(self, extra_bits: int, columns: int) -> Any:
        """The compiled loops, if they are to be used. BLAS wins for a single slice, and on many columns."""
        loops = None if self._matrix.sparse else compiled(self._matrix.shape[0] * self._matrix.shape[1])
        return loops if loops and self._bits < extra_bits <= loops.EXTRA_BITS and columns <= 2 else None

    def _slices(self, words: Array, count: int) -> tuple[Array, Array]:
        """The slices of long vectors below 1, and what is left of them before each slice and after the last."""
        grids = (2.0 ** (self._bits * np.arange(count + 1)))[:, None, None, None]
        tails = words - np.rint(words * grids) / grids
        tails[0] = words
        return np.add.reduce(tails[:-1] - tails[1:], 1), np.add.reduce(tails, 1)

    def _by_slices(self, x: Array, w: Array, extra_bits: int) -> tuple[Array, Array]:
        """Products of slices that lie on one grid are added at once, so there is one term for each grid."""
        count, (k, n), w = -(-extra_bits // self._bits), x.shape[1:], w * self._sizes[: w.shape[2]]
        of_x, of_w = (np.frexp(peak(words, (0, 2)))[1][:, None] for words in (x, w))
        x, w = np.ldexp(x, -of_x), np.ldexp(w, -of_w)
        forward, backward = np.zeros((count + 1, k, len(self._sizes))), np.zeros((count + 1, k, n))
        for rows, rest in self._equilibrated:
            values = rest.data if self._matrix.sparse else rest
            stack, rests = self._slices(np.concatenate([x, w[..., rows]], axis=2), count)
            stack = np.concatenate([stack, rests[:1]])
            for level in range(count + 1):
                piece = cut(values, -level * self._bits, self._bits) if level < count else values
                if level < count:
                    values -= piece
                if self._matrix.sparse:
                    piece = sparse.csr_array((piece, rest.indices, rest.indptr), rest.shape)
                # A piece multiplies the first slices of the vectors exactly, and then their rest.
                stack[count - level] = rests[count - level]
                vectors = stack[: count - level + 1].reshape(-1, stack.shape[2]).T
                forward[level:, :, rows] += matmul(piece, vectors[:n]).T.reshape(-1, k, piece.shape[0])
                if w.size:
                    backward[level:] += matmul(piece.T, vectors[n:]).T.reshape(-1, k, n)
        forward *= shifted(self._sizes, of_x)
        return forward, np.ldexp(backward, of_w)

    def _by_loops(self, x: Array, w: Array, loops: Any) -> tuple[Array, Array]:
        k, n = x.shape[1:]
        forward, backward = np.zeros((3, k, len(self._sizes))), [loops.lanes(n) for _ in range(k)]
        for rows, part, row_factors, column_factors in self._matrix.factored():
            for i in range(k):
                vectors = tuple(x[:, i]), tuple(w[:, i, rows]), tuple(forward[:, i, rows]), backward[i]
                loops.products(part.T, column_factors, row_factors, *vectors)
        return forward, np.transpose(list(map(loops.folded, backward)), (2, 0, 1))

    def terms(self, x: Sequence[Array], w: Sequence[Array], extra_bits: int) -> tuple[Array, Array]:
        """Terms whose sums are the transposes of Xx and Xᵀw. Each column of the long x and w is a problem."""
        loops = self.loops(extra_bits, x[0].shape[1]) if w else None
        shape = 2 if loops else len(x), x[0].shape[1]
        of_x, of_w = np.zeros((*shape, len(x[0]))), np.zeros((*shape, len(w[0]) if w else 0))
        for stacked, words in ((of_x, x), (of_w, w)):
            for i, word in enumerate(words):
                stacked[i] = word.T
        return self._by_loops(of_x, of_w, loops) if loops else self._by_slices(of_x, of_w, extra_bits)

    def residual(self, e: Sequence[Array], x: Sequence[Array], extra_bits: int) -> Array:
        """The rounded e − Xx."""
        return rounded(long_sum([*(word.T for word in e), *-self.terms(x, (), extra_bits)[0]], extra_bits)).T
