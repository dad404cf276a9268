"""Compact forms of the 2-norm number. That number is ‖X‖₂, for the matrix X of the weighted derivative of Lᵀx.

The derivative is dx = C (Δb − ΔA x) + H (Δd − ΔB x) + G (ΔAᵀu + ΔBᵀλ), with the weighted residual u and the multipliers
λ. The point ``t`` holds these operands, with Lᵀ applied to C, H and G. The data are measured as (ΦΔA, ΨΔB, βΔb, ϑΔd),
and the effect as ξLᵀdx. The squared norms of x, u and λ are called xx, uu and ll.

X has k rows and (m+s)(n+1) columns, for an m×n A and an s×n B. The *Gram form* is the k×k matrix XXᵀ, and a *factor* is
a k×(m+s+n+1) matrix F with FFᵀ = XXᵀ. So the number is ‖XXᵀ‖₂^½, and also ‖F‖₂.

Two things differ from the paper. Its G Aᵀ stands here as C J, which does not square the condition of A. And the four
multiples of I and of the projector 𝒫ₓ in its matrix 𝒬 are merged into a block orthogonal to x and one column along x.
"""

from typing import Any

from . import NormOps, Point, Scalars


def gram_sources(t: Point, weights: Scalars, ops: NormOps) -> tuple[Any, Any, Any]:
    """The three matrices for which the Gram form is C·for_C + H·for_H + G·for_G."""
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
    """The Gram matrix of a problem without minus signs or W. There Cu = 0, so some terms drop out.

    This is Theorem 4.8, and Theorem 4.4 once W is moved into A and b. docs/errata.md corrects both.
    """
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
    """The factor of a problem without minus signs or W. There Cu = 0, so some terms drop out.

    This is Theorem 4.8 as corrected in docs/errata.md, and Theorem 4.4 once W is moved into A and b.
    """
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
