"""The two kinds of stability that a solver can be held to, and the error that backward stability looks at.

*Forward* stability asks for an error of at most threshold·u·cond, where u is the unit roundoff. *Backward* stability
asks that x is the exact solution for data within threshold·u of the given ones, and so needs no condition number.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from eils._support.errors import InputError
from eils._support.inputs import choice

from .._reference.backward import balanced_backward_error, distance_to_dependent_columns
from .._reference.entries import exact_value
from .._reference.problem import ExactProblem
from .tolerance import Tolerance, exact_entries, relative_error

STABILITIES = ("forward", "backward")


def is_backward(stability: object, quantities: Sequence[str]) -> bool:
    """Whether a user's ``stability`` asks for backward stability. That is refused for any quantity but x."""
    if choice("stability", stability, STABILITIES) == "forward":
        return False
    for quantity in quantities:
        if quantity != "x":
            raise InputError(f"Backward stability is judged for x alone, not for {quantity}. Choose the quantity x.")
    return True


def backward_error(problem: ExactProblem, x: object) -> Decimal:
    """The relative backward error of a program's x. It is infinite unless x is n finite real numbers."""
    if relative_error(x, [0] * problem.n).is_infinite():
        return Decimal(math.inf)
    error = exact_value(balanced_backward_error(problem, np.array(exact_entries(x), object)))
    return Decimal(error.numerator) / error.denominator


def may_break_down(problem: ExactProblem, tolerance: Tolerance) -> bool:
    """Whether a backward stable solver may give no x at all: a change of one unit roundoff can make [A; B] singular.

    This excuses only a problem with constraints. To meet them a solver has to mix the columns, and those in tiny units
    then vanish, as they do in LAPACK's dgglse. Without constraints, a QR factorization keeps every column.
    """
    return problem.s > 0 and bool(distance_to_dependent_columns(problem) < tolerance.roundoff)
