"""The values of a system's nodes in balls, and their gradients by the chain rule, taken backwards on numbers.

A *node* is one matrix of a statement, by its index, and a *letter* is a named matrix or scalar. A *ball* is a middle
with a radius. The *vec* of a matrix has its columns above each other. An inverse that the balls cannot show to exist
raises ZeroDivisionError.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq

from eils._support.errors import InputError

from ..._reference.matrices import from_flint, to_flint
from ..._terms.statement import operands
from ..graph import Graph
from .arguments import shape_at


def vec(matrix: arb_mat) -> list[arb]:
    """The entries of the matrix, column by column."""
    return matrix.transpose().entries()


def unvec(entries: Sequence[arb], rows: int, columns: int) -> arb_mat:
    """The matrix of that shape whose vec has these entries."""
    return arb_mat(columns, rows, entries).transpose()


class Seed(NamedTuple):
    """The term ⟨weights, node⟩ of a sum that is differentiated. The weights have the shape of the node."""

    node: int
    weights: arb_mat


class NodeBalls:
    """The nodes of a graph at some values of its letters. ``balls[node]`` is the value of one, as a matrix."""

    def __init__(self, graph: Graph, sizes: Mapping[str, int], letters: Mapping[str, arb_mat]) -> None:
        self.letters = letters
        self._graph = graph
        self._sizes = sizes
        self._values: dict[int, arb_mat] = {}
        self._transposes: dict[int, arb_mat] = {}
        self._tails: dict[int, list[arb_mat]] = {}  # For each factor of a product, that of all from it on, transposed.
        self._dependent: dict[tuple[str, ...], set[int]] = {}  # The nodes that hold one of those letters.

    def shape(self, node: int) -> tuple[int, int]:
        """The numbers of rows and of columns of a node."""
        return shape_at(self._graph.statement.shapes[node], self._sizes)

    def split(self, entries: Sequence[arb], nodes: Iterable[int]) -> list[arb_mat]:
        """A matrix in the shape of each node, such that their vecs above each other have these entries."""
        matrices = []
        start = 0
        for shape in map(self.shape, nodes):
            end = start + math.prod(shape)
            matrices.append(unvec(entries[start:end], *shape))
            start = end
        return matrices

    # Values

    def __getitem__(self, node: int) -> arb_mat:
        if node not in self._values:
            self._values[node] = self._evaluated(node)
        return self._values[node]

    def _transposed(self, node: int) -> arb_mat:
        """The transpose of a node's value."""
        if node not in self._transposes:
            self._transposes[node] = self[node].transpose()
        return self._transposes[node]

    def _evaluated(self, node: int) -> arb_mat:
        """The value of a node, from those of its operands."""
        match self._graph.statement.nodes[node]:
            case ("symbol", name, _, _):
                return self.letters[name]
            case ("number", numerator, denominator):
                return arb_mat([[fmpq(int(numerator), int(denominator))]])
            case ("zero", _, _):
                return arb_mat(*self.shape(node))
            case ("identity", _):
                return arb_mat(*self.shape(node)) + 1  # python-flint adds a number to the diagonal.
            case ("add", first, *others):
                return sum((self[term] for term in others), self[first])
            case ("mul", *factors):
                return self._product(node, factors)
            case ("scale", scalar, matrix):
                return self[matrix] * self[scalar][0, 0]
            case ("transpose", operand):
                return self._transposed(operand)
            case ("inverse", operand):
                return self[operand].inv()
            case ("sqrt", operand):
                return _square_root(self[operand][0, 0])
            case ("trace", operand):
                return arb_mat([[self[operand].trace()]])
            case ("vec", operand):
                return arb_mat(*self.shape(node), vec(self[operand]))
            case ("block", *grid):
                return to_flint(arb_mat, np.block([[from_flint(self[block]) for block in row] for row in grid]))
        raise NotImplementedError(self._graph.statement.operation(node))

    def _product(self, node: int, factors: list[int]) -> arb_mat:
        """The product of the factors. It is formed from the right, where a column usually keeps it cheap."""
        product = self[factors[-1]]
        tails = [product.transpose()]
        for factor in reversed(factors[:-1]):
            product = self[factor] * product
            tails.append(product.transpose())
        self._tails[node] = tails[::-1]
        return product

    # Gradients

    def gradient(self, seeds: Iterable[Seed], names: Sequence[str]) -> list[arb]:
        """The gradient of the sum of the seeds by those letters, as their vecs above each other."""
        statement = self._graph.statement
        dependent = self._dependent_nodes(tuple(names))
        gradients: dict[int, arb_mat] = {}

        def add(node: int, gradient: arb_mat) -> None:
            gradients[node] = gradients[node] + gradient if node in gradients else gradient

        for seed in seeds:
            if seed.node in dependent:
                self[seed.node]  # Evaluating a node leaves behind what its gradient needs.
                add(seed.node, seed.weights)
        # Operands come before the nodes that use them, so each gradient is complete when it is passed on.
        for node in range(max(gradients, default=0), -1, -1):
            if node in gradients:
                for operand, gradient in self._operand_gradients(node, gradients[node], dependent):
                    if operand in dependent:
                        add(operand, gradient)

        letter_nodes = {
            statement.symbol_name(node): node for node in gradients if statement.operation(node) == "symbol"
        }
        entries = []
        for name in names:
            if name in letter_nodes:
                entries += vec(gradients[letter_nodes[name]])
            else:
                entries += [arb(0)] * (self.letters[name].nrows() * self.letters[name].ncols())
        return entries

    def jacobian(self, nodes: Iterable[int], names: Sequence[str]) -> arb_mat:
        """The derivative of the nodes by those letters. On both sides, the vecs stand above each other."""
        jacobian_rows = []
        for node in nodes:
            rows, columns = self.shape(node)
            for column, row in np.ndindex(columns, rows):
                unit = arb_mat(rows, columns)
                unit[row, column] = 1
                jacobian_rows.append(self.gradient([Seed(node, unit)], names))
        return arb_mat(jacobian_rows)

    def _dependent_nodes(self, names: tuple[str, ...]) -> set[int]:
        """The nodes that hold one of those letters."""
        if names not in self._dependent:
            all_nodes = range(len(self._graph.statement.nodes))
            self._dependent[names] = {node for node in all_nodes if not self._graph.letters(node).isdisjoint(names)}
        return self._dependent[names]

    def _operand_gradients(self, node: int, G: arb_mat, dependent: set[int]) -> Iterator[tuple[int, arb_mat]]:
        """Operands X of the node with the gradient of ⟨G, node⟩ by each. One that is not dependent may be left out."""
        match self._graph.statement.nodes[node]:
            case ("add", *terms):
                for term in terms:
                    yield term, G
            case ("mul", *factors):
                yield from self._factor_gradients(node, factors, G, dependent)
            case ("scale", scalar, matrix):
                yield matrix, G * self[scalar][0, 0]
                if scalar in dependent:
                    yield scalar, arb_mat([[(self._transposed(matrix) * G).trace()]])
            case ("transpose", operand):
                yield operand, G.transpose()
            case ("inverse", operand):  # d(X⁻¹) = −X⁻¹ dX X⁻¹
                yield operand, -self._transposed(node) * G * self._transposed(node)
            case ("sqrt", operand):
                yield operand, (2 * self[node]).inv() * G
            case ("trace", operand):
                yield operand, arb_mat(*self.shape(operand)) + G[0, 0]
            case ("vec", operand):
                yield operand, unvec(G.entries(), *self.shape(operand))
            case ("block", *grid):
                yield from self._block_gradients(grid, G)
            case other if operands(other):
                raise NotImplementedError(other[0])

    def _factor_gradients(
        self, node: int, factors: list[int], G: arb_mat, dependent: set[int]
    ) -> Iterator[tuple[int, arb_mat]]:
        """Each dependent factor X of a product U X V, with its gradient Uᵀ G Vᵀ."""
        last_place = max(place for place, factor in enumerate(factors) if factor in dependent)
        carried = G  # Uᵀ G
        for place, factor in enumerate(factors[: last_place + 1]):
            if place > 0:
                carried = self._transposed(factors[place - 1]) * carried
            if place == len(factors) - 1:
                yield factor, carried
            elif factor in dependent:
                yield factor, carried * self._tails[node][place + 1]

    def _block_gradients(self, grid: list[tuple[int, ...]], G: arb_mat) -> Iterator[tuple[int, arb_mat]]:
        """Each block of a block matrix, with the part of G that lies in its place."""
        entries = from_flint(G)
        top = 0
        for row in grid:
            bottom = top + self.shape(row[0])[0]
            left = 0
            for block in row:
                right = left + self.shape(block)[1]
                yield block, to_flint(arb_mat, entries[top:bottom, left:right])
                left = right
            top = bottom


def _square_root(square: arb) -> arb_mat:
    """The root of a scalar as a 1×1 matrix. A negative one is refused."""
    if square < 0:
        raise InputError("A square root of a negative number arises. Check the values and any starting values.")
    return arb_mat([[square.nonnegative_part().sqrt()]])
