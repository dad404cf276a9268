"""The certificate checker. It imports nothing else from this project and does no search.

A certificate is a list of nodes, each built from earlier ones: first the statement, then the steps. A step may
cite a fact, an axiom or a rule, and so gives a matrix that is zero. Sums of such matrices, products that contain
one, and their transposes, traces and vecs are zero too. The certificate is valid if its last step is zero in this
way and has the same normal form as lhs − rhs.

Reading the statement gives the proof its rights: to cite an equation, an inverse or a root, and to use a sign or a
size. Each right is written into the `Conditions` where it is granted, and `check` returns those.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

from . import normal_form as form
from .axioms import AXIOMS, DEFINITE, RULES, SEMIDEFINITE, UNKNOWN
from .conditions import Conditions as Conditions
from .conditions import require_possible
from .normal_form import ONE, Letters, Matrix, Size, require
from .normal_form import Invalid as Invalid

_LINEAR = ("transpose", "trace", "vec")
_FUNCTIONS = ("trace", "vec", "det", "pinv", "inverse", "sqrt")


@dataclass(eq=False)
class Node:
    value: Matrix
    op: str = ""
    operands: tuple["Node", ...] = ()
    zero: bool = False  # whether the facts make it zero
    sign: int = UNKNOWN


def _pick(options: Any, index: Any) -> Any:
    require(type(index) is int and 0 <= index < len(options), f"a reference to {index!r}, which does not exist")
    return options[index]


def _number(value: Fraction) -> Node:
    return Node(form.number(value), sign=DEFINITE if value > 0 else UNKNOWN if value else SEMIDEFINITE)


def _is_sum_of_squares(node: Node) -> bool:
    """Whether a scalar is written as xᵀx, tr(XᵀX) or a·a, so that its root exists without any condition."""
    product = node.operands[0] if node.op == "trace" else node
    if product.op != "mul" or len(product.operands) != 2:
        return False
    left, right = product.operands
    return (left.op == "transpose" and left.operands[0] is right) or (left is right and left.value.shape == (ONE, ONE))


def _sign(op: str, operands: tuple[Node, ...]) -> int:
    least, most = min(node.sign for node in operands), max(node.sign for node in operands)
    match op, operands:
        case "mul", (first, middle, last) if first.op == "transpose" and first.operands[0] is last:
            return min(middle.sign, SEMIDEFINITE)
        case "add", _ if least:
            return most
        case "inverse", _ if least:
            return DEFINITE
    return {"kron": least, "det": least, "trace": min(least, SEMIDEFINITE), "sqrt": max(least, SEMIDEFINITE)}.get(op, 0)


class Proof:
    """Reading the statement gives ``nodes``, ``conditions`` and the ``goal``. Each step adds one more node."""

    def __init__(self, certificate: dict[str, Any]) -> None:
        self.letters = Letters()
        self.nodes: list[Node] = []
        self.conditions = Conditions()
        self._sizes: set[Size] = set()  # of all nodes so far, so none is negative
        self._names: set[str] | None = None  # in the sizes of the statement, once it is read
        self._existing: list[Matrix] = []  # the inverses and roots of the statement
        self._needed: list[Matrix] = []  # the inverses that differentials need
        self._symbols: dict[Node, str] = {}
        self._varied: set[str] = set()
        self._used: set[int] = set()  # the indices that something has referred to

        positive = list(certificate.get("positive", []))
        for index, (op, *args) in enumerate(certificate["nodes"]):
            self._append(self._stated(op, args))
            if index in positive:
                self._assume_positive(index)
        self._assumptions = [self._assume_equal(*pair) for pair in certificate["assumptions"]]
        self.goal = self._node(certificate["lhs"]).value - self._node(certificate["rhs"]).value
        self._assume_sizes()

        require(all(self._node(index) for index in positive), "a sign of nothing")
        require(all(one in self._existing for one in self._needed), "a differential without the inverse that it needs")
        unused = set(range(len(self.nodes))) - self._used
        require(not unused, f"node {max(unused, default=0)}, which the statement does not use")

    def _node(self, index: Any) -> Node:
        node = _pick(self.nodes, index)
        self._used.add(index)
        return node

    def _assume_positive(self, index: int) -> None:
        form.square(self.nodes[index].value)
        self.nodes[index].sign = DEFINITE
        self.conditions.positive.append(index)

    def _assume_equal(self, left: Any, right: Any) -> Matrix:
        """The matrix that the equation makes zero. An equation X = X only says that X exists."""
        difference = self._node(left).value - self._node(right).value
        if left != right:
            self.conditions.equations.append((left, right))
        return difference

    def _assume_existing(self, node: Node, argument: int) -> None:
        """The node is the inverse or the root of the argument."""
        self._existing.append(node.value)
        if node.op == "inverse":
            self.conditions.invertible.append(argument)
        elif self.nodes[argument].sign < SEMIDEFINITE and not _is_sum_of_squares(self.nodes[argument]):
            self.conditions.not_negative.append(argument)

    def _assume_sizes(self) -> None:
        """No size of the statement is negative, and each name in one stands for a whole number from 0 on."""
        self._names = {name for size in self._sizes for names, _ in size for name in names}
        require(not self._varied & self._names, "a differential by a size")
        self.conditions.sizes = sorted(size for size in self._sizes if any(count < 0 for _, count in size))
        require_possible(self.conditions.sizes)
        for symbol, name in self._symbols.items():
            if name in self._names:
                require(symbol.value.shape == (ONE, ONE), f"a matrix that has the name of the size {name}")
                self.conditions.scalars_that_are_sizes.append(self.nodes.index(symbol))

    def _assume_constant_rank(self, matrix: Node) -> None:
        index = self.nodes.index(matrix)
        if index not in self.conditions.constant_rank:
            self.conditions.constant_rank.append(index)

    def _append(self, node: Node) -> None:
        self.nodes.append(node)
        self._sizes.update(node.value.shape)

    def _size(self, pairs: Any) -> Size:
        """A step may not bring in a size that could be negative: its identity would have a negative trace."""
        size = form.size_of(pairs)
        require([(tuple(names), count) for names, count in pairs] == list(size), "a size that is not in its usual form")
        if self._names is not None and size not in self._sizes:
            plain = all(count > 0 and self._names.issuperset(names) for names, count in size)
            products = (form.size_product(a, b) for a in self._sizes for b in self._sizes)
            require(plain or size in products, "a size that the statement does not have")
        return size

    def _apply(self, op: str, *operands: Node) -> Node:
        values, zeros = [node.value for node in operands], [node.zero for node in operands]
        if op in ("add", "mul", "kron"):
            value = (
                form.add(*values) if op == "add" else reduce(form.kron if op == "kron" else Matrix.__matmul__, values)
            )
        else:
            (argument,) = values
            value = argument.T if op == "transpose" else getattr(self.letters, op)(argument)
        zero = all(zeros) if op == "add" else op in ("mul", "kron", *_LINEAR) and any(zeros)
        return Node(value, op, operands, zero, _sign(op, operands))

    def _block(self, grid: list[list[Node]]) -> Node:
        above = form.parts_of(row[0].value.rows for row in grid)
        beside = form.parts_of(entry.value.columns for entry in grid[0])
        placed = [
            self._apply("mul", Node(E), entry, Node(F.T))
            for E, row in zip(above, grid, strict=True)
            for F, entry in zip(beside, row, strict=True)
        ]
        return self._apply("add", *placed)

    def _operation(self, op: str, args: list[Any]) -> Node:
        """What statements and steps alike may do."""
        match op, args:
            case "number", [str(numerator), str(denominator)]:
                return _number(Fraction(int(numerator), int(denominator)))
            case "identity", [size]:
                return Node(form.identity(self._size(size)), sign=DEFINITE)
            case "zero", [rows, columns]:
                return Node(Matrix(self._size(rows), self._size(columns), {}), zero=True)
            case "commutation", [rows, columns]:
                self._sizes.update(shape := (self._size(rows), self._size(columns)))
                return Node(self.letters.commutation(*shape))
            case "part", [sizes, index]:
                return Node(_pick(form.parts_of(map(self._size, sizes)), index))
            case "block", rows:
                return self._block([[self._node(index) for index in row] for row in rows])
            case "scale", [scalar, matrix]:
                require(self._node(scalar).value.shape == (ONE, ONE), "a coefficient that is not 1×1")
                return self._apply("kron", self.nodes[scalar], self._node(matrix))
        require(op in ("add", "mul", "kron", *_LINEAR, *_FUNCTIONS), f"{op!r} is not allowed here")
        return self._apply(op, *(self._node(index) for index in args))

    def _stated(self, op: str, args: list[Any]) -> Node:
        match op, args:
            case "symbol", [str(name), rows, columns]:
                require(name not in self._symbols.values(), f"two symbols called {name}")
                node = Node(self.letters.symbol(name, self._size(rows), self._size(columns)))
                self._symbols[node] = name
                return node
            case "differential", [of, pairs]:
                changes = {self._node(symbol): self._node(change) for symbol, change in pairs}
                fit = all(one in self._symbols and one.value.shape == by.value.shape for one, by in changes.items())
                require(fit and len(changes) == len(pairs), "a differential that does not give each symbol one change")
                self._varied.update(self._symbols[symbol] for symbol in changes)
                rows, columns = self._node(of).value.shape
                change = self._change(self.nodes[of], changes) or Node(Matrix(rows, columns, {}))
                return self._apply("add", change)  # a node of its own, even where the change is just a symbol
        require(op != "part", "'part' is not allowed here")  # It would bring in sizes that its shape does not show.
        node = self._operation(op, args)
        if op in ("inverse", "sqrt"):
            self._assume_existing(node, args[0])
        return node

    def _change(self, node: Node, known: dict[Node, Any]) -> Node | None:
        """The differential; None for a constant. ``known`` starts with the changes of the symbols."""
        if node not in known:
            changes = {i: change for i, one in enumerate(node.operands) if (change := self._change(one, known))}
            known[node] = (
                self._apply("add", *(self._partial(node, *pair) for pair in changes.items())) if changes else None
            )
        return known[node]

    def _partial(self, node: Node, i: int, dX: Node) -> Node:
        """The change of the node that the change dX of its operand i causes."""
        do, X, minus = self._apply, node.operands[i], _number(Fraction(-1))
        match node.op:
            case "add":
                return dX
            case "inverse":
                return do("kron", minus, do("mul", node, dX, node))
            case "sqrt" | "det":
                inverse = do("inverse", node if node.op == "sqrt" else X)
                self._needed.append(inverse.value)
                factor = _number(Fraction(1, 2)) if node.op == "sqrt" else node
                return do("mul", factor, do("trace", do("mul", inverse, dX)))
            case "pinv":  # Golub and Pereyra (1973)
                self._assume_constant_rank(X)
                left, right = (
                    do("add", Node(form.identity(a.value.rows)), do("kron", minus, do("mul", a, b)))
                    for a, b in ((X, node), (node, X))
                )
                turned, dXt = do("transpose", node), do("transpose", dX)
                first = do("kron", minus, do("mul", node, dX, node))
                return do("add", first, do("mul", node, turned, dXt, left), do("mul", right, dXt, turned, node))
        return do(node.op, *node.operands[:i], dX, *node.operands[i + 1 :])

    def _fact(self, kind: str, about: Any) -> Matrix:
        """A matrix that is zero by an assumption, or by what inverses, roots and parts are."""
        if kind == "assumption":
            return _pick(self._assumptions, about)
        if kind == "parts":
            whole = form.add(*(part @ part.T for part in form.parts_of(map(self._size, about))))
            return whole - form.identity(whole.rows)
        node = self._node(about)
        facts = (("square", "sqrt"), ("left_inverse", "inverse"), ("right_inverse", "inverse"))
        require((kind, node.op) in facts, f"no such fact as {kind!r} of node {about}")
        letter, argument = node.value, node.operands[0].value
        if kind == "square":
            return letter @ letter - argument
        return (letter @ argument if kind == "left_inverse" else argument @ letter) - form.identity(letter.rows)

    def _cited(self, op: str, name: str, *args: Any) -> Matrix:
        if op == "fact":
            return self._fact(name, *args)
        require(name in (AXIOMS if op == "axiom" else RULES), f"no such {op} as {name!r}")
        nodes = [self._node(index) for index in args]
        if op == "axiom":
            left, right = AXIOMS[name](self.letters, *(node.value for node in nodes))
            return left - right
        (signs, rule), (proved, *nodes) = RULES[name], nodes
        premise, conclusion = rule(self.letters, *(node.value for node in nodes))
        require(all(node.sign >= sign for node, sign in zip(nodes, signs, strict=False)), f"{name} without its signs")
        require(proved.zero and proved.value == premise, f"{name} without its premise")
        return conclusion

    def step(self, op: str, *args: Any) -> None:
        cites = op in ("fact", "axiom", "rule")
        node = Node(self._cited(op, *args), zero=True) if cites else self._operation(op, list(args))
        if op in ("inverse", "sqrt") and node.value not in self._existing:
            needed = DEFINITE if op == "inverse" else SEMIDEFINITE
            require(node.operands[0].sign >= needed, f"{op!r} is not allowed here, where it may not exist")
        self._append(node)


def check(certificate: dict[str, Any]) -> Conditions:
    """The conditions under which the certificate shows that lhs = rhs. Raises `Invalid` if it does not."""
    try:
        proof = Proof(certificate)
        for step in certificate["steps"]:
            proof.step(*step)
        require(proof.nodes[-1].zero, "the last step is not a combination of the assumptions")
        require(not (proof.goal - proof.nodes[-1].value).terms, "the combination does not expand to lhs − rhs")
    except (KeyError, IndexError, TypeError, ValueError, ZeroDivisionError, RecursionError) as error:
        raise Invalid(f"a malformed entry ({error})") from None
    return proof.conditions
