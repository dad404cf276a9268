"""Scalings of D = [A; B] by powers of two, so that units never look like loss of rank."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.wide import NO_EXPONENT, exponents
from .._support.arrays import Array

_HEADROOM = 250  # The heaviest rows stay below 2^250, so that their squares and products are doubles.
_ALIKE = 3  # Units within 2^3 of each other cannot change the condition by more than that.
_SWEEPS = 20  # Dense data settle in two; on a long band, further sweeps gain little.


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

    def __init__(self, A: Any, B: Any) -> None:
        self._shape, self._coordinates = (A.shape[0] + B.shape[0], A.shape[1]), None
        if isinstance(A, np.ndarray):
            self._exponents = np.concatenate([exponents(A), exponents(B)], out=np.empty(self._shape, np.int32, "F"))
        else:
            stored = sparse.vstack([A, B], format="coo")
            self._coordinates, self._exponents = stored.coords, exponents(stored.data)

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
        if self._coordinates is None:
            present = self._exponents != NO_EXPONENT
            total, count = (self._with(shift, axis) * present).sum(axis, np.int64), np.count_nonzero(present, axis)
        else:
            values = self._with(shift, axis)
            lines, size = self._coordinates[1 - axis], self._shape[1 - axis]
            total, count = np.bincount(lines, values, size), np.bincount(lines, minlength=size)
        return np.rint(total / np.maximum(count, 1)).astype(int)


def _undo(top: Array) -> Array:
    return np.where(top == NO_EXPONENT, 0, -top)


def candidates(A: Any, B: Any, from_weights: Array) -> Iterator[Scaling]:
    """Scalings in the order in which to try them, without any that is like an earlier one."""
    sizes, m, tried = _Magnitudes(A, B), len(from_weights), list[Array]()
    for columns in _units(sizes, from_weights, B.shape):
        if any(np.ptp(columns - earlier) <= _ALIKE for earlier in tried):
            continue
        tried.append(columns)
        tops = sizes.top(columns, 1)
        present = tops != NO_EXPONENT
        of_A = (tops[:m] + from_weights)[present[:m]]
        common = int(min(np.ptp(of_A) // 2, _HEADROOM) - of_A.max()) if len(of_A) else 0
        rows = np.concatenate([from_weights + common, _undo(tops[m:])])
        yield Scaling(rows, columns, common, np.where(present, tops + rows, NO_EXPONENT))


def _units(sizes: _Magnitudes, from_weights: Array, shape_of_B: tuple[int, int]) -> Iterator[Array]:
    """Exponents for the columns. No single rule suits every problem."""
    # A sets the unit of each unknown. B decides only for unknowns that A does not contain.
    top = sizes.top(np.concatenate([from_weights, np.full(shape_of_B[0], NO_EXPONENT)]), 0)
    absent = top == NO_EXPONENT
    if absent.any():
        top = np.where(absent, sizes.top(_undo(sizes.top(np.where(absent, NO_EXPONENT, -top), 1)), 0), top)
    yield _undo(top)

    # Rows first: a heavy row, or a negligible column of A, then does not set the units.
    columns = np.zeros(shape_of_B[1], int)
    yield _undo(sizes.top(_undo(sizes.top(columns, 1)), 0))

    # Geometric means undo a scaling of rows and of columns at once.
    for _ in range(_SWEEPS):
        previous, columns = columns, -sizes.mean(-sizes.mean(columns, 1), 0)
        if (columns == previous).all():
            break
    yield columns
