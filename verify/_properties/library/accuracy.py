"""The solution and the condition numbers against certified values.

docs/accuracy.md promises x within 8u in every entry, and each condition number within 30·u·cond, where u is the unit
roundoff and cond the condition of the scaled matrices. These properties hold the library to that. The true values come
from the reference, by way of ``judge.case``. Unless a comparison names another cond, its tolerance is the promised one.

The *kind* of a number is "normwise", "mixed", "componentwise" or a pair of norms. It measures Lᵀx, which has k entries.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. ``judge.number`` is the library's condition number, or None if the library rightly warns of it. The judge compares
nothing with None. The *weights* of a case say how changes are measured, and ξ among them multiplies the change of each
entry of Lᵀx.
"""

from dataclasses import replace
from fractions import Fraction
from math import inf

import numpy as np

import eils
from eils._derivative.derivative import derivative_of
from eils._support.arrays import UNIT_ROUNDOFF
from eils._support.kinds import KINDS, Kind

from ..._checking.cases import MODERATE_STYLES, Case, NormPairs, Scope
from ..._checking.recipes import metric_of
from ..._checking.tolerance import THRESHOLD, Tolerance
from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_value
from ..judging import ESTIMATE_COND, Judge
from ..registry import prop

NORM_PAIRS: NormPairs = ((1, 1), (1, 2), (1, inf), (2, 2), (2, inf), (inf, inf))
"""The orders of the norms on the data and on Lᵀx for which the library computes a number. The others are NP-hard."""

ENTRYWISE_KINDS = ("mixed", "componentwise")
"""The kinds that let each datum move in proportion to itself. They have an upper bound, and take no weights."""

_FAR_BELOW = Fraction(1, 2**20)
"""An entry of the scaled x below this share of the largest is promised to 8u of that share, not of itself."""

_MOST_ENTRIES_FOR_MPMATH = 600
"""mpmath is too slow for a Jacobian with more entries than this."""


def exact_x(case: Case) -> list[Fraction]:
    """The true solution of the case."""
    return [exact_value(entry) for entry in case.exact.x.flat]


def _units_of_x(solved: eils.Solution) -> list[Fraction]:
    """The power of two in which the solver measures each entry of x.

    The promise for small entries is stated in these units, and no public result shows them.
    """
    exponents = derivative_of(solved).data_exponents[:-1]  # The last is that of the right side.
    return [Fraction(2) ** int(exponent) for exponent in exponents]


def hold_x_within_8u(judge: Judge, true_x: list[Fraction]) -> None:
    """Require that refinement converged, and that each entry of the judge's x is within 8u of the true one.

    The error of an entry is relative to that entry. One that is far below the largest, in the units that the solver
    chose, is measured against a share of the largest instead. If x is zero, the error is absolute.
    """
    solved = judge.solution
    units = _units_of_x(solved)
    largest_scaled = max(abs(entry) / unit for entry, unit in zip(true_x, units, strict=True))

    errors = []
    for computed, true, unit in zip(solved.x, true_x, units, strict=True):
        error = abs(Fraction(computed) - true)
        size = max(abs(true), _FAR_BELOW * largest_scaled * unit)
        errors.append(error / size if size else error)
    worst_error = float(min(max(errors), Fraction(1)))  # A larger one might not fit into a double.
    # The judge fails a ratio above THRESHOLD, so this one is scaled to reach that at an error of 8u.
    judge.ratios["x"] = worst_error / (8 * UNIT_ROUNDOFF) * THRESHOLD
    judge.holds("refinement converged", solved.converged)


def _hold_vectors(judge: Judge, solved: eils.Solution, names: tuple[str, ...]) -> None:
    """Compare the vectors of these names, such as "residual", with the true ones.

    The cond of each comparison is the condition number of that vector. A vector is left out if it is so ill-conditioned
    that any result would pass.
    """
    case = judge.case
    for name in names:
        # The yardsticks are the reference's conds. That of a zero vector is absolute, so `judging_cond` replaces it.
        if Tolerance().can_judge(case.yardsticks.judging_cond(name)):
            judge.equal(name, getattr(solved, name), case.true(name), case.yardsticks.stored(name))


