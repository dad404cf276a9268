"""Section 4: the ILS, WLS and ELS problems. Wrong formulas stand here as corrected; see ``errata``.

The paper reuses its letters for each problem. Here they end in J, W or I, after the matrix in the objective.
"""

from eils.formulas import Point, bounds, derivative, normwise, nullspace
from verify import Term
from verify.language import (
    block,
    block_diagonal,
    hstack,
    identity,
    kron,
    matrix,
    named,
    norm,
    pinv,
    trace,
    vec,
    vstack,
    zero,
)

from .lemmas import gram_norm, infinity_norm, norm_of_derivative, triangle_inequality, weighted_norm
from .notation import FREE, OPS, Equation, Equations, claim, gram, k, m, n, s
from .section1 import EILS, A, B, J, b, d, lam, r, x
from .section3 import (
    WEIGHTS,
    C,
    G,
    I_n,
    L,
    M,
    P_x,
    Phi,
    Psi,
    beta,
    dA,
    dB,
    db,
    dd,
    differentiated,
    dx,
    gamma,
    ll,
    projected,
    rr,
    theta,
    u,
    vec_of_changes,
    xi,
    xx,
    zeta,
)


def _unconstrained(inverse: Term, S: Term) -> Point:
    """The library's operands with H = 0 and λ = 0. What holds for every s holds for s = 0."""
    return Point(G=L.T @ inverse, C=L.T @ inverse @ A.T @ S, H=zero(k, s), x=x, u=S @ r, lam=zero(s))


def _is_the_matrix(blocks: Term, DF: Term, point: Point) -> Equations:
    """The paper's blocks are the matrix of the derivative DF, and so is the library's Kronecker form at the point."""
    yield blocks @ vstack(vec(dA), db), DF
    yield derivative.kronecker_form(point, OPS) @ vstack(vec(dA), zero(s * n), db, zero(s)), L.T @ DF


# 4.1 The ILS problem

DEFINING_J: list[Equation] = [(r + A @ x, b), (A.T @ J @ r, 0)]
DF_J = M.I @ A.T @ J @ (db - dA @ x) + M.I @ dA.T @ J @ r
POINT_J = _unconstrained(M.I, J)


@claim("Section 4.1", "the ILS derivative", differentiated(EILS, DEFINING_J), "4.2", norm_of_derivative)
def ils_derivative() -> Equation:
    return dx, DF_J


Gamma_J = named("Γ_J", kron(M.I, (J @ r).T) - kron(x.T, M.I @ A.T @ J))
M_pa_J = named("ℳ_pa", hstack(Gamma_J / Phi, M.I @ A.T @ J / beta))


@claim("Theorem 4.1", "the ILS Kronecker form", EILS)
def ils_kronecker_form() -> Equations:
    yield from _is_the_matrix(hstack(Gamma_J, M.I @ A.T @ J), DF_J, POINT_J)


@claim("Theorem 4.1", "the ILS Gram form", EILS, "4.3", gram_norm)
def ils_gram_form() -> Equations:
    middle = zeta**2 / (Phi**2 * beta**2) * (A.T @ A) + rr / Phi**2 * I_n - (x @ r.T @ A + A.T @ r @ x.T) / Phi**2
    yield gram(M_pa_J), M.I @ middle @ M.I
    yield normwise.gram_form(POINT_J, WEIGHTS, OPS), projected(M.I @ middle @ M.I)


@claim("Theorem 4.1", "the ILS factor form", EILS, "4.4", gram_norm)
def ils_factor_form() -> Equations:
    first = zeta / (Phi * beta) * A.T - beta / (zeta * Phi) * (x @ r.T)
    factor = M.I @ hstack(first, norm(r) / zeta * I_n, beta * norm(r) * norm(x) / (zeta * Phi) * P_x)
    yield gram(M_pa_J), gram(factor)
    yield gram(normwise.factor_form(POINT_J, WEIGHTS, OPS)), projected(gram(factor))


# 4.2 The WLS problem

root_W = matrix("W_½", m, m, "positive definite")
W = named("W", root_W @ root_W)
M_W = named("M", A.T @ W @ A)
DEFINING_W: list[Equation] = [(r + A @ x, b), (A.T @ W @ r, 0)]
WLS_SOLVED = FREE.given(DEFINING_W, solve_for=[x, r])
DF_W = M_W.I @ A.T @ W @ (db - dA @ x) + M_W.I @ dA.T @ W @ r
POINT_W = _unconstrained(M_W.I, W)


@claim("Section 4.2", "the WLS derivative", differentiated(FREE, DEFINING_W), "4.6", norm_of_derivative)
def wls_derivative() -> Equation:
    return dx, DF_W


