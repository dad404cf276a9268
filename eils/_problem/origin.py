"""What is known of a problem's data besides their values: where they came from, and how they were rounded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._support.arrays import UNIT_ROUNDOFF, Array
from .rounding import Places

_MOST_NAMED = 12  # in a sentence, which should fit a line or two; the JSON has all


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
