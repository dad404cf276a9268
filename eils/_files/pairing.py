"""Whether parts that were read separately belong together as they stand.

Parts are paired by position. Their *labels* (of rows) and *names* (of columns) are only held against each other, and a
difference brings a warning. The one exception is B, L or a solution with the column names of A in another order, which
is put into the order of A. ``parts`` holds the variables by their roles: "A", "b" and so on.

L is the matrix of Lᵀx, and has a row for each column of A. The *ledger* collects warnings, which are issued later.
"""

from collections.abc import Mapping, Sequence

from .._support.errors import FileError
from .._support.labels import AxisLabels, check_labels
from .grid import unmarked
from .header import HEADER_REMEDY
from .ledger import Ledger
from .options import METRIC_ARRAYS
from .sources import quoted_list
from .variable import RowLabels, Values, Variable, ZeroOnTop

_PAIRED_WITH_ROWS = {"A": ("b", *METRIC_ARRAYS), "B": ("d",)}  # for each matrix, the parts that follow its rows


def check_zeros_on_top(A: Variable, b: Variable, ledger: Ledger) -> None:
    """Warn if A and b are single columns that both start with 0, and refuse them if that is likely pandas' header.

    pandas writes the header "0" above a single column without a name. In one file alone it would show as a row too
    many, but if both files have it, their lengths still agree.
    """
    # Each says whether the part is a single column that starts with 0, and how likely that 0 is a header.
    verdicts = (A.zero_on_top, b.zero_on_top)
    if ZeroOnTop.NO in verdicts:
        return
    doubt = f"the first row is 0 here and in {b.source}, as in a header by pandas. {HEADER_REMEDY}"
    if ZeroOnTop.LIKELY_A_NAME in verdicts:
        raise FileError(f"{A.source}: {doubt}")
    ledger.doubt(A.source, f"{doubt} It was read as data.")


def checked_row_labels(parts: Mapping[str, Variable]) -> dict[str, RowLabels]:
    """The labels of the observations, under "A", and of the constraints, under "B", as far as there are any.

    They are those of the first part that has some, and every other part is held against them.
    """
    labels_by_matrix = {}
    for matrix_role, paired_roles in _PAIRED_WITH_ROWS.items():
        labellings = _labellings(parts, matrix_role, paired_roles)
        if not labellings:
            continue
        (owner, owner_labels), *others = labellings
        owner_rows = f"the rows of {owner} from {parts[owner].source}"
        for role, labels in others:
            if labels is not owner_labels:  # The columns of one table share theirs, which may be long.
                check_labels(f"{role} from {parts[role].source}", labels, owner_rows, owner_labels)
        labels_by_matrix[matrix_role] = owner_labels
    return labels_by_matrix


def _labellings(
    parts: Mapping[str, Variable], matrix_role: str, paired_roles: Sequence[str]
) -> list[tuple[str, RowLabels]]:
    """All the labels that the parts give for the rows of one matrix, each after the role of its part."""
    labellings = []
    if matrix_role in parts:
        labellings.append((matrix_role, parts[matrix_role].labels))
    for role in paired_roles:
        if role not in parts:
            continue
        part = parts[role]
        labellings.append((role, _labels_along(part)))
        is_full_matrix = part.values.ndim == 2 and min(part.values.shape) > 1
        if is_full_matrix:  # The columns of a full W stand for the observations too.
            labellings.append((role, part.names))
    return [(role, labels) for role, labels in labellings if labels is not None]


def _labels_along(vector: Variable) -> RowLabels | None:
    """The labels of a vector's entries, which are the names of the columns if it was saved as a row."""
    shape = vector.values.shape
    is_row = len(shape) == 2 and shape[0] == 1 and shape[1] > 1
    return vector.names if is_row else vector.labels


