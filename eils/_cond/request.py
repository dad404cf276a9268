"""From the arguments of a public function to the weighted derivative that they mean."""

from typing import Any

import numpy as np

from .._derivative.weighting import Weighting
from .._problem.options import checked_options
from .._solver.solution import derivative_of, solved
from .._support.doubts import Doubts
from .._support.errors import ZeroEntryWarning

_MOST_LISTED = 8


def request(
    problem: Any,
    kind: Any,
    L: Any,
    columns: Any,
    weights: Any,
    zeros: str,
    data_norm: str,
    doubts: Doubts,
    each: bool = False,
) -> Weighting:
    """All options are checked here, and nowhere further in."""
    solution = solved(problem, doubts)
    derivative = derivative_of(solution, L, columns)
    options = checked_options(solution.problem, derivative.projection.k, kind, weights, zeros, data_norm, each)
    return Weighting(derivative, options)


def doubt_zeros(asked: Weighting, doubts: Doubts) -> None:
    negligible, options = asked.derivative.projection.negligible, asked.options
    if options.weights is None and (negligible.any() if options.relative_to_entries else negligible.all()):
        entries = np.flatnonzero(negligible).tolist()
        listed = ", ".join(map(str, entries[:_MOST_LISTED])) + ", ..." * (len(entries) > _MOST_LISTED)
        message = (
            f"Lᵀx is zero to working precision at index {listed}, so a relative condition number means "
            "little there; an exact zero is measured absolutely. Choose other entries with columns= or L=."
        )
        doubts.append(ZeroEntryWarning(message, entries))
