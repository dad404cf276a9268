"""`Setting`: what several claims share."""

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

import sympy

from eils._support.errors import InputError
from eils._support.inputs import as_list, integer, number

from .._terms.term import Term, require_square
from .._terms.translate import equations


def _letter(name: str, given: Any) -> Any:
    if not isinstance(symbol := Term(given).expr, sympy.Symbol | sympy.MatrixSymbol):
        raise InputError(f"{name} holds {symbol}, which is not a letter. Pass what matrix(...) or scalar(...) gave.")
    return symbol


def _sizes(given: Any) -> dict[Any, int]:
    if not isinstance(given, Mapping) or not all(isinstance(size, sympy.Symbol) for size in given):
        raise InputError(f"sizes holds {given!r}. Map each size to a number, as in sizes=[{{m: 3, n: 2}}].")
    return {size: integer(f"the size {size}", value, 0, 100) for size, value in given.items()}


class Setting:
    """Assumptions, a time budget and exact instances, which `verify.claim` and `verify.prove` take as ``setting``.

    Parameters
    ----------
    assuming : pairs (left, right)
        Equations that every claim in the setting assumes.
    positive : terms
        Scalars that are assumed to be positive, and matrices to be symmetric and positive definite.
    seconds : float
        The bound on the search for each proof, as in `verify.prove`.
    sizes : mappings from sizes to numbers
        With them, no instances are sought. One is built at each of the sizes, and a claim fails unless it holds on
        all. Letters are drawn at random, with their properties, except as the next two say.
    values : mapping from letters to terms
        The value of a letter in those instances. In its own term, a letter stands for its random draw.
    solve_for : letters
        The assumptions are linear in these, and instances meet them by solving. No proof uses ``values`` or this.

    Examples
    --------
    >>> import verify
    >>> from verify.language import matrix, sizes
    >>> m, n = sizes("m n")
    >>> A, b, x = matrix("A", m, n), matrix("b", m), matrix("x", n)
    >>> solved = Setting([(A.T @ (b - A @ x), 0)], sizes=[{m: 5, n: 3}], solve_for=[x])
    >>> @verify.claim("Lemma 1", "the normal equations have one solution", setting=solved)
    ... def solution():
    ...     return x, (A.T @ A).I @ A.T @ b
    >>> solution()
    """

    def __init__(
        self,
        assuming: Iterable[Any] = (),
        *,
        positive: Any = (),
        seconds: float | None = None,
        sizes: Any = (),
        values: Mapping[Any, Any] | None = None,
        solve_for: Any = (),
    ) -> None:
        self._assumptions = equations(assuming)
        self._positive = list(map(Term, as_list("positive", positive, "[A.T @ A]")))
        for term in self._positive:
            require_square(term, "sign")
        self._seconds = None if seconds is None else number("seconds", seconds, 0)
        self._sizes = list(map(_sizes, as_list("sizes", sizes, "[{m: 3, n: 2}]")))
        if not isinstance(values, Mapping | None):
            raise InputError(f"values is a {type(values).__name__}. Map letters to terms, as in values={{B: A.T}}.")
        self._values = {_letter("values", letter): Term(value) for letter, value in (values or {}).items()}
        group = [_letter("solve_for", letter) for letter in as_list("solve_for", solve_for, "[x, r]")]
        self._solved = [group] if group else []

    def given(self, assuming: Iterable[Any] = (), **more: Any) -> "Setting":
        """A narrower setting, from the same arguments as `Setting`.

        Its ``seconds`` and ``sizes`` replace the old ones. The rest is added, and its letters are solved for last.
        """
        added, both = Setting(assuming, **more), copy(self)
        both._assumptions, both._positive = self._assumptions + added._assumptions, self._positive + added._positive
        both._values, both._solved = self._values | added._values, self._solved + added._solved
        both._seconds = self._seconds if added._seconds is None else added._seconds
        both._sizes = added._sizes or self._sizes
        return both
