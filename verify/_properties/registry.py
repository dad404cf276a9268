"""What a property of the library is, and what running it gives.

A *property* is a rule that the library has to obey on every drawn *case*: a problem with the options of its condition
numbers, and the truth about it. Running a property is a *hunt*: hypothesis draws cases, looks for one that breaks the
rule, and shrinks it. A property hands its comparisons to a *judge*, which turns each into a *ratio*: the relative error
over u·cond, for the unit roundoff u and a condition number cond. A ratio above the threshold breaks the rule.

docs/editing.md says how to add one.
"""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from types import FrameType
from typing import NamedTuple, TypeAlias

from eils._support.wording import counted, listed

from .._checking.cases import Case, Scope, described
from .._checking.hunting import Choices, Drawn, FailureT, Hunt, Ratios, hunt, traceback_of
from .._checking.sampling import MAX_SIZE
from .._checking.source import literal
from .._checking.tolerance import THRESHOLD
from .judging import Judge, judged

PropertyTest: TypeAlias = Callable[[Judge], None]
"""The body of a property. It calls the library on the judge's case, and hands the judge what has to hold."""

CaseSource: TypeAlias = Callable[[Choices], Drawn[Case]]
"""What turns the choices of hypothesis into a case: a `Scope`, or a function that builds cases of its own."""

QUICK_EXAMPLES = 20
"""The number of problems on which the bare command judges a property whose share is 1."""

SEEDS = Scope(("LS",), ("dense",), max_size=3)
"""The scope of a property that builds its own problems, and takes only random numbers from the drawn one."""

_MOST_PRINTED_ENTRIES = 2000
"""A failing problem is printed if A has no more entries than this. The seed repeats a larger one."""


@dataclass(frozen=True)
class PropertyOutcome:
    """What running one property gave. It holds no case, so that it can leave a worker process."""

    name: str
    group: str
    title: str
    passed: bool
    hunt: Hunt[Case]  # The counts, the worst ratio and the reason for a failure, without the failing case.
    modules: list[str]  # The modules of eils that ran on the failing case.
    explanation: list[str]  # The lines that describe the failing case, and say how to repeat it.
    own_problems: bool = False  # Whether the drawn problems were only seeds.

    @property
    def evidence(self) -> str:
        """The words that say on how much the property was tested, and how near it came to failing."""
        if not self.own_problems:
            return evidence(self.hunt)
        seeds = counted(self.hunt.judged, "seed")
        return f"tested numerically on inputs of its own, from {seeds}; {_worst_ratio(self.hunt.worst, THRESHOLD)}"


def _worst_ratio(worst: float, threshold: float) -> str:
    """The words that set the worst error ratio beside the one that is allowed."""
    return f"worst error ratio {worst:.2g} of {threshold:g}"


def evidence(result: Hunt[FailureT], threshold: float = THRESHOLD) -> str:
    """The words that say how many problems a hunt judged, how large they were, and what its worst ratio was."""
    problems = f"{result.judged:,} distinct problems"
    problems += f", up to {result.most_rows:,} rows and {result.most_unknowns:,} unknowns"
    if result.not_judged:
        problems += f", {result.not_judged:,} more not judged"
    return f"tested numerically on {problems}; {_worst_ratio(result.worst, threshold)}"


class CalledFunction(NamedTuple):
    """A function that ran, by the dotted name of its module and its own name."""

    module: str
    name: str


def functions_run(action: Callable[[], object]) -> set[CalledFunction]:
    """The functions of eils that the action calls, whether or not it raises."""
    calls: set[tuple[str, str]] = set()  # Plain pairs are quicker to make, and every call of a function makes one.

    def note_call(frame: FrameType, event: str, _: object) -> None:
        if frame.f_code.co_name != "<module>":
            calls.add((frame.f_globals.get("__name__") or "", frame.f_code.co_name))

    # A tracer that returns None hears only of calls. A profiler would also hear of returns and of built-in functions.
    previous_tracer = sys.gettrace()
    sys.settrace(note_call)
    try:
        # The filters of warnings are restored afterwards, in case the action changes them.
        with suppress(Exception), warnings.catch_warnings():
            action()
    finally:
        sys.settrace(previous_tracer)
    return {CalledFunction(module, name) for module, name in calls if module.startswith("eils.")}


