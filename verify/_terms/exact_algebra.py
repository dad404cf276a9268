"""Linear algebra without rounding, on numpy arrays whose entries are exact numbers.

An entry is rational, or holds square roots, symbols, or the ε with which a differential is evaluated (see `numbers`).
An entry *at rest* is its value with each ε set to 0. As ε² = 0, only an entry that is not zero at rest has a
reciprocal, and can be a pivot. `Undefined` is the exception for a value that does not exist.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from eils._support.arrays import Array

from .._reference.matrices import exact_product, from_flint, to_flint
from .numbers import ExactNumber, Undefined, at_rest, reciprocal, sign

_FEWEST_FOR_FLINT = 100
"""From so many multiplications on, FLINT's product of rational matrices saves more than converting them costs."""


def zeros(rows: int, columns: int) -> Array:
    """The zero matrix."""
    return np.full((rows, columns), fmpq(0), object)


def eye(size: int) -> Array:
    """The identity matrix."""
    matrix = zeros(size, size)
    np.fill_diagonal(matrix, fmpq(1))
    return matrix


def one_by_one(value: ExactNumber) -> Array:
    """The 1×1 matrix that holds the value. Times any array, it multiplies each entry."""
    return np.full((1, 1), value, object)


def commutation(rows: int, columns: int) -> Array:
    """The permutation Π with Π vec(X) = vec(Xᵀ) for X of that shape."""
    places_in_vec = np.arange(rows * columns).reshape(columns, rows).T  # Where vec(X) has each entry of X.
    return eye(rows * columns)[places_in_vec.ravel()]


def all_rational(matrix: Array) -> bool:
    """Whether every entry is a rational number."""
    return set(map(type, matrix.flat)) <= {fmpq, int}


def product(left: Array, right: Array) -> Array:
    """The matrix product."""
    rows, inner = left.shape
    multiplications = rows * inner * right.shape[1]
    if multiplications >= _FEWEST_FOR_FLINT and all_rational(left) and all_rational(right):
        return exact_product(left, right)
    return left @ right


def trace(square: Array) -> ExactNumber:
    """The sum of the diagonal."""
    return sum(square.diagonal(), fmpq(0))


def inverse(square: Array) -> Array:
    """The inverse. It is `Undefined` for a singular matrix."""
    if not all_rational(square):
        return _inverse_by_elimination(square)
    try:
        return from_flint(to_flint(fmpq_mat, square).inv())
    except ZeroDivisionError:
        raise Undefined from None


def _inverse_by_elimination(square: Array) -> Array:
    """The inverse of a matrix with any exact entries, by Gauss-Jordan elimination on [A, I]."""
    size = len(square)
    augmented = np.hstack([square, eye(size)])
    for column in range(size):
        pivot_row = next((row for row in range(column, size) if at_rest(augmented[row, column])), None)
        if pivot_row is None:
            raise Undefined
        augmented[[column, pivot_row]] = augmented[[pivot_row, column]]
        unit_row = augmented[column] * reciprocal(augmented[column, column])
        # This clears the column in every row, and so wipes out the pivot's own row, which is then put back.
        augmented -= np.outer(augmented[:, column], unit_row)
        augmented[column] = unit_row
    return augmented[:, size:]


def determinant(square: Array) -> ExactNumber:
    """The determinant.

    For entries that are not rational, it comes from the characteristic polynomial, by the recursion of Faddeev and
    LeVerrier. That divides only by whole numbers, and so needs no pivot.
    """
    if all_rational(square):
        return to_flint(fmpq_mat, square).det()
    size = len(square)
    M = zeros(size, size)
    coefficient = fmpq(1)
    for step in range(1, size + 1):
        M = square @ (M + eye(size) * one_by_one(coefficient))
        coefficient = trace(M) * fmpq(-1, step)
    # The last coefficient is the constant one of det(tI − A), which is det(−A).
    return coefficient * (-1) ** size


class _Pivot(NamedTuple):
    """A pivot of Gaussian elimination."""

    row: int
    column: int
    value: ExactNumber


def _pivots(matrix: Array) -> list[_Pivot]:
    """The pivots of the matrix at rest: one for each column that is independent of those before it."""
    remainder = np.frompyfunc(at_rest, 1, 1)(matrix)
    pivots = []
    for column in range(matrix.shape[1]):
        row = next((row for row, entry in enumerate(remainder[:, column]) if entry), None)
        if row is None:
            continue
        value = remainder[row, column]
        pivots.append(_Pivot(row, column, value))
        # This makes the pivot's row zero too, so that no row is chosen twice.
        remainder = remainder - np.outer(remainder[:, column], remainder[row] * reciprocal(value))
    return pivots


def rank(matrix: Array) -> int:
    """The rank of the matrix at rest."""
    return len(_pivots(matrix))


def pseudoinverse(A: Array) -> Array:
    """A⁺ = Rᵀ (Cᵀ A Rᵀ)⁻¹ Cᵀ, where the columns C and the rows R of A are bases of its columns and rows.

    Within a differential it is `Undefined` if the rank changes to first order.
    """
    pivots = _pivots(A)
    if pivots:
        C = A[:, [pivot.column for pivot in pivots]]
        R = A[[pivot.row for pivot in pivots]]
        result = R.T @ inverse(C.T @ A @ R.T) @ C.T
    else:
        result = zeros(*A.T.shape)
    # A A⁺ A = A always holds at rest. It fails in the terms with ε if those raise the rank.
    if any((A @ result @ A - A).flat):
        raise Undefined
    return result


def is_definite(square: Array) -> bool:
    """Whether the matrix is certainly symmetric and positive definite: its pivots are positive and on the diagonal."""
    if any((square - square.T).flat):
        return False
    pivots = _pivots(square)
    if len(pivots) < len(square):
        return False
    return all(pivot.row == pivot.column and sign(pivot.value) == 1 for pivot in pivots)
