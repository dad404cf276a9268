"""The choice of the scaled system for a problem: which scaling it gets, and whether its QR sorts and pivots.

A problem is refused only if it is singular under every scaling, and the refusal then names the columns or the
constraints that are to blame.

A *scaling* multiplies the rows and columns of [A; B] by powers of two. A QR that sorts and pivots is called *rowwise*,
since it keeps the error of each row small against that row, however *light* (small) that row is beside the *heavy*
ones. A *plain* QR does neither. A *refusal* is the error that is raised for a problem without a unique minimum.

A is m×n and B is s×n. Of the rows of A, p have a plus sign in the objective and q a minus sign.
"""

import numpy as np

from .._linalg.householder import MOST_ROW_RATIO, is_uneven
from .._linalg.wide import shifted
from .._problem.dependence import columns_to_blame, constraints_to_blame
from .._problem.problem import Problem, entry_names, kept_constraint_names
from .._support.errors import DependentConstraintsError, EILSError, NoUniqueMinimumError
from . import limits
from .metric import weight_exponents
from .scaling import Scaling, candidates
from .system import ScaledSystem

_GOOD_ENOUGH = 1e3  # At this condition, no other scaling could gain more than three digits.
_CLEARLY_BETTER = 4  # The estimates of the condition vary by about this factor.


def factor(problem: Problem) -> ScaledSystem:
    """The system under the first scaling that is well conditioned, or else under the best one."""
    _check_counts(problem)
    best: ScaledSystem | None = None
    refusals: list[EILSError] = []
    for scaling in candidates(problem.A, problem.B, weight_exponents(problem)):
        try:
            system = _system_under(problem, scaling)
        except (DependentConstraintsError, NoUniqueMinimumError) as refusal:
            refusals.append(refusal.with_traceback(None))  # The traceback would keep large arrays alive.
            continue
        if best is None or system.cond < best.cond / _CLEARLY_BETTER:
            best = system
            # A system is *predictable* if it has a plain QR and no full matrix of weights. Its QR is plain only if the
            # rows that matter are of like size. Without B, columns of like size are then nearly the best scaling there
            # is (van der Sluis, 1969).
            if best.cond < _GOOD_ENOUGH or (best.is_predictable and not problem.s):
                break
    if best is not None:
        return best

    # B is to blame only if no scaling made its rows independent.
    refusals_of_A = [refusal for refusal in refusals if isinstance(refusal, NoUniqueMinimumError)]
    raise _with_culprits(problem, refusals_of_A[0] if refusals_of_A else refusals[0])


def _check_counts(problem: Problem) -> None:
    """Refuse a problem whose sizes alone rule out a unique minimum."""
    if problem.s > problem.n:
        raise _with_culprits(problem, limits.dependent(f"it has {problem.s} rows for {problem.n} unknowns"))
    free_count = problem.n - problem.s
    if problem.p < free_count:
        rows = f"{problem.p} rows with a plus sign" if problem.q else f"{problem.m} rows"
        raise limits.rank_deficient(problem.s, f"A has {rows} for {free_count} free unknowns")


def _system_under(problem: Problem, scaling: Scaling) -> ScaledSystem:
    """The system under that scaling, with a factorization that is rowwise only if the light rows of A need it."""
    if not isinstance(problem.A, np.ndarray):  # Sparse data get an LU, which is always rowwise.
        return ScaledSystem(problem, scaling, rowwise=True)
    row_sizes = shifted(0.5, scaling.row_tops[: problem.m])  # About the largest entry of each scaled row of A.
    if not is_uneven(row_sizes):
        return ScaledSystem(problem, scaling, rowwise=False)

    # Sorting and pivoting double the time of a QR. So where most rows are heavy, plain QR is tried first.
    if MOST_ROW_RATIO * np.median(row_sizes) >= row_sizes.max():
        try:
            plain = ScaledSystem(problem, scaling, rowwise=False)
            if not plain.loses_light_rows:  # Light rows count as lost only if x depends on them.
                return plain
        except NoUniqueMinimumError:
            pass  # The light rows may be what makes the minimum unique.
    return ScaledSystem(problem, scaling, rowwise=True)


def _with_culprits(problem: Problem, refusal: EILSError) -> EILSError:
    """A refusal that names the constraints or columns to blame, or the given one if they cannot be found."""
    better: EILSError | None
    if isinstance(refusal, DependentConstraintsError):
        better = constraints_to_blame(problem.B, problem.d, kept_constraint_names(problem))
    else:
        # With minus signs, the cause may be definiteness, so it is not ``certain`` that rank was lost.
        better = columns_to_blame(problem.A, problem.B, entry_names(problem), certain=not problem.q)
    return refusal if better is None else better
