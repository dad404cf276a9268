"""How well the solution fits the data, and how finely x has to be printed to keep that fit.

The residual is r = b − Ax. The *weighted length* of a vector v is √(vᵀWv), where W is the problem's weight matrix, the
inverse of its covariance, or else I; minus signs are ignored. Lengths are `Wide` numbers, which cannot overflow.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._linalg.wide import Wide
from .._problem.problem import Problem, weight_matrix
from .._problem.stated_sizes import Rule
from .._problem.uncertainty import FittedUncertainty
from .._solver.metric import weight_exponents
from .._solver.solution import Solution, scaled_solution
from .._support.arrays import UNIT_ROUNDOFF, Array, dense

_WEIGHT_MISMATCH = 1e-3
"""Weights match errors if the weighted errors differ by at most this share, as with weights printed to four digits."""

_SHARE_OF_MISFIT = 0.05
"""Printing x may move the fitted values by this share of the residual. An unconstrained one then grows by 0.13%."""

_ROUNDING_OF_FIT = 16 * UNIT_ROUNDOFF
"""A residual below this share of the length of b is zero to working precision: x itself is only good to 8u."""


class Fit(NamedTuple):
    """The size of the residual, measured against the errors of b. What does not apply is None."""

    chi_square: float | None = None
    residual_std: float | None = None
    degrees_of_freedom: int | None = None


def degrees_of_freedom(problem: Problem) -> int:
    """The number m − n + s of rows beyond those that it takes to fix x."""
    return problem.m - problem.n + problem.s


def fit_of(solution: Solution, uncertainty: FittedUncertainty, is_only_b_uncertain: bool) -> Fit:
    """χ² where the errors of b are known and weight the fit, or the residual's deviation where that estimates them.

    Without a degree of freedom the residual is zero whatever the errors are, and nothing applies.
    """
    problem = solution.problem
    freedom = degrees_of_freedom(problem)
    if freedom == 0:
        return Fit()
    if uncertainty.rule_for_b is Rule.RESIDUAL:
        deviation = _residual_length(solution) / Wide(math.sqrt(freedom))
        return Fit(residual_std=float(deviation), degrees_of_freedom=freedom)
    if uncertainty.rule_for_b is Rule.COVARIANCE:
        length = _residual_length(solution)
        return Fit(chi_square=float(length * length), degrees_of_freedom=freedom)

    errors = _absolute_errors_of_b(problem, uncertainty)
    if errors is None or not is_only_b_uncertain or not _weights_match(problem, errors):
        return Fit()
    chi = float(linalg.norm(solution.residual / errors, check_finite=False))
    return Fit(chi_square=chi * chi, degrees_of_freedom=freedom)


def ignores_errors_of_b(problem: Problem, uncertainty: FittedUncertainty) -> bool:
    """Whether unequal absolute errors were stated for b, while the fit gives all rows the same weight.

    That is no fault without a degree of freedom, where no weights could change x.
    """
    if weight_matrix(problem) is not None or problem.q or degrees_of_freedom(problem) == 0:
        return False
    errors = _absolute_errors_of_b(problem, uncertainty)
    return errors is not None and bool(errors.any()) and not _weights_match(problem, errors)


def printing_tolerances(solution: Solution, uncertainty: FittedUncertainty, indices: Array) -> list[float]:
    """How far each of these entries of x may be rounded if the printed values are to reproduce the fit.

    With all n entries within their tolerances, the weighted length of the change of Ax is at most `_SHARE_OF_MISFIT` of
    that of the residual, or of the errors of b if the residual is zero. Each entry gets an equal part of that.
    """
    problem = solution.problem
    allowance = _misfit(solution, uncertainty) * Wide(_SHARE_OF_MISFIT / problem.n)
    columns = problem.A[:, indices]
    tolerances = []
    for position in range(len(indices)):
        column_length = _weighted_length(solution, dense(columns[:, [position]])[:, 0])
        # An unknown that occurs only in the constraints has no effect on the fitted values.
        tolerances.append(float(allowance / column_length) if column_length.values else math.inf)
    return tolerances


def _misfit(solution: Solution, uncertainty: FittedUncertainty) -> Wide:
    """The weighted length of the residual or, if that is zero to working precision, of the errors of b."""
    problem = solution.problem
    residual_length = _residual_length(solution)
    noise = _weighted_length(solution, problem.b) * Wide(_ROUNDING_OF_FIT)
    is_resolved = (residual_length - noise).values > 0
    if is_resolved and degrees_of_freedom(problem) > 0:
        return residual_length
    if uncertainty.rule_for_b is Rule.COVARIANCE:
        return Wide(math.sqrt(problem.m))  # Each weighted row has the variance 1.
    return _weighted_length(solution, uncertainty.error_sizes().b)


def _weighted_length(solution: Solution, vector: Array) -> Wide:
    """The weighted length of a vector that has an entry for each row of A."""
    column = Wide.of(vector[:, None], weight_exponents(solution.problem))
    whitened = scaled_solution(solution).system.metric.R @ column.values
    return Wide(float(linalg.norm(whitened[:, 0], check_finite=False)), column.exponent)


def _residual_length(solution: Solution) -> Wide:
    """The weighted length of the residual. It comes from the refined Wr, which unlike r is accurate in heavy rows."""
    scaled = scaled_solution(solution)
    whitened = scaled.system.metric.R_inv.T @ scaled.w[: solution.problem.m]
    exponent = scaled.exponent - scaled.system.scaling.common_exponent
    return Wide(float(linalg.norm(whitened[:, 0], check_finite=False)), int(exponent))


def _absolute_errors_of_b(problem: Problem, uncertainty: FittedUncertainty) -> Array | None:
    """The error of each entry of b if those were stated as numbers, and None for a share or a rule."""
    size = uncertainty.sizes["b"][0]
    return np.broadcast_to(size, problem.m) if isinstance(size, float | np.ndarray) else None


def _weights_match(problem: Problem, errors: Array) -> bool:
    """Whether the fit weights each row in proportion to 1/error², as independent errors of these sizes ask."""
    metric = weight_matrix(problem)
    is_full = metric is not None and metric.ndim == 2
    if is_full or problem.q or not errors.all():
        return False
    log_weighted_errors = np.log(errors)  # The products themselves could overflow.
    if problem.W is not None:
        log_weighted_errors += np.log(problem.W) / 2
    elif problem.covariance is not None:
        log_weighted_errors -= np.log(problem.covariance) / 2
    return bool(np.ptp(log_weighted_errors) <= _WEIGHT_MISMATCH)
