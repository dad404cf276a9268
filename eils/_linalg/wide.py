"""Scaling by powers of two, and *wide* numbers: those with a binary exponent of their own beside their values.

A power of two changes no mantissa, so scaling by one is exact. Wide numbers let formulas run without overflow or
underflow: with A near 1e170, (AᵀA)⁻¹ is near 1e-340, though the condition number may be 10. The *range* is that of
the doubles, and a *top* is the binary exponent of the largest of several entries.
"""

import math
from typing import Any, NamedTuple, overload

import numpy as np

from .._support.arrays import Array, Matrix, with_entries
from .blas import dot, matmul, peak

NO_EXPONENT = -(2**20)
"""The exponent of zero. It lies so far below all others that it stays there when a few of them are added to it."""

SAFE_EXPONENT = 500
"""The product of two powers of two with smaller exponents than this, in absolute value, is a double."""

_NARROW = 100  # If the exponents given to `Wide.of` differ by no more than this, their largest can serve for all.
_NEAR_ONE = 20  # Values within 2^±20 stay as they are: no product of a few such leaves the range.
_MANY_ENTRIES = 4096  # From here on, a product with powers of two repays its setup, as ldexp is several times slower.


def exponents(values: Array) -> Array:
    """For each value, the e with 2^(e−1) ≤ |value| < 2^e; and `NO_EXPONENT` for zero."""
    powers = np.asarray(np.frexp(values)[1])
    powers[values == 0] = NO_EXPONENT
    return powers


def normalizing_exponents(tops: Array) -> Array:
    """The exponents that bring rows or columns below 1, given their tops. A row or column of zeros gets 0."""
    return np.where(tops == NO_EXPONENT, 0, -tops)


@overload
def shifted(values: float, exponent: int) -> float: ...
@overload
def shifted(values: Array, exponent: Array | int) -> Array: ...
@overload
def shifted(values: float, exponent: Array) -> Array: ...
def shifted(values: Array | float, exponent: Array | int) -> Array | float:
    """values·2^exponent, which is exact unless it goes to zero or infinity at the ends of the range."""
    if isinstance(exponent, int) and abs(exponent) < 2 * SAFE_EXPONENT:
        return values * 2.0**exponent
    return np.ldexp(values, np.asarray(exponent, np.int32))


def scaled(matrix: Matrix, row_exponents: Array, column_exponents: Array) -> Matrix:
    """A new matrix, in Fortran order or CSR, with entry (i, j) times 2^(row_exponents[i] + column_exponents[j])."""
    if not isinstance(matrix, np.ndarray):
        # In CSR, the steps of ``indptr`` count the entries of each row, and ``indices`` has their columns.
        entry_exponents = np.repeat(row_exponents, np.diff(matrix.indptr)) + column_exponents[matrix.indices]
        return with_entries(matrix, shifted(matrix.data, entry_exponents))

    # ldexp serves a small matrix, and exponents so large that the factors themselves could leave the range.
    if matrix.size <= _MANY_ENTRIES or max(peak(row_exponents), peak(column_exponents)) >= SAFE_EXPONENT:
        entry_exponents = np.add(row_exponents[:, None], column_exponents, dtype=np.int32, order="F")
        return np.ldexp(matrix, entry_exponents, order="F")

    if np.ptp(row_exponents) == 0:  # One row of factors then serves all rows.
        factors = shifted(1.0, column_exponents + row_exponents[0])
    else:
        factors = matmul(shifted(1.0, row_exponents)[:, None], shifted(1.0, column_exponents)[None])
    return np.multiply(matrix, factors, order="F")


