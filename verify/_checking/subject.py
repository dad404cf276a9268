"""The *subject* of a check: a user's function under test.

A subject says by the names of its parameters what it takes. Each such name stands for a *role*, such as the matrix A
or the rule for zeros. A check offers a value for every role that it knows, and the subject is given those that it
takes. What the roles are and mean is up to the check, so nothing here depends on the kind of problem.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from eils._support.arrays import Array
from eils._support.errors import InputError
from eils._support.wording import listed

from .source import literal


def array_of(returned: object) -> Array:
    """What a function has returned, as an array of objects that need not be numbers."""
    is_mpmath_matrix = hasattr(returned, "rows") and hasattr(returned, "cols")  # numpy would flatten it by rows.
    return np.asarray(returned.tolist() if is_mpmath_matrix else returned, object)  # type: ignore[attr-defined]


def flat_entries(returned: object) -> Array:
    """The entries of a number or a vector that a function has returned."""
    return array_of(returned).ravel()


def vec_in_shape(result: Array, shape: tuple[int, int]) -> Array | None:
    """The entries of a result that should be a matrix of that shape, column by column.

    The result may also be that *vec* itself: flat, as a row or as a column. Its length is then not checked. For a
    matrix of any other shape this is None.
    """
    if result.shape == shape:
        return result.ravel("F")
    is_vector = result.size in result.shape or result.size <= 1
    return result.ravel() if is_vector or 1 in shape else None


def _named_parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    """The parameters of the function, without ``*args`` and ``**kwargs``."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"{function!r} is not a function with named parameters. Wrap it in one.") from None
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [parameter for parameter in parameters if parameter.kind not in variadic]


class Subject:
    """A user's function that is meant to return the ``quantity``, with the roles that it takes.

    ``role_of`` gives the role that the name of a parameter stands for; by default that is the name itself. A parameter
    whose role is not among the ``known_roles`` needs a default, and is never passed. With ``ignore_warnings``, the
    function's warnings are dropped; otherwise the caller's warning filters decide.
    """

    def __init__(
        self,
        function: Callable[..., object],
        quantity: str,
        known_roles: Sequence[str],
        *,
        ignore_warnings: bool,
        role_of: Callable[[str], str] = lambda name: name,
    ) -> None:
        self.quantity = quantity
        self._function = function
        self._ignore_warnings = ignore_warnings
        self._parameters: dict[str, inspect.Parameter] = {}  # By their roles.
        for parameter in _named_parameters(function):
            role = role_of(parameter.name)
            if role in known_roles:
                self._parameters[role] = parameter
            elif parameter.default is parameter.empty:
                all_roles = listed(known_roles, most=None)
                raise InputError(f"The parameter {role!r} is not known. Name each one from: {all_roles}.")

    def takes(self, role: str) -> bool:
        """Whether the function has a parameter for the role."""
        return role in self._parameters

    def arguments(self, values: Mapping[str, object]) -> dict[str, object]:
        """The function's arguments by the names of its parameters, selected from a value for each role."""
        return {parameter.name: values[role] for role, parameter in self._parameters.items()}

    def result(self, arguments: Mapping[str, object]) -> object:
        """What the function gives for the quantity.

        The function may return the quantity itself, or an object that has it as an attribute.
        """
        if self._ignore_warnings:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                returned = self._call(arguments)
        else:
            returned = self._call(arguments)
        return getattr(returned, self.quantity, returned)

    def _call(self, arguments: Mapping[str, object]) -> object:
        """What the function returns. Each argument is passed by keyword, unless its parameter forbids that."""
        keywords = dict(arguments)
        positional = [keywords.pop(name) for name in self._positional_only]
        return self._function(*positional, **keywords)

    @property
    def _positional_only(self) -> list[str]:
        """The names of the parameters that have a role and cannot be passed by keyword."""
        parameters = self._parameters.values()
        return [parameter.name for parameter in parameters if parameter.kind is parameter.POSITIONAL_ONLY]

    @property
    def _name(self) -> str:
        """The name of the function in printed code. One that has none, such as a lambda, is called "function"."""
        name = getattr(self._function, "__name__", "")
        return name if name.isidentifier() else "function"

    def import_statement(self) -> str | None:
        """The line of code that imports the function, or None if it cannot be imported by its name."""
        module = getattr(self._function, "__module__", None)
        is_at_top_level = getattr(self._function, "__qualname__", None) == self._name
        if not module or module == "__main__" or not is_at_top_level:
            return None
        if module.startswith("_"):  # A file whose name is taken is loaded under a made-up package, such as _123.
            module = module.rpartition(".")[2]
        return f"from {module} import {self._name}"

    def call_statements(self, arguments: Mapping[str, object], remark: str) -> list[str]:
        """Lines of code that define the arguments and print the function's result. The last ends in the remark."""
        definitions = [f"{name} = {literal(value)}" for name, value in arguments.items()]
        passed = ", ".join(name if name in self._positional_only else f"{name}={name}" for name in arguments)
        return [*definitions, f"print({self._name}({passed}))  # {remark}"]
