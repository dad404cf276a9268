"""The derivative Lᵀdx = LᵀK(Δe − ΔD x) + LᵀG ΔDᵀw of a solution, for D = [A; B] and e = [b; d].

There are two ways to it. A single product with it or with its adjoint costs one solve, which is refined as far as the
caller asks. Its k *rows* are the gradients of the entries of Lᵀx. They are held in the *short form* GL and KᵀL, cost k
solves, and are kept unrefined, with a measurement of their errors. All is in the units of the scaled system, whose rows
and columns are multiplied by powers of two, unless a name says *unscaled*.

The vector w = [Sr; λ] holds the weighted residual and the multipliers. A solve of the *scaled system* for a right side
(e, g) gives x = Ke − Gg, and w = Kᵀg if e = 0. To *refine* is to apply iterative refinement. The *sizes* say how far
each datum may move. A *doubt* is a warning that is issued when the public call ends. A *wide* number has a binary
exponent of its own beside its values, so that it cannot overflow.
"""

from typing import NamedTuple

import numpy as np

from .._linalg.blas import matmul
from .._linalg.operators import Operator, as_map
from .._linalg.wide import Wide, scaled, shifted
from .._solver.refine import FULL_BITS
from .._solver.scaled import ScaledSolution
from .._solver.solution import Solution, scaled_solution
from .._support.arrays import DENSE_LIMIT, UNIT_ROUNDOFF, Array, MatrixLike
from .._support.doubts import Doubts
from .._support.errors import LimitError
from .._support.once import once
from .._support.progress import tracked
from ..formulas import derivative as formulas
from .projection import Projection, checked_L
from .refining import Columns, Depth, drop_noise, measured_errors, refined_columns, stepped_rows, unconverged
from .rows import DerivativeRows, RowErrors, column_groups, gradient, row_bounds
from .sizing import sizes_from_data
from .sums import RowSums

_SOLVE_ERROR = 8 * UNIT_ROUNDOFF  # Times cond², this covers the relative error of a solve, whatever its residual.


class Accuracy(NamedTuple):
    """How far a product with the derivative is refined: towards ``aimed_bits``, with a doubt below ``needed_bits``."""

    aimed_bits: int  # With 0, the product is not refined.
    needed_bits: int
    doubts: Doubts


