"""Cases that are too large for exact arithmetic, and are built so that the truth about them is known in another way.

A *planted* problem is built around its solution. A *direct sum* is put together from small problems, whose truth the
reference knows. A *random* problem is so well conditioned that formulas in doubles are good enough. A *band* is sparse,
and can be compared with its dense copy.

A *case* is a problem with the options of its condition numbers. Each ``draw_`` function takes its random choices at
once, and returns a `Drawn`, which builds the case only when it is asked to.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

import eils
from eils._support.arrays import Array
from eils._support.kinds import ZERO_RULES

from .._checking.cases import Case
from .._checking.hunting import Choices, Drawn
from .._checking.recipes import Recipe
from .judging import PROMISED_COND, SPARSE_PROMISED_COND

_SUMMANDS = 10
_COPIES_OF_A_ROW = 4
"""A direct sum has so many small problems, and each of their rows of A so many times."""


@dataclass(frozen=True)
class LargeCase(Case):
    """A case that is valid by construction, so that nothing has to be solved exactly to judge it."""

    valid = True
    is_ill_conditioned: bool = False  # Whether it is built to lie beyond what is promised for sparse data.

    @cached_property
    def scaled_cond(self) -> float:
        """A stand-in for the true condition of the scaled matrices, which is too costly to compute.

        A judge measures errors against the smaller of this and the library's own estimate. The value is low enough that
        the library may neither warn nor refuse, with one exception: on an ill-conditioned sparse case it may warn that
        refinement has not converged.
        """
        return PROMISED_COND / 10 if self.is_ill_conditioned else SPARSE_PROMISED_COND


@dataclass(frozen=True, kw_only=True)
class PlantedCase(LargeCase):
    """A large case with its exact solution and residual, which are whole numbers."""

    x: Array = field(repr=False)
    residual: Array = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class DirectSumCase(LargeCase):
    """A large case with the small cases that it is made of, in the order of their unknowns."""

    summands: list[Case] = field(repr=False)

    def true_zeros(self) -> Array:
        """For each entry of x, whether it is exactly zero. The summands tell, so the whole is not solved exactly."""
        return np.concatenate([summand.true_zeros() for summand in self.summands])


def draw_planted(choices: Choices) -> Drawn[Case]:
    """A problem of whole numbers with a known solution, whose columns may be nearly equal.

    Each row of A occurs twice, with opposite residuals. So Aᵀr = 0, and the planted x is the exact solution.
    """
    distinct_rows, n = choices.pick([(2500, 60), (150_000, 3), (300, 150)])
    common_column_size = choices.pick([2**30, 1])  # The larger it is, the nearer the columns are to being equal.
    residual_size = choices.pick([2**20, 0])
    seed = choices.seed()

    def build() -> Case:
        rng = np.random.default_rng(seed)
        common_column = common_column_size * rng.integers(-9, 10, (distinct_rows, 1))
        half_of_A = common_column + rng.integers(-9, 10, (distinct_rows, n))
        B = rng.integers(-9, 10, (n // 3, n))
        x = rng.choice([-3, -2, -1, 1, 2, 3], n)
        half_of_residual = residual_size * rng.integers(-9, 10, distinct_rows)

        order = rng.permutation(2 * distinct_rows)
        A = np.vstack([half_of_A, half_of_A])[order]
        residual = np.concatenate([half_of_residual, -half_of_residual])[order]
        problem = eils.Problem(A, A @ x + residual, B, B @ x)
        return PlantedCase(problem, style="planted", is_ill_conditioned=common_column_size > 1, x=x, residual=residual)

    return Drawn(build)


def _direct_sum_of(summands: list[Case], rng: np.random.Generator) -> eils.Problem:
    """The problem that has those of the summands on its block diagonal, with the rows of A repeated and shuffled.

    If the summands are weighted, their W has to be diagonal.
    """
    problems = [summand.problem for summand in summands]
    A = linalg.block_diag(*(problem.A for problem in problems))
    b = np.concatenate([problem.b for problem in problems])
    d = np.concatenate([problem.d for problem in problems])
    B = linalg.block_diag(*(problem.B for problem in problems)).reshape(len(d), A.shape[1])

    rows = rng.permutation(np.tile(np.arange(len(b)), _COPIES_OF_A_ROW))
    if problems[0].W is None:
        J = np.concatenate([problem.J for problem in problems])
        return eils.Problem(A[rows], b[rows], B, d, J=J[rows])
    W = np.concatenate([summand.matrix_W.diagonal() for summand in summands])
    return eils.Problem(A[rows], b[rows], B, d, W=W[rows])


def draw_direct_sum(choices: Choices) -> Drawn[Case]:
    """A block diagonal problem made of small ones, with each row of A repeated.

    Repeating all rows alike changes neither x nor its mixed and componentwise condition numbers. Zeros of the data are
    kept from moving, so the blocks stay independent, and the numbers of the whole follow from those of the blocks.
    """
    # One summand can have an ill-conditioned B, and another an ill-conditioned A. The product of those conditions has
    # to stay below the limit of 1e16 in docs/accuracy.md, so the families with constraints get lower ones.
    # log_cond is the largest log₁₀ of the condition of a summand.
    family, log_cond = choices.pick([("EILS", 6), ("EILS", 0), ("LS", 9), ("LS", 5), ("EWLS", 7), ("EWLS", 0)])
    residual = choices.pick(("large", "tiny"))
    scaling = choices.pick(("none", "columns"))
    seed = choices.seed()

    def build_summand(index: int) -> Case:
        recipe = Recipe(
            family,
            free=8,  # n − s
            s=2,
            spare=60,  # The rows with a plus sign beyond n − s. With so many, a recipe makes its W diagonal.
            q=4,  # The rows with a minus sign, if the family has any.
            seed=seed + index,
            log_cond=log_cond * (index % 3) // 2,  # In turn none, half and all of it.
            residual=residual,
            scaling=scaling,
        )
        return Case(recipe.build(), zeros="keep")

    def build() -> Case:
        summands = [build_summand(index) for index in range(_SUMMANDS)]
        problem = _direct_sum_of(summands, np.random.default_rng(seed))
        return DirectSumCase(
            problem, zeros="keep", style="direct sum", is_ill_conditioned=log_cond > 5, summands=summands
        )

    return Drawn(build)


def draw_random(choices: Choices) -> Drawn[Case]:
    """A well-conditioned problem of normal entries, with a diagonal W or with a minus sign on every 200th row.

    Its residual is large, so no row of the derivative stands out. The library skips rows whose upper bounds show that
    they cannot be the largest, and here has to compute many before it can skip the rest.
    """
    m, n, s = choices.pick([(3000, 100, 5), (40_000, 8, 0), (400, 200, 40)])
    zeros = choices.pick(ZERO_RULES)
    is_weighted = choices.pick((False, True))
    seed = choices.seed()

    def build() -> Case:
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((m, n))
        b = rng.standard_normal(m)
        B = rng.standard_normal((s, n))
        d = rng.standard_normal(s)
        A *= rng.random((m, n)) < 0.9  # A tenth of the entries become zero, so that the rule for zeros matters.
        if is_weighted:
            problem = eils.Problem(A, b, B, d, W=rng.uniform(0.5, 2, m))
        else:
            problem = eils.Problem(A, b, B, d, J=np.where(np.arange(m) % 200 == 0, -1, 1))
        return LargeCase(problem, zeros=zeros, data_norm="frobenius", style="random")

    return Drawn(build)


def draw_band(choices: Choices, *, n: int, minus_signs: int) -> Drawn[Case]:
    """A sparse problem with n unknowns and three constraints, whose last rows have so many minus signs.

    A is a tridiagonal matrix above half the identity. The diagonal dominates, so the upper rows outweigh the lower.
    """
    zeros = choices.pick(ZERO_RULES)
    seed = choices.seed()

    def build() -> Case:
        rng = np.random.default_rng(seed)
        below = rng.uniform(-1, 1, n - 1)
        diagonal = rng.uniform(3, 4, n)
        above = rng.uniform(-1, 1, n - 1)
        tridiagonal = sparse.diags_array([below, diagonal, above], offsets=[-1, 0, 1])

        A = sparse.vstack([tridiagonal, sparse.eye_array(n) / 2])
        b = rng.standard_normal(2 * n)
        # The constraints fix xᵢ + xᵢ₊₇ for the first three i.
        B = sparse.eye_array(3, n) + sparse.eye_array(3, n, k=7)
        J = np.repeat([1, -1], [2 * n - minus_signs, minus_signs])
        return LargeCase(eils.Problem(A, b, B, [1, 2, 3], J=J), zeros=zeros, style="banded")

    return Drawn(build)
