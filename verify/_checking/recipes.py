"""Valid problems of every kind, built from a few parameters.

A recipe gives the same bits on every machine: it uses only ``random.random``, decimal arithmetic and
entrywise operations on doubles, never BLAS or a library's transcendental functions.
"""

import math
import random
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

import numpy as np

from eils import Problem, Weights
from eils._support.arrays import Array

FAMILIES = ("LS", "WLS", "ILS", "ELS", "EILS", "EWLS")
RESIDUALS = {"unit": 1.0, "zero": 0.0, "tiny": 1e-9, "large": 1e3}
SCALINGS = ("none", "columns", "constraints", "stiff", "huge", "tiny", "all")
PROJECTIONS = ("identity", "entry", "vector", "matrix")
WEIGHTINGS = ("relative", "scalars", "arrays")
# Powers of ten for units and for heavy rows, and two factors whose squares leave the range of the numbers.
_DOUBLE_SCALES = ((-12, -6, 0, 3, 12), (6, 12), 1e170, 1e-170)
_SINGLE_SCALES = ((-3, -2, 0, 1, 3), (2, 4), 1e20, 1e-23)
_MOST_ROWS_OF_A_FULL_W = 64  # Exact arithmetic on a larger one takes seconds.


class Dice:
    """Random choices from the one method of Python's generator whose stream is guaranteed."""

    def __init__(self, seed: int | str) -> None:
        self._next = random.Random(seed).random

    def integer(self, low: int, high: int) -> int:
        return low + int(self._next() * (high - low + 1))

    def pick(self, options: Any) -> Any:
        return list(options)[self.integer(0, len(options) - 1)]

    def uniform(self, *shape: int) -> Array:
        return np.array([2 * self._next() - 1 for _ in range(math.prod(shape))]).reshape(shape)

    def picks(self, options: Any, *shape: int) -> Array:
        return np.array([self.pick(options) for _ in range(math.prod(shape))], float).reshape(shape)

    def order(self, size: int) -> Array:
        return np.argsort(self.uniform(size), kind="stable")


def _ten_to(exponents: Any) -> Array:
    context = Context(prec=25)
    return np.array([float(context.power(10, Decimal(float(exponent)))) for exponent in exponents])


def _falling(log_cond: float, count: int) -> Array:
    return _ten_to(-log_cond * np.arange(count) / max(count - 1, 1))


def _times(matrix: Array, column: Array) -> Array:
    return np.array([math.fsum(row * column) for row in matrix])


def _rotate(rows: Array, dice: Dice) -> None:
    """Multiply in place by an orthogonal matrix, made of plane rotations."""
    for step in range(3 * len(rows) if len(rows) > 1 else 0):
        i = step % len(rows)
        j, t = (i + dice.integer(1, len(rows) - 1)) % len(rows), dice.uniform(1)[0]
        cosine, sine = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
        rows[i], rows[j] = cosine * rows[i] + sine * rows[j], cosine * rows[j] - sine * rows[i]


