"""Linear maps that are known only by their products with a block of columns.

The formulas of `eils.formulas` use nothing but ``@`` and ``.T``. So they run unchanged on a permutation, on the inverse
of a triangle or on a product of such maps, and none of those is ever formed as a matrix.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import blas

from .._support.arrays import Array, Matrix
from .blas import MOST_UNTHREADED, matmul

BlockMap: TypeAlias = Callable[[Array], Array]
"""A function that multiplies a block of columns by some matrix."""


class Operator:
    """A linear map, given by the functions that apply it and its transpose. A symmetric map needs only the first."""

    __slots__ = ("_apply", "_apply_transposed")

    def __init__(self, apply: BlockMap, apply_transposed: BlockMap | None = None) -> None:
        self._apply = apply
        self._apply_transposed = apply if apply_transposed is None else apply_transposed

    def __matmul__(self, block: Array) -> Array:
        return self._apply(block)

    @property
    def T(self) -> "Operator":
        """The transposed map."""
        return Operator(self._apply_transposed, self._apply)


LinearMap: TypeAlias = Operator | Array
"""Whatever has ``@`` and ``.T``. A small matrix is quickest as it is."""

IDENTITY = Operator(lambda block: block)
"""The identity of any size. It returns the block itself, and not a copy."""


def as_map(matrix: Matrix) -> LinearMap:
    """A map that multiplies like the matrix, and through scipy's BLAS if the product can be a large one."""
    # A block is taken to have at most min(shape) columns. A product then has size² ÷ max(shape) multiplications.
    if matrix.size**2 <= MOST_UNTHREADED * max(matrix.shape):
        return matrix
    return Operator(lambda block: matmul(matrix, block), lambda block: matmul(matrix.T, block))


def chain(*factors: LinearMap) -> LinearMap:
    """The product of the maps, so that the last one is applied first."""
    proper_factors = [factor for factor in factors if factor is not IDENTITY]
    if not proper_factors:
        return IDENTITY
    first = proper_factors[0]
    if len(proper_factors) == 1:
        return first
    rest = chain(*proper_factors[1:])
    return Operator(lambda block: first @ (rest @ block), lambda block: rest.T @ (first.T @ block))


def diagonal(entries: Array) -> Operator:
    """The diagonal matrix with these entries."""
    return Operator(lambda block: entries[:, None] * block)


def permutation(order: Array) -> Operator:
    """The permutation that puts row ``order[i]`` in place i. It keeps a block in Fortran order."""
    inverse_order = np.argsort(order)
    return Operator(lambda block: block.T.take(order, 1).T, lambda block: block.T.take(inverse_order, 1).T)


def inverse_of_triangle(upper: Array) -> Operator:
    """The inverse of an upper triangular matrix, which is applied by substitution."""
    if not upper.size:  # A 0×0 triangle acts only on blocks without rows.
        return IDENTITY
    upper = np.asfortranarray(upper)

    def solve(block: Array, transposed: bool) -> Array:
        if block.shape[1] == 1:
            return blas.dtrsv(upper, block[:, 0], trans=transposed)[:, None]
        # OpenBLAS is faster with the triangle on the right, so it gets the transposed equations.
        return blas.dtrsm(1.0, upper, block.T, side=1, trans_a=not transposed).T

    return Operator(lambda block: solve(block, False), lambda block: solve(block, True))
