"""What rational arithmetic settles: assumption (1.2), the solution itself, and which values are zero."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from eils._support.errors import DependentConstraintsError, InputError, NoUniqueMinimumError

from .matrices import Array, array, matrix, positive_definite, product, rationals
from .question import Question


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
