"""The settings that claims are stated in: the paper's letters for each of its problems."""

from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numpy as np
import sympy

from eils._linalg import Array
from eils.formulas import Point, Scalars
from verify._claims.setting import Draw, Setting
from verify._prover import evaluation
from verify._prover.term import Term
from verify._reference.matrices import positive_definite

from .notation import (
    Phi,
    Psi,
    Varied,
    beta,
    eye,
    hstack,
    k,
    kron,
    letter,
    m,
    n,
    norm,
    s,
    squared_norm,
    theta,
    vstack,
    xi,
    zero,
)

WEIGHTS = Scalars(Phi, Psi, beta, theta, xi)


def sizes(m: int, n: int, s: int, k: int) -> dict[str, int]:
    return {"m": m, "n": n, "s": s, "k": k, "f": n - s}


def signature(rows: int, negative: int) -> Array:
    return evaluation.eye(rows) * np.repeat([1, -1], [rows - negative, negative]).astype(object)


class Letters(Setting):
    """Data, solution and perturbations as letters, with nothing assumed of them."""

    # With s = 1 or k = 1 some matrices are scalars and hide errors of order, so the later sizes all differ.
    sizes: tuple[dict[str, int], ...] = (sizes(3, 2, 1, 1), sizes(7, 5, 2, 4), sizes(6, 4, 3, 2))

    def __init__(self) -> None:
        super().__init__()
        self.A, self.B, self.b, self.d = letter("A", m, n), letter("B", s, n), letter("b", m), letter("d", s)
        self.dA, self.dB, self.db, self.dd = (letter("ΔA", m, n), letter("ΔB", s, n), letter("Δb", m), letter("Δd", s))
        self.x, self.r, self.lam, self.L = letter("x", n), letter("r", m), letter("λ", s), letter("L", n, k)
        self.dx, self.dr, self.dlam = letter("dx", n), letter("dr", m), letter("dλ", s)
        self.xx, self.ll = squared_norm(self.x), squared_norm(self.lam)
        self.zeta, self.gamma = (sympy.sqrt(beta**2 * self.xx + Phi**2), sympy.sqrt(theta**2 * self.xx + Psi**2))
        self.P_x = eye(n) - 1 / self.xx * (self.x @ self.x.T)
        self.names |= {"ζ": self.zeta, "γ": self.gamma, "𝒫_x": self.P_x}
        # Both sides of an identity in ΔA and ΔB are linear in them, so matrices of rank one suffice.
        self.a, self.c, self.e, self.h = letter("a", m), letter("c", n), letter("e", s), letter("h", n)
        self.rank_one = self.a @ self.c.T, self.e @ self.h.T, self.db, self.dd
        self.vec_rank_one = kron(self.c, self.a), kron(self.h, self.e), self.db, self.dd

    def given(self, equations: Callable[[Self], list[tuple[Any, Any]]], *solved: str) -> Self:
        """This setting with more assumptions, which instances meet by solving for those letters."""
        narrower = copy(self)
        narrower.assumptions = self.assumptions + equations(self)
        narrower.solved = (*self.solved, solved) if solved else self.solved
        return narrower


class Operands(Letters):
    """The operands of the library's formulas as letters. What holds here holds for all five problems."""

    def __init__(self) -> None:
        super().__init__()
        self.G, self.C, self.H, self.u = (letter("G", k, n), letter("C", k, m), letter("H", k, s), letter("u", m))
        self.point = Point(self.G, self.C, self.H, self.x, self.u, self.lam)


