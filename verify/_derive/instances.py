"""Small exact instances of a system: values of all its letters at which the equations and assumptions hold.

Some letters are drawn, and the equations are solved exactly for others in which they are linear. Those are the
unknowns if possible. Otherwise the solution is drawn, and data are fitted to it. An instance is called a *point*.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, permutations
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy
from flint import fmpq

from eils._support.arrays import Array

from .._checking.recipes import Dice
from .._reference.matrices import positive_definite, rationals
from .._terms.evaluation import Instance
from .._terms.exact_algebra import rank
from .._terms.numbers import Undefined
from .._terms.statement import Equation, size_value
from .._terms.unknowns import Unknowns
from .graph import Graph
from .structures import KINDS, MatrixSource, structured
from .system import System

_ENTRIES = (1, -1, 2, -2, 3, -3, 4, 5, 7)  # so many that a matrix is rarely singular by chance
_SCALARS = (2, 3, 5, 7)
_SMALL = 2.0**-7  # Those entries times this give a norm well below 1, at the sizes of a point.
_MOST_ORDERS = 24  # all orders of four sizes
_ATTEMPTS = 6  # for each source

_Source: TypeAlias = Callable[[Dice, int, int], Array]
"""A function that draws a matrix with so many rows and columns."""


class Point(NamedTuple):
    """A whole number for each size and a matrix of rational numbers for each letter, by their names."""

    sizes: dict[str, int]
    values: dict[str, Array]


def _whole(dice: Dice, rows: int, columns: int) -> Array:
    """A matrix of small whole numbers. A scalar is positive."""
    return dice.picks(_SCALARS if rows * columns == 1 else _ENTRIES, rows, columns)


def _of_length_one(dice: Dice, rows: int, columns: int) -> Array:
    """Like `_whole`, but a column is a unit vector. That meets equations between lengths, such as xᵀx = ρ²."""
    return np.eye(rows, 1)[dice.order(rows)] if columns == 1 else _whole(dice, rows, columns)


def _small(dice: Dice, rows: int, columns: int) -> Array:
    """A matrix of small norm. With such an A, the Q of X = AᵀXA + Q is definite if X is."""
    return _SMALL * _whole(dice, rows, columns)


_SOLUTION_KINDS: dict[_Source, str] = {_whole: "plain", _of_length_one: "orthonormal", _small: "definite"}
"""The sources, each with the kind of matrix that it tries first for an unknown."""


def drawn(dice: Dice, rows: int, columns: int) -> Array:
    """A random matrix of rational numbers."""
    return rationals(_whole(dice, rows, columns))


def fitting(
    system: System,
    name: str,
    known: Point,
    equations: Sequence[Equation],
    plain: MatrixSource,
    dice: Dice,
    kinds: Sequence[str] = KINDS,
) -> Array:
    """A value in doubles for one letter, which meets exactly those of the equations whose other letters are known.

    It is of the first of the ``kinds`` that does. Raises `Undefined` if none does.
    """
    available_names = {name, *known.values}
    due_equations = [sides for sides in equations if name in system.graph.letters(*sides) <= available_names]
    rows, columns = (size_value(size, known.sizes) for size in system.shape(name))
    for kind in kinds:
        value = structured(kind, rows, columns, plain, dice)
        if value is None:
            continue
        if system.symbols[name].is_negative:
            value = -value
        trial = Instance(system.statement, known.sizes, known.values | {name: rationals(value)})
        with suppress(Undefined):
            has_its_sign = name not in system.definite or positive_definite(trial.values[name])
            if has_its_sign and all(trial.equal(left, right) for left, right in due_equations):
                return value
    raise Undefined


def blank_point(system: System, sizes: dict[str, int]) -> Point:
    """A point with no values yet, but for the sizes that stand in the equations as numbers."""
    return Point(sizes, {name: np.full((1, 1), fmpq(sizes[name]), object) for name in system.counts})


class _Search:
    """The attempts at a point of one system. Their number decides what is drawn, and what is solved for."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._dice = Dice(0)
        self._solver = Unknowns(system.statement)
        self._equations = [*system.sides, *system.facts]

    def _letters_to_solve_for(self, attempt: int, may_be_definite: bool) -> list[str]:
        """Letters in which all equations are linear together: the unknowns at first, and later as many as can be."""
        system = self._system
        sides = [side for equation in self._equations for side in equation]
        if attempt == 0 and system.graph.is_linear(sides, system.unknowns):
            return system.unknowns
        names = system.unknowns + system.inputs
        candidates = names[::-1] if attempt < 2 else [names[index] for index in self._dice.order(len(names))]
        chosen_names: list[str] = []
        for name in candidates:
            is_allowed = may_be_definite or name not in system.definite
            if is_allowed and system.graph.is_linear(sides, [*chosen_names, name]):
                chosen_names.append(name)
        return chosen_names

    def points(self, sizes: dict[str, int]) -> Iterator[Point]:
        """A point with these sizes from each source that gives one."""
        for source in _SOLUTION_KINDS:
            for attempt in range(_ATTEMPTS):
                try:
                    point = self._point(sizes, source, attempt)
                except Undefined:
                    continue
                yield point
                break

    def _point(self, sizes: dict[str, int], source: _Source, attempt: int) -> Point:
        """A point with these sizes, drawn from the source. Raises `Undefined` if the attempt fails."""
        system = self._system
        # Beside small matrices and a definite solution, a definite datum that is solved for may come out so.
        solved_names = self._letters_to_solve_for(attempt, may_be_definite=source is _small)

        point = blank_point(system, sizes)
        for name in system.inputs + system.unknowns:
            if name not in solved_names:
                kinds = (_SOLUTION_KINDS[source], *KINDS) if name in system.unknowns else KINDS
                value = fitting(system, name, point, self._equations, partial(source, self._dice), self._dice, kinds)
                point.values[name] = rationals(value)
        if solved_names:
            known = Instance(system.statement, *point)
            free_values = {name: drawn(self._dice, *known.shape(system.nodes[name])) for name in solved_names}
            point.values.update(self._solver.solutions(known, solved_names, self._equations)(free_values))

        has_its_signs = all(system.allows(name, value[0, 0]) for name, value in point.values.items())
        if not (has_its_signs and Instance(system.statement, *point).admissible()):
            raise Undefined
        return point


def points_of(system: System) -> list[Point]:
    """Points for each order of the sizes, where any are found. Which sizes make sense is not known yet.

    Data that are fitted to a solution may make it a singular one. So unless the equations are linear, each source gives
    a point.
    """
    search = _Search(system)
    points_per_order = 1 if system.is_linear_in(system.unknowns) else None
    orders = list(permutations(range(2, len(system.size_names) + 2)))
    points: list[Point] = []
    for index in Dice(0).order(len(orders))[:_MOST_ORDERS]:
        sizes = dict(zip(system.size_names, orders[index], strict=True))
        if all(size_value(size, sizes) > 0 for size in system.statement.sizes):
            points += islice(search.points(sizes), points_per_order)
    return points


def regular_on(matrix: sympy.Expr, points: Iterable[Point]) -> tuple[Point, ...]:
    """The points at which a square expression has an inverse."""
    graph = Graph.of([matrix])
    regular_points = []
    for point in points:
        with suppress(Undefined):
            value = Instance(graph.statement, *point)[graph[matrix]]
            if rank(value) == len(value):
                regular_points.append(point)
    return tuple(regular_points)
