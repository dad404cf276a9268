"""Which columns of [A; B], or which of the constraints Bx = d, depend linearly on each other.

That serves to word a refusal once the solver has found a loss of rank, and to drop redundant constraints.
The vectors are scaled to length 1, so that units do not matter, and taken in their order by a QR factorization without
pivoting. A *dependence* is a combination Σ cᵢvᵢ of such vectors that is zero or nearly so. Its *remainder* is
‖Σ cᵢvᵢ‖₂ / Σ|cᵢ|. A constraint that depends on earlier ones is *redundant* if the same combination of the right sides
is zero too, and *contradictory* if not. u is the unit roundoff.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._support.arrays import UNIT_ROUNDOFF, Array, Matrix, dense
from .._support.errors import DependentConstraintsError, LimitError, NoUniqueMinimumError
from .._support.spelling import printable
from .._support.wording import listed

_MOST_SPARSE_ENTRIES = 2**24
"""The largest dense copy that is made of a sparse matrix. Its QR factorization takes seconds."""

_ROUNDING = 16 * UNIT_ROUNDOFF
"""The rounding error of a combination of a few unit vectors, and of the QR factorization that finds it."""

_SUSPECT_DISTANCE = math.sqrt(_ROUNDING)
"""A unit vector this close to the span of others may depend on them: large coefficients magnify the rounding."""

_REMAINDER_MARGIN = 4
"""A safety factor: d may miss a dependence by this many times as much as the rows of B do."""

_INVOLVED_SHARE = 1e-6
"""A vector takes part in a dependence if its coefficient exceeds this share of the largest.

