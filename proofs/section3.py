"""Section 3: the derivative and the condition numbers of the EILS problem."""

from typing import Any

from eils.formulas import bounds, derivative, normwise
from verify._prover.term import Term

from .lemmas import gram_norm, infinity_norm, norm_of_derivative, triangle_inequality, vec_rule
from .notation import (
    OPS,
    Phi,
    Psi,
    beta,
    block,
    claim,
    diagonal,
    eye,
    gram,
    hstack,
    k,
    kron,
    letter,
    m,
    n,
    norm,
    s,
    theta,
    vstack,
    xi,
    zero,
)
from .settings import EILS, OPERANDS, WEIGHTS, Operands, Paper


@claim("Section 3", "the solution formula", EILS.at_solution(), "3.1")
def solution_formula(t: Paper) -> Any:
    return t.x, t.M_inv @ t.B.T @ t.N_inv @ t.d - t.P.T @ t.M_inv @ t.A.T @ t.J @ t.b


@claim("Section 3", "the solution formula is feasible and stationary", EILS, "3.1")
def solution_exists(t: Paper) -> Any:
    x = t.H @ t.d + t.C @ t.b
    lam = t.N_inv @ (t.d - t.B @ t.M_inv @ t.A.T @ t.J @ t.b)
    yield from t.defining(t.A, t.B, t.b, t.d, x, t.b - t.A @ x, lam)[1:]


@claim(
    "Section 3",
    "the derivative, from differentiating the defining equations",
    EILS.differentiated(),
    "3.3",
    norm_of_derivative,
)
def frechet_derivative(t: Paper) -> Any:
    return t.dx, t.derivative(t.dA, t.dB, t.db, t.dd)


@claim("Theorem 3.2", "ℳ is the matrix of the derivative", EILS, "3.4 3.5", vec_rule, norm_of_derivative)
def kronecker_form(t: Paper) -> Any:
    yield t.M_F @ t.vec, t.derivative(*t.rank_one)
    yield derivative.kronecker_form(t.point, OPS), t.L.T @ t.M_F


@claim("Theorem 3.3", "scalar weights divide the blocks of ℳ", EILS, "3.8")
def weighted_blocks(t: Paper) -> Any:
    return t.M_F @ diagonal(eye(m * n) / Phi, eye(s * n) / Psi, eye(m) / beta, eye(s) / theta), t.M_pa


@claim("Theorem 3.3", "M⁻¹P is symmetric", EILS, symbolic=True)
def projector_symmetry(t: Paper) -> Any:
    return t.M_inv @ t.P, t.P.T @ t.M_inv


@claim("Theorem 3.3", "ΓΓᵀ", EILS, "3.9")
def gamma_gram(t: Paper) -> Any:
    middle = t.xx * (t.A.T @ t.A) - t.x @ t.r.T @ t.A + t.rr * eye(n) - t.A.T @ t.r @ t.x.T
    return t.Gamma @ t.Gamma.T, t.M_inv @ t.P @ middle @ t.P.T @ t.M_inv


@claim("Theorem 3.3", "ΩΩᵀ", EILS, "3.10")
def omega_gram(t: Paper) -> Any:
    return t.Omega @ t.Omega.T, (
        t.ll * (t.M_inv @ t.P @ t.P.T @ t.M_inv)
        + t.M_inv @ t.P @ t.x @ t.lam.T @ t.N_inv @ t.B @ t.M_inv
        + t.M_inv @ t.B.T @ t.N_inv @ t.lam @ t.x.T @ t.P.T @ t.M_inv
        + t.xx * (t.M_inv @ t.B.T @ t.N_inv @ t.N_inv @ t.B @ t.M_inv)
    )


@claim("Theorem 3.3", "the Gram form", EILS, "3.6 3.11", gram_norm)
def gram_form(t: Paper) -> Any:
    yield gram(t.M_pa), t.compact
    yield normwise.gram_form(t.point, WEIGHTS, OPS), t.projected(t.compact)


def _corner(t: Paper, size: Any) -> Term:
    return (t.xx + Psi**2 / theta**2) * eye(size)


def middle_matrix(t: Paper, size: Any = s) -> Term:
    return block([t.S, t.x @ t.lam.T / Psi], [t.lam @ t.x.T / Psi, _corner(t, size)])


def _schur_complement(t: Paper) -> Term:
    return t.S - theta**2 * t.ll / (theta**2 * Psi**2 * t.xx + Psi**4) * (t.x @ t.x.T)


def first_factorization(t: Paper, size: Any = s) -> tuple[Term, Term]:
    shear = theta**2 / (Psi * theta**2 * t.xx + Psi**3) * (t.x @ t.lam.T)
    upper = block([eye(n), shear], [zero(size, n), eye(size)])
    return middle_matrix(t, size), upper @ diagonal(_schur_complement(t), _corner(t, size)) @ upper.T


def _shrunk(t: Paper, of_right_side: Any, of_matrix: Any) -> Term:
    return eye(n) - of_right_side**2 / (of_right_side**2 * t.xx + of_matrix**2) * (t.x @ t.x.T)


