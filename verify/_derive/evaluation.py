"""In which order the products of a formula are taken. One plan serves numbers and source code alike.

A formula is applied to a thin matrix from right to left, and the Gram form from both sides. So an inverse becomes a
solve, and nothing large arises between two factors. A sum or an abbreviation is formed only if one of its sides is
*small*: 1, or the size of a matrix that is inverted anyway.
"""

from copy import copy
from functools import reduce
from typing import Any, Protocol

from eils._support.errors import InputError

from .._terms.printing import Printer
from .._terms.statement import ONE, Size, operands
from .forms import Forms
from .graph import Graph
from .proofs import conditions
from .system import System


class Singular(Exception):
    """Raised by `Operations` for what has no inverse."""


class Operations(Protocol):
    """The arithmetic of a plan. ``scaled`` and ``divided`` take a scalar second."""

    def number(self, numerator: int, denominator: int) -> Any: ...
    def identity(self, size: Size) -> Any: ...
    def zero(self, rows: Size, columns: Size) -> Any: ...
    def block(self, rows: list[list[Any]]) -> Any: ...
    def transposed(self, matrix: Any) -> Any: ...
    def added(self, left: Any, right: Any) -> Any: ...
    def product(self, left: Any, right: Any) -> Any: ...
    def scaled(self, value: Any, scalar: Any) -> Any: ...
    def divided(self, value: Any, factored: Any) -> Any: ...
    def root(self, scalar: Any) -> Any: ...
    def factored(self, matrix: Any) -> Any: ...
    def solved(self, factored: Any, right: Any, transposed: bool) -> Any: ...
    def kept(self, name: str, value: Any) -> Any:
        """The value, which will be used more than once. The name may be empty."""


class Program:
    """The nodes of all that is evaluated: the equations, Newton's step, and the expressions that were proved."""

    def __init__(self, system: System, forms: Forms) -> None:
        self.system, self.forms = system, forms
        factors = [factor for found in forms.pieces.values() for piece in found for factor in (piece.U, piece.v)]
        formulas = [system.output, forms.gram, *factors, *(step for _, step in forms.steps)]
        stated = conditions(system, forms)
        self.graph = graph = Graph([*stated, *((formula, formula) for formula in formulas)], forms.names)
        self.statement = statement = graph.statement
        count = len(system.equations)
        self.residuals = [graph.difference(*pair) for pair in graph.pairs[:count]]
        self.facts = [(left, right) for left, right in statement.assumptions[count:] if left != right]
        self.formulas = [graph[formula] for formula in (system.output, forms.gram, *factors)]
        self.steps = {name: graph[step] for name, step in forms.steps}
        inverses = [index for index in statement.having("inverse") if not statement.is_scalar(index)]
        self.pivots = sorted(statement.below(*self.formulas, *self.steps.values()).intersection(inverses))
        inverted = [statement.nodes[index][1] for index in inverses]
        blocks = [entry for i in inverted if statement.nodes[i][0] == "block" for entry in operands(statement.nodes[i])]
        self.small = {ONE} | {size for index in inverted + blocks for size in statement.shapes[index]}
        self.linear = system.is_linear_in(system.unknowns)


