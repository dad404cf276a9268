"""The thresholds and the array functions that the library shares with the modules that it generates.

It needs only numpy, and all below the imports is copied into those modules as it stands.
"""

from collections.abc import Sequence

import numpy as np

# Errors are estimated by *shaken* runs, in which the data and all results get random errors above those of rounding.
# How far these runs move a value is its *noise*. The *vec* of a matrix has its columns above each other.

PROMISED_ERROR = 1e-6  # That is more than a condition number is used for.
SHAKE = 2.0**-46  # With 128 roundoffs, rounding does not swallow the random errors.
SAFETY = 4  # Two shaken runs all but never move a value by less than its error divided by this.
MOST_PIVOT_ERROR = 0.1  # Noise changes a solve with a singular matrix completely, and this is well below that.
MOST_STEPS = 100  # Newton's method needs about ten from a fair start, and gains a bit a step from a bad one.
PROBES = 8  # With so many random columns, the noise in a row is never small by chance.
BATCH_ENTRIES = 2**17  # Gradients are formed in batches that fit in the cache.


def unfold(matrix: np.ndarray, outer: int, size: int) -> np.ndarray:
    """The matrix with the entry [(i, j, k), l] moved to [j, (i, k, l)], where i < outer and j < size.

    So (I ⊗ A ⊗ I)·Z is fold(A·unfold(Z)), and no Kronecker product is formed.
    """
    return np.reshape(matrix, (outer, size, -1)).swapaxes(0, 1).reshape(size, -1)


def fold(matrix: np.ndarray, outer: int, rows: int) -> np.ndarray:
    """The inverse of `unfold`. The result has so many rows."""
    return np.reshape(matrix, (len(matrix), outer, -1)).swapaxes(0, 1).reshape(rows, -1)


def factor_stack(factors: Sequence[np.ndarray], widths: Sequence[int], batch: range) -> np.ndarray:
    """For each entry i of the batch, the factors Fᵢ of several terms Fᵢ Gᵢᵀ side by side.

    A factor has ``width`` columns for each entry, with the entry's index running fastest; or it is the same for all.
    """
    stacks = []
    for factor, width in zip(factors, widths, strict=True):
        stack = factor.reshape(len(factor), width, -1).transpose(2, 0, 1)
        stacks.append(stack[batch] if len(stack) > 1 else stack.repeat(len(batch), axis=0))
    return np.concatenate(stacks, axis=2)


def batches(count: int, entries_of_each: int) -> list[range]:
    """The indices below ``count``, in batches with about `BATCH_ENTRIES` entries."""
    length = max(1, BATCH_ENTRIES // entries_of_each)
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def noise_in(plain: np.ndarray, shaken: Sequence[np.ndarray]) -> np.ndarray:
    """For each entry, an estimate of its error from above, by its values in the shaken runs."""
    return SAFETY * np.max([np.abs(other - plain) for other in shaken], axis=0)


def moved(unknown: np.ndarray, change: np.ndarray, tolerance: object) -> np.ndarray:
    """An unknown after Newton's step. An entry that the step cancels within the tolerance becomes zero.

    An entry that tends to zero would otherwise never settle. Any other entry is restored by the next step.
    """
    total = unknown + change
    return np.where(np.abs(total) <= np.abs(unknown) * tolerance, 0 * total, total)


def differing_rows(sides: Sequence[np.ndarray], shaken_sides: Sequence[Sequence[np.ndarray]]) -> np.ndarray:
    """For each row, whether two sides of an equation differ in it by more than its noise."""
    left, right = sides
    left_noise = noise_in(left, [other[0] for other in shaken_sides])
    right_noise = noise_in(right, [other[1] for other in shaken_sides])
    return np.abs(left - right).max(axis=1) > (left_noise + right_noise).max(axis=1)
