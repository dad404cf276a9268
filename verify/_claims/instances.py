"""The exact instances of a statement that a setting describes.

A *setting* holds assumptions that claims share, and a *translation* holds a statement with the sympy symbol behind each
name. An *instance* gives exact values to all sizes of a statement and to its *letters*, the named matrices and scalars.
It is *admissible* if the assumptions hold on it, and its inverses and roots exist. One is built for each choice of
sizes in the setting, in two steps:

1. Each letter is *drawn*, with the properties that it was declared to have, or computed from its term in ``values``.
2. The letters in ``solve_for`` are changed so that the assumptions, which are linear in them, hold.

The entries that are drawn are small rational numbers, or a symbol each.
"""

import random
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from eils._support.arrays import Array
from eils._support.errors import InputError

from .._terms.constructs import SympyLetter, declared_properties
from .._terms.declarations import declared_value
from .._terms.evaluation import Instance
from .._terms.instances import allows
from .._terms.numbers import RationalFunction, Undefined
from .._terms.statement import size_value
from .._terms.term import Term
from .._terms.text import size_text
from .._terms.translate import Translation
from .._terms.unknowns import Unknowns
from .setting import Setting, SizeNumbers

DrawMatrix: TypeAlias = Callable[[int, int], Array]
"""A function that gives a new matrix of exact entries, for a number of rows and of columns."""

_ATTEMPTS = 200
"""How often an instance is drawn at one choice of sizes. A draw may be singular, or miss an assumed sign."""

_MATRIX_ENTRIES = (1, -1, 2, -2, 3)
"""The entries of drawn matrices. They are small, so that exact arithmetic stays quick."""

_SCALAR_VALUES = range(2, 13)
"""The values that scalars get in turn. They are positive, as weights have to be, and differ, so that a mix-up shows."""

_MOST_SYMBOLS = 64
"""The most entries that can be symbolic. FLINT needs the number of variables of its polynomials in advance."""


@lru_cache(maxsize=256)
def _translated(term: Term) -> Translation:
    """The translation of "term = 0". An instance of it gives the value of the term, as that of its left side."""
    return Translation(term, 0)


class _LetterValues:
    """The values of the letters in one attempt at an instance. Each is drawn or computed when it is first needed."""

    def __init__(self, setting: Setting, sizes: SizeNumbers, draw: DrawMatrix) -> None:
        self._sizes = sizes
        self._draw = draw
        self._pending_terms = dict(setting._values)
        # A size can also stand in a statement as a scalar.
        self._values = {size: np.array([[fmpq(value)]]) for size, value in sizes.items()}

    def instance(self, translation: Translation) -> Instance:
        """An instance of the translated statement with these values. Its assumptions need not hold."""
        statement = translation.statement
        instance = Instance(statement, self._sizes_by_name(translation), {})
        for index in statement.having("symbol"):
            name = statement.symbol_name(index)
            symbol = translation.symbols[name]
            declared = list(declared_properties(symbol))
            # A letter that is assumed to be positive (definite) is drawn like one that is declared so.
            if index in statement.positive:
                declared.append("positive definite")
            instance.values[name] = self._value(symbol, instance.shape(index), declared)
        return instance

    def _sizes_by_name(self, translation: Translation) -> dict[str, int]:
        """The number for each named size of the statement. Refuses if one is missing or makes a size negative."""
        numbers = {}
        for name in translation.statement.size_names:
            symbol = translation.symbols[name]
            if symbol not in self._sizes:
                raise InputError(f"The setting gives no number for the size {name}. Add it to each of its sizes.")
            numbers[name] = self._sizes[symbol]
        for size in translation.statement.sizes:
            if size_value(size, numbers) < 0:
                raise InputError(f"The setting makes the size {size_text(size)} negative. Mend its sizes.")
        return numbers

    def _value(self, symbol: SympyLetter, shape: tuple[int, int], declared: list[str]) -> Array:
        """The value of a letter: that of its term in the setting, or else a draw with the declared properties."""
        if symbol in self._pending_terms:
            # The term is taken out first, so that within it the letter stands for its draw.
            translation = _translated(self._pending_terms.pop(symbol))
            # The translation is that of "term = 0", so the value of its left side is that of the term.
            self._values[symbol] = self.instance(translation)[translation.statement.lhs]
        elif symbol not in self._values:
            # A scalar is drawn as it is. Whether it has its properties is tested on the finished instance.
            matrix_properties = declared if symbol.is_Matrix else []
            self._values[symbol] = declared_value(matrix_properties, *shape, self._draw)
        value = self._values[symbol]
        if value.shape != shape:
            raise InputError(
                f"The setting gives {symbol.name} a value of shape {value.shape[0]}×{value.shape[1]}, "
                f"where it is {shape[0]}×{shape[1]}. Mend its values."
            )
        return value


