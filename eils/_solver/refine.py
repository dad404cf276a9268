"""Iterative refinement of a solution (x, w) of the scaled system, for one or several right sides at once.

The system is S⁻¹u + Ax = b, Bx = d and Dᵀw = g, with D = [A; B], e = [b; d] and w = [u; λ]. Its solution has the form
x = Ke − Gg. The system's ``K_size`` and ``G_size`` estimate how far x moves for errors in e as large as the rows of D,
and for errors of size 1 in g. Its *cond* is the condition of the scaled matrices. It is *predictable* if each step is
known to shrink the error by u·cond, where u is the unit roundoff, as it is in every size of an error below.

x and w are corrected together, since G amplifies the noise in a small residual. Each is held as two *words*, a high
and a low double whose exact sum it is, and the residuals get as many bits as the step needs.

The *error* of x is the largest entry of its last correction. That of w is the same after each entry is multiplied by
the size of its row, since that is how it acts in Dᵀw. Errors are held against *yardsticks*, which are about the sizes
of x and w themselves. An array of errors or yardsticks has a row for x, a row for w, and a column for each right side.
"""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.blas import peak
from .._linalg.words import DOUBLE_BITS, two_sum
from .._support.arrays import UNIT_ROUNDOFF, Array
from .system import ScaledSystem

FULL_BITS = 84
"""What refinement aims at: the 53 bits of a double, for entries down to 2^−31 of the largest."""

TINY = 2.0**-900
"""The least yardstick. It is negligible beside a right side near 1, yet errors far below it do not underflow."""

OF_X = 0
OF_W = 1
"""The rows of an array of errors or yardsticks."""

_MOST_STEPS = 60  # For a problem that is almost refused as singular, a step gains little more than a bit.
_PATIENCE = 3  # Errors pass between x and w, so either may stall for two steps.
_GUARD_BITS = 16  # They cover the sums within a residual, and estimates of the norms that are too low.
_MOST_EXTRA_BITS = 260  # This covers FULL_BITS, the 80 bits of _NEGLIGIBLE_X, and twice a condition of 1/u.
_NEGLIGIBLE_X = 2.0**-80  # An x that is this much smaller than what the residual could make it counts as zero.
_PREDICTION_MARGIN = 16  # A predicted error is taken so many times larger, since cond is an estimate.
_TEN_BITS = 1024  # An entry that is known to ten bits is no mere noise.
_NOISE_MARGIN = 4  # The error that noise is held against is an estimate too.


class Refinement(NamedTuple):
    """A refined x and w, each as a high and a low word. The errors are estimates, one for each right side."""

    x: list[Array]
    w: list[Array]
    x_error: Array
    w_error: Array
    relative_error: Array  # The larger of the two errors, each divided by its yardstick.
    direct_residual: Array  # e − Dx before the last correction.


class ErrorScales(NamedTuple):
    """What the errors of an x and w are held against, and how precise their residuals have to be."""

    yardsticks: Array
    lost_bits: float  # By so many bits, the relative error of x can exceed that of the residuals.


def refine(system: ScaledSystem, e: Array, g: Array, x: Array, w: Array, bits: int = FULL_BITS) -> Refinement:
    """The refinement of a first solution x and w for the right side e and g.

    It goes on until the relative errors fall below 2^−bits or stop shrinking, and returns the iterate with the least.
    """
    long_x = [x]
    long_w = [w]
    scales = error_scales(system, x, w)
    # A step of a predictable system gains only so many bits, so its early steps can do with less precision. Any other
    # system aims at all bits from the start.
    bits_per_step = DOUBLE_BITS - math.log2(system.cond + 1) if system.is_predictable else bits
    aim = bits_per_step  # The correct bits that the latest solve aimed at.

    best: Refinement | None = None
    least_errors: Array | float = np.inf
    idle_steps = 0
    for _ in range(_MOST_STEPS):
        # The aim rises by at least the guard bits, even where cond is so large that a step promises next to nothing.
        aim = min(aim + max(bits_per_step, _GUARD_BITS), bits)
        correction = system.correction(e, g, long_x, long_w, extra_bits(aim + _GUARD_BITS, scales.lost_bits))
        long_x = _corrected(long_x, correction.dx)
        long_w = _corrected(long_w, correction.dw)

        # The sizes of the corrections are the errors, unless smaller ones can be predicted. Word 0 is the high one.
        errors = np.array(_sizes(system, correction.dx, correction.dw))
        errors = _remaining_errors(system, errors, long_x[0], long_w[0])
        scales = error_scales(system, long_x[0], long_w[0])
        if aim != bits:  # The residuals of this step could not show anything smaller.
            errors = np.maximum(errors, 2.0**-aim * scales.yardsticks)
        relative_errors = np.fmin(errors / scales.yardsticks, np.inf)  # This puts infinity in the place of NaN.
        if best is None or relative_errors.max() < best.relative_error.max():
            best = Refinement(
                long_x, long_w, errors[OF_X], errors[OF_W], relative_errors.max(axis=0), correction.direct_residual
            )

        is_unfinished = relative_errors > 2.0**-bits
        if not is_unfinished.any() or not np.isfinite(errors).all():
            break
        # A step is idle if it brings no unfinished error below half of the least that this error has been.
        has_halved = is_unfinished & (errors < least_errors / 2)
        idle_steps = 0 if has_halved.any() else idle_steps + 1
        if idle_steps == _PATIENCE:
            break
        least_errors = np.fmin(least_errors, errors)
    assert best is not None
    return best


