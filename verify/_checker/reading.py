"""Reading the statement of a certificate: its nodes, its two sides, and what it assumes.

The statement gives the proof its *rights*: to cite an equation, an inverse or a root, and to use a sign or a size. Each
right is written into the `Conditions` at the place where it is granted, so a proof relies on nothing that goes unsaid.
The methods that do so have names that start with ``_assume``.

A *node* is a matrix that is built from earlier nodes, which it names by their index. Its *sign* says whether it is
known to be positive definite or semidefinite. A *size* is a number of rows or columns, as a polynomial in names such as
n − m. A *root* is the square root of a scalar. A *differential* is the change of a node to first order, where some
symbols change by given matrices.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from .conditions import Conditions
from .differentials import Differentiation
from .node_list import NodeList
from .nodes import ProofNode, is_sum_of_squares
from .normal_form import Matrix, square_size
from .refusal import require
from .signs import DEFINITE, SEMIDEFINITE
from .sizes import has_difference, require_possible


class CheckedStatement:
    """The statement of a certificate, read into an empty node list. A faulty one is refused.

    Attributes
    ----------
    goal
        The matrix lhs − rhs.
    assumptions
        For each assumed equation, the difference of its sides.
    existing
        The inverses and roots that the statement holds, and so assumes to exist.
    conditions
        All that the statement assumes.
    """

    def __init__(self, certificate: Mapping[str, Any], node_list: NodeList) -> None:
        self.existing: list[Matrix] = []
        self.conditions = Conditions()
        self._list = node_list
        self._symbol_names: dict[ProofNode, str] = {}
        self._changing_names: set[str] = set()  # The names of the symbols that a differential changes.
        self._needed_inverses: list[Matrix] = []  # The inverses that the differentials rely on.

        positive = list(certificate.get("positive", []))
        for index, (operation, *arguments) in enumerate(certificate["nodes"]):
            node_list.append(self._node(operation, arguments))
            if index in positive:  # At once, so that the nodes which are built from this one see its sign.
                self._assume_positive(index)
        self.assumptions = [self._assume_equal(*equation) for equation in certificate["assumptions"]]
        self.goal = self._difference(certificate["lhs"], certificate["rhs"])
        self._assume_sizes()

        for index in positive:
            node_list.refer_to(index)  # This counts the node as used, and refuses an index that names no node.
        self._require_needed_inverses()
        self._require_all_used()

    # Nodes

    def _node(self, operation: str, arguments: Sequence[Any]) -> ProofNode:
        """The node of one entry of the statement. What an inverse, a root or a differential needs is assumed here."""
        match operation, arguments:
            case "symbol", [str(name), rows, columns]:
                require(name not in self._symbol_names.values(), f"two symbols called {name}")
                symbol = ProofNode(self._list.letters.symbol(name, self._list.size(rows), self._list.size(columns)))
                self._symbol_names[symbol] = name
                return symbol
            case "differential", [function, changes]:
                return self._differential(function, changes)
        # A part is one column block of an identity. Its shape does not show the widths of the other blocks, so no
        # condition would say that those are not negative.
        require(operation != "part", "'part' is not allowed here")
        node = self._list.built(operation, arguments)
        if operation == "inverse":
            self._assume_invertible(node, arguments[0])
        elif operation == "sqrt":
            self._assume_real_root(node, arguments[0])
        return node

    def _differential(self, function: object, index_pairs: Sequence[tuple[object, object]]) -> ProofNode:
        """The differential of the node at the index ``function``. Each pair refers to a symbol and to its change.

        A pseudoinverse has a differential only while its matrix keeps its rank, so that is assumed here. Two things are
        only noted, and checked once the whole statement is read: that it holds the inverses which the differential
        uses, and that no symbol that changes is also a size.
        """
        changes = {self._list.refer_to(symbol): self._list.refer_to(change) for symbol, change in index_pairs}
        fault = "a differential that does not give each symbol one change"
        require(len(changes) == len(index_pairs), fault)
        for symbol, change in changes.items():
            require(symbol in self._symbol_names and symbol.value.shape == change.value.shape, fault)
            self._changing_names.add(self._symbol_names[symbol])

        differentiation = Differentiation(self._list.letters, changes)
        differential = differentiation.differential(self._list.refer_to(function))
        self._needed_inverses += differentiation.needed_inverses
        for matrix in differentiation.constant_rank:
            self._assume_constant_rank(matrix)
        return differential

    def _difference(self, left: object, right: object) -> Matrix:
        """The node at the index ``left`` minus that at the index ``right``."""
        return self._list.refer_to(left).value - self._list.refer_to(right).value

    # Rights, each with its condition

    def _assume_equal(self, left: int, right: int) -> Matrix:
        """The matrix that an assumed equation makes zero: the node at ``left`` minus that at ``right``.

        An equation X = X is not listed as a condition. It only brings X, and what X needs, into the statement.
        """
        difference = self._difference(left, right)
        if left != right:
            self.conditions.equations.append((left, right))
        return difference

    def _assume_positive(self, index: int) -> None:
        """Assume that the node at the index is symmetric and positive definite."""
        node = self._list.nodes[index]
        square_size(node.value)  # This refuses a matrix that is not square.
        node.sign = DEFINITE
        self.conditions.positive.append(index)

    def _assume_invertible(self, inverse: ProofNode, argument_index: int) -> None:
        """Assume that this inverse of the node at the index exists."""
        self.existing.append(inverse.value)
        self.conditions.invertible.append(argument_index)

    def _assume_real_root(self, root: ProofNode, argument_index: int) -> None:
        """Assume that this root of the node at the index exists.

        That is listed as a condition unless the node is known to be semidefinite, or is written as a sum of squares.
        """
        self.existing.append(root.value)
        argument = self._list.nodes[argument_index]
        if argument.sign < SEMIDEFINITE and not is_sum_of_squares(argument):
            self.conditions.not_negative.append(argument_index)

    def _assume_constant_rank(self, matrix: ProofNode) -> None:
        """Assume that the matrix keeps its rank as a differential changes it."""
        index = self._list.nodes.index(matrix)
        if index not in self.conditions.constant_rank:
            self.conditions.constant_rank.append(index)

    def _assume_sizes(self) -> None:
        """Assume that no size is negative, and that each name in a size stands for a whole number from 0 on."""
        size_names = self._list.close_statement()
        require(self._changing_names.isdisjoint(size_names), "a differential by a size")
        # Only a size with a negative coefficient, such as n − m, can be negative and so needs a condition.
        self.conditions.sizes = sorted(filter(has_difference, self._list.sizes))
        require_possible(self.conditions.sizes)  # This refuses conditions that it finds to contradict each other.
        # A symbol that has the name of a size stands for that number, as in tr Iₙ = n.
        for symbol, name in self._symbol_names.items():
            if name in size_names:
                require(symbol.value.is_scalar, f"a matrix that has the name of the size {name}")
                self.conditions.scalars_that_are_sizes.append(self._list.nodes.index(symbol))

    # Checks of the whole

    def _require_needed_inverses(self) -> None:
        """Refuse a differential that relies on an inverse which the statement does not hold."""
        for inverse in self._needed_inverses:
            require(inverse in self.existing, "a differential without the inverse that it needs")

    def _require_all_used(self) -> None:
        """Refuse a node that nothing refers to. It could grant a right without showing in a side or an assumption."""
        unused = [index for index in range(len(self._list.nodes)) if index not in self._list.referred_to]
        require(not unused, f"node {max(unused, default=0)}, which the statement does not use")
