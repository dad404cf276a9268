"""Differentials written out as ordinary nodes, for the search. The checker has its own rules for them.

A statement is a list of *nodes*, each an operation on earlier ones, and every int here is the index of one. The node
("differential", X, pairs) gives some symbols a *change*, and stands for the change of X to first order. The chain rule
turns it into sums and products. A change of None says that the node depends on no symbol that changes.
"""

from collections.abc import Callable

from .._terms.statement import Statement, operands

_Changes = dict[int, int | None]
"""The changes of nodes that are known so far. At first those are the changes of the symbols."""


class Calculus:
    """The chain rule on a copy of a statement. The copy, ``statement``, grows by the nodes that the rule needs.

    ``inverse_of`` gives the node of the inverse of a node. No inverse is added here, since it might not exist.
    """

    def __init__(self, statement: Statement, inverse_of: Callable[[int], int]) -> None:
        self.statement = Statement.from_json(statement.to_json())
        self._inverse_of = inverse_of

    def written_out(self, differential: int) -> int:
        """A node that equals this differential, written out by the chain rule."""
        _, argument, pairs = self.statement.nodes[differential]
        return self._change_or_zero(argument, dict(pairs))

    def _change_or_zero(self, index: int, changes: _Changes) -> int:
        """The change of a node, which for a constant is a zero of its shape."""
        change = self._change(index, changes)
        if change is None:
            return self.statement.add("zero", *self.statement.shapes[index])
        return change

    def _change(self, index: int, changes: _Changes) -> int | None:
        """The change of a node. It is worked out once, and kept in ``changes``."""
        if index not in changes:
            op = self.statement.operation(index)
            if op == "differential":
                changes[index] = self._change(self.written_out(index), changes)
            elif op == "block":
                changes[index] = self._change_of_blocks(index, changes)
            else:
                changes[index] = self._sum_of_partials(index, changes)
        return changes[index]

    def _change_of_blocks(self, index: int, changes: _Changes) -> int | None:
        """The change of a block matrix, which is the block matrix of the changes."""
        node = self.statement.nodes[index]
        _, *rows = node
        changed_rows = [tuple(self._change_or_zero(entry, changes) for entry in row) for row in rows]
        if all(changes[entry] is None for entry in operands(node)):
            return None
        return self.statement.add("block", *changed_rows)

    def _sum_of_partials(self, index: int, changes: _Changes) -> int | None:
        """The change of a node, as the sum of what the change of each operand causes."""
        operand_changes = [self._change(operand, changes) for operand in operands(self.statement.nodes[index])]
        partials = [
            self._partial(index, position, change)
            for position, change in enumerate(operand_changes)
            if change is not None
        ]
        return self.statement.add("add", *partials) if partials else None

    def _partial(self, index: int, position: int, dX: int) -> int:
        """The change of a node that the change dX of its operand X at this position causes."""
        node = self.statement.add  # It gives the index of the node with this operation and these arguments.
        op, *args = self.statement.nodes[index]
        X = args[position]
        match op:
            case "add":
                return dX
            case "inverse":  # −X⁻¹ dX X⁻¹
                return self._negated_product(index, dX, index)
            case "sqrt":  # dX / (2√X)
                # A number is written as its numerator and its denominator. The node at ``index`` is the root itself.
                return node("mul", node("number", "1", "2"), self._inverse_of(index), dX)
            case "det":  # det(X) tr(X⁻¹ dX)
                return node("mul", index, node("trace", node("mul", self._inverse_of(X), dX)))
            case "pinv":
                return self._change_of_pseudoinverse(X, index, dX)
        # Every other operation is linear in each operand.
        return node(op, *args[:position], dX, *args[position + 1 :])

    def _change_of_pseudoinverse(self, X: int, P: int, dX: int) -> int:
        """The change of P = X⁺ at constant rank: −P dX P + P Pᵀ dXᵀ (I − XP) + (I − PX) dXᵀ Pᵀ P."""
        # The two brackets are multiplied out, so each gives a term and minus its product with XP or PX.
        node = self.statement.add  # It gives the index of the node with this operation and these arguments.
        dX_transposed = node("transpose", dX)
        P_transposed = node("transpose", P)
        second_term = node("mul", P, P_transposed, dX_transposed)
        third_term = node("mul", dX_transposed, P_transposed, P)
        second_projected = self._negated_product(second_term, X, P)
        third_projected = self._negated_product(P, X, third_term)
        first_term = self._negated_product(P, dX, P)
        return node("add", first_term, second_term, third_term, second_projected, third_projected)

    def _negated_product(self, *factors: int) -> int:
        """The node for minus the product of these."""
        node = self.statement.add
        return node("scale", node("number", "-1", "1"), node("mul", *factors))
