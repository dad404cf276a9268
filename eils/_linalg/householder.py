"""Householder QR of a tall matrix, which can be made stable row by row for rows of very different sizes.

The *size* of a row is about its largest entry, and a *light* row is one of small size. *Plain* QR neither sorts the
rows nor pivots the columns. u is the unit roundoff.
"""

import numpy as np
from scipy.linalg import blas, lapack

from .._support.arrays import Array
from .blas import matmul
from .operators import IDENTITY, LinearMap, Operator, as_map, chain, inverse_of_triangle, permutation

MOST_ROW_RATIO = 64.0
"""Plain QR errs in each row by u times the largest row. A row that is so many times lighter loses 6 bits."""

FEW_ROWS = 64
"""Up to so many rows, Q is quickest to apply as an explicit matrix."""

_BLOCK_SIZE = 32  # The number of reflectors that LAPACK applies at once; it is LAPACK's own default.


def is_uneven(row_sizes: Array) -> bool:
    """Whether the nonzero rows differ so much in size that plain QR could lose the small ones."""
    lightest = row_sizes.min(initial=np.inf, where=row_sizes > 0)
    return bool(row_sizes.max(initial=0) > MOST_ROW_RATIO * lightest)


class HouseholderQR:
    """The factorization X = UT of a matrix with at least as many rows as columns. The matrix is overwritten.

    Q = [U, U⊥] is square and orthogonal. The maps ``range`` and ``complement`` are U and U⊥. ``T_inv`` is the inverse
    of T, and must not be used if the matrix ``is_singular``, which means that a pivot is exactly zero.

    Given ``row_sizes``, the rows are sorted and the columns pivoted, which keeps the backward error of each row small
    against that row (Cox and Higham, 1998). T is then triangular up to a permutation.

    With ``explicit``, the attribute ``Q`` is the matrix Q. Otherwise it is None, and Q is kept in the *compact form*
    I − VSVᵀ, with the reflectors in V and a triangle S. A product with Q then costs only two products with V.
    """

    def __init__(self, matrix: Array, row_sizes: Array | None, explicit: bool) -> None:
        column_count = matrix.shape[1]
        self._row_order = IDENTITY
        column_order = IDENTITY
        if column_count and row_sizes is not None:
            self._row_order, column_order = _sort_and_pivot(matrix, row_sizes)

        if column_count:
            # LAPACK gives one triangle for each block of reflectors, so the compact form needs a single block.
            block_size = min(_BLOCK_SIZE, column_count) if explicit else column_count
            V, S, _ = lapack.dgeqrt(block_size, matrix, overwrite_a=True)
        else:
            V = matrix
            S = np.empty((0, 0))
        # LAPACK leaves T in the upper triangle of V, and the reflectors below it.
        self.is_singular = not V.diagonal().all()
        self.T_inv = chain(column_order.T, inverse_of_triangle(V[:column_count].copy("F")))

        self.Q: Array | None = None
        if explicit:
            self.Q = self._row_order.T @ _explicit_Q(V, S)
            self.range = as_map(self.Q[:, :column_count])
            self.complement = as_map(self.Q[:, column_count:])
        else:
            # T gives way to the ones and zeros of the reflectors, which LAPACK does not store.
            V[:column_count] = np.tril(V[:column_count], -1) + np.eye(column_count)
            self._V = V
            self._S = S
            self.range = chain(self._row_order.T, _first_columns(V, S))
            self.complement = chain(self._row_order.T, _last_columns(V, S))

    def rotate(self, matrix: Array) -> None:
        """Replace a matrix M in Fortran order by MQ, for a Q that is not explicit."""
        if not self._S.size:
            return
        matrix[:] = (self._row_order @ matrix.T).T
        MVS = matmul(matmul(matrix, self._V), self._S)
        blas.dgemm(-1.0, MVS, self._V, beta=1.0, c=matrix, trans_b=True, overwrite_c=True)


def _sort_and_pivot(matrix: Array, row_sizes: Array) -> tuple[Operator, Operator]:
    """Put the rows in falling order of size and the columns in pivot order, in place. Return both permutations.

    The pivoted QR serves only to find the order, since the blocked QR that follows gives the compact form of Q.
    """
    row_order = permutation(np.argsort(-row_sizes, kind="stable"))
    matrix[:] = row_order @ matrix
    workspace = (_BLOCK_SIZE + 3) * (matrix.shape[1] + 1)  # This is enough for LAPACK's blocked algorithm.
    pivots = lapack.dgeqp3(matrix, lwork=workspace)[1] - 1  # LAPACK counts from 1.
    matrix[:] = matrix[:, pivots]
    return row_order, permutation(pivots)


def _explicit_Q(V: Array, S: Array) -> Array:
    """The square Q, from the reflectors V and the triangles S of their blocks, as LAPACK's dgeqrt gives them."""
    row_count, column_count = V.shape
    Q = np.eye(row_count, order="F")
    for start in reversed(range(0, column_count, _BLOCK_SIZE)):
        # In this order, each block changes only the lower right corner.
        reflectors = V[start:, start : start + _BLOCK_SIZE]
        triangle = S[: reflectors.shape[1], start : start + _BLOCK_SIZE]
        Q[start:, start:] = lapack.dgemqrt(reflectors, triangle, Q[start:, start:])[0]
    return Q


def _first_columns(V: Array, S: Array) -> LinearMap:
    """The first columns of Q = I − VSVᵀ, as many as V has."""
    column_count = V.shape[1]
    # With V₁ for the top square of V, these columns are [I; 0] − V(SV₁ᵀ).
    S_times_top = matmul(S, V[:column_count].T)

    def apply(block: Array) -> Array:
        product = matmul(V, -matmul(S_times_top, block))
        product[:column_count] += block
        return product

    def apply_transposed(block: Array) -> Array:
        return block[:column_count] - matmul(S_times_top.T, matmul(V.T, block))

    return Operator(apply, apply_transposed)


def _last_columns(V: Array, S: Array) -> LinearMap:
    """The columns of Q = I − VSVᵀ after the first k, where V has k columns."""
    column_count = V.shape[1]
    if not column_count:
        return IDENTITY

    def apply(block: Array) -> Array:
        padded = np.zeros((len(V), block.shape[1]), order="F")
        padded[column_count:] = block
        padded -= matmul(V, matmul(S, matmul(V.T, padded)))
        return padded

    def apply_transposed(block: Array) -> Array:
        rotated = block - matmul(V, matmul(S.T, matmul(V.T, block)))
        return rotated[column_count:]

    return Operator(apply, apply_transposed)
