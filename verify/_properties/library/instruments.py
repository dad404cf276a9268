"""The reference values against each other."""

from fractions import Fraction

import numpy as np

from eils._support.arrays import UNIT_ROUNDOFF

from ..._checking.cases import Scope
from ..._checking.recipes import metric_of
from ..._checking.tolerance import THRESHOLD
from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_array, exact_value
from ..._reference.exact import ExactSolution
from ..._reference.problem import ExactProblem
from ..._reference.question import question
from ..judging import Judge
from ..registry import prop
from .perturbations import random_change, slope_of

_TO_22_DIGITS = 1e-22 / UNIT_ROUNDOFF / THRESHOLD
_TINY = Scope(max_size=5, max_log_cond=14)  # mpmath, and fractions of thousands of digits, are slow.


@prop("the values of mpmath lie in the enclosures, to all digits asked for", _TINY, twin=False)
def enclosures(judge: Judge) -> None:
    for name in VECTORS + NUMBERS:
        values, balls = (getattr(source, name) for source in (judge.case.reference, judge.case.enclosure))
        for i, pair in enumerate(zip(values, balls, strict=True) if name in VECTORS else [(values, balls)]):
            judge.equal(f"{name}[{i}]", *pair, _TO_22_DIGITS)


@prop("the exact derivative is what solving again gives, for a step of 2⁻¹⁵⁰⁰", _TINY, twin=False)
def solving_again(judge: Judge) -> None:
    case, change, step = judge.case, random_change(judge.case.problem), Fraction(1, 2**1500)
    data = [
        exact_array(name, getattr(case.problem, name)) + step * exact_array(name, part)
        for name, part in change._asdict().items()
    ]
    moved = question(ExactProblem(*data, **metric_of(case.problem)), 1, case.L, None, None, "keep", "weighted")
    found = [exact_value(entry) / step for entry in (ExactSolution(moved).projected - case.exact.projected).flat]
    judge.equal("the slope", np.array(found), slope_of(case, change), _TO_22_DIGITS)
