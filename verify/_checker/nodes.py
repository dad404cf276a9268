"""A *node* of a certificate as the checker holds it, and the operations that build nodes from nodes.

A node is a matrix of which three things are tracked: its value, as a normal form; its sign, which says whether it is
known to be positive definite or semidefinite; and whether it is *proved to be zero*, which it is if that follows from
what the steps have cited. Its normal form need not look like zero: that of the assumption P P = P is P P − P.

The *normal form* of a matrix is that matrix multiplied out. Its *letters* are what cannot be multiplied out, such as
symbols and inverses. A *step* is a node of the proof, and may *cite* an assumption or a law.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from . import normal_form
from .letters import Letters
from .normal_form import Matrix
from .signs import UNKNOWN, Definiteness, sign_of_congruence, sign_of_number, sign_of_result

FUNCTIONS = {
    "transpose": lambda letters, X: X.T,
    "trace": Letters.trace,
    "vec": Letters.vec,
    "det": Letters.det,
    "pinv": Letters.pinv,
    "inverse": Letters.inverse,
    "sqrt": Letters.sqrt,
}
"""The operations that take one operand. Each gives its value from the letters of the proof and the operand's value."""

OPERATIONS = ("add", "mul", "kron", *FUNCTIONS)
"""All that `applied` can do. The first three take any number of operands from one on."""

MULTILINEAR = ("mul", "kron", "transpose", "trace", "vec")
"""The operations that are linear in each operand. The determinant is not among them: det 0 = 1 at size 0."""


@dataclass(eq=False)
class ProofNode:
    """A matrix, how it was built, and what is known of it. Two nodes are the same only if they are one object."""

    value: Matrix
    operation: str = ""  # It is empty for a node that is not built from others.
    operands: tuple["ProofNode", ...] = ()
    proved_zero: bool = False
    sign: Definiteness = UNKNOWN


def number_node(value: Fraction) -> ProofNode:
    """The node of a number."""
    return ProofNode(normal_form.number(value), sign=sign_of_number(value))


def applied(letters: Letters, operation: str, *operands: ProofNode) -> ProofNode:
    """The node that one of the `OPERATIONS` builds from these operands. Shapes that do not fit are refused."""
    value = _value(letters, operation, [operand.value for operand in operands])
    return ProofNode(value, operation, operands, _is_proved_zero(operation, operands), _sign(operation, operands))


def block_node(letters: Letters, grid: Sequence[Sequence[ProofNode]]) -> ProofNode:
    """The block matrix with these rows of blocks Xᵢⱼ, as Σ Eᵢ Xᵢⱼ Fⱼᵀ with column blocks Eᵢ and Fⱼ of identities."""
    row_parts = normal_form.parts_of(row[0].value.rows for row in grid)
    column_parts = normal_form.parts_of(X.value.columns for X in grid[0])
    placed_blocks = []
    for E, row in zip(row_parts, grid, strict=True):
        for F, X in zip(column_parts, row, strict=True):
            placed_blocks.append(applied(letters, "mul", ProofNode(E), X, ProofNode(F.T)))
    return applied(letters, "add", *placed_blocks)


def is_sum_of_squares(scalar: ProofNode) -> bool:
    """Whether a scalar is written as xᵀx, tr(XᵀX) or a·a, so that its square root exists without any condition."""
    product = scalar.operands[0] if scalar.operation == "trace" else scalar
    if product.operation != "mul" or len(product.operands) != 2:
        return False
    left, right = product.operands
    return _is_transpose_of(left, right) or (left is right and left.value.is_scalar)


def _is_transpose_of(node: ProofNode, other: ProofNode) -> bool:
    """Whether the node is written as the transpose of the other one."""
    return node.operation == "transpose" and node.operands[0] is other


def _value(letters: Letters, operation: str, values: list[Matrix]) -> Matrix:
    """The normal form of what the operation gives for operands of these values."""
    if operation == "add":
        return normal_form.add(*values)
    if operation == "mul":
        return reduce(operator.matmul, values)
    if operation == "kron":
        return reduce(normal_form.kron, values)
    (argument,) = values
    return FUNCTIONS[operation](letters, argument)


def _is_proved_zero(operation: str, operands: Sequence[ProofNode]) -> bool:
    """Whether the result is proved to be zero: a sum if all its operands are, and a multilinear map if one is."""
    if operation == "add":
        return all(operand.proved_zero for operand in operands)
    if operation in MULTILINEAR:
        return any(operand.proved_zero for operand in operands)
    return False


def _sign(operation: str, operands: Sequence[ProofNode]) -> Definiteness:
    """The sign of the result. The only product that has one is written as XᵀWX, with just these three factors."""
    if operation == "mul" and len(operands) == 3:
        first, middle, last = operands
        if _is_transpose_of(first, last):
            return sign_of_congruence(middle.sign)
    return sign_of_result(operation, [operand.sign for operand in operands])
