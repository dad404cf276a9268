"""Scalings of the rows and columns of D = [A; B] by powers of two, so that units never look like loss of rank.

A column may be scaled freely, since that only changes the unit of an unknown, and so may a row of B. The rows of A
weigh against each other in the objective, so they all get one common factor, on top of what W gives each. No rule for
the columns suits every problem, so there are three, and `factoring.py` tries them in turn.

Only the binary exponents of the entries are looked at. The *top* of a row or column is the exponent of its largest
entry, so that all its entries lie below 2^top. It is `NO_EXPONENT` if they are all zero. ``weight_exponents`` has the
power of two that the weights W give each row of A, which is near the root of that row's weight.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.chunks import column_ranges
from .._linalg.wide import NO_EXPONENT, exponents, normalizing_exponents
from .._support.arrays import Array, Matrix

_HEADROOM = 250  # The heaviest rows stay below 2^250, so that their squares and products are doubles.
_ALIKE = 3  # Column scalings that agree to 2^3, up to a common factor, give conditions that agree to 2^3 too.
_MOST_SWEEPS = 20  # Dense data settle in two; on a long band, further sweeps gain little.

_DOWN_COLUMNS = 0
_ALONG_ROWS = 1


class Scaling(NamedTuple):
    """The scaled entry (i, j) is D[i, j]·2^(row_exponents[i] + column_exponents[j])."""

    row_exponents: Array
    column_exponents: Array
    common_exponent: int  # What all rows of A get, on top of the exponents of their weights.
    row_tops: Array  # Scaled row i lies below 2^row_tops[i].


class _EntryExponents:
    """The binary exponents of the nonzero entries of the dense or sparse [A; B]."""

    def __init__(self, A: Matrix, B: Matrix) -> None:
        self.shape = (A.shape[0] + B.shape[0], A.shape[1])
        self._coordinates: tuple[Array, Array] | None = None  # The row and column of each entry of sparse data.
        if isinstance(A, np.ndarray):
            self._exponents = np.empty(self.shape, np.int32, order="F")
            for columns in column_ranges(A):
                np.concatenate([exponents(A[:, columns]), exponents(B[:, columns])], out=self._exponents[:, columns])
        else:
            stored = sparse.vstack([A, B], format="coo")
            self._coordinates = stored.coords
            self._exponents = exponents(stored.data)

    def column_tops(self, row_exponents: Array) -> Array:
        """The top of each column once the rows are scaled."""
        return self._tops(row_exponents, _DOWN_COLUMNS)

    def row_tops(self, column_exponents: Array) -> Array:
        """The top of each row once the columns are scaled."""
        return self._tops(column_exponents, _ALONG_ROWS)

    def _shifted(self, shifts: Array, axis: int) -> Array:
        """The exponents, with ``shifts[i]`` added to those whose index on that axis is i."""
        shifts = shifts.astype(np.int32)
        if self._coordinates is not None:
            return self._exponents + shifts[self._coordinates[axis]]
        return self._exponents + (shifts if axis == _ALONG_ROWS else shifts[:, None])

    def _tops(self, shifts: Array, axis: int) -> Array:
        """The top of each column after the rows get the ``shifts``, for `_DOWN_COLUMNS`; the reverse for `_ALONG_ROWS`.

        A shift of `NO_EXPONENT` makes entries count as zero.
        """
        if self._coordinates is None:
            tops = self._shifted(shifts, axis).max(axis)
        else:
            # Sparse data: each entry raises the top of its column or row, which is its index on the other axis.
            tops = np.full(self.shape[1 - axis], NO_EXPONENT, np.int32)
            np.maximum.at(tops, self._coordinates[1 - axis], self._shifted(shifts, axis))
        is_zero = tops < NO_EXPONENT // 2  # The shifts have moved the exponent of zero, but not this far.
        return np.where(is_zero, NO_EXPONENT, tops)

    def means(self, shifts: Array, axis: int) -> Array:
        """The rounded mean exponent of the nonzero entries, which is about the exponent of their geometric mean.

        For `_DOWN_COLUMNS`, each column gets a mean after the rows get the ``shifts``; the reverse for `_ALONG_ROWS`.
        """
        if self._coordinates is None:
            is_nonzero = self._exponents != NO_EXPONENT
            totals = (self._shifted(shifts, axis) * is_nonzero).sum(axis, np.int64)
            counts = np.count_nonzero(is_nonzero, axis)
        else:
            lines = self._coordinates[1 - axis]  # For each sparse entry, the column or row whose mean it enters.
            line_count = self.shape[1 - axis]
            totals = np.bincount(lines, weights=self._shifted(shifts, axis), minlength=line_count)
            counts = np.bincount(lines, minlength=line_count)
        return np.rint(totals / np.maximum(counts, 1)).astype(int)


def candidates(A: Matrix, B: Matrix, weight_exponents: Array) -> Iterator[Scaling]:
    """The scalings in the order to try them, except those whose columns are within `_ALIKE` of earlier ones."""
    entries = _EntryExponents(A, B)
    tried: list[Array] = []
    for column_exponents in _column_candidates(entries, weight_exponents):
        if any(np.ptp(column_exponents - earlier) <= _ALIKE for earlier in tried):
            continue
        tried.append(column_exponents)
        yield _completed(entries, column_exponents, weight_exponents)


def _column_candidates(entries: _EntryExponents, weight_exponents: Array) -> Iterator[Array]:
    """The exponents of the columns by each of the three rules. A later rule runs only if it is asked for."""
    yield _by_columns_of_A(entries, weight_exponents)
    yield _by_equilibrated_rows(entries)
    yield _by_geometric_means(entries)


def _by_columns_of_A(entries: _EntryExponents, weight_exponents: Array) -> Array:
    """The exponents that bring each column of the weighted A near 1. B decides only where that column is zero."""
    s = entries.shape[0] - len(weight_exponents)
    without_B = np.concatenate([weight_exponents, np.full(s, NO_EXPONENT)])  # This makes the rows of B count as zero.
    tops = entries.column_tops(without_B)
    is_only_in_B = tops == NO_EXPONENT
    if is_only_in_B.any():
        # The unknowns that have a unit by now set the sizes of the constraints, and those set the other units.
        known_columns = np.where(is_only_in_B, NO_EXPONENT, -tops)
        row_exponents = normalizing_exponents(entries.row_tops(known_columns))
        tops = np.where(is_only_in_B, entries.column_tops(row_exponents), tops)
    return normalizing_exponents(tops)


def _by_equilibrated_rows(entries: _EntryExponents) -> Array:
    """The exponents that bring each column near 1 after each row has been brought there.

    A heavy row, or a negligible column of A, then does not set the units.
    """
    unscaled_columns = np.zeros(entries.shape[1], int)
    row_exponents = normalizing_exponents(entries.row_tops(unscaled_columns))
    return normalizing_exponents(entries.column_tops(row_exponents))


def _by_geometric_means(entries: _EntryExponents) -> Array:
    """The exponents that bring the geometric means of rows and columns near 1, which undoes a scaling of both."""
    column_exponents = np.zeros(entries.shape[1], int)
    for _ in range(_MOST_SWEEPS):
        previous = column_exponents
        row_exponents = -entries.means(column_exponents, _ALONG_ROWS)
        column_exponents = -entries.means(row_exponents, _DOWN_COLUMNS)
        if (column_exponents == previous).all():
            break
    return column_exponents


def _completed(entries: _EntryExponents, column_exponents: Array, weight_exponents: Array) -> Scaling:
    """The scaling with these columns: each row of B comes near 1, and the rows of A are centred around 1."""
    m = len(weight_exponents)
    tops = entries.row_tops(column_exponents)
    is_nonzero = tops != NO_EXPONENT
    weighted_tops = (tops[:m] + weight_exponents)[is_nonzero[:m]]
    common_exponent = 0
    if len(weighted_tops):
        # The largest row goes as far above 1 as the smallest lies below it, as long as there is headroom.
        heaviest_top = min(np.ptp(weighted_tops) // 2, _HEADROOM)
        common_exponent = int(heaviest_top - weighted_tops.max())
    row_exponents = np.concatenate([weight_exponents + common_exponent, normalizing_exponents(tops[m:])])
    row_tops = np.where(is_nonzero, tops + row_exponents, NO_EXPONENT)
    return Scaling(row_exponents, column_exponents, common_exponent, row_tops)
