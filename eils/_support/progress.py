"""Progress bars on standard error. The library shows none unless a command asks for them."""

import sys
from collections.abc import Iterable
from contextvars import ContextVar
from operator import length_hint
from typing import Any

SHOWN = ContextVar("progress", default=False)


class _Lines:
    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)


def progress(items: Iterable[Any] | None, what: str, total: int | None = None, shown: bool = True) -> Any:
    """A bar. Into a file or pipe it writes a line every few seconds."""
    from tqdm import tqdm

    stream, pause, delay = (sys.stderr, 0.1, 0.5) if sys.stderr.isatty() else (_Lines(), 3.0, 3.0)
    return tqdm(items, what, total, leave=False, file=stream, disable=not shown, mininterval=pause, delay=delay)


def tracked(items: Iterable[Any], what: str, total: int | None = None) -> Iterable[Any]:
    """For the long loops of the library."""
    return progress(items, what, total) if SHOWN.get() and (total or length_hint(items)) > 1 else items
