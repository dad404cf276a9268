"""Following the steps of a certificate, and the decision whether they prove its statement.

A *step* adds one node to those of the statement. It either builds a matrix from earlier nodes, or it *cites* an
equation and so gives a matrix that is proved to be zero: the difference of the equation's sides. A step can cite:

    fact        an assumption of the statement, or the equation that says what an inverse, a root or a part is
    axiom       one of `AXIOMS`, for any matrices whose shapes fit
    rule        one of `RULES`, for matrices that have the right signs, and with a premise that is proved to be zero

A *node* is a matrix that is built from earlier nodes. Its *normal form* is that matrix multiplied out, and its *sign*
says whether it is known to be positive definite or semidefinite. A *root* is the square root of a scalar, and a *part*
is a column block of an identity matrix.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from .axioms import AXIOMS
from .conditions import Conditions
from .node_list import NodeList, item_at
from .nodes import ProofNode
from .normal_form import Matrix, add, identity, parts_of
from .reading import CheckedStatement
from .refusal import Invalid, require
from .rules import RULES
from .signs import DEFINITE, SEMIDEFINITE
from .sizes import Size

_MALFORMED = (KeyError, IndexError, TypeError, ValueError, ZeroDivisionError, RecursionError)
"""What Python raises where an entry is missing, has the wrong type or length, or is nested too deeply."""


def check(certificate: Mapping[str, Any]) -> Conditions:
    """The conditions under which the certificate shows that lhs = rhs. Raises `Invalid` if it does not show that."""
    try:
        proof = Proof(certificate)
        for step in certificate["steps"]:
            proof.step(*step)
        proof.conclude()
    except _MALFORMED as error:
        raise Invalid(f"a malformed entry ({error})") from None
    return proof.statement.conditions


class Proof:
    """A proof in the course of being checked. It starts as the statement of a certificate, without any step.

    Attributes
    ----------
    statement
        The goal, and all that may be assumed.
    nodes, letters
        The nodes of the statement followed by the steps so far, and the letters of their normal forms.
    """

    def __init__(self, certificate: Mapping[str, Any]) -> None:
        self._list = NodeList()
        self.statement = CheckedStatement(certificate, self._list)
        self.nodes = self._list.nodes
        self.letters = self._list.letters

    def step(self, operation: str, *arguments: Any) -> None:
        """Check one step, and append its node."""
        if operation == "fact":
            node = ProofNode(self._fact(*arguments), proved_zero=True)
        elif operation == "axiom":
            node = ProofNode(self._axiom(*arguments), proved_zero=True)
        elif operation == "rule":
            node = ProofNode(self._rule(*arguments), proved_zero=True)
        else:
            node = self._list.built(operation, arguments)
            if operation in ("inverse", "sqrt"):
                self._require_existence(node)
        self._list.append(node)

    def conclude(self) -> None:
        """Refuse the proof unless its last node is proved to be zero and has the normal form of lhs − rhs."""
        last = self.nodes[-1]
        require(last.proved_zero, "the last step is not a combination of the assumptions")
        remainder = self.statement.goal - last.value
        require(not remainder.summands, "the combination does not expand to lhs − rhs")

    def _require_existence(self, node: ProofNode) -> None:
        """Refuse an inverse or a root unless the statement has it, or the sign of its argument shows that it exists."""
        if node.value in self.statement.existing:
            return
        needed_sign = DEFINITE if node.operation == "inverse" else SEMIDEFINITE
        (argument,) = node.operands
        require(argument.sign >= needed_sign, f"{node.operation!r} is not allowed here, where it may not exist")

    # Citations. Each method gives a matrix that is zero.

    def _fact(self, kind: str, subject: Any) -> Matrix:
        """The matrix that a fact makes zero.

        The subject is the position of an assumption, the widths of the parts, or the index of an inverse or a root.
        """
        if kind == "assumption":
            return item_at(self.statement.assumptions, subject)
        if kind == "parts":
            return _parts_fact([self._list.size(width) for width in subject])
        node = self._list.refer_to(subject)
        match kind, node.operation, node.operands:
            case "square", "sqrt", [p]:  # (√p)² = p
                return node.value @ node.value - p.value
            case "left_inverse", "inverse", [X]:  # X⁻¹ X = I
                return node.value @ X.value - identity(X.value.rows)
            case "right_inverse", "inverse", [X]:  # X X⁻¹ = I
                return X.value @ node.value - identity(X.value.rows)
        raise Invalid(f"no such fact as {kind!r} of node {subject}")

    def _axiom(self, name: str, *indices: object) -> Matrix:
        """The difference of the sides of an axiom, for the nodes at these indices."""
        require(name in AXIOMS, f"no such axiom as {name!r}")
        matrices = [self._list.refer_to(index).value for index in indices]
        left, right = AXIOMS[name](self.letters, *matrices)
        return left - right

    def _rule(self, name: str, *indices: object) -> Matrix:
        """The conclusion of a rule. The first index is that of its premise, and the others are of its matrices."""
        require(name in RULES, f"no such rule as {name!r}")
        rule = RULES[name]
        premise, *arguments = [self._list.refer_to(index) for index in indices]
        # The law gives two matrices: a conclusion, which is zero wherever the other, the premise, is.
        implication = rule.law(self.letters, *(argument.value for argument in arguments))
        # The rule names a sign for each of its first matrices. Signs are ordered: unknown < semidefinite < definite.
        for position, needed_sign in enumerate(rule.signs):
            require(arguments[position].sign >= needed_sign, f"{name} without its signs")
        require(premise.proved_zero and premise.value == implication.premise, f"{name} without its premise")
        return implication.conclusion


def _parts_fact(widths: Sequence[Size]) -> Matrix:
    """Σ EᵢEᵢᵀ − I, which is zero for the column blocks Eᵢ of these widths that make up an identity."""
    total = add(*(E @ E.T for E in parts_of(widths)))
    return total - identity(total.rows)
