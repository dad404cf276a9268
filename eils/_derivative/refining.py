"""The errors of the derivative's rows: measuring them for all rows at once, and removing them by refinement.

A row is a solution of the scaled system: for the right side e = 0 and g = a column of L, x is minus a column of GL, and
w is a column of KᵀL. Refining all k rows costs many times the factorization. So one step on two random sums of the
rows measures their errors, and only rows whose errors matter are refined. They get a short step first, and then a
long one, and are measured again after each. If neither is enough, they are refined fully, and cleared of noise.

Here K and G are the matrices of dx = K(Δe − ΔD x) + G ΔDᵀw, for D = [A; B] and e = [b; d]. The *scaled system* is the
augmented system for x and w, with the right sides e and g = Dᵀw, scaled by powers of two. The unit roundoff is u, and
cond is the condition of the scaled matrices. Refinement holds each number as a sum of doubles, its *words*. *Noise* is
what rounding leaves in an entry that cannot be told from zero.
"""

import math
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from .._linalg.blas import matmul, peak
from .._linalg.estimates import probes
from .._linalg.words import DOUBLE_BITS
from .._solver.refine import OF_W, OF_X, error_scales, extra_bits, is_noise, refine
from .._solver.system import ScaledSystem
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.errors import AccuracyWarning, Cause
from .._support.progress import tracked
from .rows import RESOLVED, DerivativeRows, RowErrors

# The measuring step sees errors of 2^−14·u·cond. That is well below what matters, and needs few bits beyond double.
_PROBE_BITS = DOUBLE_BITS + 14
_BITS_BELOW_SUM = 4  # What that step cannot see, summed over a whole row, stays so many bits below u·cond.
_LONG_STEP_BITS = 36  # Two slices have so many extra bits, and so have the short sums of the compiled loops.
_STEP_BLOCKS = 12  # A step holds a dozen arrays of the size of a block. Together they are as large as the rows.
_HIDDEN_SHARE = UNIT_ROUNDOFF / 4  # Rounding changes an entry of a sum by about this share on average.
_GOLDEN_ANGLE = math.pi * (math.sqrt(5) - 1) / 2  # Any number of its multiples divides a half turn evenly.
_REFINED_ENTRIES = 2**17  # So many are refined at a time; refinement holds some dozens of arrays of that size.
_RESIDUAL_NOISE = 8 * UNIT_ROUNDOFF  # Residuals carry a word more than x and w, less a few roundings.

# In a random sum, like errors of k rows add up to √k times one of them. So each row is charged the measured error
# divided by √k, but by no more than this. If one row has all the error, it is thus charged at most 16 times too little.
# That is tolerable: the errors of its many entries differ in sign, and largely cancel in its norm.
_MOST_SHARED = 16


class Depth(Enum):
    """How far rows are refined, in the order in which that is tried."""

    SHORT_STEP = auto()  # One step on rows that are rounded to few bits.
    LONG_STEP = auto()  # One step with twice as many extra bits, at more than twice the cost.
    FULL = auto()


class Columns(NamedTuple):
    """Solutions x and w of the scaled system, with a column for each right side."""

    x: Array
    w: Array


def sharing_divisor(row_count: int) -> float:
    """By how much the error of a random sum of so many rows is divided, to give each row its share."""
    return min(math.sqrt(row_count), _MOST_SHARED)


def _coefficients(row_count: int) -> Array:
    """The coefficients of the rows in the two sums: for each row a point on a circle, with a random sign.

    So no row is left out by chance. Nearly dependent columns of A have nearly parallel rows, whose errors could cancel
    in a sum. They cannot do so in both, since the directions of the points are spread evenly.
    """
    if row_count == 1:  # A single row is its own sum, and any other factor would add a rounding error.
        return np.ones((1, 1))
    angles = _GOLDEN_ANGLE * np.arange(1, row_count + 1)
    radii = np.copysign(math.sqrt(2), probes(row_count)[:, :1])  # The mean square of a coefficient is then 1.
    return radii * np.array([np.cos(angles), np.sin(angles)]).T


def measured_errors(system: ScaledSystem, L: Array, rows: DerivativeRows, row_norms: Array) -> RowErrors:
    """The errors of the rows for this L, from one step of refinement on two random sums of them.

    Each row enters the sums divided by its norm, so that all count alike. That the solve was backward stable is not
    enough: a well determined row can pick up errors from the others, and so can the entries of K that belong to heavy
    rows. What is too small for the step to see counts as error too.
    """
    relative_norms = row_norms / row_norms.min()
    coefficients = _coefficients(len(row_norms)) / relative_norms[:, None]
    # Each random sum of rows is a solution for e = 0 and the same sum g of the columns of L.
    x = -matmul(rows.G, coefficients)
    w = matmul(rows.K, coefficients)

    # The weights of a condition number need not follow the scaling. They can then magnify one scaled entry against
    # another by up to 2^spread, so the step has to resolve that many more bits.
    spread = np.ptp(system.scaling.row_exponents) + np.ptp(system.scaling.column_exponents)
    # These are the *yardsticks* to which errors of x and w are relative, and the bits lost between a residual and x.
    scales = error_scales(system, x, w)
    row_sizes = system.row_sizes[:, None]
    # What the step cannot see is charged to every entry of w. That adds up where a few entries set the yardstick, as
    # the multipliers do beside a million rows of A.
    mean_sizes = np.add.reduce(np.abs(row_sizes * w)) / len(w)
    unevenness = min(len(w), np.fmax.reduce(scales.yardsticks[OF_W] / mean_sizes, initial=1))
    probe_bits = max(_PROBE_BITS, DOUBLE_BITS + _BITS_BELOW_SUM + math.log2(unevenness))
    bits = probe_bits - math.log2(system.cond + 1) + min(spread, DOUBLE_BITS)  # The step resolves errors of 2^−bits.

    g = matmul(L, coefficients)
    correction = system.correction(np.zeros(w.shape), g, [x], [w], extra_bits(bits, scales.lost_bits))

    # This is the least error that the step resolves, for x and for w. That of w holds for row_sizes·w, where
    # row_sizes are about the largest entries of the rows of D. A row of zeros is charged nothing for it.
    unseen = 2.0**-bits * scales.yardsticks
    # Rounding a sum can wipe out the error of one row beside the entry of another, and leave none of its own.
    hidden_share = _HIDDEN_SHARE if len(row_norms) > 1 else 0.0
    G_errors = np.maximum(np.abs(correction.dx), hidden_share * np.abs(x)) + unseen[OF_X]
    K_errors = np.maximum(np.abs(correction.dw), hidden_share * np.abs(w))
    K_errors += unseen[OF_W] / np.where(row_sizes > 0, row_sizes, np.inf)
    # Row i is taken to err by multiples[i] times the error of a sum, in which the errors of all rows have added up.
    multiples = relative_norms / sharing_divisor(len(row_norms))
    return RowErrors(np.arange(len(row_norms)), G_errors, K_errors, multiples)


