"""Worst cases, standard errors, and when they can be trusted."""

import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

import eils
from eils._cond.propagate import moving
from eils._derivative.curvature import Curvature
from eils._support.doubts import Doubts

from ..._checking.cases import MODERATE, Case, Scope
from ..._checking.hunting import Choices, Drawn
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_value
from ..._reference.problem import as_exact
from ..._reference.propagation import propagation_of
from ..._reference.uncertainty import read_uncertainty
from ..judging import Judge
from ..registry import prop
from ..uncertainties import some_uncertainty
from .accuracy import numbers, solution

_DRAWS = 40
_EXCESS = 1.2


def _propagated(judge: Judge, uncertainty: eils.Uncertainty) -> Any:
    return judge.number("mixed", function=lambda of, _, L, **__: eils.propagate(of, uncertainty, L=L))


@prop("the worst case, standard deviation and covariance match", Scope(max_size=20), share=1.5)
def propagation(judge: Judge) -> None:
    """Exact data can make a value tiny by cancellation; it is measured against its upper bound's share of the rest."""
    case, uncertainty = judge.case, some_uncertainty(judge.case.problem)
    if (found := _propagated(judge, uncertainty)) is None:
        return
    true = propagation_of(case.question, case.exact, read_uncertainty(uncertainty, as_exact(judge.problem)))
    floor = Fraction(1, 10**40) * max(abs(exact_value(entry)) for entry in (*true.worst, *case.exact.projected.flat))
    for name in ("worst", "std"):
        for computed, ball in zip(getattr(found, name), getattr(true, name), strict=True):
            judge.equal(name, Fraction(computed) + floor, exact_value(ball) + floor)
    std = np.array([exact_value(ball) + floor for ball in true.std])
    if std.all() and std.min() > 1e-140 and std.max() < 1e140:
        errors = np.frompyfunc(lambda computed, ball: Fraction(computed) - exact_value(ball), 2, 1)(
            found.covariance, true.covariance
        )
        judge.equal("covariance", np.abs(errors / np.outer(std, std)).max() / 2, 0)


def _reliable_in_the_report(judge: Judge, size: float, method: str) -> list[bool] | None:
    report = judge.number("mixed", function=lambda of, _, L, **__: eils.report(of, size, L=L, method=method))
    return report and [entry["reliable"] for entry in report.to_dict()["entries"]]


def _moved(problem: eils.Problem, change: Any) -> Any:
    """x for the changed data, or None if there is no unique minimum."""
    m, n = problem.m, problem.n
    parts = problem.A + change[:m, :n], problem.b + change[:m, n], problem.B + change[m:, :n], problem.d + change[m:, n]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return eils.solve(eils.Problem(*parts, **metric_of(problem))).x
    except eils.EILSError:
        return None


def _at_the_edge(judge: Judge, table: Any) -> tuple[Any, Any]:
    """The largest multiple of the sizes, to a factor 1.4, at which some entry is reliable; and the result for it."""
    m, n, low, high, best = judge.problem.m, judge.problem.n, -32.0, 32.0, None
    while high - low > 0.5:
        sizes = table * 2 ** (middle := (low + high) / 2)
        found = _propagated(judge, eils.Uncertainty(sizes[:m, :n], sizes[:m, n], sizes[m:, :n], sizes[m:, n]))
        if found is not None and found.reliable.any():
            low, best = middle, (sizes, found)
        else:
            high = middle
    return best or (None, None)


@prop(
    "where first order is called reliable, no draw exceeds the worst case by 20%",
    Scope(styles=(*MODERATE, "ill_conditioned"), max_size=6, max_log_cond=6),
    share=0.5,
    twin=False,
)
def simulation(judge: Judge) -> None:
    """The draws are corners of the box of errors. Each differs from the best so far in a few signs, so they climb."""
    problem, L, rng = judge.case.problem, judge.case.matrix_L, np.random.default_rng(0)
    errors = read_uncertainty(some_uncertainty(problem), judge.case.question.problem)
    sizes, found = _at_the_edge(judge, errors.bounds.astype(float))
    if found is None or not sizes[:, :-1].any():
        return
    rounding = 1e-14 * judge.cond * np.abs(L).sum(0) * (np.abs(judge.solution.x).max() + found.worst.max())
    best, record = np.ones(sizes.shape), 0.0
    for draw in range(_DRAWS):
        signs = best * np.where(rng.random(sizes.shape) < (0.5 if draw < _DRAWS / 4 else 2 / sizes.size), -1, 1)
        judge.holds("a reliable problem keeps its minimum", (x := _moved(problem, signs * sizes)) is not None)
        excess = (np.abs((x - judge.solution.x) @ L) / (found.worst + rounding + 1e-300))[found.reliable].max()
        judge.holds("no draw exceeds the worst case by 20%", excess <= _EXCESS)
        best, record = (signs, excess) if excess > record else (best, record)


@prop(
    "first order holds for tiny errors, and fails for those that can make two columns equal",
    Scope(styles=("dense",)),
    0.5,
)
def first_order(judge: Judge) -> None:
    given, rng = judge.case.problem, np.random.default_rng(0)
    judge.holds("tiny errors are reliable", _propagated(judge, eils.Uncertainty(*["1e-9%"] * 4)).reliable.all())
    for kind in ("normwise", "mixed", (1, 1)):
        eils.error_bound(judge.solution, 1e-11, kind)  # A warning would fail.
    size = 1e-3 / judge.cond  # The second order then shows, and the third does not.
    with Doubts() as doubts:
        curvature = Curvature(moving(judge.solution, judge.case.L, None, None, doubts), size)
        changes, noise = curvature.solved_again(rng.choice([-1.0, 1.0], (given.m + given.s, given.n + 1)))
        judge.holds(
            "the second order is within its estimate",
            (abs(changes.mean(1)) <= 1.01 * curvature.second_order() + noise).all(),
        )
    exact, bounded = (_reliable_in_the_report(judge, 20 * size, method) for method in ("auto", "bound"))
    judge.holds("a bound does not change what is reliable", exact == bounded)
    if given.m + given.s == given.n or given.q:
        return
    A, B = (
        np.column_stack([part, part[:, 0] * (1 + 1e-6 * rng.uniform(-1, 1, len(part)))]) for part in (given.A, given.B)
    )
    twins = eils.solve(judge.stored(eils.Problem(A, given.b, B, given.d, **metric_of(given))))
    judge.holds(
        "twins are not reliable",
        not eils.propagate(twins, eils.Uncertainty("0.001%", 0, "0.001%"), columns=0).reliable[0],
    )
    for kind in ("normwise", "mixed"):
        with judge.expecting("a bound for twins", eils.AccuracyWarning, "x[0], "):
            eils.error_bound(twins, 1e-5, kind, columns=given.n // 2)


def _with_covariance(choices: Choices) -> Drawn[Case]:
    """The matrix that would be W is the covariance."""
    drawn = Scope(("WLS", "EWLS"), max_size=8)(choices)

    def build() -> Case:
        given = (case := drawn.build()).problem
        assert given.W is not None
        heavy = np.sqrt(given.W if given.W.ndim == 1 else given.W.diagonal())
        return replace(
            case,
            problem=eils.Problem(
                given.A,
                given.b,
                given.B,
                given.d,
                covariance=given.W / (heavy**4 if given.W.ndim == 1 else np.outer(heavy, heavy) ** 2),
            ),
        )

    return drawn._replace(build=build)


@prop("with a covariance in place of W, x, the numbers and the standard errors match", _with_covariance)
def covariances(judge: Judge) -> None:
    for test in (solution, numbers, propagation):
        test(judge)
