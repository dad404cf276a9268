"""The guaranteed bound beside the first-order one, whether first order is reliable, and the sentences for that.

The *remainder* bounds what first order leaves out, so the guaranteed bound is the sum of the two. An *obstacle* is a
reason why there is no such bound. A *doubt* is a warning that is issued when the public call ends.
"""

import numpy as np

from .._linalg.blas import peak
from .._problem.problem import entry_names
from .._solver.scaled import ScaledSolution
from .._support.arrays import Array
from .._support.errors import AccuracyWarning, Cause
from .._support.spelling import printable
from .._support.wording import listed
from .remainder import Obstacle, Remainder, WeakSpot

MOST_EXCESS = 1.5
"""First order is reliable if the guaranteed bound is at most this multiple of it. That costs under 0.2 digits."""

_BLAMED_SHARE = 0.1  # A column is blamed if its scaled entry of x moves within a digit of the one that moves most.
_MOST_NAMED = 8  # So many names keep the sentence to two lines.


def _blamed_columns(solution: ScaledSolution, weak_spot: WeakSpot) -> list[str]:
    """The names of the column whose errors feed back most, and of those whose entries of x move along with its own."""
    change, _ = solution.system.solve(weak_spot.push, np.zeros(solution.x.shape))
    is_blamed = np.abs(change[:, 0]) > _BLAMED_SHARE * peak(change)
    is_blamed[weak_spot.column] = True
    names = entry_names(solution.problem)
    return [names[j] for j in np.flatnonzero(is_blamed)]


class Guarantee:
    """What is certain of errors whose effect to first order is at most ``first_order``.

    That is an array with a bound for each entry of Lᵀx, or with one for all. The remainder is in the same units.
    ``stays_zero`` marks entries that remain zero to working precision, however the data err. They raise no doubt.

    Attributes
    ----------
    bound, reliable
        The guaranteed bounds, and which of the first-order ones come near enough to them.
    is_linear
        Whether no entry of A or B can move, so that first order is exact.
    is_in_doubt, blamed
        Whether a warning is due, and if so the names of the columns that are nearest to depending on each other.
    """

    def __init__(
        self, solution: ScaledSolution, first_order: Array, remainder: Remainder, stays_zero: Array | bool = False
    ) -> None:
        self._problem = solution.problem
        self._has_correlated_rows = solution.system.metric.is_full
        self.first_order = first_order
        self.obstacle = remainder.obstacle
        self.is_linear = remainder.weak_spot is None and remainder.obstacle is None
        self.bound = first_order + remainder.bound
        self.reliable = (self.bound <= MOST_EXCESS * first_order) & np.isfinite(remainder.bound)
        self._is_doubtful = ~(self.reliable | stays_zero)
        self.is_in_doubt = bool(self._is_doubtful.any())
        self.blamed: list[str] = []
        if remainder.weak_spot is not None and self.is_in_doubt:
            self.blamed = _blamed_columns(solution, remainder.weak_spot)

    def caution(self) -> str:
        """The sentences that say why first order is not reliable."""
        if self.obstacle is Obstacle.TOO_LARGE:
            return (
                "There is no guaranteed bound, as this sparse problem is too large to tell. The first-order figures "
                "may well be right. A guarantee needs fewer uncertain columns and fewer entries, or dense arrays."
            )
        if self.obstacle is Obstacle.MAY_BE_SINGULAR:
            sentences = (
                f"There is no guaranteed bound: as far as can be shown, errors of this size could {self._danger()}. "
                "First order may then fail. Leave a column out, centre the columns, or measure them better."
            )
            if self._has_correlated_rows:
                sentences += " Or the cause is only that the rows are strongly correlated, which weakens the bound."
            return sentences
        with np.errstate(all="ignore"):
            excess = (self.bound / self.first_order)[self._is_doubtful].max()
        how_far = f"up to {excess:.2g} times as large" if np.isfinite(excess) else "far larger"
        entries = ""
        if len(self.bound) > 1:
            entries = f", for {np.count_nonzero(self._is_doubtful):,} of the {len(self.bound):,} entries"
        return f"First order is poor for errors of this size: the guaranteed bound is {how_far}{entries}."

    def _danger(self) -> str:
        """What the errors could do to the blamed columns, to follow the word "could"."""
        problem = self._problem
        names = listed([printable(name) for name in self.blamed], most=_MOST_NAMED)
        if len(self.blamed) > 1:
            dangers = [f"make the columns {names} dependent"]
        elif problem.n > 1:
            dangers = [f"make the column {names} depend on the others"]
        else:
            dangers = [f"make the column {names} vanish"]
        if problem.s:
            dangers.append("make the constraints dependent")
        if problem.q:
            dangers.append("leave no minimum")
        return listed(dangers, before_last=", or ")

    def doubts(self) -> list[Warning]:
        """A list with one warning if first order is in doubt, or else empty."""
        return [AccuracyWarning(self.caution(), cause=Cause.FIRST_ORDER_FAILS)] if self.is_in_doubt else []
