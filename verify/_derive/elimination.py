"""Solving the differentiated equations by block elimination.

A *pivot* is the matrix that multiplies one unknown in one equation. The identity is taken first. Any other square one
is taken only if it is regular on an exact instance, since some never are: A − λI is singular wherever Ax = λx. What no
pivot resolves is left to the blocks of one inverse, and in a plain derivation that is all but the identities.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import sympy

from .._terms.statement import ONE
from .instances import Point, regular_on
from .linearizing import Linearization
from .polynomials import Poly
from .simplifying import expression, product

_MOST_ORDERS = 4  # of pivots that are followed to the end; each costs a whole derivation
_MOST_EXCESS = 2  # A derivative so much longer than the shortest will not give the shortest Gram form.


@dataclass(frozen=True)
class Elimination:
    """A state of it. ``rows`` and ``unknowns`` are left, and ``points`` are the instances on which all went well.

    ``steps`` holds each eliminated unknown with its change, in terms of those that were eliminated later.
    """

    linear: Linearization
    rows: dict[int, Poly]
    unknowns: tuple[str, ...]
    output: Poly
    at_solution: bool
    points: tuple[Point, ...] = ()
    order: tuple[tuple[int, str], ...] = ()
    inverted: tuple[Any, ...] = ()
    length: int = 0  # of the pivots in print
    steps: tuple[tuple[str, Poly], ...] = ()

    def _entry(self, row: int, unknown: str) -> Poly:
        return self.linear.simplified(self.rows[row].coefficient(self.linear.changes[unknown]), self.at_solution)

    def _substituted(self, poly: Poly, changes: dict[str, Poly]) -> Poly:
        for unknown, change in changes.items():
            code = self.linear.changes[unknown]
            poly = poly + poly.coefficient(code) @ (change - poly.algebra.word((code,)))
        return poly

    def _rest(self, row: int, unknowns: tuple[str, ...]) -> Poly:
        """Minus the row, without those unknowns."""
        zeros = {name: self.linear.algebra.poly(*self.linear.system.shape(name)) for name in unknowns}
        return self._substituted(self.rows[row], zeros) * -1

    def _after(self, rows: list[int], changes: dict[str, Poly], inverted: list[Any]) -> "Elimination":
        def updated(poly: Poly) -> Poly:
            return self.linear.simplified(self._substituted(poly, changes), self.at_solution)

        return replace(
            self,
            rows={row: updated(poly) for row, poly in self.rows.items() if row not in rows},
            unknowns=tuple(name for name in self.unknowns if name not in changes),
            output=updated(self.output),
            inverted=(*self.inverted, *inverted),
            steps=(*self.steps, *changes.items()),
        )

    def pivoted(self, row: int, unknown: str) -> "Elimination":
        pivot = self._entry(row, unknown)
        inverse = self.linear.inverse(pivot)
        inverted = [] if _is_number(pivot) else [expression(inverse)]
        after = self._after([row], {unknown: inverse @ self._rest(row, (unknown,))}, inverted)
        return replace(after, order=(*self.order, (row, unknown)), length=self.length + pivot.length)

    def finished(self) -> "Elimination":
        """With the blocks of the inverse of all that is left."""
        if not self.rows:
            return self
        if len(self.rows) == len(self.unknowns) == 1:
            place = min(self.rows), self.unknowns[0]
            return replace(self.pivoted(*place), points=regular_on(expression(self._entry(*place)), self.points))
        linear, algebra = self.linear, self.linear.algebra
        heights = [poly.rows for poly in self.rows.values()]
        widths = [linear.system.shape(name)[0] for name in self.unknowns]
        matrix = sympy.BlockMatrix([[expression(self._entry(i, name)) for name in self.unknowns] for i in self.rows])
        inverse = sympy.Inverse(matrix)
        linear.abbreviations.setdefault(matrix, "block matrix")

        def selector(sizes: list[Any], chosen: int) -> Any:
            """The row of blocks with one identity in it."""
            sizes = list(map(algebra.size, sizes))
            blocks = [sympy.ZeroMatrix(sizes[chosen], size) for size in sizes]
            return sympy.BlockMatrix([[*blocks[:chosen], sympy.Identity(sizes[chosen]), *blocks[chosen + 1 :]]])

        changes = {}
        for j, name in enumerate(self.unknowns):
            changes[name] = algebra.poly(widths[j], ONE)
            for i, row in enumerate(self.rows):
                block = product(selector(widths, j), inverse, sympy.Transpose(selector(heights, i)))
                linear.abbreviations.setdefault(block, "block of an inverse")
                code = algebra.letter(block, widths[j], heights[i])
                changes[name] += algebra.word((code,)) @ self._rest(row, self.unknowns)
        length = self.length + sum(self._entry(row, name).length for row in self.rows for name in self.unknowns)
        return replace(
            self._after(list(self.rows), changes, [inverse]), length=length, points=regular_on(matrix, self.points)
        )

    def outcomes(self) -> Iterator["Elimination"]:
        """The end of each order of pivots, the plainest first."""
        entries = {(row, name): self._entry(row, name) for row in self.rows for name in self.unknowns}
        square = {place: entry for place, entry in entries.items() if entry.terms and entry.rows == entry.columns}
        if identities := [place for place, entry in square.items() if _is_number(entry) and entry.rows != ONE]:
            yield from self.pivoted(*identities[0]).outcomes()
            return
        stuck = True
        for place in [] if self.linear.plain else sorted(square, key=lambda place: square[place].length):
            points = regular_on(expression(square[place]), self.points)
            if points or _is_number(square[place]):
                stuck = False
                yield from replace(self.pivoted(*place), points=points).outcomes()
        if stuck:
            yield self.finished()


def _is_number(poly: Poly) -> bool:
    """Whether it is a multiple of the identity that cannot be zero."""
    return list(poly.terms) == [()] and poly.value.is_Rational


def eliminations(linear: Linearization, points: list[Point]) -> list[Elimination]:
    """In each, ``output`` is the derivative: it holds the changes of the data alone."""
    rows, unknowns = dict(enumerate(linear.rows)), tuple(linear.system.unknowns)
    start = Elimination(linear, rows, unknowns, linear.output, True, tuple(points))
    ends = list(islice(start.outcomes(), _MOST_ORDERS))
    least = min(end.length + end.output.length for end in ends)
    return [end for end in ends if end.length + end.output.length <= _MOST_EXCESS * least]


def newton_step(done: Elimination, residuals: list[int]) -> list[tuple[str, Poly]]:
    """The change of each unknown that removes the residuals to first order, in the order of evaluation.

    It takes the same pivots, but cannot simplify by the equations, which do not hold yet.
    """
    linear, algebra = done.linear, done.linear.algebra
    codes = [linear.changes[name] for name in linear.system.unknowns]
    rows = {
        index: sum((row.coefficient(code) @ algebra.word((code,)) for code in codes), algebra.word((residual,)))
        for index, (row, residual) in enumerate(zip(linear.rows, residuals, strict=True))
    }
    state = Elimination(linear, rows, tuple(linear.system.unknowns), algebra.poly(ONE, ONE), False)
    for place in done.order:
        state = state.pivoted(*place)
    return list(reversed(state.finished().steps))
