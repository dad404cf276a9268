"""What the arguments of a problem mean, read from their documentation and with none of the library's code.

The steps are these: bring each argument to its shape, choose the rows that stay, make their entries exact, put the
intercept in front, and leave out redundant constraints.

The problem is to minimize (b − Ax)ᵀS(b − Ax) subject to Bx = d, with n unknowns. A *part* is one of A, b, B and d. The
*metric* is the matrix S: a diagonal J of signs (or p, for p plus signs and then minus signs), a W, or the inverse of a
covariance, which may be given by the standard deviations sigma. An *intercept* is a column of ones in front of A.
*Labels* are the names that a data frame or series gives its rows and columns.

With ``as_doubles``, each entry is first rounded to a double, as `eils.Problem` does. Without it, none is rounded.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eils._support.arguments import Arguments, Passed
from eils._support.arrays import Matrix
from eils._support.errors import InputError, ShapeError
from eils._support.frames import plain_frame
from eils._support.labels import Labels

from .entries import as_vector, exact_array, is_missing, plain_array, whole_number
from .matrices import Array
from .metric import ExactMetric, deviation_of_each_row, diagonal_of, diagonal_or_full, exact_metric, rows_with_weight
from .redundancy import redundant_constraints

_SHORT_FLOATS_BY_BYTES: dict[int, type[np.floating]] = {2: np.float16, 4: np.float32}


class PassedForm(NamedTuple):
    """How the data of a problem were passed. It is needed to read the weights and uncertainties of those data."""

    intercept: bool  # Whether column 0 of A is an intercept that was put there.
    sparse: bool  # Whether A and B count as sparse: A was passed so, and the metric is diagonal.
    float_types: dict[str, list[type[np.floating]]]  # For each part, the type of each of its columns.
    labels: dict[str, Labels]  # Under the keys "A" and "B". B has the same column labels as A.
    has_sigma: bool  # Whether the covariance was passed as standard deviations.


class ExactData(NamedTuple):
    """All that the arguments of a problem say. A, b, B and d have the rows that stay, as Fractions."""

    A: Array
    b: Array
    B: Array
    d: Array
    metric: ExactMetric
    names: tuple[str, ...] | None
    dropped_rows: tuple[int, ...]
    dropped_constraints: tuple[int, ...]
    form: PassedForm

    @property
    def family(self) -> str:
        """The kind of problem: "LS", "WLS" with a W, or "ILS" with minus signs. Constraints put an "E" in front."""
        if self.metric.W is not None:
            family = "WLS"
        elif (self.metric.J < 0).any():
            family = "ILS"
        else:
            family = "LS"
        return f"E{family}" if len(self.d) > 0 else family


class _PassedMetric(NamedTuple):
    """The metric of all rows, before its entries are checked."""

    name: str  # "J", "W", "covariance" or "sigma"
    entries: Matrix  # A diagonal as a vector, or a full matrix.


def _missing_entries(entries: Array) -> Array:
    """For each entry of a dense array, whether it is missing."""
    if entries.dtype == object:
        return np.asarray(np.frompyfunc(is_missing, 1, 1)(entries), bool)
    return np.isnan(entries)


def _read_array(name: str, value: Passed, as_doubles: bool) -> Matrix:
    """The entries of an argument in an array. A sparse matrix stays sparse, since most of it may yet be left out."""
    if sparse.issparse(value) and value.ndim == 2:
        return sparse.csr_array(value, dtype=float if as_doubles else None)
    entries = plain_array(name, value)
    if not as_doubles:
        return entries
    if entries.dtype == object:
        # Not every kind of missing value converts to a float, so each becomes NaN first.
        entries = np.where(_missing_entries(entries), np.nan, entries)
    return entries.astype(float)


def _read_A(arguments: Arguments, as_doubles: bool) -> Matrix:
    """A as a matrix, with all its rows and without the intercept. A vector is a single column."""
    A = _read_array("A", arguments.A, as_doubles)
    if A.ndim == 1:
        A = A[:, None]
    if A.ndim != 2 or A.shape[0] == 0 or (A.shape[1] == 0 and not arguments.intercept):
        raise ShapeError(f"A has shape {A.shape}, but must be a matrix with at least one row and column.", argument="A")
    return A


def _read_metric(arguments: Arguments, row_count: int, as_doubles: bool) -> _PassedMetric:
    """The metric that p, J, W, the covariance or sigma states. A p becomes a J. Without any, J is the identity."""
    passed_names = [name for name in ("p", "J", "W", "covariance", "sigma") if getattr(arguments, name) is not None]
    if not passed_names:
        return _PassedMetric("J", np.ones(row_count))
    name = passed_names[0]
    if len(passed_names) > 1:
        raise InputError(
            f"{' and '.join(passed_names)} were given together. Give at most one of p, J, W, covariance and sigma.",
            argument=name,
        )
    if name == "p":
        p = whole_number("p", arguments.p, low=0, high=row_count)
        return _PassedMetric("J", np.array([1.0] * p + [-1.0] * (row_count - p)))
    entries = _read_array(name, getattr(arguments, name), as_doubles)
    if name == "sigma":
        return _PassedMetric(name, deviation_of_each_row(entries, row_count))
    return _PassedMetric(name, diagonal_or_full(name, entries, row_count))


def _read_constraints(arguments: Arguments, n: int, as_doubles: bool) -> tuple[Array, Array]:
    """B and d as Fractions, with all their rows. Without constraints, they have no rows."""
    if arguments.B is None and arguments.d is None:
        return np.empty((0, n), object), np.empty(0, object)
    if arguments.B is None or arguments.d is None:
        absent = "d" if arguments.d is None else "B"
        raise ShapeError(
            f"{absent} is missing. The constraints B x = d need both B and d (zeros for B x = 0).", argument=absent
        )

    B = exact_array("B", _read_array("B", arguments.B, as_doubles))
    d = exact_array("d", _read_array("d", arguments.d, as_doubles))
    if B.shape in ((0,), (0, 0)):  # An empty B, such as [], stands for no constraints.
        B = B.reshape(0, n)
    B = np.atleast_2d(B)  # A vector is a single constraint.
    if B.ndim != 2 or B.shape[1] != n:
        intercept_note = ", the intercept included" if arguments.intercept else ""
        raise ShapeError(
            f"B has shape {B.shape}, but A has {n} columns{intercept_note}. Give B one column for each.", argument="B"
        )
    return B, as_vector("d", d, len(B), reason=f"B has {len(B)} rows")


def _read_names(arguments: Arguments, column_count: int) -> tuple[str, ...] | None:
    """The names of the unknowns, for an A with so many columns besides the intercept.

    They are the ``names`` that were passed, or else the labels of A's columns if those are all text. With an
    intercept there are always names, so that it can be told from the other columns. Otherwise None means no names.
    """
    names = arguments.names
    if names is not None and (isinstance(names, str) or not hasattr(names, "__len__") or len(names) != column_count):
        raise ShapeError(f"names must be a list of {column_count} strings, one for each column of A.")
    column_labels = Labels.of(arguments.A).columns
    if names is None and column_labels is not None and all(isinstance(label, str) for label in column_labels):
        names = [str(label) for label in column_labels]

    if not arguments.intercept:
        return None if names is None else tuple(map(str, names))
    if names is None:
        names = [f"A[:, {j}]" for j in range(column_count)]
    return ("intercept", *map(str, names))


def _incomplete_rows(entries: Matrix) -> Array:
    """For each row of a vector or a matrix, whether a value is missing there."""
    row_count = entries.shape[0]
    if sparse.issparse(entries):
        stored = sparse.coo_array(entries)
        return np.isin(np.arange(row_count), stored.row[np.isnan(stored.data)])
    missing_by_row = _missing_entries(entries).reshape(row_count, -1)
    return missing_by_row.sum(axis=1) > 0


def _rows_that_stay(A: Matrix, b: Array, metric: _PassedMetric, drop_missing: bool) -> Array:
    """The indices of the rows that have a nonzero weight in W and, with ``drop_missing``, no missing value."""
    rows = np.arange(A.shape[0])
    if drop_missing:
        # In a dense metric, only a missing diagonal entry makes a row incomplete. In a sparse one, any stored NaN does.
        metric_entries = metric.entries if sparse.issparse(metric.entries) else diagonal_of(metric.entries)
        is_incomplete = _incomplete_rows(A) | _incomplete_rows(b) | _incomplete_rows(metric_entries)
        rows = rows[~is_incomplete]
    if metric.name == "W":
        rows = rows_with_weight(metric.entries, rows)
    if len(rows) == 0:
        raise InputError("Every row has a missing value or a weight of zero, so none is left. Check the data.")
    return rows


def _float_type(dtype: object) -> type[np.floating]:
    """The floating-point type for a dtype of numpy or pandas. Whatever is not a shorter float counts as a double."""
    if getattr(dtype, "kind", None) != "f":
        return np.float64
    return _SHORT_FLOATS_BY_BYTES.get(getattr(dtype, "itemsize", 8), np.float64)


def _column_float_types(part: Passed, column_count: int) -> list[type[np.floating]]:
    """The floating-point type that each column of a part was passed in.

    A data frame has a type for each column. In nested lists, the type of the first entry is taken for all columns.
    """
    part = plain_frame("An argument", part)
    is_frame = hasattr(part, "columns") and len(getattr(part, "dtypes", ())) == column_count
    if is_frame:
        return [_float_type(dtype) for dtype in part.dtypes]
    sample = part
    while isinstance(sample, list | tuple) and sample:
        sample = sample[0]
    return [_float_type(getattr(sample, "dtype", None))] * column_count


def _read_float_types(arguments: Arguments, n: int) -> dict[str, list[type[np.floating]]]:
    """For each part of a problem with n unknowns, the floating-point type of each column. An intercept is a double.

    The uncertainty "printed" needs the types, since the digits that a value prints with depend on its type.
    """
    if arguments.intercept:
        types_of_A = _column_float_types(arguments.A, n - 1)
        types_of_A.insert(0, np.float64)
    else:
        types_of_A = _column_float_types(arguments.A, n)
    return {
        "A": types_of_A,
        "b": _column_float_types(arguments.b, column_count=1),
        "B": _column_float_types(arguments.B, n),
        "d": _column_float_types(arguments.d, column_count=1),
    }


def _read_labels(arguments: Arguments, names: tuple[str, ...] | None) -> dict[str, Labels]:
    """The labels of the rows and columns of A and of B, against which those of weights and uncertainties are checked.

    The ``names`` of the unknowns label the columns if A has no column labels, or gets an intercept. If A has no row
    labels, it takes those of b.
    """
    A_labels = Labels.of(arguments.A)
    b_labels = Labels.of(arguments.b)
    B_labels = Labels.of(arguments.B)
    columns = names if arguments.intercept or A_labels.columns is None else A_labels.columns
    rows_of_A = b_labels.rows if A_labels.rows is None else A_labels.rows
    # A B without column labels may be a series. That is a single constraint, whose labels run along its row.
    rows_of_B = None if B_labels.columns is None else B_labels.rows
    return {"A": Labels(rows_of_A, columns), "B": Labels(rows_of_B, columns)}


def read_arguments(arguments: Arguments, as_doubles: bool) -> ExactData:
    """The problem that the arguments stand for."""
    A = _read_A(arguments, as_doubles)
    row_count, column_count = A.shape
    b = as_vector("b", _read_array("b", arguments.b, as_doubles), row_count, reason=f"A has {row_count} rows")
    passed_metric = _read_metric(arguments, row_count, as_doubles)
    names = _read_names(arguments, column_count)

    kept_rows = _rows_that_stay(A, b, passed_metric, arguments.drop_missing)
    dropped_rows = np.delete(np.arange(row_count), kept_rows).tolist()
    # With ``rows``, the refusal of an entry names the row in which it was passed.
    A = exact_array("A", A[kept_rows], rows=kept_rows)
    b = exact_array("b", b[kept_rows], rows=kept_rows)
    metric = exact_metric(passed_metric.name, passed_metric.entries, kept_rows, as_doubles)
    if arguments.intercept:
        ones = np.full((len(kept_rows), 1), Fraction(1))
        A = np.hstack([ones, A])
    n = A.shape[1]

    B, d = _read_constraints(arguments, n, as_doubles)
    dropped_constraints = redundant_constraints(B, d) if arguments.drop_redundant else []
    B = np.delete(B, dropped_constraints, axis=0)
    d = np.delete(d, dropped_constraints)

    for part in (A, b, B, d):
        part.flags.writeable = False
    form = PassedForm(
        intercept=bool(arguments.intercept),
        # A diagonal metric is held as a vector. With a full one, the problem counts as dense.
        sparse=sparse.issparse(arguments.A) and passed_metric.entries.ndim == 1,
        float_types=_read_float_types(arguments, n),
        labels=_read_labels(arguments, names),
        has_sigma=passed_metric.name == "sigma",
    )
    return ExactData(A, b, B, d, metric, names, tuple(dropped_rows), tuple(dropped_constraints), form)
