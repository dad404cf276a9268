"""Random values for the letters of a theory, from which its checks and its suites are made.

A *case* has a value for each datum and constant, an L, and a rule for zeros. Where the equations are not linear, it
also has starting values. Its *style* says what the matrices look like. A case may lie outside the theory, for example
with a singular Jacobian; `judging` finds that out.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from eils._support.arrays import Array
from eils._support.errors import EILSError, InputError, ShapeError
from eils._support.inputs import integer
from eils._support.kinds import ZERO_RULES

from ..._checking.hunting import Choices, Drawn
from ..._checking.recipes import PROJECTIONS, Dice, Recipe, random_projection
from ..._checking.sampling import checked_selection
from ..._reference.matrices import rationals
from ..._terms.numbers import Undefined
from ..forms import Forms
from ..instances import blank_point, fitting
from ..numerics.values import in_natural_shape
from ..reference.arguments import check_size, entries_of_letters, shape_at
from ..reference.structure import StructureArgument, StructureMatrix, read_structures, structure_matrix
from ..system import MOST_SIZE_SYMBOLS, System, entry_count
from .starting import LetterValues, rough_solution

STYLES = ("zeros", "dense", "ill_conditioned")

Adjust: TypeAlias = Callable[[LetterValues], Mapping[str, Array | float]]
"""A user's function that gets the drawn values, and returns those that it sets."""

DrawMatrix: TypeAlias = Callable[[int, int], Array]
"""A function that draws a matrix with so many rows and columns."""

_DEFAULT_MAX_SIZE = 20
_DEFAULT_ENTRIES = 64  # Of matrix unknowns, or of the output. A reference for so many takes about half a second.
_LARGEST_MAX_SIZE = 100  # One reference then takes some seconds, if the unknowns are columns.
_SHARES = (0.25, 0.5, 0.75, 0.9, 1)  # Of a size, for the next smaller one.
_LOG_CONDS = (2, 3, 4, 5)  # Pivots such as AᵀA square these, and a condition of 1e10 still leaves four digits.
_GRID = 2.0**-40  # Sums of thousands of multiples of this, each near 1, are exact in doubles.
_STARTS = 4  # Random starts for Newton's method. Where so many fail, there is seldom a real solution.


class TheoryProblem(NamedTuple):
    """The values of a case, with the two measures of its size that a hunt reads."""

    letters: tuple[str, ...]
    values: tuple[Array | float, ...]
    m: int  # The number of entries of the unknowns.
    n: int  # The largest size.


@dataclass(frozen=True)
class TheoryCase:
    """One drawn case. ``refusal`` says why it lies outside the theory, if drawing has shown that already."""

    problem: TheoryProblem
    L: Array | None
    zeros: str
    style: str
    seed: int  # Of its random entries.
    refusal: str | None = None

    @property
    def values(self) -> LetterValues:
        """The value of each letter that has one."""
        return dict(zip(self.problem.letters, self.problem.values, strict=True))


class _AdjustFault(Exception):
    """The user's ``adjust`` is broken. That ends the drawing, while any other refusal concerns one case."""


def default_max_size(system: System) -> int:
    """The largest size, up to 20, at which neither the unknowns together nor the output have more than 64 entries.

    If all of those are columns or rows, whose entries only grow with the first power of the size, it is 20.
    """
    shapes = [system.output_shape, *map(system.shape, system.unknowns)]
    if all(len(names) <= 1 for shape in shapes for names, _ in entry_count(shape)):
        return _DEFAULT_MAX_SIZE
    for size in range(_DEFAULT_MAX_SIZE, 2, -1):
        sizes = dict.fromkeys(system.size_names, size)
        output_count = math.prod(shape_at(system.output_shape, sizes))
        if max(entries_of_letters(system, system.unknowns, sizes), output_count) <= _DEFAULT_ENTRIES:
            return size
    return 2


def _draw_in_style(style: str, log_cond: int, dice: Dice, rows: int, columns: int) -> Array:
    """A matrix with a norm near 1, so that the condition of the Jacobian is that of the problem and not of its units.

    Scalars are positive. In a dense matrix, the singular values span 10^log_cond.
    """
    if rows * columns == 1:
        return dice.picks((1, 2, 3), 1, 1) if style == "zeros" else 1.1 + dice.uniform(1, 1)
    if style == "zeros":
        return dice.picks((0, 0, 1, -1, 2, -2, 3), rows, columns) / 4
    short, long = sorted((rows, columns))
    if short == 1:
        return dice.uniform(rows, columns)
    tall = Recipe("LS", short, 0, long - short, 0, dice.integer(0, 2**32), log_cond=log_cond).build().A
    norm = 1.5 + dice.uniform(1)[0]
    return norm * (tall if rows >= columns else tall.T)


