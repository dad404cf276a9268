"""The nodes of a certificate so far, and how an entry ``[operation, arguments...]`` becomes one more.

This module has the operations that both the statement and the steps may use. The arguments come straight from a file,
so each index and each size is checked here. An entry that is malformed in another way raises one of Python's own
errors, which `check` turns into a refusal.

A *node* is a matrix that is built from earlier nodes. Those of the *statement* come first, and the *steps* of the proof
follow. A *size* is a number of rows or columns, as a polynomial in names such as n − m. A *part* is a column block of
an identity matrix, and a *citation* is a step that states a fact, an axiom or a rule.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeVar

from .letters import Letters
from .nodes import OPERATIONS, ProofNode, applied, block_node, number_node
from .normal_form import identity, parts_of, require_scalar, zero
from .refusal import Invalid, require
from .signs import DEFINITE
from .sizes import Size, has_difference, names_in, size_of, size_product

Item = TypeVar("Item")


def item_at(items: Sequence[Item], index: object) -> Item:
    """The item that a certificate refers to. Python would also take True, or count from the end; that is refused."""
    if type(index) is int and 0 <= index < len(items):
        return items[index]
    raise Invalid(f"a reference to {index!r}, which does not exist")


class NodeList:
    """The nodes that have been read, first those of the statement and then the steps.

    Attributes
    ----------
    letters, nodes
        The letters of the normal forms, and the nodes in their order.
    referred_to
        The indices of the nodes that something has referred to.
    sizes
        The sizes of all nodes. None of them is negative where the conditions of the statement hold.
    size_names
        The names in the sizes of the statement. It is None until the statement has been read.
    """

    def __init__(self) -> None:
        self.letters = Letters()
        self.nodes: list[ProofNode] = []
        self.referred_to: set[object] = set()
        self.sizes: set[Size] = set()
        self.size_names: set[str] | None = None

    def append(self, node: ProofNode) -> None:
        """Give the node the next index."""
        self.nodes.append(node)
        self.sizes.update(node.value.shape)

    def refer_to(self, index: object) -> ProofNode:
        """The node at an index that the certificate gives. It counts as used from here on."""
        node = item_at(self.nodes, index)
        self.referred_to.add(index)
        return node

    def close_statement(self) -> set[str]:
        """The names in the sizes of the statement, which ends here. No further name may come in after it."""
        self.size_names = {name for size in self.sizes for name in names_in(size)}
        return self.size_names

    def size(self, monomials: Sequence[tuple[Sequence[str], int]]) -> Size:
        """The size that the certificate gives as a list of names and coefficients, in their usual order.

        The statement may use any size, such as n − s, and n − s ≥ 0 then becomes a condition of the proof. A step may
        only use a size d for which d ≥ 0 follows from the statement. The checker takes the identity matrix of size d to
        be positive definite, and its trace to be d, so a negative d would be a contradiction.
        """
        size = size_of(monomials)  # This sorts and collects the monomials, which gives the usual form.
        as_written = tuple((tuple(names), coefficient) for names, coefficient in monomials)
        require(as_written == size, "a size that is not in its usual form")
        if self.size_names is not None:  # The statement has been read, so the size is that of a step.
            require(self._cannot_be_negative(size, self.size_names), "a size that the statement does not have")
        return size

    def _cannot_be_negative(self, size: Size, size_names: set[str]) -> bool:
        """Whether size ≥ 0 follows from the statement, whose sizes have these names, for one of three reasons.

        The size is in ``sizes`` already, or has only these names and no negative coefficient, or is a product of two
        members of ``sizes``.
        """
        if size in self.sizes:
            return True
        if not has_difference(size) and names_in(size) <= size_names:
            return True
        return any(size == size_product(first, second) for first in self.sizes for second in self.sizes)

    def built(self, operation: str, arguments: Sequence[Any]) -> ProofNode:
        """The node of an entry that is no symbol, differential or citation. It is not yet appended.

        The caller has to see to it that an inverse or a root exists.
        """
        match operation, arguments:
            case "number", [str(numerator), str(denominator)]:
                return number_node(Fraction(int(numerator), int(denominator)))
            case "identity", [size]:
                return ProofNode(identity(self.size(size)), sign=DEFINITE)
            case "zero", [rows, columns]:
                return ProofNode(zero(self.size(rows), self.size(columns)), proved_zero=True)
            case "commutation", [rows, columns]:
                return self._commutation(self.size(rows), self.size(columns))
            case "part", [widths, position]:
                return ProofNode(item_at(parts_of(map(self.size, widths)), position))
            case "block", grid:
                return block_node(self.letters, [[self.refer_to(index) for index in row] for row in grid])
            case "scale", [scalar_index, matrix_index]:
                scalar = self.refer_to(scalar_index)
                require_scalar(scalar.value)
                # The Kronecker product with a 1×1 matrix is the product by that scalar.
                return applied(self.letters, "kron", scalar, self.refer_to(matrix_index))
        # What remains takes only nodes as its arguments: "add", "mul", "kron", and functions such as "trace".
        require(operation in OPERATIONS, f"{operation!r} is not allowed here")
        return applied(self.letters, operation, *map(self.refer_to, arguments))

    def _commutation(self, rows: Size, columns: Size) -> ProofNode:
        """The node of the matrix Π with Π vec(X) = vec(Xᵀ) for X of this shape."""
        # The shape of Π shows only rows·columns, so `append` would not note the two sizes themselves.
        self.sizes.update((rows, columns))
        return ProofNode(self.letters.commutation(rows, columns))
