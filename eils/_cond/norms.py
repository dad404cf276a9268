"""Norms of the weighted derivative X, with as few refined rows as the promised accuracy allows.

A norm is a maximum: over rows, or over directions. It is found with unrefined rows, whose errors have been measured.
Only if those could break the promise are the rows or directions that could win refined, and the norm taken again.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._derivative.derivative import unconverged
from .._derivative.weighted import Weighted
from .._derivative.weighting import Weighting
from .._linalg.blas import eigenpairs, largest_eigenvalue
from .._linalg.wide import WIDE, Wide
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause

_DUAL = {1: inf, 2: 2, inf: 1}
_ALLOWED = 4  # times u·cond, of the 30 that are promised: the measured error of the rows, and cond, are estimates
_DOUBTFUL = 8  # times u·cond. What refinement cannot remove is bounded rather than estimated, so it may be more.
_LOOSEST = 2.0**-7  # A larger error is not measured reliably by one step of refinement.
_MARGIN = 8  # on a measured error, in deciding what could win. Both of its samples are that low once in 100 times.


class Found(NamedTuple):
    """The true norm of X, or that of each row; and the row or the combination of rows that attains it, if known."""

    X: Weighted
    value: Array
    rows: Array | None = None  # the norm of each row in the units of X, or a bound of it where it cannot win
    mix: Array | None = None


def _largest_row_sum(X: Weighted) -> Array:
    """Take rows in falling order of their bound, until no bound that is left exceeds the best row."""
    rows, waiting, count, best = X.bounds.copy(), np.argsort(-X.bounds, kind="stable"), 2, 0.0
    while len(waiting):
        taken, waiting, count = waiting[:count], waiting[count:], 8 * count
        rows[taken] = X.row_sums(taken)
        best = max(best, rows[taken].max())
        waiting = waiting[rows[waiting] > best]
    return rows


def _by_rows(X: Weighted, method: str) -> Found:
    """The ∞-norm on Lᵀx, or each entry: the dual norms of the rows."""
    dual, each = _DUAL[X.options.norms[0]], X.options.each
    if method == "bound":
        rows = X.bounds
    elif dual == 1 and method != "kronecker":
        rows = X.row_sums(np.arange(X.k)) if each else _largest_row_sum(X)
    else:
        rows = np.linalg.norm(
            [np.linalg.norm(block, dual, axis=1) for block in X.blocks(method == "kronecker")], dual, 0
        )
    return Found(
        X, X.true(rows if each else rows.max()), rows, None if each else 1.0 * (np.arange(X.k) == rows.argmax())
    )


def _by_columns(X: Weighted, method: str) -> Found:
    """The 1-norm on the data: the longest column."""
    order, best, column = X.options.norms[1], 0.0, np.ones(X.k)
    for block in X.blocks(method == "kronecker"):
        lengths = np.linalg.norm(block, order, axis=0)
        if lengths.max() > best:
            best, column = lengths.max(), block[:, lengths.argmax()]
    return Found(X, X.true(np.array(best)), mix=np.sign(column) if order == 1 else column)


def _norm(X: Weighted, method: str) -> Found:
    options = X.options
    if options.each and options.compact and method != "kronecker":
        return Found(X, X.compact().row_lengths(method))
    if options.each or options.norms[1] == inf:
        return _by_rows(X, method)
    if options.norms[0] == 1:
        return _by_columns(X, method)
    if method == "kronecker":
        return Found(X, X.true(linalg.svdvals(next(X.blocks(True)).T, overwrite_a=True, check_finite=False)[0]))
    gram = X.gram(method)
    return Found(X, np.array(float(WIDE.sqrt(Wide(largest_eigenvalue(gram.values), gram.exponent)))))


def _relative(found: Found) -> Array:
    """The three kinds of error of each row, relative to the answer.

    They are errors of sums over the row. In other norms, a row errs in the same proportion as its sum.
    """
    X = found.X
    sizes = found.rows if found.rows is not None and X.options.norms[0] == inf else X.bounds
    return np.where(X.errors == 0, 0.0, X.errors / (sizes if X.options.each else sizes.max()))


def _rivals(found: Found, errors: Array, allowed: float) -> Array | None:
    """The rows or directions that could win, given the relative errors. None is all; empty if none is at risk."""
    X, worst, risky = found.X, _MARGIN * errors.max(), ~(errors <= allowed)
    if not risky.any():
        return np.empty(0)
    if X.options.each or not worst < 1:
        return None
    if found.rows is not None:
        rows, slack = found.rows / found.rows.max(), _MARGIN * errors
        rivals = rows + slack >= 1 - slack[rows.argmax()]
        return np.flatnonzero(rivals) if (rivals & risky).any() else np.empty(0)
    if X.options.norms != (2, 2):
        return None
    # A direction whose eigenvalue lies a relative gap below the largest can add error² ÷ gap to it.
    values, vectors = eigenpairs(X.gram().values)
    return vectors[:, values >= values[-1] * (1 - 2 * worst - worst**2 / allowed)]


def _doubts(found: Found, errors: Array, limit: float) -> list[Warning]:
    """Huge weights can make decisive what has few digits or none, even after refinement."""
    X, negligible = found.X, found.X.weighting.derivative.projection.negligible
    dropped, unresolved, rounding = np.where(X.bounds > 0, errors, 0.0)
    advice = "Confirm with verify.reference, or"
    texts = []
    if X.options.each and X.options.relative_to_entries:
        # A row that was taken as zero altogether has no size of its own, so it is held against its entry of Lᵀx.
        vanished = (X.bounds == 0) & (X.weighting.derivative.projection.values != 0)
        dropped = np.where(vanished, X.true(X.errors[0]), dropped)
        unresolved = np.where(vanished, X.true(X.errors[1]), unresolved)
    if dropped.max() > limit:
        cause = "Parts of the derivative cancel to working precision and were taken as zero, but carry huge weights."
        texts.append(f"{cause} {advice} keep the zeros of the data.")
    # A condition number has a warning of its own for entries of Lᵀx that are zero. A worst case has not.
    ignored = negligible if X.options.each else negligible.all() and X.options.weights is None
    ignored = ignored & (X.options.amounts is None)
    if np.where(ignored, 0, unresolved + X.weighting.divisor_error()).max() > 2 * limit:
        cause = "Entries of x or of the residual cancel to far below the others, but carry huge weights here."
        texts.append(f"{cause} {advice} change the units.")
    if rounding.max() > limit:
        cause = f"Terms of the condition number cancel by a factor {rounding.max() / UNIT_ROUNDOFF:.0e}"
        texts.append(f"{cause}, which costs it as much accuracy. method='bound' is not affected.")
    return [AccuracyWarning(text, cause=Cause.CANCELLATION) for text in texts]


def norm(weighting: Weighting, method: str, doubts: Doubts) -> Found:
    found, unit = _norm(Weighted.of(weighting), method), UNIT_ROUNDOFF * max(weighting.derivative.system.cond, 1)
    errors, allowed = _relative(found), min(_ALLOWED * unit, _LOOSEST)
    if errors.max() + weighting.divisor_error() <= allowed:
        return found
    rivals = _rivals(found, errors[0], allowed)
    if rivals is None or rivals.size:
        found = _norm(found.X.polished(rivals), method)
        errors = _relative(found)
    else:
        errors[0] = 0  # The rows that err cannot win.
    doubts += unconverged(found.X.left, UNIT_ROUNDOFF) + _doubts(found, errors, _DOUBTFUL * unit)
    return found


def worst_direction(found: Found) -> Array:
    """The combination of the rows of X that attains its norm, in the shape of [D, e]."""
    X = found.X
    return X.combination(eigenpairs(X.gram().values)[1][:, -1] if found.mix is None else found.mix)
