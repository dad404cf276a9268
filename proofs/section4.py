"""Section 4: the ILS, WLS and ELS problems. Wrong formulas stand here as corrected; see ``errata``."""

from typing import Any

from eils.formulas import bounds, derivative, normwise, nullspace
from verify._claims.setting import Draw
from verify._prover.candidates import pseudoinverse
from verify._prover.evaluation import eye as exact_eye
from verify._prover.term import Term

from .lemmas import gram_norm, infinity_norm, norm_of_derivative, triangle_inequality, vec_rule, weighted_norm
from .notation import (
    OPS,
    Phi,
    beta,
    block,
    claim,
    diagonal,
    eye,
    gram,
    hstack,
    kron,
    letter,
    m,
    n,
    s,
    squared_norm,
    vstack,
    xi,
    zero,
)
from .settings import ELS, ILS, OPERANDS, WEIGHTS, WLS, Operands, Paper

WLS_SOLVED, ELS_SOLVED = WLS.at_solution(), ELS.at_solution()


def _unconstrained_kronecker_form(t: Paper) -> Any:
    yield t.M_F @ t.vec, t.derivative(*t.rank_one)
    without_B = vstack(t.vec_rank_one[0], zero(s * n), t.db, zero(s))
    yield derivative.kronecker_form(t.point, OPS) @ without_B, t.L.T @ t.M_F @ t.vec


# 4.1 The ILS problem


@claim("Section 4.1", "the ILS derivative", ILS.differentiated(), "4.2", norm_of_derivative)
def ils_derivative(t: Paper) -> Any:
    return t.dx, t.derivative(t.dA, t.dB, t.db, t.dd)


@claim("Theorem 4.1", "the ILS Kronecker form", ILS, "", vec_rule)
def ils_kronecker_form(t: Paper) -> Any:
    yield from _unconstrained_kronecker_form(t)


@claim("Theorem 4.1", "the ILS Gram form", ILS, "4.3", gram_norm)
def ils_gram_form(t: Paper) -> Any:
    cross = t.x @ t.r.T @ t.A + t.A.T @ t.r @ t.x.T
    middle = t.zeta**2 / (Phi**2 * beta**2) * (t.A.T @ t.A) + t.rr / Phi**2 * eye(n) - cross / Phi**2
    yield gram(t.M_pa), t.M_inv @ middle @ t.M_inv
    yield normwise.gram_form(t.point, WEIGHTS, OPS), t.projected(t.M_inv @ middle @ t.M_inv)


@claim("Theorem 4.1", "the ILS factor form", ILS, "4.4", gram_norm)
def ils_factor_form(t: Paper) -> Any:
    factor = t.M_inv @ hstack(*t.Q_of_A)
    yield gram(t.M_pa), gram(factor)
    yield gram(normwise.factor_form(t.point, WEIGHTS, OPS)), t.projected(gram(factor))


# 4.2 The WLS problem


@claim("Section 4.2", "the WLS derivative", WLS.differentiated(), "4.6", norm_of_derivative)
def wls_derivative(t: Paper) -> Any:
    return t.dx, t.derivative(t.dA, t.dB, t.db, t.dd)


@claim("Theorem 4.3", "the WLS Kronecker form", WLS, "4.7", vec_rule, norm_of_derivative)
def wls_kronecker_form(t: Paper) -> Any:
    yield from _unconstrained_kronecker_form(t)


@claim("Theorem 4.4", "the weighted norm is the 2-norm after whitening", WLS, "4.8 4.11 4.12", weighted_norm)
def wls_norm(t: Paper) -> Any:
    root, inverse_root = (diagonal(kron(eye(n), R), R) for R in (t.root_W, t.root_W.I))
    yield root.T @ root, diagonal(kron(eye(n), t.W), t.W)
    yield root @ inverse_root, eye(m * n + m)


def whitened_blocks(t: Paper) -> Term:
    """(4.13)."""
    return t.M_pa @ diagonal(kron(eye(n), t.root_W.I), t.root_W.I)


