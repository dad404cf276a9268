"""What is known of a problem's data besides their values: where they came from, and how they were rounded.

The parts of the data are A, b, B and d. For data from files, an *account* says what was read and what was left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.labels import AxisLabels
from .._support.wording import listed, plural
from .rounding import Places

HIGHEST_POWER = 20
"""The highest power of a column in a computed predictor. Doubles can hardly tell powers apart well below it."""


class LeftOut(NamedTuple):
    """Something in a file that is no part of the problem."""

    source: str
    kind: str  # "row", "column", "variable" or "sheet"
    items: tuple[int | str, ...]  # Their names, or their numbers as an editor counts.
    reason: str

    def phrase(self) -> str:
        """The items in words, as in "rows 2-4, 7" or "column 'date'"."""
        texts = []
        for run in _consecutive_runs(self.items):
            if len(run) > 1:
                texts.append(f"{run[0]}-{run[-1]}")
            elif self.kind == "column" and isinstance(run[0], str):
                texts.append(repr(run[0]))
            else:
                texts.append(str(run[0]))
        return f"{plural(self.kind, len(self.items))} {listed(texts)}"


def _consecutive_runs(items: Sequence[int | str]) -> list[list[int | str]]:
    """The items in their order, grouped into runs of numbers that count up by one. A name is a run by itself."""
    runs: list[list[int | str]] = []
    for item in items:
        if runs and isinstance(item, int) and runs[-1][-1] == item - 1:
            runs[-1].append(item)
        else:
            runs.append([item])
    return runs


@dataclass(frozen=True)
class Account:
    """What was read from files, and what was not."""

    parts: Mapping[str, str] = field(default_factory=dict)  # The source of A, b and so on.
    predictors: Sequence[str] | None = None  # The names of the columns of A.
    left_out: Sequence[LeftOut] = ()
    labels: Mapping[str, AxisLabels] = field(default_factory=dict)  # Those of the rows of A and of B in their files.

    def lines(self) -> list[str]:
        """The account in words: a line on what was read, and another if anything was left out."""
        parts_by_source: dict[str, list[str]] = {}
        for part, source in self.parts.items():
            short_source = source.removesuffix(f", variable {part}")  # A variable named like its part needs no mention.
            parts_by_source.setdefault(short_source, []).append(part)
        readings = [f"{listed(parts, most=None)} from {source}" for source, parts in parts_by_source.items()]
        first_line = f"Read: {'; '.join(readings)}."
        if self.predictors:
            first_line += f" Predictors: {listed(self.predictors)}."
        if not self.left_out:
            return [first_line]
        omissions = [f"{entry.phrase()} of {entry.source} ({entry.reason})" for entry in self.left_out]
        return [first_line, f"Left out: {'; '.join(omissions)}."]

    def as_dict(self) -> dict[str, object]:
        """The account for JSON. Unlike the lines, it cuts no list short."""
        left_out = [entry._asdict() for entry in self.left_out]
        return {"parts": dict(self.parts), "predictors": self.predictors, "left_out": left_out}


class Factor(NamedTuple):
    """A column of a table from which predictors were computed, such as t for the predictor t^2."""

    name: str
    values: Array  # One for each row that the problem has kept: doubles, or Fractions for an exact problem.
    places: Places | None  # How the column is printed in its file.
    column: int | None  # Its index among the columns of A, intercept included; None if it is no predictor itself.


@dataclass(frozen=True)
class Origin:
    """Where the data of a problem came from. The defaults stand for doubles without labels, from no file."""

    roundoff: float = UNIT_ROUNDOFF
    """The unit roundoff of the coarsest floating-point type among the data."""

    places: Mapping[str, Sequence[Places | None]] = field(default_factory=dict)
    """For each part that was read from text, how each column was printed. An added intercept has None."""

    intercept: bool = False
    """Whether column 0 of A is ones that eils put there."""

    response: str | None = None
    """The name of b."""

    rows: AxisLabels | None = None
    """What the rows of A are called, dropped ones included, if not 0, 1, 2 and so on."""

    constraints: AxisLabels | None = None
    """What the rows of B are called in a file."""

    aside: Mapping[str, Array] = field(default_factory=dict)
    """Columns that were read but are not in A, by their names. They hold the sizes of errors for --error y=@COLUMN."""

    has_sigma: bool = False
    """Whether the covariance was given as standard deviations, by which b then errs unless the user says otherwise."""
    factors: Sequence[Factor] = ()
    """The columns of the table from which predictors were computed."""
    products: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    """For the index of each computed column of A, the power to which it has each of the ``factors``."""
    rounded_columns: Sequence[int] = ()
    """The indices of the computed columns that eils had to round."""
    account: Account = field(default_factory=Account)
