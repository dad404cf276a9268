"""The engine behind `verify.check` and `Theory.check`: it holds a user's function to true values on random cases.

The function is the *subject*. The engine calls it, judges its answer, hunts for a case on which it fails, and words
the failure. It knows nothing of the kind of problem: all that comes from an *examiner*, which draws cases, and turns
each into a *trial*: the subject's arguments, the true value, and the yardstick cond. An answer passes if its *ratio*,
the relative error over u·cond, is at most the threshold. A case on which any answer would pass is *not judged*.

Here u is the unit roundoff, and cond the condition of what the subject computes. The *hunt* (see `hunting`) tries
random cases until one fails or enough have been judged, and then shrinks a failing one.
"""

import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Generic, NamedTuple, Protocol

import numpy as np
from flint import arb

from eils._support.arrays import Array
from eils._support.errors import AccuracyWarning, InputError
from eils._support.inputs import integer

from .failure import CheckFailure, FailureFacts, failure_of, shortened
from .hunting import CaseT, Choices, Drawn, Hunt, Ratios, Violation, excess_reason, hunt
from .subject import Subject, flat_entries
from .tolerance import Tolerance, error_ratio, relative_error

_LARGEST_SEED = 2**64
_MOST_EXAMPLES = 10**6
_LEVEL_OF_THE_USER = 4  # The stack goes from `examine` to a `run_check`, a public ``check``, and then its caller.


class Trial(NamedTuple):
    """What it takes to call the subject on one case and judge its answer."""

    arguments: dict[str, object]  # By the names of the subject's parameters. The subject may overwrite them.
    true: arb | Sequence[arb] | Sequence[float]  # The true number or vector.
    cond: arb | float  # The yardstick of the error.
    backward_error: Callable[[Array], Decimal] | None = None  # If given, it is judged in the place of the error.
    is_excused: Callable[[], bool] = lambda: False  # Whether a failure on this case only means that it is not judged.
    entries_of: Callable[[object], Array] = flat_entries  # Puts the subject's result in the order of ``true``.


class Examiner(Protocol[CaseT]):
    """The part of a check that depends on the kind of problem. An examiner is made for one subject."""

    def draw(self, choices: Choices) -> Drawn[CaseT]:
        """The case that the choices select, without any option that the subject does not take."""

    def trial(self, case: CaseT) -> Trial | None:
        """The trial of the subject on the case, or None if the case cannot be judged."""

    def failure_facts(self, case: CaseT) -> FailureFacts:
        """What the message of a failure says about the case. This is asked once, of the smallest failing case."""

    def shortfall_message(self, result: Hunt[CaseT], examples: int) -> str:
        """The message, with a remedy, for a hunt that has judged fewer problems than the ``examples`` asked for."""


class HuntPlan(NamedTuple):
    """Which problems a check draws, and how many distinct ones it has to judge."""

    seed: int
    examples: int

    @staticmethod
    def of(seed: object, examples: object) -> "HuntPlan":
        """The plan for a user's seed and number of examples. Both are checked."""
        return HuntPlan(integer("seed", seed, 0, _LARGEST_SEED), integer("examples", examples, 1, _MOST_EXAMPLES))


class Examination(NamedTuple, Generic[CaseT]):
    """The outcome of a check."""

    hunt: Hunt[CaseT]
    failure: CheckFailure | None  # For the caller to raise or print. It is None if the subject has passed.


def examine(subject: Subject, examiner: Examiner[CaseT], tolerance: Tolerance, plan: HuntPlan) -> Examination[CaseT]:
    """Hunt for a case on which the subject fails, and return the outcome.

    If none fails but too few could be judged, this issues an `AccuracyWarning`. If none at all could be judged, it
    raises an `InputError`, since nothing was checked.
    """

    def measure(case: CaseT) -> Ratios:
        trial = examiner.trial(case)
        if trial is None:
            return {}  # Without ratios, the hunt counts the case as not judged. The subject is not even called.
        try:
            return {subject.quantity: _passing_ratio(subject, trial, tolerance)}
        except Exception:  # The subject may have raised anything.
            if trial.is_excused():
                return {}
            raise

    result = hunt(examiner.draw, measure, plan.seed, plan.examples, tolerance.threshold)
    if result.failure is not None:
        facts = examiner.failure_facts(result.failure)
        return Examination(result, failure_of(subject, result, facts, tolerance, plan.seed))
    if result.judged < plan.examples:
        message = examiner.shortfall_message(result, plan.examples)
        if not result.passed:  # Nothing has failed, so this means that no problem was judged.
            raise InputError(message)
        warnings.warn(AccuracyWarning(message), stacklevel=_LEVEL_OF_THE_USER)
    return Examination(result, None)


def _passing_ratio(subject: Subject, trial: Trial, tolerance: Tolerance) -> float:
    """The ratio of the subject's answer in the trial. A ratio above the threshold raises a `Violation`."""
    answer = trial.entries_of(subject.result(trial.arguments))
    error = trial.backward_error(answer) if trial.backward_error else relative_error(answer, trial.true)
    ratio = error_ratio(error, trial.cond, tolerance.roundoff)
    if ratio <= tolerance.threshold:
        return ratio
    if error.is_infinite():  # The answer has the wrong length, or an entry that is no finite real number.
        reason = f"the result is not the {np.size(trial.true)} finite numbers of {subject.quantity}"
    elif trial.backward_error:
        reason = f"the backward error is {ratio:.3g} times u, and {tolerance.threshold:g} is allowed"
    else:
        reason = excess_reason(subject.quantity, ratio, tolerance.threshold)
    raise Violation(f"{reason}\nreturned:  {_answer_text(answer, trial)}")


def _answer_text(answer: Array, trial: Trial) -> str:
    """The subject's flat answer as a message shows it: a list, or a lone entry where the true value is a number."""
    entries = answer.tolist()
    if len(entries) == 1 and not isinstance(trial.true, Sequence):
        return shortened(entries[0])
    return shortened(entries)
