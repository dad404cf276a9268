"""What the properties of the guaranteed bound share: its edge, its enclosure, and the solving of changed problems.

The *guaranteed bound* of an entry of Lᵀx has to hold for all errors within their sizes. It is the first-order *worst
case* plus a *remainder*. As the sizes grow, the bound becomes infinite at an *edge*. Just below that, the remainder is
large. A *table* has the shape of [A, b; B, d]. The *judge* has the drawn *case*, and fails the property if a fact is
false or an error is above 30·u·cond.
"""

import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from scipy import sparse

import eils
from eils._support.arrays import UNIT_ROUNDOFF, Array
from eils._support.errors import Cause

from .._checking.cases import data_table
from .._reference.entries import exact_value
from .._reference.uncertainty import read_uncertainty
from .error_maps import moved_sizes
from .judging import ESTIMATE_COND, Judge, cause_of

ScalableErrors: TypeAlias = Callable[[float], eils.Uncertainty]
"""A function that gives an uncertainty with all its sizes multiplied by a number."""

_EXPONENT_RANGE = 64
"""The edge is sought between 2⁻⁶⁴ and 2⁶⁴ times the sizes, and is found to a factor 2."""

FAR_BEYOND_THE_DATA = 1e6
"""An edge at errors of so many times the data may be set by the squares of rounding errors, and not be the true one."""

MOST_EXCESS = 1.5
"""A reliable entry has a guaranteed bound within this multiple of its worst case."""


def propagated(judge: Judge, uncertainty: eils.Uncertainty) -> eils.Propagation | None:
    """What `eils.propagate` gives for the judge's case, or None if the library rightly doubts it.

    Where few data are uncertain, the terms of a worst case can cancel in any problem. So that doubt is always right.
    """
    with judge.recording() as issued:
        result = judge.trusted(eils.propagate, judge.solution, uncertainty, L=judge.case.L)
    for warning in issued:
        if cause_of(warning) is not Cause.CANCELLATION:
            warnings.warn(warning, stacklevel=1)
    return None if issued else result


def largest_passing(test: Callable[[float], bool]) -> float | None:
    """The largest power of two that passes the test, by bisection; or None if none does, or all do."""
    low = -_EXPONENT_RANGE
    high = _EXPONENT_RANGE
    while high - low > 1:
        middle = (low + high) // 2
        if test(2.0**middle):
            low = middle
        else:
            high = middle
    return 2.0**low if -_EXPONENT_RANGE < low < _EXPONENT_RANGE - 1 else None


def edge_of(judge: Judge, errors_at: ScalableErrors) -> float | None:
    """The largest multiple 2ᵏ of the errors that has a guaranteed bound, or None if there is no largest."""

    def is_bounded(multiple: float) -> bool:
        with warnings.catch_warnings(action="ignore"):  # Far from the edge, the numbers may overflow.
            result = eils.propagate(judge.solution, errors_at(multiple), L=judge.case.L)
        return bool(np.isfinite(result.guaranteed).all())

    return largest_passing(is_bounded)


def share_of_data(judge: Judge, uncertainty: eils.Uncertainty) -> float:
    """The most that an entry of A or B can move to first order, as a share of the largest entry in its column."""
    errors = read_uncertainty(uncertainty, judge.case.question.problem)
    sizes = (errors.bounds + moved_sizes(errors)).astype(float)
    data_sizes = np.abs(data_table(judge.case.problem))[:, :-1].max(axis=0)
    return float((sizes[:, :-1] / data_sizes).max())


def _enclosed(judge: Judge, uncertainty: eils.Uncertainty) -> Array:
    """The balls that the reference gives for the guaranteed bounds."""
    case = judge.case
    return case.effects_of(read_uncertainty(uncertainty, case.question.problem)).guaranteed


def hold_to_enclosure(judge: Judge, errors_at: ScalableErrors) -> None:
    """Find the edge of these errors and, if there is one, hold the bound to the certified one on both sides of it."""
    edge = edge_of(judge, errors_at)
    if edge is not None:
        hold_to_enclosure_at(judge, errors_at, edge)


