"""The instruments: a prover of matrix identities, high-precision reference values, and property checks.

The names in ``__init__.pyi`` and the modules ``verify.language`` and ``verify.strategies`` are the whole public
interface. They load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
