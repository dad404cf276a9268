"""Several expressions as the nodes of one statement, so that all readers understand them as the prover does."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from .._terms.statement import Size, operands
from .._terms.translate import Translation


class Graph:
    """``pairs`` holds the nodes of each pair of expressions. ``names`` abbreviates expressions."""

    def __init__(self, pairs: Sequence[tuple[Any, Any]], names: dict[str, Any] | None = None) -> None:
        translation = Translation(0, 0, pairs)
        translation.abbreviate(names or {})
        self.statement, self.symbols, self.obstacle = translation.statement, translation.symbols, translation.obstacle
        self.pairs = self.statement.assumptions[: len(pairs)]
        self._nodes = {given[0]: nodes[0] for given, nodes in zip(pairs, self.pairs, strict=True)}
        self._letters: list[frozenset[str]] = []

    @classmethod
    def of(cls, expressions: Iterable[Any], names: dict[str, Any] | None = None) -> "Graph":
        return cls([(expression, expression) for expression in expressions], names)

    def __getitem__(self, expression: Any) -> int:
        return self._nodes[expression]

    def letters(self, node: int) -> frozenset[str]:
        """The names of the symbols that the node depends on."""
        if node >= len(self._letters):
            found: list[frozenset[str]] = []
            for one in self.statement.nodes:
                found.append(
                    frozenset(one[1:2] if one[0] == "symbol" else ()).union(*(found[i] for i in operands(one)))
                )
            self._letters = found
        return self._letters[node]

    def below(self, nodes: Iterable[int]) -> list[int]:
        """The nodes with all that they are built from, operands first."""
        return sorted(self.statement.below(*nodes))

    def linear(self, nodes: Sequence[int], names: Iterable[str]) -> bool:
        """Whether the nodes, as written, have degree at most 1 in those symbols together."""
        chosen, degrees = set(names), dict[int, int]()
        for index in self.below(nodes):
            op, *args = node = self.statement.nodes[index]
            parts = [degrees[operand] for operand in operands(node)]
            if op == "symbol":
                degrees[index] = args[0] in chosen
            elif op in ("mul", "scale"):
                degrees[index] = sum(parts)
            else:
                degrees[index] = max(parts, default=0) * (1 if op in ("add", "transpose") else 2)
        return all(degrees[index] <= 1 for index in nodes)

    def difference(self, left: int, right: int) -> int:
        add = self.statement.add
        if self.statement.nodes[right][0] == "zero":
            return left
        return add("add", left, add("scale", add("number", "-1", "1"), right))

    def size(self, size: Size) -> Any:
        """As a sympy expression."""
        return sympy.Add(*(count * sympy.Mul(*(self.symbols[name] for name in names)) for names, count in size))