def _draw_on_the_grid(draw: DrawMatrix, rows: int, columns: int) -> Array:
    """A matrix whose entries add without rounding, so that it can be made to meet an assumption exactly."""
    return np.round(draw(rows, columns) / _GRID) * _GRID


def _draw_structured(Phi: StructureMatrix, definite: bool, draw: DrawMatrix, dice: Dice, *shape: int) -> Array:
    """A matrix with vec A = Φt. Each parameter is an entry of a drawn matrix, unless the columns of Φ overlap.

    With ``definite``, it is made symmetric and its diagonal is raised evenly, which most structures survive.
    """
    if Phi.overlaps:  # A parameter of zero would be lost in the rounding of Φt.
        parameters = dice.uniform(len(Phi.columns))
    else:
        parameters = draw(*shape).ravel("F")[[column.rows[0] for column in Phi.columns]]
    # Each column is scaled to entries of at most 1, by a power of two.
    exponents = [math.ceil(math.log2(float(max(abs(column.entries))))) for column in Phi.columns]
    parameters = np.ldexp(parameters, -np.array(exponents, int))
    matrix = Phi.times(rationals(parameters)).astype(float).reshape(shape, order="F")
    if not definite:
        return matrix
    symmetric = matrix + matrix.T
    return symmetric + (abs(symmetric).sum(axis=1).max() + 1) * np.eye(len(matrix))


