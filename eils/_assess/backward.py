"""The backward error of an x: the least change of the data, in the Frobenius norm, for which x is the exact solution.

The data are D = [A; B] and e = [b; d]. With W = RᵀR they are *whitened* to RA and Rb, which leaves only the signs J.
Let Σ = diag(J, 0), f = e − Dx and ζ² = 1 + ‖x‖². A changed problem has the solution x if, for some w = [u; λ], the
change removes both the misfit p = f − Σw and the gradient g = Dᵀw. For a w near a *guess* w₀ of norm ω, that costs
about

    η² = min over w of   ‖p‖²/ζ²  +  ‖g‖²/ω²  +  (w₀ᵀp + xᵀg)²/ω².

For least squares, w₀ = r and the last term is left out. That is the estimate of Karlson and Waldén (1997). The
minimum comes from the *damped* problem, which has the matrix [A; φI] with φ = ω/ζ, and the constraints B.
With v = [Jp; g/φ], where p has only the rows of A, the definitions of p and g say

    [A; φI]ᵀv − Bᵀλ = AᵀJr,    and then    ζ²η² = ‖f on the rows of B‖² + ‖v‖² + ζ²·(cᵀv + offset)²

for the *coupling* c = [r/ω; x/ζ] and offset = λ₀ᵀ(f on the rows of B)/ω. The shortest such v is Cᵀ·AᵀJr, for the map C
from the right side of the damped problem to its solution. Any other v adds a residual of that problem.

Only f and g need extra precision, and get it from the *scaled system* of the problem. All else is in *normal units*:
the data are divided by their norm, and vectors by ζ as well, so that the result is relative and nothing overflows.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._cond.numbers import cond
from .._derivative.derivative import Derivative
from .._derivative.request import Request
from .._linalg.wide import Wide, exponents, scaled, shifted
from .._problem.problem import Problem
from .._problem.weights import Weights
from .._solver.scaled import solve_scaled
from .._solver.system import Residuals
from .._support.arrays import Array, Matrix
from .._support.errors import NoUniqueMinimumError

_EXTRA_BITS = 106  # The gradient can be u² of its terms, for a stable solver and a residual of the size of rounding.


class _DampedSolution(NamedTuple):
    """What the damped problem gives for one guess."""

    multipliers: Array  # The λ of the best w, without the last term of η².
    separate_cost: float  # η without that term.
    coupling_cost: float  # The root of what that term adds to η².


def _length(vector: Array) -> float:
    """The 2-norm of a flat array, without overflow."""
    return float(linalg.norm(vector, check_finite=False))


class _Candidate:
    """An x and its problem. ``request`` is for the normwise condition number, and so knows the norm of the data."""

    def __init__(self, request: Request, x: Array) -> None:
        self._system = request.derivative.system
        self._m = self._system.m
        scaling = self._system.scaling

        # In scaled units, x and e share a power of two, which has to suit an x that is far too large as well.
        solution = request.solution
        exponent = max(solution.exponent, int((exponents(x) - scaling.column_exponents).max()))
        self._scaled_x = shifted(x, -scaling.column_exponents - exponent)[:, None]
        self._scaled_e = shifted(solution.e, solution.exponent - exponent)

        data_norm = request.data_norm()
        extended_x = Wide.near_one(np.append(x, 1.0))
        zeta = extended_x.norm(2)
        self._direction = extended_x.at(zeta.exponent)[:-1] / zeta.values  # x/ζ
        self._inverse_zeta = float(1 / zeta)

        # The powers of two that lead from scaled to normal units. `_unit` is what they leave of ζ times the norm.
        self._unit = float(zeta.values * data_norm.values)
        self._data_mantissa = float(data_norm.values)
        vector_exponent = exponent - data_norm.exponent - zeta.exponent
        self._misfit_exponents = vector_exponent - request.row_exponents
        self._multiplier_exponents = vector_exponent + request.row_exponents[self._m :] - 2 * scaling.common_exponent
        self._gradient_exponents = (
            vector_exponent - data_norm.exponent - scaling.column_exponents - 2 * scaling.common_exponent
        )

        whitened_D = self._system.metric.whitened(self._system.D.whole())
        row_exponents = -request.row_exponents - data_norm.exponent
        D = scaled(whitened_D, row_exponents, -scaling.column_exponents) / self._data_mantissa
        self._A = D[: self._m]
        self.B = D[self._m :]
        self.d = shifted(solution.problem.d, -data_norm.exponent) / self._data_mantissa

        residuals = self._residuals(w=np.zeros(self._scaled_e.shape))
        self._scaled_r = residuals.misfit
        scaled_f = np.concatenate([residuals.misfit, residuals.direct[self._m :]])
        self.f = shifted(scaled_f[:, 0], self._misfit_exponents) / self._unit

    def _residuals(self, w: Array) -> Residuals:
        """What x and this w leave of the equations of the scaled system."""
        no_g = np.zeros(self._scaled_x.shape)
        return self._system.residuals(self._scaled_e, no_g, [self._scaled_x], [w], _EXTRA_BITS)

    def _gradient(self, multipliers: Array, exponent: int) -> Array:
        """(AᵀJr + Bᵀλ)/2^exponent for these multipliers, accurate even where its terms cancel."""
        metric = self._system.metric
        signs = metric.signs[:, None]
        scaled_u = metric.R.T @ (signs * self._scaled_r)
        scaled_multipliers = shifted(multipliers * self._unit, -self._multiplier_exponents)
        w = np.concatenate([scaled_u, scaled_multipliers[:, None]])
        residuals = self._residuals(w)
        gradient = shifted(-residuals.of_g[:, 0], self._gradient_exponents - exponent) / (
            self._unit * self._data_mantissa
        )

        # u is Jr only up to rounding. The misfit is what it lacks, and is so small that doubles suffice for it.
        misfit = shifted(residuals.misfit[:, 0], self._misfit_exponents[: self._m] - exponent) / self._unit
        return gradient + self._A.T @ (metric.signs * misfit)

    def damped(self, multipliers: Array) -> _DampedSolution:
        """The minimum of η² for the guess w₀ = [Jr; multipliers]. The residual r must not be zero."""
        r, constraint_misfit = np.split(self.f, [self._m])
        damping = math.hypot(_length(r), _length(multipliers))
        # The gradient is a product of A and r, which could underflow where both are tiny beside b.
        _, exponent = math.frexp(damping)
        gradient = self._gradient(multipliers, exponent)

        coupling = np.concatenate([r / damping, self._direction])
        offset = float(multipliers @ constraint_misfit) / damping
        problem = Problem(_damped_matrix(self._A, damping), coupling, self.B, np.zeros(len(multipliers)))
        solution = solve_scaled(problem, with_refinement=True)

        # The shortest v with [A; φI]ᵀv − Bᵀδλ = gradient comes from the derivative of gradientᵀx by the right side.
        slopes = np.zeros(problem.m + problem.s)
        if gradient.any():
            slopes = shifted(Derivative(solution, gradient[:, None]).unscaled_slopes_by_e()[:, 0], exponent)
        v, minus_step = np.split(slopes, [problem.m])

        # v is free to move along the residual of the damped problem, which is how the last term is paid for.
        _, free_direction, _ = solution.unscaled()
        coupling_cost = abs(float(coupling @ v) + offset) / math.hypot(_length(free_direction), self._inverse_zeta)
        separate_cost = math.hypot(_length(v), _length(constraint_misfit))
        return _DampedSolution(multipliers - minus_step, separate_cost, coupling_cost)


def _damped_matrix(A: Matrix, damping: float) -> Matrix:
    """[A; damping·I], dense or sparse as A is."""
    n = A.shape[1]
    if isinstance(A, np.ndarray):
        return np.vstack([A, damping * np.eye(n)])
    return sparse.vstack([A, damping * sparse.eye_array(n)], format="csr")


def _distance_to_dependence(B: Matrix, d: Array) -> float:
    """An estimate of the least singular value of [B, d]. A change of that size makes one constraint redundant."""
    rows = np.column_stack([B, d]) if isinstance(B, np.ndarray) else sparse.hstack([B, d[:, None]], format="csr")
    transposed = Problem(rows.T, np.zeros(rows.shape[1]))
    try:
        # For a right side of zero, the absolute condition number is the norm of the pseudoinverse.
        return 1 / cond(transposed, weights=Weights(), method="estimate")
    except NoUniqueMinimumError:
        return 0.0


def backward_error(request: Request, x: Array) -> float:
    """An estimate of the backward error of x, relative to the norm of the data.

    ``request`` is for the relative normwise condition number of the problem.
    """
    candidate = _Candidate(request, x)
    problem = request.solution.problem
    r, constraint_misfit = np.split(candidate.f, [problem.m])
    exact_fit_cost = _length(candidate.f)  # This is the change for w = 0, after which x fits every row.
    if not r.any():
        return exact_fit_cost

    damped = candidate.damped(multipliers=np.zeros(problem.s))
    if not problem.s and not problem.q:
        return damped.separate_cost

    dependence_cost = math.inf
    if problem.s:
        damped = candidate.damped(damped.multipliers)
        # Once the constraints are dependent, a change as small as one likes turns their null space to make x optimal.
        dependence_cost = math.hypot(_distance_to_dependence(candidate.B, candidate.d), _length(constraint_misfit))
    return min(math.hypot(damped.separate_cost, damped.coupling_cost), exact_fit_cost, dependence_cost)
