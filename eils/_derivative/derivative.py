"""The derivative dx = K(Δe − ΔD x) + G ΔDᵀw of Lᵀx, in the units of the scaled system."""

import math

import numpy as np

from .._linalg.blas import ARRAYS, Operator, matmul, operator, peak
from .._linalg.wide import Wide, scaled, shifted
from .._solver import limits
from .._solver.refine import BITS, extra_bits, noise, refine, yardsticks
from .._solver.scaled import Scaled
from .._support.arrays import DENSE_LIMIT, UNIT_ROUNDOFF, Array
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, LimitError
from .._support.once import once
from .._support.progress import tracked
from ..formulas import derivative as formulas
from . import sizes
from .projection import Projection
from .rows import RESOLVED, Rows, Sums, column_groups

_PROBE_BITS = 53 + 14  # The probe sees errors of 2^−14·u·cond: well below what matters, and within one slice.
# The errors of k rows add up to √k times each. Should one row have them all, it errs by at most this factor more than
# is assumed; but then the sum of its k² terms moves far less than their errors, which differ in sign.
_MOST_SHARED = 16
_REFINED_ENTRIES = 2**17  # at a time; refinement holds some dozens of arrays of that size


class Derivative:
    """All that is worked out for one L. Nothing in it depends on the order of the calls, so threads may share it."""

    def __init__(self, solution: Scaled, chosen: Array) -> None:
        self.solution, self.system, self.chosen = solution, solution.system, chosen
        self.projection = Projection(solution, chosen)
        self.units = np.append(self.system.scaling.columns, -solution.exponent)  # of the columns of [D, e]

    @property
    def values(self) -> Array:
        """Lᵀx in the units of the problem."""
        return shifted(self.projection.values, self.projection.exponents) + 0.0

    def _refined(self, e: Array, g: Array, x: Array, w: Array, bits: int) -> tuple[Array, Array, float]:
        """x and w refined a few columns at a time, and the relative error that is left."""
        x, w, left, step = x.copy("F"), w.copy("F"), 0.0, max(1, _REFINED_ENTRIES // len(w))
        for start in tracked(range(0, x.shape[1], step), "refining the derivative"):
            group = np.s_[:, start : start + step]
            result = refine(self.system, e[group], g[group], x[group], w[group], bits)
            if np.isfinite(result.progress).all():
                x[group], w[group] = result.x[0], result.w[0]
            left = max(left, result.progress.max())
        return x, w, left

    def _noise(self, first: tuple[Array, Array], x: Array, w: Array) -> list[Array]:
        """Set to zero what refinement cannot tell from zero, since a large weight would blow it up.

        The result has the entries of x and w that are in doubt. Those are the dropped ones and, for sparse data, all
        that are too small for refinement to see: LU alone does not get them right.
        """
        of_x, of_w = np.abs(x), np.abs(self.system.row_sizes[:, None] * w)
        from_w = 8 * UNIT_ROUNDOFF * self.system.G_size * peak(of_w, 0)  # Residuals carry a word more than x and w.
        floors = np.maximum(peak(of_x, 0), from_w), peak(of_w, 0)
        doubtful = []
        for before, after, size, floor in zip(first, (x, w), (of_x, of_w), floors, strict=True):
            is_noise = noise(before, after, size, RESOLVED * floor)
            is_unseen = (size <= RESOLVED * floor) & (size > 0) & self.system.D.sparse
            doubtful.append(after * (is_noise | is_unseen))
            after[is_noise] = 0
        return doubtful

    def _solve(self, e: Array, g: Array, bits: int, needed: int, doubts: Doubts) -> tuple[Array, Array]:
        first = self.system.solve(e, g)
        plain_suffices = self.system.predictable and 8 * UNIT_ROUNDOFF * self.system.cond**2 < 2.0**-bits
        if plain_suffices or not bits or self.solution.converged is None:
            return first
        x, w, left = self._refined(e, g, *first, min(bits, BITS))
        if bits >= BITS:
            self._noise(first, x, w)
        doubts += unconverged(left, 2.0**-needed)
        return x, w

    def apply(self, e: Array, g: Array, bits: int, needed: int, doubts: Doubts) -> Array:
        """Lᵀ(Ke + Gg). It aims at so many bits, and is in doubt if it gets fewer than are needed."""
        return self.projection.of(self._solve(e, -g, bits, needed, doubts)[0])

    def adjoint(self, mix: Array, bits: int, needed: int, doubts: Doubts) -> Rows:
        """Combinations of the rows, likewise."""
        x, w = self._solve(
            np.zeros((len(self.solution.e), mix.shape[1])), self.projection.times(mix), bits, needed, doubts
        )
        return Rows(-x, w)

    def bound_matrix(self, for_K: Array, for_G: Array, bits: int, needed: int, doubts: Doubts) -> Operator:
        """Lᵀ [K diag(for_K), G diag(for_G)], whose absolute row sums are upper bounds."""

        def apply_transposed(mix: Array) -> Array:
            rows = self.adjoint(mix, bits, needed, doubts)
            return np.vstack([for_K * rows.K, for_G * rows.G])

        at = len(for_K)
        return Operator(
            lambda block: self.apply(for_K * block[:at], for_G * block[at:], bits, needed, doubts), apply_transposed
        )

    def change(self, data: Array, bits: int, needed: int, doubts: Doubts) -> Array:
        """LᵀΔx for a perturbation of [D, e]."""
        sources = formulas.sources(self.solution.x, self.solution.w, operator(data[:, :-1]), data[:, -1:])
        return self.apply(*sources, bits, needed, doubts)

    def true_change(self, data: Array, bits: int, doubts: Doubts) -> Array:
        """`change` in the units of the problem."""
        wide = Wide.of(data, self.system.scaling.rows, self.units)
        return shifted(self.change(wide.values, bits, bits, doubts)[:, 0], self.projection.exponents + wide.exponent)

    def true_gradient(self, mix: Array, bits: int, doubts: Doubts) -> Array:
        """The gradient of mixᵀLᵀx with respect to [D, e], in the units of the problem."""
        wide = Wide.of(mix, self.projection.exponents)
        slopes = gradient(self.adjoint(wide.values, bits, bits, doubts), self.solution.x, self.solution.w)
        return scaled(slopes, self.system.scaling.rows + wide.exponent, self.units)

    @once
    def rows(self) -> Rows:
        """Unrefined, with a measurement of their errors."""
        (count, n), k = self.system.D.shape, self.projection.k
        if self.system.D.sparse and (count + n) * k > DENSE_LIMIT:
            raise LimitError(
                f"The exact value for {k:,} entries of x needs dense arrays past the limit of "
                f"{DENSE_LIMIT:,} entries. Use method='estimate', or choose fewer entries with columns= or L=."
            )
        G, K, lengths, short = np.empty((n, k), order="F"), np.empty((count, k), order="F"), np.empty(k), []
        sizes = self.system.row_sizes[:, None]
        x_size, w_size = 1 + np.abs(self.solution.x).sum(), np.abs(sizes * self.solution.w).sum()
        for group in tracked(column_groups(count, k), "rows of the derivative"):
            G[:, group], K[:, group], coordinates = self.system.rows(self.projection.columns(group))
            lengths[group] = matmul(np.abs(K[:, group]).T, sizes)[:, 0] * x_size + np.abs(G[:, group]).sum(0) * w_size
            short += [] if coordinates is None else [coordinates]
        rows = Rows(G, K, np.concatenate(short, axis=1) if short else None)
        return rows if self.solution.converged is None else rows._replace(errors=self._probed(rows, lengths))

    def _probed(self, rows: Rows, lengths: Array) -> tuple[Array, Array, Array]:
        """One step of refinement on two random sums of the rows, each divided by its length, shows all their errors.

        A backward stable solve is not enough: a well determined row can pick up errors from the others, and so can
        the entries of K that belong to heavy rows. What is too small for the step to see counts as error too.
        """
        normal, shares = limits.probes(len(lengths))[:, :2], lengths / lengths.min()
        mix = (np.sign(normal) + normal / 4) / shares[:, None]
        x, w = -matmul(rows.G, mix), matmul(rows.K, mix)
        (against, loss), scaling = yardsticks(self.system, x, w), self.system.scaling
        # Weights that ignore the scaling favour some entries by its spread, so the step has to see that much further.
        bits = _PROBE_BITS - math.log2(self.system.cond + 1) + min(np.ptp(scaling.rows) + np.ptp(scaling.columns), 53)
        resolution, precision = 2.0**-bits, extra_bits(bits, loss)
        dx, dw, _ = self.system.correction(np.zeros(w.shape), self.projection.times(mix), [x], [w], precision)
        unseen, sizes = resolution * against, self.system.row_sizes[:, None]
        of_K = np.abs(dw) + unseen[1] / np.where(sizes > 0, sizes, np.inf)
        return np.abs(dx) + unseen[0], of_K, shares / min(math.sqrt(len(shares)), _MOST_SHARED)

    def polish(self, which: Array) -> Rows:
        """Refined: the rows with these indices or, for a matrix, these combinations of them."""
        if which.ndim == 1:
            g, first = np.asarray(self.projection.columns(which)), (-self.rows.G[:, which], self.rows.K[:, which])
        else:
            g, first = self.projection.times(which), (-matmul(self.rows.G, which), matmul(self.rows.K, which))
        x, K, left = self._refined(np.broadcast_to(0.0, first[1].shape), g, *first, BITS)
        of_G, of_K = self._noise(first, x, K)
        errors = (np.abs(of_G), np.abs(of_K), None) if of_G.any() or of_K.any() else None
        return Rows(-x, K, None, errors, left)

    @once
    def polished(self) -> Rows:
        return self.polish(np.arange(self.projection.k))

    # The mixed and the componentwise number differ only in ξ, so they share their sums.

    @once
    def with_zeros_kept(self) -> Sums:
        return Sums(self.solution, self.rows, sizes.of_the_data(self.solution, "keep"))

    @once
    def with_zeros_perturbed(self) -> Sums:
        found = sizes.of_the_data(self.solution, "perturb")
        return self.with_zeros_kept if found.matrix is self.system.D else Sums(self.solution, self.rows, found)

    def rounding_of_metric(self) -> Array:
        """How far Lᵀx can move when a full W or covariance is rounded to doubles, in the units of the problem."""
        m, metric = self.system.m, self.system.metric
        return shifted(metric.rounding_effect(self.rows.K[:m], self.solution.w[:m]), self.projection.exponents)


def gradient(rows: Rows, x: Array, w: Array) -> Array:
    """The gradient of a single row with respect to [D, e]. e counts as one more column of D, whose x is −1."""
    return formulas.gradient(np.append(rows.G, 0)[:, None], rows.K, np.append(x, -1)[:, None], w, ARRAYS)


def unconverged(error: float, allowed: float) -> list[Warning]:
    message = "Refinement of the derivative did not converge. Confirm with verify.reference."
    return [AccuracyWarning(message, cause=Cause.NOT_CONVERGED)] if error > allowed else []
