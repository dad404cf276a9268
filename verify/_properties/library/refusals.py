"""Refusals and warnings: each comes when it is due.

A *refusal* is an error that eils raises on purpose, with its cause and remedy. Most properties here take a valid
problem, spoil it in one way, and expect the refusal for that. Where a refusal has to name its cause for the user, its
words are tested too. A warning is known by its `Cause`.

A problem is valid if it meets the paper's assumption (1.2): B has independent rows, and AᵀSA is positive definite on
the null space of B, where S is J, W or I.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices.
``judge.stored`` makes the A of a problem sparse when the property runs on sparse data.
"""

from contextlib import AbstractContextManager
from math import inf

import numpy as np
from flint import fmpq_mat

import eils
from eils._support.arrays import UNIT_ROUNDOFF
from eils._support.errors import Cause

from ..._checking.cases import MODERATE_STYLES, Scope
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_value
from ..._reference.matrices import rationals
from ..judging import EXCUSABLE, PROMISED_COND, Judge
from ..registry import prop
from .accuracy import exact_x, hold_x_within_8u, numbers

_TINY_SHARE = 1e6 * UNIT_ROUNDOFF
"""An entry of Lᵀx above this share of the largest entry of x is clearly not zero to working precision."""


@prop(
    "a row with a minus sign is accepted just before it makes a saddle, and refused just after",
    Scope(families=("LS", "ILS", "ELS", "EILS"), styles=(*MODERATE_STYLES, "ill_conditioned"), max_log_cond=6),
)
def saddles(judge: Judge) -> None:
    """The library finds the edge between a minimum and a saddle to 1%.

    A further row t·vᵀ with a minus sign takes t²·vvᵀ from AᵀJA. Let G be the inverse of AᵀJA on the null space of B.
    Then (1.2) still holds exactly if the *strength* t²·vᵀGv of the row is below 1. The reference gives Gv exactly.
    """
    problem = judge.case.problem
    v = np.random.default_rng(0).standard_normal((problem.n, 1))
    exact_v = rationals(v)
    # For any L, this gives GL first. Rational matrices keep it exact.
    G_v, _ = judge.case.exact.derivative_rows(fmpq_mat, exact_v)
    strength_of_v = float(exact_value((exact_v * G_v).sum()))
    if strength_of_v == 0:  # The constraints alone fix x.
        return

    def with_row_of(strength: float) -> eils.Problem:
        t = np.sqrt(strength / strength_of_v)
        A = np.vstack([problem.A, t * v.T])
        b = np.append(problem.b, 1)
        return judge.stored(eils.Problem(A, b, problem.B, problem.d, J=np.append(problem.J, -1)))

    judge.holds("a minimum is found", eils.solve(with_row_of(0.99)).converged)
    for strength in (1.01, 100):
        with judge.expecting("a saddle", eils.NoUniqueMinimumError, "not positive definite"):
            eils.solve(with_row_of(strength))


@prop(
    "constraints that depend on the others are refused", Scope(families=("ELS", "EILS", "EWLS"), styles=MODERATE_STYLES)
)
def dependent_constraints(judge: Judge) -> None:
    """A further constraint is refused if it is twice the last, a rounded combination of all, or zero."""
    problem = judge.case.problem
    twice_the_last = 2.0 * np.eye(problem.s)[-1]
    for coefficients in (twice_the_last, np.linspace(1, 2, problem.s), np.zeros(problem.s)):
        B = np.vstack([problem.B, coefficients @ problem.B])
        d = np.append(problem.d, coefficients @ problem.d)
        with judge.expecting("a redundant constraint", eils.DependentConstraintsError):
            eils.solve(judge.stored(eils.Problem(problem.A, problem.b, B, d, **metric_of(problem))))


@prop("columns that depend on the others are refused", Scope(styles=MODERATE_STYLES))
def dependent_columns(judge: Judge) -> None:
    """A further column of [A; B] is refused if it is twice the last, or zero."""
    problem = judge.case.problem
    twice_the_last = 2.0 * np.eye(problem.n)[-1]
    for coefficients in (twice_the_last, np.zeros(problem.n)):
        A = np.column_stack([problem.A, problem.A @ coefficients])
        B = np.column_stack([problem.B, problem.B @ coefficients])
        with judge.expecting("a redundant column", eils.NoUniqueMinimumError):
            eils.solve(judge.stored(eils.Problem(A, problem.b, B, problem.d, **metric_of(problem))))


@prop(
    "past a condition of 1e12, the library is right, warns or refuses",
    Scope(styles=("ill_conditioned",), max_size=12, min_log_cond=13, max_log_cond=17),
)
def near_singularity(judge: Judge) -> None:
    """Beyond the condition that it promises to handle, the library is never silently wrong.

    x and the condition numbers have to be right, unless the library warns or refuses. Here that counts as a pass. In
    other properties it only ends the judging of the case.
    """
    if judge.case.scaled_cond <= PROMISED_COND:
        return
    try:
        hold_x_within_8u(judge, exact_x(judge.case))
        numbers(judge)
    except EXCUSABLE:  # While a property runs, warnings are raised as errors.
        judge.holds("it warns or refuses", True)


