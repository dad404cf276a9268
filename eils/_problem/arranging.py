"""From the arguments of a problem to arrays of doubles that fit together."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.arrays import Array, dense
from .._support.errors import InputError, ShapeError
from .._support.inputs import has_mask, integer, numeric_frame, real_array, rectangular, vector
from .._support.labels import Labels, check_problem_labels
from .dependence import redundant_constraints

_METRICS = ("J", "W", "covariance")


class Data(NamedTuple):
    """W and the covariance are None, a diagonal or a square matrix. What was dropped is counted as it was given."""

    A: Any
    b: Array
    B: Any
    d: Array
    J: Array
    W: Array | None
    covariance: Array | None
    names: tuple[str, ...] | None = None
    dropped_rows: tuple[int, ...] = ()
    dropped_constraints: tuple[int, ...] = ()


def _names(names: Sequence[str] | None, of_A: Any, n: int, intercept: bool) -> tuple[str, ...] | None:
    if names is not None and (isinstance(names, str) or not hasattr(names, "__len__") or len(names) != n):
        raise ShapeError(f"names must be a list of {n} strings, one for each column of A.")
    if names is None and of_A is not None and all(isinstance(name, str) for name in of_A):
        names = list(of_A)
    if intercept:
        return "intercept", *(map(str, names) if names is not None else (f"A[:, {j}]" for j in range(n)))
    return None if names is None else tuple(map(str, names))


def constraint_names(labels: Any, count: int) -> list[str]:
    named = labels is not None and len(labels) == count and all(isinstance(label, str) for label in labels)
    return list(labels) if named else [f"B[{i}]" for i in range(count)]


def _is_missing(entry: Any) -> bool:
    return entry is None or type(entry).__name__ in ("NAType", "MaskedConstant") or bool(entry != entry)


def _filled(name: str, value: Any) -> tuple[Any, Array]:
    """The value with 1 in the place of what is missing, and the rows that have such a place."""
    if sparse.issparse(value) and (value.ndim == 1 or (name != "A" and 1 in value.shape)):
        value = value.toarray()  # A vector may lie either way round.
    if sparse.issparse(value):
        value = sparse.csr_array(value, copy=True)
        missing = np.isnan(value.data)
        value.data[missing] = 1
        return value, np.repeat(np.arange(value.shape[0]), np.diff(value.indptr))[missing]
    if has_mask(value):
        value = np.ma.array([np.ma.array(row) for row in value] if isinstance(value, list | tuple) else value)
        value = np.where(np.ma.getmaskarray(value), None, value.data)
    array = rectangular(name, numeric_frame(name, value))
    if array.dtype.kind not in "fO" or (name in _METRICS and min(array.shape, default=1) > 1 and array.ndim > 1):
        return value, np.zeros(0, int)
    missing = np.asarray(np.frompyfunc(_is_missing, 1, 1)(array), bool) if array.dtype == object else np.isnan(array)
    rows = missing.any(1) if name == "A" and array.ndim == 2 else missing
    return np.where(missing, 1, array), np.flatnonzero(rows)


def _shaped(given: dict[str, Any], columns: Any, names: Any, intercept: bool) -> Data:
    A = real_array("A", given["A"])
    A = A.reshape(-1, 1) if A.ndim == 1 else A
    if A.ndim != 2 or not A.shape[0] or not A.shape[1] + intercept:
        raise ShapeError(f"A has shape {A.shape}, but must be a matrix with at least one row and column.")
    m, names = A.shape[0], _names(names, columns, A.shape[1], intercept)
    if intercept:
        ones = real_array("A", np.ones((m, 1)))
        A = sparse.hstack([ones, A], format="csr") if sparse.issparse(A) else np.hstack([ones, A])
    n, b = A.shape[1], vector("b", real_array("b", given["b"]), m, f"A has {m} rows")
    B = real_array("B", [] if given["B"] is None else given["B"])
    if B.ndim < 2 or B.shape == (0, 0):
        B = dense(B).reshape((1, -1) if 0 not in B.shape else (0, n))
    if B.ndim != 2 or B.shape[1] != n:
        with_ones = ", the intercept included" * intercept
        raise ShapeError(f"B has shape {B.shape}, but A has {n} columns{with_ones}. Give B one column for each.")
    d = vector("d", real_array("d", [] if given["d"] is None else given["d"]), B.shape[0], f"B has {B.shape[0]} rows")
    J, W, covariance = (_diagonal_or_square(name, given[name], m) for name in _METRICS)
    signs = np.ones(m) if J is None else _signs(J)
    if given["p"] is not None:
        signs[integer("p", given["p"], 0, m) :] = -1
    return Data(A, b, B, d, signs, W, covariance, names)


def _without_rows(data: Data, dropped: Array) -> Data:
    kept, W = np.delete(np.arange(len(data.b)), dropped), data.W
    if not len(kept):
        raise InputError("Every row has a missing value or a weight of zero, so none is left. Check the data.")
    if W is not None and W.ndim == 2 and dense(W[dropped][:, kept]).any():
        raise InputError(
            f"Rows such as {dropped[0]} cannot be left out, since the full W ties them to others. Give its inverse as "
            "covariance= if the values are missing; a weight of zero needs a row and a column of zeros in W."
        )

    def rest(matrix: Any) -> Any:
        return None if matrix is None else matrix[kept] if matrix.ndim == 1 else matrix[kept][:, kept]

    parts = {name: rest(getattr(data, name)) for name in ("b", *_METRICS)}
    return data._replace(A=data.A[kept], dropped_rows=tuple(dropped.tolist()), **parts)


def arrange(
    given: dict[str, Any],
    names: Any,
    intercept: bool,
    drop_missing: bool,
    drop_redundant: bool,
) -> Data:
    """``given`` has the arguments A, b, B, d, p, J, W and covariance."""
    metrics = [name for name in ("p", *_METRICS) if given[name] is not None]
    if len(metrics) > 1:
        raise InputError(f"{' and '.join(metrics)} were given together. Give at most one of p, J, W and covariance.")
    if (given["B"] is None) != (given["d"] is None):
        absent = "d" if given["d"] is None else "B"
        raise ShapeError(f"{absent} is missing. The constraints B x = d need both B and d (zeros for B x = 0).")
    whole, dropped, columns = dict(given), [np.zeros(0, int)], Labels.of(given["A"]).columns
    for name in ("A", "b", *_METRICS) if drop_missing else ():
        if given[name] is not None:
            whole[name], rows = _filled(name, given[name])
            dropped.append(rows)
    data = _shaped(whole, columns, names, bool(intercept))
    check_problem_labels(given, data.names, bool(intercept))
    if data.W is not None:
        dropped.append(np.flatnonzero(_weights(data.W) == 0))
    if data.covariance is not None:
        _check_variances(data.covariance)
    if any(map(len, dropped)):
        data = _without_rows(data, np.unique(np.concatenate(dropped)))
    if drop_redundant and len(data.d):
        redundant = redundant_constraints(data.B, data.d, constraint_names(Labels.of(given["B"]).rows, len(data.d)))
        kept = np.delete(np.arange(len(data.d)), redundant)
        data = data._replace(B=data.B[kept], d=data.d[kept], dropped_constraints=tuple(redundant))
    return data


def _diagonal_or_square(name: str, value: Any, m: int) -> Any:
    if value is None:
        return None
    array = real_array(name, value)
    if array.ndim != 2 or 1 in array.shape:
        return vector(name, array, m, f"A has {m} rows")
    if array.shape != (m, m):
        raise ShapeError(f"{name} has shape {array.shape}, but A has {m} rows. Give it as {m}×{m} or a diagonal.")
    diagonal = array.diagonal()
    count = np.count_nonzero(array) if isinstance(array, np.ndarray) else array.nnz
    return diagonal.copy() if count == np.count_nonzero(diagonal) else array


def _signs(J: Any) -> Array:
    if J.ndim == 2:
        raise InputError("J has entries off its diagonal. It must be diagonal; for a full matrix use W.")
    wrong = np.flatnonzero(abs(J) != 1)
    if len(wrong):
        raise InputError(f"J has {J[wrong[0]]} in row {wrong[0]}, but must hold +1 and -1 only. For weights use W.")
    return J.astype(float)


def _weights(W: Any) -> Array:
    diagonal = W if W.ndim == 1 else W.diagonal()
    row = int(np.argmin(diagonal))
    if diagonal[row] < 0:
        raise InputError(
            f"W is not positive definite: the weight of row {row} is {diagonal[row]}. For negative weights, "
            "multiply those rows of A and b by the root of the weight's size and give the signs as J."
        )
    return diagonal


def _check_variances(covariance: Any) -> None:
    variances = covariance if covariance.ndim == 1 else covariance.diagonal()
    if variances.min() <= 0:
        raise InputError(
            f"covariance gives row {np.argmin(variances)} the variance {variances.min()}, but it must be positive. "
            "Make a row that is exact a constraint."
        )
