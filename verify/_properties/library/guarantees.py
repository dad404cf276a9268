"""The guaranteed bound, and when first order is reliable.

Each datum has a *size*: how far it may be off. A *table* has the shape of [A, b; B, d]. The *guaranteed bound* of an
entry of Lᵀx has to hold for all errors within the sizes. It is the first-order *worst case* plus a *remainder*. As the
sizes grow, the bound becomes infinite at an *edge*. The properties look just below it, where the remainder is large.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices. The
library *rightly doubts* a result if it warns, for a true reason, that the result may be inaccurate.
"""

import itertools
import math
import warnings

import numpy as np
from numpy.random import Generator

import eils
from eils._cond.arguments import checked_request
from eils._cond.perturbation import overall_guarantee
from eils._support.arrays import Array
from eils._support.doubts import Doubts
from eils._support.errors import Cause
from eils._support.kinds import Kind

from ..._checking.cases import MODERATE_STYLES, Scope, data_table
from ..._checking.recipes import metric_of
from ..._reference.uncertainty import read_uncertainty
from ..data_parts import split_table
from ..edges import (
    FAR_BEYOND_THE_DATA,
    MOST_EXCESS,
    ScalableErrors,
    edge_of,
    hold_tables_within,
    hold_to_enclosure,
    hold_within,
    largest_passing,
    propagated,
)
from ..forms import pick
from ..judging import Judge, required
from ..registry import prop
from ..uncertainties import generator_for, some_uncertainty

_MOST_VERTEX_DATA = 8
"""So many data are picked as uncertain, at most, where all vertices of the box of errors are tried."""

_ASCENT_STEPS = 3
"""The worst change is sought again at the changed data so many times. Its signs seldom change after that."""


def _scalable(judge: Judge, sizes: Array) -> ScalableErrors:
    """The uncertainties that are multiples of a table of sizes."""
    return lambda multiple: eils.Uncertainty(*split_table(multiple * sizes, judge.problem.m))


def _propagated(judge: Judge, sizes: Array) -> eils.Propagation | None:
    """What `eils.propagate` gives for a table of sizes, or None if the library rightly doubts it."""
    return propagated(judge, _scalable(judge, sizes)(1))


def _edge_of_sizes(judge: Judge, sizes: Array) -> Array | None:
    """The largest of the tables 2ᵏ·sizes that has a guaranteed bound, or None if there is no largest."""
    edge = edge_of(judge, _scalable(judge, sizes))
    return None if edge is None else edge * sizes


def _some_sizes(judge: Judge) -> Array:
    """A table of sizes that an uncertainty in some accepted form gives. Some column of A is always uncertain."""
    case = judge.case
    sizes = read_uncertainty(some_uncertainty(case.problem), case.question.problem).bounds.astype(float)
    if not sizes[:, :-1].any():
        sizes[:, 0] = 1e-5 * np.abs(data_table(case.problem)[:, 0])
    return sizes


@prop("the guaranteed bound matches its enclosure, and is infinite where that is", Scope(max_size=10))
def enclosed_guarantee(judge: Judge) -> None:
    """Each datum has an error of its own."""
    hold_to_enclosure(judge, _scalable(judge, _some_sizes(judge)))


@prop(
    "at no vertex of the box of errors is the guaranteed bound exceeded, or the minimum lost",
    Scope(styles=MODERATE_STYLES, max_size=3),
)
def vertices(judge: Judge) -> None:
    """A few data of a tiny problem are uncertain, and the problem is solved at each vertex, by its normal equations.

    With so few errors the bound is nearly attained, so a term that it lacks shows.
    """
    problem = judge.case.problem
    rng = generator_for(problem)
    data = data_table(problem)
    count = min(data.size, int(rng.integers(1, _MOST_VERTEX_DATA + 1)))
    places = rng.choice(data.size, count, replace=False)
    sizes = np.zeros(data.shape)
    sizes.flat[places] = rng.uniform(0.1, 1, count)
    if not sizes[:, :-1].any():  # x is linear in b and d alone.
        sizes[rng.integers(len(data)), rng.integers(problem.n)] = 1
    edge = _edge_of_sizes(judge, sizes)
    if edge is not None and edge.max() < FAR_BEYOND_THE_DATA:  # The data of these styles are near 1.
        sizes = edge
    sizes = sizes * pick(rng, 1, 1, 0.5, 0.1)
    result = _propagated(judge, sizes)
    if result is None:
        return

    places = np.flatnonzero(sizes)
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=len(places))))
    tables = np.tile(data.ravel(), (len(signs), 1))
    tables[:, places] += signs * sizes.flat[places]
    hold_tables_within(judge, tables.reshape(-1, *data.shape), result.guaranteed)


def _solution_after(judge: Judge, change: Array) -> eils.Solution:
    """The solution once a table has been added to the data. No datum is rounded to beyond its change."""
    problem = judge.case.problem
    data = data_table(problem)
    moved = data + change
    moved = np.where(np.abs(moved - data) > np.abs(change), np.nextafter(moved, data), moved)
    return eils.solve(eils.Problem(*split_table(moved, problem.m), **metric_of(problem)))


