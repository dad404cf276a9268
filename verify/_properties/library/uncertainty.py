"""Worst cases, standard errors, and when they can be trusted.

An *uncertainty* gives each datum a *size*: how far it may be off. From it, `eils.propagate` computes for each entry of
Lᵀx the *worst case*, which is its largest change to first order, and its standard deviation. It calls an entry
*reliable* if first order can be trusted at those sizes. The values are held to certified ones here. Reliability has no
true value, so it is tested by solving again with changed data. A *table* has the shape of [A, b; B, d].

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices. The
library *rightly doubts* a result if it warns, for a true reason, that the result may be inaccurate.
"""

import warnings
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from eils._derivative.curvature import Curvature

import eils
from eils._cond.propagate import error_request
from eils._support.arrays import Array
from eils._support.doubts import Doubts
from eils._support.errors import Cause
from eils._support.kinds import Kind

from ..._checking.cases import MODERATE_STYLES, Case, Scope
from ..._checking.hunting import Choices, Drawn
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_value
from ..._reference.problem import as_exact
from ..._reference.propagation import propagation_of
from ..._reference.uncertainty import read_uncertainty
from ..data_parts import split_table
from ..judging import Judge, required
from ..registry import prop
from ..uncertainties import some_uncertainty
from .accuracy import numbers, solution

_NEGLIGIBLE_SHARE = Fraction(1, 10**40)
"""The floor of `propagation`, as a share of the largest worst case or entry of Lᵀx."""

_SMALLEST_DEVIATION = 1e-140
_LARGEST_DEVIATION = 1e140
"""Between these standard deviations, a product of two stays well within the range of doubles."""

_EXPONENT_RANGE = 32.0
_EXPONENT_RESOLUTION = 0.5
"""The edge of reliability is sought between 2⁻³² and 2³² times the sizes, and is found to a factor 1.4."""

_DRAWS = 40
_FREE_DRAWS = 10
"""The corners that a simulation tries, and how many of the first are independent of the best so far."""

_ALLOWED_EXCESS = 1.2
"""A reliable entry is documented to move by about 1.1 times its worst case at most. This leaves room for "about"."""


def _propagated(judge: Judge, uncertainty: eils.Uncertainty) -> eils.Propagation | None:
    """What `eils.propagate` gives for the judge's case, or None if the library rightly doubts it."""
    return judge.trusted(eils.propagate, judge.solution, uncertainty, L=judge.case.L)


def _hold_covariance(judge: Judge, computed: Array, true: Array, deviations: Array) -> None:
    """Compare two covariance matrices, each entry relative to the product of its two standard deviations.

    The error is halved, since a variance has twice the relative error of its root.
    """
    if not (deviations.min() > _SMALLEST_DEVIATION and deviations.max() < _LARGEST_DEVIATION):
        return
    as_fractions = np.frompyfunc(exact_value, 1, 1)
    errors = as_fractions(computed) - as_fractions(true)
    relative_errors = np.abs(errors / np.outer(deviations, deviations))
    judge.small("covariance", relative_errors.max() / 2)


@prop("the worst case, standard deviation and covariance match", Scope(max_size=20), share=1.5)
def propagation(judge: Judge) -> None:
    """For an uncertainty in any accepted form, each result of `eils.propagate` is within u·cond of the certified one.

    Where some data are exact, a value can cancel to zero or nearly so, and then has no relative accuracy. So a tiny
    floor is added to both sides of each comparison.
    """
    case = judge.case
    uncertainty = some_uncertainty(case.problem)
    computed = _propagated(judge, uncertainty)
    if computed is None:
        return
    # The reference reads the uncertainty by itself, and encloses each true value in a narrow ball.
    errors = read_uncertainty(uncertainty, as_exact(judge.problem))
    true = propagation_of(case.question, case.exact, errors)

    largest = max(abs(exact_value(entry)) for entry in (*true.worst, *case.exact.projected.flat))
    floor = _NEGLIGIBLE_SHARE * largest
    for name in ("worst", "std"):
        for value, ball in zip(getattr(computed, name), getattr(true, name), strict=True):
            judge.equal(name, Fraction(value) + floor, exact_value(ball) + floor)

    deviations = np.array([exact_value(ball) + floor for ball in true.std])
    _hold_covariance(judge, computed.covariance, true.covariance, deviations)


class _ReliabilityEdge(NamedTuple):
    """The table of the largest sizes at which some entry of Lᵀx is still reliable, and the result for them."""

    sizes: Array
    result: eils.Propagation


