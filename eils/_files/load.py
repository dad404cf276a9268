"""`load`: a problem from a user's files."""

import inspect
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import EILSError, FileError, FileWarning, InputError, warn
from .._inputs import choice, dense
from .._origin import Places
from .._problem import Problem, with_origin
from .sources import Source, listed
from .storage import PathLike
from .table import Table
from .text import Ambiguous
from .variable import Expected, Reading, Variable

_METRICS = ("p", "J", "W", "covariance")
_NEAR_MISSES = {"P": "p", "q": "p", "j": "J", "w": "W", "Aeq": "B", "beq": "d"}


def _regression(
    source: Source, response: str, predictors: Sequence[str] | None, others: dict[str, Any]
) -> dict[str, Variable]:
    """A and b from named columns, and each of the others that names a column."""
    table = next(iter(source.variables.values()))(Expected(columns=2)) if len(source.variables) == 1 else None
    if not isinstance(table, Table):
        raise FileError(
            f"--response needs one table with a header, but {source.path} holds {listed(source.variables)}. "
            f"Give a CSV file, or choose a sheet as {source.path}:NAME."
        )
    names = table.names or []

    def index(name: str) -> int:
        alike = [i for i, other in enumerate(names) if other.casefold() == str(name).casefold()]
        if len(alike) == 1:
            return alike[0]
        if names.count(name) != 1:
            known = f"Its columns are {listed(names)}." if names else "Add a header row."
            raise FileError(f"{table.name} has {names.count(name) or 'no'} columns named {name!r}. {known}")
        return names.index(name)

    special = {"b": index(response)} | {
        role: index(name)
        for role, name in others.items()
        if role.startswith("@") or (isinstance(name, str) and name in names)
    }
    chosen = [i for i in range(len(names)) if i not in special.values()]
    if predictors is not None:
        given = [predictors] if isinstance(predictors, str) else predictors
        chosen = [index(part) for item in given for part in ([item] if item in names else str(item).split(","))]
    if special["b"] in chosen:
        raise InputError(f"{response!r} is both the response and a predictor. Leave it out of the predictors.")
    values = table.columns([*chosen, *special.values()])
    found = {
        role: Variable(values[:, len(chosen) + i], (names[at],), places=(table.places(at),))
        for i, (role, at) in enumerate(special.items())
    }
    A = Variable(
        values[:, : len(chosen)], tuple(names[i] for i in chosen), table.row_names(), tuple(map(table.places, chosen))
    )
    return found | {"A": A}


def _with_intercept(A: Variable) -> Variable:
    values = dense(A.values).reshape(A.values.shape[0], -1) if A.values.size else A.values
    names = A.names if A.names is not None else tuple(f"A[:, {j}]" for j in range(values.shape[1]))
    return Variable(
        np.hstack([np.ones((len(values), 1), values.dtype), values]),
        ("intercept", *names),
        A.labels,
        A.places and (None, *A.places),
    )


def _places(variable: Variable, width: int) -> tuple[Any, ...]:
    """A vector or a single constraint may lie in its file either way round."""
    places = variable.places or ()
    return places if len(places) == width else (Places(*map(max, zip(*places, strict=True))),) * width


