"""What is known of a problem's data besides their values: where they came from, and how they were rounded."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ._linalg import UNIT_ROUNDOFF, Array

SAMPLE = 2000
"""So many numbers of a column show how it is printed. A miss only makes the rounding look coarser."""

_MOST_NAMED = 12  # in a sentence, which should fit a line or two; the JSON has all


class Places(NamedTuple):
    """How a column is printed: the most decimals, and the most significant digits, that any of its numbers has.

    Programs drop zeros at the end, so a single number says little. Whichever of the two is coarser at a value holds
    there, which is right both for a fixed number of decimals and for a fixed number of digits.
    """

    decimals: int
    digits: int

    @staticmethod
    def of_texts(texts: Iterable[str]) -> "Places":
        numbers = [Decimal(text).as_tuple() for text in texts]
        decimals = max((-int(number.exponent) for number in numbers), default=0)
        return Places(decimals, max((len(number.digits) for number in numbers), default=1))

    def half_units(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            leading = np.floor(np.log10(np.abs(values)))
        return 0.5 * 10.0 ** np.maximum(leading + 1 - self.digits, -self.decimals)


class LeftOut(NamedTuple):
    """Something in a file that is no part of the problem."""

    source: str
    kind: str  # "row", "column", "variable" or "sheet"
    items: tuple[int | str, ...]  # their names, or their numbers as an editor counts
    reason: str

    def phrase(self) -> str:
        """As in "rows 2-4, 7"."""
        spans: list[list[Any]] = []
        for item in self.items:
            if spans and isinstance(item, int) and spans[-1][-1] == item - 1:
                spans[-1][1:] = [item]
            else:
                spans.append([repr(item) if self.kind == "column" and isinstance(item, str) else item])
        return f"{self.kind}{'s' * (len(self.items) > 1)} {_few(['-'.join(map(str, span)) for span in spans])}"


def _few(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_MOST_NAMED]) + f" and {len(texts) - _MOST_NAMED:,} more" * (len(texts) > _MOST_NAMED)


@dataclass(frozen=True)
class Account:
    """What was read from files, and what was not."""

    parts: Mapping[str, str] = field(default_factory=dict)  # the source of A, b and so on
    predictors: Sequence[str] | None = None
    left_out: Sequence[LeftOut] = ()
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # of the rows of A and of B, as given

    def lines(self) -> list[str]:
        sources: dict[str, list[str]] = {}
        for part, source in self.parts.items():
            sources.setdefault(source.removesuffix(f", variable {part}"), []).append(part)
        read = "; ".join(f"{', '.join(parts)} from {source}" for source, parts in sources.items())
        predictors = f" Predictors: {_few(self.predictors)}." if self.predictors else ""
        left_out = "; ".join(f"{one.phrase()} of {one.source} ({one.reason})" for one in self.left_out)
        return [f"Read: {read}.{predictors}", *[f"Left out: {left_out}."] * bool(left_out)]

    def as_dict(self) -> dict[str, Any]:
        left_out = [one._asdict() for one in self.left_out]
        return {"parts": dict(self.parts), "predictors": self.predictors, "left_out": left_out}


@dataclass(frozen=True)
class Origin:
    roundoff: float = UNIT_ROUNDOFF  # of the coarsest floating-point type among the data
    places: Mapping[str, Sequence[Places | None]] = field(default_factory=dict)  # of each column of a part from text
    intercept: bool = False  # whether column 0 of A is ones that eils put there
    response: str | None = None  # the name of b
    rows: Sequence[Any] | None = None  # what the rows of A are called, if not 0, 1, 2 and so on
    constraints: Sequence[str] | None = None  # what the rows of B are called in a file
    aside: Mapping[str, Array] = field(default_factory=dict)  # other columns of the table that were asked for
    account: Account = field(default_factory=Account)


def roundoff_of(*parts: Any) -> float:
    """For arrays, sparse matrices, series, data frames, and lists of rows or numbers."""
    roundoff = UNIT_ROUNDOFF
    for part in parts:
        while isinstance(part, list | tuple) and part:
            part = part[0]
        for kind in [part.dtype] if hasattr(part, "dtype") else set(getattr(part, "dtypes", ())):
            if getattr(kind, "kind", "") == "f" and kind.itemsize < 8:
                roundoff = max(roundoff, 2.0**-24 if kind.itemsize == 4 else 2.0**-11)
    return roundoff
