"""The numbers of a report, from the explicit Jacobian of Lᵀx in rational arithmetic.

The *data* are the entries of [D, e] = [A, b; B, d], and a *table* has a number for each of them. The derivative is
dx = K(Δe − ΔD x) + G ΔDᵀw. Here S is J or W, x = Ke, G is the leading block of [AᵀSA, Bᵀ; B, 0]⁻¹, and w = [Sr; λ],
with the residual r and the multipliers λ. A has m rows.

A *slope* is the derivative of an entry of Lᵀx by a datum. It has two *terms*, one with G and one with K. The *worst
case* of the entry, for errors within a table of bounds, is the sum of |slope|·bound over all data.

Only the absolute values of the slopes, and of the factors of their terms, are rounded, to Decimals of 28 digits. All
that follows is a sum of products of numbers that are not negative, so nothing cancels, and a zero stays exact.
"""

from decimal import Decimal
from functools import cached_property

import numpy as np
from flint import arb, fmpq, fmpq_mat

from .entries import exact_rational
from .exact import ExactSolution
from .matrices import Array, exact_product, precision
from .propagation import error_bounds, inverse_metric
from .question import Question
from .uncertainty import DataErrors

DECIMAL_ROUNDOFF = Decimal(2) ** -53
"""The unit roundoff u of doubles, as a Decimal."""

MOST_SURE_DIGITS = 16.0
"""A report never says that more decimal digits are sure than a double has."""

_BOUND_BITS = 128
"""The precision of bounds that need a square root. It is ample for Decimals of 28 digits."""


def absolute_decimals(values: Array) -> Array:
    """The absolute values of rational numbers or balls, as Decimals."""

    def convert(value: fmpq | arb) -> Decimal:
        exact = exact_rational(value)
        return Decimal(abs(int(exact.p))) / int(exact.q)

    return np.asarray(np.frompyfunc(convert, 1, 1)(values), object)


def _sure_digits(error: Decimal, magnitude: Decimal) -> float:
    """The decimal digits that an error leaves of a value with this magnitude, from 0 to 16."""
    if error >= magnitude:
        return 0.0
    if error == 0:
        return MOST_SURE_DIGITS
    return min(float((magnitude / error).log10()), MOST_SURE_DIGITS)


def _terms_of_slopes(w: Array, GL: Array, KtL: Array, x: Array) -> tuple[Array, Array]:
    """For each entry i of Lᵀx, the table of the terms w[a]·GL[j, i], and that of the terms KᵀL[a, i]·x[j]."""
    through_G = np.array([np.outer(w, column) for column in GL.T])
    through_K = np.array([np.outer(column, x) for column in KtL.T])
    return through_G, through_K


