"""The random problems of the paper's Section 5."""

from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.errors import InputError
from .._support.inputs import generator, integer, number
from .problem import Problem

_LARGEST = 10_000


class Planted(NamedTuple):
    """A generated problem and the x that it was built around."""

    problem: Problem
    x: Array


def orthogonal(size: int, rng: np.random.Generator) -> Array:
    """Uniformly distributed: the Q of a normal matrix, with R's diagonal made positive."""
    Q, R = np.linalg.qr(rng.standard_normal((size, size)))
    return Q * np.sign(R.diagonal())


def j_orthogonal(p: int, q: int, cond: float = 1.0, *, rng: Any = None) -> Array:
    """A random H with HᵀJH = J for J = diag(I_p, −I_q), whose 2-norm condition number is ``cond``.

    H is a set of hyperbolic rotations between two block orthogonal matrices: the hyperbolic CS form of
    Higham (2003). ``rng`` is a numpy Generator or a seed.

    Raises
    ------
    InputError
        If p + q exceeds 10,000, or if cond is above 1 with p = 0 or q = 0, where H is orthogonal.

    Examples
    --------
    >>> round(float(np.linalg.cond(j_orthogonal(3, 2, 100, rng=0))), 6)
    100.0
    """
    p = integer("p", p, 0, _LARGEST)
    q, cond, rng = integer("q", q, 0, _LARGEST - p), number("cond", cond, 1), generator("rng", rng)
    pairs = np.arange(min(p, q))
    if cond > 1 and not len(pairs):
        raise InputError(f"cond is {cond:g}, but with p = 0 or q = 0 H is orthogonal. Pass cond=1.")
    angles = np.log(cond) / 2 * np.where(pairs == 0, 1, rng.random(len(pairs)))
    H = np.eye(p + q)
    H[pairs, pairs] = H[p + pairs, p + pairs] = np.cosh(angles)
    H[pairs, p + pairs] = H[p + pairs, pairs] = -np.sinh(angles)
    for block, size in ((slice(p), p), (slice(p, None), q)):
        H[block] = orthogonal(size, rng) @ H[block]
        H[:, block] = H[:, block] @ orthogonal(size, rng)
    return H


def random_problem(
    m: int,
    n: int,
    s: int = 0,
    *,
    p: int | None = None,
    cond_A: float = 10.0,
    cond_B: float = 1.0,
    cond_H: float = 1.0,
    residual: float = 1.0,
    as_printed: bool = False,
    rng: Any = None,
) -> Planted:
    """A = H D [Q₂; Q₁] and B = [K 0][Q₁; Q₂] with b = Ax + r and d = Bx, as in Section 5.

    Parameters
    ----------
    m, n, s, p : int
        The sizes, at most 10,000, with n − s ≤ p ≤ m. By default p = m.
    cond_A, cond_B, cond_H : float
        The condition numbers of D, B and the J-orthogonal H. That of A is within a factor cond_H of cond_A.
    residual : float
        ‖r‖₂. Unless ``as_printed``, r is zero when m = n − s.
    as_printed : bool
        Follow the paper: x lies in null(B), so d is rounding noise, and r is random, so x is *not* the
        solution. By default x is any vector and ZᵀAᵀJr = 0, so x is the solution up to rounding of the data.
    rng : numpy Generator or seed

    Raises
    ------
    InputError

    Examples
    --------
    >>> import eils
    >>> problem, x = random_problem(12, 5, 2, p=8, cond_H=3, rng=1)
    >>> bool(np.allclose(eils.solve(problem).x, x))
    True
    """
    m, n = integer("m", m, 1, _LARGEST), integer("n", n, 1, _LARGEST)
    s = integer("s", s, max(n - m, 0), n)
    p = m if p is None else integer("p", p, n - s, m)
    cond_A, cond_B = number("cond_A", cond_A, 1), number("cond_B", cond_B, 1)
    residual, rng = number("residual", residual, 0), generator("rng", rng)
    if number("cond_H", cond_H, 1) > 1 and p in (0, m):
        raise InputError(f"cond_H is {cond_H:g}, but with signs all alike H is orthogonal. Give p below m.")
    H, Q = j_orthogonal(p, m - p, cond_H, rng=rng), orthogonal(n, rng)
    rank = min(m, n)
    A = H[:, :rank] * np.geomspace(cond_A, 1, rank) @ np.vstack([Q[s:], Q[:s]])[:rank]
    K = np.linalg.qr(np.geomspace(cond_B, 1, s)[:, None] * orthogonal(s, rng))[1].T
    B = K @ Q[:s]
    if as_printed:
        x, r = Q[s:].T @ rng.standard_normal(n - s), rng.standard_normal(m)
    else:  # The later columns of H are J-orthogonal to the first n − s, which span AZ.
        x, r = rng.standard_normal(n), H[:, n - s :] @ rng.standard_normal(m - n + s)
    if r.any():
        r *= residual / np.linalg.norm(r)
    return Planted(Problem(A, A @ x + r, B, B @ x, p=p), x)
