"""Laws of the theory."""

from math import inf
from typing import Any

import numpy as np
from scipy import linalg

import eils
from eils._problem.generate import orthogonal
from eils._support.kinds import KINDS

from ..._checking.cases import MODERATE, Scope
from ..._checking.recipes import metric_of
from ..judging import Judge
from ..registry import prop


@prop("a bound is at least its number, and the componentwise number at least the mixed")
def bounds(judge: Judge) -> None:
    for kind in (*KINDS[1:], (inf, inf)):
        judge.at_most(f"{kind}", judge.number(kind), judge.number(kind, method="bound"))
    if (judge.case.exact.projected != 0).all():
        judge.at_most("mixed against componentwise", judge.number("mixed"), judge.number("componentwise"))


def _same_numbers(judge: Judge, what: str, other: eils.Problem, kinds: Any, cond: Any = None, **changes: Any) -> None:
    """For the rule that zeros are kept; ``changes`` holds the options for the other problem."""
    solved = eils.solve(judge.stored(other))
    for kind in kinds:
        common: dict[str, Any] = {"zeros": "keep"}
        if kind == "normwise" and what != "rotated":
            common["weights"] = judge.case.weights or eils.Weights(A=2, B=3, b=5, d=7)
        judge.equal(
            f"{kind}, {what}", judge.number(kind, solved, **common, **changes), judge.number(kind, **common), cond
        )


@prop(
    "each special case equals the general problem that contains it",
    Scope(styles=(*MODERATE, "ill_conditioned"), max_log_cond=8, arrays=False),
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


@prop(
    "orthogonal changes of rows, constraints and unknowns keep the normwise number",
    Scope(styles=("dense",), arrays=False),
)
def rotations(judge: Judge) -> None:
    problem, rng = judge.case.problem, np.random.default_rng(0)
    Q, U, V = np.eye(problem.m), orthogonal(problem.s, rng), orthogonal(problem.n, rng)
    for rows in (np.flatnonzero(problem.J > 0), np.flatnonzero(problem.J < 0)):
        Q[np.ix_(rows, rows)] = orthogonal(len(rows), rng)
    metric = metric_of(problem)
    if problem.W is not None:
        metric = {"W": Q @ judge.case.matrix_W @ Q.T}
    other = eils.Problem(Q @ problem.A @ V, Q @ problem.b, U @ problem.B @ V, U @ problem.d, **metric)
    # Rotating rounds the data, which moves Lᵀx by its own condition number.
    moved = eils.cond(judge.solution, L=judge.case.L)
    _same_numbers(judge, "rotated", other, ["normwise"], judge.cond + moved, L=V.T @ judge.case.matrix_L)


@prop(
    "units of unknowns and constraints keep the mixed and componentwise numbers",
    Scope(styles=(*MODERATE, "ill_conditioned"), max_log_cond=10),
)
def scalings(judge: Judge) -> None:
    problem, rng = judge.case.problem, np.random.default_rng(0)
    columns, rows = (2.0 ** rng.integers(-40, 41, size) for size in (problem.n, problem.s))
    data = problem.A * columns, problem.b, rows[:, None] * problem.B * columns, rows * problem.d
    other = eils.Problem(*data, **metric_of(problem))
    _same_numbers(judge, "in other units", other, KINDS[1:], L=columns[:, None] * judge.case.matrix_L)


@prop(
    "units of rows that their weights undo keep x, its scaled condition and the componentwise number",
    Scope(("WLS", "EWLS"), ("dense",), max_size=10),
    share=0.5,
)
def row_units(judge: Judge) -> None:
    problem = judge.case.problem
    rows = 2.0 ** np.random.default_rng(0).integers(-200, 201, problem.m)
    W = judge.case.matrix_W / rows / rows[:, None]
    other = eils.Problem(rows[:, None] * problem.A, rows * problem.b, problem.B, problem.d, W=W)
    solved = eils.solve(judge.stored(other))
    judge.equal("x", solved.x, judge.solution.x, 1)
    judge.equal("the scaled condition", solved.scaled_cond, judge.solution.scaled_cond)
    _same_numbers(judge, "in other units of the rows", other, ["componentwise"])
