"""Conversion and checks of what users pass as arrays and options."""

import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ._errors import InputError, ShapeError
from ._linalg import Array


def position(name: str, index: Sequence[int]) -> str:
    return f"{name}[{', '.join(str(int(i)) for i in index)}]" if len(index) else name


def rectangular(name: str, value: Any, dtype: Any = None) -> Array:
    """The value as an array, with ragged and masked input refused."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Remove those rows or fill them in.")
    try:
        array = np.asarray(value, dtype=dtype)
        ragged = array.dtype == object and any(np.ndim(entry) for entry in array.flat)
    except ValueError:
        ragged = True
    if ragged:
        raise ShapeError(f"{name} has rows of different lengths. Give every row the same length.")
    return array


def _check_real(name: str, array: Array) -> None:
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, and eils handles real data only. Pass real numbers.")
    if array.dtype == object:
        for index, entry in np.ndenumerate(array):
            if not isinstance(entry, numbers.Real | Decimal | np.bool_):
                raise InputError(f"{position(name, index)} is {entry!r}. Pass real numbers only.")
    elif array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds text or dates ({array.dtype}). Convert it to numbers first.")


def real_array(name: str, value: Any) -> Any:
    """A finite float64 copy: read-only if dense, and CSR without stored zeros if sparse."""
    if sparse.issparse(value) and value.ndim == 2:
        _check_real(name, np.empty(0, value.dtype))
        matrix = sparse.csr_array(value, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            entries = matrix.tocoo()
            first = int(np.argmin(np.isfinite(entries.data)))
            raise _not_finite(name, (entries.row[first], entries.col[first]), entries.data[first])
        return matrix
    array = rectangular(name, dense(value))
    _check_real(name, array)
    try:
        with np.errstate(over="ignore"):
            array = np.array(array, dtype=float, order="F")
    except OverflowError:
        raise InputError(f"{name} has an entry beyond the range of doubles. Change its units.") from None
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0])
        raise _not_finite(name, index, array[index])
    array.flags.writeable = False
    return array


def _not_finite(name: str, index: Sequence[int], value: float) -> InputError:
    what = "NaN" if np.isnan(value) else "infinite"
    return InputError(f"{position(name, index)} is {what}. Every entry must be finite: remove or replace it.")


def dense(value: Any) -> Any:
    return value.toarray() if sparse.issparse(value) else value


def vector(name: str, array: Any, length: int, reason: str) -> Array:
    """A scalar, row, column or flat array as a flat array of the given length."""
    if sum(size != 1 for size in array.shape) > 1 and 0 not in array.shape:
        raise ShapeError(f"{name} has shape {array.shape}, but must be a single row or column.")
    flat = dense(array).reshape(-1)
    if len(flat) != length:
        raise ShapeError(f"{name} has {len(flat)} entries, but {reason}. Give one entry for each.")
    return flat


def integer(name: str, value: Any, low: int, high: int) -> int:
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or not low <= value <= high:
        raise InputError(f"{name} is {value!r}, but must be a whole number from {low} to {high}.")
    return int(value)


def number(name: str, value: Any, low: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) < np.inf:
        raise InputError(f"{name} is {value!r}, but must be a finite number of at least {low:g}.")
    return float(value)


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of {', '.join(map(repr, allowed))}.")
    return value


def generator(name: str, seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {seed!r}. Pass a numpy Generator or a whole number from 0.") from None


class Data(NamedTuple):
    """The arrays of a problem, with shapes that fit. W and the covariance are None, a diagonal or a square matrix."""

    A: Any
    b: Array
    B: Any
    d: Array
    J: Array
    W: Array | None
    covariance: Array | None


def labels(value: Any, axis: str = "index") -> list[Any]:
    """Those of a data frame or series, which a list or an array does not have."""
    found = getattr(value, axis, ())
    return [] if callable(found) else list(found)


def check_order(name: str, theirs: list[Any], other: str, ours: Sequence[Any] | None) -> None:
    """Everything is matched by position, so labels in another order would give a wrong answer."""
    if ours and theirs != list(ours) and set(theirs) == set(ours):
        raise ShapeError(f"{name} has the labels of {other} in a different order. Reorder it, or pass plain arrays.")


def arrange(
    convert: Callable[[str, Any], Any], A: Any, b: Any, B: Any, d: Any, p: Any, J: Any, W: Any, covariance: Any
) -> Data:
    """Convert each argument and check the shapes and signs, for doubles and exact numbers alike."""
    given = [name for name, value in (("p", p), ("J", J), ("W", W), ("covariance", covariance)) if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} were given together. Give at most one of p, J, W and covariance.")
    if (B is None) != (d is None):
        missing = "d" if d is None else "B"
        raise ShapeError(f"{missing} is missing. The constraints B x = d need both B and d (zeros for B x = 0).")
    for name, value in {"b": b, "J": J, "W": W, "covariance": covariance}.items():
        if theirs := labels(value):
            check_order(name, theirs, "the rows of A", labels(A))
    check_order("d", labels(d), "the rows of B", labels(B) if hasattr(B, "columns") else None)
    A = convert("A", A)
    A = A.reshape(-1, 1) if A.ndim == 1 else A
    if A.ndim != 2 or 0 in A.shape:
        raise ShapeError(f"A has shape {A.shape}, but must be a matrix with at least one row and column.")
    m, n = A.shape
    rows = f"A has {m} rows"
    b = vector("b", convert("b", b), m, rows)
    B = convert("B", [] if B is None else B)
    if B.ndim < 2 or B.shape == (0, 0):
        B = dense(B).reshape((1, -1) if 0 not in B.shape else (0, n))
    if B.ndim != 2 or B.shape[1] != n:
        raise ShapeError(f"B has shape {B.shape}, but A has {n} columns. Give B one column for each.")
    d = vector("d", convert("d", [] if d is None else d), B.shape[0], f"B has {B.shape[0]} rows")
    signs = np.ones(m)
    if p is not None:
        signs[integer("p", p, 0, m) :] = -1
    if J is not None:
        signs = _signs(_diagonal_or_square("J", convert("J", J), m))
    if W is not None:
        W = _diagonal_or_square("W", convert("W", W), m)
        _check_positive_diagonal(W)
    if covariance is not None:
        covariance = _diagonal_or_square("covariance", convert("covariance", covariance), m)
        if (variances := covariance if covariance.ndim == 1 else covariance.diagonal()).min() <= 0:
            raise InputError(
                f"covariance gives row {np.argmin(variances)} the variance {variances.min()}, but it must be positive. "
                "Make a row that is exact a constraint."
            )
    return Data(A, b, B, d, signs, W, covariance)


def _diagonal_or_square(name: str, array: Any, m: int) -> Any:
    if array.ndim != 2 or 1 in array.shape:
        return vector(name, array, m, f"A has {m} rows")
    if array.shape != (m, m):
        raise ShapeError(f"{name} has shape {array.shape}, but A has {m} rows. Give it as {m}×{m} or a diagonal.")
    diagonal = array.diagonal()
    count = array.nnz if sparse.issparse(array) else np.count_nonzero(array)
    return diagonal.copy() if count == np.count_nonzero(diagonal) else array


def _signs(J: Any) -> Array:
    if J.ndim == 2:
        raise InputError("J has entries off its diagonal. It must be diagonal; for a full matrix use W.")
    wrong = np.flatnonzero(abs(J) != 1)
    if len(wrong):
        raise InputError(f"J has {J[wrong[0]]} in row {wrong[0]}, but must hold +1 and -1 only. For weights use W.")
    return J.astype(float)


def _check_positive_diagonal(W: Any) -> None:
    diagonal = W if W.ndim == 1 else W.diagonal()
    row = int(np.argmin(diagonal))
    if diagonal[row] < 0:
        raise InputError(
            f"W is not positive definite: the weight of row {row} is {diagonal[row]}. For negative weights, "
            "multiply those rows of A and b by the root of the weight's size and give the signs as J."
        )
    if diagonal[row] == 0:
        raise InputError(f"W is not positive definite: the weight of row {row} is zero. Remove that row.")