def wls_compact(t: Paper, size_of_x: Any) -> Term:
    """(4.15), where ``size_of_x`` has to be ‖x‖²."""
    weighted_residual = squared_norm(t.root_W @ t.r)
    return weighted_residual / Phi**2 * (t.M_inv @ t.M_inv) + (size_of_x / Phi**2 + 1 / beta**2) * t.M_inv


def wls_cross_terms(t: Paper) -> Term:
    return (t.M_inv @ t.x @ t.r.T @ t.W @ t.A @ t.M_inv + t.M_inv @ t.A.T @ t.W @ t.r @ t.x.T @ t.M_inv) / Phi**2


def _whitened_point(t: Paper) -> Any:
    C, u = nullspace.whiten(t.root_W.I, t.point.C.T).T, nullspace.whiten(t.root_W.I, t.point.u)
    return t.point._replace(C=C, u=u)


@claim("Theorem 4.4", "the whitened Gram matrix with its cross terms", WLS, "4.13")
def wls_gram_matrix(t: Paper) -> Any:
    return gram(whitened_blocks(t)), wls_compact(t, t.xx) - wls_cross_terms(t)


@claim("Theorem 4.4", "the residual is W-orthogonal to A", WLS_SOLVED, "4.14")
def wls_orthogonality(t: Paper) -> Any:
    yield t.C @ t.r, t.C @ t.b - t.x
    yield t.C @ t.r, 0


@claim("Theorem 4.4", "the WLS Gram form", WLS_SOLVED, "4.9 4.15", gram_norm, weighted_norm)
def wls_gram_form(t: Paper) -> Any:
    yield gram(whitened_blocks(t)), wls_compact(t, t.xx)
    yield normwise.definite_gram_form(_whitened_point(t), WEIGHTS, OPS), t.projected(wls_compact(t, t.xx))


@claim("Theorem 4.4", "the WLS factor form", WLS_SOLVED, "4.10 4.16", gram_norm, weighted_norm)
def wls_factor_form(t: Paper) -> Any:
    residual = OPS.sqrt(squared_norm(t.root_W @ t.r))
    factor = t.M_inv @ hstack(residual / Phi * eye(n), t.zeta / (Phi * beta) * (t.A.T @ t.root_W))
    yield gram(whitened_blocks(t)), gram(factor)
    yield gram(normwise.definite_factor_form(_whitened_point(t), WEIGHTS, OPS)), t.projected(gram(factor))


@claim("Theorem 4.6", "each row of the WLS Kronecker form is a gradient", WLS, "", vec_rule, infinity_norm)
def wls_rows_are_gradients(t: Paper) -> Any:
    y = letter("y", n)
    of_A = derivative.gradient(t.G.T @ y, t.C.T @ y, t.x, t.u, OPS)
    return y.T @ t.M_F @ t.vec, t.a.T @ of_A @ t.c + y.T @ t.C @ t.db


@claim(
    "Theorem 4.6",
    "the WLS upper bound; every letter stands for its absolute value",
    OPERANDS,
    "",
    infinity_norm,
    triangle_inequality,
    vec_rule,
    symbolic=True,
)
def wls_upper_bound(t: Operands) -> Any:
    A, b = t.rank_one[::2]
    above = hstack(kron(t.G, t.u.T) + kron(t.x.T, t.C), t.C)
    yield above @ vstack(*t.vec_rank_one[::2]), t.G @ A.T @ t.u + t.C @ (A @ t.x + b)
    yield (
        bounds.row_bounds(t.G, t.C, *bounds.bound_sources(t.x, t.u, t.A, t.b)),
        t.G @ t.A.T @ t.u + t.C @ (t.A @ t.x + t.b),
    )


# 4.3 The ELS problem


def _augmented(t: Paper) -> Term:
    return block([zero(s, s), zero(s, m), t.B], [zero(m, s), eye(m), t.A], [t.B.T, t.A.T, zero(n, n)])


