"""`load`: a problem from a user's files, with an account of what was read."""

import inspect
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._problem.origin import Account, LeftOut
from .._problem.problem import Problem, origin_of, with_origin
from .._problem.rounding import Places
from .._support.arrays import dense
from .._support.errors import EILSError
from .._support.labels import check_labels
from .._support.storage import PathLike
from . import pairing, suspects
from .gathering import ROLES, Gatherer, reading_of
from .ledger import Ledger
from .sources import Shelf
from .variable import Expected, Variable


def _places(variable: Variable, width: int) -> tuple[Any, ...]:
    """A vector or a single constraint may lie in its file either way round."""
    places = variable.places or ()
    return places if len(places) == width else (Places(*map(max, zip(*places, strict=True))),) * width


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


def _editor_rows(variable: Variable, count: int) -> Sequence[int]:
    """Those of an array count from 1 too, and so do the entries of a vector that was saved as a row."""
    return variable.rows if variable.rows is not None and len(variable.rows) == count else range(1, count + 1)


def _built(build: Any, found: dict[str, Variable], options: dict[str, Any]) -> Any:
    arguments = {role: found[role].values for role in ROLES if role in found}
    _one_metric(arguments)
    if options["p"] is not None and "p" not in found:
        arguments["p"] = options["p"]
    arguments |= {name: options[name] for name in ("intercept", "drop_missing", "drop_redundant")}
    try:
        return build(**arguments, names=found["A"].names)
    except EILSError as error:
        message, culprit = str(error), found.get(re.split(r"\W", str(error))[0])
        if culprit and culprit.rows and len(rows := culprit.rows) == len(found["A"].values):
            message = re.sub(r"(?<=\brow )\d+", lambda index: str(rows[int(index[0])]), message)
        sources = dict.fromkeys(variable.source for variable in found.values())
        sources = dict.fromkeys(re.sub(", (variable|column) .*", "", source) for source in sources)
        raise type(error)(f"{', '.join(sources)}: {message.replace('drop_missing=True', '--drop-missing')}") from None


def _dropped(problem: Any, found: dict[str, Variable]) -> list[LeftOut]:
    m = problem.m + len(problem.dropped_rows)
    rows, ledger = _editor_rows(found["A"], m), Ledger()
    if problem.dropped_rows:
        W = found["W"].values if "W" in found else np.ones(m)
        weights = np.ravel(W.diagonal() if W.shape == (m, m) else dense(W))
        for row in problem.dropped_rows:
            reason = "weight zero" if weights[row] is not None and float(weights[row]) == 0 else "a missing value"
            ledger.leave_out(found["A"].source, "row", [rows[row]], reason)
    if problem.dropped_constraints:
        rows = _editor_rows(found["B"], problem.s + len(problem.dropped_constraints))
        redundant = [rows[row] for row in problem.dropped_constraints]
        ledger.leave_out(found["B"].source, "row", redundant, "implied by other constraints")
    return ledger.left_out()


def _examine(found: dict[str, Variable], intercept: bool, ledger: Ledger) -> None:
    """What shows only when the parts are seen together."""
    A, b = found["A"], found["b"]
    pairing.check_tops(A, b, ledger)
    if A.rows and b.rows and (word := suspects.summary_at_the_end(A.values, b.values)):
        ledger.doubt(
            A.source, f"row {A.rows[-1]} is used as data, but is the {word} of the rows above. {suspects.REMEDY}"
        )
    if "B" in found and A.names is not None:
        found["B"] = pairing.in_the_order_of_A(found["B"], ("intercept",) * intercept + A.names, ledger)


