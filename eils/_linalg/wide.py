"""Arrays with a binary exponent of their own, so that formulas neither overflow nor underflow.

With data near 1e170 the matrix G is near 1e-340, though the condition number may be 10.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from . import Array
from .blas import dot, matmul, peak

NO_EXPONENT = -(2**20)
"""Stands for the exponent of zero."""

_NARROW = 100
_NEAR_ONE = 20
_SMALL = 4096


def exponents(values: Any) -> Array:
    """The e with 2^(e−1) ≤ |value| < 2^e, entry by entry."""
    powers = np.asarray(np.frexp(values)[1])
    powers[values == 0] = NO_EXPONENT
    return powers


def shifted(values: Any, exponent: Any) -> Any:
    """values·2^exponent, which goes quietly to zero or infinity at the ends of the range."""
    with np.errstate(over="ignore", under="ignore"):
        if isinstance(exponent, int) and abs(exponent) < 1000:
            return np.multiply(values, 2.0**exponent)
        return np.ldexp(values, np.asarray(exponent, dtype=np.int32))


def scaled(matrix: Any, rows: Array, columns: Array) -> Any:
    """The dense or CSR matrix with entry (i, j) multiplied by 2^(rows[i] + columns[j])."""
    if sparse.issparse(matrix):
        data = shifted(matrix.data, np.repeat(rows, np.diff(matrix.indptr)) + columns[matrix.indices])
        return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    if not (matrix.flags.c_contiguous or matrix.size == 0) and matrix.flags.f_contiguous:
        return scaled(matrix.T, columns, rows).T
    if matrix.size > _SMALL and max(peak(rows), peak(columns)) < 500:
        # A product with a power of two is what ldexp gives, and on most processors several times faster.
        with np.errstate(over="ignore", under="ignore"):
            if not np.ptp(columns):
                return matrix * np.ldexp(1.0, rows + columns[0])[:, None]
            if not np.ptp(rows):
                return matrix * np.ldexp(1.0, columns + rows[0])
            factors = matmul(np.ldexp(1.0, rows)[:, None], np.ldexp(1.0, columns)[None, :])
            return np.multiply(factors, matrix, out=factors)
    return shifted(matrix, np.add.outer(rows.astype(np.int32), columns.astype(np.int32)))


class Wide:
    """values·2^exponent, for a matrix or a scalar. Entries 1e300 below the largest are lost."""

    __slots__ = ("exponent", "values")

    def __init__(self, values: Any, exponent: int = 0) -> None:
        if not isinstance(values, np.ndarray) or values.ndim == 0:
            values, shift = math.frexp(values)
            exponent = exponent + shift if values else NO_EXPONENT
        elif values.size <= _SMALL:
            size = peak(values)
            shift = math.frexp(size)[1]
            if abs(shift) > _NEAR_ONE:
                values, exponent = shifted(values, -shift), exponent + shift
            exponent = exponent if size else NO_EXPONENT
        self.values, self.exponent = values, exponent

    @staticmethod
    def of(matrix: Array, rows: Any = 0, columns: Any = 0) -> "Wide":
        """The matrix with entry (i, j) multiplied by 2^(rows[i] + columns[j])."""
        size = peak(matrix)
        if size == 0:
            return Wide(matrix, NO_EXPONENT)
        rows, columns, shift = np.reshape(rows, -1), np.reshape(columns, -1), math.frexp(size)[1]
        top = int(rows.max() + columns.max())
        spread = top - int(rows.min() + columns.min())
        if spread == 0 and abs(shift) <= _NEAR_ONE:
            return Wide(matrix, top)
        top += shift
        if spread > _NARROW:
            top = int((exponents(matrix) + rows[:, None] + columns).max())
        return Wide(scaled(matrix, rows - top, columns), top)

    def at(self, exponent: int) -> Any:
        """The values as they are when the exponent is the given one."""
        return self.values if exponent == self.exponent else shifted(self.values, self.exponent - exponent)

    def norm(self, order: float) -> "Wide":
        """The 1-, 2- or ∞-norm of all entries as one vector."""
        if order == 2:
            return WIDE.sqrt(WIDE.squared_norm(self))
        return Wide(float(np.abs(self.values).sum() if order == 1 else peak(self.values)), self.exponent)

    def __float__(self) -> float:
        return float(self.at(0))

    @property
    def T(self) -> "Wide":
        return Wide(self.values.T, self.exponent)

    def __add__(self, other: "Wide") -> "Wide":
        top = max(self.exponent, other.exponent)
        return Wide(self.at(top) + other.at(top), top)

    def __sub__(self, other: "Wide") -> "Wide":
        top = max(self.exponent, other.exponent)
        return Wide(self.at(top) - other.at(top), top)

    def __mul__(self, other: "Wide") -> "Wide":
        return Wide(self.values * other.values, self.exponent + other.exponent)

    def __truediv__(self, other: "Wide") -> "Wide":
        return Wide(self.values / other.values, self.exponent - other.exponent)

    def __rtruediv__(self, number: float) -> "Wide":
        return Wide(number) / self

    def __pow__(self, power: int) -> "Wide":
        return Wide(self.values**power, self.exponent * power)

    def __matmul__(self, other: "Wide") -> "Wide":
        # In Fortran order, like the transposed rows of the derivative that the product is added to.
        return Wide(matmul(other.values.T, self.values.T).T, self.exponent + other.exponent)


class WideOps:
    """The namespace that the compact forms need, for `Wide` operands."""

    def hstack(self, *blocks: Wide) -> Wide:
        top = max(block.exponent for block in blocks)
        widths = [block.values.shape[1] for block in blocks]
        joined = np.empty((len(blocks[0].values), sum(widths)), order="F")
        for block, part in zip(blocks, np.hsplit(joined, np.cumsum(widths[:-1])), strict=True):
            np.multiply(block.values, 2.0 ** (block.exponent - top), out=part)
        return Wide(joined, top)

    def sqrt(self, scalar: Wide) -> Wide:
        half, odd = divmod(scalar.exponent, 2)
        return Wide(math.sqrt(max(scalar.values, 0.0) * 2**odd), half)

    def squared_norm(self, column: Wide) -> Wide:
        return Wide(dot(column.values, column.values), 2 * column.exponent)

    def direction(self, column: Wide) -> Wide:
        return column / self.sqrt(self.squared_norm(column)) if column.values.any() else column


WIDE = WideOps()
