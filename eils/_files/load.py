"""`load`: a problem from a user's files, with an account of what was read.

A *role* is an argument of the problem, such as "A" or "W", and a *part* is the variable that is read for it. While the
files are read, the *ledger* collects what is left out or in doubt. Its doubts become warnings, and the rest becomes the
*account*, which is kept in the problem's origin for the commands to print.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._problem.origin import Account
from .._problem.problem import Problem, origin_of, with_origin
from .._support.storage import PathLike
from . import building, pairing, suspects
from .building import LoadedProblem, LoadedProblemT
from .gathering import Gatherer
from .ledger import Ledger
from .options import ROLES, SOLUTION_ROLE, LoadOptions, reading_of
from .predictors import Design
from .sources import Shelf
from .variable import Expected, Values, Variable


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
    sigma: PathLike | None = None,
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
    A, b, B, d, J, W, covariance, sigma : file names
        Each takes the place of that variable. "FILE:NAME" chooses a variable or sheet. J, W, covariance and sigma may
        name a column. sigma has the standard deviations of b; a variable of that name is used only if it is asked for.
    response, predictors : column names
        b, and the columns of A; by default all others. A predictor may also be a power or a product of columns, such as
        "t^2", "t**2" or "t^2*u", with whole powers from 1 to 20. A column that has such a name is taken as it stands.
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
    options = LoadOptions(
        A=A,
        b=b,
        B=B,
        d=d,
        p=p,
        J=J,
        W=W,
        covariance=covariance,
        sigma=sigma,
        response=response,
        predictors=predictors,
        intercept=intercept,
        header=header,
        decimal=decimal,
        skip_rows=skip_rows,
        drop_missing=drop_missing,
        drop_redundant=drop_redundant,
    )
    return read_problem(Problem, exact=False, path=path, options=options)


def read_problem(
    build: Callable[..., LoadedProblemT],
    exact: bool,
    path: PathLike | None,
    options: LoadOptions,
    aside: Sequence[str] = (),
    later: Sequence[tuple[str, PathLike]] = (),
) -> LoadedProblemT:
    """The problem that `load` would read, made by ``build`` from the arguments of `Problem`.

    With ``exact``, decimal text reaches ``build`` as strings. ``aside`` names columns of a regression table that are
    wanted, but are no predictors. ``later`` has the role and the file of each array that `read_array` will be asked
    for. Those are not read here, and are not reported as left out.
    """
    inspect.signature(load).bind(path, **options)  # It raises the TypeError for an option that `load` does not have.
    reading = reading_of(options, exact)
    ledger = reading.ledger
    has_intercept = bool(options.get("intercept"))

    parts, aside_columns, design = Gatherer(reading, options).gather(path, aside, later)
    _examine_together(parts, design, has_intercept, ledger)
    ledger.issue_warnings()
    # This warns if parts that are paired by position label their rows differently.
    row_labels = pairing.checked_row_labels(parts)
    problem = building.built_problem(build, parts, options)

    sources = {role: parts[role].source for role in ROLES if role in parts}
    left_out = ledger.left_out() + building.dropped_by(problem, parts)
    names_in_b = parts["b"].names or ()  # A b that was saved as a row has one for each entry, and none of its own.
    with_origin(
        problem,
        places=building.printed_places(problem, parts, has_intercept),  # The decimal places of each column in its file.
        intercept=has_intercept,
        has_sigma="sigma" in parts,
        response=names_in_b[0] if len(names_in_b) == 1 else None,
        rows=building.observation_labels(parts, is_regression=options.get("response") is not None),
        constraints=building.constraint_labels(parts),
        # The columns that were set aside lose the rows that the problem has dropped.
        aside={name: np.delete(column.values, problem.dropped_rows) for name, column in aside_columns.items()},
        account=Account(sources, problem.names, left_out, row_labels),
    )
    if design is not None:
        with_origin(
            problem,
            places={"A": design.places(has_intercept), **origin_of(problem).places},
            factors=design.factors(has_intercept, problem.dropped_rows),
            products=design.products(has_intercept),
            rounded_columns=design.rounded_columns(has_intercept, problem.dropped_rows),
        )
    return problem


def _examine_together(parts: dict[str, Variable], design: Design | None, has_intercept: bool, ledger: Ledger) -> None:
    """Enter the doubts that show only when the parts are seen together, and put B's columns into the order of A's.

    The doubts are that a first row of zeros in A and b is a header, and that their last row is a total or a mean.
    """
    A = parts["A"]
    b = parts["b"]
    pairing.check_zeros_on_top(A, b, ledger)
    # The square of a total is not the total of the squares, so a summary shows only in the table's own columns.
    _warn_of_summary_at_the_end(A if design is None else design.measured, b, ledger)
    if "B" in parts and A.names is not None:
        names = ("intercept", *A.names) if has_intercept else A.names
        parts["B"] = pairing.B_in_order(parts["B"], names, ledger)


def _warn_of_summary_at_the_end(A: Variable, b: Variable, ledger: Ledger) -> None:
    """Warn if A and b come from tables, and their last row is the sum or the mean of the rows above."""
    if not (A.rows and b.rows):
        return
    summary = suspects.summary_at_the_end(A.values, b.values)
    if summary is not None:
        doubt = f"row {A.rows[-1]} is used as data, but is the {summary} of the rows above."
        ledger.doubt(A.source, f"{doubt} {suspects.SUMMARY_REMEDY}")


def read_array(
    role: str,
    path: PathLike,
    exact: bool,
    options: LoadOptions,
    expected: Expected,
    problem: LoadedProblem | None = None,
) -> Values:
    """An array that is no part of the problem, read from a file under the options of `load`.

    The ``role`` is "L" for the matrix of Lᵀx, "solution" for an x to judge, or "A", "B", "b", "d" or "x" for the
    weights of that. If the ``problem`` is given, the array's labels are checked against the problem's, and its file is
    added to the problem's account.
    """
    reading = reading_of(options, exact)
    source = Shelf(reading).source(path)
    variable = source.read(source.sole_name_for(role), expected)
    if problem is None:
        reading.ledger.issue_warnings()
        return variable.values

    account = origin_of(problem).account
    if role in ("L", SOLUTION_ROLE):  # The rows of either follow the columns of A.
        name_in_account = role
        values = pairing.rows_in_order(role, variable, problem.names, reading.ledger)
    else:
        name_in_account = f"weights.{role}"
        pairing.check_weights(role, variable, problem.names, account.labels)
        values = variable.values
    reading.ledger.issue_warnings()

    sources = {**account.parts, name_in_account: variable.source}
    left_out = [*account.left_out, *reading.ledger.left_out()]
    with_origin(problem, account=replace(account, parts=sources, left_out=left_out))  # It changes the problem in place.
    return values
