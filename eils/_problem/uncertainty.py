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
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._support.arguments import MOST_REFERENCE_ENTRIES, copy_of
from .._support.arrays import UNIT_ROUNDOFF, Array, Matrix, dense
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
from .origin import Factor
from .problem import Problem, aligned, origin_of, roundoff_in, weight_matrix
from .products import PRODUCT_ROUNDOFF
from .rounding import FLOAT_TYPE_NAMES, Places, without_strays
from .source import Source, is_by_column
from .stated_sizes import Relative, Rule, SizeLike, StatedSize, checked_size, follows_from_metric, refuse_rules_for_b
from .ties import product_ties, tie_of

PARTS = ("A", "b", "B", "d")
"""The parts of the data."""

SizesByColumn: TypeAlias = Mapping[str, SizeLike] | Mapping[int, SizeLike] | Mapping[str | int, SizeLike]
"""What may be passed for A or B to give each column a size of its own, by its name or index."""

_StatedPart: TypeAlias = StatedSize | dict[Hashable, StatedSize]
"""What was stated for a part, checked: one size, or sizes by the names or indices of columns."""

_DEVIATION_OF_ROUNDING = 1 / math.sqrt(3)
"""The standard deviation of an error that is uniformly distributed within ±1."""


class _Unstated(int):
    """The zero that stands for a size that was left out. For b, a problem's sigma then takes its place."""


