"""From the flags of `flags` to a problem and the options of `cond`."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from .._problem.weights import Weights
from .._support.arrays import dense
from .._support.errors import InputError
from .header import as_listed
from .load import read_array, read_problem
from .numerals import plain
from .variable import Expected

_PASSED_ON = ("A", "b", "B", "d", "p", "J", "W", "covariance", "response", "intercept", "decimal")


def split(items: list[str], known: Any = ()) -> list[str]:
    """Lists may be written with commas too, but a name may hold one."""
    return [part for item in items for part in ([item] if item in known else item.split(","))]


def _load_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in (*_PASSED_ON, "predictors", "drop_missing", "drop_redundant")}
    options |= {"skip_rows": arguments.skip_rows} if arguments.skip_rows else {}
    return options | {"header": arguments.header and arguments.header == "yes"}


def names_a_problem(arguments: Namespace) -> bool:
    return any(
        value is not None and value is not False for value in (arguments.path, *_load_options(arguments).values())
    )


def problem_of(arguments: Namespace, build: Any, exact: bool = False, aside: Sequence[str] = ()) -> Any:
    later = [(name, value) for name, value in _weights_given(arguments).items() if not plain(value)]
    later += [("L", arguments.L)] if getattr(arguments, "L", None) else []
    return read_problem(build, exact, arguments.path, _load_options(arguments), aside, later)


def column(text: str, names: tuple[str, ...]) -> str | int:
    index = text.removeprefix("x[").removesuffix("]")
    return (
        int(index)
        if text not in names and index.removeprefix("-").isdecimal() and len(index) < 20
        else as_listed(text, names)
    )


def _weights_given(arguments: Namespace) -> dict[str, str]:
    given: dict[str, str] = {}
    for item in getattr(arguments, "weights", None) or ():
        for part in item.split(",") if item.count("=") > 1 else [item]:
            name, _, value = part.partition("=")
            if name not in ("A", "B", "b", "d", "x") or not value or name in given:
                raise InputError(f"--weights has {part!r}. Give each of A, B, b, d and x at most once, as in A=100.")
            given[name] = value
    return given


def _weights(arguments: Namespace, problem: Any) -> Weights:
    lengths, options, values = {"b": problem.m, "d": problem.s, "x": 0}, _load_options(arguments), {}
    for name, value in _weights_given(arguments).items():
        expected = Expected(length=lengths[name]) if name in lengths else Expected(columns=problem.n)
        number = plain(value)
        values[name] = float(number) if number else dense(read_array(name, value, False, options, expected, problem))
    return Weights(**values)


def options_of(arguments: Namespace, problem: Any, exact: bool = False) -> dict[str, Any]:
    names = problem.names or ()
    return {
        "L": arguments.L and read_array("L", arguments.L, exact, _load_options(arguments), Expected(), problem),
        "columns": arguments.columns and [column(text, names) for text in split(arguments.columns, names)],
        "weights": arguments.weights and _weights(arguments, problem),
        "zeros": arguments.zeros,
        "data_norm": arguments.data_norm,
    }
