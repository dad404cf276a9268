"""The facts that claims cite: on norms, on limits and on nonnegative matrices. Each is tested, not proved."""

from itertools import product

import numpy as np
from scipy import linalg
from sympy import Matrix, Rational, eye

from .notation import Cases, computed

_EXACT = "cited lemma, exact on instances"
_NUMERIC = "cited lemma, tested numerically"
_SHAPES = ((1, 2, 3, 2), (2, 3, 4, 5), (4, 2, 1, 3), (3, 3, 2, 2))  # Each lemma picks the sizes that it needs.
_UNIT_ROUNDOFF = 2.0**-53
_STEP = 2.0**-23  # A difference quotient with this step is off by about as much.
_THRESHOLD = 30  # So many times the expected error is allowed, as in the tests of LAPACK.


def _integers(*shapes: tuple[int, ...]) -> list[np.ndarray]:
    """Arrays of small random integers in these shapes. The shapes give the seed."""
    rng = np.random.default_rng(sum(map(sum, shapes)))
    return [rng.integers(-9, 10, shape) for shape in shapes]


def _close(first: float, second: float, error: float = _UNIT_ROUNDOFF) -> bool:
    """Whether two numbers agree as far as this relative error lets one expect."""
    return bool(abs(first - second) <= _THRESHOLD * error * abs(second))


@computed("Theorem 3.3", "‖X‖₂² = ‖XXᵀ‖₂", _NUMERIC)
def gram_norm() -> Cases:
    for rows, columns, _, _ in _SHAPES:
        (X,) = _integers((rows, columns))
        yield f"at {rows, columns}", _close(linalg.norm(X, 2) ** 2, linalg.eigvalsh(X @ X.T)[-1])


@computed("Theorem 3.5", "the largest ‖Xz‖∞ over |z| ≤ |v| is ‖ |X||v| ‖∞", _EXACT, "1.5 1.6 3.16 3.17 3.18")
def infinity_norm() -> Cases:
    for rows, _, _, columns in _SHAPES:
        X, v = _integers((rows, columns), (columns,))
        corners = np.array(list(product((1, -1), repeat=columns))) * v
        yield f"at {rows, columns}", np.array_equal(np.abs(corners @ X.T).max(0), np.abs(X) @ np.abs(v))


@computed("Remark 3.6", "|X ± Y| ≤ |X| + |Y| and |X⊗Y| = |X|⊗|Y|", _EXACT)
def triangle_inequality() -> Cases:
    for a, b, c, d in _SHAPES:
        X, Y, Z = _integers((a, b), (a, b), (c, d))
        yield f"sums at {a, b}", bool((np.maximum(abs(X + Y), abs(X - Y)) <= abs(X) + abs(Y)).all())
        yield f"products at {a, b, c, d}", np.array_equal(abs(np.kron(X, Z)), np.kron(abs(X), abs(Z)))


@computed("Theorem 4.4", "from the norm of W = RᵀR to the 2-norm, X has the norm ‖XR⁻¹‖₂", _NUMERIC, "4.11 4.12")
def weighted_norm() -> Cases:
    for rows, _, _, size in _SHAPES:
        X, R = _integers((rows, size), (size, size))
        R = R + 50 * np.eye(size)
        largest_quotient = linalg.eigvalsh(X.T @ X, R.T @ R)[-1]
        yield f"at {rows, size}", _close(linalg.norm(X @ linalg.inv(R), 2) ** 2, largest_quotient)


@computed(
    "Theorem 2.2",
    "a regular system defines a differentiable map, and its condition number is the norm of the derivative",
    _NUMERIC,
    "1.4 2.6",
)
def norm_of_derivative() -> Cases:
    for k, _, _, size in _SHAPES:
        T, y, L, chi, xi = _integers((size, size), (size,), (size, k), (size,), (k,))
        T = T / 20 + 4 * np.eye(size)  # With this and a small y, the system is well conditioned.
        y = y / 10
        chi = 1 + abs(chi)
        xi = 1 + abs(xi)

        def solution(data: np.ndarray, T: np.ndarray = T) -> np.ndarray:
            return linalg.solve(T + np.diag(data), np.ones(len(T)))

        derivative = xi[:, None] * (L.T @ linalg.solve(T + np.diag(y), -np.diag(solution(y)))) / chi
        _, singular_values, directions = linalg.svd(derivative)
        quotients = [
            linalg.norm(xi * (L.T @ (solution(y + _STEP * z / chi) - solution(y)))) / _STEP for z in directions
        ]
        yield f"the largest quotient at {k, size}", _close(max(quotients), singular_values[0], _STEP)


@computed("Library", "if |z| ≤ c + T|z|, and Tv < v for T ≥ 0 and some v > 0, then |z| ≤ (I − T)⁻¹c", _EXACT)
def feedback_bound() -> Cases:
    """docs/guarantee.md has the proof. Here z = y + Mz for each choice of signs in M = ±T, and c = |y|."""
    for size in (1, 2):
        entries, y, v = _integers((size, size), (size, 1), (size,))
        v = abs(v) + 1
        # Each row is scaled so that Tv < v holds narrowly.
        weights = abs(entries) + 1
        T = Matrix(np.frompyfunc(Rational, 2, 1)(weights * v[:, None], (weights @ v + 1)[:, None]))
        bound = (eye(size) - T).solve(Matrix(abs(y)))
        for signs in product((1, -1), repeat=size**2):
            z = (eye(size) - T.multiply_elementwise(Matrix(size, size, signs))).solve(Matrix(y))
            yield f"at {size}, with the signs {signs}", all(abs(z[i]) <= bound[i] for i in range(size))
