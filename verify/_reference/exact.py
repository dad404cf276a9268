"""What rational arithmetic settles: assumption (1.2), the solution itself, and which values are zero.

The problem is to minimize (b − Ax)ᵀS(b − Ax) subject to Bx = d, where S is J or W. With M = AᵀSA, the solution x and
the multipliers λ solve the *KKT system*

    [M  Bᵀ] [ x]   [AᵀSb]
    [B  0 ] [−λ] = [ d  ].

Assumption (1.2) says that B has full row rank, and that ZᵀMZ is positive definite for a basis Z of null(B). Then x is
the unique minimum. With D = [A; B], e = [b; d], the residual r = b − Ax and w = [Sr; λ], the solution is x = Ke, and
its derivative is dx = K(Δe − ΔD x) + G ΔDᵀw. The first n rows of the inverse of the KKT matrix are [G, H], and
K = [GAᵀS, H].

A is m×n, and B is s×n. A `Question` holds the problem and the n×k matrix L, which selects the result Lᵀx. A *datum* is
an entry of D or e. ``arithmetic`` is ``fmpq_mat`` for exact rational numbers, or ``arb_mat`` for *balls*, which are
intervals that hold the true value.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from eils._support.errors import DependentConstraintsError, InputError, NoUniqueMinimumError

from .matrices import Array, FlintMatrix, exact_product, from_flint, positive_definite, product, rationals, to_flint
from .question import Question
from .ties import TiedError


class TrueRows(NamedTuple):
    """The rows of the derivative of Lᵀx. Column i of each matrix belongs to entry i of Lᵀx.

    The derivative of that entry by D[a, j] is w[a]·GL[j, i] − KtL[a, i]·x[j], and that by e[a] is KtL[a, i].
    """

    GL: Array  # n×k
    KtL: Array  # KᵀL, which is (m+s)×k


class Vanishing(NamedTuple):
    """Whether the mixed and componentwise numbers are exactly zero, and whether their upper bounds are."""

    numbers: bool
    bounds: bool


class ExactSolution:
    """The solution of a question's problem in rational numbers. Making one proves assumption (1.2), or refuses.

    It holds the data as ``D``, ``e``, ``S``, ``SA`` and ``L``, and the results as ``x``, ``multipliers``, ``residual``,
    ``w`` and ``projected``, which is Lᵀx. All are arrays of ``fmpq``. Each vector is a matrix with one column, but a
    diagonal S is flat.
    """

    def __init__(self, question: Question) -> None:
        problem = question.problem
        m = problem.m
        n = problem.n
        self._zeros = question.zeros  # Whether data that are zero may move ("perturb") or not ("keep").
        self.L = rationals(question.L)
        self.S = rationals(problem.J if problem.W is None else problem.W)
        self.D = rationals(np.vstack([problem.A, problem.B]))
        self.e = rationals(np.append(problem.b, problem.d))[:, None]
        A, B = np.split(self.D, [m])
        b, d = np.split(self.e, [m])

        # A diagonal W was checked when the problem was read.
        if self.S.ndim == 2 and not positive_definite(self.S):
            raise InputError("W is not positive definite. For weights of both signs use J.")
        Z = _null_space_of_constraints(B, d)
        self.SA = self.times_S(A)
        M = exact_product(A.T, self.SA)
        self._kkt = np.block([[M, B.T], [B, np.zeros((problem.s, problem.s), object)]])
        try:
            unknowns = self._solve_kkt(fmpq_mat, exact_product(self.SA.T, b), d)
        except ZeroDivisionError:
            raise NoUniqueMinimumError(
                "There is no unique minimum: AᵀSA is singular on the null space of B. Remove redundant columns, "
                "or add rows or constraints."
            ) from None
        # Only minus signs need this check. Without them ZᵀMZ is semidefinite, and the solve has shown it nonsingular.
        if (problem.J < 0).any():
            _check_is_minimum(M, Z)

        self.x = unknowns[:n]
        self.multipliers = -unknowns[n:]
        self.residual = b - exact_product(A, self.x)
        self.w = np.vstack([self.times_S(self.residual), self.multipliers])
        self.projected = exact_product(self.L.T, self.x)

    def _solve_kkt(self, arithmetic: type[FlintMatrix], top: Array, bottom: Array) -> Array:
        """The solution of the KKT system for the right side [top; bottom], which has n and s rows.

        ZeroDivisionError is raised if the system is singular, or if balls are too wide to show that it is not.
        """
        right_side = to_flint(arithmetic, np.vstack([top, bottom]))
        return from_flint(to_flint(arithmetic, self._kkt).solve(right_side))

    def times_S(self, block: Array) -> Array:
        """The product of S with a rational matrix of m rows."""
        if self.S.ndim == 1:
            return self.S[:, None] * block
        return exact_product(self.S, block)

    def derivative_rows(self, arithmetic: type[FlintMatrix], L: Array) -> TrueRows:
        """GL and KᵀL for any rational L with n rows: exact for ``fmpq_mat``, and as balls for ``arb_mat``.

        The KKT system with the right side [L; 0] has the solution [GL; HᵀL], where K = [GAᵀS, H].
        """
        zeros = np.zeros((len(self.multipliers), L.shape[1]), object)
        GL, HtL = np.split(self._solve_kkt(arithmetic, L, zeros), [len(self.x)])
        return TrueRows(GL=GL, KtL=np.vstack([product(arithmetic, self.SA, GL), HtL]))

    def residual_responses(self, rows: Array) -> Array:
        """For each of these rows of D, a column of balls: the residual if e is 1 in that row and 0 in all others."""
        m = len(self.residual)
        unit_columns = (np.arange(len(self.D))[:, None] == rows).astype(int).astype(object)
        b, d = np.split(unit_columns, [m])
        x = self._solve_kkt(arb_mat, exact_product(self.SA.T, b), d)[: len(self.x)]
        return b - product(arb_mat, self.D[:m], x)

    def effects(self, rows: TrueRows, errors: Sequence[TiedError]) -> Array:
        """The first-order change of Lᵀx by each tied error, as a row. It has the arithmetic of the given rows."""
        GL, KtL = rows
        effects = np.zeros((len(errors), GL.shape[1]), object)
        for index, error in enumerate(errors):
            for row, column, amount in error.moves:
                is_in_e = column == len(self.x)
                slopes = KtL[row] if is_in_e else GL[column] * self.w[row, 0] - KtL[row] * self.x[column, 0]
                effects[index] += slopes * fmpq(*amount.as_integer_ratio())
        return effects

    def directional_derivative(self, dD: Array, de: Array) -> Array:
        """The derivative of Lᵀx along a change of D and e, from the defining equations of x and λ.

        Differentiating the KKT system gives one with the same matrix for [dx; −dλ]. Its right side is
        [AᵀS·f + dDᵀw; g], where [f; g] = de − dD·x is the ``misfit``, split after m rows.
        """
        m = len(self.residual)
        n = len(self.x)
        misfit = de - exact_product(dD, self.x)
        top = exact_product(self.SA.T, misfit[:m]) + exact_product(dD.T, self.w)
        dx = self._solve_kkt(fmpq_mat, top, misfit[m:])[:n]
        return exact_product(self.L.T, dx)

    @cached_property
    def vanishing(self) -> Vanishing:
        """Which of the mixed and componentwise numbers and their bounds are exactly zero.

        The numbers are zero if Lᵀx has the derivative zero by every datum that may move. The bounds are zero if both
        terms of each such derivative (see `TrueRows`) are. With zeros="keep", only the nonzero data move.

        Neither can be zero with zeros="perturb": all of e then moves, and the derivative LᵀK by e has full rank. Nor
        can they unless Lᵀx = 0, since Lᵀx = LᵀKe is a combination of the derivatives by the nonzero entries of e.
        """
        if self._zeros != "keep" or (self.projected != 0).any():
            return Vanishing(numbers=False, bounds=False)
        GL, KtL = self.derivative_rows(fmpq_mat, self.L)
        if (KtL * self.e != 0).any():  # Lᵀx depends on a nonzero entry of e.
            return Vanishing(numbers=False, bounds=False)

        # The derivative by D[a, j] is w[a]·GL[j] − KᵀL[a]·x[j]. Each term gets a row for each nonzero entry of D.
        rows, columns = np.nonzero(self.D != 0)
        through_G = GL[columns] * self.w[rows]
        through_K = KtL[rows] * self.x[columns]
        return Vanishing(
            numbers=bool((through_G == through_K).all()),
            bounds=bool((through_G == 0).all() and (through_K == 0).all()),
        )


def _check_is_minimum(M: Array, Z: Array) -> None:
    """Refuse a problem for which ZᵀMZ is not positive definite."""
    if not positive_definite(exact_product(Z.T, exact_product(M, Z))):
        raise NoUniqueMinimumError(
            "There is no minimum: AᵀJA is not positive definite on the null space of B, so the stationary "
            "point is a saddle or a maximum. Check p or J."
        )


def _dependence_refusal(B: Array, d: Array, rank: int) -> DependentConstraintsError:
    """The refusal of constraints whose B has this rank, which is less than its number of rows.

    They are merely dependent if Bx = d has a solution, and contradictory otherwise.
    """
    is_consistent = to_flint(fmpq_mat, np.hstack([B, d])).rank() == rank
    if is_consistent:
        fault = "dependent"
        remedy = "Remove the redundant rows of B and d."
    else:
        fault = "contradictory"
        remedy = "Correct B or d."
    return DependentConstraintsError(f"B has {fault} constraints: its {len(B)} rows have rank {rank}. {remedy}")


def _null_space_of_constraints(B: Array, d: Array) -> Array:
    """A basis Z of null(B), from the reduced row echelon form of B. Constraints that are dependent are refused."""
    s, n = B.shape
    reduced, rank = to_flint(fmpq_mat, B).rref()
    if rank < s:
        raise _dependence_refusal(B, d, rank)

    echelon = from_flint(reduced)
    pivot_columns = (echelon != 0).argmax(axis=1)
    free_columns = np.setdiff1d(np.arange(n), pivot_columns)
    # Each column of Z sets one free unknown to 1. The echelon form then gives the unknowns at the pivots.
    Z = np.full((n, n - s), fmpq(0), object)
    Z[free_columns, np.arange(n - s)] = fmpq(1)
    Z[pivot_columns] = -echelon[:, free_columns]
    return Z