def read_problem(
    build: Any,
    exact: bool,
    path: PathLike | None,
    options: dict[str, Any],
    aside: Sequence[str] = (),
    later: Sequence[tuple[str, PathLike]] = (),
) -> Any:
    """`load` for any type of problem.

    ``aside`` names columns of a regression table that are wanted, but are no predictors. ``later`` has the role and
    the file of each array that `read_array` will be asked for.
    """
    given = inspect.signature(load).bind(path, **options)
    given.apply_defaults()
    options, reading = given.kwargs, reading_of(exact, given.kwargs)
    found, intercept = Gatherer(reading, options).parts(path, aside, later), bool(options["intercept"])
    _examine(found, intercept, reading.ledger)
    reading.ledger.issue_warnings()
    labels = pairing.row_labels(found)
    problem, A, names = _built(build, found, options), found["A"], found["b"].names or ()
    widths = {"A": problem.n - intercept, "B": problem.n, "b": 1, "d": 1}
    places = {
        role: (None,) * (role == "A" and intercept) + _places(found[role], width)
        for role, width in widths.items()
        if role in found and found[role].places
    }
    B = found.get("B")
    parts = {role: found[role].source for role in ROLES if role in found}
    left_out = reading.ledger.left_out() + _dropped(problem, found)
    return with_origin(
        problem,
        places=places,
        intercept=intercept,
        response=names[0] if len(names) == 1 else None,
        rows=A.labels or (A.rows if options["response"] is not None else None),
        constraints=B and (B.labels or [f"row {row} of B" for row in ([] if B.rows is None else B.rows)]),
        aside={name: np.delete(found[f"@{name}"].values, problem.dropped_rows) for name in aside},
        account=Account(parts, problem.names, left_out, labels),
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
    skip_rows: int = 0,
    drop_missing: bool = False,
    drop_redundant: bool = False,
) -> Problem:
    """Read a problem from one file, from a file for each array, or from a regression table.

    The formats are .mat (4 to 7.3), Octave text, .npz, .npy, Matrix Market, JSON, .xlsx, CSV and text with
    white space. The content decides which it is. A `FileWarning` tells of whatever was left out but might
    belong to the problem, and of whatever was used but might not.

    Parameters
    ----------
    path : file name
        A file with the variables A and b, and perhaps B, d and one of p, J and W; or the table for ``response``.
    A, b, B, d, J, W, covariance : file names
        Each takes the place of that variable. "FILE:NAME" chooses a variable or sheet. J, W and covariance may name
        a column.
    response, predictors : column names
        b, and the columns of A; by default all others.
    intercept : bool
        Put a column of ones in front of A.
    header : bool, optional
        Whether tables start with a row of names. By default a row is a header only if it has no number.
    decimal : "point" or "comma", optional
        How to read "1,5" where the file leaves it open.
    skip_rows : int
        Pass over so many rows, counted as in an editor, at the top of the tables that give A and b.
    drop_missing, drop_redundant : bool
        Leave out the rows that have a missing value, and the constraints that others imply, as `Problem` does.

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
    options = dict(locals())
    return read_problem(Problem, False, options.pop("path"), options)


def read_array(
    role: str, path: PathLike, exact: bool, options: dict[str, Any], expected: Expected, problem: Any = None
) -> Any:
    """L or the weights of one part, under the options of `load`. It is held to the problem's labels, and accounted."""
    reading = reading_of(exact, options)
    source = Shelf(reading).source(path)
    found = source.read(source.only(role), expected)
    values = found.values if problem is None else _matched(role, found, problem, reading.ledger)
    reading.ledger.issue_warnings()
    if problem is not None:
        account = origin_of(problem).account
        parts = {**account.parts, role if role == "L" else f"weights.{role}": found.source}
        left_out = [*account.left_out, *reading.ledger.left_out()]
        with_origin(problem, account=replace(account, parts=parts, left_out=left_out))
    return values


def _matched(role: str, found: Variable, problem: Any, ledger: Ledger) -> Any:
    """The rows of L are put into the order of the columns of A. Weights stay as they are."""
    values, names, what = found.values, problem.names, f"weights.{role} from {found.source}"
    if role == "L":
        is_row = bool(names and found.names and values.shape == (1, len(names)))
        values, rows = (values.T, found.names) if is_row else (values, found.labels)
        if order := pairing.order_of(rows, names, "The rows of L", f"L from {found.source}"):
            ledger.doubt(found.source, "its rows were put into the order of the columns of A, by their names.")
            return values[order]
    elif role == "x":
        pairing.check_names(what, pairing.along(found), names)
    else:
        owner = "A" if role in ("A", "b") else "B"
        rows = found.labels if role == owner else pairing.along(found)
        check_labels(what, rows, f"the rows of {owner}", origin_of(problem).account.labels.get(owner))
        pairing.check_names(what, found.names if role == owner else None, names)
    return values
