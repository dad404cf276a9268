"""Solving the differentiated equations by block elimination.

A *row* is the change of one equation, as a linear form in the changes of the letters. A *pivot* is the map that takes
the change of one unknown into one row. An identity is taken first. Any other square pivot is taken only if it is
regular on an exact instance, since some never are: A − λI is singular wherever Ax = λx. What no pivot resolves is left
to the blocks of one inverse, and in a *plain* derivation that is all but the identities.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import sympy

from ..._prover.algebra import Poly
from ..._terms.statement import ONE, NodeShape
from ..instances import Point, regular_on
from ..system import entry_count
from .abbreviating import Abbreviations
from .kronecker import PolyPiece
from .linearizing import LinearForm, Linearization, mapped, summed
from .ring import Definition, Role, singular_for_all_values
from .simplifying import Simplifier, printed_length


class Place(NamedTuple):
    """Where a pivot stands: in the row with that index, and at that unknown."""

    row: int
    unknown: str


class _Inverse(NamedTuple):
    """The inverse of a pivot, with the expressions and the definitions of the inverses that it is made of."""

    poly: Poly
    expressions: list[sympy.Expr]
    definitions: list[Definition]
    sums: list[Definition]  # All abbreviations within pivots, up to this one.


@dataclass(frozen=True)
class Elimination:
    """One state of the elimination. At its end no row is left, and ``output`` holds the changes of the data alone.

    Attributes
    ----------
    rows, unknowns
        Those that are left.
    points
        The exact instances on which all pivots so far are regular.
    order, inverted, length
        The places of those pivots, the inverses that they need, and their length in print.
    sums
        The abbreviations within those pivots.
    steps
        Each unknown that was eliminated, with its change in terms of the data and of those that were left.
    """

    linear: Linearization
    simplifier: Simplifier
    rows: Mapping[int, LinearForm]
    unknowns: tuple[str, ...]
    output: LinearForm
    points: tuple[Point, ...] = ()
    order: tuple[Place, ...] = ()
    inverted: tuple[sympy.Expr, ...] = ()
    length: int = 0
    sums: tuple[Definition, ...] = ()
    steps: tuple[tuple[str, LinearForm], ...] = ()

    @property
    def total_length(self) -> int:
        """The length in print of the pivots and of the change of the output."""
        return self.length + sum(map(printed_length, self.output.values()))

    def simplified(self) -> "Elimination":
        """The same state with all its maps as short as they can be made."""

        def shortened(form: LinearForm) -> LinearForm:
            return summed(self.linear.maps, [{name: self.simplifier.shortest(poly) for name, poly in form.items()}])

        rows = {index: shortened(row) for index, row in self.rows.items()}
        return replace(self, rows=rows, output=shortened(self.output))

    def abbreviations(self) -> Abbreviations:
        """Abbreviations that go on from those within the pivots."""
        return Abbreviations(self.linear.ring, self.simplifier, self.sums)

    def pieces(self, poly: Poly, shape: NodeShape) -> list[PolyPiece]:
        """The pieces of a map on matrices of that shape. Each factor is simplified, since V has been transposed."""
        return [PolyPiece(*map(self.simplifier.shortest, piece)) for piece in self.linear.maps.pieces(poly, shape)]

    def _substituted(self, form: LinearForm, changes: Mapping[str, LinearForm]) -> LinearForm:
        """The linear form with these changes in the place of their unknowns."""
        maps = self.linear.maps
        summands = [
            mapped(maps, poly, changes[name]) if name in changes else {name: poly} for name, poly in form.items()
        ]
        return summed(maps, summands)

    def _solved_row(self, inverse: Poly, row: int, unknowns: Sequence[str]) -> LinearForm:
        """Minus the inverse, times what the row holds beside those unknowns."""
        rest = {name: poly for name, poly in self.rows[row].items() if name not in unknowns}
        return mapped(self.linear.maps, self.linear.ring.algebra.scaled(-1, inverse), rest)

    def _after(self, used_rows: Sequence[int], changes: Mapping[str, LinearForm], inverse: _Inverse) -> "Elimination":
        """The state once those rows have given the changes of some unknowns, by that inverse."""
        rows = {index: self._substituted(row, changes) for index, row in self.rows.items() if index not in used_rows}
        pivots = [self.rows[row][name] for row in used_rows for name in changes if name in self.rows[row]]
        state = replace(
            self,
            simplifier=self.simplifier.extended(inverse.definitions),
            rows=rows,
            unknowns=tuple(name for name in self.unknowns if name not in changes),
            output=self._substituted(self.output, changes),
            inverted=(*self.inverted, *inverse.expressions),
            length=self.length + sum(map(printed_length, pivots)),
            sums=tuple(inverse.sums),
            steps=(*self.steps, *changes.items()),
        )
        return state.simplified()

    # Inverses

    def _inverse_of_matrix(self, poly: Poly) -> _Inverse:
        """The inverse of a pivot, or of a Kronecker factor of one."""
        ring = self.linear.ring
        inverse, definitions = ring.inverse(poly)
        return _Inverse(
            inverse, [ring.expression_of(definition.letter) for definition in definitions], definitions, list(self.sums)
        )

    def _inverse(self, pivot: Poly, shape: NodeShape) -> _Inverse:
        """The inverse of a map on matrices of that shape. If the map is Z ↦ U Z V, only U and V are inverted."""
        ring = self.linear.ring
        maps = self.linear.maps
        piece, *other_pieces = self.pieces(pivot, shape)
        is_identity = ring.algebra.identity(pivot.rows) == piece.W
        is_transposing = maps.is_transposing(piece.W, shape)
        if other_pieces or piece.inner_shape != shape or not (is_identity or is_transposing):
            abbreviations = self.abbreviations()
            operator = self._written_by_pieces(pivot, shape, abbreviations)
            return self._inverse_as_letter(operator, Role.OPERATOR, abbreviations)

        left = self._inverse_of_matrix(piece.U)
        right = self._inverse_of_matrix(piece.V)
        inverse = maps.multiplying(left.poly, right.poly)
        if is_transposing:
            inverse = maps.composed(inverse, maps.transposing(NodeShape(shape.columns, shape.rows)))
        return _Inverse(
            inverse, left.expressions + right.expressions, left.definitions + right.definitions, list(self.sums)
        )

    def _written_by_pieces(self, poly: Poly, shape: NodeShape, abbreviations: Abbreviations) -> Poly:
        """A map on matrices of that shape, with a letter for each sum within a Kronecker product."""
        if ONE in shape:
            return poly
        maps = self.linear.maps
        pieces = map(abbreviations.in_piece, self.pieces(poly, shape))
        return maps.total(map(maps.of_piece, pieces), like=poly)

    def _inverse_as_letter(self, poly: Poly, role: Role, abbreviations: Abbreviations) -> _Inverse:
        """The inverse of a sum of Kronecker products or of a block matrix, as a letter of which no fact is known."""
        ring = self.linear.ring
        matrix = ring.writer.matrix(poly)
        ring.roles.setdefault(matrix, role)
        inverse = sympy.Inverse(matrix)
        return _Inverse(ring.letter(inverse, poly.rows, poly.columns), [inverse], [], abbreviations.definitions)

    # Steps

    def _regular_points(self, poly: Poly) -> tuple[Point, ...]:
        """Those of the points at which a square polynomial is regular."""
        return regular_on(self.linear.ring.writer.matrix(poly), self.points)

    def pivoted(self, place: Place) -> "Elimination":
        """The state after the pivot at that place."""
        pivot = self.rows[place.row][place.unknown]
        inverse = self._inverse(pivot, self.linear.ring.system.shape(place.unknown))
        change = self._solved_row(inverse.poly, place.row, [place.unknown])
        return replace(self._after([place.row], {place.unknown: change}, inverse), order=(*self.order, place))

    def finished(self) -> "Elimination":
        """The end of the elimination, by the inverse of all that is left of the Jacobian."""
        if not self.rows:
            return self
        ring = self.linear.ring
        algebra = ring.algebra
        system = ring.system
        if len(self.rows) == len(self.unknowns) == 1:
            [row] = self.rows
            [unknown] = self.unknowns
            if unknown not in self.rows[row]:
                raise singular_for_all_values()
            points = self._regular_points(self.rows[row][unknown])
            return replace(self.pivoted(Place(row, unknown)), points=points)

        heights = tuple(entry_count(system.statement.shapes[system.residuals[row]]) for row in self.rows)
        widths = tuple(entry_count(system.shape(name)) for name in self.unknowns)
        row_parts = dict(zip(self.rows, ring.parts(heights), strict=True))
        column_parts = dict(zip(self.unknowns, map(algebra.transpose, ring.parts(widths)), strict=True))
        abbreviations = self.abbreviations()
        blocks = []
        for index, name in product(self.rows, self.unknowns):
            if name in self.rows[index]:
                block = self._written_by_pieces(self.rows[index][name], system.shape(name), abbreviations)
                blocks.append(algebra.mul(algebra.mul(row_parts[index], block), column_parts[name]))
        if not blocks:
            raise singular_for_all_values()
        jacobian = algebra.plus(*blocks)
        inverse = self._inverse_as_letter(jacobian, Role.JACOBIAN, abbreviations)

        changes = {}
        for name, column_part in column_parts.items():
            summands = []
            for row, row_part in row_parts.items():
                block = algebra.mul(algebra.mul(column_part, inverse.poly), row_part)
                letter = ring.abbreviation(block, Role.BLOCK_OF_INVERSE).letter
                summands.append(self._solved_row(letter, row, self.unknowns))
            changes[name] = summed(self.linear.maps, summands)
        return replace(self._after(list(self.rows), changes, inverse), points=self._regular_points(jacobian))

    def ends(self, plain: bool) -> Iterator["Elimination"]:
        """The end of each order of pivots, the shortest pivots first."""
        pivots = {
            Place(index, name): row[name]
            for index, row in self.rows.items()
            for name in self.unknowns
            if name in row and row[name].is_square
        }
        for place, pivot in pivots.items():
            if _is_number(pivot) and pivot.rows != ONE:
                yield from self.pivoted(place).ends(plain)
                return

        has_regular_pivot = False
        places = [] if plain else sorted(pivots, key=lambda place: printed_length(pivots[place]))
        for place in places:
            points = self._regular_points(pivots[place])
            if points or _is_number(pivots[place]):
                has_regular_pivot = True
                yield from replace(self.pivoted(place), points=points).ends(plain)
        if not has_regular_pivot:
            yield self.finished()


def _is_number(poly: Poly) -> bool:
    """Whether the polynomial is a number times an identity, and so is always regular."""
    return len(poly.terms) == 1 and not poly.lead.word and not poly.lead.atoms
