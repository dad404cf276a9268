"""The error model of a report: the errors of the data that it assumes, whether or not the user has stated any.

The data have the *parts* A, b, B and d. Without a statement, each column is taken to be off by its rounding alone: as
printed if it was read from text, and otherwise to its floating-point type. The *size* of a column is its error, and its
*default size* is that rounding, or the relative ``data_error`` if the user gave one.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from .._problem.origin import Factor
from .._problem.problem import Problem, origin_of, roundoff_in
from .._problem.rounding import Places
from .._problem.stated_sizes import Relative, Rule
from .._problem.uncertainty import PARTS, FittedUncertainty, Uncertainty
from .._support.arrays import UNIT_ROUNDOFF, Array

DOUBLE_DIGITS = 16
"""The significant decimal digits that a double has."""

ColumnSize: TypeAlias = float | str | Relative | Rule | Array
"""The error of one column, in any form that `Uncertainty` takes."""


class ErrorModel(NamedTuple):
    """The uncertainty that a report assumes."""

    uncertainty: Uncertainty
    relative_error: float | None  # The relative error that all data share, or None. A stated `Uncertainty` has None.
    is_default: bool = False  # Whether the user has stated no error.


def parts_of(problem: Problem) -> tuple[str, ...]:
    """The parts that the problem has: B and d only if there are constraints."""
    return PARTS if problem.s else ("A", "b")


def has_zeros(problem: Problem) -> bool:
    """Whether any datum is zero."""
    for part in (problem.A, problem.B, problem.b, problem.d):
        nonzero_count = np.count_nonzero(part) if isinstance(part, np.ndarray) else part.nnz
        if nonzero_count < math.prod(part.shape):
            return True
    return False


def _was_rounded_in_print(places: Places | None) -> bool:
    """Whether a column was printed with fewer digits than a double has. ``places`` is None if it was not printed."""
    return places is not None and places.digits < DOUBLE_DIGITS


def hidden_factors(problem: Problem) -> list[Factor]:
    """The measured columns from which predictors were computed, but which are no predictors themselves."""
    return [factor for factor in origin_of(problem).factors if factor.column is None]


def default_sizes(problem: Problem, data_error: float | None) -> dict[str, list[ColumnSize]]:
    """For each column of each part, the relative ``data_error``, or without one its rounding. An intercept is exact.

    The list for A goes on with the `hidden_factors`. With ``sigma``, b errs by that in any case.
    """
    origin = origin_of(problem)
    sizes: dict[str, list[ColumnSize]] = {}
    for part in PARTS:
        columns = range(problem.n if part in ("A", "B") else 1)
        if data_error is not None:
            sizes[part] = [Relative(data_error) for _ in columns]
        # If any column of the part was rounded in print, all get the rule AS_READ: rounded as printed, but no finer
        # than the floating-point type, and exact if the column has only whole numbers.
        elif any(map(_was_rounded_in_print, origin.places.get(part, ()))):
            sizes[part] = [Rule.AS_READ for _ in columns]
        else:
            sizes[part] = [Relative(roundoff_in(problem, part, j)) for j in columns]
    if origin.intercept:  # Column 0 of A is ones that eils put there.
        sizes["A"][0] = 0.0
    for factor in hidden_factors(problem):
        own_rounding = Rule.AS_READ if _was_rounded_in_print(factor.places) else Relative(UNIT_ROUNDOFF)
        sizes["A"].append(own_rounding if data_error is None else Relative(data_error))
    for j in origin.products:  # A computed column was not measured.
        sizes["A"][j] = 0.0
    if origin.has_sigma:
        sizes["b"] = [Rule.COVARIANCE]
    return sizes


def uncertainty_from(sizes: dict[str, list[ColumnSize]], problem: Problem) -> Uncertainty:
    """The uncertainty that has these sizes for the columns of each part, in the order of `default_sizes`."""
    keys: list[str | int] = [*range(problem.n), *(factor.name for factor in hidden_factors(problem))]
    sizes_of_A = dict(zip(keys, sizes["A"], strict=True))
    return Uncertainty(A=sizes_of_A, b=sizes["b"][0], B=dict(enumerate(sizes["B"])), d=sizes["d"][0])


def model_of(problem: Problem, data_error: float | None, uncertainty: Uncertainty | None) -> ErrorModel:
    """The model for the arguments of `report`, of which at most one is given. With ``sigma``, one has to be."""
    defaults = default_sizes(problem, data_error)
    origin = origin_of(problem)
    if uncertainty is not None:
        fitted = FittedUncertainty(uncertainty, problem)
        is_default = not (fitted.ties or origin.has_sigma) and _only_names_what_is_exact(fitted, defaults)
        return ErrorModel(uncertainty, relative_error=None, is_default=is_default)

    # The model has a ``relative_error`` only if every column has the same one, and that is not zero.
    relative_error = None
    distinct_sizes = {size for part in parts_of(problem) for size in defaults[part]}
    if len(distinct_sizes) == 1 and not origin.products:
        size = distinct_sizes.pop()
        if isinstance(size, Relative) and size.share > 0:
            relative_error = size.share
    return ErrorModel(uncertainty_from(defaults, problem), relative_error, is_default=data_error is None)


def _only_names_what_is_exact(uncertainty: FittedUncertainty, defaults: dict[str, list[ColumnSize]]) -> bool:
    """Whether at least one column has its default size, and every column that does not is exact.

    Such an uncertainty only says which columns are exact, so the report treats it as if no error had been stated.
    """
    has_uncertain_column = False
    for part in PARTS:
        sizes = uncertainty.sizes[part]
        if not isinstance(sizes, list):  # The sizes were stated as an array, which no default is.
            return False
        if part == "A":
            sizes = sizes + uncertainty.hidden_sizes
        for size, default in zip(sizes, defaults[part], strict=True):
            if isinstance(size, np.ndarray):
                return False
            if size == 0:  # The column is exact.
                continue
            if size != default:
                return False
            has_uncertain_column = True
    return has_uncertain_column
