"""`claim`: marking a function as a claim, which then runs when it is called."""

import warnings
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, Literal

from eils._support.errors import InputError

from .discovery import records_in
from .proving import checked_setting
from .record import REGISTRY, Claim
from .report import lines
from .running import run
from .setting import Setting

Checked = Callable[[], None]


def _require(record: Claim, strict: bool = False) -> None:
    """Run the claim as a test: raise AssertionError if it fails, and warn if it is trivial or unconfirmed."""
    __tracebackhide__ = True  # for pytest
    outcome = run(record, strict=strict)
    if not outcome.passed:
        raise AssertionError("\n".join(lines(outcome)))
    if outcome.weak:
        warnings.warn("\n".join(lines(outcome)), stacklevel=3)


def _as_test(record: Claim, name: str, strict: bool) -> Checked:
    def checked() -> None:
        _require(record, strict)

    checked.__name__, checked.__module__ = name, record.function.__module__
    vars(checked)["claim"] = record
    return checked


def _record_of(checked: Any) -> Claim:
    record = getattr(checked, "__dict__", {}).get("claim")
    if not isinstance(record, Claim):
        raise InputError(f"uses holds {checked!r}, which is not a claim. Pass functions that are marked with @claim.")
    return record


def claims_in(module: ModuleType) -> list[Checked]:
    """The claims of a module or package, as functions that raise AssertionError unless they pass ``--strict``.

    Each has the name that ``eils-verify prove --list`` shows as its ``__name__``. They suit
    ``pytest.mark.parametrize``.
    """
    if not isinstance(module, ModuleType):
        raise InputError(f"{module!r} is not a module. Import the module or package, and pass that.")
    return [_as_test(record, record.name, True) for record in records_in(module)]


def claim(
    source: str,
    title: str,
    *,
    false: bool | Literal["shapes"] = False,
    setting: Setting | None = None,
    symbolic: bool = False,
    computed: str = "",
    uses: Sequence[Checked] = (),
    equations: str = "",
    section: str = "",
) -> Callable[[Callable[[], Any]], Checked]:
    """Mark a function as a claim for ``eils-verify prove FILE``.

    The function returns ``lhs, rhs`` or ``lhs, rhs, assuming`` as for `prove`, or yields several of those.
    The claim passes if all are proved or, with ``false``, refuted. Calling the decorated function runs the
    claim and raises AssertionError unless it passes, so pytest runs it too if its name starts with ``test``.
    It warns if the claim is trivial (its sides were identical before the proof) or unconfirmed (no instance of
    its assumptions is known).

    Parameters
    ----------
    false : bool or "shapes"
        With "shapes", the claim has to fail because its shapes do not fit.
    setting : verify.language.Setting
        Shared assumptions, instances and time budget.
    symbolic : bool
        Also evaluate the claim with a symbol in every entry, at the first sizes of the setting.
    computed : str
        For a fact that the prover cannot decide: the evidence, such as "tested numerically". The function then
        yields pairs of a label and whether that case holds.
    uses, equations, section
        For reports: the claims that it relies on, the numbers that it covers, such as "3.4 3.5", and its heading.

    Examples
    --------
    >>> from verify.language import matrix, sizes
    >>> (n,) = sizes("n")
    >>> @claim("Lemma 1", "a projector is its own cube")
    ... def cube():
    ...     P = matrix("P", n, n)
    ...     return P**3, P, [(P**2, P)]
    >>> cube()
    """
    if not all(isinstance(text, str) for text in (source, title, computed, equations, section)):
        raise InputError(
            'claim needs a source, a title and options as text, as in @claim("Lemma 1", "P is a projector").'
        )
    setting = checked_setting(setting)
    if isinstance(false, str) and false != "shapes":
        raise InputError(f'false is {false!r}. Pass True, or "shapes" for a claim whose shapes do not fit.')
    if symbolic and not setting._sizes:
        raise InputError("Claims that are symbolic need sizes. Give the setting sizes=[{m: 3, n: 2}, ...].")
    if computed.lower().startswith(("proved for all", "refuted")) or (computed and false):
        raise InputError("Only the prover proves for all sizes or refutes. Say in computed what the cases show.")
    lemmas = tuple(map(_record_of, uses if isinstance(uses, list | tuple) else [uses]))

    def decorate(function: Callable[[], Any]) -> Checked:
        record = Claim(
            function,
            source,
            title,
            false=bool(false),
            misshapen=false == "shapes",
            setting=setting,
            symbolic=symbolic,
            equations=tuple(equations.split()),
            uses=lemmas,
            evidence=computed,
            section=section,
        )
        # Not by name: a claim must not vanish because a later one is called the same.
        function.__globals__.setdefault(REGISTRY, []).append(record)
        return _as_test(record, function.__name__, False)

    return decorate
