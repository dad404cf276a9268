"""A checked request for a condition number, and the weights that it implies."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._errors import InputError, LimitError, ZeroEntryWarning, warn
from .._inputs import choice
from .._linalg import Array
from .._linalg.wide import NO_EXPONENT, Wide, exponents, shifted
from .._options import KINDS, ZERO_RULES, array_weights, uses_weighted_norm
from .._solver.solution import Scaled, Solution, solved
from .._weights import Weights, fitted
from .projection import Projection, project

Kind = str | tuple[float, float]


class Gain(NamedTuple):
    """ξ in the units of the scaled system: mantissas[i]·2^exponents[i] multiplies row i of the derivative."""

    mantissas: Array
    exponents: Array

    def times(self, values: Array, exponent: Any) -> Array:
        return shifted(values * self.mantissas, self.exponents + exponent)

    def relative(self) -> tuple[Array, int]:
        """The gains over 2^e, and that e."""
        top = int(self.exponents.max())
        return shifted(self.mantissas, self.exponents - top), top


@dataclass(frozen=True)
class Request:
    solution: Solution
    kind: Kind
    norms: tuple[float, float]
    projection: Projection
    weights: Weights | None
    zeros: str
    whitened: bool  # whether A and b are measured in the norm of W
    each: bool  # whether each entry of Lᵀx is taken by itself

    @property
    def scaled(self) -> Scaled:
        return self.solution._scaled

    @property
    def relative_to_entries(self) -> bool:
        return self.kind in KINDS[1:]

    @property
    def compact(self) -> bool:
        """Whether the compact forms apply."""
        return self.norms == (2, 2) and (self.weights is None or not array_weights(self.weights, "ABbd"))

    @cached_property
    def rows(self) -> Array:
        """The exponents that take rows of the data, as they are measured, to the scaled system."""
        system = self.scaled.system
        rows = system.scaling.rows.copy()
        if self.whitened:
            rows[: system.m] = system.scaling.common
        return rows

    @cached_property
    def spread(self) -> int:
        """By how many bits the weights can favour one entry of the scaled system over another."""
        scaling = self.scaled.system.scaling
        parts = [scaling.columns, self.rows, scaling.tops[scaling.tops != NO_EXPONENT], self.gain.exponents]
        if self.weights is not None:
            parts.append(np.concatenate([exponents(np.ravel(getattr(self.weights, name))) for name in "ABbd"]))
        if self.relative_to_entries and self.zeros == "perturb":  # A zero counts as 1, whatever the units.
            parts.append(np.array([0, self.rows[0] + scaling.columns[0], self.rows[0] - self.scaled.exponent]))
        return sum(int(np.ptp(part)) for part in parts)

    @cached_property
    def data_weights(self) -> tuple[Any, Any, Any, Any]:
        """Φ, Ψ, β and ϑ, each `Wide` or an array."""
        if self.weights is None:
            return (1 / self._data_norm(),) * 4
        Phi, Psi, beta, theta = (
            np.abs(value) if np.ndim(value) else Wide(value)
            for value in (self.weights.A, self.weights.B, self.weights.b, self.weights.d)
        )
        return Phi, Psi, beta, theta

    def _data_norm(self) -> Wide:
        problem, system, order = self.solution.problem, self.scaled.system, self.norms[0]
        blocks: list[Any] = [(data, 0, 0) for data in (problem.A, problem.B, problem.b[:, None], problem.d[:, None])]
        if self.whitened:
            blocks = [
                (system.metric.whitened(system.D), -self.rows, -system.scaling.columns),
                (system.metric.whitened(self.scaled.e), -self.rows, self.scaled.exponent),
            ]
        parts = [_entries(*block).norm(order) for block in blocks]
        top = max(part.exponent for part in parts)
        return Wide(np.array([[part.at(top) for part in parts]]), top).norm(order)

    @cached_property
    def gain(self) -> Gain:
        values, units = self.projection.values, self.projection.exponents
        if self.weights is not None:
            mantissas, powers = np.frexp(np.broadcast_to(np.abs(self.weights.x), values.shape))
            return Gain(mantissas, powers + units)
        if self.each or self.kind == "componentwise" or not values.any():
            mantissas, powers = np.frexp(np.abs(values))
            return Gain(1 / np.where(values == 0, 1.0, mantissas), np.where(values == 0, units, -powers))
        size = Wide.of(values[:, None], units).norm(self.norms[1])
        return Gain(np.full(len(values), 1 / size.values), units - size.exponent)

    def warn_of_zeros(self) -> None:
        negligible = self.projection.negligible
        matters = negligible.any() if self.each or self.kind == "componentwise" else negligible.all()
        if self.weights is None and matters:
            entries = np.flatnonzero(negligible).tolist()
            listed = ", ".join(map(str, entries[:8])) + (", ..." if len(entries) > 8 else "")
            message = (
                f"Lᵀx is zero to working precision at index {listed}, so a relative condition number means "
                "little there; an exact zero is measured absolutely. Choose other entries with columns= or L=."
            )
            warn(ZeroEntryWarning(message, entries))


def _entries(matrix: Any, rows: Any, columns: Any) -> Wide:
    """As `Wide.of`, but a sparse matrix gives its stored entries alone."""
    if not sparse.issparse(matrix):
        return Wide.of(matrix, rows, columns)
    stored = matrix.tocoo()
    rows, columns = np.broadcast_to(rows, matrix.shape[0]), np.broadcast_to(columns, matrix.shape[1])
    return Wide.of(stored.data[:, None], rows[stored.row] + columns[stored.col])


def _norms(kind: Any, single_row: bool) -> tuple[float, float]:
    if isinstance(kind, str) and kind in KINDS:
        return (2, 2) if kind == "normwise" else (inf, inf)
    if not (isinstance(kind, tuple | list) and len(kind) == 2 and all(np.isin(kind, (1, 2, inf)).flat)):
        raise InputError(
            f"kind is {kind!r}. Choose one of {', '.join(map(repr, KINDS))}, or a pair of norms from 1, 2 and "
            "inf, the first for the data and the second for Lᵀx."
        )
    if single_row:  # All norms of one number agree.
        return (2, 2) if kind[0] == 2 else (kind[0], inf)
    if kind[1] < kind[0]:
        raise LimitError(
            f"kind is {tuple(kind)}, and that induced matrix norm is NP-hard to compute. Choose a norm for "
            "Lᵀx that is no smaller in order than that for the data, or an L with one column."
        )
    return kind[0], kind[1]


def request(
    problem: Any, kind: Any, L: Any, columns: Any, weights: Any, zeros: str, data_norm: str, each: bool = False
) -> Request:
    choice("zeros", zeros, ZERO_RULES)
    solution = solved(problem)
    problem = solution.problem
    projection = project(solution._scaled, L, columns, problem.names)
    norms = _norms(kind, each or projection.k == 1)
    if weights is not None:
        if kind in KINDS[1:]:
            raise InputError(
                f"weights was given, but the {kind} number takes its weights from the data. "
                "For the ∞-norm number with your own weights pass kind=(inf, inf)."
            )
        weights = fitted(weights, problem.m, problem.n, problem.s, projection.k)
    whitened = uses_weighted_norm(kind == "normwise" and problem.W is not None, weights, data_norm)
    return Request(solution, kind, norms, projection, weights, zeros, whitened, each)
