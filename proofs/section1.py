"""Section 1: the problem and its augmented system."""

from verify.language import block, block_diagonal, identity, matrix, vstack, zero

from .notation import FREE, Equation, claim, m, n, p, q, s

A = matrix("A", m, n)
B = matrix("B", s, n)
b = matrix("b", m)
d = matrix("d", s)
J = matrix("J", m, m, "symmetric", "orthogonal")
x = matrix("x", n)
r = matrix("r", m)
lam = matrix("λ", s)

# In instances the rows with a plus sign are made heavy, or (1.2) would rarely hold.
SIGNED = FREE.given(values={J: block_diagonal(identity(p), -identity(q)), A: (9 * identity(m) + 7 * J) @ A / 2})
EILS = SIGNED.given(positive=[A.T @ J @ A])  # as Section 3 assumes; the footnote does without, see ``library``

DEFINING: list[Equation] = [(r + A @ x, b), (B @ x, d), (A.T @ J @ r + B.T @ lam, 0)]
"""The residual, the constraints and stationarity."""

SOLVED = EILS.given(DEFINING, solve_for=[x, r, lam])


@claim("Section 1", "the solution satisfies the augmented system", SOLVED, "1.3")
def augmented_system() -> Equation:
    return block([0, 0, B], [0, J, A], [B.T, A.T, 0]) @ vstack(lam, J @ r, x), vstack(d, b, zero(n))


@claim("Section 1", "the formula for the multipliers", SOLVED)
def multipliers() -> Equation:
    return lam, -((B @ B.T).I @ B @ A.T @ J @ r)


z = matrix("z", n)
FEASIBLE_STEP = SOLVED.given([(B @ z, 0)], solve_for=[z])


@claim("Section 1", "a feasible step z adds zᵀAᵀJAz, so (1.2) makes x the only minimum", FEASIBLE_STEP, "1.2")
def minimum() -> Equation:
    moved = b - A @ (x + z)
    return moved.T @ J @ moved, r.T @ J @ r + z.T @ A.T @ J @ A @ z
