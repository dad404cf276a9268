"""Problems to derive, as the arguments of `verify.derive`, with values for each."""

from functools import cache

import numpy as np
from derived_matrices import MATRIX_PROBLEMS, matrix_values
from sympy import Identity, MatrixSymbol, Symbol, Trace, sqrt, symbols

m, n, s = symbols("m n s")
A, B, S, J, W, C = (
    MatrixSymbol(name, *shape)
    for name, shape in {"A": (m, n), "B": (s, n), "S": (n, n), "J": (m, m), "W": (m, m), "C": (m, m)}.items()
)
b, r = (MatrixSymbol(name, m, 1) for name in "br")
x, c, g = (MatrixSymbol(name, n, 1) for name in "xcg")
d, lam = (MatrixSymbol(name, s, 1) for name in ("d", "λ"))
alpha, mu, t, p, q = symbols("alpha mu t p q")
rho = Symbol("rho", positive=True)

FIT = (r + A * x, b)
SIGNS = [(J.T, J), (J * J, Identity(m))]

PROBLEMS = {
    "linear": ([(S * x, c)], [x], [S, c], x),
    "ridge": ([FIT, (A.T * r, alpha * x)], [x, r], [A, b], x),
    "tls": ([FIT, (A.T * r + mu * x, 0), (b.T * r, mu)], [x, r, mu], [A, b], x),
    "ls": ([FIT, (A.T * r, 0)], [x, r], [A, b], x),
    "ils": ([FIT, (A.T * J * r, 0)], [x, r], [A, b], x, SIGNS),
    "wls": ([FIT, (A.T * W * r, 0)], [x, r], [A, b], x, [(W.T, W)]),
    "els": ([FIT, (B * x, d), (A.T * r + B.T * lam, 0)], [x, r, lam], [A, B, b, d], x),
    "eils": ([FIT, (B * x, d), (A.T * J * r + B.T * lam, 0)], [x, r, lam], [A, B, b, d], x, SIGNS),
    # Scalar unknowns, scalar data, inverses and roots inside equations, and other outputs than x.
    "eigenvector": ([(S * x, mu * x), (x.T * x, 1)], [x, mu], [S], x),
    "eigenvalue": ([(S * x, mu * x), (x.T * x, 1)], [x, mu], [S], mu, [(S.T, S)]),
    "gls": ([(A.T * C.I * (b - A * x), 0)], [x], [A, b, C], x, [(C.T, C)]),
    "residual": ([FIT, (A.T * r, alpha * x)], [x, r], [A, b, alpha], r),
    "residual_norm": ([FIT, (A.T * r, 0)], [x, r], [A, b], sqrt(Trace(r.T * r))),
    "prediction": ([(A.T * A * x, A.T * b)], [x], [A, b, c], c.T * x),
    "root": ([(t**2 + p * t + q, 0)], [t], [p, q], t),
    "minimum_norm": ([(B * x, d), (x, B.T * lam)], [x, lam], [B, d], x),
    "trust_region": ([(S * x + mu * x, g), (x.T * x, rho**2)], [x, mu], [S, g, rho], x, [(S.T, S)]),
    "portfolio": ([(S * x, mu * c), (c.T * x, 1)], [x, mu], [S, c], x, [(S.T, S)]),
    "mean": ([(m * t, Trace(b.T * r)), (r, b)], [t, r], [b], t),
    **MATRIX_PROBLEMS,
}


@cache
def theory(name):
    import verify

    return verify.derive(*PROBLEMS[name])


def values(name, seed=0, rows=7, columns=4):
    """Of every letter, and starting values near a solution where the problem needs them."""
    if name in MATRIX_PROBLEMS:
        return matrix_values(name, seed, rows, columns)
    rng = np.random.default_rng(seed)
    draw = rng.standard_normal
    square, band = draw((columns, columns)), draw((rows, rows))
    found = {"A": draw((rows, columns)), "B": draw((2, columns)), "b": draw(rows), "d": draw(2), "alpha": 0.3}
    found |= {"S": square if name == "linear" else square + square.T, "c": draw(columns), "g": draw(columns)}
    found |= {"J": np.diag([1.0] * (rows - 1) + [-1.0]), "p": -3.5, "q": 1.25, "rho": 0.1}
    found["W"] = found["C"] = band + band.T + 2 * rows * np.eye(rows)
    if name == "tls":
        found |= smallest_singular_pair(found)
    elif name.startswith("eigen"):
        eigenvalues, vectors = np.linalg.eigh(found["S"])
        found |= {"mu": eigenvalues[0] + 1e-3, "x": vectors[:, 0] + 1e-3}
    elif name == "trust_region":
        size = np.linalg.norm(found["g"])
        found |= {"mu": size / 0.1, "x": 0.1 * found["g"] / size}
    return found | ({"t": 3.0} if name == "root" else {})


def smallest_singular_pair(given):
    """The solution of total least squares."""
    _, singular, V = np.linalg.svd(np.column_stack([given["A"], given["b"]]))
    return {"x": -V[-1, :-1] / V[-1, -1], "mu": singular[-1] ** 2 * (len(singular) == len(V))}
