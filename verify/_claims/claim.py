"""`claim`, and the record behind it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eils._errors import InputError

from .setting import Setting

Checked = Callable[[], None]

REGISTRY = "_claims_of_this_module"


@dataclass(frozen=True, eq=False)
class Claim:
    """An identity for the prover or, if ``evidence`` is given, a computation that yields (label, holds) pairs."""

    function: Callable[..., Any]
    source: str
    title: str
    false: bool = False  # whether it has to be refuted
    misshapen: bool = False  # whether it has to be refuted by its sizes
    setting: Setting | None = None
    symbolic: bool = False  # whether it is also evaluated with symbolic entries
    equations: tuple[str, ...] = ()
    uses: tuple["Claim", ...] = ()
    evidence: str = ""

    @property
    def name(self) -> str:
        return f"{self.function.__module__.rpartition('.')[2]}.{self.function.__name__}"


def decorator(source: str, title: str, **details: Any) -> Callable[[Callable[..., Any]], Checked]:
    if not (isinstance(source, str) and isinstance(title, str)):
        raise InputError('claim needs a source and a title, as in @claim("Lemma 1", "P is a projector").')

    def decorate(function: Callable[..., Any]) -> Checked:
        record = Claim(function, source, title, **details)
        # Not by name: a claim must not vanish because a later one is called the same.
        function.__globals__.setdefault(REGISTRY, []).append(record)

        def checked() -> None:
            from .running import run  # which needs Claim

            outcome = run(record)
            if not outcome.passed:
                raise AssertionError("\n".join([f"{source}: {title}", *outcome.explanation()]))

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
