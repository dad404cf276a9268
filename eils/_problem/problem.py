"""`Problem`: the data of a least squares problem, and what their rows and columns are called.

The parts of the data are A, b, B and d. A problem holds them as `arrange` makes them, perhaps with an intercept added
and with rows or constraints dropped. It also remembers what the arrays do not show: the labels and floating-point types
that the parts were passed with, and their `Origin`. Other modules read those private attributes through functions here.

*Labels* are what pandas calls the rows and columns of an argument. The *intercept* is a column of ones in front of A.
`verify` is the package that checks results in high precision.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._support.arguments import MOST_REFERENCE_ENTRIES, Arguments, copy_of
from .._support.arrays import DENSE_LIMIT, UNIT_ROUNDOFF, Array, Matrix, MatrixLike, dense
from .._support.errors import InputError, LimitError
from .._support.labels import AxisLabels, Labels, check_labels
from .._support.once import once
from .arranging import ProblemArrays, arrange, constraint_names
from .origin import Origin
from .rounding import column_roundoffs

DataLike: TypeAlias = MatrixLike | Sequence[object]
"""What may be passed for an array of a problem. Its lists may also hold fractions, decimals, or None for a gap."""

_AnyProblem = TypeVar("_AnyProblem")
"""A `Problem` or a `verify.ExactProblem`. The readers of files make both, and give both an origin."""

_MOST_ASYMMETRY = 1e-8
"""How far a full W or covariance may be from symmetric, once it is scaled to a unit diagonal.

