"""The exact value of a statement's nodes on one instance. It shares nothing with the search or the checker."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from eils._support.arrays import Array

from .._reference.matrices import matrix as flint_matrix
from .numbers import RationalFunction, Roots, Undefined, at_rest, displaced, sign, slope
from .statement import Statement, operands, size_value


def zeros(rows: int, columns: int) -> Array:
    return np.full((rows, columns), fmpq(0), object)


def eye(rows: int, columns: int | None = None) -> Array:
    matrix = zeros(rows, rows if columns is None else columns)
    np.fill_diagonal(matrix, fmpq(1))
    return matrix


def inverse(square: Array) -> Array:
    """By Gauss-Jordan, for entries of any exact type."""
    size = len(square)
    work = np.hstack([square, eye(size)])
    for column in range(size):
        pivot = next((row for row in range(column, size) if at_rest(work[row, column])), None)
        if pivot is None:
            raise Undefined
        work[[column, pivot]] = work[[pivot, column]]
        row = work[column] * (fmpq(1) / work[column, column])
        work -= np.outer(work[:, column], row)
        work[column] = row
    return work[:, size:]


def _entry(value: Any) -> Array:
    return np.full((1, 1), value, object)


def _trace(square: Array) -> Any:
    return sum(square.diagonal(), fmpq(0))


def determinant(square: Array) -> Any:
    """For entries that are not rational, by Faddeev and LeVerrier: they divide only by whole numbers."""
    if all(isinstance(entry, fmpq | int) for entry in square.flat):
        return flint_matrix(fmpq_mat, square).det()
    power, coefficient = zeros(*square.shape), fmpq(1)
    for step in range(1, len(square) + 1):
        power = square @ (power + eye(len(square)) * _entry(coefficient))
        coefficient = _trace(power) * fmpq(-1, step)
    return coefficient * (-1) ** len(square)


def _pivots(of: Array) -> dict[int, tuple[int, Any]]:
    """Gaussian elimination: for each independent column, the row and the value of its pivot."""
    work, found = np.frompyfunc(at_rest, 1, 1)(of), {}
    for column in range(of.shape[1]):
        if (row := next((i for i, entry in enumerate(work[:, column]) if entry), None)) is not None:
            found[column] = row, work[row, column]
            work = work - np.outer(work[:, column], work[row] * (fmpq(1) / work[row, column]))
    return found


def pseudoinverse(of: Array) -> Array:
    """From independent rows and columns. Within a differential it is `Undefined` if the rank changes."""
    pivots = _pivots(of)
    left, right = of[:, list(pivots)], of[[row for row, _ in pivots.values()]]
    result = right.T @ inverse(left.T @ of @ right.T) @ left.T if pivots else zeros(*of.T.shape)
    if any((of @ result @ of - of).flat):
        raise Undefined
    return result


def is_definite(square: Array) -> bool:
    if any((square - square.T).flat):
        return False
    pivots = _pivots(square)
    return len(pivots) == len(square) and all(i == row and sign(value) == 1 for i, (row, value) in pivots.items())


class Instance:
    """Sizes, and an array of exact entries for each symbol. Reading a node may raise `Undefined`."""

    def __init__(self, statement: Statement, sizes: dict[str, int], values: dict[str, Array]) -> None:
        self.statement, self.sizes, self.values = statement, sizes, values
        self._known: dict[int, Array] = {}
        self.roots, self._depth = Roots(), 0

    def shape(self, index: int) -> tuple[int, int]:
        rows, columns = self.statement.shapes[index]
        return size_value(rows, self.sizes), size_value(columns, self.sizes)

    def __getitem__(self, index: int) -> Array:
        if index not in self._known:
            self._known[index] = self._compute(index)
        return self._known[index]

    def _compute(self, index: int) -> Array:
        op, *args = node = self.statement.nodes[index]
        if op == "differential":
            return self._differential(*args)
        parts = [self[operand] for operand in operands(node)]
        match op:
            case "symbol":
                return self.values[args[0]]
            case "number":
                return _entry(fmpq(*map(int, args)))
            case "identity" | "zero":
                return (eye if op == "identity" else zeros)(*self.shape(index))
            case "transpose":
                return parts[0].T
            case "inverse":
                return inverse(parts[0])
            case "sqrt":
                return _entry(self.roots.of(parts[0][0, 0]))
            case "pinv":
                return pseudoinverse(parts[0])
            case "trace" | "det":
                return _entry((_trace if op == "trace" else determinant)(parts[0]))
            case "vec":
                return parts[0].T.reshape(parts[0].size, 1)
            case "commutation":
                rows, columns = (size_value(size, self.sizes) for size in args)
                return eye(rows * columns)[np.arange(rows * columns).reshape(columns, rows).T.ravel()]
            case "other":
                return self.statement.functions[index](*parts)
            case "block":
                return np.block([[self[entry] for entry in row] for row in args])
        combine: Any = {"add": np.add, "mul": np.matmul, "scale": np.multiply, "kron": np.kron}[op]
        return reduce(combine, parts)

    def _differential(self, of: int, pairs: tuple[tuple[int, int], ...]) -> Array:
        """From the definition, and not by the rules of differentiation that proofs use."""
        displace, depth = np.frompyfunc(displaced, 3, 1), self._depth
        moved = {self.statement.nodes[symbol][1]: displace(self[symbol], self[by], depth) for symbol, by in pairs}
        nearby = Instance(self.statement, self.sizes, self.values | moved)
        nearby.roots, nearby._depth = self.roots, depth + 1
        return np.frompyfunc(slope, 2, 1)(nearby[of], depth)

    def _keeps_ranks(self, scope: set[int], ranks: dict[int, int], steps: Sequence[RationalFunction]) -> bool:
        """Whether these nodes have these ranks all along the changes of the differentials in the scope.

        First order cannot tell: t² has the slope 0 at t = 0, and still changes its rank. So the letters move by a
        symbolic step, and a differential within another one by a further step.
        """
        statement = self.statement
        for index in scope.intersection(statement.having("differential")):
            _, of, pairs = statement.nodes[index]
            inside = statement.below(of)
            if inside.isdisjoint(ranks):
                continue
            moved = {statement.nodes[symbol][1]: self[symbol] + self[by] * _entry(steps[0]) for symbol, by in pairs}
            along = Instance(statement, self.sizes, self.values | moved)
            along.roots = self.roots
            if any(len(_pivots(along[node])) != ranks[node] for node in inside.intersection(ranks)):
                return False
            if not along._keeps_ranks(inside, ranks, steps[1:]):
                return False
        return True

    def has_constant_ranks(self) -> bool:
        """Whether the matrix of each pseudoinverse that a differential changes keeps its rank."""
        statement = self.statement
        matrices = [statement.nodes[index][1] for index in statement.differentiated("pinv")]
        if not matrices:
            return True
        ranks = {index: len(_pivots(self[index])) for index in matrices}
        ranks = {index: rank for index, rank in ranks.items() if rank < min(self.shape(index))}  # A full rank stays.
        context = fmpq_mpoly_ctx.get(("step", len(statement.having("differential"))))
        steps = [RationalFunction(step, context.constant(1)) for step in context.gens()]
        return self._keeps_ranks(set(range(len(statement.nodes))), ranks, steps)

    def equal(self, left: int, right: int) -> bool | None:
        """Whether two nodes are equal; None if square roots or symbols leave that open."""
        signs = {sign(entry) for entry in (self[left] - self[right]).flat}
        return False if signs & {1, -1} else None if None in signs else True

    def admissible(self, signs: bool = True) -> bool:
        """Whether every node exists and every assumption holds; those on signs and ranks only with ``signs``."""
        try:
            if signs and not all(is_definite(self[index]) for index in self.statement.positive):
                return False
            for index in self.statement.having("inverse", "sqrt", "pinv", "differential", "other"):
                self[index]
            if signs and not self.has_constant_ranks():
                return False
        except Undefined:
            return False
        return all(self.equal(*pair) for pair in self.statement.assumptions)

    def holds(self) -> bool | None:
        return self.equal(self.statement.lhs, self.statement.rhs)
