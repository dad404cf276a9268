"""The data of a least squares problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ._errors import InputError, LimitError, ShapeError
from ._inputs import arrange, check_order, dense, labels, real_array
from ._lazy import once
from ._linalg import DENSE_LIMIT, Array
from ._origin import Origin, roundoff_of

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

    Notes
    -----
    Give at most one of p, J, W and covariance. Lists, arrays of any real type, data frames and scipy sparse matrices
    are copied to doubles; everything is matched by position, and labels in another order are refused.
    The attributes ``A``, ``b``, ``B``, ``d``, ``J``
    (always m signs), ``W``, ``covariance`` and ``names`` are read-only. `solve` checks the paper's assumption (1.2).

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
    ) -> None:
        data = arrange(real_array, A, b, B, d, p, J, W, covariance)
        matrix, name = weight_matrix(data), "W" if covariance is None else "covariance"
        if full := matrix is not None and matrix.ndim == 2:
            data = data._replace(**{name: _full_matrix(name, matrix)})
        keep_sparse = sparse.issparse(data.A) and not full
        store = sparse.csr_array if keep_sparse else lambda matrix: np.asfortranarray(dense(matrix))
        fields = data._replace(A=store(data.A), B=store(data.B))._asdict()
        origin = Origin(roundoff_of(A, b, B, d), response=b.name if isinstance(getattr(b, "name", None), str) else None)
        self.__setstate__(fields | {"names": column_names(names, A, B, data.A.shape[1]), "_origin": origin})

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
        return family_of(self)

    def __repr__(self) -> str:
        signs = f", p={self.p}, q={self.q}" if self.q else ""
        return f"<{self.family} problem: m={self.m}, n={self.n}, s={self.s}{signs}>"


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


def family_of(problem: Any) -> str:
    return (
        "E" * bool(problem.s)
        + ("W" if weight_matrix(problem) is not None else "I" * bool((problem.J < 0).any()))
        + "LS"
    )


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


def column_names(names: Sequence[str] | None, A: Any, B: Any, n: int) -> tuple[str, ...] | None:
    of_A = labels(A, "columns")
    check_order("B", labels(B, "columns") or labels(B), "the columns of A", of_A or names)
    if names is None:
        return tuple(of_A) if of_A and all(isinstance(name, str) for name in of_A) else None
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != n:
        raise ShapeError(f"names must be a list of {n} strings, one for each column of A.")
    return tuple(map(str, names))
