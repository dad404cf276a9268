"""`derivative`: products with the derivative and its adjoint, at the cost of one solve each."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._derivative.sizes import check_dense
from .._problem.problem import Problem
from .._solver.solution import Solution, derivative_of, solved
from .._support.arrays import Array
from .._support.doubts import Doubts
from .._support.inputs import real_array

_BITS = 50  # all but the last few, so that a perfectly conditioned problem needs no refinement


def derivative(problem_or_solution: Problem | Solution, *, L: Any = None, columns: Any = None) -> LinearOperator:
    """The Fréchet derivative (ΔA, ΔB, Δb, Δd) ↦ LᵀΔx of (3.3) and its adjoint, as a scipy LinearOperator.

    Its shape is k×(m+s)(n+1). It acts on [vec(ΔA); vec(ΔB); Δb; Δd], where vec stacks columns, as
    ``ravel(order="F")`` does. Each product costs O((m+s)n), and the matrix is never formed. L, ``columns``
    and the refusals are those of `cond`.

    Examples
    --------
    >>> derivative(Problem([[2.0]], [6.0])) @ np.eye(2)  # x = b/a
    array([[-1.5,  0.5]])
    """
    with Doubts() as doubts:
        solution = solved(problem_or_solution, doubts)
        of_x = derivative_of(solution, L, columns)
    m, n, s = solution.problem.m, solution.problem.n, solution.problem.s

    def column(values: Any) -> Array:
        return real_array("The vector", values).reshape(-1, 1)

    def apply(values: Any) -> Array:
        dA, dB, de = np.split(column(values), [m * n, (m + s) * n])
        with Doubts() as doubts:
            return of_x.true_change(np.hstack([np.vstack([dA.reshape(n, m).T, dB.reshape(n, s).T]), de]), _BITS, doubts)

    def apply_adjoint(values: Any) -> Array:
        check_dense(of_x.system.D.sparse, m + s, n)
        with Doubts() as doubts:
            data = of_x.true_gradient(column(values), _BITS, doubts)
        return np.concatenate([data[:m, :n].ravel("F"), data[m:, :n].ravel("F"), data[:, n]])

    return LinearOperator((of_x.projection.k, (m + s) * (n + 1)), apply, apply_adjoint, dtype=float)
