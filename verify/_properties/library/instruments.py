"""The reference values against each other.

The other properties trust three instruments of the reference: the enclosures, which are balls that provably hold the
true values; the values of mpmath; and the exact derivative. Here each is held to a second way to the same value.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. The judge allows a relative error of 30·u·cond, for the unit roundoff u and the cond that it is given.
"""

from fractions import Fraction

import numpy as np

from eils._support.arrays import UNIT_ROUNDOFF

from ..._checking.cases import Scope, data_table
from ..._checking.recipes import metric_of
from ..._checking.tolerance import THRESHOLD
from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_array, exact_value
from ..._reference.exact import ExactSolution
from ..._reference.problem import ExactProblem
from ..._reference.question import read_question
from ..data_parts import split_table
from ..judging import Judge
from ..registry import prop
from .perturbations import exact_slope_of, random_change, slope_of

_COND_FOR_22_DIGITS = 1e-22 / UNIT_ROUNDOFF / THRESHOLD
"""With this as cond, a judge allows a relative error of 1e-22. A case asks the reference for so many digits."""

_TINY_PROBLEMS = Scope(max_size=5, max_log_cond=14)
"""The problems are tiny, since mpmath and fractions of thousands of digits are slow."""

_STEP = Fraction(1, 2**1500)
"""The step of the difference quotient. Its error is in proportion to the step, so far below the digits compared."""


@prop("the values of mpmath lie in the enclosures, to all digits asked for", _TINY_PROBLEMS, twin=False)
def enclosures(judge: Judge) -> None:
    """Each entry of x, r and λ, and each number and bound, is the same by mpmath as in the middle of its ball."""
    by_mpmath = judge.case.reference
    enclosure = judge.case.enclosure
    for name in VECTORS:
        pairs = zip(getattr(by_mpmath, name), getattr(enclosure, name), strict=True)
        for i, (value, ball) in enumerate(pairs):
            judge.equal(f"{name}[{i}]", value, ball, _COND_FOR_22_DIGITS)
    for name in NUMBERS:
        judge.equal(name, getattr(by_mpmath, name), getattr(enclosure, name), _COND_FOR_22_DIGITS)


@prop("the exact derivative is what solving again gives, for a step of 2⁻¹⁵⁰⁰", _TINY_PROBLEMS, twin=False)
def solving_again(judge: Judge) -> None:
    """The slope of Lᵀx along a random change, exactly and in balls, is the difference quotient of two solutions."""
    case = judge.case
    problem = case.problem
    change = random_change(problem)

    moved_data = exact_array("data", data_table(problem)) + _STEP * exact_array("change", change)
    moved_problem = ExactProblem(*split_table(moved_data, problem.m), **metric_of(problem))
    # A question has to ask for some digits, but the solution is exact however few they are.
    moved = ExactSolution(read_question(moved_problem, digits=1, L=case.L, zeros="keep"))

    differences = moved.projected - case.exact.projected  # The change of Lᵀx.
    quotients = np.array([exact_value(difference) / _STEP for difference in differences.flat])
    judge.equal("the exact slope", quotients, exact_slope_of(case, change), _COND_FOR_22_DIGITS)
    judge.equal("the slope", quotients, slope_of(case, change), _COND_FOR_22_DIGITS)
