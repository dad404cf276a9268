"""Worst cases, standard errors and covariances.

An *uncertainty* gives each datum a *size*: how far it may be off. From it, `eils.propagate` computes for each entry of
Lᵀx the *worst case*, which is its largest change to first order, and its standard deviation.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices. The
library *rightly doubts* a result if it warns, for a true reason, that the result may be inaccurate.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

import eils
from eils._support.arrays import Array

from ..._checking.cases import Case, Scope
from ..._checking.hunting import Choices, Drawn
from ..._reference.entries import exact_rational, exact_value
from ..._reference.uncertainty import DataErrors, read_uncertainty
from ..error_maps import moved_sizes
from ..judging import Judge
from ..registry import prop
from ..uncertainties import some_uncertainty
from .accuracy import numbers, solution

_NEGLIGIBLE_SHARE = Fraction(1, 10**40)
"""The floor of `hold_first_order`, as a share of the largest worst case or entry of Lᵀx."""

_SMALLEST_DEVIATION = 1e-140
_LARGEST_DEVIATION = 1e140
"""Between these standard deviations, a product of two stays well within the range of doubles."""


def _hold_covariance(judge: Judge, computed: Array, true: Array, deviations: Array) -> None:
    """Compare two covariance matrices, each entry relative to the product of its two standard deviations.

    The error is halved, since a variance has twice the relative error of its root.
    """
    if not (deviations.min() > _SMALLEST_DEVIATION and deviations.max() < _LARGEST_DEVIATION):
        return
    as_rationals = np.frompyfunc(exact_rational, 1, 1)
    errors = as_rationals(computed) - as_rationals(true)
    exact_deviations = as_rationals(deviations)
    relative_errors = np.abs(errors / np.outer(exact_deviations, exact_deviations))
    judge.small("covariance", relative_errors.max() / 2)


def _tied_terms(case: Case, errors: DataErrors) -> Array:
    """For each entry of Lᵀx, the upper bound of its worst case if each move of a tied error were independent."""
    if not errors.ties:
        return np.full(len(case.exact.projected), Fraction(0))
    truth = case.sensitivities
    sizes = truth.bounds(DataErrors(moved_sizes(errors), errors.variances))
    return np.array([Fraction(bound) for bound in truth.worst_cases(sizes, upper=True)])


def hold_first_order(judge: Judge, uncertainty: eils.Uncertainty, computed: eils.Propagation | None) -> None:
    """Hold the worst case, standard deviation and covariance to the certified ones, unless they were rightly doubted.

    Where some data are exact, a value can cancel to zero or nearly so, and then has no relative accuracy. So a tiny
    floor is added to both sides of each comparison. The moves of a tied error are meant to cancel, so the sum of their
    absolute effects is added to that floor.
    """
    case = judge.case
    if computed is None:
        return

    # The reference reads the uncertainty by itself, and encloses each true value in a narrow ball.
    errors = read_uncertainty(uncertainty, judge.exact_problem)
    true = case.effects_of(errors).first_order

    largest = max(abs(exact_value(entry)) for entry in (*true.worst, *case.exact.projected.flat))
    floors = _NEGLIGIBLE_SHARE * largest + _tied_terms(case, errors)
    for name in ("worst", "std"):
        for value, ball, floor in zip(getattr(computed, name), getattr(true, name), floors, strict=True):
            judge.equal(name, Fraction(value) + floor, exact_value(ball) + floor)

    deviations = np.array([exact_value(ball) for ball in true.std]) + floors
    _hold_covariance(judge, computed.covariance, true.covariance, deviations)


@prop("the worst case, standard deviation and covariance match", Scope(max_size=20), share=1.5)
def propagation(judge: Judge) -> None:
    """The uncertainty is in any accepted form, and each datum has an error of its own."""
    uncertainty = some_uncertainty(judge.case.problem)
    hold_first_order(judge, uncertainty, judge.trusted(eils.propagate, judge.solution, uncertainty, L=judge.case.L))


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
