"""Products of matrices and eigenvalues of symmetric ones, all through scipy's BLAS and LAPACK.

The wheels of numpy and scipy each carry an OpenBLAS with its own threads, and alternating between them makes
the threads fight for the cores. The factorizations need scipy's, so large products avoid numpy's ``@``.
Large matrices are kept in Fortran order, which BLAS takes without a copy.
"""

import math
from typing import overload

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .._support.arrays import Array, Matrix

MOST_UNTHREADED = 8192
"""OpenBLAS starts threads only for more multiplications than this, so up to here numpy's ``@`` does no harm."""

_FEW_EIGENVALUES = 32  # Up to this size, finding all is as quick as bisection for one.
_LEADING_COUNT = 4  # So many eigenvectors are tried first. They add little to the reduction to a tridiagonal matrix.
_EIGENVECTOR_BLOCK = 38  # The columns of workspace for that: the 26 that LAPACK needs, and those for the reduction.
_TRIDIAGONAL_BLOCK = 12  # The columns of workspace that LAPACK gets for its blocked reduction.


class UnitColumns:
    """Some columns of the n×n identity. A product with them only picks columns, so they are never stored."""

    def __init__(self, indices: Array, n: int) -> None:
        self.indices = indices
        self.shape = (n, len(indices))

    def __array__(self, *_: object, **__: object) -> Array:
        is_one = np.arange(self.shape[0]) == self.indices[:, None]
        return is_one.astype(float).T


def _in_fortran_order(matrix: Array) -> tuple[Array, bool]:
    """The matrix or its transpose, whichever BLAS takes without a copy, and whether it is the transpose."""
    if matrix.flags.c_contiguous:
        return matrix.T, True
    return matrix, False


def matmul(left: Matrix, right: Matrix | UnitColumns) -> Array:
    """The product of two matrices, of which one may be sparse. `UnitColumns` stands for columns of the identity."""
    if isinstance(right, UnitColumns):
        return left[:, right.indices]
    both_dense = type(left) is np.ndarray and type(right) is np.ndarray
    if not both_dense or left.size * right.shape[1] <= MOST_UNTHREADED:
        return left @ right

    first, first_is_transposed = _in_fortran_order(left)
    if right.shape[1] == 1:
        return blas.dgemv(1.0, first, right[:, 0], trans=first_is_transposed)[:, None]
    second, second_is_transposed = _in_fortran_order(right)
    product = np.empty((left.shape[0], right.shape[1]), order="F")
    return blas.dgemm(
        1.0, first, second, c=product, trans_a=first_is_transposed, trans_b=second_is_transposed, overwrite_c=True
    )


def dot(left: Array, right: Array) -> float:
    """The inner product of two arrays of one shape, in pieces that are too short to wake BLAS's threads."""
    if left is right:
        first = second = left.ravel("K")  # Any order of the entries will do, and this one needs no copy.
    else:
        first = left.ravel("F")
        second = right.ravel("F")
    if len(first) <= MOST_UNTHREADED:
        return float(first.dot(second))
    pieces = (slice(start, start + MOST_UNTHREADED) for start in range(0, len(first), MOST_UNTHREADED))
    return sum(blas.ddot(first[piece], second[piece]) for piece in pieces)


def gram(factor: Array) -> Array:
    """The upper triangle of FFᵀ for the factor F, with zeros below it."""
    matrix, is_transposed = _in_fortran_order(factor)
    return blas.dsyrk(1.0, matrix, trans=is_transposed)


def symmetric_magnitudes(upper: Array) -> Array:
    """The absolute values of the symmetric matrix that has this upper triangle, with zeros below it."""
    magnitudes = np.abs(upper)
    return np.maximum(magnitudes, magnitudes.T)


def largest_eigenvalue(upper: Array) -> float:
    """The largest eigenvalue of the symmetric matrix that has this upper triangle."""
    size = len(upper)
    # The reduction to a tridiagonal matrix keeps the eigenvalues.
    _, diagonal, off_diagonal, _, _ = lapack.dsytrd(upper, lower=False, lwork=_TRIDIAGONAL_BLOCK * size)
    if size == 1:
        return float(diagonal[0])
    if size > _FEW_EIGENVALUES:
        # Bisection finds the eigenvalues with the indices il to iu (range=2), here only the last. It ignores vl and vu.
        count, eigenvalues, _, _, failed = lapack.dstebz(
            diagonal, off_diagonal, range=2, vl=0.0, vu=0.0, il=size, iu=size, tol=0.0, order="E"
        )
        if count and not failed:  # Bisection can fail to isolate one of a cluster.
            return float(eigenvalues[count - 1])
    eigenvalues, _ = lapack.dsterf(diagonal, off_diagonal)  # This finds all, in ascending order.
    return float(eigenvalues[-1])


def largest_singular_value(matrix: Array) -> float:
    """The 2-norm of a matrix that is not wide, from its Gram matrix. It is infinite if any entry is, or is NaN."""
    largest = float(peak(matrix))
    if largest == 0:
        return 0.0
    if not largest < math.inf:
        return math.inf
    return largest * math.sqrt(largest_eigenvalue(gram(matrix.T / largest)))  # No square can overflow now.


def leading_eigenvectors(upper: Array, least_share: float) -> Array:
    """The eigenvectors whose eigenvalues are at least that share of the largest, in ascending order of those.

    The positive semidefinite matrix has this upper triangle. Mostly a few suffice, which cost a third of all.
    """
    size = len(upper)
    if size > _FEW_EIGENVALUES:
        values, vectors, count, _, failed = lapack.dsyevr(
            upper, range="I", il=size - _LEADING_COUNT + 1, iu=size, lwork=_EIGENVECTOR_BLOCK * size
        )
        is_leading = values[:_LEADING_COUNT] >= least_share * values[_LEADING_COUNT - 1]
        if count == _LEADING_COUNT and not failed and not is_leading[0]:  # Bisection can fail on a cluster.
            return vectors[:, is_leading]
    values, vectors = linalg.eigh(upper, lower=False, driver="evd", check_finite=False)
    return vectors[:, values >= min(least_share * values[-1], values[-1])]


@overload
def peak(array: Array) -> float: ...
@overload
def peak(array: Array, axis: int | tuple[int, ...]) -> Array: ...
def peak(array: Array, axis: int | tuple[int, ...] | None = None) -> float | Array:
    """The largest absolute value of the array, or along an axis of it. It is 0 where there are no entries."""
    if array.size <= 2 * MOST_UNTHREADED:
        return np.maximum.reduce(np.abs(array), axis, initial=0.0)
    return np.maximum(array.max(axis), -array.min(axis))  # Two passes cost less than a large temporary copy.


class _ThroughScipy(np.ndarray):
    """An array whose ``@`` is `matmul`."""

    def __matmul__(self, other: object) -> Array:
        return matmul(np.asarray(self), np.asarray(other))


def through_scipy(matrix: Array) -> Array:
    """A view of the matrix whose ``@`` goes through scipy's BLAS, for use in `eils.formulas`."""
    return matrix.view(_ThroughScipy)


class ArrayOps:
    """The operations besides arithmetic that `eils.formulas.derivative` needs, for plain arrays."""

    def hstack(self, *blocks: Array) -> Array:
        """The blocks side by side."""
        return through_scipy(np.concatenate(blocks, axis=1))

    def kron(self, left: Array, right: Array) -> Array:
        """The Kronecker product."""
        return np.kron(np.ascontiguousarray(left), np.ascontiguousarray(right))


ARRAYS = ArrayOps()
