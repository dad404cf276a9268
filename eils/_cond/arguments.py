"""From the arguments that `cond` and its relatives share to the `Request` that they mean.

All options are checked here, and nowhere further in.

A *request* holds the derivative of Lᵀx and the options that say which condition number is meant. A *doubt* is a warning
that is issued when the public call ends.
"""

import numpy as np

from .._derivative.derivative import derivative_of
from .._derivative.request import Request
from .._problem.options import checked_options
from .._problem.problem import Problem
from .._problem.weights import Weights
from .._solver.solution import Solution, solved
from .._support.arrays import MatrixLike
from .._support.doubts import Doubts
from .._support.errors import ZeroEntryWarning
from .._support.kinds import Kind
from .._support.wording import listed


def checked_request(
    problem_or_solution: Problem | Solution,
    kind: Kind,
    L: MatrixLike | None,
    columns: MatrixLike | None,
    weights: Weights | None,
    zeros: str,
    data_norm: str,
    doubts: Doubts,
    each: bool = False,
) -> Request:
    """The request for the arguments of `cond`; with ``each``, for every entry of Lᵀx by itself.

    A `Problem` is solved first, and the warnings of that solve are added to ``doubts``.
    """
    solution = solved(problem_or_solution, doubts)
    derivative = derivative_of(solution, L, columns)
    options = checked_options(solution.problem, derivative.projection.k, kind, weights, zeros, data_norm, each)
    return Request(derivative, options)


def zero_entry_doubts(request: Request) -> list[Warning]:
    """A list with one warning if the condition number divides by a zero to working precision, or else empty.

    A relative number divides by each entry of Lᵀx, or by its norm. With a user's weights it divides by neither.
    """
    options = request.options
    is_negligible = request.derivative.projection.is_negligible
    # One zero entry suffices if the number divides by each entry. The norm is zero only if all entries are.
    divisor_is_zero = is_negligible.any() if options.relative_to_entries else is_negligible.all()
    if options.weights is not None or not divisor_is_zero:
        return []
    entries = np.flatnonzero(is_negligible).tolist()
    message = (
        f"Lᵀx is zero to working precision at index {listed(list(map(str, entries)))}, so a relative condition number "
        "means little there; an exact zero is measured absolutely. Choose other entries with columns= or L=."
    )
    return [ZeroEntryWarning(message, entries)]