Gamma_W = named("Γ_W", kron(M_W.I, (W @ r).T) - kron(x.T, M_W.I @ A.T @ W))


@claim("Theorem 4.3", "the WLS Kronecker form", FREE, "4.7", norm_of_derivative)
def wls_kronecker_form() -> Equations:
    yield from _is_the_matrix(hstack(Gamma_W, M_W.I @ A.T @ W), DF_W, POINT_W)


whitening = block_diagonal(kron(I_n, root_W.I), root_W.I)


@claim("Theorem 4.4", "the weighted norm is the 2-norm after whitening", FREE, "4.8 4.11 4.12", weighted_norm)
def wls_norm() -> Equations:
    root = block_diagonal(kron(I_n, root_W), root_W)
    yield root.T @ root, block_diagonal(kron(I_n, W), W)
    yield root @ whitening, identity(m * n + m)


M_pa_W = named("ℳ_pa", hstack(Gamma_W / Phi, M_W.I @ A.T @ W / beta) @ whitening)
cross_terms = (M_W.I @ x @ r.T @ W @ A @ M_W.I + M_W.I @ A.T @ W @ r @ x.T @ M_W.I) / Phi**2


def compact_W(size_of_x: Term = xx) -> Term:
    """The Gram form (4.15). The paper has ‖x‖ in the place of ‖x‖²; see ``errata``."""
    return norm(root_W @ r) ** 2 / Phi**2 * M_W**-2 + (size_of_x / Phi**2 + 1 / beta**2) * M_W.I


def _whitened_point() -> Point:
    """The library's operands for the WLS problem, with C and u whitened by the root of W."""
    return POINT_W._replace(C=nullspace.whiten(root_W.I, POINT_W.C.T).T, u=nullspace.whiten(root_W.I, POINT_W.u))


@claim("Theorem 4.4", "the whitened Gram matrix with its cross terms", FREE, "4.13")
def wls_gram_matrix() -> Equation:
    return gram(M_pa_W), compact_W() - cross_terms


@claim("Theorem 4.4", "the residual is W-orthogonal to A", WLS_SOLVED, "4.14")
def wls_orthogonality() -> Equations:
    yield M_W.I @ A.T @ W @ r, M_W.I @ A.T @ W @ b - x
    yield M_W.I @ A.T @ W @ r, 0


@claim("Theorem 4.4", "the WLS Gram form", WLS_SOLVED, "4.9 4.15", gram_norm, weighted_norm)
def wls_gram_form() -> Equations:
    yield gram(M_pa_W), compact_W()
    yield normwise.definite_gram_form(_whitened_point(), WEIGHTS, OPS), projected(compact_W())


@claim("Theorem 4.4", "the WLS factor form", WLS_SOLVED, "4.10 4.16", gram_norm, weighted_norm)
def wls_factor_form() -> Equations:
    factor = M_W.I @ hstack(norm(root_W @ r) / Phi * I_n, zeta / (Phi * beta) * (A.T @ root_W))
    yield gram(M_pa_W), gram(factor)
    yield gram(normwise.definite_factor_form(_whitened_point(), WEIGHTS, OPS)), projected(gram(factor))


@claim("Theorem 4.6", "each row of the WLS Kronecker form is a gradient", FREE, "", infinity_norm)
def wls_rows_are_gradients() -> Equation:
    y = matrix("y", n)
    fit = M_W.I @ A.T @ W
    gradient_A = derivative.gradient(M_W.I.T @ y, fit.T @ y, x, W @ r, OPS)
    return y.T @ hstack(Gamma_W, fit) @ vstack(vec(dA), db), trace(gradient_A.T @ dA) + y.T @ fit @ db


@claim(
    "Theorem 4.6",
    "the WLS upper bound; every letter stands for its absolute value",
    FREE,
    "",
    infinity_norm,
    triangle_inequality,
    symbolic=True,
)
def wls_upper_bound() -> Equations:
    bound = G @ A.T @ u + C @ (A @ x + b)
    yield hstack(kron(G, u.T) + kron(x.T, C), C) @ vstack(vec(A), b), bound
    yield bounds.row_bounds(G, C, *bounds.bound_sources(x, u, A, b)), bound


# 4.3 The ELS problem

