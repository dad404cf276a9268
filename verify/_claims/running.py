"""Running one claim, and saying exactly what the evidence is."""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sympy.matrices.exceptions import ShapeError as SympyShapeError

from eils._support.errors import EILSError, InputError, ShapeError

from .._prover.verdict import MAX_DEGREE, SECONDS, Verdict, decide, findings, may_be_vacuous, or_undecided
from .._terms.description import describe
from .._terms.statement import ONE, Statement
from .._terms.term import refuse_inequality
from .._terms.translate import Unsupported
from .instances import exact_instances, holds_symbolically
from .proving import translation_in
from .record import Claim

_FORMULAS = "eils.formulas."


@dataclass
class Outcome:
    """``status`` is "proved", "refuted", "undecided", "error" or, for a computation, "holds" or "fails".

    A proof that may show nothing is weak. Its status is "trivial" if the sides of an identity were identical
    before the proof, and "unconfirmed" if no instance is known. It fails only if ``strict``.
    """

    claim: Claim
    status: str = "error"
    evidence: list[str] = field(default_factory=list)
    functions: list[str] = field(default_factory=list)  # the formulas of the library that the claim called
    verdicts: list[Verdict] = field(default_factory=list)
    problem: str = ""
    strict: bool = False
    from_sympy: list[Statement] = field(default_factory=list)  # the statements that sympy may have simplified

    @property
    def weak(self) -> bool:
        return self.status in ("trivial", "unconfirmed") and not self.claim.false

    @property
    def passed(self) -> bool:
        if self.weak:
            return not self.strict
        return self.status in (("refuted",) if self.claim.false else ("proved", "holds"))

    @property
    def statements(self) -> list[Statement]:
        return [verdict._statement for verdict in self.verdicts if verdict._statement]

    def as_understood(self) -> list[str]:
        """The statements of which sympy may have cancelled a part. Only a reader can tell."""
        return [line for statement in self.from_sympy for line in _understood(statement)]

    def explanation(self) -> list[str]:
        """Why it failed or is weak or, for a claim that is meant to be false, how it is refuted."""
        modules = dict.fromkeys(_FORMULAS + name.partition(".")[0] for name in self.functions)
        lines = [f"module: {', '.join(modules)}", f"function: {', '.join(self.functions)}"] if modules else []
        for verdict in self.verdicts:
            if verdict and verdict._statement and (findings(verdict) or self.status == "unconfirmed"):
                lines += [*_understood(verdict._statement), *(f"  {line}" for line in findings(verdict))]
            elif not verdict or self.claim.false:
                lines += str(verdict).splitlines()
        return lines + self.problem.splitlines()


def _understood(statement: Statement) -> list[str]:
    identity, *conditions = describe(statement)
    return [f"as understood: {identity}", *conditions]


@contextmanager
def _tracing(functions: list[str]) -> Iterator[None]:
    """Record which formulas run, so that a claim cannot name one that it does not call."""

    def note(frame: Any, event: str, _: Any) -> None:
        if event == "call" and (module := frame.f_globals.get("__name__") or "").startswith(_FORMULAS):
            name = f"{module.removeprefix(_FORMULAS)}.{frame.f_code.co_name}"
            if name not in functions and "<" not in name:
                functions.append(name)

    previous = sys.getprofile()
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(previous)


def _stated(outcome: Outcome) -> list[Any]:
    claim = outcome.claim
    with _tracing(outcome.functions):
        result = claim.function()
        items = list(result) if inspect.isgenerator(result) else [result]
    for item in items:
        refuse_inequality(item, "What the claim returns")
    if not items or not all(isinstance(item, tuple | list) and len(item) in (2, 3) for item in items):
        raise InputError("A claim must return or yield lhs, rhs, and optionally a list of assumptions.")
    return items


def _compute(outcome: Outcome) -> None:
    failed = [label for label, holds in _stated(outcome) if not holds]
    outcome.status, outcome.problem = ("fails" if failed else "holds", "\n".join(f"fails: {label}" for label in failed))
    outcome.evidence = [outcome.claim.evidence]


