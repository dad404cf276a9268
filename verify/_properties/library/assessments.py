"""The error and the backward error of an x from another solver.

The *backward error* of an x is the least change of the data for which it is the exact solution, relative to their norm.
The library only estimates it, and is held to a factor 2 of the true one.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices. The
library *rightly doubts* a result if it warns, for a true reason, that the result may be inaccurate.
"""

import math
import warnings

import numpy as np
from flint import arb, arb_mat

import eils
from eils._support.arrays import UNIT_ROUNDOFF, Array

from ..._checking.cases import Scope, data_table
from ..._checking.recipes import metric_of
from ..._checking.tolerance import THRESHOLD, relative_error
from ..._reference.backward import BACKWARD_BITS, ChangeCosts, WhitenedFit, balanced_backward_error
from ..._reference.matrices import (
    as_balls,
    ball_product,
    cholesky,
    frobenius,
    precision,
    rationals,
    spectral_norm,
    to_flint,
)
from ..data_parts import split_table
from ..forms import pick
from ..judging import Judge
from ..minimizing import least_cost
from ..registry import prop
from ..uncertainties import generator_for

_FACTOR = 2
"""The estimate may be off by this factor either way."""

_FLOOR = UNIT_ROUNDOFF / 10
"""Backward errors below this need not be told apart."""

_ERROR_FLOOR = 1e-3
"""With this added, a small error has to be right to 0.03·u·cond."""

_NEARLY_BALANCED = 32
"""Parts may be left 16 times apart, and the estimate has its factor 2."""

_SINGULAR_VALUE_BITS = 8
"""The exact backward error of least squares is needed to few bits, as it is held to a factor 2."""


def _some_x(judge: Judge) -> Array:
    """An x as some solver might give it: the true one rounded, with noise added, or exact for other data."""
    problem = judge.case.problem
    rng = generator_for(problem)
    x = judge.solution.x
    size = 10 ** rng.uniform(-16, -4)
    kind = pick(rng, "rounded", "noise in norm", "noise by entries", "other data", "other data")
    if kind == "rounded":
        return x
    if kind == "noise in norm":
        return x + size * (np.abs(x).max() or 1.0) * rng.standard_normal(len(x))
    if kind == "noise by entries":
        return x * (1 + size * rng.standard_normal(len(x)))

    data = data_table(problem)
    other_data = data * (1 + size / judge.cond * rng.standard_normal(data.shape))
    with warnings.catch_warnings(action="ignore"):
        other_problem = eils.Problem(*split_table(other_data, problem.m), **metric_of(problem))
        return eils.solve(other_problem, refine=False).x


def _hold_near(judge: Judge, name: str, estimate: float, true: float, limit: float = math.inf) -> None:
    """Hold that the estimate is within the factor of the true backward error, unless both are below the floor.

    Where the true one is past the limit, the estimate may be too high by more.
    """
    estimate = max(estimate, _FLOOR)
    true = max(true, _FLOOR)
    judge.holds(f"{name} is not too low by a factor {_FACTOR}", estimate >= true / _FACTOR)
    if true < limit:
        judge.holds(f"{name} is not too high by a factor {_FACTOR}", estimate <= _FACTOR * true)


def _exact_backward_error(fit: WhitenedFit) -> float:
    """The backward error of least squares, by the formula of Waldén, Karlson and Sun (1995).

    It is the smaller of φ = ‖r‖/√(1 + ‖x‖²) and the least singular value of [A, φ(I − rrᵀ/‖r‖²)].
    """
    r = fit.b - ball_product(fit.A, fit.x)
    r_norm = frobenius(r.flat)
    if not r_norm > 0:
        return 0.0
    phi = r_norm / frobenius([arb(1), *fit.x.flat])
    projector = np.eye(len(r), dtype=int).astype(object) - r * r.T / r_norm**2
    data_norm = frobenius([*fit.A.flat, *fit.b.flat])
    # The tiny shift keeps the matrix regular where x is exact. It lies far below the floor.
    shift = np.diag(np.full(len(r), (data_norm * _FLOOR**2) ** 2))
    gram = to_flint(arb_mat, ball_product(fit.A, fit.A.T) + projector * phi**2 + shift)
    least_singular_value = 1 / spectral_norm(gram.inv(), _SINGULAR_VALUE_BITS).sqrt()
    return float(phi.min(least_singular_value) / data_norm)


