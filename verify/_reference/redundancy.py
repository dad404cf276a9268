"""The reference's reading of ``drop_redundant``: the constraints that earlier ones imply, to working precision."""

import numpy as np

from eils._support.errors import DependentConstraintsError

from .matrices import Array

# A row is implied if a combination of the earlier ones misses it by no more than this share of the terms, once the
# rows have length 1. It covers the rounding of the data to doubles, and that of forming the combination.
_ROUNDING = 16 * 2.0**-53


def _largest(entries: Array, axis: int) -> Array:
    """The largest size along that axis, or 1 if there are only zeros."""
    sizes = np.abs(entries).max(axis, keepdims=True, initial=0)
    return np.where(sizes == 0, 1, sizes)


def _in_common_units(B: Array, d: Array) -> tuple[Array, Array]:
    """The same constraints in doubles, with columns of like size and rows of length 1."""
    B = B / _largest(B, axis=0)
    row_sizes = _largest(B, axis=1)
    rows = (B / row_sizes).astype(float)
    targets = d / row_sizes[:, 0]
    targets = (targets / _largest(targets, axis=0)).astype(float)
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1)
    return rows / lengths[:, None], targets / lengths


def redundant_constraints(B: Array, d: Array) -> list[int]:
    """The indices of the constraints that earlier ones imply. One that contradicts them is refused."""
    rows, targets = _in_common_units(B, d)
    independent: list[int] = []
    redundant: list[int] = []
    for index, row in enumerate(rows):
        basis = rows[independent].T
        coefficients = np.zeros(len(independent))
        for _ in range(2):  # The second pass removes the errors of the first.
            coefficients += np.linalg.lstsq(basis, row - basis @ coefficients, rcond=0)[0]
        tolerance = _ROUNDING * (1 + np.abs(coefficients).sum())
        if len(independent) < len(row) and np.linalg.norm(row - basis @ coefficients) > tolerance:
            independent.append(index)
            continue
        # What the combination misses shows in d, times an x that meets the other constraints.
        involved = targets[[*independent, index]]
        shortest_x = np.linalg.lstsq(basis.T, targets[independent])[0]
        scale = max(np.abs(involved).max(), np.abs(shortest_x).max())
        misfit = abs(targets[index] - coefficients @ targets[independent])
        if misfit > len(involved) * tolerance * scale:
            raise DependentConstraintsError(
                f"B has contradictory constraints: B[{index}] is a combination of the rows above it to working "
                "precision, but d does not agree with that. Correct B or d.",
                argument="B",
            )
        redundant.append(index)
    return redundant
