"""Householder QR that is stable row by row."""

import numpy as np
from scipy.linalg import lapack

from . import Array
from .blas import IDENTITY, Operator, peak

_BLOCK = 32
_EVEN_ROWS = 64.0


def uneven(row_sizes: Array) -> bool:
    """Whether nonzero rows differ so much in size that plain QR would lose the small ones."""
    return bool(row_sizes.max(initial=0) > _EVEN_ROWS * row_sizes.min(initial=np.inf, where=row_sizes > 0))


class Householder:
    """X = UT for a matrix with at least as many rows as columns; T is triangular up to a permutation.

    Uneven rows are sorted by size and the columns pivoted, which keeps the backward error of each row small
    against that row (Cox and Higham, 1998).
    """

    def __init__(self, matrix: Array, row_sizes: Array | None = None) -> None:
        self._rows, self._rank = matrix.shape
        row_sizes = peak(matrix, 1) if row_sizes is None else row_sizes
        self._sort = pivot = IDENTITY
        if self._rank and uneven(row_sizes):
            self._sort = Operator.gathering(np.argsort(-row_sizes, kind="stable"))
            matrix = self._sort @ matrix
            columns = lapack.dgeqp3(matrix, lwork=(_BLOCK + 3) * (self._rank + 1))[1] - 1
            matrix, pivot = matrix[:, columns], Operator.gathering(columns)
        triangle = np.empty((0, 0))
        if self._rank:
            self._reflectors, self._blocks, _ = lapack.dgeqrt(min(_BLOCK, self._rank), matrix)
            triangle = self._reflectors[: self._rank]
        self.singular = not triangle.diagonal().all()
        self.T_inv = pivot.T.after(Operator.inverse_of_triangle(triangle))

    def _reflect(self, block: Array, transposed: bool, overwrite: bool) -> Array:
        if not (self._rank and block.size):
            return block.copy()
        trans = "T" if transposed else "N"
        return lapack.dgemqrt(self._reflectors, self._blocks, block, trans=trans, overwrite_c=overwrite)[0]

    def _part(self, rows: slice) -> Operator:
        def expand(block: Array) -> Array:
            padded = np.zeros((self._rows, block.shape[1]), order="F")
            padded[rows] = block
            return self._sort.T @ self._reflect(padded, False, True)

        return Operator(expand, lambda block: self._reflect(self._sort @ block, True, False)[rows])

    def explicit(self, width: int) -> Array:
        """The first columns of the orthogonal matrix [range, complement]; at least those of the range."""
        Q = np.eye(self._rows, width, order="F")
        for start in reversed(range(0, self._rank, _BLOCK)):  # Each block changes only the lower right corner.
            reflectors = self._reflectors[start:, start : start + _BLOCK]
            block = self._blocks[: reflectors.shape[1], start : start + _BLOCK]
            Q[start:, start:] = lapack.dgemqrt(reflectors, block, Q[start:, start:], overwrite_c=True)[0]
        return self._sort.T @ Q

    @property
    def range(self) -> Operator:
        """U, an orthonormal basis of the range."""
        return self._part(slice(self._rank))

    @property
    def complement(self) -> Operator:
        """An orthonormal basis of the rest."""
        return self._part(slice(self._rank, None))
