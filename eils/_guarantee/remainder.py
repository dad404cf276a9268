"""The remainder, which is what first order leaves out of the change of Lᵀx, and what its two bounds share.

With D = [A; B], the change of x is exactly its first order plus −K ΔD δx + G ΔDᵀδw. So the remainder follows from
bounds a of δx and t of ΔDᵀδw. Those solve the inequality of `eils.formulas.finite`, if its feedback dies out.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._derivative.derivative import Derivative
from .._derivative.rows import DerivativeRows
from .._linalg.operators import as_map
from .._linalg.series import geometric_series
from .._support.arrays import Array
from ..formulas import finite


class Obstacle(Enum):
    """Why there is no guarantee."""

    MAY_BE_SINGULAR = auto()  # It cannot be shown that every problem within the errors has a unique minimum.
    TOO_LARGE = auto()  # The problem is sparse, and the bound would take too many solves.


class WeakSpot(NamedTuple):
    """The column of D whose errors feed back most, and the change of e that acts as its most harmful error does."""

    column: int
    push: Array


class Remainder(NamedTuple):
    """An upper bound of the remainder, which is infinite if there is an obstacle. One number may stand for all."""

    bound: Array | float
    obstacle: Obstacle | None = None
    weak_spot: WeakSpot | None = None


NO_REMAINDER = Remainder(0.0)
"""The remainder if only b and d are uncertain, since x is linear in those."""

TOO_LARGE = Remainder(np.inf, Obstacle.TOO_LARGE)
"""The remainder of a problem that is too large to tell."""


class ChangeBounds(NamedTuple):
    """The columns a and t that bound δx and ΔDᵀδw."""

    a: Array
    t: Array


def change_bounds(inequality: finite.Inequality) -> ChangeBounds | None:
    """The least bounds that the inequality gives, or None if its feedback does not die out."""
    P_series = geometric_series(inequality.P)
    if P_series is None:
        return None
    inequality = inequality._replace(P=as_map(inequality.P), G=as_map(inequality.G))
    gain_series = geometric_series(finite.loop_gain(inequality, as_map(P_series)))
    if gain_series is None:
        return None
    return ChangeBounds(*finite.fixed_point(inequality, as_map(P_series), gain_series))


def output_rows(derivative: Derivative) -> DerivativeRows | None:
    """The rows of the derivative of Lᵀx for a caller that has not needed them, or None if they are too many."""
    return derivative.bare_rows if derivative.system.can_solve_for(derivative.projection.k) else None


def rows_of_entries(derivative: Derivative, known_rows: DerivativeRows, entries: Array) -> DerivativeRows | None:
    """The rows of the derivative of these entries of x, or None if they are too many to solve for.

    ``known_rows`` are those of Lᵀx, and serve again if L selects all of the entries.
    """
    if derivative.projection.is_selection:
        if np.array_equal(derivative.L, entries):
            return known_rows
        places = np.full(len(derivative.solution.x), -1)  # The place of each entry of x in Lᵀx.
        places[derivative.L] = np.arange(len(derivative.L))
        if (places[entries] >= 0).all():
            return DerivativeRows(known_rows.G[:, places[entries]], known_rows.K[:, places[entries]])
    if not derivative.system.can_solve_for(len(entries)):
        return None
    return Derivative(derivative.solution, entries).bare_rows
