"""What is asked of the reference: a problem with its own reading of L, the weights and the rules for zeros."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat

from eils import Problem, Weights
from eils._support.arguments import Passed
from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.labels import Labels, check_labels, labels_of

from .entries import as_vector, check_entries, exact_array, plain_array, whole_number
from .matrices import Array, matrix, rationals
from .problem import ExactProblem, as_exact

MOST_DIGITS = 10_000
MOST_UNKNOWNS = 1000
_MOST_WORK = 3 * 10**8


@dataclass(frozen=True)
class Question:
    """A problem with the options that fix its condition numbers, all checked.

    Each of the ``weights`` is a scalar or has the shape of what it weighs.
    """

    problem: ExactProblem
    L: Array
    weights: Weights | None
    zeros: str
    weighted_norm: bool
    digits: int

    @property
    def bits(self) -> int:
        return self.digits * 10 // 3 + 8

    def precisions(self, start: int) -> list[int]:
        """The working precisions to try, in bits."""
        return [start << doubling for doubling in range(12) if doubling < 3 or start << doubling <= 2**17]

    def uncertain(self) -> LimitError:
        return LimitError(
            f"{self.digits} digits could not be made certain within the limit of working precision. "
            "Ask for fewer digits, or rescale the problem."
        )


def weight_table(weights: Weights, problem: ExactProblem) -> Array:
    """The weight of each datum, in the shape of [A, b; B, d]."""
    A, b, B, d = (np.broadcast_to(getattr(weights, part), getattr(problem, part).shape) for part in "AbBd")
    return np.block([[A, b[:, None]], [B, d[:, None]]])


def checked_digits(digits: object) -> int:
    count = whole_number("digits", digits, 1, 10**18)
    if count > MOST_DIGITS:
        raise LimitError(f"digits is {digits}, past the limit of {MOST_DIGITS:,}. Ask for fewer.")
    return count


def _one_of(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of {', '.join(map(repr, allowed))}.")
    return value


def column_indices(name: str, columns: Passed, problem: ExactProblem) -> list[int]:
    """The indices of the unknowns that are chosen by index, by name or by a mask."""
    entries = plain_array(name, columns).ravel().tolist()
    names = problem.names or ()
    if len(entries) == problem.n and all(isinstance(entry, bool | np.bool_) for entry in entries):
        entries = [index for index, is_chosen in enumerate(entries) if is_chosen]
    indices = []
    for entry in entries:
        if not isinstance(entry, str):
            indices.append(whole_number(f"An entry of {name}", entry, -problem.n, problem.n - 1) % problem.n)
        elif names.count(entry) == 1:
            indices.append(names.index(entry))
        else:
            known = f"The names are {', '.join(map(repr, names))}." if names else "Use indices."
            raise InputError(f"{name} has {entry!r}, which is not the name of exactly one column. {known}")
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{name} is empty or repeats an entry. List each entry once.")
    return indices


def _projection(L: Passed, columns: Passed, problem: ExactProblem) -> Array:
    """The matrix L, with a column for each quantity that is asked about."""
    if L is not None and columns is not None:
        raise InputError("L and columns were given together. Give one of them.")
    check_labels("L", Labels.of(L).rows, "the columns of A", problem.names, refuse=True)
    if L is None:
        L = np.eye(problem.n)
    if columns is not None:
        L = L[:, column_indices("columns", columns, problem)]
    entries = exact_array("L", L)
    projection = entries.reshape(-1, 1) if entries.ndim < 2 else entries
    if projection.ndim != 2 or len(projection) != problem.n or not projection.size:
        raise ShapeError(
            f"L has shape {entries.shape}, but x has {problem.n} entries. "
            f"Give a vector of {problem.n} or a matrix with {problem.n} rows."
        )
    if matrix(fmpq_mat, rationals(projection)).rank() < projection.shape[1]:
        raise InputError("L is rank-deficient: its columns are linearly dependent. Remove the redundant ones.")
    return projection


def in_kept_rows(name: str, values: Array, labels: Labels, owner: str, problem: ExactProblem) -> Array:
    """Values for the rows of the ``owner``, A or B. If they cover the dropped rows too, those are taken out."""
    known = problem._form.labels[owner]
    check_labels(name, labels.rows, f"the rows of {owner}", known.rows)
    dropped = problem.dropped_rows if owner == "A" else problem.dropped_constraints
    rows_as_passed = len(getattr(problem, owner)) + len(dropped)
    return np.delete(values, dropped, axis=0) if dropped and len(values) == rows_as_passed else values


def _weight(weights: Weights, part: str, problem: ExactProblem, k: int) -> float | Array:
    """One of the weights: a scalar, or an array in the shape of what it weighs."""
    name = f"weights.{part}"
    values = getattr(weights, part)
    labels = labels_of(weights, part)
    if np.ndim(values) == 0:
        return values
    if part == "x":
        check_labels(name, labels.rows, "the columns of A", problem.names)
        return as_vector(name, values, k, f"Lᵀx has {k}")
    shape = getattr(problem, part).shape
    owner = "A" if part in "Ab" else "B"
    if part in "bd":
        return as_vector(name, in_kept_rows(name, values, labels, owner, problem), shape[0], f"{part} has {shape[0]}")
    check_labels(name, labels.columns, "the columns of A", problem._form.labels[owner].columns)
    if values.ndim == 2:
        values = in_kept_rows(name, values, labels, owner, problem)
    is_flat_line = 1 in shape and values.shape == (math.prod(shape),)
    if values.shape != shape and not is_flat_line:
        raise ShapeError(f"{name} has shape {values.shape}. Give a scalar or the shape {shape} of {part}.")
    return values.reshape(shape)


def _weights(weights: Weights, problem: ExactProblem, k: int, weighted_norm: bool) -> Weights:
    if not isinstance(weights, Weights):
        raise InputError(f"weights is a {type(weights).__name__}. Pass eils.Weights(A=..., b=..., x=...).")
    shaped = Weights(**{part: _weight(weights, part, problem, k) for part in "ABbdx"})
    if weighted_norm and (np.ndim(shaped.A) or np.ndim(shaped.b)):
        raise InputError(
            "weights has arrays for A or b, but the weighted norm of Theorem 4.4 takes scalars only. "
            "Pass data_norm='frobenius' for the entrywise weights of Theorem 4.3."
        )
    return shaped


def _check_size(problem: Problem | ExactProblem, digits: int) -> None:
    entries = (problem.m + problem.s) * problem.n
    check_entries("[A; B]", entries)
    if problem.n + problem.s > MOST_UNKNOWNS or entries * digits > _MOST_WORK:
        raise LimitError(
            f"Reference values are limited to n + s ≤ {MOST_UNKNOWNS:,} and (m+s)·n·digits ≤ {_MOST_WORK:.0e}. "
            "Use a smaller problem or fewer digits, or eils.cond for double precision."
        )


def question(
    problem: Problem | ExactProblem,
    digits: int,
    L: Passed = None,
    columns: Passed = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
) -> Question:
    """The question that these arguments of `enclose` ask."""
    digits = checked_digits(digits)
    if isinstance(problem, Problem | ExactProblem):  # Anything else is refused next.
        _check_size(problem, digits)
    exact = as_exact(problem)
    projection = _projection(L, columns, exact)
    weighted_norm = _one_of("data_norm", data_norm, ("weighted", "frobenius")) == "weighted" and exact.W is not None
    if weights is not None:
        weights = _weights(weights, exact, projection.shape[1], weighted_norm)
    return Question(exact, projection, weights, _one_of("zeros", zeros, ("perturb", "keep")), weighted_norm, digits)
