"""What a property of the library is, and what running it gives."""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from types import FrameType
from typing import Any, NamedTuple

from .._checking.cases import Case, Scope
from .._checking.hunting import Choices, Drawn, Hunt, hunt, traceback_of
from .._checking.sampling import MAX_SIZE
from .._checking.source import literal
from .._checking.tolerance import THRESHOLD
from .judging import Judge, judged

Test = Callable[[Judge], None]

QUICK_EXAMPLES = 20
SEEDS = Scope(("LS",), ("dense",), max_size=3)
"""For a property that builds its own problems, and takes only random numbers from the drawn one."""

_MOST_PRINTED = 2000  # entries of a problem; the seed repeats a larger one


@dataclass(frozen=True)
class Outcome:
    """Of one property. Its ``hunt`` holds no case, so it can leave a worker process."""

    name: str
    group: str
    title: str
    passed: bool
    hunt: Hunt[None]
    modules: list[str]  # of eils, that ran on the failing case
    explanation: list[str]
    own_problems: bool = False  # whether the drawn problems were only seeds

    @property
    def evidence(self) -> str:
        if not self.own_problems:
            return evidence(self.hunt)
        seeds = "1 seed" if self.hunt.judged == 1 else f"{self.hunt.judged:,} seeds"
        worst = f"worst error ratio {self.hunt.worst:.2g} of {THRESHOLD:g}"
        return f"tested numerically on inputs of its own, from {seeds}; {worst}"


def evidence(result: Hunt[Any], threshold: float = THRESHOLD) -> str:
    sizes = f"up to {result.most_rows:,} rows and {result.most_unknowns:,} unknowns"
    not_judged = f", {result.not_judged:,} more not judged" * bool(result.not_judged)
    worst = f"worst error ratio {result.worst:.2g} of {threshold:g}"
    return f"tested numerically on {result.judged:,} distinct problems, {sizes}{not_judged}; {worst}"


def functions_run(action: Callable[[], object]) -> set[tuple[str, str]]:
    """The module and the name of each function of eils that the action calls, whether or not it raises."""
    found: set[tuple[str, str]] = set()

    def note(frame: FrameType, event: str, _: object) -> None:
        if event == "call" and frame.f_code.co_name != "<module>":
            found.add((frame.f_globals.get("__name__") or "", frame.f_code.co_name))

    previous = sys.getprofile()
    sys.setprofile(note)
    try:
        with suppress(Exception), warnings.catch_warnings():
            action()
    finally:
        sys.setprofile(previous)
    return {(module, function) for module, function in found if module.startswith("eils.")}


class Property(NamedTuple):
    """``share`` is the part of the examples that it gets; it is small where each case is large.

    ``twin`` says whether it runs on the sparse twin of each problem too.
    """

    name: str
    group: str
    title: str
    test: Test
    draw: Callable[[Choices], Drawn[Case]]
    share: float
    twin: bool

    def run(self, seed: int, examples: int, max_size: int = MAX_SIZE, shrink: bool = True) -> Outcome:
        draw, wanted = self.draw, max(1, round(self.share * examples))
        if isinstance(draw, Scope) and draw.max_size == MAX_SIZE:
            draw = replace(draw, max_size=max_size)
        measure = partial(judged, test=self.test, twin=self.twin)
        # Each property meets other problems.
        own_seed = seed * 2**256 + int.from_bytes(self.name.encode())
        try:
            result = hunt(draw, measure, own_seed, wanted, shrink=shrink)
        except Exception as error:  # Making a problem runs code of the library too.
            result = Hunt(
                reason=f"making a problem raised {type(error).__name__}: {error}", details=traceback_of(error)
            )
        case, modules, explanation = result.failure, [], result.details
        if case is not None:
            modules = sorted({module for module, _ in functions_run(lambda: measure(case))})
            repeat = f"eils-verify properties {self.name} --seed {seed} --examples {examples} --max-size {max_size}"
            small = case.problem.m * case.problem.n <= _MOST_PRINTED
            values = case.inputs() if small else {}
            explanation = [
                *result.details,
                f"on an {repr(case.problem)[1:-1]} ({case.style})",
                f"modules: {', '.join(modules)}",
                f"to repeat it: {repeat}",
                *(f"{name} = {literal(value)}" for name, value in values.items()),
            ]
        elif result.judged < wanted and not result.reason:
            result.reason = f"only {result.judged} of {wanted} problems could be judged"
        plain: Hunt[Any] = replace(result, failure=None)
        return Outcome(self.name, self.group, self.title, not result.reason, plain, modules, explanation, draw is SEEDS)


PROPERTIES: dict[str, Property] = {}


def prop(
    title: str, draw: Callable[[Choices], Drawn[Case]] | None = None, share: float = 1, twin: bool = True
) -> Callable[[Test], Test]:
    """Register a property. Its group is the name of its module."""

    def register(test: Test) -> Test:
        group = test.__module__.rpartition(".")[2]
        PROPERTIES[test.__name__] = Property(test.__name__, group, title, test, draw or Scope(), share, twin)
        return test

    return register
