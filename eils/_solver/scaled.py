"""The solution in the units of its system."""

from typing import NamedTuple

import numpy as np

from .._linalg.blas import peak
from .._linalg.wide import NO_EXPONENT, exponents, shifted
from .._problem.problem import Problem
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.errors import AccuracyWarning, Cause, LimitError
from . import limits
from .refine import TINY, noise, refine
from .sparse import CHECKED_NEGATIVE_ROWS
from .system import System, factor

_NEAR_SINGULAR = 1 / 20  # of the condition that is refused; its estimate can be ten times too low
_TWO_WORDS = 2.0**-100  # what double-double holds, less a few roundings
_THREE_WORDS = 2.0**-150  # likewise for the residuals, whose errors G carries into x


class Scaled(NamedTuple):
    """As columns. The true x is (x + x_low)·2^(columns + exponent). ``converged`` is None without refinement."""

    problem: Problem
    system: System
    exponent: int
    e: Array
    x: Array
    x_low: Array
    w: Array
    direct_residual: Array
    converged: bool | None
    x_error: float
    unresolved_x: Array  # by how much each entry may be off, after refinement that converged
    unresolved_w: Array

    def in_true_units(self) -> tuple[Array, Array, Array]:
        """x, r and λ."""
        (rows, columns, common, _), m = self.system.scaling, self.system.m
        x = shifted(self.x[:, 0], columns + self.exponent)
        if not peak(shifted(x, -columns - self.exponent) - self.x[:, 0]) <= 4 * UNIT_ROUNDOFF * peak(self.x):
            raise LimitError("x lies outside the range of doubles. Change the units of b and d, or of A and B.")
        residual = self.system.metric.residual(self.w[:m, 0], self.direct_residual[:m, 0])
        multipliers = shifted(self.w[m:, 0], rows[m:] + self.exponent - 2 * common)
        return x, shifted(residual, self.exponent - rows[:m]), multipliers

    def doubts(self) -> list[Warning]:
        texts, system = {}, self.system
        if system.cond > _NEAR_SINGULAR * limits.singular_cond(len(self.e)):
            texts[Cause.NEAR_SINGULAR] = (
                f"The problem is close to losing rank or definiteness (scaled condition {system.cond:.0e}). "
                "Confirm the results with verify.reference."
            )
        if self.converged is False:
            texts[Cause.NOT_CONVERGED] = (
                "Refinement did not converge, so x may be inaccurate. verify.reference gives all digits."
            )
        if not system.factorization.definiteness_checked:
            texts[Cause.DEFINITENESS_SAMPLED] = (
                f"With sparse data and more than {CHECKED_NEGATIVE_ROWS} minus signs, definiteness is only sampled: "
                "x is stationary and no sign of a saddle was found. Pass dense arrays for a full check."
            )
        return [AccuracyWarning(text, cause=cause) for cause, text in texts.items()]


def solve_scaled(problem: Problem, refined: bool) -> Scaled:
    system, e = factor(problem), np.concatenate([problem.b, problem.d])
    exponent = int((exponents(e) + system.scaling.rows).max()) if e.any() else 0
    e, nothing = shifted(e, system.scaling.rows - exponent)[:, None], np.zeros((problem.n, 1))
    x, w = system.solve(e, nothing)
    rough = Scaled(problem, system, exponent, e, x, nothing, w, e, None, 0.0, nothing, np.zeros(w.shape))
    if refined:
        return _refined(rough)
    return rough._replace(direct_residual=e - system.D.operator() @ x, x_error=UNIT_ROUNDOFF * system.cond * peak(x))


def _refined(rough: Scaled) -> Scaled:
    """Refine, and set to zero what cannot be told from zero, since zeros of x are measured differently."""
    system, result = rough.system, refine(rough.system, rough.e, rough.x_low, rough.x, rough.w)
    (high, low), w, direct, x_error = result.x, result.w[0], result.direct_residual, float(result.x_error[0])
    if not np.isfinite(result.progress[0]):
        return rough._replace(direct_residual=direct, converged=False, x_error=float(peak(rough.x)))
    if result.progress[0] > UNIT_ROUNDOFF:
        return rough._replace(x=high, x_low=low, w=w, direct_residual=direct, converged=False, x_error=x_error)

    sizes = system.row_sizes[:, None]
    of_x, of_w = np.abs(high), np.abs(sizes * w)
    x_error = max(x_error, _TWO_WORDS * of_x.max(), _THREE_WORDS * system.G_size * of_w.max(), TINY)
    w_error = max(result.w_error[0], _TWO_WORDS * of_w.max())
    kept = ~noise(rough.x, high, of_x, x_error)
    fits = np.abs(direct) <= 8 * np.sqrt(len(high)) * x_error * sizes  # The error of x explains the row's residual.
    return rough._replace(
        x=high * kept,
        x_low=low * kept,
        w=w * ~(fits & noise(rough.w, w, of_w, w_error)),
        direct_residual=direct * ~(fits & (system.scaling.tops != NO_EXPONENT)[:, None]),
        converged=bool(not (high * kept).any() or x_error <= UNIT_ROUNDOFF * of_x.max()),
        x_error=x_error,
        unresolved_x=np.minimum(of_x, x_error),
        unresolved_w=np.fmin(np.abs(w), w_error / sizes) * (sizes > 0),
    )
