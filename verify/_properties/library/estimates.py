"""Estimates against the exact numbers."""

import math
from math import inf

import numpy as np
from scipy import linalg

import eils
from eils._support.kinds import KINDS

from ..._checking.cases import Scope
from ..judging import ESTIMATE_COND, Judge
from ..registry import prop

_EXHAUSTED = {"lanczos": 20, "hager": 4}  # For so few entries of Lᵀx, the estimator sees all of the matrix.
_FAR = 10  # None of 1,000 problems had an estimate off by this factor (docs/accuracy.md).


def _risk(ratio: float, k: int) -> float:
    """The bound on the probability that 20 Lanczos steps reach less than this share of the norm of a k-row matrix."""
    return 1.648 * math.sqrt(k) * math.exp(-39 * math.sqrt(1 - ratio**2))  # Kuczyński and Woźniakowski (1992)


@prop("estimates err on the side that they state, are close, and are exact for few entries")
def sides(judge: Judge) -> None:
    cond, k = ESTIMATE_COND + judge.cond, judge.case.matrix_L.shape[1]
    for kind in (*KINDS, (2, 2), (inf, inf)):
        target = judge.number(kind, method="auto" if kind in ("normwise", (2, 2)) else "bound")
        estimate = judge.number(kind, function=eils.estimate)
        if estimate is None or target is None:
            continue
        judge.holds("the estimate errs low", estimate.errs == "low")
        judge.equal(f"{kind} by method", judge.number(kind, method="estimate"), estimate.value)
        judge.at_most(f"{kind}", estimate.value, target, cond)
        judge.at_most(f"{kind} upper", target, estimate.upper, cond)
        judge.at_most(f"{kind} upper is close", estimate.upper, 1.25 * estimate.value, cond)
        if estimate.upper:
            judge.equal("the risk of the upper bound", _risk(estimate.value / estimate.upper, k), 1e-6, 1000)
        judge.at_most(
            f"{kind} is close", target / (1 if k <= _EXHAUSTED[estimate.estimator] else _FAR), estimate.value, cond
        )


@prop("statistical estimates are right on average", Scope(styles=("dense",)), share=0.25)
def samples(judge: Judge) -> None:
    """One normwise sample deviates by at most 42% of its mean, so the mean of 32 by 7.5%; five of those are allowed.

    The mean is the Frobenius norm for a derivative of rank one, and otherwise up to 9% more. The median of 32 Cauchy
    samples deviates by 30%, so the median of 32 such by 7%; for several entries their largest is taken.
    """
    weights, seeds = judge.case.weights or eils.Weights(), range(32)
    each = judge.number("normwise", function=eils.cond_entries, weights=weights)
    found = [judge.number("normwise", None, eils.estimate, weights=weights, estimator="sample", seed=i) for i in seeds]
    judge.holds("a sample errs either way", found[0].errs == "either")
    ratio = np.mean([estimate.value for estimate in found]) / linalg.norm(each)
    judge.holds("the mean normwise sample is the Frobenius norm", 0.62 < ratio < 1.47)
    if len(each) <= 3:
        judge.equal("three samples of three entries", found[0].value, linalg.norm(each), ESTIMATE_COND)
    if (bound := judge.number("mixed", method="bound")) is not None:
        values = [judge.number("mixed", None, eils.estimate, estimator="sample", seed=i).value for i in seeds]
        judge.holds(
            "the median mixed sample is the bound", 0.7 < np.median(values) / bound < (1.45 if len(each) == 1 else 2.5)
        )
