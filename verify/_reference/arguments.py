"""What the arguments of a problem mean, read from their documentation and with none of the library's code.

The steps are these: bring each argument to its shape, choose the rows that stay, make their entries exact, put the
intercept in front, and leave out redundant constraints.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eils._support.arguments import Arguments, Passed
from eils._support.errors import InputError, ShapeError
from eils._support.labels import Labels

from . import metric
from .entries import as_vector, exact_array, is_missing, plain_array, whole_number
from .matrices import Array
from .redundancy import redundant_constraints


class Form(NamedTuple):
    """How the data were passed. Weights and uncertainties are read against it."""

    intercept: bool
    sparse: bool
    float_types: dict[str, list[type[np.floating]]]  # for each column of A, b, B and d
    labels: dict[str, Labels]  # under "A" and "B"; the columns of both are those of A


class Reading(NamedTuple):
    """The data that are left, as Fractions. W and the covariance are None, a diagonal or a square matrix."""

    A: Array
    b: Array
    B: Array
    d: Array
    J: Array  # doubles
    W: Array | None  # the exact inverse, if a covariance was passed
    covariance: Array | None
    names: tuple[str, ...] | None
    dropped_rows: tuple[int, ...]
    dropped_constraints: tuple[int, ...]
    form: Form

    @property
    def family(self) -> str:
        constrained = "E" if len(self.d) else ""
        if self.W is not None:
            return f"{constrained}WLS"
        return f"{constrained}ILS" if (self.J < 0).any() else f"{constrained}LS"


def _array(name: str, value: Passed, as_doubles: bool) -> Array:
    """The entries in a plain array. A sparse matrix stays sparse, since most of it may yet be left out."""
    if sparse.issparse(value) and value.ndim == 2:
        return sparse.csr_array(value, dtype=float if as_doubles else None)
    entries = plain_array(name, value)
    if not as_doubles:
        return entries
    if entries.dtype == object:
        entries = np.where(_missing(entries), np.nan, entries)
    return entries.astype(float)


def _missing(entries: Array) -> Array:
    if entries.dtype == object:
        return np.asarray(np.frompyfunc(is_missing, 1, 1)(entries), bool)
    return np.isnan(entries)


def _incomplete_rows(entries: Array) -> Array:
    """For each row of a vector or a matrix, whether a value is missing there."""
    if sparse.issparse(entries):
        stored = sparse.coo_array(entries)
        return np.isin(np.arange(entries.shape[0]), stored.row[np.isnan(stored.data)])
    return _missing(entries).reshape(entries.shape[0], -1).sum(axis=1) > 0


def _design(arguments: Arguments, as_doubles: bool) -> Array:
    """A, without the intercept."""
    A = _array("A", arguments.A, as_doubles)
    if A.ndim == 1:
        A = A[:, None]
    if A.ndim != 2 or A.shape[0] == 0 or (A.shape[1] == 0 and not arguments.intercept):
        raise ShapeError(f"A has shape {A.shape}, but must be a matrix with at least one row and column.", argument="A")
    return A


def _metric(arguments: Arguments, rows: int, as_doubles: bool) -> tuple[str, Array]:
    """Which of J, W and covariance was passed, and its diagonal or square matrix. p, or none of them, is a J."""
    passed = [name for name in ("p", "J", "W", "covariance") if getattr(arguments, name) is not None]
    if len(passed) > 1:
        raise InputError(
            f"{' and '.join(passed)} were given together. Give at most one of p, J, W and covariance.",
            argument=passed[0],
        )
    if not passed:
        return "J", np.ones(rows)
    (name,) = passed
    if name == "p":
        p = whole_number("p", arguments.p, 0, rows)
        return "J", np.array([1.0] * p + [-1.0] * (rows - p))
    return name, metric.diagonal_or_square(name, _array(name, getattr(arguments, name), as_doubles), rows)


def _constraints(arguments: Arguments, n: int, as_doubles: bool) -> tuple[Array, Array]:
    """B and d, with all their rows."""
    if (arguments.B is None) != (arguments.d is None):
        absent = "d" if arguments.d is None else "B"
        raise ShapeError(
            f"{absent} is missing. The constraints B x = d need both B and d (zeros for B x = 0).", argument=absent
        )
    B = exact_array("B", _array("B", [] if arguments.B is None else arguments.B, as_doubles))
    d = exact_array("d", _array("d", [] if arguments.d is None else arguments.d, as_doubles))
    if B.shape in ((0,), (0, 0)):
        B = B.reshape(0, n)
    B = np.atleast_2d(B)
    if B.ndim != 2 or B.shape[1] != n:
        included = ", the intercept included" if arguments.intercept else ""
        raise ShapeError(
            f"B has shape {B.shape}, but A has {n} columns{included}. Give B one column for each.", argument="B"
        )
    return B, as_vector("d", d, len(B), f"B has {len(B)} rows")


def _names(arguments: Arguments, count: int) -> tuple[str, ...] | None:
    """The names of the unknowns, for an A with so many columns besides the intercept."""
    names = arguments.names
    if names is not None and (isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count):
        raise ShapeError(f"names must be a list of {count} strings, one for each column of A.")
    labels = Labels.of(arguments.A).columns
    if names is None and labels is not None and all(isinstance(label, str) for label in labels):
        names = labels
    if names is None and arguments.intercept:
        names = [f"A[:, {j}]" for j in range(count)]
    if names is None:
        return None
    return ("intercept", *map(str, names)) if arguments.intercept else tuple(map(str, names))


def _float_types(value: Passed, columns: int) -> list[type[np.floating]]:
    """The floating-point type of each column. Whatever is not a shorter float counts as a double."""
    is_frame = hasattr(value, "columns") and len(getattr(value, "dtypes", ())) == columns
    while isinstance(value, list | tuple) and value:
        value = value[0]
    dtypes = list(value.dtypes) if is_frame else [getattr(value, "dtype", None)] * columns
    by_bytes: dict[int, type[np.floating]] = {2: np.float16, 4: np.float32}
    sizes = [getattr(dtype, "itemsize", 8) if getattr(dtype, "kind", "") == "f" else 8 for dtype in dtypes]
    return [by_bytes.get(size, np.float64) for size in sizes]


def _form(arguments: Arguments, n: int, names: tuple[str, ...] | None, full_metric: bool) -> Form:
    intercept = bool(arguments.intercept)
    widths = {"A": n - intercept, "b": 1, "B": n, "d": 1}
    float_types = {part: _float_types(getattr(arguments, part), width) for part, width in widths.items()}
    if intercept:
        float_types["A"].insert(0, np.float64)
    design, response, constraints = (Labels.of(getattr(arguments, part)) for part in "AbB")
    columns = names if intercept or design.columns is None else design.columns
    labels = {
        "A": Labels(response.rows if design.rows is None else design.rows, columns),
        "B": Labels(None if constraints.columns is None else constraints.rows, columns),
    }
    return Form(intercept, sparse.issparse(arguments.A) and not full_metric, float_types, labels)


def read_arguments(arguments: Arguments, as_doubles: bool) -> Reading:
    """The problem that the arguments stand for. With ``as_doubles``, each entry is first rounded to a double."""
    A = _design(arguments, as_doubles)
    rows = A.shape[0]
    b = as_vector("b", _array("b", arguments.b, as_doubles), rows, f"A has {rows} rows")
    metric_name, matrix = _metric(arguments, rows, as_doubles)
    names = _names(arguments, A.shape[1])

    kept = np.arange(rows)
    if arguments.drop_missing:
        of_metric = matrix if sparse.issparse(matrix) else metric.diagonal_of(matrix)
        incomplete = _incomplete_rows(A) | _incomplete_rows(b) | _incomplete_rows(of_metric)
        kept = kept[~incomplete]
    if metric_name == "W":
        kept = metric.rows_with_weight(matrix, kept)
    if not len(kept):
        raise InputError("Every row has a missing value or a weight of zero, so none is left. Check the data.")

    A = exact_array("A", A[kept], kept)
    b = exact_array("b", b[kept], kept)
    J, W, covariance = metric.exact_metric(metric_name, matrix, kept, as_doubles)
    if arguments.intercept:
        A = np.hstack([np.full((len(kept), 1), Fraction(1)), A])

    B, d = _constraints(arguments, A.shape[1], as_doubles)
    redundant = redundant_constraints(B, d) if arguments.drop_redundant else []
    B = np.delete(B, redundant, axis=0)
    d = np.delete(d, redundant)

    for part in (A, b, B, d):
        part.flags.writeable = False
    dropped_rows = tuple(np.delete(np.arange(rows), kept).tolist())
    form = _form(arguments, A.shape[1], names, full_metric=matrix.ndim == 2)
    return Reading(A, b, B, d, J, W, covariance, names, dropped_rows, tuple(redundant), form)
