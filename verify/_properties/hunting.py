"""Letting hypothesis hunt for the largest error ratio, and shrink a case that fails."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import hypothesis
from hypothesis import strategies as st

from .._reference.errors import THRESHOLD
from .cases import Case

Ratios = dict[str, float]
"""What was measured on one case, each as a multiple of its unit of error. An excused case has none."""


class _Exceeded(Exception):
    pass


@dataclass
class Hunt:
    measured: int = 0
    excused: int = 0
    worst: float = 0.0
    failure: Case | None = None
    reason: str = ""

    @property
    def passed(self) -> bool:
        return self.failure is None and self.measured > 0


def hunt(cases: st.SearchStrategy[Case], measure: Callable[[Case], Ratios], seed: int, examples: int) -> Hunt:
    result = Hunt()

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.target, hypothesis.Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(cases)
    def holds(case: Case) -> None:
        try:
            ratios = {name: math.inf if math.isnan(ratio) else ratio for name, ratio in measure(case).items()}
            name, ratio = max(ratios.items(), key=lambda pair: pair[1], default=("", 0.0))
            reason = f"{name}: the error is {ratio:.3g} times its unit, and {THRESHOLD:g} is allowed"
        except Exception as error:  # The code under test is arbitrary, and its faults are the result.
            ratios, ratio, reason = {}, math.inf, f"it raised {type(error).__name__}: {error}"
        if ratio > THRESHOLD:
            result.failure, result.reason = case, reason  # The last failure is the smallest.
            raise _Exceeded
        result.measured += bool(ratios)
        result.excused += not ratios
        result.worst = max(result.worst, ratio)
        hypothesis.target(ratio)

    try:
        holds()
    except (_Exceeded, hypothesis.errors.Flaky):
        if result.failure is None:
            raise
    return result