@prop("x is within 8u in every entry, and r and λ match", Scope(max_log_cond=14), share=2)
def solution(judge: Judge) -> None:
    """The solution is the exact one of the given doubles. Past a condition of 1e12, the library may warn instead."""
    hold_x_within_8u(judge, exact_x(judge.case))
    _hold_vectors(judge, judge.solution, ("residual", "multipliers"))


@prop("where the data fit exactly, r and λ are exactly zero", Scope(styles=("zeros", "edge"), max_size=8))
def exact_fits(judge: Judge) -> None:
    """No rounding noise is left in a residual that should be zero. Only exact fits with x ≠ 0 are judged."""
    exact = judge.case.exact
    if exact.residual.any() or not exact.x.any():
        return
    solved = judge.solution
    judge.holds("r and λ are zero", not solved.residual.any() and not solved.multipliers.any())


@prop("without refinement, a dense x and the numbers are as good as a stable method gives", Scope(styles=("dense",)))
def unrefined(judge: Judge) -> None:
    """A backward stable method solves a nearby problem, so each result may be off by u times its own condition.

    The numbers are compared with those of the refined solution. They are computed from x, so its error counts too.
    """
    solved = eils.solve(judge.problem, refine=False)
    judge.holds("converged is None", solved.converged is None)
    if not isinstance(judge.problem.A, np.ndarray):  # A sparse LU is stable only with refinement.
        return
    _hold_vectors(judge, solved, VECTORS)

    yardsticks = judge.case.yardsticks  # Its method `stored` gives the cond by which the named result is judged.
    for kind in ("normwise", "mixed"):
        cond = judge.cond + yardsticks.stored("x") + yardsticks.stored(kind)
        judge.equal(kind, judge.number(kind, solved), judge.number(kind), cond)
        # Estimates work to 24 bits only, which ESTIMATE_COND allows for.
        unrefined_estimate = judge.number(kind, solved, method="estimate")
        judge.equal(kind, unrefined_estimate, judge.number(kind, method="estimate"), ESTIMATE_COND)


@prop(
    "scaled_cond is near the condition of the scaled matrices",
    Scope(styles=("dense", "ill_conditioned")),
    share=0.5,
)
def scaled_cond(judge: Judge) -> None:
    """The library's estimate of the scaled condition is within a factor 100(m + s) of the reference's value.

    The slack is so wide since the two measures differ by factors of the sizes, and the estimate rests on four probes.
    """
    slack = 100 * (judge.problem.m + judge.problem.s)
    ratio = judge.solution.scaled_cond / judge.case.scaled_cond
    judge.holds(f"scaled_cond is within a factor {slack}", 1 / slack < ratio < slack)


@prop("every number and bound matches", Scope(max_log_cond=14), share=2)
def numbers(judge: Judge) -> None:
    """The three condition numbers by the default method, and the two upper bounds, are the certified ones."""
    for name in NUMBERS:
        kind = name.removesuffix("_bound")
        method = "bound" if name.endswith("_bound") else "auto"
        judge.equal(name, judge.number(kind, method=method), judge.case.true(name))


@prop("the Kronecker and factor forms match", Scope(array_weights=False))
def forms(judge: Judge) -> None:
    """The other exact methods give the certified numbers too. The factor form is normwise, with scalar weights."""
    for kind in KINDS:
        judge.equal(f"{kind} by kronecker", judge.number(kind, method="kronecker"), judge.case.true(kind))
    judge.equal("normwise by factor", judge.number("normwise", method="factor"), judge.case.true("normwise"))


@prop("the Gram form matches where its terms cannot cancel much", Scope(styles=MODERATE_STYLES, array_weights=False))
def gram_form(judge: Judge) -> None:
    """The Gram form gives the normwise number, overall and for each entry, to u·cond².

    It multiplies the derivative by its own transpose, which squares the condition.
    """
    overall = judge.number("normwise", method="gram")
    judge.equal("normwise by gram", overall, judge.case.true("normwise"), judge.cond**2)

    each_by_gram = judge.number("normwise", function=eils.cond_entries, method="gram")
    each_by_default = judge.number("normwise", function=eils.cond_entries)
    judge.equal("each entry by gram", each_by_gram, each_by_default, judge.cond**2)


