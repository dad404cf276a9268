"""The record of what the readers left out of a file, and of what they used with a doubt.

A *source* is a file, or a place in one, as a message names it. Something that is left out has a *reason*, which the
commands print in their *account* of what was read. If it might have belonged to the problem it also has a *remedy*, and
that makes it a warning too. A *doubt* is the text of a warning that is issued after the reading.
"""

from collections.abc import Iterable
from typing import NamedTuple

from .._problem.origin import LeftOut
from .._support.errors import FileWarning, warn


class _Heading(NamedTuple):
    """What the items have in common that are listed together."""

    source: str
    kind: str
    reason: str
    remedy: str


class Ledger:
    """All that was left out or is in doubt in the files of one problem, in the order in which it was noticed."""

    def __init__(self) -> None:
        # Dictionaries of None serve as sets that keep their order. A table that is read twice reports everything twice.
        self._left_out: dict[_Heading, dict[int | str, None]] = {}
        self._doubts: dict[str, None] = {}

    def leave_out(self, source: str, kind: str, items: Iterable[int | str], reason: str, remedy: str = "") -> None:
        """Record that these items are not used. Their ``kind`` is "row", "column", "variable" or "sheet"."""
        distinct_items = dict.fromkeys(items)
        if distinct_items:
            heading = _Heading(source, kind, reason, remedy)
            self._left_out.setdefault(heading, {}).update(distinct_items)

    def doubt(self, source: str, text: str) -> None:
        """Record a warning about something that is used."""
        self._doubts[f"{source}: {text}"] = None

    def left_out(self) -> list[LeftOut]:
        """The records of all that was left out, for the account."""
        return [self._record(heading) for heading in self._left_out]

    def issue_warnings(self) -> None:
        """Warn of all that was left out with a remedy, and then of each doubt."""
        for heading in self._left_out:
            if heading.remedy:
                record = self._record(heading)
                warn(FileWarning(f"{record.source}: {record.phrase()} {_fate(record)}. {heading.remedy}"))
        for doubt in self._doubts:
            warn(FileWarning(doubt))

    def _record(self, heading: _Heading) -> LeftOut:
        """The record of the items under one heading."""
        return LeftOut(heading.source, heading.kind, tuple(self._left_out[heading]), heading.reason)


def _fate(record: LeftOut) -> str:
    """The words that say what became of the items, as in "were skipped as units" or "is not used"."""
    are_several = len(record.items) > 1
    if record.kind in ("row", "column"):
        verb = "were" if are_several else "was"
        return f"{verb} skipped as {record.reason}"
    return "are not used" if are_several else "is not used"
