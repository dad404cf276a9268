"""A, b and the weights from the named columns of one table.

The *response* is the column that becomes b, and the *predictors* are those that become A. A *role* is an argument of
the problem, such as "b" or "W". A column that is set *aside* is read for the caller, but is no part of the problem. A
column is known by its *position* in the table. A *term* is a predictor as it was written: a column, or a power or
product of columns.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import dense
from .._support.errors import FileError, InputError
from .deviations import warn_of_deviations_as_predictors
from .grid import unmarked
from .ledger import Ledger
from .options import split_names
from .predictors import SYNTAX_HINT, Design, Term, check_term, measured_positions, powers_by_name
from .sources import quoted_list
from .table import Table
from .variable import Variable


class Parts(NamedTuple):
    """All that was read for one problem."""

    by_role: dict[str, Variable]
    aside: dict[str, Variable]  # by the names that they were asked for
    design: Design | None = None  # how A follows from the table's columns, unless it is just those columns


def regression_parts(
    table: Table,
    column_names: Mapping[str, str],
    aside_names: Sequence[str],
    predictors: Sequence[str] | None,
    ledger: Ledger,
) -> Parts:
    """A, a vector for each role in ``column_names``, and the columns that are set aside.

    ``column_names`` has at least the name of the response, under "b". By default the predictors are all other data.
    """
    role_positions = {role: _position(table, name) for role, name in column_names.items()}
    aside_positions = {name: _position(table, name) for name in aside_names}
    vector_positions = [*role_positions.values(), *aside_positions.values()]
    if predictors is None:
        terms = []
        predictor_positions = [position for position in table.data_columns if position not in vector_positions]
    else:
        terms = _terms(table, predictors)
        _check_response_is_unused(terms, column_names["b"], role_positions["b"])
        predictor_positions = measured_positions(terms)

    positions = [*predictor_positions, *vector_positions]
    n = len(predictor_positions)
    # The columns for A come first, then those of the other roles, and then those that are set aside. If the user chose
    # the predictors, no warning questions that choice.
    matrix = table.take(positions, predictor_count=n, by_choice=predictors is not None)
    if column_names.keys().isdisjoint(("W", "covariance", "sigma")):
        _warn_of_unused_weights(table, role_positions["b"], predictor_positions, ledger)

    A = _first_columns(matrix, n)
    if predictors is None:
        warn_of_deviations_as_predictors(A, table.names[role_positions["b"]], ledger)
    design = None
    are_terms_the_columns = all(term.is_plain for term in terms) and tuple(term.name for term in terms) == A.names
    if terms and not are_terms_the_columns:
        design = Design(terms, measured=A)
        A = design.matrix()

    parts = Parts(by_role={"A": A}, aside={}, design=design)
    for column, role in enumerate(role_positions, n):
        parts.by_role[role] = _single_column(matrix, column)
    for column, name in enumerate(aside_positions, n + len(role_positions)):
        parts.aside[name] = _single_column(matrix, column)
    if parts.aside:
        parts.by_role["b"] = _with_gaps_of(parts.aside.values(), parts.by_role["b"])
    return parts


def _with_gaps_of(columns: Iterable[Variable], response: Variable) -> Variable:
    """The response, missing wherever one of the columns is, so that the problem drops those rows too."""
    values = dense(response.values).copy()
    for column in columns:
        entries = dense(column.values)
        is_missing = np.isnan(np.asarray(entries, float))  # An exact value that is missing is None, which gives NaN.
        values[is_missing] = entries[is_missing]
    return response._replace(values=values)


def _terms(table: Table, predictors: Sequence[str]) -> list[Term]:
    """The terms that the user has chosen. A column is named as in the header, and any other term as written."""

    def is_column(name: str) -> bool:
        return bool(_positions_named(name, table.names))

    items = [predictors] if isinstance(predictors, str) else predictors
    terms: list[Term] = []
    for text in split_names(items, table.names):
        powers: Counter[int] = Counter()
        for name, power in powers_by_name(text, is_column).items():
            powers[_position(table, name, advice=SYNTAX_HINT)] += power
        first_position = next(iter(powers))
        term = Term(table.names[first_position] if is_column(text) else text, dict(powers))
        check_term(term, terms)
        terms.append(term)
    return terms


def _check_response_is_unused(terms: Sequence[Term], name: str, position: int) -> None:
    """Refuse a term that uses the response, which has this name and position."""
    for term in terms:
        if position in term.powers:
            use = "a predictor" if term.is_plain else f"a factor of the predictor {term.name!r}"
            raise InputError(f"{name!r} is both the response and {use}. Leave it out of the predictors.")


def _position(table: Table, name: str, advice: str = "") -> int:
    """The position of the one column with this name. The ``advice`` ends the refusal of a name that no column has.

    A header such as "# sold" may have been read as a comment that names the column "sold". If the user asks for
    "# sold", the # was a part of the name, and the column is renamed to have it again.
    """
    positions = _positions_named(str(name), table.names)
    if len(positions) != 1:
        count = len(positions) if positions else "no"
        hint = f"Its columns are {quoted_list(filter(None, table.names))}." if table.names else "Add a header row."
        if advice and table.names and not positions:
            hint += f" {advice}"
        raise FileError(f"{table.name} has {count} columns named {name!r}. {hint}")
    [position] = positions
    header_name = table.names[position]
    if unmarked(name) != name and unmarked(header_name) == header_name:
        table.rename(position, name)
    return position


def _positions_named(name: str, names: Sequence[str]) -> list[int]:
    """The positions of the name among the names.

    An exact match is tried first, then one that ignores case, and then one that also ignores a leading # or other mark
    of a comment.
    """
    forms: list[Callable[[str], str]] = [str, str.casefold, lambda text: unmarked(text).casefold()]
    for form in forms:
        positions = [position for position, other in enumerate(names) if other and form(other) == form(name)]
        if positions:
            return positions
    return []


def _warn_of_unused_weights(table: Table, response: int, predictors: list[int], ledger: Ledger) -> None:
    """Warn of a column called "weights", or of one called W that is no predictor, in a regression without weights."""
    for position, name in enumerate(table.names):
        looks_like_weights = name.casefold() == "weights" or (name == "W" and position not in predictors)
        if looks_like_weights and position != response:
            ledger.doubt(table.name, f"column {name!r} is not used as weights. If it holds them, pass it as W.")


def _first_columns(matrix: Variable, count: int) -> Variable:
    """The matrix of the first so many columns of one that was taken from a table with a header."""
    assert matrix.names is not None and matrix.places is not None
    return matrix._replace(values=matrix.values[:, :count], names=matrix.names[:count], places=matrix.places[:count])


def _single_column(matrix: Variable, column: int) -> Variable:
    """The vector in one column of a matrix that was taken from a table with a header."""
    assert matrix.names is not None and matrix.places is not None
    name = matrix.names[column]
    return matrix._replace(
        values=matrix.values[:, column],
        names=(name,),
        places=(matrix.places[column],),
        source=f"{matrix.source}, column {name!r}",
    )
