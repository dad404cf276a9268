"""Small exact instances of a system: values of all its letters at which the equations and assumptions hold.

Some letters are drawn, and the equations are solved exactly for others in which they are linear. Those are the
unknowns if possible. Otherwise the solution is drawn, and data are fitted to it.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np
from flint import fmpq

from eils._support.arrays import Array

from .._checking.recipes import Dice
from .._reference.matrices import positive_definite, rationals
from .._terms.evaluation import Instance
from .._terms.exact_algebra import inverse
from .._terms.numbers import Undefined
from .._terms.statement import size_value
from .._terms.unknowns import Unknowns
from .graph import Graph
from .structures import KINDS, structured
from .system import System

_ENTRIES = (1, -1, 2, -2, 3, -3, 4, 5, 7)  # so many that a matrix is rarely singular by chance
_MOST_ORDERS = 24  # all orders of four sizes
_TRIES = 12


class Point(NamedTuple):
    sizes: dict[str, int]
    values: dict[str, Array]


def _whole(dice: Dice, rows: int, columns: int) -> Array:
    return dice.picks((2, 3, 5, 7) if rows * columns == 1 else _ENTRIES, rows, columns)


def _of_length_one(dice: Dice, rows: int, columns: int) -> Array:
    """Unit vectors and scalars of 1 meet equations between lengths, such as xᵀx = ρ²."""
    return np.eye(rows, 1)[dice.order(rows)] if columns == 1 else _whole(dice, rows, columns)


def drawn(dice: Dice, rows: int, columns: int) -> Array:
    return rationals(_whole(dice, rows, columns))


def fitting(
    system: System,
    name: str,
    known: Point,
    pairs: list[tuple[int, int]],
    plain: Callable[[int, int], Array],
    dice: Dice,
) -> Array:
    """A value in doubles that meets exactly those of the equations whose other letters are known."""
    letters = system.graph.letters
    due = [(left, right) for left, right in pairs if name in letters(left) | letters(right) <= {name, *known.values}]
    rows, columns = (size_value(size, known.sizes) for size in system.shape(name))
    for kind in KINDS:
        if (value := structured(kind, rows, columns, plain, dice)) is not None:
            value = -value if system.symbols[name].is_negative else value
            trial = Instance(system.statement, known.sizes, known.values | {name: rationals(value)})
            with suppress(Undefined):
                signs_hold = name not in system.definite or positive_definite(trial.values[name])
                if all(trial.equal(*pair) for pair in due) and signs_hold:
                    return value
    raise Undefined


def blank_point(system: System, sizes: dict[str, int]) -> Point:
    """With no values yet, but for the sizes that stand in the equations."""
    return Point(sizes, {name: np.full((1, 1), fmpq(sizes[name]), object) for name in system.counts})


class _Search:
    def __init__(self, system: System) -> None:
        self._system, self._dice, self._solver = system, Dice(0), Unknowns(system.statement)
        self._pairs = [*system.sides, *system.facts]

    def _solved_for(self, attempt: int) -> list[str]:
        """Letters in which everything is linear."""
        system, chosen = self._system, list[str]()
        names, sides = system.unknowns + system.inputs, [side for pair in self._pairs for side in pair]
        if attempt < 2 and system.graph.is_linear(sides, system.unknowns):
            return system.unknowns
        for name in names[::-1] if attempt < 3 else [names[i] for i in self._dice.order(len(names))]:
            chosen += [name] * (name not in system.definite and system.graph.is_linear(sides, [*chosen, name]))
        return chosen

    def point(self, sizes: dict[str, int], attempt: int) -> Point:
        system, solved, dice = self._system, self._solved_for(attempt), self._dice
        point = blank_point(system, sizes)
        plain = partial(_of_length_one if attempt % 3 == 2 else _whole, dice)
        for name in system.inputs + system.unknowns:
            if name not in solved:
                point.values[name] = rationals(fitting(system, name, point, self._pairs, plain, dice))
        if solved:
            known = Instance(system.statement, *point)
            free = {name: drawn(dice, *known.shape(system.nodes[name])) for name in solved}
            point.values.update(self._solver.solutions(known, solved, self._pairs)(free))
        signs_hold = all(system.allows(name, value[0, 0]) for name, value in point.values.items())
        if not (signs_hold and Instance(system.statement, *point).admissible()):
            raise Undefined
        return point


def points_of(system: System) -> list[Point]:
    """An instance for each order of the sizes, where one is found. Which sizes make sense is not known yet."""
    search, names, found = _Search(system), system.size_names, []
    orders = list(permutations(range(2, len(names) + 2)))
    for index in Dice(0).order(len(orders))[:_MOST_ORDERS]:
        sizes = dict(zip(names, orders[index], strict=True))
        if all(size_value(size, sizes) > 0 for shape in system.statement.shapes for size in shape):
            for attempt in range(_TRIES):
                with suppress(Undefined):
                    found.append(search.point(sizes, attempt))
                    break
    return found


def regular_on(matrix: object, points: Iterable[Point]) -> tuple[Point, ...]:
    """The points at which that square expression has an inverse."""
    graph, found = Graph.of([matrix]), []
    for point in points:
        with suppress(Undefined):
            inverse(Instance(graph.statement, *point)[graph[matrix]])
            found.append(point)
    return tuple(found)
