"""A user's function under test: what it takes, how to call it, and how to repeat a call."""

import inspect
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from eils import Problem, Weights
from eils._support.errors import InputError
from eils._support.inputs import choice
from eils._support.kinds import PAPER_NAMES

from .._reference.enclosure import NUMBERS, VECTORS
from .._reference.entries import exact_value
from .cases import Case
from .hunting import Ratios, Violation
from .source import literal
from .tolerance import Tolerance, error_ratio, relative_error

_KNOWN = ("problem", "A", "b", "B", "d", "p", "J", "W", "L", "weights", *PAPER_NAMES, "zeros", "kind")
_MOST_CHARACTERS = 1000


class Subject:
    """A function, and the problems and options that its parameters allow."""

    def __init__(self, function: Any, quantity: str, zeros: str, tolerance: Tolerance) -> None:
        self.function, self.quantity, self._zeros, self._tolerance = function, quantity, zeros, tolerance
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            raise InputError(f"{function!r} is not a function with named parameters. Wrap it in one.") from None
        self.roles: dict[str, inspect.Parameter] = {}
        for parameter in parameters:
            role = "problem" if parameter.name.startswith("problem") else parameter.name
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            if role in _KNOWN:
                self.roles[role] = parameter
            elif parameter.default is parameter.empty:
                raise InputError(f"The parameter {role!r} is not known. Name each one from: {', '.join(_KNOWN)}.")
        if not self._takes("A", "b"):
            raise InputError("The function is given no data. Give it the parameters A and b, or problem.")

    def _takes(self, *roles: str) -> bool:
        return "problem" in self.roles or all(role in self.roles for role in roles)

    def families(self, wanted: str | Sequence[str] | None) -> list[str]:
        metrics = ["LS"] + ["WLS"] * self._takes("W") + ["ILS"] * (self._takes("J") or self._takes("p"))
        possible = metrics + [f"E{family}" for family in metrics] * self._takes("B", "d")
        if wanted is None:
            return [family for family in possible if self.quantity != "multipliers" or family[0] == "E"] or possible
        return [
            choice("family, for these parameters,", name, possible)
            for name in ([wanted] if isinstance(wanted, str) else wanted)
        ]

    def fitted(self, case: Case) -> Case:
        """The case without the options that the function does not take."""
        problem, weights = case.problem, case.weights if "weights" in self.roles else None
        if "p" in self.roles and problem.q:
            order = np.argsort(-problem.J, kind="stable")
            problem = Problem(problem.A[order], problem.b[order], problem.B, problem.d, p=problem.p)
        if scalars := [name for role, name in PAPER_NAMES.items() if role in self.roles]:
            weights = Weights(**{name: getattr(case.weights or Weights(), name) for name in scalars})
        L = case.L if "L" in self.roles and self.quantity in NUMBERS else None
        zeros = case.zeros if "zeros" in self.roles else self._zeros
        return Case(problem, L, weights if self.quantity == "normwise" else None, zeros, style=case.style)

    def arguments(self, case: Case) -> dict[str, Any]:
        problem = case.problem
        values = {name: np.array(getattr(problem, name)) for name in ("A", "b", "B", "d", "J")} | {
            "problem": problem,
            "p": problem.p,
            "W": case.matrix_W.copy(),
            "L": case.matrix_L.copy(),
            "weights": case.weights,
            "zeros": case.zeros,
            "kind": self.quantity.partition("_")[0],
            **{role: getattr(case.weights or Weights(), name) for role, name in PAPER_NAMES.items()},
        }
        if self._tolerance.single:
            values |= {role: np.asarray(values[role], np.float32) for role in ("A", "b", "B", "d", "J", "W", "L")}
        return {parameter.name: values[role] for role, parameter in self.roles.items()}

    def _positional(self) -> list[str]:
        return [parameter.name for parameter in self.roles.values() if parameter.kind is parameter.POSITIONAL_ONLY]

    def result(self, case: Case) -> Any:
        arguments = self.arguments(case)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            returned = self.function(*(arguments.pop(name) for name in self._positional()), **arguments)
        return np.asarray(getattr(returned, self.quantity, returned), object).ravel()

    def _expected(self, case: Case) -> Any:
        true = case.true(self.quantity)
        return [float(exact_value(entry)) for entry in true] if self.quantity in VECTORS else float(exact_value(true))

    def _can_judge(self, case: Case) -> bool:
        if not (case.valid and self._tolerance.can_judge(case.conds.relative(self.quantity))):
            return False
        if self.quantity in VECTORS:
            return bool(len(getattr(case.exact, self.quantity)))
        # A relative number jumps where Lᵀx has a zero, so no floating-point code can be held to it there.
        zeros = case.exact.projected == 0
        if case.weights is None and (zeros.any() if self.quantity.startswith("componentwise") else zeros.all()):
            return False
        true, most = (
            case.true_number(self.quantity),
            1e30 if self._tolerance.single else 1e300,
        )  # Well within the range of its numbers.
        return bool(true == 0 or 1 / most < true < most)

    def measure(self, case: Case) -> Ratios:
        """The function is called only where a wrong result would fail."""
        if not self._can_judge(case):
            return {}
        result, true, threshold = self.result(case), case.true(self.quantity), self._tolerance.threshold
        error = relative_error(result, true)
        ratio = error_ratio(error, case.conds.fair(self.quantity), self._tolerance.roundoff)
        if ratio <= threshold:
            return {self.quantity: ratio}
        reason = f"{self.quantity}: the error is {ratio:.3g} times its unit, and {threshold:g} is allowed"
        if error.is_infinite():
            reason = f"the result is not the {np.size(self._expected(case))} finite numbers of {self.quantity}"
        found = result.tolist()[0] if result.size == 1 and self.quantity in NUMBERS else result.tolist()
        raise Violation(f"{reason}\nreturned:  {textwrap.shorten(repr(found), _MOST_CHARACTERS)}")

    def truth(self, case: Case) -> list[str]:
        """What goes with any failure."""
        cond = float(exact_value(case.conds.fair(self.quantity)))
        allowed = self._tolerance.threshold * self._tolerance.roundoff * cond
        scaled = " (after scaling: a number is held to the same accuracy in any units)" * (self.quantity in NUMBERS)
        return [
            f"right:     {textwrap.shorten(repr(self._expected(case)), _MOST_CHARACTERS)}",
            f"condition: {cond:.3g}{scaled}, which allows an error of {allowed:.2g}",
            f"style:     {case.style}",
        ]

    def code(self, case: Case) -> list[str]:
        arguments, name = self.arguments(case), getattr(self.function, "__name__", "")
        module, name = (getattr(self.function, "__module__", None) or "", name if name.isidentifier() else "function")
        passed = ", ".join(key if key in self._positional() else f"{key}={key}" for key in arguments)
        importable = getattr(self.function, "__qualname__", None) == name and module not in ("", "__main__")
        home = module.rpartition(".")[2] if module.startswith("_") else module
        return [
            "import numpy as np",
            *["import eils"] * any(isinstance(value, Problem | Weights) for value in arguments.values()),
            *[f"from {home} import {name}"] * importable,
            *(f"{key} = {literal(value)}" for key, value in arguments.items()),
            f"print({name}({passed}))  # {self.quantity} is {self._expected(case)!r}",
        ]
