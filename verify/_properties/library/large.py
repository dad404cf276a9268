"""Large problems, for the loops over blocks, pruning and sparse limits.

Exact arithmetic would take minutes here, so the answer is planted, put together from small problems, or, where the
problem is well conditioned, taken from the explicit Jacobian in doubles.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from scipy import linalg, sparse

import eils
from eils._support.arrays import Array
from eils._support.errors import Cause
from eils._support.kinds import KINDS, ZERO_RULES

from ..._checking import recipes
from ..._checking.cases import Case, data_table
from ..._checking.hunting import Choices, Drawn
from ..._reference.entries import exact_value
from ..judging import Judge
from ..registry import prop
from .accuracy import hold_x_within_8u


@dataclass(frozen=True)
class Large(Case):
    """It is valid by construction. ``known`` holds the planted x, or the small cases that it is made of."""

    known: Any = field(default=None, repr=False)
    valid = True

    @cached_property
    def scaled_cond(self) -> float:
        return 1e11  # So no warning is excused, and the library's own estimate sets the unit.


def _planted(choices: Choices) -> Drawn[Case]:
    """Whole numbers, with nearly equal columns. Twin rows have opposite residuals, so x is the exact solution."""
    half, n = choices.pick([(2500, 60), (150_000, 3), (300, 150)])
    gap, residual, seed = choices.pick([2**30, 1]), choices.pick([2**20, 0]), choices.seed()

    def build() -> Case:
        rng = np.random.default_rng(seed)
        A = gap * rng.integers(-9, 10, (half, 1)) + rng.integers(-9, 10, (half, n))
        B, x = rng.integers(-9, 10, (n // 3, n)), rng.choice([-3, -2, -1, 1, 2, 3], n)
        r, order = residual * rng.integers(-9, 10, half), rng.permutation(2 * half)
        A, b = np.vstack([A, A])[order], np.concatenate([A @ x + r, A @ x - r])[order]
        return Large(eils.Problem(A, b, B, B @ x), style="planted", known=(x, np.concatenate([r, -r])[order]))

    return Drawn(build)


@prop("a planted x comes out within 8u", _planted, share=0.15, twin=False)
def planted(judge: Judge) -> None:
    """It has no sparse twin, since the LU of so dense a matrix would take long."""
    x, r = _known(judge)
    hold_x_within_8u(judge, [Fraction(int(entry)) for entry in x])
    judge.equal("r", np.abs(judge.solution.residual - r).max() / np.abs(judge.problem.b).max(), 0, 1)


def _known(judge: Judge) -> Any:
    assert isinstance(judge.case, Large)
    return judge.case.known


def _direct_sum(choices: Choices) -> Drawn[Case]:
    """Small problems side by side, with each row of A repeated. Neither changes a number that keeps zeros."""
    # One part can have an ill-conditioned B, and another an ill-conditioned A. With minus signs, those multiply.
    family, log_cond = choices.pick([("EILS", 6), ("EILS", 0), ("LS", 9), ("LS", 5), ("EWLS", 9), ("EWLS", 0)])
    residual, scaling, seed = choices.pick(("large", "tiny")), choices.pick(("none", "columns")), choices.seed()

    def build() -> Case:
        blocks = [
            recipes.Recipe(family, 8, 2, 60, 4, seed + i, False, log_cond * (i % 3) // 2, residual, scaling)
            for i in range(10)
        ]
        parts = [Case(recipe.build(), zeros="keep") for recipe in blocks]
        A, B = (linalg.block_diag(*(getattr(part.problem, name) for part in parts)) for name in "AB")
        b, d, J = (np.concatenate([getattr(part.problem, name) for part in parts]) for name in "bdJ")
        rows = np.random.default_rng(seed).permutation(np.tile(np.arange(len(b)), 4))
        metric: dict[str, Any] = {"J": J[rows]}
        if family == "EWLS":
            metric = {"W": np.concatenate([part.matrix_W.diagonal() for part in parts])[rows]}
        problem = eils.Problem(A[rows], b[rows], B.reshape(len(d), A.shape[1]), d, **metric)
        return Large(problem, zeros="keep", style="direct sum", known=parts)

    return Drawn(build)


@prop("a direct sum of small problems has their x and their numbers", _direct_sum, share=0.1)
def direct_sums(judge: Judge) -> None:
    parts: list[Case] = _known(judge)
    x = [[exact_value(entry) for entry in part.exact.x.flat] for part in parts]
    hold_x_within_8u(judge, [entry for piece in x for entry in piece])
    sizes = [max(map(abs, piece)) for piece in x]
    for suffix, method in (("", "auto"), ("_bound", "bound")):
        each = {kind: [exact_value(part.true(kind + suffix)) for part in parts] for kind in KINDS[1:]}
        mixed = max(number * size for number, size in zip(each["mixed"], sizes, strict=True)) / max(sizes)
        judge.equal(f"mixed{suffix}", judge.number("mixed", method=method), mixed)
        judge.equal(f"componentwise{suffix}", judge.number("componentwise", method=method), max(each["componentwise"]))


def _random(choices: Choices) -> Drawn[Case]:
    """Well conditioned, with a large residual: no row of the derivative stands out, so pruning has to go deep."""
    m, n, s = choices.pick([(3000, 100, 5), (40_000, 8, 0), (400, 200, 40)])
    zeros, weighted, seed = choices.pick(ZERO_RULES), choices.pick((False, True)), choices.seed()

    def build() -> Case:
        rng = np.random.default_rng(seed)
        A, b, B, d = (rng.standard_normal(shape) for shape in ((m, n), m, (s, n), s))
        A *= rng.random((m, n)) < 0.9
        J, W = (None, rng.uniform(0.5, 2, m)) if weighted else (np.where(np.arange(m) % 200, 1, -1), None)
        return Large(eils.Problem(A, b, B, d, J=J, W=W), None, None, zeros, "frobenius", "random")

    return Drawn(build)


def _by_jacobian(case: Case) -> dict[Any, Any]:
    """From the inverse of the matrix of the defining equations, a column of [A, b; B, d] at a time."""
    problem, n, s = case.problem, case.problem.n, case.problem.s
    S = problem.J if problem.W is None else problem.W
    data = data_table(problem)
    inverse = linalg.inv(np.block([[problem.A.T * S @ problem.A, problem.B.T], [problem.B, np.zeros((s, s))]]))
    x, minus_lambda = np.split(inverse @ np.append(problem.A.T * S @ problem.b, problem.d), [n])
    of_e = np.hstack([inverse[:n, :n] @ problem.A.T * S, inverse[:n, n:]])
    forces = np.append(S * (problem.b - problem.A @ x), -minus_lambda)
    sizes = np.where(data == 0, case.zeros == "perturb", np.abs(data))
    sums, plain, gram, longest = np.zeros(n), np.zeros(n), np.zeros((n, n)), 0.0
    for j in range(n + 1):
        block: Array = of_e if j == n else np.outer(inverse[:n, j], forces) - of_e * x[j]
        sums, gram = sums + np.abs(block) @ sizes[:, j], gram + block @ block.T
        plain += np.abs(block).sum(1)
        longest = max(longest, np.sqrt(np.einsum("ij,ij->j", block, block).max()))
    return {
        "each": sums / np.abs(x),
        "mixed": sums.max() / np.abs(x).max(),
        "normwise": np.sqrt(linalg.eigvalsh(gram)[-1]) * linalg.norm(data) / linalg.norm(x),
        (1, 2): longest * np.abs(data).sum() / linalg.norm(x),
        (2, inf): np.sqrt(gram.diagonal().max()) * linalg.norm(data) / np.abs(x).max(),
        (inf, inf): plain.max() * np.abs(data).max() / np.abs(x).max(),
        "x": x,
    }


@prop("the numbers of a random problem are those of its explicit Jacobian", _random, share=0.1, twin=False)
def explicit_jacobian(judge: Judge) -> None:
    """`banded` covers large sparse data."""
    true, cond = _by_jacobian(judge.case), judge.cond**2
    for kind in ("mixed", "normwise", (1, 2), (2, inf), (inf, inf)):
        judge.equal(f"{kind}", judge.number(kind), true[kind], cond)
    cond *= np.abs(true["x"]).max() / np.abs(true["x"]).min()  # The oracle's small entries of x are no better.
    judge.equal("componentwise", judge.number("componentwise"), true["each"].max(), cond)
    judge.equal("each entry", judge.number("componentwise", function=eils.cond_entries), true["each"], cond)


def _band(choices: Choices, n: int, negative: int) -> Drawn[Case]:
    """A tridiagonal matrix above the identity, of which some rows are halved and have a minus sign."""
    zeros, seed = choices.pick(ZERO_RULES), choices.seed()

    def build() -> Case:
        rng = np.random.default_rng(seed)
        top = sparse.diags_array(
            [rng.uniform(-1, 1, n - 1), rng.uniform(3, 4, n), rng.uniform(-1, 1, n - 1)], offsets=[-1, 0, 1]
        )
        J = np.where(np.arange(2 * n) < 2 * n - negative, 1, -1)
        A, B = sparse.vstack([top, sparse.eye_array(n) / 2]), sparse.eye_array(3, n) + sparse.eye_array(3, n, k=7)
        return Large(eils.Problem(A, rng.standard_normal(2 * n), B, [1, 2, 3], J=J), zeros=zeros, style="banded")

    return Drawn(build)


@prop("a sparse band has the numbers of its dense twin", lambda choices: _band(choices, 400, 40), share=0.1)
def banded(judge: Judge) -> None:
    given = judge.problem
    twin = eils.solve(eils.Problem(given.A.toarray(), given.b, given.B, given.d, J=given.J))
    judge.equal("x", judge.solution.x, twin.x, 1)
    tiny_but_two = np.where(np.arange(given.n) < given.n - 2, 1e-200, 1e100)
    of_two = judge.number("normwise", weights=eils.Weights(x=1e100), columns=[-2, -1])
    judge.equal(
        "ξ that spans the range of doubles", judge.number("normwise", weights=eils.Weights(x=tiny_but_two)), of_two
    )
    for zeros in ZERO_RULES:
        for kind, method in (("normwise", "auto"), ("mixed", "auto"), ("componentwise", "bound")):
            pair = (judge.number(kind, of, method=method, zeros=zeros) for of in (judge.solution, twin))
            judge.equal(f"{kind}, zeros {zeros}", *pair)


@prop(
    "a huge sparse band is solved with a warning, its saddle is found, and what needs dense arrays is refused",
    lambda choices: _band(choices, 12_000, 600),
    share=0.05,
)
def sparse_limits(judge: Judge) -> None:
    given = judge.problem
    with judge.expecting("many minus signs", Cause.DEFINITENESS_SAMPLED):
        solved = judge.solution
    gradient = given.A.T @ (given.J * (given.b - given.A @ solved.x)) + given.B.T @ solved.multipliers
    judge.equal("the gradient", np.abs(gradient).max(), 0, 100)
    saddle = sparse.diags_array(np.append(np.ones(given.m - 1), 20)) @ given.A
    with judge.expecting("a saddle", eils.NoUniqueMinimumError):
        eils.solve(eils.Problem(saddle, given.b, given.B, given.d, J=given.J))
    for what in ({"kind": "normwise"}, {"kind": "mixed", "columns": 0}, {"columns": 0, "method": "kronecker"}):
        with judge.expecting(f"cond with {what}", eils.LimitError, "past the limit"):
            eils.cond(solved, **what)
    needing_dense_arrays = {
        "a product with the adjoint": lambda: eils.derivative(solved, columns=0).rmatvec([1]),
        "the size of a perturbation": lambda: eils.error_bound(solved, eils.Perturbation(b=given.b), columns=0),
        "a sparse L": lambda: eils.cond(solved, L=sparse.eye_array(given.n)),
    }
    for what_needs_them, call in needing_dense_arrays.items():
        with judge.expecting(what_needs_them, eils.LimitError, "past the limit"):
            call()
    told = eils.report(solved, columns=[10, 11], zeros="keep", weights=eils.Weights()).to_dict()
    judge.holds("a report traces nothing", told["sources"] == {"columns": [], "rows": []} and not told["influences"])
    for share, reliable in (("1e-6%", True), ("50%", False)):
        found = eils.propagate(solved, eils.Uncertainty(A=share, b=0.5), columns=[10, 11])
        judge.holds(f"reliable is {reliable} at {share}", (found.reliable == reliable).all())
    estimate = eils.estimate(solved, "mixed", zeros="keep").value * np.abs(solved.x).max()
    of_some = eils.cond_entries(solved, zeros="keep", method="bound", columns=range(10, 20)) * np.abs(solved.x[10:20])
    judge.at_most("the estimate is close", of_some.max() / 3, estimate)
