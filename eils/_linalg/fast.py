"""Whether the compiled loops are used. They need numba, from the extra ``fast``.

The environment variable EILS_FAST overrides the choice: "always" or "never".
"""

import os
from functools import cache
from importlib import import_module
from typing import Any

from .._support.errors import InputError

_WORTH_IT = 2**17  # entries. On fewer, the loops of numpy take milliseconds, and loading numba half a second.


@cache
def _loaded() -> Any:
    try:
        return import_module(".compiled", __package__)
    except ImportError:  # numba is absent, or does not fit this numpy.
        return None


def compiled(entries: int) -> Any:
    """The module of compiled loops for a dense matrix of that size, or None."""
    wish = os.environ.get("EILS_FAST", "")
    if wish not in ("", "always", "never") or (wish == "always" and not _loaded()):
        raise InputError(f"EILS_FAST is {wish!r}. Unset it, set it to 'never', or install numba and set 'always'.")
    return _loaded() if wish == "always" or (not wish and entries >= _WORTH_IT) else None
