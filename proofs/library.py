"""The null-space and stacked forms that the library runs. They need (1.2) alone, which settles the footnote."""

from eils.formulas import Factors, derivative, normwise, nullspace, uncertainty
from verify import Term
from verify.language import Setting, hstack, identity, kron, matrix, named, norm, trace, vstack, zero

from .lemmas import gram_norm, norm_of_derivative
from .notation import FREE, OPS, Equation, Equations, at, claim, f, gram, k, m, n, s
from .section1 import DEFINING, EILS, SIGNED, A, B, J, b, d, lam, r, x
from .section3 import ANY_POINT, WEIGHTS, I_n, L, M, N, P, dA, dB, db, dd, differentiated, dx, weighted_kronecker
from .section4 import DEFINING_I, W

Y = matrix("Y", n, s, "orthonormal columns")
Z = matrix("Z", n, f, "orthonormal columns")
R = matrix("R", s, s)
_basis = matrix("Q", s + f, s + f, "orthogonal")


def with_basis(setting: Setting) -> Setting:
    """The setting in which also Bᵀ = YR with [Y, Z] orthogonal, so that Z is a basis of null(B)."""
    return setting.given(
        [(Y.T @ Z, 0), (Y @ Y.T + Z @ Z.T, I_n), (B.T, Y @ R), (B.T @ R.I, Y)],
        values={Y: _basis @ vstack(identity(s), zero(f, s)), Z: _basis @ vstack(zero(s, f), identity(f)), B: (Y @ R).T},
    )


def operators(S: Term) -> tuple[Term, Term, Term]:
    """G, C and H for the metric S. AᵀSA may be singular or indefinite; only ZᵀAᵀSAZ is inverted."""
    G = named("G", Z @ (Z.T @ A.T @ S @ A @ Z).I @ Z.T)
    C = named("C", G @ A.T @ S)
    return G, C, named("H", (I_n - C @ A) @ Y @ R.I.T)


_SIZES = [at(3, 2, 1, 1), at(7, 5, 2, 4), at(4, 5, 3, 1)]  # At the last m < n, so AᵀSA is singular.
DEFINITE = with_basis(FREE).given(sizes=_SIZES)
INDEFINITE = with_basis(SIGNED).given(positive=[Z.T @ A.T @ J @ A @ Z], sizes=_SIZES)  # (1.2)
G, C, H = operators(J)


def _stacked_derivative(S: Term) -> Equation:
    """The library's stacked form gives dx for the metric S."""
    G, C, H = operators(S)
    for_K, for_G = derivative.sources(x, vstack(S @ r, lam), vstack(dA, dB), vstack(db, dd))
    return dx, hstack(C, H) @ for_K + G @ for_G


@claim("Footnote", "x = Cb + Hd under (1.2) alone", INDEFINITE.given(DEFINING, solve_for=[x, r, lam]), "3.1")
def solution() -> Equation:
    return x, C @ b + H @ d


@claim(
    "Footnote",
    "the stacked derivative under (1.2) alone",
    differentiated(INDEFINITE, DEFINING),
    "3.3",
    norm_of_derivative,
)
def stacked_derivative() -> Equation:
    return _stacked_derivative(J)


DEFINING_EWLS: list[Equation] = [(r + A @ x, b), (B @ x, d), (A.T @ W @ r + B.T @ lam, 0)]


@claim(
    "Footnote",
    "the stacked derivative with W and constraints",
    differentiated(DEFINITE, DEFINING_EWLS),
    "4.6",
    norm_of_derivative,
)
def weighted_stacked_derivative() -> Equation:
    return _stacked_derivative(W)


@claim("Footnote", "G, C and H are the paper's matrices where M is invertible", with_basis(EILS))
def same_as_the_paper() -> Equations:
    yield G, -(M.I @ P)
    yield C, -(P.T @ M.I @ A.T @ J)
    yield H, M.I @ B.T @ N.I


DEFINITE_SOLVED = DEFINITE.given(DEFINING_I, solve_for=[x, r, lam])
# Fewer rows than unknowns. The paper excludes that, since (1.1) takes A to have full column rank.
WIDE = DEFINITE_SOLVED.given(sizes=[at(1, 2, 1, 1), at(4, 5, 3, 1)])