class Evaluation:
    def __init__(self, program: Program, operations: Operations) -> None:
        self.program, self.operations, self._statement = program, operations, program.statement
        self.letters: dict[str, Any] = {}
        self._values: dict[int, Any] = {}
        self._factors: dict[int, Any] = {}

    def branch(self) -> "Evaluation":
        """A copy, whose results this one does not learn."""
        other = copy(self)
        other.letters, other._values, other._factors = dict(self.letters), dict(self._values), dict(self._factors)
        return other

    def assign(self, name: str, value: Any) -> None:
        """Give a letter its value, and forget all that depends on it."""
        self.letters[name], letters = value, self.program.graph.letters
        for known in (self._values, self._factors):
            for node in [node for node in known if name in letters(node)]:
                del known[node]

    def newton_changes(self) -> dict[str, Any]:
        program, kept = self.program, self.operations.kept
        for symbol, node in zip(program.forms.residuals, program.residuals, strict=True):
            self.assign(symbol.name, kept(symbol.name, self.value(node)))
        names = {unknown: program.forms.changes[unknown].name for unknown in program.steps}
        for unknown, node in program.steps.items():
            self.assign(names[unknown], kept(names[unknown], self.value(node)))
        return {unknown: self.letters[names[unknown]] for unknown in program.system.unknowns}

    def is_formed(self, node: int) -> bool:
        """Whether the node is computed as a matrix before it multiplies anything."""
        op = self._statement.nodes[node][0]
        if self._statement.is_scalar(node) or op in ("symbol", "zero", "block"):
            return True
        worthwhile = op == "add" or node in self._statement.names
        return worthwhile and not self.program.small.isdisjoint(self._statement.shapes[node])

    def value(self, node: int) -> Any:
        if node not in self._values:
            op, small = self._statement.nodes[node][0], self.program.small
            rows, columns = self._statement.shapes[node]
            wide = op in ("add", "mul", "scale") and rows in small and columns not in small
            found = self._computed(node, None, wide)
            found = self.operations.transposed(found) if wide else found
            name = self._statement.names.get(node)
            self._values[node] = self.operations.kept(name, found) if name else found
        return self._values[node]

    def times(self, node: int, right: Any, transposed: bool = False) -> Any:
        """The node, or its transpose, times a matrix. None stands for the identity."""
        if not self.is_formed(node):
            return self._computed(node, right, transposed)
        value = self.value(node)
        if self._statement.is_scalar(node):
            return value if right is None else self.operations.scaled(right, value)
        value = self.operations.transposed(value) if transposed else value
        return value if right is None else self.operations.product(value, right)

    def factors(self, inverse: int) -> Any:
        """Of the matrix or scalar that the node inverts."""
        if inverse not in self._factors:
            of = self._statement.nodes[inverse][1]
            try:
                self._factors[inverse] = self.operations.factored(self.value(of))
            except Singular:
                raise InputError(
                    f"{Printer(self._statement).show(of)} is singular to working precision, and the formulas invert "
                    "it: either the Jacobian of the equations is singular at these values, or the formulas do not "
                    "cover them. Check the values and any starting values, or try theory.reference."
                ) from None
        return self._factors[inverse]

    def _computed(self, node: int, right: Any, transposed: bool) -> Any:
        operations, (op, *args) = self.operations, self._statement.nodes[node]
        (rows, columns), scalar = self._statement.shapes[node], self._statement.is_scalar(node)
        match op:
            case "symbol":
                return self.letters[args[0]]
            case "number":
                return operations.number(*map(int, args))
            case "identity" if scalar:
                return operations.number(1, 1)
            case "identity":
                return operations.identity(rows) if right is None else right
            case "zero":
                return operations.zero(rows, columns)
            case "block":
                return operations.block([[self.value(entry) for entry in row] for row in args])
            case "sqrt":
                return operations.root(self.value(args[0]))
            case "transpose":
                return self.times(args[0], right, not transposed)
            case "inverse" if scalar:
                return operations.divided(operations.number(1, 1), self.factors(node))
            case "inverse":
                factors = self.factors(node)
                return operations.solved(factors, operations.identity(rows) if right is None else right, transposed)
            case "add":
                right = right if right is None else operations.kept("", right)
                return reduce(operations.added, [self.times(term, right, transposed) for term in args])
        return self._product(node, right, transposed)

    def _flattened(self, node: int) -> list[int]:
        """The factors of a product. A scalar such as xᵀy stays in one piece."""
        statement, found = self._statement, []
        for factor in statement.nodes[node][1:]:
            opens = statement.nodes[factor][0] in ("mul", "scale") and factor not in statement.names
            if opens and (
                not statement.is_scalar(factor) or all(map(statement.is_scalar, statement.nodes[factor][1:]))
            ):
                found += self._flattened(factor)
            else:
                found.append(factor)
        return found

    def _through(self, factors: list[int], right: Any, transposed: bool) -> Any:
        for factor in factors if transposed else reversed(factors):
            right = right if self._statement.is_scalar(factor) else self.times(factor, right, transposed)
        return right

    def _scaled(self, value: Any, factors: list[int]) -> Any:
        """By those of the factors that are scalars."""
        scalars = [factor for factor in reversed(factors) if self._statement.is_scalar(factor)]
        below = [factor for factor in scalars if self._statement.nodes[factor][0] == "inverse"]
        for factor in scalars:
            value = value if factor in below else self.operations.scaled(value, self.value(factor))
        return reduce(self.operations.divided, map(self.factors, below), value)

    def _product(self, node: int, right: Any, transposed: bool) -> Any:
        factors = self._flattened(node)
        right = self._through(factors, right, transposed)
        return self._scaled(self.operations.number(1, 1) if right is None else right, factors)

    def between(self, left: Any, node: int, right: Any) -> Any:
        """leftᵀ·node·right, from both ends inwards.

        Forming the middle S of M⁻¹SM⁻¹ would leave rounding errors that M⁻¹ magnifies twice.
        """
        statement, operations = self._statement, self.operations

        def opens(index: int, *ops: str) -> bool:
            return statement.nodes[index][0] in ops and index not in statement.names and not statement.is_scalar(index)

        if opens(node, "add"):
            left, right = operations.kept("", left), operations.kept("", right)
            return reduce(operations.added, [self.between(left, term, right) for term in statement.nodes[node][1:]])
        if not opens(node, "mul", "scale"):
            return operations.product(operations.transposed(left), self.times(node, right))
        factors = self._flattened(node)
        matrices = [factor for factor in factors if not statement.is_scalar(factor)]
        middle = next((i for i, factor in enumerate(matrices) if opens(factor, "add")), len(matrices) // 2)
        left, right = self._through(matrices[:middle], left, True), self._through(matrices[middle + 1 :], right, False)
        return self._scaled(self.between(left, matrices[middle], right), factors)