@dataclass(frozen=True)
class Recipe:
    """``free`` is n − s, and ``spare`` the number of rows with a plus sign beyond that.

    A ``single`` problem holds single-precision numbers, and its scalings fit their range.
    """

    family: str
    free: int
    s: int
    spare: int
    q: int
    seed: int
    integers: bool = False
    log_cond: int = 0
    residual: str = "unit"
    scaling: str = "none"
    zero_solution: bool = False
    single: bool = False

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        """p, q, n and s, adjusted to what the family needs."""
        s = max(self.s, 1) if self.family.startswith("E") else 0
        q = max(self.q, 1) if self.family.endswith("ILS") else 0
        free = max(self.free, 0 if s else 1)
        return max(free + self.spare, 0 if q else 1), q, free + s, s

    def _dense(self, dice: Dice) -> tuple[Array, Array, Array, Array]:
        """Chosen singular values, hidden by orthogonal and hyperbolic rotations; r keeps x stationary."""
        p, q, n, s = self.sizes
        free = n - s
        of_B = 0 if s < 2 else self.log_cond if not free else dice.pick((0, self.log_cond // 2, self.log_cond))
        table = np.zeros((p + q, n + 1))
        table[:free, :free] = np.diag(_falling(self.log_cond - of_B, free + min(s, 1))[min(s, 1) :])
        table[:, free:n] = dice.uniform(p + q, s)
        table[free:, n] = RESIDUALS[self.residual] * dice.uniform(p + q - free)
        B = np.hstack([np.zeros((s, free)), np.diag(_falling(of_B, s))])
        for i in range(min(p, q)):
            t = dice.uniform(1)[0] * 0.4
            cosh, sinh = (1 + t * t) / (1 - t * t), 2 * t / (1 - t * t)
            table[i], table[p + i] = (cosh * table[i] + sinh * table[p + i], sinh * table[i] + cosh * table[p + i])
        for block in (table[:p], table[p:], B):
            _rotate(block, dice)
        D = np.vstack([table[:, :n], B])
        _rotate(D.T, dice)
        return D[: p + q], D[p + q :], dice.uniform(n), table[:, n]

    def _integers(self, dice: Dice) -> tuple[Array, Array, Array, Array]:
        """Small numbers and many zeros. B and the first rows of A form a regular triangle."""
        p, q, n, s = self.sizes
        small, free = (0, 0, 0, 1, -1, 2, -2, 3), n - s
        triangle = np.triu(dice.picks(small, n, n), 1) + np.diag(dice.picks((1, -1, 2, 3), n))
        B, plus = triangle[:s], np.vstack([triangle[s:], dice.picks(small, p - free, n)])
        r = dice.picks(small, p + q)
        if p - free >= 2 and dice.pick((True, False)):  # Twin rows: x stays the solution, with its zeros.
            plus[-1], r = plus[-2], np.zeros(p + q)
            r[p - 2 : p] = 1, -1
        # On null(B), the rows with a minus sign are less than half as long as those with a plus sign.
        mix = np.hstack([dice.picks((0, 1, -1), q, p) / 2 ** (p * q).bit_length(), dice.picks(small, q, s)])
        minus = np.array([_times(np.vstack([plus, B]).T, row) for row in mix]).reshape(q, n)
        order = dice.order(n)
        return (np.vstack([plus, minus])[:, order], B[:, order], dice.picks(small, n), RESIDUALS[self.residual] * r)

    def _weight_matrix(self, m: int, dice: Dice) -> Array:
        diagonal = dice.picks((1, 2, 3, 0.5, 5), m)
        if dice.pick((True, False)) or m > _MOST_ROWS_OF_A_FULL_W:
            return np.diag(diagonal)
        if self.integers:
            return np.diag(diagonal + 2) + np.eye(m, k=1) + np.eye(m, k=-1)
        W = np.diag(diagonal)
        for side in (W, W.T):
            _rotate(side, Dice(self.seed))
        return (W + W.T) / 2

    def build(self) -> Problem:
        dice, (p, q, n, s) = Dice(self.seed), self.sizes
        A, B, x, r = self._integers(dice) if self.integers else self._dense(dice)
        x = x * (not self.zero_solution)
        top, bottom = np.column_stack([A, _times(A, x) + r]), np.column_stack([B, _times(B, x)])
        W = self._weight_matrix(p + q, dice) if self.family.endswith("WLS") else None
        units, heavier, huge, tiny = _SINGLE_SCALES if self.single else _DOUBLE_SCALES
        if self.scaling in ("columns", "all"):
            columns = _ten_to(dice.picks(units, n + 1))
            top, bottom = top * columns, bottom * columns
        if self.scaling in ("constraints", "all"):
            bottom *= _ten_to(dice.picks(units, s))[:, None]
        if self.scaling in ("stiff", "all"):  # More weight on rows with a plus sign keeps (1.2).
            heavy = np.ones(p + q)
            count = dice.integer(0, min(p, n - s))
            heavy[dice.order(p)[:count]] = _ten_to(dice.picks(heavier, count))
            if W is None:
                top *= heavy[:, None]
            else:
                W = W * np.outer(heavy, heavy)
        factor = {"huge": huge, "tiny": tiny}.get(self.scaling, 1.0)
        order = dice.order(p + q) if dice.pick((True, False)) else np.arange(p + q)
        top, bottom = top[order] * factor + 0.0, bottom * factor + 0.0
        if self.single:
            top, bottom = top.astype(np.float32), bottom.astype(np.float32)
            W = None if W is None else W.astype(np.float32)
        metric = {"J": np.repeat([1, -1], [p, q])[order]} if W is None else {"W": W[np.ix_(order, order)]}
        return Problem(top[:, :n], top[:, n], bottom[:, :n], bottom[:, n], **metric)


def metric_of(problem: Problem) -> dict[str, Any]:
    """The keyword that gives a new problem the same J, W or covariance."""
    name = "covariance" if problem.covariance is not None else "J" if problem.W is None else "W"
    return {name: getattr(problem, name)}


def projection(kind: str, n: int, dice: Dice) -> Array | None:
    """An L of full rank; None for the identity."""
    if kind == "identity":
        return None
    k = dice.integer(1, n) if kind == "matrix" else 1
    below = np.tril(dice.picks((0, 1, -1, 0.5, 2), n, k), -1) * (kind != "entry")
    return (np.eye(n, k) + below)[dice.order(n)] + 0.0


def weighting(kind: str, problem: Problem, k: int, dice: Dice) -> Weights | None:
    """Weights that differ from each other and from 1, so that no mix-up of them stays hidden."""
    if kind == "relative":
        return None
    shapes = {"A": problem.A.shape, "B": problem.B.shape, "b": (problem.m,), "d": (problem.s,), "x": (k,)}
    values = (0.125, 0.3, 0.5, 1.7, 2, 3, 10)
    return Weights(**{name: dice.picks(values, *(shape if kind == "arrays" else ())) for name, shape in shapes.items()})
