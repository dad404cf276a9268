"""`propagate`: from the uncertainty of the data to that of Lᵀx."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._derivative.variance import covariance
from .._derivative.weighting import Weighting
from .._problem.problem import Problem
from .._problem.uncertainty import ErrorSizes, FittedUncertainty, Uncertainty
from .._solver.solution import Solution, solved
from .._support.arrays import Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause
from .._support.once import once
from .norms import norm
from .reliability import Reliability, reliability
from .request import request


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


def moving(
    solution: Solution, L: Any, columns: Any, amounts: ErrorSizes | None, doubts: Doubts, each: bool = True
) -> Weighting:
    """The data move by those amounts, or else by their own size. Changes are relative to each entry of Lᵀx."""
    asked = request(solution, "componentwise", L, columns, None, "keep", "weighted", doubts, each)
    return Weighting(asked.derivative, asked.options._replace(amounts=amounts))


class WorstCase:
    """When the data move by a multiple of the sizes. ``relative`` is to each entry of Lᵀx, or to 1 if that is zero."""

    def __init__(self, asked: Weighting, multiple: float, method: str, doubts: Doubts) -> None:
        self._asked, self._multiple, self.found = asked, multiple, norm(asked, method, doubts)
        values = asked.derivative.values
        self.relative = multiple * self.found.value
        self.absolute = self.relative * np.where(values == 0, 1.0, np.abs(values))

    @once
    def reliability(self) -> Reliability:
        X, exact = self.found.X, self.found.rows is not self.found.X.bounds
        bounds = self.relative if exact else self._multiple * norm(self._asked, "auto", Doubts()).value
        return reliability(self._asked, self._multiple, bounds, lambda i: X.entries(np.array([i])).row(0))


def deviations(
    solution: Solution, L: Any, columns: Any, stated: FittedUncertainty, doubts: Doubts
) -> tuple[Array, Array]:
    """The bound is the cheapest number that has the rows refined if they need it."""
    return covariance(norm(moving(solution, L, columns, stated.amounts(deviations=True), doubts), "bound", doubts).X)


def propagate(
    problem_or_solution: Problem | Solution, uncertainty: Uncertainty, *, L: Any = None, columns: Any = None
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
        stated = FittedUncertainty(uncertainty, solution.problem)
        worst = WorstCase(moving(solution, L, columns, stated.amounts(), doubts), 1.0, "auto", doubts)
        std, matrix = deviations(solution, L, columns, stated, doubts)
        if not (np.isfinite(worst.absolute).all() and np.isfinite(matrix).all()):
            doubts.append(
                AccuracyWarning(
                    "The worst case or the covariance is beyond the range of doubles. Change the units.",
                    cause=Cause.OUT_OF_RANGE,
                )
            )
        return Propagation(worst.absolute, std, matrix, worst.reliability.reliable)
