"""Products and spectral norms, all through scipy's BLAS.

The wheels of numpy and scipy each carry an OpenBLAS with its own threads, and alternating between them makes
the threads fight for the cores. The factorizations need scipy's, so large products avoid numpy's ``@``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from . import Array

_FEW_EIGENVALUES = 32
_UNTHREADED = 10_000

# glibc hands freed memory back to the system unless it has seen a large block freed, and faulting it in again
# costs a third of the time of a solve. This block is never touched, so it takes no memory.
np.empty(30 * 2**20, np.uint8)


def _transposed_for_fortran(matrix: Array) -> tuple[Array, bool]:
    return (matrix, True) if matrix.flags.f_contiguous else (matrix.T, False)


def matmul(left: Any, right: Any) -> Array:
    """The product of two matrices, of which one may be sparse."""
    if not (isinstance(left, np.ndarray) and isinstance(right, np.ndarray) and left.size and right.size):
        return np.ascontiguousarray(left @ right)
    if right.shape[1] == 1:
        matrix, flipped = _transposed_for_fortran(left)
        return blas.dgemv(1.0, matrix, right[:, 0], trans=not flipped)[:, None]
    if left.shape[0] == 1:
        return matmul(right.T, left.T).T
    (first, flip_first), (second, flip_second) = map(_transposed_for_fortran, (right, left))
    result = np.empty((left.shape[0], right.shape[1]))
    return blas.dgemm(1.0, first, second, c=result.T, trans_a=flip_first, trans_b=flip_second, overwrite_c=True).T


def dot(left: Array, right: Array) -> float:
    """The inner product of two arrays of one shape and layout. One long call would wake BLAS's threads."""
    first, second = left.ravel("K"), right.ravel("K")
    starts = range(0, len(first), _UNTHREADED)
    return sum(blas.ddot(first[at : at + _UNTHREADED], second[at : at + _UNTHREADED]) for at in starts)


def gram(factor: Array) -> Array:
    """The upper triangle of F Fᵀ."""
    matrix, flipped = _transposed_for_fortran(factor)
    return blas.dsyrk(1.0, matrix, trans=not flipped)


def largest_eigenvalue(upper: Array) -> float:
    """Of the symmetric matrix with this upper triangle."""
    size = len(upper)
    _, diagonal, beside, _, _ = lapack.dsytrd(upper, lower=False, lwork=12 * size)
    if size > _FEW_EIGENVALUES:
        found, values, _, _, failed = lapack.dstebz(diagonal, beside, 2, 0.0, 0.0, size, size, 0.0, "E")
        if found and not failed:  # Bisection can fail to isolate one of a cluster.
            return float(values[found - 1])
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside, lapack_driver="sterf", check_finite=False)[-1])


def leading_eigenvector(upper: Array) -> Array:
    return linalg.eigh(upper, lower=False, driver="evd", check_finite=False)[1][:, -1]


def peak(array: Array, axis: int | None = None) -> Any:
    """The largest absolute value, without a large temporary copy."""
    if array.size <= 2**14:
        return np.abs(array).max(axis, initial=0.0)
    return np.maximum(array.max(axis), -array.min(axis))


@dataclass(frozen=True)
class Operator:
    """A linear map and its transpose, which formulas can use like a matrix."""

    apply: Callable[[Array], Array]
    apply_transposed: Callable[[Array], Array]

    def __matmul__(self, block: Array) -> Array:
        return self.apply(block)

    @property
    def T(self) -> "Operator":
        return Operator(self.apply_transposed, self.apply)

    @staticmethod
    def symmetric(apply: Callable[[Array], Array]) -> "Operator":
        return Operator(apply, apply)

    @staticmethod
    def of(matrix: Any) -> "Operator":
        return Operator(lambda block: matmul(matrix, block), lambda block: matmul(matrix.T, block))

    @staticmethod
    def diagonal(entries: Array) -> "Operator":
        return Operator.symmetric(lambda block: entries[:, None] * block)

    @staticmethod
    def inverse_of_triangle(upper: Array) -> "Operator":
        upper = np.asfortranarray(upper)

        def solve(block: Array, transposed: bool) -> Array:
            if not block.size:
                return block
            if block.shape[1] == 1:
                return blas.dtrsv(upper, block[:, 0], trans=transposed)[:, None]
            if block.flags.f_contiguous:
                return blas.dtrsm(1.0, upper, block, trans_a=transposed)
            return blas.dtrsm(1.0, upper, block.T, side=1, trans_a=not transposed).T

        return Operator(lambda block: solve(block, False), lambda block: solve(block, True))

    def times(self, right: "Operator", matrix: Callable[[], Array], width: int) -> "Operator":
        """`after`, but for a block wider than ``width`` it first multiplies out with the right one's matrix."""
        in_turn = self.after(right)

        def apply(block: Array) -> Array:
            return matmul(self @ matrix(), block) if block.shape[1] > width else in_turn @ block

        return Operator(apply, in_turn.apply_transposed)

    def after(self, first: "Operator") -> "Operator":
        return Operator(lambda block: self @ (first @ block), lambda block: first.T @ (self.T @ block))

    @staticmethod
    def gathering(order: Array) -> "Operator":
        """The permutation that puts row ``order[i]`` in place i."""
        back = np.argsort(order)
        return Operator(lambda block: block[order], lambda block: block[back])


IDENTITY = Operator.symmetric(lambda block: block)


class _ThroughScipy(np.ndarray):
    """An array whose ``@`` is `matmul`."""

    def __matmul__(self, other: Any) -> Any:
        return matmul(np.asarray(self), np.asarray(other))


class ArrayOps:
    """The namespace that the derivative's formulas need, for plain arrays."""

    def hstack(self, *blocks: Array) -> Array:
        return np.concatenate(blocks, axis=1).view(_ThroughScipy)

    def kron(self, left: Array, right: Array) -> Array:
        return np.kron(np.ascontiguousarray(left), np.ascontiguousarray(right))


ARRAYS = ArrayOps()
