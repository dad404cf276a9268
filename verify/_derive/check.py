"""Holding a user's function to the reference of a theory."""

import inspect
import textwrap
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from eils._support.errors import EILSError, InputError

from .._checking.check import CheckFailure
from .._checking.hunting import Choices, Drawn, Hunt, Ratios, Violation, hunt
from .._checking.source import literal
from .._checking.tolerance import Tolerance, error_ratio, relative_error
from .evaluation import Program
from .problems import Case, Judged, Scope
from .source import OPTIONS, Identifiers

DIGITS = 20  # four more than any double has
_MOST_CHARACTERS = 1000


class Subject:
    """A function, whose parameters say what it takes: letters by their names or all as ``values``, and options."""

    def __init__(self, program: Program, function: Any, quantity: str, zeros: str, tolerance: Tolerance) -> None:
        self._program, self._function, self._quantity = program, function, quantity
        self._zeros, self._tolerance, self.obstacle = zeros, tolerance, ""
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"{function!r} is not a function with named parameters. Wrap it in one.") from None
        system, names = program.system, Identifiers(program.system)
        self._letters = {names[name]: name for name in system.inputs + system.unknowns}
        known = [*self._letters, "values", *OPTIONS]
        named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
        if strangers := [one.name for one in named if one.name not in known and one.default is one.empty]:
            raise InputError(f"The parameter {strangers[0]!r} is not known. Name each one from: {', '.join(known)}.")
        self._taken = [one.name for one in named if one.name in known]
        self._positional = [one.name for one in named if one.kind is one.POSITIONAL_ONLY and one.name in known]
        missing = [names[name] for name in system.inputs if names[name] not in self._taken]
        if missing and "values" not in self._taken:
            raise InputError(f"The function does not take {', '.join(missing)}. Give it that parameter, or values.")
        self.takes_a_start = any(name in self._taken for name in ("values", *(names[one] for one in system.unknowns)))

    def fitted(self, case: Case) -> Case:
        """The case without the options that the function does not take."""
        L = case.L if "L" in self._taken and self._quantity != "output" else None
        return replace(case, L=L, zeros=case.zeros if "zeros" in self._taken else self._zeros)

    def _arguments(self, case: Case, judged: Judged) -> dict[str, Any]:
        solution = judged.solution
        if self._quantity == "output":  # A function that hands its starting values back must not pass.
            solution = {name: value * (1 + 2.0**-24) for name, value in solution.items()}
        letters = judged.values | solution
        found = {name: letters[letter] for name, letter in self._letters.items()}
        found["values"] = {name: letters[name] for name in judged.values}
        L = np.eye(len(judged.truth.output)) if case.L is None else case.L
        found |= {"kind": self._quantity, "L": L, "zeros": case.zeros}
        return {name: deepcopy(found[name]) for name in self._taken}

    def measure(self, case: Case) -> Ratios:
        """The function is called only where a wrong result would fail."""
        quantity, tolerance = self._quantity, self._tolerance
        try:
            judged = Judged(self._program, case, DIGITS)
        except EILSError as obstacle:
            self.obstacle = str(obstacle)
            return {}
        if not judged.can_judge(quantity, tolerance):
            return {}
        arguments = self._arguments(case, judged)
        returned = self._function(*(arguments.pop(name) for name in self._positional), **arguments)
        result = np.asarray(getattr(returned, quantity, returned), object).ravel()
        error = relative_error(result, judged.true(quantity))
        ratio = error_ratio(error, judged.cond(quantity), tolerance.roundoff)
        if ratio <= tolerance.threshold:
            return {quantity: ratio}
        reason = f"{quantity}: the error is {ratio:.3g} times its unit, and {tolerance.threshold:g} is allowed"
        if error.is_infinite():
            reason = f"the result is not the {np.size(judged.true(quantity))} finite numbers of {quantity}"
        raise Violation(f"{reason}\nreturned:  {_short(result.tolist()[0] if result.size == 1 else result.tolist())}")

    def failure(self, result: Hunt[Case], seed: int) -> CheckFailure:
        case, quantity = result.failure, self._quantity
        assert case is not None
        judged = Judged(self._program, case, DIGITS)
        arguments, cond = self._arguments(case, judged), judged.cond(quantity)
        right, name = np.array(judged.true(quantity), float).tolist(), getattr(self._function, "__name__", "")
        sizes = ", ".join(f"{size} = {value}" for size, value in judged.sizes.items()) or "scalars"
        passed = ", ".join(key if key in self._positional else f"{key}={key}" for key in arguments)
        allowed = self._tolerance.threshold * self._tolerance.roundoff * cond
        lines = [
            f"The function fails on a problem with {sizes}, with seed {seed}; {result.reason}.",
            *result.details,
            f"right:     {_short(right)}",
            f"condition: {cond:.3g}, which allows an error of {allowed:.2g}",
            f"style:     {case.style}",
            "To repeat it:",
            "",
            "import numpy as np",
            *(f"{key} = {_literal(value)}" for key, value in arguments.items()),
            f"print({name if name.isidentifier() else 'function'}({passed}))  # {quantity} is {right!r}",
        ]
        values: Any = judged.values
        return CheckFailure("\n".join(lines), values)


def _short(value: Any) -> str:
    return textwrap.shorten(repr(value), _MOST_CHARACTERS)


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {literal(part)}" for name, part in value.items()) + "}"
    return literal(value)


def hunted(subject: Subject, scope: Scope, seed: int, examples: int, threshold: float) -> Hunt[Case]:
    def draw(choices: Choices) -> Drawn[Case]:
        drawn = scope(choices)
        return Drawn(lambda: subject.fitted(drawn.build()), drawn.largest)

    return hunt(draw, subject.measure, seed, examples, threshold)
