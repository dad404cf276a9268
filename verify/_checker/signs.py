"""The *sign* of a matrix: whether it is known to be symmetric and positive definite, or semidefinite.

A sign is read from how a matrix is built, never from its normal form. A definite scalar is positive, and a semidefinite
one is not negative. A matrix of size 0 is definite; its trace is 0 and its determinant 1.

Signs start from numbers, from identities, which are definite, and from what the statement assumes. This module says how
they pass through the operations.
"""

from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction


class Definiteness(IntEnum):
    """What is known of a sign. Each member implies the smaller ones."""

    UNKNOWN = 0
    SEMIDEFINITE = 1
    DEFINITE = 2


UNKNOWN = Definiteness.UNKNOWN
SEMIDEFINITE = Definiteness.SEMIDEFINITE
DEFINITE = Definiteness.DEFINITE


def sign_of_number(value: Fraction) -> Definiteness:
    """The sign of a 1×1 matrix that holds the number."""
    if value > 0:
        return DEFINITE
    if value == 0:
        return SEMIDEFINITE
    return UNKNOWN


def sign_of_congruence(middle: Definiteness) -> Definiteness:
    """The sign of XᵀWX, from that of W. It is semidefinite at best, since X may be singular."""
    return min(middle, SEMIDEFINITE)


def sign_of_result(operation: str, operand_signs: Sequence[Definiteness]) -> Definiteness:
    """The sign of what an operation gives, from the signs of its operands. An inverse or a root is taken to exist."""
    weakest = min(operand_signs)
    match operation:
        case "add" if weakest >= SEMIDEFINITE:
            return max(operand_signs)  # One definite summand makes a sum of semidefinite matrices definite.
        case "kron" | "det":
            return weakest  # Both are made of products of the operands' eigenvalues.
        case "inverse" if weakest >= SEMIDEFINITE:
            return DEFINITE  # A semidefinite matrix that has an inverse is definite, and so is the inverse.
        case "trace":
            return min(weakest, SEMIDEFINITE)  # Even the trace of a definite matrix is 0 at size 0.
        case "sqrt":
            return max(weakest, SEMIDEFINITE)  # No root is negative, and that of a positive scalar is positive.
    return UNKNOWN