def second_factorization(t: Paper, size: Any = m) -> tuple[Term, Term]:
    outer = hstack(t.A.T - beta**2 / (beta**2 * t.xx + Phi**2) * (t.x @ t.r.T), eye(n) / Phi)
    rest = t.rr * _shrunk(t, beta, Phi) + Phi**2 * t.ll / Psi**2 * _shrunk(t, theta, Psi)
    return _schur_complement(t), outer @ diagonal((t.xx / Phi**2 + 1 / beta**2) * eye(size), rest) @ outer.T


@claim("Theorem 3.3", "the Gram form as a product of block matrices", EILS)
def gram_in_blocks(t: Paper) -> Any:
    outer = hstack(t.M_inv @ t.P, t.M_inv @ t.B.T @ t.N_inv / Psi)
    return t.compact, outer @ middle_matrix(t) @ vstack(t.P.T @ t.M_inv, t.N_inv @ t.B @ t.M_inv / Psi)


@claim("Theorem 3.3", "the first block Cholesky factorization", EILS, "3.12", symbolic=True)
def first_cholesky(t: Paper) -> Any:
    return first_factorization(t)


@claim("Theorem 3.3", "the second block Cholesky factorization", EILS, "3.13", symbolic=True)
def second_cholesky(t: Paper) -> Any:
    return second_factorization(t)


@claim("Theorem 3.3", "I less a multiple of xxᵀ is a Gram matrix", EILS, symbolic=True)
def rank_one_factor(t: Paper) -> Any:
    scale = 1 / (beta**2 * t.xx + Phi**2)
    yield _shrunk(t, beta, Phi), scale * (Phi**2 * eye(n) + beta**2 * t.xx * t.P_x)
    yield _shrunk(t, beta, Phi), scale * gram(hstack(Phi * eye(n), beta * norm(t.x) * t.P_x))


@claim("Theorem 3.3", "𝒬𝒬ᵀ is the Schur complement", EILS, "3.14", symbolic=True)
def q_factor(t: Paper) -> Any:
    return _schur_complement(t), gram(t.Q)


@claim("Theorem 3.3", "the factor form", EILS, "3.7 3.15", gram_norm)
def factor_form(t: Paper) -> Any:
    yield t.L.T @ gram(t.M_pa) @ t.L, t.L.T @ gram(t.K) @ t.L
    yield gram(normwise.factor_form(t.point, WEIGHTS, OPS)), t.projected(gram(t.K))


def weighted_kronecker(point: Any) -> Term:
    """The library's Kronecker form with scalar weights: the matrix in (3.8)."""
    divisors = diagonal(eye(m * n) / Phi, eye(s * n) / Psi, eye(m) / beta, eye(s) / theta)
    return xi * (derivative.kronecker_form(point, OPS) @ divisors)


@claim(
    "Theorem 3.3",
    "Kronecker = Gram = factor form, for any G, C and H",
    OPERANDS,
    "3.6 3.7 3.8",
    gram_norm,
    symbolic=True,
)
def three_forms(t: Operands) -> Any:
    yield gram(weighted_kronecker(t.point)), normwise.gram_form(t.point, WEIGHTS, OPS)
    yield gram(normwise.factor_form(t.point, WEIGHTS, OPS)), normwise.gram_form(t.point, WEIGHTS, OPS)


@claim(
    "Theorem 3.5",
    "each row of ℳ is a gradient, so its sum needs no Kronecker product",
    OPERANDS,
    "3.16",
    vec_rule,
    infinity_norm,
    symbolic=True,
)
def rows_are_gradients(t: Operands) -> Any:
    y = letter("y", k)
    of_e = hstack(t.C, t.H).T @ y
    of_D = derivative.gradient(t.G.T @ y, of_e, t.x, vstack(t.u, t.lam), OPS)
    paired = vstack(t.a, zero(s)).T @ of_D @ t.c + vstack(zero(m), t.e).T @ of_D @ t.h + vstack(t.db, t.dd).T @ of_e
    return y.T @ derivative.kronecker_form(t.point, OPS) @ vstack(*t.vec_rank_one), paired


@claim(
    "Remark 3.6",
    "the upper bound; every letter stands for its absolute value",
    OPERANDS,
    "",
    triangle_inequality,
    vec_rule,
    symbolic=True,
)
def upper_bound(t: Operands) -> Any:
    above_gamma, above_omega = kron(t.x.T, t.C) + kron(t.G, t.u.T), kron(t.G, t.lam.T) + kron(t.x.T, t.H)

    def printed(A: Term, B: Term, b: Term, d: Term) -> Term:
        return t.H @ (d + B @ t.x) + t.C @ (b + A @ t.x) + t.G @ (B.T @ t.lam + A.T @ t.u)

    yield hstack(above_gamma, above_omega, t.C, t.H) @ vstack(*t.vec_rank_one), printed(*t.rank_one)
    sources = bounds.bound_sources(t.x, vstack(t.u, t.lam), vstack(t.A, t.B), vstack(t.b, t.d))
    yield bounds.row_bounds(t.G, hstack(t.C, t.H), *sources), printed(t.A, t.B, t.b, t.d)
