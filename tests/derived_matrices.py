"""Problems with matrix unknowns and outputs, as the arguments of `verify.derive`, with values for each."""

import numpy as np
from scipy import linalg

from verify.language import block, identity, matrix, norm, scalar, sizes, trace, vstack

m, n, k = sizes("m n k")
A, D, E, F, Y = (matrix(name, n, n) for name in "ADEFY")
SQUARE_X = matrix("X", n, n)
SYMMETRIC_X = matrix("X", n, n, "symmetric")
X, B, C, K = (matrix(name, n, k) for name in "XBCK")
S = matrix("S", k, k)
P, Q = (matrix(name, n, n, "positive definite") for name in "PQ")
R = matrix("R", k, k, "positive definite")
H = matrix("H", k, n)
TALL = matrix("T", m, n)
SIDES = matrix("U", m, k)
RESIDUALS = matrix("V", m, k)
x, y, c = (matrix(name, n) for name in "xyc")
b, r = (matrix(name, m) for name in "br")
d, lam = (matrix(name, k) for name in "dλ")
alpha, mu = scalar("alpha"), scalar("mu")


def _riccati(X):
    """The left sides of the continuous and of the discrete equation."""
    continuous = A.T @ X + X @ A - X @ B @ R.I @ B.T @ X + Q
    discrete = A.T @ X @ A - A.T @ X @ B @ (R + B.T @ X @ B).I @ B.T @ X @ A + Q - X
    return continuous, discrete


CARE, DARE = _riccati(SYMMETRIC_X)
LYAPUNOV = (A @ SYMMETRIC_X + SYMMETRIC_X @ A.T + Q, 0)
FITS = (RESIDUALS + TALL @ X, SIDES)

MATRIX_PROBLEMS = {
    "sylvester": ([(A @ X + X @ S, C)], [X], [A, S, C], X),
    "discrete_sylvester": ([(A @ X @ S - X, C)], [X], [A, S, C], X),
    "lyapunov": ([LYAPUNOV], [SYMMETRIC_X], [A, Q], SYMMETRIC_X),
    "stein": ([(A @ SQUARE_X @ A.T + Q, SQUARE_X)], [SQUARE_X], [A, Q], SQUARE_X),
    "care": ([(CARE, 0)], [SYMMETRIC_X], [A, B, Q, R], SYMMETRIC_X),
    "dare": ([(DARE, 0)], [SYMMETRIC_X], [A, B, Q, R], SYMMETRIC_X),
    "inverse": ([(A @ SQUARE_X, identity(n))], [SQUARE_X], [A], SQUARE_X),
    "square_root": ([(SQUARE_X @ SQUARE_X, F)], [SQUARE_X], [F], SQUARE_X),
    "several_sides": ([FITS, (TALL.T @ RESIDUALS, 0)], [X, RESIDUALS], [TALL, SIDES], X),
    "several_ridges": ([FITS, (TALL.T @ RESIDUALS, alpha * X)], [X, RESIDUALS], [TALL, SIDES, alpha], X),
    "kalman_gain": ([(K @ (H @ P @ H.T + R), P @ H.T)], [K], [P, H, R], K),
    "transposed": ([(A @ SQUARE_X + SQUARE_X.T @ D, E)], [SQUARE_X], [A, D, E], SQUARE_X),
    "coupled": (
        [(A @ SQUARE_X - Y @ D, E), (D @ SQUARE_X + Y @ A, F)],
        [SQUARE_X, Y],
        [A, D, E, F],
        [SQUARE_X, Y],
    ),
    "stacked": ([(r + TALL @ x, b), (TALL.T @ r, 0)], [x, r], [TALL, b], vstack(x, r)),
    "blocks": ([(block([A, H.T], [H, 0]) @ vstack(x, lam), vstack(c, d))], [x, lam], [A, H, c, d], x),
    "energy": ([LYAPUNOV], [SYMMETRIC_X], [A, Q], trace(H @ SYMMETRIC_X @ H.T)),
    "matrix_norm": ([(A @ X, C)], [X], [A, C], norm(X)),
    "left_eigenvector": ([(A @ x, mu * x), (x.T @ x, 1)], [x, mu], [A], mu, [(A.T @ y, mu * y)]),
}


def matrix_values(name, seed=0, rows=7, columns=4):
    """Of every letter, with m = rows, n = columns and k = 2, and a start wherever the problem needs one."""
    draw = np.random.default_rng(seed).standard_normal
    sizes = {m: rows, n: columns, k: 2, 1: 1}
    letters = (A, B, C, D, E, F, H, S, TALL, SIDES, b, c, d)
    values = {letter.expr.name: draw((sizes[letter.rows], sizes[letter.cols])) for letter in letters}
    for letter in (P, Q, R):
        factor = draw((sizes[letter.rows],) * 2)
        values[letter.expr.name] = factor @ factor.T + np.eye(len(factor))
    values["alpha"] = 0.3
    if name == "square_root":
        values["F"] += 2 * columns * np.eye(columns)
    if name == "left_eigenvector":
        values["A"] = np.triu(values["A"])
    return values | start_for(name, values)


def start_for(name, values):
    """What scipy gives for the unknowns of a problem that is not linear."""
    if name in ("care", "dare"):
        solve = linalg.solve_continuous_are if name == "care" else linalg.solve_discrete_are
        return {"X": solve(*(np.atleast_2d(values[letter]) for letter in "ABQR"))}
    if name == "square_root":
        return {"X": linalg.sqrtm(values["F"]).real}
    if name == "left_eigenvector":
        eigenvalues, left, right = linalg.eig(values["A"], left=True)
        return {"mu": eigenvalues[-1].real, "x": right[:, -1].real, "y": left[:, -1].real}
    return {}
