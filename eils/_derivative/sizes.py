"""The sizes: how far each datum of D = [A; B] and e = [b; d] may move, in the units of the scaled system.

They are the reciprocals of the paper's weights. There is one for each entry of D, so they are not stored as an array.
They are the absolute values of a matrix that exists anyway, such as D itself, and a *fill* of rank one for the entries
where that matrix is zero. `sizing.py` makes them.

The *upper bound* of a change dx = K(Δe − ΔD x) + G ΔDᵀw takes the absolute value of each of its terms. With the sizes E
of D and ε of e, it is |K|(ε + E|x|) + |G|Eᵀ|w|. Here w holds the weighted residual and the multipliers.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.blas import matmul, peak
from .._linalg.chunks import MOST_COPIED_ENTRIES, ChunkedMatrix, Chunks, in_one_chunk, row_ranges
from .._linalg.operators import as_map
from .._linalg.words import cut
from .._support.arrays import DENSE_LIMIT, Array, Matrix, dense, with_entries
from .._support.errors import LimitError
from ..formulas import bounds
from .tied import ScaledTie

_EXACT_SUM_BITS = 50  # A sum that needs no more bits is exact in a double, with a few to spare.


class Fill(NamedTuple):
    """Sizes of rank one, given by two columns: entry (a, j) has the size row_factors[a]·column_factors[j]."""

    row_factors: Array
    column_factors: Array


class ScaledSizes(NamedTuple):
    """Entry (a, j) of D may move by |matrix[a, j]|·2^exponent, and entry a of e by e[a]·2^exponent.

    Where the matrix is zero, or everywhere if there is none, the fill takes its place. Without a fill, those entries
    are exact.
    """

    matrix: ChunkedMatrix | None
    fill: Fill | None
    e: Array
    exponent: int
    data_are_sparse: bool
    power: int = 1  # With 2, the sizes of D are squared, which turns standard deviations into variances.
    ties: Sequence[ScaledTie] = ()  # Errors that each move several data. No method of this class counts them.
    higher_ties: Sequence[ScaledTie] = ()  # The products of those by which computed columns move beyond first order.

    def _matrix_chunks(self) -> Iterator[tuple[slice, Matrix]]:
        """|matrix| to the ``power``, entry by entry, in blocks of rows. Each block comes with the slice of its rows."""
        if self.matrix is None:
            return
        for rows, chunk in self.matrix:
            entries = chunk if isinstance(chunk, np.ndarray) else chunk.data
            np.abs(entries, out=entries)
            if self.power == 2:
                entries *= entries
            yield rows, chunk

    def _powered_fill(self) -> Fill:
        """The fill to the ``power``, entry by entry."""
        assert self.fill is not None
        return Fill(self.fill.row_factors**self.power, self.fill.column_factors**self.power)

    def _whole_sparse_matrix(self) -> sparse.csr_array:
        """|matrix| to the ``power`` for a sparse matrix, which always comes as a single block of rows."""
        _, sizes = next(self._matrix_chunks())
        return sizes

    def chunks(self) -> Iterator[tuple[slice, Matrix]]:
        """The sizes of D in blocks of rows. They are dense, unless the data are sparse and there is no fill."""
        if self.fill is None:
            yield from self._matrix_chunks()
            return
        row_factors, column_factors = self._powered_fill()
        shape = (len(row_factors), len(column_factors))
        check_dense(self.data_are_sparse, *shape)

        def fill_of(rows: slice) -> Array:
            return matmul(column_factors, row_factors[rows].T).T

        if self.matrix is None:
            for rows in row_ranges(*shape):
                yield rows, np.asfortranarray(fill_of(rows))
            return
        chunks = self._matrix_chunks()
        if self.data_are_sparse:  # The fill makes the sizes dense, so the one sparse block is cut into small ones.
            whole = self._whole_sparse_matrix()
            chunks = ((rows, whole[rows].toarray()) for rows in row_ranges(*shape))
        for rows, chunk in chunks:
            yield rows, np.asfortranarray(np.where(chunk == 0, fill_of(rows), chunk))

    def dense(self, n: int) -> Array:
        """The sizes of [D, e] as one array, for a D with n columns."""
        check_dense(self.data_are_sparse, len(self.e), n)
        sizes = np.zeros((len(self.e), n + 1), order="F")
        for rows, chunk in self.chunks():
            sizes[rows, :n] = dense(chunk)
        sizes[:, n:] = self.e
        return sizes

    def uncertain_columns(self, n: int) -> Array:
        """The ascending indices of those of the n columns of D in which some entry may move."""
        return np.flatnonzero(self.transposed_product(np.ones(self.e.shape), n))

    def _narrowed(self, indices: Array) -> "ScaledSizes":
        """The sizes for a D that has only these ascending columns."""
        matrix = None if self.matrix is None else self.matrix.of_columns(indices)
        fill = None if self.fill is None else self.fill._replace(column_factors=self.fill.column_factors[indices])
        return self._replace(matrix=matrix, fill=fill)

    def of_columns(self, indices: Array) -> Matrix:
        """The sizes of these ascending columns of D as a new matrix. It is sparse for sparse data without a fill."""
        narrowed = self._narrowed(indices)
        if self.fill is not None or not self.data_are_sparse:
            return narrowed.dense(len(indices))[:, :-1]
        if self.matrix is None:
            return sparse.csr_array((len(self.e), len(indices)))
        return narrowed._whole_sparse_matrix()

    def chunks_of_columns(self, indices: Array, multiple: float) -> Chunks:
        """A multiple of `of_columns`. For large dense data it is not stored, but made anew for each pass."""
        has_sizes = self.matrix is not None or self.fill is not None
        if has_sizes and not self.data_are_sparse and len(self.e) * len(indices) > MOST_COPIED_ENTRIES:
            return _Multiple(self._narrowed(indices), multiple)
        matrix = self.of_columns(indices)
        matrix *= multiple
        return in_one_chunk(matrix)

    def transposed_product(self, w: Array, n: int) -> Array:
        """Eᵀw alone, as `sources` gives it, for a D with n columns. The entries of w may have any sign."""
        if self.matrix is None and self.fill is None:
            return np.zeros((n, w.shape[1]))
        _, product = self.sources(np.zeros((n, 0)), w, self.e[:, :0])
        return product

    def sources(self, x: Array, w: Array, e: Array) -> tuple[Array, Array]:
        """e + Ex and Eᵀw for the sizes E of D: the vectors that |K| and |G| multiply in the upper bound.

        x, w and e hold absolute values, and may have several columns. A fill is not multiplied out unless the data
        are dense anyway. The entries of E are raised to the ``power``, and the factor 2^exponent is left to the caller.
        """
        if self.matrix is None:
            if self.fill is None:
                return e, np.zeros(x.shape)
            row_factors, column_factors = self._powered_fill()
            # E is row_factors·column_factorsᵀ, so each product with it takes only a sum.
            for_K = e + row_factors * matmul(x.T, column_factors).T
            for_G = column_factors * matmul(w.T, row_factors).T
            return for_K, for_G

        if self.fill is not None and self.matrix.is_sparse:
            row_factors, column_factors = self._powered_fill()
            stored = self._whole_sparse_matrix()
            pattern = with_entries(stored, np.ones(stored.nnz))
            # The stored entries count first, and the fill then adds its part for all other entries.
            for_K, for_G = bounds.bound_sources(x, w, stored, e)
            for_K = for_K + row_factors * _sums_off_pattern(pattern, column_factors * x)
            for_G = for_G + column_factors * _sums_off_pattern(pattern.T, row_factors * w)
            return for_K, for_G

        blocks_for_K = []
        terms_for_G = []
        for rows, chunk in self.chunks():
            for_K, for_G = bounds.bound_sources(x, w[rows], as_map(chunk), e[rows])
            blocks_for_K.append(for_K)
            terms_for_G.append(for_G)
        return np.concatenate(blocks_for_K), reduce(np.add, terms_for_G)


class _Multiple:
    """The chunks of a multiple of the sizes of D."""

    def __init__(self, sizes: ScaledSizes, multiple: float) -> None:
        self._sizes = sizes
        self._multiple = multiple

    def __iter__(self) -> Iterator[tuple[slice, Matrix]]:
        for rows, chunk in self._sizes.chunks():
            chunk *= self._multiple
            yield rows, chunk


def check_dense(data_are_sparse: bool, row_count: int, column_count: int) -> None:
    """Refuse work on sparse data that needs a dense array of that shape, if the array is too large."""
    if data_are_sparse and row_count * column_count > DENSE_LIMIT:
        raise LimitError(
            f"This needs a dense {row_count}×{column_count} array, past the limit of {DENSE_LIMIT:,} entries for "
            "sparse data. Use method='estimate' or 'bound', or zeros='keep', with scalar weights."
        )


def _sums_off_pattern(pattern: sparse.csr_array, values: Array) -> Array:
    """(1 − pattern)·values for a sparse pattern of ones: for each row, the sum of the values where it stores nothing.

    That is the sum of all values less the sum on the pattern. The values are cut into slices with so few bits that both
    sums are exact, so the subtraction loses nothing, however nearly they cancel.
    """
    slice_bits = _EXACT_SUM_BITS - len(values).bit_length()
    sums = np.zeros((pattern.shape[0], values.shape[1]))
    remainder = values.copy()
    while remainder.any() and np.isfinite(remainder).all():
        _, top = np.frexp(peak(remainder))
        leading = cut(remainder, int(top), slice_bits)  # The remainder, rounded to slice_bits bits below 2^top.
        remainder -= leading
        sums += leading.sum(axis=0) - pattern @ leading
    return sums
