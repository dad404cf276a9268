"""Householder QR that can be stable row by row."""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from .._support.arrays import Array
from .blas import IDENTITY, Operator, chain, gathering, inverse_of_triangle, matmul, operator

EVEN_ROWS = 64.0  # Plain QR errs in each row by u times the largest row, which costs the lightest up to 6 bits.
FEW_ROWS = 64  # Up to here the explicit Q is the quickest to apply.
_BLOCK = 32


def uneven(row_sizes: Array) -> bool:
    """Whether nonzero rows differ so much in size that plain QR could lose the small ones."""
    return bool(row_sizes.max(initial=0) > EVEN_ROWS * row_sizes.min(initial=np.inf, where=row_sizes > 0))


class Householder:
    """X = UT for a matrix with at least as many rows as columns, which is overwritten. Q is [U, complement].

    Given their sizes, the rows are sorted and the columns pivoted, which keeps the backward error of each row small
    against that row (Cox and Higham, 1998). T is then triangular up to a permutation. Unless it is ``explicit``,
    Q is kept as I − V S Vᵀ with one triangle S, so that each product with it is one with V.
    """

    def __init__(self, matrix: Array, row_sizes: Array | None, explicit: bool) -> None:
        rows, rank = matrix.shape
        self._sort = pivot = IDENTITY
        if rank and row_sizes is not None:
            self._sort = gathering(np.argsort(-row_sizes, kind="stable"))
            matrix[:] = self._sort @ matrix
            columns = lapack.dgeqp3(matrix, lwork=(_BLOCK + 3) * (rank + 1))[1] - 1
            matrix[:], pivot = matrix[:, columns], gathering(columns)
        V, S = matrix, np.empty((0, 0))
        if rank:
            V, S, _ = lapack.dgeqrt(min(_BLOCK, rank) if explicit else rank, matrix, overwrite_a=True)
        self.singular = not V.diagonal().all()
        self.T_inv = chain(pivot.T, inverse_of_triangle(V[:rank].copy("F")))
        self.Q: Array | None = None
        if explicit:
            Q = np.eye(rows, order="F")
            for start in reversed(range(0, rank, _BLOCK)):  # Each block changes only the lower right corner.
                corner, block = np.s_[start:, start:], V[start:, start : start + _BLOCK]
                Q[corner] = lapack.dgemqrt(block, S[: block.shape[1], start : start + _BLOCK], Q[corner])[0]
            self.Q = self._sort.T @ Q
            self.range, self.complement = operator(self.Q[:, :rank]), operator(self.Q[:, rank:])
            return
        V[:rank] = np.tril(V[:rank], -1) + np.eye(rank)
        self._V, self._S = V, S
        self.range = chain(self._sort.T, _range(V, matmul(S, V[:rank].T)))
        self.complement = chain(self._sort.T, _complement(V, S))

    def rotate(self, matrix: Array) -> None:
        """Replace a matrix in Fortran order by its product with a Q that is not explicit."""
        if self._S.size:
            matrix[:] = (self._sort @ matrix.T).T
            blas.dgemm(-1.0, matmul(matmul(matrix, self._V), self._S), self._V, 1.0, matrix, False, True, True)


def _range(V: Array, S_top: Array) -> Any:
    """The first columns of Q, given S times the transposed top of V."""
    rank = V.shape[1]

    def expand(block: Array) -> Array:
        result = matmul(V, -matmul(S_top, block))
        result[:rank] += block
        return result

    return Operator(expand, lambda block: block[:rank] - matmul(S_top.T, matmul(V.T, block)))


def _complement(V: Array, S: Array) -> Any:
    rank = V.shape[1]

    def expand(block: Array) -> Array:
        padded = np.zeros((len(V), block.shape[1]), order="F")
        padded[rank:] = block
        padded -= matmul(V, matmul(S, matmul(V.T, padded)))
        return padded

    def contract(block: Array) -> Array:
        return (block - matmul(V, matmul(S.T, matmul(V.T, block))))[rank:]

    return Operator(expand, contract) if rank else IDENTITY
