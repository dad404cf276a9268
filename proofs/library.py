"""The null-space and stacked forms that the library runs. They need (1.2) alone, which settles the footnote."""

from typing import Any

import numpy as np

from eils._linalg import Array
from eils.formulas import Factors, Point, derivative, normwise, nullspace
from verify._claims.setting import Draw
from verify._prover.candidates import cayley
from verify._reference.matrices import positive_definite

from .lemmas import gram_norm, norm_of_derivative
from .notation import OPS, claim, eye, f, gram, hstack, k, letter, m, n, norm, s, vstack, zero
from .section3 import weighted_kronecker
from .settings import OPERANDS, WEIGHTS, Objective, Operands, Paper, signature, sizes


class NullSpace(Objective):
    """Bᵀ = YR with [Y, Z] orthogonal. M may be singular or indefinite; only ZᵀMZ is inverted."""

    sizes: tuple[dict[str, int], ...] = (sizes(3, 2, 1, 1), sizes(7, 5, 2, 4), sizes(4, 5, 3, 1))

    def __init__(self, metric: str) -> None:
        super().__init__(metric)
        self.Y, self.Z, self.R = Y, Z, R = letter("Y", n, s), letter("Z", n, f), letter("R", s, s)
        self.assumptions += [
            (Y.T @ Y, eye(s)),
            (Z.T @ Z, eye(f)),
            (Y.T @ Z, 0),
            (Y @ Y.T + Z @ Z.T, eye(n)),
            (self.B.T, Y @ R),
            (self.B.T @ R.I, Y),
        ]
        self.G = Z @ (Z.T @ self.M @ Z).I @ Z.T
        self.C = self.G @ self.AtS
        self.H = (eye(n) - self.C @ self.A) @ Y @ R.I.T
        self.names |= {"G": self.G, "C": self.C, "H": self.H}

    def values(self, sizes: dict[str, int], draw: Draw) -> dict[str, Array]:
        Y, Z = np.hsplit(cayley(draw(sizes["n"], sizes["n"])), [sizes["s"]])
        R = np.triu(draw(sizes["s"], sizes["s"]))
        return super().values(sizes, draw) | {"Y": Y, "Z": Z, "R": R, "B": (Y @ R).T}

    def admits(self, values: dict[str, Array]) -> bool:
        """Assumption (1.2) holds. At the last sizes m < n, so M is singular."""
        A, Z = values["A"], values["Z"]
        M = A.T @ (values["W_½"] @ values["W_½"] if self.metric == "W" else values["J"]) @ A
        return positive_definite(Z.T @ M @ Z)