class Property(NamedTuple):
    """A rule that the library has to obey, with the cases on which it is tested. `prop` explains the fields."""

    name: str
    group: str
    title: str
    test: PropertyTest
    draw: CaseSource
    share: float
    twin: bool

    def run(self, seed: int, examples: int, max_size: int = MAX_SIZE, shrink: bool = True) -> PropertyOutcome:
        """Test the property on ``share`` times ``examples`` problems. It fails too if fewer can be judged.

        ``max_size`` is the most unknowns of a problem, unless the property has a limit of its own.
        """
        wanted = max(1, round(self.share * examples))
        result = self._hunt(seed, wanted, max_size, shrink)

        modules: list[str] = []
        explanation = list(result.details)
        if result.failure is not None:  # This is the smallest failing case that was found.
            modules = self._modules_run_on(result.failure)
            command = f"eils-verify properties {self.name} --seed {seed} --examples {examples} --max-size {max_size}"
            explanation += _describe_failure(result.failure, modules, command)
        elif result.judged < wanted and not result.reason:  # A reason says why the property fails, if it does.
            result = replace(result, reason=f"only {result.judged} of {wanted} problems could be judged")

        return PropertyOutcome(
            name=self.name,
            group=self.group,
            title=self.title,
            passed=not result.reason,
            hunt=replace(result, failure=None),
            modules=modules,
            explanation=explanation,
            own_problems=self.draw is SEEDS,
        )

    def _hunt(self, seed: int, wanted: int, max_size: int, shrink: bool) -> Hunt[Case]:
        """The result of a hunt through the wanted number of cases. An error in making one is a failure too."""
        draw = self.draw
        # A scope with the default limit on its unknowns takes the caller's. Any other keeps its own.
        if isinstance(draw, Scope) and draw.max_size == MAX_SIZE:
            draw = replace(draw, max_size=max_size)
        # The name goes into the low bits of the seed, so that each property meets other problems.
        own_seed = seed * 2**256 + int.from_bytes(self.name.encode())
        try:
            return hunt(draw, self._ratios_on, own_seed, wanted, shrink=shrink)
        except Exception as error:  # Making a problem runs code of the library too.
            reason = f"making a problem raised {type(error).__name__}: {error}"
            return Hunt(reason=reason, details=traceback_of(error))

    def _ratios_on(self, case: Case) -> Ratios:
        """The error ratios that the test of this property records on the case."""
        return judged(case, self.test, self.twin)

    def _modules_run_on(self, case: Case) -> list[str]:
        """The names of the modules of eils that run when this property is tested on the case."""
        functions = functions_run(lambda: self._ratios_on(case))
        return sorted({function.module for function in functions})


def _describe_failure(case: Case, modules: list[str], command: str) -> list[str]:
    """The lines that name a failing case, the modules that ran on it and the command that repeats it.

    The inputs of a small case follow as Python source.
    """
    problem = case.problem
    lines = [
        f"on {described(problem)} ({case.style})",
        f"modules: {listed(modules, most=None)}",
        f"to repeat it: {command}",
    ]
    if problem.m * problem.n <= _MOST_PRINTED_ENTRIES:
        lines += [f"{name} = {literal(value)}" for name, value in case.inputs().items()]
    return lines


PROPERTIES: dict[str, Property] = {}
"""The properties by their names. Importing `library` fills it."""


def group_of(module_name: str) -> str:
    """The group of the properties in the module with this dotted name: the last part of that name."""
    return module_name.rpartition(".")[2]


def prop(
    title: str, draw: CaseSource | None = None, share: float = 1, twin: bool = True
) -> Callable[[PropertyTest], PropertyTest]:
    """A decorator that registers a test as a property, with the name of the function and the group of its module.

    The function stays as it is, so that another property can call it.

    Parameters
    ----------
    title
        The rule in words, as the commands print it.
    draw
        Where its cases come from. By default they are of every family, style and size.
    share
        The multiple of the requested number of problems that it gets. It is small where each case is costly.
    twin
        Whether it runs on the sparse twin of each problem too: the same arguments with a sparse A.
    """
    source = Scope() if draw is None else draw

    def register(test: PropertyTest) -> PropertyTest:
        name = test.__name__
        PROPERTIES[name] = Property(name, group_of(test.__module__), title, test, source, share, twin)
        return test

    return register
