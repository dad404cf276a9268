"""Arrays with a binary exponent of their own, so that formulas neither overflow nor underflow.

With data near 1e170 the matrix G is near 1e-340, though the condition number may be 10.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from .._support.arrays import Array
from .blas import dot, matmul, peak

NO_EXPONENT = -(2**20)
"""Stands for the exponent of zero."""

IN_RANGE = 500  # The product of two powers of two with smaller exponents is a double.

_NARROW = 100  # Over a smaller spread of exponents, the largest entry is near enough to its a priori bound.
_NEAR_ONE = 20  # Values within 2^±20 stay as they are: no product of a few such leaves the range.
_LARGE = 4096  # From here on, a product with a power of two repays its setup, since ldexp is several times slower.


def exponents(values: Any) -> Array:
    """The e with 2^(e−1) ≤ |value| < 2^e, entry by entry."""
    powers = np.asarray(np.frexp(values)[1])
    powers[values == 0] = NO_EXPONENT
    return powers


def shifted(values: Any, exponent: Any) -> Any:
    """values·2^exponent, which goes to zero or infinity at the ends of the range."""
    if isinstance(exponent, int) and abs(exponent) < 1000:
        return values * 2.0**exponent
    return np.ldexp(values, np.asarray(exponent, np.int32))


def scaled(matrix: Any, rows: Array, columns: Array, out: Array | None = None) -> Any:
    """The dense or CSR matrix with entry (i, j) multiplied by 2^(rows[i] + columns[j])."""
    if not isinstance(matrix, np.ndarray):
        data = shifted(matrix.data, np.repeat(rows, np.diff(matrix.indptr)) + columns[matrix.indices])
        return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    if matrix.size > _LARGE and max(peak(rows), peak(columns)) < IN_RANGE:
        if not np.ptp(rows):
            return np.multiply(matrix, shifted(1.0, columns + rows[0]), out, order="F")
        return np.multiply(matrix, matmul(shifted(1.0, rows)[:, None], shifted(1.0, columns)[None]), out, order="F")
    return np.ldexp(matrix, np.add(rows[:, None], columns, dtype=np.int32, order="F"), out, order="F")


class Wide:
    """values·2^exponent, for a matrix or a scalar. Entries 1e300 below the largest are lost."""

    __slots__ = ("exponent", "values")

    def __init__(self, values: Any, exponent: int = 0) -> None:
        if type(values) is not np.ndarray:
            values, shift = math.frexp(values)
            exponent = exponent + shift if values else NO_EXPONENT
        self.values, self.exponent = values, exponent

    @staticmethod
    def near_one(matrix: Array, exponent: int) -> "Wide":
        size = peak(matrix)
        shift = math.frexp(size)[1]
        if abs(shift) > _NEAR_ONE:
            return Wide(shifted(matrix, -shift), exponent + shift)
        return Wide(matrix, exponent if size else NO_EXPONENT)

    @staticmethod
    def of(matrix: Array, rows: Array, columns: Any = 0) -> "Wide":
        """The matrix with entry (i, j) multiplied by 2^(rows[i] + columns[j]). ``columns`` may be one int."""
        if not matrix.size:
            return Wide(matrix, NO_EXPONENT)
        powers = np.add(rows[:, None], columns, dtype=np.int32, order="F")
        top, least = int(powers.max()), int(powers.min())
        if top - least > _NARROW:
            top = int((exponents(matrix) + powers).max())
        return Wide.near_one(np.ldexp(matrix, powers - top) if top != least else matrix, top)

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
        """A column is brought near 1 again, since it may have cancelled. A matrix gets the order of ``self.T``."""
        if other.values.shape[1] == 1:
            return Wide.near_one(matmul(self.values, other.values), self.exponent + other.exponent)
        return Wide(matmul(other.values.T, self.values.T).T, self.exponent + other.exponent)


class WideOps:
    """The namespace that the compact forms need, for `Wide` operands."""

    def hstack(self, *blocks: Wide) -> Wide:
        top = max(block.exponent for block in blocks)
        return Wide(np.concatenate([block.at(top) for block in blocks], axis=1), top)

    def sqrt(self, scalar: Wide) -> Wide:
        half, odd = divmod(scalar.exponent, 2)
        return Wide(math.sqrt(max(scalar.values, 0.0) * 2**odd), half)

    def squared_norm(self, column: Wide) -> Wide:
        return Wide(dot(column.values, column.values), 2 * column.exponent)

    def direction(self, column: Wide) -> Wide:
        return column / self.sqrt(self.squared_norm(column)) if column.values.any() else column


WIDE = WideOps()
