"""The numbers of a report, from the explicit Jacobian of Lᵀx in rational arithmetic.

Only the absolute values of its entries are rounded, to decimals of 28 digits. All that follows is a sum of products
of numbers that are not negative, so nothing cancels, and a zero stays exact.
"""

from decimal import Decimal

import numpy as np
from flint import fmpq_mat

from .entries import exact_value
from .exact import ExactSolution
from .matrices import Array, precision, product
from .propagation import error_bounds, inverse_metric
from .question import Question
from .uncertainty import DataErrors

UNIT_ROUNDOFF = Decimal(2) ** -53


def decimals(values: Array) -> Array:
    """The absolute values of rational numbers or balls, as Decimals."""

    def convert(value: object) -> Decimal:
        exact = exact_value(value)
        return Decimal(abs(exact.numerator)) / exact.denominator

    return np.asarray(np.frompyfunc(convert, 1, 1)(values), object)


class Sensitivities:
    """How each entry of Lᵀx depends on each datum. A table has the shape of [A, b; B, d].

    ``slopes[i]`` is the table of |∂(Lᵀx)ᵢ/∂datum|. ``slope_bounds[i]`` is the same with the two terms of each
    derivative added in absolute value, as in the paper's upper bounds.
    """

    def __init__(self, asked: Question, facts: ExactSolution) -> None:
        self._problem = asked.problem
        self._facts = facts
        self._G, self._K = facts.rows(fmpq_mat, facts.L)
        # b and d count as one more column of the matrix, whose x is −1 and whose row of G is zero.
        x = np.append(facts.x, -1)
        through_G = np.array([np.outer(facts.w, np.append(column, 0)) for column in self._G.T])
        through_K = np.array([np.outer(column, x) for column in self._K.T])
        self.slopes = decimals(through_G - through_K)
        self.slope_bounds = decimals(through_G) + decimals(through_K)
        self.data = decimals(np.hstack([facts.D, facts.e]))
        self.sizes = decimals(facts.projected[:, 0])
        self._divisors = np.where(self.sizes == 0, 1, self.sizes)  # A zero is measured absolutely.

    def bounds(self, errors: DataErrors) -> Array:
        """The table of how far each datum may be off."""
        with precision(128):
            return decimals(error_bounds(self._facts, errors))

    def worst_cases(self, bounds: Array, upper: bool = False) -> Array:
        """The largest change of each entry of Lᵀx under errors within a table of bounds, or the upper bound of it."""
        return ((self.slope_bounds if upper else self.slopes) * bounds).sum(axis=(1, 2))

    def relative(self, changes: Array) -> Array:
        return changes / self._divisors

    def own_sizes(self, zeros: str) -> Array:
        """The table by which the data move in a componentwise condition number."""
        return np.where(self.data == 0, 1, self.data) if zeros == "perturb" else self.data

    def factors(self, zeros: str) -> Array:
        """For each entry of Lᵀx, the table of its relative change over that of the datum."""
        return self.slopes * self.own_sizes(zeros) / self._divisors[:, None, None]

    def shares(self, bounds: Array) -> Array:
        """For each entry of Lᵀx, the table of the parts of its worst case that the data cause."""
        worst = self.worst_cases(bounds)
        return self.slopes * bounds / np.where(worst == 0, 1, worst)[:, None, None]

    def rounding_of_metric(self) -> Array:
        """What a report adds to each worst case for the rounding errors in a full W or covariance."""
        facts = self._facts
        m = self._problem.m
        if facts.S.ndim == 1:
            return 0 * self.sizes
        W = decimals(facts.S)
        covariance = decimals(inverse_metric(facts))
        C = decimals(self._K[:m].T)
        weighted_residual = decimals(facts.w[:m, 0])
        if self._problem.covariance is not None:
            return UNIT_ROUNDOFF * (C @ (covariance @ weighted_residual))
        residual = decimals(facts.residual[:, 0])
        AG = decimals(product(fmpq_mat, facts.D[:m], self._G))
        through_residual = C @ (covariance @ (W @ residual))
        through_C = ((weighted_residual @ covariance) @ W) @ AG
        return UNIT_ROUNDOFF * (through_residual + through_C) / 2

    def digits(self, worst_cases: Array) -> Array:
        """The decimal digits of each entry that its worst case leaves, from 0 to 16. A zero has none."""
        return np.array([_digits(worst, size) for worst, size in zip(worst_cases, self.sizes, strict=True)])


def _digits(error: Decimal, size: Decimal) -> float:
    if error >= size:
        return 0.0
    return 16.0 if error == 0 else min(float((size / error).log10()), 16.0)
