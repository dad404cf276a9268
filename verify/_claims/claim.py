"""`claim`: marking a function as a claim, which then runs when it is called."""

import warnings
from collections.abc import Callable
from typing import Any

from eils._errors import InputError

from .record import REGISTRY, Claim
from .report import lines
from .running import run

Checked = Callable[[], None]


def require(record: Claim, strict: bool = False) -> None:
    """Run the claim as a test: raise AssertionError if it fails, and warn if it is trivial or unconfirmed."""
    __tracebackhide__ = True  # for pytest
    outcome = run(record, strict=strict)
    if not outcome.passed:
        raise AssertionError("\n".join(lines(outcome)))
    if outcome.weak:
        warnings.warn("\n".join(lines(outcome)), stacklevel=3)


def decorator(source: str, title: str, **details: Any) -> Callable[[Callable[..., Any]], Checked]:
    if not (isinstance(source, str) and isinstance(title, str)):
        raise InputError('claim needs a source and a title, as in @claim("Lemma 1", "P is a projector").')

    def decorate(function: Callable[..., Any]) -> Checked:
        record = Claim(function, source, title, **details)
        # Not by name: a claim must not vanish because a later one is called the same.
        function.__globals__.setdefault(REGISTRY, []).append(record)

        def checked() -> None:
            require(record)

        checked.__name__, checked.__module__ = function.__name__, function.__module__
        vars(checked)["claim"] = record
        return checked

    return decorate


def claim_of(checked: Any) -> Claim | None:
    record = getattr(checked, "__dict__", {}).get("claim")
    return record if isinstance(record, Claim) else None


def claim(source: str, title: str, *, false: bool = False) -> Callable[[Callable[[], Any]], Checked]:
    """Mark a function as a claim for ``eils-verify prove FILE``.

    The function returns ``lhs, rhs`` or ``lhs, rhs, assuming`` as for `prove`, or yields several of those.
    The claim passes if all are proved or, with ``false``, refuted. Calling the decorated function runs the
    claim and raises AssertionError unless it passes, so pytest runs it too if its name starts with ``test``.
    It warns if the claim is trivial (its sides were identical before the proof) or unconfirmed (no instance of
    its assumptions is known).

    Examples
    --------
    >>> from sympy import MatrixSymbol, Symbol
    >>> @claim("Lemma 1", "a projector is its own cube")
    ... def cube():
    ...     P = MatrixSymbol("P", Symbol("n"), Symbol("n"))
    ...     return P**3, P, [(P**2, P)]
    >>> cube()
    """
    return decorator(source, title, false=false)
