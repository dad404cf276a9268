"""A request: a derivative with the options that say how changes of the data and of Lᵀx are measured.

By Definition 3.1, a change of the data is divided by its *sizes*, entry by entry, and a change of Lᵀx is multiplied by
the weights ξ. A request works out both in the units of the scaled system.

The data are measured as they are, except in the weighted norm of Theorem 4.4. There, with W = RᵀR, the *measured* data
are the whitened RA and Rb. The paper's weights Φ, Ψ, β and ϑ are the reciprocals of the sizes of A, B, b and d.

The data are D = [A; B] and e = [b; d], and the *scaled system* has their rows and columns multiplied by powers of two.
The derivative is dx = K(Δe − ΔD x) + G ΔDᵀw, where w = [Sr; λ] holds the weighted residual and the multipliers. A
*wide* number has a binary exponent of its own beside its values, so that it cannot overflow.
"""

import numpy as np

from .._linalg.wide import NO_EXPONENT, Wide, WideVector, exponents, scaled, shifted
from .._problem.options import Options
from .._solver.refine import FULL_BITS
from .._support.arrays import Array
from .._support.once import once
from ..formulas import nullspace
from .derivative import Derivative
from .sizes import ScaledSizes, check_dense
from .sizing import DataWeights, sizes_from_data, sizes_from_uncertainty, sizes_from_weights


