"""The reference's reading of J, W and the covariance: the matrix S of the objective (b − Ax)ᵀS(b − Ax)."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat
from scipy import sparse

from eils._support.errors import InputError, LimitError, ShapeError

from .entries import as_vector, exact_array, fraction
from .matrices import Array, array, matrix, positive_definite, rationals

_MOST_INVERTED = 200  # rows of a full covariance; its exact inverse then takes about a minute
_ASYMMETRY = Fraction(1, 10**8)  # of the root of the two diagonal entries, as `eils.Problem` allows for rounding


class ExactMetric(NamedTuple):
    """The signs, and W as a diagonal or a square matrix. W is the inverse of the covariance, if there is one."""

    J: Array
    W: Array | None = None
    covariance: Array | None = None


def _count_nonzero(name: str, entries: Array) -> int:
    if sparse.issparse(entries):
        return int((entries != 0).sum())
    return int(np.count_nonzero(exact_array(name, entries) if entries.dtype == object else entries))


def diagonal_or_square(name: str, entries: Array, rows: int) -> Array:
    """The diagonal as a vector, unless there are entries off it."""
    if entries.ndim != 2 or 1 in entries.shape:
        return as_vector(name, entries, rows, f"A has {rows} rows")
    if entries.shape != (rows, rows):
        raise ShapeError(
            f"{name} has shape {entries.shape}, but A has {rows} rows. Give it as {rows}×{rows} or a diagonal.",
            argument=name,
        )
    is_diagonal = _count_nonzero(name, entries) == _count_nonzero(name, entries.diagonal())
    return entries.diagonal() if is_diagonal else entries


def diagonal_of(entries: Array) -> Array:
    return entries if entries.ndim == 1 else entries.diagonal()


def rows_with_weight(W: Array, rows: Array) -> Array:
    """Those of the rows whose weight is not zero. A full W must not tie them to any other row."""
    weights = diagonal_of(W)[rows]
    if weights.dtype == object:
        weights = exact_array("W", weights, rows)
    kept = rows[weights != 0]
    dropped = np.delete(np.arange(W.shape[0]), kept)
    if W.ndim == 2 and _count_nonzero("W", W[dropped][:, kept]):
        raise InputError(
            f"Rows such as {dropped[0]} cannot be left out, since the full W ties them to others. Give its inverse as "
            "covariance= if the values are missing; a weight of zero needs a row and a column of zeros in W."
        )
    return kept


def _signs(J: Array, rows: Array) -> Array:
    if J.ndim == 2:
        raise InputError("J has entries off its diagonal. It must be diagonal; for a full matrix use W.", argument="J")
    for row, sign in zip(rows, J, strict=True):
        if sign not in (1, -1):
            raise InputError(
                f"J has {sign} in row {row}, but must hold +1 and -1 only. For weights use W.", argument="J"
            )
    return J.astype(float)


def _symmetric_part(name: str, square: Array, as_doubles: bool) -> Array:
    allowed = _ASYMMETRY**2 * np.outer(square.diagonal(), square.diagonal())
    if ((square - square.T) ** 2 > allowed).any():
        raise InputError(f"{name} is not symmetric. Check its entries.", argument=name)
    average = (square + square.T) / 2
    return exact_array(name, average.astype(float)) if as_doubles else average


def _inverse(covariance: Array) -> Array:
    if covariance.ndim == 1:
        return 1 / covariance
    if len(covariance) > _MOST_INVERTED:
        raise LimitError(f"Exact arithmetic takes a full covariance of up to {_MOST_INVERTED} rows. Use fewer.")
    if not positive_definite(rationals(covariance)):
        raise InputError("covariance is not positive definite. Add a variance to each row.", argument="covariance")
    return np.frompyfunc(fraction, 1, 1)(array(matrix(fmpq_mat, rationals(covariance)).inv()))


def exact_metric(name: str, entries: Array, rows: Array, as_doubles: bool) -> ExactMetric:
    """The metric of these rows, from the diagonal or square matrix that was passed under that name."""
    if entries.ndim == 1:
        exact = exact_array(name, entries[rows], rows)
    else:
        exact = diagonal_or_square(name, exact_array(name, entries[rows][:, rows], rows), len(rows))
    if name == "J":
        return ExactMetric(_signs(exact, rows))
    for row, entry in zip(rows, diagonal_of(exact), strict=True):
        if entry <= 0:
            remedy = "Give minus signs as J." if name == "W" else "Make a row that is exact a constraint."
            raise InputError(
                f"{name} is not positive definite: its diagonal has {entry} in row {row}. {remedy}", argument=name
            )
    if exact.ndim == 2:
        exact = _symmetric_part(name, exact, as_doubles)
    plus_signs = np.ones(len(rows))
    return ExactMetric(plus_signs, exact) if name == "W" else ExactMetric(plus_signs, _inverse(exact), exact)
