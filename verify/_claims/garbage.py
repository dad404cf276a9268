"""Less frequent garbage collection, for the processes that ``eils-verify`` owns."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Python looks for cycles after every few hundred new objects. Importing sympy and proving make millions, few of them
in cycles, and looking then takes a tenth of the time. At this count it takes little, and little garbage waits."""


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Let Python look for unreachable cycles of objects less often meanwhile."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
