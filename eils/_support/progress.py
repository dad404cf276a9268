"""Progress bars on standard error. The library shows none unless a command asks for them."""

import sys
from collections.abc import Iterable
from contextvars import ContextVar
from operator import length_hint
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

Item = TypeVar("Item")

SHOWN = ContextVar("progress", default=False)
"""Whether the long loops of the library show bars."""

# In seconds. A bar appears only after a delay, so that quick work shows none.
_TERMINAL_DELAY = 0.5
_TERMINAL_INTERVAL = 0.1
_LOG_INTERVAL = 3.0  # In a file or pipe every update stays as a line, so there are few.


class _LineWriter:
    """A stream that prints each state of a bar on a line of its own, for a file or pipe, where none can be redrawn."""

    def write(self, text: str) -> None:
        """Print the text as a line of standard error, unless it is blank."""
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)


def progress(items: Iterable[object] | None, what: str, total: int | None = None, shown: bool = True) -> "tqdm":
    """A bar with the title ``what`` that advances as the items are taken from it, or by its method ``update``.

    Into a file or pipe it writes a line every few seconds.
    """
    from tqdm import tqdm

    is_terminal = sys.stderr.isatty()
    return tqdm(
        items,
        desc=what,
        total=total,
        leave=False,
        disable=not shown,
        file=sys.stderr if is_terminal else _LineWriter(),
        mininterval=_TERMINAL_INTERVAL if is_terminal else _LOG_INTERVAL,
        delay=_TERMINAL_DELAY if is_terminal else _LOG_INTERVAL,
    )


def tracked(items: Iterable[Item], what: str, total: int | None = None) -> Iterable[Item]:
    """The items of a long loop of the library, with a bar if a command has asked for bars and there are several."""
    if not SHOWN.get():
        return items
    count = total if total else length_hint(items)
    return progress(items, what, total) if count > 1 else items