def _expected(role: str, found: dict[str, Variable]) -> Expected:
    if role == "A":
        return Expected(columns=found["B"].values.shape[-1] if "B" in found and found["B"].values.ndim else None)
    if role == "p" or "A" not in found:
        return Expected(length=None if role == "B" else 1 if role == "p" else 0)
    m, n = (*found["A"].values.shape, 1, 1)[:2]
    if role == "d":
        return Expected(length=int(np.prod(found["B"].values.shape)) // max(n, 1) if "B" in found else 1)
    return Expected(columns=n) if role == "B" else Expected() if role != "b" and m == 2 else Expected(length=m)


def _order(given: Sequence[str] | None, names: Sequence[str] | None, what: str) -> list[int] | None:
    """Where each column of A stands among the given names; None if they are in its order, or unrelated."""
    theirs, ours = ([name.casefold() for name in group or ()] for group in (given, names))
    if len(set(ours)) < len(ours):
        theirs, ours = list(given or ()), list(names or ())
    if theirs == ours or not any(name in ours and ours.index(name) != i for i, name in enumerate(theirs)):
        return None
    if sorted(theirs) != sorted(ours) or len(set(ours)) < len(ours):
        raise FileError(f"{what} are {listed(given)}, but A has {listed(names)}. Give one for each, named alike.")
    return [theirs.index(name) for name in ours]


def _in_the_order_of_A(found: dict[str, Variable], reading: Reading) -> None:
    if "B" in found and (order := _order(found["B"].names, found["A"].names, "The columns of B")):
        found["B"] = Variable(
            found["B"].values[:, order], places=found["B"].places and tuple(found["B"].places[j] for j in order)
        )
        reading.notes.append("The columns of B were put into the order of those of A, by their names.")


def _one_metric(arguments: dict[str, Any]) -> None:
    """p is a whole number. A workspace often holds both p and the J that was made from it."""
    if "p" in arguments:
        p = np.ravel(dense(arguments["p"]))
        arguments["p"] = float(p[0]) if len(p) == 1 else arguments["p"]
    if "p" in arguments and "J" in arguments and isinstance(arguments["p"], float):
        J = arguments["J"]
        signs = np.ravel(J.diagonal() if J.ndim == 2 and 1 not in J.shape else dense(J)).astype(float)
        if np.array_equal(signs, np.where(np.arange(len(signs)) < arguments["p"], 1, -1)):
            del arguments["p"]


class _Loader:
    """Gathers the arrays of a problem; the arguments are those of `load`."""

    def __init__(self, exact: bool, header: bool | None, decimal: str | None, aside: Sequence[str] = ()) -> None:
        self._aside = aside  # columns of a regression table that are wanted, but are no predictors
        if header not in (None, True, False):
            raise InputError(f"header is {header!r}. Pass True, False or None.")
        decimal = decimal and choice("decimal", decimal, ("point", "comma"))
        self._reading = Reading(exact=exact, header=header, decimal=decimal)

    def extra(self, role: str, given: PathLike, expected: Expected, names: Sequence[str] | None) -> Any:
        source = Source(given, self._reading)
        values, columns, rows, _ = source.read(source.only(role), expected)
        if names and columns and values.shape == (1, len(names)):
            values, rows = values.T, columns
        if order := _order(rows, names, f"The rows of {role}"):
            values = values[order]
            self._reading.note(given, "its rows were put into the order of the columns of A, by their names.")
        self._tell()
        return values

    def _tell(self) -> None:
        for note in dict.fromkeys(self._reading.notes):
            warn(FileWarning(note))
        self._reading.notes.clear()

    def _places(self, main: Source | None, separate: dict[str, Any]) -> dict[str, tuple[Source, str]]:
        places = {}
        chosen_metric = any(separate[role] is not None for role in _METRICS)
        for role, given in separate.items():
            if isinstance(given, str | os.PathLike):
                source = Source(given, self._reading)
                places[role] = source, source.only(role)
            elif given is not None and role != "p":
                raise InputError(
                    f"{role} is a {type(given).__name__}. Pass a file name, or use eils.Problem for arrays."
                )
            elif main and not (chosen_metric and role in _METRICS) and (name := main.name_for(role)):
                places[role] = main, name
        for near, meant in _NEAR_MISSES.items():
            has_metric = chosen_metric or set(_METRICS) & set(places)
            if main and near in main.variables and not (has_metric if meant in _METRICS else meant in places):
                self._reading.notes.append(f"{main.path}: variable {near} is not used. eils looks for {meant}.")
        return places

    def _read(self, places: dict[str, tuple[Source, str]], found: dict[str, Variable], intercept: bool) -> None:
        """A file may show a decimal comma that matters for those before it. Then they are read again."""
        for first_pass in (True, False):
            known, doubt = self._reading.met_decimal_comma, None
            for role, (source, name) in places.items():
                try:
                    found[role] = source.read(name, _expected(role, found))
                except Ambiguous as error:
                    doubt = doubt or error
                    continue
                if role == "A" and intercept:
                    found["A"] = _with_intercept(found["A"])
            if not (first_pass and not known and self._reading.met_decimal_comma):
                break
        if doubt:
            raise FileError(str(doubt))

    def problem(
        self, build: Any, path: Any, separate: dict[str, Any], response: Any, predictors: Any, intercept: bool
    ) -> Any:
        main = None if path is None else Source(path, self._reading)
        found: dict[str, Variable] = {}
        aside = {}
        if response is not None or predictors is not None:
            if main is None or response is None or separate["A"] or separate["b"]:
                raise InputError("A regression needs one table and --response, and neither --A nor --b.")
            found = _regression(
                main,
                response,
                predictors,
                {role: separate[role] for role in _METRICS[2:]} | {f"@{name}": name for name in self._aside},
            )
            aside = {name: found.pop(f"@{name}").values for name in self._aside}
            found["A"] = _with_intercept(found["A"]) if intercept else found["A"]
            main, separate = None, separate | dict.fromkeys(found)
        places = self._places(main, separate)
        for role in ("A", "b"):
            if role not in places and role not in found:
                raise (
                    main.missing(role)
                    if main
                    else InputError(f"{role} is missing. Give one file that holds A and b, or --A and --b.")
                )
        self._read(places, found, intercept)
        _in_the_order_of_A(found, self._reading)
        arguments = {role: variable.values for role, variable in found.items()}
        _one_metric(arguments)
        if separate["p"] is not None and "p" not in places:
            arguments["p"] = separate["p"]
        self._tell()
        try:
            problem = build(**arguments, names=found["A"].names)
        except EILSError as error:
            files = ", ".join(
                dict.fromkeys([*([str(path)] if path else []), *(str(s.path) for s, _ in places.values())])
            )
            raise type(error)(f"{files}: {error}") from None
        shapes = {"A": problem.n, "B": problem.n, "b": 1, "d": 1}
        printed = {
            role: _places(found[role], width) for role, width in shapes.items() if role in found and found[role].places
        }
        names = found["b"].names or ()
        name = names[0] if len(names) == 1 else None
        return with_origin(
            problem, places=printed, intercept=intercept, response=name, rows=found["A"].labels, aside=aside
        )


def load(
    path: PathLike | None = None,
    *,
    A: PathLike | None = None,
    b: PathLike | None = None,
    B: PathLike | None = None,
    d: PathLike | None = None,
    p: int | None = None,
    J: PathLike | None = None,
    W: PathLike | None = None,
    covariance: PathLike | None = None,
    response: str | None = None,
    predictors: Sequence[str] | None = None,
    intercept: bool = False,
    header: bool | None = None,
    decimal: str | None = None,
) -> Problem:
    """Read a problem from one file, from a file for each array, or from a regression table.

    The formats are .mat (4 to 7.3), Octave text, .npz, .npy, Matrix Market, JSON, .xlsx, CSV and text with
    white space. The content decides which it is. A `FileWarning` tells of any guess that could matter.

    Parameters
    ----------
    path : file name
        A file with the variables A and b, and perhaps B, d and one of p, J and W; or the table for ``response``.
    A, b, B, d, J, W, covariance : file names
        Each takes the place of that variable. "FILE:NAME" chooses a variable or sheet. W and covariance may name a
        column.
    response, predictors : column names
        b, and the columns of A; by default all others.
    intercept : bool
        Put a column of ones in front of A.
    header : bool, optional
        Whether tables start with a row of names. By default a row is a header only if it has no number.
    decimal : "point" or "comma", optional
        How to read "1,5" where the file leaves it open.

    Raises
    ------
    FileError
        With the file, row, column and cause.
    LimitError
        Past 128 MiB of text or 2²⁷ entries in an array. And what `Problem` raises.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("spring.csv").write_text("load;length\\n1;10,5\\n2;11,1\\n3;11,4\\n")
    >>> load("spring.csv", response="length", intercept=True).names
    ('intercept', 'load')
    """
    separate = {"A": A, "b": b, "B": B, "d": d, "p": p, "J": J, "W": W, "covariance": covariance}
    return _Loader(False, header, decimal).problem(Problem, path, separate, response, predictors, intercept)


def read_problem(
    build: Any, exact: bool, path: PathLike | None, options: dict[str, Any], aside: Sequence[str] = ()
) -> Any:
    """`load` for any type of problem."""
    given = inspect.signature(load).bind(path, **options)
    given.apply_defaults()
    separate = dict(given.kwargs)
    loader = _Loader(exact, separate.pop("header"), separate.pop("decimal"), aside)
    regression = [separate.pop(name) for name in ("response", "predictors", "intercept")]
    return loader.problem(build, path, separate, *regression)


def read_array(
    role: str,
    path: PathLike,
    exact: bool,
    options: dict[str, Any],
    expected: Expected,
    names: Sequence[str] | None = None,
) -> Any:
    """An array that goes with a problem, under the options of `load`. L has a row for each of ``names``."""
    return _Loader(exact, options.get("header"), options.get("decimal")).extra(role, path, expected, names)