That is about √u: more than the rounding of any product, and less than any slip of the pen.
"""


class _ProblemLabels(NamedTuple):
    """The labels that the data were passed with, before anything was dropped. Each is None if there were none."""

    rows: AxisLabels | None  # Those of the rows of A, or else those of b.
    constraints: AxisLabels | None  # Those of the rows of B.
    columns: AxisLabels | None  # Those of the columns of A, unless an intercept has been put in front of them.


class Problem:
    """Minimize (b − Ax)ᵀ S (b − Ax) subject to Bx = d, where S is J, W or the identity.

    Parameters
    ----------
    A, b : m×n matrix and m values
    B, d : s×n matrix and s values, optional
    p : int, optional
        J has p leading +1 entries and then −1 entries.
    J : m signs in any order, or their diagonal matrix, optional
    W : symmetric positive definite m×m matrix, or its diagonal, optional
        An asymmetry at the level of rounding is averaged away.
    covariance : the covariance matrix C of b, or its diagonal, optional
        It stands for W = C⁻¹, which is never formed. Pass C itself if you have it: inverting loses digits.
    sigma : a positive number, or one for each row, optional
        The standard deviations of b. They stand for the covariance diag(sigma²), which ``covariance`` then holds.
    names : n strings, optional
        Names of the entries of x. A data frame's column names are the default.
    intercept : bool
        Put a column of ones, named "intercept", in front of A. B has to have a column for it.
    drop_missing : bool
        Leave out the rows that have NaN, None or a masked entry. Rows of weight zero are always left out.
    drop_redundant : bool
        Leave out the constraints that earlier ones imply, to working precision. Contradictory ones are refused.

    Notes
    -----
    Give at most one of p, J, W, covariance and sigma. Lists, arrays of any real type, data frames and scipy sparse
    matrices are copied to doubles. Everything is paired by position: labels that differ bring a `DataWarning`, and the
    same labels in another order are refused. `solve` checks that the minimum is unique: the paper's assumption (1.2).

    The attributes ``A``, ``b``, ``B``, ``d``, ``J`` (always m signs), ``W``, ``covariance`` and ``names`` are
    read-only, and hold what is left. ``dropped_rows`` and ``dropped_constraints`` are indices into the data as given.

    Raises
    ------
    ShapeError, InputError

    Examples
    --------
    >>> Problem([[2, 0], [0, 2], [1, 1]], [1, 2, 3], [[1, 1]], [1], p=2)
    <EILS problem: m=3, n=2, s=1, p=2, q=1>
    """

    A: Matrix
    b: Array
    B: Matrix
    d: Array
    J: Array
    W: Array | None
    covariance: Array | None
    names: tuple[str, ...] | None
    dropped_rows: tuple[int, ...]
    dropped_constraints: tuple[int, ...]
    _roundoffs: dict[str, list[float]]
    _origin: Origin
    _labels: _ProblemLabels
    _arguments: Arguments | None  # As they were passed, for `verify`; None if the problem is too large for it.

    def __init__(
        self,
        A: DataLike,
        b: DataLike,
        B: DataLike | None = None,
        d: DataLike | None = None,
        *,
        p: int | None = None,
        J: DataLike | None = None,
        W: DataLike | None = None,
        covariance: DataLike | None = None,
        sigma: DataLike | None = None,
        names: Sequence[str] | None = None,
        intercept: bool = False,
        drop_missing: bool = False,
        drop_redundant: bool = False,
    ) -> None:
        arguments = Arguments(A, b, B, d, p, J, W, covariance, names, intercept, drop_missing, drop_redundant, sigma)
        arrays = _as_stored(arrange(arguments))
        labels = _problem_labels(arguments)
        roundoffs = _roundoffs_by_part(arguments)
        response = getattr(b, "name", None) or None  # A series has one, which in polars may be empty.
        origin = Origin(
            roundoff=max(max(roundoffs[part]) for part in roundoffs),
            intercept=bool(intercept),
            response=response if isinstance(response, str) else None,
            rows=labels.rows,
            has_sigma=sigma is not None,
        )
        # A problem refuses plain assignment, so its attributes are set as after unpickling.
        self.__setstate__(
            {
                **arrays._asdict(),
                "_roundoffs": roundoffs,
                "_origin": origin,
                "_labels": labels,
                "_arguments": _copy_for_reference(arguments, arrays),
            }
        )

    def __setstate__(self, attributes: dict[str, object]) -> None:
        """Set the attributes of a new or unpickled problem, and make its arrays read-only."""
        vars(self).update(attributes)
        for array in (self.A, self.b, self.B, self.d, self.J, self.W, self.covariance):
            if array is not None:
                entries = array if isinstance(array, np.ndarray) else array.data
                entries.flags.writeable = False

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Problem cannot be changed. Make a new one with the other {name}.")

    @property
    def m(self) -> int:
        """The number of rows of A."""
        return self.A.shape[0]

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self.A.shape[1]

    @property
    def s(self) -> int:
        """The number of constraints."""
        return self.B.shape[0]

    @once
    def q(self) -> int:
        """The number of rows with a minus sign."""
        return int((self.J < 0).sum())

    @property
    def p(self) -> int:
        """The number of rows with a plus sign."""
        return self.m - self.q

    @property
    def family(self) -> str:
        """``"EILS"``, ``"ILS"``, ``"ELS"``, ``"LS"``, ``"WLS"`` or ``"EWLS"``.

        LS is least squares. E stands for equality constraints, I for an indefinite J, and W for a W or covariance.
        """
        constrained = "E" if self.s else ""
        if weight_matrix(self) is not None:
            return f"{constrained}WLS"
        return f"{constrained}ILS" if self.q else f"{constrained}LS"

    def __repr__(self) -> str:
        counts = f"m={self.m}, n={self.n}, s={self.s}"
        if self.q:
            counts += f", p={self.p}, q={self.q}"
        if self.dropped_rows:
            counts += f", dropped_rows={len(self.dropped_rows)}"
        if self.dropped_constraints:
            counts += f", dropped_constraints={len(self.dropped_constraints)}"
        return f"<{self.family} problem: {counts}>"


def _as_stored(arrays: ProblemArrays) -> ProblemArrays:
    """The arrays in the form in which a problem holds them.

    A full W or covariance is checked, and becomes dense and symmetric. A and B become CSR if A is sparse and there is
    no such full matrix. Otherwise both become dense, in Fortran order.
    """
    keep_sparse = sparse.issparse(arrays.A)
    if arrays.W is not None and arrays.W.ndim == 2:
        arrays = arrays._replace(W=_full_matrix("W", arrays.W))
        keep_sparse = False
    if arrays.covariance is not None and arrays.covariance.ndim == 2:
        arrays = arrays._replace(covariance=_full_matrix("covariance", arrays.covariance))
        keep_sparse = False
    if keep_sparse:
        return arrays._replace(A=sparse.csr_array(arrays.A), B=sparse.csr_array(arrays.B))
    return arrays._replace(A=np.asfortranarray(dense(arrays.A)), B=np.asfortranarray(dense(arrays.B)))


def _full_matrix(name: str, matrix: Matrix) -> Array:
    """A square W or covariance with a positive diagonal, as a dense array that is exactly symmetric.

    It is refused unless it is symmetric up to rounding, and positive definite. Both are judged after scaling it to a
    unit diagonal, so that the units of the rows do not matter.
    """
    if sparse.issparse(matrix) and matrix.shape[0] ** 2 > DENSE_LIMIT:
        raise LimitError(
            f"{name} is not diagonal, so it would be stored dense, past the limit of {DENSE_LIMIT:,} entries. "
            f"Whiten A and b with a Cholesky factor of {name} instead.",
            argument=name,
        )
    matrix = dense(matrix)
    roots = np.sqrt(matrix.diagonal())
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = matrix / roots / roots[:, None]
        asymmetry = np.abs(scaled - scaled.T)
    if asymmetry.max() > _MOST_ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise _not_symmetric(name, matrix, int(i), int(j))
    # The scaled entries of a positive definite matrix are at most 1, so an overflow shows that this is none.
    if not np.isfinite(asymmetry).all() or not _has_cholesky_factor((scaled + scaled.T) / 2):
        raise _not_positive_definite(name)
    # Halving first avoids overflow. Entries that agree are kept, since halving a subnormal one could round it.
    return np.where(matrix == matrix.T, matrix, matrix / 2 + matrix.T / 2)


def _has_cholesky_factor(matrix: Array) -> bool:
    """Whether the Cholesky factorization of the symmetric matrix succeeds."""
    _, failed_pivot = lapack.dpotrf(matrix)
    return failed_pivot == 0


def _not_symmetric(name: str, matrix: Array, i: int, j: int) -> InputError:
    """The refusal of a W or covariance whose entries (i, j) and (j, i) differ."""
    if name == "W":
        remedy = (
            "If it is the computed inverse of a covariance matrix, pass that matrix as covariance=; "
            "otherwise check its entries."
        )
    else:
        remedy = "Check its entries."
    return InputError(
        f"{name} is not symmetric: {name}[{i}, {j}] is {matrix[i, j]} and {name}[{j}, {i}] is {matrix[j, i]}. {remedy}",
        argument=name,
    )


def _not_positive_definite(name: str) -> InputError:
    """The refusal of a full W or covariance that is not positive definite."""
    if name == "W":
        remedy = "For an indefinite W = V diag(w) Vᵀ, multiply A and b by diag(√|w|) Vᵀ and give the signs of w as J."
    else:
        remedy = "Make combinations of rows that have no variance constraints, or add a variance to each row."
    return InputError(f"{name} is not positive definite. {remedy}", argument=name)


def _problem_labels(arguments: Arguments) -> _ProblemLabels:
    """The labels of the rows, the constraints and the columns of the problem with these arguments."""
    A_labels = Labels.of(arguments.A)
    b_labels = Labels.of(arguments.b)
    B_labels = Labels.of(arguments.B)
    return _ProblemLabels(
        rows=b_labels.rows if A_labels.rows is None else A_labels.rows,
        constraints=None if B_labels.columns is None else B_labels.rows,  # The labels of a series run along its row.
        columns=None if arguments.intercept else A_labels.columns,
    )


def _roundoffs_by_part(arguments: Arguments) -> dict[str, list[float]]:
    """For each part, the unit roundoffs of the types of its columns. The last one holds for all further columns."""
    roundoffs = {part: column_roundoffs(getattr(arguments, part)) for part in "AbBd"}
    if arguments.intercept:
        roundoffs["A"].insert(0, UNIT_ROUNDOFF)
    return roundoffs


def _copy_for_reference(arguments: Arguments, arrays: ProblemArrays) -> Arguments | None:
    """A copy of the arguments as they were passed, or None if the problem is too large for `verify`.

    `verify` reads the copy by itself, so that a mistake in `arrange` does not reach its reference values.
    """
    m, n = arrays.A.shape
    s = arrays.B.shape[0]
    if (m + s) * n > MOST_REFERENCE_ENTRIES:
        return None
    # The names may be any sized collection, such as an index of pandas. The copy is a plain list of strings.
    if arguments.names is not None:
        arguments = arguments._replace(names=list(map(str, arguments.names)))
    return Arguments(*map(copy_of, arguments))


def weight_matrix(problem: Problem) -> Array | None:
    """W or the covariance, whichever the problem has, as a flat diagonal or a full matrix. None if it has neither."""
    return problem.covariance if problem.W is None else problem.W


def origin_of(problem: object) -> Origin:
    """The origin of a `Problem` or a `verify.ExactProblem`. The latter may have none, and then gets the default."""
    attributes = vars(problem)
    return attributes["_origin"] if "_origin" in attributes else Origin()


def with_origin(problem: _AnyProblem, **fields: Any) -> _AnyProblem:
    """The same problem, with these fields of its `Origin` set. Only whoever has just made the problem may do this."""
    vars(problem)["_origin"] = replace(origin_of(problem), **fields)
    return problem


def roundoff_in(problem: Problem, part: str, column: int) -> float:
    """The unit roundoff of the floating-point type in which a column of a part was passed."""
    roundoffs = problem._roundoffs[part]
    return roundoffs[min(column, len(roundoffs) - 1)]


def entry_names(problem: Problem) -> list[str]:
    """What messages and tables call the entries of x: their names, or else x[0], x[1] and so on."""
    if problem.names:
        return list(problem.names)
    return [f"x[{j}]" for j in range(problem.n)]


def kept_constraint_names(problem: Problem) -> list[str]:
    """What messages call the constraints that were kept: as in their file, or by their labels or indices as passed."""
    labels_in_file = origin_of(problem).constraints
    labels = labels_in_file if labels_in_file else problem._labels.constraints
    names = constraint_names(labels, problem.s + len(problem.dropped_constraints))
    return [name for i, name in enumerate(names) if i not in problem.dropped_constraints]


def row_name(problem: Problem, row: int) -> str:
    """What messages call a row of the problem's [A; B]: by its label, or by its index before any rows were dropped."""
    if row >= problem.m:
        return kept_constraint_names(problem)[row - problem.m]
    index_as_passed = int(_kept_indices(problem.m, problem.dropped_rows)[row])
    labels = origin_of(problem).rows
    return f"row {index_as_passed if labels is None else labels[index_as_passed]}"


