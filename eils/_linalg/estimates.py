"""Estimates of norms from products alone."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from .._support.arrays import UNIT_ROUNDOFF, Array
from .blas import Operator, matmul

_HAGER_COLUMNS, _HAGER_STEPS = 4, 5  # The steps are LAPACK's. The benchmark of the estimators shows what they reach.


def ritz_values(apply: Callable[[Array], Array], start: Array, steps: int) -> Array:
    """Ascending Ritz values of a symmetric map, by Lanczos steps. They lie within the range of its eigenvalues."""
    basis = np.zeros((min(steps, len(start)), len(start)))
    diagonal, beside = [], []
    vector = start.reshape(-1, 1) / linalg.norm(start)
    for step in range(len(basis)):
        basis[step] = vector[:, 0]
        image = apply(vector)
        size, known = linalg.norm(image), basis[: step + 1]
        diagonal.append(float((vector * image).sum()))
        for _ in range(2):
            image = image - matmul(known.T, matmul(known, image))
        beside.append(linalg.norm(image))
        if beside[-1] <= 64 * UNIT_ROUNDOFF * size:  # What is left is the rounding of the two projections.
            break
        vector = image / beside[-1]
    return linalg.eigvalsh_tridiagonal(diagonal, beside[:-1], lapack_driver="sterf")


def largest_row_sum(matrix: Operator, k: int, rng: np.random.Generator) -> float:
    """A lower bound of the largest row sum of |matrix|, by the block method of Higham and Tisseur (2000)."""
    mix = np.eye(k, min(k, _HAGER_COLUMNS))
    if k > _HAGER_COLUMNS:
        mix = np.hstack([np.ones((k, 1)), rng.choice([-1.0, 1.0], (k, _HAGER_COLUMNS - 1))]) / k
    best, untried = 0.0, np.full(k, k > _HAGER_COLUMNS)
    for step in range(_HAGER_STEPS + 1):
        combined = matrix.T @ mix
        value = float(np.abs(combined).sum(0).max())
        if value <= best and step > 1:
            break
        best = max(best, value)
        if not untried.any() or step == _HAGER_STEPS:
            break
        promise = np.abs(matrix @ np.where(combined < 0, -1.0, 1.0)).max(1)
        order = np.argsort(-promise, kind="stable")
        chosen = order[untried[order]][:_HAGER_COLUMNS]
        untried[chosen] = False
        mix = (np.arange(k)[:, None] == chosen).astype(float)
    return best
