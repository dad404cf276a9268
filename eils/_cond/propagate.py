"""`propagate`: from the uncertainty of the data to that of Lᵀx, to first order.

The worst case of an entry is its componentwise condition number, with the stated sizes of the errors in the place of
the data's own. The same weighted derivative gives the covariance, with the sizes as standard deviations.

A *request* holds the derivative of Lᵀx and says how changes are measured. A *doubt* is a warning that is issued when
the public call ends.
"""

from dataclasses import dataclass

import numpy as np

from .._derivative.request import Request
from .._derivative.variance import Spread, spread
from .._problem.error_sizes import ErrorSizes
from .._problem.problem import Problem
from .._problem.uncertainty import FittedUncertainty, Uncertainty
from .._solver.solution import Solution, solved
from .._support.arrays import Array, MatrixLike
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause
from .._support.once import once
from .accuracy import accurate_norm
from .arguments import checked_request
from .reliability import Reliability, reliability


@dataclass(frozen=True, eq=False)
class Propagation:
    """What `propagate` returns: arrays with an entry for each entry of Lᵀx, in its units.

    Attributes
    ----------
    worst
        The largest change to first order, with the sizes as bounds.
    std, covariance
        To first order, with the sizes as standard deviations of independent errors. Rounding within ±h counts as h/√3.
    reliable
        Whether first order can be trusted at this size. If so, errors within the bounds change the entry by at most
        about 1.1 times ``worst``; that is tested by simulation, not proved.
    """

    worst: Array
    std: Array
    covariance: Array
    reliable: Array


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


class WorstCase:
    """The largest first-order change of each entry of Lᵀx when the data move by a multiple of the request's sizes.

    ``absolute`` has these changes. ``relative`` has each divided by the absolute value of its entry, or by 1 if the
    entry is zero. With the method "bound", both are upper bounds.
    """

    def __init__(self, request: Request, multiple: float, method: str, doubts: Doubts) -> None:
        self._request = request
        self._multiple = multiple
        self._is_upper_bound = method == "bound"
        self._norm = accurate_norm(request, method, doubts)
        values = request.derivative.unscaled_values
        self.relative = multiple * self._norm.value
        self.absolute = self.relative * np.where(values == 0, 1.0, np.abs(values))

    @once
    def reliability(self) -> Reliability:
        """Whether first order can be trusted for each entry. That is tested on the exact worst cases."""
        exact = self.relative
        if self._is_upper_bound:  # The exact values are not reported, so doubts about them are not either.
            exact = self._multiple * accurate_norm(self._request, "auto", Doubts()).value

        def slopes_of_entry(index: int) -> Array:
            # Row ``index`` of the weighted derivative X, in the shape of the data. Its signs give the worst change.
            return self._norm.X.entries(np.array([index])).row(0)

        return reliability(self._request, self._multiple, exact, slopes_of_entry)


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


def propagate(
    problem_or_solution: Problem | Solution,
    uncertainty: Uncertainty,
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
) -> Propagation:
    """The worst case Σ sizes·|∂Lᵀx/∂datum| and the covariance 𝓜 diag(sizes²) 𝓜ᵀ, for the derivative 𝓜 of Lᵀx.

    L and ``columns`` are those of `cond`. The cost is about that of `cond_entries`, and so is the accuracy. With
    ``Uncertainty(b="residual")``, ``std`` holds the classical standard errors. Sizes that are given as numbers mean
    the same with minus signs as without.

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
    """
    with Doubts() as doubts:
        solution = solved(problem_or_solution, doubts)
        fitted = FittedUncertainty(uncertainty, solution.problem)
        request = error_request(solution, L, columns, fitted.error_sizes(), doubts)
        worst_case = WorstCase(request, multiple=1.0, method="auto", doubts=doubts)
        std, covariance = standard_deviations(solution, L, columns, fitted, doubts)
        if not (np.isfinite(worst_case.absolute).all() and np.isfinite(covariance).all()):
            message = "The worst case or the covariance is beyond the range of doubles. Change the units."
            doubts.append(AccuracyWarning(message, cause=Cause.OUT_OF_RANGE))
        return Propagation(worst_case.absolute, std, covariance, worst_case.reliability.reliable)
