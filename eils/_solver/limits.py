"""The condition from which a problem counts as singular, and the refusals for the three ways of being so.

The paper's assumption (1.2) says that B has independent rows, and that AᵀSA is positive definite on null(B). Just then
does the problem have a unique minimum. S is the matrix of the objective, such as the diagonal J of signs. s is the
number of constraints, and u the unit roundoff. A *refusal* is an error with its cause and remedy, for callers to raise.
"""

import math

from .._support.arrays import UNIT_ROUNDOFF
from .._support.errors import DependentConstraintsError, NoUniqueMinimumError


def singular_cond(length: int) -> float:
    """The condition number from which vectors with ``length`` entries count as linearly dependent.

    Rounding errors alone can give exactly dependent vectors a condition this low. Householder QR errs by a few u, and
    its sums over the entries add about √length times a fraction of u.
    """
    return 1 / (UNIT_ROUNDOFF * (8 + math.sqrt(length) / 4))


def dependent(cause: str = "its rows are linearly dependent to working precision") -> DependentConstraintsError:
    """The refusal of a B whose rows are not independent."""
    return DependentConstraintsError(f"B has dependent constraints: {cause}. Remove the redundant rows of B and d.")


def rank_deficient(s: int, cause: str | None = None) -> NoUniqueMinimumError:
    """The refusal of a problem whose A is singular on null(B), which is so if [A; B] has dependent columns."""
    if cause is None:
        matrix = "[A; B]" if s else "A"
        cause = f"the columns of {matrix} are linearly dependent to working precision"
    return NoUniqueMinimumError(
        f"There is no unique minimum: {cause}. Remove redundant columns, or add rows or constraints."
    )


def indefinite(s: int) -> NoUniqueMinimumError:
    """The refusal of a problem whose rows with a minus sign outweigh the others in some direction."""
    where = " on the null space of B" if s else ""
    return NoUniqueMinimumError(
        f"There is no unique minimum: AᵀJA is not positive definite{where}, to working precision. "
        "Check p or J: the rows of A with a minus sign must weigh less than the others in every direction."
    )
