"""The operations of a plan in double precision, plain or *shaken*: with rounding errors that are made larger."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError

from .._checking.tolerance import ROUNDOFFS, THRESHOLD
from .._terms.statement import Size, size_value
from .evaluation import Singular

ROUNDOFF = ROUNDOFFS["double"]
MOST_ENTRIES = 2**26  # half a GiB for one array

_SHAKE = 8 * ROUNDOFF  # A few units of the last place, so that rounding does not swallow it.
_TINY = 1e-150  # The product of two larger numbers cannot underflow.


class Factors(NamedTuple):
    """LU of a matrix whose rows and columns were scaled by powers of two."""

    matrix: Array
    lu: Array
    pivots: Array
    rows: Array
    columns: Array


def check_entries(rows: int, columns: int) -> None:
    if rows * columns > MOST_ENTRIES:
        raise LimitError(
            f"That needs a {rows:,}×{columns:,} array, past the limit of {MOST_ENTRIES:,} entries. "
            "Use a smaller problem, or an L with fewer columns."
        )


class Doubles:
    """Every value is a two-dimensional array. ``tiny`` says whether one came near to underflow."""

    def __init__(self, sizes: dict[str, int], seed: int | None) -> None:
        self._sizes, self._rng = sizes, None if seed is None else np.random.default_rng(seed)
        self.tiny = False

    def rounded(self, value: Array) -> Array:
        if self._rng is not None:
            return value * (1 + self._rng.uniform(-_SHAKE, _SHAKE, value.shape))
        sizes = np.abs(value)
        if not np.isfinite(sizes.max()):
            raise LimitError("A value in the formulas has left the range of doubles. Change the units of the data.")
        self.tiny |= bool(sizes.min() < _TINY and sizes[sizes < _TINY].any())
        return value

    def number(self, numerator: int, denominator: int) -> Array:
        try:
            return self.rounded(np.full((1, 1), numerator / denominator))
        except OverflowError:
            return self.rounded(np.full((1, 1), np.inf))

    def identity(self, size: Size) -> Array:
        matrix = self.zero(size, size)
        np.fill_diagonal(matrix, 1)
        return matrix

    def zero(self, rows: Size, columns: Size) -> Array:
        shape = size_value(rows, self._sizes), size_value(columns, self._sizes)
        check_entries(*shape)
        return np.zeros(shape)

    def block(self, rows: list[list[Array]]) -> Array:
        return np.block(rows)

    def transposed(self, matrix: Array) -> Array:
        return matrix.T

    def added(self, left: Array, right: Array) -> Array:
        return self.rounded(left + right)

    def product(self, left: Array, right: Array) -> Array:
        check_entries(len(left), right.shape[1])
        return self.rounded(left @ right)

    def scaled(self, value: Array, scalar: Array) -> Array:
        return self.rounded(value * scalar)

    def divided(self, value: Array, factored: Factors) -> Array:
        return self.rounded(value / factored.matrix)

    def root(self, scalar: Array) -> Array:
        if scalar[0, 0] < 0:
            raise InputError("A square root of a negative number arises. Check the values and any starting values.")
        return self.rounded(np.sqrt(scalar))

    def factored(self, matrix: Array) -> Factors:
        """It is singular if a solve with it could be wrong in every digit, whatever the units."""
        rows, columns, *_, fault = lapack.dgeequb(matrix)
        if fault:
            raise Singular
        scaled = rows[:, None] * matrix * columns
        lu, pivots, fault = lapack.dgetrf(scaled)
        if fault or not lapack.dgecon(lu, np.abs(scaled).sum(0).max())[0] > THRESHOLD * ROUNDOFF:
            raise Singular
        return Factors(matrix, lu, pivots, rows[:, None], columns[:, None])

    def solved(self, factored: Factors, right: Array, transposed: bool) -> Array:
        first, last = (factored.columns, factored.rows) if transposed else (factored.rows, factored.columns)
        return self.rounded(last * lapack.dgetrs(factored.lu, factored.pivots, first * right, trans=transposed)[0])

    def kept(self, name: str, value: Any) -> Any:
        return value
