"""`solve`, and the `Solution` that it returns.

A solution is in the units of the problem. Out of sight it keeps the factored system and the derivative that was last
asked for, so that each further condition number costs little.

S is the matrix of the objective: the signs J, the weights W, the inverse of a covariance, or I. u = 2⁻⁵³ is the unit
roundoff. *Doubts* are the warnings that are collected during a public call, and issued at its end.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .._problem.problem import Problem
from .._support.arrays import Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, InputError
from .scaled import ScaledSolution, solve_scaled

if TYPE_CHECKING:
    from .._derivative.derivative import Derivative


class _Memory:
    """What a solution keeps for later calls. A pickled copy is empty, and is filled again when it is needed."""

    def __init__(self, scaled: ScaledSolution | None = None) -> None:
        self.scaled = scaled
        self.derivative: Derivative | None = None

    def __reduce__(self) -> tuple[type["_Memory"], tuple[()]]:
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

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restore a pickled solution, whose arrays have become writable on the way."""
        vars(self).update(state)
        for array in (self.x, self.residual, self.multipliers):
            array.flags.writeable = False

    def __repr__(self) -> str:
        x = np.array2string(self.x, threshold=8, separator=", ")
        problem = repr(self.problem).removeprefix("<").removesuffix(">")
        return f"<solution of {problem}; x={x}, converged={self.converged}>"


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
    """The solution of the problem. Its warnings are added to the doubts."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}. Pass eils.Problem(A, b, ...).")
    scaled = solve_scaled(problem, with_refinement=refine)
    x, residual, multipliers = scaled.unscaled()
    for array in (x, residual, multipliers):
        array += 0.0  # This turns −0 into 0.
        array.flags.writeable = False
    doubts += scaled.doubts()
    if not (np.isfinite(residual).all() and np.isfinite(multipliers).all()):
        message = "The residual or the multipliers overflow; x is not affected. Change the units to get them."
        doubts.append(AccuracyWarning(message, cause=Cause.RESIDUAL_OVERFLOW))
    return Solution(problem, x, residual, multipliers, scaled.converged, scaled.system.cond, _Memory(scaled))


def solved(problem_or_solution: Problem | Solution, doubts: Doubts) -> Solution:
    """The given solution, or the refined solution of the given problem."""
    if isinstance(problem_or_solution, Solution):
        return problem_or_solution
    return _solved(problem_or_solution, refine=True, doubts=doubts)


def scaled_solution(solution: Solution) -> ScaledSolution:
    """The solution in scaled units, with its factored system. A solution that was pickled is factored again."""
    memory = solution._memory
    if memory.scaled is None:
        memory.scaled = solve_scaled(solution.problem, with_refinement=solution.converged is not None)
    return memory.scaled


def forgetful(solution: Solution) -> Solution:
    """A copy of the solution with its factorization, but without the derivative that earlier calls left behind.

    The benchmarks use it to time a condition number as if it were the first.
    """
    return replace(solution, _memory=_Memory(solution._memory.scaled))
