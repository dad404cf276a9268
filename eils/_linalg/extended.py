"""The products Xx and Xᵀw to more than double precision, for a matrix X of doubles and long vectors x and w.

A *long* vector is a list of arrays, its words, whose exact sum it is. Matrix and vectors are cut into *slices* with so
few bits, on a common grid, that ordinary BLAS products of slices carry no rounding error (Ozaki, Ogita, Oishi and
Rump, 2012). The *top* of a row or a vector is an exponent t such that its entries lie below 2^t. With b bits a slice,
slice i holds the bits from 2^(t − i·b) down to 2^(t − (i + 1)·b).

A product is returned as a few *terms*: arrays that the caller still has to add up in extra precision. Where the loops
of `compiled.py` are quicker than slices, they compute the terms instead.
"""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.arrays import Array, Matrix, with_entries
from .._support.once import once
from .blas import matmul, peak
from .chunks import ChunkedMatrix
from .fast import compiled
from .wide import exponents, normalizing_exponents, shifted
from .words import DOUBLE_BITS, cut, long_sum, rounded

_SPARE_BITS = 4  # They keep a sum over several pairs of slices exact.
_MOST_COLUMNS_FOR_LOOPS = 2  # On more right sides, BLAS is quicker than the compiled loops.


class ProductTerms(NamedTuple):
    """Terms whose sums over the first axis are Xx and Xᵀw. The axes are term, column of x or w, and entry."""

    forward: Array
    backward: Array


class ShortProducts(NamedTuple):
    """An x and a w with few bits, and the terms of their products."""

    x: Array
    w: Array
    terms: ProductTerms


