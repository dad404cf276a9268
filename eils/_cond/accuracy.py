"""A norm of the weighted derivative X to the promised 30·u·cond, with as few refined rows as that allows.

A norm is a maximum, over rows or over directions. It is first found with unrefined rows, whose errors have been
measured. Only if those errors could break the promise are the *rivals* refined, which are the rows or directions that
could attain the maximum, and the norm is taken again. They get single steps first, and full refinement only if those
are not enough. What error is left then becomes a warning.

Here u is the unit roundoff, and cond the condition of the scaled matrices. X = diag(ξ) Lᵀ𝓜 diag(sizes), where 𝓜 is the
derivative of x by all data, the *sizes* say how far each datum may move, and ξ weighs the k entries of Lᵀx. A *doubt*
is a warning that is issued when the public call ends. To *refine* a row is to apply iterative refinement to its solve.

Each row has three errors, in `SumErrors`: from its own solve, from what is unresolved in x and the residual, and from
the rounding of its sum. Refinement removes only the first. A row's *bound* is an upper bound of its 1-norm. With the
option ``each``, the result is the norm of every row, not one norm of X.
"""

from math import inf

import numpy as np

from .._derivative.refining import Depth, sharing_divisor, unconverged
from .._derivative.request import Request
from .._derivative.sums import SumErrors
from .._derivative.weighted import WeightedDerivative
from .._linalg.blas import leading_eigenvectors
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause
from .norms import InducedNorm, induced_norm, upper_gram

# These two are multiples of u·cond, of the 30 that are promised.
_ALLOWED = 4  # Rows with a larger error are refined. That leaves room, as the measured error and cond are estimates.
_DOUBTFUL = 8  # A larger error after refinement brings a warning. Such errors are bounds, and need less room.

_LARGEST_MEASURABLE = 2.0**-7  # A larger relative error is not measured reliably by one step of refinement.

# A row may err so many times more than was measured. The measurement takes two random sums of the rows, and both come
# out that much too low once in 100 times.
_MARGIN = 8


def accurate_norm(request: Request, method: str, doubts: Doubts) -> InducedNorm:
    """The norm of the weighted derivative that the request means. If it may miss the promise, that becomes a doubt."""
    error_unit = UNIT_ROUNDOFF * max(request.derivative.system.cond, 1)
    allowed_error = min(_ALLOWED * error_unit, _LARGEST_MEASURABLE)
    X = WeightedDerivative.of(request)
    depths = [Depth.SHORT_STEP, Depth.LONG_STEP, Depth.FULL]
    # Where the bounds show already that most rows err too much, their sums would only be taken twice.
    if request.options.each and 2 * np.count_nonzero(X.errors.from_rows > allowed_error * X.bounds) > X.k:
        X = X.refined(depths.pop(0))

    norm = induced_norm(X, method)
    errors = _relative_errors(norm)
    # ξ has an error of its own if it is 1/‖Lᵀx‖, since x has one.
    if np.max(errors) + request.xi_error() <= allowed_error:
        return norm

    norm, depth = _with_rivals_refined(norm, method, allowed_error, depths)
    errors = _relative_errors(norm)
    if depth is not Depth.FULL:  # Any rows that still err cannot attain the norm.
        errors = errors._replace(from_rows=np.zeros(norm.X.k))
    # One doubt is for refinement that stopped above u, and the others for errors that it could not remove.
    doubts += unconverged(norm.X.refinement_error, UNIT_ROUNDOFF)
    doubts += _cancellation_doubts(norm.X, errors, _DOUBTFUL * error_unit)
    return norm


def _with_rivals_refined(
    norm: InducedNorm, method: str, allowed_error: float, depths: list[Depth]
) -> tuple[InducedNorm, Depth | None]:
    """The norm with its rivals refined to the first of the depths that is enough, and that depth if one was needed."""
    whole = norm  # The latest norm of an X that has all rows. The rivals are chosen among those.
    reached_depth = None
    for depth in depths:
        if (_relative_errors(norm).from_rows <= allowed_error).all():
            break
        rivals = _refined_rivals(whole, allowed_error, depth)
        if rivals is None:
            break
        norm = induced_norm(rivals, method)
        reached_depth = depth
        if rivals.k == whole.X.k:
            whole = norm
    return norm, reached_depth


def _relative_errors(norm: InducedNorm) -> SumErrors:
    """The errors of each row's 1-norm, divided by that 1-norm with ``each``, and otherwise by the largest 1-norm.

    Where the 1-norms were not computed, their bounds stand in. A row's relative error is taken to be the same in every
    norm.
    """
    X = norm.X
    # Rows are measured in the norm that is dual to the data's, so ``row_norms`` are 1-norms only for the order ∞.
    if norm.row_norms is not None and X.request.data_order == inf:
        row_sums = norm.row_norms
    else:
        row_sums = X.bounds
    divisors = row_sums if X.options.each else row_sums.max()
    errors = np.array(X.errors)
    return SumErrors(*np.where(errors == 0, 0.0, errors / divisors))


