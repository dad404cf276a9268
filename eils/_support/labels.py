"""The labels of the rows and columns of data frames and series, and the check that paired labels agree.

eils pairs rows and columns by position, never by label. Labels that differ suggest that the user meant another pairing,
so they bring a warning. The same labels in another order are refused, where the caller asks for that. To *hold* labels
to others is to make this check.
"""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from .errors import DataWarning, ShapeError, warn
from .frames import column_names, is_columnar, is_pandas

AxisLabels: TypeAlias = Sequence[Hashable]
"""One label for each row or for each column: a pandas index, or a plain sequence of names or numbers."""

_NAMES_OF_INDEX = ("index", "level_0", "Unnamed: 0", "__index_level_0__")
"""What pandas, polars and Arrow call a column that they have made of an index."""


class Labels(NamedTuple):
    """The labels of the rows and of the columns of an argument. Each is None if the argument has none."""

    rows: AxisLabels | None = None
    columns: AxisLabels | None = None

    @staticmethod
    def of(value: object) -> "Labels":
        """The labels of any value.

        A series of pandas has row labels only. A list of those, or a frame of polars or Arrow, has column labels only.
        """
        if value is None or type(value) is np.ndarray:
            return _NO_LABELS
        if isinstance(value, list | tuple):
            return Labels(columns=_shared_labels(value))
        if is_columnar(value):
            return Labels(columns=column_names(value))
        return Labels(_axis_labels(value, "index"), _axis_labels(value, "columns"))

    @property
    def last(self) -> AxisLabels | None:
        """The labels along the last axis: those of the columns of a frame, and the only ones of a series."""
        return self.rows if self.columns is None else self.columns


_NO_LABELS = Labels()


def _axis_labels(value: object, attribute: str) -> AxisLabels | None:
    """The labels in that attribute of the value, if it has any. A method, such as `str.index`, is none."""
    labels = getattr(value, attribute, None)
    return None if callable(labels) else labels


def _shared_labels(rows: Sequence[object]) -> AxisLabels | None:
    """The labels of the first series among the rows of a matrix. Those of all later series are held to them."""
    indices = [row.index for row in rows if is_pandas(row)]
    if not indices:
        return None
    for index in indices[1:]:
        check_labels("A row", index, "the entries of the first row", indices[0], refuse=True)
    return indices[0]


def check_labels(
    name: str, labels: AxisLabels | None, other: str, other_labels: AxisLabels | None, refuse: bool = False
) -> None:
    """Warn of the first place where the labels of ``name`` differ from those of the ``other`` that it is paired with.

    With ``refuse``, the same labels in another order are an error. Labels of another length are left to the check of
    the shapes.
    """
    if labels is None or other_labels is None or len(labels) != len(other_labels):
        return
    if hasattr(labels, "equals") and labels.equals(other_labels):  # pandas compares its indices fastest.
        return
    labels = list(labels)
    other_labels = list(other_labels)
    if labels == other_labels or _is_mere_numbering(labels, other_labels) or _is_mere_numbering(other_labels, labels):
        return

    is_reordered = set(labels) == set(other_labels)
    if is_reordered and refuse:
        raise ShapeError(
            f"{name} has the labels of {other} in a different order. Reorder it, or pass plain arrays.", argument=name
        )
    first = next(i for i in range(len(labels)) if labels[i] != other_labels[i])
    remedy = "Reorder it" if is_reordered else "Select the same labels in both"
    warn(
        DataWarning(
            f"{name} has the label {labels[first]!r} where {other} have {other_labels[first]!r} (position {first}), "
            f"but they are paired by position. {remedy}, or leave out the labels if that pairing is meant."
        )
    )


def _is_mere_numbering(labels: list[Hashable], other_labels: list[Hashable]) -> bool:
    """Whether the labels are pandas' default 0, 1, 2 and so on, while the others do not start with an integer.

    A default numbering beside names says nothing about the pairing, and so brings no warning.
    """
    return labels == list(range(len(labels))) and not isinstance(other_labels[0], numbers.Integral)


def _warn_of_index_column(column_labels: AxisLabels | None) -> None:
    """Warn if a column of A has one of the names that libraries give to a former index."""
    for label in () if column_labels is None else column_labels:
        if isinstance(label, str) and label in _NAMES_OF_INDEX:
            warn(
                DataWarning(
                    f"A has the column {label!r}, which is used as data, but is named like a frame's former index. "
                    "Drop it if it is one, and rename it otherwise."
                )
            )


def check_problem_labels(arguments: Mapping[str, object], names: Sequence[str] | None, intercept: bool) -> None:
    """Hold the labels of b, J, W, the covariance, sigma, B and d to those of what they are paired with.

    ``arguments`` are those of a problem as they were passed. ``names`` are those of the entries of x.
    """
    A_labels, b_labels, B_labels, d_labels = (Labels.of(arguments[part]) for part in "AbBd")
    if arguments.get("names") is None:
        _warn_of_index_column(A_labels.columns)
    if A_labels.rows is not None:
        row_owner = "the rows of A"
        row_labels: AxisLabels | None = A_labels.rows
    else:
        row_owner = "those of b"
        row_labels = b_labels.rows
    check_labels("b", b_labels.rows, row_owner, row_labels, refuse=True)
    for name in ("J", "W", "covariance", "sigma"):
        metric_labels = Labels.of(arguments[name])
        check_labels(name, metric_labels.rows, row_owner, row_labels, refuse=True)
        check_labels(f"A row of {name}", metric_labels.columns, row_owner, row_labels)

    if B_labels.columns is not None:  # Otherwise B is at most a series, whose labels run along its single row.
        check_labels("d", d_labels.rows, "the rows of B", B_labels.rows, refuse=True)
    # With an intercept, x has one entry more than A has labels, so B is held to the names of x.
    column_labels = names if intercept or A_labels.columns is None else A_labels.columns
    check_labels("B", B_labels.last, "the columns of A", column_labels, refuse=True)


# These are kept apart from their owners, so that `vars` of a `Weights` gives the weights and nothing else.
_REMEMBERED: WeakKeyDictionary[object, dict[str, Labels]] = WeakKeyDictionary()


def remember_labels(owner: object, arguments: Mapping[str, object]) -> None:
    """Keep the labels of the arguments for `labels_of`, as long as the object that was made from them lives.

    That ``owner``, a `Weights`, stores plain arrays, and meets the problem with the labels to compare only later.
    """
    _REMEMBERED[owner] = {name: Labels.of(value) for name, value in arguments.items()}


def labels_of(owner: object, name: str) -> Labels:
    """The labels that `remember_labels` kept for the owner's argument of that name, or empty ones if it kept none."""
    return _REMEMBERED.get(owner, {}).get(name, _NO_LABELS)
