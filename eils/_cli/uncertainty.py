"""From --error, --exact and --data-error to an `Uncertainty`."""

from argparse import Namespace
from typing import Any

from .._files.from_flags import split
from .._files.header import as_listed
from .._files.numerals import plain
from .._problem.problem import Problem, entry_names, origin_of
from .._problem.uncertainty import PARTS, Uncertainty
from .._report.model import default_sizes, uncertainty_from
from .._support.errors import InputError
from .._support.inputs import number


def _errors(arguments: Namespace) -> list[tuple[str, str]]:
    pairs = []
    for item in arguments.error or ():
        for part in item.split(",") if item.count("=") > 1 else [item]:
            name, _, size = part.rpartition("=")
            if not (name and size):
                raise InputError(f"--error has {part!r}. Write NAME=SIZE, as in price=0.5, price=0.1% or y=residual.")
            pairs.append((name, size))
    return pairs


def columns_of_sizes(arguments: Namespace) -> list[str]:
    """The columns that --error names with @. They are read, but are no predictors."""
    names = [size[1:] for _, size in _errors(arguments) if size.startswith("@")]
    if names and arguments.response is None:
        raise InputError(f"--error names the column {names[0]!r}, which needs a table. Give one, with --response.")
    return names


def _target(name: str, problem: Problem) -> tuple[str, int | None]:
    """The part and, if it is one of A, the column that the name stands for."""
    names, parts = entry_names(problem), PARTS[: 4 if problem.s else 2]
    name = as_listed(name, [*names, origin_of(problem).response or "b"])
    meanings: dict[str, list[tuple[str, int | None]]] = {}
    for known, meaning in [
        *((known, ("A", j)) for j, known in enumerate(names)),
        (origin_of(problem).response, ("b", None)),
    ]:
        meanings.setdefault(known or "b", []).append(meaning)
    for part in parts:  # A column called A or b is the more likely meaning, but one called B or d is not.
        if part not in meanings or part in "Bd":
            meanings.setdefault(part, []).append((part, None))
    alike = [meaning for known, listed in meanings.items() if known.casefold() == name.casefold() for meaning in listed]
    index = [("A", j) for j in range(problem.n) if name in (str(j), f"x[{j}]")]
    found = meanings.get(name) or (alike if name not in PARTS else []) or index
    if len(found) != 1:
        cause = (
            "fits more than one column or part. Rename the column"
            if found
            else f"is not known. Choose from {', '.join(meanings)}"
        )
        raise InputError(f"In --error or --exact, {name!r} {cause}.")
    return found[0]


def uncertainty_of(arguments: Namespace, problem: Problem) -> Uncertainty | None:
    """What is not named keeps --data-error. Without that it is exact beside --error, and otherwise as by default."""
    named = [*_errors(arguments), *((name, "0") for name in split(arguments.exact or [], entry_names(problem)))]
    if not named:
        return None
    share = None if arguments.data_error is None else number("--data-error", arguments.data_error, 0)
    sizes: dict[Any, Any] = {}
    for name, text in named:
        if (target := _target(name, problem)) in sizes:
            raise InputError(f"{name!r} has more than one error. Give one form for each name.")
        size: Any = (
            origin_of(problem).aside[text[1:]]
            if text.startswith("@")
            else float(value)
            if (value := plain(text))
            else text
        )
        try:
            Uncertainty(**{"b" if target[0] == "b" else "d": size})
        except InputError as error:
            raise InputError(f"--error {name}{str(error)[len('uncertainty.b') :]}") from None
        sizes[target] = size
    rest = default_sizes(problem, share)
    for part, columns in rest.items():
        for j, usual in enumerate(columns):
            whole = sizes.get((part, None), usual if share is not None or not arguments.error else 0)
            columns[j] = sizes.get((part, j), 0 if part == "A" and j == 0 and origin_of(problem).intercept else whole)
    return uncertainty_from(rest)