def aligned(name: str, part: str, array: Matrix, labels: Labels, problem: Problem) -> Matrix:
    """An array of weights or errors for a part of the data, without the rows that the problem has dropped.

    The user may give the array for all rows as they were passed, or for the kept rows only; then it is returned as it
    is. ``labels`` are the array's own. If they differ from the problem's, a warning calls the array by ``name``. The
    caller checks the shape.
    """
    if part in "Ab":
        check_labels(name, labels.rows, "the rows of A", problem._labels.rows)
        kept_count = problem.m
        dropped = problem.dropped_rows
    else:
        check_labels(name, labels.rows, "the rows of B", problem._labels.constraints)
        kept_count = problem.s
        dropped = problem.dropped_constraints
    if part in "AB":
        # `columns` is None if A had no labels, or if an intercept has shifted them. The names of x serve then.
        column_labels = problem.names if problem._labels.columns is None else problem._labels.columns
        check_labels(name, labels.columns, "the columns of A", column_labels)

    runs_over_rows = array.ndim == 2 or part in "bd"  # A flat array for A or B has an entry for each column.
    if dropped and runs_over_rows and array.shape[0] == kept_count + len(dropped):
        return array[_kept_indices(kept_count, dropped)]
    return array


def _kept_indices(kept_count: int, dropped: tuple[int, ...]) -> Array:
    """The indices that the kept rows had before the others were dropped."""
    return np.delete(np.arange(kept_count + len(dropped)), dropped)
