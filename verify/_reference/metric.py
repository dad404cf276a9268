"""The reference's reading of J, W, the covariance and sigma.

Each of them states the *metric*: the matrix S of the objective (b − Ax)ᵀS(b − Ax). S is a diagonal J of signs, a
positive definite W, or the inverse of a covariance. A diagonal matrix is held as a vector, and any other is *full*.
The standard deviations *sigma* are the roots of a diagonal covariance.

Where a function takes a ``name``, that is "J", "W", "covariance" or "sigma". Where it takes ``rows``, those are indices
into the data as they were passed, and refusals name a row by that index.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat
from scipy import sparse

from eils._support.arrays import Matrix
from eils._support.errors import InputError, LimitError, ShapeError, row_refusal

from .entries import as_vector, exact_array, fraction
from .matrices import Array, from_flint, positive_definite, rationals, to_flint

_MOST_INVERTED_ROWS = 200
"""The most rows of a full covariance. Its exact inverse then takes about a minute."""

_MOST_ASYMMETRY = Fraction(1, 10**8)
"""Sᵢⱼ and Sⱼᵢ may differ by this share of √(SᵢᵢSⱼⱼ), which is what `eils.Problem` allows for rounding."""


class ExactMetric(NamedTuple):
    """A metric with exact entries.

    J always has a sign for each row, as doubles. W and the covariance are None, a diagonal or a full matrix. If there
    is a covariance, W is its inverse.
    """

    J: Array
    W: Array | None = None
    covariance: Array | None = None


def _count_nonzero(name: str, entries: Matrix) -> int:
    """The number of entries that are not zero. A text counts by its value."""
    if sparse.issparse(entries):
        return int((entries != 0).sum())
    if entries.dtype == object:
        entries = exact_array(name, entries)
    return int(np.count_nonzero(entries))


def diagonal_or_full(name: str, entries: Matrix, row_count: int) -> Matrix:
    """The metric as a vector if it is diagonal, and else as the square matrix that it is. Other shapes are refused."""
    if entries.ndim != 2 or 1 in entries.shape:  # A single row or column lists the diagonal.
        return as_vector(name, entries, row_count, reason=f"A has {row_count} rows")
    if entries.shape != (row_count, row_count):
        raise ShapeError(
            f"{name} has shape {entries.shape}, but A has {row_count} rows. "
            f"Give it as {row_count}×{row_count} or a diagonal.",
            argument=name,
        )
    is_diagonal = _count_nonzero(name, entries) == _count_nonzero(name, entries.diagonal())
    return entries.diagonal() if is_diagonal else entries


def deviation_of_each_row(sigma: Matrix, row_count: int) -> Array:
    """Sigma as a vector. A single number holds for all rows, and must not be missing. A matrix is refused."""
    if sigma.ndim == 0:
        exact_array("sigma", sigma)  # It refuses a missing value.
        return np.repeat(sigma, row_count)
    if sigma.ndim > 1 and min(sigma.shape) > 1:
        raise ShapeError(
            f"sigma has shape {sigma.shape}, but must be a number or have one for each row. "
            "Give a covariance matrix as covariance.",
            argument="sigma",
        )
    return as_vector("sigma", sigma, row_count, reason=f"A has {row_count} rows")


def _squares(sigma: Array, rows: Array, as_doubles: bool) -> Array:
    """The variances for standard deviations, which have to be positive. With ``as_doubles`` they are rounded."""
    for row, deviation in zip(rows, sigma, strict=True):
        if deviation <= 0:
            remedy = "Make a row that is exact a constraint." if deviation == 0 else "Give it without a sign."
            raise row_refusal("sigma", f"sigma is {deviation} in", row, f", but must be positive. {remedy}")
    variances = sigma * sigma
    if as_doubles:  # `eils.Problem` has refused the squares that are beyond the range of doubles.
        return exact_array("sigma", variances.astype(float))
    return variances


def diagonal_of(entries: Matrix) -> Array:
    """The diagonal of a matrix that is held as a vector or in full."""
    return entries if entries.ndim == 1 else entries.diagonal()


def rows_with_weight(W: Matrix, rows: Array) -> Array:
    """Those of the rows i with W[i, i] ≠ 0.

    A full W is refused if W[j, i] ≠ 0 for such a row i and a row j that is left out, here or by the caller.
    """
    row_weights = diagonal_of(W)[rows]
    if row_weights.dtype == object:  # A text such as "0" has to count by its value.
        row_weights = exact_array("W", row_weights, rows)
    kept_rows = rows[row_weights != 0]
    dropped_rows = np.delete(np.arange(W.shape[0]), kept_rows)
    if W.ndim == 2 and _count_nonzero("W", W[dropped_rows][:, kept_rows]) > 0:
        raise InputError(
            f"Rows such as {dropped_rows[0]} cannot be left out, since the full W ties them to others. Give its "
            "inverse as covariance= if the values are missing; a weight of zero needs a row and a column of zeros in W."
        )
    return kept_rows


def _checked_signs(J: Array, rows: Array) -> Array:
    """The signs of J as doubles. J is refused unless it is a diagonal of +1 and −1."""
    if J.ndim == 2:
        raise InputError("J has entries off its diagonal. It must be diagonal; for a full matrix use W.", argument="J")
    for row, sign in zip(rows, J, strict=True):
        if sign not in (1, -1):
            raise row_refusal("J", f"J has {sign} in", row, ", but must hold +1 and -1 only. For weights use W.")
    return J.astype(float)


def _check_diagonal_is_positive(name: str, entries: Array, rows: Array) -> None:
    """Refuse a W or covariance that has a zero or a negative number on its diagonal."""
    for row, entry in zip(rows, diagonal_of(entries), strict=True):
        if entry <= 0:
            remedy = "Give minus signs as J." if name == "W" else "Make a row that is exact a constraint."
            raise row_refusal(name, f"{name} is not positive definite: its diagonal has {entry} in", row, f". {remedy}")


def _symmetric_part(name: str, square: Array, as_doubles: bool) -> Array:
    """The mean of a matrix and its transpose, rounded to doubles if ``as_doubles``.

    The matrix is refused if the two differ by more than rounding explains.
    """
    if (square == square.T).all():
        return square
    # The limit for Sᵢⱼ − Sⱼᵢ is a share of √(SᵢᵢSⱼⱼ). Squares are compared, so that all stays rational.
    squared_limits = _MOST_ASYMMETRY**2 * np.outer(square.diagonal(), square.diagonal())
    if ((square - square.T) ** 2 > squared_limits).any():
        raise InputError(f"{name} is not symmetric. Check its entries.", argument=name)
    mean = (square + square.T) / 2
    if as_doubles:
        return exact_array(name, mean.astype(float))
    return mean


def _inverse_of_covariance(covariance: Array) -> Array:
    """The exact inverse of a covariance with a positive diagonal. A full one is refused unless it is definite."""
    if covariance.ndim == 1:
        return 1 / covariance
    if len(covariance) > _MOST_INVERTED_ROWS:
        raise LimitError(f"Exact arithmetic takes a full covariance of up to {_MOST_INVERTED_ROWS} rows. Use fewer.")
    entries = rationals(covariance)
    if not positive_definite(entries):
        raise InputError("covariance is not positive definite. Add a variance to each row.", argument="covariance")
    inverse = from_flint(to_flint(fmpq_mat, entries).inv())
    return np.frompyfunc(fraction, 1, 1)(inverse)  # From python-flint's rational numbers back to Fractions.


def exact_metric(name: str, entries: Matrix, rows: Array, as_doubles: bool) -> ExactMetric:
    """The metric of the ``rows`` that are kept, from the ``entries`` that were passed for all rows.

    ``as_doubles`` says that the entries are doubles, and have to stay so when an asymmetry is averaged away, or
    sigma is squared.
    """
    if entries.ndim == 1:
        fractions = exact_array(name, entries[rows], rows)
    else:
        square = exact_array(name, entries[rows][:, rows], rows)
        is_diagonal = np.count_nonzero(square) == np.count_nonzero(square.diagonal())  # Without the other rows.
        fractions = square.diagonal() if is_diagonal else square
    if name == "J":
        return ExactMetric(J=_checked_signs(fractions, rows))

    if name == "sigma":
        fractions = _squares(fractions, rows, as_doubles)
    _check_diagonal_is_positive(name, fractions, rows)
    if fractions.ndim == 2:
        fractions = _symmetric_part(name, fractions, as_doubles)
    plus_signs = np.ones(len(rows))
    if name == "W":
        return ExactMetric(J=plus_signs, W=fractions)
    return ExactMetric(J=plus_signs, W=_inverse_of_covariance(fractions), covariance=fractions)
