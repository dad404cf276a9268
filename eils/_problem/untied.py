"""The warnings about predictors whose errors are tied in truth, but were stated as independent.

A *lookalike* is a column of A that equals, to within its rounding, a power or a product of others, which is a
*monomial*, or a linear function of one other, its *partner*.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._support.arrays import Array, Matrix, dense
from .._support.errors import AccuracyWarning, Cause
from .._support.wording import as_argument, listed
from .error_sizes import ErrorSizes
from .lookalikes import Lookalikes, Monomial, lookalikes
from .problem import Problem, origin_of
from .uncertainty import FittedUncertainty

_ROUNDING_OF_DOUBLES = 1e-13
"""Errors below this share of their column are those of doubles, even as a spreadsheet prints them. Each has its own."""

_MOST_LISTED = 8
"""The advice spells out the whole of --predictors for up to so many columns."""


def untied_predictors(problem: Problem, uncertainty: FittedUncertainty) -> list[AccuracyWarning]:
    """A warning for each lookalike that no source moves, if it or a column that it comes from has errors.

    A column that misses the line in its partner has errors whatever was stated: it was rounded, if only to whole
    numbers, and the fit tells the two apart by that rounding.
    """
    relations = lookalikes(problem)
    if not relations.others:
        return []
    has_errors = _uncertain_columns(problem, uncertainty.error_sizes())
    for column, partner in relations.partners.items():
        has_errors[column] |= _misses_line(problem, column, partner)
    advice = advice_on(problem, relations)
    moved_columns = uncertainty.columns_moved_by_sources("A")
    return [
        AccuracyWarning(advice[column], cause=Cause.UNTIED_PREDICTORS)
        for column, others in relations.others.items()
        if column not in moved_columns and has_errors[[column, *others]].any()
    ]


def _misses_line(problem: Problem, column: int, partner: int) -> bool:
    """Whether a column of A is further from its best line in another than the rounding of doubles explains."""
    pair = dense(problem.A[:, [partner, column]])
    pair = pair / np.abs(pair).max(axis=0)
    x, y = (pair - pair.mean(axis=0)).T
    slope = (x @ y) / (x @ x)
    return bool(np.abs(y - slope * x).max() > _ROUNDING_OF_DOUBLES * (1 + abs(slope)))


def _column_peaks(matrix: Matrix) -> Array:
    """The largest absolute value in each column."""
    if sparse.issparse(matrix):
        return dense(abs(matrix).max(axis=0)).ravel()
    return np.maximum(matrix.max(axis=0), -matrix.min(axis=0))


def _uncertain_columns(problem: Problem, sizes: ErrorSizes) -> Array:
    """A mask of the columns of A that have errors beyond those of doubles."""
    largest_errors = np.zeros(problem.n + 1)  # The last is for b.
    if sizes.A is not None:
        largest_errors[:-1] += _column_peaks(sizes.A)
    if sizes.fill is not None:
        largest_errors[:-1] += sizes.fill.row_factors.max() * sizes.fill.column_factors
    for tie in sizes.ties:
        rows, columns, amounts = tie.moves
        is_in_A = rows < problem.m
        np.maximum.at(largest_errors, columns[is_in_A], np.abs(amounts[is_in_A]))
    return largest_errors[:-1] > _ROUNDING_OF_DOUBLES * _column_peaks(problem.A)


def advice_on(problem: Problem, relations: Lookalikes) -> dict[int, str]:
    """For each lookalike, the sentences that name its relation and say what to write instead."""
    monomials, partners = relations
    names = problem.names or [f"A[:, {j}]" for j in range(problem.n)]
    first_column = 1 if origin_of(problem).intercept else 0
    has_names = not names[-1].startswith("A[:, ")  # Beside an intercept, a problem makes up such names.
    terms = {j: _as_predictor(monomial, names) for j, monomial in monomials.items()}
    arguments = [as_argument(terms.get(j, names[j])) for j in range(first_column, problem.n) if j not in partners]
    flag = f"--predictors {' '.join(arguments)}" if len(arguments) <= _MOST_LISTED else None

    advice = {}
    for j, monomial in monomials.items():
        factor_names = listed([names[factor] for factor, _ in monomial])
        if len(monomial) > 1:
            factor_names = f"each of {factor_names}"
        source = f"an eils.Source for {factor_names} that moves {names[j]} too"
        if has_names:
            replacement = flag or f"{as_argument(terms[j])} in place of {names[j]} in --predictors"
            remedy = f"Write {replacement}, or in Python give {source}."
        else:
            remedy = f"Give {source}; for a table with a header, --predictors computes powers and products."
        advice[j] = f"{_finding(names[j], _written(monomial, names))} {remedy}"
    for j, partner in partners.items():
        example = f", as in {flag}" if has_names and flag else ""
        remedy = f"Leave one of them out{example}; if both have to stay, tie their errors in Python by an eils.Source."
        advice[j] = f"{_finding(names[j], f'a linear function of {names[partner]}')} {remedy}"
    return advice


def _finding(name: str, relation: str) -> str:
    """The sentences that say what a lookalike equals, and why that matters."""
    return (
        f"{name} is {relation} to within its rounding, so their errors are tied. "
        "That is ignored here, and the true error may be much larger."
    )


def _written(monomial: Monomial, names: Sequence[str]) -> str:
    """The monomial as a formula, such as t^2*u."""
    return "*".join(names[j] if power == 1 else f"{names[j]}^{power}" for j, power in monomial)


def _as_predictor(monomial: Monomial, names: Sequence[str]) -> str:
    """The monomial as --predictors computes it. It is spelled in another way if a column has the usual name."""
    formula = _written(monomial, names)
    if formula.casefold() not in map(str.casefold, names):
        return formula
    return "*".join(f"{names[j]}**{power}" for j, power in monomial)