@prop("an ascent finds no errors that exceed the guaranteed bound", Scope(max_size=20, max_log_cond=8), share=0.75)
def ascent(judge: Judge) -> None:
    """Each datum moves by its full size, up or down as the gradient of one entry of Lᵀx at the last changed data says.

    The entry is pushed up and pushed down. A changed problem that is refused fails the property.
    """
    problem = judge.case.problem
    rng = generator_for(problem)
    edge = _edge_of_sizes(judge, _some_sizes(judge))
    if edge is None:
        return
    sizes = edge * pick(rng, 0.5, 0.1, 1e-3)
    result = _propagated(judge, sizes)
    if result is None:
        return

    L = judge.case.matrix_L
    x = judge.solution.x
    column_of_L = L[:, rng.integers(L.shape[1])]
    for direction in (1, -1):
        moved = judge.solution
        for _ in range(_ASCENT_STEPS):
            with warnings.catch_warnings(action="ignore"):  # A poor gradient only makes a poor search.
                # With the weights 1 and these norms, the worst perturbation has the signs of the gradient.
                signs = eils.worst_perturbation(
                    moved, (math.inf, math.inf), L=column_of_L, weights=eils.Weights(), data_norm="frobenius"
                )
            moved = _solution_after(judge, direction * data_table(signs) * sizes)
            magnitudes = (np.abs(x) + np.abs(moved.x)) @ np.abs(L)
            hold_within(judge, (moved.x - x) @ L, result.guaranteed, magnitudes, judge.cond)


@prop(
    "for errors that are bounded in norm, an ascent finds none that exceed what an error bound guarantees",
    Scope(styles=("dense", "ill_conditioned"), max_size=6, max_log_cond=4),
)
def ascent_in_norm(judge: Judge) -> None:
    """`eils.error_bound` warns just if its guarantee is past 1.5 times its value, and no change exceeds that guarantee.

    The guarantee is no public result, so it is taken from an inner part. Absolute weights keep the measure the same at
    the changed data, where the worst change is sought again.
    """
    case = judge.case
    rng = generator_for(case.problem)
    kind = pick(rng, (2, 2), (2, 2), (1, 1), (2, math.inf), (math.inf, math.inf))
    weights = eils.Weights() if case.weights is None else case.weights
    options = case.options() | {"weights": weights}
    number = required(judge.number(kind, weights=weights))

    def guaranteed(size: float) -> float:
        with Doubts() as doubts:
            request = checked_request(judge.solution, kind, case.L, None, weights, case.zeros, case.data_norm, doubts)
            return overall_guarantee(request, size, size * number).bound.item()

    edge = largest_passing(lambda size: guaranteed(size) < math.inf)
    judge.holds("small errors have a guarantee, and large ones none", edge is not None)
    assert edge is not None
    size = edge * pick(rng, 1, 0.25, 0.05)
    bound = guaranteed(size)
    with judge.recording(eils.AccuracyWarning) as issued:
        first_order = eils.error_bound(judge.solution, size, kind, **options)
    judge.holds("a warning comes where first order is poor", bool(issued) == (bound > MOST_EXCESS * first_order))

    weighted_L = case.matrix_L * np.abs(weights.x)
    x = judge.solution.x
    for direction in (1, -1):
        change = direction * size * data_table(eils.worst_perturbation(judge.solution, kind, **options))
        for _ in range(_ASCENT_STEPS):
            moved = _solution_after(judge, change)
            error = np.linalg.norm((moved.x - x) @ weighted_L, kind[1], axis=0, keepdims=True)
            magnitude = ((np.abs(x) + np.abs(moved.x)) @ np.abs(weighted_L)).sum(keepdims=True)
            hold_within(judge, error, np.array([bound]), magnitude, judge.cond)
            new_change = size * data_table(eils.worst_perturbation(moved, kind, **options))
            change = new_change if (new_change * change).sum() >= 0 else -new_change


def _hold_tiny_errors_reliable(judge: Judge) -> None:
    """Require that relative errors of 1e-11 in all data are called reliable, and bring no warning from a bound."""
    tiny = 1e-11 * np.abs(data_table(judge.case.problem))
    judge.holds("tiny errors are reliable", required(_propagated(judge, tiny)).reliable.all())
    kinds: list[Kind] = ["normwise", "mixed", (1, 1)]
    for kind in kinds:
        eils.error_bound(judge.solution, 1e-11, kind)  # A warning would fail the property.


def _hold_twin_columns_unbounded(judge: Judge, rng: Generator) -> None:
    """Add a column that is within 1e-6 of the first, and require that errors of 1e-5 have no guaranteed bound.

    Errors of that size can make the twins equal. The warning of a bound has to blame both, whichever entry it is for.
    """

    def with_twin_column(matrix: Array) -> Array:
        twin = matrix[:, 0] * (1 + 1e-6 * rng.uniform(-1, 1, len(matrix)))
        return np.column_stack([matrix, twin])

    problem = judge.case.problem
    A = with_twin_column(problem.A)
    B = with_twin_column(problem.B)
    with_twins = eils.solve(judge.stored(eils.Problem(A, problem.b, B, problem.d, **metric_of(problem))))
    result = eils.propagate(with_twins, eils.Uncertainty(A="0.001%", B="0.001%"), columns=0)
    judge.holds("twins have no guarantee", result.guaranteed[0] == math.inf and not result.reliable[0])
    for kind in ("normwise", "mixed"):
        with judge.expecting("a bound for twins", Cause.FIRST_ORDER_FAILS, f"columns x[0], x[{problem.n}] dependent"):
            eils.error_bound(with_twins, 1e-5, kind, columns=problem.n // 2)


@prop(
    "first order is reliable for tiny errors, and has no guarantee for those that can make two columns equal",
    Scope(styles=("dense",)),
    share=0.5,
)
def first_order(judge: Judge) -> None:
    """The guarantee has to be of use where errors are tiny, and has to name the columns where they are fatal."""
    problem = judge.case.problem
    _hold_tiny_errors_reliable(judge)
    # A twin column is one more unknown. That needs a spare row, and with minus signs (q > 0) could make a saddle.
    if problem.m + problem.s > problem.n and not problem.q:
        _hold_twin_columns_unbounded(judge, generator_for(problem))