Rounding gives the other vectors coefficients of about u times the condition of the rest.
"""

_INDEPENDENT = 1e-12
"""Vectors whose remainder is larger are independent enough for the accuracy that eils promises."""


class _Dependence(NamedTuple):
    """A combination of unit vectors that is zero or nearly so. The last of them has the coefficient −1."""

    indices: Array
    coefficients: Array
    remainder: float  # The length of the combination, divided by the sum of the lengths of its terms.

    @property
    def is_exact(self) -> bool:
        """Whether the combination is zero to working precision."""
        return bool(self.remainder <= _ROUNDING)

    @property
    def last(self) -> int:
        """The index of the vector that depends on the ones before it."""
        return int(self.indices[-1])

    @property
    def involved(self) -> list[int]:
        """The indices of the vectors whose coefficients are more than noise."""
        sizes = np.abs(self.coefficients)
        return self.indices[sizes > _INVOLVED_SHARE * sizes.max()].tolist()


class _DependentConstraint(NamedTuple):
    """A dependence among the rows of B, and whether the same combination of the entries of d is zero too."""

    dependence: _Dependence
    is_consistent: bool

    @property
    def is_contradiction(self) -> bool:
        """Whether the rows are dependent to working precision while d disagrees."""
        return self.dependence.is_exact and not self.is_consistent


def _first_dependence(vectors: Array, indices: Array) -> _Dependence:
    """The combination that expresses the first dependent column by the columns before it.

    ``vectors`` has columns of length 1 or 0, of which only those with the given indices are looked at. If none of them
    is dependent to working precision, the result is the combination with the smallest remainder among those tried.
    """
    count = len(indices)
    padded_R = linalg.qr(vectors[:, indices], mode="r", check_finite=False)[0]  # scipy returns a tuple of one.
    R = padded_R[:count]  # Any further rows are zero.
    # |R[j, j]| is the distance of column j from the span of the earlier ones. It is 0 for a j past the last row of R.
    distances = np.append(np.abs(R.diagonal()), np.zeros(count - len(R)))

    # After a distance of exactly zero R is singular, and no later column can be solved for.
    solvable_count = count if distances.all() else int(np.argmin(distances > 0)) + 1
    suspects = np.flatnonzero(distances[:solvable_count] < _SUSPECT_DISTANCE)
    nearest = int(distances.argmin())  # It is tried too, so that there is a result if no column is suspect.

    dependences = []
    for j in sorted({*suspects, nearest}):
        # The best combination of the earlier columns, minus column j, has the length distances[j].
        coefficients = np.append(linalg.solve_triangular(R[:j, :j], R[:j, j], check_finite=False), -1)
        dependence = _Dependence(indices[: j + 1], coefficients, distances[j] / np.abs(coefficients).sum())
        dependences.append(dependence)
        if dependence.is_exact:
            break
    return min(dependences, key=lambda dependence: dependence.remainder)


def _largest_entries(matrix: Array, axis: int) -> Array:
    """The largest absolute entry of each column (axis 0) or row (axis 1), to divide by. It is 1 where all are zero."""
    sizes = np.abs(matrix).max(axis, keepdims=True, initial=0)
    return np.where(sizes > 0, sizes, 1.0)


def _column_lengths(matrix: Array) -> Array:
    """The 2-norm of each column, to divide by. It is 1 for a column of zeros."""
    units = _largest_entries(matrix, axis=0)  # In these units no square overflows.
    norms = np.linalg.norm(matrix / units, axis=0)
    return units[0] * np.where(norms > 0, norms, 1.0)


def _dependence_of_columns(matrix: Array) -> _Dependence:
    """The first dependence among all columns of the matrix, or the nearest to one, once each is scaled to length 1."""
    return _first_dependence(matrix / _column_lengths(matrix), np.arange(matrix.shape[1]))


def _names_in_words(names: Sequence[str], indices: Sequence[int]) -> str:
    """The names with these indices, as in "u, v and w"."""
    return listed([printable(names[i]) for i in indices], before_last=" and ")


def _is_too_large(matrix: Matrix, row_count: int) -> bool:
    """Whether the matrix is sparse, and a dense one with its columns and so many rows would be past the limit."""
    return sparse.issparse(matrix) and row_count * matrix.shape[1] > _MOST_SPARSE_ENTRIES


def _dependent_constraints(B: Matrix, d: Array) -> Iterator[_DependentConstraint]:
    """Each constraint that depends on earlier ones to working precision, in order.

    If independent constraints remain, the last item is the one among them that comes nearest to being dependent. It is
    the one to blame where the solver has found a dependence that this test does not.
    """
    B = np.asarray(dense(B), float)
    constraints = (B / _largest_entries(B, axis=0)).T  # Each is a column, and the units of x are taken out.
    lengths = _column_lengths(constraints)
    vectors = constraints / lengths
    remaining = np.arange(len(d))
    while remaining.size:
        dependence = _first_dependence(vectors, remaining)
        targets = d[dependence.indices] / lengths[dependence.indices]  # The right sides, scaled as their rows are.
        yield _DependentConstraint(dependence, _targets_agree(dependence, vectors, targets))
        if dependence.remainder > _ROUNDING:
            return
        remaining = remaining[remaining != dependence.last]  # The dependent one goes, and the search starts again.


def _targets_agree(dependence: _Dependence, vectors: Array, targets: Array) -> bool:
    """Whether the combination that makes the constraints zero makes their right sides zero too, up to rounding.

    The columns of ``vectors`` are all rows of B at length 1. ``targets`` has the entries of d for the rows in the
    dependence, scaled alike.
    """
    # If an x meets all these constraints, then Σ cᵢ·targetᵢ = (Σ cᵢvᵢ)ᵀx, where Σ cᵢvᵢ is zero only up to rounding.
    # So the slack grows with the size of x, which we take from the shortest x that meets all but the last of them.
    other_constraints = vectors[:, dependence.indices[:-1]].T
    shortest_x = np.linalg.lstsq(other_constraints, targets[:-1])[0]
    scale = max(np.abs(targets).max(), np.abs(shortest_x).max())
    relative_error = max(_ROUNDING, _REMAINDER_MARGIN * dependence.remainder)
    slack = relative_error * np.abs(dependence.coefficients).sum() * scale
    return bool(abs(dependence.coefficients @ targets) <= len(dependence.indices) * slack)


def _refusal(constraint: _DependentConstraint, names: Sequence[str]) -> DependentConstraintsError:
    """The refusal of a redundant or contradictory constraint. ``names`` has a name for each row of B."""
    dependence = constraint.dependence
    culprits = _names_in_words(names, dependence.involved)
    if len(dependence.involved) > 1:
        cause = f"{culprits} are linearly dependent to working precision"
    else:
        cause = f"{culprits} is zero"
    if not constraint.is_consistent:
        return DependentConstraintsError(
            f"B has contradictory constraints: {cause}, but d does not agree with that. Correct B or d.", argument="B"
        )
    # drop_redundant leaves out only what is dependent to working precision.
    other_remedy = ", or pass drop_redundant=True (--drop-redundant)" if dependence.is_exact else ""
    return DependentConstraintsError(
        f"B has dependent constraints: {cause}. Remove {names[dependence.last]}, which is redundant{other_remedy}.",
        argument="B",
    )


def redundant_constraints(B: Matrix, d: Array, names: Sequence[str]) -> list[int]:
    """The indices of the constraints that earlier ones imply. Any that contradicts earlier ones is refused."""
    if _is_too_large(B, len(d)):
        raise LimitError(
            f"drop_redundant needs B dense, with at most {_MOST_SPARSE_ENTRIES:,} entries. Drop them yourself.",
            argument="drop_redundant",
        )
    redundant = []
    for constraint in _dependent_constraints(B, d):
        if constraint.is_contradiction:
            raise _refusal(constraint, names)
        if constraint.dependence.is_exact:
            redundant.append(constraint.dependence.last)
    return redundant


def constraints_to_blame(B: Matrix, d: Array, names: Sequence[str]) -> DependentConstraintsError | None:
    """A refusal that names the culprits among constraints that the solver found dependent; None if B is too large.

    If there are both contradictory and redundant constraints, it names a contradictory one.
    """
    if _is_too_large(B, len(d)):
        return None
    first, *others = _dependent_constraints(B, d)
    contradictions = [constraint for constraint in others if constraint.is_contradiction]
    if first.is_consistent and contradictions:
        return _refusal(contradictions[0], names)
    return _refusal(first, names)


def columns_to_blame(A: Matrix, B: Matrix, names: Sequence[str], certain: bool) -> NoUniqueMinimumError | None:
    """A refusal that names dependent columns of [A; B], for a problem that has no unique minimum.

    Unless it is ``certain`` that rank was lost, only a dependence at the level of rounding is to blame. The result is
    None if there is no such dependence, or if A is too large.
    """
    if _is_too_large(A, A.shape[0] + B.shape[0]):
        return None
    A = dense(A)
    # The columns of both are put in the units of A, and then each row of B is scaled to a largest entry of 1.
    column_units = _largest_entries(A, axis=0)
    A = A / column_units
    B = dense(B) / column_units
    dependence = _dependence_of_columns(np.vstack([A, B / _largest_entries(B, axis=1)]))
    if not certain and dependence.remainder > _ROUNDING:
        return None

    involved = dependence.involved
    matrix_name = "[A; B]" if len(B) else "A"
    opening = f"There is no unique minimum: of the columns of {matrix_name}, {_names_in_words(names, involved)}"
    if len(involved) == 1:
        return NoUniqueMinimumError(f"{opening} is zero. Remove it.")
    if _centring_helps(A, involved):
        remedy = "They vary too little for their size. Centre them, before you take any powers or products."
    else:
        remedy = "Remove one of them, or add rows or constraints."
    return NoUniqueMinimumError(f"{opening} are linearly dependent to working precision. {remedy}")


def _centring_helps(A: Array, involved: Sequence[int]) -> bool:
    """Whether subtracting their means would make these dependent columns of A independent.

    That is so if just one of them is constant, and the others are independent once they are centred.
    """
    varying = [j for j in involved if np.ptp(A[:, j]) != 0]
    if not varying or len(varying) != len(involved) - 1:
        return False
    centred = A[:, varying] - A[:, varying].mean(axis=0)
    return _dependence_of_columns(centred).remainder > _INDEPENDENT
