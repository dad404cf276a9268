"""The geometric series of a nonnegative matrix, with every entry accurate relative to itself."""

import numpy as np
from scipy.linalg import lapack

from .._support.arrays import Array
from .blas import matmul

_LEAST_PIVOT = 2.0**-24  # A smaller one could be a zero that the rounding errors of P have made positive.
_DOMINANT = 0.5  # Below this sum of each column of P, I − P is diagonally dominant with much room for rounding.


def geometric_series(P: Array) -> Array | None:
    """I + P + P² + ... = (I − P)⁻¹ for a square P ≥ 0, or None if the series may diverge or P has a NaN.

    This is block elimination without pivoting. Its pivots are all positive just if the spectral radius of P is below
    1. Apart from 1 − P in a pivot it only adds and multiplies nonnegative numbers. So a small entry is not lost beside
    large ones, as it can be in LAPACK's pivoted elimination. That does just the same, and faster, on a block whose
    diagonal dominates, since it exchanges no rows there.
    """
    if len(P) == 1:
        return 1 / (1 - P) if 1 - P[0, 0] > _LEAST_PIVOT else None
    if P.sum(axis=0).max() <= _DOMINANT:
        factors, pivots, _ = lapack.dgetrf(np.eye(len(P)) - P, overwrite_a=True)
        workspace, _ = lapack.dgetri_lwork(len(P))
        return np.abs(lapack.dgetri(factors, pivots, lwork=int(workspace), overwrite_lu=True)[0])  # −0 becomes 0.

    first = slice(len(P) // 2)
    second = slice(len(P) // 2, None)
    first_series = geometric_series(P[first, first])
    if first_series is None:
        return None
    rightward = matmul(first_series, P[first, second])
    second_series = geometric_series(P[second, second] + matmul(P[second, first], rightward))
    if second_series is None:
        return None

    series = np.empty(P.shape)
    series[second, second] = second_series
    series[first, second] = matmul(rightward, second_series)
    series[second, first] = matmul(second_series, matmul(P[second, first], first_series))
    series[first, first] = first_series + matmul(rightward, series[second, first])
    return series