def _edge_of_reliability(judge: Judge, sizes: Array) -> _ReliabilityEdge | None:
    """The largest multiple of a table of sizes at which some entry is reliable, or None if there is none.

    The exponent of the multiple is found by bisection.
    """
    edge = None
    low = -_EXPONENT_RANGE
    high = _EXPONENT_RANGE
    while high - low > _EXPONENT_RESOLUTION:
        middle = (low + high) / 2
        trial_sizes = sizes * 2**middle
        result = _propagated(judge, eils.Uncertainty(*split_table(trial_sizes, judge.problem.m)))
        if result is not None and result.reliable.any():
            edge = _ReliabilityEdge(trial_sizes, result)
            low = middle
        else:
            high = middle
    return edge


def _x_after(problem: eils.Problem, change_table: Array) -> Array | None:
    """The solution once the table has been added to the data, or None if the library refuses that problem."""
    change = split_table(change_table, problem.m)
    A = problem.A + change.A
    b = problem.b + change.b
    B = problem.B + change.B
    d = problem.d + change.d
    try:
        with warnings.catch_warnings(action="ignore"):
            return eils.solve(eils.Problem(A, b, B, d, **metric_of(problem))).x
    except eils.EILSError:
        return None


def _excess_at(judge: Judge, edge: _ReliabilityEdge, signs: Array) -> float:
    """The largest quotient |change| / (worst case + room for rounding) among the reliable entries of Lᵀx.

    Each datum moves by its size in ``edge``, with its sign in the table ``signs``. The property fails if the changed
    problem has no unique minimum.
    """
    moved_x = _x_after(judge.case.problem, signs * edge.sizes)
    judge.holds("a reliable problem keeps its minimum", moved_x is not None)
    assert moved_x is not None

    L = judge.case.matrix_L
    x = judge.solution.x
    worst = edge.result.worst
    # The changed data are rounded to doubles, which moves x too. 1e-14 is about 100u.
    rounding = 1e-14 * judge.cond * np.abs(L).sum(axis=0) * (np.abs(x).max() + worst.max())
    excesses = np.abs((moved_x - x) @ L) / (worst + rounding + 1e-300)  # The last term keeps out a division by zero.
    return excesses[edge.result.reliable].max()


@prop(
    "where first order is called reliable, no draw exceeds the worst case by 20%",
    Scope(styles=(*MODERATE_STYLES, "ill_conditioned"), max_size=6, max_log_cond=6),
    share=0.5,
    twin=False,
)
def simulation(judge: Judge) -> None:
    """At the largest errors that are still called reliable, a search finds none that break the worst case.

    The draws are corners of the box of errors: each datum moves by its full size, up or down. The first are random.
    Each later one differs from the best so far in about two signs, so that they climb.
    """
    case = judge.case
    errors = read_uncertainty(some_uncertainty(case.problem), case.question.problem)
    edge = _edge_of_reliability(judge, errors.bounds.astype(float))
    if edge is None:
        return
    if not edge.sizes[:, :-1].any():  # Only b and d may move. x is linear in those, so first order is exact.
        return

    rng = np.random.default_rng(0)
    best_signs = np.ones(edge.sizes.shape)
    best_excess = 0.0
    for draw in range(_DRAWS):
        flip_probability = 0.5 if draw < _FREE_DRAWS else 2 / edge.sizes.size
        is_flipped = rng.random(edge.sizes.shape) < flip_probability
        signs = np.where(is_flipped, -best_signs, best_signs)
        # The excess is the largest quotient of a reliable entry's true change over its worst case.
        excess = _excess_at(judge, edge, signs)
        judge.holds("no draw exceeds the worst case by 20%", excess <= _ALLOWED_EXCESS)
        if excess > best_excess:
            best_signs = signs
            best_excess = excess


def _hold_tiny_errors_reliable(judge: Judge) -> None:
    """Require that relative errors of 1e-11 in all data are called reliable, and bring no warning from a bound."""
    tiny = eils.Uncertainty(A="1e-9%", b="1e-9%", B="1e-9%", d="1e-9%")
    judge.holds("tiny errors are reliable", required(_propagated(judge, tiny)).reliable.all())
    kinds: list[Kind] = ["normwise", "mixed", (1, 1)]
    for kind in kinds:
        eils.error_bound(judge.solution, 1e-11, kind)  # A warning would fail the property.


def _hold_second_order(judge: Judge, share: float, signs: Array) -> None:
    """Require that the library's estimate of the second order covers what solving again shows of it.

    Each datum moves by that share of itself, with the signs of the table and with their opposites. In the mean of the
    two changes of Lᵀx the odd orders cancel. The estimate may fall short by 1%, and by the noise of rounding. No
    public result shows it, so this tests an inner part.
    """
    with Doubts() as doubts:  # This collects the warnings of the inner parts, and issues them on leaving.
        # Without error sizes, the size of each datum is its absolute value.
        request = error_request(judge.solution, judge.case.L, columns=None, error_sizes=None, doubts=doubts)
        curvature = Curvature(request, share)
        changes, noise = curvature.solved_again(signs)  # The two changes of Lᵀx are the columns.
        second_order = abs(changes.mean(axis=1))
        allowed = 1.01 * curvature.second_order() + noise
        judge.holds("the second order is within its estimate", (second_order <= allowed).all())


