"""The k rows of G and K that L selects, accurate where it matters."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._errors import AccuracyWarning, LimitError, warn
from .._inputs import dense
from .._linalg import DENSE_LIMIT, UNIT_ROUNDOFF, Array
from .._linalg.blas import Operator, matmul, peak
from .._linalg.wide import exponents, shifted
from .._solver import limits
from .._solver.refine import extra_bits, noise, refine
from .._solver.solution import Solution
from .._solver.system import System
from ..formulas import bounds, nullspace
from .request import Request

REFINED_BITS = 84
_RESOLVED = 2.0**-96
_GROUP_ENTRIES = 2**18
_LOOSEST = 1e-4
_BALANCED = 12


class Rows(NamedTuple):
    """GL and KᵀL, with the x and w that go with them. ``coordinates`` are as `System.rows` gives them."""

    G: Array
    K: Array
    x: Array
    w: Array
    coordinates: Array | None = None
    dropped: list[Any] | None = None  # the noise that was taken out of G and K

    def whitened(self, request: Request) -> "Rows":
        if not request.whitened:
            return self
        m, R_inv = request.scaled.system.m, request.scaled.system.metric.R_inv
        K, w = (np.vstack([nullspace.whiten(R_inv, part[:m]), part[m:]]) for part in (self.K, self.w))
        return self._replace(K=K, w=w)


def refined_solve(
    solution: Solution, e: Array, g: Array, x: Array, w: Array, bits: int, needed: int = 53
) -> tuple[Array, Array]:
    """The given x and w refined, a few columns at a time, unless the solution has refinement switched off."""
    if solution.converged is None:
        return x, w
    system, x, w = solution._scaled.system, x.copy(), w.copy()
    step, progress = max(1, _GROUP_ENTRIES // len(w)), 0.0
    for start in range(0, x.shape[1], step):
        group = np.s_[:, start : start + step]
        result = refine(system, e[group], g[group], x[group], w[group], bits)
        if np.isfinite(result.progress).all():
            x[group], w[group] = result.x[0], result.w[0]
        progress = max(progress, result.progress.max())
    if progress > 2.0**-needed:
        warn(AccuracyWarning("Refinement of the derivative did not converge. Confirm with verify.reference."))
    return x, w


def _row_bounds(G: Array, K: Array, for_K: Array, for_G: Array) -> Array:
    return bounds.row_bounds(Operator.of(abs(G).T), Operator.of(abs(K).T), for_K, for_G)[:, 0]


def _longest(columns: Array) -> float:
    return math.sqrt(np.einsum("ij,ij->j", columns, columns).max())


def _accurate(request: Request, rows: Rows, for_K: Array, for_G: Array, row_bounds: Array) -> bool:
    """Whether one step of refinement leaves a random sum of the rows, each of bound 1, nearly unchanged.

    A backward stable solve is not enough: a well determined row can pick up errors from the others, and so
    can the columns of K that belong to heavy rows. Neither happens in a benign system with rows of like size.
    """
    system, k = request.scaled.system, len(row_bounds)
    if not row_bounds.all():
        return False
    alike = min(_BALANCED, math.sqrt(len(for_K))) * row_bounds.min()
    if system.benign:
        # GL can be short by cancellation, while its errors stay those of a typical row of G.
        of_G = max(_longest(rows.G), system.G_size / math.sqrt(len(for_G)))
        if _longest(rows.K) * _longest(for_K) + of_G * _longest(for_G) <= alike:
            return True
    powers = exponents(row_bounds)
    normal = limits.probes(k)[:, :1]
    mix = shifted(np.sign(normal) + normal / 4, powers.min() - powers[:, None])
    x, w = -matmul(rows.G, mix), matmul(rows.K, mix)
    bits = extra_bits(system, x, w, 60 + min(request.spread, 60))
    dx, dw, _ = system.correction(np.zeros_like(w), matmul(request.projection.L, mix), [x], [w], bits)
    error = shifted(_row_bounds(dx, dw, for_K, for_G)[0], -powers.min())
    allowed = UNIT_ROUNDOFF * min(2 * system.cond, 64 + system.cond / 8)  # The forms may yet cancel a little.
    return bool(error <= min(allowed, _LOOSEST) * math.sqrt(k))


def take_out_noise(system: System, first: tuple[Array, Array], x: Array, w: Array) -> list[Any]:
    """Set to zero what refinement could not tell from zero, since a large weight would blow it up; and return it."""
    of_x, of_w = np.abs(x), np.abs(system.row_sizes[:, None] * w)
    floors = np.maximum(peak(of_x, 0), 2.0**-50 * system.G_size * peak(of_w, 0)), peak(of_w, 0)
    dropped = []
    for before, after, size, floor in zip(first, (x, w), (of_x, of_w), floors, strict=True):
        dropped.append(sparse.csc_array(after * noise(before, after, size, _RESOLVED * floor)))
        after[dropped[-1].nonzero()] = 0
    return dropped


def _refined(request: Request, rows: Rows) -> Rows:
    nothing, first = np.broadcast_to(0.0, rows.K.shape), (-rows.G, rows.K)
    x, K = refined_solve(request.solution, nothing, dense(request.projection.L), *first, REFINED_BITS)
    dropped = take_out_noise(request.scaled.system, first, x, K)
    return Rows(-x, K, rows.x, rows.w, dropped=dropped)


def _warn_if_noise_counts(request: Request, lost: Array, row_bounds: Array) -> None:
    gain, shift = request.gain, -int((exponents(row_bounds) + request.gain.exponents).max())
    if not request.each:
        lost, row_bounds = (gain.times(values, shift).max(keepdims=True) for values in (lost, row_bounds))
    if ((lost > UNIT_ROUNDOFF * request.solution.scaled_cond * row_bounds) & (row_bounds > 0)).any():
        message = "Parts of the derivative cancel to working precision and were taken as zero, but carry huge weights."
        warn(AccuracyWarning(f"{message} Confirm with verify.reference, or keep the zeros of the data."))


def rows_of(request: Request, for_K: Array, for_G: Array, insist: bool = False) -> tuple[Rows, Array]:
    """The rows, and their bounds |K|·for_K + |G|·for_G. The solution keeps the rows of the last L.

    They are refined if they turn out to be inaccurate, or if the caller insists.
    """
    solution, scaled, L = request.solution, request.scaled, request.projection.L
    key, rows, final = solution._cache.get("rows", (None, None, False))
    if key != request.projection.key:
        if sparse.issparse(scaled.system.D) and sum(scaled.system.D.shape) * L.shape[1] > DENSE_LIMIT:
            raise LimitError(
                f"The exact value for {L.shape[1]:,} entries of x needs dense arrays past the limit of "
                f"{DENSE_LIMIT:,} entries. Use method='estimate', or choose fewer entries with columns= or L=."
            )
        G, K, coordinates = scaled.system.rows(L)
        rows, final = Rows(G, K, scaled.x, scaled.w, coordinates), solution.converged is None
    row_bounds = _row_bounds(rows.G, rows.K, for_K, for_G)
    if not final and (insist or not _accurate(request, rows, for_K, for_G, row_bounds)):
        rows, final = _refined(request, rows), True
        row_bounds = _row_bounds(rows.G, rows.K, for_K, for_G)
    if rows.dropped and any(part.nnz for part in rows.dropped):
        _warn_if_noise_counts(request, _row_bounds(rows.dropped[0], rows.dropped[1], for_K, for_G), row_bounds)
    solution._cache["rows"] = request.projection.key, rows, final
    return rows, row_bounds
