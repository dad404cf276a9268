"""The *yardstick* of each quantity: the cond against which its error is judged.

A result passes if its relative error is at most threshold·u·cond, where u is the unit roundoff. A *quantity* is the
solution x, the residual r, the multipliers λ, or a condition number of Lᵀx. The yardsticks are *balls*, intervals that
hold the true value, and are made of Frobenius norms of the factors in

    dx = K(Δe − ΔD x) + G ΔDᵀw,     where D = [A; B], e = [b; d], w = [Sr; λ], and S is J or W.

Here A is m×n, B is s×n, x = Ke, and G is the leading n×n block of [AᵀSA, Bᵀ; B, 0]⁻¹. So ‖D‖‖K‖ is the condition of
the matrices, which is ‖A‖‖A⁺‖ in ordinary least squares.

A problem with W = RᵀR has the same solution as the *whitened* problem, which has RA and Rb and no W.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from .enclosure import VECTORS, BallDerivative, EntrywiseBalls
from .exact import ExactSolution
from .matrices import Array, as_balls, ball_product, frobenius, has_certain_bits, precision, to_flint
from .question import Question

_CERTAIN_BITS = 40
"""So many bits of a yardstick are certain. Files hold three digits; spare bits make all machines round alike."""

_FIRST_PRECISION = 192
"""The bits of the first attempt. They cover what even an ill-conditioned problem in doubles usually loses."""


class _TermNorms(NamedTuple):
    """The norms of D, e, K and w, for a problem as it stands or for the whitened one."""

    D: arb
    e: arb
    K: arb
    w: arb


def _norm(entries: Array) -> arb:
    """A ball that holds the Frobenius norm of an array."""
    return frobenius(entries.flat)


def _whitened_norm(top: Array, top_partner: Array, bottom: Array) -> arb:
    """The norm of [top; bottom] after whitening, which concerns the top alone.

    The partner is the top with W or W⁻¹ applied. So their inner product is the squared norm of the whitened top, and R
    need not be formed.
    """
    squared_norm = arb((top * top_partner).sum()) + _norm(bottom) ** 2
    return squared_norm.nonnegative_part().sqrt()


class _YardsticksAtPrecision:
    """The yardsticks of one problem as balls at one working precision, however wide they come out."""

    def __init__(self, question: Question, solution: ExactSolution) -> None:
        self._question = question
        self._solution = solution
        self._m = question.problem.m
        identity = np.eye(question.problem.n, dtype=int)
        self._G, self._Kt = solution.derivative_rows(arb_mat, identity)  # G and Kᵀ

    @cached_property
    def _AG(self) -> Array:
        """The product of A and G."""
        return ball_product(self._solution.D[: self._m], self._G)

    @cached_property
    def _plain_norms(self) -> _TermNorms:
        """The norms for the problem as it stands."""
        solution = self._solution
        return _TermNorms(
            D=_norm(as_balls(solution.D)),
            e=_norm(as_balls(solution.e)),
            K=_norm(self._Kt),
            w=_norm(as_balls(solution.w)),
        )

    @cached_property
    def _whitened_norms(self) -> _TermNorms:
        """The norms for the whitened problem. The first m rows of Kᵀ are WAG, and those of w are Wr."""
        solution = self._solution
        m = self._m
        return _TermNorms(
            D=_whitened_norm(solution.SA, solution.D[:m], solution.D[m:]),
            e=_whitened_norm(solution.times_S(solution.e[:m]), solution.e[:m], solution.e[m:]),
            K=_whitened_norm(self._Kt[:m], self._AG, self._Kt[m:]),
            w=_whitened_norm(as_balls(solution.w[:m]), as_balls(solution.residual), solution.w[m:]),
        )

    @cached_property
    def unscaled_cond(self) -> arb:
        """‖D‖‖K‖ for the problem as it stands or for the whitened one, whichever is larger."""
        cond = self._plain_norms.D * self._plain_norms.K
        if self._question.problem.W is None:
            return cond
        return cond.max(self._whitened_norms.D * self._whitened_norms.K)

    def _cond_of_scaled_data(self, row_weights: Array) -> arb:
        """‖D‖‖K‖ for the problem after three scalings.

        First, row i of A is multiplied by the root of ``row_weights[i]`` = |Sᵢᵢ|. Then each column of D is divided by
        the length of its part in A, or of its part in B if that in A is zero. Last, each row of B is divided by its
        length. Only the squares of these lengths are needed.
        """
        m = self._m
        D = as_balls(self._solution.D)
        squares = D * D
        squares_in_A = ball_product(row_weights[None], squares[:m])[0]
        is_used_in_A = np.array([not square.is_zero() for square in squares_in_A])
        column_squares = np.where(is_used_in_A, squares_in_A, squares[m:].sum(axis=0))
        constraint_squares = (squares[m:] / column_squares).sum(axis=1)

        # Each column of the scaled A that is not zero has the length 1, and so has each row of the scaled B.
        squared_D_norm = int(is_used_in_A.sum()) + len(constraint_squares)
        # K maps e to x, so it is scaled inversely to D.
        row_factors = np.append(1 / row_weights, constraint_squares)
        row_squares = ball_product(self._Kt * self._Kt, column_squares[:, None])
        squared_K_norm = ball_product(row_factors[None], row_squares)[0, 0]
        return (squared_D_norm * squared_K_norm).nonnegative_part().sqrt()

    @cached_property
    def scaled_cond(self) -> arb:
        """‖D‖‖K‖ once the diagonal of S is moved into A, and the columns of A and rows of B have length 1.

        For a full W, the result is at least ‖V‖‖V⁻¹‖, where Vᵢⱼ = Wᵢⱼ/√(WᵢᵢWⱼⱼ) is W scaled to a diagonal of ones.
        """
        is_full = self._solution.S.ndim == 2
        S = as_balls(self._solution.S.reshape(self._m, -1))  # A diagonal becomes a single column.
        diagonal = S.diagonal() if is_full else S[:, 0]
        cond = self._cond_of_scaled_data(np.abs(diagonal))
        if not is_full:
            return cond
        metric_roots = np.array([entry.sqrt() for entry in diagonal])
        scaled_W = to_flint(arb_mat, S / metric_roots / metric_roots[:, None])
        return cond.max(frobenius(scaled_W.entries()) * frobenius(scaled_W.inv().entries()))

    def _change_bound(self, vector: str, norms: _TermNorms) -> arb:
        """A first-order bound of ‖dx‖, ‖dr‖ or ‖dλ‖, as ``vector`` says, for ‖ΔD‖ ≤ ‖D‖ and ‖Δe‖ ≤ ‖e‖."""
        solution = self._solution
        m = self._m
        misfit = norms.e + norms.D * _norm(as_balls(solution.x))  # It bounds Δe − ΔD x.
        if vector == "x":
            return norms.K * misfit + _norm(self._G) * norms.D * norms.w

        # dr = Δb − ΔA x − A dx, where A dx = AK(Δe − ΔD x) + AG ΔDᵀw.
        residual_change = (1 + _norm(solution.D[:m]) * norms.K) * misfit + _norm(self._AG) * norms.D * norms.w
        if vector == "residual":
            return residual_change

        # dλ = −Hᵀ(AᵀS dr + ΔDᵀw), where H is the last s columns of K.
        return _norm(self._Kt[m:]) * (_norm(solution.SA) * residual_change + norms.D * norms.w)

    def vector_cond(self, vector: str, whitened: bool) -> arb:
        """A bound of the normwise condition number of the vector of this name. It is absolute if the vector is zero."""
        change = self._change_bound(vector, self._whitened_norms if whitened else self._plain_norms)
        entries = getattr(self._solution, vector)
        if (entries == 0).all():
            return change
        return change / _norm(as_balls(entries))

    @cached_property
    def _entrywise_bounds(self) -> EntrywiseBalls:
        """The upper bounds of the mixed and the componentwise number of Lᵀx, where zeros in the data do not move."""
        return BallDerivative(self._question, self._solution).entrywise_bounds("keep")

    def number_cond(self, number: str) -> arb:
        """The yardstick of the condition number of this name.

        A condition number depends on x, so it can be no more accurate than Lᵀx. The yardstick is therefore the larger
        of `scaled_cond` and the upper bound of the mixed number. A componentwise number divides by each entry of Lᵀx,
        so it gets the componentwise bound instead, unless an entry is zero. If Lᵀx = 0, it has no relative error, and
        `scaled_cond` stands alone.
        """
        is_nonzero = self._solution.projected != 0  # For each entry of Lᵀx.
        if not is_nonzero.any():
            return self.scaled_cond
        if number.startswith("componentwise") and is_nonzero.all():
            return self.scaled_cond.max(self._entrywise_bounds.componentwise)
        return self.scaled_cond.max(self._entrywise_bounds.mixed)


class Yardsticks:
    """The yardsticks of one problem as narrow balls. Each is computed when it is asked for."""

    def __init__(self, question: Question, solution: ExactSolution) -> None:
        self._question = question
        self._solution = solution
        self._by_precision: dict[int, _YardsticksAtPrecision] = {}

    def _narrow(self, compute: Callable[[_YardsticksAtPrecision], arb]) -> arb:
        """The ball that ``compute`` gives at the lowest working precision that makes it narrow enough."""

        def attempt(bits: int) -> arb | None:
            with precision(bits):
                if bits not in self._by_precision:  # All yardsticks at one precision share G and K.
                    self._by_precision[bits] = _YardsticksAtPrecision(self._question, self._solution)
                cond = compute(self._by_precision[bits])
                return cond if has_certain_bits(cond, _CERTAIN_BITS) else None

        return self._question.certain_result(attempt, start=_FIRST_PRECISION)

    def scaled(self) -> arb:
        """The condition of the matrices when units and the diagonal of W are scaled away."""
        return self._narrow(lambda yardsticks: yardsticks.scaled_cond)

    def stored(self, quantity: str) -> arb:
        """The yardstick that reference files store for the quantity. It allows for no errors of whitening."""
        if quantity in VECTORS:
            return self._narrow(lambda yardsticks: yardsticks.vector_cond(quantity, whitened=False))
        return self._narrow(lambda yardsticks: yardsticks.number_cond(quantity))

    def fair(self, quantity: str) -> arb:
        """The `stored` yardstick, but no less than that of the whitened problem, which is what most programs solve."""
        cond = self.stored(quantity)
        if quantity in VECTORS and self._question.problem.W is not None:
            whitened_cond = self._narrow(lambda yardsticks: yardsticks.vector_cond(quantity, whitened=True))
            return cond.max(whitened_cond)
        return cond

    def judging_cond(self, quantity: str) -> arb:
        """The cond that says whether a result for the quantity can be judged at all.

        No result is judged once threshold·u·cond reaches 1. The cond is `fair`, except for a vector that is zero. The
        yardstick of such a vector is absolute and cannot be compared with 1, so the unscaled ‖D‖‖K‖ takes its place.
        """
        if quantity in VECTORS and (getattr(self._solution, quantity) == 0).all():
            return self._narrow(lambda yardsticks: yardsticks.unscaled_cond)
        return self.fair(quantity)
