"""sympy differentiates the solution itself, and the library's Kronecker form has to agree with the result."""

from typing import Any

import numpy as np
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from eils.formulas import Point, derivative

from .lemmas import Array, Cases
from .notation import computed


class _Arrays:
    def hstack(self, *blocks: Array) -> Array:
        return np.hstack(blocks)

    def kron(self, left: Array, right: Array) -> Array:
        return np.kron(left, right)


def _adjugate_solve(ring: Any, data: Array, signs: Array, right: Array) -> tuple[Array, Any]:
    """The numerators and the denominator of [M, Bᵀ; B, 0]⁻¹ right."""
    A, B = np.vsplit(data[:, :-1], [len(signs)])
    system = np.block([[A.T @ (signs * A), B.T], [B, np.zeros((len(B), len(B)), object)]])
    matrices = (DomainMatrix([list(map(ring.convert, row)) for row in M], M.shape, ring) for M in (system, right))
    numerators, denominator = DomainMatrix.solve_den(*matrices)
    entries = np.empty(right.shape, object)
    for index in np.ndindex(right.shape):
        entries[index] = numerators[index].element
    return entries, denominator


def _solution(ring: Any, data: Array, signs: Array) -> tuple[Array, Any]:
    """[x; −λ] from stationarity and the constraints alone."""
    m = len(signs)
    return _adjugate_solve(ring, data, signs, np.vstack([data[:m, :-1].T @ (signs * data[:m, -1:]), data[m:, -1:]]))


def _library_matrix(ring: Any, data: Array, signs: Array) -> tuple[Array, Any]:
    """The library's ℳ times the square of a common denominator of its operands, and that square."""
    m, n = len(signs), data.shape[1] - 1
    inverse, scale = _adjugate_solve(ring, data, signs, np.eye(n + len(data) - m, dtype=object))
    A, b, d = data[:m, :n], data[:m, n:], data[m:, n:]
    G, H = inverse[:n, :n], inverse[:n, n:]
    unknowns = inverse @ np.vstack([A.T @ (signs * b), d])
    times_scale = np.frompyfunc(lambda entry: entry * scale, 1, 1)
    u = signs * (times_scale(b) - A @ unknowns[:n])
    matrix = derivative.kronecker_form(Point(G, G @ (signs * A).T, H, unknowns[:n], u, -unknowns[n:]), _Arrays())
    matrix[:, -len(data) :] = times_scale(matrix[:, -len(data) :])
    return matrix, scale**2


def _vec(data: Array, m: int) -> Array:
    return np.concatenate([data[:m, :-1].T.ravel(), data[m:, :-1].T.ravel(), data[:, -1]])


def _signs(m: int, q: int) -> Array:
    return np.repeat([1, -1], [m - q, q]).astype(object)[:, None]


@computed("Theorem 3.2", "ℳ is sympy's Jacobian of the solution", "proved at size (m, n, s) = (3, 2, 1)", "3.3 3.5")
def symbolic_jacobian() -> Cases:
    (m, n, s), signs = (3, 2, 1), _signs(3, 1)
    ring = QQ[tuple(f"D{i}{j}" for i in range(m + s) for j in range(n + 1))]
    data = np.fromiter(ring.gens, object).reshape(m + s, n + 1)
    (x, denominator), (matrix, square) = _solution(ring, data, signs), _library_matrix(ring, data, signs)
    yield "the denominators agree", square == denominator**2
    for column, entry in enumerate(_vec(data, m)):
        for i in range(n):
            quotient_rule = x[i, 0].diff(entry) * denominator - x[i, 0] * denominator.diff(entry)
            yield f"∂x[{i}]/∂{entry}", quotient_rule == matrix[i, column]


@computed("Theorem 3.2", "ℳ gives sympy's derivative of the solution along a line", "exact on instances", "3.3 3.5")
def derivative_along_lines() -> Cases:
    rng, ring = np.random.default_rng(0), QQ["t"]
    (t,) = ring.gens
    for m, n, s, q in ((7, 5, 2, 3), (6, 4, 3, 2), (4, 5, 3, 1), (5, 3, 0, 2), (2, 3, 3, 1)):
        data, direction = (rng.integers(-5, 6, (m + s, n + 1)).astype(object) for _ in range(2))
        line = np.frompyfunc(lambda start, slope: start + slope * t, 2, 1)(data, direction)
        x, denominator = _solution(ring, line, _signs(m, q))
        matrix, square = _library_matrix(QQ, data, _signs(m, q))
        slopes = [(entry.diff(t) * denominator - entry * denominator.diff(t))(0) for entry in x[:n, 0]]
        predicted = matrix @ _vec(direction, m)
        yield (
            f"at {m, n, s}",
            all(a * square == b * denominator(0) ** 2 for a, b in zip(slopes, predicted, strict=True)),
        )
