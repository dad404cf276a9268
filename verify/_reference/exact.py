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
from flint import arb_mat, ctx, fmpq, fmpq_mat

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
        A = self.D[:m]
        B = self.D[m:]
        b = self.e[:m]
        d = self.e[m:]
        self._own_rows: dict[int | None, TrueRows] = {}  # By the working precision, and under None the exact ones.

        # A diagonal W was checked when the problem was read.
        if self.S.ndim == 2 and not positive_definite(self.S):
            raise InputError("W is not positive definite. For weights of both signs use J.")
        _check_are_independent(B, d)
        has_minus_signs = (problem.J < 0).any()
        is_ordinary = problem.W is None and not has_minus_signs
        # The matrices that are used again stay in python-flint, since a conversion costs as much as a product.
        flint_A = to_flint(fmpq_mat, A)
        self.SA = A if is_ordinary else self.times_S(A)
        self._flint_SA = flint_A if is_ordinary else to_flint(fmpq_mat, self.SA)
        M = flint_A.transpose() * self._flint_SA
        kkt = np.zeros((n + problem.s, n + problem.s), object)
        kkt[:n, :n] = from_flint(M)
        kkt[:n, n:] = B.T
        kkt[n:, :n] = B
        self._kkt = to_flint(fmpq_mat, kkt)
        try:
            unknowns = self._solve_kkt(fmpq_mat, self._times_AtS(b), d)
        except ZeroDivisionError:
            raise NoUniqueMinimumError(
                "There is no unique minimum: AᵀSA is singular on the null space of B. Remove redundant columns, "
                "or add rows or constraints."
            ) from None
        # Only minus signs need this check. Without them ZᵀMZ is semidefinite, and the solve has shown it nonsingular.
        if has_minus_signs:
            _check_is_minimum(M, B)

        self.x = unknowns[:n]
        self.multipliers = -unknowns[n:]

    @cached_property
    def residual(self) -> Array:
        """r = b − Ax."""
        m = len(self.SA)
        return self.e[:m] - exact_product(self.D[:m], self.x)

    @cached_property
    def w(self) -> Array:
        """[Sr; λ]."""
        return np.vstack([self.times_S(self.residual), self.multipliers])

    @cached_property
    def projected(self) -> Array:
        """Lᵀx."""
        return exact_product(self.L.T, self.x)

    def _times_AtS(self, block: Array) -> Array:
        """The product of AᵀS with a rational matrix of m rows."""
        return from_flint(self._flint_SA.transpose() * to_flint(fmpq_mat, block))

    def _solve_kkt(self, arithmetic: type[FlintMatrix], top: Array, bottom: Array) -> Array:
        """The solution of the KKT system for the right side [top; bottom], which has n and s rows.

        ZeroDivisionError is raised if the system is singular, or if balls are too wide to show that it is not.
        """
        right_side = to_flint(arithmetic, np.vstack([top, bottom]))
        return from_flint(arithmetic(self._kkt).solve(right_side))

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
        unknowns = self._solve_kkt(arithmetic, L, zeros)
        GL = unknowns[: len(self.x)]
        HtL = unknowns[len(self.x) :]
        SAGL = from_flint(arithmetic(self._flint_SA) * to_flint(arithmetic, GL))
        return TrueRows(GL=GL, KtL=np.vstack([SAGL, HtL]))

    def own_rows(self, arithmetic: type[FlintMatrix]) -> TrueRows:
        """The `derivative_rows` for the question's L. They are computed once for each arithmetic and precision."""
        bits = ctx.prec if arithmetic is arb_mat else None
        if bits not in self._own_rows:
            self._own_rows[bits] = self.derivative_rows(arithmetic, self.L)
        return self._own_rows[bits]

    def residual_responses(self, rows: Array) -> Array:
        """For each of these rows of D, a column of balls: the residual if e is 1 in that row and 0 in all others."""
        m = len(self.residual)
        unit_columns = (np.arange(len(self.D))[:, None] == rows).astype(int).astype(object)
        b, d = np.split(unit_columns, [m])
        x = self._solve_kkt(arb_mat, self._times_AtS(b), d)[: len(self.x)]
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
        top = self._times_AtS(misfit[:m]) + exact_product(dD.T, self.w)
        dx = self._solve_kkt(fmpq_mat, top, misfit[m:])[:n]
        return exact_product(self.L.T, dx)

    def slope_in_balls(self, change: Array) -> Array:
        """Balls for the derivative of Lᵀx along a change [ΔD, Δe] in doubles: LᵀK(Δe − ΔD x) + LᵀG ΔDᵀw."""
        GL, KtL = self.own_rows(arb_mat)
        dD = to_flint(arb_mat, change[:, :-1])
        misfit = to_flint(arb_mat, change[:, -1:]) - dD * to_flint(arb_mat, self.x)
        through_K = misfit.transpose() * to_flint(arb_mat, KtL)
        through_G = to_flint(arb_mat, self.w.T) * dD * to_flint(arb_mat, GL)
        return from_flint(through_K + through_G)[0]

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
        GL, KtL = self.own_rows(fmpq_mat)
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


def _check_is_minimum(M: fmpq_mat, B: Array) -> None:
    """Refuse a problem for which ZᵀMZ is not positive definite."""
    Z = to_flint(fmpq_mat, _null_space(B))
    if not positive_definite(from_flint(Z.transpose() * M * Z)):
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


def _check_are_independent(B: Array, d: Array) -> None:
    """Refuse constraints whose B lacks full row rank."""
    rank = to_flint(fmpq_mat, B).rank()
    if rank < len(B):
        raise _dependence_refusal(B, d, rank)


def _null_space(B: Array) -> Array:
    """A basis Z of null(B), from the reduced row echelon form of a B with full row rank."""
    s, n = B.shape
    reduced, _ = to_flint(fmpq_mat, B).rref()
    echelon = from_flint(reduced)
    pivot_columns = (echelon != 0).argmax(axis=1)
    free_columns = np.setdiff1d(np.arange(n), pivot_columns)
    # Each column of Z sets one free unknown to 1. The echelon form then gives the unknowns at the pivots.
    Z = np.full((n, n - s), fmpq(0), object)
    Z[free_columns, np.arange(n - s)] = fmpq(1)
    Z[pivot_columns] = -echelon[:, free_columns]
    return Z
