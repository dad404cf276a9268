"""Section 3: the derivative and the condition numbers of the EILS problem, in the order of the paper."""

from sympy import Expr

from eils.formulas import Point, Scalars, bounds, derivative, normwise
from verify import Term
from verify.language import (
    Setting,
    block,
    block_diagonal,
    differential,
    hstack,
    identity,
    kron,
    matrix,
    named,
    norm,
    scalar,
    sqrt,
    trace,
    vec,
    vstack,
)

from .lemmas import gram_norm, infinity_norm, norm_of_derivative, triangle_inequality
from .notation import FREE, OPS, Equation, Equations, claim, gram, k, m, n, s
from .section1 import DEFINING, EILS, SOLVED, A, B, J, b, d, lam, r, x

# The solution

I_n = identity(n)
M = named("M", A.T @ J @ A)
N = named("N", B @ M.I @ B.T)
P = named("P", B.T @ N.I @ B @ M.I - I_n)
solution = M.I @ B.T @ N.I @ d - P.T @ M.I @ A.T @ J @ b


@claim("Section 3", "the solution formula", SOLVED, "3.1")
def solution_formula() -> Equation:
    return x, solution


@claim("Section 3", "the solution formula is feasible and stationary", EILS, "3.1")
def solution_exists() -> Equations:
    multipliers = N.I @ (d - B @ M.I @ A.T @ J @ b)
    yield B @ solution, d
    yield A.T @ J @ (b - A @ solution) + B.T @ multipliers, 0


# The derivative

dA = matrix("ΔA", m, n)
dB = matrix("ΔB", s, n)
db = matrix("Δb", m)
dd = matrix("Δd", s)
dx = matrix("dx", n)
dr = matrix("dr", m)
dlam = matrix("dλ", s)
CHANGES = {A: dA, B: dB, b: db, d: dd, x: dx, r: dr, lam: dlam}
vec_of_changes = vstack(vec(dA), vec(dB), db, dd)


def differentiated(setting: Setting, defining: list[Equation]) -> Setting:
    """The setting in which dx, dr and dλ satisfy the differentials of the defining equations."""
    equations: list[Equation] = []
    for left, right in defining:
        change_of_right = differential(right, CHANGES) if isinstance(right, Term) else 0
        equations.append((differential(left, CHANGES), change_of_right))
    return setting.given(equations, solve_for=[dx, dr, dlam])


DF = M.I @ B.T @ N.I @ (dd - dB @ x) - P.T @ M.I @ A.T @ J @ (db - dA @ x) - M.I @ P @ (dB.T @ lam + dA.T @ J @ r)


@claim(
    "Section 3",
    "the derivative, from differentiating the defining equations",
    differentiated(EILS, DEFINING),
    "3.3",
    norm_of_derivative,
)
def frechet_derivative() -> Equation:
    return dx, DF


# Theorem 3.2

L = matrix("L", n, k)
Gamma = named("Γ", kron(x.T, P.T @ M.I @ A.T @ J) - kron(M.I @ P, (J @ r).T))
Omega = named("Ω", kron(M.I @ P, lam.T) + kron(x.T, M.I @ B.T @ N.I))
M_F = named("ℳ", hstack(Gamma, -Omega, -(P.T @ M.I @ A.T @ J), M.I @ B.T @ N.I))

POINT = Point(G=-(L.T @ M.I @ P), C=-(L.T @ P.T @ M.I @ A.T @ J), H=L.T @ M.I @ B.T @ N.I, x=x, u=J @ r, lam=lam)
"""The operands of the library's formulas, in the letters of the paper."""


@claim("Theorem 3.2", "ℳ is the matrix of the derivative", EILS, "3.4 3.5", norm_of_derivative)
def kronecker_form() -> Equations:
    yield M_F @ vec_of_changes, DF
    yield derivative.kronecker_form(POINT, OPS), L.T @ M_F


# Theorem 3.3

WEIGHTS = Scalars(*(scalar(name, "positive") for name in "ΦΨβϑξ"))
Phi, Psi, beta, theta, xi = WEIGHTS
xx = norm(x) ** 2
rr = norm(r) ** 2
ll = norm(lam) ** 2