class Wide:
    """The matrix or scalar values·2^exponent. A matrix has one exponent, so entries 1e300 below its largest are lost.

    It has the arithmetic that `eils.formulas` uses. A scalar is kept with a value between ½ and 1.
    """

    __slots__ = ("exponent", "values")

    values: Any  # An array or a float, which the arithmetic treats alike.
    exponent: int

    def __init__(self, values: Array | float, exponent: int = 0) -> None:
        if isinstance(values, np.ndarray):
            self.values = values
            self.exponent = exponent
        else:
            self.values, shift = math.frexp(values)
            self.exponent = exponent + shift if self.values else NO_EXPONENT

    @staticmethod
    def near_one(matrix: Array, exponent: int = 0) -> "Wide":
        """matrix·2^exponent, stored with values whose largest is near 1, so that products of them stay in range."""
        largest = peak(matrix)
        if not largest:
            return Wide(matrix, NO_EXPONENT)
        _, shift = math.frexp(largest)
        if abs(shift) <= _NEAR_ONE:
            return Wide(matrix, exponent)
        return Wide(shifted(matrix, -shift), exponent + shift)

    @staticmethod
    def of(matrix: Array, row_exponents: Array, column_exponents: Array | int = 0) -> "Wide":
        """The matrix with entry (i, j) times 2^(row_exponents[i] + column_exponents[j]), however large those are."""
        if not matrix.size:
            return Wide(matrix, NO_EXPONENT)
        entry_exponents = np.add(row_exponents[:, None], column_exponents, dtype=np.int32, order="F")
        top = int(entry_exponents.max())
        bottom = int(entry_exponents.min())
        if top == bottom:
            return Wide.near_one(matrix, top)
        if top - bottom > _NARROW:  # The largest entry need not be where the exponents are largest.
            top = int((exponents(matrix) + entry_exponents).max())
        return Wide.near_one(np.ldexp(matrix, entry_exponents - top), top)

    def at(self, exponent: int) -> Array:
        """The number divided by 2^exponent: its values, had it been stored with that exponent."""
        if exponent == self.exponent:
            return self.values
        return shifted(self.values, self.exponent - exponent)

    def norm(self, order: float) -> "Wide":
        """The 1-, 2- or ∞-norm of all entries as one vector."""
        if order == 2:
            return WIDE.sqrt(WIDE.squared_norm(self))
        size = np.abs(self.values).sum() if order == 1 else peak(self.values)
        return Wide(float(size), self.exponent)

    def __float__(self) -> float:
        return float(self.at(0))

    @property
    def T(self) -> "Wide":
        """The transposed matrix."""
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
        exponent = self.exponent + other.exponent
        if other.values.shape[1] == 1:  # Cancellation may leave a tiny column, which is cheap to bring near 1.
            return Wide.near_one(matmul(self.values, other.values), exponent)
        # The operands are transposes of arrays in Fortran order, and this gives the product the same order.
        return Wide(matmul(other.values.T, self.values.T).T, exponent)


class WideVector(NamedTuple):
    """A vector with an exponent for each entry: entry i is mantissas[i]·2^exponents[i]."""

    mantissas: Array
    exponents: Array

    def entries(self, indices: Array) -> "WideVector":
        """The vector of the entries with these indices."""
        return WideVector(self.mantissas[indices], self.exponents[indices])

    def with_one_exponent(self) -> Wide:
        """The same vector with the largest of the exponents for all entries."""
        top = int(self.exponents.max())
        return Wide(shifted(self.mantissas, self.exponents - top), top)


class WideOps:
    """The operations besides arithmetic that `eils.formulas.normwise` needs, for `Wide` operands."""

    def hstack(self, *blocks: Wide) -> Wide:
        """The blocks side by side."""
        top = max(block.exponent for block in blocks)
        return Wide(np.concatenate([block.at(top) for block in blocks], axis=1), top)

    def sqrt(self, scalar: Wide) -> Wide:
        """The square root. A scalar that rounding has made negative counts as zero."""
        half_exponent, odd_bit = divmod(scalar.exponent, 2)
        return Wide(math.sqrt(max(scalar.values, 0.0) * 2**odd_bit), half_exponent)

    def squared_norm(self, column: Wide) -> Wide:
        """The sum of the squares of all entries."""
        return Wide(dot(column.values, column.values), 2 * column.exponent)

    def direction(self, column: Wide) -> Wide:
        """The column divided by its 2-norm, and zero for zero."""
        if not column.values.any():
            return column
        return column / self.sqrt(self.squared_norm(column))


WIDE = WideOps()


def square_root(square: float, exponent: int) -> float:
    """The root of square·2^exponent, which can be a double though that product is not."""
    return float(WIDE.sqrt(Wide(square, exponent)))