def statements(claim: Claim) -> list[Statement]:
    """The identities of a claim, without deciding them. Raises whatever the claim does."""
    return [translation_in(claim.setting, *item).statement for item in _stated(Outcome(claim))]


def _verdict(outcome: Outcome, item: Any, seconds: float) -> Verdict:
    setting = outcome.claim.setting
    translation, tried = translation_in(setting, *item), []
    outcome.from_sympy += [translation.statement] * translation.from_sympy
    if not setting._sizes:
        return decide(translation, None, seconds, MAX_DEGREE)

    def instances() -> Iterator[Any]:
        for instance in exact_instances(setting, translation):
            tried.append(instance)
            yield instance

    verdict = decide(translation, instances(), seconds, MAX_DEGREE)
    if verdict and not (len(tried) == len(setting._sizes) and all(instance.holds() for instance in tried)):
        outcome.problem = "it is not confirmed on exact instances of the assumptions, so it may be vacuous"
    elif verdict and outcome.claim.symbolic and not holds_symbolically(setting, translation):
        outcome.problem = "it is not confirmed with symbolic entries"
    return verdict


def _prove(outcome: Outcome, seconds: float) -> None:
    claim = outcome.claim
    for item in _stated(outcome):
        verdict = or_undecided(partial(_verdict, outcome, item, seconds))
        outcome.verdicts.append(verdict)
        if verdict.status != ("refuted" if claim.false else "proved"):
            break
    outcome.status = outcome.verdicts[-1].status
    if outcome.status == "refuted":
        outcome.evidence = ["refuted by an exact counterexample"]
    elif outcome.status == "proved" and any(statement.trivial for statement in outcome.statements):
        outcome.status = "trivial"
    elif outcome.status == "proved" and (outcome.problem or any(map(may_be_vacuous, outcome.verdicts))):
        outcome.status = "unconfirmed"
    elif outcome.status == "proved":
        outcome.evidence = [generality(outcome.statements)]
        if claim.setting._sizes:
            outcome.evidence += ["symbolic entries at a small size"] * claim.symbolic + ["exact on instances"]


def generality(proved: list[Statement]) -> str:
    """By the sizes of the letters; all other sizes follow from those."""
    shapes = [one.shapes[i] for one in proved for i in one.having("symbol", "identity", "zero", "commutation")]
    named = {any(names for names, _ in size) for shape in shapes for size in shape if size != ONE}
    general = "proved for all sizes" if named == {True} else "proved at the given sizes"
    return general + ", for all that are symbolic" * (len(named) == 2)


def run(claim: Claim, seconds: float | None = None, strict: bool = False) -> Outcome:
    """A claim whose setting gives sizes, as that of each of the paper's identities does, always runs strictly."""
    outcome = Outcome(claim, strict=strict or bool(claim.setting._sizes))
    seconds = next(bound for bound in (seconds, claim.setting._seconds, SECONDS) if bound is not None)
    try:
        _compute(outcome) if claim.evidence else _prove(outcome, seconds)
    except (Exception, SystemExit) as error:  # A claim is arbitrary code, and its faults are its result.
        outcome.status, outcome.problem = "error", fault_text(error, claim)
        if claim.misshapen and isinstance(error, ShapeError | SympyShapeError):
            outcome.status, outcome.evidence = "refuted", ["refuted by its sizes"]
            outcome.problem = f"the sizes do not fit: {error}"
    return outcome


def fault_text(error: BaseException, claim: Claim) -> str:
    places = [
        f"line {line} of {module}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (module := frame.f_globals.get("__name__", "")) == claim.function.__module__ or module.startswith(_FORMULAS)
    ]
    kind = "" if isinstance(error, EILSError | Unsupported) else f"{type(error).__name__}: "
    return f"{kind}{error}" + (f" (at {places[-1]})" if places else "")
