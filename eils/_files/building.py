"""Making a problem of the parts that were read, and telling in the terms of their files what became of them.

``parts`` holds the variables by their *roles*, which are the arguments of the problem: "A", "b", "W" and so on. The
problem counts rows from 0, while the *row numbers* of a file count from 1, as in an editor.

The *metric* is the matrix of the objective, given by J, W, the covariance, sigma, or the number p of leading plus signs
in J. The *places* of a column are the decimals and digits that it is printed to. In a *regression*, A and b are columns
of one table.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np

from .._problem.origin import LeftOut
from .._problem.rounding import Places
from .._support.arrays import dense
from .._support.errors import EILSError
from .._support.wording import listed
from .ledger import Ledger
from .options import ROLES, LoadOptions
from .variable import RowLabels, Values, Variable


class LoadedProblem(Protocol):
    """What the readers need of a problem that they have made: an `eils.Problem`, or verify's ``ExactProblem``.

    These are the attributes of `Problem`: its sizes, the names of its unknowns, and the indices of what it has dropped.
    """

    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def s(self) -> int: ...
    @property
    def names(self) -> Sequence[str] | None: ...
    @property
    def dropped_rows(self) -> Sequence[int]: ...
    @property
    def dropped_constraints(self) -> Sequence[int]: ...


LoadedProblemT = TypeVar("LoadedProblemT", bound=LoadedProblem)


def built_problem(
    build: Callable[..., LoadedProblemT], parts: Mapping[str, Variable], options: LoadOptions
) -> LoadedProblemT:
    """The problem that ``build`` makes of the parts. It takes the arguments of `Problem`, and refuses as that does."""
    arguments = _arguments(parts, options.get("p"))
    try:
        return build(
            **arguments,
            names=parts["A"].names,
            intercept=options.get("intercept", False),
            drop_missing=options.get("drop_missing", False),
            drop_redundant=options.get("drop_redundant", False),
        )
    except EILSError as refusal:
        raise _in_terms_of_files(refusal, parts) from None


def _arguments(parts: Mapping[str, Variable], p_by_option: int | None) -> dict[str, object]:
    """The data and the metric as arguments of the problem, by role. A p from a file becomes a plain number.

    ``p_by_option`` is the p that the user gave as a number, if any.
    """
    arguments: dict[str, object] = {role: parts[role].values for role in ROLES if role in parts}
    if "sigma" in parts and math.prod(parts["sigma"].values.shape) == 1:  # Most formats store a number as 1×1.
        arguments["sigma"] = dense(parts["sigma"].values).item()
    if "p" not in parts:
        if p_by_option is not None:
            arguments["p"] = p_by_option
        return arguments

    entries_of_p = np.ravel(dense(parts["p"].values))
    if len(entries_of_p) == 1:  # Any other p is left to the problem to refuse.
        p = float(entries_of_p[0])
        arguments["p"] = p
        # A saved workspace often holds both p and J. The problem takes only one, so p is dropped if they agree.
        if "J" in parts and _is_made_from(p, parts["J"].values):
            del arguments["p"]
    return arguments


def _is_made_from(p: float, J: Values) -> bool:
    """Whether J, as a matrix or as its diagonal, has p leading entries +1 and then only −1."""
    is_full_matrix = J.ndim == 2 and 1 not in J.shape
    signs = np.ravel(J.diagonal() if is_full_matrix else dense(J)).astype(float)
    signs_by_p = np.where(np.arange(len(signs)) < p, 1, -1)
    return np.array_equal(signs, signs_by_p)


def _in_terms_of_files(refusal: EILSError, parts: Mapping[str, Variable]) -> EILSError:
    """The problem's refusal as the user of files needs it.

    The files are named in front, and a row of the part at fault has its number in the file.
    """
    message = str(refusal)
    # A refusal that blames one row of an argument has a `row_message`, which can be worded with another number.
    if refusal.row_message is not None and refusal.argument is not None:
        row_numbers = parts[refusal.argument].rows
        row_count = parts["A"].values.shape[0]
        if row_numbers and len(row_numbers) == row_count:  # A vector that was saved as a row has too few.
            message = refusal.row_message.text(row_numbers[refusal.row_message.row])
    files = list(dict.fromkeys(part.container for part in parts.values()))  # Each file or sheet is named once.
    return type(refusal)(f"{listed(files)}: {message}", argument=refusal.argument)


def dropped_by(problem: LoadedProblem, parts: Mapping[str, Variable]) -> list[LeftOut]:
    """The records of the observations and constraints that the problem itself has left out, by their row numbers."""
    ledger = Ledger()  # It groups the rows by their file and reason.
    if problem.dropped_rows:
        A = parts["A"]
        row_count = problem.m + len(problem.dropped_rows)
        row_numbers = _row_numbers(A, row_count)
        W = parts["W"].values if "W" in parts else np.ones(row_count)
        weights = np.ravel(W.diagonal() if W.shape == (row_count, row_count) else dense(W))
        for row in problem.dropped_rows:
            # A weight that was read exactly is decimal text, or None if it is missing.
            has_weight_zero = weights[row] is not None and float(weights[row]) == 0
            reason = "weight zero" if has_weight_zero else "a missing value"
            ledger.leave_out(A.source, "row", [row_numbers[row]], reason)

    if problem.dropped_constraints:
        B = parts["B"]
        row_numbers = _row_numbers(B, problem.s + len(problem.dropped_constraints))
        redundant_rows = [row_numbers[row] for row in problem.dropped_constraints]
        ledger.leave_out(B.source, "row", redundant_rows, "implied by other constraints")
    return ledger.left_out()


def _row_numbers(part: Variable, row_count: int) -> Sequence[int]:
    """The row numbers in the file of a part that has ``row_count`` rows.

    They are 1, 2, 3 and so on if the part comes from no table, or is a vector that was saved as a row.
    """
    if part.rows is not None and len(part.rows) == row_count:
        return part.rows
    return range(1, row_count + 1)


def printed_places(
    problem: LoadedProblem, parts: Mapping[str, Variable], has_intercept: bool
) -> dict[str, tuple[Places | None, ...]]:
    """How each column of A, B, b and d was printed, for those that come from tables. The intercept has None."""
    # The intercept is a first column of ones that eils adds to A. The file of B has a column for it already.
    columns_of_A = problem.n - 1 if has_intercept else problem.n
    widths = {"A": columns_of_A, "B": problem.n, "b": 1, "d": 1}
    places_by_role: dict[str, tuple[Places | None, ...]] = {}
    for role, width in widths.items():
        places = parts[role].places if role in parts else None
        if places:
            places_by_role[role] = _for_each_column(places, width)
    if has_intercept and "A" in places_by_role:
        places_by_role["A"] = (None, *places_by_role["A"])
    return places_by_role


def _for_each_column(places: tuple[Places, ...], width: int) -> tuple[Places, ...]:
    """The places for each of so many columns of a part, from those of the columns in its file.

    A vector or a single constraint may lie in its file the other way round. Then the finest places hold for all.
    """
    if len(places) == width:
        return places
    finest = Places(max(column.decimals for column in places), max(column.digits for column in places))
    return (finest,) * width


def observation_labels(parts: Mapping[str, Variable], is_regression: bool) -> RowLabels | None:
    """What a report calls the rows of A: their labels, or else in a regression their row numbers; otherwise None."""
    A = parts["A"]
    if A.labels:
        return A.labels
    return A.rows if is_regression else None


def constraint_labels(parts: Mapping[str, Variable]) -> RowLabels | None:
    """What a report calls the rows of B: their labels, or else their row numbers. It is None without B."""
    if "B" not in parts:
        return None
    B = parts["B"]
    if B.labels:
        return B.labels
    return [f"row {number} of B" for number in B.rows or ()]
