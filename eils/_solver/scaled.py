"""The solution of a problem in the units of its scaled system, with what is known of its errors.

The unknowns are x and w = [Sr; λ], for the residual r and the multipliers λ. The right side e = [b; d] is scaled like
the rows of D = [A; B], and then by one more power of two that brings its largest entry near 1.

The solution is x = Ke − Gg for a right side g of Dᵀw = g, which is 0 for the problem itself. Refinement holds x and w
as sums of two doubles, their *words*. The *first* solution is the one before refinement. The *size* of a row of D is
the power of two at or just below its largest entry, and u is the unit roundoff.
"""

from typing import NamedTuple

import numpy as np

from .._linalg.blas import peak
from .._linalg.chunks import chunked_map
from .._linalg.wide import NO_EXPONENT, exponents, shifted
from .._problem.problem import Problem
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.errors import AccuracyWarning, Cause, LimitError
from . import limits
from .factoring import factor
from .refine import TINY, Refinement, is_noise, refine
from .sparse import CHECKED_NEGATIVE_ROWS
from .system import ScaledSystem

# A condition above this share of the limit for a refusal brings a warning, as its estimate can be ten times too low.
_NEAR_SINGULAR = 1 / 20
_TWO_WORDS = 2.0**-100  # The relative precision of two doubles, less a few roundings.
_THREE_WORDS = 2.0**-150  # That of three doubles, which is assumed for Dᵀw. G carries its errors into x.
_MOST_UNDERFLOW = 4 * UNIT_ROUNDOFF  # Subnormal entries may cost x half of the 8u that are promised.
_FIT_MARGIN = 8  # An entry of D is up to twice the size of its row, and the error of x is an estimate.


class ScaledSolution(NamedTuple):
    """x and w as columns. In the units of the problem, x[j] is (x + x_low)[j]·2^(column_exponents[j] + exponent)."""

    problem: Problem
    system: ScaledSystem
    exponent: int  # e was divided by 2^exponent after its rows were scaled.
    e: Array
    x: Array
    x_low: Array  # The second word of x, which refinement has found.
    w: Array
    direct_residual: Array  # e − Dx
    converged: bool | None  # Whether refinement brought x to full accuracy; None without refinement.
    x_error: float  # An estimate of the largest error of an entry of x.
    unresolved_x: Array  # How much of each entry may be error. It is 0 unless refinement reached a relative error of u.
    unresolved_w: Array

    def unscaled(self) -> tuple[Array, Array, Array]:
        """x, the residual and the multipliers in the units of the problem. It refuses an x that is out of range."""
        m = self.system.m
        scaling = self.system.scaling
        x_exponents = scaling.column_exponents + self.exponent
        x = shifted(self.x[:, 0], x_exponents)
        # Scaling back restores x exactly, unless it has overflowed or underflowed.
        lost_to_range = peak(shifted(x, -x_exponents) - self.x[:, 0])
        if not lost_to_range <= _MOST_UNDERFLOW * peak(self.x):
            raise LimitError("x lies outside the range of doubles. Change the units of b and d, or of A and B.")

        # The metric takes r from Sr, which is more accurate in heavy rows; for a full S it keeps the direct residual.
        scaled_residual = self.system.metric.residual(self.w[:m, 0], self.direct_residual[:m, 0])
        residual = shifted(scaled_residual, self.exponent - scaling.row_exponents[:m])
        # The common factor of the rows of A has scaled the objective, and so λ, by its square.
        multipliers = shifted(self.w[m:, 0], scaling.row_exponents[m:] + self.exponent - 2 * scaling.common_exponent)
        return x, residual, multipliers

    def doubts(self) -> list[Warning]:
        """The warnings that this solution calls for."""
        doubts: list[Warning] = []
        if self.system.cond > _NEAR_SINGULAR * limits.singular_cond(len(self.e)):
            message = (
                f"The problem is close to losing rank or definiteness (scaled condition {self.system.cond:.0e}). "
                "Confirm the results with verify.reference."
            )
            doubts.append(AccuracyWarning(message, cause=Cause.NEAR_SINGULAR))
        if self.converged is False:  # None means that refinement was switched off.
            message = "Refinement did not converge, so x may be inaccurate. verify.reference gives all digits."
            doubts.append(AccuracyWarning(message, cause=Cause.NOT_CONVERGED))
        if not self.system.factorization.definiteness_checked:
            message = (
                f"With sparse data and more than {CHECKED_NEGATIVE_ROWS} minus signs, definiteness is only sampled: "
                "x is stationary and no sign of a saddle was found. Pass dense arrays for a full check."
            )
            doubts.append(AccuracyWarning(message, cause=Cause.DEFINITENESS_SAMPLED))
        return doubts