@claim("Section 4.3", "the ELS augmented system, its multipliers and its solution", ELS_SOLVED, "4.19 4.20")
def els_solution(t: Paper) -> Any:
    yield _augmented(t) @ vstack(t.lam, t.r, t.x), vstack(t.d, t.b, zero(n))
    yield t.lam, -((t.B @ t.B.T).I @ t.B @ t.A.T @ t.r)
    yield t.x, t.M_inv @ t.B.T @ t.N_inv @ t.d - t.P.T @ t.M_inv @ t.A.T @ t.b


@claim("Section 4.3", "the inverse of the ELS augmented matrix", ELS)
def els_augmented_inverse(t: Paper) -> Any:
    A, B, P, M_inv, N_inv = t.A, t.B, t.P, t.M_inv, t.N_inv
    inverse = block(
        [N_inv, -(N_inv @ B @ M_inv @ A.T), N_inv @ B @ M_inv],
        [-(A @ M_inv @ B.T @ N_inv), eye(m) + A @ P.T @ M_inv @ A.T, -(A @ M_inv @ P)],
        [M_inv @ B.T @ N_inv, -(P.T @ M_inv @ A.T), M_inv @ P],
    )
    yield _augmented(t) @ inverse, eye(s + m + n)
    yield inverse @ _augmented(t), eye(s + m + n)


class MoorePenrose(Paper):
    """B† and (A(I − B†B))† as letters, of which nothing is known but the Penrose equations."""

    def __init__(self) -> None:
        super().__init__("I")
        self.B_dagger, self.X = letter("B†", n, s), letter("X", n, m)
        for matrix, inverse in ((self.B, self.B_dagger), (self.A @ (eye(n) - self.B_dagger @ self.B), self.X)):
            left, right = matrix @ inverse, inverse @ matrix
            self.assumptions += [(left @ matrix, matrix), (right @ inverse, inverse), (left.T, left), (right.T, right)]

    def values(self, sizes: dict[str, int], draw: Draw) -> Any:
        values = super().values(sizes, draw)
        dagger = pseudoinverse(values["B"])
        return values | {"B†": dagger, "X": pseudoinverse(values["A"] @ (exact_eye(sizes["n"]) - dagger @ values["B"]))}


@claim("Section 4.3", "the Moore-Penrose form of the solution", MoorePenrose(), "4.21")
def els_moore_penrose(t: MoorePenrose) -> Any:
    return (eye(n) - t.X @ t.A) @ t.B_dagger @ t.d + t.X @ t.b, t.H @ t.d - t.P.T @ t.M_inv @ t.A.T @ t.b


@claim(
    "Theorem 4.7", "the ELS derivative and its matrix", ELS.differentiated(), "4.22 4.23", vec_rule, norm_of_derivative
)
def els_kronecker_form(t: Paper) -> Any:
    yield t.dx, t.derivative(t.dA, t.dB, t.db, t.dd)
    yield t.M_F @ t.vec, t.derivative(*t.rank_one)
    yield derivative.kronecker_form(t.point, OPS), t.L.T @ t.M_F


@claim("Theorem 4.8", "the residual drops out", ELS_SOLVED, "4.26")
def els_orthogonality(t: Paper) -> Any:
    fit = t.P.T @ t.M_inv @ t.A.T
    yield fit @ t.r, fit @ (t.b - t.A @ t.x)
    yield fit @ t.r, fit @ t.b - t.H @ t.d + t.x
    yield fit @ t.r, 0


@claim("Theorem 4.8", "the ELS Gram form", ELS_SOLVED, "4.24", gram_norm)
def els_gram_form(t: Paper) -> Any:
    yield gram(t.M_pa), t.compact
    yield normwise.definite_gram_form(t.point, WEIGHTS, OPS), t.projected(t.compact)


@claim("Theorem 4.8", "the ELS factor form", ELS_SOLVED, "4.25", gram_norm)
def els_factor_form(t: Paper) -> Any:
    yield gram(t.M_pa), gram(t.K)
    yield gram(normwise.definite_factor_form(t.point, WEIGHTS, OPS)), gram(xi * (t.L.T @ t.K))