def _refined_rivals(norm: InducedNorm, allowed_error: float, depth: Depth) -> WeightedDerivative | None:
    """The part of X that could attain the norm, refined; or None if no row whose error is too large could.

    With ``each``, the result has all rows, and those that may err too much are refined. All of X is refined where an
    error may be as large as the norm itself, and where the norm is a maximum over columns.
    """
    X = norm.X
    row_errors = _relative_errors(norm).from_rows
    is_inaccurate = ~(row_errors <= allowed_error)  # This includes NaN.
    slack = _MARGIN * row_errors  # How far each row may truly be off, relative to the norm.
    if X.options.each:
        # A row was charged only its share of the measured error, but may have caused all of it. Steps are cheap enough
        # to allow for that.
        is_suspect = ~(sharing_divisor(X.k) * slack <= allowed_error)
        return X.partly_refined(np.flatnonzero(is_inaccurate if depth is Depth.FULL else is_suspect), depth)
    largest_slack = slack.max()
    if not largest_slack < 1:
        return X.refined(depth)

    if norm.row_norms is not None:  # The norm is a maximum over rows.
        relative_norms = norm.row_norms / norm.row_norms.max()
        least_true_norm = 1 - slack[relative_norms.argmax()]
        is_rival = relative_norms + slack >= least_true_norm
        if not (is_rival & is_inaccurate).any():
            return None
        return X.refined_rows(np.flatnonzero(is_rival), depth)

    if X.options.norms != (2, 2):  # The norm is a maximum over columns.
        return X.refined(depth)
    # The squared 2-norm is the largest eigenvalue of XXᵀ, and may be off by 2·slack. A direction whose eigenvalue lies
    # a relative gap further below can add slack² ÷ gap to the largest, and is a rival if that is more than is allowed.
    least_share = 1 - 2 * largest_slack - largest_slack**2 / allowed_error
    return X.refined_directions(leading_eigenvectors(upper_gram(norm), least_share), depth)


def _cancellation_doubts(X: WeightedDerivative, errors: SumErrors, limit: float) -> list[Warning]:
    """A warning for each kind of relative error that still exceeds the limit.

    Even after refinement, a tiny entry of a row, of x or of the residual may have few correct digits. A huge size or ξ
    can make such an entry decide the norm.
    """
    errors = _errors_that_count(X, errors)
    messages = []
    if errors.from_rows.max() > limit:
        messages.append(
            "Parts of the derivative cancel to working precision and were taken as zero, but carry huge weights. "
            "Confirm with verify.reference, or keep the zeros of the data."
        )
    # This one is the sum of two errors, that of the rows' sums and that of ξ, and each may reach the limit.
    # It is left out where another warning says already that the entry of Lᵀx is zero.
    from_solution = np.where(_has_zero_entry_warning(X), 0, errors.from_solution + X.request.xi_error())
    if from_solution.max() > 2 * limit:
        messages.append(
            "Entries of x or of the residual cancel to far below the others, but carry huge weights here. "
            "Confirm with verify.reference, or change the units."
        )
    if errors.from_rounding.max() > limit:
        messages.append(
            f"Terms of the condition number cancel by a factor {errors.from_rounding.max() / UNIT_ROUNDOFF:.0e}, "
            "which costs it as much accuracy. method='bound' is not affected."
        )
    return [AccuracyWarning(message, cause=Cause.CANCELLATION) for message in messages]


def _errors_that_count(X: WeightedDerivative, errors: SumErrors) -> SumErrors:
    """The relative errors, with new values for the rows whose bound is zero, which cannot be divided by.

    Such a row gets the error 0. The exception is a row whose result is relative to its own nonzero entry of Lᵀx. It
    gets the absolute error of that result, which is the error of the entry's change divided by the entry.
    """
    errors = SumErrors(*np.where(X.bounds > 0, errors, 0.0))
    if not (X.options.each and X.options.relative_to_entries):
        return errors
    has_vanished = (X.bounds == 0) & (X.request.derivative.projection.values != 0)
    # X.errors are stored divided by a power of two, which `denormalized` puts back.
    return errors._replace(
        from_rows=np.where(has_vanished, X.denormalized(X.errors.from_rows), errors.from_rows),
        from_solution=np.where(has_vanished, X.denormalized(X.errors.from_solution), errors.from_solution),
    )


def _has_zero_entry_warning(X: WeightedDerivative) -> Array | bool:
    """For each row, or for all, whether another warning says already that its entry of Lᵀx is zero."""
    options = X.options
    is_negligible = X.request.derivative.projection.is_negligible
    if options.error_sizes is not None:  # A worst case is absolute, and has no such warning.
        return False
    if options.each:
        return is_negligible
    return bool(is_negligible.all()) and options.weights is None
