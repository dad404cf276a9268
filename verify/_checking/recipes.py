"""Valid problems of every kind, each built from the few parameters of a *recipe*, and options to go with them.

The problem is to minimise (b − Ax)ᵀS(b − Ax) subject to Bx = d, where S is I, a weight matrix W, or J, which has p
plus signs and q minus signs. It has n unknowns and s constraints, which leave n − s directions *free*. In the name of
its *family*, "E" stands for constraints, "I" for minus signs and "W" for W. It is *valid* if it meets the paper's
assumption (1.2): B has full row rank, and AᵀSA is positive definite on null(B). The *options* are those of its
condition numbers: an n×k matrix L, which selects the result Lᵀx, and the `Weights` by which changes are measured.

A problem is made in three steps. First comes its *core*: valid matrices A and B, a vector x and a residual r. Then
b = Ax + r and d = Bx. Last, rows and columns are scaled and the rows shuffled, in ways that keep it valid.

A recipe gives the same bits on every machine: it uses only ``random.random``, decimal arithmetic and entrywise
operations on doubles, never BLAS or a library's transcendental functions. Stored suites depend on that, and on the
order in which the random numbers are drawn.
"""

import math
import random
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cache
from typing import NamedTuple, TypedDict, TypeVar

import numpy as np

from eils import Problem, Weights
from eils._support.arrays import Array

Option = TypeVar("Option")

FAMILIES = ("LS", "WLS", "ILS", "ELS", "EILS", "EWLS")

RESIDUALS = {"unit": 1.0, "zero": 0.0, "tiny": 1e-9, "large": 1e3}
"""The size of the entries of r, by name."""

BAD_SCALINGS = ("columns", "constraints", "stiff", "huge", "tiny", "all")
"""How a problem can be badly scaled. "all" combines "columns", "constraints" and "stiff", which has heavy rows."""

PROJECTIONS = ("identity", "entry", "vector", "matrix")
"""The kinds of L: all of x, one entry of it, one combination of entries, or several combinations."""

WEIGHTINGS = ("relative", "scalars", "arrays")
"""The kinds of `Weights`: none, a scalar for each part of the data, or a weight for each entry."""

_SMALL_INTEGERS = (0, 0, 0, 1, -1, 2, -2, 3)
_MOST_ROWS_OF_A_FULL_W = 64  # Exact arithmetic on a larger one takes seconds.
_ROTATIONS_PER_ROW = 3  # A random orthogonal matrix is the product of so many plane rotations for each of its rows.
# The largest |t| = tanh(angle/2) of a hyperbolic rotation. Its condition, ((1 + |t|) / (1 − |t|))², stays below 6.
_LARGEST_HYPERBOLIC_PARAMETER = 0.4


class _ScalingRange(NamedTuple):
    """How far a bad scaling goes in one precision."""

    unit_exponents: tuple[int, ...]  # Powers of ten for the units of columns and of constraints.
    heavy_exponents: tuple[int, ...]  # Powers of ten for heavy rows.
    huge: float  # A factor whose square overflows.
    tiny: float  # A factor whose square underflows.


_DOUBLE_RANGE = _ScalingRange((-12, -6, 0, 3, 12), (6, 12), huge=1e170, tiny=1e-170)
_SINGLE_RANGE = _ScalingRange((-3, -2, 0, 1, 3), (2, 4), huge=1e20, tiny=1e-23)


