"""What is asked of the reference: a problem, the options of its condition numbers, and a number of digits.

The options are those of `eils.cond`, and are read here with none of the library's code:

- The n×k matrix L says that the numbers are those of Lᵀx. ``columns`` picks entries of x instead.
- The *weights* say how changes are measured. There is one for each *part* of the data (A, b, B and d), and one, under
  the name x, for Lᵀx. The paper calls them Φ (A), β (b), Ψ (B), ϑ (d) and ξ (x). They are never the W of the problem.
- ``zeros`` says whether a datum that is zero may move in the mixed and the componentwise number.
- ``data_norm`` says whether a problem with W measures changes of A and b in the norm that W induces.

A is m×n, and B is s×n. A problem may have *dropped* some of the rows that were passed, such as those with missing
values. An array with a value for each row may then be given for all rows that were passed, or for those that are kept.
*Labels* are the names that a data frame or series gives its rows and columns.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import fmpq_mat

from eils import Problem, Weights
from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.labels import Labels, check_labels, labels_of
from eils._support.wording import listed

from .entries import ExactMatrixLike, as_vector, bits_for, check_entry_count, exact_array, plain_array, whole_number
from .matrices import Array, rationals, to_flint
from .problem import ExactProblem, as_exact
from .rising_precision import Result, first_certain

ColumnSelection: TypeAlias = int | str | Sequence[int | str] | Array
"""Entries of x, picked by index, by name, or by a mask of truth values."""

MATRIX_OF_PART = {"A": "A", "b": "A", "B": "B", "d": "B"}
"""For each part of the data, the matrix whose rows it has."""

# The limits that docs/reference.md states. They bound the time and the memory of a call.
_MOST_DIGITS = 10_000
_MOST_UNKNOWNS = 1000  # n + s
_MOST_WORK = 3 * 10**8  # (m + s)·n·digits

_MOST_PLAUSIBLE_DIGITS = 10**18
"""Up to here, too many digits are refused as past a limit. Beyond it, they are refused as a wrong argument."""

_SPARE_BITS = 8
"""So many more bits are made certain than the digits need, which keeps the error well below the last digit."""

# The working precision doubles from one attempt to the next. The first few attempts are made however many bits they
# need, since a high precision may be what was asked for. The others are made only up to a number of bits.
_FEWEST_ATTEMPTS = 3
_MOST_ATTEMPTS = 12
_MOST_BITS = 2**17


@dataclass(frozen=True)
class Question:
    """A problem with the options that fix its condition numbers, all checked."""

    problem: ExactProblem
    L: Array  # n×k Fractions, with independent columns.
    weights: Weights | None  # Each is a scalar or has the shape of what it weighs. None means the relative number.
    zeros: str  # "perturb" or "keep"
    weighted_norm: bool  # Whether the problem has a W, and changes of A and b are measured in its norm.
    digits: int

    @property
    def bits(self) -> int:
        """The number of leading bits of each result that have to be certain."""
        return bits_for(self.digits) + _SPARE_BITS

    def precisions(self, start: int) -> list[int]:
        """The working precisions to try, in bits, if the first one is ``start``.

        Each is twice the last. The first few are tried however high they are, and the others only up to a limit.
        """
        precisions = [start]
        while len(precisions) < _MOST_ATTEMPTS:
            doubled = 2 * precisions[-1]
            if doubled > _MOST_BITS and len(precisions) >= _FEWEST_ATTEMPTS:
                break
            precisions.append(doubled)
        return precisions

    def certain_result(self, attempt: Callable[[int], Result | None], start: int) -> Result:
        """The result of an attempt at the lowest working precision, from ``start`` bits on, that makes it certain.

        The attempt gets the bits, and returns None or raises ZeroDivisionError if they are too few. If no precision
        within the limit suffices, the question is refused.
        """
        result = first_certain(attempt, self.precisions(start))
        if result is None:
            raise LimitError(
                f"{self.digits} digits could not be made certain within the limit of working precision. "
                "Ask for fewer digits, or rescale the problem."
            )
        return result


def weight_table(weights: Weights, problem: ExactProblem) -> Array:
    """The weight of each datum, as doubles in the shape of [A, b; B, d]."""
    Phi = np.broadcast_to(weights.A, problem.A.shape)
    beta = np.broadcast_to(weights.b, problem.b.shape)
    Psi = np.broadcast_to(weights.B, problem.B.shape)
    theta = np.broadcast_to(weights.d, problem.d.shape)
    return np.block([[Phi, beta[:, None]], [Psi, theta[:, None]]])


def checked_digits(digits: object) -> int:
    """The number of digits as an int. It is refused unless it is a whole number from 1 up to the limit."""
    count = whole_number("digits", digits, low=1, high=_MOST_PLAUSIBLE_DIGITS)
    if count > _MOST_DIGITS:
        raise LimitError(f"digits is {digits}, past the limit of {_MOST_DIGITS:,}. Ask for fewer.")
    return count


def _check_size(problem: Problem | ExactProblem, digits: int) -> None:
    """Refuse a problem that is too large for reference values with so many digits."""
    entry_count = (problem.m + problem.s) * problem.n
    check_entry_count("[A; B]", entry_count)
    if problem.n + problem.s > _MOST_UNKNOWNS or entry_count * digits > _MOST_WORK:
        raise LimitError(
            f"Reference values are limited to n + s ≤ {_MOST_UNKNOWNS:,} and (m+s)·n·digits ≤ {_MOST_WORK:.0e}. "
            "Use a smaller problem or fewer digits, or eils.cond for double precision."
        )


def _all_quoted(words: Sequence[str]) -> str:
    """All the words in quotes, for a refusal to offer."""
    return listed([repr(word) for word in words], most=None)


def _checked_option(name: str, value: object, allowed: Sequence[str]) -> str:
    """The value of an option. It is refused unless it is one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of {_all_quoted(allowed)}.")
    return value