class Derivative:
    """All that is worked out for one L. Nothing in it depends on the order of the calls, so threads may share it.

    ``L`` is the matrix, or the indices of the entries of x that it selects. The scaling multiplies column j of [D, e]
    by 2^data_exponents[j].
    """

    def __init__(self, solution: ScaledSolution, L: Array) -> None:
        self.solution = solution
        self.system = solution.system
        self.L = L
        self.projection = Projection(solution, L)
        self.data_exponents = np.append(self.system.scaling.column_exponents, -solution.exponent)
        self._rows_by_depth: dict[Depth, DerivativeRows] = {}

    @property
    def unscaled_values(self) -> Array:
        """Lᵀx in the units of the problem."""
        return shifted(self.projection.values, self.projection.exponents) + 0.0  # The sum turns −0 into 0.

    # Single products

    def _solve(self, e: Array, g: Array, accuracy: Accuracy) -> Columns:
        """The solution of the scaled system for the right side (e, g), refined if that accuracy needs it.

        A first solve is kept if its error is known to be small enough, which it can be only for a *predictable* system:
        one whose solves err by about cond unit roundoffs in norm. It is also kept if x itself was not refined.
        If refinement stops short of ``accuracy.needed_bits``, a doubt is added to ``accuracy.doubts``.
        """
        first = Columns(*self.system.solve(e, g))
        bits = accuracy.aimed_bits  # With 0, the caller wants no refinement.
        is_accurate = self.system.is_predictable and _SOLVE_ERROR * self.system.cond**2 < 2.0**-bits
        refinement_is_off = self.solution.converged is None
        if is_accurate or bits == 0 or refinement_is_off:
            return first
        refined, remaining_error = refined_columns(self.system, e, g, first, min(bits, FULL_BITS))
        # Only full refinement can tell a tiny entry from a zero.
        if bits >= FULL_BITS:
            drop_noise(self.system, first, refined)  # This sets entries of ``refined`` to zero in place.
        accuracy.doubts.extend(unconverged(remaining_error, 2.0**-accuracy.needed_bits))
        return refined

    def apply(self, for_K: Array, for_G: Array, accuracy: Accuracy) -> Array:
        """Lᵀ(K·for_K + G·for_G), for each column of the two arguments."""
        return self.projection.of(self._solve(for_K, -for_G, accuracy).x)

    def combined_rows(self, coefficients: Array, accuracy: Accuracy) -> DerivativeRows:
        """The combination of the rows for each column of coefficients: the product with the adjoint, in short form."""
        no_e = np.zeros((len(self.solution.e), coefficients.shape[1]))
        x, w = self._solve(no_e, self.projection.combined(coefficients), accuracy)
        return DerivativeRows(G=-x, K=w)

    def bound_matrix(self, for_K: Array, for_G: Array, accuracy: Accuracy) -> Operator:
        """The map Lᵀ[K diag(for_K), G diag(for_G)], whose absolute row sums are the upper bounds of Remark 3.6.

        For the sizes E of D and ε of e, the arguments are for_K = ε + E|x| and for_G = Eᵀ|w|. The sum of row i then
        bounds the change of entry i of Lᵀx.
        """
        K_width = len(for_K)

        def apply(block: Array) -> Array:
            return self.apply(for_K * block[:K_width], for_G * block[K_width:], accuracy)

        def apply_transposed(coefficients: Array) -> Array:
            rows = self.combined_rows(coefficients, accuracy)
            return np.vstack([for_K * rows.K, for_G * rows.G])

        return Operator(apply, apply_transposed)

    def change(self, perturbation: Array, accuracy: Accuracy) -> Array:
        """The first-order change of Lᵀx for a perturbation [ΔD, Δe] of the data."""
        dD = as_map(perturbation[:, :-1])
        de = perturbation[:, -1:]
        for_K, for_G = formulas.sources(self.solution.x, self.solution.w, dD, de)
        return self.apply(for_K, for_G, accuracy)

    def unscaled_change(self, perturbation: Array, accuracy: Accuracy) -> Array:
        """`change`, with the perturbation and the result in the units of the problem."""
        wide = Wide.of(perturbation, self.system.scaling.row_exponents, self.data_exponents)
        change = self.change(wide.values, accuracy)[:, 0]
        return shifted(change, self.projection.exponents + wide.exponent)

    def unscaled_gradient(self, y: Array, accuracy: Accuracy) -> Array:
        """The gradient of yᵀLᵀx with respect to [D, e], in the units of the problem."""
        wide = Wide.of(y, self.projection.exponents)
        slopes = gradient(self.combined_rows(wide.values, accuracy), self.solution.x, self.solution.w)
        return scaled(slopes, self.system.scaling.row_exponents + wide.exponent, self.data_exponents)

    # All rows

    @once
    def bare_rows(self) -> DerivativeRows:
        """All rows, unrefined and without a measurement of their errors."""
        data_rows, n = self.system.D.shape
        k = self.projection.k
        if self.system.D.is_sparse and (data_rows + n) * k > DENSE_LIMIT:
            raise LimitError(
                f"The exact value for {k:,} entries of x needs dense arrays past the limit of "
                f"{DENSE_LIMIT:,} entries. Use method='estimate', or choose fewer entries with columns= or L=."
            )
        GL = np.empty((n, k), order="F")
        KtL = np.empty((data_rows, k), order="F")
        coordinate_groups = []
        for group in tracked(column_groups(data_rows, k), "rows of the derivative"):
            # For dense data, the solve also gives *coordinates*: n − s rows whose columns have the same inner products
            # as those of the m rows of KᵀL that belong to A, once the row weights are taken out. The normwise condition
            # number needs only those inner products.
            GL[:, group], KtL[:, group], coordinates = self.system.rows(self.projection.columns(group))
            if coordinates is not None:
                coordinate_groups.append(coordinates)
        return DerivativeRows(GL, KtL, np.concatenate(coordinate_groups, axis=1) if coordinate_groups else None)

    @once
    def rows(self) -> DerivativeRows:
        """All rows, unrefined. Unless refinement is switched off, they come with a measurement of their errors."""
        rows = self.bare_rows
        if self.solution.converged is None:  # Refinement is switched off.
            return rows
        return self._measured(np.asarray(self.projection.columns(slice(None))), rows)

    def _measured(self, L: Array, rows: DerivativeRows) -> DerivativeRows:
        """The rows for this L with a measurement of their errors."""
        return rows._replace(errors=[measured_errors(self.system, L, rows, self._row_norms(rows))])

    def _row_norms(self, rows: DerivativeRows) -> Array:
        """A rough 1-norm of each row of the derivative, by the upper bound of Remark 3.6.

        Here every datum in a row of [D, e] may move by about the largest entry of that row of D.
        """
        row_sizes = self.system.row_sizes[:, None]
        x_norm = 1 + np.abs(self.solution.x).sum()  # The 1 stands for e.
        w_norm = np.abs(row_sizes * self.solution.w).sum()
        # With g and k its columns of GL and KᵀL, a row has the bound (|k|ᵀ·row_sizes)·x_norm + ‖g‖₁·w_norm.
        return row_bounds(rows.G, rows.K, row_sizes * x_norm, np.full((len(rows.G), 1), w_norm))[:, 0]

    def refined_rows(self, indices: Array | slice, depth: Depth) -> DerivativeRows:
        """The rows with these indices, refined."""
        first = DerivativeRows(self.rows.G[:, indices], self.rows.K[:, indices])
        return self._refined(np.asarray(self.projection.columns(indices)), first, depth)

    def refined_combinations(self, coefficients: Array, depth: Depth) -> DerivativeRows:
        """The combination of the rows for each column of coefficients, refined."""
        first = DerivativeRows(matmul(self.rows.G, coefficients), matmul(self.rows.K, coefficients))
        return self._refined(self.projection.combined(coefficients), first, depth)

    def all_rows(self, depth: Depth) -> DerivativeRows:
        """All rows, refined. They are kept for later requests."""
        if depth not in self._rows_by_depth:  # Of two threads, both get the rows that were stored first.
            self._rows_by_depth.setdefault(depth, self.refined_rows(slice(None), depth))
        return self._rows_by_depth[depth]

    def unscaled_slopes_by_e(self) -> Array:
        """KᵀL, refined and in the units of the problem: the gradient of each entry of Lᵀx with respect to e."""
        column_exponents = self.projection.exponents - self.solution.exponent
        return scaled(self.all_rows(Depth.FULL).K, self.system.scaling.row_exponents, column_exponents)

    def _refined(self, L: Array, rows: DerivativeRows, depth: Depth) -> DerivativeRows:
        """The rows of the derivative for this L, refined from the given ones.

        After one step, their errors are measured again. Full refinement sets the entries that cannot be told from zero
        to zero. The ``errors`` are then the absolute values of the entries in doubt, if there are any: those set to
        zero, and for sparse data all that are too small for refinement to see.
        """
        if depth is not Depth.FULL:
            return self._measured(L, stepped_rows(self.system, L, rows, depth))

        first = Columns(x=-rows.G, w=rows.K)  # For e = 0, a solve gives x = −GL and w = KᵀL.
        no_e = np.broadcast_to(0.0, first.w.shape)
        refined, remaining_error = refined_columns(self.system, no_e, L, first, FULL_BITS)
        doubtful = drop_noise(self.system, first, refined)
        errors = []
        if doubtful.x.any() or doubtful.w.any():
            errors.append(RowErrors(np.arange(L.shape[1]), G=doubtful.x, K=doubtful.w, multiples=None))
        return DerivativeRows(G=-refined.x, K=refined.w, errors=errors, refinement_error=remaining_error)

    # The mixed and the componentwise number differ only in how they weigh the entries of Lᵀx, so they share these sums.

    @once
    def sums_with_zeros_kept(self) -> RowSums:
        """For each row, Σ sizes·|gradient| when each datum may move by its absolute value, so that zeros stay."""
        return RowSums(self.solution, self.rows, sizes_from_data(self.solution, "keep"))

    @once
    def sums_with_zeros_perturbed(self) -> RowSums:
        """For each row, Σ sizes·|gradient| when each datum may move by its absolute value, and a zero by 1."""
        sizes = sizes_from_data(self.solution, "perturb")
        has_no_zeros = sizes.matrix is self.system.D  # If a zero may move, the sizes get a matrix of their own.
        return self.sums_with_zeros_kept if has_no_zeros else RowSums(self.solution, self.rows, sizes)

    def rounding_of_metric(self) -> Array:
        """How far Lᵀx can move when a full W or covariance is rounded to doubles, in the units of the problem."""
        m = self.system.m
        effect = self.system.metric.rounding_effect(self.rows.K[:m], self.solution.w[:m])
        return shifted(effect, self.projection.exponents)


def derivative_of(solution: Solution, L: MatrixLike | None = None, columns: MatrixLike | None = None) -> Derivative:
    """The derivative for a user's L or ``columns``. The solution keeps it, with all its work, until L changes."""
    L = checked_L(L, columns, solution.problem)
    derivative = solution._memory.derivative
    if derivative is None or not np.array_equal(derivative.L, L):
        derivative = Derivative(scaled_solution(solution), L)
        solution._memory.derivative = derivative
    return derivative
