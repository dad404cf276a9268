"""The solution and the condition numbers against certified values."""

from fractions import Fraction
from math import inf
from typing import Any

import numpy as np

import eils
from eils._solver.solution import derivative_of
from eils._support.arrays import UNIT_ROUNDOFF
from eils._support.kinds import KINDS

from ..._checking.cases import MODERATE, Scope
from ..._checking.recipes import metric_of
from ..._checking.tolerance import THRESHOLD, Tolerance
from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_value
from ..._reference.values import induced_norms
from ..judging import ESTIMATE_COND, Judge
from ..registry import prop

PAIRS: list[tuple[float, float]] = [(1, 1), (1, 2), (1, inf), (2, 2), (2, inf), (inf, inf)]
_FAR_BELOW = 2.0**-20
_MOST_FOR_MPMATH = 600  # entries of the Jacobian


def within_8u(judge: Judge, solved: eils.Solution, true: list[Fraction]) -> None:
    """Entries far below the norm of x, in the units that the solver chose, are measured against that norm."""
    units = [Fraction(2) ** int(exponent) for exponent in derivative_of(solved).units[:-1]]
    floor = Fraction(_FAR_BELOW) * max(abs(entry) / unit for entry, unit in zip(true, units, strict=True))
    errors = [
        abs(Fraction(found) - entry) / (max(abs(entry), floor * unit) or 1)
        for found, entry, unit in zip(solved.x, true, units, strict=True)
    ]
    judge.ratios["x"] = float(min(max(errors), Fraction(1))) / (8 * UNIT_ROUNDOFF) * THRESHOLD
    judge.holds("refinement converged", solved.converged)


def _vectors(judge: Judge, solved: eils.Solution, names: tuple[str, ...]) -> None:
    for name in names:
        if Tolerance().can_judge(judge.case.conds.relative(name)):
            judge.equal(name, getattr(solved, name), judge.case.true(name), judge.case.conds.stored(name))


@prop("x is within 8u in every entry, and r and λ match", Scope(max_log_cond=14), share=2)
def solution(judge: Judge) -> None:
    within_8u(judge, judge.solution, list(map(exact_value, judge.case.exact.x.flat)))
    _vectors(judge, judge.solution, VECTORS[1:])


@prop("where the data fit exactly, r and λ are exactly zero", Scope(styles=("zeros", "edge"), max_size=8))
def exact_fits(judge: Judge) -> None:
    if not judge.case.exact.residual.any() and judge.case.exact.x.any():
        judge.holds("r and λ are zero", not (judge.solution.residual.any() or judge.solution.multipliers.any()))


@prop("without refinement, a dense x and the numbers are as good as a stable method gives", Scope(styles=("dense",)))
def unrefined(judge: Judge) -> None:
    solved = eils.solve(judge.problem, refine=False)
    judge.holds("converged is None", solved.converged is None)
    if not isinstance(judge.problem.A, np.ndarray):  # A sparse LU is stable only with refinement.
        return
    _vectors(judge, solved, VECTORS)
    for kind in KINDS[:2]:
        cond = judge.cond + judge.case.conds.stored("x") + judge.case.conds.stored(kind)
        judge.equal(kind, judge.number(kind, solved), judge.number(kind), cond)
        judge.equal(
            kind, judge.number(kind, solved, method="estimate"), judge.number(kind, method="estimate"), ESTIMATE_COND
        )


@prop("scaled_cond is near the condition of the scaled matrices", Scope(styles=("dense", "ill_conditioned")), 0.5)
def scaled_cond(judge: Judge) -> None:
    """Its measure differs from the reference's by factors of the sizes, and it is estimated from four probes."""
    slack, ratio = 100 * (judge.problem.m + judge.problem.s), judge.solution.scaled_cond / judge.case.scaled_cond
    judge.holds(f"scaled_cond is within a factor {slack}", 1 / slack < ratio < slack)


@prop("every number and bound matches", Scope(max_log_cond=14), share=2)
def numbers(judge: Judge) -> None:
    for name in NUMBERS:
        kind, _, bound = name.partition("_")
        judge.equal(name, judge.number(kind, method=bound or "auto"), judge.case.true(name))


@prop("the Kronecker and factor forms match", Scope(arrays=False))
def forms(judge: Judge) -> None:
    for kind, method in [*((kind, "kronecker") for kind in KINDS), ("normwise", "factor")]:
        judge.equal(f"{kind} by {method}", judge.number(kind, method=method), judge.case.true(kind))


@prop("the Gram form matches where its terms cannot cancel much", Scope(styles=MODERATE, arrays=False))
def gram_form(judge: Judge) -> None:
    by_gram, each = judge.number("normwise", method="gram"), {"function": eils.cond_entries}
    judge.equal("normwise by gram", by_gram, judge.case.true("normwise"), judge.cond**2)
    entries = judge.number("normwise", method="gram", **each), judge.number("normwise", **each)
    judge.equal("each entry by gram", *entries, judge.cond**2)


@prop("the general number matches mpmath's, or if that is too slow the Kronecker form, for every pair of norms")
def pairs_of_norms(judge: Judge) -> None:
    case, problem = judge.case, judge.case.problem
    if case.matrix_L.shape[1] * (problem.m + problem.s) * (problem.n + 1) <= _MOST_FOR_MPMATH:
        truths = induced_norms(problem, PAIRS, case.L, case.weights)
    else:
        truths = [judge.number(pair, method="kronecker") for pair in PAIRS]
    for pair, true in zip(PAIRS, truths, strict=True):
        judge.equal(f"norms {pair}", judge.number(pair), true)


@prop(
    "with the 1-norm on badly scaled data, where one entry of the derivative decides, the number matches mpmath's",
    Scope(styles=("badly_scaled",), max_size=3),
    share=3,
)
def single_entries_decide(judge: Judge) -> None:
    case = judge.case
    if case.matrix_L.shape[1] > 1:  # For a single row, all norms of Lᵀx agree.
        (true,) = induced_norms(case.problem, [(1, 2)], case.L, case.weights)
        judge.equal("norms (1, 2)", judge.number((1, 2)), true)


@prop("the number of each entry is that for one column of L")
def entries(judge: Judge) -> None:
    L, weights = judge.case.matrix_L, judge.case.weights
    k = L.shape[1]
    for kind, method in [*((kind, "auto") for kind in (*KINDS, (1, 1), (inf, 1))), ("mixed", "bound")]:
        each = judge.number(kind, function=eils.cond_entries, method=method)
        for i in {0, k // 2, k - 1} if each is not None else ():
            alone: dict[str, Any] = {}
            if weights is not None and kind not in KINDS[1:]:
                alone["weights"] = eils.Weights(**vars(weights) | {"x": np.broadcast_to(weights.x, k)[i, None]})
            judge.equal(f"{kind} of entry {i}", each[i], judge.number(kind, L=L[:, i], method=method, **alone))


@prop("columns, by index, name or mask, stand for columns of the identity", share=0.5)
def columns(judge: Judge) -> None:
    given, n = judge.problem, judge.problem.n
    names, indices = [f"c{j}" for j in range(n)], list(range(n - 1, -1, -2))
    named = eils.solve(eils.Problem(given.A, given.b, given.B, given.d, **metric_of(given), names=names))
    for kind, chosen in zip(KINDS, (indices, [names[j] for j in indices], np.isin(range(n), indices)), strict=True):
        by_matrix = judge.number(kind, L=np.eye(n)[:, indices], weights=None)
        judge.equal(kind, judge.number(kind, named, L=None, columns=chosen, weights=None), by_matrix)
