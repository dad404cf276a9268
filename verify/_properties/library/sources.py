"""Errors that move several data at once, computed predictors, and the bias.

A *source* is one quantity whose error moves several data. A *factor* is a measured column, from which `eils.load`
computes predictors such as t^2. An *error map* gives the data for each vector θ of errors, whose entries are ±1 at
their full size. As the sizes grow, the guaranteed bound becomes infinite at an *edge*.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices.
"""

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from flint import fmpq_mat
from numpy.random import Generator
from scipy import sparse

import eils
from eils._support.arguments import Passed
from eils._support.arrays import Array

from ..._checking.cases import MODERATE_STYLES, Case, Scope, data_table
from ..._reference.entries import exact_value
from ..._reference.propagation import error_bounds
from ..._reference.ties import Move, TiedError
from ..._reference.uncertainty import read_uncertainty
from ..data_parts import split_table
from ..edges import (
    ScalableErrors,
    edge_of,
    hold_tables_within,
    hold_to_enclosure,
    hold_to_enclosure_at,
    propagated,
    share_of_data,
)
from ..error_maps import ErrorMap, ProductTable, bias_terms, linear_map, moved_sizes, product_map, some_product_table
from ..forms import pick
from ..judging import ESTIMATE_COND, Judge, required
from ..registry import SEEDS, prop
from ..report_numbers import ReportJson
from ..uncertainties import generator_for, some_sources, some_uncertainty
from .uncertainty import hold_first_order

_ASCENT_STEPS = 3
"""So many times, the one error whose change of sign helps most is turned. The start is the worst of first order."""


_BIAS_SHARE = 0.01
"""A bias is good to this share of the larger of itself and this share of the standard deviation, or else is NaN."""

_MOST_STIFFNESS = 2.0**20
"""Rows that differ by more leave the orthonormal coordinates too few bits beyond the 24 that a bound is held to."""

_DIFFERENCE_ERROR = 2.0**-300
"""Second differences leave less than this of a bias that is exactly zero."""

_NEARLY_SINGULAR_COND = 1e13
"""Beyond this condition, the solver may warn of a small table or refuse it."""

_WELL_RESOLVED_COND = 1e11
"""Up to this condition, the bias of a small polynomial fit has to be known."""


def _some_tied_uncertainty(problem: eils.Problem) -> eils.Uncertainty:
    """An uncertainty with sources, and half of the time with independent errors in any accepted form beside them."""
    independent = pick(generator_for(problem), eils.Uncertainty(), some_uncertainty(problem))
    return replace(independent, sources=some_sources(problem))


def _scalable_sources(problem: eils.Problem) -> ScalableErrors:
    """The multiples of an uncertainty with sources, and at times with independent errors in some of the data."""
    rng = generator_for(problem)
    data = data_table(problem)
    sizes = 1e-6 * np.abs(data) * (rng.random(data.shape) < pick(rng, 0, 0, 0.3))
    return lambda multiple: eils.Uncertainty(*split_table(multiple * sizes, problem.m), some_sources(problem, multiple))


@prop("with sources, the worst case, standard deviation and covariance match", Scope(max_size=10))
def tied_errors(judge: Judge) -> None:
    """The reference multiplies the derivative by the slopes of each error, in ball arithmetic."""
    uncertainty = _some_tied_uncertainty(judge.case.problem)
    hold_first_order(judge, uncertainty, propagated(judge, uncertainty))


def _stiffness(case: Case) -> float:
    """How far the nonzero weighted rows of A differ in size, once each column has the largest entry 1."""
    weighted = np.abs(case.problem.A) * np.sqrt(case.matrix_W.diagonal())[:, None]
    column_sizes = weighted.max(axis=0)
    row_sizes = (weighted / np.where(column_sizes > 0, column_sizes, 1)).max(axis=1)
    return float(1 / row_sizes.min(initial=1, where=row_sizes > 0))


@prop("with sources, the guaranteed bound matches its enclosure", Scope(max_size=5), share=0.75)
def enclosed_ties(judge: Judge) -> None:
    """Both take the smaller of the bounds in plain and in orthonormal coordinates.

    Stiff rows are not judged. They make those coordinates so ill conditioned that rounding leads to other ones, which
    give another true bound.
    """
    if _stiffness(judge.case) > _MOST_STIFFNESS:
        return
    hold_to_enclosure(judge, _scalable_sources(judge.case.problem))