class Dice:
    """A seeded source of random choices. It uses the one method of Python's generator whose stream is guaranteed."""

    def __init__(self, seed: int | str) -> None:
        self._random = random.Random(seed).random

    def integer(self, low: int, high: int) -> int:
        """A random whole number from ``low`` to ``high``, both included."""
        return low + int(self._random() * (high - low + 1))

    def pick(self, options: Collection[Option]) -> Option:
        """One of the options, each as likely as any other."""
        return list(options)[self.integer(0, len(options) - 1)]

    def signed(self) -> float:
        """A random number that is uniform between −1 and 1."""
        return 2 * self._random() - 1

    def uniform(self, *shape: int) -> Array:
        """An array of that shape whose entries are uniform between −1 and 1."""
        entries = [self.signed() for _ in range(math.prod(shape))]
        return np.array(entries).reshape(shape)

    def picks(self, options: Collection[float], *shape: int) -> Array:
        """An array of doubles of that shape, each of which is picked from the options."""
        shares = np.array([self._random() for _ in range(math.prod(shape))])
        indices = (shares * len(options)).astype(int)  # They are those that `pick` would take.
        return np.array(list(options), float)[indices].reshape(shape)

    def order(self, size: int) -> Array:
        """A random permutation of the indices below ``size``."""
        return np.argsort(self.uniform(size), kind="stable")


@cache
def _power_of_ten(exponent: float) -> float:
    """10 to the exponent. Decimal arithmetic gives the same bits on every machine, which ``pow`` does not."""
    return float(Context(prec=25).power(10, Decimal(exponent)))


def _powers_of_ten(exponents: Iterable[float]) -> Array:
    """10 to each of the exponents."""
    return np.array([_power_of_ten(float(exponent)) for exponent in exponents])


def _singular_values(log_cond: float, count: int) -> Array:
    """So many values that fall geometrically from 1 to 10^−log_cond. A single one is 1."""
    steps = max(count - 1, 1)
    return _powers_of_ten(-log_cond * np.arange(count) / steps)


def _product(matrix: Array, vector: Array) -> Array:
    """The matrix times the vector. Each sum is rounded once, so it does not depend on the order of its terms."""
    return np.array([math.fsum(terms) for terms in (matrix * vector).tolist()])


def _rotate(rows: Array, dice: Dice) -> None:
    """Multiply the rows in place by a random orthogonal matrix, which is made of plane rotations."""
    count = len(rows)
    if count < 2:
        return
    separate_rows = list(rows)  # A list takes a new row without copying it.
    for step in range(_ROTATIONS_PER_ROW * count):
        i = step % count
        j = (i + dice.integer(1, count - 1)) % count  # Any row but i.
        t = dice.signed()  # The tangent of half the angle.
        cosine = (1 - t * t) / (1 + t * t)
        sine = 2 * t / (1 + t * t)
        new_row_i = cosine * separate_rows[i] + sine * separate_rows[j]
        separate_rows[j] = cosine * separate_rows[j] - sine * separate_rows[i]
        separate_rows[i] = new_row_i
    rows[:] = separate_rows


def _rotate_hyperbolically(rows: Array, p: int, q: int, dice: Dice) -> None:
    """Mix the first p rows with the last q in place, in pairs, by a random matrix H with HᵀJH = J."""
    for i in range(min(p, q)):
        t = dice.signed() * _LARGEST_HYPERBOLIC_PARAMETER
        cosh = (1 + t * t) / (1 - t * t)
        sinh = 2 * t / (1 - t * t)
        new_row_i = cosh * rows[i] + sinh * rows[p + i]
        rows[p + i] = sinh * rows[i] + cosh * rows[p + i]
        rows[i] = new_row_i


class RecipeSizes(NamedTuple):
    """The sizes of the problem that a recipe gives."""

    p: int  # rows with a plus sign
    q: int  # rows with a minus sign
    n: int  # unknowns
    s: int  # constraints


class _ProblemCore(NamedTuple):
    """Valid matrices, with the rows that have a plus sign first, and the vectors that give b = Ax + r and d = Bx."""

    A: Array
    B: Array
    x: Array
    r: Array


class _AugmentedData(NamedTuple):
    """The data of a problem while they are being scaled."""

    observations: Array  # [A, b]
    constraints: Array  # [B, d]
    W: Array | None


