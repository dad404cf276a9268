"""A problem and the errors that are assumed for its data, in words. The data have the *parts* A, b, B and d.

The *size* of a column's error is an absolute number or array, a `Relative` share of each value, or a `Rule` by which it
follows from the problem, such as rounding as printed. A problem's *family* is LS, WLS or ILS, with an E in front if it
has equality constraints.
"""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._problem.problem import Problem, entry_names, origin_of, weight_matrix
from .._problem.rounding import FLOAT_TYPE_NAMES
from .._problem.stated_sizes import Relative, Rule
from .._problem.uncertainty import FittedUncertainty
from .._support.arrays import Matrix
from .._support.spelling import printable
from .._support.wording import MOST_NAMED, counted, listed
from .model import has_zeros, parts_of

_FAMILIES = {"LS": "least squares", "WLS": "weighted least squares", "ILS": "indefinite least squares"}
_STATED_SIGMA = "the stated sigma"  # This names a covariance that was given as standard deviations.
_AS_COMPUTED = "computed in double precision"  # This is for a computed column whose only error is its rounding.


class Assumptions(NamedTuple):
    """Phrases for the data that are uncertain, with their errors, and for those that are exact."""

    uncertain: list[str]
    exact: list[str]
    uncertain_parts: set[str]  # Those of A, b, B and d with errors beyond the rounding of computed columns.


def headline(problem: Problem) -> str:
    """A sentence with the family and the sizes of the problem, and one more if rows were left out."""
    family = _FAMILIES[problem.family.removeprefix("E")]
    rows = counted(problem.m, "row")
    if problem.q:  # q counts the rows that have a minus sign in the objective.
        rows += f" ({problem.q:,} with a minus sign)"
    sizes = [rows, counted(problem.n, "unknown")]
    if problem.s:
        family = f"equality constrained {family}"
        sizes.append(counted(problem.s, "constraint"))
    text = f"{family.capitalize()} ({problem.family}): {', '.join(sizes)}."

    left_out = []
    if problem.dropped_rows:
        left_out.append(counted(len(problem.dropped_rows), "row"))
    if problem.dropped_constraints:
        left_out.append(counted(len(problem.dropped_constraints), "redundant constraint"))
    if left_out:
        text += f" Left out: {' and '.join(left_out)}."
    return text


def column_names(problem: Problem, part: str) -> list[str]:
    """What the report calls each column of a part."""
    if part == "b":
        return [origin_of(problem).response or "b"]  # The response is the name that b came with, if any.
    if part == "d":
        return ["d"]
    if part == "A" and problem.names:
        return entry_names(problem)
    return [f"{part}[:, {name}]" for name in problem.names or range(problem.n)]


def error_flag(problem: Problem, size: str) -> str:
    """The flag that gives b an error of this size, as it has to be typed in a shell."""
    response = printable(column_names(problem, "b")[0])
    return f"--error {shlex.quote(f'{response}={size}')}"


def assumptions_of(problem: Problem, uncertainty: FittedUncertainty) -> Assumptions:
    """The uncertainty in words. Columns with the same error share a phrase."""
    names_by_error: dict[str | None, list[str]] = {}
    uncertain_parts = set()
    for part in parts_of(problem):
        for name, error in _named_errors(problem, uncertainty, part):
            names_by_error.setdefault(error, []).append(printable(name))
            if error not in (None, _AS_COMPUTED):
                uncertain_parts.add(part)
    exact_names = names_by_error.pop(None, [])  # The error None means exact.

    uncertain = [f"{listed(names)} {error}" for error, names in names_by_error.items()]
    if len(uncertain) > MOST_NAMED:
        uncertain[MOST_NAMED:] = [f"{len(uncertain) - MOST_NAMED:,} more groups of columns"]
    exact = [listed(exact_names)] if exact_names else []
    if _has_relative_errors(problem, uncertainty) and has_zeros(problem):  # A relative error leaves a zero as it is.
        exact.append("the zeros")

    metric = weight_matrix(problem)  # This is W or the covariance, whichever was given, and is flat if diagonal.
    # The worst cases include the rounding of a full matrix. A diagonal one counts as exact.
    if metric is not None and metric.ndim == 2:
        name = "the covariance" if problem.W is None else "W"
        uncertain.append(f"{name} only by the rounding errors of computing it")
    elif metric is not None:
        covariance_name = _STATED_SIGMA if origin_of(problem).has_sigma else "the covariance"
        exact.append(covariance_name if problem.W is None else "the weights W")
    if problem.q:  # Some rows have a minus sign in the objective.
        exact.append("the signs")
    return Assumptions(uncertain, exact, uncertain_parts)


