"""An identity with its assumptions, as a list of nodes that are each built from earlier ones."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

Size = tuple[tuple[tuple[str, ...], int], ...]
"""A polynomial in named sizes, as sorted pairs of names and coefficient."""

Node = tuple[Any, ...]

ONE: Size = (((), 1),)


def size_sum(sizes: Iterable[Size]) -> Size:
    total: Counter[tuple[str, ...]] = Counter()
    for size in sizes:
        total.update(dict(size))
    return tuple(sorted(pair for pair in total.items() if pair[1]))


def size_product(first: Size, second: Size) -> Size:
    if ONE in (first, second):
        return second if first == ONE else first
    return size_sum(((tuple(sorted(a + b)), i * j),) for a, i in first for b, j in second)


def size_value(size: Size, values: dict[str, int]) -> int:
    return sum(count * math.prod(values[name] for name in names) for names, count in size)


_LEAVES = ("symbol", "number", "identity", "zero", "part", "commutation")


def operands(node: Node) -> list[int]:
    op, *args = node
    if op == "block":
        return [index for row in args for index in row]
    if op == "differential":
        return [args[0], *(index for pair in args[1] for index in pair)]
    if op == "other":
        return args[3:]
    return [] if op in _LEAVES else args


def renumbered(node: Sequence[Any], new_index: Callable[[int], int]) -> Node:
    """A node or a step of a certificate, with a new index in the place of each that it refers to."""
    op, *args = node
    if op in _LEAVES or (op == "fact" and args[0] in ("assumption", "parts")):
        return op, *args
    if op == "block":
        return op, *(tuple(map(new_index, row)) for row in args)
    if op == "differential":
        of, changes = args
        return op, new_index(of), tuple(tuple(map(new_index, pair)) for pair in changes)
    if op in ("fact", "axiom", "rule"):
        return op, args[0], *map(new_index, args[1:])
    return op, *map(new_index, args)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


class Statement:
    """``lhs``, ``rhs`` and ``assumptions`` refer to nodes. ``names`` abbreviates nodes in print.

    ``positive`` lists the nodes that are assumed to be symmetric and positive definite. A node "other" stands for
    something without rules. It is in no certificate, and ``functions`` gives its value from those of its operands.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.shapes: list[tuple[Size, Size]] = []
        self.lhs = self.rhs = 0
        self.assumptions: list[tuple[int, int]] = []
        self.positive: list[int] = []
        self.names: dict[int, str] = {}
        self.functions: dict[int, Callable[..., Any]] = {}
        self.complex: set[int] = set()  # the symbols that are declared not to be real
        self._indices: dict[Node, int] = {}

    def add(self, *node: Any) -> int:
        """The index of the node, which is new unless an equal one exists."""
        if node not in self._indices:
            self._append(node)
        return self._indices[node]

    def _append(self, node: Node) -> None:
        self.shapes.append(self._shape(node))
        self._indices.setdefault(node, len(self.nodes))
        self.nodes.append(node)

    def _shape(self, node: Node) -> tuple[Size, Size]:
        op, *args = node
        shapes = [self.shapes[index] for index in operands(node)]
        match op:
            case "symbol" | "zero" | "identity":
                return args[-1 if op == "identity" else -2], args[-1]
            case "number" | "trace" | "det":
                return ONE, ONE
            case "vec":
                return size_product(*shapes[0]), ONE
            case "commutation":
                return size_product(*args), size_product(*args)
            case "differential":
                return shapes[0]
            case "other":
                return args[1], args[2]
            case "part":
                return size_sum(args[0]), args[0][args[1]]
            case "transpose" | "pinv":
                return shapes[0][1], shapes[0][0]
            case "kron" | "scale":
                rows, columns = zip(*shapes, strict=True)
                return reduce(size_product, rows), reduce(size_product, columns)
            case "block":
                return size_sum(self.shapes[row[0]][0] for row in args), size_sum(self.shapes[i][1] for i in args[0])
        return shapes[0][0], shapes[-1][1]

    def having(self, *ops: str) -> list[int]:
        return [index for index, node in enumerate(self.nodes) if node[0] in ops]

    def below(self, *indices: int) -> set[int]:
        """These nodes and all that they are built from."""
        found = set(indices)
        for index in range(max(indices, default=0), 0, -1):
            if index in found:
                found.update(operands(self.nodes[index]))
        return found

    def used(self) -> set[int]:
        """The nodes that the two sides, the assumptions and the signs are built from."""
        sides = [side for pair in self.assumptions for side in pair]
        return self.below(self.lhs, self.rhs, *sides, *self.positive)

    def unused_roots(self) -> set[int]:
        """The nodes that nothing refers to: no side, assumption or sign, and no other node."""
        unused = set(range(len(self.nodes))) - self.used()
        return unused - {operand for index in unused for operand in operands(self.nodes[index])}

    def sizes_of(self, indices: Iterable[int]) -> set[Size]:
        """The rows and columns of these nodes, and for a commutation matrix those of what it transposes."""
        sizes: set[Size] = set()
        for index in indices:
            op, *args = self.nodes[index]
            sizes.update(self.shapes[index])
            if op == "commutation":
                sizes.update(args)
        return sizes

    def size_names_of(self, indices: Iterable[int]) -> set[str]:
        """The names in the sizes of these nodes."""
        return {name for size in self.sizes_of(indices) for names, _ in size for name in names}

    def is_evidently_not_negative(self, index: int) -> bool:
        """Whether a scalar is a number from 0 on, is assumed to be positive, or is written as xᵀx, tr(XᵀX) or a·a."""
        op, *args = self.nodes[index]
        if op == "number":
            return int(args[0]) * int(args[1]) >= 0
        if index in self.positive:
            return True
        product, *factors = self.nodes[args[0] if op == "trace" else index]
        if product != "mul" or len(factors) != 2:
            return False
        left, right = factors
        return self.nodes[left] == ("transpose", right) or (left == right and self.is_scalar(left))

    def factors(self, index: int) -> list[int]:
        """Of a product, however it is bracketed. One that is assumed to be positive stays whole."""
        op, *args = self.nodes[index]
        whole = op != "mul" or index in self.positive
        return [index] if whole else [factor for operand in args for factor in self.factors(operand)]

    def differentiated(self, op: str) -> list[int]:
        """The nodes of that operation which lie within a differential and depend on a symbol that it changes."""
        found = set()
        for _, of, pairs in (self.nodes[index] for index in self.having("differential")):
            inside = self.below(of).intersection(self.having(op))
            found |= {index for index in inside if self.below(index) & dict(pairs).keys()}
        return sorted(found)

    def is_scalar(self, index: int) -> bool:
        return self.shapes[index] == (ONE, ONE)

    @property
    def sizes(self) -> set[Size]:
        """The sizes of all nodes."""
        return self.sizes_of(range(len(self.nodes)))

    @property
    def size_names(self) -> list[str]:
        return sorted(self.size_names_of(range(len(self.nodes))))

    @property
    def trivial(self) -> bool:
        """Whether the two sides are one expression, so that there is nothing to prove."""
        return self.lhs == self.rhs

    def follows_from(self, proved: "Statement") -> bool:
        """Whether the proved statement is this one as written. It may do without signs, and what only those need."""
        indices: list[int] = []  # of the proved statement's nodes, among these
        for node in proved.nodes:
            index = self._indices.get(renumbered(node, indices.__getitem__))
            if index is None:
                return False
            indices.append(index)
        mine = [(self.lhs, self.rhs), *(pair for pair in self.assumptions if pair[0] != pair[1])]
        theirs = [(proved.lhs, proved.rhs), *(pair for pair in proved.assumptions if pair[0] != pair[1])]
        same_equations = mine == [(indices[left], indices[right]) for left, right in theirs]
        return same_equations and all(indices[index] in self.positive for index in proved.positive)

    def to_json(self) -> dict[str, Any]:
        sides = {"lhs": self.lhs, "rhs": self.rhs, "assumptions": self.assumptions}
        signs = {"positive": self.positive} if self.positive else {}
        return {"nodes": self.nodes, **sides, **signs, "names": sorted(self.names.items())}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Statement":
        """From a certificate that the checker has accepted."""
        statement = cls()
        for node in content["nodes"]:
            statement._append(_frozen(node))
        statement.lhs, statement.rhs = content["lhs"], content["rhs"]
        statement.assumptions = list(_frozen(content["assumptions"]))
        statement.positive = list(content.get("positive", []))
        statement.names = {index: str(name) for index, name in content["names"]}
        return statement
