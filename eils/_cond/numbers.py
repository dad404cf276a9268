"""`cond` and `cond_entries`."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from .._errors import AccuracyWarning, InputError, warn
from .._inputs import choice
from .._linalg import UNIT_ROUNDOFF, Array
from .._problem import Problem
from .._solver.solution import Solution
from .._weights import Weights
from . import compact, entrywise
from .estimate import estimate_of
from .request import Kind, Request, request

METHODS = ("auto", "kronecker", "gram", "factor", "bound", "estimate")

_HARMLESS_SPREAD = 24  # Refinement works to 31 bits beyond double.
_NOTICEABLE = 16


def _check_method(asked: Request, method: str) -> None:
    choice("method", method, METHODS)
    if method in ("gram", "factor") and not asked.compact:
        raise InputError(f"method={method!r} needs the normwise number and scalar data weights. Use 'auto'.")
    if method == "bound" and asked.norms != (inf, inf):
        raise InputError("method='bound' is for the mixed, componentwise and ∞-norm numbers. Use 'auto'.")
    if method == "estimate" and asked.each:
        raise InputError("method='estimate' gives one overall number. Use cond, or choose entries with columns=.")
    if method == "kronecker":
        entrywise.check_kronecker(asked)


def _exact(asked: Request, method: str) -> Any:
    if asked.compact and method != "kronecker":
        return (compact.numbers if asked.each else compact.number)(asked, method)
    values = entrywise.numbers(asked, method)
    return values if asked.each else values[0]


def _warn_if_unresolved_entries_count(asked: Request, method: str, value: Any) -> None:
    """Entries of x or w far below the others have few digits. Weights far apart can make those decide."""
    scaled, projection = asked.scaled, asked.projection
    if scaled.unresolved is None or (projection.negligible.all() and asked.weights is None):
        return
    x, w = (
        part + np.copysign(error, part) for part, error in zip((scaled.x, scaled.w), scaled.unresolved, strict=True)
    )
    if np.array_equal(x, scaled.x) and np.array_equal(w, scaled.w):
        return
    if not asked.each and asked.kind != "componentwise":
        projection = projection._replace(values=projection.values + np.sign(projection.values) * scaled.x_error)
    key, rows, final = asked.solution._cache["rows"]
    cache = {"rows": (key, rows._replace(x=x, w=w), final)}
    moved = replace(asked.solution, _scaled=scaled._replace(x=x, w=w), _cache=cache)
    with np.errstate(invalid="ignore"):
        change = np.abs(_exact(replace(asked, solution=moved, projection=projection), method) - value)
    counts = change > _NOTICEABLE * UNIT_ROUNDOFF * asked.solution.scaled_cond * value
    if np.any(counts & ~projection.negligible if asked.each else counts):
        message = "Entries of x or of the residual cancel to far below the others, but carry huge weights here."
        warn(AccuracyWarning(f"{message} Confirm with verify.reference, or change the units."))


def evaluate(asked: Request, method: str) -> Any:
    """The number, or with ``asked.each`` the array of them."""
    _check_method(asked, method)
    asked.warn_of_zeros()
    value = estimate_of(asked, "auto", 0).value if method == "estimate" else _exact(asked, method)
    if method != "estimate" and asked.spread > _HARMLESS_SPREAD:
        _warn_if_unresolved_entries_count(asked, method, value)
    if not np.isfinite(value).all():
        warn(AccuracyWarning("The condition number is beyond the range of doubles. Change the units or weights."))
    return value


def cond(
    problem_or_solution: Problem | Solution,
    kind: Kind = "normwise",
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> float:
    """The condition number ‖ξ∘(Lᵀ𝓜 diag(Φ, Ψ, β, ϑ)‡)‖ of Lᵀx, where 𝓜 is the derivative of x.

    Parameters
    ----------
    kind : "normwise", "mixed", "componentwise", or a pair of norms
        A pair such as ``(1, inf)`` names the vector norms on the data and on Lᵀx. The pairs (2, 1), (inf, 1)
        and (inf, 2) are NP-hard, and are refused unless k = 1.
    L : n×k matrix of rank k, or a vector; by default the identity
    columns : indices, names or a mask
        Entries of x, in place of L.
    weights : Weights, optional
        For "normwise" and pairs. By default the number is relative: every data weight is 1/‖(A, B, b, d)‖,
        and ξ = 1/‖Lᵀx‖.
    zeros : "perturb" or "keep"
        For "mixed" and "componentwise": a zero in the data counts as 1 (the paper's ‡), or stays zero.
    method : str
        "auto" is the exact value by the fastest accurate route, and "kronecker" by the explicit matrix.
        "gram" and "factor" are the compact forms of the normwise number; "gram" can lose half the digits
        if its terms cancel. "bound" is an upper bound of an ∞-norm number. "estimate" is `estimate`'s value.
    data_norm : "weighted" or "frobenius"
        For "normwise" with W: measure A and b in the norm of W (Theorem 4.4) or plainly (Theorem 4.3).

    Notes
    -----
    An exact value has a relative error of at most about 30·u·``solution.scaled_cond``. A zero of Lᵀx is
    measured absolutely, with a `ZeroEntryWarning`. See Theorems 3.2, 3.3 and 3.5 and Remark 3.6.

    Raises
    ------
    ShapeError, InputError, LimitError
        And what `solve` raises, when given a problem.

    Examples
    --------
    >>> problem = Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4])
    >>> round(cond(problem), 4), round(cond(problem, "componentwise"), 4)
    (12.7504, 17.3333)
    """
    return float(evaluate(request(problem_or_solution, kind, L, columns, weights, zeros, data_norm), method))


def cond_entries(
    problem_or_solution: Problem | Solution,
    kind: Kind = "componentwise",
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> Array:
    """k numbers: entry i is `cond` with column i of L alone, so by default that of x[i].

    The arguments, accuracy and refusals are those of `cond`, without ``method="estimate"``. For one entry
    the mixed and componentwise numbers are the same.

    Examples
    --------
    >>> cond_entries(Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4])).round(4)
    array([17.3333,  4.4444])
    """
    return evaluate(request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, each=True), method)
