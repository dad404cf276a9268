"""The compact forms of the 2-norm number, for scalar weights of the data."""

from typing import Any

import numpy as np

from .._linalg.blas import gram, matmul, peak
from .._linalg.wide import WIDE, Wide, shifted
from .._problem.problem import weight_matrix
from .._solver.dense import DenseFactorization
from .._support.arrays import Array
from ..formulas import Point, Scalars, normwise
from .rows import Rows, column_groups
from .weighting import Gain, Weighting


class Compact:
    """Their operands in the units of the problem, and the Gram matrix of the weighted derivative."""

    def __init__(self, weighting: Weighting, rows: Rows, gain: Gain) -> None:
        solution, problem, whitened = weighting.solution, weighting.solution.problem, weighting.options.whitened
        self._weighting, self._rows, self._gain = weighting, rows, gain
        m, self._columns, w = problem.m, solution.system.scaling.columns, weighting.measured(solution.w)
        self._definite = not problem.q and (weight_matrix(problem) is None or whitened)
        self._short = rows.coordinates is not None and (weight_matrix(problem) is None or whitened)
        u, self._of_A, self._of_B = w[:m], weighting.rows[:m], weighting.rows[m:]
        if self._short:
            # The forms depend on C and u only through inner products, which an orthonormal basis of n − s + 1 keeps.
            assert isinstance(solution.system.factorization, DenseFactorization)
            inside, outside = solution.system.factorization.split(u)
            u, self._of_A = np.append(inside, float(Wide.near_one(outside, 0).norm(2)))[:, None], self._of_A[:1]
        self._vectors = [
            Wide.of(vector, units + solution.exponent)
            for vector, units in ((solution.x, self._columns), (u, self._of_A), (w[m:], self._of_B))
        ]
        self.weights = Scalars(*weighting.data_weights, xi=Wide(1.0, -solution.exponent))

    def point(self, group: Any = slice(None)) -> Point:
        rows, m, (mantissas, exponents) = self._rows, self._weighting.solution.problem.m, self._gain
        if self._short:
            assert rows.coordinates is not None
            C = np.concatenate([rows.coordinates[:, group], np.zeros((1, len(mantissas[group])))])
        else:
            C = self._weighting.measured(rows.K[:, group])[:m]
        parts = (rows.G[:, group], self._columns), (C, self._of_A), (rows.K[m:, group], self._of_B)
        return Point._make(
            [*(Wide.of(part * mantissas[group], units, exponents[group]).T for part, units in parts), *self._vectors]
        )

    def _gram_form(self) -> Wide:
        return (normwise.definite_gram_form if self._definite else normwise.gram_form)(self.point(), self.weights, WIDE)

    def _factors(self) -> list[tuple[slice, Wide]]:
        """Groups of rows of the factor, so that the temporary arrays of the formula stay small."""
        formula = normwise.definite_factor_form if self._definite else normwise.factor_form
        groups = column_groups(2 * len(self._rows.G) if self._short else len(self._rows.K), self._rows.K.shape[1])
        return [(group, formula(self.point(group), self.weights, WIDE)) for group in groups]

    def gram(self, method: str) -> Wide:
        """Its upper triangle."""
        if method == "gram":
            return self._gram_form()
        factors, k = self._factors(), self._rows.K.shape[1]
        top, result = max(factor.exponent for _, factor in factors), np.zeros((k, k), order="F")
        for i, (rows, left) in enumerate(factors):
            for columns, right in factors[i:]:
                block = gram(left.values) if left is right else matmul(left.values, right.values.T)
                result[rows, columns] = shifted(block, left.exponent + right.exponent - 2 * top)
        return Wide(result, 2 * top)

    def row_lengths(self, method: str) -> Array:
        if method == "gram":
            form = self._gram_form()
            return np.array([float(WIDE.sqrt(Wide(value, form.exponent))) for value in form.values.diagonal()])
        lengths = []
        for _, factor in self._factors():
            tops = np.frexp(peak(factor.values, 1))[1]
            lengths.append(
                shifted(np.linalg.norm(shifted(factor.values, -tops[:, None]), axis=1), tops + factor.exponent)
            )
        return np.concatenate(lengths)
