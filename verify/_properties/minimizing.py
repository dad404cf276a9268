"""The backward error by a general minimization in high precision, which knows nothing of how the library estimates it.

For each vector w, the reference has the *cost* of the least change of the data after which x and w solve the augmented
system. That cost is the norm of a column of *terms*. The backward error is the least cost, and is sought here by the
method of Levenberg and Marquardt with differences for derivatives. It is a local search from several starts, and any
cost that it finds is that of a real change. All numbers are balls, of which only the middles count.
"""

from collections.abc import Iterable

import numpy as np
from flint import arb, arb_mat

from .._reference.backward import ChangeCosts
from .._reference.matrices import Array, frobenius, from_flint, to_flint

_DIFFERENCE_STEP = arb(2) ** -300  # Relative to ‖w‖. It leaves over 400 bits of the working precision to a slope.
_MOST_STEPS = 30
_LEAST_GAIN = 1e-3  # The search ends with a step that gains less than this share; the verdict needs only a factor 2.
_DAMPINGS = [arb(2) ** exponent for exponent in (-200, -40, -20, -10, -5, 0, 5, 10)]  # They are tried in this order.


def _local_minimum(costs: ChangeCosts, w: Array) -> arb:
    """The least cost that the search finds from this start."""
    terms = costs.terms(w)
    cost = frobenius(terms.flat).mid()
    for _ in range(_MOST_STEPS):
        step_length = (_DIFFERENCE_STEP * frobenius(w.flat)).mid()
        unit_columns = np.hsplit(np.eye(len(w), dtype=int).astype(object), len(w))
        slopes = np.hstack([(costs.terms(w + unit * step_length) - terms) / step_length for unit in unit_columns])
        jacobian = to_flint(arb_mat, slopes).mid()
        gram = jacobian.transpose() * jacobian
        gradient = jacobian.transpose() * to_flint(arb_mat, terms).mid()
        diagonal = from_flint(gram).diagonal()
        # A tiny share of the trace keeps the system regular where the cost does not depend on an entry of w.
        scales = to_flint(arb_mat, np.diag(diagonal + diagonal.sum() * _DIFFERENCE_STEP))

        for damping in _DAMPINGS:
            step = (gram + scales * damping).solve(gradient, algorithm="approx")
            trial = from_flint((to_flint(arb_mat, w) - step).mid())
            trial_terms = costs.terms(trial)
            trial_cost = frobenius(trial_terms.flat).mid()
            if trial_cost < cost:
                break
        else:
            return cost

        has_stalled = trial_cost > cost * (1 - _LEAST_GAIN)
        w = trial
        terms = trial_terms
        cost = trial_cost
        if has_stalled:
            break
    return cost


def least_cost(costs: ChangeCosts, starts: Iterable[Array]) -> float:
    """The least cost that is found from these starts or at w = 0, relative to the norm of the data."""
    minima = [_local_minimum(costs, start) for start in starts if frobenius(start.flat) > 0]
    return float(min([costs.exact_fit_cost.mid(), *minima]) / costs.data_norm)
