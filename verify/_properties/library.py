"""The properties of the library: its numbers against the reference, and the laws of the theory."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy import linalg

import eils
from eils._linalg import UNIT_ROUNDOFF, Array
from eils._options import KINDS

from .._reference.enclosure import NUMBERS, VECTORS
from .._reference.errors import THRESHOLD, exact_value, relative_error
from .._reference.exact import ExactSolution, question
from .._reference.problem import ExactProblem, exact_array, metric_of
from .._reference.values import induced_norms
from ..strategies import problems
from .cases import Case, cases
from .hunting import Hunt, hunt
from .judging import Judge, judged

_PAIRS: list[tuple[float, float]] = [(1, 1), (1, 2), (1, inf), (2, 2), (2, inf), (inf, inf)]
_FAR_BELOW = 2.0**-20
_ESTIMATE_COND = 2.0**29  # Estimates work to 24 bits.
_MODERATE = ("zeros", "dense", "edge")


class Property(NamedTuple):
    title: str
    test: Callable[[Judge], None]
    cases: st.SearchStrategy[Case]

    def run(self, seed: int, examples: int) -> Hunt:
        return hunt(self.cases, partial(judged, test=self.test), seed, examples)


PROPERTIES: dict[str, Property] = {}


def _property(
    title: str, arrays: bool = True, **kinds: Any
) -> Callable[[Callable[[Judge], None]], Callable[[Judge], None]]:
    def register(test: Callable[[Judge], None]) -> Callable[[Judge], None]:
        PROPERTIES[test.__name__] = Property(title, test, cases(problems(**kinds), arrays))
        return test

    return register


@_property("x is within 8u in every entry, and r and λ match the reference", max_log_cond=14)
def solution(judge: Judge) -> None:
    case, solved = judge.case, judge.solution
    true = [exact_value(entry) for entry in case.reference.x]
    units = [Fraction(2) ** int(exponent) for exponent in solved._scaled.system.scaling.columns]
    floor = Fraction(_FAR_BELOW) * max(abs(entry) / unit for entry, unit in zip(true, units, strict=True))
    for i, (found, entry, unit) in enumerate(zip(solved.x, true, units, strict=True)):
        error = abs(Fraction(found) - entry) / (max(abs(entry), floor * unit) or 1)
        judge.ratios[f"x[{i}]"] = float(error) / (8 * UNIT_ROUNDOFF) * THRESHOLD
    for name in VECTORS[1:]:
        judge.equal(name, getattr(solved, name), getattr(case.reference, name), case.conds[name])


@_property("every number and bound matches the reference", max_log_cond=14)
def numbers(judge: Judge) -> None:
    for name in NUMBERS:
        kind, _, bound = name.partition("_")
        judge.equal(name, judge.number(kind, method=bound or "auto"), getattr(judge.case.reference, name))


@_property("the Kronecker and factor forms match the reference", arrays=False)
def forms(judge: Judge) -> None:
    for kind, method in [*((kind, "kronecker") for kind in KINDS), ("normwise", "factor")]:
        judge.equal(f"{kind} by {method}", judge.number(kind, method=method), getattr(judge.case.reference, kind))


@_property("the Gram form matches the reference where its terms cannot cancel much", False, style=_MODERATE)
def gram_form(judge: Judge) -> None:
    judge.equal(
        "normwise by gram", judge.number("normwise", method="gram"), judge.case.reference.normwise, judge.cond**2
    )


@_property("the general number matches the reference for every tractable pair of norms")
def pairs_of_norms(judge: Judge) -> None:
    case = judge.case
    for pair, true in zip(_PAIRS, induced_norms(case.problem, _PAIRS, case.L, case.weights), strict=True):
        judge.equal(f"norms {pair}", judge.number(pair), true)


@_property("the number of each entry is that for one column of L", arrays=False)
def entries(judge: Judge) -> None:
    for kind in ("normwise", "componentwise"):
        each = judge.number(kind, function=eils.cond_entries)
        for i, column in enumerate(judge.case.matrix_L.T if each is not None else []):
            judge.equal(f"{kind} of entry {i}", each[i], judge.number(kind, L=column))


@_property("a bound is at least its number, and the componentwise number at least the mixed")
def bounds(judge: Judge) -> None:
    for kind in (*KINDS[1:], (inf, inf)):
        judge.at_most(f"{kind}", judge.number(kind), judge.number(kind, method="bound"))
    if (judge.case.exact.projected != 0).all():
        judge.at_most("mixed against componentwise", judge.number("mixed"), judge.number("componentwise"))


def _same_numbers(judge: Judge, what: str, other: eils.Problem, kinds: Any, cond: Any = None, **changes: Any) -> None:
    """For the rule that zeros are kept; ``changes`` holds the options for the other problem."""
    for kind in kinds:
        common: dict[str, Any] = {"zeros": "keep"}
        if kind == "normwise" and what != "rotated":
            common["weights"] = judge.case.weights or eils.Weights(A=2, B=3, b=5, d=7)
        judge.equal(
            f"{kind}, {what}", judge.number(kind, other, **common, **changes), judge.number(kind, **common), cond
        )


@_property(
    "each special case equals the general problem that contains it",
    False,
    style=(*_MODERATE, "ill_conditioned"),
    max_log_cond=8,
)
def special_cases(judge: Judge) -> None:
    problem, L = judge.case.problem, judge.case.matrix_L
    if problem.W is None:  # One more row, with a minus sign, and one more unknown, which is held at zero.
        A, B = np.pad(problem.A, (0, 1)), linalg.block_diag(problem.B, 1.0)
        general = eils.Problem(A, np.append(problem.b, 0), B, np.append(problem.d, 0), J=np.append(problem.J, -1))
        _same_numbers(judge, "as EILS", general, KINDS, L=np.pad(L, ((0, 1), (0, 0))))
    if problem.W is None and not problem.q:
        _same_numbers(
            judge, "with W = I", eils.Problem(problem.A, problem.b, problem.B, problem.d, W=np.eye(problem.m)), KINDS
        )
    if problem.W is not None:
        full = judge.case.matrix_W
        padded = eils.Problem(
            np.pad(problem.A, ((0, 2), (0, 0))),
            np.pad(problem.b, (0, 2)),
            problem.B,
            problem.d,
            W=linalg.block_diag(full, [[2, 1], [1, 2]]),
        )
        _same_numbers(judge, "with a full W", padded, KINDS)


def _orthogonal(size: int, rng: np.random.Generator) -> Array:
    return np.linalg.qr(rng.standard_normal((size, size)))[0]


@_property("orthogonal changes of rows, constraints and unknowns keep the normwise number", False, style="dense")
def rotations(judge: Judge) -> None:
    problem, rng = judge.case.problem, np.random.default_rng(0)
    Q, U, V = np.eye(problem.m), _orthogonal(problem.s, rng), _orthogonal(problem.n, rng)
    for rows in (np.flatnonzero(problem.J > 0), np.flatnonzero(problem.J < 0)):
        Q[np.ix_(rows, rows)] = _orthogonal(len(rows), rng)
    metric = metric_of(problem)
    if problem.W is not None:
        metric = {"W": Q @ judge.case.matrix_W @ Q.T}
    other = eils.Problem(Q @ problem.A @ V, Q @ problem.b, U @ problem.B @ V, U @ problem.d, **metric)
    # Rotating rounds the data, which moves Lᵀx by its own condition number.
    moved = eils.cond(judge.solution, L=judge.case.L)
    _same_numbers(judge, "rotated", other, ["normwise"], judge.cond + moved, L=V.T @ judge.case.matrix_L)


@_property(
    "units of unknowns and constraints keep the mixed and componentwise numbers",
    max_log_cond=10,
    style=(*_MODERATE, "ill_conditioned"),
)
def scalings(judge: Judge) -> None:
    problem, rng = judge.case.problem, np.random.default_rng(0)
    columns, rows = (2.0 ** rng.integers(-40, 41, size) for size in (problem.n, problem.s))
    data = problem.A * columns, problem.b, rows[:, None] * problem.B * columns, rows * problem.d
    other = eils.Problem(*data, **metric_of(problem))
    _same_numbers(judge, "in other units", other, KINDS[1:], L=columns[:, None] * judge.case.matrix_L)


def _slope(case: Case, change: eils.Perturbation) -> Array:
    """The change of Lᵀx on solving again exactly, per unit of a step so small that second order cannot show."""
    problem, step = case.problem, Fraction(1, 2**1500)
    data = [
        exact_array(name, getattr(problem, name)) + step * exact_array(name, part)
        for name, part in change._asdict().items()
    ]
    moved = ExactSolution(
        question(ExactProblem(*data, **metric_of(problem)), 1, case.L, None, None, "keep", "weighted")
    )
    return np.array([exact_value(entry) / step for entry in (moved.projected - case.exact.projected).flat])


def _measured(case: Case, kind: str, slope: Array) -> Any:
    sizes = np.array([abs(exact_value(entry)) for entry in case.exact.projected.flat])
    if kind != "normwise":
        return max(abs(slope) / (np.where(sizes == 0, 1, sizes) if kind == "componentwise" else max(sizes) or 1))
    if case.weights is not None:
        return relative_error(slope * exact_array("ξ", case.weights.x), 0 * slope)
    return relative_error(sizes + slope, sizes)


@_property("the worst perturbation attains the number on solving again", max_size=3)
def worst_perturbations(judge: Judge) -> None:
    for kind in KINDS:
        number = judge.number(kind)
        if number is not None:
            worst = eils.worst_perturbation(judge.solution, kind, **judge.case.options(kind))
            judge.equal(kind, number, _measured(judge.case, kind, _slope(judge.case, worst)))


def _random_change(problem: eils.Problem) -> eils.Perturbation:
    rng = np.random.default_rng(0)
    return eils.Perturbation(
        *(part * rng.uniform(-1, 1, part.shape) for part in (problem.A, problem.b, problem.B, problem.d))
    )


@_property("a random perturbation never exceeds the error bound", max_size=3)
def random_perturbations(judge: Judge) -> None:
    change = _random_change(judge.case.problem)
    slope = _slope(judge.case, change)
    for kind in KINDS:
        bound = judge.number(kind, function=lambda of, kind, **options: eils.error_bound(of, change, kind, **options))
        judge.at_most(kind, _measured(judge.case, kind, slope), bound)


@_property("the derivative and its adjoint match solving again", style=(*_MODERATE, "ill_conditioned"), max_size=3)
def derivative(judge: Judge) -> None:
    change, operator = _random_change(judge.case.problem), eils.derivative(judge.solution, L=judge.case.L)
    vector = np.concatenate([part.ravel("F") for part in (change.A, change.B, change.b, change.d)])
    slope, matrix = _slope(judge.case, change), operator.rmatmat(np.eye(operator.shape[0])).T
    size = Fraction(linalg.norm(matrix) * linalg.norm(vector))
    for name, product in {"derivative": operator @ vector, "adjoint": matrix @ vector}.items():
        judge.equal(name, (exact_array(name, product) - slope) / (size or 1), 0 * slope)


@_property("estimates err on the side that they state")
def estimates(judge: Judge) -> None:
    for kind in KINDS:
        target = judge.number(kind, method="auto" if kind == "normwise" else "bound")
        if estimate := judge.number(kind, function=eils.estimate):
            judge.at_most(kind, estimate.value, target, _ESTIMATE_COND + judge.cond)
            judge.at_most(f"{kind} upper", target, estimate.upper, _ESTIMATE_COND + judge.cond)


@_property("the values of mpmath lie in the enclosures, to all digits asked for", max_log_cond=14)
def enclosures(judge: Judge) -> None:
    for name in VECTORS + NUMBERS:
        values, balls = (getattr(source, name) for source in (judge.case.reference, judge.case.enclosure))
        for i, pair in enumerate(zip(values, balls, strict=True) if name in VECTORS else [(values, balls)]):
            judge.equal(f"{name}[{i}]", *pair, 1e-22 / UNIT_ROUNDOFF / THRESHOLD)
