"""Linear algebra on numpy arrays of mpmath numbers, at a precision of its own."""

from math import inf

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from .matrices import Array


class MpmathAlgebra:
    """Matrix operations with so many bits. They run in a private ``context``, so mpmath's global precision stays.

    An operation raises ZeroDivisionError if the bits are too few for it.
    """

    def __init__(self, bits: int) -> None:
        self.context = mpmath.MPContext()
        self.context.prec = bits

    def numbers(self, values: ArrayLike) -> Array:
        """An array of Fractions, ints or floats as mpmath numbers."""

        def convert(value: float) -> mpmath.mpf:
            numerator, denominator = value.as_integer_ratio()
            return self.context.mpf(numerator) / denominator

        return np.asarray(np.frompyfunc(convert, 1, 1)(np.asarray(values, object)), object)

    def product(self, first: Array, second: Array) -> Array:
        """The product of two matrices. If the first is flat, it stands for a diagonal matrix."""
        if first.ndim == 1:
            return first[:, None] * second
        columns = second.T.tolist()
        result = np.empty((len(first), len(columns)), object)
        for i, row in enumerate(first.tolist()):
            result[i] = [self.context.fdot(row, column) for column in columns]
        return result

    def inverse(self, square: Array) -> Array:
        """The inverse of a matrix, by Gauss-Jordan elimination with row pivoting.

        mpmath's own solver is not used, since it calls badly scaled matrices singular.
        """
        size = len(square)
        augmented = np.hstack([square, self.numbers(np.eye(size))])
        for column in range(size):
            pivot = column + np.abs(augmented[column:, column]).argmax()
            augmented[[column, pivot]] = augmented[[pivot, column]]
            pivot_row = augmented[column, column:] / augmented[column, column]
            augmented[:, column:] -= np.outer(augmented[:, column], pivot_row)
            augmented[column, column:] = pivot_row
        return augmented[:, size:]

    def cholesky(self, W: Array) -> Array:
        """The upper triangular R with RᵀR = W, for a positive definite W. A flat W is a diagonal, and so is its R."""
        if W.ndim == 1:
            return np.array([self.context.sqrt(entry) for entry in W])
        R = W.copy()
        for i in range(len(R)):
            if R[i, i] <= 0:  # W is definite, so only rounding can cause this.
                raise ZeroDivisionError("too few digits to factor W")
            R[i, i:] /= self.context.sqrt(R[i, i])
            R[i + 1 :, i + 1 :] -= np.outer(R[i, i + 1 :], R[i, i + 1 :])
            R[i + 1 :, i] = self.context.zero
        return R

    def vector_norm(self, entries: Array, order: float) -> mpmath.mpf:
        """The norm of order 1, 2 or ∞ of all entries of an array, taken as one vector."""
        magnitudes = np.abs(entries).ravel().tolist()
        if order == inf:
            return max(magnitudes)
        if order == 1:
            return self.context.fsum(magnitudes)
        return self.context.sqrt(self.context.fdot(magnitudes, magnitudes))

    def largest_eigenvalue(self, symmetric: Array) -> mpmath.mpf:
        """The largest eigenvalue of a symmetric matrix."""
        return max(self.context.eigsy(self.context.matrix(symmetric.tolist()), eigvals_only=True))
