"""The side of `verify.check` that knows least squares problems. The rest is in `engine`.

The *subject* is the user's function, and its *quantity* is what it should return: one of the vectors x, r and λ, or
a condition number or bound. The names of its parameters are *roles*, which say what it takes. It gets only problems
and options that those can describe, and is held to the certified values of each `Case`.

The *family* of a problem is "LS", "WLS" with a matrix W, or "ILS" with signs J; constraints Bx = d put an "E" in front.
The *weights* say how the normwise number measures changes. A subject takes them whole, or as scalars under the
`PAPER_NAMES` Phi, Psi, beta, theta and xi. The *yardstick* is the cond for which an error of threshold·u·cond passes.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from eils import Problem, Weights
from eils._support.errors import FileError, InputError
from eils._support.inputs import choice
from eils._support.kinds import PAPER_NAMES

from .._reference.enclosure import NUMBERS, VECTORS
from .._reference.entries import exact_value
from .cases import Case, Scope, described
from .engine import Trial
from .failure import FailureFacts
from .hunting import Choices, Drawn, Hunt
from .stability import backward_error, may_break_down
from .subject import Subject
from .suites import entries, storage
from .suites.schema import StoredInputs
from .suites.writing import write_suite
from .tolerance import Tolerance

_ROLES = ("problem", "A", "b", "B", "d", "p", "J", "W", "L", "weights", *PAPER_NAMES, "zeros", "kind")

# A condition number is judged only between such a limit and its reciprocal, well within the range of its precision.
_LARGEST_DOUBLE_NUMBER = 1e300
_LARGEST_SINGLE_NUMBER = 1e30


def subject_of(function: Callable[..., object], quantity: str) -> Subject:
    """The function as a subject that takes least squares problems. It is refused if it takes no data."""
    subject = Subject(function, quantity, _ROLES, ignore_warnings=True, role_of=_role_of)
    if not _takes_parts(subject, "A", "b"):
        raise InputError("The function is given no data. Give it the parameters A and b, or problem.")
    return subject


def _role_of(parameter_name: str) -> str:
    """The role that a parameter's name stands for. A name such as ``problem_or_solution`` counts as ``problem``."""
    return "problem" if parameter_name.startswith("problem") else parameter_name


def _takes_parts(subject: Subject, *roles: str) -> bool:
    """Whether the subject is given all these parts of a problem, by themselves or within the whole problem."""
    return subject.takes("problem") or all(subject.takes(role) for role in roles)


def families_for(subject: Subject, selection: str | Sequence[str] | None) -> tuple[str, ...]:
    """The families of problems to draw for the subject: the selected ones, or by default all that it can take.

    A selected family that the subject's parameters cannot describe is refused.
    """
    families = ["LS"]
    if _takes_parts(subject, "W"):
        families.append("WLS")
    if _takes_parts(subject, "J") or _takes_parts(subject, "p"):
        families.append("ILS")
    constrained_families = [f"E{family}" for family in families] if _takes_parts(subject, "B", "d") else []
    families += constrained_families

    if selection is not None:
        names = [selection] if isinstance(selection, str) else selection
        return tuple(choice("family, for these parameters,", name, families) for name in names)
    if subject.quantity == "multipliers" and constrained_families:  # Only constraints have multipliers.
        return tuple(constrained_families)
    return tuple(families)


