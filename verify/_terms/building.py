"""Adding nodes to a statement, with their shapes checked, and giving sympy's symbols their names in it.

A node is one matrix of a `Statement`, and is referred to by its index. Every method here that builds one takes the
indices of its operands, and gives that of the result.
"""

from collections.abc import Sequence
from itertools import pairwise

import sympy

from eils._support.errors import ShapeError

from .constructs import SympyLetter
from .statement import NodeShape, Size, Statement, size_sum
from .text import shape_text

_SIZE_POWERS = range(1, 9)
"""The powers that a symbol may have within a size. A size holds its name that many times."""


class Unsupported(Exception):
    """The statement uses something that the prover has no rules for. The message says what."""


class NoRules(Unsupported):
    """The prover has no rules for an expression, which may still be evaluated, and so be refuted."""


class StatementBuilder:
    """A ``statement`` under construction. ``symbols`` holds the sympy symbol behind each name in it."""

    def __init__(self) -> None:
        self.statement = Statement()
        self.symbols: dict[str, SympyLetter] = {}

    def name(self, symbol: SympyLetter) -> str:
        """The name of a symbol in the statement. If different symbols share a name, the later ones get primes."""
        name = str(symbol.name)
        while self.symbols.setdefault(name, symbol) != symbol:
            name += "′"
        return name

    def size(self, size: sympy.Expr) -> Size:
        """A number of rows or columns as a statement holds it. It has to be a polynomial with whole coefficients.

        The result has a pair of names and a coefficient for each monomial: 2mn is ((("m", "n"), 2),). The symbols of
        the size are entered in ``symbols``.
        """
        monomials: list[Size] = []
        for summand in sympy.Add.make_args(sympy.expand(size)):
            coefficient, monomial = summand.as_coeff_Mul()
            powers = {} if monomial == 1 else monomial.as_powers_dict()
            is_monomial = all(base.is_Symbol and power in _SIZE_POWERS for base, power in powers.items())
            if not (coefficient.is_Integer and is_monomial):
                raise Unsupported(f"the size {size} is not a polynomial in symbols; give it a symbol of its own")
            names = []
            for symbol, power in powers.items():
                names += [self.name(symbol)] * int(power)
            monomials.append(((tuple(sorted(names)), int(coefficient)),))
        return size_sum(monomials)

    def sum(self, summands: Sequence[int]) -> int:
        """The sum of one or more nodes."""
        for first, second in pairwise(self.statement.shapes[index] for index in summands):
            if first != second:
                raise _misfit(first, "added to", second)
        return self._joined("add", summands)

    def product(self, factors: Sequence[int]) -> int:
        """The product of one or more nodes."""
        for first, second in pairwise(self.statement.shapes[index] for index in factors):
            if first.columns != second.rows:
                raise _misfit(first, "multiplied by", second)
        return self._joined("mul", factors)

    def kron(self, factors: Sequence[int]) -> int:
        """The Kronecker product of one or more nodes."""
        return self._joined("kron", factors)

    def _joined(self, operation: str, operands: Sequence[int]) -> int:
        """The sum or product of the operands. That of a single operand is the operand itself."""
        if len(operands) == 1:
            return operands[0]
        return self.statement.add(operation, *operands)

    def block(self, grid: Sequence[Sequence[int]]) -> int:
        """The block matrix with these rows of blocks."""
        shapes = self.statement.shapes
        widths = [shapes[index].columns for index in grid[0]]
        for row in grid:
            height = shapes[row[0]].rows
            if any(shapes[index] != (height, width) for index, width in zip(row, widths, strict=True)):
                raise ShapeError("The blocks of a block matrix do not line up. Check their shapes.")
        # A node holds tuples, since it has to be hashable.
        return self.statement.add("block", *map(tuple, grid))

    def block_diagonal(self, blocks: Sequence[int]) -> int:
        """The block matrix that has these blocks along its diagonal, and zeros elsewhere."""
        shapes = self.statement.shapes

        def block_at(i: int, j: int) -> int:
            if i == j:
                return blocks[i]
            return self.statement.add("zero", shapes[blocks[i]].rows, shapes[blocks[j]].columns)

        positions = range(len(blocks))
        return self.block([[block_at(i, j) for j in positions] for i in positions])

    def trace(self, matrix: int) -> int:
        """The trace of a square node. That of a 1×1 matrix is its entry."""
        self.require_square(matrix, "trace")
        return matrix if self.statement.is_scalar(matrix) else self.statement.add("trace", matrix)

    def det(self, matrix: int) -> int:
        """The determinant of a square node. That of a 1×1 matrix is its entry."""
        self.require_square(matrix, "determinant")
        return matrix if self.statement.is_scalar(matrix) else self.statement.add("det", matrix)

    def squared_norm(self, matrix: int) -> int:
        """The sum of the squares of a node's entries: xᵀx for a column, and otherwise tr(XᵀX)."""
        transpose = self.statement.add("transpose", matrix)
        return self.trace(self.statement.add("mul", transpose, matrix))

    def require_square(self, matrix: int, lacking: str) -> None:
        """Refuse a node that is not square. ``lacking`` is what the message says that it has not, such as "trace"."""
        shape = self.statement.shapes[matrix]
        if shape.rows != shape.columns:
            raise ShapeError(f"A matrix of shape {shape_text(shape)} has no {lacking}.")


def _misfit(first: NodeShape, verb: str, second: NodeShape) -> ShapeError:
    """The error for two shapes that do not fit the operation that the verb names."""
    return ShapeError(f"A matrix of shape {shape_text(first)} is {verb} one of {shape_text(second)}.")
