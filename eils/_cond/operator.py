"""`derivative`: products with the derivative and its adjoint, at the cost of one solve each."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._derivative.derivative import Accuracy, derivative_of
from .._derivative.sizes import check_dense
from .._problem.problem import Problem
from .._solver.solution import Solution, solved
from .._support.arrays import Array, MatrixLike
from .._support.doubts import Doubts
from .._support.inputs import real_array

_PRODUCT_BITS = 50  # Each product is refined to so many bits, which are all but the last few of a double.


def derivative(
    problem_or_solution: Problem | Solution, *, L: MatrixLike | None = None, columns: MatrixLike | None = None
) -> LinearOperator:
    """The Fréchet derivative (ΔA, ΔB, Δb, Δd) ↦ LᵀΔx and its adjoint, as a scipy LinearOperator.

    Its shape is k×(m+s)(n+1). It acts on [vec(ΔA); vec(ΔB); Δb; Δd], where vec stacks columns, as
    ``ravel(order="F")`` does. Each product costs O((m+s)n), and the matrix is never formed. L, ``columns``
    and the refusals are those of `cond`. This is equation (3.3) of the paper.

    Examples
    --------
    >>> derivative(Problem([[2.0]], [6.0])) @ np.eye(2)  # x = b/a
    array([[-1.5,  0.5]])
    """
    with Doubts() as doubts:
        solution = solved(problem_or_solution, doubts)
        # It works on data scaled by powers of two. Its "unscaled" products take and give the units of the problem.
        scaled_derivative = derivative_of(solution, L, columns)
    m = solution.problem.m
    n = solution.problem.n
    s = solution.problem.s

    def apply(vector: Array) -> Array:
        vec_dA, vec_dB, de = np.split(_checked_column(vector), [m * n, (m + s) * n])
        # dD is [ΔA; ΔB] and de is [Δb; Δd]. As vec stacks columns, reshaping gives the transposed matrices.
        dD = np.vstack([vec_dA.reshape(n, m).T, vec_dB.reshape(n, s).T])
        with Doubts() as doubts:
            accuracy = Accuracy(aimed_bits=_PRODUCT_BITS, needed_bits=_PRODUCT_BITS, doubts=doubts)
            return scaled_derivative.unscaled_change(np.hstack([dD, de]), accuracy)

    def apply_adjoint(vector: Array) -> Array:
        # The result has an entry for every datum, stored or not, so sparse data that are too large are refused.
        check_dense(scaled_derivative.system.D.is_sparse, m + s, n)
        with Doubts() as doubts:
            accuracy = Accuracy(aimed_bits=_PRODUCT_BITS, needed_bits=_PRODUCT_BITS, doubts=doubts)
            slopes = scaled_derivative.unscaled_gradient(_checked_column(vector), accuracy)
        # The slopes have the shape of [A, b; B, d].
        return np.concatenate([slopes[:m, :n].ravel("F"), slopes[m:, :n].ravel("F"), slopes[:, n]])

    shape = (scaled_derivative.projection.k, (m + s) * (n + 1))
    return LinearOperator(shape, apply, apply_adjoint, dtype=float)


def _checked_column(vector: Array) -> Array:
    """A user's vector as a column of finite doubles."""
    return real_array("The vector", vector).reshape(-1, 1)
