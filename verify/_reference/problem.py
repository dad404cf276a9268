"""Problems whose entries are exact rational numbers.

Such a problem is made from arguments, from files, or from the arguments that an `eils.Problem` has kept.
"""

from collections.abc import Sequence
from typing import Unpack

from eils import Problem
from eils._files.load import read_problem
from eils._files.options import LoadOptions
from eils._support.arguments import Arguments
from eils._support.errors import InputError
from eils._support.labels import check_problem_labels
from eils._support.storage import PathLike

from .arguments import ExactData, PassedForm, read_arguments
from .entries import ExactMatrixLike, check_entry_count
from .matrices import Array


class ExactProblem:
    """The problem of `eils.Problem` with exact entries, for `reference` and `enclose`.

    An entry may be a decimal string, a string such as "1/3", an int, a Fraction, a Decimal, an mpmath value,
    or a float, which counts as the exact number that it is. The attributes hold arrays of Fractions, except that the
    signs ``J`` are doubles. For a ``covariance``, ``W`` is its exact inverse. For ``sigma``, ``covariance`` holds
    the exact squares.

    Raises
    ------
    ShapeError, InputError, LimitError

    Examples
    --------
    >>> ExactProblem([["0.1"], [0.1]], ["1/3", 1]).A[:, 0]
    array([Fraction(1, 10), Fraction(3602879701896397, 36028797018963968)],
          dtype=object)
    """

    A: Array
    b: Array
    B: Array
    d: Array
    J: Array
    W: Array | None
    covariance: Array | None
    names: tuple[str, ...] | None
    dropped_rows: tuple[int, ...]
    dropped_constraints: tuple[int, ...]
    m: int
    n: int
    s: int
    family: str
    _form: PassedForm

    def __init__(
        self,
        A: ExactMatrixLike,
        b: ExactMatrixLike,
        B: ExactMatrixLike | None = None,
        d: ExactMatrixLike | None = None,
        *,
        p: int | None = None,
        J: ExactMatrixLike | None = None,
        W: ExactMatrixLike | None = None,
        covariance: ExactMatrixLike | None = None,
        sigma: ExactMatrixLike | None = None,
        names: Sequence[str] | None = None,
        intercept: bool = False,
        drop_missing: bool = False,
        drop_redundant: bool = False,
    ) -> None:
        arguments = Arguments(A, b, B, d, p, J, W, covariance, names, intercept, drop_missing, drop_redundant, sigma)
        self._set_data(read_arguments(arguments, as_doubles=False))
        # The labels of data frames and series have to agree between arguments whose rows or columns are paired.
        check_problem_labels(arguments._asdict(), self.names, bool(intercept))

    def _set_data(self, data: ExactData) -> None:
        """Set all attributes from what was read of the arguments."""
        self.A = data.A
        self.b = data.b
        self.B = data.B
        self.d = data.d
        self.J = data.metric.J
        self.W = data.metric.W
        self.covariance = data.metric.covariance
        self.names = data.names
        self.dropped_rows = data.dropped_rows
        self.dropped_constraints = data.dropped_constraints
        self.m, self.n = data.A.shape
        self.s = len(data.d)
        self.family = data.family
        self._form = data.form

    def __repr__(self) -> str:
        return f"<exact {self.family} problem: m={self.m}, n={self.n}, s={self.s}>"


def load_exact(path: PathLike | None = None, **options: Unpack[LoadOptions]) -> ExactProblem:
    """`eils.load` with the same arguments, but decimal text keeps its exact value instead of being rounded.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("tenths.csv").write_text("t,y\\n0.1,1\\n0.2,3\\n")
    >>> load_exact("tenths.csv", response="y").A[0, 0]
    Fraction(1, 10)
    """
    return read_problem(ExactProblem, exact=True, path=path, options=options)


def as_exact(problem: Problem | ExactProblem) -> ExactProblem:
    """The exact problem that the arguments of an `eils.Problem` stand for. An `ExactProblem` is returned as it is.

    The arguments are read afresh, so that a mistake in the library's reading does not reach the reference. The entries
    are the doubles that those arguments round to.
    """
    if isinstance(problem, ExactProblem):
        return problem
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}. Pass an eils.Problem or a verify.ExactProblem.")
    # A problem with too many entries for exact arithmetic is refused.
    check_entry_count("[A; B]", (problem.m + problem.s) * problem.n)
    assert problem._arguments is not None  # Every problem within that limit keeps its arguments.

    exact_problem = ExactProblem.__new__(ExactProblem)  # `__init__` would not round, and would warn of labels again.
    exact_problem._set_data(read_arguments(problem._arguments, as_doubles=True))
    # The origin says how the numbers were printed in their file, which the uncertainty "printed" needs.
    vars(exact_problem)["_origin"] = vars(problem)["_origin"]
    return exact_problem
