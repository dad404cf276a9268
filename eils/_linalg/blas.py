"""Products and spectral norms, all through scipy's BLAS.

The wheels of numpy and scipy each carry an OpenBLAS with its own threads, and alternating between them makes
the threads fight for the cores. The factorizations need scipy's, so large products avoid numpy's ``@``.
Large matrices are kept in Fortran order.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .._support.arrays import Array

_UNTHREADED = 8192  # OpenBLAS starts threads only for more multiplications than this.
_FEW_EIGENVALUES = 32  # Up to this size, finding all is as quick as bisection for one.

# glibc hands freed memory back to the system unless it has seen a large block freed, and faulting it in again
# costs a third of the time of a solve. This block is never touched, so it takes no memory.
np.empty(30 * 2**20, np.uint8)


def _for_fortran(matrix: Array) -> tuple[Array, bool]:
    """The matrix or its transpose, whichever BLAS takes without a copy, and whether it is the transpose."""
    return (matrix.T, True) if matrix.flags.c_contiguous else (matrix, False)


class UnitColumns:
    """Columns of the n×n identity, which `matmul` need not multiply out."""

    def __init__(self, indices: Array, n: int) -> None:
        self.indices, self.shape = indices, (n, len(indices))

    def __array__(self, *_: Any, **__: Any) -> Array:
        return (np.arange(self.shape[0]) == self.indices[:, None]).astype(float).T


def matmul(left: Any, right: Any) -> Array:
    """The product of two matrices, of which one may be sparse."""
    if type(right) is UnitColumns:
        return left[:, right.indices]
    if left.size * right.shape[1] <= _UNTHREADED or not (type(left) is type(right) is np.ndarray):
        return left @ right
    first, flip_first = _for_fortran(left)
    if right.shape[1] == 1:
        return blas.dgemv(1.0, first, right[:, 0], trans=flip_first)[:, None]
    second, flip_second = _for_fortran(right)
    result = np.empty((left.shape[0], right.shape[1]), order="F")
    return blas.dgemm(1.0, first, second, 0.0, result, flip_first, flip_second, True)


def dot(left: Array, right: Array) -> float:
    """The inner product of two arrays of one shape. One long call would wake BLAS's threads."""
    first, second = (left.ravel("K"),) * 2 if left is right else (left.ravel("F"), right.ravel("F"))
    if len(first) <= _UNTHREADED:
        return float(first.dot(second))
    starts = range(0, len(first), _UNTHREADED)
    return sum(blas.ddot(first[at : at + _UNTHREADED], second[at : at + _UNTHREADED]) for at in starts)


def gram(factor: Array) -> Array:
    """The upper triangle of F Fᵀ."""
    matrix, flipped = _for_fortran(factor)
    return blas.dsyrk(1.0, matrix, trans=flipped)


def largest_eigenvalue(upper: Array) -> float:
    """Of the symmetric matrix with this upper triangle."""
    size = len(upper)
    _, diagonal, beside, _, _ = lapack.dsytrd(upper, lower=False, lwork=12 * size)
    if size > _FEW_EIGENVALUES:
        found, values, _, _, failed = lapack.dstebz(diagonal, beside, 2, 0.0, 0.0, size, size, 0.0, "E")
        if found and not failed:  # Bisection can fail to isolate one of a cluster.
            return float(values[found - 1])
    return float(lapack.dsterf(diagonal, beside)[0][-1] if size > 1 else diagonal[0])


def eigenpairs(upper: Array) -> tuple[Array, Array]:
    """In ascending order."""
    return linalg.eigh(upper, lower=False, driver="evd", check_finite=False)


def peak(array: Array, axis: Any = None) -> Any:
    """The largest absolute value, without a large temporary copy."""
    if array.size <= 2 * _UNTHREADED:
        return np.maximum.reduce(np.abs(array), axis, initial=0.0)
    return np.maximum(array.max(axis), -array.min(axis))


class Operator:
    """A linear map and its transpose, which formulas can use like a matrix."""

    __slots__ = ("_apply", "_apply_transposed")

    def __init__(self, apply: Callable[[Array], Array], transposed: Callable[[Array], Array] | None = None) -> None:
        self._apply, self._apply_transposed = apply, transposed or apply

    def __matmul__(self, block: Array) -> Array:
        return self._apply(block)

    @property
    def T(self) -> "Operator":
        return Operator(self._apply_transposed, self._apply)


IDENTITY = Operator(lambda block: block)


def operator(matrix: Any) -> Any:
    """What multiplies like the matrix, but through `matmul`."""
    if matrix.size**2 <= _UNTHREADED * max(matrix.shape):  # No block is wider than the shorter side.
        return matrix
    return Operator(lambda block: matmul(matrix, block), lambda block: matmul(matrix.T, block))


def chain(*factors: Any) -> Any:
    """The product of operators."""
    first, *rest = [factor for factor in factors if factor is not IDENTITY] or [IDENTITY]
    if not rest:
        return first
    second = chain(*rest)
    return Operator(lambda block: first @ (second @ block), lambda block: second.T @ (first.T @ block))


def diagonal(entries: Array) -> Operator:
    return Operator(lambda block: entries[:, None] * block)


def gathering(order: Array) -> Operator:
    """The permutation that puts row ``order[i]`` in place i."""
    back = np.argsort(order)
    return Operator(lambda block: block.T.take(order, 1).T, lambda block: block.T.take(back, 1).T)


def inverse_of_triangle(upper: Array) -> Operator:
    upper = np.asfortranarray(upper)

    def solve(block: Array, transposed: bool) -> Array:
        if block.shape[1] == 1:
            return blas.dtrsv(upper, block[:, 0], trans=transposed)[:, None]
        # From the right, OpenBLAS is faster.
        return blas.dtrsm(1.0, upper, block.T, side=1, trans_a=not transposed).T

    return Operator(lambda block: solve(block, False), lambda block: solve(block, True)) if upper.size else IDENTITY


class _ThroughScipy(np.ndarray):
    """An array whose ``@`` is `matmul`."""

    def __matmul__(self, other: Any) -> Any:
        return matmul(np.asarray(self), np.asarray(other))


def through_scipy(matrix: Array) -> Array:
    return matrix.view(_ThroughScipy)


class ArrayOps:
    """The namespace that the derivative's formulas need, for plain arrays."""

    def hstack(self, *blocks: Array) -> Array:
        return through_scipy(np.concatenate(blocks, axis=1))

    def kron(self, left: Array, right: Array) -> Array:
        return np.kron(np.ascontiguousarray(left), np.ascontiguousarray(right))


ARRAYS = ArrayOps()