def stepped_rows(system: ScaledSystem, L: Array, rows: DerivativeRows, depth: Depth) -> DerivativeRows:
    """The rows for this L after one step of refinement, which is taken in blocks of them."""
    step = system.short_step if depth is Depth.SHORT_STEP else partial(_long_step, system)
    G = np.empty(rows.G.shape, order="F")
    K = np.empty(rows.K.shape, order="F")
    data_rows, k = rows.K.shape
    width = max(_REFINED_ENTRIES // data_rows, math.ceil(k / _STEP_BLOCKS))
    for start in tracked(range(0, k, width), "correcting the derivative"):
        block = np.s_[:, start : start + width]
        G[block], K[block] = step(L[block], rows.G[block], rows.K[block])
    return DerivativeRows(G, K)


def _long_step(system: ScaledSystem, L: Array, GL: Array, KtL: Array) -> tuple[Array, Array]:
    """GL and KᵀL after an ordinary step of refinement."""
    correction = system.correction(np.broadcast_to(0.0, KtL.shape), L, [-GL], [KtL], _LONG_STEP_BITS)
    return GL - correction.dx, KtL + correction.dw


def refined_columns(system: ScaledSystem, e: Array, g: Array, first: Columns, bits: int) -> tuple[Columns, float]:
    """The first solutions refined to so many bits, a few columns at a time, and the largest relative error left.

    A group of columns whose refinement diverges keeps its first solutions.
    """
    x = first.x.copy("F")
    w = first.w.copy("F")
    remaining_error = 0.0
    step = max(1, _REFINED_ENTRIES // len(w))
    for start in tracked(range(0, x.shape[1], step), "refining the derivative"):
        group = np.s_[:, start : start + step]
        refinement = refine(system, e[group], g[group], x[group], w[group], bits)
        if np.isfinite(refinement.relative_error).all():
            x[group] = refinement.x[0]  # Only the leading word is kept.
            w[group] = refinement.w[0]
        remaining_error = max(remaining_error, refinement.relative_error.max())
    return Columns(x, w), remaining_error


def drop_noise(system: ScaledSystem, first: Columns, refined: Columns) -> Columns:
    """Set to zero, in place, the refined entries that cannot be told from zero. A large weight would blow them up.

    The result has the absolute values of the entries that are in doubt, and zeros elsewhere. In doubt are the dropped
    ones and, for sparse data, all that are too small for refinement to see: LU alone does not get them right.
    """

    def drop(before: Array, after: Array, sizes: Array, largest: Array) -> Array:
        # ``sizes`` are the magnitudes of the entries, and ``largest`` is what each column of them is held against.
        resolution = RESOLVED * largest
        # An entry is noise if it is about as small as the resolution, and refinement has changed its leading bits.
        is_dropped = is_noise(before, after, sizes, resolution)
        is_doubtful = is_dropped
        if system.D.is_sparse:
            is_doubtful = is_dropped | ((sizes <= resolution) & (sizes > 0))
        doubtful_entries = np.abs(after * is_doubtful)
        after[is_dropped] = 0
        return doubtful_entries

    x_sizes = np.abs(refined.x)
    # An entry of w counts by its effect on Dᵀw, so it is multiplied by the size of its row of D.
    w_sizes = np.abs(system.row_sizes[:, None] * refined.w)
    largest_w = peak(w_sizes, 0)
    # G carries the rounding of the residual of Dᵀw into x, however small x is. ``G_size`` estimates ‖G‖.
    largest_x = np.maximum(peak(x_sizes, 0), _RESIDUAL_NOISE * system.G_size * largest_w)
    return Columns(drop(first.x, refined.x, x_sizes, largest_x), drop(first.w, refined.w, w_sizes, largest_w))


def unconverged(error: float, allowed_error: float) -> list[Warning]:
    """A list with one warning if refinement of the derivative has left more than the allowed error, or else empty."""
    if error > allowed_error:
        message = "Refinement of the derivative did not converge. Confirm with verify.reference."
        return [AccuracyWarning(message, cause=Cause.NOT_CONVERGED)]
    return []
