"""The choice between the loops of `compiled.py` and numpy. The former need numba, from the extra ``fast``.

The environment variable EILS_FAST overrides the choice: "always" or "never".
"""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from .._support.errors import InputError

_FEWEST_ENTRIES = 2**17  # On fewer, the loops of numpy take milliseconds, and loading numba half a second.


@cache
def _loaded() -> ModuleType | None:
    """The module of compiled loops, or None if numba is absent or does not fit this numpy."""
    try:
        return import_module(".compiled", __package__)
    except ImportError:
        return None


def compiled(entries: int) -> ModuleType | None:
    """The module of compiled loops, if a dense matrix with so many entries is to use it; otherwise None."""
    setting = os.environ.get("EILS_FAST", "")
    if setting == "never":
        return None
    if setting == "":
        return _loaded() if entries >= _FEWEST_ENTRIES else None
    if setting == "always" and _loaded():
        return _loaded()
    raise InputError(f"EILS_FAST is {setting!r}. Unset it, set it to 'never', or install numba and set 'always'.")
