"""How far to trust a least squares solution: solvers and condition numbers for EILS, ILS, WLS, ELS and LS.

>>> import eils
>>> solution = eils.solve(eils.Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]))
>>> round(eils.cond(solution, "mixed"), 2)
7.7

The names in ``__init__.pyi`` are the whole public interface. They load on first use, so that commands start at once.
"""

import lazy_loader

__version__ = "1.0.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