@prop(
    "for least squares, the error is exact and the backward error within a factor 2, down to u/10",
    Scope(families=("LS", "WLS"), max_size=8),
)
def backward_errors(judge: Judge) -> None:
    """`eils.assess` is held to the exact error, the exact formula for the backward error, and the certified number."""
    case = judge.case
    x = _some_x(judge)
    with warnings.catch_warnings(action="ignore", category=eils.ZeroEntryWarning):
        assessment = judge.trusted(eils.assess, judge.solution, x)
        if assessment is None:
            return
        judge.equal("cond", assessment.cond, eils.cond(judge.solution))

    # The true x is known to the library far below u, but not to all digits of an error that is itself that small.
    true_error = float(relative_error(x, case.exact.x))
    judge.holds("the error has a right digit", abs(assessment.error - true_error) <= max(true_error, UNIT_ROUNDOFF) / 5)
    judge.equal("the error", assessment.error + _ERROR_FLOOR, true_error + _ERROR_FLOOR)
    with precision(BACKWARD_BITS):
        true = _exact_backward_error(WhitenedFit.of(case.question.problem, x))
    _hold_near(judge, "the backward error", assessment.backward_error, true)

    # The verdict is made in units that are only nearly balanced, so it may fall either way near the threshold.
    is_blamed = assessment.verdict.startswith("The solver is to blame")
    ratio = float(balanced_backward_error(case.question.problem, x)) / (THRESHOLD * UNIT_ROUNDOFF)
    if assessment.error <= THRESHOLD * UNIT_ROUNDOFF or ratio < 1 / _NEARLY_BALANCED:
        judge.holds("a stable or accurate solver is not blamed", not is_blamed)
    elif ratio > _NEARLY_BALANCED and case.exact.x.any():
        judge.holds("an unstable solver is blamed", is_blamed)


def _true_w(judge: Judge) -> Array:
    """The exact [Jr; λ] of the case with the residual whitened, as balls at the working precision."""
    exact = judge.case.exact
    residual = as_balls(exact.residual)
    if exact.S.ndim == 2:
        whitened_u = ball_product(cholesky(as_balls(exact.S)), residual)
    else:
        whitened_u = residual * np.array([[arb(abs(entry)).sqrt() * (1 if entry > 0 else -1)] for entry in exact.S])
    return np.vstack([whitened_u, as_balls(exact.multipliers)])


@prop(
    "with constraints, signs and weights, the backward error is within a factor 2 of a minimization",
    Scope(families=("ILS", "ELS", "EILS", "EWLS"), max_size=3),
)
def minimized_backward_errors(judge: Judge) -> None:
    """The estimates of `eils.assess` and of `verify.check` are held to the least cost that a general search finds.

    The search starts from the w of the true solution, from a random one, and from the guesses of the reference.
    """
    case = judge.case
    x = _some_x(judge)
    with warnings.catch_warnings(action="ignore", category=eils.ZeroEntryWarning):
        assessment = judge.trusted(eils.assess, judge.solution, x)
    if assessment is None:
        return

    with precision(BACKWARD_BITS):
        costs = ChangeCosts(WhitenedFit.of(case.question.problem, x))
        true_w = _true_w(judge)
        noise = as_balls(rationals(generator_for(case.problem).standard_normal(true_w.shape)))
        true = least_cost(costs, [true_w, noise * frobenius(true_w.flat), *costs.guesses()[-2:]])
        # A change that rivals the least singular value of B can turn its null space anywhere. No estimate follows that.
        least_singular_value = np.linalg.svd(case.problem.B, compute_uv=False).min(initial=math.inf)
        limit = least_singular_value / _FACTOR / float(costs.data_norm)
        _hold_near(judge, "the backward error", assessment.backward_error, true, limit)
        _hold_near(judge, "the backward error of the reference", float(costs.least()), true, limit)
