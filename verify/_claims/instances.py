"""The exact instances of a statement that a setting describes."""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import cycle, islice
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from eils._support.arrays import Array
from eils._support.errors import InputError

from .._terms.constructs import properties
from .._terms.declarations import declared_value
from .._terms.evaluation import Instance
from .._terms.instances import Unknowns, allows
from .._terms.numbers import RationalFunction, Undefined
from .._terms.printing import size_text
from .._terms.statement import size_value
from .._terms.term import Term
from .._terms.translate import Translation
from .setting import Setting

Draw = Callable[[int, int], Array]

_TRIES = 200
_MOST_SYMBOLS = 64


@lru_cache(maxsize=256)
def _translated(term: Term) -> Translation:
    return Translation(term, 0)


class _Letters:
    """The values of one attempt. Each is drawn or computed when it is first needed."""

    def __init__(self, setting: Setting, sizes: dict[Any, int], draw: Draw) -> None:
        self._sizes, self._draw, self._terms = sizes, draw, dict(setting._values)
        self._values = {size: np.array([[fmpq(value)]]) for size, value in sizes.items()}

    def instance(self, translation: Translation) -> Instance:
        statement, symbols = translation.statement, translation.symbols
        if missing := [name for name in statement.size_names if symbols[name] not in self._sizes]:
            raise InputError(f"The setting gives no number for the size {missing[0]}. Add it to each of its sizes.")
        instance = Instance(statement, {name: self._sizes[symbols[name]] for name in statement.size_names}, {})
        for size in statement.sizes:
            if size_value(size, instance.sizes) < 0:
                raise InputError(f"The setting makes the size {size_text(size)} negative. Mend its sizes.")
        for index in statement.having("symbol"):
            name = statement.nodes[index][1]
            given = properties(symbols[name]) + ["positive definite"] * (index in statement.positive)
            instance.values[name] = self._value(symbols[name], instance.shape(index), given)
        return instance

    def _value(self, symbol: Any, shape: tuple[int, int], given: list[str]) -> Array:
        if symbol in self._terms:
            translation = _translated(self._terms.pop(symbol))
            self._values[symbol] = self.instance(translation)[translation.statement.lhs]
        elif symbol not in self._values:
            self._values[symbol] = declared_value(given if symbol.is_Matrix else [], *shape, self._draw)
        if self._values[symbol].shape != shape:
            found, needed = ("×".join(map(str, one)) for one in (self._values[symbol].shape, shape))
            raise InputError(
                f"The setting gives {symbol.name} a value of shape {found}, where it is {needed}. Mend its values."
            )
        return self._values[symbol]


def _instance(setting: Setting, translation: Translation, sizes: dict[Any, int], draw: Draw) -> Instance:
    statement, drawn = translation.statement, _Letters(setting, sizes, draw).instance(translation)
    unknowns, values = Unknowns(statement), drawn.values
    groups = [[name for name in values if translation.symbols[name] in group] for group in setting._solved]
    for index, group in enumerate(groups):
        later = {name for names in groups[index:] for name in names}
        known = {name: value for name, value in values.items() if name not in later}
        if pairs := unknowns.settled_by(group, known):
            values |= unknowns.solutions(Instance(statement, drawn.sizes, known), group, pairs)(values)
    return Instance(statement, drawn.sizes, values)


def _as_declared(instance: Instance, symbols: dict[str, Any]) -> bool:
    """Whether scalars and sizes are what their sympy symbols say: positive, odd, and so on."""
    scalars = {name: value[0, 0] for name, value in instance.values.items() if symbols[name].is_Symbol}
    return all(allows(symbols[name], value) for name, value in (scalars | instance.sizes).items())


def exact_instances(setting: Setting, translation: Translation) -> Iterator[Instance]:
    """One instance of small rational numbers for each of the sizes, if one that is admissible turns up."""
    rng, scalars = random.Random(0), cycle(range(2, 13))

    def draw(rows: int, columns: int) -> Array:
        if rows * columns == 1:  # Weights are positive, and differ so that no mix-up of them stays hidden.
            return np.array([[fmpq(next(scalars))]])
        entries = [(1, -1, 2, -2, 3)[int(5 * rng.random())] for _ in range(rows * columns)]
        return np.array(list(map(fmpq, entries)), object).reshape(rows, columns)

    def tries(sizes: dict[Any, int]) -> Iterator[Instance]:
        for _ in range(_TRIES):
            with suppress(Undefined):
                instance = _instance(setting, translation, sizes, draw)
                if instance.admissible() and _as_declared(instance, translation.symbols):
                    yield instance

    for sizes in setting._sizes:
        yield from islice(tries(sizes), 1)


def holds_symbolically(setting: Setting, translation: Translation) -> bool:
    """At the first of the sizes, with a symbol of its own in every free entry."""
    context = fmpq_mpoly_ctx.get(("v", _MOST_SYMBOLS))
    symbols = (RationalFunction(symbol, context.constant(1)) for symbol in context.gens())

    def draw(rows: int, columns: int) -> Array:
        if len(entries := list(islice(symbols, rows * columns))) < rows * columns:
            raise InputError(f"symbolic=True takes up to {_MOST_SYMBOLS} entries. Make the first of the sizes smaller.")
        return np.fromiter(entries, object, rows * columns).reshape(rows, columns)

    try:
        instance = _instance(setting, translation, setting._sizes[0], draw)
    except Undefined:
        return False
    return instance.admissible(signs=False) and bool(instance.holds())
