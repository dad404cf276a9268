"""Starting values for the reference on a drawn case, found cheaply, and the values of letters as doubles.

Many drawn cases have no real solution near their start. The reference takes long to give up on one, since it proves
each Jacobian on the way to be regular. Here Newton's method solves for its steps in doubles.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from flint import arb, arb_mat

from eils._support.arrays import Array
from eils._support.errors import InputError

from ..._reference.matrices import from_flint, precision, to_flint
from ..numerics.values import in_natural_shape
from ..reference.arguments import read_request
from ..reference.chain_rule import NodeBalls, vec
from ..system import System

LetterValues: TypeAlias = dict[str, Array | float]
"""A value for each of some letters, by name: a float for a scalar, a flat array for a column, or else a matrix."""

_MOST_STEPS = 40  # A start that has not converged by then is wandering, and another case is cheaper.
_BITS = 128  # Residuals then have the digits of a double, up to any condition that can be judged.
_SHORT_STEP = 2.0**-30  # Relative to the unknowns. Convergence is quadratic, so the next would be a rounding error.

_BREAKDOWN = 1e6
"""A start so many times as large as the solution chooses none. Solvers give such values when there is none to find."""


def doubles_near(balls: arb_mat) -> Array:
    """The matrix of the doubles nearest to the middles of the balls."""
    return from_flint(balls).astype(float) + 0.0  # The sum turns −0 into 0.


def solution_in_doubles(system: System, letters: Mapping[str, arb_mat]) -> LetterValues:
    """The doubles nearest to the values of the unknowns among the letters."""
    return {name: in_natural_shape(system.shape(name), doubles_near(letters[name])) for name in system.unknowns}


def rough_solution(system: System, values: LetterValues) -> LetterValues:
    """The unknowns that Newton's method reaches from those among the values. Raises `EILSError` if it reaches none."""
    request = read_request(system, values, digits=1)
    with precision(_BITS):
        letters = {name: to_flint(arb_mat, value) for name, value in request.letters.items()}
        starting_size = _size_of_unknowns(system, letters)
        for _ in range(_MOST_STEPS):
            balls = NodeBalls(system.graph, request.sizes, letters)
            step = _newton_step(system, balls)
            changes = balls.split([arb(entry) for entry in step], [system.nodes[name] for name in system.unknowns])
            for name, change in zip(system.unknowns, changes, strict=True):
                letters[name] = (letters[name] - change).mid()
            size = _size_of_unknowns(system, letters)
            if abs(step).max() <= _SHORT_STEP * max(size, starting_size / _BREAKDOWN):
                break
        else:
            raise InputError(f"Newton's method has not converged after {_MOST_STEPS} steps.")
    if starting_size > _BREAKDOWN * max(size, 1):  # Drawn values are near 1, which is the scale of a zero solution.
        raise InputError(f"The starting values reach {starting_size:.1e}, and are near no solution.")
    return solution_in_doubles(system, letters)


def _size_of_unknowns(system: System, letters: Mapping[str, arb_mat]) -> float:
    """The largest size of an entry of the unknowns."""
    return max(float(abs(doubles_near(letters[name])).max()) for name in system.unknowns)


def _newton_step(system: System, balls: NodeBalls) -> Array:
    """What Newton's method subtracts from the vecs of the unknowns. A singular Jacobian is refused."""
    try:
        jacobian = doubles_near(balls.jacobian(system.residuals, system.unknowns))
        residual = np.array([entry for node in system.residuals for entry in vec(balls[node])], float)
        step = np.linalg.solve(jacobian, residual)
        if np.isfinite(step).all():
            return step
    except (ZeroDivisionError, np.linalg.LinAlgError):
        pass
    raise InputError("The Jacobian of the equations is singular on the way from the starting values.")