class Request:
    """One condition number that is asked for, or that of each entry of Lᵀx.

    ``data_order`` and ``output_order`` are the orders of the norms on the data and on Lᵀx. Row a of the measured data
    is multiplied by 2^row_exponents[a] in the scaled system.
    """

    def __init__(self, derivative: Derivative, options: Options) -> None:
        self.derivative = derivative
        self.options = options
        self.solution = derivative.solution
        self.data_order, self.output_order = options.norms
        self._system = derivative.system
        self.row_exponents = self._system.scaling.row_exponents
        if options.whitened:
            # The scaling multiplies a row of A by a power of two that is common to all rows, and by one that comes
            # from W. In RA, the factor R has taken the place of the second, so only the common one is left.
            self.row_exponents = self.row_exponents.copy()
            self.row_exponents[: self._system.m] = self._system.scaling.common_exponent

    def measured(self, w: Array) -> Array:
        """w, or columns of Kᵀ, as they stand in the derivative by the measured data.

        The first m rows are multiplied by R⁻ᵀ if the data are whitened. Otherwise nothing changes.
        """
        if not self.options.whitened:
            return w
        m = self._system.m
        return np.concatenate([nullspace.whiten(self._system.metric.R_inv, w[:m]), w[m:]])

    def unmeasured(self, change: Array) -> Array:
        """The change of the data that gives this change of the measured data."""
        if not self.options.whitened:
            return change
        m = self._system.m
        return np.concatenate([self._system.metric.R_inv @ change[:m], change[m:]])

    # The measure of the data

    @once
    def data_weights(self) -> DataWeights:
        """The absolute values of the user's Φ, Ψ, β and ϑ. By default, each is 1 over the norm of all data."""
        weights = self.options.weights
        if weights is None:
            weight = 1 / self.data_norm()
            return DataWeights(weight, weight, weight, weight)
        parts = (weights.A, weights.B, weights.b, weights.d)
        return DataWeights(*(np.abs(weight) if isinstance(weight, np.ndarray) else Wide(weight) for weight in parts))

    def data_norm(self) -> Wide:
        """The norm of all measured data as one vector, in the units of the problem."""
        parts = self._whitened_data() if self.options.whitened else self._plain_data()
        norms = [part.norm(self.data_order) for part in parts]
        top = max(norm.exponent for norm in norms)
        return Wide(np.array([norm.at(top) for norm in norms]), top).norm(self.data_order)

    def _plain_data(self) -> list[Wide]:
        """The entries of A, of B and of e, as three wide arrays. A sparse matrix gives only its stored entries."""
        problem = self.solution.problem
        entries = [part if isinstance(part, np.ndarray) else part.data for part in (problem.A, problem.B)]
        entries.append(np.concatenate([problem.b, problem.d]))
        return [Wide.near_one(part) for part in entries]

    def _whitened_data(self) -> list[Wide]:
        """The entries of [RA; B] and of [Rb; d]. They are whitened in scaled units, and the scaling is then undone."""
        # ``whole`` gives the scaled D as one matrix, and ``whitened`` multiplies its first m rows by R.
        D = self._system.metric.whitened(self._system.D.whole())
        e = self._system.metric.whitened(self.solution.e)
        column_exponents = self._system.scaling.column_exponents
        if isinstance(D, np.ndarray):
            unscaled_D = Wide.of(D, -self.row_exponents, -column_exponents)
        else:
            stored = D.tocoo()
            # Only a norm is taken, so the stored entries may stand in one column, each with its own exponent.
            unscaled_D = Wide.of(stored.data[:, None], -column_exponents[stored.col] - self.row_exponents[stored.row])
        # Besides the scaling of its rows, e was divided by 2^solution.exponent.
        return [unscaled_D, Wide.of(e, -self.row_exponents, self.solution.exponent)]

    @once
    def sizes(self) -> ScaledSizes:
        """How far each measured datum may move."""
        if self.options.error_sizes is not None:
            return sizes_from_uncertainty(self.solution, self.options.error_sizes)
        if self.options.relative_to_data:
            return sizes_from_data(self.solution, self.options.zeros)
        return sizes_from_weights(self.solution, self.row_exponents, self.data_weights)

    def dense_sizes(self) -> Array:
        """The sizes as an array in the shape of [D, e]."""
        return self.sizes.dense(self.solution.problem.n)

    def check_dense(self) -> None:
        """Refuse at once sparse data that are too large for `dense_sizes`."""
        check_dense(self._system.D.is_sparse, *self._system.D.shape)

    def perturbation(self, multiples: Array) -> Array:
        """The change of [D, e] that is these multiples of the sizes, in the units of the problem.

        ``multiples`` has the shape of [D, e], and each measured datum moves by its multiple times its size.
        """
        change = self.unmeasured(multiples * self.dense_sizes())
        row_exponents = self.sizes.exponent - self._system.scaling.row_exponents
        return scaled(change, row_exponents, -self.derivative.data_exponents)

    def multiples(self, perturbation: Array) -> Wide:
        """A change of [D, e], measured and divided by the sizes. That is infinite where a datum of size 0 is moved."""
        scaled_change = Wide.of(perturbation, self._system.scaling.row_exponents, self.derivative.data_exponents)
        change = scaled_change.values
        if self.options.whitened:
            change = self._system.metric.whitened(change)
        ratios = np.divide(change, self.dense_sizes(), out=np.zeros(change.shape), where=change != 0)
        return Wide.near_one(ratios, scaled_change.exponent - self.sizes.exponent)

    # The measure of Lᵀx

    @once
    def xi(self) -> WideVector:
        """The weight ξ of each entry of the scaled Lᵀx: the user's, 1 over that entry, or 1 over the norm of Lᵀx.

        Where it would divide by zero, the change is measured absolutely: ξ is 1 in the units of the problem.
        """
        values = self.derivative.projection.values
        unit_exponents = self.derivative.projection.exponents  # Unscaled, Lᵀx is values·2^unit_exponents.
        if self.options.weights is not None:
            mantissas, powers = np.frexp(np.broadcast_to(np.abs(self.options.weights.x), values.shape))
            return WideVector(mantissas, powers + unit_exponents)
        # If all of Lᵀx is zero, so is its norm, and this branch measures every entry absolutely.
        if self.options.relative_to_entries or not values.any():
            mantissas, powers = np.frexp(np.abs(values))
            is_zero = values == 0
            return WideVector(1 / np.where(is_zero, 1.0, mantissas), np.where(is_zero, unit_exponents, -powers))
        norm = Wide.of(values[:, None], unit_exponents).norm(self.output_order)
        return WideVector(np.full(len(values), 1 / norm.values), unit_exponents - norm.exponent)

    def xi_error(self) -> float:
        """The relative error of ξ = 1/‖Lᵀx‖ that comes from the errors of x. For any other ξ it is 0.

        It is 0 too if x was not refined to convergence.
        """
        if self.options.weights is not None or self.options.relative_to_entries or not self.solution.converged:
            return 0.0
        weighted_errors = shifted(self.derivative.projection.errors * self.xi.mantissas, self.xi.exponents)
        return float(weighted_errors.max())

    @once
    def spread_bits(self) -> int:
        """By how many bits the sizes and ξ can favour one entry of the scaled system over another.

        A product with the derivative needs that many more bits, since a small entry may decide its weighted norm.
        """
        options = self.options
        if options.error_sizes is not None:
            # Stated errors can be zero for some data and not for others, so refinement has to give all that it can.
            return FULL_BITS
        scaling = self._system.scaling
        # A row's *top* is the exponent of its largest entry. The result adds up the range of each set of exponents.
        nonzero_row_tops = scaling.row_tops[scaling.row_tops != NO_EXPONENT]
        exponent_sets = [scaling.column_exponents, self.row_exponents, nonzero_row_tops, self.xi.exponents]
        if options.weights is not None:
            data_weights = [np.ravel(getattr(options.weights, part)) for part in "ABbd"]
            exponent_sets.append(exponents(np.concatenate(data_weights)))
        if options.relative_to_data and options.zeros == "perturb":
            # A zero of D or of e may move by 1 in the units of the problem, while scaled data have the exponent 0 or
            # so. One row and column stand for all, as the ranges of their exponents are counted above.
            one_in_D = self.row_exponents[0] + scaling.column_exponents[0]
            one_in_e = self.row_exponents[0] - self.solution.exponent
            exponent_sets.append(np.array([0, one_in_D, one_in_e]))
        return sum(int(np.ptp(exponent_set)) for exponent_set in exponent_sets)
