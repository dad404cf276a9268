"""Which columns or constraints depend on each other: for the words of a refusal, and for dropping constraints."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._support.arrays import UNIT_ROUNDOFF, Array, dense
from .._support.errors import DependentConstraintsError, LimitError, NoUniqueMinimumError
from .._support.tables import printable

_MOST_SPARSE_ENTRIES = 2**24  # of the dense copy; its QR takes seconds
_ROUNDING = 16 * UNIT_ROUNDOFF  # of a combination of a few unit vectors, and of the QR that finds it
_INVOLVED = 1e-6  # of the largest coefficient; rounding gives the others u times the condition of the rest
_INDEPENDENT = 1e-12  # From here on, accuracy is promised.
_MOST_NAMED = 12


class Dependence(NamedTuple):
    """Vectors whose combination with these coefficients is zero, but for a part ``left`` of its terms."""

    indices: Array
    coefficients: Array
    left: float

    @property
    def involved(self) -> list[int]:
        return self.indices[np.abs(self.coefficients) > _INVOLVED * np.abs(self.coefficients).max()].tolist()


def _nearest(vectors: Array, indices: Array) -> Dependence:
    """The first of those columns that depends on the ones before it, or else the one that comes nearest to that."""
    R = linalg.qr(vectors[:, indices], mode="r", check_finite=False)[0][: len(indices)]
    distances, found = np.append(np.abs(R.diagonal()), np.zeros(len(indices) - len(R))), []
    first_zero = int(np.argmin(distances > 0)) if not distances.all() else len(distances)
    for j in sorted({*np.flatnonzero(distances[: first_zero + 1] < math.sqrt(_ROUNDING)), int(distances.argmin())}):
        coefficients = np.append(linalg.solve_triangular(R[:j, :j], R[:j, j], check_finite=False), -1)
        found.append(Dependence(indices[: j + 1], coefficients, distances[j] / np.abs(coefficients).sum()))
        if found[-1].left <= _ROUNDING:
            break
    return min(found, key=lambda dependence: dependence.left)


def _units(matrix: Array, axis: int) -> Array:
    sizes = np.abs(matrix).max(axis, keepdims=True, initial=0)
    return np.where(sizes > 0, sizes, 1.0)


def _unit_columns(matrix: Array) -> tuple[Array, Array]:
    """The columns at length 1, and their lengths."""
    units = _units(matrix, 0)
    lengths = units * _units(np.linalg.norm(matrix / units, axis=0, keepdims=True), 0)
    return matrix / lengths, lengths[0]


def _listed(names: Sequence[str]) -> str:
    shown = list(map(printable, names[:_MOST_NAMED])) + [f"{len(names) - _MOST_NAMED:,} more"] * (
        len(names) > _MOST_NAMED
    )
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _too_large(matrix: Any, rows: int) -> bool:
    return sparse.issparse(matrix) and rows * matrix.shape[1] > _MOST_SPARSE_ENTRIES


def _dependent_rows(B: Any, d: Array) -> Iterator[tuple[Dependence, bool]]:
    """Each row that depends on earlier ones, and whether d agrees with it; last, the one that comes nearest."""
    B = np.asarray(dense(B), float)
    (vectors, lengths), indices = _unit_columns((B / _units(B, 0)).T), np.arange(len(d))
    while len(indices):
        found = _nearest(vectors, indices)
        targets = np.asarray(d, float)[found.indices] / lengths[found.indices]
        # The combination misses zero by its rounding, and d shows that times an x that meets the other constraints.
        shortest_x = np.linalg.lstsq(vectors[:, found.indices[:-1]].T, targets[:-1])[0]
        scale = max(np.abs(targets).max(), np.abs(shortest_x).max())
        slack = max(_ROUNDING, 4 * found.left) * np.abs(found.coefficients).sum() * scale
        yield found, bool(abs(found.coefficients @ targets) <= len(found.indices) * slack)
        if found.left > _ROUNDING:
            return
        indices = indices[indices != found.indices[-1]]


def _refusal(found: Dependence, consistent: bool, names: Sequence[str]) -> DependentConstraintsError:
    listed, several = _listed([names[i] for i in found.involved]), len(found.involved) > 1
    cause = f"{listed} are linearly dependent to working precision" if several else f"{listed} is zero"
    if not consistent:
        return DependentConstraintsError(
            f"B has contradictory constraints: {cause}, but d does not agree with that. Correct B or d."
        )
    option = ", or pass drop_redundant=True (--drop-redundant)" * bool(found.left <= _ROUNDING)
    return DependentConstraintsError(
        f"B has dependent constraints: {cause}. Remove {names[found.indices[-1]]}, which is redundant{option}."
    )


def redundant_constraints(B: Any, d: Array, names: Sequence[str]) -> list[int]:
    """Those that earlier ones imply. It refuses any that contradict them."""
    if _too_large(B, len(d)):
        raise LimitError(
            f"drop_redundant needs B dense, with at most {_MOST_SPARSE_ENTRIES:,} entries. Drop them yourself."
        )
    dependent = [(found, consistent) for found, consistent in _dependent_rows(B, d) if found.left <= _ROUNDING]
    for found, consistent in dependent:
        if not consistent:
            raise _refusal(found, False, names)
    return [int(found.indices[-1]) for found, _ in dependent]


def constraints_to_blame(B: Any, d: Array, names: Sequence[str]) -> DependentConstraintsError | None:
    """For constraints that were found dependent. A contradiction comes before a redundancy."""
    if _too_large(B, len(d)):
        return None
    first, *others = _dependent_rows(B, d)
    contradictions = [(found, consistent) for found, consistent in others if not consistent and found.left <= _ROUNDING]
    return _refusal(*(contradictions[0] if first[1] and contradictions else first), names)


def columns_to_blame(A: Any, B: Any, names: Sequence[str], certain: bool) -> NoUniqueMinimumError | None:
    """Unless it is ``certain`` that rank was lost, only a dependence at the level of rounding is to blame."""
    if _too_large(A, A.shape[0] + B.shape[0]):
        return None
    A, B = dense(A) / _units(dense(A), 0), dense(B) / _units(dense(A), 0)
    found = _nearest(_unit_columns(np.vstack([A, B / _units(B, 1)]))[0], np.arange(A.shape[1]))
    if not certain and found.left > _ROUNDING:
        return None
    involved, where = found.involved, "[A; B]" if len(B) else "A"
    listed, varying = _listed([names[j] for j in involved]), [j for j in involved if np.ptp(A[:, j])]
    if len(involved) == 1:
        return NoUniqueMinimumError(
            f"There is no unique minimum: of the columns of {where}, {listed} is zero. Remove it."
        )
    remedy = "Remove one of them, or add rows or constraints."
    if len(varying) == len(involved) - 1 and varying:
        centred = _unit_columns(A[:, varying] - A[:, varying].mean(0))[0]
        if _nearest(centred, np.arange(len(varying))).left > _INDEPENDENT:
            remedy = "They vary too little for their size. Centre them, before you take any powers or products."
    return NoUniqueMinimumError(
        f"There is no unique minimum: of the columns of {where}, {listed} are linearly dependent to working "
        f"precision. {remedy}"
    )
