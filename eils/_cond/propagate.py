"""`propagate`: from the uncertainty of the data to that of Lᵀx, to first order and with a guarantee.

The worst case of an entry is its componentwise condition number, with the stated sizes of the errors in the place of
the data's own. The same weighted derivative gives the covariance, with the sizes as standard deviations.

A *request* holds the derivative of Lᵀx and says how changes are measured. A *doubt* is a warning that is issued when
the public call ends.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._derivative.bias_accuracy import trusted_bias
from .._derivative.request import Request
from .._derivative.variance import Spread, spread
from .._guarantee.box import remainder_in_box
from .._guarantee.verdict import Guarantee
from .._linalg.wide import shifted
from .._problem.error_sizes import ErrorSizes
from .._problem.problem import Problem, origin_of
from .._problem.uncertainty import FittedUncertainty, Uncertainty
from .._problem.untied import untied_predictors
from .._solver.solution import Solution, solved
from .._support.arrays import Array, MatrixLike
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, InputError
from .._support.once import once
from .accuracy import accurate_norm
from .arguments import checked_request
from .norms import InducedNorm


@dataclass(frozen=True, eq=False)
class Propagation:
    """What `propagate` returns: arrays with an entry for each entry of Lᵀx, in its units.

    Attributes
    ----------
    worst
        The largest change to first order, with the sizes as bounds.
    std, covariance
        To first order, with the sizes as standard deviations of independent errors. Rounding within ±h counts as h/√3.
    guaranteed
        An upper bound of the change for all errors within the sizes, to every order; or inf if none can be shown. A
        finite value also shows that each such problem has a unique minimum. It is a theorem, evaluated in floating
        point; `verify.enclose_propagation` covers the rounding too.
    reliable
        Whether ``guaranteed`` is at most 1.5 times ``worst``.
    bias
        The mean change to second order, with the sizes as standard deviations. Noise in a predictor shrinks its
        coefficient, and more rows do not mend that. It is computed on first use. It is NaN if a sparse problem is too
        large for a solve for each unknown, and where its estimated rounding error is above 1% of the larger of itself
        and a hundredth of ``std``.
    """

    worst: Array
    std: Array
    covariance: Array
    reliable: Array
    guaranteed: Array = field(default_factory=lambda: np.array(np.inf))
    _find_bias: Callable[[], Array] = field(default=partial(np.array, np.nan), repr=False)

    @once
    def bias(self) -> Array:
        """The mean change of each entry to second order."""
        return self._find_bias()


def error_request(
    solution: Solution,
    L: MatrixLike | None,
    columns: MatrixLike | None,
    error_sizes: ErrorSizes | None,
    doubts: Doubts,
    each: bool = True,
) -> Request:
    """The request for the relative change of each entry of Lᵀx, or without ``each`` for the largest of those.

    Each datum may move by its entry of ``error_sizes``. If that is None, it may move by its own absolute value.
    """
    request = checked_request(
        solution,
        "componentwise",
        L,
        columns,
        weights=None,
        zeros="keep",
        data_norm="weighted",
        doubts=doubts,
        each=each,
    )
    return Request(request.derivative, request.options._replace(error_sizes=error_sizes))


def guarantee_of(norm: InducedNorm, multiple: float) -> Guarantee:
    """The worst case and the guaranteed bound of each entry of Lᵀx, when the data move by a multiple of their sizes.

    The norm is that of an `error_request` for each entry. The results are in the units of the problem.
    """
    request = norm.X.request
    values = request.derivative.unscaled_values
    worst = multiple * norm.value * np.where(values == 0, 1.0, np.abs(values))  # A zero was measured absolutely.
    remainder = remainder_in_box(request, multiple, norm.X.rows)
    projection = request.derivative.projection
    unscaled_bound = shifted(remainder.bound, projection.exponents)
    is_unresolved = worst + unscaled_bound <= shifted(projection.resolution, projection.exponents)
    stays_zero = projection.is_negligible & is_unresolved
    return Guarantee(request.solution, worst, remainder._replace(bound=unscaled_bound), stays_zero)


def standard_deviations(
    solution: Solution,
    L: MatrixLike | None,
    columns: MatrixLike | None,
    uncertainty: FittedUncertainty,
    doubts: Doubts,
) -> Spread:
    """The standard deviation of each entry of Lᵀx, and their covariance matrix."""
    request = error_request(solution, L, columns, uncertainty.error_sizes(deviations=True), doubts)
    # Only the weighted derivative X is wanted. Taking a norm refines its rows where needed, and "bound" costs least.
    return spread(accurate_norm(request, "bound", doubts).X)


def bias_of(
    solution: Solution, L: MatrixLike | None, columns: MatrixLike | None, uncertainty: FittedUncertainty, std: Array
) -> Array:
    """The mean change of each entry of Lᵀx to second order, or NaN. ``std`` has their standard deviations."""
    with Doubts() as doubts:
        error_sizes = uncertainty.error_sizes(deviations=True, stated_only=True)
        request = error_request(solution, L, columns, error_sizes, doubts)
        exponents = request.derivative.projection.exponents
        return shifted(trusted_bias(request, shifted(std, -exponents)), exponents) + 0.0  # The sum turns −0 into 0.


def propagate(
    problem_or_solution: Problem | Solution,
    uncertainty: Uncertainty | None = None,
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
) -> Propagation:
    """The worst case Σ sizes·|∂Lᵀx/∂datum| and the covariance 𝓜 diag(sizes²) 𝓜ᵀ, for the derivative 𝓜 of Lᵀx.

    With them comes a guaranteed bound, which holds beyond first order.

    The uncertainty may be left out for a problem with ``sigma``. L and ``columns`` are those of `cond`. The cost is
    about that of `cond_entries`, and so is the accuracy. With ``Uncertainty(b="residual")``, ``std`` holds the
    classical standard errors. Sizes that are given as numbers mean the same with minus signs as without.

    If the columns have names, an `AccuracyWarning` tells of one that is a power, product or linear function of others
    while their errors are stated as independent.

    Raises
    ------
    ShapeError, InputError, LimitError
        ``b="residual"`` is refused with minus signs, and without spare rows. And what `solve` raises.

    Examples
    --------
    >>> line = Problem([[1, 1], [1, 2], [1, 3], [1, 4]], [1.9, 3.2, 3.9, 5.1])
    >>> propagate(line, Uncertainty(b="printed")).worst.round(3)
    array([0.1 , 0.04])
    >>> propagate(line, Uncertainty(b="residual")).std.round(3)
    array([0.217, 0.079])
    >>> found = propagate(line, Uncertainty(A={1: 0.1}), columns=1)
    >>> found.worst.round(3), found.guaranteed.round(3), found.reliable
    (array([0.087]), array([0.106]), array([ True]))
    """
    with Doubts() as doubts:
        solution = solved(problem_or_solution, doubts)
        if uncertainty is None and origin_of(solution.problem).has_sigma:
            uncertainty = Uncertainty()
        if uncertainty is None:
            raise InputError(
                "uncertainty is missing. Pass eils.Uncertainty(A=..., b=...), or give the problem a sigma."
            )
        fitted = FittedUncertainty(uncertainty, solution.problem)
        # Bare matrices are spared the search, which can cost more than the rest.
        if solution.problem.names is not None:
            doubts += untied_predictors(solution.problem, fitted)
        norm = accurate_norm(error_request(solution, L, columns, fitted.error_sizes(), doubts), "auto", doubts)
        derivative = norm.X.request.derivative
        guarantee = guarantee_of(norm, multiple=1.0)
        if fitted.has_rounding:
            del norm  # It holds the bounds, which can be as large as the data, and the deviations take their place.
            std, covariance = standard_deviations(solution, L, columns, fitted, doubts)
        else:
            std, covariance = spread(norm.X)
        if not (np.isfinite(guarantee.first_order).all() and np.isfinite(covariance).all()):
            message = "The worst case or the covariance is beyond the range of doubles. Change the units."
            doubts.append(AccuracyWarning(message, cause=Cause.OUT_OF_RANGE))

        # The bias is found later, from the derivative's own copy of L, since the caller may change the original.
        own_L, own_columns = (None, derivative.L) if derivative.projection.is_selection else (derivative.L, None)
        find_bias = partial(bias_of, solution, own_L, own_columns, fitted, std.copy())
        return Propagation(guarantee.first_order, std, covariance, guarantee.reliable, guarantee.bound, find_bias)
