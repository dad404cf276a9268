"""What rational arithmetic settles: assumption (1.2), the solution itself, and which values are zero."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from eils._errors import DependentConstraintsError, InputError, LimitError, NoUniqueMinimumError
from eils._inputs import choice, integer
from eils._linalg import Array
from eils._options import ZERO_RULES, check_L, column_indices, rank_deficient_L, shaped_L, uses_weighted_norm
from eils._weights import Weights, fitted

from .matrices import array, matrix, positive_definite, product, rationals
from .problem import ExactProblem, as_exact, check_entries, exact_array

MOST_DIGITS = 10_000
MOST_UNKNOWNS = 1000
_MOST_WORK = 3 * 10**8


@dataclass(frozen=True)
class Question:
    """A problem with the options that fix its condition numbers, all checked."""

    problem: ExactProblem
    L: Array
    weights: Weights | None
    zeros: str
    weighted_norm: bool
    digits: int

    @property
    def bits(self) -> int:
        return self.digits * 10 // 3 + 8

    def precisions(self, start: int) -> list[int]:
        """The working precisions to try, in bits."""
        return [start << doubling for doubling in range(12) if doubling < 3 or start << doubling <= 2**17]

    def uncertain(self) -> LimitError:
        return LimitError(
            f"{self.digits} digits could not be made certain within the limit of working precision. "
            "Ask for fewer digits, or rescale the problem."
        )


def checked_digits(digits: Any) -> int:
    if integer("digits", digits, 1, 10**18) > MOST_DIGITS:
        raise LimitError(f"digits is {digits}, past the limit of {MOST_DIGITS:,}. Ask for fewer.")
    return int(digits)


def question(problem: Any, digits: int, L: Any, columns: Any, weights: Any, zeros: str, data_norm: str) -> Question:
    digits = checked_digits(digits)
    if hasattr(problem, "s"):
        entries = (problem.m + problem.s) * problem.n
        check_entries("[A; B]", entries)
        if problem.n + problem.s > MOST_UNKNOWNS or entries * digits > _MOST_WORK:
            raise LimitError(
                f"Reference values are limited to n + s ≤ {MOST_UNKNOWNS:,} and (m+s)·n·digits ≤ {_MOST_WORK:.0e}. "
                "Use a smaller problem or fewer digits, or eils.cond for double precision."
            )
    exact = as_exact(problem)
    check_L(L, columns, exact.names)
    if L is None:
        chosen = slice(None) if columns is None else column_indices(columns, exact.n, exact.names)
        L = np.eye(exact.n, dtype=int)[:, chosen]
    L = shaped_L(exact_array("L", L), exact.n)
    if matrix(fmpq_mat, rationals(L)).rank() < L.shape[1]:
        raise rank_deficient_L()
    weights = None if weights is None else fitted(weights, problem, L.shape[1])
    weighted = uses_weighted_norm(exact.W is not None, weights, data_norm)
    return Question(exact, L, weights, choice("zeros", zeros, ZERO_RULES), weighted, digits)


class ExactSolution:
    """The solution in rational numbers, as arrays of columns. Making one proves assumption (1.2)."""

    def __init__(self, asked: Question) -> None:
        problem, self._zeros = asked.problem, asked.zeros
        m, n, s = problem.m, problem.n, problem.s
        self.L, self.S = rationals(asked.L), rationals(problem.J if problem.W is None else problem.W)
        self.D, self.e = (
            rationals(np.vstack([problem.A, problem.B])),
            rationals(np.append(problem.b, problem.d))[:, None],
        )
        A, B = self.D[:m], self.D[m:]
        if self.S.ndim == 2 and not positive_definite(self.S):
            raise InputError("W is not positive definite. For weights of both signs use J.")
        self.SA = self.times_S(A)
        M = product(fmpq_mat, A.T, self.SA)
        Z = _null_space(B, self.e[m:])
        self.kkt = np.block([[M, B.T], [B, np.zeros((s, s), object)]])
        right = np.vstack([product(fmpq_mat, self.SA.T, self.e[:m]), self.e[m:]])
        try:
            unknowns = array(matrix(fmpq_mat, self.kkt).solve(matrix(fmpq_mat, right)))
        except ZeroDivisionError:
            raise NoUniqueMinimumError(
                "There is no unique minimum: AᵀSA is singular on the null space of B. Remove redundant columns, "
                "or add rows or constraints."
            ) from None
        # With a definite S, ZᵀMZ is semidefinite, and the solve has just shown that it is nonsingular.
        if (problem.J < 0).any() and not positive_definite(product(fmpq_mat, Z.T, product(fmpq_mat, M, Z))):
            raise NoUniqueMinimumError(
                "There is no minimum: AᵀJA is not positive definite on the null space of B, so the stationary "
                "point is a saddle or a maximum. Check p or J."
            )
        self.x, self.multipliers = unknowns[:n], -unknowns[n:]
        self.residual = self.e[:m] - product(fmpq_mat, A, self.x)
        self.w = np.vstack([self.times_S(self.residual), self.multipliers])
        self.projected = product(fmpq_mat, self.L.T, self.x)

    def times_S(self, block: Array) -> Array:
        return self.S[:, None] * block if self.S.ndim == 1 else product(fmpq_mat, self.S, block)

    def rows(self, kind: Any, L: Array) -> tuple[Array, Array]:
        """GL and KᵀL, in exact or in ball arithmetic."""
        n = len(self.x)
        right = np.vstack([L, np.zeros((len(self.kkt) - n, L.shape[1]), object)])
        solved = array(matrix(kind, self.kkt).solve(matrix(kind, right)))
        return solved[:n], np.vstack([product(kind, self.SA, solved[:n]), solved[n:]])

    def slope(self, dD: Array, de: Array) -> Array:
        """The derivative of Lᵀx along a change of D and e, from the defining equations of x and λ."""
        m, n = len(self.residual), len(self.x)
        misfit = de - product(fmpq_mat, dD, self.x)
        right = np.vstack([product(fmpq_mat, self.SA.T, misfit[:m]) + product(fmpq_mat, dD.T, self.w), misfit[m:]])
        return product(fmpq_mat, self.L.T, array(matrix(fmpq_mat, self.kkt).solve(matrix(fmpq_mat, right)))[:n])

    @cached_property
    def vanishing(self) -> tuple[bool, bool]:
        """Whether the mixed and componentwise numbers, and whether their bounds, are exactly zero.

        Since Lᵀx = LᵀKe and LᵀK has full rank, that takes Lᵀx = 0 and zeros that are kept.
        """
        if self._zeros != "keep" or (self.projected != 0).any():
            return False, False
        G, K = self.rows(fmpq_mat, self.L)
        if (K * self.e != 0).any():
            return False, False
        a, j = np.nonzero(self.D != 0)
        first, second = G[j] * self.w[a], K[a] * self.x[j]
        return bool((first == second).all()), not ((first != 0).any() or (second != 0).any())


def _null_space(B: Array, d: Array) -> Array:
    s, n = B.shape
    reduced, rank = matrix(fmpq_mat, B).rref()
    if rank < s:
        consistent = matrix(fmpq_mat, np.hstack([B, d])).rank() == rank
        kind, remedy = (
            ("dependent", "Remove the redundant rows of B and d") if consistent else ("contradictory", "Correct B or d")
        )
        raise DependentConstraintsError(f"B has {kind} constraints: its {s} rows have rank {rank}. {remedy}.")
    echelon = array(reduced)
    pivots = (echelon != 0).argmax(1)
    free = np.setdiff1d(np.arange(n), pivots)
    Z = np.full((n, n - s), fmpq(0), object)
    Z[free, np.arange(n - s)] = fmpq(1)
    Z[pivots] = -echelon[:, free]
    return Z
