"""The cond against which each quantity's error is judged: a result passes if error ≤ threshold·u·cond."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat

from .enclosure import VECTORS, Rows, balls, certain, times
from .exact import ExactSolution
from .matrices import Array, frobenius, matrix, precision, rationals
from .question import Question

_BITS = 40  # Files hold three digits; the rest keeps their rounding the same everywhere.


def _norm(values: Array) -> Any:
    return frobenius(values.flat)


class _Norms:
    """Norms of the data and of the derivative, as balls at the current precision. All are Frobenius norms."""

    def __init__(self, asked: Question, facts: ExactSolution) -> None:
        self._asked, self._facts, self._m = asked, facts, asked.problem.m
        self._G, self._K = facts.rows(arb_mat, rationals(np.eye(asked.problem.n)))

    @cached_property
    def matrices(self) -> Any:
        """‖D‖‖K‖, with W or without, whichever is larger."""
        D, _, K, _ = self._plain
        if self._asked.problem.W is None:
            return D * K
        return (D * K).max(self._whitened[0] * self._whitened[2])

    @cached_property
    def scaled(self) -> Any:
        """‖D‖‖K‖ once W's diagonal is moved into A, and the columns of A and rows of B have length 1."""
        facts, m, data = self._facts, self._m, balls(self._facts.D)
        S = balls(facts.S.reshape(m, -1))
        roots = np.array([abs(weight).sqrt() for weight in (S.diagonal() if facts.S.ndim == 2 else S[:, 0])])
        D = np.append(roots, [1] * (len(data) - m))[:, None] * data
        used = (facts.D[:m] != 0).any(0)
        columns = np.array([_norm(column[:m] if in_A else column) for column, in_A in zip(D.T, used, strict=True)])
        rows = np.append(roots, [1 / _norm(row) for row in D[m:] / columns])[:, None]
        cond = _norm(rows * data / columns) * _norm(self._K * columns / rows)
        if facts.S.ndim == 2:
            unit = matrix(arb_mat, S / roots / roots[:, None])
            cond = cond.max(frobenius(unit.entries()) * frobenius(unit.inv().entries()))
        return cond

    @cached_property
    def _AG(self) -> Array:
        return times(self._facts.D[: self._m], self._G)

    @cached_property
    def _plain(self) -> list[Any]:
        return [_norm(balls(part)) for part in (self._facts.D, self._facts.e, self._K, self._facts.w)]

    @cached_property
    def _whitened(self) -> list[Any]:
        """The norms of D, e, K and w for the problem (RA, Rb), where W = RᵀR."""
        facts, m = self._facts, self._m
        pairs = [
            (facts.D, facts.SA, facts.D[:m]),
            (facts.e, facts.times_S(facts.e[:m]), facts.e[:m]),
            (self._K, self._K[:m], self._AG),
            (facts.w, balls(facts.w[:m]), balls(facts.residual)),
        ]
        return [
            (arb((left * right).sum()) + _norm(whole[m:]) ** 2).nonnegative_part().sqrt()
            for whole, left, right in pairs
        ]

    def of_vector(self, name: str, whitened: bool) -> Any:
        """A bound of its normwise condition number; absolute if the vector is zero."""
        facts, m = self._facts, self._m
        D, e, K, w = self._whitened if whitened else self._plain
        right_side = e + D * _norm(balls(facts.x))
        if name == "x":
            change = K * right_side + _norm(self._G) * D * w
        else:
            change = (1 + _norm(facts.D[:m]) * K) * right_side + _norm(self._AG) * D * w
        if name == "multipliers":
            change = _norm(self._K[m:]) * (_norm(facts.SA) * change + D * w)
        values = getattr(facts, name)
        return change / _norm(balls(values)) if (values != 0).any() else change

    @cached_property
    def _bounds(self) -> list[Any]:
        return Rows(self._asked, self._facts).bounds("keep")

    def of_number(self, name: str) -> Any:
        """A condition number depends on x, so it can be no more accurate than Lᵀx."""
        nonzero = self._facts.projected != 0
        if not nonzero.any():
            return self.scaled
        return self.scaled.max(self._bounds[name.startswith("componentwise") and bool(nonzero.all())])


class Yardsticks:
    """The conds of one problem, as balls, each computed when it is asked for."""

    def __init__(self, asked: Question, facts: ExactSolution) -> None:
        self._asked, self._facts = asked, facts
        self._norms: dict[int, _Norms] = {}  # by the bits of precision

    def _certain(self, compute: Any) -> Any:
        for bits in self._asked.precisions(192):
            with precision(bits):
                try:
                    if bits not in self._norms:
                        self._norms[bits] = _Norms(self._asked, self._facts)
                    cond = compute(self._norms[bits])
                except ZeroDivisionError:
                    continue
                if certain(cond, _BITS):
                    return cond
        raise self._asked.uncertain()

    def scaled(self) -> Any:
        """The condition of the matrices when units and weights are scaled away."""
        return self._certain(lambda norms: norms.scaled)

    def stored(self, quantity: str) -> Any:
        """The cond that reference data hold. It takes W as exact."""
        if quantity in VECTORS:
            return self._certain(lambda norms: norms.of_vector(quantity, False))
        return self._certain(lambda norms: norms.of_number(quantity))

    def fair(self, quantity: str) -> Any:
        """The same, but no less than for the problem written without W, which is what most programs solve."""
        cond = self.stored(quantity)
        if quantity in VECTORS and self._asked.problem.W is not None:
            return cond.max(self._certain(lambda norms: norms.of_vector(quantity, True)))
        return cond

    def relative(self, quantity: str) -> Any:
        """The cond that says whether a result can be judged at all.

        It is `fair`, except for a vector that is zero. Its error is absolute, so the unscaled matrices decide.
        """
        if quantity in VECTORS and not (getattr(self._facts, quantity) != 0).any():
            return self._certain(lambda norms: norms.matrices)
        return self.fair(quantity)