_UNSTATED = _Unstated(0)


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """How far the entries of A, b, B and d may be off. What is not mentioned is exact, and so is W.

    The one exception is the b of a problem with ``sigma``, which errs by that unless it is mentioned.

    Each part takes one of these. For A and B, a mapping from column names or indices takes one for each column.

    - A number: an absolute size. 0 is exact.
    - An array of such that broadcasts to the part, so 1×n has one size for each column. It may be sparse.
    - A share such as ``"0.1%"``: relative to each entry, so zeros are exact.
    - ``"printed"``: half a unit in the last place that the column is printed to, in its file or by Python.
    - For b alone, ``"residual"``: the classical estimate σ² = rᵀWr / (m − n + s), with the covariance σ²W⁻¹.
    - For b alone, ``"covariance"``: the errors have the problem's covariance, or W⁻¹, as it is.

    A column of ones that eils added as the intercept is exact, unless a mapping or an array gives it a size.
    Predictors that `load` has computed, such as t^2, err through the columns that they come from, and by their own
    rounding; A then takes no array. All other errors are independent. ``sources`` adds errors that move several data at
    once, each stated as a `Source`.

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
    b: SizeLike = _UNSTATED
    B: SizeLike | SizesByColumn = 0
    d: SizeLike = 0
    sources: Sequence[Source] = ()

    def __post_init__(self) -> None:
        """Check the sizes, and keep them in ``_checked``. ``_arguments`` gets an unchecked copy for `verify`."""
        object.__setattr__(self, "_checked", {part: _checked_part(part, getattr(self, part)) for part in PARTS})
        object.__setattr__(self, "_arguments", {part: _copy_for_reference(getattr(self, part)) for part in PARTS})
        object.__setattr__(self, "_states_b", not isinstance(self.b, _Unstated))
        sources = [self.sources] if isinstance(self.sources, Source) else self.sources
        if not isinstance(sources, list | tuple) or not all(isinstance(source, Source) for source in sources):
            raise InputError("sources has to be a list of eils.Source objects.", argument="sources")
        object.__setattr__(self, "sources", tuple(sources))

    def __repr__(self) -> str:
        arguments = [f"{part}={getattr(self, part)!r}" for part in PARTS]
        if self.sources:
            arguments.append(f"sources={list(self.sources)!r}")
        return f"Uncertainty({', '.join(arguments)})"


def _checked_part(part: str, value: Any) -> _StatedPart:
    """What was passed for a part, checked. For A and B, a series whose labels are strings counts as a mapping."""
    name = f"uncertainty.{part}"
    if part in "AB" and is_by_column(value):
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

    ``factor_sizes`` has the size of each *factor*, a measured column from which predictors were computed. ``ties`` has
    the errors of the user's sources.
    """

    def __init__(self, uncertainty: Uncertainty, problem: Problem) -> None:
        if not isinstance(uncertainty, Uncertainty):
            raise InputError(f"uncertainty is a {type(uncertainty).__name__}. Pass eils.Uncertainty(A=..., b=...).")
        self._problem = problem
        checked = dict(vars(uncertainty)["_checked"])  # The sizes by part, as `Uncertainty` checked them.
        origin = origin_of(problem)
        if origin.has_sigma and not vars(uncertainty)["_states_b"]:
            checked["b"] = Rule.COVARIANCE

        # A factor that is no predictor has no place among the columns of A, but a mapping may name it.
        stated_for_A = checked["A"]
        if origin.products and not isinstance(stated_for_A, dict | float | Relative | Rule):
            raise InputError(
                "uncertainty.A is an array, but some predictors are computed from other columns, and err through "
                f"those. Name the measured columns in a mapping, as in A={{{origin.factors[0].name!r}: sizes}}.",
                argument="uncertainty.A",
            )
        hidden_names = [factor.name for factor in origin.factors if factor.column is None]
        if isinstance(stated_for_A, dict):
            checked["A"] = {key: size for key, size in stated_for_A.items() if key not in hidden_names}
        self.sizes = {part: _fitted_part(part, checked[part], getattr(uncertainty, part), problem) for part in PARTS}
        self.factor_sizes = [self._factor_size(factor, stated_for_A, uncertainty.A) for factor in origin.factors]
        self.ties = [tie_of(source, problem) for source in uncertainty.sources]

        size_of_b = self.sizes["b"][0]
        self.rule_for_b: Rule | None = None
        if isinstance(size_of_b, Rule) and follows_from_metric(size_of_b):
            _check_rule_for_b(size_of_b, problem)
            self.rule_for_b = size_of_b

    @property
    def hidden_sizes(self) -> list[FittedColumnSize]:
        """The sizes of those factors that are no columns of A."""
        pairs = zip(origin_of(self._problem).factors, self.factor_sizes, strict=True)
        return [size for factor, size in pairs if factor.column is None]

    @property
    def has_rounding(self) -> bool:
        """Whether some error comes from rounding, so that its standard deviation differs from its bound."""
        column_sizes = [size for sizes in self.sizes.values() if isinstance(sizes, list) for size in sizes]
        rules = {size for size in (*column_sizes, *self.factor_sizes) if isinstance(size, Rule)}
        return bool(rules & {Rule.PRINTED, Rule.AS_READ} or origin_of(self._problem).rounded_columns)

    def _factor_size(self, factor: Factor, stated_for_A: _StatedPart, passed: Any) -> FittedColumnSize:
        """The size of a factor: that of its column of A, or else what was stated under its name or for all of A."""
        if factor.column is not None:
            return self._sizes_of_columns()[factor.column]
        if isinstance(stated_for_A, dict) and factor.name in stated_for_A:
            name = f"uncertainty.A[{factor.name!r}]"
            return _fitted_column(name, "A", stated_for_A[factor.name], passed[factor.name], self._problem)
        return stated_for_A if isinstance(stated_for_A, float | Relative | Rule) else 0.0

    def _sizes_of_columns(self) -> list[FittedColumnSize]:
        """The sizes of A as a new list with one for each column, for a problem with computed predictors."""
        sizes = self.sizes["A"]
        assert isinstance(sizes, list)  # Beside computed predictors, an array is refused.
        return list(sizes)

    def factor_bounds(self, place: int) -> Array:
        """The absolute size of the error of each value of the factor at that place."""
        factor = origin_of(self._problem).factors[place]
        size = self.factor_sizes[place]
        if not isinstance(size, Rule):
            return _absolute_sizes(size, factor.values)
        if factor.column is not None:
            return self.rounding("A", factor.column, size, factor.values)
        places = Places.of_values(factor.values, "double") if factor.places is None else factor.places
        return _rounding(size, factor.values, UNIT_ROUNDOFF, lambda _: places)

    def columns_moved_by_sources(self, part: str) -> set[int]:
        """The indices of the columns of a part in which one of the user's sources moves some datum."""
        problem = self._problem
        columns: set[int] = set()
        for tie in self.ties:
            is_in_block = (tie.moves.rows < problem.m) == (part in "Ab")
            columns.update(np.unique(tie.moves.columns[is_in_block]).tolist())
        if part in "AB":
            return columns - {problem.n}
        return {0} if problem.n in columns else set()

    def column(self, part: str, j: int) -> Array:
        """The values in column j of a part that can have been rounded: of a sparse matrix, those that it stores."""
        column = self._values(part)[:, [j]]
        return column[:, 0] if isinstance(column, np.ndarray) else column.data

    def rounding(self, part: str, j: int, rule: Rule, values: Array) -> Array:
        """The bound on the error of each of these values of column j of a part, under the rule PRINTED or AS_READ."""
        roundoff = roundoff_in(self._problem, part, j)
        return _rounding(rule, values, roundoff, partial(self._places, part, j, values))

    def error_sizes(self, deviations: bool = False, stated_only: bool = False) -> ErrorSizes:
        """The absolute size of the error of every datum: a bound, or with ``deviations`` a standard deviation.

        The two differ only for rounding: an error within ±h has the deviation h/√3. The rounding of the columns that
        eils has computed is included, unless ``stated_only``.
        """
        rounding_factor = _DEVIATION_OF_ROUNDING if deviations else 1.0
        sizes = dict(self.sizes)
        if origin_of(self._problem).factors:
            sizes["A"] = self._untied_sizes(deviations, stated_only)
        errors = {part: self._errors(part, sizes[part], rounding_factor) for part in PARTS}
        origin = origin_of(self._problem)
        factor_sizes = [
            self.factor_bounds(place) * (rounding_factor if isinstance(size, Rule) else 1.0)
            for place, size in enumerate(self.factor_sizes)
        ]
        of_products = product_ties(origin.factors, origin.products, factor_sizes)
        return ErrorSizes(
            A=errors["A"].matrix,
            fill=errors["A"].fill,
            b=errors_as_vector("b", errors["b"], self._problem.m),
            d=errors_as_vector("d", errors["d"], self._problem.s),
            B=errors_as_matrix("B", errors["B"]),
            rule_for_b=self.rule_for_b,
            ties=[*of_products.linear, *self.ties],
            higher_ties=of_products.higher,
        )

    def _untied_sizes(self, deviations: bool, stated_only: bool) -> list[FittedColumnSize]:
        """The sizes of the errors that move one entry of A each, for a problem with computed predictors."""
        origin = origin_of(self._problem)
        sizes = self._sizes_of_columns()
        for factor in origin.factors:  # The errors of a factor move several columns, and so count among the ties.
            if factor.column is not None:
                sizes[factor.column] = 0.0
        if not stated_only:
            for j in origin.rounded_columns:
                sizes[j] = self._with_own_rounding(j, sizes[j], deviations)
        return sizes

    def _with_own_rounding(self, j: int, size: FittedColumnSize, deviations: bool) -> Array:
        """The size that was stated for the computed column j, together with the rounding of computing it."""
        values = self.column("A", j)
        rounding_factor = _DEVIATION_OF_ROUNDING if deviations else 1.0
        if isinstance(size, Rule):
            stated = rounding_factor * self.rounding("A", j, size, values)
        else:
            stated = _absolute_sizes(size, values)
        own_rounding = rounding_factor * PRODUCT_ROUNDOFF * np.abs(values)
        return np.hypot(stated, own_rounding) if deviations else stated + own_rounding

    def _errors(self, part: str, sizes: PartSizes, rounding_factor: float) -> PartErrors:
        """The absolute sizes of a part, with those that come from rounding multiplied by the factor."""

        def scaled_rounding(j: int, rule: Rule, values: Array) -> Array:
            return rounding_factor * self.rounding(part, j, rule, values)

        return errors_of_part(sizes, self._values(part), scaled_rounding)

    def _values(self, part: str) -> Matrix:
        """The values of a part as a matrix."""
        values = getattr(self._problem, part)
        return values[:, None] if part in "bd" else values

    def _places(self, part: str, j: int, values: Array, float_type: str) -> Places:
        """How column j of a part is printed: as in its file, or else as in the shortest texts of its values."""
        places_of_part = origin_of(self._problem).places.get(part)
        places_in_file = places_of_part[j] if places_of_part else None
        return Places.of_values(values, float_type) if places_in_file is None else places_in_file


def _absolute_sizes(size: float | Relative | Array, values: Array) -> Array:
    """The absolute size of the error of each of the values."""
    if isinstance(size, Relative):
        return size.share * np.abs(values)
    return np.broadcast_to(size, values.shape)


def _rounding(rule: Rule, values: Array, roundoff: float, places_in: Callable[[str], Places]) -> Array:
    """The bound on the error of each value under the rule PRINTED or AS_READ.

    The values came in a type with that unit roundoff, and ``places_in`` gives their places for the name of that type.
    """
    float_type = FLOAT_TYPE_NAMES[roundoff]
    if rule is Rule.AS_READ and are_exact_integers(without_strays(values, float_type), roundoff):
        return np.zeros(len(values))
    half_units = places_in(float_type).half_units(values, float_type)
    if rule is Rule.PRINTED:
        return half_units
    return np.maximum(half_units, roundoff * np.abs(values))


def are_exact_integers(values: Array, roundoff: float) -> bool:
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
        if part == "A":
            for j in origin_of(problem).products:
                sizes[j] = 0.0  # A computed column errs only through its factors.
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