DEFINING_I: list[Equation] = [(r + A @ x, b), (B @ x, d), (A.T @ r + B.T @ lam, 0)]
ELS_SOLVED = FREE.given(DEFINING_I, solve_for=[x, r, lam])
augmented = block([0, 0, B], [0, identity(m), A], [B.T, A.T, 0])
M_I = named("M", A.T @ A)
N_I = named("N", B @ M_I.I @ B.T)
P_I = named("P", B.T @ N_I.I @ B @ M_I.I - I_n)
MP = M_I.I @ P_I
PMA = P_I.T @ M_I.I @ A.T
MBN = M_I.I @ B.T @ N_I.I


@claim("Section 4.3", "the ELS augmented system, its multipliers and its solution", ELS_SOLVED, "4.19 4.20")
def els_solution() -> Equations:
    yield augmented @ vstack(lam, r, x), vstack(d, b, zero(n))
    yield lam, -((B @ B.T).I @ B @ A.T @ r)
    yield x, MBN @ d - PMA @ b


@claim("Section 4.3", "the inverse of the ELS augmented matrix", FREE)
def els_augmented_inverse() -> Equations:
    inverse = block(
        [N_I.I, -(N_I.I @ B @ M_I.I @ A.T), N_I.I @ B @ M_I.I],
        [-(A @ MBN), identity(m) + A @ PMA, -(A @ MP)],
        [MBN, -PMA, MP],
    )
    yield augmented @ inverse, identity(s + m + n)
    yield inverse @ augmented, identity(s + m + n)


@claim("Section 4.3", "the Moore-Penrose form of the solution", FREE, "4.21")
def els_moore_penrose() -> Equation:
    restricted = pinv(A @ (I_n - pinv(B) @ B))
    return (I_n - restricted @ A) @ pinv(B) @ d + restricted @ b, MBN @ d - PMA @ b


DF_I = MBN @ (dd - dB @ x) - PMA @ (db - dA @ x) - MP @ (dB.T @ lam + dA.T @ r)
Gamma_I = named("Γ", kron(x.T, PMA) - kron(MP, r.T))
Omega_I = named("Ω", kron(MP, lam.T) + kron(x.T, MBN))
M_F_I = named("ℳ", hstack(Gamma_I, -Omega_I, -PMA, MBN))
POINT_I = Point(G=-(L.T @ MP), C=-(L.T @ PMA), H=L.T @ MBN, x=x, u=r, lam=lam)


@claim(
    "Theorem 4.7",
    "the ELS derivative and its matrix",
    differentiated(FREE, DEFINING_I),
    "4.22 4.23",
    norm_of_derivative,
)
def els_kronecker_form() -> Equations:
    yield dx, DF_I
    yield M_F_I @ vec_of_changes, DF_I
    yield derivative.kronecker_form(POINT_I, OPS), L.T @ M_F_I


M_pa_I = named("ℳ_pa", hstack(Gamma_I / Phi, -Omega_I / Psi, -PMA / beta, MBN / theta))
S_I = named("S", (ll / Psi**2 + rr / Phi**2) * I_n + (xx / Phi**2 + 1 / beta**2) * (A.T @ A))
compact_I = (
    MP @ S_I @ P_I.T @ M_I.I
    + (MP @ x @ lam.T @ N_I.I @ B @ M_I.I + MBN @ lam @ x.T @ P_I.T @ M_I.I) / Psi**2
    + (xx / Psi**2 + 1 / theta**2) * (MBN @ N_I.I @ B @ M_I.I)
)
Q_I = named(
    "𝒬",
    hstack(
        zeta / (Phi * beta) * A.T,
        norm(r) / Phi * I_n,
        norm(lam) / gamma * I_n,
        theta * norm(lam) * norm(x) / (gamma * Psi) * P_x,
    ),
)
K_I = named("𝒦", hstack(MP @ Q_I, gamma / (Psi * theta) * MBN + theta / (Psi * gamma) * (MP @ x @ lam.T)))


@claim("Theorem 4.8", "the residual drops out", ELS_SOLVED, "4.26")
def els_orthogonality() -> Equations:
    yield PMA @ r, PMA @ (b - A @ x)
    yield PMA @ r, PMA @ b - MBN @ d + x
    yield PMA @ r, 0


@claim("Theorem 4.8", "the ELS Gram form", ELS_SOLVED, "4.24", gram_norm)
def els_gram_form() -> Equations:
    yield gram(M_pa_I), compact_I
    yield normwise.definite_gram_form(POINT_I, WEIGHTS, OPS), projected(compact_I)


@claim("Theorem 4.8", "the ELS factor form", ELS_SOLVED, "4.25", gram_norm)
def els_factor_form() -> Equations:
    yield gram(M_pa_I), gram(K_I)
    yield gram(normwise.definite_factor_form(POINT_I, WEIGHTS, OPS)), gram(xi * (L.T @ K_I))