@prop("the warning of zeros names the exact zeros of Lᵀx, and no large entry", Scope(styles=("zeros", "edge")))
def zero_entries(judge: Judge) -> None:
    """The componentwise number warns of each entry of Lᵀx that is zero. A tiny entry may be named or not."""
    case = judge.case
    with judge.recording() as issued:
        eils.cond(judge.solution, "componentwise", L=case.L)
    named_entries: set[int] = set()
    for warning in issued:
        if isinstance(warning, eils.ZeroEntryWarning):
            named_entries.update(warning.entries)

    magnitudes = [abs(exact_value(entry)) for entry in case.exact.projected.flat]
    exact_zeros = {i for i, magnitude in enumerate(magnitudes) if magnitude == 0}
    judge.holds("every zero is named", exact_zeros <= named_entries)
    tiny = _TINY_SHARE * max(abs(entry) for entry in exact_x(case))
    judge.holds("only tiny entries are named", all(magnitudes[i] <= tiny for i in named_entries))


def _rescaled(judge: Judge, matrix_factor: float, right_side_factor: float) -> eils.Problem:
    """The judge's problem with A and B multiplied by one factor, and b and d by the other."""
    problem = judge.case.problem
    A = problem.A * matrix_factor
    B = problem.B * matrix_factor
    b = problem.b * right_side_factor
    d = problem.d * right_side_factor
    return judge.stored(eils.Problem(A, b, B, d, **metric_of(problem)))


@prop("what lies beyond the range of doubles is refused or warned of", Scope(styles=("dense",)), share=0.25)
def range_of_doubles(judge: Judge) -> None:
    """An x near 1e±400 is refused. A number or a multiplier beyond the range is warned of, since x is still good."""
    for matrix_factor, right_side_factor in ((1e-200, 1e200), (1e200, 1e-200)):
        with judge.expecting("an x out of range", eils.LimitError, "range of doubles"):
            eils.solve(_rescaled(judge, matrix_factor, right_side_factor))
    with judge.expecting("a number out of range", Cause.OUT_OF_RANGE):
        eils.cond(judge.solution, weights=eils.Weights(A=1e-300, B=1e-300, x=1e300))
    with judge.expecting("multipliers out of range", Cause.RESIDUAL_OVERFLOW):
        eils.solve(judge.stored(eils.Problem(A=[[1e300]], b=[1e300], B=[[1e-300]], d=[0])))


@prop("options that make no sense are refused", Scope(styles=("dense",), array_weights=False), share=0.25)
def options(judge: Judge) -> None:
    """Each call below is wrong in one way, and is refused with words that say which."""

    def refusal(error: type[eils.EILSError], words: str) -> AbstractContextManager[None]:
        return judge.expecting(f"a call that is wrong for {words!r}", error, words)

    m = judge.problem.m
    n = judge.problem.n
    solution = judge.solution
    array_weights = eils.Weights(b=np.ones(m))
    square = judge.stored(eils.Problem([[1, 0], [1, 1]], [1, 2]))  # It has two unknowns, and a zero in A.

    # Kinds, weights and methods that do not go together
    with refusal(eils.InputError, "kind is"):
        eils.cond(solution, (2, 3))
    with refusal(eils.LimitError, "NP-hard"):
        # The pair has the orders of the norms on the data and on x. For a single unknown, it would be easy.
        eils.cond(square, (inf, 1))
    with refusal(eils.InputError, "weights was given"):
        eils.cond(solution, "mixed", weights=array_weights)
    with refusal(eils.InputError, "scalar data weights"):
        eils.cond(solution, weights=array_weights, data_norm="frobenius", method="gram")
    with refusal(eils.InputError, "method='bound' is for"):
        eils.cond(solution, method="bound")
    with refusal(eils.InputError, "one overall number"):
        eils.cond_entries(solution, method="estimate")
    with refusal(eils.InputError, "no estimator"):
        eils.estimate(solution, (1, 1))

    # An L with dependent columns
    with refusal(eils.InputError, "rank-deficient"):
        eils.cond(solution, L=np.ones((n, 2)))
    with refusal(eils.InputError, "rank-deficient"):
        eils.cond(solution, L=np.zeros(n))
    with refusal(eils.InputError, "rank-deficient"):
        eils.cond(square, L=[[1, 1], [3, 3]])

    # Perturbations that do not fit the problem
    with refusal(eils.ShapeError, "data_error.A has shape"):
        eils.error_bound(solution, eils.Perturbation(A=np.ones((m + 1, n))))
    with refusal(eils.InputError, "changes a zero"):
        eils.error_bound(square, eils.Perturbation(A=np.ones((2, 2))), "mixed", zeros="keep")

    # A matrix in place of a problem, and a W that only its last bit keeps from being singular
    with refusal(eils.InputError, "Pass eils.Problem"):
        eils.solve(judge.problem.A)  # type: ignore[arg-type]
    nearly_one = 1 - UNIT_ROUNDOFF
    with refusal(eils.InputError, "working precision"):
        eils.solve(eils.Problem([1, 2], [1, 1], W=[[1, nearly_one], [nearly_one, 1]]))

    judge.holds("a solution prints its x", "x=[" in repr(solution))
