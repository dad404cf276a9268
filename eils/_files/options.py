"""The options of `load` as one record, and the roles that the arrays from files can have in a problem."""

from collections.abc import Sequence
from typing import TypedDict

from .._support.errors import InputError
from .._support.inputs import choice
from .._support.storage import PathLike
from .variable import Reading

METRIC_ARRAYS = ("J", "W", "covariance", "sigma")
"""The roles that give the metric, the matrix of the objective, by an array with an entry or a row for each row of A."""

METRIC_ROLES = ("p", *METRIC_ARRAYS)
"""The roles that give the metric. A problem has at most one of them."""

ROLES = ("A", "b", "B", "d", *METRIC_ROLES)
"""The arguments of `Problem` that can come from a file, in the order in which they are read."""


SOLUTION_ROLE = "solution"
"""The role of an x that is read to be judged. It is no part of the problem."""


class LoadOptions(TypedDict, total=False):
    """The keyword arguments of `load`, which explains them. One that is left out has its default."""

    A: PathLike | None
    b: PathLike | None
    B: PathLike | None
    d: PathLike | None
    p: int | None
    J: PathLike | None
    W: PathLike | None
    covariance: PathLike | None
    sigma: PathLike | None
    response: str | None
    predictors: Sequence[str] | None
    intercept: bool
    header: bool | None
    decimal: str | None
    skip_rows: int
    drop_missing: bool
    drop_redundant: bool


def reading_of(options: LoadOptions, exact: bool) -> Reading:
    """A new `Reading` under the options ``header`` and ``decimal``, which are checked here."""
    header = options.get("header")
    if header not in (None, True, False):
        raise InputError(f"header is {header!r}. Pass True, False or None.")
    decimal = options.get("decimal")
    if decimal:
        decimal = choice("decimal", decimal, ("point", "comma"))
    return Reading(exact=exact, header=header, decimal=decimal, intercept=bool(options.get("intercept")))


def split_names(items: Sequence[str], known_names: Sequence[str] = ()) -> list[str]:
    """The names in a list whose items may join several by commas. An item that is a known name stays whole."""
    names = []
    for item in items:
        if item in known_names:
            names.append(item)
        else:
            names.extend(str(item).split(","))
    return names
