"""Products with the derivative and its adjoint, at the cost of one solve each."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._inputs import real_array
from .._linalg import Array
from .._linalg.blas import ARRAYS, Operator, matmul
from .._linalg.householder import uneven
from .._linalg.wide import Wide, scaled, shifted
from .._problem import Problem
from .._solver.solution import Solution, solved
from ..formulas import derivative as formulas
from .projection import Projection, project
from .rows import REFINED_BITS, Rows, refined_solve, take_out_noise


class Products:
    """Lᵀ(Ke + Gg) and its adjoint in the units of the scaled system, to ``bits`` bits under weights of that spread."""

    def __init__(self, solution: Solution, projection: Projection, bits: int, spread: int = 0) -> None:
        self._solution, self._L, self._needed = solution, projection.L, bits
        self._bits = bits = min(bits + spread, REFINED_BITS)
        self._system = system = solution._scaled.system
        self._plain = system.cond**2 < 2.0 ** (50 - bits) and not uneven(system.row_sizes)

    def _solve(self, e: Array, g: Array) -> tuple[Array, Array]:
        x, w = self._system.solve(e, g)
        if self._plain or self._solution.converged is None:
            return x, w
        refined = refined_solve(self._solution, e, g, x, w, self._bits, self._needed)
        if self._bits == REFINED_BITS:
            take_out_noise(self._system, (x, w), *refined)
        return refined

    def forward(self, e: Array, g: Array) -> Array:
        return matmul(self._L.T, self._solve(e, -g)[0])

    def adjoint(self, mix: Array) -> Rows:
        x, w = self._solve(np.zeros((self._system.D.shape[0], mix.shape[1])), matmul(self._L, mix))
        return Rows(-x, w, self._solution._scaled.x, self._solution._scaled.w)

    def of_data(self, dD: Array, de: Array) -> Array:
        """LᵀΔx for a perturbation of D and e."""
        scaled = self._solution._scaled
        return self.forward(*formulas.sources(scaled.x, scaled.w, Operator.of(dD), de))


def gradient(rows: Rows) -> Array:
    """The gradient of a single row with respect to [D, e]."""
    return np.hstack([formulas.gradient(rows.G, rows.K, rows.x, rows.w, ARRAYS), rows.K])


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
    solution = solved(problem_or_solution)
    problem, scaling = solution.problem, solution._scaled.system.scaling
    m, n, s = problem.m, problem.n, problem.s
    projection = project(solution._scaled, L, columns, problem.names)
    products = Products(solution, projection, 50)
    units = np.append(scaling.columns, -solution._scaled.exponent)

    def column(values: Any) -> Array:
        return real_array("The vector", values).reshape(-1, 1)

    def apply(values: Any) -> Array:
        dA, dB, de = np.split(column(values), [m * n, (m + s) * n])
        data = Wide.of(np.hstack([np.vstack([dA.reshape(n, m).T, dB.reshape(n, s).T]), de]), scaling.rows, units)
        change = products.of_data(data.values[:, :n], data.values[:, n:])
        return shifted(change[:, 0], projection.exponents + data.exponent)

    def apply_adjoint(values: Any) -> Array:
        mix = Wide.of(column(values), projection.exponents)
        data = scaled(gradient(products.adjoint(mix.values)), scaling.rows + mix.exponent, units)
        return np.concatenate([data[:m, :n].T.ravel(), data[m:, :n].T.ravel(), data[:, n]])

    return LinearOperator((projection.k, (m + s) * (n + 1)), apply, apply_adjoint, dtype=float)
