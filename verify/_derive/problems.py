"""Random values for the letters of a theory, the truth about them, and the accuracy that can be asked for there."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from eils._support.arrays import Array
from eils._support.errors import EILSError, InputError
from eils._support.inputs import integer
from eils._support.kinds import KINDS, ZERO_RULES

from .._checking.hunting import Choices, Drawn
from .._checking.recipes import PROJECTIONS, Dice, Recipe, random_projection
from .._checking.sampling import checked_selection
from .._checking.tolerance import Tolerance
from .._reference.matrices import rationals
from .._terms.numbers import Undefined
from .._terms.statement import ONE, size_value
from .program import Program
from .instances import blank_point, fitting
from .newton import Solved
from .reference import Truth, check_size, truth_of
from .system import MOST_SIZE_SYMBOLS, System
from .values import bound
from .values import projection as checked_projection

QUANTITIES = ("output", *KINDS)
STYLES = ("zeros", "dense", "ill_conditioned")
MAX_SIZE = 20

Adjust = Callable[[dict[str, Any]], Mapping[str, Any]]

_LARGEST_MAX_SIZE = 100  # One reference then takes some seconds.
_LOG_CONDS = (2, 3, 4, 5)  # Pivots such as AᵀA square these, and a condition of 1e10 still leaves four digits.
_STARTS = 4


@dataclass(frozen=True)
class Case:
    """``problem`` has the ``values`` as attributes, and the largest size as ``m`` and ``n``, which `hunt` reads."""

    problem: Any
    L: Array | None
    zeros: str
    style: str

    @property
    def values(self) -> dict[str, Any]:
        return dict(vars(self.problem.values))


def natural(system: System, name: str, array: Array) -> Any:
    """A float for a scalar, a flat array for a column, and else the matrix. Each is a copy."""
    rows, columns = system.shape(name)
    return float(array[0, 0]) if rows == columns == ONE else np.array(array[:, 0] if columns == ONE else array)


def _plain(style: str, log_cond: int, dice: Dice) -> Callable[[int, int], Array]:
    """Matrices have a norm near 1, so the condition of the Jacobian is that of the problem and not of its units."""

    def draw(rows: int, columns: int) -> Array:
        if rows * columns == 1:
            return dice.picks((1, 2, 3), 1, 1) if style == "zeros" else 1.1 + dice.uniform(1, 1)
        if style == "zeros":
            return dice.picks((0, 0, 1, -1, 2, -2, 3), rows, columns) / 4
        short, long = sorted((rows, columns))
        if short == 1:
            return dice.uniform(rows, columns)
        tall = Recipe("LS", short, 0, long - short, 0, dice.integer(0, 2**32), log_cond=log_cond).build().A
        return (tall if rows >= columns else tall.T) * (1.5 + dice.uniform(1)[0])

    return draw


class Scope:
    """Draws cases. The sizes stand in an order in which the derivation has met a regular instance."""

    def __init__(self, program: Program, style: Any, max_size: Any, adjust: Adjust | None, digits: int) -> None:
        self._program, self._system, self._adjust = program, program.system, adjust
        self._styles, self._top = (
            checked_selection("style", style, STYLES),
            integer("max_size", max_size, 2, _LARGEST_MAX_SIZE),
        )
        if adjust is not None and not callable(adjust):
            raise InputError(f"adjust is a {type(adjust).__name__}. Pass a function of the drawn values, or None.")
        names = self._system.size_names
        orders = [sorted(names, key=point.sizes.__getitem__, reverse=True) for point in program.forms.points]
        self._orders = sorted(orders) or [names, names[::-1]]
        check_size(self._system, dict.fromkeys(names, self._top), self._top, digits)

    def __call__(self, choices: Choices) -> Drawn[Case]:
        top = choices.pick([min(self._top, 1 + self._top * step // 60) for step in range(64)])
        order, shares, sizes, size = choices.pick(self._orders), choices.part(MOST_SIZE_SYMBOLS), {}, top
        for name in order:
            sizes[name], size = size, max(1, int(size * shares.pick((0.25, 0.5, 0.75, 0.9, 1))))
        style, log_cond = choices.pick(self._styles), choices.pick(_LOG_CONDS)
        kind, zeros, seed = choices.pick(("identity", *PROJECTIONS)), choices.pick(ZERO_RULES), choices.seed()

        def build() -> Case:
            dice, ill = Dice(seed), style == "ill_conditioned"
            values = self._values(sizes, _plain(style, log_cond if ill else 1, dice), dice)
            rows = size_value(self._system.statement.shapes[self._system.result][0], sizes)
            problem = SimpleNamespace(values=SimpleNamespace(**values), m=top, n=top)
            described = style + f", singular values span 1e{log_cond}" * ill
            return Case(problem, random_projection(kind, max(rows, 1), dice), zeros, described)

        return Drawn(build, largest=top == self._top)

    def _values(self, sizes: dict[str, int], plain: Callable[[int, int], Array], dice: Dice) -> dict[str, Any]:
        """Empty if those sizes leave a matrix without entries."""
        system, point, values = self._system, blank_point(self._system, sizes), dict[str, Any]()
        shapes = {name: [size_value(size, sizes) for size in system.shape(name)] for name in system.nodes}
        if min(map(min, shapes.values())) < 1:
            return values

        def on_a_grid(rows: int, columns: int) -> Array:
            return np.round(plain(rows, columns) * 2**40) / 2**40  # Sums of these are exact.

        constrained = frozenset().union(*(system.graph.letters(side) for fact in system.facts for side in fact))
        for name in system.inputs:
            try:
                value = fitting(system, name, point, system.facts, on_a_grid if name in constrained else plain, dice)
            except Undefined:
                value = plain(*shapes[name])  # for `adjust` to mend
            point.values[name], values[name] = rationals(value), natural(system, name, value)
        values |= self._adjusted(values)
        if self._program.linear or not values.keys().isdisjoint(system.unknowns):
            return values
        for _ in range(_STARTS):
            starts = {name: natural(system, name, dice.uniform(*shapes[name])) for name in system.unknowns}
            with suppress(EILSError), np.errstate(all="ignore"):
                Solved(self._program, bound(system, values | starts))
                break
        return values | starts

    def _adjusted(self, values: dict[str, Any]) -> dict[str, Any]:
        if self._adjust is None:
            return {}
        try:
            with np.errstate(all="ignore"):
                changes = self._adjust(deepcopy(values))
        except Exception as error:
            raise InputError(f"adjust raised {type(error).__name__}: {error}. Mend it for sizes from 1 on.") from error
        if not isinstance(changes, Mapping) or not changes.keys() <= self._system.nodes.keys():
            raise InputError("adjust must return a mapping from names of letters to the values that it sets.")
        return dict(changes)


class Judged:
    """The truth about a case. Raises `EILSError` if the case is outside the theory: singular, or against an assumption.

    ``values`` are those of the case, with the solution itself as the starting values where any are needed.
    """

    def __init__(self, program: Program, case: Case, digits: int) -> None:
        system, given = program.system, bound(program.system, case.values)
        with np.errstate(all="ignore"):
            plain = Solved(program, given).plain
            # Each solve of the formulas can multiply a relative error by the condition of its matrix.
            self._pivots = float(np.prod([np.linalg.cond(plain.factors(node).matrix) for node in program.inverses]))
        self._linear, self._L = program.linear, checked_projection(system, given, case.L)
        starts = {name: plain.letters[name] for name in system.unknowns}
        self.sizes = given.sizes
        self.truth: Truth = truth_of(system, given.sizes, given.arrays | starts, self._L, case.zeros, digits)
        self.solution = {name: natural(system, name, _doubles(one)) for name, one in self.truth.unknowns.items()}
        self.values = {name: natural(system, name, given.arrays[name]) for name in system.inputs}
        self.values |= {} if program.linear else self.solution

    def true(self, quantity: str) -> Any:
        return self.truth.output if quantity == "output" else self.truth.numbers[KINDS.index(quantity)]

    def cond(self, quantity: str) -> float:
        """What an error is judged by; infinite where a relative error has no meaning.

        A solve with the Jacobian errs by u times its condition, relative to the whole output. Where the equations are
        not linear, the Jacobian moves with that error, so the numbers suffer it twice.
        """
        output, projected = (np.abs(np.array(part, float)) for part in (self.truth.output, self.truth.projected))
        measured = projected.min() if quantity == "componentwise" else projected.max()
        if not measured or not all(0 < float(number) < np.inf for number in self.truth.numbers):
            return np.inf
        with np.errstate(all="ignore"):
            solving = max(np.linalg.cond(_doubles(self.truth.jacobian)), self._pivots)
            whole = (np.abs(self._L).sum(0) * output.max()).max()
            cond = max(solving * whole, float(self.truth.numbers[0]) * projected.max()) / measured
        return float(cond if self._linear or quantity == "output" else cond**2)

    def can_judge(self, quantity: str, tolerance: Tolerance) -> bool:
        cond = self.cond(quantity)
        return cond < np.inf and tolerance.can_judge(cond)


def _doubles(balls: Any) -> Array:
    return np.array([float(entry) + 0.0 for entry in balls.entries()]).reshape(balls.nrows(), balls.ncols())
