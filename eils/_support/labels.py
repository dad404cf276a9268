"""Labels of data frames. Everything is paired by position, so labels that differ deserve a word."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from .errors import DataWarning, ShapeError, warn


class Labels(NamedTuple):
    """Of the rows and the columns of something; None where it has none."""

    rows: Any = None
    columns: Any = None

    @staticmethod
    def of(value: Any) -> "Labels":
        if isinstance(value, list | tuple):  # Rows given one by one can be series.
            rows = [row.index for row in value if hasattr(row, "iloc")]
            for row in rows[1:]:
                check_labels("A row", row, "the entries of the first row", rows[0], refuse=True)
            return Labels(None, rows[0] if rows else None)
        found = (getattr(value, axis, None) for axis in ("index", "columns"))
        return Labels(*(None if callable(labels) else labels for labels in found))

    @property
    def last(self) -> Any:
        """Those along a row, which for a series are its only ones."""
        return self.rows if self.columns is None else self.columns


def _only_numbered(labels: list[Any], others: list[Any]) -> bool:
    """0, 1, 2 and so on is what pandas gives by default. It can be held only against other numbers."""
    return labels == list(range(len(labels))) and not isinstance(others[0], numbers.Integral)


def check_labels(name: str, theirs: Any, other: str, ours: Sequence[Any] | None, refuse: bool = False) -> None:
    """Warn of the first difference. With ``refuse``, the same labels in another order are an error.

    Labels of another length are left to the check of the shapes.
    """
    if (
        theirs is None
        or ours is None
        or len(theirs) != len(ours)
        or (hasattr(theirs, "equals") and theirs.equals(ours))
    ):
        return
    theirs, ours = list(theirs), list(ours)
    if theirs == ours or _only_numbered(theirs, ours) or _only_numbered(ours, theirs):
        return
    reordered = set(theirs) == set(ours)
    if reordered and refuse:
        raise ShapeError(f"{name} has the labels of {other} in a different order. Reorder it, or pass plain arrays.")
    at = next(i for i, pair in enumerate(zip(theirs, ours, strict=True)) if pair[0] != pair[1])
    remedy = "Reorder it" if reordered else "Select the same labels in both"
    warn(
        DataWarning(
            f"{name} has the label {theirs[at]!r} where {other} have {ours[at]!r} (position {at}), but they are paired "
            f"by position. {remedy}, or leave out the labels if that pairing is meant."
        )
    )


def check_problem_labels(arguments: Mapping[str, object], names: Sequence[str] | None, intercept: bool) -> None:
    """Hold the labels of b, J, W, the covariance, B and d to those of what they are paired with."""
    design, response, constraints, targets = (Labels.of(arguments[name]) for name in "AbBd")
    if design.rows is not None:
        owner, rows = "the rows of A", design.rows
    else:
        owner, rows = "those of b", response.rows
    check_labels("b", response.rows, owner, rows, refuse=True)
    for name in ("J", "W", "covariance"):
        metric = Labels.of(arguments[name])
        check_labels(name, metric.rows, owner, rows, refuse=True)
        check_labels(f"A row of {name}", metric.columns, owner, rows)
    if constraints.columns is not None:
        check_labels("d", targets.rows, "the rows of B", constraints.rows, refuse=True)
    columns = names if intercept or design.columns is None else design.columns
    check_labels("B", constraints.last, "the columns of A", columns, refuse=True)


# These are kept apart from their owners, so that `vars` of a `Weights` gives the weights and nothing else.
_REMEMBERED: WeakKeyDictionary[object, dict[str, Labels]] = WeakKeyDictionary()


def remember_labels(owner: object, arguments: Mapping[str, object]) -> None:
    """Keep the labels of the arguments for as long as their owner lives."""
    _REMEMBERED[owner] = {name: Labels.of(value) for name, value in arguments.items()}


def labels_of(owner: object, name: str) -> Labels:
    """The labels that the owner's argument of that name had when it was passed."""
    return _REMEMBERED.get(owner, {}).get(name, Labels())
