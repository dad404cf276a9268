"""`solve` and its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._derivative.derivative import Derivative
from .._derivative.projection import chosen_of
from .._problem.problem import Problem
from .._support.arrays import Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, InputError
from .scaled import Scaled, solve_scaled


class _Memory:
    """The factorization, and the derivative that was last asked for. A pickled copy works them out again."""

    def __init__(self, scaled: Scaled | None = None) -> None:
        self.scaled = scaled
        self.derivative: Derivative | None = None

    def __reduce__(self) -> Any:
        return _Memory, ()


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` returns. Pass it to `cond` and the others to reuse its factorization.

    Threads may share it. Sent to another process, it leaves the factorization behind and redoes it when needed.

    Attributes
    ----------
    problem : Problem
    x, residual, multipliers : read-only arrays
        x, r = b − Ax, and the λ with AᵀSr + Bᵀλ = 0.
    converged : bool or None
        Whether refinement brought x to full accuracy; None if it was switched off.
    scaled_cond : float
        An estimate, which can err on either side, of the condition of the scaled matrices. It ignores units
        and row weights, and sets the accuracy of the computed condition numbers.
    """

    problem: Problem
    x: Array
    residual: Array
    multipliers: Array
    converged: bool | None
    scaled_cond: float
    _memory: _Memory

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (self.x, self.residual, self.multipliers):
            array.flags.writeable = False

    def __repr__(self) -> str:
        x = np.array2string(self.x, threshold=8, separator=", ")
        return f"<solution of {repr(self.problem)[1:-1]}; x={x}, converged={self.converged}>"


def solve(problem: Problem, *, refine: bool = True) -> Solution:
    """The x that minimizes (b − Ax)ᵀS(b − Ax) subject to Bx = d, by GQR-Cholesky or sparse LU.

    Only assumption (1.2) is needed: B has independent rows and AᵀSA is positive definite on null(B).

    With ``refine``, a converged x is within 8u of the exact solution of the given doubles in every entry;
    entries far below the norm of the scaled x are that close relative to the norm. An `AccuracyWarning` is
    issued if refinement does not converge, or if the problem is close to losing rank or definiteness.

    Raises
    ------
    DependentConstraintsError, NoUniqueMinimumError
        If (1.2) fails to working precision.
    LimitError
        If x lies outside the range of doubles.

    Examples
    --------
    >>> solve(Problem([[1, 0], [0, 1], [1, 1]], [1, 2, 4], [[1, -1]], [0.5])).x
    array([2.08333333, 1.58333333])
    """
    with Doubts() as doubts:
        return _solved(problem, refine, doubts)


def _solved(problem: Problem, refine: bool, doubts: Doubts) -> Solution:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}. Pass eils.Problem(A, b, ...).")
    scaled = solve_scaled(problem, refine)
    x, residual, multipliers = scaled.in_true_units()
    for array in (x, residual, multipliers):
        array += 0.0  # no negative zeros
        array.flags.writeable = False
    doubts += scaled.doubts()
    if not (np.isfinite(residual).all() and np.isfinite(multipliers).all()):
        message = "The residual or the multipliers overflow; x is not affected. Change the units to get them."
        doubts.append(AccuracyWarning(message, cause=Cause.RESIDUAL_OVERFLOW))
    return Solution(problem, x, residual, multipliers, scaled.converged, scaled.system.cond, _Memory(scaled))


def solved(problem_or_solution: Any, doubts: Doubts) -> Solution:
    given = problem_or_solution
    return given if isinstance(given, Solution) else _solved(given, True, doubts)


def derivative_of(solution: Solution, L: Any = None, columns: Any = None) -> Derivative:
    """The derivative of Lᵀx. It is the same object, with all that it has worked out, until L changes."""
    memory, chosen = solution._memory, chosen_of(L, columns, solution.problem)
    if memory.scaled is None:
        memory.scaled = solve_scaled(solution.problem, solution.converged is not None)
    last = memory.derivative
    if last is None or not np.array_equal(last.chosen, chosen):
        last = memory.derivative = Derivative(memory.scaled, chosen)
    return last


def forgetful(solution: Solution) -> Solution:
    """With its factorization, but without anything that earlier condition numbers left behind."""
    return replace(solution, _memory=_Memory(solution._memory.scaled))
