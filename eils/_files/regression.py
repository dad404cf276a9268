"""A, b and the weights from the named columns of one table."""

from collections.abc import Mapping, Sequence

from .._support.errors import FileError, InputError
from .header import unmarked
from .ledger import Ledger
from .sources import listed
from .table import Table
from .variable import Variable


def _position(table: Table, name: str) -> int:
    """An exact match is preferred. Failing that, case does not count, nor a comment's mark in front of the header."""
    names = table.names or []
    for form in (str, str.casefold, lambda text: unmarked(text).casefold()):
        found = [j for j, other in enumerate(names) if other and form(other) == form(str(name))]
        if len(found) == 1:
            if unmarked(name) != name and unmarked(names[found[0]]) == names[found[0]]:
                names[found[0]] = name  # The mark was a part of the name.
            return found[0]
        if found:
            break
    known = f"Its columns are {listed(filter(None, names))}." if names else "Add a header row."
    raise FileError(f"{table.name} has {len(found) or 'no'} columns named {name!r}. {known}")


def regression(
    table: Table, named: Mapping[str, str], predictors: Sequence[str] | None, ledger: Ledger
) -> dict[str, Variable]:
    """A, and a vector for each key of ``named``, which has the name of the response under "b"."""
    special = {role: _position(table, name) for role, name in named.items()}
    chosen = [j for j in table.data if j not in special.values()]
    if predictors is not None:
        given = [predictors] if isinstance(predictors, str) else predictors
        parts = [part for item in given for part in ([item] if item in (table.names or ()) else str(item).split(","))]
        chosen = [_position(table, part) for part in parts]
    if special["b"] in chosen:
        raise InputError(f"{named['b']!r} is both the response and a predictor. Leave it out of the predictors.")
    whole = table.take([*chosen, *special.values()], predictors is not None, len(chosen))
    if not named.keys() & {"W", "covariance"}:
        for j, name in enumerate(table.names or ()):
            if j != special["b"] and (name.casefold() == "weights" or (name == "W" and j not in chosen)):
                ledger.doubt(table.name, f"column {name!r} is not used as weights. If it holds them, pass it as W.")
    names, places, n = whole.names or (), whole.places or (), len(chosen)
    found = {"A": whole._replace(values=whole.values[:, :n], names=names[:n], places=places[:n])}
    for j, role in enumerate(special, n):
        source = f"{table.name}, column {names[j]!r}"
        found[role] = whole._replace(values=whole.values[:, j], names=(names[j],), places=(places[j],), source=source)
    return found
