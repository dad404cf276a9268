"""The same problem in units in which its parts are alike in size.

A backward error is relative to all data together, so beside a huge b it overlooks a change that destroys A. But the
size of b, or of B against A, means nothing to a solver. So the verdict on a solver is made in *balanced* units: B has
about the norm of A, and [b; d] that of [A; B]. The rows of A and b count with their weights.
"""

from typing import NamedTuple

import numpy as np

from .._linalg.wide import NO_EXPONENT, Wide, scaled, shifted
from .._problem.problem import Problem
from .._solver.metric import weight_exponents
from .._support.arrays import Array, Matrix

_BALANCED_BITS = 3  # Parts within 2³ of each other are left as they are. That is well within the threshold of 30u.


class Fit(NamedTuple):
    """A problem with an x that is to be judged."""

    problem: Problem
    x: Array


def _norm_exponent(matrix: Matrix, row_exponents: Array) -> int:
    """The binary exponent of the Frobenius norm, once each row is multiplied by its power of two."""
    if isinstance(matrix, np.ndarray):
        return Wide.of(matrix, row_exponents).norm(2).exponent
    stored = matrix.tocoo()
    return Wide.of(stored.data[:, None], row_exponents[stored.row]).norm(2).exponent


def _gap(target: int, exponent: int) -> int:
    """The power of two that brings a norm with this exponent to the target; 0 if either norm is zero."""
    return 0 if min(target, exponent) <= NO_EXPONENT // 2 else target - exponent


def balanced(problem: Problem, x: Array) -> Fit | None:
    """The fit in balanced units. It is None if the problem is balanced already, or would leave the range of doubles."""
    row_exponents = weight_exponents(problem)
    no_exponents = np.zeros(problem.s, int)
    A_exponent = _norm_exponent(problem.A, row_exponents)
    B_exponent = _norm_exponent(problem.B, no_exponents)
    constraint_shift = _gap(A_exponent, B_exponent)
    e = np.concatenate([problem.b, problem.d])[:, None]
    e_exponent = _norm_exponent(e, np.append(row_exponents, no_exponents + constraint_shift))
    e_shift = _gap(max(A_exponent, B_exponent + constraint_shift), e_exponent)
    if max(abs(constraint_shift), abs(e_shift)) <= _BALANCED_BITS:
        return None

    b = shifted(problem.b, e_shift)
    B = scaled(problem.B, no_exponents + constraint_shift, np.zeros(problem.n, int))
    d = shifted(problem.d, constraint_shift + e_shift)
    balanced_x = shifted(x, e_shift)
    if not np.isfinite(np.concatenate([b, d, balanced_x])).all():
        return None
    signs = problem.J if problem.q else None
    return Fit(Problem(problem.A, b, B, d, J=signs, W=problem.W, covariance=problem.covariance), balanced_x)