@prop("the general number matches mpmath's, or if that is too slow the Kronecker form, for every pair of norms")
def pairs_of_norms(judge: Judge) -> None:
    """The number for each pair of norms is the induced norm of the explicit, weighted Jacobian."""
    case = judge.case
    problem = case.problem
    k = case.matrix_L.shape[1]
    jacobian_entries = k * (problem.m + problem.s) * (problem.n + 1)
    if jacobian_entries <= _MOST_ENTRIES_FOR_MPMATH:
        true_numbers = case.true_norms(NORM_PAIRS)  # by mpmath
    else:  # The library's Kronecker form stands in, which builds the explicit Jacobian in doubles.
        true_numbers = [judge.number(pair, method="kronecker") for pair in NORM_PAIRS]
    for pair, true in zip(NORM_PAIRS, true_numbers, strict=True):
        judge.equal(f"norms {pair}", judge.number(pair), true)


@prop(
    "with the 1-norm on badly scaled data, where one entry of the derivative decides, the number matches mpmath's",
    Scope(styles=("badly_scaled",), max_size=3),
    share=3,
)
def single_entries_decide(judge: Judge) -> None:
    """The number for the norms (1, 2) is right on many tiny, badly scaled problems.

    It is the length of the longest column of the weighted derivative, so no sum over the data can hide a wrong entry.
    """
    case = judge.case
    if case.matrix_L.shape[1] == 1:  # For a single row, all norms of Lᵀx agree.
        return
    (true,) = case.true_norms(((1, 2),))
    judge.equal("norms (1, 2)", judge.number((1, 2)), true)


def _weights_of_entry(case: Case, kind: Kind, index: int) -> eils.Weights | None:
    """The weights of the case with ξ cut down to one entry of Lᵀx. None if the case or that kind has no weights."""
    if case.weights is None or kind in ENTRYWISE_KINDS:
        return None
    k = case.matrix_L.shape[1]
    xi = np.broadcast_to(case.weights.x, k)
    return replace(case.weights, x=xi[[index]])


@prop("the number of each entry is that for one column of L")
def entries(judge: Judge) -> None:
    """Entry i of `cond_entries` is `cond` with column i of L alone. The first, middle and last entry are tried."""
    L = judge.case.matrix_L
    k = L.shape[1]
    kinds: list[Kind] = [*KINDS, (1, 1), (inf, 1)]  # The last pair is NP-hard only for several entries together.
    kinds_and_methods = [(kind, "auto") for kind in kinds]
    kinds_and_methods.append(("mixed", "bound"))

    for kind, method in kinds_and_methods:
        entry_numbers = judge.number(kind, function=eils.cond_entries, method=method)
        if entry_numbers is None:
            continue
        for i in {0, k // 2, k - 1}:
            alone = judge.number(kind, L=L[:, i], weights=_weights_of_entry(judge.case, kind, i), method=method)
            judge.equal(f"{kind} of entry {i}", entry_numbers[i], alone)


@prop("columns, by index, name or mask, stand for columns of the identity", share=0.5)
def columns(judge: Judge) -> None:
    """Choosing every second unknown by ``columns`` gives the number that the matching L gives.

    Each kind of number tries another way to choose. The weights are left out, since their ξ fits the case's own L.
    """
    problem = judge.problem
    n = problem.n
    names = [f"c{j}" for j in range(n)]
    with_names = eils.solve(eils.Problem(problem.A, problem.b, problem.B, problem.d, **metric_of(problem), names=names))

    indices = list(range(n - 1, -1, -2))
    selections = {
        "normwise": indices,
        "mixed": [names[j] for j in indices],
        "componentwise": np.isin(range(n), indices),
    }
    for kind, selection in selections.items():
        by_matrix = judge.number(kind, L=np.eye(n)[:, indices], weights=None)
        by_columns = judge.number(kind, with_names, L=None, columns=selection, weights=None)
        judge.equal(kind, by_columns, by_matrix)
