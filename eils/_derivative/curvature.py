"""What lies beyond first order, when the data move by a given multiple of their sizes.

The exact changes satisfy δx = K f + G g and δw = Q f − Kᵀg, with f = Δe − ΔD(x + δx) and g = ΔDᵀ(w + δw), where Q is
the map from e to w. Leaving δx and δw out of f and g gives the first order.
"""

import math
from typing import Any

import numpy as np

from .._linalg.blas import matmul, peak
from .._linalg.estimates import largest_row_sum, probes, typical_length
from .._linalg.wide import shifted
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.doubts import Doubts
from .._support.once import once
from .derivative import Accuracy, Derivative
from .request import Request
from .rows import DerivativeRows, gradient, row_bounds

_MOST_SPARSE_ENTRIES = 2**24  # of all rows of G and K; past that, sparse data get estimates
_POWER_STEPS = 8  # One direction stands out where the radius is large, so few steps find it.
_ORDERS = 4  # Where each is a tenth of the one before, as it has to be, the rest do not matter.


class Curvature:
    def __init__(self, request: Request, multiple: float) -> None:
        self._request, self._solution, self._system = request, request.solution, request.derivative.system
        self._sizes, self._unit = request.sizes, float(shifted(multiple, request.sizes.exponent))
        self.linear = not multiple or (self._sizes.matrix is None and self._sizes.fill is None)

    def _times(self, x: Array, w: Array) -> tuple[Array, Array]:
        """The sizes of D times x, and their transpose times w."""
        of_x, of_w = self._sizes.sources(x, w, np.zeros(w.shape))
        return self._unit * of_x, self._unit * of_w

    @once
    def _whole(self) -> Derivative:
        """That of all of x, since entries that L leaves out can be the cause."""
        given, n = self._request.derivative, self._system.D.shape[1]
        return given if np.array_equal(given.L, np.arange(n)) else Derivative(self._solution, np.arange(n))

    def _measured(self, rows: DerivativeRows) -> DerivativeRows:
        return DerivativeRows(rows.G, self._request.measured(rows.K))

    @once
    def _rows(self) -> DerivativeRows | None:
        count, n = self._system.D.shape
        too_many = self._system.D.is_sparse and (count + n) * n > _MOST_SPARSE_ENTRIES
        return None if too_many else self._measured(self._whole.rows)

    def _reach(self, for_K: Array, for_G: Array) -> Array:
        """|K|·for_K + |G|·for_G for all of x. Without the rows, each entry gets an estimate of the largest."""
        if self._rows is not None:
            return row_bounds(self._rows.G, self._rows.K, for_K, for_G)
        matrix = self._whole.bound_matrix(for_K, for_G, Accuracy(0, 0, Doubts()))
        return np.full(for_G.shape, largest_row_sum(matrix, len(for_G), np.random.default_rng(0)))

    def radius(self, enough: float) -> tuple[float, Array]:
        """How near the errors can bring the problem to losing rank or definiteness, which takes 1; and the direction.

        If each datum may move by its size, that is the spectral radius of |K|·sizes, bounded from above until the
        bound is small enough. If the errors are bounded in another norm, it is the largest trace of K·ΔD.
        """
        n, order, bound = self._system.D.shape[1], self._request.options.norms[0], math.inf
        direction, nothing = np.ones((n, 1)), np.zeros((len(self._solution.w), 1))
        if order != math.inf and self._rows is not None:
            lengths = [
                np.linalg.norm(self._unit * self._rows.K[rows] * chunk, 2 if order == 2 else math.inf, axis=0)
                for rows, chunk in self._sizes.chunks()
            ]
            return float(np.linalg.norm(np.ravel(lengths), 2 if order == 2 else math.inf)), peak(self._rows.K, 0)
        for _ in range(_POWER_STEPS if self._rows is not None else 1):
            image = self._reach(self._times(direction, nothing)[0], np.zeros((n, 1)))
            bound = min(bound, float((image / direction).max()))
            if not (bound > enough and np.isfinite(image).all()):
                break
            direction = image / image.max() + UNIT_ROUNDOFF
        # Exact columns can lie in that direction too. The uncertain ones that move along it belong beside them.
        moved = direction * self._times(direction, np.ones(nothing.shape))[1]
        return bound, np.fmax(direction, moved / moved.max())[:, 0]

    def _norm_of_Q(self, sizes: Array) -> float:
        """An estimate of ‖diag(sizes) Q diag(sizes)‖₂, by two steps of the power method and a margin of 2."""
        vector, request = probes(len(sizes))[:, :1], self._request
        for _ in range(2):
            e = request.unmeasured(sizes * vector / (typical_length(vector) or 1))
            vector = sizes * request.measured(self._system.solve(e, np.zeros(self._solution.x.shape))[1])
        return 2 * typical_length(vector)

    def _gained(self, values: Array) -> Array:
        gain = self._request.xi
        return shifted(values * gain.mantissas[:, None], gain.exponents[:, None])

    def second_order(self) -> Array:
        """For each entry of Lᵀx, a generous estimate of the largest term of second order, as ξ weighs it."""
        request, rows = self._request, self._measured(self._request.derivative.rows)
        x, w, e = np.abs(self._solution.x), np.abs(request.measured(self._solution.w)), self._unit * self._sizes.e
        moved, for_G = self._times(np.hstack([x, np.ones(x.shape)]), np.hstack([w, w]))
        for_K, for_G, row_sizes = moved[:, :1] + e, for_G[:, :1], moved[:, 1:]
        if self._rows is None:
            dw = np.abs(self._whole.combined_rows(for_G, Accuracy(0, 0, Doubts())).K) * math.sqrt(len(x))
        else:
            dw = matmul(np.abs(self._rows.K), for_G)
        # By Cauchy-Schwarz in the metric of for_K, which needs a floor where x has zeros.
        metric = np.maximum(for_K, row_sizes * (peak(x) or 1) / 1024)
        inverse_squares = np.where(row_sizes > 0, (self._unit / metric) ** 2, 0.0)
        lengths = np.sqrt(self._sizes._replace(power=2).sources(x, inverse_squares, 0 * w)[1])
        through_Q = matmul(np.abs(rows.G).T, lengths) * math.sqrt(len(w)) * self._norm_of_Q(metric)
        return self._gained(row_bounds(rows.G, rows.K, *self._times(self._reach(for_K, for_G), dw)) + through_Q)[:, 0]

    def _change(self, multiples: Array) -> tuple[Array, Array]:
        data = self._request.unmeasured(self._unit * multiples * self._sizes.dense(len(self._solution.x)))
        return np.asfortranarray(data[:, :-1]), data[:, -1:]

    def _moved(self, dD: Array, de: Array, x: Array, w: Array, signs: Any) -> tuple[Array, Array]:
        """How a solution (x, w) of the system changes. The factorization is reused: each pass adds one order."""
        dx = dw = np.zeros(np.shape(signs))
        for _ in range(_ORDERS):
            dx, dw = self._system.solve(signs * (de - matmul(dD, x + dx)), -signs * matmul(dD.T, w + dw))
        return dx, dw

    def solved_again(self, multiples: Array) -> tuple[Array, Array]:
        """The change of Lᵀx when the data move by plus and by minus these multiples of their sizes, as ξ weighs it.

        Also what rounding may have added to it.
        """
        dx = self._moved(*self._change(multiples), self._solution.x, self._solution.w, np.array([1.0, -1.0]))[0]
        projection = self._request.derivative.projection
        noise = 30 * UNIT_ROUNDOFF * self._system.cond * peak(dx) * projection.column_norms * np.ones(projection.k)
        return self._gained(projection.of(dx)), self._gained(noise[:, None])[:, 0]

    def slopes(self, multiples: Array, i: int) -> Array:
        """The gradient of entry i of Lᵀx, times the sizes, once the data have moved by these multiples of them."""
        (dD, de), rows, x, w = (
            self._change(multiples),
            self._request.derivative.rows,
            self._solution.x,
            self._solution.w,
        )
        G, K = rows.G[:, i, None], rows.K[:, i, None]
        (dx, dw), (minus_dG, dK) = self._moved(dD, de, x, w, 1.0), self._moved(dD, 0 * de, -G, K, 1.0)
        return gradient(DerivativeRows(G - minus_dG, K + dK), x + dx, w + dw) * self._sizes.dense(len(x))
