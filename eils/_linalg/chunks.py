"""A scaled matrix that is never stored whole, but made a few rows at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._support.arrays import Array
from .blas import Operator, matmul, peak
from .wide import IN_RANGE, scaled, shifted

_CACHED_ENTRIES = 2**16  # Half a megabyte, which stays in a processor's cache beside one more such array.
_FEWEST_ROWS = 256  # Loops run down the columns, and shorter ones are slow.


def row_ranges(rows: int, columns: int) -> list[slice]:
    """A matrix of only a few chunks is quicker in one piece."""
    step = max(_FEWEST_ROWS, _CACHED_ENTRIES // columns, rows * (rows * columns <= 4 * _CACHED_ENTRIES))
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


def column_tiles(chunk: Array) -> list[tuple[slice, Array]]:
    """A wide chunk in pieces that fit into the cache."""
    step = max(1, _CACHED_ENTRIES // len(chunk))
    return [(slice(start, start + step), chunk[:, start : start + step]) for start in range(0, chunk.shape[1], step)]


class Chunked:
    """Dense or CSR matrices above each other, with entry (i, j) multiplied by 2^(rows[i] + columns[j])."""

    def __init__(self, parts: Sequence[Any], rows: Array, columns: Array) -> None:
        self.shape, self.sparse = (len(rows), len(columns)), not isinstance(parts[0], np.ndarray)
        self._parts, self._rows, self._columns = parts, rows, columns
        if len(parts) > 1 and (self.sparse or len(rows) * len(columns) <= _CACHED_ENTRIES):
            self._parts = [sparse.vstack(parts, format="csr") if self.sparse else np.concatenate(parts)]

    def moved(self, rows: Any) -> "Chunked":
        return Chunked(self._parts, self._rows + rows, self._columns)

    def __iter__(self) -> Iterator[tuple[slice, Any]]:
        """Each chunk is new, and may be overwritten. A sparse matrix is one chunk."""
        start = 0
        for part in self._parts:
            for within in [slice(0, part.shape[0])] if self.sparse else row_ranges(*part.shape):
                rows = slice(start + within.start, start + within.stop)
                yield rows, scaled(part if self.sparse else part[within], self._rows[rows], self._columns)
            start += part.shape[0]

    def factored(self) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Dense blocks in Fortran order, each with the factors of its rows and columns that are still to be applied."""
        if max(peak(self._rows), peak(self._columns)) >= IN_RANGE:
            yield from ((rows, chunk, np.ones(len(chunk)), np.ones(self.shape[1])) for rows, chunk in self)
            return
        start = 0
        for part in self._parts:
            rows, start = slice(start, start + len(part)), start + len(part)
            yield rows, np.asfortranarray(part), shifted(1.0, self._rows[rows]), shifted(1.0, self._columns)

    def whole(self) -> Any:
        if len(self._parts) == 1:
            return scaled(self._parts[0], self._rows, self._columns)
        result = np.empty(self.shape, order="F")
        for rows, chunk in self:
            result[rows] = chunk
        return result

    def operator(self) -> Operator:
        return Operator(
            lambda x: np.concatenate([matmul(chunk, x) for _, chunk in self]),
            lambda w: sum(matmul(chunk.T, w[rows]) for rows, chunk in self),  # type: ignore[arg-type,return-value]
        )
