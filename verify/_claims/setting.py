"""What claims are stated in: letters, their assumptions, and exact instances of both."""

import random
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from eils._linalg import Array

from .._prover.evaluation import Instance
from .._prover.instances import Unknowns
from .._prover.numbers import RationalFunction, Undefined
from .._prover.statement import Statement

Draw = Callable[[int, int], Array]

_TRIES = 200
_MOST_SYMBOLS = 64


class Setting:
    """A subclass defines the letters as attributes, and says how to give them values.

    ``solved`` lists groups of letters in which the assumptions are linear; they are solved for, in that order.
    ``names`` abbreviates expressions in print. The first of ``sizes`` is the one for symbolic entries.
    """

    sizes: tuple[dict[str, int], ...] = ()
    solved: tuple[tuple[str, ...], ...] = ()

    def __init__(self) -> None:
        self.assumptions: list[tuple[Any, Any]] = []
        self.names: dict[str, Any] = {}

    def values(self, sizes: dict[str, int], draw: Draw) -> dict[str, Array]:
        """Values of the letters that have structure. The others are drawn."""
        return {}

    def admits(self, values: dict[str, Array]) -> bool:
        """Whether the assumptions that are not equations hold, such as definiteness."""
        return True


def _instance(setting: Setting, statement: Statement, sizes: dict[str, int], draw: Draw) -> Instance:
    unknowns, values = Unknowns(statement), setting.values(sizes, draw)
    empty = Instance(statement, sizes, {})
    for name, node in unknowns.nodes.items():
        if name not in values:
            values[name] = draw(*empty.shape(node))
    for index, group in enumerate(setting.solved):
        later = {name for names in setting.solved[index:] for name in names}
        known = {name: value for name, value in values.items() if name not in later}
        pairs = unknowns.settled_by(group, known)
        values |= unknowns.solutions(Instance(statement, sizes, known), group, pairs)(values)
    return Instance(statement, sizes, values)


def exact_instances(setting: Setting, statement: Statement) -> Iterator[Instance]:
    """One instance of small rational numbers for each of the sizes, if one that is admissible turns up."""
    rng, scalars = random.Random(0), cycle(range(2, 13))

    def draw(rows: int, columns: int) -> Array:
        if rows * columns == 1:  # Weights are positive, and differ so that no mix-up of them stays hidden.
            return np.array([[fmpq(next(scalars))]])
        entries = [(1, -1, 2, -2, 3)[int(5 * rng.random())] for _ in range(rows * columns)]
        return np.array(list(map(fmpq, entries))).reshape(rows, columns)

    def tries(sizes: dict[str, int]) -> Iterator[Instance]:
        for _ in range(_TRIES):
            try:
                instance = _instance(setting, statement, sizes, draw)
            except Undefined:
                continue
            if setting.admits(instance.values) and instance.admissible():
                yield instance

    for sizes in setting.sizes:
        yield from islice(tries(sizes), 1)


def symbolic_instance(setting: Setting, statement: Statement) -> Instance:
    """An instance with a symbol of its own in every free entry."""
    context = fmpq_mpoly_ctx.get(("v", _MOST_SYMBOLS))
    symbols = (RationalFunction(symbol, context.constant(1)) for symbol in context.gens())

    def draw(rows: int, columns: int) -> Array:
        return np.fromiter(symbols, object, rows * columns).reshape(rows, columns)

    return _instance(setting, statement, setting.sizes[0], draw)