@dataclass(frozen=True)
class LeastSquaresExaminer:
    """The `Examiner` of `verify.check`: it draws least squares problems, and knows the truth about them."""

    subject: Subject
    scope: Scope
    tolerance: Tolerance
    zeros: str  # The rule for zeros that the subject follows if it has no parameter for it.
    folder: Path | None  # Where a failing case is saved, if anywhere.
    backward: bool  # Whether the backward error of x is judged, and not its error.

    def draw(self, choices: Choices) -> Drawn[Case]:
        """The case of the scope that the choices select, fitted to the subject."""
        drawn = self.scope(choices)
        return Drawn(lambda: self._fitted(drawn.build()), drawn.largest)

    def _fitted(self, case: Case) -> Case:
        """The case without the options that the subject does not take, or that have no effect on its quantity.

        The norm of the data goes back to the default, "weighted", and the rows are reordered if the subject takes p.
        """
        subject = self.subject
        problem = case.problem
        # A subject that takes p expects the p rows with a plus sign before the q rows with a minus sign.
        if subject.takes("p") and problem.q:
            order = np.argsort(-problem.J, kind="stable")
            problem = Problem(problem.A[order], problem.b[order], problem.B, problem.d, p=problem.p)
        L = case.L if subject.takes("L") and subject.quantity in NUMBERS else None
        weights = self._fitted_weights(case) if subject.quantity == "normwise" else None
        zeros = case.zeros if subject.takes("zeros") else self.zeros
        return Case(problem, L, weights, zeros, style=case.style)

    def _fitted_weights(self, case: Case) -> Weights | None:
        """The weights of the case, as far as the subject takes them. If it takes only some scalars, the rest are 1.

        None stands for the relative condition number, which has no weights.
        """
        # `PAPER_NAMES` maps each scalar role to its field of `Weights`, such as Phi to A.
        fields = [field for role, field in PAPER_NAMES.items() if self.subject.takes(role)]
        if fields:
            weights = _weights_or_ones(case)
            return Weights(**{field: getattr(weights, field) for field in fields})
        return case.weights if self.subject.takes("weights") else None

    def trial(self, case: Case) -> Trial | None:
        """The subject's arguments with the certified value and its yardstick, or None if the case cannot be judged."""
        if self.backward and case.valid:
            problem = case.question.problem
            return Trial(
                self._arguments(case),
                case.true("x"),
                cond=1,
                backward_error=partial(backward_error, problem),
                is_excused=partial(may_break_down, problem, self.tolerance),
            )
        if not self._can_judge(case):
            return None
        quantity = self.subject.quantity
        return Trial(self._arguments(case), case.true(quantity), case.yardsticks.fair(quantity))

    def _can_judge(self, case: Case) -> bool:
        """Whether a right function can be expected to pass on the case, and a wrong one to fail."""
        quantity = self.subject.quantity
        # A case that is not valid has no unique minimum or has dependent constraints. At a cond so high that a
        # relative error of 1 is allowed, even a result of zero would pass.
        if not case.valid or not self.tolerance.can_judge(case.yardsticks.judging_cond(quantity)):
            return False
        if quantity in VECTORS:
            return len(getattr(case.exact, quantity)) > 0  # Without constraints, λ is empty.
        if _is_at_a_jump(case, quantity):  # The number divides by an exact zero of Lᵀx, where it is discontinuous.
            return False
        true = case.true_number(quantity)
        # The true number has to lie well within the range of the subject's precision.
        largest = _LARGEST_SINGLE_NUMBER if self.tolerance.single else _LARGEST_DOUBLE_NUMBER
        return bool(true == 0 or 1 / largest < true < largest)

    def _arguments(self, case: Case) -> dict[str, object]:
        """The subject's arguments for the case. The arrays are copies, in the precision of the check."""
        problem = case.problem
        arrays = {name: np.array(getattr(problem, name)) for name in ("A", "b", "B", "d", "J")}
        arrays["W"] = case.matrix_W.copy()
        arrays["L"] = case.matrix_L.copy()
        if self.tolerance.single:
            arrays = {name: np.asarray(array, np.float32) for name, array in arrays.items()}
        weights = _weights_or_ones(case)
        values = {
            "problem": problem,
            **arrays,
            "p": problem.p,
            "weights": case.weights,
            **{role: getattr(weights, field) for role, field in PAPER_NAMES.items()},
            "zeros": case.zeros,
            "kind": self.subject.quantity.removesuffix("_bound"),  # "mixed_bound" has the kind "mixed", for example.
        }
        return self.subject.arguments(values)

    def failure_facts(self, case: Case) -> FailureFacts:
        """What the message of a failure says about the case. If there is a folder, the case is saved there first."""
        path = None
        saving_remark = None
        if self.folder is not None:
            try:
                path = _save(case, self.folder)
                saving_remark = f"It is saved with its reference values in {path}."
            except FileError as error:
                saving_remark = f"It was not saved: {error}"

        quantity = self.subject.quantity
        cond_remark = "after scaling: a number is held to the same accuracy in any units"
        arguments = self._arguments(case)
        return FailureFacts(
            problem=case.problem,
            description=described(case.problem),
            style=case.style,
            arguments=arguments,
            right_value=_right_value(case, quantity),
            cond=None if self.backward else float(exact_value(case.yardsticks.fair(quantity))),
            cond_remark=cond_remark if quantity in NUMBERS else None,
            imports=self._imports(arguments),
            path=path,
            saving_remark=saving_remark,
        )

    def _imports(self, arguments: dict[str, object]) -> list[str]:
        """The import statements, beside that of numpy, of code that calls the subject with these arguments."""
        statements = []
        if any(isinstance(value, Problem | Weights) for value in arguments.values()):
            statements.append("import eils")
        subject_import = self.subject.import_statement()
        if subject_import is not None:
            statements.append(subject_import)
        return statements

    def shortfall_message(self, result: Hunt[Case], examples: int) -> str:
        """The message for a hunt that has judged no problem, or fewer than the ``examples`` asked for."""
        if result.judged == 0:
            return (
                f"None of {result.not_judged} problems could be judged: any result would have passed, or there is "
                f"no {self.subject.quantity} to compare. Choose another style or family, or a lower threshold."
            )
        return (
            f"Only {result.judged} problems could be judged, not {examples}; {result.not_judged} could not. "
            "Choose another style, or a lower threshold."
        )


def _weights_or_ones(case: Case) -> Weights:
    """The weights of the case, or weights of 1 if it has none."""
    return Weights() if case.weights is None else case.weights


def _is_at_a_jump(case: Case, quantity: str) -> bool:
    """Whether the quantity is a relative number that divides by an exact zero of Lᵀx.

    The divisor is replaced by 1 at an exact zero, but is tiny next to it. So the number jumps there, and no
    floating-point code can be held to it. A number with weights has no such divisor.
    """
    if case.weights is not None:
        return False
    is_zero = case.exact.projected == 0  # For each entry of Lᵀx.
    # A componentwise number divides by each entry, and any other by a norm of them all.
    return bool(is_zero.any() if quantity.startswith("componentwise") else is_zero.all())


def _right_value(case: Case, quantity: str) -> float | list[float]:
    """The true value of the quantity, rounded to doubles."""
    if quantity in VECTORS:
        return [float(exact_value(entry)) for entry in case.true_vector(quantity)]
    return float(exact_value(case.true_number(quantity)))


def _save(case: Case, folder: Path) -> Path:
    """Save a failing case as reference data, and return its file.

    That is the first of eils-failure-1.json, eils-failure-2.json, ... that is free or holds this very case already.
    """
    inputs = entries.inputs_of(case.question)
    for number in itertools.count(1):
        path = folder / f"eils-failure-{number}.json"
        if not path.exists():
            write_suite(path, case.problem, **case.options())
            break
        if _holds_case(path, inputs):
            break
    return path


def _holds_case(path: Path, inputs: StoredInputs) -> bool:
    """Whether the file is reference data that have a case with these inputs."""
    try:
        suite = storage.REFERENCE.read(path)
    except FileError:
        return False
    return any(inputs.items() <= stored_case.items() for stored_case in suite["cases"])