class Factored(NullSpace):
    """Also AZ = UT with UᵀU = I: the GQR-Cholesky factorization."""

    def __init__(self) -> None:
        super().__init__("J")
        U, T, A, J = letter("U", m, f), letter("T", f, f), self.A, self.J
        self.assumptions += [(A @ self.Z, U @ T), (U.T @ U, eye(f))]
        coupling = self.Y.T @ A.T @ J @ U
        self.factors = Factors(
            A @ self.Y, J, self.Y, self.Z, self.R.I, U, eye(m) - U @ U.T, T.I, (U.T @ J @ U).I, coupling
        )
        self.right_side = letter("p", m), letter("h", s), letter("g", n)

    def values(self, sizes: dict[str, int], draw: Draw) -> dict[str, Array]:
        values, rows, free = super().values(sizes, draw), sizes["m"], sizes["f"]
        U, T = cayley(draw(rows, rows))[:, :free], np.triu(draw(free, free))
        A = U @ T @ values["Z"].T + draw(rows, sizes["s"]) @ values["Y"].T
        return values | {"U": U, "T": T, "A": A, "J": signature(rows, rows // 3)}


class Invertible(Paper):
    """The paper's letters, and a basis Z of null(B)."""

    def __init__(self) -> None:
        super().__init__("J")
        self.other = NullSpace("J")
        self.assumptions = self.other.assumptions

    def values(self, sizes: dict[str, int], draw: Draw) -> dict[str, Array]:
        return self.other.values(sizes, draw)


FACTORED = Factored()


def _stacked_derivative(t: NullSpace) -> Any:
    for_K, for_G = derivative.sources(t.x, vstack(t.u, t.lam), vstack(t.dA, t.dB), vstack(t.db, t.dd))
    return t.dx, hstack(t.C, t.H) @ for_K + t.G @ for_G


@claim("Footnote", "x = Cb + Hd under (1.2) alone", NullSpace("J").at_solution(), "3.1")
def solution(t: NullSpace) -> Any:
    return t.x, t.C @ t.b + t.H @ t.d


@claim(
    "Footnote", "the stacked derivative under (1.2) alone", NullSpace("J").differentiated(), "3.3", norm_of_derivative
)
def stacked_derivative(t: NullSpace) -> Any:
    return _stacked_derivative(t)


@claim(
    "Footnote",
    "the stacked derivative with W and constraints",
    NullSpace("W").differentiated(),
    "4.6",
    norm_of_derivative,
)
def weighted_stacked_derivative(t: NullSpace) -> Any:
    return _stacked_derivative(t)


@claim("Footnote", "G, C and H are the paper's matrices where M is invertible", Invertible())
def same_as_the_paper(t: Invertible) -> Any:
    yield t.other.G, -(t.M_inv @ t.P)
    yield t.other.C, -(t.P.T @ t.M_inv @ t.A.T @ t.J)
    yield t.other.H, t.M_inv @ t.B.T @ t.N_inv


class Wide(NullSpace):
    """Fewer rows than unknowns. The paper excludes that, since (1.1) takes A to have full column rank."""

    sizes = (sizes(1, 2, 1, 1), sizes(4, 5, 3, 1))


@claim("Library", "our generalization: under (4.18), x = Cb + Hd for A of any rank", Wide("I").at_solution())
def any_rank(t: NullSpace) -> Any:
    return t.x, t.C @ t.b + t.H @ t.d


@claim("Library", "GQR-Cholesky solves the augmented system for any right side", FACTORED, "1.3")
def augmented_solve(t: Factored) -> Any:
    p, h, g = t.right_side
    for solve in (nullspace.augmented_solve, nullspace.solve_with_heavy_rows):
        x, u, lam = solve(t.factors, p, h, g)
        yield t.J @ u + t.A @ x, p
        yield t.B @ x, h
        yield t.A.T @ u + t.B.T @ lam, g


@claim("Library", "the rows of G, C and H from the factors", FACTORED)
def derivative_rows(t: Factored) -> Any:
    *rows, coordinates = nullspace.derivative_rows(t.factors, t.L)
    yield from zip(rows, (t.G.T @ t.L, t.C.T @ t.L, t.H.T @ t.L), strict=True)
    yield t.J @ t.factors.U @ coordinates, t.C.T @ t.L


@claim("Library", "short coordinates for C and u leave the Gram form as it is", FACTORED, "", gram_norm)
def short_coordinates(t: Factored) -> Any:
    y, u, G, H = letter("y", f, k), letter("u", m), letter("G", k, n), letter("H", k, s)
    inside, outside = nullspace.split(t.factors, u)
    short = Point(G, vstack(y, zero(1, k)).T, H, t.x, vstack(inside, norm(outside) * eye(1)), t.lam)
    full = Point(G, (t.J @ t.factors.U @ y).T, H, t.x, u, t.lam)
    yield t.J @ t.factors.U @ inside + outside, u
    yield normwise.gram_form(short, WEIGHTS, OPS), normwise.gram_form(full, WEIGHTS, OPS)


@claim("Library", "whitening by any factor of W = RᵀR gives the plain problem (RA, Rb)", OPERANDS)
def whitening(t: Operands) -> Any:
    R, G = letter("R", m, m), letter("G", n, n)
    yield nullspace.whiten(R.I, R.T @ R @ t.r), R @ t.r
    yield nullspace.whiten(R.I, (G @ t.A.T @ R.T @ R).T), (G @ (R @ t.A).T).T


@claim("Library", "with S = I, Cu vanishes under (1.2) alone", NullSpace("I").at_solution(), "4.26")
def definite_case(t: NullSpace) -> Any:
    return t.C @ t.u, 0


@claim(
    "Library", "the shorter forms hold wherever Cu = 0", OPERANDS.given(lambda t: [(t.C @ t.u, 0)], "u"), "", gram_norm
)
def definite_forms(t: Operands) -> Any:
    for x in (t.x, zero(n)):
        point = t.point._replace(x=x)
        yield normwise.definite_gram_form(point, WEIGHTS, OPS), gram(weighted_kronecker(point))
        yield gram(normwise.definite_factor_form(point, WEIGHTS, OPS)), gram(weighted_kronecker(point))
