"""From the arguments of a problem to arrays of doubles that fit together.

The problem is to minimize (b − Ax)ᵀ S (b − Ax) subject to Bx = d, where A is m×n. The metric S is stated by at most one
of these: the signs J; their count p, for J = diag(I_p, −I); a matrix W; or a covariance, whose inverse is S. B is s×n.
The standard deviations *sigma* state a diagonal covariance by its roots.
`arrange` checks the shapes and values, and adds the *intercept*, a first column of ones in A, if it is asked for. It
leaves out the rows of weight zero, and on request those with a missing value (a *gap*) and the redundant constraints.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.arguments import Arguments
from .._support.arrays import Array, Matrix, dense, is_sparse
from .._support.errors import InputError, ShapeError, row_refusal
from .._support.frames import numeric_frame
from .._support.inputs import has_mask, integer, real_array, rectangular, vector
from .._support.labels import AxisLabels, Labels, check_problem_labels
from .dependence import redundant_constraints

_METRIC_ARRAYS = ("J", "W", "covariance")
"""The arguments that state the metric as an m×m matrix or its diagonal."""

_STAND_IN = 1
"""What takes the place of a missing value until its row is dropped. It is valid as a sign, weight and variance too."""


class ProblemArrays(NamedTuple):
    """The checked arrays of a problem, under the names of the attributes of `Problem`.

    J has m signs. W and the covariance are each None, a flat diagonal, or a square matrix that is not diagonal.
    What was dropped is listed by its indices in the data as they were passed.
    """

    A: Matrix
    b: Array
    B: Matrix
    d: Array
    J: Array
    W: Matrix | None
    covariance: Matrix | None
    names: tuple[str, ...] | None = None
    dropped_rows: tuple[int, ...] = ()
    dropped_constraints: tuple[int, ...] = ()


def arrange(arguments: Arguments) -> ProblemArrays:
    """The arrays that the arguments stand for. A full W or covariance is checked on its diagonal only."""
    _check_combination(arguments)
    column_labels = Labels.of(arguments.A).columns

    # Rows are dropped last, so that the checks see the shapes and row numbers that the user knows.
    rows_to_drop = np.zeros(0, int)
    complete_arguments = arguments
    if arguments.drop_missing:
        complete_arguments, rows_to_drop = _with_gaps_filled(arguments)
    arrays = _converted(complete_arguments, column_labels)
    check_problem_labels(arguments._asdict(), arrays.names, bool(arguments.intercept))
    if arrays.W is not None:
        rows_to_drop = np.union1d(rows_to_drop, _weightless_rows(arrays.W))
    if arrays.covariance is not None:
        _check_variances(arrays.covariance)

    if rows_to_drop.size:
        arrays = _without_rows(arrays, rows_to_drop)
    if arguments.drop_redundant and arrays.d.size:
        arrays = _without_redundant_constraints(arrays, Labels.of(arguments.B).rows)
    return arrays


def _check_combination(arguments: Arguments) -> None:
    """Refuse more than one statement of the metric, and B without d or d without B."""
    metrics = [name for name in ("p", *_METRIC_ARRAYS, "sigma") if getattr(arguments, name) is not None]
    if len(metrics) > 1:
        raise InputError(
            f"{' and '.join(metrics)} were given together. Give at most one of p, J, W, covariance and sigma.",
            argument=metrics[0],
        )
    if (arguments.B is None) != (arguments.d is None):
        absent = "d" if arguments.d is None else "B"
        raise ShapeError(
            f"{absent} is missing. The constraints B x = d need both B and d (zeros for B x = 0).", argument=absent
        )


def _with_gaps_filled(arguments: Arguments) -> tuple[Arguments, Array]:
    """The arguments with a stand-in for each value that is missing from a row, and the sorted indices of those rows."""
    values = arguments._asdict()
    incomplete_rows = np.zeros(0, int)
    for name in ("A", "b", *_METRIC_ARRAYS, "sigma"):
        if values[name] is not None:
            values[name], rows = _filled(name, values[name])
            incomplete_rows = np.union1d(incomplete_rows, rows)
    return Arguments(**values), incomplete_rows


def _filled(name: str, value: object) -> tuple[object, Array]:
    """One argument with a stand-in for each missing value, and the indices of the rows that have such a value.

    ``name`` is that of A, b, J, W, the covariance or sigma, which have a row for each observation. B and d are never
    filled. Nor is a dense square J, W or covariance, or a single sigma for all rows, so a gap there is refused later.
    """
    if is_sparse(value):
        is_vector = value.ndim == 1 or (name != "A" and 1 in value.shape)
        if not is_vector:
            return _filled_sparse_matrix(value)
        value = value.toarray()  # A vector may lie either way round, which only the dense code below allows for.
    if has_mask(value):
        value = _with_none_for_masked(value)
    array = rectangular(name, numeric_frame(name, value))  # A data frame or nested lists become an array.

    can_have_gaps = array.dtype.kind in "fO"  # Floats can be NaN, and objects can be None too.
    is_square_metric = name in _METRIC_ARRAYS and array.ndim > 1 and min(array.shape) > 1
    is_for_all_rows = name == "sigma" and array.ndim == 0
    if not can_have_gaps or is_square_metric or is_for_all_rows:
        return value, np.zeros(0, int)
    is_gap = np.asarray(np.frompyfunc(_is_missing, 1, 1)(array), bool) if array.dtype == object else np.isnan(array)
    # Anything but a matrix A is a vector, whose flat indices are its rows whichever way it lies.
    row_has_gap = is_gap.any(axis=1) if name == "A" and array.ndim == 2 else is_gap
    return np.where(is_gap, _STAND_IN, array), np.flatnonzero(row_has_gap)


def _filled_sparse_matrix(matrix: sparse.sparray) -> tuple[sparse.csr_array, Array]:
    """A copy of the sparse matrix with a stand-in for each NaN, and the row index of each NaN, to drop those rows."""
    filled = sparse.csr_array(matrix, copy=True)
    is_gap = np.isnan(filled.data)
    filled.data[is_gap] = _STAND_IN
    row_of_entry = np.repeat(np.arange(filled.shape[0]), np.diff(filled.indptr))
    return filled, row_of_entry[is_gap]


def _with_none_for_masked(value: object) -> Array:
    """A masked array, or a list of masked rows or numbers, as an array of objects with None for what is masked."""
    if isinstance(value, list | tuple):
        value = [np.ma.array(row) for row in value]
    masked: np.ma.MaskedArray = np.ma.array(value)
    return np.where(np.ma.getmaskarray(masked), np.array(None), masked.data)


def _is_missing(entry: object) -> bool:
    """Whether an entry is None, the NA of pandas, the masked constant of numpy, or a NaN of any type."""
    return entry is None or type(entry).__name__ in ("NAType", "MaskedConstant") or bool(entry != entry)


def _converted(arguments: Arguments, column_labels: AxisLabels | None) -> ProblemArrays:
    """The arguments as arrays whose shapes fit, with the intercept added and nothing dropped yet."""
    intercept = bool(arguments.intercept)
    A = _design_matrix(arguments.A, intercept)
    names = _column_names(arguments.names, column_labels, A.shape[1], intercept)
    if intercept:
        A = _with_intercept(A)
    m, n = A.shape
    b = vector("b", real_array("b", arguments.b), m, f"A has {m} rows")

    B = _constraint_matrix(arguments.B, n, intercept)
    s = B.shape[0]
    d = vector("d", real_array("d", [] if arguments.d is None else arguments.d), s, f"B has {s} rows")

    J = _diagonal_or_square("J", arguments.J, m)
    W = _diagonal_or_square("W", arguments.W, m)
    covariance = _diagonal_or_square("covariance", arguments.covariance, m)
    if arguments.sigma is not None:
        covariance = _variances(arguments.sigma, m)
    return ProblemArrays(A, b, B, d, _signs(J, arguments.p, m), W, covariance, names)


def _design_matrix(value: object, intercept: bool) -> Matrix:
    """A as a matrix, without the intercept. A vector is a single column. With an intercept it may have no column."""
    A = real_array("A", value)
    if A.ndim == 1:
        A = A.reshape(-1, 1)
    if A.ndim != 2 or A.shape[0] == 0 or (A.shape[1] == 0 and not intercept):
        raise ShapeError(f"A has shape {A.shape}, but must be a matrix with at least one row and column.", argument="A")
    return A


def _with_intercept(A: Matrix) -> Matrix:
    """A with a column of ones in front."""
    ones = np.ones((A.shape[0], 1))
    return sparse.hstack([ones, A], format="csr") if sparse.issparse(A) else np.hstack([ones, A])


def _column_names(
    names: Sequence[str] | None, column_labels: AxisLabels | None, count: int, intercept: bool
) -> tuple[str, ...] | None:
    """The names of the entries of x, if they have any. A was passed with ``count`` columns.

    They are the names that were passed, or else the labels of the columns of A if all of those are strings.
    With an intercept there are always names, since the columns of A have moved by one.
    """
    if names is not None:
        if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count:
            raise ShapeError(f"names must be a list of {count} strings, one for each column of A.", argument="names")
        column_names = tuple(map(str, names))
    elif column_labels is not None and all(isinstance(label, str) for label in column_labels):
        column_names = tuple(map(str, column_labels))
    elif intercept:
        column_names = tuple(f"A[:, {j}]" for j in range(count))
    else:
        return None
    return ("intercept", *column_names) if intercept else column_names


def _constraint_matrix(value: object, n: int, intercept: bool) -> Matrix:
    """B as a matrix with n columns. A number or vector is a single row, and None or an empty list is no row."""
    B = real_array("B", [] if value is None else value)
    if B.shape in ((0,), (0, 0)):
        B = dense(B).reshape(0, n)
    elif B.ndim < 2:
        B = B.reshape(1, -1)
    if B.ndim != 2 or B.shape[1] != n:
        reminder = ", the intercept included" if intercept else ""
        raise ShapeError(
            f"B has shape {B.shape}, but A has {n} columns{reminder}. Give B one column for each.", argument="B"
        )
    return B


def _diagonal_or_square(name: str, value: object, m: int) -> Matrix | None:
    """J, W or the covariance as m diagonal entries, or as an m×m matrix if it has other entries too."""
    if value is None:
        return None
    array = real_array(name, value)
    if array.ndim != 2 or 1 in array.shape:
        return vector(name, array, m, f"A has {m} rows")
    if array.shape != (m, m):
        raise ShapeError(
            f"{name} has shape {array.shape}, but A has {m} rows. Give it as {m}×{m} or a diagonal.", argument=name
        )
    diagonal = array.diagonal()
    nonzero_count = np.count_nonzero(array) if isinstance(array, np.ndarray) else array.nnz  # It stores no zeros.
    is_diagonal = nonzero_count == np.count_nonzero(diagonal)
    return diagonal.copy() if is_diagonal else array


def _variances(value: object, m: int) -> Array:
    """The squares of sigma, which is one standard deviation for all m rows or one for each."""
    sigma = real_array("sigma", value)
    if sigma.ndim > 1 and min(sigma.shape) > 1:
        raise ShapeError(
            f"sigma has shape {sigma.shape}, but must be a number or have one for each row. "
            "Give a covariance matrix as covariance.",
            argument="sigma",
        )
    is_for_all_rows = sigma.ndim == 0
    deviations = np.full(m, sigma) if is_for_all_rows else vector("sigma", sigma, m, f"A has {m} rows")
    with np.errstate(over="ignore", under="ignore"):
        variances = deviations**2

    # A subnormal square has lost digits, and so counts as out of range.
    is_wrong = (deviations <= 0) | np.isinf(variances) | (variances < np.finfo(float).tiny)
    if not is_wrong.any():
        return variances
    row = int(is_wrong.argmax())
    fault = _fault_of_deviation(deviations[row])
    if is_for_all_rows:
        raise InputError(f"sigma is {deviations[row]}, {fault}", argument="sigma")
    raise row_refusal("sigma", f"sigma is {deviations[row]} in", row, f", {fault}")


def _fault_of_deviation(deviation: float) -> str:
    """The cause and the remedy for a standard deviation that is refused, as the end of a sentence that quotes it."""
    if deviation == 0:
        return "but must be positive. Make a row that is exact a constraint."
    if deviation < 0:
        return "but must be positive. Give the size of the error without a sign."
    return "and its square is beyond the range of doubles. Change the units of b and sigma."


def _signs(J: Matrix | None, p: int | None, m: int) -> Array:
    """The sign of each of the m rows: as in J, or plus in the first p rows only, or plus in all."""
    if J is None:
        plus_count = m if p is None else integer("p", p, 0, m)
        signs = np.ones(m)
        signs[plus_count:] = -1
        return signs
    if J.ndim == 2:
        raise InputError("J has entries off its diagonal. It must be diagonal; for a full matrix use W.", argument="J")
    wrong_rows = np.flatnonzero(abs(J) != 1)
    if wrong_rows.size:
        row = wrong_rows[0]
        raise row_refusal("J", f"J has {J[row]} in", row, ", but must hold +1 and -1 only. For weights use W.")
    return J.astype(float)


def _diagonal_of(metric: Matrix) -> Array:
    """The diagonal of a W or covariance, which may be stored as that diagonal or as a square matrix."""
    return metric if metric.ndim == 1 else metric.diagonal()


def _weightless_rows(W: Matrix) -> Array:
    """The indices of the rows whose weight is zero. A negative weight is refused."""
    weights = _diagonal_of(W)
    row = int(np.argmin(weights))
    if weights[row] < 0:
        raise row_refusal(
            "W",
            "W is not positive definite: the weight of",
            row,
            f" is {weights[row]}. For negative weights, multiply those rows of A and b by the root of the weight's "
            "size and give the signs as J.",
        )
    return np.flatnonzero(weights == 0)


def _check_variances(covariance: Matrix) -> None:
    """Refuse a covariance unless its diagonal is positive."""
    variances = _diagonal_of(covariance)
    row = int(np.argmin(variances))
    if variances[row] <= 0:
        raise row_refusal(
            "covariance",
            "covariance gives",
            row,
            f" the variance {variances[row]}, but it must be positive. Make a row that is exact a constraint.",
        )


def _without_rows(arrays: ProblemArrays, dropped: Array) -> ProblemArrays:
    """The arrays without the rows of A and b that have these sorted indices, and without their part of the metric."""
    kept = np.delete(np.arange(len(arrays.b)), dropped)
    if kept.size == 0:
        raise InputError("Every row has a missing value or a weight of zero, so none is left. Check the data.")
    W = arrays.W
    # The weights of the kept rows are a Schur complement of W. It equals their own block of W only if the
    # block that couples them to the dropped rows is zero.
    if W is not None and W.ndim == 2 and dense(W[dropped][:, kept]).any():
        raise InputError(
            f"Rows such as {dropped[0]} cannot be left out, since the full W ties them to others. Give its inverse as "
            "covariance= if the values are missing; a weight of zero needs a row and a column of zeros in W."
        )
    return arrays._replace(
        A=arrays.A[kept],
        b=arrays.b[kept],
        J=arrays.J[kept],
        W=_restricted(W, kept),
        covariance=_restricted(arrays.covariance, kept),
        dropped_rows=tuple(dropped.tolist()),
    )


def _restricted(metric: Matrix | None, kept: Array) -> Matrix | None:
    """What belongs to the kept rows of a W or covariance: those entries of a diagonal, or those rows and columns."""
    if metric is None:
        return None
    return metric[kept] if metric.ndim == 1 else metric[kept][:, kept]


def _without_redundant_constraints(arrays: ProblemArrays, row_labels: AxisLabels | None) -> ProblemArrays:
    """The arrays without the constraints that earlier ones imply. ``row_labels`` name B's rows in a refusal."""
    s = len(arrays.d)
    redundant = redundant_constraints(arrays.B, arrays.d, constraint_names(row_labels, s))
    kept = np.delete(np.arange(s), redundant)
    return arrays._replace(B=arrays.B[kept], d=arrays.d[kept], dropped_constraints=tuple(redundant))


def constraint_names(labels: AxisLabels | None, count: int) -> list[str]:
    """What messages call the ``count`` rows of B: their labels if each has a string, and otherwise B[0], B[1], ..."""
    if labels is not None and len(labels) == count:
        names = [label for label in labels if isinstance(label, str)]
        if len(names) == count:
            return names
    return [f"B[{i}]" for i in range(count)]
