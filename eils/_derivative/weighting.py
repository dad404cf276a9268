"""The weights of Definition 3.1, brought to the units of the scaled system."""

from typing import Any, NamedTuple

import numpy as np

from .._linalg.wide import NO_EXPONENT, Wide, exponents, scaled, shifted
from .._problem.options import Options
from .._solver.refine import BITS
from .._support.arrays import Array
from .._support.once import once
from ..formulas import nullspace
from .derivative import Derivative
from .sizes import Sizes, check_dense, of_amounts, of_the_data, of_weights


class Gain(NamedTuple):
    """ξ in the units of the scaled system: mantissas[i]·2^exponents[i] multiplies row i of the derivative."""

    mantissas: Array
    exponents: Array

    def relative(self) -> tuple[Array, int]:
        """The gains over 2^e, and that e."""
        top = int(self.exponents.max())
        return shifted(self.mantissas, self.exponents - top), top


class Weighting:
    """How the data and Lᵀx are measured. ``rows`` takes rows of the data, as they are measured, to the system."""

    def __init__(self, derivative: Derivative, options: Options) -> None:
        self.derivative, self.options, self.solution = derivative, options, derivative.solution
        self._system, self.rows = derivative.system, derivative.system.scaling.rows
        if options.whitened:
            self.rows = self.rows.copy()
            self.rows[: self._system.m] = self._system.scaling.common

    def measured(self, w: Array) -> Array:
        """w, or columns of Kᵀ, for the data as they are measured."""
        if not self.options.whitened:
            return w
        return np.concatenate([nullspace.whiten(self._system.metric.R_inv, w[: self._system.m]), w[self._system.m :]])

    def unmeasured(self, data: Array) -> Array:
        """A change of rows of the data, given that of the data as they are measured."""
        if not self.options.whitened:
            return data
        return np.concatenate([self._system.metric.R_inv @ data[: self._system.m], data[self._system.m :]])

    @once
    def data_weights(self) -> tuple[Any, Any, Any, Any]:
        """Φ, Ψ, β and ϑ, each `Wide` or an array."""
        if (weights := self.options.weights) is None:
            return (1 / self._data_norm(),) * 4
        parts = weights.A, weights.B, weights.b, weights.d
        Phi, Psi, beta, theta = (np.abs(value) if np.ndim(value) else Wide(value) for value in parts)
        return Phi, Psi, beta, theta

    def _data_norm(self) -> Wide:
        problem, order = self.solution.problem, self.options.norms[0]
        stored = [part if isinstance(part, np.ndarray) else part.data for part in (problem.A, problem.B)]
        parts = [Wide.near_one(part, 0) for part in (*stored, np.concatenate([problem.b, problem.d]))]
        if self.options.whitened:
            D, e = (self._system.metric.whitened(part) for part in (self._system.D.whole(), self.solution.e))
            units = -self._system.scaling.columns
            if self._system.D.sparse:
                D = D.tocoo()
                parts = [Wide.of(D.data[:, None], units[D.col] - self.rows[D.row])]
            else:
                parts = [Wide.of(D, -self.rows, units)]
            parts.append(Wide.of(e, -self.rows, self.solution.exponent))
        norms = [part.norm(order) for part in parts]
        top = max(norm.exponent for norm in norms)
        return Wide(np.array([norm.at(top) for norm in norms]), top).norm(order)

    @once
    def sizes(self) -> Sizes:
        if self.options.amounts is not None:
            return of_amounts(self.solution, self.options.amounts)
        if self.options.relative_to_data:
            return of_the_data(self.solution, self.options.zeros)
        return of_weights(self.solution, self.rows, self.data_weights)

    @once
    def gain(self) -> Gain:
        values, units, weights = (
            self.derivative.projection.values,
            self.derivative.projection.exponents,
            self.options.weights,
        )
        if weights is not None:
            mantissas, powers = np.frexp(np.broadcast_to(np.abs(weights.x), values.shape))
            return Gain(mantissas, powers + units)
        if self.options.relative_to_entries or not values.any():  # A zero is measured absolutely.
            mantissas, powers = np.frexp(np.abs(values))
            return Gain(1 / np.where(values == 0, 1.0, mantissas), np.where(values == 0, units, -powers))
        size = Wide.of(values[:, None], units).norm(self.options.norms[1])
        return Gain(np.full(len(values), 1 / size.values), units - size.exponent)

    def divisor_error(self) -> float:
        """The relative error that the errors of x can leave in ξ, if that is 1/‖Lᵀx‖."""
        if self.options.weights is not None or self.options.relative_to_entries or not self.solution.converged:
            return 0.0
        return float(shifted(self.derivative.projection.errors * self.gain.mantissas, self.gain.exponents).max())

    @once
    def spread(self) -> int:
        """By how many bits the weights can favour one entry of the scaled system over another."""
        scaling, options = self._system.scaling, self.options
        parts = [scaling.columns, self.rows, scaling.tops[scaling.tops != NO_EXPONENT], self.gain.exponents]
        if options.amounts is not None:  # Exact data beside uncertain ones are as far apart as can be.
            return BITS
        if options.weights is not None:
            parts.append(np.concatenate([exponents(np.ravel(getattr(options.weights, name))) for name in "ABbd"]))
        if options.relative_to_data and options.zeros == "perturb":  # A zero counts as 1, whatever the units.
            parts.append(np.array([0, self.rows[0] + scaling.columns[0], self.rows[0] - self.solution.exponent]))
        return sum(int(np.ptp(part)) for part in parts)

    def check_dense(self) -> None:
        """Refuse at once what will need an array of the size of a dense D."""
        check_dense(self._system.D.sparse, *self._system.D.shape)

    def dense_sizes(self) -> Array:
        return self.sizes.dense(self.solution.problem.n)

    def perturbation(self, multiples: Array) -> Array:
        """The change of [D, e] that is these multiples of the sizes, in the units of the problem."""
        change = self.unmeasured(multiples * self.dense_sizes())
        return scaled(change, self.sizes.exponent - self._system.scaling.rows, -self.derivative.units)

    def multiples(self, change: Array) -> Wide:
        """The reverse of `perturbation`. It is infinite where the change moves what has no size."""
        data = Wide.of(change, self._system.scaling.rows, self.derivative.units)
        values = self._system.metric.whitened(data.values) if self.options.whitened else data.values
        ratios = np.divide(values, self.dense_sizes(), out=np.zeros(values.shape), where=values != 0)
        return Wide.near_one(ratios, data.exponent - self.sizes.exponent)
