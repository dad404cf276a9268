"""Problems whose entries are exact rational numbers."""

from collections.abc import Sequence
from typing import Any

from eils import Problem
from eils._files.load import read_problem
from eils._support.arguments import Arguments
from eils._support.errors import InputError
from eils._support.labels import check_problem_labels
from eils._support.storage import PathLike

from .arguments import read_arguments
from .entries import check_entries


class ExactProblem:
    """The problem of `eils.Problem` with exact entries, for `reference` and `enclose`.

    An entry may be a decimal string, a string such as "1/3", an int, a Fraction, a Decimal, an mpmath value,
    or a float, which counts as the exact number that it is. The attributes hold arrays of Fractions. For a
    ``covariance``, ``W`` is its exact inverse.

    Raises
    ------
    ShapeError, InputError, LimitError

    Examples
    --------
    >>> ExactProblem([["0.1"], [0.1]], ["1/3", 1]).A[:, 0]
    array([Fraction(1, 10), Fraction(3602879701896397, 36028797018963968)],
          dtype=object)
    """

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
        arguments = Arguments(A, b, B, d, p, J, W, covariance, names, intercept, drop_missing, drop_redundant)
        self._read(arguments, as_doubles=False)
        check_problem_labels(arguments._asdict(), self.names, bool(intercept))

    def _read(self, arguments: Arguments, as_doubles: bool) -> None:
        reading = read_arguments(arguments, as_doubles)
        self.A, self.b = reading.A, reading.b
        self.B, self.d = reading.B, reading.d
        self.J = reading.J
        self.W = reading.W
        self.covariance = reading.covariance
        self.names = reading.names
        self.dropped_rows = reading.dropped_rows
        self.dropped_constraints = reading.dropped_constraints
        self.m, self.n = self.A.shape
        self.s = len(self.d)
        self.family = reading.family
        self._form = reading.form

    def __repr__(self) -> str:
        return f"<exact {self.family} problem: m={self.m}, n={self.n}, s={self.s}>"


def load_exact(path: PathLike | None = None, **options: Any) -> ExactProblem:
    """`eils.load` with the same arguments, but decimal text keeps its exact value instead of being rounded.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("tenths.csv").write_text("t,y\\n0.1,1\\n0.2,3\\n")
    >>> load_exact("tenths.csv", response="y").A[0, 0]
    Fraction(1, 10)
    """
    return read_problem(ExactProblem, True, path, options)


def as_exact(problem: Problem | ExactProblem) -> ExactProblem:
    """The exact problem that the arguments of an `eils.Problem` stand for, whatever the library made of them."""
    if isinstance(problem, ExactProblem):
        return problem
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}. Pass an eils.Problem or a verify.ExactProblem.")
    check_entries("[A; B]", (problem.m + problem.s) * problem.n)
    assert problem._arguments is not None  # Every problem within that limit keeps them.
    exact = ExactProblem.__new__(ExactProblem)
    exact._read(problem._arguments, as_doubles=True)
    vars(exact)["_origin"] = vars(problem)["_origin"]  # The file readers note there how the numbers were printed.
    return exact