class LongProducts:
    """Products of one matrix with long vectors, each accurate relative to the largest entry of its row.

    Row i of the matrix lies below 2^row_tops[i]. The matrix is cut anew for each product, a few rows at a time: that is
    faster than reading stored slices, and needs no memory to speak of.
    """

    def __init__(self, matrix: ChunkedMatrix, row_tops: Array) -> None:
        self._matrix = matrix
        self._row_bounds = shifted(1.0, row_tops)
        self._equilibrated = matrix.with_rows_shifted(normalizing_exponents(row_tops))
        longest_sum = _most_stored_in_a_line(matrix.whole()) if matrix.is_sparse else max(matrix.shape)
        # A product of two slices has twice their bits, and a sum of such products has to fit into a double.
        self._slice_bits = (DOUBLE_BITS - _SPARE_BITS - longest_sum.bit_length()) // 2

    @staticmethod
    def of(matrix: Array) -> "LongProducts":
        """The products of a dense matrix as it is."""
        return LongProducts(ChunkedMatrix.unscaled(matrix), exponents(peak(matrix, 1)))

    @once
    def _all_loops(self) -> ModuleType | None:
        """The module of compiled loops, if they are to be used for this matrix."""
        return None if self._matrix.is_sparse else compiled(math.prod(self._matrix.shape))

    def loops(self, extra_bits: int) -> ModuleType | None:
        """The module of compiled loops, if they are to be used for this matrix and reach that precision."""
        loops = self._all_loops
        return loops if loops and extra_bits <= loops.EXTRA_BITS else None

    def _loops_for(self, column_count: int, extra_bits: int) -> ModuleType | None:
        """The same, if the loops are also quicker than slices for so many columns, which they take one at a time."""
        return self.loops(extra_bits) if column_count <= _MOST_COLUMNS_FOR_LOOPS else None

    def terms(self, x: Sequence[Array], w: Sequence[Array], extra_bits: int) -> ProductTerms:
        """The terms of Xx and Xᵀw to 53 + extra_bits bits, for each column of the long x and w.

        If only Xx is wanted, w may have no words. The terms of Xᵀw are then zero.
        """
        column_count = x[0].shape[1]
        loops = self._loops_for(column_count, extra_bits) if w else None  # The loops always compute both products.
        word_count = 2 if loops else len(x)  # The loops take exactly two words.
        x_words = _stacked(x, word_count, column_count)
        w_words = _stacked(w, word_count, column_count)
        if loops:
            return self._by_loops(x_words, w_words, loops, extra_bits)
        return self._by_slices(x_words, w_words, extra_bits)

    def residual(self, e: Sequence[Array], x: Sequence[Array], extra_bits: int) -> Array:
        """e − Xx for the long e and x, computed to 53 + extra_bits bits and then rounded."""
        product_terms = self.terms(x, (), extra_bits).forward
        terms = [*(word.T for word in e), *-product_terms]
        return rounded(long_sum(terms, extra_bits)).T

    def shortened(self, x: Array, w: Array) -> ShortProducts:
        """x and w rounded to their first slices, with the terms of Xx and Xᵀw for those.

        Such short vectors need only two products each: an exact one with the first slice of the matrix, and one with
        the rest. So the terms have the bits of a slice beyond double precision. The compiled loops need no rounding.
        """
        if self._loops_for(x.shape[1], self._slice_bits):
            return ShortProducts(x, w, self.terms([x], [w], self._slice_bits))
        bounds = self._row_bounds[:, None]
        short_x = self._first_slice(x)
        sized_w = self._first_slice(w * bounds)  # The sizes of the rows move from the matrix into w.

        forward = np.empty((2, x.shape[1], len(w)))
        backward = np.zeros((2, x.shape[1], len(x)))
        for rows, chunk in self._equilibrated:
            for term, part in enumerate((self._take_slice(chunk, level=0), chunk)):
                np.multiply(matmul(part, short_x), bounds[rows], out=forward[term].T[rows])
                backward[term] += matmul(part.T, sized_w[rows]).T
        short_w = np.divide(sized_w, bounds, out=w.copy("F"), where=bounds > 0)  # A row of zeros keeps its entry.
        return ShortProducts(short_x, short_w, ProductTerms(forward, backward))

    def _first_slice(self, columns: Array) -> Array:
        """The leading bits of each column."""
        _, tops = np.frexp(peak(columns, 0))
        return cut(columns, tops, self._slice_bits)

    def _vector_factors(self, words: Array, slice_count: int) -> list[Array]:
        """For each slice of the matrix, the columns that it multiplies: slices of long vectors, and then their tail.

        The vectors lie below 1, and ``words`` has the axes word, column and entry. Tail i is what is left of a vector
        without its first i slices. Slice ℓ of the matrix gets the first slice_count − ℓ slices, and the tail after
        them.
        """
        # Rounding to a multiple of 1/grids[i] keeps the first i slices. Each word is cut by itself.
        grids = 2.0 ** (self._slice_bits * np.arange(1, slice_count + 1))
        grids = grids[:, None, None, None]
        tails = np.empty((slice_count + 1, *words.shape))
        tails[0] = words
        leading = np.multiply(words, grids, out=tails[1:])
        np.rint(leading, out=leading)
        leading /= grids
        np.subtract(words, leading, out=tails[1:])
        slices = tails[:-1] - tails[1:]
        if len(words) > 1:  # The sum of the words takes the place of each.
            slices = np.add.reduce(slices, axis=1)
            tails = np.add.reduce(tails, axis=1)

        length = words.shape[2]
        factors = [np.concatenate([slices[:count], tails[count : count + 1]]) for count in range(slice_count, 0, -1)]
        return [factor.reshape(-1, length).T for factor in (*factors, tails[0])]

    def _by_slices(self, x: Array, w: Array, extra_bits: int) -> ProductTerms:
        """The terms from BLAS products of slices. x and w have the axes word, column and entry, and are overwritten.

        The products of slice i of the matrix and slice j of a vector with the same i + j are multiples of one power of
        two. So they add up exactly, and make term i + j. The last term takes all that is smaller, in double precision.
        """
        slice_count = math.ceil(extra_bits / self._slice_bits)
        _, column_count, n = x.shape

        # Matrix and vectors are brought below 1. The sizes of the rows move from the matrix into w.
        w *= self._row_bounds[: w.shape[2]]  # If only Xx is wanted, w has no entries and takes no bounds.
        x_tops = np.frexp(peak(x, (0, 2)))[1][:, None]
        w_tops = np.frexp(peak(w, (0, 2)))[1][:, None]
        np.ldexp(x, -x_tops, out=x)
        np.ldexp(w, -w_tops, out=w)

        forward = np.zeros((slice_count + 1, column_count, len(self._row_bounds)))
        backward = np.zeros((slice_count + 1, column_count, n))
        x_factors = self._vector_factors(x, slice_count)
        for rows, chunk in self._equilibrated:
            w_factors = self._vector_factors(w[..., rows], slice_count) if w.size else None
            for level in range(slice_count + 1):
                # Taking a slice subtracts it from the chunk, so the last level gets what is left of the chunk.
                matrix_slice = self._take_slice(chunk, level) if level < slice_count else chunk
                products = matmul(matrix_slice, x_factors[level])
                forward[level:, :, rows] += products.T.reshape(-1, column_count, chunk.shape[0])
                if w_factors:
                    products = matmul(matrix_slice.T, w_factors[level])
                    backward[level:] += products.T.reshape(-1, column_count, n)

        # The powers of two that were taken out of the matrix and the vectors are put back.
        forward *= shifted(self._row_bounds, x_tops)
        return ProductTerms(forward, np.ldexp(backward, w_tops, out=backward))

    def _take_slice(self, chunk: Matrix, level: int) -> Matrix:
        """Slice number ``level`` of some rows of the matrix, which is also subtracted from that ``chunk`` in place.

        The rows have to lie below 1, and their earlier slices have to be subtracted already.
        """
        # `cut` gives the leading bits of entries below a top, which is −level·b by now.
        entries = chunk if isinstance(chunk, np.ndarray) else chunk.data
        leading = cut(entries, -level * self._slice_bits, self._slice_bits)
        entries -= leading
        if isinstance(chunk, np.ndarray):
            return leading
        return with_entries(chunk, leading)

    def _by_loops(self, x: Array, w: Array, loops: ModuleType, extra_bits: int) -> ProductTerms:
        """Three terms of each product, from the compiled loops. x and w have the axes word, column and entry."""
        _, column_count, n = x.shape
        forward = np.zeros((3, column_count, len(self._row_bounds)))
        # An entry of Xᵀw is kept as several partial sums, its lanes, until `folded` adds them up.
        lanes = [loops.empty_lanes(n) for _ in range(column_count)]
        for block in self._matrix.unscaled_blocks():
            for i in range(column_count):
                loops.add_products(
                    block.values.T,
                    block.column_factors,
                    block.row_factors,
                    tuple(x[:, i]),
                    tuple(w[:, i, block.rows]),
                    tuple(forward[:, i, block.rows]),
                    lanes[i],
                    extra_bits <= loops.EXTRA_BITS_OF_TWO_WORDS,
                )
        totals = [loops.folded(column_lanes) for column_lanes in lanes]
        backward = np.transpose(totals, (2, 0, 1))  # The totals have the axes column, entry and term.
        return ProductTerms(forward, backward)


def _most_stored_in_a_line(matrix: sparse.csr_array) -> int:
    """The largest number of entries that a row or a column of the sparse matrix stores."""
    in_rows = np.diff(matrix.indptr)
    in_columns = np.bincount(matrix.indices, minlength=1)
    return int(max(in_rows.max(), in_columns.max()))


def _stacked(words: Sequence[Array], word_count: int, column_count: int) -> Array:
    """A long vector as one array with the axes word, column and entry. Words that it lacks are zero."""
    length = len(words[0]) if words else 0
    stack = np.empty((word_count, column_count, length))
    stack[len(words) :] = 0
    for i, word in enumerate(words):
        stack[i] = word.T
    return stack
