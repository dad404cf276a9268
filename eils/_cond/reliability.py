"""Whether first order can be trusted at a given size of the errors."""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from .._derivative.curvature import Curvature
from .._derivative.request import Request
from .._problem.problem import Problem, entry_names
from .._support.arrays import Array
from .._support.errors import AccuracyWarning, Cause
from .._support.spelling import printable
from .._support.wording import listed

ATTAINED = 0.1  # how nearly the first-order bound has to be attained on solving again
_NEAR_SINGULAR = 0.5  # A radius of 1 can mean that rank is lost.
# Past these, the property `simulation` finds errors that do more harm than those tried here: a radius of 0.08, or of
# 0.03√n since it overstates by about √n; and half of the latter where the second order could be twice the first.
_MOST_RADIUS, _SMALL_RADIUS, _MOST_SECOND_ORDER = 0.08, 0.03, 2
_NEGLIGIBLE = 0.05  # Where even a generous estimate of the second order is below this share, nothing is solved again.
_MOST_WORK = 2**23  # entries of the data, over all the problems that are solved again; it takes about a second
_BLAMED = 0.1  # of the largest entry of the direction that is nearly lost
_RANDOM_CORNERS = 12  # They show what does not depend on the signs, like the shrinking of x by noise in A.
_MOST_NAMED = 8


class Reliability(NamedTuple):
    reliable: Array
    singular: bool = False  # whether the errors can bring the problem near to losing rank or definiteness
    blamed: tuple[int, ...] = ()  # the columns that are nearest to depending on each other

    def message(self, problem: Problem) -> str:
        names = entry_names(problem)
        culprits = listed([printable(names[j]) for j in self.blamed], most=_MOST_NAMED)
        lost = "rank or definiteness" if problem.q else "rank"
        cause = (
            f"errors of this size can bring the problem near to losing {lost}"
            if self.singular
            else "x is not linear in errors of this size"
        )
        involved = ""
        if culprits:
            involved = f" The columns to blame are {culprits}: leave one out, centre them, or measure them better."
        return f"First order fails: {cause}, so the bound cannot be trusted.{involved}"

    def doubts(self, problem: Problem) -> list[Warning]:
        return [] if self.reliable.all() else [AccuracyWarning(self.message(problem), cause=Cause.FIRST_ORDER_FAILS)]


def steepest(slopes: Array, order: float) -> Array:
    """The vector of norm 1 that has the largest inner product with the slopes."""
    if order == inf:
        return np.where(slopes < 0, -1.0, 1.0)
    if order == 2 and slopes.any():
        slopes = slopes / np.abs(slopes).max()
        return slopes / np.sqrt(np.square(slopes).sum())
    unit, largest = np.zeros_like(slopes), np.unravel_index(np.abs(slopes).argmax(), slopes.shape)
    unit[largest] = -1 if slopes[largest] < 0 else 1
    return unit


def reliability(request: Request, multiple: float, bounds: Array, slopes: Callable[[int], Array] | None) -> Reliability:
    """For errors of that multiple of the sizes, and the bounds that first order gives: one, or one for each entry.

    ``slopes`` gives the gradient that belongs to a bound. Without it, only the radius is tested.
    """
    curvature, (data_order, order), each = Curvature(request, multiple), request.options.norms, request.options.each
    if curvature.linear:
        return Reliability(np.ones(len(bounds), bool))
    small = min(_SMALL_RADIUS * sqrt(request.solution.problem.n), _NEAR_SINGULAR)
    radius, direction = curvature.radius(_SMALL_RADIUS)
    if not radius <= max(_MOST_RADIUS, small):
        return Reliability(np.zeros(len(bounds), bool), not radius <= _NEAR_SINGULAR, _blamed(direction))

    def measured(changes: Array) -> Array:
        return np.abs(changes) if each else np.linalg.norm(changes, order, axis=0, keepdims=True)

    problem, reliable = request.solution.problem, np.ones(len(bounds), bool)
    shape = problem.m + problem.s, problem.n + 1
    count = max(_MOST_WORK // (shape[0] * shape[1]), 2 * isinstance(problem.A, np.ndarray))
    if slopes is None or not count:
        return Reliability(reliable)
    second = measured(curvature.second_order())
    shares = np.where(second == 0, 0.0, second / bounds)
    doubtful = np.argsort(-np.fmin(shares, inf), kind="stable")[: np.count_nonzero(~(shares <= _NEGLIGIBLE))]
    if not len(doubtful):
        return Reliability(reliable)
    if each and radius > small / 2:
        reliable &= shares <= _MOST_SECOND_ORDER

    def attains(corner: Array) -> Array:
        """Which bounds the corner or its opposite attains. Those that it exceeds are not reliable."""
        changes, noise = map(measured, curvature.solved_again(corner))
        reliable[:] &= changes.max(1) <= (1 + ATTAINED) * bounds + noise
        return changes.max(1) + noise >= (1 - ATTAINED) * bounds

    rng = np.random.default_rng(0)
    for _ in range(min(count, _RANDOM_CORNERS)):
        attains(steepest(rng.standard_normal(shape), data_order))
    for i in doubtful[:count]:
        worst = steepest(slopes(i), data_order)
        attained = attains(worst)[i]
        reliable[i] &= attained
        for sign in (1, -1) if each and reliable[i] else ():  # Signs of the gradient can flip on the way out.
            attains(steepest(curvature.slopes(sign * worst, i), data_order))
    if reliable.all():
        return Reliability(reliable)
    reliable[doubtful[count:]] = False  # They were spared only in case the more doubtful ones hold.
    return Reliability(reliable, False, _blamed(curvature.radius(0)[1]))


def _blamed(direction: Array) -> tuple[int, ...]:
    """None if all entries are alike, as they are for an estimate."""
    stands_out = np.ptp(direction) > 0 or len(direction) <= _MOST_NAMED
    return tuple(np.flatnonzero(direction >= _BLAMED * direction.max()).tolist()) if stands_out else ()
