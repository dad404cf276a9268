"""`Uncertainty`: how far each datum may be off, as the user states it, and then fitted to a problem.

The parts of the data are A, b, B and d; here b and d count as matrices with one column. A *size* says how far the
entries of a part or column may be off: it is a number, an array, a `Relative` share of each entry, or a `Rule`.

The rule PRINTED takes half a unit in the last printed place. AS_READ does so too, but is no finer than the column's
floating-point type, and takes a column of whole numbers as exact. RESIDUAL and COVARIANCE take the errors of b from the
problem's *metric*, its weight matrix W or covariance.

An `Uncertainty` knows no problem. *Fitting* it to one resolves names, labels and dropped rows, and error_sizes.py then
gives a number for every datum.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._support.arguments import MOST_REFERENCE_ENTRIES, copy_of
from .._support.arrays import Array, Matrix, dense
from .._support.errors import InputError, ShapeError
from .._support.inputs import vector
from .._support.labels import Labels
from .error_sizes import (
    ErrorSizes,
    FittedColumnSize,
    PartErrors,
    PartSizes,
    errors_as_matrix,
    errors_as_vector,
    errors_of_part,
)
from .options import column_indices
from .problem import Problem, aligned, origin_of, roundoff_in, weight_matrix
from .rounding import FLOAT_TYPE_NAMES, Places
from .stated_sizes import Relative, Rule, SizeLike, StatedSize, checked_size, follows_from_metric, refuse_rules_for_b

PARTS = ("A", "b", "B", "d")
"""The parts of the data."""

SizesByColumn: TypeAlias = Mapping[str, SizeLike] | Mapping[int, SizeLike] | Mapping[str | int, SizeLike]
"""What may be passed for A or B to give each column a size of its own, by its name or index."""

_StatedPart: TypeAlias = StatedSize | dict[Hashable, StatedSize]
"""What was stated for a part, checked: one size, or sizes by the names or indices of columns."""

_DEVIATION_OF_ROUNDING = 1 / math.sqrt(3)
"""The standard deviation of an error that is uniformly distributed within ±1."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How far the entries of A, b, B and d may be off. What is not mentioned is exact, and so is W.

    Each part takes one of these. For A and B, a mapping from column names or indices takes one for each column.

    - A number: an absolute size. 0 is exact.
    - An array of such that broadcasts to the part, so 1×n has one size for each column. It may be sparse.
    - A share such as ``"0.1%"``: relative to each entry, so zeros are exact.
    - ``"printed"``: half a unit in the last place that the column is printed to, in its file or by Python.
    - For b alone, ``"residual"``: the classical estimate σ² = rᵀWr / (m − n + s), with the covariance σ²W⁻¹.
    - For b alone, ``"covariance"``: the errors have the problem's covariance, or W⁻¹, as it is.

    A column of ones that eils added as the intercept is exact, unless a mapping or an array gives it a size.

    Raises
    ------
    InputError
        For a negative size, or text that is none of these.

    Examples
    --------
    >>> Uncertainty(A={"price": "0.1%", "area": 0.5}, b="printed")
    Uncertainty(A={'price': '0.1%', 'area': 0.5}, b='printed', B=0, d=0)
    """

    A: SizeLike | SizesByColumn = 0
    b: SizeLike = 0
    B: SizeLike | SizesByColumn = 0
    d: SizeLike = 0

    def __post_init__(self) -> None:
        """Check the sizes, and keep them in ``_checked``. ``_arguments`` gets an unchecked copy for `verify`."""
        object.__setattr__(self, "_checked", {part: _checked_part(part, getattr(self, part)) for part in PARTS})
        object.__setattr__(self, "_arguments", {part: _copy_for_reference(getattr(self, part)) for part in PARTS})


def _checked_part(part: str, value: Any) -> _StatedPart:
    """What was passed for a part, checked. For A and B, a series whose labels are strings counts as a mapping."""
    name = f"uncertainty.{part}"
    labels = Labels.of(value)
    is_named_series = (
        labels.rows is not None and labels.columns is None and all(isinstance(label, str) for label in labels.rows)
    )
    if part in "AB" and (isinstance(value, Mapping) or is_named_series):
        sizes = {key: checked_size(f"{name}[{key!r}]", entry) for key, entry in value.items()}
        for size in sizes.values():
            refuse_rules_for_b(name, size)
        return sizes

    if isinstance(value, Mapping):
        raise InputError(f"{name} is a mapping, but {part} is a single column. Give its size directly.", argument=name)
    size = checked_size(name, value)
    if part != "b":
        refuse_rules_for_b(name, size)
    return size


def _copy_for_reference(sizes: object) -> object:
    """A copy of the sizes for the high-precision reference in `verify`. An array too large for it is not copied."""
    return copy_of(sizes) if getattr(sizes, "size", 0) <= MOST_REFERENCE_ENTRIES else sizes


class FittedUncertainty:
    """An uncertainty fitted to the rows and columns of a problem.

    ``sizes`` holds the `PartSizes` of each part; those of b and d are always a list of one. ``rule_for_b`` is the rule
    RESIDUAL or COVARIANCE if the errors of b follow from the problem's metric, and otherwise None.
    """

    def __init__(self, uncertainty: Uncertainty, problem: Problem) -> None:
        if not isinstance(uncertainty, Uncertainty):
            raise InputError(f"uncertainty is a {type(uncertainty).__name__}. Pass eils.Uncertainty(A=..., b=...).")
        self._problem = problem
        checked = vars(uncertainty)["_checked"]  # The sizes by part, as `Uncertainty` checked them when it was made.
        self.sizes = {part: _fitted_part(part, checked[part], getattr(uncertainty, part), problem) for part in PARTS}

        size_of_b = self.sizes["b"][0]
        self.rule_for_b: Rule | None = None
        if isinstance(size_of_b, Rule) and follows_from_metric(size_of_b):
            _check_rule_for_b(size_of_b, problem)
            self.rule_for_b = size_of_b

    def column(self, part: str, j: int) -> Array:
        """The values in column j of a part that can have been rounded: of a sparse matrix, those that it stores."""
        column = self._values(part)[:, [j]]
        return column[:, 0] if isinstance(column, np.ndarray) else column.data

    def rounding(self, part: str, j: int, rule: Rule, values: Array) -> Array:
        """The bound on the error of each of these values of column j of a part, under the rule PRINTED or AS_READ."""
        roundoff = roundoff_in(self._problem, part, j)
        if rule is Rule.AS_READ and _are_exact_integers(values, roundoff):
            return np.zeros(len(values))
        float_type = FLOAT_TYPE_NAMES[roundoff]
        half_units = self._places(part, j, values, float_type).half_units(values, float_type)
        if rule is Rule.PRINTED:
            return half_units
        return np.maximum(half_units, roundoff * np.abs(values))

    def error_sizes(self, deviations: bool = False) -> ErrorSizes:
        """The absolute size of the error of every datum: a bound, or with ``deviations`` a standard deviation.

        The two differ only for rounding: an error within ±h has the deviation h/√3.
        """
        rounding_factor = _DEVIATION_OF_ROUNDING if deviations else 1.0
        errors = {part: self._errors(part, rounding_factor) for part in PARTS}
        return ErrorSizes(
            A=errors["A"].matrix,
            fill=errors["A"].fill,
            b=errors_as_vector("b", errors["b"], self._problem.m),
            d=errors_as_vector("d", errors["d"], self._problem.s),
            B=errors_as_matrix("B", errors["B"]),
            rule_for_b=self.rule_for_b,
        )

    def _errors(self, part: str, rounding_factor: float) -> PartErrors:
        """The absolute sizes of a part, with those that come from rounding multiplied by the factor."""

        def scaled_rounding(j: int, rule: Rule, values: Array) -> Array:
            return rounding_factor * self.rounding(part, j, rule, values)

        return errors_of_part(self.sizes[part], self._values(part), scaled_rounding)

    def _values(self, part: str) -> Matrix:
        """The values of a part as a matrix."""
        values = getattr(self._problem, part)
        return values[:, None] if part in "bd" else values

    def _places(self, part: str, j: int, values: Array, float_type: str) -> Places:
        """How column j of a part is printed: as in its file, or else as in the shortest texts of its values."""
        places_of_part = origin_of(self._problem).places.get(part)
        places_in_file = places_of_part[j] if places_of_part else None
        return Places.of_values(values, float_type) if places_in_file is None else places_in_file


def _are_exact_integers(values: Array, roundoff: float) -> bool:
    """Whether all values are whole numbers, in the range where a type with this unit roundoff holds every integer."""
    return bool((values == np.rint(values)).all() and np.abs(values).max(initial=0) < 1 / roundoff)


def _check_rule_for_b(rule: Rule, problem: Problem) -> None:
    """Refuse the rule RESIDUAL or COVARIANCE for a problem from which it cannot take the errors of b."""
    if rule is Rule.COVARIANCE and weight_matrix(problem) is None:
        raise InputError("b='covariance' needs a problem with a covariance or W. Give it one, or use 'residual'.")
    if rule is Rule.RESIDUAL and problem.q > 0:  # q counts the rows with a minus sign.
        raise InputError(
            "b='residual' needs a sum of squares, but rows with a minus sign make rᵀJr no estimate of a "
            "variance. Give the size of the errors of b as a number."
        )
    # The m rows and s constraints then fix the n unknowns, and leave no residual to estimate a variance from.
    if rule is Rule.RESIDUAL and problem.m + problem.s == problem.n:
        raise InputError("b='residual' needs more rows than free unknowns. Give the size of the errors of b.")


def _fitted_part(part: str, size: _StatedPart, passed: Any, problem: Problem) -> PartSizes:
    """The sizes of a part of the problem. ``size`` is the checked form of ``passed``, which still has its labels."""
    name = f"uncertainty.{part}"
    if isinstance(size, dict):
        sizes: list[FittedColumnSize] = [0.0] * problem.n  # A column that is not named is exact.
        if size:  # `column_indices` would refuse an empty list.
            indices = column_indices(list(size), problem.n, problem.names, argument=name)
            for j, key in zip(indices, size, strict=True):
                sizes[j] = _fitted_column(f"{name}[{key!r}]", part, size[key], passed[key], problem)
        return sizes

    if part in "bd":
        if isinstance(size, np.ndarray) and size.shape == (1,):  # It broadcasts to all rows.
            return [float(size.item())]
        return [_fitted_column(name, part, size, passed, problem)]

    if isinstance(size, float | Relative | Rule):
        sizes = [size] * problem.n
        if part == "A" and origin_of(problem).intercept:
            sizes[0] = 0.0  # The column of ones that eils added is exact.
        return sizes
    return _fitted_array(part, size, passed, problem)


def _fitted_column(name: str, part: str, size: StatedSize, passed: object, problem: Problem) -> FittedColumnSize:
    """The size for one column of a part. An array becomes a vector with an entry for each row that the problem kept.

    ``passed`` is the size as the user gave it, whose labels are checked against those of the rows.
    """
    if isinstance(size, float | Relative | Rule):
        return size
    # `aligned` removes the rows that the problem has dropped. A column has to lose the same as b or d does.
    vector_with_same_rows = "b" if part in "Ab" else "d"
    size = aligned(name, vector_with_same_rows, size, Labels.of(passed), problem)
    row_count = getattr(problem, part).shape[0]
    return vector(name, size, row_count, f"{part} has {row_count} rows")


def _fitted_array(part: str, size: Matrix, passed: object, problem: Problem) -> PartSizes:
    """The sizes of A or B from an array that broadcasts to that part.

    A single row of sizes becomes a list with a number for each column. ``passed`` is the array as the user gave it,
    whose labels are checked against those of the part.
    """
    name = f"uncertainty.{part}"
    row_count, n = getattr(problem, part).shape
    # A flat array runs over the columns, so its labels must not be compared with those of the rows.
    labels = Labels.of(passed) if size.ndim == 2 else Labels()
    size = aligned(name, part, size, labels, problem)  # It loses the rows that the problem has dropped.
    if size.shape in ((n,), (1, n), (1,), (1, 1)):
        return np.broadcast_to(dense(size).ravel(), n).tolist()
    if size.shape not in ((row_count, n), (row_count, 1)):
        raise ShapeError(
            f"{name} has shape {size.shape}. Give it the shape {row_count, n} of {part}, {1, n} or {row_count, 1}.",
            argument=name,
        )
    return size
