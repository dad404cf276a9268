"""The reference's reading of ``drop_redundant``: which constraints Bx = d the earlier ones imply.

A constraint is a *row* of B with its *target* in d. It is *redundant* if, to working precision, its row is a
combination of the rows above it, and its target the same combination of their targets. Since that is a question about
rounded data, it is decided in doubles.
"""

from typing import NamedTuple

import numpy as np

from eils._support.errors import DependentConstraintsError

from .matrices import Array

_ROUNDING = 16 * 2.0**-53
"""A combination of rows of length 1 may miss another such row by this number times 1 + Σ|coefficient|.

That covers the rounding of the data to doubles, and that of forming the combination.
"""


class _NearestCombination(NamedTuple):
    """The combination of some rows that comes nearest to another row."""

    coefficients: Array
    distance: float  # By how much it misses the row, in the 2-norm.
    tolerance: float  # The largest distance that rounding explains.


def _largest_magnitudes(entries: Array, axis: int) -> Array:
    """The largest absolute values along that axis, with 1 where there are only zeros. The axis stays, at length 1."""
    magnitudes = np.abs(entries).max(axis, keepdims=True, initial=0)
    return np.where(magnitudes == 0, 1, magnitudes)


def _in_common_units(B: Array, d: Array) -> tuple[Array, Array]:
    """The rows and targets of the same constraints in doubles, with columns of like size and rows of length 1.

    The Fractions are scaled before they are rounded, so that none overflows.
    """
    # Scaling a column, a row with its target, or all targets together does not change which rows are redundant.
    B = B / _largest_magnitudes(B, axis=0)
    row_magnitudes = _largest_magnitudes(B, axis=1)
    rows = (B / row_magnitudes).astype(float)
    targets = d / row_magnitudes[:, 0]
    targets = (targets / _largest_magnitudes(targets, axis=0)).astype(float)
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1)  # Only a row of zeros is shorter than 1.
    return rows / lengths[:, None], targets / lengths


def _nearest_combination(earlier_rows: Array, row: Array) -> _NearestCombination:
    """The combination of the earlier rows that fits the row best, by least squares.

    Its distance tells whether the row is independent. If it is not, the coefficients give the target that it must have.
    """
    basis = earlier_rows.T
    coefficients = np.zeros(len(earlier_rows))
    for _ in range(2):  # The second pass removes the errors of the first.
        # The earlier rows are independent, so rcond=0 keeps small singular values that the default would cut off.
        coefficients += np.linalg.lstsq(basis, row - basis @ coefficients, rcond=0)[0]
    distance = float(np.linalg.norm(row - basis @ coefficients))
    # Rounding may move the row, which has length 1, and each earlier row in proportion to its coefficient.
    tolerance = _ROUNDING * (1 + np.abs(coefficients).sum())
    return _NearestCombination(coefficients, distance, tolerance)


def _contradicts(earlier_rows: Array, earlier_targets: Array, target: float, combination: _NearestCombination) -> bool:
    """Whether a target differs from the combination of the earlier targets by more than rounding explains.

    If some x meets all these constraints, that difference is (row − combination of the rows)·x. So the tolerance of
    the rows is scaled by the largest entry of the shortest x that meets the earlier ones, or by the largest target.
    """
    all_targets = np.append(earlier_targets, target)
    shortest_x = np.linalg.lstsq(earlier_rows, earlier_targets)[0]
    scale = max(np.abs(all_targets).max(), np.abs(shortest_x).max())
    misfit = abs(target - combination.coefficients @ earlier_targets)
    return bool(misfit > len(all_targets) * combination.tolerance * scale)


def redundant_constraints(B: Array, d: Array) -> list[int]:
    """The indices of the constraints that earlier ones imply. One that contradicts them is refused."""
    rows, targets = _in_common_units(B, d)
    n = B.shape[1]
    independent: list[int] = []
    redundant: list[int] = []
    for index, row in enumerate(rows):
        earlier_rows = rows[independent]
        combination = _nearest_combination(earlier_rows, row)
        # No more than n rows can be independent, whatever distance rounding leaves.
        if len(independent) < n and combination.distance > combination.tolerance:
            independent.append(index)
        elif _contradicts(earlier_rows, targets[independent], targets[index], combination):
            raise DependentConstraintsError(
                f"B has contradictory constraints: B[{index}] is a combination of the rows above it to working "
                "precision, but d does not agree with that. Correct B or d.",
                argument="B",
            )
        else:
            redundant.append(index)
    return redundant