class Objective(Letters):
    """The problem for ``metric`` "J", "W" or "I", with the equations that define its solution."""

    def __init__(self, metric: str, constrained: bool = True) -> None:
        super().__init__()
        self.metric, self.constrained = metric, constrained
        self.J, self.root_W = letter("J", m, m), letter("W_½", m, m)
        self.W = self.root_W @ self.root_W
        self.names["W"] = self.W
        self.assumptions += {
            "J": [(self.J.T, self.J), (self.J @ self.J, eye(m))],
            "W": [(self.root_W.T, self.root_W)],
            "I": [],
        }[metric]
        self.AtS = self.times_S(self.A.T)
        self.u = self.r if metric == "I" else {"J": self.J, "W": self.W}[metric] @ self.r
        self.M = self.AtS @ self.A
        self.names["M"] = self.M

    def times_S(self, left: Any) -> Any:
        return left if self.metric == "I" else left @ {"J": self.J, "W": self.W}[self.metric]

    def defining(self, A: Any, B: Any, b: Any, d: Any, x: Any, r: Any, lam: Any) -> list[tuple[Any, Any]]:
        """The residual, the constraints and stationarity."""
        if not self.constrained:
            return [(r + A @ x, b), (self.times_S(A.T) @ r, 0)]
        return [(r + A @ x, b), (B @ x, d), (self.times_S(A.T) @ r + B.T @ lam, 0)]

    def _values_and_changes(self) -> tuple[list[Term], list[Term]]:
        values = [self.A, self.B, self.b, self.d, self.x, self.r, self.lam]
        return values, [self.dA, self.dB, self.db, self.dd, self.dx, self.dr, self.dlam]

    def at_solution(self) -> Self:
        """x, r and λ are the solution."""
        equations = self.defining(*self._values_and_changes()[0])
        return self.given(lambda _: equations, *("x", "r", "λ")[: 2 + self.constrained])

    def differentiated(self) -> Self:
        """dx, dr and dλ satisfy the derivative of the defining equations."""
        varied = self.defining(*map(Varied, *self._values_and_changes()))
        equations = [(left.change, right and right.change) for left, right in varied]
        return self.given(lambda _: equations, *("dx", "dr", "dλ")[: 2 + self.constrained])

    def values(self, sizes: dict[str, int], draw: Draw) -> dict[str, Array]:
        rows, columns = sizes["m"], sizes["n"]
        values = {"A": draw(rows, columns) + 4 * evaluation.eye(rows, columns), "B": draw(sizes["s"], columns)}
        if self.metric == "W":
            band = evaluation.eye(rows) + np.eye(rows, k=1, dtype=object) * draw(rows, 1)
            return values | {"W_½": band @ band.T}
        return values | {"J": signature(rows, rows // 3 if self.metric == "J" else 0)}


class Paper(Objective):
    """The letters of Sections 3 and 4, where M is positive definite. Without constraints, P = −I."""

    def __init__(self, metric: str, constrained: bool = True) -> None:
        super().__init__(metric, constrained)
        x, r, u, A, B, L = self.x, self.r, self.u, self.A, self.B, self.L
        self.M_inv = M_inv = self.M.I
        self.N = B @ M_inv @ B.T
        self.N_inv = self.N.I
        self.P = B.T @ self.N_inv @ B @ M_inv - eye(n)
        self.rr = squared_norm(r)
        if constrained:
            self.G, self.C, self.H = (-(M_inv @ self.P), -(self.P.T @ M_inv @ self.AtS), M_inv @ B.T @ self.N_inv)
            self.Gamma = kron(x.T, self.P.T @ M_inv @ self.AtS) - kron(M_inv @ self.P, u.T)
            self.Omega = kron(M_inv @ self.P, self.lam.T) + kron(x.T, self.H)
            self.blocks = [self.Gamma, -self.Omega, self.C, self.H]
            self.M_pa = hstack(*(part / weight for part, weight in zip(self.blocks, WEIGHTS, strict=False)))
            self.point = Point(L.T @ self.G, L.T @ self.C, L.T @ self.H, x, u, self.lam)
            self.names |= {"N": self.N, "P": self.P, "Ω": self.Omega}
        else:
            self.G, self.C = M_inv, M_inv @ self.AtS
            self.Gamma = kron(M_inv, u.T) - kron(x.T, self.C)
            self.blocks = [self.Gamma, self.C]
            self.M_pa = hstack(self.Gamma / Phi, self.C / beta)
            self.point = Point(L.T @ self.G, L.T @ self.C, zero(k, s), x, u, zero(s))  # true also at s = 0
        self.M_F = hstack(*self.blocks)
        self.vec = vstack(*self.vec_rank_one[:: 1 if constrained else 2])
        self.names |= {"Γ": self.Gamma, "ℳ": self.M_F, "ℳ_pa": self.M_pa}

        # Theorem 3.3; for J = I, Theorem 4.8 drops the terms with x rᵀ.
        self.S = (self.ll / Psi**2 + self.rr / Phi**2) * eye(n) + (self.xx / Phi**2 + 1 / beta**2) * (A.T @ A)
        zeta, gamma = self.zeta, self.gamma
        self.Q_of_A = [zeta / (Phi * beta) * A.T, norm(r) / Phi * eye(n)]
        if metric == "J":
            self.S = self.S - (x @ r.T @ A) / Phi**2 - (A.T @ r @ x.T) / Phi**2
            self.Q_of_A = [
                zeta / (Phi * beta) * A.T - beta / (zeta * Phi) * (x @ r.T),
                norm(r) / zeta * eye(n),
                beta * norm(r) * norm(x) / (zeta * Phi) * self.P_x,
            ]
        of_B = [norm(self.lam) / gamma * eye(n), theta * norm(self.lam) * norm(x) / (gamma * Psi) * self.P_x]
        self.Q = hstack(*self.Q_of_A, *of_B)
        self.names |= {"S": self.S, "𝒬": self.Q}
        if constrained:
            MP = M_inv @ self.P
            self.K = hstack(MP @ self.Q, gamma / (Psi * theta) * self.H + theta / (Psi * gamma) * (MP @ x @ self.lam.T))
            self.compact = (
                MP @ self.S @ self.P.T @ M_inv
                + (MP @ x @ self.lam.T @ self.N_inv @ B @ M_inv) / Psi**2
                + (self.H @ self.lam @ x.T @ self.P.T @ M_inv) / Psi**2
                + (self.xx / Psi**2 + 1 / theta**2) * (self.H @ self.N_inv @ B @ M_inv)
            )
            self.names["𝒦"] = self.K

    def derivative(self, dA: Term, dB: Term, db: Term, dd: Term) -> Term:
        """(3.3), and without constraints (4.2) and (4.6)."""
        if not self.constrained:
            return self.C @ (db - dA @ self.x) + self.M_inv @ dA.T @ self.u
        return (
            self.H @ (dd - dB @ self.x)
            - self.P.T @ self.M_inv @ self.AtS @ (db - dA @ self.x)
            - self.M_inv @ self.P @ (dB.T @ self.lam + dA.T @ self.u)
        )

    def projected(self, square: Term) -> Term:
        """The matrix whose 2-norm is the square of the condition number."""
        return xi**2 * (self.L.T @ square @ self.L)

    def admits(self, values: dict[str, Array]) -> bool:
        """Assumption (1.2) holds, and M is positive definite."""
        A, B = values["A"], values["B"]
        S = values["W_½"] @ values["W_½"] if self.metric == "W" else values["J"]
        return positive_definite(A.T @ S @ A) and positive_definite(B @ B.T)


OPERANDS = Operands()
EILS, ELS = Paper("J"), Paper("I")
ILS, WLS = Paper("J", constrained=False), Paper("W", constrained=False)