def _hold_ascent_within(judge: Judge, error_map: ErrorMap, bounds: Array) -> None:
    """Climb over the vertices θ = ±1 to push each entry of Lᵀx up and down, and hold all that are met to the bounds."""

    def changes_at(thetas: Array) -> Array:
        return hold_tables_within(judge, np.array([error_map.table_at(theta) for theta in thetas]), bounds)

    identity = np.eye(len(error_map.variances))
    slopes = changes_at(identity) - changes_at(-identity)
    entry = generator_for(judge.case.problem).integers(len(bounds))
    for direction in (1, -1):
        theta = np.where(direction * slopes[:, entry] < 0, -1.0, 1.0)
        for _ in range(_ASCENT_STEPS):
            neighbours = np.vstack([theta, theta * (1 - 2 * identity)])
            theta = neighbours[(direction * changes_at(neighbours)[:, entry]).argmax()]


@prop(
    "an ascent finds no errors of sources that exceed the guaranteed bound", Scope(styles=MODERATE_STYLES, max_size=3)
)
def tied_ascent(judge: Judge) -> None:
    """The errors lie near the edge, but are no larger than the data. Each changed problem is solved anew."""
    problem = judge.case.problem
    errors_at = _scalable_sources(problem)
    edge = edge_of(judge, errors_at)
    if edge is None:
        return
    multiple = edge / max(1, share_of_data(judge, errors_at(edge)))
    uncertainty = errors_at(multiple * pick(generator_for(problem), 1, 0.5, 0.1))
    result = propagated(judge, uncertainty)
    if result is not None:
        _hold_ascent_within(judge, linear_map(judge.exact_problem, uncertainty), result.guaranteed)


def _hold_bias(judge: Judge, result: eils.Propagation, error_map: ErrorMap, share: float) -> None:
    """Hold the bias to exact second differences, to 24 bits or u·cond of the sum of their absolute values.

    The errors are about that share of the data. Where the terms are zero, what they are computed from is of the order
    share²·|L|ᵀ|x|, and leaves u·cond times that as noise. A bias may be unknown only if that tolerance is above what
    is promised of a known one.
    """
    terms = bias_terms(judge.case, error_map)
    magnitudes = np.abs(judge.case.matrix_L).T @ np.abs(judge.solution.x)
    noise = share**2 * magnitudes.max() * judge.cond / ESTIMATE_COND
    # Even the term of one error can cancel. It is made of the first-order change, fed back with the gain share·cond.
    feedback = share * judge.cond * result.std.max()
    noise += feedback * judge.cond / (judge.cond + ESTIMATE_COND)
    scales = np.abs(terms).sum(axis=0) + noise
    true_bias = terms.sum(axis=0)
    # For an unknown bias, the promised error stands in for the error, and so has to be within the tolerance.
    errors = np.where(np.isnan(result.bias), _promised_errors(true_bias, result.std), np.abs(result.bias - true_bias))
    # An unrefined solve by sparse LU is only good to the square of the condition.
    cond = judge.cond**2 if sparse.issparse(judge.problem.A) else judge.cond
    judge.small("bias", float(np.divide(errors, scales, out=errors, where=scales > 0).max()), cond + ESTIMATE_COND)
    _hold_promise_of_bias(judge, result, true_bias)


def _promised_errors(bias: Array, std: Array) -> Array:
    """How far each bias may be off if it is not NaN."""
    return _BIAS_SHARE * np.maximum(np.abs(bias), _BIAS_SHARE * std)


def _hold_promise_of_bias(judge: Judge, result: eils.Propagation, true_bias: Array) -> None:
    """Hold that each bias is unknown or as accurate as promised, whatever the condition."""
    is_off = np.abs(result.bias - true_bias) > _promised_errors(true_bias, result.std) + _DIFFERENCE_ERROR
    judge.holds("a bias that is given is good to 1%", not is_off.any())


