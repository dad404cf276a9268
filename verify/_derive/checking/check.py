"""The side of `Theory.check` that knows a theory. The rest is in `verify._checking.engine`.

The *subject* is the user's function, and its *quantity* is what it should return: the output of the theory, the
gradient of ⟨y, output⟩ by the data, or one of the condition numbers. The names of its parameters are *roles*, which say
what it takes: the letters of the theory, each by its name or all together as ``values``; the options ``kind``, ``L``,
``zeros`` and ``structure``; and ``y``. A letter is an *input* (a datum or a constant) or an unknown. The subject is
held to the theory's reference, which uses only the equations.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eils._support.arrays import Array
from eils._support.errors import EILSError, InputError
from eils._support.inputs import choice
from eils._support.kinds import KINDS, ZERO_RULES
from eils._support.wording import listed

from ..._checking.engine import Examination, HuntPlan, Trial, examine
from ..._checking.failure import FailureFacts, shortened
from ..._checking.hunting import Choices, Drawn, Hunt, Violation
from ..._checking.recipes import Dice
from ..._checking.subject import Subject, array_of, vec_in_shape
from ..._checking.tolerance import Tolerance, exact_entries
from ..code.code_writer import Identifiers
from ..forms import Forms
from ..numerics.values import in_natural_shape
from ..reference.arguments import shape_at
from ..reference.structure import StructureArgument
from ..system import System
from .judging import InvertedMatrices, JudgedCase, can_judge
from .problems import Adjust, TheoryCase, TheoryScope, default_max_size

_QUANTITIES = ("output", "gradient", *KINDS)
_DIGITS = 20  # Of true values: four more than any double has.

_START_OFFSET = 2.0**-24
"""The relative error of the starting values that a function for the output gets. Handing them back must not pass."""


def run_check(
    system: System,
    forms: Forms,
    function: Callable[..., object],
    quantity: str,
    *,
    structure: StructureArgument,
    adjust: Adjust | None,
    style: str | Sequence[str] | None,
    zeros: str,
    seed: int,
    examples: int,
    max_size: int | None,
    threshold: float,
) -> Examination[TheoryCase]:
    """The outcome of `Theory.check` with these arguments. A failure is returned, and not raised."""
    tolerance = Tolerance.of(threshold, "double")
    zeros = choice("zeros", zeros, ZERO_RULES)
    subject = _subject_of(function, choice("quantity", quantity, _QUANTITIES), system, structure)
    plan = HuntPlan.of(seed, examples)
    if not (system.is_linear_in(system.unknowns) or adjust or _takes_starting_values(subject, system)):
        raise InputError(
            "The equations are not linear, so the function cannot know which solution is meant. Give it a "
            "parameter for an unknown, or pass adjust, a function that gives starting values near its solution."
        )
    if max_size is None:
        max_size = default_max_size(system)
    scope = TheoryScope(system, forms, _DIGITS, max_size=max_size, adjust=adjust, style=style, structure=structure)
    examiner = TheoryExaminer(system, InvertedMatrices(system, forms), subject, scope, tolerance, zeros, structure)
    return examine(subject, examiner, tolerance, plan)


def _roles_of_letters(system: System) -> dict[str, str]:
    """The role of each input and unknown, by the name of the letter. It is that name, made a Python identifier."""
    identifiers = Identifiers(system)
    return {letter: identifiers[letter] for letter in system.inputs + system.unknowns}


def _role_of_y(system: System) -> str:
    """The role of the y in ⟨y, output⟩. It is "y", with as many underscores after it as no letter has."""
    letter_roles = _roles_of_letters(system).values()
    role = "y"
    while role in letter_roles:
        role += "_"
    return role


def _subject_of(
    function: Callable[..., object], quantity: str, system: System, structure: StructureArgument
) -> Subject:
    """The function as a subject that takes the letters of the system. It is refused unless it takes all it needs."""
    roles = _roles_of_letters(system)
    known_roles = [*roles.values(), "values", "kind", "L", "zeros"]
    if structure is not None:
        known_roles.append("structure")
    y_role = _role_of_y(system)
    if quantity == "gradient":
        known_roles.append(y_role)
    subject = Subject(function, quantity, known_roles, ignore_warnings=False)

    missing_roles = [roles[letter] for letter in system.inputs if not subject.takes(roles[letter])]
    if missing_roles and not subject.takes("values"):
        names = listed(missing_roles, most=None)
        raise InputError(f"The function does not take {names}. Give it that parameter, or values.")
    if quantity == "gradient" and not subject.takes(y_role):
        raise InputError(f"The function does not take {y_role}, the y of ⟨y, output⟩. Give it that parameter.")
    return subject


def _takes_starting_values(subject: Subject, system: System) -> bool:
    """Whether the subject is given the value of an unknown, which tells it which solution is meant."""
    roles = _roles_of_letters(system)
    return subject.takes("values") or any(subject.takes(roles[letter]) for letter in system.unknowns)


def _entries_in_shape(what: str, shape: tuple[int, int], returned: object) -> Array:
    """The vec of what the subject has returned for ``what``. Any shape but its own or that of its vec is a failure."""
    array = array_of(returned)
    entries = vec_in_shape(array, shape)
    if entries is None or entries.size != math.prod(shape):
        expected = f"the {math.prod(shape)} finite numbers of a {shape[0]}×{shape[1]} matrix or of its flat vec"
        raise Violation(f"{what} has shape {array.shape}, and is not {expected}\nreturned:  {shortened(returned)}")
    return entries


@dataclass
class TheoryExaminer:
    """The `Examiner` of `Theory.check`: it draws values for the letters, and knows the truth about them."""

    system: System
    inverted: InvertedMatrices
    subject: Subject
    scope: TheoryScope
    tolerance: Tolerance
    zeros: str  # The rule for zeros that the subject follows if it has no parameter for it.
    structure: StructureArgument
    last_refusal: EILSError | None = None  # Why the latest case that lay outside the theory did so.

    def draw(self, choices: Choices) -> Drawn[TheoryCase]:
        """The case of the scope that the choices select, fitted to the subject."""
        drawn = self.scope(choices)
        return Drawn(lambda: self._fitted(drawn.build()), drawn.largest)

    def _fitted(self, case: TheoryCase) -> TheoryCase:
        """The case without the options that the subject does not take, or that have no effect on its quantity."""
        L = case.L if self.subject.takes("L") and self.subject.quantity in KINDS else None
        zeros = case.zeros if self.subject.takes("zeros") else self.zeros
        return replace(case, L=L, zeros=zeros)

    def _judged(self, case: TheoryCase) -> JudgedCase:
        """The truth about the case. Raises `EILSError` if it lies outside the theory."""
        return JudgedCase(self.system, self.inverted, case, _DIGITS, self.structure)

    def trial(self, case: TheoryCase) -> Trial | None:
        """The subject's arguments with the true value and its yardstick, or None if the case cannot be judged."""
        try:
            judged = self._judged(case)
            judged.check_inverses(self.tolerance)
            trial = self._trial(case, judged)
        except EILSError as refusal:
            self.last_refusal = refusal
            return None
        return trial if can_judge(float(trial.cond), self.tolerance) else None

    def _trial(self, case: TheoryCase, judged: JudgedCase) -> Trial:
        """The trial of the subject on a case within the theory. Its yardstick may be infinite."""
        quantity = self.subject.quantity
        arguments = self._arguments(case, judged)
        if quantity == "output":
            entries_of = partial(_entries_in_shape, "the result", judged.output_shape)
            return Trial(arguments, judged.output, judged.output_cond(), entries_of=entries_of)
        if quantity == "gradient":
            y = _drawn_y(case, judged)
            true = judged.along_structures(judged.gradient(y)).tolist()
            return Trial(arguments, true, judged.gradient_cond(y), entries_of=partial(self._gradient_entries, judged))
        return Trial(arguments, judged.number(quantity), judged.number_cond(quantity))

    def _arguments(self, case: TheoryCase, judged: JudgedCase) -> dict[str, object]:
        """The subject's arguments for the case, each as a copy of its own. Unknowns get the solution."""
        solution = judged.solution
        if self.subject.quantity == "output":
            solution = {letter: value * (1 + _START_OFFSET) for letter, value in solution.items()}
        letter_values = judged.values | solution
        values = {
            "values": {letter: letter_values[letter] for letter in judged.values},
            "kind": self.subject.quantity,
            "L": np.eye(len(judged.output)) if case.L is None else case.L,
            "zeros": case.zeros,
            "structure": self.structure,
            _role_of_y(self.system): in_natural_shape(self.system.output_shape, _drawn_y(case, judged)),
            **{role: letter_values[letter] for letter, role in _roles_of_letters(self.system).items()},
        }
        return {name: deepcopy(value) for name, value in self.subject.arguments(values).items()}

    def _gradient_entries(self, judged: JudgedCase, returned: object) -> Array:
        """The gradients that the subject has returned, as their vecs above each other and along the structures."""
        data = self.system.data
        if isinstance(returned, Mapping) and returned.keys() == set(data):
            gradients = [returned[name] for name in data]
        elif isinstance(returned, tuple) and len(returned) == len(data):
            gradients = list(returned)
        elif len(data) == 1 and not isinstance(returned, Mapping):
            gradients = [returned]
        elif isinstance(returned, list) and len(returned) == len(data):
            gradients = returned
        else:
            raise Violation(
                f"the result is neither a dict nor a tuple of the gradients by just {listed(data, most=None)}\n"
                f"returned:  {shortened(returned)}"
            )
        parts = []
        for name, gradient in zip(data, gradients, strict=True):
            shape = shape_at(self.system.shape(name), judged.sizes)
            parts.append(_entries_in_shape(f"the gradient by {name}", shape, gradient))
        entries = np.concatenate(parts)
        try:
            doubles = np.array(exact_entries(entries), float)
        except (ValueError, ArithmeticError, AttributeError, TypeError):
            return entries  # One is no finite real number, which the engine reports.
        return judged.along_structures(doubles)

    def failure_facts(self, case: TheoryCase) -> FailureFacts:
        """What the message of a failure says about the case."""
        judged = self._judged(case)
        trial = self._trial(case, judged)
        sizes = [f"{name} = {size}" for name, size in judged.sizes.items()]
        layout = None
        if self.subject.quantity == "output" and min(judged.output_shape) > 1:
            layout = "column by column"
        elif self.subject.quantity == "gradient":
            layout = f"by {listed(self.system.data, most=None)}, each column by column"
            if self.structure:
                layout += " and projected on its structure"
        return FailureFacts(
            problem=judged.values,
            description=f"a problem with {listed(sizes)}" if sizes else "a problem with scalars",
            style=case.style,
            arguments=trial.arguments,
            right_value=np.array(trial.true, float).tolist(),
            layout=layout,
            cond=float(trial.cond),
            imports=["import scipy.sparse"] if self.subject.takes("structure") else [],
        )

    def shortfall_message(self, result: Hunt[TheoryCase], examples: int) -> str:
        """The message for a hunt that has judged fewer problems than the ``examples`` asked for."""
        message = (
            f"{result.judged} problems could be judged, not {examples}; {result.not_judged} were outside the "
            "theory, or any result would have passed. Choose another style, or pass adjust."
        )
        if self.last_refusal is not None:
            message += f" The last that was refused: {self.last_refusal}"
        return message


def _drawn_y(case: TheoryCase, judged: JudgedCase) -> Array:
    """The y of ⟨y, output⟩ for the case, as a matrix."""
    return Dice(f"y {case.seed}").uniform(*judged.output_shape)