def _solved(setting: Setting, translation: Translation, drawn: Instance) -> Instance:
    """The drawn instance, with the letters in ``solve_for`` changed so that they meet the assumptions.

    Those letters come in *groups*, one from the setting and one from each `Setting.given` that names any. The groups
    are solved for in turn, each from the assumptions that involve it and no later group. Entries that the assumptions
    leave free keep their drawn values. Raises `Undefined` if there is no solution.
    """
    statement = translation.statement
    unknowns = Unknowns(statement)
    values = dict(drawn.values)
    groups = []
    for symbols in setting._unknown_groups:
        groups.append([name for name in values if translation.symbols[name] in symbols])
    for position, group in enumerate(groups):
        unsolved = set().union(*groups[position:])
        known = {name: value for name, value in values.items() if name not in unsolved}
        # These assumptions hold a letter of the group, and besides those only known letters.
        assumptions = unknowns.settled_by(group, known)
        if assumptions:
            solve = unknowns.solutions(Instance(statement, drawn.sizes, known), group, assumptions)
            values |= solve(values)
    return Instance(statement, drawn.sizes, values)


def _attempt(setting: Setting, translation: Translation, sizes: SizeNumbers, draw: DrawMatrix) -> Instance:
    """One instance at these sizes, drawn and then solved. It may not be admissible, and may raise `Undefined`."""
    drawn = _LetterValues(setting, sizes, draw).instance(translation)
    return _solved(setting, translation, drawn)


def _is_as_declared(instance: Instance, symbols: dict[str, SympyLetter]) -> bool:
    """Whether the scalars and sizes of an instance are what their sympy symbols say: positive, odd, and so on."""
    scalars = {name: value[0, 0] for name, value in instance.values.items() if symbols[name].is_Symbol}
    numbers = scalars | instance.sizes
    return all(allows(symbols[name], number) for name, number in numbers.items())


def _admissible_instance(
    setting: Setting, translation: Translation, sizes: SizeNumbers, draw: DrawMatrix
) -> Instance | None:
    """The first admissible instance that is drawn at these sizes, or None if all attempts fail."""
    for _ in range(_ATTEMPTS):
        try:
            instance = _attempt(setting, translation, sizes, draw)
            if instance.admissible() and _is_as_declared(instance, translation.symbols):
                return instance
        except Undefined:
            continue
    return None


def _rational_draw() -> DrawMatrix:
    """A function that draws matrices of small whole numbers, the same ones in every run."""
    rng = random.Random(0)
    scalars = cycle(_SCALAR_VALUES)

    def entry() -> fmpq:
        # Of the generator's methods, only random() gives the same stream in every version of Python.
        return fmpq(_MATRIX_ENTRIES[int(len(_MATRIX_ENTRIES) * rng.random())])

    def draw(rows: int, columns: int) -> Array:
        # A scalar is not random: it gets the next of `_SCALAR_VALUES`.
        if rows * columns == 1:
            return np.array([[fmpq(next(scalars))]])
        entries = [entry() for _ in range(rows * columns)]
        return np.array(entries, object).reshape(rows, columns)

    return draw


def _symbolic_draw() -> DrawMatrix:
    """A function that gives matrices with a new symbol in every entry."""
    # The symbols are the variables v0, v1, … of FLINT's polynomials, each taken as the quotient v/1.
    context = fmpq_mpoly_ctx.get(("v", _MOST_SYMBOLS))
    unused_symbols = (RationalFunction(variable, context.constant(1)) for variable in context.gens())

    def draw(rows: int, columns: int) -> Array:
        count = rows * columns
        entries = list(islice(unused_symbols, count))
        if len(entries) < count:
            raise InputError(f"symbolic=True takes up to {_MOST_SYMBOLS} entries. Make the first of the sizes smaller.")
        return np.fromiter(entries, object, count).reshape(rows, columns)

    return draw


def exact_instances(setting: Setting, translation: Translation) -> Iterator[Instance]:
    """One admissible instance of rational numbers for each of the setting's choices of sizes, where one turns up."""
    draw = _rational_draw()
    for sizes in setting._sizes:
        instance = _admissible_instance(setting, translation, sizes, draw)
        if instance is not None:
            yield instance


def holds_symbolically(setting: Setting, translation: Translation) -> bool:
    """Whether the statement holds at the setting's first sizes, with a symbol of its own in every free entry.

    It is also False if no such instance can be built, or if the two sides cannot be shown to be equal.
    """
    try:
        instance = _attempt(setting, translation, setting._sizes[0], _symbolic_draw())
    except Undefined:
        return False
    return instance.admissible(signs=False) and bool(instance.holds())  # Symbols have no sign.
