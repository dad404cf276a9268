"""The random problems of the paper's Section 5, with chosen sizes and condition numbers.

They minimize (b − Ax)ᵀ J (b − Ax) subject to Bx = d, where A is m×n, B is s×n, and J = diag(I_p, −I_q).
Z is a basis of null(B), and r = b − Ax. A matrix H is *J-orthogonal* if HᵀJH = J.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.errors import InputError
from .._support.inputs import Seed, generator, integer, number
from .problem import Problem

_LARGEST_SIZE = 10_000
"""The factors are dense square matrices, and one of this size takes 800 MB."""


class Planted(NamedTuple):
    """A generated problem and the x that it was built around."""

    problem: Problem
    x: Array


def orthogonal(size: int, rng: np.random.Generator) -> Array:
    """A uniformly distributed orthogonal matrix: the Q of a normal matrix, with R's diagonal made positive."""
    Q, R = np.linalg.qr(rng.standard_normal((size, size)))
    return Q * np.sign(R.diagonal())


def j_orthogonal(p: int, q: int, cond: float = 1.0, *, rng: Seed = None) -> Array:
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
    p = integer("p", p, 0, _LARGEST_SIZE)
    q = integer("q", q, 0, _LARGEST_SIZE - p)
    cond = number("cond", cond, 1)
    rng = generator("rng", rng)
    pair_count = min(p, q)
    if cond > 1 and pair_count == 0:
        raise InputError(f"cond is {cond:g}, but with p = 0 or q = 0 H is orthogonal. Pass cond=1.")

    # A rotation by the angle t has the singular values exp(±t). So the first and largest angle sets the condition.
    shares = rng.random(pair_count)  # of the largest angle
    shares[:1] = 1  # A slice, since there may be no pair at all.
    angles = np.log(cond) / 2 * shares
    plus = np.arange(pair_count)  # Each rotation pairs a row that has a plus sign with one that has a minus sign.
    minus = p + plus
    H = np.eye(p + q)
    H[plus, plus] = H[minus, minus] = np.cosh(angles)
    H[plus, minus] = H[minus, plus] = -np.sinh(angles)

    # Orthogonal factors within the plus block and within the minus block keep both HᵀJH and the condition.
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
    rng: Seed = None,
) -> Planted:
    """A = H D [Q₂; Q₁] and B = [K 0][Q₁; Q₂] with b = Ax + r and d = Bx, as in Section 5.

    H is J-orthogonal, D is m×n and diagonal, and K is s×s and lower triangular. [Q₁; Q₂] is orthogonal, and Q₁ has
    s rows. The result holds the problem and x.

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
    m = integer("m", m, 1, _LARGEST_SIZE)
    n = integer("n", n, 1, _LARGEST_SIZE)
    s = integer("s", s, max(n - m, 0), n)
    p = m if p is None else integer("p", p, n - s, m)
    cond_A = number("cond_A", cond_A, 1)
    cond_B = number("cond_B", cond_B, 1)
    residual = number("residual", residual, 0)
    rng = generator("rng", rng)
    cond_H = number("cond_H", cond_H, 1)
    if cond_H > 1 and p in (0, m):
        raise InputError(f"cond_H is {cond_H:g}, but with signs all alike H is orthogonal. Give p below m.")

    H = j_orthogonal(p, m - p, cond_H, rng=rng)
    Q = orthogonal(n, rng)
    Q1 = Q[:s]  # Its rows span those of B.
    Q2 = Q[s:]  # Its rows span null(B), so Z = Q₂ᵀ.
    rank = min(m, n)  # D is zero beyond so many rows and columns, so the product needs no more of its factors.
    diagonal_of_D = np.geomspace(cond_A, 1, rank)
    A = (H[:, :rank] * diagonal_of_D) @ np.vstack([Q2, Q1])[:rank]
    B = _lower_triangular(s, cond_B, rng) @ Q1

    if as_printed:
        x = Q2.T @ rng.standard_normal(n - s)
        r = rng.standard_normal(m)
    else:
        x = rng.standard_normal(n)
        # The later columns of H are J-orthogonal to the first n − s, which span AZ.
        r = H[:, n - s :] @ rng.standard_normal(m - n + s)
    if r.any():
        r *= residual / np.linalg.norm(r)
    return Planted(Problem(A, A @ x + r, B, B @ x, p=p), x)


def _lower_triangular(size: int, cond: float, rng: np.random.Generator) -> Array:
    """A random lower triangular matrix whose singular values fall geometrically from ``cond`` to 1."""
    singular_values = np.geomspace(cond, 1, size)
    _, R = np.linalg.qr(singular_values[:, None] * orthogonal(size, rng))
    return R.T
