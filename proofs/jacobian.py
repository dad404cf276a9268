"""sympy differentiates the solution itself, and the library's Kronecker form ℳ has to agree with the result.

The *data* are one array [A, b; B, d] of polynomials or integers, and the *signs* are the diagonal of J, as a column.
Nothing is divided: a solution is held as numerators over one denominator, so all stays within one of sympy's *rings*.
"""

from typing import NamedTuple

import numpy as np
from sympy import QQ
from sympy.polys.domains.domain import Domain
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyElement

from eils.formulas import Point, derivative

from .notation import Cases, computed


class _ObjectArrayOps:
    """The namespace that ``eils.formulas.derivative`` needs, for arrays of exact entries."""

    def hstack(self, *blocks: np.ndarray) -> np.ndarray:
        """The blocks side by side."""
        return np.hstack(blocks)

    def kron(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The Kronecker product."""
        return np.kron(left, right)


class _CommonFraction(NamedTuple):
    """A matrix as numerators over one denominator, which is an element of the same ring."""

    numerators: np.ndarray
    denominator: PolyElement


def _solve_saddle_system(ring: Domain, data: np.ndarray, signs: np.ndarray, right_side: np.ndarray) -> _CommonFraction:
    """[M, Bᵀ; B, 0]⁻¹ times the right side, where M = AᵀJA."""
    A, B = np.vsplit(data[:, :-1], [len(signs)])
    system = np.block([[A.T @ (signs * A), B.T], [B, np.zeros((len(B), len(B)), object)]])

    def over_ring(matrix: np.ndarray) -> DomainMatrix:
        return DomainMatrix([list(map(ring.convert, row)) for row in matrix], matrix.shape, ring)

    solution, denominator = over_ring(system).solve_den(over_ring(right_side))
    numerators = np.empty(right_side.shape, object)
    for index in np.ndindex(right_side.shape):
        numerators[index] = solution[index].element
    return _CommonFraction(numerators, denominator)


def _right_side(data: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The column [AᵀJb; d]."""
    m = len(signs)
    A = data[:m, :-1]
    b = data[:m, -1:]
    d = data[m:, -1:]
    return np.vstack([A.T @ (signs * b), d])


def _solution(ring: Domain, data: np.ndarray, signs: np.ndarray) -> _CommonFraction:
    """The column [x; −λ], from stationarity and the constraints alone."""
    return _solve_saddle_system(ring, data, signs, _right_side(data, signs))


def _library_matrix(ring: Domain, data: np.ndarray, signs: np.ndarray) -> _CommonFraction:
    """The library's ℳ, over the square of the common denominator of its operands."""
    m = len(signs)
    s = len(data) - m
    n = data.shape[1] - 1
    A = data[:m, :n]
    b = data[:m, n:]
    inverse, denominator = _solve_saddle_system(ring, data, signs, np.eye(n + s, dtype=object))
    times_denominator = np.frompyfunc(lambda entry: entry * denominator, 1, 1)

    # These are the numerators of the operands.
    G = inverse[:n, :n]
    C = G @ (signs * A).T
    H = inverse[:n, n:]
    unknowns = inverse @ _right_side(data, signs)
    x = unknowns[:n]
    lam = -unknowns[n:]
    u = signs * (times_denominator(b) - A @ x)

    # The columns for A and B are products of two operands. Those for b and d hold one, and so lack a denominator.
    matrix = derivative.kronecker_form(Point(G, C, H, x, u, lam), _ObjectArrayOps())
    matrix[:, -(m + s) :] = times_denominator(matrix[:, -(m + s) :])
    return _CommonFraction(matrix, denominator**2)


def _vec(data: np.ndarray, m: int) -> np.ndarray:
    """The data in the order of the columns of ℳ: vec A, vec B, b and d."""
    return np.concatenate([data[:m, :-1].T.ravel(), data[m:, :-1].T.ravel(), data[:, -1]])


def _signs(m: int, q: int) -> np.ndarray:
    """A column of m signs, of which the last q are negative."""
    return np.repeat([1, -1], [m - q, q]).astype(object)[:, None]


def _quotient_rule(numerator: PolyElement, denominator: PolyElement, variable: PolyElement) -> PolyElement:
    """The derivative of numerator / denominator by the variable, times the square of the denominator."""
    return numerator.diff(variable) * denominator - numerator * denominator.diff(variable)


@computed("Theorem 3.2", "ℳ is sympy's Jacobian of the solution", "proved at size (m, n, s) = (3, 2, 1)", "3.3 3.5")
def symbolic_jacobian() -> Cases:
    m = 3
    n = 2
    s = 1
    signs = _signs(m, q=1)
    ring = QQ[tuple(f"D{i}{j}" for i in range(m + s) for j in range(n + 1))]
    data = np.fromiter(ring.gens, object).reshape(m + s, n + 1)
    x = _solution(ring, data, signs)
    matrix = _library_matrix(ring, data, signs)
    yield "the denominators agree", matrix.denominator == x.denominator**2
    for column, datum in enumerate(_vec(data, m)):
        for i in range(n):
            partial = _quotient_rule(x.numerators[i, 0], x.denominator, datum)
            yield f"∂x[{i}]/∂{datum}", partial == matrix.numerators[i, column]


@computed("Theorem 3.2", "ℳ gives sympy's derivative of the solution along a line", "exact on instances", "3.3 3.5")
def derivative_along_lines() -> Cases:
    rng = np.random.default_rng(0)
    ring = QQ["t"]
    (t,) = ring.gens
    for m, n, s, q in ((7, 5, 2, 3), (6, 4, 3, 2), (4, 5, 3, 1), (5, 3, 0, 2), (2, 3, 3, 1)):
        signs = _signs(m, q)
        data = rng.integers(-5, 6, (m + s, n + 1)).astype(object)
        direction = rng.integers(-5, 6, (m + s, n + 1)).astype(object)

        line = np.frompyfunc(lambda start, slope: start + slope * t, 2, 1)(data, direction)
        x = _solution(ring, line, signs)
        slopes = [_quotient_rule(numerator, x.denominator, t)(0) for numerator in x.numerators[:n, 0]]
        slopes_denominator = x.denominator(0) ** 2

        matrix = _library_matrix(QQ, data, signs)
        predictions = matrix.numerators @ _vec(direction, m)
        pairs = zip(slopes, predictions, strict=True)
        agree = all(slope * matrix.denominator == prediction * slopes_denominator for slope, prediction in pairs)
        yield f"at {m, n, s}", agree