@dataclass(frozen=True)
class Recipe:
    """The parameters from which one valid problem is built. Sizes that do not fit the family are adjusted."""

    family: str
    free: int  # n − s
    s: int
    spare: int  # The rows with a plus sign beyond the n − s that a valid problem needs.
    q: int
    seed: int
    integers: bool = False  # Whether the core has small whole numbers and many zeros. Otherwise it is dense.
    log_cond: int = 0  # The singular values of a dense core span 10^log_cond.
    residual: str = "unit"  # One of `RESIDUALS`.
    scaling: str = "none"  # "none", or one of `BAD_SCALINGS`.
    zero_solution: bool = False  # Whether the x of the core is replaced by zero.
    single: bool = False  # Whether the data are single-precision numbers, with scalings that fit their range.

    @property
    def sizes(self) -> RecipeSizes:
        """The sizes of the problem, which has at least one row and one unknown.

        s is at least 1 in a family with constraints, and 0 in any other. The same holds for q and minus signs.
        """
        s = max(self.s, 1) if self.family.startswith("E") else 0
        q = max(self.q, 1) if self.family.endswith("ILS") else 0
        fewest_free = 0 if s else 1  # Each constraint brings an unknown with it.
        fewest_plus_rows = 0 if q else 1  # A row with a minus sign can be the only one.
        free = max(self.free, fewest_free)
        return RecipeSizes(p=max(free + self.spare, fewest_plus_rows), q=q, n=free + s, s=s)

    def build(self) -> Problem:
        """The problem that the recipe describes."""
        dice = Dice(self.seed)
        A, B, x, r = self._integer_core(dice) if self.integers else self._dense_core(dice)
        if self.zero_solution:
            x = np.zeros_like(x)
        data = _AugmentedData(
            observations=np.column_stack([A, _product(A, x) + r]),
            constraints=np.column_stack([B, _product(B, x)]),
            W=self._weight_matrix(len(A), dice) if self.family.endswith("WLS") else None,
        )
        return self._shuffled_problem(self._scaled(data, dice), dice)

    def _dense_core(self, dice: Dice) -> _ProblemCore:
        """A core with chosen singular values, which orthogonal and hyperbolic rotations hide.

        Before the rotations, null(B) is spanned by the first n − s unknowns, and A is diagonal there. r is zero in the
        rows of that diagonal. So AᵀJr vanishes on null(B), which makes x stationary, and the rotations keep that.
        """
        p, q, n, s = self.sizes
        free = n - s
        # The powers of ten that the singular values span are shared between B and the part of A on null(B).
        constraint_log_cond = self._constraint_log_cond(dice)
        free_log_cond = self.log_cond - constraint_log_cond
        if s:
            # The last s columns of A get entries of order 1, so the diagonal leaves out the largest singular value, 1.
            singular_values = _singular_values(free_log_cond, free + 1)
            diagonal = singular_values[1:]
        else:
            diagonal = _singular_values(free_log_cond, free)

        A_and_r = np.zeros((p + q, n + 1))
        A_and_r[:free, :free] = np.diag(diagonal)
        A_and_r[:, free:n] = dice.uniform(p + q, s)
        A_and_r[free:, n] = RESIDUALS[self.residual] * dice.uniform(p + q - free)
        B = np.hstack([np.zeros((s, free)), np.diag(_singular_values(constraint_log_cond, s))])

        # Rows of opposite signs are mixed hyperbolically, and rows of one sign orthogonally. Both keep AᵀJA and AᵀJr.
        _rotate_hyperbolically(A_and_r, p, q, dice)
        for rows in (A_and_r[:p], A_and_r[p:], B):
            _rotate(rows, dice)
        D = np.vstack([A_and_r[:, :n], B])
        _rotate(D.T, dice)  # This rotates the columns of D in place, which mixes the unknowns.
        return _ProblemCore(A=D[: p + q], B=D[p + q :], x=dice.uniform(n), r=A_and_r[:, n])

    def _constraint_log_cond(self, dice: Dice) -> int:
        """The part of ``log_cond`` that the singular values of B span. Those of A on null(B) span the rest."""
        sizes = self.sizes
        if sizes.s < 2:  # B needs two singular values to span anything.
            return 0
        if sizes.s == sizes.n:
            return self.log_cond
        return dice.pick((0, self.log_cond // 2, self.log_cond))

    def _integer_core(self, dice: Dice) -> _ProblemCore:
        """A core with small numbers and many zeros. B and the first rows of A form a regular triangular matrix."""
        p, q, n, s = self.sizes
        spare = p - (n - s)
        above_diagonal = np.triu(dice.picks(_SMALL_INTEGERS, n, n), 1)
        triangle = above_diagonal + np.diag(dice.picks((1, -1, 2, 3), n))
        B = triangle[:s]
        plus_rows = np.vstack([triangle[s:], dice.picks(_SMALL_INTEGERS, spare, n)])
        r = dice.picks(_SMALL_INTEGERS, p + q)
        if spare >= 2 and dice.pick((True, False)):
            # Two equal rows with opposite residuals give Aᵀr = 0. So x stays the solution, with its zeros.
            plus_rows[-1] = plus_rows[-2]
            r = np.zeros(p + q)
            r[p - 2] = 1
            r[p - 1] = -1
        # The rows with a minus sign are combinations of the others, small enough to keep the problem valid.
        A = np.vstack([plus_rows, _minus_rows(q, plus_rows, B, dice)])
        column_order = dice.order(n)
        x = dice.picks(_SMALL_INTEGERS, n)
        return _ProblemCore(A[:, column_order], B[:, column_order], x, RESIDUALS[self.residual] * r)

    def _weight_matrix(self, m: int, dice: Dice) -> Array:
        """A well-conditioned, positive definite W for m rows. Half of those that are small enough are not diagonal."""
        diagonal = dice.picks((1, 2, 3, 0.5, 5), m)
        stays_diagonal = dice.pick((True, False))
        if stays_diagonal or m > _MOST_ROWS_OF_A_FULL_W:
            return np.diag(diagonal)
        if self.integers:  # W is tridiagonal. Adding 2 makes its diagonal dominate, so it is definite.
            return np.diag(diagonal + 2) + np.eye(m, k=1) + np.eye(m, k=-1)
        W = np.diag(diagonal)
        _rotate(W, Dice(self.seed))
        _rotate(W.T, Dice(self.seed))  # Dice with the same seed give the columns the same rotations as the rows.
        return (W + W.T) / 2

    def _scaled(self, data: _AugmentedData, dice: Dice) -> _AugmentedData:
        """The data with the recipe's scaling."""
        p, q, n, s = self.sizes
        observations, constraints, W = data
        scaling_range = _SINGLE_RANGE if self.single else _DOUBLE_RANGE
        if self.scaling in ("columns", "all"):
            column_units = _powers_of_ten(dice.picks(scaling_range.unit_exponents, n + 1))  # The last is for b and d.
            observations = observations * column_units
            constraints = constraints * column_units
        if self.scaling in ("constraints", "all"):
            constraint_units = _powers_of_ten(dice.picks(scaling_range.unit_exponents, s))
            constraints = constraints * constraint_units[:, None]
        if self.scaling in ("stiff", "all"):  # Only rows with a plus sign are made heavy, which keeps (1.2).
            heavy_count = dice.integer(0, min(p, n - s))
            heavy_factors = _powers_of_ten(dice.picks(scaling_range.heavy_exponents, heavy_count))
            heavy_rows = dice.order(p)[:heavy_count]
            row_factors = np.ones(p + q)
            row_factors[heavy_rows] = heavy_factors
            if W is None:
                observations = observations * row_factors[:, None]
            else:  # Scaling W on both sides gives the same objective as scaling the rows.
                W = W * np.outer(row_factors, row_factors)
        if self.scaling in ("huge", "tiny"):
            factor = scaling_range.huge if self.scaling == "huge" else scaling_range.tiny
            observations = observations * factor
            constraints = constraints * factor
        return _AugmentedData(observations, constraints, W)

    def _shuffled_problem(self, data: _AugmentedData, dice: Dice) -> Problem:
        """The problem with these data, in the recipe's precision. Half of all problems get their rows shuffled."""
        p, q, n, _ = self.sizes
        is_shuffled = dice.pick((True, False))
        row_order = dice.order(p + q) if is_shuffled else np.arange(p + q)
        float_type = np.float32 if self.single else np.float64
        observations = (data.observations[row_order] + 0.0).astype(float_type)  # Adding 0.0 turns −0.0 into 0.0.
        constraints = (data.constraints + 0.0).astype(float_type)
        parts = (observations[:, :n], observations[:, n], constraints[:, :n], constraints[:, n])
        if data.W is None:
            signs = np.repeat([1, -1], [p, q])
            return Problem(*parts, J=signs[row_order])
        return Problem(*parts, W=data.W.astype(float_type)[np.ix_(row_order, row_order)])


def _minus_rows(q: int, plus_rows: Array, B: Array, dice: Dice) -> Array:
    """q rows of A that can have a minus sign without spoiling (1.2).

    The result is C·A₊ + E·B, for the ``plus_rows`` A₊ and random C and E with ‖C‖₂ ≤ 1/2. For z in null(B), its
    product with z is at most half as long as A₊z, so zᵀAᵀJAz stays positive.
    """
    p, n = plus_rows.shape
    # The divisor is a power of two above pq. So dividing by it is exact, and ‖C‖₂ ≤ √(pq)/divisor ≤ 1/2.
    divisor = 2 ** (p * q).bit_length()
    plus_coefficients = dice.picks((0, 1, -1), q, p) / divisor
    constraint_coefficients = dice.picks(_SMALL_INTEGERS, q, len(B))
    coefficients = np.hstack([plus_coefficients, constraint_coefficients])
    known_rows = np.vstack([plus_rows, B])
    return np.array([_product(known_rows.T, row) for row in coefficients]).reshape(q, n)


class MetricKeyword(TypedDict, total=False):
    """The one keyword of `Problem` that gives it its metric."""

    J: Array
    W: Array
    covariance: Array


def metric_of(problem: Problem) -> MetricKeyword:
    """The keyword that gives a new problem the same J, W or covariance."""
    if problem.covariance is not None:
        return {"covariance": problem.covariance}
    if problem.W is not None:
        return {"W": problem.W}
    return {"J": problem.J}


def random_projection(kind: str, n: int, dice: Dice) -> Array | None:
    """A random L of full column rank for n unknowns, of one of the `PROJECTIONS`. None stands for the identity."""
    if kind == "identity":
        return None
    k = dice.integer(1, n) if kind == "matrix" else 1
    L = np.eye(n, k)
    # Entries below a diagonal of ones keep the rank full. "entry" draws them too, since later draws depend on that.
    below_diagonal = np.tril(dice.picks((0, 1, -1, 0.5, 2), n, k), -1)
    if kind != "entry":
        L += below_diagonal
    return L[dice.order(n)]


def weightings(with_arrays: bool) -> tuple[str, ...]:
    """The `WEIGHTINGS` to draw from, with or without the one whose weights differ from entry to entry."""
    return WEIGHTINGS if with_arrays else ("relative", "scalars")


def weighting(kind: str, problem: Problem, k: int, dice: Dice) -> Weights | None:
    """Random weights of one of the `WEIGHTINGS`, for the problem and an L with k columns.

    "relative" gives None, which stands for the relative condition number. Other weights are picked from several values,
    none of them 1, so that code which swaps two weights or leaves one out is likely to fail.
    """
    if kind == "relative":
        return None
    values = (0.125, 0.3, 0.5, 1.7, 2, 3, 10)
    shapes = {"A": problem.A.shape, "B": problem.B.shape, "b": (problem.m,), "d": (problem.s,), "x": (k,)}
    if kind == "arrays":
        return Weights(**{part: dice.picks(values, *shape) for part, shape in shapes.items()})
    return Weights(**{part: dice.picks(values) for part in shapes})
