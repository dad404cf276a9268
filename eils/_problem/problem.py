"""The data of a least squares problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._support.arguments import MOST_REFERENCE_ENTRIES, Arguments, copy_of
from .._support.arrays import DENSE_LIMIT, UNIT_ROUNDOFF, Array, dense
from .._support.errors import InputError, LimitError
from .._support.labels import Labels, check_labels
from .._support.once import once
from .arranging import arrange, constraint_names
from .origin import Origin
from .rounding import column_roundoffs

_ASYMMETRY = 1e-8  # about √u: more than the rounding of any product, and less than any slip of the pen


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
    Give at most one of p, J, W and covariance. Lists, arrays of any real type, data frames and scipy sparse matrices
    are copied to doubles. Everything is paired by position: labels that differ bring a `DataWarning`, and the same
    labels in another order are refused. `solve` checks the paper's assumption (1.2).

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

    A: Any
    b: Array
    B: Any
    d: Array
    J: Array
    W: Array | None
    covariance: Array | None
    names: tuple[str, ...] | None
    dropped_rows: tuple[int, ...]
    dropped_constraints: tuple[int, ...]
    _arguments: Arguments | None  # as they were passed, for `verify`; None if the problem is too large for it

    def __init__(
        self,
        A: Any,
        b: Any,
        B: Any = None,
        d: Any = None,
        *,
        p: int | None = None,
        J: Any = None,
        W: Any = None,
        covariance: Any = None,
        names: Sequence[str] | None = None,
        intercept: bool = False,
        drop_missing: bool = False,
        drop_redundant: bool = False,
    ) -> None:
        given = {"A": A, "b": b, "B": B, "d": d, "p": p, "J": J, "W": W, "covariance": covariance}
        data = arrange(given, names, intercept, drop_missing, drop_redundant)
        matrix, name = weight_matrix(data), "W" if covariance is None else "covariance"
        if full := matrix is not None and matrix.ndim == 2:
            matrix = _full_matrix(name, matrix)
            data = data._replace(W=matrix) if covariance is None else data._replace(covariance=matrix)
        keep_sparse = sparse.issparse(data.A) and not full
        store = sparse.csr_array if keep_sparse else lambda matrix: np.asfortranarray(dense(matrix))
        self.__setstate__(data._replace(A=store(data.A), B=store(data.B))._asdict() | _provenance(given, intercept))

        names = None if names is None else list(map(str, names))
        arguments = Arguments(A, b, B, d, p, J, W, covariance, names, intercept, drop_missing, drop_redundant)
        fits_reference = (self.m + self.s) * self.n <= MOST_REFERENCE_ENTRIES
        vars(self)["_arguments"] = Arguments(*map(copy_of, arguments)) if fits_reference else None

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        for value in (self.A, self.b, self.B, self.d, self.J, self.W, self.covariance):
            if value is not None:
                (value if isinstance(value, np.ndarray) else value.data).flags.writeable = False

    def __setattr__(self, name: str, value: Any) -> None:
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
        """``"EILS"``, ``"ILS"``, ``"ELS"``, ``"LS"``, ``"WLS"``, or ``"EWLS"`` for W with constraints."""
        constrained = "E" if self.s else ""
        if weight_matrix(self) is not None:
            return f"{constrained}WLS"
        return f"{constrained}ILS" if self.q else f"{constrained}LS"

    def __repr__(self) -> str:
        signs = f", p={self.p}, q={self.q}" if self.q else ""
        dropped = "".join(
            f", {name}={len(rows)}" for name in ("dropped_rows", "dropped_constraints") if (rows := getattr(self, name))
        )
        return f"<{self.family} problem: m={self.m}, n={self.n}, s={self.s}{signs}{dropped}>"


def entry_names(problem: Problem) -> list[str]:
    return list(problem.names or (f"x[{j}]" for j in range(problem.n)))


def weight_matrix(problem: Any) -> Any:
    """W or the covariance, whichever the problem has; or None."""
    return problem.covariance if problem.W is None else problem.W


def origin_of(problem: Any) -> Origin:
    return vars(problem).get("_origin") or Origin()


def with_origin(problem: Any, **known: Any) -> Any:
    """For whoever has just made the problem."""
    vars(problem)["_origin"] = replace(origin_of(problem), **known)
    return problem


def _full_matrix(name: str, W: Any) -> Array:
    if sparse.issparse(W) and W.shape[0] ** 2 > DENSE_LIMIT:
        raise LimitError(
            f"{name} is not diagonal, so it would be stored dense, past the limit of {DENSE_LIMIT:,} entries. "
            f"Whiten A and b with a Cholesky factor of {name} instead."
        )
    W = dense(W)
    root = np.sqrt(W.diagonal())
    with np.errstate(over="ignore", invalid="ignore"):
        unit = W / root / root[:, None]
        gap = np.abs(unit - unit.T)
    if gap.max() > _ASYMMETRY:
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        inverse = "If it is the computed inverse of a covariance matrix, pass that matrix as covariance=; otherwise "
        raise InputError(
            f"{name} is not symmetric: {name}[{i}, {j}] is {W[i, j]} and {name}[{j}, {i}] is {W[j, i]}. "
            + (inverse + "check its entries." if name == "W" else "Check its entries.")
        )
    if not np.isfinite(gap).all() or lapack.dpotrf((unit + unit.T) / 2)[1]:
        signs = "For an indefinite W = V diag(w) Vᵀ, multiply A and b by diag(√|w|) Vᵀ and give the signs of w as J."
        exact = "Make combinations of rows that have no variance constraints, or add a variance to each row."
        raise InputError(f"{name} is not positive definite. {signs if name == 'W' else exact}")
    return np.where(W == W.T, W, W / 2 + W.T / 2)


def roundoff_in(problem: Any, part: str, column: int) -> float:
    """That of the floating-point type in which a column of the data was given."""
    known = vars(problem)["_roundoffs"][part]
    return known[min(column, len(known) - 1)]


def _provenance(given: dict[str, Any], intercept: bool) -> dict[str, Any]:
    """The private attributes of a problem that was made from these arguments."""
    A, b, B = (Labels.of(given[name]) for name in "AbB")
    rows, name = b.rows if A.rows is None else A.rows, getattr(given["b"], "name", None)
    roundoffs = {part: column_roundoffs(given[part]) for part in "AbBd"}
    origin = Origin(
        max(map(max, roundoffs.values())),
        intercept=bool(intercept),
        response=name if isinstance(name, str) else None,
        rows=rows,
    )
    if intercept:
        roundoffs["A"].insert(0, UNIT_ROUNDOFF)
    return {
        "_roundoffs": roundoffs,
        "_origin": origin,
        "_labels": (rows, None if B.columns is None else B.rows, None if intercept else A.columns),
    }


def aligned(name: str, part: str, value: Any, labels: Labels, problem: Any) -> Any:
    """An array that goes with a part of the data, checked by its labels, and without the rows that were dropped."""
    of_A, of_B, columns = vars(problem)["_labels"]
    rows, dropped, owner = (
        (of_A, problem.dropped_rows, "A") if part in "Ab" else (of_B, problem.dropped_constraints, "B")
    )
    count = getattr(problem, part).shape[0] + len(dropped)
    check_labels(name, labels.rows, f"the rows of {owner}", rows)
    if part in "AB":
        check_labels(name, labels.columns, "the columns of A", problem.names if columns is None else columns)
    given_whole = dropped and np.ndim(value) and value.shape[0] == count and (value.ndim == 2 or part in "bd")
    return value[np.delete(np.arange(count), dropped)] if given_whole else value


def row_name(problem: Any, row: int) -> str:
    """Of a row of [A; B], as it was given."""
    if row >= problem.m:
        return constraints_of(problem)[row - problem.m]
    row, labels = (
        int(np.delete(np.arange(problem.m + len(problem.dropped_rows)), problem.dropped_rows)[row]),
        origin_of(problem).rows,
    )
    return f"row {row if labels is None else labels[row]}"


def constraints_of(problem: Any) -> list[str]:
    labels = origin_of(problem).constraints or vars(problem)["_labels"][1]
    names = constraint_names(labels, problem.s + len(problem.dropped_constraints))
    return [name for i, name in enumerate(names) if i not in problem.dropped_constraints]