def _column_index(name: str, column: object, problem: ExactProblem) -> int:
    """The index of the unknown that a name or an index stands for. A negative index counts from the end."""
    n = problem.n
    if not isinstance(column, str):
        return whole_number(f"An entry of {name}", column, low=-n, high=n - 1) % n
    if problem.names is not None and problem.names.count(column) == 1:
        return problem.names.index(column)
    remedy = f"The names are {_all_quoted(problem.names)}." if problem.names else "Use indices."
    raise InputError(f"{name} has {column!r}, which is not the name of exactly one column. {remedy}")


def column_indices(name: str, columns: ColumnSelection, problem: ExactProblem) -> list[int]:
    """The indices of the unknowns that are picked by index, by name or by a mask. Refusals call them ``name``."""
    entries = plain_array(name, columns).ravel().tolist()
    is_mask = len(entries) == problem.n and all(isinstance(entry, bool | np.bool_) for entry in entries)
    if is_mask:
        indices = [index for index, is_picked in enumerate(entries) if is_picked]
    else:
        indices = [_column_index(name, entry, problem) for entry in entries]
    if name != "columns" and len(set(indices)) < len(indices):
        raise InputError(f"{name} names a column twice. Name each column once.")
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{name} is empty or repeats an entry. List each entry once.")
    return indices


def _read_L(L: ExactMatrixLike | None, columns: ColumnSelection | None, problem: ExactProblem) -> Array:
    """The n×k matrix L as Fractions, from an L, from ``columns``, or else as the identity."""
    if L is not None and columns is not None:
        raise InputError("L and columns were given together. Give one of them.")
    # The row labels of L have to be the names of the unknowns. Another order is refused, and other names get a warning.
    check_labels("L", Labels.of(L).rows, "the columns of A", problem.names, refuse=True)
    n = problem.n
    if L is None:  # Distinct columns of the identity need no check.
        indices = list(range(n)) if columns is None else column_indices("columns", columns, problem)
        return exact_array("L", np.eye(n)[:, indices])

    entries = exact_array("L", L)
    projection = entries.reshape(-1, 1) if entries.ndim < 2 else entries  # A vector is a single column.
    if projection.ndim != 2 or len(projection) != n or projection.size == 0:
        raise ShapeError(
            f"L has shape {entries.shape}, but x has {n} entries. Give a vector of {n} or a matrix with {n} rows."
        )
    if to_flint(fmpq_mat, rationals(projection)).rank() < projection.shape[1]:
        raise InputError("L is rank-deficient: its columns are linearly dependent. Remove the redundant ones.")
    return projection


