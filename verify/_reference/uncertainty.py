"""The reference's reading of an `eils.Uncertainty`: an exact bound and an exact variance for each datum."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from eils import Uncertainty
from eils._support.arguments import Passed
from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.labels import Labels, check_labels

from .entries import as_vector, exact_array, plain_array
from .matrices import Array
from .problem import ExactProblem
from .question import column_indices, in_kept_rows

_FROM_THE_METRIC = ("residual", "covariance")


class DataErrors(NamedTuple):
    """Fractions in the shape of [A, b; B, d].

    ``rule_of_b`` is "residual" or "covariance" if the errors of b follow from W. The tables then have zeros for b.
    """

    bounds: Array
    variances: Array
    rule_of_b: str | None = None


def half_units(problem: ExactProblem, part: str, column: int) -> Array:
    """For each value in a column of A, b, B or d, half a unit in the last place that the column is printed to.

    A column is printed with the most decimals and the most digits that any of its numbers has, in its file or else
    in its shortest text. At each value, the coarser of the two holds.
    """
    entries = getattr(problem, part)
    values = entries[:, column] if part in "AB" else entries
    is_stored = values != 0 if problem._form.sparse and part in "AB" else np.full(len(values), True)
    float_type = problem._form.float_types[part][column]
    if np.abs(values).max(initial=0) > Fraction(np.finfo(float).max):
        raise LimitError(f"{part} has an entry beyond the range of doubles, which is never printed. Give its size.")
    texts = [Decimal(str(float_type(value)).removesuffix(".0")) for value in values[is_stored]]

    decimals = max((-int(text.as_tuple().exponent) for text in texts), default=0)
    digits = max((len(text.as_tuple().digits) for text in texts), default=1)
    printed_in_file = vars(problem)["_origin"].places.get(part) if "_origin" in vars(problem) else None
    if printed_in_file and printed_in_file[column]:
        decimals, digits = printed_in_file[column]

    last_places = [max(text.adjusted() + 1 - digits, -decimals) if text else -decimals for text in texts]
    halves = np.full(len(values), Fraction(0))
    halves[is_stored] = [Fraction(10) ** place / 2 for place in last_places]
    return halves


def _sizes(name: str, passed: Passed) -> Array:
    return exact_array(name, plain_array(name, passed).astype(float))


def _matrix_by_columns(name: str, passed: Passed, part: str, problem: ExactProblem) -> list[Passed]:
    """What is stated for each column of A or B."""
    rows, n = getattr(problem, part).shape
    labels = Labels.of(passed)
    is_named_series = labels.rows is not None and labels.columns is None
    if isinstance(passed, Mapping) or (is_named_series and all(isinstance(label, str) for label in labels.rows)):
        stated = dict(passed.items())
        indices = column_indices(name, list(stated), problem) if stated else []
        by_index = dict(zip(indices, stated.values(), strict=True))
        return [by_index.get(column, 0) for column in range(n)]
    if isinstance(passed, str) or np.ndim(passed) == 0:
        is_intercept = part == "A" and problem._form.intercept
        return [0 if is_intercept else passed] + [passed] * (n - 1)
    sizes = _sizes(name, passed)
    if sizes.ndim == 2:
        check_labels(name, labels.columns, "the columns of A", problem._form.labels[part].columns)
        sizes = in_kept_rows(name, sizes, labels, part, problem)
    if sizes.shape not in ((n,), (1, n), (1,), (1, 1), (rows, n), (rows, 1)):
        raise ShapeError(f"{name} has shape {sizes.shape}. Give it the shape {rows, n} of {part}, {1, n} or {rows, 1}.")
    return list(np.broadcast_to(sizes, (rows, n)).T)


def _column_errors(passed: Passed, part: str, column: int, problem: ExactProblem) -> DataErrors:
    """The errors of one column of A, b, B or d, from what is stated for it."""
    name = f"uncertainty.{part}"
    entries = getattr(problem, part)
    values = entries[:, column] if part in "AB" else entries
    if not isinstance(passed, str):
        bounds = _sizes(name, passed)
        if bounds.shape in ((), (1,)):
            bounds = np.full(len(values), bounds.item())
        bounds = in_kept_rows(name, bounds, Labels.of(passed), "A" if part in "Ab" else "B", problem)
        bounds = as_vector(name, bounds, len(values), f"{part} has {len(values)} rows")
    elif passed in _FROM_THE_METRIC:
        return DataErrors(0 * values, 0 * values, passed)
    elif passed == "printed":
        bounds = half_units(problem, part, column)
        return DataErrors(bounds, bounds**2 / 3)  # the variance of an error that is uniform within ±bound
    else:
        bounds = np.abs(values) * Fraction(Decimal(passed.removesuffix("%"))) / 100
    return DataErrors(bounds, bounds**2)


def _check_rule_of_b(rule: str | None, problem: ExactProblem) -> None:
    if rule == "covariance" and problem.W is None:
        raise InputError("b='covariance' needs a problem with a covariance or W. Give it one, or use 'residual'.")
    if rule == "residual" and (problem.J < 0).any():
        raise InputError(
            "b='residual' needs a sum of squares, but rows with a minus sign make rᵀJr no estimate of a "
            "variance. Give the size of the errors of b as a number."
        )
    if rule == "residual" and problem.m + problem.s == problem.n:
        raise InputError("b='residual' needs more rows than free unknowns. Give the size of the errors of b.")


def read_uncertainty(uncertainty: Uncertainty, problem: ExactProblem) -> DataErrors:
    """The errors that the arguments of the uncertainty state for the data of this problem."""
    if not isinstance(uncertainty, Uncertainty):
        raise InputError(f"uncertainty is a {type(uncertainty).__name__}. Pass eils.Uncertainty(A=..., b=...).")
    passed = vars(uncertainty)["_arguments"]

    def side_by_side(matrix: str, vector: str) -> list[DataErrors]:
        stated = _matrix_by_columns(f"uncertainty.{matrix}", passed[matrix], matrix, problem)
        columns = [_column_errors(size, matrix, column, problem) for column, size in enumerate(stated)]
        return [*columns, _column_errors(passed[vector], vector, 0, problem)]

    top = side_by_side("A", "b")
    bottom = side_by_side("B", "d")
    rule_of_b = top[-1].rule_of_b
    _check_rule_of_b(rule_of_b, problem)
    bounds = np.vstack([np.column_stack([column.bounds for column in half]) for half in (top, bottom)])
    variances = np.vstack([np.column_stack([column.variances for column in half]) for half in (top, bottom)])
    return DataErrors(bounds, variances, rule_of_b)
