"""How a failed check is told: `CheckFailure` and its message.

The message says on what problem the *subject*, the user's function, fails and why. It then gives the right value, the
error that was allowed, and code that repeats the call. The reason comes from the *hunt*, the search that found the
failing case. All that depends on the kind of problem arrives as `FailureFacts`. The allowed relative error is
threshold·u·cond, where u is the unit roundoff and the *yardstick* cond is the condition of what the subject computes.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eils import Problem
from eils._support.arrays import Array

from .hunting import FailureT, Hunt
from .subject import Subject
from .tolerance import Tolerance

_MOST_CHARACTERS = 1000  # Of a value in the message. The code that repeats the call has the right one in full.


class CheckFailure(AssertionError):
    """What `check` and `Theory.check` raise. The message holds code that repeats the failure.

    Attributes
    ----------
    problem : eils.Problem or dict
        The shrunk problem. From `Theory.check` it is a dict with the value of each letter.
    path : Path or None
        The file that the problem was saved to, if any.
    """

    def __init__(
        self, message: str, problem: Problem | dict[str, Array | float] | None = None, path: Path | None = None
    ) -> None:
        super().__init__(message)
        self.problem = problem
        self.path = path


@dataclass(frozen=True, kw_only=True)
class FailureFacts:
    """What is known of a failing case, beside the reason why it fails."""

    problem: Problem | dict[str, Array | float]  # For the attribute of `CheckFailure`.
    description: str  # The problem in words that can follow "The function fails on".
    style: str  # How the case was made, in words.
    arguments: dict[str, object]  # Those of the subject, by the names of its parameters.
    right_value: float | list[float]  # The true value, rounded to doubles.
    layout: str | None = None  # In which order the entries of a result are listed, unless it is a vector.
    cond: float | None  # The yardstick of the error. It is None if the backward error was judged, which needs none.
    cond_remark: str | None = None  # What a reader should know of that yardstick.
    imports: Sequence[str] = ()  # The import statements that the code needs, beside that of numpy.
    path: Path | None = None  # The file that holds the case.
    saving_remark: str | None = None  # A sentence that says where the case was saved, or why it was not.


def shortened(value: object) -> str:
    """The ``repr`` of a value on one line, cut off if it is too long for a message."""
    return textwrap.shorten(repr(value), _MOST_CHARACTERS)


def _allowance(facts: FailureFacts, tolerance: Tolerance) -> str:
    """The line that says how large an error would have passed."""
    allowed_error = tolerance.threshold * tolerance.roundoff
    if facts.cond is None:
        return (
            f"allowed:   a backward error of {allowed_error:.2g}, once B is scaled to the norm of A, and [b; d] to "
            "that of [A; B]"
        )
    condition = f"{facts.cond:.3g}"
    if facts.cond_remark is not None:
        condition += f" ({facts.cond_remark})"
    return f"condition: {condition}, which allows an error of {allowed_error * facts.cond:.2g}"


def failure_of(
    subject: Subject, result: Hunt[FailureT], facts: FailureFacts, tolerance: Tolerance, seed: int
) -> CheckFailure:
    """The exception that tells of the failure which a hunt with that seed has found."""
    lines = [
        f"The function fails on {facts.description}, with seed {seed}; {result.reason}.",
        *result.details,
        f"right:     {shortened(facts.right_value)}",
    ]
    if facts.layout is not None:
        lines.append(f"entries:   {facts.layout}")
    lines += [_allowance(facts, tolerance), f"style:     {facts.style}"]
    if facts.saving_remark is not None:
        lines.append(facts.saving_remark)
    lines += [
        "To repeat it:",
        "",
        "import numpy as np",
        *facts.imports,
        *subject.call_statements(facts.arguments, remark=f"{subject.quantity} is {facts.right_value!r}"),
    ]
    return CheckFailure("\n".join(lines), facts.problem, facts.path)