def in_kept_rows(name: str, values: Array, labels: Labels, part: str, problem: ExactProblem) -> Array:
    """The values for the rows that a part has kept, from values for all rows that were passed.

    Values of any other length are returned unchanged, and the caller checks their shape. There is a warning if the
    row ``labels`` that the values came with differ from those of the problem.
    """
    matrix_name = MATRIX_OF_PART[part]
    check_labels(name, labels.rows, f"the rows of {matrix_name}", problem._form.labels[matrix_name].rows)
    if matrix_name == "A":
        kept_count = problem.m
        dropped_rows = problem.dropped_rows
    else:
        kept_count = problem.s
        dropped_rows = problem.dropped_constraints
    if dropped_rows and len(values) == kept_count + len(dropped_rows):
        return np.delete(values, dropped_rows, axis=0)
    return values


def _matrix_weight(name: str, values: Array, labels: Labels, part: str, problem: ExactProblem) -> Array:
    """An array of weights for A or B, in the shape of that part. A part with one row or column may get a vector."""
    shape = getattr(problem, part).shape
    # This warns if the weights came with other column labels than the part. B has the column labels of A.
    check_labels(name, labels.columns, "the columns of A", problem._form.labels[part].columns)
    if values.ndim == 2:
        values = in_kept_rows(name, values, labels, part, problem)
    is_vector_that_fits = 1 in shape and values.shape == (math.prod(shape),)
    if values.shape != shape and not is_vector_that_fits:
        raise ShapeError(f"{name} has shape {values.shape}. Give a scalar or the shape {shape} of {part}.")
    return values.reshape(shape)


def _shaped_weight(weights: Weights, part: str, problem: ExactProblem, k: int) -> float | Array:
    """The weight of a part, or of Lᵀx if ``part`` is "x": a scalar, or an array in the shape of what it weighs."""
    name = f"weights.{part}"
    values = getattr(weights, part)
    if np.ndim(values) == 0:
        return values

    # An array that was passed as a data frame or series has labels. There is a warning if they are not the problem's.
    labels = labels_of(weights, part)
    if part == "x":
        check_labels(name, labels.rows, "the columns of A", problem.names)
        return as_vector(name, values, k, reason=f"Lᵀx has {k}")
    if part in ("b", "d"):
        length = len(getattr(problem, part))
        values = in_kept_rows(name, values, labels, part, problem)
        return as_vector(name, values, length, reason=f"{part} has {length}")
    return _matrix_weight(name, values, labels, part, problem)


def _read_weights(weights: object, problem: ExactProblem, k: int, weighted_norm: bool) -> Weights:
    """The weights with each array brought to the shape of what it weighs, where Lᵀx has k entries."""
    if not isinstance(weights, Weights):
        raise InputError(f"weights is a {type(weights).__name__}. Pass eils.Weights(A=..., b=..., x=...).")
    shaped_weights = Weights(**{part: _shaped_weight(weights, part, problem, k) for part in ("A", "B", "b", "d", "x")})
    if weighted_norm and (np.ndim(shaped_weights.A) > 0 or np.ndim(shaped_weights.b) > 0):
        raise InputError(
            "weights has arrays for A or b, but the weighted norm of Theorem 4.4 takes scalars only. "
            "Pass data_norm='frobenius' for the entrywise weights of Theorem 4.3."
        )
    return shaped_weights


def read_question(
    problem: Problem | ExactProblem,
    digits: int,
    L: ExactMatrixLike | None = None,
    columns: ColumnSelection | None = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
) -> Question:
    """The question that these arguments of `enclose` or `reference` ask."""
    digits = checked_digits(digits)
    # The size is checked before the costly reading by `as_exact`, which refuses anything that is no problem.
    if isinstance(problem, Problem | ExactProblem):
        _check_size(problem, digits)
    exact_problem = as_exact(problem)
    projection = _read_L(L, columns, exact_problem)
    data_norm = _checked_option("data_norm", data_norm, ("weighted", "frobenius"))
    weighted_norm = data_norm == "weighted" and exact_problem.W is not None
    if weights is not None:
        weights = _read_weights(weights, exact_problem, projection.shape[1], weighted_norm)
    zeros = _checked_option("zeros", zeros, ("perturb", "keep"))
    return Question(exact_problem, projection, weights, zeros, weighted_norm, digits)
