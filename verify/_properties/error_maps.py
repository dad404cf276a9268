"""Error maps: the data as a function of independent errors, with no derivative and no truncation.

A *table* has the shape of [A, b; B, d]. Each error is a number θ, which is ±1 where the error has its full size. A
*factor* is a measured column, and a *term* is a column of A that is a product of powers of factors.
"""

import tempfile
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat
from numpy.random import Generator

import eils
from eils._support.arrays import Array

from .._checking.cases import Case, data_table
from .._reference.entries import exact_value
from .._reference.matrices import exact_product, from_flint, rationals, to_flint
from .._reference.problem import ExactProblem
from .._reference.ties import Move
from .._reference.uncertainty import DataErrors, read_uncertainty
from .forms import pick

_STEP = Fraction(1, 2**200)
"""The step of second differences. They are exact but for its square times the fourth derivative."""

_TERMS = (
    ({"t": 1}, {"t": 2}),
    ({"t": 1}, {"t": 2}, {"t": 3}),
    ({"t": 2},),
    ({"t": 1}, {"u": 1}, {"t": 1, "u": 1}),
    ({"t": 2, "u": 1}, {"u": 1}),
    ({"u": 1}, {"t": 3}, {"t": 2}),
)
"""The choices of predictors for a table. Each term has the power of each of its factors."""

_POLYNOMIALS = [tuple({"t": power} for power in range(1, degree + 1)) for degree in (3, 4, 4)]
"""Further choices for a t with an offset, whose powers are nearly dependent."""

_DECIMALS = 2
"""The factors and the response are printed to so many decimals."""

_as_fractions = np.frompyfunc(exact_value, 1, 1)


class ErrorMap(NamedTuple):
    """The table of data for each vector of errors. It is exact for Fractions, and rounded for doubles."""

    table_at: Callable[[Array], Array]
    variances: list[Fraction]  # One for each error θ.


def moved_sizes(errors: DataErrors) -> Array:
    """A table of Fractions: how far all tied errors together can move each datum, to first order."""
    sizes = np.full(errors.bounds.shape, Fraction(0))
    for error in errors.ties:
        for row, column, amount in error.moves:
            sizes[row, column] += abs(amount)
    return sizes


def linear_map(problem: ExactProblem, uncertainty: eils.Uncertainty) -> ErrorMap:
    """The map of an uncertainty that moves the data in proportion to its errors, as the reference reads it."""
    errors = read_uncertainty(uncertainty, problem)
    moves = [error.moves for error in errors.ties]
    variances = [error.variance_share for error in errors.ties]
    for row, column in np.argwhere(errors.bounds != 0).tolist():
        bound = errors.bounds[row, column]
        moves.append([Move(row, column, bound)])
        variances.append(errors.variances[row, column] / bound**2)
    fractions = data_table(problem)
    doubles = fractions.astype(float)

    def table_at(theta: Array) -> Array:
        table = (fractions if theta.dtype == object else doubles).copy()
        for index in np.flatnonzero(theta):
            for row, column, amount in moves[index]:
                table[row, column] += theta[index] * amount
        return table

    return ErrorMap(table_at, variances)


class ProductTable(NamedTuple):
    """A problem that `eils.load` has made from a table, with predictors that it has computed."""

    problem: eils.Problem
    factors: dict[str, Array]  # The measured columns that the terms use, by their names.
    terms: dict[int, dict[str, int]]  # For each column of A but an intercept, the power of each of its factors.


def some_product_table(rng: Generator, offset: int = 0) -> ProductTable:
    """A small table with the columns t, u and y, loaded with powers and products of the first two as predictors.

    With an ``offset``, t counts from there in uneven steps, as calendar years do, and there is an intercept.
    """
    terms = pick(rng, *_TERMS, *(_POLYNOMIALS if offset else ()))
    row_count = int(rng.integers(len(terms) + 2, 9))
    columns = {name: rng.uniform(pick(rng, -2, 0.5), 3, row_count).round(_DECIMALS) for name in "tuy"}
    columns["s"] = rng.uniform(0.1, 1, row_count).round(_DECIMALS)
    if offset:
        columns["t"] = (offset + np.cumsum(rng.uniform(1, 6, row_count))).round(_DECIMALS)
    lines = [",".join(f"{value:.{_DECIMALS}f}" for value in row) for row in zip(*columns.values(), strict=True)]
    if pick(rng, True, False):
        lines.insert(1, "1.00,1.00,NA,1.00")

    predictors = ["*".join(f"{name}^{power}".removesuffix("^1") for name, power in term.items()) for term in terms]
    intercept = pick(rng, True, False) or bool(offset)
    sigma = pick(rng, None, None, "s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text("\n".join([",".join(columns), *lines]), "utf-8")
        problem = eils.load(
            path, response="y", predictors=predictors, intercept=intercept, sigma=sigma, drop_missing=True
        )
    factors = {name: columns[name] for name in "tu" if any(name in term for term in terms)}
    return ProductTable(problem, factors, dict(enumerate(terms, 1 if intercept else 0)))


def product_map(table: ProductTable, sizes: dict[str, Array]) -> ErrorMap:
    """The map in which each value of a factor errs by its size, and the terms are computed from the changed factors."""
    doubles = data_table(table.problem)

    def table_at(theta: Array) -> Array:
        convert = _as_fractions if theta.dtype == object else np.array
        changed = convert(doubles)
        errors = dict(zip(table.factors, np.split(theta, len(table.factors)), strict=True))
        for column, powers in table.terms.items():
            before = 1
            after = 1
            for name, power in powers.items():
                values = convert(table.factors[name])
                before = before * values**power
                after = after * (values + errors[name] * convert(sizes[name])) ** power
            changed[:, column] += after - before
        return changed

    return ErrorMap(table_at, [Fraction(1)] * (table.problem.m * len(table.factors)))


def _exact_result(case: Case, table: Array) -> Array:
    """Lᵀx in Fractions for a table of Fractions as the data, from the system [AᵀSA, Bᵀ; B, 0]."""
    problem = case.problem
    objective, constraints = np.split(rationals(table), [problem.m])
    equations = np.vstack([exact_product(objective[:, :-1].T, case.exact.times_S(objective)), constraints])
    border = np.vstack([constraints[:, :-1].T, np.zeros((problem.s, problem.s), object)])
    system = to_flint(fmpq_mat, np.hstack([equations[:, :-1], border]))
    unknowns = from_flint(system.solve(to_flint(fmpq_mat, equations[:, -1:])))
    return _as_fractions(exact_product(case.exact.L.T, unknowns[: problem.n])[:, 0])


def bias_terms(case: Case, error_map: ErrorMap) -> Array:
    """A row for each error: half its variance times the second derivative of Lᵀx by it. Their sum is the bias."""
    unchanged = _as_fractions(case.exact.projected[:, 0])
    terms = np.zeros((len(error_map.variances), len(unchanged)))
    for index, variance in enumerate(error_map.variances):
        theta = np.full(len(terms), Fraction(0))
        theta[index] = _STEP
        up = _exact_result(case, error_map.table_at(theta))
        down = _exact_result(case, error_map.table_at(-theta))
        terms[index] = variance * (up + down - 2 * unchanged) / (2 * _STEP**2)
    return terms
