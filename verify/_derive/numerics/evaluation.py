"""In which order the products of a formula are taken. One plan serves doubles, more digits and source code alike.

A formula is applied to a thin matrix from right to left, and the Gram form from both sides. So an inverse becomes a
solve, a Kronecker product becomes a product with each of its factors, and nothing large arises between two factors.
A *node* is one matrix of the formulas, by its index. Wherever a node multiplies a matrix, None stands for the identity.
"""

from collections.abc import Sequence
from copy import copy
from functools import reduce
from typing import Generic, NamedTuple, Self

from ..._terms.statement import ONE, Size, operands, size_product, size_sum
from ..forms import Piece
from ..system import entry_count
from .operations import Factored, Operations, Value
from .program import Program

_ZERO_SIZE: Size = ()


class GradientTerm(NamedTuple, Generic[Value]):
    """What one piece adds to the gradients of all entries of Lᵀ·output by its datum: Fᵢ Gᵢᵀ for entry i.

    Each Fᵢ and Gᵢ has ``width`` columns. Column j of Fᵢ is column j·k + i of ``left``, where L has k columns, and so it
    is for Gᵢ and ``right``. A factor that is the same for all entries is there only once.
    """

    left: Value
    right: Value
    width: Size


class Evaluation(Generic[Value, Factored]):
    """The values of the nodes of a program, for the values in ``letters``. Each is computed when it is first needed."""

    def __init__(self, program: Program, operations: Operations[Value, Factored], letters: dict[str, Value]) -> None:
        self.program = program
        self.letters = letters
        self._operations = operations
        self._statement = program.statement
        self._values: dict[int, Value] = {}
        self._factors: dict[int, Factored] = {}

    def branch(self) -> Self:
        """A copy, whose results this evaluation does not learn."""
        other = copy(self)
        other.letters = dict(self.letters)
        other._values = dict(self._values)
        other._factors = dict(self._factors)
        return other

    def assign(self, name: str, value: Value) -> None:
        """Give a letter its value, and forget all that depends on it."""
        self.letters[name] = value
        letters_of = self.program.graph.letters
        self._values = {node: known for node, known in self._values.items() if name not in letters_of(node)}
        self._factors = {node: known for node, known in self._factors.items() if name not in letters_of(node)}

    # What the formulas give

    def newton_changes(self) -> dict[str, Value]:
        """Newton's change of each unknown at the present letters, in the unknown's shape."""
        program = self.program
        newton = program.forms.newton
        for letter, node in zip(newton.residuals, program.residuals, strict=True):
            self.assign(letter.name, self._operations.kept(letter.name, self._vec(node)))
        changes = {}
        for unknown, letter, formula in newton.formulas:
            change = self._operations.kept(letter.name, self.value(program.graph[formula]))
            self.assign(letter.name, change)
            columns = program.system.shape(unknown).columns
            if columns != ONE:
                change = self._operations.transposed(self._operations.unfolded(change, ONE, columns))
            changes[unknown] = change
        return {unknown: changes[unknown] for unknown in program.system.unknowns}

    def projected_output(self, L: Value) -> Value:
        """The column Lᵀ vec(output)."""
        return self._operations.product(self._operations.transposed(L), self._vec(self.program.output))

    def projected_gram(self, L: Value) -> Value:
        """LᵀKKᵀL, from the Gram form."""
        return self._between(L, self.program.gram, L)

    def gradient_terms(self, L: Value) -> dict[str, list[GradientTerm[Value]]]:
        """For each datum, the terms whose sum is the gradient of each entry of Lᵀ vec(output) by it."""
        products: dict[tuple[int, ...], Value] = {(): L}
        return {
            datum: [self._gradient_term(piece, products) for piece in pieces]
            for datum, pieces in self.program.forms.pieces.items()
        }

    def _gradient_term(self, piece: Piece, products: dict[tuple[int, ...], Value]) -> GradientTerm[Value]:
        """The gradients UᵀTVᵀ of a piece, split as (UᵀT)·Vᵀ or as Uᵀ·(TVᵀ) so that the factors are thin.

        ``products`` has (F₁F₂…)ᵀL for the nodes F that have led to it, since many pieces begin with the same solve.
        """
        operations = self._operations
        W, U, V = (self.program.graph[factor] for factor in piece)
        height = self._statement.shapes[U].rows
        width = self._statement.shapes[V].columns

        scalars, matrices = self._factors_of_all([W, U] if width == ONE else [W])
        chain = tuple(matrix for matrix in matrices if self._statement.operation(matrix) != "identity")
        for count, matrix in enumerate(chain):
            if chain[: count + 1] not in products:
                product = self.times(matrix, products[chain[:count]], transposed=True)
                products[chain[: count + 1]] = operations.kept("", product)
        product = products[chain]

        # The scalars go to the factor that all entries share, which is the smaller one.
        if width == ONE:
            return GradientTerm(product, self._scaled(self.value(V), scalars), width)
        if self.program.thinness(width) >= self.program.thinness(height):
            left = self.times(U, operations.unfolded(product, width, height), transposed=True)
            return GradientTerm(left, self._scaled(self.value(V), scalars), width)
        right = self.times(V, product if height == ONE else operations.unfolded(product, ONE, width))
        return GradientTerm(self._scaled(self.times(U, None, transposed=True), scalars), right, height)

    # Single nodes

    def value(self, node: int) -> Value:
        """The node as a matrix."""
        if node not in self._values:
            rows, columns = self._statement.shapes[node]
            is_wide = self.program.thinness(rows) > self.program.thinness(columns)
            if is_wide and self._statement.operation(node) in ("add", "mul", "scale"):
                matrix = self._operations.transposed(self._computed(node, None, transposed=True))
            else:
                matrix = self._computed(node, None, transposed=False)
            name = self._statement.names.get(node)
            self._values[node] = self._operations.kept(name, matrix) if name else matrix
        return self._values[node]

    def times(self, node: int, right: Value | None, transposed: bool = False) -> Value:
        """The node, or its transpose, times a matrix."""
        if not self.program.is_formed(node):
            return self._computed(node, right, transposed)
        matrix = self.value(node)
        if self._statement.is_scalar(node):
            return matrix if right is None else self._operations.scaled(right, matrix)
        if transposed:
            matrix = self._operations.transposed(matrix)
        return matrix if right is None else self._operations.product(matrix, right)

    def factors(self, inverse: int) -> Factored:
        """The factors of the matrix or scalar that a node inverts."""
        if inverse not in self._factors:
            self._factors[inverse] = self._operations.factored(self.value(self._statement.operand(inverse)))
        return self._factors[inverse]

    def _vec(self, node: int) -> Value:
        """The columns of a node above each other."""
        shape = self._statement.shapes[node]
        if shape.columns == ONE:
            return self.value(node)
        return self._operations.folded(self._operations.transposed(self.value(node)), ONE, entry_count(shape))

    def _computed(self, node: int, right: Value | None, transposed: bool) -> Value:
        """`times` from the operands of the node. For a node that is always formed, it is the node's value."""
        operations = self._operations
        rows, columns = self._statement.shapes[node]
        if transposed:
            rows, columns = columns, rows
        is_scalar = self._statement.is_scalar(node)

        match self._statement.nodes[node]:
            case ("symbol", name, _, _):
                return self.letters[name]
            case ("number", numerator, denominator):
                return operations.number(int(numerator), int(denominator))
            case ("sqrt", square):
                return operations.root(self.value(square))
            case ("trace", matrix):
                return self._trace(matrix)
            case ("vec", matrix):
                return self._vec(matrix)
            case ("identity" | "commutation", *_) if is_scalar:
                return operations.number(1, 1)
            case ("inverse", _) if is_scalar:
                return operations.divided(operations.number(1, 1), self.factors(node))
            case ("identity", _):
                return self._or_identity(right, columns)
            case ("inverse", _):
                return operations.solved(self.factors(node), self._or_identity(right, columns), transposed)
            case ("zero", _, _) if right is None:
                return operations.zero(rows, columns)
            case ("zero", _, _) if right is not None:
                return operations.product(operations.zero(rows, ONE), operations.rows(right, _ZERO_SIZE, ONE))
            case ("commutation", height, width):
                if transposed:
                    height, width = width, height
                return operations.folded(operations.unfolded(self._or_identity(right, rows), width, height), ONE, rows)
            case ("transpose", matrix):
                return self.times(matrix, right, not transposed)
            case ("add", *terms):
                right = right if right is None else operations.kept("", right)
                return reduce(operations.added, (self.times(term, right, transposed) for term in terms))
            case ("block", *grid):
                return self._block_times(grid, right, transposed)
            case ("kron", *factors):
                return self._kron_times(factors, right, transposed)
        scalars, matrices = self._product_factors(node)
        product = self._through(matrices, right, transposed)
        return self._scaled(operations.number(1, 1) if product is None else product, scalars)

    def _or_identity(self, matrix: Value | None, size: Size) -> Value:
        """The matrix, with an identity in the place of None."""
        return self._operations.identity(size) if matrix is None else matrix

    def _trace(self, node: int) -> Value:
        """The trace of a node. That of a product FG is vec(Fᵀ)ᵀ vec(G), so the product is not formed."""
        operations = self._operations
        if self._statement.is_scalar(node):
            return self.value(node)
        if not self.program.is_opened(node, "mul", "scale"):
            return operations.trace(self.value(node))
        scalars, (first, *others) = self._product_factors(node)
        G = self._through(others, None, transposed=False)
        if G is None:
            return self._scaled(self._trace(first), scalars)
        count = entry_count(self._statement.shapes[first])
        left = operations.folded(self.times(first, None, transposed=True), ONE, count)
        return self._scaled(operations.product(operations.transposed(left), operations.folded(G, ONE, count)), scalars)

    def _block_times(self, grid: Sequence[Sequence[int]], right: Value | None, transposed: bool) -> Value:
        """A block matrix times a matrix, block by block. So the identities and zeros in it cost nothing."""
        operations = self._operations
        if transposed:
            grid = list(zip(*grid, strict=True))
        if right is None:
            return operations.block([[self.times(entry, None, transposed) for entry in row] for row in grid])

        right = operations.kept("", right)
        shapes = [self._statement.shapes[entry] for entry in grid[0]]
        widths = [shape.rows if transposed else shape.columns for shape in shapes]
        cuts = [size_sum(widths[:count]) for count in range(len(widths) + 1)]
        block_rows = []
        for row in grid:
            nonzero_places = [place for place, entry in enumerate(row) if self._statement.operation(entry) != "zero"]
            terms = [
                self.times(row[place], operations.rows(right, cuts[place], cuts[place + 1]), transposed)
                for place in nonzero_places or [0]
            ]
            block_rows.append([reduce(operations.added, terms)])
        return operations.block(block_rows)

    def _kron_times(self, factors: Sequence[int], right: Value | None, transposed: bool) -> Value:
        """A Kronecker product times a matrix. Each factor acts on its own index of the rows, the thinnest first."""
        operations = self._operations
        if right is None:
            return reduce(operations.kron, [self.times(factor, None, transposed) for factor in factors])

        shapes = [self._statement.shapes[factor] for factor in factors]
        lengths = [shape.rows if transposed else shape.columns for shape in shapes]  # of each index, as it is now
        final_lengths = [shape.columns if transposed else shape.rows for shape in shapes]
        for place in sorted(range(len(factors)), key=lambda place: -self.program.thinness(final_lengths[place])):
            if self._statement.operation(factors[place]) == "identity":
                continue
            outer = reduce(size_product, lengths[:place], ONE)
            product = self.times(factors[place], operations.unfolded(right, outer, lengths[place]), transposed)
            lengths[place] = final_lengths[place]
            right = operations.folded(product, outer, reduce(size_product, lengths))
        return right

    # Products

    def _product_factors(self, node: int) -> tuple[list[int], list[int]]:
        """The scalars and the matrices of a product, however it is bracketed. A scalar such as xᵀy stays whole."""
        return self._factors_of_all(operands(self._statement.nodes[node]))

    def _factors_of_all(self, nodes: Sequence[int]) -> tuple[list[int], list[int]]:
        """The scalars and the matrices of the product of several nodes."""
        scalars: list[int] = []
        matrices: list[int] = []
        for factor in nodes:
            if self.program.is_opened(factor, "mul", "scale"):
                inner_scalars, inner_matrices = self._product_factors(factor)
                scalars += inner_scalars
                matrices += inner_matrices
            elif self._statement.is_scalar(factor):
                scalars.append(factor)
            else:
                matrices.append(factor)
        return scalars, matrices

    def _through(self, matrices: list[int], right: Value | None, transposed: bool) -> Value | None:
        """The product of the matrices, or its transpose, times a matrix."""
        for matrix in matrices if transposed else reversed(matrices):
            right = self.times(matrix, right, transposed)
        return right

    def _scaled(self, matrix: Value, scalars: list[int]) -> Value:
        """The matrix times all the scalars."""
        for scalar in reversed(scalars):
            if self._statement.operation(scalar) == "inverse":
                matrix = self._operations.divided(matrix, self.factors(scalar))
            else:
                matrix = self._operations.scaled(matrix, self.value(scalar))
        return matrix

    def _between(self, left: Value, node: int, right: Value) -> Value:
        """leftᵀ·node·right, from both ends inwards.

        Forming the middle S of M⁻¹SM⁻¹ would leave rounding errors that M⁻¹ magnifies twice.
        """
        operations = self._operations
        program = self.program
        if program.is_opened(node, "add") and not program.holds_kronecker_product(node):
            is_mirrored = left is right
            left = operations.kept("", left)
            right = left if is_mirrored else operations.kept("", right)
            terms = operands(self._statement.nodes[node])
            return reduce(operations.added, (self._between(left, term, right) for term in terms))
        if not program.is_opened(node, "mul", "scale"):
            product = self.times(node, right)
            if program.is_opened(node, "add"):
                product = operations.kept("", product)
            return operations.product(operations.transposed(left), product)

        scalars, matrices = self._product_factors(node)
        while len(matrices) > 1 and left is right and program.are_transposes(matrices[0], matrices[-1]):
            left = right = operations.kept("", self.times(matrices[-1], right))
            matrices = matrices[1:-1]
        if not matrices:
            return self._scaled(operations.product(operations.transposed(left), right), scalars)
        sums = [place for place, matrix in enumerate(matrices) if program.is_opened(matrix, "add")]
        middle = sums[0] if sums else len(matrices) // 2
        for matrix in matrices[:middle]:
            left = self.times(matrix, left, transposed=True)
        for matrix in reversed(matrices[middle + 1 :]):
            right = self.times(matrix, right)
        return self._scaled(self._between(left, matrices[middle], right), scalars)