def _has_relative_errors(problem: Problem, uncertainty: FittedUncertainty) -> bool:
    """Whether any column errs in proportion to its values, which leaves its zeros exact."""
    for part in parts_of(problem):
        sizes = uncertainty.sizes[part]
        if isinstance(sizes, list) and any(isinstance(size, Relative) and size.share > 0 for size in sizes):
            return True
    return False


def _named_errors(problem: Problem, uncertainty: FittedUncertainty, part: str) -> Iterator[tuple[str, str | None]]:
    """Pairs of a name and the words for its error, which together cover a part of the data.

    The name is that of a whole part, such as "A", if all its columns have the same error. Otherwise each column gets a
    pair of its own. That is always so for b and d, and for A if its columns are few and have names. None for the words
    means exact. A column also errs *through* the sources that move it, and through the factors that it is a product of.
    """
    sizes = uncertainty.sizes[part]
    moved_columns = uncertainty.columns_moved_by_sources(part)
    if not isinstance(sizes, list):  # An array has a size for each entry or for each row.
        sizes = [sizes]
        moved_columns = {0} if moved_columns else set()
    own_errors = [_error_in_words(problem, uncertainty, part, j, size) for j, size in enumerate(sizes)]
    ways = [["a source"] if j in moved_columns else [] for j in range(len(sizes))]

    origin = origin_of(problem)
    if part == "A" and origin.factors:
        factor_errors = [_error_of_factor(uncertainty, place) for place in range(len(origin.factors))]
        for factor, error in zip(origin.factors, factor_errors, strict=True):
            if factor.column is None:
                yield factor.name, error
        for j, powers in origin.products.items():
            triples = zip(origin.factors, powers, factor_errors, strict=True)
            uncertain_factors = [printable(factor.name) for factor, power, error in triples if power and error]
            ways[j] = [*uncertain_factors, *ways[j]]
            # Beside any other error, the rounding of the product is not worth telling.
            if j in origin.rounded_columns and own_errors[j] is None and not ways[j]:
                own_errors[j] = _AS_COMPUTED

    errors = list(map(_with_ways, own_errors, ways))
    has_few_named_columns = part == "A" and bool(problem.names) and len(errors) == problem.n <= MOST_NAMED
    if part in ("b", "d") or has_few_named_columns or len(set(errors)) > 1:
        yield from zip(column_names(problem, part), errors, strict=True)
    else:
        yield part, errors[0]


def _with_ways(own_error: str | None, ways: list[str]) -> str | None:
    """The words for a column's own error, followed by the factors and sources through which it errs too."""
    if not ways:
        return own_error
    through = f"through {listed(ways, before_last=' and ')}"
    return through if own_error is None else f"{own_error}, and {through}"


def _error_of_factor(uncertainty: FittedUncertainty, place: int) -> str | None:
    """The size of the errors of the factor at that place, in words; or None if it is exact."""
    bounds = uncertainty.factor_bounds(place)
    if not bounds.any():
        return None
    size = uncertainty.factor_sizes[place]
    if isinstance(size, Relative):
        return _share_in_words(size)
    return f"rounded as printed ({_range_in_words(bounds)})" if isinstance(size, Rule) else _range_in_words(bounds)


def _share_in_words(size: Relative) -> str | None:
    """The words for an error in proportion to each value, or None if it is zero."""
    if size.share in FLOAT_TYPE_NAMES:  # The share is the unit roundoff of a floating-point type.
        return f"rounded to {FLOAT_TYPE_NAMES[size.share]} precision"
    return f"within {size.share:.2g} of each value" if size.share > 0 else None


def _error_in_words(
    problem: Problem, uncertainty: FittedUncertainty, part: str, j: int, size: float | Relative | Rule | Matrix
) -> str | None:
    """The words for the error of column j of a part, which has that size; or None if the column is exact."""
    if isinstance(size, Relative):
        return _share_in_words(size)
    if size is Rule.RESIDUAL:
        return "with the scatter that the residual shows"
    if size is Rule.COVARIANCE:
        return f"with {_STATED_SIGMA}" if origin_of(problem).has_sigma else "with the covariance of the problem"
    if isinstance(size, Rule):  # The other rules are those of rounding, by half a unit in the last printed place.
        half_units = uncertainty.rounding(part, j, size, uncertainty.column(part, j))
        return f"rounded as printed ({_range_in_words(half_units)})" if half_units.any() else None
    absolute_sizes = np.array(size) if isinstance(size, float) else size
    return _range_in_words(absolute_sizes) if absolute_sizes.max() else None


def _range_in_words(sizes: Matrix) -> str:
    """The largest of the absolute sizes, as in "±0.5", with "up to" in front if they differ."""
    largest = sizes.max()
    return f"±{largest:.2g}" if sizes.min() == largest else f"up to ±{largest:.2g}"
