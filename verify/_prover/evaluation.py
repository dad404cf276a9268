"""The exact value of a statement's nodes on one instance. It shares nothing with the search or the checker."""

from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq

from eils._linalg import Array

from .numbers import Roots, Undefined, sign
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
        pivot = next((row for row in range(column, size) if work[row, column]), None)
        if pivot is None:
            raise Undefined
        work[[column, pivot]] = work[[pivot, column]]
        row = work[column] * (fmpq(1) / work[column, column])
        work -= np.outer(work[:, column], row)
        work[column] = row
    return work[:, size:]


class Instance:
    """Sizes, and an array of exact entries for each symbol. Reading a node may raise `Undefined`."""

    def __init__(self, statement: Statement, sizes: dict[str, int], values: dict[str, Array]) -> None:
        self.statement, self.sizes, self.values = statement, sizes, values
        self._known: dict[int, Array] = {}
        self._roots = Roots()

    def shape(self, index: int) -> tuple[int, int]:
        rows, columns = self.statement.shapes[index]
        return size_value(rows, self.sizes), size_value(columns, self.sizes)

    def __getitem__(self, index: int) -> Array:
        if index not in self._known:
            self._known[index] = self._compute(index)
        return self._known[index]

    def _compute(self, index: int) -> Array:
        op, *args = node = self.statement.nodes[index]
        parts = [self[operand] for operand in operands(node)]
        match op:
            case "symbol":
                return self.values[args[0]]
            case "number":
                return np.full((1, 1), fmpq(*map(int, args)), object)
            case "identity" | "zero":
                return (eye if op == "identity" else zeros)(*self.shape(index))
            case "transpose":
                return parts[0].T
            case "inverse":
                return inverse(parts[0])
            case "sqrt":
                return np.full((1, 1), self._roots.of(parts[0][0, 0]), object)
            case "block":
                return np.block([[self[entry] for entry in row] for row in args])
        combine: Any = {"add": np.add, "mul": np.matmul, "scale": np.multiply, "kron": np.kron}[op]
        return reduce(combine, parts)

    def equal(self, left: int, right: int) -> bool | None:
        """Whether two nodes are equal; None if square roots or symbols leave that open."""
        signs = {sign(entry) for entry in (self[left] - self[right]).flat}
        return False if signs & {1, -1} else None if None in signs else True

    def admissible(self) -> bool:
        """Whether every inverse and root exists and every assumption holds."""
        try:
            for index in self.statement.having("inverse") + self.statement.having("sqrt"):
                self[index]
        except Undefined:
            return False
        return all(self.equal(*pair) for pair in self.statement.assumptions)

    def holds(self) -> bool | None:
        return self.equal(self.statement.lhs, self.statement.rhs)
