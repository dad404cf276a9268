"""The first-order changes of the equations and of the output, by the chain rule.

A matrix counts as its vec. The change of a node is then a *linear form*: for each unknown and datum that it depends on,
a map that takes the change of that letter to the change of the node. `kronecker` says how maps are held.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import TypeAlias

from ..._prover.algebra import Poly
from ..._terms.statement import NodeShape, operands
from .kronecker import Maps
from .ring import Definition, Ring

LinearForm: TypeAlias = dict[str, Poly]
"""The map for each letter that changes, by the letter's name. No map is zero."""


def summed(maps: Maps, forms: Iterable[LinearForm]) -> LinearForm:
    """The sum of linear forms."""
    summands: dict[str, list[Poly]] = {}
    for form in forms:
        for name, poly in form.items():
            summands.setdefault(name, []).append(poly)
    sums = {name: maps.total(polys, like=polys[0]) for name, polys in summands.items()}
    return {name: poly for name, poly in sums.items() if poly.terms}


def mapped(maps: Maps, outer: Poly, form: LinearForm) -> LinearForm:
    """A linear form followed by a map."""
    return summed(maps, [{name: maps.composed(outer, poly) for name, poly in form.items()}])


class Linearization:
    """``rows`` has the change of each equation's residual, and ``output`` that of the output.

    ``definitions`` has the inverses and roots that those hold.
    """

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.maps = Maps(ring)
        self.definitions: list[Definition] = list(ring.definitions)
        self._system = ring.system
        self._changes: dict[int, LinearForm] = {}
        self.rows = list(map(self._change, self._system.residuals))
        self.output = self._change(self._system.result)

    def _change(self, node: int) -> LinearForm:
        """The change of a node. It is worked out once."""
        if node not in self._changes:
            self._changes[node] = summed(self.maps, self._partial_changes(node))
        return self._changes[node]

    def _partial_changes(self, node: int) -> Iterator[LinearForm]:
        """What the change of each operand adds to that of the node."""
        statement = self._system.statement
        if statement.operation(node) == "symbol":
            name = statement.symbol_name(node)
            if name in self._system.unknowns or name in self._system.data:
                yield {name: self.maps.multiplying(*map(self.ring.algebra.identity, statement.shapes[node]))}
            return
        for position, operand in enumerate(operands(statement.nodes[node])):
            change = self._change(operand)
            if not change:
                continue
            if statement.operation(node) == "trace":
                yield {name: self._traced(poly, name, statement.shapes[operand]) for name, poly in change.items()}
            else:
                yield mapped(self.maps, self._derivative(node, position), change)

    def _derivative(self, node: int, position: int) -> Poly:
        """The map from the change of the operand at this position to that of the node."""
        ring = self.ring
        algebra = ring.algebra
        statement = self._system.statement
        operand_nodes = operands(statement.nodes[node])
        values = [ring[operand] for operand in operand_nodes]
        shape = statement.shapes[operand_nodes[position]]
        left = algebra.identity(shape.rows)
        right = algebra.identity(shape.columns)
        match statement.nodes[node]:
            case ("transpose", _):
                return self.maps.transposing(shape)
            case ("scale", _, _) if position == 0:
                return self.maps.vec(values[1])
            case ("scale", _, _):
                left = algebra.kron(values[0], left)
            case ("mul", *_):
                left = reduce(algebra.mul, [*values[:position], left])
                right = reduce(algebra.mul, [right, *values[position + 1 :]])
            case ("inverse", _):
                left = algebra.scaled(-1, ring[node])
                right = ring[node]
            case ("sqrt", _):
                left, definitions = ring.inverse(algebra.scaled(2, ring[node]))
                self.definitions += definitions
            case ("block", first_row, *_):
                row, column = divmod(position, len(first_row))
                left = ring.parts(tuple(block.rows for block in values[:: len(first_row)]))[row]
                right = algebra.transpose(
                    ring.parts(tuple(block.columns for block in values[: len(first_row)]))[column]
                )
        return self.maps.multiplying(left, right)  # For a sum and for a vec, both are identities.

    def _traced(self, poly: Poly, name: str, shape: NodeShape) -> Poly:
        """The trace after a map from the change Z of that letter to matrices of that shape.

        It rests on tr(U Z V) = vec(UᵀVᵀ)ᵀ vec(Z), which a transposition does not change.
        """
        algebra = self.ring.algebra
        vec = self.maps.vec
        rows = []
        for piece in self.maps.pieces(poly, self._system.shape(name)):
            is_plain = algebra.identity(poly.rows) == piece.W or self.maps.is_transposing(piece.W, shape)
            if is_plain and piece.inner_shape == shape:
                gradient = vec(algebra.transpose(algebra.mul(piece.V, piece.U)))
            else:
                gradient = algebra.mul(algebra.transpose(self.maps.of_piece(piece)), vec(algebra.identity(shape.rows)))
            rows.append(algebra.transpose(gradient))
        return algebra.plus(*rows)
