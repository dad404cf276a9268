"""Problems whose entries are exact rational numbers."""

import numbers
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse

from eils._arranging import arrange
from eils._errors import InputError, LimitError
from eils._files.load import read_problem
from eils._files.storage import PathLike
from eils._inputs import dense, position, rectangular
from eils._linalg import Array
from eils._problem import Problem, family_of, provenance, weight_matrix

from .matrices import array, matrix, positive_definite, rationals

MOST_ENTRIES = 2_000_000
_LARGEST_EXPONENT = 5000
_MOST_INVERTED = 200  # rows of a full covariance; its exact inverse then takes about a minute
_ASYMMETRY = Fraction(1, 10**8)


def fraction(entry: Any, largest_exponent: int = _LARGEST_EXPONENT) -> Fraction:
    if isinstance(entry, str):
        text = entry.strip()
        if "/" in text:
            numerator, denominator = text.split("/")
            if numerator.removeprefix("-").isdecimal() and denominator.isdecimal():  # of any length
                return Fraction(int(Decimal(numerator)), int(Decimal(denominator)))
            return fraction(numerator) / fraction(denominator)
        entry = Decimal(text)
    if isinstance(entry, Decimal) and entry.is_finite() and abs(entry.adjusted()) > largest_exponent:
        raise LimitError
    if hasattr(entry, "_mpf_"):
        sign, mantissa, exponent, bits = entry._mpf_
        if bits < 0:
            raise ValueError
        if abs(exponent + bits) > largest_exponent * 10 // 3:
            raise LimitError
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    if isinstance(entry, np.bool_):
        entry = int(entry)
    if isinstance(entry, numbers.Rational | fmpq):
        return Fraction(int(entry.numerator), int(entry.denominator))
    return Fraction(*entry.as_integer_ratio())


def check_entries(name: str, count: int) -> None:
    if count > MOST_ENTRIES:
        raise LimitError(
            f"{name} has {count:,} entries, and exact arithmetic is limited to {MOST_ENTRIES:,}. "
            "Use a smaller problem, or eils.cond for double precision."
        )


def exact_array(name: str, value: Any) -> Array:
    """A read-only array of Fractions that never passed through a double."""
    if sparse.issparse(value) or isinstance(value, np.ndarray):
        check_entries(name, int(np.prod(value.shape)))
    if hasattr(value, "rows") and hasattr(value, "tolist"):  # mpmath and sympy matrices
        value = value.tolist()
    if type(value) is np.ndarray and value.dtype == float and np.isfinite(value).all():
        result = np.asarray(np.frompyfunc(Fraction, 1, 1)(value), object)
    else:
        result = _entry_by_entry(name, rectangular(name, dense(value), object))
    result.flags.writeable = False
    return result


def _entry_by_entry(name: str, given: Array) -> Array:
    check_entries(name, given.size)
    result = np.empty(given.shape, object)
    for index, entry in np.ndenumerate(given):
        try:
            result[index] = fraction(entry)
        except LimitError:
            raise LimitError(f"{position(name, index)} is beyond 1e±{_LARGEST_EXPONENT}. Change its units.") from None
        except (ValueError, InvalidOperation, OverflowError, ZeroDivisionError, AttributeError):
            raise InputError(
                f"{position(name, index)} is {str(entry)[:40]!r}, which is not a finite real number. "
                "Give numbers, or text such as '0.1', '-2.5e-3' or '1/3'."
            ) from None
    return result


def _inverse(covariance: Array) -> Array:
    if covariance.ndim == 1:
        return 1 / covariance
    if len(covariance) > _MOST_INVERTED:
        raise LimitError(f"Exact arithmetic takes a full covariance of up to {_MOST_INVERTED} rows. Use fewer.")
    if not positive_definite(rationals(covariance)):
        raise InputError("covariance is not positive definite. Add a variance to each row.")
    return np.frompyfunc(fraction, 1, 1)(array(matrix(fmpq_mat, rationals(covariance)).inv()))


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
        arguments = {"A": A, "b": b, "B": B, "d": d, "p": p, "J": J, "W": W, "covariance": covariance}
        data = arrange(exact_array, arguments, names, intercept, drop_missing, drop_redundant, exact=True)
        self.A, self.b, self.B, self.d, self.J, self.W, self.covariance, self.names = data[:8]
        self.dropped_rows, self.dropped_constraints = data.dropped_rows, data.dropped_constraints
        vars(self).update(provenance(arguments, intercept))
        (self.m, self.n), self.s = self.A.shape, len(self.d)
        self.family = family_of(self)
        name, given = "W" if covariance is None else "covariance", weight_matrix(self)
        if given is not None and given.ndim == 2:
            if (_ASYMMETRY**2 * np.outer(given.diagonal(), given.diagonal()) < (given - given.T) ** 2).any():
                raise InputError(f"{name} is not symmetric. Check its entries.")
            setattr(self, name, (given + given.T) / 2)
        if self.covariance is not None:
            self.W = _inverse(self.covariance)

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


def as_exact(problem: Any) -> ExactProblem:
    if isinstance(problem, ExactProblem):
        return problem
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}. Pass an eils.Problem or a verify.ExactProblem.")
    return ExactProblem(problem.A, problem.b, problem.B, problem.d, **metric_of(problem), names=problem.names)


def metric_of(problem: Problem | ExactProblem) -> dict[str, Any]:
    """The keyword that gives a new problem the same J, W or covariance."""
    name = "covariance" if problem.covariance is not None else "J" if problem.W is None else "W"
    return {name: getattr(problem, name)}
