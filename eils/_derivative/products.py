"""Products with the weighted derivative that need none of its rows, at the cost of a solve each."""

import numpy as np

from .._linalg.blas import Operator, chain, diagonal
from .._linalg.wide import WIDE, Wide
from .._support.arrays import Array
from .._support.doubts import Doubts
from ..formulas import normwise
from .compact import Compact
from .derivative import gradient
from .rows import Rows
from .weighting import Gain, Weighting


class Products:
    """With the X of `Weighted`, to the given number of bits."""

    def __init__(self, weighting: Weighting, bits: int, doubts: Doubts) -> None:
        self._weighting, self._derivative = weighting, weighting.derivative
        self._accuracy = bits + weighting.spread, bits, doubts
        gains, self._top = weighting.gain.relative()
        self._gains = gains[:, None]

    def _adjoint(self, mix: Array) -> Rows:
        return self._derivative.adjoint(self._gains * mix, *self._accuracy)

    def gram_times(self, vector: Array) -> Wide:
        """XXᵀ·vector."""
        weighting, solution, rows = self._weighting, self._weighting.solution, self._adjoint(vector)
        if not weighting.options.compact:
            sizes, measured = weighting.dense_sizes(), rows._replace(K=weighting.measured(rows.K))
            slopes = Wide.near_one(gradient(measured, solution.x, weighting.measured(solution.w)) * sizes, 0)
            change = self._derivative.change(weighting.unmeasured(slopes.values * sizes), *self._accuracy)
            return Wide.near_one(self._gains * change, slopes.exponent + 2 * (self._top + weighting.sizes.exponent))
        compact, m = Compact(weighting, rows, Gain(np.ones(1), np.array([self._top]))), solution.problem.m
        sources = normwise.gram_sources(compact.point(), compact.weights, WIDE)
        units = weighting.rows[:m], weighting.rows[m:], solution.system.scaling.columns
        parts = [Wide.of(source.values, unit + source.exponent) for source, unit in zip(sources, units, strict=True)]
        common = max(part.exponent for part in parts)
        f, h, g = (part.at(common) for part in parts)
        change = self._derivative.apply(weighting.unmeasured(np.concatenate([f, h])), g, *self._accuracy)
        return Wide.near_one(self._gains * change, common + self._top)

    def bound_matrix(self) -> tuple[Operator, int, int]:
        """diag(ξ) Lᵀ [K diag(for_K), G diag(for_G)] over 2^e, its width, and e. Its row sums are the upper bounds."""
        solution, sizes = self._weighting.solution, self._weighting.sizes
        for_K, for_G = sizes.sources(np.abs(solution.x), np.abs(solution.w), sizes.e)
        matrix = chain(diagonal(self._gains[:, 0]), self._derivative.bound_matrix(for_K, for_G, *self._accuracy))
        return matrix, len(for_K) + len(for_G), self._top + sizes.exponent
