"""Iterative refinement of x and w together, in double-double with residuals as precise as needed."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._linalg import UNIT_ROUNDOFF, Array
from .._linalg.blas import peak
from .._linalg.extended import two_sum
from .system import System

_MOST_STEPS = 60
_PATIENCE = 3
_GUARD_BITS = 16
_MOST_EXTRA_BITS = 260
_SMALL_ENTRY = 2.0**-30
_NEGLIGIBLE_X = 2.0**-80
TINY = 2.0**-900  # Against a right side near 1 this is noise, and corrections of it still do not underflow.


class Refined(NamedTuple):
    """x and w as [high, low] words. The errors are estimates, one for each column."""

    x: list[Array]
    w: list[Array]
    x_error: Array
    w_error: Array  # of w times the row sizes
    progress: Array  # the larger error, relative to what it has to be small against
    direct_residual: Array


def noise(first: Array, last: Array, size: Array, error: Any) -> Array:
    """Which entries cannot be told from zero: tiny ones that refinement moved. One that it left alone is real."""
    return (size <= 4 * error) & (np.abs(last - first) > np.abs(last) / 1024)


def _add(words: list[Array], correction: Array) -> list[Array]:
    high, error = two_sum(words[0], correction)
    return list(two_sum(high, error + words[1]))


def _exchange(system: System) -> float:
    """The size of w that counts as much as an x of size 1."""
    heaviest = system.row_sizes[: system.m].max() ** 2
    return min(heaviest, system.K_size / system.G_size) if system.G_size else heaviest


def _yardsticks(system: System, x: Array, w: Array) -> tuple[Array, Array, Array]:
    """For each column, what errors in x and in w count against, and how far x moves for data errors of 1.

    Either of x and w may be exactly zero, so each has a floor set by the other.
    """
    x_size, w_size = peak(x, 0), peak(system.row_sizes[:, None] * w, 0)
    pull = system.G_size * w_size
    return (
        np.maximum(x_size, _NEGLIGIBLE_X * pull) + TINY,
        np.maximum(w_size, _exchange(system) * x_size) + TINY,
        (system.K_size * x_size + pull) * math.sqrt(len(w)),
    )


def extra_bits(system: System, x: Array, w: Array, bits: int) -> int:
    """The precision beyond double that residuals need for a solution with the given number of bits."""
    against_x, _, reach = _yardsticks(system, x, w)
    loss = np.log2(np.max(reach / against_x, initial=system.cond))
    return int(min(_MOST_EXTRA_BITS, max(bits - 53 + loss, 16)))


def refine(system: System, e: Array, g: Array, x: Array, w: Array, bits: int) -> Refined:
    """Correct x and w until the corrections fall below 2^−bits or stop shrinking."""
    long_x, long_w = [x, np.zeros_like(x)], [w, np.zeros_like(w)]
    best: Refined | None = None
    record, idle = np.full((2, x.shape[1]), np.inf), 0
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            precision = extra_bits(system, long_x[0], long_w[0], bits + _GUARD_BITS)
            dx, dw, direct = system.correction(e, g, long_x, long_w, precision)
            long_x, long_w = _add(long_x, dx), _add(long_w, dw)
            errors = np.array([peak(dx, 0), peak(system.row_sizes[:, None] * dw, 0)])
            if system.benign and (np.abs(long_x[0]) > _SMALL_ENTRY * peak(long_x[0], 0)).all():
                # What the next correction would be, with a margin.
                carried = errors[::-1] * [[system.G_size], [_exchange(system)]]
                errors = 16 * UNIT_ROUNDOFF * system.cond * (errors + carried)
            relative = np.nan_to_num(errors / _yardsticks(system, long_x[0], long_w[0])[:2], nan=np.inf)
            current = Refined(long_x, long_w, errors[0], errors[1], relative.max(0), direct)
            if best is None or current.progress.max() < best.progress.max():
                best = current
            unfinished = relative > 2.0**-bits
            idle = 0 if (unfinished & (errors < record / 2)).any() else idle + 1
            record = np.fmin(record, errors)
            if not unfinished.any() or idle == _PATIENCE or not np.isfinite(errors).all():
                break
    assert best is not None
    return best
