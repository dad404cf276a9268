"""The instruments: a prover of matrix identities, high-precision reference values, and property checks.

The names in ``__init__.pyi`` and the modules ``verify.language`` and ``verify.strategies`` are the whole public
interface. They load on first use.
"""

import lazy_loader

from ._claims.watching import unwatched as _unwatched

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    """Import a public name. Its first use may be within a claim, whose watch for formulas would slow the import."""
    with _unwatched():
        return _load(name)
