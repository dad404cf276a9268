"""`cond` and `cond_entries`: the condition number of Lᵀx, and that of each of its entries.

A *request* holds the derivative of Lᵀx and the options that say which condition number is meant. A *doubt* is a warning
that is issued when the public call ends.
"""

from math import inf

import numpy as np

from .._derivative.request import Request
from .._problem.problem import Problem
from .._problem.weights import Weights
from .._solver.solution import Solution
from .._support.arrays import DENSE_LIMIT, Array, MatrixLike
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, InputError, LimitError
from .._support.inputs import choice
from .._support.kinds import METHODS, Kind
from .accuracy import accurate_norm
from .arguments import checked_request, zero_entry_doubts
from .estimate import estimate_of


def _check_method(request: Request, method: str) -> None:
    """Refuse a method that cannot give the number that is asked for, or that would take too much memory for it."""
    options = request.options
    choice("method", method, METHODS)
    if method in ("gram", "factor") and not options.compact:
        raise InputError(f"method={method!r} needs the normwise number and scalar data weights. Use 'auto'.")
    if method == "bound" and options.norms != (inf, inf):
        raise InputError("method='bound' is for the mixed, componentwise and ∞-norm numbers. Use 'auto'.")
    if method == "estimate" and options.each:
        raise InputError("method='estimate' gives one overall number. Use cond, or choose entries with columns=.")

    problem = request.solution.problem
    kronecker_entries = request.derivative.projection.k * (problem.m + problem.s) * (problem.n + 1)
    # "kronecker" forms the whole derivative, with a column for each datum. `DENSE_LIMIT` doubles are 1 GiB.
    if method == "kronecker" and kronecker_entries > DENSE_LIMIT:
        raise LimitError(
            f"method='kronecker' needs a matrix of {kronecker_entries / DENSE_LIMIT:.1f} GiB, past the limit of 1 GiB. "
            "The default method gives the same value without it."
        )


def condition_number(request: Request, method: str, doubts: Doubts) -> Array:
    """The number that the request means, as an array without axes; or a vector with that of each entry of Lᵀx.

    Warnings about zero entries of Lᵀx, lost accuracy and overflow are added to ``doubts``.
    """
    _check_method(request, method)
    doubts += zero_entry_doubts(request)
    if method == "estimate":
        value = np.array(estimate_of(request, estimator="auto", seed=0, doubts=doubts).value)
    else:
        value = accurate_norm(request, method, doubts).value
    if not np.isfinite(value).all():
        message = "The condition number is beyond the range of doubles. Change the units or weights."
        doubts.append(AccuracyWarning(message, cause=Cause.OUT_OF_RANGE))
    return value


def cond(
    problem_or_solution: Problem | Solution,
    kind: Kind = "normwise",
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> float:
    """The condition number of Lᵀx: the most by which a small change of the data can be magnified in it.

    It is ‖ξ∘(Lᵀ𝓜 diag(Φ, Ψ, β, ϑ)‡)‖. Here 𝓜 is the derivative of x by all data. Φ, Ψ, β and ϑ weigh the changes of A,
    B, b and d, and ξ that of Lᵀx. The sign ‡ inverts each entry, and takes 0 to 1. Numbers of theorems are those of
    Wang, Li and Yang (arXiv:1611.05949).

    Parameters
    ----------
    kind : "normwise", "mixed", "componentwise", or a pair of norms
        "normwise" takes 2-norms. The next two measure the change of each datum relative to that datum, and the largest
        change in Lᵀx relative to the largest entry ("mixed") or to its own entry ("componentwise").
        A pair such as ``(1, inf)`` names the vector norms on the data and on Lᵀx. The pairs (2, 1), (inf, 1)
        and (inf, 2) are NP-hard, and are refused unless k = 1.
    L : n×k matrix of rank k, or a vector; by default the identity
    columns : indices, names or a mask
        Entries of x, in place of L.
    weights : Weights, optional
        For "normwise" and pairs. By default the number is relative: every data weight is 1/‖(A, B, b, d)‖,
        and ξ = 1/‖Lᵀx‖.
    zeros : "perturb" or "keep"
        For "mixed" and "componentwise": a zero in the data may change as if it were 1, or stays zero.
    method : str
        "auto" is the exact value by the fastest accurate route, and "kronecker" by the explicit matrix.
        "gram" and "factor" are the compact forms of the normwise number; "gram" can lose half the digits
        if its terms cancel. "bound" is an upper bound of an ∞-norm number. "estimate" is `estimate`'s value.
    data_norm : "weighted" or "frobenius"
        For "normwise", if the problem has a weight matrix W: measure A and b in the norm of W (Theorem 4.4) or
        plainly (Theorem 4.3).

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
        request = checked_request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        return float(condition_number(request, method, doubts))


def cond_entries(
    problem_or_solution: Problem | Solution,
    kind: Kind = "componentwise",
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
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
        request = checked_request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts, each=True)
        return condition_number(request, method, doubts)
