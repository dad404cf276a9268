"""`Setting`: the assumptions, the time budget and the exact instances that several claims share.

A *letter* is a named matrix or scalar, and a *size* a symbol for a number of rows or columns. An *instance* gives exact
values to all of both. This module only checks and stores a setting; `instances` builds the instances from it.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import TypeAlias

import sympy

from eils._support.errors import InputError
from eils._support.inputs import as_list, integer, number

from .._terms.constructs import SympyLetter
from .._terms.term import Operand, Term, require_square
from .._terms.translate import assumed_equations

Assumption: TypeAlias = tuple[Operand, Operand] | sympy.Equality
"""An equation that is assumed, as a pair of equal things or as a ``sympy.Eq``."""

SizeNumbers: TypeAlias = dict[sympy.Symbol, int]
"""The number that each size has in one instance."""

_LARGEST_SIZE = 100
"""The largest number that a setting may give to a size. Instances are evaluated in exact arithmetic, which is slow."""


def _symbol_of(argument: str, letter: Operand) -> SympyLetter:
    """The sympy symbol behind a letter that was passed in that argument. Anything but a letter is refused."""
    symbol = Term(letter).expr
    if not isinstance(symbol, sympy.Symbol | sympy.MatrixSymbol):
        raise InputError(
            f"{argument} holds {symbol}, which is not a letter. Pass what matrix(...) or scalar(...) gave."
        )
    return symbol


def _checked_sizes(numbers: object) -> SizeNumbers:
    """One entry of the argument ``sizes``, which has to map size symbols to whole numbers."""
    if not isinstance(numbers, Mapping) or not all(isinstance(size, sympy.Symbol) for size in numbers):
        raise InputError(f"sizes holds {numbers!r}. Map each size to a number, as in sizes=[{{m: 3, n: 2}}].")
    return {size: integer(f"the size {size}", value, low=0, high=_LARGEST_SIZE) for size, value in numbers.items()}


def _checked_values(values: object) -> dict[SympyLetter, Term]:
    """The argument ``values``, as the term that gives each letter its value."""
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"values is a {type(values).__name__}. Map letters to terms, as in values={{B: A.T}}.")
    return {_symbol_of("values", letter): Term(value) for letter, value in values.items()}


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
        assuming: Iterable[Assumption] = (),
        *,
        positive: Sequence[Operand] = (),
        seconds: float | None = None,
        sizes: Sequence[Mapping[sympy.Symbol, int]] = (),
        values: Mapping[Term, Operand] | None = None,
        solve_for: Sequence[Operand] = (),
    ) -> None:
        self._assumptions = assumed_equations(assuming)
        # The last argument of each `as_list` is the example that its refusal shows.
        self._positive = [Term(operand) for operand in as_list("positive", positive, "[A.T @ A]")]
        for term in self._positive:
            require_square(term, lacking="sign")
        self._seconds = None if seconds is None else number("seconds", seconds, low=0)
        self._sizes = [_checked_sizes(numbers) for numbers in as_list("sizes", sizes, "[{m: 3, n: 2}]")]
        self._values = _checked_values(values)
        unknowns = [_symbol_of("solve_for", letter) for letter in as_list("solve_for", solve_for, "[x, r]")]
        # The letters of a group are solved for together. `given` adds groups, which are solved for in turn.
        self._unknown_groups = [unknowns] if unknowns else []

    def given(
        self,
        assuming: Iterable[Assumption] = (),
        *,
        positive: Sequence[Operand] = (),
        seconds: float | None = None,
        sizes: Sequence[Mapping[sympy.Symbol, int]] = (),
        values: Mapping[Term, Operand] | None = None,
        solve_for: Sequence[Operand] = (),
    ) -> "Setting":
        """A narrower setting, from the same arguments as `Setting`.

        Its ``seconds`` and ``sizes`` replace the old ones. The rest is added, and its letters are solved for last.
        """
        addition = Setting(
            assuming, positive=positive, seconds=seconds, sizes=sizes, values=values, solve_for=solve_for
        )
        narrower = copy(self)
        narrower._assumptions = self._assumptions + addition._assumptions
        narrower._positive = self._positive + addition._positive
        narrower._values = self._values | addition._values
        narrower._unknown_groups = self._unknown_groups + addition._unknown_groups
        if addition._seconds is not None:
            narrower._seconds = addition._seconds
        if addition._sizes:
            narrower._sizes = addition._sizes
        return narrower


def checked_setting(setting: object) -> Setting:
    """The setting that was passed to `verify.claim` or `verify.prove`, or an empty one for None.

    A setting that has ``values`` or ``solve_for`` but no sizes is refused. Its constructor cannot do that, since
    `Setting.given` may still add the sizes.
    """
    if setting is None:
        return Setting()
    if not isinstance(setting, Setting):
        raise InputError(f"setting is a {type(setting).__name__}. Pass a verify.language.Setting.")
    if not setting._sizes and (setting._values or setting._unknown_groups):
        raise InputError("values and solve_for need sizes. Give the setting sizes=[{m: 3, n: 2}, ...].")
    return setting
