"""A *statement*: an identity and its assumptions, as a list of nodes that are each built from earlier ones.

A *size* is a number of rows or columns: a polynomial in names such as m and n, which stand for any whole numbers.

A *node* is one matrix; a scalar is a 1×1 matrix. It is a tuple of an operation and its arguments, as a certificate
stores it, and is referred to by its *index* in the list. The nodes that it is built from are its *operands*.
Here a capital letter is the index of an operand:

    ("symbol", name, rows, columns)             a letter
    ("number", numerator, denominator)          both as text
    ("identity", size), ("zero", rows, columns)
    ("commutation", rows, columns)              the Π with Π vec(X) = vec(Xᵀ) for X of that shape
    ("part", sizes, position)                   one column block of an identity that is cut into these sizes
    ("add", A, B, ...)                          and so "mul" and "kron"
    ("scale", A, B)                             the scalar A times the matrix B
    ("transpose", A)                            and so "inverse", "sqrt", "pinv", "trace", "det" and "vec"
    ("block", (A, B), (C, D), ...)              a block matrix by its rows
    ("differential", F, ((X, E), ...))          the change of F to first order, where each letter X changes by its E
    ("other", text, rows, columns, A, ...)      something that the prover has no rules for

A *letter* is a named matrix or scalar, and a *sign* is the assumption that a node is positive (definite).

A node is best read by ``match`` with named captures. A *certificate* is a stored proof. Its *steps* are further nodes,
among which are citations of facts, axioms and rules; `verify._checker` describes those.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from eils._support.arrays import Array

Size: TypeAlias = tuple[tuple[tuple[str, ...], int], ...]
"""A polynomial in named sizes, as sorted pairs of names and a coefficient. mn + 1 is (((), 1), (("m", "n"), 1))."""

Node: TypeAlias = tuple[Any, ...]
"""An operation and its arguments, whose number and types depend on the operation."""

Equation: TypeAlias = tuple[int, int]
"""The indices of two nodes that are equal."""

ONE: Size = (((), 1),)


class NodeShape(NamedTuple):
    """The rows and columns of a node."""

    rows: Size
    columns: Size


SCALAR = NodeShape(ONE, ONE)

_WITHOUT_OPERANDS = ("symbol", "number", "identity", "zero", "part", "commutation")


def size_sum(sizes: Iterable[Size]) -> Size:
    """The sum of the sizes."""
    coefficients: Counter[tuple[str, ...]] = Counter()
    for size in sizes:
        coefficients.update(dict(size))
    return tuple(sorted((names, coefficient) for names, coefficient in coefficients.items() if coefficient))


def size_product(first: Size, second: Size) -> Size:
    """The product of two sizes."""
    if first == ONE:
        return second
    if second == ONE:
        return first
    monomials: list[Size] = []
    for first_names, first_coefficient in first:
        for second_names, second_coefficient in second:
            names = tuple(sorted(first_names + second_names))
            monomials.append(((names, first_coefficient * second_coefficient),))
    return size_sum(monomials)


def size_value(size: Size, values: Mapping[str, int]) -> int:
    """The number that the size is where its names have these values."""
    return sum(coefficient * math.prod(values[name] for name in names) for names, coefficient in size)


def operands(node: Node) -> list[int]:
    """The indices of the nodes that this one is built from, in their order."""
    operation, *arguments = node
    if operation in _WITHOUT_OPERANDS:
        return []
    if operation == "block":
        return [index for row in arguments for index in row]
    if operation == "differential":
        function, changes = arguments
        return [function, *(index for letter_and_change in changes for index in letter_and_change)]
    if operation == "other":
        _text, _rows, _columns, *indices = arguments
        return indices
    return arguments


def renumbered(node: Sequence[Any], new_index: Callable[[int], int]) -> Node:
    """A node or a step of a certificate, with a new index in the place of each that it refers to."""
    operation, *arguments = node
    if operation in _WITHOUT_OPERANDS:
        return operation, *arguments
    if operation == "block":
        return operation, *(tuple(map(new_index, row)) for row in arguments)
    if operation == "differential":
        function, changes = arguments
        return operation, new_index(function), tuple(tuple(map(new_index, pair)) for pair in changes)
    if operation in ("fact", "axiom", "rule"):
        name, *indices = arguments
        # These two facts hold no index of a node, but the position of an assumption and a list of sizes.
        if operation == "fact" and name in ("assumption", "parts"):
            return operation, *arguments
        return operation, name, *map(new_index, indices)
    return operation, *map(new_index, arguments)


def _as_tuples(value: Any) -> Any:
    """A value from JSON with each list turned into a tuple, so that it can be hashed."""
    if isinstance(value, list | tuple):
        return tuple(map(_as_tuples, value))
    return value


class Statement:
    """The identity lhs = rhs with its assumptions. All of them refer to ``nodes`` by index.

    Attributes
    ----------
    nodes, shapes
        The nodes, operands first, and the shape of each.
    lhs, rhs, assumptions
        The two sides, and the equations that are assumed. An equation X = X says only that X exists.
    positive
        The nodes that are assumed to be symmetric and positive definite. These assumptions are called *signs*.
    names
        The abbreviations by which some nodes are printed.
    functions
        For each node "other", what gives its value from those of its operands. Such a node is in no certificate.
    complex
        The nodes of the scalar letters that are declared complex.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.shapes: list[NodeShape] = []
        self.lhs = 0
        self.rhs = 0
        self.assumptions: list[Equation] = []
        self.positive: list[int] = []
        self.names: dict[int, str] = {}
        self.functions: dict[int, Callable[..., Array]] = {}
        self.complex: set[int] = set()
        self._indices: dict[Node, int] = {}

    # Building

    def add(self, *node: object) -> int:
        """The index of the node, which is appended unless an equal one exists. Its shapes are not checked."""
        if node not in self._indices:
            self._append(node)
        return self._indices[node]

    def _append(self, node: Node) -> None:
        """Append the node, even if an equal one exists, so that the nodes of a certificate keep their indices."""
        self.shapes.append(self._shape_of(node))
        self._indices.setdefault(node, len(self.nodes))
        self.nodes.append(node)

    def _shape_of(self, node: Node) -> NodeShape:
        """The shape of a new node, from its arguments and the shapes of its operands."""
        operand_shapes = [self.shapes[index] for index in operands(node)]
        match node:
            case ("symbol", _, rows, columns) | ("zero", rows, columns) | ("other", _, rows, columns, *_):
                return NodeShape(rows, columns)
            case ("identity", size):
                return NodeShape(size, size)
            case ("number" | "trace" | "det", *_):
                return SCALAR
            case ("vec", _):
                return NodeShape(size_product(*operand_shapes[0]), ONE)
            case ("commutation", rows, columns):
                size = size_product(rows, columns)
                return NodeShape(size, size)
            case ("differential", function, _):
                return self.shapes[function]
            case ("part", sizes, position):
                return NodeShape(size_sum(sizes), sizes[position])
            case ("transpose" | "pinv", operand):
                return NodeShape(self.shapes[operand].columns, self.shapes[operand].rows)
            case ("kron" | "scale", *_):  # A scalar times a matrix is their Kronecker product.
                heights, widths = zip(*operand_shapes, strict=True)
                return NodeShape(reduce(size_product, heights), reduce(size_product, widths))
            case ("block", *grid):
                rows = size_sum(self.shapes[row[0]].rows for row in grid)
                columns = size_sum(self.shapes[index].columns for index in grid[0])
                return NodeShape(rows, columns)
        # This is the shape of a product. A sum, an inverse and a root have it too.
        return NodeShape(operand_shapes[0].rows, operand_shapes[-1].columns)

    # Reading one node

    def operation(self, index: int) -> str:
        """The operation of a node, such as "mul"."""
        return self.nodes[index][0]

    def operand(self, index: int) -> int:
        """The operand of a node that has just one, such as the X of X⁻¹."""
        return self.nodes[index][1]

    def symbol_name(self, index: int) -> str:
        """The name of a node "symbol"."""
        return self.nodes[index][1]

    def is_scalar(self, index: int) -> bool:
        """Whether a node is 1×1."""
        return self.shapes[index] == SCALAR

    def is_evidently_not_negative(self, index: int) -> bool:
        """Whether a scalar is a number from 0 on, is assumed to be positive, or is written as xᵀx, tr(XᵀX) or a·a."""
        if self.operation(index) == "number":
            _, numerator, denominator = self.nodes[index]
            return int(numerator) * int(denominator) >= 0
        if index in self.positive:
            return True
        product = self.operand(index) if self.operation(index) == "trace" else index
        match self.nodes[product]:
            case ("mul", left, right):
                is_gram_matrix = self.nodes[left] == ("transpose", right)
                return is_gram_matrix or (left == right and self.is_scalar(left))
        return False

    def factors(self, index: int) -> list[int]:
        """The factors of a product, however it is bracketed. A product that is assumed to be positive stays whole."""
        if self.operation(index) != "mul" or index in self.positive:
            return [index]
        return [factor for operand in operands(self.nodes[index]) for factor in self.factors(operand)]

    # Finding nodes

    def having(self, *operations: str) -> list[int]:
        """The nodes that have one of these operations, in their order."""
        return [index for index, node in enumerate(self.nodes) if node[0] in operations]

    def below(self, *indices: int) -> set[int]:
        """These nodes and all that they are built from."""
        reached = set(indices)
        for index in range(max(indices, default=0), 0, -1):  # Operands come first, so one pass backwards finds all.
            if index in reached:
                reached.update(operands(self.nodes[index]))
        return reached

    def used(self) -> set[int]:
        """The nodes that the two sides, the assumptions and the signs are built from."""
        assumed_sides = [side for equation in self.assumptions for side in equation]
        return self.below(self.lhs, self.rhs, *assumed_sides, *self.positive)

    def unreferenced_nodes(self) -> set[int]:
        """The nodes that nothing refers to: no side, assumption or sign, and no other node."""
        unused = set(range(len(self.nodes))) - self.used()
        return unused - {operand for index in unused for operand in operands(self.nodes[index])}

    def differentiated(self, operation: str) -> list[int]:
        """The nodes of that operation which lie within a differential and depend on a letter that it changes."""
        changing: set[int] = set()
        for differential in self.having("differential"):
            _, function, changes = self.nodes[differential]
            letters = {letter for letter, _ in changes}
            inside = self.below(function).intersection(self.having(operation))
            changing.update(index for index in inside if self.below(index) & letters)
        return sorted(changing)

    # Sizes

    def sizes_of(self, indices: Iterable[int]) -> set[Size]:
        """The rows and columns of these nodes, and for a commutation matrix those of what it transposes."""
        sizes: set[Size] = set()
        for index in indices:
            sizes.update(self.shapes[index])
            match self.nodes[index]:
                case ("commutation", rows, columns):
                    sizes.update((rows, columns))
        return sizes

    def size_names_of(self, indices: Iterable[int]) -> set[str]:
        """The names in the sizes of these nodes."""
        return {name for size in self.sizes_of(indices) for names, _ in size for name in names}

    @property
    def sizes(self) -> set[Size]:
        """The sizes of all nodes."""
        return self.sizes_of(range(len(self.nodes)))

    @property
    def size_names(self) -> list[str]:
        """The names in the sizes of all nodes, sorted."""
        return sorted(self.size_names_of(range(len(self.nodes))))

    # The statement as a whole

    @property
    def trivial(self) -> bool:
        """Whether the two sides are one expression, so that there is nothing to prove."""
        return self.lhs == self.rhs

    def follows_from(self, proved: "Statement") -> bool:
        """Whether a proof of the statement ``proved`` is also a proof of this one.

        Both have to have the same sides and the same assumed equations, node for node and in the same order.
        Assumptions X = X are not compared. This statement may have further signs and further nodes, since to assume
        more does no harm.
        """
        own_indices: list[int] = []  # For each node of the proved statement, the index of the same node here.
        for node in proved.nodes:
            # Its operands come earlier, so their indices here are known. With those, the node is looked up here.
            index = self._indices.get(renumbered(node, own_indices.__getitem__))
            if index is None:
                return False
            own_indices.append(index)
        proved_equations = [(own_indices[left], own_indices[right]) for left, right in proved._equations()]
        if proved_equations != self._equations():
            return False
        return all(own_indices[index] in self.positive for index in proved.positive)

    def _equations(self) -> list[Equation]:
        """The identity, and then each assumption that says more than that a node exists."""
        assumed = [(left, right) for left, right in self.assumptions if left != right]
        return [(self.lhs, self.rhs), *assumed]

    def to_json(self) -> dict[str, Any]:
        """The entries of a certificate that hold its statement."""
        content = {"nodes": self.nodes, "lhs": self.lhs, "rhs": self.rhs, "assumptions": self.assumptions}
        if self.positive:
            content["positive"] = self.positive
        content["names"] = sorted(self.names.items())
        return content

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Statement":
        """The statement of a certificate. Nothing is checked here: that is the checker's job."""
        statement = cls()
        for node in content["nodes"]:
            statement._append(_as_tuples(node))
        statement.lhs = content["lhs"]
        statement.rhs = content["rhs"]
        statement.assumptions = list(_as_tuples(content["assumptions"]))
        statement.positive = list(content.get("positive", []))
        statement.names = {index: str(name) for index, name in content["names"]}
        return statement