class TheoryScope:
    """The cases that a check or a suite may draw. Calling it with some choices selects one.

    The sizes stand in an order in which the derivation has met a regular instance. A matrix Φ among the structures
    fixes how many entries its datum has, and so the sizes of that datum.
    """

    def __init__(
        self,
        system: System,
        forms: Forms,
        digits: int,
        *,
        max_size: int,
        adjust: Adjust | None,
        style: str | Sequence[str] | None = None,
        structure: StructureArgument = None,
    ) -> None:
        if adjust is not None and not callable(adjust):
            raise InputError(f"adjust is a {type(adjust).__name__}. Pass a function of the drawn values, or None.")
        self.max_size = integer("max_size", max_size, 2, _LARGEST_MAX_SIZE)
        self._system = system
        self._adjust = adjust
        self._styles = checked_selection("style", style, STYLES)
        self._structures = read_structures(system.data, structure)
        for name, stated in self._structures.items():
            shape = system.shape(name)
            if stated in ("symmetric", "skew") and shape.rows != shape.columns:
                raise ShapeError(f"{name} is not square, so it cannot be {stated}. Change the structure.")

        names = system.size_names
        orders = [sorted(names, key=point.sizes.__getitem__, reverse=True) for point in forms.points]
        self._orders = sorted(orders) or [names, names[::-1]]
        self._fixed_sizes = self._sizes_that_fit_the_structures()
        for fixed in self._fixed_sizes:
            sizes = dict.fromkeys(names, self.max_size) | fixed
            check_size(system, sizes, math.prod(shape_at(system.output_shape, sizes)), digits)

    def _sizes_that_fit_the_structures(self) -> list[dict[str, int]]:
        """Each choice of sizes at which every datum has as many entries as its Φ has rows. No other size is named."""
        choices: list[dict[str, int]] = [{}]
        for name, Phi in self._structures.items():
            if isinstance(Phi, str):
                continue
            size_names = sorted(self._system.statement.size_names_of([self._system.nodes[name]]) - choices[0].keys())
            candidates = (
                fixed | dict(zip(size_names, lengths, strict=True))
                for fixed in choices
                for lengths in product(range(1, min(Phi.row_count, _LARGEST_MAX_SIZE) + 1), repeat=len(size_names))
            )
            choices = [
                sizes for sizes in candidates if entries_of_letters(self._system, [name], sizes) == Phi.row_count
            ]
            if not choices:
                raise ShapeError(
                    f"structure[{name!r}] has {Phi.row_count} rows, and {name} has so many entries at no size that "
                    "can be drawn. Give it a row for each entry."
                )
        return choices

    def __call__(self, choices: Choices) -> Drawn[TheoryCase]:
        # The last sixteenth of the steps gives the largest size.
        largest = choices.pick([min(self.max_size, 1 + self.max_size * step // 60) for step in range(64)])
        order = choices.pick(self._orders)
        shares = choices.part(MOST_SIZE_SYMBOLS)
        sizes = {}
        size = largest
        for name in order:
            sizes[name] = size
            size = max(1, int(size * shares.pick(_SHARES)))
        style = choices.pick(self._styles)
        log_cond = choices.pick(_LOG_CONDS)
        projection = choices.pick(("identity", *PROJECTIONS))
        zeros = choices.pick(ZERO_RULES)
        seed = choices.seed()
        sizes |= choices.pick(self._fixed_sizes)

        def build() -> TheoryCase:
            dice = Dice(seed)
            is_ill_conditioned = style == "ill_conditioned"
            description = f"{style}, singular values span 1e{log_cond}" if is_ill_conditioned else style
            draw = partial(_draw_in_style, style, log_cond if is_ill_conditioned else 1, dice)
            values: LetterValues = {}
            refusal = None
            try:
                values = self._inputs(sizes, draw, dice)
                values |= self._adjusted(values)
                values |= self._starting_values(values, sizes, dice)
            except _AdjustFault as fault:
                raise InputError(str(fault)) from fault.__cause__
            except EILSError as reason:
                refusal = str(reason)
            unknown_count = entries_of_letters(self._system, self._system.unknowns, sizes)
            problem = TheoryProblem(tuple(values), tuple(values.values()), unknown_count, largest)
            output_count = math.prod(shape_at(self._system.output_shape, sizes))
            L = random_projection(projection, max(output_count, 1), dice)
            return TheoryCase(problem, L, zeros, description, seed, refusal)

        return Drawn(build, largest=largest == self.max_size)

    def _inputs(self, sizes: dict[str, int], draw: DrawMatrix, dice: Dice) -> LetterValues:
        """A value for each datum and constant, with its structure. It meets the assumptions if that can be done."""
        system = self._system
        shapes = {name: shape_at(system.shape(name), sizes) for name in system.nodes}
        for name, shape in shapes.items():
            if min(shape) < 1:
                raise InputError(f"{name} has no entries at the drawn sizes.")
        assumed_letters = system.graph.letters(*(side for fact in system.facts for side in fact))

        point = blank_point(system, sizes)
        values = {}
        for name in system.inputs:
            draw_letter = partial(_draw_on_the_grid, draw) if name in assumed_letters else draw
            if name in self._structures:
                Phi = structure_matrix(name, self._structures[name], shapes[name])
                draw_letter = partial(_draw_structured, Phi, name in system.definite, draw_letter, dice)
            try:
                value = fitting(system, name, point, system.facts, draw_letter, dice)
            except Undefined:
                value = draw_letter(*shapes[name])  # `adjust` may still mend it.
            point.values[name] = rationals(value)
            values[name] = in_natural_shape(system.shape(name), value)
        return values

    def _adjusted(self, values: LetterValues) -> LetterValues:
        """The values that the user's ``adjust`` sets."""
        if self._adjust is None:
            return {}
        try:
            with np.errstate(all="ignore"):
                changes = self._adjust(deepcopy(values))
        except np.linalg.LinAlgError as error:  # So a solver says that these values have no solution.
            raise InputError(f"adjust raised LinAlgError: {error}") from None
        except Exception as error:
            message = f"adjust raised {type(error).__name__}: {error}. Mend it for sizes from 1 on."
            raise _AdjustFault(message) from error
        if not isinstance(changes, Mapping) or not changes.keys() <= self._system.nodes.keys():
            raise _AdjustFault("adjust must return a mapping from names of letters to the values that it sets.")
        return dict(changes)

    def _starting_values(self, values: LetterValues, sizes: dict[str, int], dice: Dice) -> LetterValues:
        """A solution to about the digits of a double, from the unknowns among the values or else from a random start.

        It is empty if the equations are linear.
        """
        system = self._system
        if system.is_linear_in(system.unknowns):
            return {}
        if not values.keys().isdisjoint(system.unknowns):
            return rough_solution(system, values)
        for _ in range(_STARTS):
            start = {}
            for name in system.unknowns:
                entries = dice.uniform(*shape_at(system.shape(name), sizes))
                start[name] = entries + entries.T if name in system.symmetric else entries
            try:
                return rough_solution(system, values | start)
            except EILSError as error:
                refusal = error
        raise refusal
