"""Pieces of sentences that many messages share."""

import re
from collections.abc import Sequence

MOST_NAMED = 12
"""So many names fit into a sentence of a line or two."""


def listed(names: Sequence[str], *, most: int | None = MOST_NAMED, before_last: str = ", ") -> str:
    """The names within a sentence. Those beyond ``most`` are only counted, unless that is None.

    >>> listed(["a", "b", "c"], before_last=" and ")
    'a, b and c'
    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    if most is not None and len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    if len(names) < 2:
        return "".join(names)
    return ", ".join(names[:-1]) + before_last + names[-1]


def plural(noun: str, count: int) -> str:
    """The noun in the form that goes with the count."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """The count with its noun, as in "1 row" and "2,000 rows"."""
    return f"{count:,} {plural(noun, count)}"


def as_argument(text: str) -> str:
    """The text as it is written on a command line: in quotation marks if a shell might split or expand it."""
    return text if re.fullmatch(r"[\w.^=@-]+", text) else f'"{text}"'