def error_scales(system: ScaledSystem, x: Array, w: Array) -> ErrorScales:
    """The yardsticks for the errors of x and w, and the bits that are lost between a residual and x.

    Either of x and w may be exactly zero, so the yardstick of each has a floor that is set by the other. The lost bits
    are log₂ of the factor by which x amplifies relative errors of the data, which is taken to be at least cond.
    """
    x_size, w_size = _sizes(system, x, w)
    x_from_w = system.G_size * w_size  # How far x moves if Dᵀw is off by the size of its terms.
    # `_w_per_x` is the size of w that counts as much as an x of size 1.
    floors = [_NEGLIGIBLE_X * x_from_w, _w_per_x(system) * x_size]
    yardsticks = np.maximum([x_size, w_size], floors) + TINY

    # How far x moves for relative errors of 1 in the data. The root stands for the norm of D with rows of size 1.
    x_change = (system.K_size * x_size + x_from_w) * math.sqrt(len(w))
    amplification = np.fmax.reduce(x_change / yardsticks[OF_X], initial=system.cond)
    return ErrorScales(yardsticks, float(np.log2(amplification)))


def extra_bits(bits: float, lost_bits: float) -> int:
    """The precision beyond double that residuals need for a correction that leaves so many correct bits."""
    needed = bits - DOUBLE_BITS + lost_bits
    return int(min(_MOST_EXTRA_BITS, max(needed, _GUARD_BITS)))


def is_noise(first: Array, refined: Array, sizes: Array, error: Array | float) -> Array:
    """Which entries cannot be told from zero: they are about as small as the error, and refinement has moved them.

    ``first`` and ``refined`` have the entries before and after refinement. ``sizes`` has the absolute refined entries,
    weighted as the ``error`` is. A tiny entry that kept its first ten bits is no noise.
    """
    is_tiny = sizes <= _NOISE_MARGIN * error
    has_moved = np.abs(refined - first) > np.abs(refined) / _TEN_BITS
    return is_tiny & has_moved


def _sizes(system: ScaledSystem, x: Array, w: Array) -> tuple[Array, Array]:
    """For each column, the largest |x[j]|, and the largest |w[i]| times the size of row i of D."""
    return peak(x, 0), peak(system.row_sizes[:, None] * w, 0)


def _corrected(words: list[Array], correction: Array) -> list[Array]:
    """The sum of a number and its correction, as a high and a low word. The number has one word or two."""
    high, low = two_sum(words[0], correction)
    if len(words) > 1:
        high, low = two_sum(high, low + words[1])
    return [high, low]


def _w_per_x(system: ScaledSystem) -> float:
    """The size of w that counts as much as an x of size 1.

    A relative error δ moves x by about δ·G_size·‖w‖ if it is in Dᵀw, and by δ·K_size·‖x‖ if it is in Dx. These are
    equal at ‖w‖ = K_size/G_size. The result is capped at ρ², for the size ρ of the largest row of A: an x of size 1
    changes that entry of w by about ρ, and the size of w counts the entry ρ times.
    """
    in_heaviest_row = system.row_sizes[: system.m].max() ** 2
    if not system.G_size:  # G is zero if the constraints alone fix x.
        return in_heaviest_row
    return min(in_heaviest_row, system.K_size / system.G_size)


def _remaining_errors(system: ScaledSystem, corrections: Array, x: Array, w: Array) -> Array:
    """The errors that are left in x and w after corrections of these sizes.

    In general the errors are taken to be as large as the corrections. In a predictable system they are predicted as
    u·cond times the corrections, which saves the step that would only confirm this. But only that step shows whether a
    tiny entry is zero, so nothing is predicted if x or w has a tiny entry.
    """
    if not system.is_predictable:
        return corrections
    # An entry of x is tiny if FULL_BITS bits of the largest entry leave it at most about the 53 bits of a double.
    has_tiny_x = (np.abs(x) <= 2.0 ** (DOUBLE_BITS + 1 - FULL_BITS) * peak(x, 0)).any()
    if has_tiny_x:
        return corrections

    # Each of x and w passes a part of its error on to the other.
    x_per_w = system.G_size / (system.K_size or 1)  # The 1 only prevents a division by zero.
    passed_on = np.array([x_per_w * corrections[OF_W], _w_per_x(system) * corrections[OF_X]])
    contraction = _PREDICTION_MARGIN * UNIT_ROUNDOFF * system.cond
    predicted = np.minimum(corrections, contraction * (corrections + passed_on))

    row_sizes = system.row_sizes[:, None]
    # An entry of w is tiny if the predicted error leaves it at most ten bits. Rows of zeros do not count.
    is_tiny_w = (np.abs(row_sizes * w) <= _TEN_BITS * predicted[OF_W]) & (row_sizes > 0)
    return corrections if is_tiny_w.any() else predicted
