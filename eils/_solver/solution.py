"""`solve` and its result."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._errors import AccuracyWarning, InputError, LimitError, warn
from .._linalg import UNIT_ROUNDOFF, Array
from .._linalg.blas import matmul, peak
from .._linalg.wide import NO_EXPONENT, exponents, shifted
from .._problem import Problem
from . import limits
from .refine import TINY, noise
from .refine import refine as refine_system
from .sparse import CHECKED_NEGATIVE_ROWS
from .system import System, factor

_BITS = 84
_NEAR_SINGULAR = 1 / 20


class Scaled(NamedTuple):
    """A solution in the units of its system, as columns. The true x is (x + x_low)·2^(columns + exponent)."""

    system: System
    exponent: int
    e: Array
    x: Array
    x_low: Array
    w: Array
    x_error: float
    unresolved: tuple[Array, Array] | None = None  # by how much entries of x and w may be off, after refinement


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` returns. Pass it to `cond` and the others to reuse its factorization.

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
    _scaled: Scaled
    _cache: dict[str, Any] = field(default_factory=dict)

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
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}. Pass eils.Problem(A, b, ...).")
    system, m = factor(problem), problem.m
    rows, columns, common, _ = system.scaling
    e = np.concatenate([problem.b, problem.d])
    exponent = int((exponents(e) + rows).max()) if e.any() else 0
    e, g = shifted(e, rows - exponent)[:, None], np.zeros((problem.n, 1))
    x, w = system.solve(e, g)
    if refine:
        scaled, direct, converged = _refined(system, exponent, e, x, w)
    else:
        error = UNIT_ROUNDOFF * system.cond * peak(x)
        scaled = Scaled(system, exponent, e, x, np.zeros_like(x), w, error)
        direct, converged = e - matmul(system.D, x), None

    x = shifted(scaled.x[:, 0], columns + exponent)
    lost = np.abs(shifted(x, -columns - exponent) - scaled.x[:, 0])
    if not peak(lost) <= 4 * UNIT_ROUNDOFF * peak(scaled.x):
        raise LimitError("x lies outside the range of doubles. Change the units of b and d, or of A and B.")
    residual = shifted(system.metric.residual(scaled.w[:m, 0], direct[:m, 0]), exponent - rows[:m])
    multipliers = shifted(scaled.w[m:, 0], rows[m:] + exponent - 2 * common)
    for array in (x, residual, multipliers):
        array += 0.0  # no negative zeros
        array.flags.writeable = False
    solution = Solution(problem, x, residual, multipliers, converged, system.cond, scaled)
    _warn_of_doubts(solution)
    return solution


def _refined(system: System, exponent: int, e: Array, x: Array, w: Array) -> tuple[Scaled, Array, bool]:
    """Refine, and set to zero what cannot be told from zero, since zeros of x are measured differently."""
    result = refine_system(system, e, np.zeros_like(x), x, w, _BITS)
    (high, low), x_error = result.x, float(result.x_error[0])
    converged = bool(result.progress[0] <= UNIT_ROUNDOFF)
    if not np.isfinite(result.progress[0]):
        return (Scaled(system, exponent, e, x, np.zeros_like(x), w, float(peak(x))), result.direct_residual, False)
    if not converged:
        return Scaled(system, exponent, e, high, low, result.w[0], x_error), result.direct_residual, False

    sizes, direct = system.row_sizes[:, None], result.direct_residual
    w_size = peak(sizes * result.w[0])
    x_error = max(x_error, 2.0**-100 * peak(high), 2.0**-150 * system.G_size * w_size, TINY)
    zero = noise(x, high, np.abs(high), x_error)
    high, low = np.where(zero, 0.0, high), np.where(zero, 0.0, low)
    fits = np.abs(direct) <= 8 * np.sqrt(len(x)) * x_error * sizes
    w_error = max(result.w_error[0], 2.0**-100 * w_size)
    w = np.where(fits & noise(w, result.w[0], np.abs(sizes * result.w[0]), w_error), 0.0, result.w[0])
    converged = not high.any() or x_error <= UNIT_ROUNDOFF * peak(high)
    direct = np.where(fits & (system.scaling.tops != NO_EXPONENT)[:, None], 0.0, direct)
    w_errors = np.divide(w_error, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    unresolved = np.minimum(np.abs(result.x[0]), x_error), np.minimum(np.abs(result.w[0]), w_errors)
    return Scaled(system, exponent, e, high, low, w, x_error, unresolved), direct, bool(converged)


def _warn_of_doubts(solution: Solution) -> None:
    problem, doubts = solution.problem, []
    if solution.scaled_cond > _NEAR_SINGULAR * limits.singular_cond(problem.m + problem.s):
        doubts.append(
            f"The problem is close to losing rank or definiteness (scaled condition {solution.scaled_cond:.0e}). "
            "Confirm the results with verify.reference."
        )
    if solution.converged is False:
        doubts.append("Refinement did not converge, so x may be inaccurate. verify.reference gives all digits.")
    if not solution._scaled.system.factorization.definiteness_checked:
        doubts.append(
            f"With sparse data and more than {CHECKED_NEGATIVE_ROWS} minus signs, definiteness is only sampled: "
            "x is stationary and no sign of a saddle was found. Pass dense arrays for a full check."
        )
    if not (np.isfinite(solution.residual).all() and np.isfinite(solution.multipliers).all()):
        doubts.append("The residual or the multipliers overflow; x is not affected. Change the units to get them.")
    for doubt in doubts:
        warn(AccuracyWarning(doubt))


def solved(problem_or_solution: Any) -> Solution:
    return problem_or_solution if isinstance(problem_or_solution, Solution) else solve(problem_or_solution)
