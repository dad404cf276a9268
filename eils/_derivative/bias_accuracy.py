"""The rounding error of the bias, and NaN in the place of a bias that it may have spoiled.

A bound in norm settles most cases at no cost. It is far too large for nearly dependent columns and for uneven scales.
There the error is measured by *trials*: the problem is solved and the bias computed anew, with all data and all moves
of tied errors changed in their last bit. That changes every rounding on the way. All is in the units of the scaled
system.
"""

import numpy as np
from numpy.random import Generator

from .._linalg.wide import shifted
from .._problem.error_sizes import Tie
from .._problem.problem import Problem
from .._solver.scaled import solve_scaled
from .._support.arrays import UNIT_ROUNDOFF, Array, Matrix
from .._support.errors import EILSError
from .bias import scaled_bias
from .derivative import Derivative
from .request import Request

_ALLOWED_SHARE = 0.01  # The error may be this share of the bias, or of the least bias that matters.
_LEAST_RELEVANT = 0.01  # A bias matters from this share of the standard deviation on.
_SOLVE_ERROR = 30 * UNIT_ROUNDOFF  # Times cond, this is the error of an unrefined solve in norm.
_TRIALS = 2
_MARGIN = 4  # A trial changes the data by more than rounding does, but can come near the first result by chance.


def trusted_bias(request: Request, std: Array) -> Array:
    """The bias of each entry of the scaled Lᵀx, or NaN if its estimated error is too large. ``std`` is scaled too."""
    bias, term_size = scaled_bias(request)
    if np.isnan(bias).all():
        return bias
    derivative = request.derivative
    allowed_errors = _ALLOWED_SHARE * np.maximum(np.abs(bias), _LEAST_RELEVANT * std)
    system = derivative.system
    solve_cond = system.cond**2 if system.D.is_sparse else system.cond  # LU is only good to the square.
    error_bounds = _SOLVE_ERROR * solve_cond * term_size * derivative.projection.column_norms
    # The bound takes x and w as accurate.
    is_accurate = (error_bounds <= allowed_errors) & (bool(request.solution.converged) or term_size == 0)
    if not is_accurate.all():
        rng = np.random.default_rng(0)
        changes = np.abs([_bias_in_trial(request, rng) - bias for _ in range(_TRIALS)])
        is_accurate |= _MARGIN * changes.max(axis=0) <= allowed_errors
    return np.where(is_accurate, bias, np.nan)


def _shaken(values: Matrix, rng: Generator) -> Matrix:
    """A copy of the values, with each moved at random by up to 2u of itself."""
    shaken = values.copy()
    entries = shaken if isinstance(shaken, np.ndarray) else shaken.data
    entries *= 1 + 2 * UNIT_ROUNDOFF * rng.integers(-1, 2, entries.shape, np.int8)
    return shaken


def _bias_in_trial(request: Request, rng: Generator) -> Array:
    """The bias for data that are changed in their last bit, in the units of the request; NaN if those are refused."""
    problem = request.solution.problem
    derivative = request.derivative
    A, b, B, d = (_shaken(part, rng) for part in (problem.A, problem.b, problem.B, problem.d))
    signs = problem.J if problem.q else None
    try:
        shaken_problem = Problem(A, b, B, d, J=signs, W=problem.W, covariance=problem.covariance)
        solution = solve_scaled(shaken_problem, with_refinement=request.solution.converged is not None)
    except EILSError:
        return np.full(derivative.projection.k, np.nan)

    def shaken_tie(tie: Tie) -> Tie:
        return tie._replace(moves=tie.moves._replace(amounts=_shaken(tie.moves.amounts, rng)))

    sizes = request.options.error_sizes
    assert sizes is not None
    squares = [shaken_tie(tie) for tie in sizes.higher_ties if tie.is_square]  # The other products have the mean 0.
    sizes = sizes._replace(ties=[shaken_tie(tie) for tie in sizes.ties], higher_ties=squares)
    trial = Request(Derivative(solution, derivative.L), request.options._replace(error_sizes=sizes))
    return shifted(scaled_bias(trial).values, trial.derivative.projection.exponents - derivative.projection.exponents)