@prop("the bias is half the sum of the second derivatives, each times its variance", Scope(max_size=3))
def bias(judge: Judge) -> None:
    """The errors are independent or come from sources. Those of b that follow from W cause no bias."""
    problem = judge.case.problem
    uncertainty = pick(generator_for(problem), some_uncertainty(problem), *[_some_tied_uncertainty(problem)] * 2)
    result = propagated(judge, uncertainty)
    if result is not None:
        _hold_bias(judge, result, linear_map(judge.exact_problem, uncertainty), share_of_data(judge, uncertainty))


def _true_shares(judge: Judge, uncertainty: eils.Uncertainty, homes: Collection[int]) -> Array:
    """For each entry of Lᵀx, a table of the share of its worst case that each datum has.

    A tied error counts for its moves in one column, in equal parts: one of the ``homes``, or else the first it moves.
    """
    case = judge.case
    errors = read_uncertainty(uncertainty, judge.exact_problem)
    bounds = error_bounds(case.exact, errors)
    moves = [[Move(row, column, exact_value(bounds[row, column]))] for row, column in np.ndindex(bounds.shape)]
    moves += [[move for move in error.moves if move.amount] for error in errors.ties]
    all_errors = [TiedError(moves_of_error) for moves_of_error in moves if moves_of_error]
    effects = case.exact.effects(case.exact.own_rows(fmpq_mat), all_errors)

    terms = np.zeros((effects.shape[1], *bounds.shape))
    for error, effect in zip(all_errors, np.abs(effects).astype(float), strict=True):
        home = min((move.column for move in error.moves), key=lambda column: (column not in homes, column))
        rows = [move.row for move in error.moves if move.column == home]
        terms[:, rows, home] += effect[:, None] / len(rows)
    return terms / terms.sum(axis=(1, 2), keepdims=True)


def _hold_report(judge: Judge, uncertainty: eils.Uncertainty, homes: Collection[int] = ()) -> ReportJson:
    """Hold the numbers of the report to those of `eils.propagate`, and its shares to the reference. Return its JSON."""
    with warnings.catch_warnings(action="ignore", category=eils.AccuracyWarning):
        result = eils.propagate(judge.solution, uncertainty)
        report = eils.report(judge.solution, uncertainty=uncertainty)
        estimate = eils.report(judge.solution, uncertainty=uncertainty, method="estimate")
        as_json = report.to_dict()
        shares = report._contents.tracing.share_map()
    for key in ("worst", "std"):
        judge.equal(key, [entry[key] for entry in as_json["entries"]], getattr(result, key))
    biases = np.array([entry["bias"] for entry in as_json["entries"]], float)  # None becomes NaN.
    judge.holds("the same biases are unknown", (np.isnan(biases) == np.isnan(result.bias)).all())
    judge.equal("bias", np.nan_to_num(biases), np.nan_to_num(result.bias))
    true_shares = _true_shares(judge, uncertainty, homes).max(axis=0)
    judge.small("the shares", np.abs(shares - true_shares).max(), judge.cond + ESTIMATE_COND)
    least_digits = max(-np.log10((result.worst / np.abs(judge.solution.x)).max()), 0)
    judge.at_most("the estimated digits", estimate._contents.findings.least_digits, least_digits, ESTIMATE_COND)
    return as_json


@prop("a report counts sources among the errors, and traces them", Scope(("LS", "ELS"), ("dense",), max_size=3))
def tied_reports(judge: Judge) -> None:
    """Beside the sources, b has errors of its own, so that no worst case is zero."""
    case = Case(judge.case.problem)  # It asks for all of x.
    if not (case.exact.x.all() and case.problem.s < case.problem.n):
        return
    whole_judge = Judge(case, judge.stored)
    uncertainty = replace(_some_tied_uncertainty(case.problem), b=1e-6)
    as_json = _hold_report(whole_judge, uncertainty)
    tells_of_source = any(phrase.endswith("through a source") for phrase in as_json["uncertain"])
    has_moves = moved_sizes(read_uncertainty(uncertainty, case.question.problem)).any()
    judge.holds("the sources are told", tells_of_source == has_moves)
    judge.ratios |= whole_judge.ratios