def _reliable_in_report(judge: Judge, data_error: float, method: str) -> list[bool] | None:
    """Whether the report by that method calls each entry reliable, or None if the library rightly doubts it."""
    report = judge.trusted(eils.report, judge.solution, data_error, L=judge.case.L, method=method)
    if report is None:
        return None
    return [entry["reliable"] for entry in report.to_dict()["entries"]]


def _hold_twin_columns_unreliable(judge: Judge, rng: np.random.Generator) -> None:
    """Add a column that is within 1e-6 of the first, and require that errors of 1e-5 are called unreliable.

    Errors of that size can make the twins equal. The warning of a bound has to blame the first column, whichever
    entry the bound is for.
    """

    def with_twin_column(matrix: Array) -> Array:
        twin = matrix[:, 0] * (1 + 1e-6 * rng.uniform(-1, 1, len(matrix)))
        return np.column_stack([matrix, twin])

    problem = judge.case.problem
    A = with_twin_column(problem.A)
    B = with_twin_column(problem.B)
    with_twins = eils.solve(judge.stored(eils.Problem(A, problem.b, B, problem.d, **metric_of(problem))))

    result = eils.propagate(with_twins, eils.Uncertainty(A="0.001%", B="0.001%"), columns=0)
    judge.holds("twins are not reliable", not result.reliable[0])
    for kind in ("normwise", "mixed"):
        # The bound is for a middle entry, and the warning has to list x[0] among the unknowns that it blames.
        with judge.expecting("a bound for twins", Cause.FIRST_ORDER_FAILS, "x[0], "):
            eils.error_bound(with_twins, 1e-5, kind, columns=problem.n // 2)


@prop(
    "first order holds for tiny errors, and fails for those that can make two columns equal",
    Scope(styles=("dense",)),
    share=0.5,
)
def first_order(judge: Judge) -> None:
    """Tiny errors are called reliable, and errors that can make two columns equal are not.

    For errors in between, the library's estimate of the second order has to cover the true one, and a report has to
    call the same entries reliable whether it uses exact numbers or their upper bounds.
    """
    problem = judge.case.problem
    rng = np.random.default_rng(0)
    _hold_tiny_errors_reliable(judge)

    # Each datum moves by this share of itself. The second order then shows, and the third does not.
    share = 1e-3 / judge.cond
    signs = rng.choice([-1.0, 1.0], (problem.m + problem.s, problem.n + 1))
    _hold_second_order(judge, share, signs)

    data_error = 20 * share  # This is nearer to where first order fails.
    by_exact_numbers = _reliable_in_report(judge, data_error, "auto")
    by_bounds = _reliable_in_report(judge, data_error, "bound")
    judge.holds("a bound does not change what is reliable", by_exact_numbers == by_bounds)

    # A twin column is one more unknown. That needs a spare row, and with minus signs (q > 0) could make a saddle.
    if problem.m + problem.s > problem.n and not problem.q:
        _hold_twin_columns_unreliable(judge, rng)


def _covariance_like(W: Array) -> Array:
    """The covariance with the entries Wᵢⱼ/(Wᵢᵢ Wⱼⱼ). A diagonal W comes as a vector, and gives the vector 1/W.

    Its variances are 1/Wᵢᵢ, so the rows that are heavy by W stay heavy.
    """
    if W.ndim == 1:
        return W / np.sqrt(W) ** 4
    roots = np.sqrt(W.diagonal())
    return W / np.outer(roots, roots) ** 2


def _draw_with_covariance(choices: Choices) -> Drawn[Case]:
    """A small weighted case that has a covariance in place of its W."""
    drawn = Scope(families=("WLS", "EWLS"), max_size=8)(choices)

    def build() -> Case:
        case = drawn.build()
        problem = case.problem
        assert problem.W is not None
        covariance = _covariance_like(problem.W)
        return replace(case, problem=eils.Problem(problem.A, problem.b, problem.B, problem.d, covariance=covariance))

    return drawn._replace(build=build)


@prop("with a covariance in place of W, x, the numbers and the standard errors match", _draw_with_covariance)
def covariances(judge: Judge) -> None:
    """A problem with a covariance is held to the same tolerances as one with W."""
    solution(judge)
    numbers(judge)
    propagation(judge)
