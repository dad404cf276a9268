"""How the assumptions of a statement depend on its letters, and the exact solution of those that are linear.

A *letter* is a named matrix or scalar, and a *node* is any matrix of the statement. An *assumption* is an equation
between two nodes, given by their indices. The *degree* of a node in a letter is its degree as a polynomial, as it is
written: XᵀAX has the degree 2 in X and 1 in A. A letter within an inverse, a root or the like has an infinite degree.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from eils._support.arrays import Array

from .._reference.matrices import from_flint, to_flint
from .evaluation import Instance
from .exact_algebra import all_rational, zeros
from .numbers import Undefined
from .statement import Equation, Node, Statement, operands

Degrees: TypeAlias = dict[str, float]
"""The degree in each letter that occurs, by its name."""

LetterValues: TypeAlias = dict[str, Array]
"""An exact matrix for each of some letters, by its name."""


class Unknowns:
    """The letters of a statement as the unknowns of its assumptions. ``nodes`` maps each name to its node."""

    def __init__(self, statement: Statement) -> None:
        self.nodes = {statement.symbol_name(index): index for index in statement.having("symbol")}
        self._statement = statement
        self._node_degrees: list[Degrees] = []
        for node in statement.nodes:
            self._node_degrees.append(self._degrees_of(node))

    def _degrees_of(self, node: Node) -> Degrees:
        """The degrees of a node, from those of its operands."""
        operand_degrees = [self._node_degrees[index] for index in operands(node)]
        match node:
            case ("symbol", name, _, _):
                return {name: 1}
            case ("mul" | "kron" | "scale", *_):
                return _degrees_of_product(operand_degrees)
            case ("differential", function, changes):  # The letters that change are no factors, but their changes are.
                factors = [function, *(change for _, change in changes)]
                return _degrees_of_product([self._node_degrees[index] for index in factors])
            case ("inverse" | "sqrt" | "pinv" | "det" | "other", *_):
                return {name: math.inf for degrees in operand_degrees for name in degrees}
        return _degrees_of_sum(operand_degrees)  # Any other node is a constant, or is linear in its operands.

    def degrees(self, equation: Equation) -> Degrees:
        """The degree of an equation in each letter that it holds."""
        return _degrees_of_sum([self._node_degrees[side] for side in equation])

    def settled_by(self, names: Sequence[str], known: Mapping[str, Array]) -> list[Equation]:
        """The assumptions that hold one of the named letters, and besides those only known ones.

        These are the assumptions that can be tested as soon as the named letters have values.
        """
        available = {*names, *known}
        settled = []
        for equation in self._statement.assumptions:
            letters = set(self.degrees(equation))
            if not letters.isdisjoint(names) and letters <= available:
                settled.append(equation)
        return settled

    def solutions(
        self, partial: Instance, names: Sequence[str], equations: Sequence[Equation]
    ) -> Callable[[LetterValues], LetterValues]:
        """The function that turns any values of the named letters into values that solve the equations.

        The equations have to be linear in those letters together, and ``partial`` has the values of all others. The
        function keeps the entries that the equations leave free. Raises `Undefined` if there is no solution, or if
        a coefficient is not rational.
        """
        layout = _EntryLayout({name: partial.shape(self.nodes[name]) for name in names})
        # The equations are M x = b for the vector x of all unknown entries. This is the reduced echelon form of [M, b].
        echelon_form, rank = to_flint(fmpq_mat, self._linear_system(partial, layout, equations)).rref()
        rows = from_flint(echelon_form)[:rank]
        pivot_columns = (rows != 0).argmax(axis=1)  # The first column in which each row is not zero.
        if layout.length in pivot_columns:  # A pivot lies in the last column, that of b, so its row says 0 = 1.
            raise Undefined
        coefficients = rows[:, :-1]
        right_side = rows[:, -1]

        def solution(values: LetterValues) -> LetterValues:
            entries = layout.flattened(values)
            # Each row gives its pivot's entry from the free ones. With these zeros, the product holds only those.
            entries[pivot_columns] = fmpq(0)
            entries[pivot_columns] = right_side - coefficients @ entries
            return layout.matrices(entries)

        return solution

    def _linear_system(self, partial: Instance, layout: "_EntryLayout", equations: Sequence[Equation]) -> Array:
        """The matrix [M, b] for which M x = b are the equations, in the vector x of all unknown entries.

        The residual of the equations is M x − b. It is evaluated at x = 0 and at each unit vector. ``partial`` has the
        values of the other letters. Raises `Undefined` if an entry of the result is not rational.
        """

        def residual(unit: int | None) -> Array:
            entries = zeros(1, layout.length).ravel()
            if unit is not None:
                entries[unit] = fmpq(1)
            trial = Instance(self._statement, partial.sizes, partial.values | layout.matrices(entries))
            return np.concatenate([(trial[left] - trial[right]).ravel() for left, right in equations])

        at_zero = residual(None)
        columns = [residual(unit) - at_zero for unit in range(layout.length)]
        system = np.column_stack([*columns, -at_zero])
        if not all_rational(system):
            raise Undefined
        return system


class _EntryLayout:
    """The places of the entries of some letters, which have these shapes, in one vector of that ``length``."""

    def __init__(self, shapes: Mapping[str, tuple[int, int]]) -> None:
        self._shapes = shapes
        self.length = sum(rows * columns for rows, columns in shapes.values())

    def flattened(self, values: LetterValues) -> Array:
        """A new vector with the entries of these values."""
        return np.concatenate([values[name].ravel() for name in self._shapes])

    def matrices(self, entries: Array) -> LetterValues:
        """The values whose entries the vector holds."""
        values = {}
        start = 0
        for name, (rows, columns) in self._shapes.items():
            end = start + rows * columns
            values[name] = entries[start:end].reshape(rows, columns)
            start = end
        return values


def _degrees_of_sum(summands: Sequence[Degrees]) -> Degrees:
    """The degrees of a sum, or of anything else that is linear: the highest of its operands'."""
    result: Degrees = {}
    for degrees in summands:
        for name, degree in degrees.items():
            result[name] = max(result.get(name, 0), degree)
    return result


def _degrees_of_product(factors: Sequence[Degrees]) -> Degrees:
    """The degrees of a product: the sums of its factors'."""
    result: Degrees = {}
    for degrees in factors:
        for name, degree in degrees.items():
            result[name] = result.get(name, 0) + degree
    return result
