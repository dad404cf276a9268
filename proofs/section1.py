"""Section 1: the augmented system."""

from typing import Any

from .notation import block, claim, letter, m, n, s, vstack, zero
from .settings import EILS, Paper

SOLVED = EILS.at_solution()
z = letter("z", n)


@claim("Section 1", "the solution satisfies the augmented system", SOLVED, "1.3")
def augmented_system(t: Paper) -> Any:
    matrix = block([zero(s, s), zero(s, m), t.B], [zero(m, s), t.J, t.A], [t.B.T, t.A.T, zero(n, n)])
    return matrix @ vstack(t.lam, t.J @ t.r, t.x), vstack(t.d, t.b, zero(n))


@claim("Section 1", "the formula for the multipliers", SOLVED)
def multipliers(t: Paper) -> Any:
    return t.lam, -((t.B @ t.B.T).I @ t.B @ t.A.T @ t.J @ t.r)


@claim(
    "Section 1",
    "a feasible step z adds zᵀMz, so (1.2) makes x the only minimum",
    SOLVED.given(lambda t: [(t.B @ z, 0)], "z"),
    "1.2",
)
def minimum(t: Paper) -> Any:
    moved = t.b - t.A @ (t.x + z)
    return moved.T @ t.J @ moved, t.r.T @ t.J @ t.r + z.T @ t.M @ z