zeta = named("ζ", sqrt(beta**2 * xx + Phi**2))
gamma = named("γ", sqrt(theta**2 * xx + Psi**2))
S = named(
    "S",
    (ll / Psi**2 + rr / Phi**2) * I_n
    + (xx / Phi**2 + 1 / beta**2) * (A.T @ A)
    - x @ r.T @ A / Phi**2
    - A.T @ r @ x.T / Phi**2,
)
P_x = named("𝒫_x", I_n - x @ x.T / xx)
Q = named(
    "𝒬",
    hstack(
        zeta / (Phi * beta) * A.T - beta / (zeta * Phi) * (x @ r.T),
        norm(r) / zeta * I_n,
        beta * norm(r) * norm(x) / (zeta * Phi) * P_x,
        norm(lam) / gamma * I_n,
        theta * norm(lam) * norm(x) / (gamma * Psi) * P_x,
    ),
)
compact = (
    M.I @ P @ S @ P.T @ M.I
    + M.I @ P @ x @ lam.T @ N.I @ B @ M.I / Psi**2
    + M.I @ B.T @ N.I @ lam @ x.T @ P.T @ M.I / Psi**2
    + (xx / Psi**2 + 1 / theta**2) * (M.I @ B.T @ N**-2 @ B @ M.I)
)
M_pa = named("ℳ_pa", hstack(Gamma / Phi, -Omega / Psi, -(P.T @ M.I @ A.T @ J) / beta, M.I @ B.T @ N.I / theta))
divisors = block_diagonal(identity(m * n) / Phi, identity(s * n) / Psi, identity(m) / beta, identity(s) / theta)


def projected(square: Term) -> Term:
    """The matrix whose 2-norm is the square of the condition number."""
    return xi**2 * (L.T @ square @ L)


@claim("Theorem 3.3", "scalar weights divide the blocks of ℳ", EILS, "3.8")
def weighted_blocks() -> Equation:
    return M_F @ divisors, M_pa


@claim("Theorem 3.3", "M⁻¹P is symmetric", EILS, symbolic=True)
def projector_symmetry() -> Equation:
    return M.I @ P, P.T @ M.I


@claim("Theorem 3.3", "ΓΓᵀ", EILS, "3.9")
def gamma_gram() -> Equation:
    return Gamma @ Gamma.T, M.I @ P @ (xx * (A.T @ A) - x @ r.T @ A + rr * I_n - A.T @ r @ x.T) @ P.T @ M.I


@claim("Theorem 3.3", "ΩΩᵀ", EILS, "3.10")
def omega_gram() -> Equation:
    return Omega @ Omega.T, (
        ll * (M.I @ P @ P.T @ M.I)
        + M.I @ P @ x @ lam.T @ N.I @ B @ M.I
        + M.I @ B.T @ N.I @ lam @ x.T @ P.T @ M.I
        + xx * (M.I @ B.T @ N**-2 @ B @ M.I)
    )


@claim("Theorem 3.3", "the Gram form", EILS, "3.6 3.11", gram_norm)
def gram_form() -> Equations:
    yield M_pa @ M_pa.T, compact
    yield normwise.gram_form(POINT, WEIGHTS, OPS), projected(compact)


def middle_matrix(size: Expr = s) -> Term:
    """The middle factor of the Gram form in blocks. The paper has n for the size of its identity; see ``errata``."""
    return block([S, x @ lam.T / Psi], [lam @ x.T / Psi, (xx + Psi**2 / theta**2) * identity(size)])


@claim("Theorem 3.3", "the Gram form as a product of block matrices", EILS)
def gram_in_blocks() -> Equation:
    left = hstack(M.I @ P, M.I @ B.T @ N.I / Psi)
    right = vstack(P.T @ M.I, N.I @ B @ M.I / Psi)
    return compact, left @ middle_matrix() @ right


schur_complement = S - theta**2 * ll / (theta**2 * Psi**2 * xx + Psi**4) * (x @ x.T)


def first_factorization(size: Expr = s) -> Equation:
    """Equation (3.12), which factors the middle matrix. The size is as for that."""
    upper = block([I_n, theta**2 / (Psi * theta**2 * xx + Psi**3) * (x @ lam.T)], [0, identity(size)])
    middle = block_diagonal(schur_complement, (xx + Psi**2 / theta**2) * identity(size))
    return middle_matrix(size), upper @ middle @ upper.T


@claim("Theorem 3.3", "the first block Cholesky factorization", EILS, "3.12", symbolic=True)
def first_cholesky() -> Equation:
    return first_factorization()


shrunk_for_A = I_n - beta**2 / (beta**2 * xx + Phi**2) * (x @ x.T)
shrunk_for_B = I_n - theta**2 / (theta**2 * xx + Psi**2) * (x @ x.T)