class Sensitivities:
    """How each entry of Lᵀx depends on each datum, in arrays of Decimals.

    Attributes
    ----------
    slope_bounds
        For each entry of Lᵀx, the table of the two terms of each slope added in absolute value, as in the paper's
        upper bounds.
    data
        The table of the absolute values of the data.
    magnitudes
        The absolute values of the entries of Lᵀx.
    """

    def __init__(self, question: Question, solution: ExactSolution) -> None:
        self._problem = question.problem
        self._solution = solution
        self._GL, self._KtL = solution.own_rows(fmpq_mat)
        # e counts as one more column of D, whose entry of x is −1 and whose row of G is zero.
        self._x = np.append(solution.x, -1)
        self._G_rows = np.vstack([self._GL, np.zeros((1, self._GL.shape[1]), object)])
        through_G, through_K = _terms_of_slopes(
            *(absolute_decimals(factor) for factor in (solution.w, self._G_rows, self._KtL, self._x))
        )
        self.slope_bounds = through_G + through_K
        self.data = absolute_decimals(np.hstack([solution.D, solution.e]))
        self.magnitudes = absolute_decimals(solution.projected[:, 0])
        # A change of an entry of Lᵀx is made relative by dividing by that entry, or by 1 if it is zero.
        self._divisors = np.where(self.magnitudes == 0, 1, self.magnitudes)

    @cached_property
    def slopes(self) -> Array:
        """For each entry of Lᵀx, the table of its absolute slopes. Their terms may cancel, and so stay exact."""
        through_G, through_K = _terms_of_slopes(self._solution.w, self._G_rows, self._KtL, self._x)
        return absolute_decimals(through_G - through_K)

    def bounds(self, errors: DataErrors) -> Array:
        """The table of how far each datum may be off."""
        with precision(_BOUND_BITS):
            return absolute_decimals(error_bounds(self._solution, errors))

    def worst_cases(self, bounds: Array, upper: bool = False) -> Array:
        """The worst case of each entry of Lᵀx for a table of bounds or, with ``upper``, the upper bound of it."""
        slopes = self.slope_bounds if upper else self.slopes
        return (slopes * bounds).sum(axis=(1, 2))

    def relative(self, changes: Array) -> Array:
        """A change of each entry of Lᵀx, relative to that entry. The change of a zero stays absolute."""
        return changes / self._divisors

    def own_sizes(self, zeros: str) -> Array:
        """The table of how far each datum moves in a componentwise condition number, which is by its absolute value.

        A datum that is zero moves by 1 if ``zeros`` is "perturb", and not at all if it is "keep".
        """
        if zeros == "perturb":
            return np.where(self.data == 0, 1, self.data)
        return self.data

    def factors(self, zeros: str) -> Array:
        """For each entry of Lᵀx, the table of |slope|·|datum|/|entry|: how much it amplifies relative errors.

        An entry that is zero counts as 1, and so does a datum that is zero if ``zeros`` is "perturb".
        """
        return self.slopes * self.own_sizes(zeros) / self._divisors[:, None, None]

    def shares(self, bounds: Array) -> Array:
        """For each entry of Lᵀx, the table of the share of its worst case that each datum causes."""
        worst = self.worst_cases(bounds)
        return self.slopes * bounds / np.where(worst == 0, 1, worst)[:, None, None]

    def rounding_of_metric(self) -> Array:
        """What a report adds to each worst case for the rounding errors in a full W or covariance.

        A change of the covariance V = W⁻¹ moves x by −C·ΔV·Wr, where C is the first m columns of K. A covariance that
        was passed has |ΔV| ≤ u|V|. A W that was passed counts as a computed inverse, whose errors amount to
        |ΔV| ≤ u|V||W||V|. One factor V can be multiplied into Wr, which gives u|LᵀC||V||W||r|, or into C, which gives
        u|LᵀCV||W||V||Wr|. The result is the mean of the two, and zero for a diagonal S. See docs/uncertainty.md.
        """
        solution = self._solution
        m = self._problem.m
        if solution.S.ndim == 1:
            return 0 * self.magnitudes

        # From here on, each name stands for the absolute values of its matrix or vector.
        V = absolute_decimals(inverse_metric(solution))
        LtC = absolute_decimals(self._KtL[:m].T)
        Wr = absolute_decimals(solution.w[:m, 0])
        if self._problem.covariance is not None:
            return DECIMAL_ROUNDOFF * (LtC @ (V @ Wr))

        W = absolute_decimals(solution.S)
        r = absolute_decimals(solution.residual[:, 0])
        AGL = absolute_decimals(exact_product(solution.D[:m], self._GL))  # This is VCᵀL.
        through_residual = LtC @ (V @ (W @ r))
        through_C = ((Wr @ V) @ W) @ AGL
        return DECIMAL_ROUNDOFF * (through_residual + through_C) / 2

    def digits(self, worst_cases: Array) -> Array:
        """The decimal digits of each entry of Lᵀx that its worst case leaves, as doubles. A zero has none."""
        pairs = zip(worst_cases, self.magnitudes, strict=True)
        return np.array([_sure_digits(worst, magnitude) for worst, magnitude in pairs])
