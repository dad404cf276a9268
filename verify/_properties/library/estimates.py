"""Estimates against the exact numbers.

`eils.estimate` has three estimators. Lanczos aims at a 2-norm number from below, and adds an upper bound that fails
with a small probability. Hager aims from below at the upper bound of an ∞-norm number. Samples err on either side.
What an estimator aims at is its *target*. The targets come from `eils.cond`, which the group `accuracy` tests.
Lᵀx has k entries.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices. A
*number* is a condition number.
``judge.number`` is the library's number, of the case's solution unless another is passed. It is None if the library
rightly warns of it, and the judge compares nothing with None.
"""

import math
from math import inf

import numpy as np
from scipy import linalg

import eils
from eils._support.kinds import KINDS, Kind

from ..._checking.cases import Scope
from ..judging import ESTIMATE_COND, Judge, required
from ..registry import prop

_EXACT_UP_TO = {"lanczos": 20, "hager": 4}
"""For so few entries of Lᵀx, the estimator sees all of the matrix."""

_FAR_FACTOR = 10
"""None of 1,000 problems had an estimate off by this factor (docs/accuracy.md)."""

_UPPER_FACTOR = 1.25
"""The upper bound of Lanczos lies within this factor of its estimate, for k up to a million."""

_LANCZOS_STEPS = 20
_STATED_RISK = 1e-6
"""The steps that Lanczos takes, and the documented probability that its upper bound then fails."""

_RISK_COND = 1000
"""The risk is recomputed from a quotient of two doubles, whose rounding its exponential magnifies."""

_SEEDS = range(32)
"""The seeds over which the samples are averaged. The tolerances of the samples are worked out for so many."""

_SAMPLED_DIRECTIONS = 3
"""A normwise sample takes so many orthonormal directions, so it is exact for that many entries of Lᵀx."""


def _lanczos_risk(share: float, k: int) -> float:
    """The bound on the probability that Lanczos reaches less than this share of the norm of a matrix with k rows.

    It is that of Kuczyński and Woźniakowski (1992).
    """
    shortfall = 1 - share**2
    return 1.648 * math.sqrt(k) * math.exp(-(2 * _LANCZOS_STEPS - 1) * math.sqrt(shortfall))


@prop("estimates err on the side that they state, are close, and are exact for few entries")
def sides(judge: Judge) -> None:
    """The default estimate of each kind lies below its target, but not far, and Lanczos's upper bound lies above it.

    Each inequality may fail by the errors of both sides: the 24 bits of the estimate, and u·cond of the target.
    """
    cond = ESTIMATE_COND + judge.cond
    k = judge.case.matrix_L.shape[1]
    kinds: list[Kind] = [*KINDS, (2, 2), (inf, inf)]
    for kind in kinds:
        is_two_norm = kind in ("normwise", (2, 2))
        target = judge.number(kind, method="auto" if is_two_norm else "bound")
        estimate = judge.number(kind, function=eils.estimate)
        if estimate is None or target is None:
            continue
        judge.holds("the estimate errs low", estimate.errs == "low")
        judge.equal(f"{kind} by method", judge.number(kind, method="estimate"), estimate.value)
        judge.at_most(f"{kind}", estimate.value, target, cond)

        # Hager gives no upper bound, and the judge passes over None.
        judge.at_most(f"{kind} upper", target, estimate.upper, cond)
        judge.at_most(f"{kind} upper is close", estimate.upper, _UPPER_FACTOR * estimate.value, cond)
        # The upper bound has to lie just so far above the estimate that it fails with the stated probability.
        if estimate.upper:
            risk = _lanczos_risk(estimate.value / estimate.upper, k)
            judge.equal("the risk of the upper bound", risk, _STATED_RISK, _RISK_COND)

        allowed_factor = 1 if k <= _EXACT_UP_TO[estimate.estimator] else _FAR_FACTOR
        judge.at_most(f"{kind} is close", target / allowed_factor, estimate.value, cond)


def _sample_each_seed(judge: Judge, kind: Kind, **changes: object) -> list[eils.Estimate]:
    """The statistical estimate of that kind of number, once for each seed."""
    return [
        required(judge.number(kind, function=eils.estimate, estimator="sample", seed=seed, **changes))
        for seed in _SEEDS
    ]


def _hold_normwise_samples(judge: Judge) -> None:
    """Require that the mean of the normwise samples is near the Frobenius norm of the weighted derivative.

    The standard deviation of one sample is at most 42% of its expected value. So that of the mean of 32 is 7.5%, and
    five such deviations are allowed. The expected value is the Frobenius norm for a derivative of rank one, and
    otherwise up to 9% more.
    """
    # With weights, the number of each entry is the length of its row, and is not divided by that entry.
    weights = eils.Weights() if judge.case.weights is None else judge.case.weights
    row_lengths = required(judge.number("normwise", function=eils.cond_entries, weights=weights))
    frobenius_norm = linalg.norm(row_lengths)

    estimates = _sample_each_seed(judge, "normwise", weights=weights)
    judge.holds("a sample errs either way", estimates[0].errs == "either")
    mean = np.mean([estimate.value for estimate in estimates])
    # The limits are 1 − 5·0.075 and 1.09 + 5·0.075, rounded outwards.
    judge.holds("the mean normwise sample is the Frobenius norm", 0.62 < mean / frobenius_norm < 1.47)
    if len(row_lengths) <= _SAMPLED_DIRECTIONS:
        judge.equal("three samples of three entries", estimates[0].value, frobenius_norm, ESTIMATE_COND)


def _hold_mixed_samples(judge: Judge) -> None:
    """Require that the median of the mixed samples is near the upper bound of the mixed number.

    An estimate is the median of 32 Cauchy samples and deviates by 30%, so the median of 32 estimates deviates by 7%.
    For several entries of Lᵀx an estimate is the largest of theirs, which lies higher.
    """
    bound = judge.number("mixed", method="bound")
    if bound is None:
        return
    median = np.median([estimate.value for estimate in _sample_each_seed(judge, "mixed")])
    k = judge.case.matrix_L.shape[1]
    highest_ratio = 1.45 if k == 1 else 2.5
    judge.holds("the median mixed sample is the bound", 0.7 < median / bound < highest_ratio)


@prop("statistical estimates are right on average", Scope(styles=("dense",)), share=0.25)
def samples(judge: Judge) -> None:
    """A single sample may be far off, so the mean or the median over many seeds is held to the target."""
    _hold_normwise_samples(judge)
    _hold_mixed_samples(judge)
