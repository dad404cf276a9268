"""The side of `Theory.check` that knows a theory. The rest is in `verify._checking.engine`.

The *subject* is the user's function, and its *quantity* is what it should return: the output of the theory, or one of
its condition numbers. The names of its parameters are *roles*, which say what it takes: the letters of the theory,
each by its name or all together as ``values``, and the options ``kind``, ``L`` and ``zeros``. A letter is an *input*
(a datum or a constant) or an unknown. The subject is held to the theory's reference, which uses only the equations.
"""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from eils._support.errors import EILSError, InputError
from eils._support.inputs import choice
from eils._support.kinds import ZERO_RULES
from eils._support.wording import listed

from .._checking.engine import Examination, HuntPlan, Trial, examine
from .._checking.failure import FailureFacts
from .._checking.hunting import Choices, Drawn, Hunt
from .._checking.subject import Subject
from .._checking.tolerance import Tolerance
from .program import Program
from .problems import QUANTITIES, Adjust, Case, Judged, Scope
from .source import OPTIONS, Identifiers
from .system import System

_DIGITS = 20  # Of true values: four more than any double has.

_START_OFFSET = 2.0**-24
"""The relative error of the starting values that a function for the output gets. Handing them back must not pass."""


def run_check(
    program: Program,
    function: Callable[..., object],
    quantity: str,
    *,
    adjust: Adjust | None,
    style: str | Sequence[str] | None,
    zeros: str,
    seed: int,
    examples: int,
    max_size: int,
    threshold: float,
) -> Examination[Case]:
    """The outcome of `Theory.check` with these arguments. A failure is returned, and not raised."""
    tolerance = Tolerance.of(threshold, "double")
    zeros = choice("zeros", zeros, ZERO_RULES)
    subject = _subject_of(function, choice("quantity", quantity, QUANTITIES), program.system)
    plan = HuntPlan.of(seed, examples)
    if not (program.linear or adjust or _takes_starting_values(subject, program.system)):
        raise InputError(
            "The equations are not linear, so the function cannot know which solution is meant. Give it a "
            "parameter for an unknown, or pass adjust, a function that gives starting values near its solution."
        )
    scope = Scope(program, style, max_size, adjust, _DIGITS)
    examiner = TheoryExaminer(program, subject, scope, tolerance, zeros)
    return examine(subject, examiner, tolerance, plan)


def _roles_of_letters(system: System) -> dict[str, str]:
    """The role of each input and unknown, by the name of the letter. It is that name, made a Python identifier."""
    identifiers = Identifiers(system)
    return {letter: identifiers[letter] for letter in system.inputs + system.unknowns}


def _subject_of(function: Callable[..., object], quantity: str, system: System) -> Subject:
    """The function as a subject that takes the letters of the system. It is refused unless it takes every input."""
    roles = _roles_of_letters(system)
    subject = Subject(function, quantity, [*roles.values(), "values", *OPTIONS], ignore_warnings=False)
    missing_roles = [roles[letter] for letter in system.inputs if not subject.takes(roles[letter])]
    if missing_roles and not subject.takes("values"):
        names = listed(missing_roles, most=None)
        raise InputError(f"The function does not take {names}. Give it that parameter, or values.")
    return subject


def _takes_starting_values(subject: Subject, system: System) -> bool:
    """Whether the subject is given the value of an unknown, which tells it which solution is meant."""
    roles = _roles_of_letters(system)
    return subject.takes("values") or any(subject.takes(roles[letter]) for letter in system.unknowns)


@dataclass
class TheoryExaminer:
    """The `Examiner` of `Theory.check`: it draws values for the letters, and knows the truth about them."""

    program: Program
    subject: Subject
    scope: Scope
    tolerance: Tolerance
    zeros: str  # The rule for zeros that the subject follows if it has no parameter for it.
    last_refusal: EILSError | None = None  # Why the latest case that lay outside the theory did so.

    def draw(self, choices: Choices) -> Drawn[Case]:
        """The case of the scope that the choices select, fitted to the subject."""
        drawn = self.scope(choices)
        return Drawn(lambda: self._fitted(drawn.build()), drawn.largest)

    def _fitted(self, case: Case) -> Case:
        """The case without the options that the subject does not take, or that have no effect on its quantity."""
        L = case.L if self.subject.takes("L") and self.subject.quantity != "output" else None
        zeros = case.zeros if self.subject.takes("zeros") else self.zeros
        return replace(case, L=L, zeros=zeros)

    def trial(self, case: Case) -> Trial | None:
        """The subject's arguments with the true value and its yardstick, or None if the case cannot be judged."""
        try:
            judged = Judged(self.program, case, _DIGITS)
        except EILSError as refusal:
            self.last_refusal = refusal
            return None
        quantity = self.subject.quantity
        if not judged.can_judge(quantity, self.tolerance):
            return None
        return Trial(self._arguments(case, judged), judged.true(quantity), judged.cond(quantity))

    def _arguments(self, case: Case, judged: Judged) -> dict[str, object]:
        """The subject's arguments for the case, each as a copy of its own. Unknowns get the solution."""
        solution = judged.solution
        if self.subject.quantity == "output":
            solution = {letter: value * (1 + _START_OFFSET) for letter, value in solution.items()}
        letter_values = judged.values | solution
        roles = _roles_of_letters(self.program.system)
        values = {
            **{role: letter_values[letter] for letter, role in roles.items()},
            "values": {letter: letter_values[letter] for letter in judged.values},
            "kind": self.subject.quantity,
            "L": np.eye(len(judged.truth.output)) if case.L is None else case.L,
            "zeros": case.zeros,
        }
        return {name: deepcopy(value) for name, value in self.subject.arguments(values).items()}

    def failure_facts(self, case: Case) -> FailureFacts:
        """What the message of a failure says about the case."""
        judged = Judged(self.program, case, _DIGITS)
        quantity = self.subject.quantity
        sizes = [f"{name} = {size}" for name, size in judged.sizes.items()]
        return FailureFacts(
            problem=judged.values,
            description=f"a problem with {listed(sizes)}" if sizes else "a problem with scalars",
            style=case.style,
            arguments=self._arguments(case, judged),
            right_value=np.array(judged.true(quantity), float).tolist(),
            cond=judged.cond(quantity),
        )

    def shortfall_message(self, result: Hunt[Case], examples: int) -> str:
        """The message for a hunt that has judged fewer problems than the ``examples`` asked for."""
        message = (
            f"{result.judged} problems could be judged, not {examples}; {result.not_judged} were outside the "
            "theory, or any result would have passed. Choose another style, or pass adjust."
        )
        if self.last_refusal is not None:
            message += f" The last that was refused: {self.last_refusal}"
        return message
