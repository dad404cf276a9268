"""The operations of a plan on numbers: in doubles, or in more digits by python-flint.

Every value is a two-dimensional numpy array, of floats or of ``arb`` numbers without a radius. An arithmetic is
*shaken* if it gives each result a random relative error, well above that of rounding. Zeros stay zero.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq
from scipy import sparse
from scipy.linalg import lapack

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError

from ..._reference.matrices import from_flint, to_flint
from ..._terms.statement import Size, size_value
from .prelude import SHAKE, fold, unfold

DOUBLE_BITS = 53
MOST_ENTRIES = 2**26  # That is half a GiB for one array of doubles.

WORK_OF_AN_ENTRY = 100  # Python takes as long over one long number as FLINT does over so many multiplications.
_WORK_OF_AN_INVERSE = 4  # FLINT's inverse takes as long as so many of its products.
_BITS_AT_UNIT_WORK = 256  # Shorter numbers are hardly faster.
_RANGE = 1e150  # No product or quotient of two numbers between this and its reciprocal leaves the doubles.
_SPARE_BITS = 20  # Long numbers are shaken by so many bits more than they are rounded, so one shaken run suffices.
_SHAKE_FACTORS = 1024  # Long random factors are drawn from a table of this length, since they are slow to make.

_middles = np.frompyfunc(arb.mid, 1, 1)
_long_numbers = np.frompyfunc(arb, 1, 1)


class Breakdown(InputError):
    """The formulas fail at these values in this arithmetic. Other formulas or more digits may not."""


class Factorization(NamedTuple):
    """A matrix M that is ready for solves.

    With the columns r = ``row_scales`` and c = ``column_scales``, all rows and columns of r∘M∘cᵀ have about the size 1.
    ``solver`` is the LU factorization of that matrix with its pivots, or its inverse.
    """

    matrix: Array
    row_scales: Array
    column_scales: Array
    solver: tuple[Array, Array] | arb_mat


@dataclass
class Meter:
    """The work that has been done, in multiplications, and the most that is allowed."""

    limit: float = np.inf
    work: float = 0

    def spend(self, work: float) -> None:
        """Count work before it is done. Raises `LimitError` if it passes the limit."""
        self.work += work
        if self.work > self.limit:
            raise LimitError("More digits are past the limit of work. Use a smaller problem.")


def relative_cost(bits: int) -> float:
    """The time for a multiplication of numbers with so many bits, relative to that for the shortest ones."""
    return max(1.0, (bits / _BITS_AT_UNIT_WORK) ** 1.3)


def check_entries(rows: int, columns: int) -> None:
    """Refuse an array that is past the limit."""
    if rows * columns > MOST_ENTRIES:
        raise LimitError(
            f"That needs a {rows:,}×{columns:,} array, past the limit of {MOST_ENTRIES:,} entries. "
            "Use a smaller problem, or an L with fewer columns."
        )


def singular() -> Breakdown:
    """The refusal of a matrix that has no inverse, as far as the arithmetic can tell."""
    return Breakdown(
        "The Jacobian of the equations is singular to working precision at these values, or an inverse or a root in "
        "the problem has no derivative there. Check the values and any starting values."
    )


def _out_of_range() -> LimitError:
    """The refusal of a value that no double can hold."""
    return LimitError("A value in the formulas has left the range of doubles. Change the units of the data.")


class Arithmetic(ABC):
    """The `Operations` on arrays, which are described there. It is shaken if it has a generator ``rng``.

    Attributes
    ----------
    roundoff
        The relative error of one rounding, as a number of this arithmetic.
    near_end_of_range
        Whether a value has been so large or small that another one may have underflowed.
    """

    roundoff: float | arb

    def __init__(self, sizes: dict[str, int], meter: Meter, rng: np.random.Generator | None) -> None:
        self.near_end_of_range = False
        self._sizes = sizes
        self._meter = meter
        self._rng = rng

    @abstractmethod
    def converted(self, doubles: Array) -> Array:
        """The same numbers in this arithmetic."""

    @abstractmethod
    def rounded(self, result: Array) -> Array:
        """The result of an operation as it is stored: checked, and shaken if this arithmetic is."""

    @abstractmethod
    def _multiplied(self, left: Array, right: Array) -> Array:
        """The products of two matrices, or of two stacks of them."""

    @abstractmethod
    def _solver(self, scaled: Array) -> tuple[Array, Array] | arb_mat:
        """What solves with a matrix need. Raises `Breakdown` if the matrix is singular."""

    @abstractmethod
    def _solution(self, factors: Factorization, right: Array, transposed: bool) -> Array:
        """The solution of a system with the scaled matrix, or with its transpose."""

    @abstractmethod
    def _reciprocal_sizes(self, largest: Array) -> Array:
        """About the reciprocals of some positive numbers."""

    @abstractmethod
    def number(self, numerator: int, denominator: int) -> Array:
        """A fraction as a 1×1 matrix."""

    @abstractmethod
    def times_sparse(self, left: Array, right: sparse.csc_array) -> Array:
        """The product with a sparse matrix of doubles, none of whose columns is empty."""

    def _reserve(self, rows: int, columns: int, work_of_each: float = 0) -> None:
        """Hold the next result, which has this shape, to the limits of size and work."""
        check_entries(rows, columns)
        self._meter.spend(rows * columns * (WORK_OF_AN_ENTRY + work_of_each))

    def length(self, size: Size) -> int:
        """The number that a size is."""
        return size_value(size, self._sizes)

    def identity(self, size: Size) -> Array:
        length = self.length(size)
        self._reserve(length, length)
        return self.converted(np.eye(length))

    def zero(self, rows: Size, columns: Size) -> Array:
        shape = self.length(rows), self.length(columns)
        self._reserve(*shape)
        return self.converted(np.zeros(shape))

    def block(self, grid: list[list[Array]]) -> Array:
        check_entries(sum(len(row[0]) for row in grid), sum(entry.shape[1] for entry in grid[0]))
        return np.block(grid)

    def rows(self, matrix: Array, start: Size, stop: Size) -> Array:
        return matrix[self.length(start) : self.length(stop)]

    def transposed(self, matrix: Array) -> Array:
        return matrix.T

    def unfolded(self, matrix: Array, outer: Size, size: Size) -> Array:
        return unfold(matrix, self.length(outer), self.length(size))

    def folded(self, matrix: Array, outer: Size, rows: Size) -> Array:
        return fold(matrix, self.length(outer), self.length(rows))

    def kept(self, name: str, value: Array) -> Array:
        return value

    def added(self, left: Array, right: Array) -> Array:
        self._reserve(*left.shape)
        return self.rounded(left + right)

    def product(self, left: Array, right: Array) -> Array:
        self._reserve(len(left), right.shape[1], len(right))
        return self.rounded(self._multiplied(left, right))

    def stacked_products(self, left: Array, right: Array) -> Array:
        """The product of each matrix of one stack with that of another. They are too many to be checked or shaken."""
        count, rows, inner = left.shape
        self._reserve(count * rows, right.shape[2], inner)
        return self._multiplied(left, right)

    def kron(self, left: Array, right: Array) -> Array:
        self._reserve(len(left) * len(right), left.shape[1] * right.shape[1])
        return self.rounded(np.kron(left, right))

    def scaled(self, matrix: Array, scalar: Array) -> Array:
        self._reserve(*matrix.shape)
        return self.rounded(matrix * scalar)

    def divided(self, matrix: Array, scalar: Factorization) -> Array:
        self._reserve(*matrix.shape)
        return self.rounded(matrix / scalar.matrix)

    def root(self, scalar: Array) -> Array:
        if scalar[0, 0] < 0:
            raise Breakdown("A square root of a negative number arises. Check the values and any starting values.")
        return self.rounded(np.sqrt(scalar))

    def trace(self, matrix: Array) -> Array:
        return self.rounded(np.diagonal(matrix).sum(keepdims=True)[:, None])

    def factored(self, matrix: Array) -> Factorization:
        self._reserve(len(matrix), len(matrix), _WORK_OF_AN_INVERSE * len(matrix))
        magnitudes = np.abs(matrix)
        is_nonzero = magnitudes > 0
        if not (is_nonzero.any(axis=0).all() and is_nonzero.any(axis=1).all()):
            raise singular()
        row_scales = self._reciprocal_sizes(magnitudes.max(axis=1, keepdims=True))
        column_scales = self._reciprocal_sizes((row_scales * magnitudes).max(axis=0, keepdims=True)).T
        return Factorization(matrix, row_scales, column_scales, self._solver(row_scales * matrix * column_scales.T))

    def solved(self, matrix: Factorization, right: Array, transposed: bool) -> Array:
        self._reserve(len(right), right.shape[1], len(right))
        if transposed:
            solution = matrix.row_scales * self._solution(matrix, matrix.column_scales * right, transposed)
        else:
            solution = matrix.column_scales * self._solution(matrix, matrix.row_scales * right, transposed)
        return self.rounded(solution)


class Doubles(Arithmetic):
    """Double precision, with LU factorizations. An overflow raises `LimitError`."""

    roundoff = 2.0**-DOUBLE_BITS

    def converted(self, doubles: Array) -> Array:
        return doubles

    def rounded(self, result: Array) -> Array:
        if self._rng is not None:
            result = result * self._rng.uniform(1 - SHAKE, 1 + SHAKE, result.shape)
        magnitudes = np.abs(result)
        largest = magnitudes.max()
        if not np.isfinite(largest):
            raise _out_of_range()
        if self._rng is None and (largest > _RANGE or ((magnitudes < 1 / _RANGE) & (magnitudes > 0)).any()):
            self.near_end_of_range = True
        return result

    def number(self, numerator: int, denominator: int) -> Array:
        nearest = float(arb(fmpq(numerator, denominator)))
        if numerator and not nearest:
            raise _out_of_range()
        return self.rounded(np.full((1, 1), nearest))

    def times_sparse(self, left: Array, right: sparse.csc_array) -> Array:
        self._reserve(len(left), right.shape[1], WORK_OF_AN_ENTRY * right.nnz / right.shape[1])
        is_mostly_full = 10 * right.nnz > right.shape[0] * right.shape[1]  # BLAS is ten times as fast for each entry.
        return self.rounded(left @ (right.toarray() if is_mostly_full else right))

    def _multiplied(self, left: Array, right: Array) -> Array:
        return left @ right

    def _reciprocal_sizes(self, largest: Array) -> Array:
        _, exponents = np.frexp(largest)
        scales = np.ldexp(1.0, -exponents)  # Powers of two scale without an error.
        if not np.isfinite(scales).all():
            raise _out_of_range()
        return scales

    def _solver(self, scaled: Array) -> tuple[Array, Array]:
        norm = np.abs(scaled).sum(axis=0).max()
        lu, pivots, zero_pivot = lapack.dgetrf(scaled, overwrite_a=True)
        if zero_pivot or not lapack.dgecon(lu, norm)[0] > SHAKE:
            raise singular()
        return lu, pivots

    def _solution(self, factors: Factorization, right: Array, transposed: bool) -> Array:
        return lapack.dgetrs(*factors.solver, right, trans=transposed, overwrite_b=True)[0]


class Digits(Arithmetic):
    """Floating point with so many ``bits`` and no bound on the exponent. It has to be used within `precision`.

    python-flint keeps no factorization, so a solve is a product with the inverse.
    """

    def __init__(self, sizes: dict[str, int], meter: Meter, rng: np.random.Generator | None, bits: int) -> None:
        super().__init__(sizes, meter, rng)
        self.roundoff = arb(2) ** -bits
        if rng is not None:
            shifts = self.converted(rng.uniform(-1, 1, _SHAKE_FACTORS)) * arb(2) ** (_SPARE_BITS - bits)
            self._shake_factors = _middles(1 + shifts)

    def converted(self, doubles: Array) -> Array:
        return _long_numbers(doubles)

    def rounded(self, result: Array) -> Array:
        if self._rng is not None:
            result = result * self._shake_factors[self._rng.integers(_SHAKE_FACTORS, size=result.shape)]
        return _middles(result)

    def number(self, numerator: int, denominator: int) -> Array:
        return self.rounded(np.full((1, 1), arb(fmpq(numerator, denominator))))

    def times_sparse(self, left: Array, right: sparse.csc_array) -> Array:
        self._reserve(len(left), right.nnz)
        terms = left[:, right.indices] * self.converted(right.data)
        return self.rounded(np.add.reduceat(terms, right.indptr[:-1], axis=1))

    def _multiplied(self, left: Array, right: Array) -> Array:
        if left.ndim == 3:
            return np.stack([self._multiplied(*pair) for pair in zip(left, right, strict=True)])
        return from_flint((to_flint(arb_mat, left) * to_flint(arb_mat, right)).mid())

    def _reciprocal_sizes(self, largest: Array) -> Array:
        return _middles(1 / largest)

    def _solver(self, scaled: Array) -> arb_mat:
        identity = arb_mat(*scaled.shape) + 1
        try:
            return to_flint(arb_mat, scaled).mid().solve(identity, algorithm="approx").mid()
        except ZeroDivisionError:
            raise singular() from None

    def _solution(self, factors: Factorization, right: Array, transposed: bool) -> Array:
        inverse: arb_mat = factors.solver
        if transposed:
            inverse = inverse.transpose()
        return from_flint(inverse * to_flint(arb_mat, right).mid())
