"""Whether parts that were read separately belong together as they stand."""

from collections.abc import Sequence

from .._support.errors import FileError
from .._support.labels import check_labels
from .header import HEADER_REMEDY, unmarked
from .ledger import Ledger
from .sources import METRICS, listed
from .variable import Variable


def along(vector: Variable) -> Sequence[str] | None:
    """The labels of its entries, which are the names of the columns if it was saved as a row."""
    is_row = vector.values.ndim == 2 and vector.values.shape[0] == 1 < vector.values.shape[1]
    return vector.names if is_row else vector.labels


def _key(name: str | int) -> str:
    return unmarked(str(name)).casefold()


def check_names(what: str, given: Sequence[str] | None, names: Sequence[str] | None) -> None:
    """Against the columns of A. Case does not count."""
    if given and names and list(map(_key, given)) != list(map(_key, names)):
        check_labels(what, given, "the columns of A", names)


def order_of(given: Sequence[str] | None, names: Sequence[str] | None, what: str, source: str) -> list[int] | None:
    """Where each column of A stands among the given names; None if they are in its order, or unrelated."""
    theirs, ours = (list(map(_key, group or ())) for group in (given, names))
    if len(set(ours)) < len(ours):
        theirs, ours = list(given or ()), list(names or ())
    if theirs == ours or not any(name in ours and ours.index(name) != i for i, name in enumerate(theirs)):
        check_names(source, given, names)
        return None
    if sorted(theirs) != sorted(ours) or len(set(ours)) < len(ours):
        raise FileError(f"{what} are {listed(given)}, but A has {listed(names)}. Give one for each, named alike.")
    return [theirs.index(name) for name in ours]


def in_the_order_of_A(B: Variable, names: Sequence[str] | None, ledger: Ledger) -> Variable:
    if not (order := order_of(B.names, names, "The columns of B", f"B from {B.source}")):
        return B
    ledger.doubt(B.source, "the columns of B were put into the order of those of A, by their names.")
    return B._replace(values=B.values[:, order], names=None, places=B.places and tuple(B.places[j] for j in order))


def row_labels(found: dict[str, Variable]) -> dict[str, Sequence[str]]:
    """Those of the observations, under "A", and of the constraints, under "B". All parts are held to them."""
    labels = {}
    for matrix, vectors in (("A", ("b", *METRICS[1:])), ("B", ("d",))):
        owner, ours = matrix, found[matrix].labels if matrix in found else None
        for role in (role for role in vectors if role in found):
            variable = found[role]
            is_square = variable.values.ndim == 2 and min(variable.values.shape) > 1
            for theirs in (along(variable), variable.names if is_square else None):
                if ours is None:
                    owner, ours = role, theirs
                elif theirs is not ours:
                    other = f"the rows of {owner} from {found[owner].source}"
                    check_labels(f"{role} from {variable.source}", theirs, other, ours)
        if ours is not None:
            labels[matrix] = ours
    return labels


def check_tops(A: Variable, b: Variable, ledger: Ledger) -> None:
    """pandas calls a single column 0. If A and b both start so, their lengths cannot give it away."""
    tops = A.zero_on_top, b.zero_on_top
    if "no" not in tops:
        doubt = f"the first row is 0 here and in {b.source}, as in a header by pandas. {HEADER_REMEDY}"
        if "likely a name" in tops:
            raise FileError(f"{A.source}: {doubt}")
        ledger.doubt(A.source, f"{doubt} It was read as data.")
