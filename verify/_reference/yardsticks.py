"""The cond against which each quantity's error is judged: a result passes if error ≤ threshold·u·cond."""

from typing import Any

import numpy as np
from flint import arb_mat

from eils._linalg import Array

from .enclosure import Rows, balls, certain, times
from .exact import ExactSolution, Question
from .matrices import frobenius, matrix, precision, rationals

_BITS = 40


def _norm(values: Array) -> Any:
    return frobenius(values.flat)


def _scaled_cond(facts: ExactSolution, K: Array, m: int) -> Any:
    """‖D‖_F‖K‖_F once W's diagonal is moved into A, and the columns of A and rows of B have length 1."""
    S = balls(facts.S.reshape(m, -1))
    roots = np.array([abs(weight).sqrt() for weight in (S.diagonal() if facts.S.ndim == 2 else S[:, 0])])
    D = np.append(roots, [1] * (len(K) - m))[:, None] * balls(facts.D)
    used = (facts.D[:m] != 0).any(0)
    columns = np.array([_norm(column[:m] if in_A else column) for column, in_A in zip(D.T, used, strict=True)])
    rows = np.append(roots, [1 / _norm(row) for row in D[m:] / columns])[:, None]
    cond = _norm(rows * balls(facts.D) / columns) * _norm(K * columns / rows)
    if facts.S.ndim == 2:
        unit = matrix(arb_mat, S / roots / roots[:, None])
        cond = cond.max(frobenius(unit.entries()) * frobenius(unit.inv().entries()))
    return cond


def _conds(asked: Question, facts: ExactSolution) -> dict[str, Any]:
    m, n = asked.problem.m, asked.problem.n
    G, K = facts.rows(arb_mat, rationals(np.eye(n)))
    D, w, A = _norm(facts.D), _norm(facts.w), facts.D[:m]
    right_side = _norm(facts.e) + D * _norm(facts.x)
    of_residual = (1 + _norm(A) * _norm(K)) * right_side + _norm(times(A, G)) * D * w
    reach = {
        "x": _norm(K) * right_side + _norm(G) * D * w,
        "residual": of_residual,
        "multipliers": _norm(K[m:]) * (_norm(facts.SA) * of_residual + D * w),
    }
    conds = {}
    for name, change in reach.items():
        values = getattr(facts, name)
        conds[name] = change / _norm(values) if (values != 0).any() else change
    scaled = _scaled_cond(facts, K, m)
    mixed, componentwise = Rows(asked, facts).bounds("keep")
    nonzero = facts.projected != 0
    mixed = scaled.max(mixed) if nonzero.any() else scaled
    componentwise = scaled.max(componentwise) if nonzero.all() else mixed
    numbers = {"normwise": mixed, "mixed": mixed, "mixed_bound": mixed}
    return conds | numbers | {"componentwise": componentwise, "componentwise_bound": componentwise, "scaled": scaled}


def yardsticks(asked: Question, facts: ExactSolution) -> dict[str, Any]:
    """A ball for each quantity, and under "scaled" the condition of the scaled matrices."""
    for bits in asked.precisions(128):
        with precision(bits):
            try:
                conds = _conds(asked, facts)
            except ZeroDivisionError:
                continue
            if all(certain(cond, _BITS) for cond in conds.values()):
                return conds
    raise asked.uncertain()