def second_factorization(size: Expr = m) -> Equation:
    """Equation (3.13), which factors the Schur complement. The paper has n for the size; see ``errata``."""
    outer = hstack(A.T - beta**2 / (beta**2 * xx + Phi**2) * (x @ r.T), I_n / Phi)
    rest = rr * shrunk_for_A + Phi**2 * ll / Psi**2 * shrunk_for_B
    return schur_complement, outer @ block_diagonal((xx / Phi**2 + 1 / beta**2) * identity(size), rest) @ outer.T


@claim("Theorem 3.3", "the second block Cholesky factorization", EILS, "3.13", symbolic=True)
def second_cholesky() -> Equation:
    return second_factorization()


@claim("Theorem 3.3", "I less a multiple of xxᵀ is a Gram matrix", EILS, symbolic=True)
def rank_one_factor() -> Equations:
    yield shrunk_for_A, (Phi**2 * I_n + beta**2 * xx * P_x) / (beta**2 * xx + Phi**2)
    yield shrunk_for_A, gram(hstack(Phi * I_n, beta * norm(x) * P_x)) / (beta**2 * xx + Phi**2)


@claim("Theorem 3.3", "𝒬𝒬ᵀ is the Schur complement", EILS, "3.14", symbolic=True)
def q_factor() -> Equation:
    return schur_complement, Q @ Q.T


K = named(
    "𝒦", hstack(M.I @ P @ Q, gamma / (Psi * theta) * (M.I @ B.T @ N.I) + theta / (Psi * gamma) * (M.I @ P @ x @ lam.T))
)


@claim("Theorem 3.3", "the factor form", EILS, "3.7 3.15", gram_norm)
def factor_form() -> Equations:
    yield L.T @ gram(M_pa) @ L, L.T @ gram(K) @ L
    yield gram(normwise.factor_form(POINT, WEIGHTS, OPS)), projected(gram(K))


# The operands of the library's formulas as letters. What holds of them holds for all five problems.

G = matrix("G", k, n)
C = matrix("C", k, m)
H = matrix("H", k, s)
u = matrix("u", m)
ANY_POINT = Point(G, C, H, x, u, lam)


def weighted_kronecker(point: Point) -> Term:
    """The library's Kronecker form with scalar weights: the matrix in (3.8)."""
    return xi * (derivative.kronecker_form(point, OPS) @ divisors)


@claim(
    "Theorem 3.3", "Kronecker = Gram = factor form, for any G, C and H", FREE, "3.6 3.7 3.8", gram_norm, symbolic=True
)
def three_forms() -> Equations:
    yield gram(weighted_kronecker(ANY_POINT)), normwise.gram_form(ANY_POINT, WEIGHTS, OPS)
    yield gram(normwise.factor_form(ANY_POINT, WEIGHTS, OPS)), normwise.gram_form(ANY_POINT, WEIGHTS, OPS)


# Theorem 3.5 and Remark 3.6


@claim(
    "Theorem 3.5",
    "each row of ℳ is a gradient, so its sum needs no Kronecker product",
    FREE,
    "3.16",
    infinity_norm,
    symbolic=True,
)
def rows_are_gradients() -> Equation:
    y = matrix("y", k)
    gradient_e = hstack(C, H).T @ y
    gradient_D = derivative.gradient(G.T @ y, gradient_e, x, vstack(u, lam), OPS)
    paired = trace(gradient_D.T @ vstack(dA, dB)) + gradient_e.T @ vstack(db, dd)
    return y.T @ derivative.kronecker_form(ANY_POINT, OPS) @ vec_of_changes, paired


@claim(
    "Remark 3.6",
    "the upper bound; every letter stands for its absolute value",
    FREE,
    "",
    triangle_inequality,
    symbolic=True,
)
def upper_bound() -> Equations:
    bound = H @ (d + B @ x) + C @ (b + A @ x) + G @ (B.T @ lam + A.T @ u)
    above_gamma = kron(x.T, C) + kron(G, u.T)
    above_omega = kron(G, lam.T) + kron(x.T, H)
    yield hstack(above_gamma, above_omega, C, H) @ vstack(vec(A), vec(B), b, d), bound
    sources = bounds.bound_sources(x, vstack(u, lam), vstack(A, B), vstack(b, d))
    yield bounds.row_bounds(G, hstack(C, H), *sources), bound
