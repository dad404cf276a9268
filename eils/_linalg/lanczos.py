"""The Lanczos process with full reorthogonalization."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from . import UNIT_ROUNDOFF, Array
from .blas import matmul


def ritz_values(apply: Callable[[Array], Array], start: Array, steps: int) -> Array:
    """Ascending Ritz values of a symmetric map of columns. They lie within the range of its eigenvalues."""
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
