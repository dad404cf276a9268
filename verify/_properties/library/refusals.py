"""Refusals and warnings: each comes when it is due."""

import warnings
from functools import partial
from math import inf
from typing import Any

import numpy as np
from flint import fmpq_mat

import eils
from eils._support.arrays import UNIT_ROUNDOFF

from ..._checking.cases import MODERATE, Scope
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_value
from ..._reference.matrices import rationals
from ..judging import PROMISED_COND, Judge
from ..registry import prop
from .accuracy import numbers, within_8u

_WITHOUT_W = ("LS", "ILS", "ELS", "EILS")


@prop(
    "a row with a minus sign is accepted just before it makes a saddle, and refused just after",
    Scope(_WITHOUT_W, (*MODERATE, "ill_conditioned"), max_log_cond=6),
)
def saddles(judge: Judge) -> None:
    """With the row t·vᵀ, (1.2) holds exactly if t²·vᵀGv < 1."""
    problem = judge.case.problem
    v = np.random.default_rng(0).standard_normal((problem.n, 1))
    reach = float(exact_value((rationals(v) * judge.case.exact.rows(fmpq_mat, rationals(v))[0]).sum()))
    if reach == 0:  # The constraints alone fix x.
        return

    def with_row(share: float) -> eils.Problem:
        A, b = np.vstack([problem.A, v.T * np.sqrt(share / reach)]), np.append(problem.b, 1)
        return judge.stored(eils.Problem(A, b, problem.B, problem.d, J=np.append(problem.J, -1)))

    judge.holds("a minimum is found", eils.solve(with_row(0.99)).converged)
    for share in (1.01, 100):
        with judge.expecting("a saddle", eils.NoUniqueMinimumError, "not positive definite"):
            eils.solve(with_row(share))


@prop("constraints that depend on the others are refused", Scope(("ELS", "EILS", "EWLS"), MODERATE))
def dependent_constraints(judge: Judge) -> None:
    problem = judge.case.problem
    for mix in (2.0 * np.eye(problem.s)[-1], np.linspace(1, 2, problem.s), np.zeros(problem.s)):
        B, d = np.vstack([problem.B, mix @ problem.B]), np.append(problem.d, mix @ problem.d)
        with judge.expecting("a redundant constraint", eils.DependentConstraintsError):
            eils.solve(judge.stored(eils.Problem(problem.A, problem.b, B, d, **metric_of(problem))))


@prop("columns that depend on the others are refused", Scope(styles=MODERATE))
def dependent_columns(judge: Judge) -> None:
    problem = judge.case.problem
    for mix in (2.0 * np.eye(problem.n)[-1], np.zeros(problem.n)):
        A, B = (np.column_stack([part, part @ mix]) for part in (problem.A, problem.B))
        with judge.expecting("a redundant column", eils.NoUniqueMinimumError):
            eils.solve(judge.stored(eils.Problem(A, problem.b, B, problem.d, **metric_of(problem))))


@prop(
    "past a condition of 1e12, the library is right, warns or refuses",
    Scope(styles=("ill_conditioned",), max_size=12, min_log_cond=13, max_log_cond=17),
)
def near_singularity(judge: Judge) -> None:
    if judge.case.scaled_cond > PROMISED_COND:
        try:
            within_8u(judge, judge.solution, list(map(exact_value, judge.case.exact.x.flat)))
            numbers(judge)
        except (eils.AccuracyWarning, eils.DependentConstraintsError, eils.NoUniqueMinimumError):
            judge.holds("it warns or refuses", True)


@prop("the warning of zeros names the exact zeros of Lᵀx, and no large entry", Scope(styles=("zeros", "edge")))
def zero_entries(judge: Judge) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        eils.cond(judge.solution, "componentwise", L=judge.case.L)
    told = {entry for record in caught for entry in getattr(record.message, "entries", ())}
    sizes = [abs(exact_value(entry)) for entry in judge.case.exact.projected.flat]
    tiny = 1e6 * UNIT_ROUNDOFF * max(abs(exact_value(entry)) for entry in judge.case.exact.x.flat)
    judge.holds("every zero is named", {i for i, size in enumerate(sizes) if not size} <= told)
    judge.holds("only tiny entries are named", all(sizes[i] <= tiny for i in told))


def _scaled(judge: Judge, of_D: float, of_e: float) -> eils.Problem:
    given = judge.case.problem
    return judge.stored(
        eils.Problem(given.A * of_D, given.b * of_e, given.B * of_D, given.d * of_e, **metric_of(given))
    )


@prop("what lies beyond the range of doubles is refused or warned of", Scope(styles=("dense",)), share=0.25)
def range_of_doubles(judge: Judge) -> None:
    for of_D, of_e in ((1e-200, 1e200), (1e200, 1e-200)):
        with judge.expecting("an x out of range", eils.LimitError, "range of doubles"):
            eils.solve(_scaled(judge, of_D, of_e))
    with judge.expecting("a number out of range", eils.AccuracyWarning, "range of doubles"):
        eils.cond(judge.solution, weights=eils.Weights(A=1e-300, B=1e-300, x=1e300))
    with judge.expecting("multipliers out of range", eils.AccuracyWarning, "overflow"):
        eils.solve(judge.stored(eils.Problem([[1e300]], [1e300], [[1e-300]], [0])))


@prop("options that make no sense are refused", Scope(styles=("dense",), arrays=False), share=0.25)
def options(judge: Judge) -> None:
    m, n = judge.problem.m, judge.problem.n
    cond, bound = partial(eils.cond, judge.solution), partial(eils.error_bound, judge.solution)
    by_entry, with_a_zero = eils.Weights(b=np.ones(m)), judge.stored(eils.Problem([[1, 0], [1, 1]], [1, 2]))
    close = 1 - UNIT_ROUNDOFF
    refusals: list[tuple[Any, str, Any]] = [
        (eils.InputError, "kind is", lambda: cond((2, 3))),
        (eils.LimitError, "NP-hard", lambda: eils.cond(with_a_zero, (inf, 1))),
        (eils.InputError, "weights was given", lambda: cond("mixed", weights=by_entry)),
        (eils.InputError, "scalar data weights", lambda: cond(weights=by_entry, data_norm="frobenius", method="gram")),
        (eils.InputError, "method='bound' is for", lambda: cond(method="bound")),
        (eils.InputError, "one overall number", lambda: eils.cond_entries(judge.solution, method="estimate")),
        (eils.InputError, "no estimator", lambda: eils.estimate(judge.solution, (1, 1))),
        (eils.InputError, "rank-deficient", lambda: cond(L=np.ones((n, 2)))),
        (eils.InputError, "rank-deficient", lambda: cond(L=np.zeros(n))),
        (eils.InputError, "rank-deficient", lambda: eils.cond(with_a_zero, L=[[1, 1], [3, 3]])),
        (eils.ShapeError, "data_error.A has shape", lambda: bound(eils.Perturbation(A=np.ones((m + 1, n))))),
        (
            eils.InputError,
            "changes a zero",
            lambda: eils.error_bound(with_a_zero, eils.Perturbation(np.ones((2, 2))), "mixed", zeros="keep"),
        ),
        (eils.InputError, "Pass eils.Problem", lambda: eils.solve(judge.problem.A)),
        (
            eils.InputError,
            "working precision",
            lambda: eils.solve(eils.Problem([1, 2], [1, 1], W=[[1, close], [close, 1]])),
        ),
    ]
    for error, words, call in refusals:
        with judge.expecting(f"a call that is wrong for {words!r}", error, words):
            call()
    judge.holds("a solution prints its x", "x=[" in repr(judge.solution))
