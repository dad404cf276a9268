"""Compact forms of the 2-norm number. It is ‖F‖₂ for a factor F, and ‖X‖₂^½ for a Gram matrix X.

The paper's G Aᵀ stands here as C J, which does not square the condition of A. Its four multiples of I and 𝒫ₓ
in 𝒬 are merged into one part across x and one column along x, so a factor is k×(m+s+n+1).
The squared norms of x, u and λ are called xx, uu and ll.
"""

from typing import Any

from . import NormOps, Point, Scalars


def gram_sources(t: Point, weights: Scalars, ops: NormOps) -> tuple[Any, Any, Any]:
    """The matrices that C, H and G multiply in the Gram form."""
    Phi, Psi, beta, theta, xi = weights
    xx = ops.squared_norm(t.x)
    uu = ops.squared_norm(t.u)
    ll = ops.squared_norm(t.lam)
    Gx = t.G @ t.x
    cross = 1 / Phi**2 * (t.C @ t.u) + 1 / Psi**2 * (t.H @ t.lam)
    return (
        xi**2 * ((xx / Phi**2 + 1 / beta**2) * t.C.T - (1 / Phi**2 * t.u) @ Gx.T),
        xi**2 * ((xx / Psi**2 + 1 / theta**2) * t.H.T - (1 / Psi**2 * t.lam) @ Gx.T),
        xi**2 * ((uu / Phi**2 + ll / Psi**2) * t.G.T - t.x @ cross.T),
    )


def gram_form(t: Point, weights: Scalars, ops: NormOps) -> Any:
    """The k×k Gram matrix of Theorem 3.3, and with s = 0 of Theorem 4.1."""
    for_C, for_H, for_G = gram_sources(t, weights, ops)
    return t.C @ for_C + t.H @ for_H + t.G @ for_G


def factor_form(t: Point, weights: Scalars, ops: NormOps) -> Any:
    """The factor of Theorem 3.3, and with s = 0 of Theorem 4.1."""
    Phi, Psi, beta, theta, xi = weights
    xx = ops.squared_norm(t.x)
    uu = ops.squared_norm(t.u)
    ll = ops.squared_norm(t.lam)
    zeta = ops.sqrt(beta**2 * xx + Phi**2)
    gamma = ops.sqrt(theta**2 * xx + Psi**2)
    Gx = t.G @ t.x
    along = ops.direction(t.x)
    return ops.hstack(
        xi * zeta / (Phi * beta) * t.C - (xi * beta / (zeta * Phi) * Gx) @ t.u.T,
        xi * gamma / (Psi * theta) * t.H - (xi * theta / (gamma * Psi) * Gx) @ t.lam.T,
        xi * ops.sqrt(uu / Phi**2 + ll / Psi**2) * (t.G - t.G @ along @ along.T),
        xi * ops.sqrt(uu / zeta**2 + ll / gamma**2) * (t.G @ along),
    )


def definite_gram_form(t: Point, weights: Scalars, ops: NormOps) -> Any:
    """The Gram matrix where Cu = 0: Theorem 4.8, and after whitening Theorem 4.4, both as corrected."""
    Phi, Psi, beta, theta, xi = weights
    xx = ops.squared_norm(t.x)
    uu = ops.squared_norm(t.u)
    ll = ops.squared_norm(t.lam)
    cross = (t.G @ t.x) @ (t.H @ t.lam).T
    return xi**2 * (
        (xx / Phi**2 + 1 / beta**2) * (t.C @ t.C.T)
        + (xx / Psi**2 + 1 / theta**2) * (t.H @ t.H.T)
        + (uu / Phi**2 + ll / Psi**2) * (t.G @ t.G.T)
        - 1 / Psi**2 * (cross + cross.T)
    )


def definite_factor_form(t: Point, weights: Scalars, ops: NormOps) -> Any:
    """The factor where Cu = 0: Theorem 4.8 as corrected, and after whitening Theorem 4.4."""
    Phi, Psi, beta, theta, xi = weights
    xx = ops.squared_norm(t.x)
    uu = ops.squared_norm(t.u)
    ll = ops.squared_norm(t.lam)
    gamma = ops.sqrt(theta**2 * xx + Psi**2)
    along = ops.direction(t.x)
    return ops.hstack(
        xi * ops.sqrt(xx / Phi**2 + 1 / beta**2) * t.C,
        xi * gamma / (Psi * theta) * t.H - (xi * theta / (gamma * Psi) * (t.G @ t.x)) @ t.lam.T,
        xi * ops.sqrt(uu / Phi**2 + ll / Psi**2) * (t.G - t.G @ along @ along.T),
        xi * ops.sqrt(uu / Phi**2 + ll / gamma**2) * (t.G @ along),
    )