def hold_to_enclosure_at(judge: Judge, errors_at: ScalableErrors, edge: float) -> None:
    """Hold the bound to the certified one at half the edge, and require that one to be infinite at four times the edge.

    At half the edge the spectral radius is at most ½, so the feedback does little to magnify the errors of rounding.
    The sizes go no further than the data themselves, since larger ones would magnify the noise in a G that is zero.
    """
    reduction = max(2, share_of_data(judge, errors_at(edge)))
    uncertainty = errors_at(edge / reduction)
    computed = propagated(judge, uncertainty)
    # For x = 0, the noise that sparse LU leaves in G has nothing to be small against.
    if computed is None or (sparse.issparse(judge.problem.A) and not judge.case.exact.x.any()):
        return
    balls = _enclosed(judge, uncertainty)
    judge.holds("the enclosure is finite below the edge", all(ball.is_finite() for ball in balls))

    # A bound that cancels has no relative accuracy, and one that is zero has a ball around zero.
    largest = max(abs(exact_value(entry)) for entry in (*balls, *judge.case.exact.projected.flat))
    # The noise of an unrefined solve is u·cond times the largest bound, or times its terms where tied errors cancel.
    # That is 24 bits of this.
    terms = share_of_data(judge, uncertainty) * float(largest) if uncertainty.sources else 0.0
    noise = Fraction(judge.cond * max(computed.guaranteed.max(), terms) / ESTIMATE_COND)
    for value, worst, ball in zip(computed.guaranteed, computed.worst, balls, strict=True):
        floor = Fraction(UNIT_ROUNDOFF) * largest + noise + exact_value(ball.rad()) / Fraction(UNIT_ROUNDOFF)
        judge.equal("guaranteed", Fraction(value) + floor, exact_value(ball) + floor, judge.cond_of_bound(value, worst))

    is_near = computed.guaranteed <= MOST_EXCESS * computed.worst
    judge.holds("reliable says that the bound is near the worst case", (computed.reliable == is_near).all())
    if reduction < FAR_BEYOND_THE_DATA:
        judge.holds("the enclosure is infinite past the edge", not _enclosed(judge, errors_at(4 * edge))[0].is_finite())


def hold_within(judge: Judge, changes: Array, bounds: Array, magnitudes: Array, cond: float) -> None:
    """Hold that no change exceeds its bound by more than u·cond times the bound and the magnitudes of Lᵀx."""
    scales = bounds + magnitudes
    excesses = np.divide(np.abs(changes) - bounds, scales, out=np.abs(changes), where=scales > 0)
    judge.small("the excess over the guaranteed bound", max(float(excesses.max()), 0.0), cond)


def hold_tables_within(judge: Judge, tables: Array, bounds: Array) -> Array:
    """Hold that each of a stack of tables, as data, has a unique minimum whose Lᵀx is within the bounds of the judge's.

    The problems are solved by their normal equations. The changes of Lᵀx are returned, with a row for each table.
    """
    problem = judge.case.problem
    m = problem.m
    n = problem.n

    # Each table has the system [AᵀSA, Bᵀ; B, 0] for x and −λ. A minimum has n positive eigenvalues.
    S = judge.case.exact.times_S(np.eye(m, dtype=int)).astype(float)
    normal_equations = tables[:, :m, :n].transpose(0, 2, 1) @ S @ tables[:, :m]
    equations = np.concatenate([normal_equations, tables[:, m:]], axis=1)
    systems = np.zeros((len(tables), n + problem.s, n + problem.s))
    systems[:, :, :n] = equations[:, :, :n]
    systems[:, :n, n:] = tables[:, m:, :n].transpose(0, 2, 1)
    judge.holds("every vertex has a unique minimum", ((np.linalg.eigvalsh(systems) > 0).sum(axis=1) == n).all())

    unknowns = np.linalg.solve(systems, equations[:, :, n:])[:, :, 0]
    L = judge.case.matrix_L
    changes = (unknowns[:, :n] - judge.solution.x) @ L
    magnitudes = np.abs(L).sum(axis=0) * max(np.abs(unknowns).max(), np.abs(tables).max())
    hold_within(judge, changes, bounds, magnitudes, cond=float(np.linalg.cond(systems).max()))
    return changes
