"""The remainder for errors that are bounded entry by entry: |ΔD| ≤ E and |Δe| ≤ ε, for D = [A; B] and e = [b; d].

The *remainder* is what first order leaves out of the change of Lᵀx. With a ≥ |δx| and t ≥ |ΔDᵀδw|, it is at most
|LᵀK|E a + |LᵀG| t. An exact column of D has no part in that, so only the *uncertain* columns enter the inequality for a
and t, and E stands for those columns alone. The *lengths* of `lengths.py` bound how far a change of e moves w. All is
in scaled units.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._derivative.coordinates import Coordinates, orthonormal_coordinates, plain_coordinates
from .._derivative.request import Request
from .._derivative.rows import DerivativeRows, column_groups, row_bounds
from .._derivative.tied import ScaledTie, summed_effects, summed_sources
from .._linalg.blas import matmul, peak
from .._linalg.chunks import Chunks, chunked_map, in_one_chunk
from .._linalg.wide import shifted
from .._support.arrays import UNIT_ROUNDOFF, Array, dense
from ..formulas import bounds, finite
from .lengths import Lengths
from .remainder import (
    NO_REMAINDER,
    TOO_LARGE,
    Obstacle,
    Remainder,
    WeakSpot,
    change_bounds,
    output_rows,
    rows_of_entries,
)

_NOISE = 8 * UNIT_ROUNDOFF  # Rounding leaves this share of the largest change in an entry of x that does not move.


def remainder_in_box(request: Request, multiple: float, rows: DerivativeRows | None = None) -> Remainder:
    """A bound of the remainder of each entry of the scaled Lᵀx, where each datum may move by that multiple of its size.

    ``rows`` are those of the derivative of Lᵀx, if the caller has them. With ties, the multiple has to be 1.
    """
    derivative = request.derivative
    sizes = request.sizes
    ties = [*sizes.ties, *sizes.higher_ties]
    tied_columns = np.unique(np.concatenate([np.zeros(0, int), *(tie.D_moves.columns for tie in ties)]))
    uncertain = np.union1d(sizes.uncertain_columns(derivative.system.D.shape[1]), tied_columns)
    if multiple == 0 or len(uncertain) == 0:
        return NO_REMAINDER

    if rows is None:
        rows = output_rows(derivative)
    uncertain_rows = None if rows is None else rows_of_entries(derivative, rows, uncertain)
    if rows is None or uncertain_rows is None:
        return TOO_LARGE

    box = _Box(request, shifted(multiple, sizes.exponent), uncertain, ties)
    remainder = box.remainder(plain_coordinates(uncertain, uncertain_rows), rows)
    if len(tied_columns) > 1 and remainder.obstacle is not Obstacle.TOO_LARGE:
        coordinates = orthonormal_coordinates(derivative.system, uncertain, uncertain_rows)
        other = TOO_LARGE if coordinates is None else box.remainder(coordinates, rows)
        if other.obstacle is None:  # The weak spot stays that of the plain columns, which a message can name.
            remainder = Remainder(np.minimum(remainder.bound, other.bound), weak_spot=remainder.weak_spot)
    # The worst case has only the linear part of a computed column's change.
    return remainder._replace(bound=remainder.bound + summed_effects(sizes.higher_ties, rows.G, rows.K))


class _Box:
    """The errors of the data: sizes that count ``unit`` times, and ties. They lie in e and the uncertain columns."""

    def __init__(self, request: Request, unit: float, uncertain: Array, ties: Sequence[ScaledTie]) -> None:
        self._system = request.derivative.system
        self._uncertain = uncertain
        self._ties = ties
        self._E = request.sizes.chunks_of_columns(uncertain, unit)
        self._e_sizes = unit * request.sizes.e

        # These bound Δe − ΔD x without the untied errors of e, and ΔDᵀw without the ties.
        x = np.abs(request.solution.x[uncertain])
        tied_for_K, _ = summed_sources(ties, self._system.D.shape)
        w = np.abs(request.solution.w)
        self._misfits, self._for_G = bounds.bound_sources(x, w, chunked_map(self._E), tied_for_K)

    def _in_coordinates(self, V: Array | None) -> tuple[Chunks, Array]:
        """Bounds of ΔD·V and of VᵀΔDᵀw. For each error of a tie, the absolute values are taken after multiplying."""
        if not self._ties:
            return self._E, self._for_G
        basis = sparse.eye_array(len(self._uncertain), format="csr") if V is None else V
        E = chunked_map(self._E) @ abs(basis)
        for_G = abs(basis).T @ self._for_G
        for tie in self._ties:
            rows, columns, amounts = tie.D_moves
            # Each pair of an error and a row that it moves has one row of ΔD.
            pairs, places = np.unique(tie.D_errors.astype(int) * len(E) + rows, return_inverse=True)
            shape = (len(pairs), len(self._uncertain))
            changes = sparse.csr_array((amounts, (places, np.searchsorted(self._uncertain, columns))), shape)
            to_rows = sparse.csr_array(
                (np.ones(len(pairs)), (pairs % len(E), np.arange(len(pairs)))), (len(E), len(pairs))
            )
            E += dense(to_rows @ abs(changes @ basis))
            for_G += abs(tie.for_G[self._uncertain].T @ basis).sum(axis=0)[:, None]
        return in_one_chunk(E), for_G

    def _inequality(self, rows: DerivativeRows, E: Chunks, for_G: Array) -> finite.Inequality | None:
        """The inequality for entries with these rows of the derivative, or None if the problem is too large."""
        for_K = self._e_sizes + self._misfits
        G = np.abs(rows.G).T
        P = np.zeros(G.shape, order="F")
        for data_rows, chunk in E:
            K = rows.K[data_rows]
            for group in column_groups(*K.shape):
                P[group] += matmul(np.abs(K[:, group]).T, chunk)
        first_order = row_bounds(rows.G, rows.K, for_K, for_G)

        # A row can stand out by its error in e, or by what its other errors do to the changed x.
        m = self._system.m
        effects, row_sums = np.hsplit(chunked_map(E) @ np.hstack([first_order, np.ones(first_order.shape)]), 2)
        effects[effects <= _NOISE * peak(first_order) * row_sums] = 0
        row_errors = np.hstack([self._e_sizes, self._misfits + effects])[:m]
        constraints = np.flatnonzero(row_sums[m:] + for_K[m:])
        lengths = Lengths.of(self._system, row_errors, constraints)
        if lengths is None:
            return None
        # The vector is brought near 1 first, since its squares could underflow where e is zero.
        misfit_size = peak(for_K) or 1.0
        misfit_length = misfit_size * lengths.over_boxes(in_one_chunk(for_K / misfit_size))
        return finite.Inequality(P, G, lengths.over_boxes(E), first_order, for_G, misfit_length)

    def remainder(self, coordinates: Coordinates, output: DerivativeRows) -> Remainder:
        """The remainder by the inequality in these coordinates. ``output`` has the rows of the derivative of Lᵀx."""
        E, for_G = self._in_coordinates(coordinates.V)
        inequality = self._inequality(coordinates.rows, E, for_G)
        if inequality is None:
            return TOO_LARGE

        weak_spot = _weak_spot(inequality, self._uncertain, coordinates.rows, E)
        changes = change_bounds(inequality)
        if changes is None:
            return Remainder(np.inf, Obstacle.MAY_BE_SINGULAR, weak_spot)
        G = output.G[self._uncertain]
        if coordinates.V_inverse is not None:
            G = matmul(coordinates.V_inverse, G)
        bound = row_bounds(G, output.K, for_K=chunked_map(E) @ changes.a, for_G=changes.t)[:, 0]
        return Remainder(np.where(np.isnan(bound), np.inf, bound), weak_spot=weak_spot)  # NaN comes from an overflow.


def _weak_spot(inequality: finite.Inequality, uncertain: Array, rows: DerivativeRows, E: Chunks) -> WeakSpot:
    """The uncertain column that feeds back most on its own entry of x, with its most harmful error."""
    feedback = inequality.P.diagonal() + inequality.lengths[:, 0] * np.sqrt(inequality.G.diagonal())
    place = int(feedback.argmax())
    sizes = np.concatenate([dense(chunk[:, [place]]) for _, chunk in E])
    push = np.copysign(sizes, rows.K[:, [place]])
    return WeakSpot(int(uncertain[place]), push)
