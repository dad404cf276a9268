"""A matrix with rows and columns scaled by powers of two, which is made a few rows at a time and never stored whole.

A *chunk* is such a block of rows. It fits into the processor's cache, so scaling it on every pass costs little time,
and saves a copy of the data.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._support.arrays import Array, Matrix, dense
from .blas import matmul, peak
from .operators import LinearMap, Operator, as_map
from .wide import SAFE_EXPONENT, scaled, shifted

_CACHED_ENTRIES = 2**16  # Half a megabyte, which stays in a processor's cache beside one more such array.
_FEWEST_ROWS = 256  # Loops run down the columns, and shorter ones are slow.
_FEW_CHUNKS = 4  # A matrix that would fill at most so many chunks is quicker in one piece.

MOST_COPIED_ENTRIES = 2**20
"""Past this, the memory of a copy of the data counts for more than the time to do without it."""

Chunks: TypeAlias = Iterable[tuple[slice, Matrix]]
"""A matrix that gives its chunks from top to bottom, each with the range of its rows, as often as it is asked."""


def row_ranges(row_count: int, column_count: int) -> list[slice]:
    """The range of the rows of each chunk of a dense matrix of that shape."""
    step = max(_FEWEST_ROWS, _CACHED_ENTRIES // column_count)
    if row_count * column_count <= _FEW_CHUNKS * _CACHED_ENTRIES:
        step = max(step, row_count)
    return [slice(start, min(start + step, row_count)) for start in range(0, row_count, step)]


def column_ranges(chunk: Array) -> list[slice]:
    """Ranges that split the columns of a chunk into groups, each of which fits into the cache."""
    step = max(1, _CACHED_ENTRIES // len(chunk))
    return [slice(start, start + step) for start in range(0, chunk.shape[1], step)]


def in_one_chunk(matrix: Matrix) -> Chunks:
    """A matrix that is stored whole, as chunks."""
    return [(slice(0, matrix.shape[0]), matrix)]


def chunked_map(chunks: Chunks) -> Operator:
    """A matrix with at least one row as a map, whose products go chunk by chunk."""

    def apply(block: Array) -> Array:
        return np.concatenate([dense(matmul(chunk, block)) for _, chunk in chunks])

    def apply_transposed(block: Array) -> Array:
        return reduce(np.add, (matmul(chunk.T, block[rows]) for rows, chunk in chunks))

    return Operator(apply, apply_transposed)


class _Magnitudes:
    """The chunks of the absolute values of a dense matrix."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def __iter__(self) -> Iterator[tuple[slice, Array]]:
        for rows in row_ranges(*self._matrix.shape):
            yield rows, np.abs(self._matrix[rows])


def absolute_map(matrix: Array) -> LinearMap:
    """The absolute values of a dense matrix as a map. Those of a large one are never stored whole."""
    if matrix.size <= _FEW_CHUNKS * _CACHED_ENTRIES:
        return as_map(np.abs(matrix))
    return chunked_map(_Magnitudes(matrix))


class UnscaledBlock(NamedTuple):
    """Some rows of a `ChunkedMatrix` in Fortran order, with the factors that their entries still have to get."""

    rows: slice
    values: Array
    row_factors: Array
    column_factors: Array


class ChunkedMatrix:
    """A stack of dense or CSR matrices, with entry (i, j) times 2^(row_exponents[i] + column_exponents[j]).

    The ``parts`` are those matrices from top to bottom, unscaled.
    """

    def __init__(self, parts: Sequence[Matrix], row_exponents: Array, column_exponents: Array) -> None:
        self.shape = (len(row_exponents), len(column_exponents))
        self.is_sparse = not isinstance(parts[0], np.ndarray)
        self._row_exponents = row_exponents
        self._column_exponents = column_exponents
        self._parts = parts
        # Sparse parts, and dense ones that fit into the cache together, are joined so that they make one chunk.
        if len(parts) > 1 and self.is_sparse:
            self._parts = [sparse.vstack(parts, format="csr")]
        elif len(parts) > 1 and self.shape[0] * self.shape[1] <= _CACHED_ENTRIES:
            self._parts = [np.concatenate(parts)]

    @staticmethod
    def unscaled(matrix: Array) -> "ChunkedMatrix":
        """The dense matrix as it is."""
        row_count, column_count = matrix.shape
        return ChunkedMatrix([matrix], np.zeros(row_count, int), np.zeros(column_count, int))

    def with_rows_shifted(self, exponents: Array | int) -> "ChunkedMatrix":
        """The same matrix with its rows multiplied by 2^exponents."""
        return ChunkedMatrix(self._parts, self._row_exponents + exponents, self._column_exponents)

    def of_columns(self, indices: Array) -> "ChunkedMatrix":
        """The matrix of the columns with these ascending indices. It shares its entries if those are all columns."""
        if len(indices) == self.shape[1]:
            return self
        parts = [part[:, indices] for part in self._parts]
        return ChunkedMatrix(parts, self._row_exponents, self._column_exponents[indices])

    def __iter__(self) -> Iterator[tuple[slice, Matrix]]:
        """Each range of rows with its chunk, a new array that may be overwritten. A sparse matrix is one chunk."""
        if self.is_sparse:
            yield slice(0, self.shape[0]), self.whole()
            return
        offset = 0
        for part in self._parts:
            for rows_in_part in row_ranges(*part.shape):
                rows = slice(offset + rows_in_part.start, offset + rows_in_part.stop)
                yield rows, scaled(part[rows_in_part], self._row_exponents[rows], self._column_exponents)
            offset += len(part)

    def unscaled_blocks(self) -> Iterator[UnscaledBlock]:
        """The dense matrix in blocks, for a loop that applies the scaling as it reads them."""
        if max(peak(self._row_exponents), peak(self._column_exponents)) >= SAFE_EXPONENT:
            # A product of two factors could leave the range of doubles, so the chunks come scaled, with factors of 1.
            for rows, chunk in self:
                yield UnscaledBlock(rows, chunk, np.ones(len(chunk)), np.ones(self.shape[1]))
            return
        column_factors = shifted(1.0, self._column_exponents)
        offset = 0
        for part in self._parts:
            rows = slice(offset, offset + len(part))
            yield UnscaledBlock(rows, np.asfortranarray(part), shifted(1.0, self._row_exponents[rows]), column_factors)
            offset += len(part)

    def whole(self) -> Matrix:
        """The scaled matrix as one new array."""
        if len(self._parts) == 1:
            return scaled(self._parts[0], self._row_exponents, self._column_exponents)
        matrix = np.empty(self.shape, order="F")
        for rows, chunk in self:
            matrix[rows] = chunk
        return matrix
