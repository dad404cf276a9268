"""Several expressions as the nodes of one statement, so that all readers understand them as the prover does.

A *node* is one matrix of a `Statement`, and is referred to by its index. A *letter* is a named matrix or scalar.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy

from .._terms.statement import Equation, Size, operands
from .._terms.translate import Translation

_LINEAR_OPERATIONS = ("add", "transpose", "block", "trace", "vec")
_PRODUCTS = ("mul", "scale", "kron")


class Graph:
    """The statement that holds some pairs of expressions. ``graph[expression]`` is the node of the first of a pair.

    Attributes
    ----------
    statement
        Its assumptions are the pairs, and then what the letters were declared to be. It prints the expressions in
        ``names`` by those names.
    symbols
        The sympy symbol behind each name in the statement.
    pairs
        The two nodes of each pair.
    """

    def __init__(
        self, pairs: Sequence[tuple[sympy.Expr, sympy.Expr]], names: Mapping[str, sympy.Expr] | None = None
    ) -> None:
        translation = Translation(0, 0, pairs)
        translation.abbreviate(names or {})
        self.statement = translation.statement
        self.symbols = translation.symbols
        self.pairs: list[Equation] = self.statement.assumptions[: len(pairs)]
        self._nodes = {expression: node for (expression, _), (node, _) in zip(pairs, self.pairs, strict=True)}
        self._letters: list[frozenset[str]] = []

    @classmethod
    def of(cls, expressions: Iterable[sympy.Expr], names: Mapping[str, sympy.Expr] | None = None) -> "Graph":
        """The graph of single expressions."""
        return cls([(expression, expression) for expression in expressions], names)

    def __getitem__(self, expression: sympy.Expr) -> int:
        return self._nodes[expression]

    def letters(self, *nodes: int) -> frozenset[str]:
        """The names of the letters that these nodes are built from."""
        if len(self._letters) < len(self.statement.nodes):
            self._letters = self._letters_of_all_nodes()
        return frozenset().union(*(self._letters[node] for node in nodes))

    def _letters_of_all_nodes(self) -> list[frozenset[str]]:
        """For each node, the names of its letters. It is a new list, since another thread may be reading the old."""
        letters: list[frozenset[str]] = []
        for index, node in enumerate(self.statement.nodes):
            if self.statement.operation(index) == "symbol":
                letters.append(frozenset([self.statement.symbol_name(index)]))
            else:
                letters.append(frozenset().union(*(letters[operand] for operand in operands(node))))
        return letters

    def below(self, nodes: Iterable[int]) -> list[int]:
        """The nodes with all that they are built from, operands first."""
        return sorted(self.statement.below(*nodes))

    def is_linear(self, nodes: Sequence[int], names: Iterable[str]) -> bool:
        """Whether the nodes, as they are written, have at most the degree 1 in those letters together."""
        chosen_names = set(names)
        degrees: dict[int, int] = {}
        for index in self.below(nodes):
            operation = self.statement.operation(index)
            operand_degrees = [degrees[operand] for operand in operands(self.statement.nodes[index])]
            if operation == "symbol":
                degrees[index] = 1 if self.statement.symbol_name(index) in chosen_names else 0
            elif operation in _PRODUCTS:
                degrees[index] = sum(operand_degrees)
            elif operation in _LINEAR_OPERATIONS:
                degrees[index] = max(operand_degrees)
            else:  # An inverse or a root is not linear in anything that it holds.
                degrees[index] = 2 * max(operand_degrees, default=0)
        return all(degrees[node] <= 1 for node in nodes)

    def difference(self, left: int, right: int) -> int:
        """The node for left − right, which is added if it is new."""
        if self.statement.operation(right) == "zero":
            return left
        minus_one = self.statement.add("number", "-1", "1")
        return self.statement.add("add", left, self.statement.add("scale", minus_one, right))

    def size(self, size: Size) -> sympy.Expr:
        """A size as a sympy expression."""
        monomials = [coefficient * sympy.Mul(*(self.symbols[name] for name in names)) for names, coefficient in size]
        return sympy.Add(*monomials)
