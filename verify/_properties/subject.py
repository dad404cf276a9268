"""A user's function under test: what it takes, how to call it, and how to repeat a call."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from eils._errors import InputError
from eils._inputs import choice
from eils._problem import Problem
from eils._weights import PAPER_NAMES, Weights

from .._reference.enclosure import NUMBERS, VECTORS
from .._reference.errors import error_ratio, exact_value, relative_error
from .cases import Case
from .hunting import Ratios
from .source import literal

_KNOWN = ("problem", "A", "b", "B", "d", "p", "J", "W", "L", "weights", *PAPER_NAMES, "zeros", "kind")


class Subject:
    """A function, and the problems and options that its parameters allow."""

    def __init__(self, function: Any, quantity: str, zeros: str) -> None:
        self.function, self.quantity, self._zeros = function, quantity, zeros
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
        return Case(problem, L, weights if self.quantity == "normwise" else None, zeros)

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
        return {parameter.name: values[role] for role, parameter in self.roles.items()}

    def _positional(self) -> list[str]:
        return [parameter.name for parameter in self.roles.values() if parameter.kind is parameter.POSITIONAL_ONLY]

    def result(self, case: Case) -> Any:
        arguments = self.arguments(case)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            returned = self.function(*(arguments.pop(name) for name in self._positional()), **arguments)
        return np.asarray(getattr(returned, self.quantity, returned), object).ravel()

    def measure(self, case: Case) -> Ratios:
        """A relative number jumps where Lᵀx has a zero, so no floating-point code can be held to it there."""
        zeros = case.exact.projected == 0
        jumps = zeros.any() if self.quantity.startswith("componentwise") else zeros.all()
        if self.quantity in NUMBERS and case.weights is None and jumps:
            return {}
        true = getattr(case.enclosure, self.quantity)
        if self.quantity in NUMBERS and not (true == 0 or 1e-300 < true < 1e300):
            return {}
        result = self.result(case)
        if (error := relative_error(result, true)).is_infinite():
            count = len(true) if self.quantity in VECTORS else 1
            raise ValueError(f"the result holds {str(result.tolist())[:200]}; finite numbers expected: {count}")
        return {self.quantity: error_ratio(error, case.conds[self.quantity])}

    def code(self, case: Case) -> list[str]:
        arguments, name = self.arguments(case), getattr(self.function, "__name__", "")
        module, name = (getattr(self.function, "__module__", None) or "", name if name.isidentifier() else "function")
        passed = ", ".join(key if key in self._positional() else f"{key}={key}" for key in arguments)
        importable = getattr(self.function, "__qualname__", None) == name and module not in ("", "__main__")
        home = module.rpartition(".")[2] if module.startswith("_") else module
        true = getattr(case.enclosure, self.quantity)
        expected = (
            [float(exact_value(entry)) for entry in true] if self.quantity in VECTORS else float(exact_value(true))
        )
        return [
            "import numpy as np",
            *["import eils"] * any(isinstance(value, Problem | Weights) for value in arguments.values()),
            *[f"from {home} import {name}"] * importable,
            *(f"{key} = {literal(value)}" for key, value in arguments.items()),
            f"print({name}({passed}))  # {self.quantity} is {expected!r}",
        ]
