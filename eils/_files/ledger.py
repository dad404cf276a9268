"""The one place where it is recorded what was used, what was left out and what is in doubt."""

from collections.abc import Iterable

from .._problem.origin import LeftOut
from .._support.errors import FileWarning, warn


class Ledger:
    def __init__(self) -> None:
        self._left_out: dict[tuple[str, str, str, str], dict[int | str, None]] = {}
        self._doubts: dict[str, None] = {}  # Dictionaries keep the order, and a table may be read twice.

    def leave_out(self, source: str, kind: str, items: Iterable[int | str], reason: str, remedy: str = "") -> None:
        """What might be data, constraints or weights comes with a remedy, and that makes it a warning."""
        if items := dict.fromkeys(items):
            self._left_out.setdefault((source, kind, reason, remedy), {}).update(items)

    def doubt(self, source: str, text: str) -> None:
        """A warning about something that was used."""
        self._doubts[f"{source}: {text}"] = None

    def _records(self) -> list[tuple[LeftOut, str]]:
        return [
            (LeftOut(source, kind, tuple(items), reason), remedy)
            for (source, kind, reason, remedy), items in self._left_out.items()
        ]

    def left_out(self) -> list[LeftOut]:
        return [record for record, _ in self._records()]

    def issue_warnings(self) -> None:
        for record, remedy in self._records():
            if remedy:
                many = len(record.items) > 1
                if record.kind in ("row", "column"):
                    fate = f"{'were' if many else 'was'} skipped as {record.reason}"
                else:
                    fate = f"{'are' if many else 'is'} not used"
                warn(FileWarning(f"{record.source}: {record.phrase()} {fate}. {remedy}"))
        for doubt in self._doubts:
            warn(FileWarning(doubt))
