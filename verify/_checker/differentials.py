"""The rules of differentiation, which write a differential out as ordinary nodes.

The *differential* of a node is its change to first order, where some symbols change by given matrices and no others do.
By the chain rule it is the sum, over the node's operands X, of the change that the differential dX alone causes.
A *node* is a matrix together with the operation and the operands from which it is built.

The rules for square roots, determinants and pseudoinverses hold only under a condition. They record it in the
attributes of `Differentiation`, and the caller has to make sure that the statement assumes it.
"""

from collections.abc import Mapping
from fractions import Fraction

from .letters import Letters
from .nodes import ProofNode, applied, number_node
from .normal_form import Matrix, identity, zero


class Differentiation:
    """Differentials for one choice of changes, which maps the node of each symbol that changes to that of its change.

    Attributes
    ----------
    needed_inverses
        The inverses that the rules for roots and determinants have used. They have to exist.
    constant_rank
        The matrices whose pseudoinverses were differentiated. They have to keep their ranks as they change.
    """

    def __init__(self, letters: Letters, changes: Mapping[ProofNode, ProofNode]) -> None:
        self.needed_inverses: list[Matrix] = []
        self.constant_rank: list[ProofNode] = []
        self._letters = letters
        self._changes: dict[ProofNode, ProofNode | None] = dict(changes)

    def differential(self, node: ProofNode) -> ProofNode:
        """The differential of the node.

        It is always a new node. If it were the node of a symbol, a later differential could change it as that symbol.
        """
        change = self._change(node)
        if change is None:
            change = ProofNode(zero(node.value.rows, node.value.columns))
        return self._sum(change)

    def _change(self, node: ProofNode) -> ProofNode | None:
        """The differential of the node by the chain rule; None if it depends on no symbol that changes."""
        # `_changes` starts with the given changes of the symbols, and keeps each one that is worked out here.
        if node not in self._changes:
            operand_changes = [self._change(operand) for operand in node.operands]
            partial_changes = [
                self._partial_change(node, position, dX)
                for position, dX in enumerate(operand_changes)
                if dX is not None
            ]
            self._changes[node] = self._sum(*partial_changes) if partial_changes else None
        return self._changes[node]

    def _partial_change(self, node: ProofNode, position: int, dX: ProofNode) -> ProofNode:
        """The change of the node that is caused by the change dX of its operand X at that position."""
        X = node.operands[position]
        match node.operation:
            case "add":
                return dX
            case "inverse":
                return self._change_of_inverse(node, dX)
            case "sqrt":
                return self._change_of_root(node, dX)
            case "det":
                return self._change_of_determinant(node, X, dX)
            case "pinv":
                return self._change_of_pseudoinverse(node, X, dX)
        # Every other operation is linear in each operand, so dX takes the place of X.
        operands = list(node.operands)
        operands[position] = dX
        return applied(self._letters, node.operation, *operands)

    def _change_of_inverse(self, inverse: ProofNode, dX: ProofNode) -> ProofNode:
        """d(X⁻¹) = −X⁻¹ dX X⁻¹."""
        return self._negative(self._product(inverse, dX, inverse))

    def _change_of_root(self, root: ProofNode, dX: ProofNode) -> ProofNode:
        """d√X = ½ (√X)⁻¹ dX for a scalar X, where √X is not 0."""
        # The trace of a 1×1 matrix is its entry.
        return self._product(number_node(Fraction(1, 2)), self._trace_of_quotient(root, dX))

    def _change_of_determinant(self, determinant: ProofNode, X: ProofNode, dX: ProofNode) -> ProofNode:
        """d det X = det X tr(X⁻¹ dX), where X has an inverse (Jacobi)."""
        return self._product(determinant, self._trace_of_quotient(X, dX))

    def _change_of_pseudoinverse(self, P: ProofNode, X: ProofNode, dX: ProofNode) -> ProofNode:
        """dP = −P dX P + P Pᵀ dXᵀ (I − X P) + (I − P X) dXᵀ Pᵀ P for P = X⁺, where X keeps its rank.

        This is from Golub and Pereyra (1973).
        """
        self.constant_rank.append(X)
        outside_range = self._identity_minus(self._product(X, P))
        onto_null_space = self._identity_minus(self._product(P, X))
        Pt = applied(self._letters, "transpose", P)
        dXt = applied(self._letters, "transpose", dX)
        return self._sum(
            self._negative(self._product(P, dX, P)),
            self._product(P, Pt, dXt, outside_range),
            self._product(onto_null_space, dXt, Pt, P),
        )

    def _trace_of_quotient(self, divisor: ProofNode, dX: ProofNode) -> ProofNode:
        """tr(divisor⁻¹ dX). The inverse is noted as one that has to exist."""
        inverse = applied(self._letters, "inverse", divisor)
        self.needed_inverses.append(inverse.value)
        return applied(self._letters, "trace", self._product(inverse, dX))

    def _sum(self, *summands: ProofNode) -> ProofNode:
        """A new node for the sum."""
        return applied(self._letters, "add", *summands)

    def _product(self, *factors: ProofNode) -> ProofNode:
        """A new node for the product."""
        return applied(self._letters, "mul", *factors)

    def _negative(self, X: ProofNode) -> ProofNode:
        """A new node for −X."""
        return applied(self._letters, "kron", number_node(Fraction(-1)), X)

    def _identity_minus(self, X: ProofNode) -> ProofNode:
        """A new node for I − X."""
        return self._sum(ProofNode(identity(X.value.rows)), self._negative(X))
