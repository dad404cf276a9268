"""Scalings of D = [A; B] by powers of two, so that units never look like loss of rank."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._linalg import Array
from .._linalg.wide import NO_EXPONENT, exponents

_HEADROOM = 250
_SWEEPS = 20


class Scaling(NamedTuple):
    """Exponents: the scaled entry (i, j) is D[i, j]·2^(rows[i] + columns[j]).

    The rows of A all get ``common`` on top of what W gives them, so the minimizer stays the same.
    Scaled row i lies below 2^tops[i].
    """

    rows: Array
    columns: Array
    common: int
    tops: Array


class _Magnitudes:
    """The binary exponents of the nonzero entries of a dense or sparse matrix."""

    def __init__(self, matrix: Any) -> None:
        self._shape = matrix.shape
        self._coordinates = matrix.tocoo().coords if sparse.issparse(matrix) else None
        self._exponents = exponents(matrix if self._coordinates is None else matrix.data)

    def _with(self, shift: Array, axis: int) -> Array:
        shift = shift.astype(np.int32)
        if self._coordinates is None:
            return self._exponents + (shift if axis else shift[:, None])
        return self._exponents + shift[self._coordinates[axis]]

    def top(self, shift: Array, axis: int) -> Array:
        """The largest exponent along the axis after shifting along it, or NO_EXPONENT if all is zero."""
        if self._coordinates is None:
            top = self._with(shift, axis).max(axis)
        else:
            top = np.full(self._shape[1 - axis], NO_EXPONENT, np.int32)
            np.maximum.at(top, self._coordinates[1 - axis], self._with(shift, axis))
        return np.where(top < NO_EXPONENT // 2, NO_EXPONENT, top)

    def mean(self, shift: Array, axis: int) -> Array:
        values = self._with(shift, axis)
        if self._coordinates is None:
            present = self._exponents != NO_EXPONENT
            total, count = values.sum(axis, where=present), present.sum(axis)
        else:
            lines, size = self._coordinates[1 - axis], self._shape[1 - axis]
            total, count = np.bincount(lines, values, size), np.bincount(lines, minlength=size)
        return np.rint(total / np.maximum(count, 1)).astype(int)


def _undo(top: Array) -> Array:
    return np.where(top == NO_EXPONENT, 0, -top)


def candidates(D: Any, from_weights: Array) -> Iterator[Scaling]:
    """Scalings in the order in which to try them; no single rule suits every problem."""
    sizes, m = _Magnitudes(D), len(from_weights)

    def complete(columns: Array) -> Scaling:
        tops = sizes.top(columns, 1)
        present = tops != NO_EXPONENT
        of_A = (tops[:m] + from_weights)[present[:m]]
        common = int(min(np.ptp(of_A) // 2, _HEADROOM) - of_A.max()) if len(of_A) else 0
        rows = np.concatenate([from_weights + common, _undo(tops[m:])])
        return Scaling(rows, columns, common, np.where(present, tops + rows, NO_EXPONENT))

    # A sets the unit of each unknown. B decides only for unknowns that A does not contain.
    top = sizes.top(np.concatenate([from_weights, np.full(D.shape[0] - m, NO_EXPONENT)]), 0)
    absent = top == NO_EXPONENT
    if absent.any():
        top = np.where(absent, sizes.top(_undo(sizes.top(np.where(absent, NO_EXPONENT, -top), 1)), 0), top)
    yield complete(_undo(top))

    # Rows first: a heavy row, or a negligible column of A, then does not set the units.
    columns = np.zeros(D.shape[1], int)
    yield complete(_undo(sizes.top(_undo(sizes.top(columns, 1)), 0)))

    # Geometric means undo a scaling of rows and of columns at once.
    for _ in range(_SWEEPS):
        previous, columns = columns, -sizes.mean(-sizes.mean(columns, 1), 0)
        if (columns == previous).all():
            break
    yield complete(columns)
