"""Newton's method on the equations of a system, with their explicit Jacobian, at the working precision of balls.

The balls serve to show that the Jacobian is regular. The unknowns themselves are exact binary numbers.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from eils._support.errors import InputError

from ..._reference.matrices import to_flint
from .arguments import ReferenceRequest
from .chain_rule import NodeBalls, vec

MOST_STEPS = 100
"""Newton's method needs about ten steps from a fair start, and gains a bit a step from a bad one."""


class BallRoot(NamedTuple):
    """A solution of the equations: the unknowns, the values of all nodes there, and the Jacobian by the unknowns."""

    unknowns: dict[str, arb_mat]
    balls: NodeBalls
    jacobian: arb_mat


def largest_middle(balls: Iterable[arb]) -> arb:
    """The largest size of the middle of any of the balls."""
    return max(abs(ball.mid()) for ball in balls)


def _largest_entry(matrices: Iterable[arb_mat]) -> arb:
    """The largest size of an entry of the matrices."""
    return largest_middle(entry for matrix in matrices for entry in matrix.entries())


def find_root(request: ReferenceRequest, start: Mapping[str, arb_mat]) -> BallRoot:
    """The solution that Newton's method reaches. ``start`` replaces starting values of the request.

    Raises ZeroDivisionError if the precision cannot show a Jacobian on the way to be regular, and `InputError` if the
    method does not converge.
    """
    system = request.system
    letters = {name: to_flint(arb_mat, value) for name, value in request.letters.items()}
    starting_size = _largest_entry(letters[name] for name in system.unknowns)  # The scale of a solution that is zero.
    is_linear = system.is_linear_in(system.unknowns)
    balls = NodeBalls(system.graph, request.sizes, letters | dict(start))
    jacobian = balls.jacobian(system.residuals, system.unknowns)

    for _ in range(MOST_STEPS):
        residual = [entry for node in system.residuals for entry in vec(balls[node])]
        step = jacobian.solve(arb_mat(len(residual), 1, residual)).entries()
        changes = balls.split(step, [system.nodes[name] for name in system.unknowns])
        unknowns = {}
        for name, change in zip(system.unknowns, changes, strict=True):
            unknowns[name] = (balls.letters[name] - change).mid()
        balls = NodeBalls(system.graph, request.sizes, letters | unknowns)
        if is_linear:
            return BallRoot(unknowns, balls, jacobian)

        jacobian = balls.jacobian(system.residuals, system.unknowns)
        # Convergence is quadratic, so a step below half the bits has left an error below all of them.
        size = max(starting_size, _largest_entry(unknowns.values()))
        short_step = (size / 2 ** (ctx.prec // 2)).mid()
        if all(abs(entry.mid()) <= max(short_step, 2 * entry.rad()) for entry in step):
            return BallRoot(unknowns, balls, jacobian)
    raise InputError(
        f"Newton's method has not converged after {MOST_STEPS} steps in high precision. Either the starting values "
        "are too far from a solution, or there is none, or the Jacobian is singular at it. Check all three."
    )