def _hold_table_with_offset(judge: Judge, rng: Generator) -> None:
    """Hold the first order and the bias of a table whose t lies far from zero, so that its powers nearly coincide."""
    table = some_product_table(rng, offset=pick(rng, 100, 2000, 2000))
    case = Case(table.problem)
    if not case.valid or case.scaled_cond > _NEARLY_SINGULAR_COND:
        return
    table_judge = Judge(case)
    sizes = {name: 0.01 * rng.uniform(0.1, 1, table.problem.m) for name in table.factors}
    uncertainty = eils.Uncertainty(A=sizes, b=0)
    result = propagated(table_judge, uncertainty)
    if result is None:
        return
    hold_first_order(table_judge, uncertainty, result)
    _hold_promise_of_bias(table_judge, result, bias_terms(case, product_map(table, sizes)).sum(axis=0))
    table_judge.holds("the bias is known", case.scaled_cond > _WELL_RESOLVED_COND or np.isfinite(result.bias).all())
    judge.ratios |= {f"{name}, with an offset": ratio for name, ratio in table_judge.ratios.items()}


def _hold_source_in_factor(judge: Judge, table: ProductTable) -> None:
    """A source that moves each term by its derivative is an error of t. One that leaves a product behind is refused."""
    t = table.factors["t"]
    slopes: dict[int, Array] = {}
    for column, powers in table.terms.items():
        if "t" in powers:
            others = [table.factors[name] ** power for name, power in powers.items() if name != "t"]
            slopes[column] = powers["t"] * t ** (powers["t"] - 1) * np.prod(others, axis=0)
    by_name = propagated(judge, eils.Uncertainty(A={"t": 0.001}, b=0))
    by_source = propagated(judge, eils.Uncertainty(b=0, sources=[eils.Source(0.001, A=slopes)]))
    if by_name is not None and by_source is not None:
        # The slopes are rounded here, and their terms cancel by up to the condition.
        judge.equal("a source in place of the error of t", by_source.worst, by_name.worst, judge.cond**2)

    is_predictor = {"t": 1} in table.terms.values()
    if len(slopes) > 1 or not is_predictor:
        with judge.expecting("a source that moves t alone", eils.InputError, "its derivative"):
            eils.propagate(table.problem, eils.Uncertainty(sources=[eils.Source(0.001, A={"t": 1})]))


@prop("powers and products of columns err through those columns, to every order", SEEDS, share=0.5, twin=False)
def computed_predictors(judge: Judge) -> None:
    """A table is loaded with computed predictors, and held to the enclosures, to an ascent and to the exact bias."""
    rng = generator_for(judge.case.problem)
    _hold_table_with_offset(judge, rng)
    table = some_product_table(rng)
    case = Case(table.problem)
    if not case.valid:
        return
    table_judge = Judge(case)  # The table has a problem of its own, and so needs a judge of its own.
    m = table.problem.m

    # Each form of a size is first held to the reference's reading of it.
    by_name = {name: pick(rng, 0, 0.001, "0.1%", "printed", 0.001 * rng.random(m)) for name in table.factors}
    sizes_of_A: list[Passed] = [by_name, pick(rng, 0.001, "0.1%", "printed")]
    for size in sizes_of_A:
        uncertainty = eils.Uncertainty(A=size, b="printed")
        hold_first_order(table_judge, uncertainty, propagated(table_judge, uncertainty))

    homes = [column for column, powers in table.terms.items() if sum(powers.values()) == 1]
    as_json = _hold_report(table_judge, uncertainty, homes)
    judge.holds("the factors are told", any("through t" in phrase for phrase in as_json["uncertain"]))

    _hold_source_in_factor(table_judge, table)

    unit_sizes = {name: rng.uniform(0.1, 1, m) for name in table.factors}

    def sizes_at(multiple: float) -> dict[str, Array]:
        return {name: multiple * sizes for name, sizes in unit_sizes.items()}

    def errors_at(multiple: float) -> eils.Uncertainty:
        return eils.Uncertainty(A=sizes_at(multiple), b=0)

    edge = required(edge_of(table_judge, errors_at))
    hold_to_enclosure_at(table_judge, errors_at, edge)
    multiple = edge * pick(rng, 1, 0.5, 0.1)
    result = required(propagated(table_judge, errors_at(multiple)))
    error_map = product_map(table, sizes_at(multiple))
    _hold_ascent_within(table_judge, error_map, result.guaranteed)
    _hold_bias(table_judge, result, error_map, multiple)
    judge.ratios |= table_judge.ratios  # Only the errors that the first judge has recorded count for the property.
