"""Less garbage collection, for the processes in which ``eils-verify`` runs claims."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
"""Python looks for cycles after every few hundred new objects. Proving makes millions of small ones, and looking then
takes a tenth of the time. The count is too high for numerical work, where a few objects can hold large arrays."""


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Let Python look for unreachable cycles of objects less often meanwhile."""
    thresholds = gc.get_threshold()
    # The ones let older objects be looked at nearly as often as new ones, so that garbage cannot pile up among them.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 1, 1)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def skip_last_garbage_collection() -> None:
    """Spare Python the 0.3 s of taking sympy apart at its exit. No object in a cycle may need to be finalized."""
    atexit.register(gc.freeze)
