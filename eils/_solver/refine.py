"""Iterative refinement of x and w together, in double-double with residuals as precise as needed."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._linalg.blas import peak
from .._linalg.extended import two_sum
from .._support.arrays import UNIT_ROUNDOFF, Array
from .system import System

BITS = 84  # The 53 of a double, for entries down to 2^−31 of the largest.
TINY = 2.0**-900  # Against a right side near 1 this is noise, and corrections of it still do not underflow.

_MOST_STEPS = 60  # Just short of a refusal, a step gains little more than a bit.
_PATIENCE = 3  # Errors pass between x and w, so either may stall for two steps.
_GUARD_BITS = 16  # for the sums within a residual, and for estimates of the norms that are too low
_MOST_EXTRA_BITS = 260  # BITS, the floor of x below, and twice a condition of 1/u
_NEGLIGIBLE_X = 2.0**-80  # An x that is this much smaller than what the residual could make it counts as zero.
_MARGIN = 16  # on the predicted error, since cond is an estimate


class Refined(NamedTuple):
    """x and w as [high, low] words. The errors are estimates, one for each column."""

    x: list[Array]
    w: list[Array]
    x_error: Array
    w_error: Array  # of w times the row sizes
    progress: Array  # the larger error, relative to what it has to be small against
    direct_residual: Array  # e − Dx before the last correction


def noise(first: Array, last: Array, size: Array, error: Any) -> Array:
    """Which entries cannot be told from zero: tiny ones that refinement moved. One that kept ten bits is real."""
    return (size <= 4 * error) & (np.abs(last - first) > np.abs(last) / 1024)


def _add(words: list[Array], correction: Array) -> list[Array]:
    high, error = two_sum(words[0], correction)
    return list(two_sum(high, error + words[1])) if len(words) > 1 else [high, error]


def _exchange(system: System) -> float:
    """The size of w that counts as much as an x of size 1."""
    heaviest = system.row_sizes[: system.m].max() ** 2
    return min(heaviest, system.K_size / system.G_size) if system.G_size else heaviest


def yardsticks(system: System, x: Array, w: Array) -> tuple[Array, float]:
    """What errors in x and in w count against, for each column; and by how many bits errors of residuals grow.

    Either of x and w may be exactly zero, so each has a floor set by the other.
    """
    x_size, w_size = peak(x, 0), peak(system.row_sizes[:, None] * w, 0)
    pull = system.G_size * w_size
    against = np.maximum([x_size, w_size], [_NEGLIGIBLE_X * pull, _exchange(system) * x_size]) + TINY
    reach = (system.K_size * x_size + pull) * math.sqrt(len(w))  # how far x moves for data errors of 1
    return against, float(np.log2(np.fmax.reduce(reach / against[0], initial=system.cond)))


def extra_bits(bits: float, loss: float) -> int:
    """The precision beyond double that residuals need for a correction that leaves so many correct bits."""
    return int(min(_MOST_EXTRA_BITS, max(bits - 53 + loss, _GUARD_BITS)))


def _next_errors(system: System, errors: Array, x: Array, w: Array) -> Array:
    """What the next correction would be, which saves computing it. But only that shows whether an entry is zero."""
    if not system.predictable or (np.abs(x) <= 2.0 ** (54 - BITS) * peak(x, 0)).any():
        return errors
    carried = errors[::-1] * [[system.G_size / (system.K_size or 1)], [_exchange(system)]]
    predicted = np.minimum(errors, _MARGIN * UNIT_ROUNDOFF * system.cond * (errors + carried))
    sizes = system.row_sizes[:, None]
    return errors if ((np.abs(sizes * w) <= 1024 * predicted[1]) & (sizes > 0)).any() else predicted


def refine(system: System, e: Array, g: Array, x: Array, w: Array, bits: int = BITS) -> Refined:
    """Correct x and w until the corrections fall below 2^−bits or stop shrinking."""
    long_x, long_w, loss = [x], [w], yardsticks(system, x, w)[1]
    # The early steps of a predictable system need less precision, since each gains only so many bits.
    gain = 53 - math.log2(system.cond + 1) if system.predictable else bits
    aim = gain
    best: Refined | None = None
    record, idle = np.inf, 0
    for _ in range(_MOST_STEPS):
        aim = min(aim + max(gain, _GUARD_BITS), bits)
        dx, dw, direct = system.correction(e, g, long_x, long_w, extra_bits(aim + _GUARD_BITS, loss))
        long_x, long_w = _add(long_x, dx), _add(long_w, dw)
        errors = np.array([peak(dx, 0), peak(system.row_sizes[:, None] * dw, 0)])
        errors = _next_errors(system, errors, long_x[0], long_w[0])
        against, loss = yardsticks(system, long_x[0], long_w[0])
        errors = errors if aim == bits else np.maximum(errors, 2.0**-aim * against)
        relative = np.fmin(errors / against, np.inf)  # which takes the place of NaN
        current = Refined(long_x, long_w, errors[0], errors[1], relative.max(0), direct)
        if best is None or relative.max() < best.progress.max():
            best = current
        unfinished = relative > 2.0**-bits
        if not unfinished.any() or not np.isfinite(errors).all():
            break
        idle, record = 0 if (unfinished & (errors < record / 2)).any() else idle + 1, np.fmin(record, errors)
        if idle == _PATIENCE:
            break
    assert best is not None
    return best
