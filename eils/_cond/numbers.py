"""`cond` and `cond_entries`."""

from math import inf
from typing import Any

import numpy as np

from .._derivative.weighting import Weighting
from .._problem.problem import Problem
from .._problem.weights import Weights
from .._solver.solution import Solution
from .._support.arrays import DENSE_LIMIT, Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, InputError, LimitError
from .._support.inputs import choice
from .._support.kinds import METHODS, Kind
from .estimate import estimate_of
from .norms import norm
from .request import doubt_zeros, request


def _check_method(asked: Weighting, method: str) -> None:
    options, problem = asked.options, asked.solution.problem
    choice("method", method, METHODS)
    if method in ("gram", "factor") and not options.compact:
        raise InputError(f"method={method!r} needs the normwise number and scalar data weights. Use 'auto'.")
    if method == "bound" and options.norms != (inf, inf):
        raise InputError("method='bound' is for the mixed, componentwise and ∞-norm numbers. Use 'auto'.")
    if method == "estimate" and options.each:
        raise InputError("method='estimate' gives one overall number. Use cond, or choose entries with columns=.")
    entries = asked.derivative.projection.k * (problem.m + problem.s) * (problem.n + 1)
    if method == "kronecker" and entries > DENSE_LIMIT:
        raise LimitError(
            f"method='kronecker' needs a matrix of {entries / DENSE_LIMIT:.1f} GiB, past the limit of 1 GiB. "
            "The default method gives the same value without it."
        )


def evaluate(asked: Weighting, method: str, doubts: Doubts) -> Any:
    """The number, or that of each entry."""
    _check_method(asked, method)
    doubt_zeros(asked, doubts)
    value = estimate_of(asked, "auto", 0, doubts).value if method == "estimate" else norm(asked, method, doubts).value
    if not np.isfinite(value).all():
        doubts.append(
            AccuracyWarning(
                "The condition number is beyond the range of doubles. Change the units or weights.",
                cause=Cause.OUT_OF_RANGE,
            )
        )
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
    with Doubts() as doubts:
        asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        return float(evaluate(asked, method, doubts))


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
    with Doubts() as doubts:
        asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts, each=True)
        return evaluate(asked, method, doubts)
