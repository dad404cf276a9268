"""Estimates of the norms of a matrix that is known only by its products with vectors."""

import math

import numpy as np
from scipy import linalg

from .._support.arrays import UNIT_ROUNDOFF, Array
from .blas import dot, matmul, peak
from .operators import BlockMap, LinearMap

_PROBE_COUNT = 4
_STORED_PROBES = np.random.default_rng(0).standard_normal((2048, _PROBE_COUNT))  # Small problems need not draw anew.
_STORED_PROBES.flags.writeable = False

_PROJECTION_NOISE = 64 * UNIT_ROUNDOFF  # The share of a vector that is left after twice projecting out its span.

# `largest_row_sum` is a block form of Hager's method. It tries so many combinations of rows at once, and improves them
# in at most so many steps. The number of steps is LAPACK's. The benchmark of the estimators shows the accuracy.
_HAGER_COLUMNS = 4
_HAGER_STEPS = 5


def probes(length: int) -> Array:
    """Four vectors of that length with standard normal entries, as columns. They are the same on every call.

    The `typical_length` of their images under a matrix estimates its Frobenius norm. The estimate is ten times too
    small with a probability of 2e-4 at most.
    """
    if length <= len(_STORED_PROBES):
        return _STORED_PROBES[:length]
    return np.random.default_rng(0).standard_normal((length, _PROBE_COUNT))


def typical_length(columns: Array) -> float:
    """The root mean square of the 2-norms of the columns, without overflow. It is infinite if any entry is NaN."""
    largest = float(peak(columns))
    if largest == 0:
        return 0.0
    if not largest < math.inf:
        return math.inf
    normalized = columns / largest
    return largest * math.sqrt(dot(normalized, normalized) / columns.shape[1])


def probed_norm(matrix: LinearMap, column_count: int) -> float:
    """An estimate of the Frobenius norm of a map with so many columns, which can err on either side."""
    return typical_length(matrix @ probes(column_count))


def ritz_values(apply: BlockMap, start: Array, steps: int) -> Array:
    """The ascending Ritz values of a symmetric map after at most so many Lanczos steps from the start vector.

    They lie within the range of its eigenvalues, and the outer ones come near the ends of that range first.
    """
    basis = np.zeros((min(steps, len(start)), len(start)))
    diagonal = []
    off_diagonal = []
    vector = start.reshape(-1, 1) / linalg.norm(start)
    for step in range(len(basis)):
        basis[step] = vector[:, 0]
        image = apply(vector)
        image_norm = linalg.norm(image)
        diagonal.append(float((vector * image).sum()))

        known = basis[: step + 1]
        for _ in range(2):  # The second projection removes the rounding errors of the first.
            image = image - matmul(known.T, matmul(known, image))
        new_part = linalg.norm(image)
        off_diagonal.append(new_part)
        if new_part <= _PROJECTION_NOISE * image_norm:  # The basis spans an invariant subspace.
            break
        vector = image / new_part
    # The last off-diagonal entry belongs to a next basis vector, which was not taken.
    return linalg.eigvalsh_tridiagonal(diagonal, off_diagonal[:-1], lapack_driver="sterf")


def largest_row_sum(matrix: LinearMap, row_count: int, rng: np.random.Generator) -> float:
    """A lower bound of the ∞-norm of the matrix, by the block method of Higham and Tisseur (2000).

    Each step takes the 1-norms of a few combinations of the rows. The signs of those combinations point to the rows
    that are likely to have larger sums, and those rows are taken next.
    """
    if row_count <= _HAGER_COLUMNS:  # All rows fit into the first step, so the result is exact.
        coefficients = np.eye(row_count)
        is_untried = np.zeros(row_count, bool)
    else:
        # Each column has the coefficients of one combination. Their 1-norm is 1, so none exceeds the largest row sum.
        random_signs = rng.choice([-1.0, 1.0], (row_count, _HAGER_COLUMNS - 1))
        coefficients = np.hstack([np.ones((row_count, 1)), random_signs]) / row_count
        is_untried = np.ones(row_count, bool)

    largest = 0.0
    for step in range(_HAGER_STEPS + 1):
        combinations = matrix.T @ coefficients
        row_sum = float(np.abs(combinations).sum(axis=0).max())
        if row_sum <= largest and step > 1:  # Step 0 has only averaged rows, so step 1 need not beat it.
            break
        largest = max(largest, row_sum)
        if not is_untried.any() or step == _HAGER_STEPS:
            break

        signs = np.where(combinations < 0, -1.0, 1.0)
        lower_bounds = np.abs(matrix @ signs).max(axis=1)  # Each is at most the 1-norm of its row.
        order = np.argsort(-lower_bounds, kind="stable")
        next_rows = order[is_untried[order]][:_HAGER_COLUMNS]
        is_untried[next_rows] = False
        coefficients = (np.arange(row_count)[:, None] == next_rows).astype(float)
    return largest
