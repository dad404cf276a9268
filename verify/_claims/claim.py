"""`claim` and `claims_in`: marking functions as claims, and running those as tests.

A *claim* is a function that states an identity. Marking it makes two things: its *record*, a `Claim`, which is listed
in the function's module for the commands to find; and a *test*, which takes the function's place and runs the record
when it is called. The test carries the record as its attribute ``claim``.

A proved claim is *trivial* if its sides were identical before the proof, and *unconfirmed* if no instance of its
assumptions is known. Either is *weak*, and fails a *strict* run. A *computed* claim states no identity, but judges
cases by itself.
"""

import warnings
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Literal, TypeAlias

from eils._support.errors import InputError

from .discovery import records_in
from .record import REGISTRY, Claim, ClaimFunction
from .report import claim_lines
from .running import run
from .setting import Setting, checked_setting

ClaimTest: TypeAlias = Callable[[], None]
"""A function that runs a claim, and raises AssertionError unless it passes."""

_PROVERS_EVIDENCE = ("proved for all", "refuted")
"""A computed claim may not start its evidence with these words, since reports would count it as the prover's work."""


def _require(record: Claim, strict: bool) -> None:
    """Run the claim: raise AssertionError if it fails, and warn if it passes but is trivial or unconfirmed."""
    __tracebackhide__ = True  # pytest leaves this frame out of its tracebacks.
    outcome = run(record, strict=strict)
    if not outcome.passed:
        raise AssertionError("\n".join(claim_lines(outcome)))
    if outcome.weak:
        warnings.warn("\n".join(claim_lines(outcome)), stacklevel=3)  # At the line that called the test.


def _as_test(record: Claim, name: str, *, strict: bool) -> ClaimTest:
    """A test of that name which runs the claim. If it is ``strict``, a trivial or unconfirmed claim fails it."""

    def checked() -> None:
        _require(record, strict)

    checked.__name__ = name
    checked.__module__ = record.function.__module__
    vars(checked)["claim"] = record
    return checked


def _record_of(test: object) -> Claim:
    """The record that a test in the argument ``uses`` carries. Anything that carries none is refused."""
    record = getattr(test, "__dict__", {}).get("claim")
    if not isinstance(record, Claim):
        raise InputError(f"uses holds {test!r}, which is not a claim. Pass functions that are marked with @claim.")
    return record


def _lemmas_in(uses: object) -> tuple[Claim, ...]:
    """The records of the argument ``uses``, which is a list of tests or a single one."""
    if isinstance(uses, list | tuple):
        return tuple(_record_of(test) for test in uses)
    return (_record_of(uses),)


def _check_options(false: bool | str, setting: Setting, symbolic: bool, computed: str) -> None:
    """Refuse options of `claim` that are unknown, or that do not go together."""
    if isinstance(false, str) and false != "shapes":
        raise InputError(f'false is {false!r}. Pass True, or "shapes" for a claim whose shapes do not fit.')
    if symbolic and not setting._sizes:
        raise InputError("Claims that are symbolic need sizes. Give the setting sizes=[{m: 3, n: 2}, ...].")
    # ``computed`` is the evidence of a computed claim in words, and ``false`` asks for a refutation.
    if computed.lower().startswith(_PROVERS_EVIDENCE) or (computed and false):
        raise InputError("Only the prover proves for all sizes or refutes. Say in computed what the cases show.")


def claims_in(module: ModuleType) -> list[ClaimTest]:
    """The claims of a module or package, as functions that raise AssertionError unless they pass ``--strict``.

    Each has the name that ``eils-verify prove --list`` shows as its ``__name__``. They suit
    ``pytest.mark.parametrize``.
    """
    if not isinstance(module, ModuleType):
        raise InputError(f"{module!r} is not a module. Import the module or package, and pass that.")
    return [_as_test(record, record.name, strict=True) for record in records_in(module)]


def claim(
    source: str,
    title: str,
    *,
    false: bool | Literal["shapes"] = False,
    setting: Setting | None = None,
    symbolic: bool = False,
    computed: str = "",
    uses: Sequence[ClaimTest] = (),
    equations: str = "",
    section: str = "",
) -> Callable[[ClaimFunction], ClaimTest]:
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
    _check_options(false, setting, symbolic, computed)
    lemmas = _lemmas_in(uses)

    def decorate(function: ClaimFunction) -> ClaimTest:
        """Register the function's record in its module, and return its test."""
        record = Claim(
            function,
            source,
            title,
            false=bool(false),
            misshapen=false == "shapes",  # Shapes that do not fit then count as its refutation.
            setting=setting,
            symbolic=symbolic,
            equations=tuple(equations.split()),
            uses=lemmas,
            computed=computed,
            section=section,
        )
        # The registry is a list, and not by name: a claim must not vanish because a later one is called the same.
        function.__globals__.setdefault(REGISTRY, []).append(record)
        return _as_test(record, function.__name__, strict=False)

    return decorate