def B_in_order(B: Variable, names_of_A: Sequence[str], ledger: Ledger) -> Variable:
    """B with its columns in the order of those of A, as far as their names tell it. A change brings a warning."""
    order = _order(B.names, names_of_A, "The columns of B", f"B from {B.source}")
    if order is None:
        return B
    ledger.doubt(B.source, "the columns of B were put into the order of those of A, by their names.")
    # `places` says how each column is printed, and so is reordered too.
    places = None if B.places is None else tuple(B.places[column] for column in order)
    return B._replace(values=B.values[:, order], names=None, places=places)


def rows_in_order(role: str, array: Variable, names_of_A: Sequence[str] | None, ledger: Ledger) -> Values:
    """The values of L or of a solution, with their rows in the order of the columns of A as far as labels tell it.

    A change brings a warning. A single row under a header is taken as a column.
    """
    values = array.values
    labels = array.labels
    if names_of_A and array.names and values.shape == (1, len(names_of_A)):
        values = values.T
        labels = array.names
    order = _order(labels, names_of_A, f"The rows of {role}", f"{role} from {array.source}")
    if order is None:
        return values
    ledger.doubt(array.source, "its rows were put into the order of the columns of A, by their names.")
    return values[order]


def check_weights(
    part: str, weights: Variable, names_of_A: Sequence[str] | None, row_labels: Mapping[str, AxisLabels]
) -> None:
    """Hold the labels and names of the weights of A, B, b, d or x against those of what they weigh.

    ``row_labels`` is what `checked_row_labels` gave for the problem.
    """
    subject = f"weights.{part} from {weights.source}"
    if part == "x":
        _check_names(subject, _labels_along(weights), names_of_A)
    elif part in ("A", "B"):
        check_labels(subject, weights.labels, f"the rows of {part}", row_labels.get(part))
        _check_names(subject, weights.names, names_of_A)
    else:
        matrix_role = "A" if part == "b" else "B"
        check_labels(subject, _labels_along(weights), f"the rows of {matrix_role}", row_labels.get(matrix_role))


def _loosely(labels: RowLabels) -> list[str]:
    """The labels in the form in which they are compared: without case, and without a comment's mark in front."""
    return [unmarked(str(label)).casefold() for label in labels]


def _check_names(subject: str, labels: RowLabels | None, names_of_A: Sequence[str] | None) -> None:
    """Warn if the subject's labels differ from the names of the columns of A by more than case or a mark."""
    if labels and names_of_A and _loosely(labels) != _loosely(names_of_A):
        check_labels(subject, labels, "the columns of A", names_of_A)


def _order(labels: RowLabels | None, names_of_A: Sequence[str] | None, axis: str, subject: str) -> list[int] | None:
    """The permutation that puts the labels into the order of the columns of A: [1, 0] for (v, u) against (u, v).

    It is None if there is nothing to reorder, since no label names a column at another position. If one does, but the
    labels are no permutation of distinct names, they are refused. For the messages, ``axis`` says what they label, as
    in "The rows of L", and ``subject`` where they come from.
    """
    if not labels or not names_of_A:
        return None
    label_keys: RowLabels = _loosely(labels)  # The keys ignore case, and a comment's mark such as # in front.
    name_keys: RowLabels = _loosely(names_of_A)
    if _has_repeats(name_keys):  # Then it takes case or marks to tell the columns apart.
        label_keys = list(labels)
        name_keys = list(names_of_A)

    is_misplaced = any(key in name_keys and name_keys.index(key) != index for index, key in enumerate(label_keys))
    # Equal lists need no order, though a repeated name in them looks misplaced. Other differences bring a warning.
    if label_keys == name_keys or not is_misplaced:
        _check_names(subject, labels, names_of_A)
        return None
    if sorted(label_keys) != sorted(name_keys) or _has_repeats(name_keys):
        raise FileError(
            f"{axis} are {quoted_list(labels)}, but A has {quoted_list(names_of_A)}. Give one for each, named alike."
        )
    return [label_keys.index(key) for key in name_keys]


def _has_repeats(labels: RowLabels) -> bool:
    """Whether some label occurs twice."""
    return len(set(labels)) < len(labels)