def solve_scaled(problem: Problem, with_refinement: bool) -> ScaledSolution:
    """Scale, factor and solve the problem, and refine the solution if that is asked for."""
    system = factor(problem)
    row_exponents = system.scaling.row_exponents
    e = np.concatenate([problem.b, problem.d])
    # This is the binary exponent of the largest entry of e once its rows are scaled.
    exponent = int((exponents(e) + row_exponents).max()) if e.any() else 0
    e = shifted(e, row_exponents - exponent)[:, None]
    zeros = np.zeros((problem.n, 1))
    x, w = system.solve(e, g=zeros)

    first = ScaledSolution(
        problem,
        system,
        exponent,
        e,
        x=x,
        x_low=zeros,
        w=w,
        direct_residual=e,  # This is a placeholder for e − Dx, which both returns below fill in.
        converged=None,
        x_error=UNIT_ROUNDOFF * system.cond * peak(x),
        unresolved_x=zeros,
        unresolved_w=np.zeros(w.shape),
    )
    if with_refinement:
        return _refined(first, refine(system, e, g=zeros, x=x, w=w))
    return first._replace(direct_residual=e - chunked_map(system.D) @ x)


def _refined(first: ScaledSolution, refinement: Refinement) -> ScaledSolution:
    """The solution after refinement. If refinement diverged, it is the first solution, with an error as large as x."""
    relative_error = refinement.relative_error[0]  # There is an error for each right side, and here only one side.
    if not np.isfinite(relative_error):
        return first._replace(direct_residual=refinement.direct_residual, converged=False, x_error=float(peak(first.x)))
    x_high, x_low = refinement.x
    refined = first._replace(
        x=x_high,
        x_low=x_low,
        w=refinement.w[0],  # Only the high word of w is kept.
        direct_residual=refinement.direct_residual,
        converged=False,  # Only `_without_noise` can declare convergence.
        x_error=float(refinement.x_error[0]),
    )
    if relative_error > UNIT_ROUNDOFF:
        return refined
    return _without_noise(first, refined, refinement.w_error[0])


def _without_noise(first: ScaledSolution, refined: ScaledSolution, w_error: float) -> ScaledSolution:
    """The refined solution with exact zeros for the entries that cannot be told from zero.

    This matters because the componentwise number measures the change of a zero entry of x absolutely, and that of any
    other relatively. ``w_error`` estimates the largest error of an entry of w times the size of its row.
    """
    system = refined.system
    row_sizes = system.row_sizes[:, None]
    x_sizes = np.abs(refined.x)
    w_sizes = np.abs(row_sizes * refined.w)
    # However small the last correction was, no error lies below the precision of the words.
    x_error = max(refined.x_error, _TWO_WORDS * x_sizes.max(), _THREE_WORDS * system.G_size * w_sizes.max(), TINY)
    w_error = max(w_error, _TWO_WORDS * w_sizes.max())

    # An entry is noise if it is about as small as the error, and refinement has changed its leading bits.
    x_is_real = ~is_noise(first.x, refined.x, x_sizes, x_error)
    x = refined.x * x_is_real

    # A row fits exactly, as far as can be told, if the error of x explains its residual.
    row_fits = np.abs(refined.direct_residual) <= _FIT_MARGIN * np.sqrt(len(x)) * x_error * row_sizes
    w_is_noise = row_fits & is_noise(first.w, refined.w, w_sizes, w_error)
    # A row of zeros, marked by `NO_EXPONENT`, has its entry of e as its exact residual.
    residual_is_noise = row_fits & (system.scaling.row_tops != NO_EXPONENT)[:, None]
    return refined._replace(
        x=x,
        x_low=refined.x_low * x_is_real,
        w=refined.w * ~w_is_noise,
        direct_residual=refined.direct_residual * ~residual_is_noise,
        converged=bool(not x.any() or x_error <= UNIT_ROUNDOFF * x_sizes.max()),
        x_error=x_error,
        # The part of an entry that may be error is at most the entry itself, and none of w in a row of zeros.
        unresolved_x=np.minimum(x_sizes, x_error),
        unresolved_w=np.fmin(np.abs(refined.w), w_error / row_sizes) * (row_sizes > 0),
    )