@claim("Library", "our generalization: under (4.18), x = Cb + Hd for A of any rank", WIDE)
def any_rank() -> Equation:
    _, C, H = operators(identity(m))
    return x, C @ b + H @ d


# The GQR-Cholesky factorization: also AZ = UT

U = matrix("U", m, f, "orthonormal columns")
T = matrix("T", f, f)
FACTORED = INDEFINITE.given([(A @ Z, U @ T)], values={A: U @ T @ Z.T + A @ Y @ Y.T})
FACTORS = Factors(A @ Y, J, Y, Z, R.I, U, identity(m) - U @ U.T, T.I, (U.T @ J @ U).I, Y.T @ A.T @ J @ U)


@claim("Library", "GQR-Cholesky solves the augmented system for any right side", FACTORED, "1.3")
def augmented_solve() -> Equations:
    e = matrix("e", m)
    h = matrix("h", s)
    g = matrix("g", n)
    for solve in (nullspace.augmented_solve, nullspace.solve_with_heavy_rows):
        x, u, lam = solve(FACTORS, e, h, g)
        yield J @ u + A @ x, e
        yield B @ x, h
        yield A.T @ u + B.T @ lam, g


@claim("Library", "the rows of G, C and H from the factors", FACTORED)
def derivative_rows() -> Equations:
    *rows, coordinates = nullspace.derivative_rows(FACTORS, L)
    yield from zip(rows, (G.T @ L, C.T @ L, H.T @ L), strict=True)
    yield J @ U @ coordinates, C.T @ L


@claim("Library", "short coordinates for C and u leave the Gram form as it is", FACTORED, "", gram_norm)
def short_coordinates() -> Equations:
    y = matrix("y", f, k)
    full = ANY_POINT._replace(C=(J @ U @ y).T)
    inside, outside = nullspace.split(FACTORS, full.u)
    short = full._replace(C=vstack(y, zero(1, k)).T, u=vstack(inside, norm(outside)))
    yield J @ U @ inside + outside, full.u
    yield normwise.gram_form(short, WEIGHTS, OPS), normwise.gram_form(full, WEIGHTS, OPS)


@claim("Library", "whitening by any factor of W = RᵀR gives the plain problem (RA, Rb)", FREE)
def whitening() -> Equations:
    R = matrix("R", m, m)
    G = matrix("G", n, n)
    yield nullspace.whiten(R.I, R.T @ R @ r), R @ r
    yield nullspace.whiten(R.I, (G @ A.T @ R.T @ R).T), (G @ (R @ A).T).T


@claim("Library", "with S = I, Cu vanishes under (1.2) alone", DEFINITE_SOLVED, "4.26")
def definite_case() -> Equation:
    _, C, _ = operators(identity(m))
    return C @ r, 0


ORTHOGONAL = FREE.given([(ANY_POINT.C @ ANY_POINT.u, 0)], solve_for=[ANY_POINT.u])


@claim("Library", "the shorter forms hold wherever Cu = 0", ORTHOGONAL, "", gram_norm)
def definite_forms() -> Equations:
    for point in (ANY_POINT, ANY_POINT._replace(x=zero(n))):
        yield normwise.definite_gram_form(point, WEIGHTS, OPS), gram(weighted_kronecker(point))
        yield gram(normwise.definite_factor_form(point, WEIGHTS, OPS)), gram(weighted_kronecker(point))


@claim("Library", "the covariance of Lᵀx under independent errors needs no Kronecker product", FREE)
def covariance() -> Equation:
    """For the variances V = pcᵀ of D, with P = diag(p) and Q = diag(c). Every V is a sum of such."""
    G = matrix("G", k, n)
    K = matrix("K", k, m)
    w = matrix("w", m)
    P = matrix("P", m, m, "symmetric")
    Q = matrix("Q", n, n, "symmetric")
    E = matrix("E", m, m, "symmetric")
    blocks_D = derivative.kronecker_blocks(G, K, x, w, OPS)
    expanded = uncertainty.covariance(G, K, E + trace(x.T @ Q @ x) * P, trace(w.T @ P @ w) * Q, P @ w @ x.T @ Q)
    return expanded, blocks_D @ kron(Q, P) @ blocks_D.T + K @ E @ K.T


@claim("Library", "errors of b with the covariance I give x the covariance G", DEFINITE)
def classical_covariance() -> Equation:
    G, C, _ = operators(identity(m))
    return uncertainty.classical_covariance(C), G
